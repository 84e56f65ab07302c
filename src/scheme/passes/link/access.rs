//! Decides how one namespace names a binding of another.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::tree::word;
use crate::code::{Flags, Form, GlobalId};
use crate::diagnostic::Diagnostic;
use crate::engine::Fact;
use crate::scheme::expander::environment::{
    Environment, Kind, Meaning, PROGRAM, Printed, Source, library_words, spell,
};
use crate::scheme::expander::hygiene::{Ident, Name, NamespaceId};
use crate::scheme::passes::{Obstacle, Output, Place};
use crate::scheme::target::Privates;
use crate::syntax::scheme::symbol_name;
use crate::syntax::{Node, Text};

#[derive(Clone)]
pub enum Access {
    Name(Text),
    /// Guile's `(@ library name)` or `(@@ library name)`.
    Qualified {
        keyword: GlobalId,
        library: Node,
        name: Text,
    },
}

type Found<T = Access> = Result<T, Diagnostic>;

/// Where a new import can go: into an `import` form, or before the top-level form that needs it.
#[derive(Clone, Copy)]
pub struct Anchor {
    pub import: Option<Place>,
    pub unit: Place,
}

/// A library, and its names with those that they get here.
type AddedImport = (Node, Vec<(Text, Text)>);

pub struct Linker<'a> {
    pub env: &'a mut Environment,
    pub output: &'a Output,
    pub accesses: FxHashMap<(NamespaceId, GlobalId), Found>,
    /// For each anchor: libraries, with the public and the local name of what is taken from each.
    pub imports: FxHashMap<Place, Vec<AddedImport>>,
    /// For each library: the public name for each own name that it must export.
    pub exports: FxHashMap<NamespaceId, BTreeMap<Text, Text>>,
    /// The local name of what has been imported so far, by namespace, library and public name.
    imported: FxHashMap<(NamespaceId, String, Text), Text>,
    taken: FxHashSet<(NamespaceId, Text)>,
    /// How many globals there were before linking looked any up.
    used: usize,
}

/// One reference that is being linked.
#[derive(Clone, Copy)]
struct Use<'n> {
    here: NamespaceId,
    symbol: &'n Node,
    anchor: Anchor,
}

impl<'a> Linker<'a> {
    pub fn new(env: &'a mut Environment, output: &'a Output) -> Linker<'a> {
        let (accesses, imports, exports, imported, taken) = Default::default();
        Linker { used: env.globals.len(), env, output, accesses, imports, exports, imported, taken }
    }

    pub fn access(&mut self, here: NamespaceId, global: GlobalId, symbol: &Node, anchor: Anchor) -> Found {
        if let Some(known) = self.accesses.get(&(here, global)) {
            return known.clone();
        }
        // What nothing binds may be a binder in a template, which must not cause an import.
        let is_unbound = matches!(self.env.meaning(global), Meaning::Unbound | Meaning::Assumed(_));
        if is_unbound && Flags::of(symbol).has(Flags::LOOSE) && !self.env.global(global).name.0.is_alias() {
            return Ok(Access::Name(self.env.text(global).clone()));
        }
        let access = self.find(Use { here, symbol, anchor }, global);
        self.accesses.entry((here, global)).or_insert(access).clone()
    }

    fn printed(&self, global: GlobalId) -> Text {
        match &self.env.global(global).printed {
            Printed::As(text) => text.clone(),
            _ => self.env.text(global).clone(),
        }
    }

    /// The name that was chosen for a global, unless that was its own and it has been renamed since.
    pub fn current_name(&self, global: GlobalId, chosen: &Text) -> Text {
        let origin = self.env.origin(global);
        let is_own = self.env.namespace(self.env.global(origin).namespace).origin.is_none()
            && chosen == self.env.text(origin);
        if is_own && self.env.meaning(origin).is_own() { self.printed(origin) } else { chosen.clone() }
    }

    fn chain(&self, namespace: NamespaceId) -> impl Iterator<Item = NamespaceId> {
        std::iter::successors(Some(namespace), |inner| self.env.namespace(*inner).parent)
    }

    /// Whether a namespace has only what it imports.
    fn is_closed(&self, namespace: NamespaceId) -> bool {
        let outermost = self.env.namespace(self.chain(namespace).last().unwrap_or(namespace));
        let imports_language = || {
            outermost
                .imports
                .iter()
                .any(|import| self.env.target.is_core(&import.set.key) && import.set.is_whole())
        };
        !outermost.has_default
            || (outermost.kind == Kind::Program && self.env.target.closes_programs && imports_language())
    }

    /// Whether a spelling means a global's binding in a namespace.
    fn means(&mut self, here: NamespaceId, text: &Text, global: GlobalId) -> bool {
        let local = self.env.lookup_text(here, text);
        let (one, other) = (self.env.origin(local), self.env.origin(global));
        let is_alike = self.env.external_name(one).is_some()
            && self.env.external_name(one) == self.env.external_name(other);
        match (self.env.meaning(one), self.env.meaning(other)) {
            (Meaning::Supplied { is_imported: false, .. }, Meaning::Supplied { is_imported: true, .. })
                if self.is_closed(here) =>
            {
                false
            }
            (Meaning::Supplied { export: a, .. }, Meaning::Supplied { export: b, form, .. }) => {
                // The variants of a core form agree on what both take, and a keyword is matched by its name.
                a == b
                    || (is_alike
                        && (form == Some(Form::Auxiliary)
                            || (form.is_some() && self.env.target.is_portable())))
            }
            _ if one == other => true,
            // Guile has its `@@` for a name that nothing is known to bind.
            (Meaning::Supplied { .. } | Meaning::Assumed(_), Meaning::Assumed(form)) => {
                is_alike && (form == Form::Auxiliary || !self.qualifies(other))
            }
            (Meaning::Unbound | Meaning::Assumed(_), Meaning::Supplied { form, .. }) => {
                is_alike
                    && (form == Some(Form::Auxiliary) && !self.is_closed(here)
                        || self.has_unread_language(here))
            }
            (Meaning::Supplied { .. } | Meaning::Unbound, Meaning::Unbound) => {
                let home = self.env.global(other).namespace;
                is_alike
                    && !self.qualifies(other)
                    && (self.env.namespace(home).unseen.is_none()
                        || self.env.is_built_in(other)
                        || self.import_alike(here, home))
            }
            (Meaning::Unread(_), Meaning::Unread(_)) => {
                is_alike && self.source_of(one).map(|set| set.1) == self.source_of(other).map(|set| set.1)
            }
            _ => false,
        }
    }

    /// Whether a namespace gets the language itself from clauses of `cond-expand`.
    fn has_unread_language(&self, namespace: NamespaceId) -> bool {
        let mut imports = self.chain(namespace).flat_map(|own| &self.env.namespace(own).imports);
        imports
            .any(|import| matches!(import.source, Source::Unread) && self.env.target.is_core(&import.set.key))
    }

    /// Whether `here` imports, whole, every library that `home` has not read.
    fn import_alike(&self, here: NamespaceId, home: NamespaceId) -> bool {
        let unread = |namespace| {
            self.env
                .namespace(namespace)
                .imports
                .iter()
                .filter(|import| matches!(import.source, Source::Unread) && !import.set.is_selective())
        };
        unread(home).next().is_some()
            && unread(home)
                .all(|theirs| unread(here).any(|ours| ours.set.key == theirs.set.key && ours.set.is_whole()))
    }

    fn qualifies(&self, global: GlobalId) -> bool {
        let kind = self.env.namespace(self.env.outside_splices(self.env.global(global).namespace)).kind;
        self.env.target.privates == Privates::Qualified || kind == Kind::Guile
    }

    /// The library that an imported global comes from, its key, and the global's name there.
    fn source_of(&mut self, global: GlobalId) -> Option<(Node, String, Text)> {
        let (own, meaning) = (self.env.global(global).clone(), self.env.global(global).meaning);
        let text = self.env.ids.text(own.symbol).clone();
        self.env.namespace(own.namespace).imports.clone().iter().rev().find_map(|import| {
            let original = import.set.original(&text)?;
            let is_it = self.env.exported(import, &original, u32::MAX) == Some(meaning)
                && import.set.library.height() > 0;
            is_it.then(|| (import.set.library.clone(), import.set.key.clone(), original))
        })
    }

    fn find(&mut self, at @ Use { here, symbol, .. }: Use<'_>, global: GlobalId) -> Found {
        let (own, origin) = (self.env.global(global).clone(), self.env.origin(global));
        let (text, is_hidden) = (self.env.text(global).clone(), own.name.0.is_alias());
        let is_in_sight = self.chain(here).any(|outer| outer == own.namespace);
        if own.printed == Printed::Never {
            return Err(Obstacle::Nameless(symbol).cause());
        }
        if is_in_sight && (is_hidden || self.output.imported_locally.contains(&global)) {
            return Ok(Access::Name(self.printed(global)));
        }
        if !is_hidden {
            let public =
                self.env.external_name(origin).map_or_else(|| self.env.text(origin).clone(), Text::new);
            let imports = self.chain(here).flat_map(|own| &self.env.namespace(own).imports);
            let renamed: Vec<Text> = imports
                .filter(|import| !import.set.is_whole())
                .filter_map(|import| import.set.local(&public))
                .collect();
            if let Some(name) =
                [text.clone(), public].into_iter().chain(renamed).find(|name| self.means(here, name, global))
            {
                return Ok(Access::Name(name));
            }
        }
        let hider = self.env.lookup_text(here, &text);
        if is_in_sight
            && self.env.namespace(self.env.global(hider).namespace).kind != Kind::Program
            && hider != global
        {
            return self.unhide(hider, symbol).map(|()| Access::Name(text));
        }
        match (self.env.namespace(own.namespace).kind, self.env.meaning(global).form()) {
            (Kind::Splice, _) => Err(Obstacle::OutOfSight(symbol).cause()),
            (_, Some(Form::Auxiliary)) if self.qualifies(global) || Flags::of(symbol).has(Flags::LOOSE) => {
                match self.env.meaning(hider).is_own() {
                    true => Err(Obstacle::OutOfSight(symbol).cause()),
                    false => Ok(Access::Name(text)),
                }
            }
            _ if self.qualifies(global) => self.qualified(at, global),
            _ => self.by_import(at, global),
        }
    }

    /// Renames the definition of a `let-syntax` or a module that hides a name from around it.
    fn unhide(&mut self, hider: GlobalId, symbol: &Node) -> Found<()> {
        let own = self.env.global(hider);
        if !own.meaning.is_own()
            || self.env.namespace(own.namespace).exports.contains_key(self.env.text(hider))
        {
            return Err(Obstacle::OutOfSight(symbol).cause());
        }
        if own.printed == Printed::AsSpelled {
            self.env.global_mut(hider).printed =
                Printed::As(self.env.name_after(&"local".into(), &self.env.text(hider).clone()));
        }
        Ok(())
    }

    fn qualified(&mut self, at: Use<'_>, global: GlobalId) -> Found {
        let home = self.env.namespace(self.env.global(global).namespace);
        let (keyword, library, name) = match self.env.global(global).meaning {
            Meaning::Supplied { export, .. } if export.origin == "guile" => {
                ("@", Node::list([word("guile", at.symbol)], at.symbol.span), export.name.into())
            }
            _ => (
                "@@",
                home.name
                    .clone()
                    .unwrap_or_else(|| Node::list([word("guile-user", at.symbol)], at.symbol.span)),
                self.printed(global),
            ),
        };
        let own = self.env.lookup_text(at.here, &keyword.into());
        match self.env.meaning(own) {
            Meaning::Supplied { form: Some(Form::Qualified), .. } => {}
            Meaning::Assumed(_) if at.anchor.import.is_some() => {
                let guile = Node::list([word("guile", at.symbol)], at.symbol.span);
                self.import(at, (&guile, "guile"), &keyword.into(), keyword.into());
            }
            _ => return Err(Obstacle::OutOfSight(at.symbol).cause()),
        }
        Ok(Access::Qualified { keyword: own, library, name })
    }

    /// Imports a global from the nearest library that has it to give.
    fn by_import(&mut self, at: Use<'_>, global: GlobalId) -> Found {
        let (own, text) = (self.env.global(global).clone(), self.env.text(global).clone());
        if let Some((library, key, public)) =
            (!own.meaning.is_own() && !own.name.0.is_alias()).then(|| self.source_of(global)).flatten()
        {
            let local = self.free_name(at.here, &public, own.namespace);
            return Ok(Access::Name(self.import(at, (&library, &key), &public, local)));
        }
        match own.meaning {
            Meaning::Imported(inner) if self.env.namespace(own.namespace).kind == Kind::Program => {
                return self.find(at, inner);
            }
            Meaning::Supplied { export, is_imported: false, .. } if export.origin != "default" => {
                let words: Vec<Node> = export.origin.split(' ').map(|part| word(part, at.symbol)).collect();
                let local = self.free_name(at.here, &text, own.namespace);
                return Ok(Access::Name(self.import(
                    at,
                    (&Node::list(words, at.symbol.span), export.origin),
                    &export.name.into(),
                    local,
                )));
            }
            _ => {}
        }
        let (mut holder, mut name) = (own.namespace, self.printed(global));
        loop {
            let library = self.env.namespace(holder);
            let (library_name, key, parent) = (library.name.clone(), library.key.clone(), library.parent);
            let listed = library
                .exports
                .iter()
                .filter(|(_, inner)| **inner == name)
                .map(|(public, _)| public.clone())
                .min();
            let is_listed = listed.is_some() || library.exports_all;
            let public = match listed {
                _ if library.kind == Kind::Program => return Err(Obstacle::OutOfSight(at.symbol).cause()),
                Some(public) if library_name.is_some() => public,
                _ if library.exports_all => name,
                _ => self.export(holder, global, &name, at.symbol)?,
            };
            let is_in_sight = parent.is_none_or(|parent| self.chain(at.here).any(|outer| outer == parent));
            match (library_name, parent) {
                (Some(library), _) if is_in_sight => {
                    let is_whole = |import: &crate::scheme::expander::environment::Import| {
                        import.set.key == key && import.set.is_whole()
                    };
                    if !is_listed
                        && self.chain(at.here).any(|own| self.env.namespace(own).imports.iter().any(is_whole))
                    {
                        return Ok(Access::Name(public));
                    }
                    // A module is in sight only after its definition.
                    let anchor =
                        Anchor { import: at.anchor.import.filter(|_| parent.is_none()), ..at.anchor };
                    let local =
                        if is_listed { self.free_name(at.here, &public, holder) } else { public.clone() };
                    return Ok(Access::Name(self.import(
                        Use { anchor, ..at },
                        (&library, &key),
                        &public,
                        local,
                    )));
                }
                (None, _) if is_in_sight => return Ok(Access::Name(public)),
                (None, Some(parent)) => (holder, name) = (self.env.outside_splices(parent), public),
                _ => return Err(Obstacle::OutOfSight(at.symbol).cause()),
            }
        }
    }

    /// Has a library export a private name, and gives the public one.
    fn export(&mut self, library: NamespaceId, global: GlobalId, name: &Text, symbol: &Node) -> Found<Text> {
        let own = self.env.namespace(library);
        if !self.env.session.rewrites(own.span.file) {
            return Err(Obstacle::Private(symbol).cause());
        }
        // To export what nothing defines would make the whole library fail.
        if self.env.meaning(global) == Meaning::Unbound && own.unseen.is_none() {
            return Err(Obstacle::OutOfSight(symbol).cause());
        }
        if own.kind == Kind::R6rsLibrary && self.env.global(self.env.origin(global)).is_assigned {
            return Err(Obstacle::Assigned(symbol).cause());
        }
        if own.origin.is_some() {
            self.env.session.state(Fact::Exported(own.span, name.clone()));
            return Ok(self.alias(library, name));
        }
        Ok(self.export_here(library, name))
    }

    fn export_here(&mut self, library: NamespaceId, name: &Text) -> Text {
        let (public, own) = (self.alias(library, name), self.env.namespace(library));
        // Guile 3.0.8 does not take the `rename` of R7RS in an export list, and a module has none.
        let renames = own.kind == Kind::Module
            || (own.kind == Kind::Library && self.env.target.privates == Privates::Renamed);
        let is_it =
            |global: &GlobalId| self.env.global(*global).meaning.is_own() && self.printed(*global) == *name;
        let plain =
            self.env.ids.known(name).and_then(|symbol| own.table.get(&Name(Ident::Plain(symbol))).copied());
        let defined = renames
            .then(|| plain.filter(is_it).or_else(|| own.table.values().copied().find(is_it)))
            .flatten();
        defined
            .into_iter()
            .for_each(|global| self.env.global_mut(global).printed = Printed::As(public.clone()));
        let exports = self.exports.entry(library).or_default();
        if !exports.contains_key(&public) {
            exports.insert(if defined.is_some() { public.clone() } else { name.clone() }, public.clone());
        }
        public
    }

    /// Exports the private names of this session's libraries that expansions in other sessions use.
    pub fn export_what_others_reach(&mut self) {
        for library in (1..self.env.namespaces.len() as u32).rev().map(NamespaceId) {
            let own = self.env.namespace(library);
            if own.origin.is_none() && matches!(own.kind, Kind::Library | Kind::R6rsLibrary | Kind::Module) {
                self.env
                    .session
                    .exported_names(own.span)
                    .iter()
                    .for_each(|name| _ = self.export_here(library, name));
            }
        }
    }

    /// The last word of a library's name and then `name`, which the library and its importers work out alike.
    fn alias(&self, library: NamespaceId, name: &Text) -> Text {
        let (own, session) = (self.env.namespace(library), &self.env.session);
        let mut words = own
            .name
            .iter()
            .flat_map(library_words)
            .map(|word| word.trim_start_matches(':').to_owned())
            .collect::<Vec<_>>();
        let is_telling = words.last().is_some_and(|last| last.starts_with(char::is_alphabetic))
            && !session.knows(Fact::Namesake(own.span.file));
        words.drain(..if is_telling { words.len() - 1 } else { 0 });
        let owner = if words.is_empty() {
            if library == PROGRAM { "program" } else { "module" }.to_owned()
        } else {
            words.join("-")
        };
        let stem = format!("{owner}-{}", symbol_name(session.notation, name));
        let names = (0..).map(|count| {
            spell(session.notation, &if count == 0 { stem.clone() } else { format!("{stem}-{count}") })
        });
        names.into_iter().find(|name| !session.knows(Fact::Spelled(name.clone()))).unwrap_or_default()
    }

    /// `name` itself if nothing in a namespace uses that, and otherwise one after its library.
    fn free_name(&mut self, here: NamespaceId, name: &Text, library: NamespaceId) -> Text {
        let (local, module) = (self.env.lookup_text(here, name), self.env.outside_splices(here));
        let is_idle = match self.env.meaning(local) {
            Meaning::Unbound | Meaning::Assumed(_) => {
                local.0 as usize >= self.used && self.env.namespace(module).unseen.is_none()
            }
            Meaning::Supplied { is_imported: false, .. } => {
                local.0 as usize >= self.used && self.is_closed(here)
            }
            _ => false,
        };
        // A keyword that nothing imports cannot be in use as anything else.
        let is_idle = is_idle
            || matches!(self.env.meaning(local), Meaning::Assumed(_))
                && self.env.namespace(module).unseen.is_none();
        if is_idle { name.clone() } else { self.alias(library, name) }
    }

    /// Adds an import, unless it has been added, and gives the local name.
    fn import(&mut self, at: Use<'_>, (library, key): (&Node, &str), public: &Text, mut local: Text) -> Text {
        let module = self.env.outside_splices(at.here);
        if let Some(known) = self.imported.get(&(module, key.to_owned(), public.clone())) {
            return known.clone();
        }
        while !self.taken.insert((module, local.clone())) {
            local = self.env.name_after(&"other".into(), &local);
        }
        let sets = self.imports.entry(at.anchor.import.unwrap_or(at.anchor.unit)).or_default();
        match sets.iter_mut().find(|(other, _)| other.same_form(library)) {
            Some((_, names)) => names.push((public.clone(), local.clone())),
            None => sets.push((library.clone(), vec![(public.clone(), local.clone())])),
        }
        self.imported.entry((module, key.to_owned(), public.clone())).or_insert(local).clone()
    }
}
