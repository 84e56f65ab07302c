//! What a file defines, as far as that shows before it is expanded.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use crate::scheme::expander::Expander;
use crate::scheme::expander::definitions::defined_names;
use crate::scheme::expander::forms::{self, Form};
use crate::scheme::expander::modules::Meaning;
use crate::scheme::expander::scopes::{Ident, Symbol};
use crate::scheme::expander::tree::{header_name, symbols};
use crate::source::{SourceFile, Span};
use crate::syntax::{Dialect, Node};

#[derive(Default)]
pub struct Outline {
    /// The forms that define each name, and whether each defines a macro.
    pub definitions: FxHashMap<Symbol, SmallVec<[(Node, bool); 1]>>,
    /// In classic Lisp: the names after a `set!`, and whether there is one at all.
    pub assigned: FxHashSet<Symbol>,
    pub has_assignments: bool,
    /// In classic Lisp with assignments: the top-level forms.
    pub forms: FxHashMap<Span, Node>,
    /// The macros whose definitions mention `defmacro` again.
    definers: FxHashSet<Symbol>,
}

impl Outline {
    pub fn is_procedure(&self, name: Symbol) -> bool {
        let has_header = |form: &Node| form.items().get(1).is_some_and(|header| header.height() > 0);
        self.definitions
            .get(&name)
            .into_iter()
            .flatten()
            .any(|(form, is_macro)| !is_macro && has_header(form))
    }
}

impl Expander {
    /// The outline of the current file.
    pub(in crate::scheme::expander) fn outline(&mut self) -> Rc<Outline> {
        self.position.file.clone().map(|file| self.outline_of(&file)).unwrap_or_default()
    }

    fn outline_of(&mut self, file: &SourceFile) -> Rc<Outline> {
        if let Some(outline) = self.modules.outlines.get(&file.id) {
            return outline.clone();
        }
        let mut outline = Outline::default();
        let parsed = self.session.parse(file);
        for form in parsed.forms.iter().flatten() {
            form.walk(&mut |part| self.note_definition(part, &mut outline));
            if self.dialect == Dialect::Classic {
                self.note_assignments(form, &mut outline);
                self.note_generated_macro(form, &mut outline);
            }
        }
        if outline.has_assignments {
            outline.forms.extend(parsed.forms.iter().flatten().map(|form| (form.span, form.clone())));
        }
        self.modules.outlines.entry(file.id).or_insert(Rc::new(outline)).clone()
    }

    /// Answers whether the form may hold more top-level definitions.
    fn note_definition(&mut self, form: &Node, outline: &mut Outline) -> bool {
        let Some(keyword) = form.items().first().and_then(|keyword| self.symbol_of(keyword)) else {
            return false;
        };
        let name = self.scopes.name(keyword);
        match forms::core(self.dialect, name).or_else(|| forms::optional(self.dialect, name)) {
            Some(Form::Begin | Form::DefineLibrary | Form::Library | Form::EvalWhen) => {
                return self.dialect != Dialect::Classic;
            }
            Some(kind)
                if kind.defines_macro()
                    || matches!(kind, Form::Define | Form::DefineValues | Form::DefineRecordType) =>
            {
                for symbol in defined_names(kind, form).into_iter().filter_map(|name| self.symbol_of(name)) {
                    outline.definitions.entry(symbol).or_default().push((form.clone(), kind.defines_macro()));
                }
            }
            _ => {}
        }
        false
    }

    /// A call of a macro that writes a `defmacro` is taken to define the name that it is given first.
    fn note_generated_macro(&mut self, form: &Node, outline: &mut Outline) {
        let [operator, header, body @ ..] = form.items() else { return };
        let Some(name) = header_name(header).and_then(|name| self.symbol_of(name)) else { return };
        if self.is_keyword(operator, "defmacro") {
            if body.iter().flat_map(symbols).any(|symbol| self.is_keyword(symbol, "defmacro")) {
                outline.definers.insert(name);
            }
        } else if self.symbol_of(operator).is_some_and(|operator| outline.definers.contains(&operator)) {
            outline.definitions.entry(name).or_insert_with(|| smallvec![(form.clone(), true)]);
        }
    }

    fn note_assignments(&mut self, form: &Node, outline: &mut Outline) {
        form.walk(&mut |part| {
            outline.has_assignments |= self.is_keyword(part, "set!");
            if let [keyword, name, ..] = part.items()
                && self.is_keyword(keyword, "set!")
            {
                outline.assigned.extend(self.symbol_of(name));
            }
            true
        });
    }

    pub(in crate::scheme::expander) fn is_defined_in_file(&mut self, symbol: Symbol) -> bool {
        self.outline()
            .definitions
            .get(&symbol)
            .is_some_and(|forms| forms.iter().any(|(_, is_macro)| !is_macro))
    }

    /// Declares the variables that a library's file defines in place of built-ins, since its
    /// earlier procedures already mean those.
    pub(super) fn declare_ahead(&mut self, file: &SourceFile) {
        let outline = self.outline_of(file);
        let variables =
            outline.definitions.iter().filter(|(_, forms)| forms.iter().all(|(_, is_macro)| !is_macro));
        let mut replacing: Vec<Symbol> =
            variables.map(|(symbol, _)| *symbol).filter(|symbol| self.is_built_in(*symbol)).collect();
        replacing.sort_unstable();
        for symbol in replacing {
            self.define_global(Ident::Symbol(symbol), Meaning::Variable);
        }
    }
}
