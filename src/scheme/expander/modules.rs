//! The top levels: the program's and each library's, and what the names in them mean.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Expander;
use super::forms::{self, Form};
use super::libraries::Interface;
use super::macros::Definition;
use super::scopes::{Ident, Scope, Symbol};
use crate::engine::Fact;
use crate::scheme::evaluator::{is_builtin, is_ol_global};
use crate::source::{FileId, Span};
use crate::syntax::{Dialect, Node, Text};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct GlobalId(pub u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ModuleId(u32);

#[derive(Clone)]
pub enum Meaning {
    /// Not defined in any source that was read: a built-in, an unknown import, or defined later.
    Free,
    Form(Form),
    Variable,
    Macro(Rc<Definition>),
}

pub struct Global {
    /// For a built-in, its own name, whatever it was imported as.
    pub symbol: Symbol,
    pub module: ModuleId,
    pub meaning: Meaning,
    /// The name that it is printed with, if that is not its symbol.
    pub generated: Option<Text>,
    /// Tells the variables of one name apart in Ol, where each definition makes a new one.
    pub version: u32,
    /// It is `eval` or the like, through which a program can call macros while it runs.
    pub evaluates: bool,
    /// A macro made it in a file that stays as written, where it has no name that could be printed.
    pub is_nameless: bool,
    /// Where it was called while it had no definition: the first place, or all if they are observed.
    pub early_calls: SmallVec<[Span; 1]>,
}

impl Global {
    pub fn is_external(&self) -> bool {
        matches!(self.meaning, Meaning::Free | Meaning::Form(_))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ModuleKind {
    Program,
    Library,
    /// From Guile's `define-module`.
    Guile,
}

pub struct Module {
    pub kind: ModuleKind,
    /// Identifies it in facts: the name of a library, or the start of the program's file.
    pub span: Span,
    pub scope: Scope,
    pub table: FxHashMap<Symbol, GlobalId>,
    pub interface: Interface,
    /// The names under which expansions here refer to another module's bindings.
    pub borrowed: FxHashSet<Symbol>,
    /// It may have syntax that was not seen defined.
    pub is_uncertain: bool,
    /// It has top-level forms that may define names which do not show in them.
    pub defines_unseen: bool,
}

#[derive(Default)]
pub struct Modules {
    modules: Vec<Module>,
    globals: Vec<Global>,
    /// The libraries by name. `None` for one that was looked for in vain.
    pub libraries: FxHashMap<String, Option<ModuleId>>,
    pub macros_defined: usize,
    /// What each file defines at its top level, as far as that shows without expanding.
    pub outlines: FxHashMap<FileId, Rc<super::libraries::Outline>>,
}

impl Modules {
    pub const PROGRAM: ModuleId = ModuleId(0);

    pub fn new(scope: Scope) -> Modules {
        let mut all = Modules::default();
        all.add_module(ModuleKind::Program, Span::NONE, scope);
        all
    }

    pub fn next_module(&self) -> ModuleId {
        ModuleId(self.modules.len() as u32)
    }

    pub fn add_module(&mut self, kind: ModuleKind, span: Span, scope: Scope) {
        let (table, interface, borrowed, is_uncertain, defines_unseen) = Default::default();
        self.modules.push(Module {
            kind,
            span,
            scope,
            table,
            interface,
            borrowed,
            is_uncertain,
            defines_unseen,
        });
    }

    pub fn ids(&self) -> impl Iterator<Item = ModuleId> + use<> {
        (0..self.modules.len() as u32).map(ModuleId)
    }

    pub fn add_global(&mut self, symbol: Symbol, module: ModuleId, meaning: Meaning) -> GlobalId {
        self.globals.push(Global {
            symbol,
            module,
            meaning,
            generated: None,
            version: 0,
            evaluates: false,
            is_nameless: false,
            early_calls: SmallVec::new(),
        });
        GlobalId(self.globals.len() as u32 - 1)
    }

    /// Every top-level macro, also those that have been redefined.
    pub fn macros(&self) -> impl Iterator<Item = (Symbol, &Rc<Definition>)> {
        self.globals.iter().filter_map(|global| match &global.meaning {
            Meaning::Macro(definition) => Some((global.symbol, definition)),
            _ => None,
        })
    }
}

macro_rules! index {
    ($id:ty, $item:ty, $field:ident) => {
        impl std::ops::Index<$id> for Modules {
            type Output = $item;

            #[inline]
            fn index(&self, id: $id) -> &$item {
                &self.$field[id.0 as usize]
            }
        }

        impl std::ops::IndexMut<$id> for Modules {
            #[inline]
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$field[id.0 as usize]
            }
        }
    };
}

index!(GlobalId, Global, globals);
index!(ModuleId, Module, modules);

impl Expander {
    #[inline]
    pub(super) fn module(&self) -> ModuleId {
        self.scopes.module(self.scope)
    }

    /// What a symbol names at the top level of a module.
    #[inline(always)]
    pub(super) fn global(&mut self, module: ModuleId, symbol: Symbol) -> GlobalId {
        match self.modules[module].table.get(&symbol) {
            Some(global) => *global,
            None => self.first_mention(module, symbol),
        }
    }

    #[cold]
    fn first_mention(&mut self, module: ModuleId, symbol: Symbol) -> GlobalId {
        let original = self.modules[module].interface.original_name(self.scopes.name(symbol));
        let external = original.map_or(symbol, |name| self.scopes.intern(&name));
        let name = self.scopes.name(external).clone();
        let form = if self.scopes.is_gensym(symbol) { None } else { self.form_named(module, symbol, &name) };
        let global = self.modules.add_global(external, module, form.map_or(Meaning::Free, Meaning::Form));
        self.modules[global].evaluates = matches!(
            &*name,
            b"eval"
                | b"primitive-eval"
                | b"eval-string"
                | b"local-eval"
                | b"macroexpand"
                | b"interpret"
                | b"compile"
                | b"load"
                | b"primitive-load"
                | b"load-from-path"
                | b"primitive-load-path"
        );
        self.modules[global].generated = self.exported_name(module, symbol);
        self.modules[module].table.insert(symbol, global);
        global
    }

    fn form_named(&mut self, module: ModuleId, symbol: Symbol, name: &Text) -> Option<Form> {
        forms::core(self.dialect, name).or_else(|| {
            let matcher = || forms::matcher(name).filter(|_| self.modules[module].interface.has_matcher());
            let form = forms::optional(self.dialect, name).or_else(matcher)?;
            (!self.is_defined_in_file(symbol)).then_some(form)
        })
    }

    /// Defines an identifier at the top level of the current module.
    pub(super) fn define_global(&mut self, ident: Ident, meaning: Meaning) -> GlobalId {
        self.epoch += 1;
        let (module, symbol) = (self.module(), self.scopes.symbol(ident));
        let previous = match ident {
            Ident::Alias(alias) => *self.scopes.hidden_global(alias),
            Ident::Symbol(_) => self.modules[module].table.get(&symbol).copied(),
        };
        // Code that was expanded earlier refers to the same variable.
        let same = previous.filter(|previous| {
            let previous = &self.modules[*previous];
            matches!((&previous.meaning, &meaning), (Meaning::Free | Meaning::Variable, Meaning::Variable))
                && (previous.module, previous.symbol) == (module, symbol)
                && self.dialect != Dialect::Ol
        });
        if let (Some(previous), Meaning::Macro(definition)) = (previous, &meaning) {
            self.notice_redefinition(previous, definition);
        }
        let global = same.unwrap_or_else(|| self.modules.add_global(symbol, module, Meaning::Free));
        let is_bound = |previous: GlobalId| !matches!(self.modules[previous].meaning, Meaning::Free);
        if self.dialect == Dialect::Ol && (previous.is_some_and(is_bound) || self.is_built_in(symbol)) {
            self.modules[global].version = self.epoch;
        }
        self.modules[global].meaning = meaning;
        self.modules[global].evaluates = false;
        self.modules[global].generated = previous
            .filter(|previous| self.modules[*previous].module == module)
            .and_then(|previous| self.modules[previous].generated.clone());
        match ident {
            Ident::Alias(alias) => {
                *self.scopes.hidden_global(alias) = Some(global);
                self.modules[module].interface.hidden.push(global);
                self.modules[global].is_nameless = !self.is_rewriting();
                self.generated_name(global);
            }
            Ident::Symbol(_) => {
                if let Some(name) = self.exported_name(module, symbol) {
                    self.modules[global].generated = Some(name);
                }
                self.rebind(module, symbol, global);
            }
        }
        global
    }

    /// Gives a name another meaning, which an expansion that borrowed the name must learn of.
    pub(super) fn rebind(&mut self, module: ModuleId, symbol: Symbol, global: GlobalId) {
        self.modules[module].table.insert(symbol, global);
        if self.modules[module].borrowed.contains(&symbol) {
            self.session.state(self.name_is_taken(module, symbol));
        }
    }

    pub(super) fn name_is_taken(&self, module: ModuleId, symbol: Symbol) -> Fact {
        Fact::Renamed(self.modules[module].span, self.scopes.name(symbol).clone())
    }

    /// The name of a global that the source cannot spell.
    pub(super) fn generated_name(&mut self, global: GlobalId) -> Text {
        let name = self.modules[global].generated.clone().unwrap_or_else(|| {
            let owner = self.position.owner.clone();
            self.generate_global_name(&owner, self.modules[global].symbol)
        });
        self.modules[global].generated.insert(name).clone()
    }

    pub(super) fn is_built_in(&self, symbol: Symbol) -> bool {
        let name = self.scopes.name(symbol).lossy();
        is_builtin(self.dialect, &name) || (self.dialect == Dialect::Ol && is_ol_global(&name))
    }

    /// Ol keeps the name of a template's symbol only if it is bound where the macro is defined.
    pub(super) fn is_bound_in_ol(&mut self, ident: Ident) -> bool {
        match ident {
            Ident::Alias(alias) => self.scopes.hidden_global(alias).is_some(),
            Ident::Symbol(symbol) => {
                let global = self.global(self.module(), symbol);
                !self.modules[global].is_external()
                    || is_ol_global(&self.scopes.name(self.modules[global].symbol).lossy())
            }
        }
    }

    /// Whether a call's operator could be a macro whose definition was not seen.
    #[inline]
    pub(super) fn may_be_syntax(&mut self, operator: &Node) -> bool {
        self.modules[self.module()].is_uncertain
            && self.dialect == Dialect::Scheme
            && self.global_of(operator).is_some_and(|global| self.is_unknown(global))
    }

    /// Whether nothing that was read, or is built in, defines a global.
    pub(super) fn is_unknown(&mut self, global: GlobalId) -> bool {
        let symbol = self.modules[global].symbol;
        matches!(self.modules[global].meaning, Meaning::Free)
            && !self.is_built_in(symbol)
            && !self.is_defined_in_file(symbol)
    }

    /// The names that mean something in the current module.
    pub fn bound_names(&self) -> Vec<Text> {
        let table = &self.modules[self.module()].table;
        let defined =
            table.iter().filter(|(_, global)| !matches!(self.modules[**global].meaning, Meaning::Free));
        let built_in = crate::scheme::evaluator::builtin_names(self.dialect).map(Text::from);
        let names = defined.map(|(symbol, _)| self.scopes.name(*symbol).clone()).chain(built_in);
        match self.dialect {
            Dialect::Classic => names.map(|name| Text::new(&name.to_ascii_lowercase())).collect(),
            _ => names.collect(),
        }
    }
}
