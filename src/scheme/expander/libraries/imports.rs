//! `import` and `use-modules`: finds libraries, and brings their names into a module.

use std::path::PathBuf;

use super::import_sets::{ImportSet, without};
use super::standard;
use crate::diagnostic::Diagnostic;
use crate::engine::{LoadKind, Stop};
use crate::scheme::expander::body::Context;
use crate::scheme::expander::forms::Form;
use crate::scheme::expander::modules::{Global, GlobalId, Meaning, ModuleId, Modules};
use crate::scheme::expander::scopes::Symbol;
use crate::scheme::expander::tree::symbols;
use crate::scheme::expander::{Expanded, Expander};
use crate::syntax::{Dialect, Node, Text};

/// The files that may hold a library.
pub fn library_paths(name: &Node) -> Vec<PathBuf> {
    let parts: Vec<_> = name.items().iter().filter_map(Node::spelling).map(Text::lossy).collect();
    ["sld", "scm", "sls", "ss", "ol"]
        .iter()
        .map(|extension| format!("{}.{extension}", parts.join("/")).into())
        .collect()
}

impl Expander {
    pub(super) fn import(&mut self, kind: Form, form: &Node) -> Expanded {
        let mut items = form.items().to_vec();
        for set in &mut items[1..] {
            *set = self.import_set(kind, set)?;
        }
        if kind == Form::Import {
            let module = self.module();
            self.modules[module].interface.last_import = Some(form.span);
            items.extend(self.imports_for_expansions(form));
        }
        // A set that stripping has emptied is needed only to have its library loaded.
        for index in (1..form.items().len()).rev() {
            let set = ImportSet::parse(&items[index]);
            let is_repeated =
                || items[1..].iter().filter(|other| ImportSet::parse(other).key == set.key).count() > 1;
            if set.is_empty() && !items[index].same_form(&form.items()[index]) && is_repeated() {
                let gap = items.remove(index).gap;
                items.get_mut(index).filter(|_| index == 1).into_iter().for_each(|first| first.gap = gap);
            }
        }
        Ok(form.with_items(items))
    }

    /// Imports one set, and gives it back without the macros that are stripped.
    pub(super) fn import_set(&mut self, kind: Form, written: &Node) -> Expanded {
        let (set, module) = (ImportSet::parse(written), self.module());
        let Some(library) = self.library(&set, kind)? else {
            self.import_unread(set);
            return Ok(written.clone());
        };
        let mut gone = Vec::new();
        for (own, public) in self.modules[library].interface.exports.clone() {
            let (global, public) = (self.global(library, own), self.scopes.name(public).clone());
            let local = set.local(&public);
            if let Some(symbol) = local.as_ref().map(|local| self.scopes.intern(local)) {
                self.import_binding(symbol, global);
            }
            let is_listed = |entry: &&Node| {
                entry.as_symbol().is_some_and(|name| *name == public || Some(name) == local.as_ref())
            };
            if let Meaning::Macro(definition) = self.modules[global].meaning.clone()
                && self.session.settings.strip
                && symbols(written).iter().any(is_listed)
                && self.drops_entry(&definition)
            {
                gone.push(public);
            }
        }
        self.modules[module].interface.whole.extend(set.is_whole().then_some(library));
        // What it passes on from its own imports may be syntax.
        let passes_on = self.modules[library].interface.exports.clone().into_iter().any(|(own, _)| {
            let global = self.global(library, own);
            matches!(self.modules[global].meaning, Meaning::Free) && !self.is_built_in(own)
        });
        self.modules[module].is_uncertain |= passes_on;
        Ok(if gone.is_empty() { written.clone() } else { without(written, &mut gone) })
    }

    fn import_binding(&mut self, symbol: Symbol, global: GlobalId) {
        let module = self.module();
        self.epoch += 1;
        if self.modules[module].table.get(&symbol) != Some(&global) {
            self.rebind(module, symbol, global);
        }
        self.modules[module].interface.imported_as.entry(global).or_insert(symbol);
    }

    fn import_unread(&mut self, set: ImportSet) {
        let module = self.module();
        self.modules[module].is_uncertain |= !standard::is_understood(self.dialect, &set.key);
        // A name that was taken for something else before is looked up again.
        let is_stale = |(symbol, global): (&_, &_)| {
            let (name, global): (&Text, &Global) = (self.scopes.name(*symbol), &self.modules[*global]);
            let is_changed =
                set.original(name).is_some_and(|original| original != *name || name.starts_with(b"match"));
            (matches!(global.meaning, Meaning::Free) && is_changed).then_some(*symbol)
        };
        let stale: Vec<_> = self.modules[module].table.iter().filter_map(is_stale).collect();
        stale.iter().for_each(|symbol| _ = self.modules[module].table.remove(symbol));
        self.modules[module].interface.externals.push(set);
    }

    /// The library that a set names, read from its file if it is not known yet.
    fn library(&mut self, set: &ImportSet, kind: Form) -> Result<Option<ModuleId>, Stop> {
        if let Some(known) = self.modules.libraries.get(&set.key) {
            return Ok(*known);
        }
        self.modules.libraries.insert(set.key.clone(), None);
        if standard::needs_no_file(self.dialect, &set.key) || set.key.is_empty() {
            return Ok(None);
        }
        if let Some(load) =
            self.find_file(&library_paths(&set.library), LoadKind::Import, set.library.span)?
        {
            let collected = self.position.collected.take();
            let taken =
                self.aside(self.modules[Modules::PROGRAM].scope, |this| this.take_file(load, Context::Top));
            self.position.collected = collected;
            taken?;
        }
        let found = self.modules.libraries.get(&set.key).copied().flatten();
        if found.is_none() && !standard::is_supplied(self.dialect, &set.key) {
            self.note_missing_library(set, kind)?;
        }
        Ok(found)
    }

    fn note_missing_library(&mut self, set: &ImportSet, kind: Form) -> Result<(), Stop> {
        let what = if kind == Form::UseModules { "module" } else { "library" };
        let missing = format!("the {what} `{}` was not found", self.excerpt(&set.library));
        let explained = |diagnostic: Diagnostic| {
            diagnostic.at(set.library.span, "").help("name the folder that holds it with `-I`")
        };
        if !self.is_running() {
            self.session.report(explained(Diagnostic::note(
                missing + ", so any macros that it has are not expanded",
            )));
        } else if self.dialect != Dialect::Ol && !set.key.starts_with("srfi ") {
            return Err(Stop::Uncaught(explained(Diagnostic::error(missing))));
        }
        Ok(())
    }
}
