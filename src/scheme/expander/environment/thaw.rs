//! Copies from other sessions' interfaces the namespaces, macros and code that this session uses.
//!
//! A namespace and a mark are known everywhere by the file whose session made them, so what arrives
//! by way of two libraries is still one.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Definition, Environment, Import, Interface, Kind, MacroSlot, Meaning, Printed, Property, Recorded,
    Source, Transformer,
};
use crate::code::{Flags, GlobalId, Note};
use crate::diagnostic::Diagnostic;
use crate::engine::{Macro, MacroKind};
use crate::scheme::expander::hygiene::{Binding, Ident, MacroId, Mark, NamespaceId, Scope};
use crate::source::{FileId, Span};
use crate::syntax::{Node, Origin, Text};

#[derive(Default)]
pub struct Thawed {
    interfaces: FxHashMap<FileId, Option<Arc<Interface>>>,
    /// The files that this session has taken itself, as their expansion leaves a state.
    pub(super) taken: FxHashSet<FileId>,
    namespaces: FxHashMap<(FileId, NamespaceId), NamespaceId>,
    globals: FxHashMap<(FileId, GlobalId), GlobalId>,
    marks: FxHashMap<(FileId, Mark), Mark>,
    aliases: FxHashMap<(FileId, u32), Ident>,
    with_code: FxHashSet<FileId>,
    with_properties: FxHashSet<FileId>,
}

impl Thawed {
    pub(super) fn height(&self) -> u32 {
        self.interfaces.values().flatten().map(|interface| interface.height).max().unwrap_or(0)
    }
}

/// An interface, and the file that it is of.
type From<'a> = (FileId, &'a Interface);

impl Environment {
    /// The interface of a file, unless it has errors or is being expanded.
    pub fn interface(&mut self, file: FileId) -> Option<Arc<Interface>> {
        let session = &self.session;
        self.thawed.interfaces.entry(file).or_insert_with(|| session.library(file)?.downcast().ok()).clone()
    }

    /// Says whether the session has yet to take a file itself.
    pub fn take_itself(&mut self, file: FileId) -> bool {
        self.thawed.taken.insert(file)
    }

    pub(super) fn may_export(&mut self, file: FileId, key: &str, name: &Text) -> Option<bool> {
        let interface = self.interface(file)?;
        let library = interface.tables.namespace(*interface.tables.libraries.get(key)?);
        let is_listed =
            library.exports_all || !library.passes_on.is_empty() || library.exports.contains_key(name);
        (is_listed || !library.exports_unseen).then_some(is_listed)
    }

    pub(super) fn exports_unseen(&mut self, file: FileId, key: &str) -> bool {
        let Some(interface) = self.interface(file) else { return true };
        interface
            .tables
            .libraries
            .get(key)
            .is_none_or(|library| interface.tables.namespace(*library).exports_unseen)
    }

    pub fn thaw_library(&mut self, file: FileId, key: &str) -> Option<NamespaceId> {
        let interface = self.interface(file)?;
        Some(self.thaw_namespace((file, &interface), *interface.tables.libraries.get(key)?))
    }

    fn thaw_namespace(&mut self, from @ (file, interface): From<'_>, there: NamespaceId) -> NamespaceId {
        if let Some(known) = self.thawed.namespaces.get(&(file, there)) {
            return *known;
        }
        let own = interface.tables.namespace(there);
        if let Some((file, there)) = own.origin
            && let Some(other) = self.interface(file)
            && let Some(there) = other.tables.libraries.get(&own.key).or(other
                .tables
                .namespaces
                .get(there.0 as usize)
                .and(Some(&there)))
        {
            return self.thaw_namespace((file, &other), *there);
        }
        let here = self.add_namespace(own.kind, own.name.as_ref(), own.span, None);
        self.thawed.namespaces.insert((file, there), here);
        let parent = own.parent.map(|parent| crate::syntax::deeper(|| self.thaw_namespace(from, parent)));
        let [imports, passes_on] =
            [&own.imports, &own.passes_on].map(|imports| self.thaw_imports(from, imports));
        let copy = self.namespace_mut(here);
        (copy.parent, copy.imports, copy.passes_on, copy.origin) =
            (parent, imports, passes_on, Some((file, there)));
        (copy.exports, copy.exports_all, copy.exports_unseen) =
            (own.exports.clone(), own.exports_all, own.exports_unseen);
        (copy.key, copy.has_default, copy.unseen) = (own.key.clone(), own.has_default, own.unseen.clone());
        // What it imports is looked up anew, unless no import would find it.
        let is_copied = |global: &GlobalId| match interface.tables.global(*global).meaning {
            Meaning::Imported(other) => {
                let home = interface.tables.namespace(interface.tables.global(other).namespace);
                home.kind == Kind::Module && home.origin.is_none()
            }
            meaning => meaning.is_own(),
        };
        let mut defined: Vec<GlobalId> = own.table.values().copied().filter(is_copied).collect();
        defined.sort_unstable();
        for global in defined {
            let copy = self.thaw_own(from, global, here);
            let name = self.global(copy).name;
            self.namespace_mut(here).table.insert(name, copy);
            self.ids.set_defined(name);
        }
        here
    }

    fn thaw_imports(&mut self, from: From<'_>, imports: &[Import]) -> Vec<Import> {
        let thaw = |import: &Import| match import.source {
            Source::Namespace(there) => Import {
                set: import.set.clone(),
                source: Source::Namespace(self.thaw_namespace(from, there)),
            },
            _ => import.clone(),
        };
        imports.iter().map(thaw).collect()
    }

    fn thaw_own(
        &mut self,
        from @ (file, interface): From<'_>,
        there: GlobalId,
        namespace: NamespaceId,
    ) -> GlobalId {
        if let Some(known) = self.thawed.globals.get(&(file, there)) {
            return *known;
        }
        let own = interface.tables.global(there);
        let name = self.thaw_ident(from, own.name.0);
        let name = self.ids.name(name);
        let here = self.add_global(name, namespace, Meaning::Variable);
        self.thawed.globals.insert((file, there), here);
        let meaning = match own.meaning {
            Meaning::Macro(id) => Meaning::Macro(self.frozen(file, id)),
            Meaning::Module(module) => Meaning::Module(self.thaw_namespace(from, module)),
            Meaning::Imported(other) => Meaning::Imported(self.thaw_global(from, other)),
            Meaning::Unread(_) => Meaning::Unbound,
            other => other,
        };
        let is_unprinted =
            own.printed != Printed::AsSpelled && name.0.is_alias() && !self.session.rewrites(file);
        let copy = self.global_mut(here);
        (copy.meaning, copy.is_assigned) = (meaning, own.is_assigned);
        copy.printed = if is_unprinted { Printed::Never } else { own.printed.clone() };
        here
    }

    fn frozen(&mut self, file: FileId, there: MacroId) -> MacroId {
        self.retained += 1;
        self.macros.push(MacroSlot::Frozen(file, there));
        MacroId(self.macros.len() as u32 - 1)
    }

    fn thaw_global(&mut self, from @ (_, interface): From<'_>, there: GlobalId) -> GlobalId {
        let (own, tables) = (interface.tables.global(there), &interface.tables);
        let (home, namespace) = (tables.namespace(own.namespace), self.thaw_namespace(from, own.namespace));
        let is_listed = home.table.get(&own.name) == Some(&there);
        if home.origin.is_none() && (own.meaning.is_own() || !is_listed || own.name.0.is_alias()) {
            return self.thaw_own(from, there, namespace);
        }
        let name = self.thaw_ident(from, own.name.0);
        self.lookup(namespace, self.ids.name(name))
    }

    fn thaw_scope(&mut self, from: From<'_>, scope: Scope) -> Scope {
        let namespace = self.thaw_namespace(from, from.1.tables.scopes.namespace(scope));
        self.namespace(namespace).scope
    }

    fn thaw_ident(&mut self, from @ (file, interface): From<'_>, ident: Ident) -> Ident {
        let index = match ident {
            Ident::Plain(symbol) => return Ident::Plain(self.ids.intern(interface.tables.ids.text(symbol))),
            Ident::Alias(index) => index,
        };
        if let Some(known) = self.thawed.aliases.get(&(file, index)) {
            return *known;
        }
        let alias = interface.tables.ids.alias(index);
        let base = crate::syntax::deeper(|| self.thaw_ident(from, alias.base));
        let mark = alias.mark.map(|mark| {
            let origin = interface.tables.foreign_marks.get(&mark).copied().unwrap_or((file, mark));
            let here = self.thawed.marks.get(&origin).copied().unwrap_or_else(|| self.ids.new_mark());
            self.foreign_marks.insert(here, origin);
            *self.thawed.marks.entry(origin).or_insert(here)
        });
        let home = alias.home.map(|home| self.thaw_scope(from, home));
        let here = self.ids.make(base, mark, home);
        *self.thawed.aliases.entry((file, index)).or_insert(here)
    }

    fn thaw_form(&mut self, from: From<'_>, form: &Node) -> Node {
        let mut form = form.clone();
        self.thaw_in_place(from, &mut form);
        form
    }

    /// The steps that made a node are another session's, so it counts as written.
    fn thaw_in_place(&mut self, from: From<'_>, node: &mut Node) {
        node.origin = Origin::SOURCE;
        let id = match Note::of(node) {
            Note::Alias(index) => self.thaw_ident(from, Ident::Alias(index)).id(),
            Note::Global(global) => Note::Global(self.thaw_global(from, global)).with(Flags::of(node)),
            Note::Definition(global) => {
                Note::Definition(self.thaw_global(from, global)).with(Flags::of(node))
            }
            _ => return node.edit_each(|item| self.thaw_in_place(from, item)),
        };
        node.set_id(id);
    }

    fn frozen_definition(&self, file: FileId, there: MacroId) -> Option<(Arc<Interface>, Arc<Definition>)> {
        let interface = self.thawed.interfaces.get(&file)?.clone()?;
        self.session.rely_on(file);
        let MacroSlot::Ready(definition) = interface.tables.macros.get(there.0 as usize)? else {
            return None;
        };
        Some((interface.clone(), definition.clone()))
    }

    pub(super) fn frozen_macro(&self, file: FileId, there: MacroId) -> Macro {
        let lost = || Macro { name: "".into(), kind: MacroKind::Opaque, definition: Span::NONE };
        self.frozen_definition(file, there).map_or_else(lost, |(_, definition)| definition.of.clone())
    }

    #[cold]
    pub(super) fn thaw_macro(&mut self, id: MacroId, file: FileId, there: MacroId) -> Arc<Definition> {
        let definition = match self.frozen_definition(file, there) {
            Some((interface, own)) => {
                let from = (file, &*interface);
                let transformer = match &own.transformer {
                    Transformer::Rules(rules) => Transformer::Rules(self.thaw_form(from, rules)),
                    Transformer::Code(code) => Transformer::Code(self.thaw_form(from, code)),
                    Transformer::Unhygienic(code, timing) => {
                        Transformer::Unhygienic(self.thaw_form(from, code), *timing)
                    }
                    unknown @ Transformer::Unknown(_) => unknown.clone(),
                };
                let (form, home) = (self.thaw_form(from, &own.form), self.thaw_scope(from, own.home));
                Definition {
                    of: own.of.clone(),
                    form,
                    home,
                    transformer,
                    captured: own.captured.clone(),
                    ..*own
                }
            }
            None => Definition {
                of: self.frozen_macro(file, there),
                form: Node::list([], Span::NONE),
                kind: crate::code::Form::DefineSyntax,
                home: self.namespace(super::PROGRAM).scope,
                transformer: Transformer::Unknown(Diagnostic::warning(
                    "its library is part of a ring of imports",
                )),
                captured: None,
                is_unseen: false,
            },
        };
        let definition = Arc::new(definition);
        self.retained += 1;
        self.macros[id.0 as usize] = MacroSlot::Ready(definition.clone());
        definition
    }

    /// The code of the library that defines a global, the first time that it is asked
    /// for, with a number that is higher than those of the libraries that it uses.
    pub fn thaw_code(&mut self, global: GlobalId) -> Option<(u32, Vec<Recorded>)> {
        let (file, _) = self.namespace(self.global(global).namespace).origin?;
        let is_due = self.global(global).meaning == Meaning::Variable && self.thawed.with_code.insert(file);
        let interface = self.interface(file).filter(|_| is_due)?;
        self.session.rely_on(file);
        self.retained += 1;
        let from = (file, &*interface);
        let thaw = |own: &Recorded| Recorded {
            form: self.thaw_form(from, &own.form),
            stage: own.stage,
            holder: own.holder.map(|holder| self.thaw_global(from, holder)),
        };
        Some((interface.height, interface.code.iter().map(thaw).collect()))
    }

    /// Takes over the top-level properties of every library that has been looked at.
    pub fn thaw_properties(&mut self) {
        let known =
            self.thawed.interfaces.iter().filter(|(file, _)| !self.thawed.with_properties.contains(file));
        let mut due: Vec<_> =
            known.filter_map(|(file, interface)| Some((*file, interface.clone()?))).collect();
        due.sort_by_key(|(_, interface)| interface.height);
        for (file, interface) in due {
            self.thawed.with_properties.insert(file);
            self.session.rely_on(file);
            let (from, tables) = ((file, &*interface), &interface.tables);
            for property in
                tables.properties.iter().filter(|property| tables.scopes.depth(property.scope) == 0)
            {
                let is_own = tables.namespace(tables.scopes.namespace(property.scope)).origin.is_none();
                if let (Binding::Global(holder), Binding::Global(key), true) =
                    (property.holder, property.key, is_own)
                {
                    let [holder, key] =
                        [holder, key].map(|global| Binding::Global(self.thaw_global(from, global)));
                    let (scope, value) =
                        (self.thaw_scope(from, property.scope), self.frozen(file, property.value));
                    self.properties.insert(0, Property { holder, key, scope, value });
                }
            }
        }
    }
}
