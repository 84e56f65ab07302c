//! References that a library's macro puts into another module, which must be able to name them.

use super::exports::respelling;
use super::import_sets::{ImportSet, library_key};
use super::standard;
use crate::diagnostic::Diagnostic;
use crate::engine::Fact;
use crate::scheme::expander::modules::{GlobalId, Meaning, ModuleId, ModuleKind, Modules};
use crate::scheme::expander::scopes::{Note, Symbol};
use crate::scheme::expander::tree::{list_at, respelled, with_gap};
use crate::scheme::expander::{Expander, word};
use crate::syntax::{Node, Text};

/// How a module gets at a binding that it does not import of its own accord.
#[derive(Clone)]
pub struct Access {
    local: Text,
    /// The library to import it from and its name there, unless an import already brings it.
    import: Option<(Node, Text)>,
    /// The library does not export it as it is written.
    is_private: bool,
}

impl Expander {
    /// Prints `node`, which spells `symbol` and means `global` in `library`.
    pub(in crate::scheme::expander) fn reach(
        &mut self,
        node: &Node,
        symbol: Symbol,
        global: GlobalId,
        library: ModuleId,
    ) -> Node {
        let id = Note::Global(global).id();
        let is_unprinted = self.is_running() || !self.is_rewriting();
        if is_unprinted && !self.position.is_previewing {
            self.expose(symbol, None, node.origin);
            return node.with_id(id);
        }
        if let Some(local) = self.name_here(global, library) {
            self.expose(local, None, node.origin);
            return if local == symbol {
                node.with_id(id)
            } else {
                respelled(node, self.scopes.name(local).clone(), id)
            };
        }
        if let Meaning::Macro(definition) = self.modules[global].meaning.clone() {
            self.keep(&definition);
        }
        // A library gets at another's definition through that one's exports, and so can this module.
        let own = &self.modules[global];
        let (library, symbol) = if own.is_external() { (library, symbol) } else { (own.module, own.symbol) };
        let is_hidden = self.modules[library].interface.hidden.contains(&global);
        let name =
            own.generated.clone().filter(|_| is_hidden).unwrap_or_else(|| self.scopes.name(symbol).clone());
        let import = self.modules[self.module()].interface.last_import;
        match import
            .filter(|_| self.modules[library].kind == ModuleKind::Library && !self.position.is_previewing)
        {
            Some(import) => self.reach_by_import(node, name, (global, library), import),
            None => self.qualified(&respelled(node, name, id), library),
        }
    }

    fn reach_by_import(
        &mut self,
        node: &Node,
        name: Text,
        (global, library): (GlobalId, ModuleId),
        import: crate::source::Span,
    ) -> Node {
        let (access, span) = (self.access(library, &name, global), self.modules[library].span);
        if access.is_private && !self.session.rewrites(span.file) {
            let cause = Diagnostic::warning(format!("it needs `{name}`, which its library does not export"))
                .at(node.span, "");
            self.give_up(
                node.origin,
                cause.help("expand the library in the same run, and the name will be exported"),
            );
        } else if self.trial.is_none() {
            let mut needs =
                vec![Fact::Exported(import, "".into()), Fact::Exported(import, self.request(library, &name))];
            if access.is_private {
                needs.extend([Fact::Exported(span, "".into()), Fact::Exported(span, name.clone())]);
                needs.extend((!self.modules[global].is_external()).then(|| respelling(span, &name)));
            }
            needs.into_iter().for_each(|fact| self.session.state(fact));
        }
        self.scopes.known(&access.local).into_iter().for_each(|local| self.expose(local, None, node.origin));
        respelled(node, access.local, Note::Global(global).id())
    }

    /// Guile's `(@@ (module) name)`.
    fn qualified(&mut self, name: &Node, library: ModuleId) -> Node {
        let module = self.modules[library]
            .interface
            .name
            .clone()
            .unwrap_or_else(|| Node::list([word("guile-user", name)], name.span));
        let module = Node::list(
            module.items().iter().map(|part| with_gap(part.clone(), 0)).collect::<Vec<_>>(),
            name.span,
        );
        let keyword = self.operator(&word("@@", name));
        list_at(name, [keyword, module, with_gap(name.clone(), 0)])
    }

    /// A `(@ module name)` or `(@@ module name)` in the source.
    pub(in crate::scheme::expander) fn qualified_reference(
        &mut self,
        form: &Node,
        module: &Node,
        name: &Node,
    ) -> Node {
        let library = self.modules.libraries.get(&library_key(module)).copied().flatten();
        let Some(symbol) = self.symbol_of(name) else { return self.quotation(form) };
        let global = self.global(library.unwrap_or(Modules::PROGRAM), symbol);
        if let (Some(_), Meaning::Macro(definition)) = (library, self.modules[global].meaning.clone()) {
            self.keep(&definition);
        }
        let spelling = self.modules[global].generated.clone().or_else(|| name.as_symbol().cloned());
        let name =
            spelling.map_or_else(|| name.clone(), |text| respelled(name, text, Note::Global(global).id()));
        form.with_items([self.operator(&form.items()[0]), module.clone(), name])
    }

    fn request(&self, library: ModuleId, name: &Text) -> Text {
        Text::new(&[self.modules[library].interface.key.as_bytes(), b" ", name].concat())
    }

    /// A name that already means `global` in the current module, and goes on doing so.
    fn name_here(&mut self, global: GlobalId, library: ModuleId) -> Option<Symbol> {
        let (module, own) = (self.module(), self.modules[global].symbol);
        let imported = self.modules[module].interface.imported_as.get(&global).copied();
        if let Some(local) = imported.filter(|local| self.borrow(*local, global)) {
            return Some(local);
        }
        if !self.modules[global].is_external() {
            return (self.modules[global].module == module).then_some(own);
        }
        if self.may_be_defined_unseen(global) {
            return None;
        }
        let name = self.scopes.name(own).clone();
        let sources = self.sources_of(global);
        let imports = &self.modules[module].interface.externals;
        let imported = |source: &&ImportSet| {
            imports.iter().filter(|set| set.key == source.key).find_map(|set| set.local(&name))
        };
        let is_in_guile = |source: &&ImportSet| {
            standard::is_in_guile_core(&source.key, &name) && self.modules[module].kind != ModuleKind::Library
        };
        let is_free = self.modules[library].kind == ModuleKind::Guile
            && self.is_built_in(own)
            && self.modules[module].kind != ModuleKind::Library;
        let local = match sources.iter().map(imported).collect::<Option<Vec<_>>>() {
            Some(locals) => locals.into_iter().next().unwrap_or(name),
            None if sources.iter().any(is_in_guile)
                || (is_free
                    && !sources.iter().any(|source| standard::exports(&source.key, &name).is_some())) =>
            {
                name
            }
            None => return self.borrow(own, global).then_some(None)?,
        };
        let local = self.scopes.intern(&local);
        self.borrow(local, global).then_some(local)
    }

    fn may_be_defined_unseen(&self, global: GlobalId) -> bool {
        let own = &self.modules[global];
        matches!(own.meaning, Meaning::Free)
            && self.modules[own.module].defines_unseen
            && !self.is_built_in(own.symbol)
    }

    /// The imports that an unread binding may have come from.
    fn sources_of(&self, global: GlobalId) -> Vec<&ImportSet> {
        let (own, name) = (&self.modules[global], self.scopes.name(self.modules[global].symbol));
        let offering =
            self.modules[own.module].interface.externals.iter().filter(|set| set.local(name).is_some());
        let (certain, possible): (Vec<_>, Vec<_>) = offering
            .filter(|set| standard::exports(&set.key, name) != Some(false))
            .partition(|set| standard::exports(&set.key, name).is_some());
        match (certain.last(), self.modules[own.module].kind) {
            (Some(set), _) => vec![set],
            (None, ModuleKind::Guile) if standard::is_in_guile_core("scheme", name) => Vec::new(),
            (None, _) => possible,
        }
    }

    /// Whether `symbol` can stand for `global` here. If the module redefines it later, this pass is repeated.
    fn borrow(&mut self, symbol: Symbol, global: GlobalId) -> bool {
        let module = self.module();
        let present = self.global(module, symbol);
        let (one, other) = (&self.modules[present], &self.modules[global]);
        let is_same =
            present == global || (one.is_external() && other.is_external() && one.symbol == other.symbol);
        self.modules[module].borrowed.insert(symbol);
        if !is_same {
            self.session.state(self.name_is_taken(module, symbol));
        }
        !self.session.knows(self.name_is_taken(module, symbol)) && is_same
    }

    /// Chooses how the current module imports what `name` means in `library`.
    fn access(&mut self, library: ModuleId, name: &Text, global: GlobalId) -> Access {
        let (module, key) = (self.module(), (library, name.clone()));
        if let Some(known) = self.modules[module].interface.accesses.get(&key) {
            return known.clone();
        }
        let own = self.modules[global].symbol;
        let source = match self.sources_of(global)[..] {
            [only] if self.modules[global].is_external() && !self.may_be_defined_unseen(global) => {
                Some(only.library.clone())
            }
            _ => None,
        };
        let interface = &self.modules[library].interface;
        let public = interface
            .exports
            .iter()
            .find(|(inner, _)| self.scopes.name(*inner) == name)
            .map(|(_, public)| *public);
        let library_name =
            interface.name.clone().unwrap_or_else(|| word("", &Node::list([], crate::source::Span::NONE)));
        let access = match (source, public) {
            (Some(source), _) => {
                let local = if self.borrow(own, global) {
                    self.scopes.name(own).clone()
                } else {
                    self.name_after(library, own)
                };
                Access { local, import: Some((source, self.scopes.name(own).clone())), is_private: false }
            }
            (None, Some(public)) => {
                let import = Some((library_name, self.scopes.name(public).clone()));
                Access { local: self.name_after(library, own), import, is_private: false }
            }
            (None, None) => {
                let generated = self.modules[global].generated.clone();
                let is_imported =
                    generated.is_some() && self.modules[module].interface.whole.contains(&library);
                let import =
                    (!is_imported).then(|| (library_name, generated.clone().unwrap_or_else(|| name.clone())));
                Access {
                    import,
                    local: generated.unwrap_or_else(|| self.name_after(library, own)),
                    is_private: true,
                }
            }
        };
        self.modules[module].interface.accesses.entry(key).or_insert(access).clone()
    }

    /// A new name for a global, made of the last word of a library's name and its own.
    pub(super) fn name_after(&mut self, library: ModuleId, symbol: Symbol) -> Text {
        let key = &self.modules[library].interface.key;
        let owner = key.rsplit(' ').find(|word| word.starts_with(char::is_alphabetic)).unwrap_or("library");
        self.generate_global_name(&owner.into(), symbol)
    }

    /// Every name in a library that an expansion could use, sorted.
    pub(super) fn members(&self, library: ModuleId) -> Vec<(Text, GlobalId)> {
        let module = &self.modules[library];
        let named = module.table.iter().map(|(symbol, global)| (self.scopes.name(*symbol).clone(), *global));
        let hidden = module
            .interface
            .hidden
            .iter()
            .filter_map(|global| Some((self.modules[*global].generated.clone()?, *global)));
        let mut members: Vec<_> = named.chain(hidden).collect();
        members.sort();
        members.dedup_by(|one, other| one.0 == other.0);
        members
    }

    /// The import sets to add to `form` for the expansions that come after it.
    pub(super) fn imports_for_expansions(&mut self, form: &Node) -> Vec<Node> {
        if !self.session.knows(Fact::Exported(form.span, "".into())) {
            return Vec::new();
        }
        let mut sets: Vec<(Node, Vec<(Text, Text)>)> = Vec::new();
        for library in self.modules.ids() {
            for (name, global) in self.members(library) {
                let is_needed = self.session.knows(Fact::Exported(form.span, self.request(library, &name)));
                let Some(Access { local, import: Some((source, public)), .. }) =
                    is_needed.then(|| self.access(library, &name, global))
                else {
                    continue;
                };
                match sets.iter_mut().find(|(other, _)| other.same_form(&source)) {
                    Some((_, names)) if names.contains(&(public.clone(), local.clone())) => {}
                    Some((_, names)) if names.iter().all(|(other, _)| *other != public) => {
                        names.push((public, local))
                    }
                    _ => sets.push((source, vec![(public, local)])),
                }
            }
        }
        sets.into_iter().map(|(source, names)| import_set(form, &source, &names)).collect()
    }
}

/// `(rename (only library name ...) (name local) ...)`, as far as it is needed.
fn import_set(place: &Node, library: &Node, names: &[(Text, Text)]) -> Node {
    let (list, word) =
        (|items: Vec<Node>| Node::list(items, place.span), |name: &Text| word(name.clone(), place));
    let library = list(library.items().iter().map(|part| with_gap(part.clone(), 0)).collect());
    let only = list(
        [word(&"only".into()), library]
            .into_iter()
            .chain(names.iter().map(|(public, _)| word(public)))
            .collect(),
    );
    let renamed: Vec<Node> = names
        .iter()
        .filter(|(public, local)| public != local)
        .map(|(public, local)| list(vec![word(public), word(local)]))
        .collect();
    with_gap(
        if renamed.is_empty() { only } else { list([vec![word(&"rename".into()), only], renamed].concat()) },
        1,
    )
}
