//! The top levels of programs, libraries and modules, and what the names in them mean.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::ImportSet;
use crate::code::{Form, GlobalId, Timing};
use crate::diagnostic::Diagnostic;
use crate::engine::Macro;
use crate::scheme::expander::hygiene::{MacroId, Name, NamespaceId, Scope, Symbol};
use crate::scheme::target::{Export, Library};
use crate::source::{FileId, Span};
use crate::syntax::{Node, Text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// Nothing that was read binds it, so far.
    Unbound,
    /// The implementation has it. `is_imported` is false for what a program starts with.
    Supplied {
        export: &'static Export,
        form: Option<Form>,
        is_imported: bool,
    },
    /// Nothing binds it, but it is spelled like a built-in form.
    Assumed(Form),
    /// A library that was not read may bind it, under this name.
    Unread(Symbol),
    Imported(GlobalId),
    Variable,
    Macro(MacroId),
    Module(NamespaceId),
}

impl Meaning {
    #[inline]
    pub fn form(self) -> Option<Form> {
        match self {
            Meaning::Supplied { form, .. } => form,
            Meaning::Assumed(form) => Some(form),
            _ => None,
        }
    }

    /// Whether its own namespace defines it.
    #[inline]
    pub fn is_own(self) -> bool {
        matches!(self, Meaning::Variable | Meaning::Macro(_) | Meaning::Module(_))
    }
}

/// What is printed for a global.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Printed {
    AsSpelled,
    As(Text),
    /// A call that stays as written defines it, under a name that no text can spell.
    Never,
}

/// A name in one namespace. Code refers to it before and after it gets its definition.
#[derive(Clone)]
pub struct Global {
    pub name: Name,
    pub symbol: Symbol,
    pub namespace: NamespaceId,
    pub meaning: Meaning,
    pub printed: Printed,
    pub is_assigned: bool,
    /// It is spelled like a procedure that loads a file.
    pub loads: bool,
    /// Where it was called while it had no definition: the first place, or all if they are observed.
    pub early_calls: SmallVec<[Span; 1]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Program,
    /// From `define-library`.
    Library,
    R6rsLibrary,
    /// From Guile's `define-module`.
    Guile,
    /// From the `module` of Chez Scheme or of CHICKEN.
    Module,
    /// Holds the macros of a `let-syntax` among top-level forms.
    Splice,
}

/// Where an import gets its names.
#[derive(Clone)]
pub enum Source {
    Namespace(NamespaceId),
    /// The library of the set's name in a file, which is looked at when a name is wanted.
    File(FileId),
    Supplied(&'static Library),
    Unread,
}

#[derive(Clone)]
pub struct Import {
    pub set: Arc<ImportSet>,
    pub source: Source,
}

pub struct Namespace {
    pub kind: Kind,
    pub name: Option<Node>,
    pub key: String,
    /// Identifies it in facts: its name, or the start of the program's file.
    pub span: Span,
    pub scope: Scope,
    /// The namespace whose names it sees.
    pub parent: Option<NamespaceId>,
    pub table: FxHashMap<Name, GlobalId>,
    pub imports: Vec<Import>,
    /// Its own name for each name that importers see.
    pub exports: FxHashMap<Text, Text>,
    /// The libraries, all of whose exports it passes on.
    pub passes_on: Vec<Import>,
    pub exports_all: bool,
    pub has_default: bool,
    /// Why it may have syntax that was not seen.
    pub unseen: Option<Unseen>,
    /// It may export names that its lists do not show.
    pub exports_unseen: bool,
    /// The file and place that it has in the session that expanded it, if that is another one.
    pub origin: Option<(FileId, NamespaceId)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unseen {
    /// It imports a library that was not read.
    Library(String),
    /// It loads a file that was not read, or a call that stays may define anything.
    Code,
}

/// How a macro's expansions come about.
#[derive(Clone)]
pub enum Transformer {
    /// A `syntax-rules` form, or the whole of a `define-syntax-rule`.
    Rules(Node),
    /// Resolved code whose value is a transformer of any hygienic kind.
    Code(Node),
    /// That of `define-macro`. A lazy one is not expanded until it is used.
    Unhygienic(Node, Timing),
    /// Why its calls cannot be expanded.
    Unknown(Diagnostic),
}

pub struct Definition {
    pub of: Macro,
    /// The defining form, or the binding of a `let-syntax`.
    pub form: Node,
    pub kind: Form,
    /// Where the names in its templates are looked up.
    pub home: Scope,
    pub transformer: Transformer,
    /// Its transformer refers to this variable of a procedure around it, which has no value until run time.
    pub captured: Option<Node>,
    /// A call that stays as written defines it.
    pub is_unseen: bool,
}

/// What `define-property` attaches to a binding, for transformers to look up.
#[derive(Clone, Copy)]
pub struct Property {
    pub holder: crate::scheme::expander::hygiene::Binding,
    pub key: crate::scheme::expander::hygiene::Binding,
    pub scope: Scope,
    pub value: MacroId,
}

/// Whether a macro is there only to be a keyword of other macros, as one without rules is.
pub fn is_keyword(definition: &Definition) -> bool {
    matches!(&definition.transformer, Transformer::Rules(rules) if definition.kind != Form::DefineSyntaxRule && rules.items().len() < 3)
}
