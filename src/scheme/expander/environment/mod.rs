//! What each identifier means: the scopes and top levels of one session, and the libraries that it imports.

mod features;
mod globals;
mod import_sets;
mod imports;
mod interface;
mod keywords;
mod naming;
mod search;
mod thaw;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use features::chosen_clause;
pub use globals::{
    Definition, Global, Import, Kind, Meaning, Namespace, Printed, Property, Source, Transformer, Unseen,
    is_keyword,
};
pub use import_sets::{ImportSet, library_key, library_words, without};
pub use interface::{Interface, Recorded, Stage};
pub use naming::spell;
pub use search::load_procedure;

use super::hygiene::{Binding, Ident, Identifiers, MacroId, Name, NamespaceId, Scope, Scopes, Symbol};
use crate::code::{Form, GlobalId, LocalId, Note, Vocabulary};
use crate::engine::Session;
use crate::scheme::evaluator::is_builtin;
use crate::scheme::target::Target;
use crate::source::{FileId, Span};
use crate::syntax::{Dialect, Node, Notation, Text};

pub const PROGRAM: NamespaceId = NamespaceId(0);

/// The part of an environment that outlives its session, in a library's interface.
pub struct Tables {
    pub ids: Identifiers,
    pub scopes: Scopes,
    pub globals: Vec<Global>,
    pub namespaces: Vec<Namespace>,
    pub properties: Vec<Property>,
    macros: Vec<MacroSlot>,
    /// The libraries that were defined here, by their keys.
    pub libraries: FxHashMap<String, NamespaceId>,
    /// The marks that stand for those of other sessions.
    foreign_marks: FxHashMap<super::hygiene::Mark, (FileId, super::hygiene::Mark)>,
}

enum MacroSlot {
    Ready(Arc<Definition>),
    /// It is another session's, and has not been wanted yet.
    Frozen(FileId, MacroId),
}

pub struct Environment {
    tables: Tables,
    pub session: Rc<Session>,
    pub target: &'static Target,
    pub dialect: Dialect,
    thawed: thaw::Thawed,
    names: naming::Generated,
    /// What each local module exports.
    pub local_modules: Vec<Vec<(Name, Binding)>>,
    /// The macros that stand in for others under `syntax-parameterize`, innermost last.
    pub overrides: Vec<(Binding, MacroId)>,
    /// The names that follow `(define` in the files so far.
    defined_later: FxHashSet<Text>,
    unscanned: Vec<Arc<crate::source::SourceFile>>,
    /// The folders that the program adds to its load path.
    pub load_path: Vec<std::path::PathBuf>,
    locals: u32,
    /// Counts the top-level definitions and imports, so that what depends on them knows when it is out of date.
    pub epoch: u32,
    /// Counts the things that outlive their top-level form and refer to its aliases or scopes.
    pub retained: u32,
}

impl std::ops::Deref for Environment {
    type Target = Tables;

    #[inline]
    fn deref(&self) -> &Tables {
        &self.tables
    }
}

impl std::ops::DerefMut for Environment {
    #[inline]
    fn deref_mut(&mut self) -> &mut Tables {
        &mut self.tables
    }
}

/// What a binding comes to, whatever it was imported as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Identity {
    Own(Binding),
    /// Of the implementation, or of nothing that was read.
    External(Symbol),
}

/// The sizes of the tables, to go back to.
#[derive(Clone, Copy)]
pub struct Watermark {
    aliases: usize,
    scopes: usize,
    macros: usize,
    locals: u32,
    lasting: (usize, u32),
}

impl Tables {
    fn new(notation: Notation) -> Tables {
        let (scopes, globals, namespaces, properties, macros, libraries, foreign_marks) = Default::default();
        Tables {
            ids: Identifiers::new(notation),
            scopes,
            globals,
            namespaces,
            properties,
            macros,
            libraries,
            foreign_marks,
        }
    }

    #[inline]
    pub fn global(&self, global: GlobalId) -> &Global {
        &self.globals[global.0 as usize]
    }

    #[inline]
    pub fn global_mut(&mut self, global: GlobalId) -> &mut Global {
        &mut self.globals[global.0 as usize]
    }

    #[inline]
    pub fn namespace(&self, namespace: NamespaceId) -> &Namespace {
        &self.namespaces[namespace.0 as usize]
    }

    pub fn namespace_mut(&mut self, namespace: NamespaceId) -> &mut Namespace {
        &mut self.namespaces[namespace.0 as usize]
    }

    /// The namespace that takes the definitions made in a scope.
    pub fn module_of(&self, scope: Scope) -> NamespaceId {
        self.outside_splices(self.scopes.namespace(scope))
    }

    pub fn outside_splices(&self, mut namespace: NamespaceId) -> NamespaceId {
        while let Namespace { kind: Kind::Splice, parent: Some(parent), .. } = self.namespace(namespace) {
            namespace = *parent;
        }
        namespace
    }

    /// The global that an import stands for.
    #[inline]
    pub fn origin(&self, mut global: GlobalId) -> GlobalId {
        while let Meaning::Imported(other) = self.global(global).meaning {
            global = other;
        }
        global
    }

    #[inline]
    pub fn meaning(&self, global: GlobalId) -> Meaning {
        self.global(self.origin(global)).meaning
    }

    pub fn text(&self, global: GlobalId) -> &Text {
        self.ids.text(self.global(global).symbol)
    }

    /// The name of a global that no source defines, whatever it was imported as.
    #[inline]
    pub fn external_name(&self, global: GlobalId) -> Option<&[u8]> {
        let own = self.global(self.origin(global));
        match own.meaning {
            Meaning::Supplied { export, .. } => Some(export.name.as_bytes()),
            Meaning::Unread(symbol) => Some(self.ids.text(symbol)),
            Meaning::Unbound | Meaning::Assumed(_) => Some(self.ids.text(own.symbol)),
            _ => None,
        }
    }

    /// The built-in form that a list of resolved code is.
    #[inline]
    pub fn output_form(&self, list: &Node) -> Option<Form> {
        self.keyword_form(list.items().first()?)
    }

    #[inline]
    fn keyword_form(&self, keyword: &Node) -> Option<Form> {
        let is_loose = crate::code::Flags::of(keyword).has(crate::code::Flags::LOOSE);
        if let (Note::Global(global), false) = (Note::of(keyword), is_loose) {
            self.meaning(global).form()
        } else {
            None
        }
    }

    fn add_global(&mut self, name: Name, namespace: NamespaceId, meaning: Meaning) -> GlobalId {
        let (symbol, printed, early_calls) =
            (self.ids.symbol(name.0), Printed::AsSpelled, Default::default());
        let loads = search::load_procedure(self.ids.text(symbol)).is_some();
        self.globals.push(Global {
            name,
            symbol,
            namespace,
            meaning,
            printed,
            is_assigned: false,
            loads,
            early_calls,
        });
        GlobalId(self.globals.len() as u32 - 1)
    }

    fn enter_global(&mut self, name: Name, namespace: NamespaceId, meaning: Meaning) -> GlobalId {
        let global = self.add_global(name, namespace, meaning);
        self.namespace_mut(namespace).table.insert(name, global);
        self.ids.set_defined(name);
        global
    }
}

impl Environment {
    pub fn new(session: Rc<Session>) -> Environment {
        let (dialect, target) = (session.dialect, Target::of(session.dialect, session.target));
        let (
            thawed,
            names,
            local_modules,
            overrides,
            defined_later,
            unscanned,
            load_path,
            locals,
            epoch,
            retained,
        ) = Default::default();
        let tables = Tables::new(session.notation);
        let mut environment = Environment {
            tables,
            session,
            target,
            dialect,
            thawed,
            names,
            local_modules,
            overrides,
            defined_later,
            unscanned,
            load_path,
            locals,
            epoch,
            retained,
        };
        environment.add_namespace(Kind::Program, None, Span::NONE, None);
        environment
    }

    pub fn add_namespace(
        &mut self,
        kind: Kind,
        name: Option<&Node>,
        span: Span,
        parent: Option<NamespaceId>,
    ) -> NamespaceId {
        let id = NamespaceId(self.namespaces.len() as u32);
        let (table, imports, exports, passes_on, exports_all, unseen, exports_unseen, origin) =
            Default::default();
        let (key, scope) =
            (name.map(|name| library_key(name, self.target)).unwrap_or_default(), self.scopes.top(id));
        let (has_default, name) = (matches!(kind, Kind::Program | Kind::Guile), name.cloned());
        self.retained += 1;
        self.namespaces.push(Namespace {
            kind,
            name,
            key,
            span,
            scope,
            parent,
            table,
            imports,
            exports,
            passes_on,
            exports_all,
            has_default,
            unseen,
            exports_unseen,
            origin,
        });
        id
    }

    #[inline]
    pub fn new_local(&mut self) -> LocalId {
        self.locals += 1;
        LocalId(self.locals - 1)
    }

    /// The id that the next local will get.
    pub fn next_local(&self) -> LocalId {
        LocalId(self.locals)
    }

    /// Whether there are more bindings than a symbol's id can tell apart.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.locals.max(self.globals.len() as u32).max(self.ids.alias_count() as u32 >> 4)
            > Note::CAPACITY / 2
    }

    pub fn add_macro(&mut self, definition: Definition) -> MacroId {
        self.macros.push(MacroSlot::Ready(Arc::new(definition)));
        MacroId(self.macros.len() as u32 - 1)
    }

    #[inline]
    pub fn definition(&mut self, id: MacroId) -> Arc<Definition> {
        match self.macros[id.0 as usize] {
            MacroSlot::Ready(ref definition) => definition.clone(),
            MacroSlot::Frozen(file, there) => self.thaw_macro(id, file, there),
        }
    }

    /// A macro's name and place, for which a library need not be thawed.
    pub fn macro_of(&self, id: MacroId) -> crate::engine::Macro {
        match &self.macros[id.0 as usize] {
            MacroSlot::Ready(definition) => definition.of.clone(),
            MacroSlot::Frozen(file, there) => self.frozen_macro(*file, *there),
        }
    }

    #[inline(always)]
    pub fn resolve(&mut self, mut ident: Ident, mut scope: Scope) -> Binding {
        let use_scope = scope;
        loop {
            let Ident::Alias(index) = ident else {
                let found = self.scopes.find(Name(ident), scope);
                return found.map_or_else(
                    || Binding::Global(self.lookup(self.scopes.namespace(scope), Name(ident))),
                    |found| found.0,
                );
            };
            let alias = *self.ids.alias(index);
            if alias.mark.is_some() {
                if let Some((binding, _)) = self.scopes.find(alias.name, scope) {
                    return binding;
                }
                if let Some(global) = self.hidden(alias.name, scope) {
                    return Binding::Global(global);
                }
            }
            (ident, scope) = match alias.home {
                None => return Binding::Global(self.define_hidden(ident, self.module_of(use_scope))),
                Some(home) if self.dialect == Dialect::Ol && !alias.is_fresh && alias.mark.is_some() => {
                    return self.resolve_ol_alias(alias.symbol, home, use_scope);
                }
                Some(home) => (alias.base, home),
            };
        }
    }

    /// The top-level definition that a macro has made of a marked name.
    #[inline]
    fn hidden(&self, name: Name, scope: Scope) -> Option<GlobalId> {
        if !self.ids.as_alias(name.0)?.is_defined {
            return None;
        }
        let mut chain =
            std::iter::successors(Some(self.scopes.namespace(scope)), |inner| self.namespace(*inner).parent);
        chain.find_map(|namespace| self.namespace(namespace).table.get(&name).copied())
    }

    /// A global for a marked name that nothing binds.
    #[cold]
    pub fn define_hidden(&mut self, ident: Ident, namespace: NamespaceId) -> GlobalId {
        let name = self.ids.name(ident);
        let global = self.enter_global(name, namespace, Meaning::Unbound);
        self.global_mut(global).printed = Printed::As(self.generated_name(name));
        global
    }

    /// Ol makes such a symbol fresh, but an import that was not read may have bound it after all.
    #[inline(never)]
    fn resolve_ol_alias(&mut self, symbol: Symbol, home: Scope, scope: Scope) -> Binding {
        let (name, home) = (Name(Ident::Plain(symbol)), self.module_of(home));
        let global = self.lookup(home, name);
        match !self.meaning(global).is_own() && self.namespace(home).unseen.is_some() {
            true => Binding::Global(self.lookup(self.scopes.namespace(scope), name)),
            false => Binding::Fresh,
        }
    }

    /// The binding of a symbol node.
    #[inline(always)]
    pub fn binding_of(&mut self, node: &Node, scope: Scope) -> Option<Binding> {
        self.ids.of(node).map(|ident| self.resolve(ident, scope))
    }

    /// The macro that a binding stands for here.
    #[inline(always)]
    pub fn macro_in(&self, binding: Binding) -> Option<MacroId> {
        let binding = self.unimported_binding(binding);
        let own = || match binding {
            Binding::Macro(_, id) => Some(id),
            Binding::Global(global) if let Meaning::Macro(id) = self.global(global).meaning => Some(id),
            _ => None,
        };
        self.overrides.iter().rfind(|(other, _)| *other == binding).map(|(_, id)| *id).or_else(own)
    }

    /// A binding as the place that defines it has it.
    #[inline(always)]
    pub fn unimported_binding(&self, binding: Binding) -> Binding {
        if let Binding::Global(global) = binding { Binding::Global(self.origin(global)) } else { binding }
    }

    #[inline(always)]
    pub fn form_in(&self, binding: Binding) -> Option<Form> {
        if let Binding::Global(global) = binding { self.meaning(global).form() } else { None }
    }

    /// As in Guile, a name that one side leaves unbound is taken for the other's built-in.
    pub fn identity(&mut self, binding: Binding) -> Identity {
        let Binding::Global(global) = binding else { return Identity::Own(binding) };
        let origin = self.origin(global);
        match self.global(origin).meaning {
            Meaning::Supplied { export, .. } => Identity::External(self.ids.intern(&export.name.into())),
            Meaning::Unread(symbol) => Identity::External(symbol),
            Meaning::Unbound | Meaning::Assumed(_) if !self.global(origin).name.0.is_alias() => {
                Identity::External(self.global(origin).symbol)
            }
            _ => Identity::Own(Binding::Global(origin)),
        }
    }

    /// `free-identifier=?`.
    pub fn mean_the_same(&mut self, one: (Ident, Scope), other: (Ident, Scope)) -> bool {
        let (one, other) = (self.resolve(one.0, one.1), self.resolve(other.0, other.1));
        one == other || self.identity(one) == self.identity(other)
    }

    /// Whether an identifier is the built-in `word`. Only Scheme lets a variable hide one.
    #[inline]
    pub fn is_word(&mut self, node: &Node, scope: Scope, word: &str) -> bool {
        let Some(text) = node.as_symbol() else { return false };
        match self.dialect {
            Dialect::Classic => text.eq_ignore_ascii_case(word.as_bytes()),
            Dialect::Ol => text == word && !matches!(Note::of(node), Note::Alias(_)),
            _ => {
                let binding = match Note::of(node) {
                    Note::Global(global) => Some(Binding::Global(global)),
                    Note::Plain | Note::Alias(_) => self.binding_of(node, scope),
                    _ => None,
                };
                // An implementation's own source defines the keywords of patterns.
                let is_defined = |global| {
                    matches!(word, "..." | "_")
                        && text == word
                        && matches!(self.meaning(global), Meaning::Macro(_))
                };
                matches!(binding, Some(Binding::Global(global)) if self.external_name(global) == Some(word.as_bytes()) || is_defined(global))
            }
        }
    }

    /// Gives a name a meaning at a top level. Code that was expanded earlier refers to the same
    /// global, unless it took the name for a form, or the dialect is Ol.
    pub fn define(&mut self, ident: Ident, namespace: NamespaceId, meaning: Meaning) -> GlobalId {
        self.epoch += 1;
        let is_hidden = self.target.hides_definitions
            || self.dialect == Dialect::Ol
            || self.namespace(namespace).kind != Kind::Program;
        let name = if is_hidden { self.ids.name(ident) } else { Name(self.ids.unmarked(ident)) };
        let previous = self.namespace(namespace).table.get(&name).copied();
        let is_same = |global: &GlobalId| match self.dialect {
            Dialect::Ol => self.meaning(*global) == Meaning::Unbound && matches!(meaning, Meaning::Macro(_)),
            _ => self.meaning(*global).form().is_none(),
        };
        let global = previous.filter(is_same).unwrap_or_else(|| self.enter_global(name, namespace, meaning));
        self.global_mut(global).meaning = meaning;
        if name.0.is_alias() {
            self.global_mut(global).printed = Printed::As(self.generated_name(name));
        }
        global
    }

    /// A global that only a local binding leads to.
    pub fn define_apart(&mut self, ident: Ident, scope: Scope) -> GlobalId {
        let (name, namespace) = (self.ids.name(ident), self.module_of(scope));
        let global = self.add_global(name, namespace, Meaning::Variable);
        self.retained += 1;
        if name.0.is_alias() {
            self.global_mut(global).printed = Printed::As(self.generated_name(name));
        }
        self.scopes.bind(name, scope, Binding::Global(global));
        global
    }

    /// A global that no name leads to, which holds the value of a macro's transformer.
    pub fn holder(&mut self, ident: Ident, scope: Scope) -> GlobalId {
        let (name, namespace) = (self.ids.name(ident), self.module_of(scope));
        self.add_global(name, namespace, Meaning::Variable)
    }

    /// Whether a form that is yet to be expanded names a top-level variable of this session.
    pub fn mentions_variables(&mut self, form: &Node, scope: Scope) -> bool {
        crate::code::tree::symbols(form).into_iter().any(|symbol| {
            matches!(self.binding_of(symbol, scope), Some(Binding::Global(global)) if self.global(global).meaning == Meaning::Variable)
        })
    }

    pub fn note_file(&mut self, file: &Arc<crate::source::SourceFile>) {
        self.unscanned.push(file.clone());
    }

    /// Whether the text of a file so far has what looks like a variable's definition of a name.
    pub fn is_defined_in_text(&mut self, name: &Text) -> bool {
        for file in std::mem::take(&mut self.unscanned) {
            for at in memchr::memmem::find_iter(&file.text, b"(define") {
                let rest = &file.text[at..file.text.len().min(at + 256)];
                let keyword = rest.split(u8::is_ascii_whitespace).next().unwrap_or_default();
                let rest = if keyword.contains(&b')') { &[][..] } else { rest };
                let mut words =
                    rest.split(|byte| b"()[] \t\r\n".contains(byte)).filter(|word| !word.is_empty());
                let is_variable = |word: &&[u8]| {
                    Target::of(self.dialect, None).usual_form(word).is_none_or(Form::defines_variables)
                };
                self.defined_later.extend(words.next().filter(is_variable).and(words.next()).map(Text::new));
            }
        }
        self.defined_later.contains(name)
    }

    pub fn is_built_in(&self, global: GlobalId) -> bool {
        match self.meaning(global) {
            Meaning::Supplied { .. } | Meaning::Assumed(_) => true,
            meaning => !meaning.is_own() && is_builtin(self.session.notation, &self.text(global).lossy()),
        }
    }

    /// Why a global may be a macro whose definition was not seen.
    #[inline]
    pub fn may_be_syntax(&mut self, global: GlobalId) -> Option<Unseen> {
        let origin = self.origin(global);
        if !matches!(self.global(origin).meaning, Meaning::Unbound | Meaning::Unread(_))
            || self.dialect == Dialect::Classic
        {
            return None;
        }
        let mut chain =
            std::iter::successors(Some(self.global(origin).namespace), |inner| self.namespace(*inner).parent);
        let unseen = chain.find_map(|namespace| self.namespace(namespace).unseen.clone())?;
        let name = self.text(origin).clone();
        (!self.is_built_in(origin) && !self.is_defined_in_text(&name)).then_some(unseen)
    }

    pub fn watermark(&self) -> Watermark {
        let (aliases, scopes, macros) = (self.ids.alias_count(), self.scopes.count(), self.macros.len());
        Watermark {
            aliases,
            scopes,
            macros,
            locals: self.locals,
            lasting: (self.ids.lasting_count(), self.retained),
        }
    }

    /// Frees what a top-level form made, unless something still refers to it. Gives the first macro that is gone.
    pub fn release(&mut self, mark: Watermark) -> Option<MacroId> {
        if mark.lasting != (self.ids.lasting_count(), self.retained) {
            return None;
        }
        self.ids.truncate(mark.aliases);
        self.scopes.truncate(mark.scopes);
        self.macros.truncate(mark.macros);
        self.local_modules.clear();
        self.locals = mark.locals;
        Some(MacroId(mark.macros as u32))
    }
}

/// The vocabulary of resolved code.
pub struct Resolved<'a>(pub &'a Tables, pub Dialect);

impl Vocabulary for Resolved<'_> {
    #[inline]
    fn dialect(&self) -> Dialect {
        self.1
    }

    #[inline]
    fn form(&mut self, keyword: &Node) -> Option<Form> {
        self.0.keyword_form(keyword)
    }

    #[inline]
    fn is_word(&mut self, node: &Node, word: &str) -> bool {
        match (self.1, Note::of(node)) {
            (Dialect::Scheme, Note::Global(global)) => self.0.external_name(global) == Some(word.as_bytes()),
            (Dialect::Scheme, _) => false,
            _ => crate::code::Spellings(self.1).is_word(node, word),
        }
    }
}

/// The vocabulary of forms that are yet to be expanded in a scope.
pub struct InScope<'a>(pub &'a mut Environment, pub Scope);

impl Vocabulary for InScope<'_> {
    #[inline]
    fn dialect(&self) -> Dialect {
        self.0.dialect
    }

    fn form(&mut self, keyword: &Node) -> Option<Form> {
        self.0
            .keyword_form(keyword)
            .or_else(|| self.0.binding_of(keyword, self.1).and_then(|binding| self.0.form_in(binding)))
    }

    #[inline]
    fn is_word(&mut self, node: &Node, word: &str) -> bool {
        self.0.is_word(node, self.1, word)
    }
}
