//! Finds what a name means at a top level, which is worked out from the imports when it is first used.

use super::{Environment, Import, Kind, Meaning, Source, Unseen};
use crate::code::GlobalId;
use crate::scheme::expander::hygiene::{Ident, Name, NamespaceId};
use crate::scheme::target::Export;
use crate::syntax::{Dialect, Text, deeper};

/// How many libraries may pass a name on, one to the next. Only a ring is longer.
const MOST_HOPS: u32 = 4096;

impl Environment {
    /// The global that a name stands for in a namespace.
    #[inline(always)]
    pub fn lookup(&mut self, namespace: NamespaceId, name: Name) -> GlobalId {
        match self.namespace(namespace).table.get(&name) {
            Some(global) => *global,
            None => self.first_lookup(namespace, name, MOST_HOPS),
        }
    }

    pub fn lookup_text(&mut self, namespace: NamespaceId, text: &Text) -> GlobalId {
        let symbol = self.ids.intern(text);
        self.lookup(namespace, Name(Ident::Plain(symbol)))
    }

    #[cold]
    fn first_lookup(&mut self, mut namespace: NamespaceId, name: Name, hops: u32) -> GlobalId {
        let text = self.ids.text(self.ids.symbol(name.0)).clone();
        loop {
            let _ = self.session.budget.spend(1);
            if let Some(global) = self.namespace(namespace).table.get(&name) {
                return *global;
            }
            let imported = self.imported(namespace, &text, hops);
            match (imported, self.namespace(namespace).parent) {
                (None, Some(parent)) => namespace = parent,
                _ => {
                    let meaning = imported.unwrap_or_else(|| self.unimported(namespace, &text));
                    let known = self.namespace(namespace).table.get(&name).copied();
                    return known.unwrap_or_else(|| self.enter_global(name, namespace, meaning));
                }
            }
        }
    }

    /// The latest import that has a name gives its meaning. One that only passes on what every
    /// program has does not hide another.
    fn imported(&mut self, namespace: NamespaceId, text: &Text, hops: u32) -> Option<Meaning> {
        let mut weak = None;
        for index in (0..self.namespace(namespace).imports.len()).rev() {
            let import = &self.namespace(namespace).imports[index];
            let Some(original) = import.set.original(text) else { continue };
            let import = import.clone();
            match self.exported(&import, &original, hops) {
                Some(meaning) if self.is_standard(meaning) => weak = weak.or(Some(meaning)),
                Some(meaning) => return Some(meaning),
                None => {}
            }
        }
        weak
    }

    fn is_standard(&self, meaning: Meaning) -> bool {
        let meaning = if let Meaning::Imported(global) = meaning { self.meaning(global) } else { meaning };
        let default = || self.target.default_library().map(|library| library.key);
        matches!(meaning, Meaning::Supplied { export, .. } if Some(export.origin) == default())
    }

    /// What a library exports under a name.
    pub fn exported(&mut self, import: &Import, name: &Text, hops: u32) -> Option<Meaning> {
        let unread = |this: &mut Environment| {
            let usual = this
                .target
                .usual_form(name)
                .filter(|form| !form.is_declaration() || form.defines_variables());
            let meaning = usual.map_or_else(|| Meaning::Unread(this.ids.intern(name)), Meaning::Assumed);
            import.set.is_selective().then_some(meaning)
        };
        match import.source {
            Source::Supplied(library) if library.is_listed => {
                Some(self.supplied(library.export(name)?, true))
            }
            Source::Supplied(_) | Source::Unread => unread(self),
            Source::Namespace(namespace) => self.exported_by(namespace, name, hops),
            Source::File(file) => match self.may_export(file, &import.set.key, name) {
                Some(true) => self
                    .thaw_library(file, &import.set.key)
                    .and_then(|library| self.exported_by(library, name, hops)),
                Some(false) => None,
                None => unread(self),
            },
        }
    }

    fn exported_by(&mut self, library: NamespaceId, name: &Text, hops: u32) -> Option<Meaning> {
        let (hops, own) = (hops.checked_sub(1)?, self.namespace(library));
        let inner = own.exports.get(name).or(own.exports_all.then_some(name)).cloned();
        let Some(inner) = inner else {
            let passed_on = own.passes_on.clone();
            return passed_on.iter().find_map(|import| deeper(|| self.exported(import, name, hops / 2)));
        };
        let inner = Name(Ident::Plain(self.ids.intern(&inner)));
        let global = deeper(|| self.first_lookup(library, inner, hops));
        let own = self.namespace(library);
        (own.exports.contains_key(name) || self.global(global).meaning.is_own())
            .then_some(Meaning::Imported(global))
    }

    fn supplied(&self, export: &'static Export, is_imported: bool) -> Meaning {
        Meaning::Supplied { export, form: self.target.form(export), is_imported }
    }

    fn unimported(&mut self, namespace: NamespaceId, text: &Text) -> Meaning {
        let default = self.target.default_library().filter(|_| self.namespace(namespace).has_default);
        if let Some(export) = default.and_then(|library| library.export(text)) {
            return self.supplied(export, false);
        }
        let is_spelled_alike =
            |this: &mut Environment| this.dialect == Dialect::Classic || !this.is_defined_in_text(text);
        self.target
            .usual_form(text)
            .filter(|_| is_spelled_alike(self))
            .map_or(Meaning::Unbound, Meaning::Assumed)
    }

    /// Adds an import, and looks again at the names that were used before it.
    pub fn import(&mut self, namespace: NamespaceId, import: Import) {
        self.epoch += 1;
        let unseen = match import.source {
            Source::Supplied(library) => !library.is_listed,
            Source::Unread => true,
            Source::Namespace(library) => self.namespace(library).exports_unseen,
            Source::File(file) => !import.set.is_selective() && self.exports_unseen(file, &import.set.key),
        };
        let own = self.namespace_mut(namespace);
        own.unseen = own.unseen.take().or(unseen.then(|| Unseen::Library(import.set.key.clone())));
        own.imports.push(import.clone());
        let replaces = self.target.imports_replace && self.namespace(namespace).kind == Kind::Program;
        let table = self.namespace(namespace).table.values().copied();
        let mut used: Vec<GlobalId> =
            table.filter(|global| !self.global(*global).name.0.is_alias()).collect();
        let _ = self.session.budget.spend(used.len() as u64 / 4);
        used.sort_unstable();
        for global in used {
            let (name, old) = (self.global(global).name, self.global(global).meaning);
            let original = import.set.original(self.text(global)).filter(|_| replaces || !old.is_own());
            let Some(new) = original.and_then(|original| self.exported(&import, &original, MOST_HOPS)) else {
                continue;
            };
            let (is_ring, form) = match new {
                Meaning::Imported(other) => (self.origin(other) == global, self.meaning(other).form()),
                _ => (false, new.form()),
            };
            let is_weaker = self.is_standard(new) && matches!(old, Meaning::Imported(_)) && !replaces;
            match self.dialect != Dialect::Ol && !old.is_own() && form == self.meaning(global).form() {
                _ if is_ring || is_weaker => {}
                true => self.global_mut(global).meaning = new,
                false => _ = self.enter_global(name, namespace, new),
            }
        }
    }

    /// What one import brings under a name, as a global of its own.
    pub fn import_apart(
        &mut self,
        import: &Import,
        original: &Text,
        name: Name,
        namespace: NamespaceId,
    ) -> Option<GlobalId> {
        let meaning = self.exported(import, original, MOST_HOPS)?;
        Some(self.add_global(name, namespace, meaning))
    }

    /// The names that an import's library exports, as far as they are known.
    pub fn export_names(&mut self, import: &Import) -> Vec<Text> {
        let library = match import.source {
            Source::Supplied(library) => return library.exports().map(|export| export.name.into()).collect(),
            Source::Namespace(library) => Some(library),
            Source::File(file) => self.thaw_library(file, &import.set.key),
            Source::Unread => None,
        };
        let mut names: Vec<Text> =
            library.iter().flat_map(|library| self.namespace(*library).exports.keys().cloned()).collect();
        names.sort();
        names
    }
}
