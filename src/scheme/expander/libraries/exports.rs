//! Export lists: what they name, what `--strip` takes out of them, and what expansions add.

use std::rc::Rc;

use super::import_sets::library_key;
use crate::engine::{Fact, Macro, MacroKind, Mention, Stop};
use crate::scheme::expander::forms::Form;
use crate::scheme::expander::macros::Definition;
use crate::scheme::expander::modules::{Meaning, ModuleId, ModuleKind};
use crate::scheme::expander::scopes::Symbol;
use crate::scheme::expander::tree::with_gap;
use crate::scheme::expander::{Expander, word};
use crate::source::Span;
use crate::syntax::{Dialect, Node, Text};

/// The own and public names in one entry: `a`, `(rename a b)`, `(rename (a b) ...)` or Guile's `(a . b)`.
fn names_of(entry: &Node) -> Vec<(&Node, &Node)> {
    match entry.items() {
        [] => vec![(entry, entry)],
        [keyword, own, public] if keyword.is_symbol("rename") && own.height() == 0 => vec![(own, public)],
        [keyword, pairs @ ..] if keyword.is_symbol("rename") => {
            pairs.iter().filter(|pair| pair.height() == 1).flat_map(names_of).collect()
        }
        [own, public] if public.height() == 0 => vec![(own, public)],
        _ => Vec::new(),
    }
}

impl Expander {
    pub(in crate::scheme::expander) fn export_name(&mut self, name: &Node) {
        let (module, symbol) = (self.module(), self.symbol_of(name));
        self.modules[module].interface.exports.extend(symbol.zip(symbol));
    }

    pub(super) fn add_exports(&mut self, entries: &[Node]) -> Result<(), Stop> {
        let module = self.module();
        for entry in entries {
            // Ol's `(exports (library))` passes on all that another library exports.
            if let [keyword, library] = entry.items()
                && keyword.is_symbol("exports")
                && self.dialect == Dialect::Ol
            {
                self.import_set(Form::Import, library)?;
                let library = self.modules.libraries.get(&library_key(library)).copied().flatten();
                let passed_on = library
                    .map(|library| self.modules[library].interface.exports.clone())
                    .unwrap_or_default();
                self.modules[module]
                    .interface
                    .exports
                    .extend(passed_on.into_iter().map(|(_, public)| (public, public)));
            }
            for (own, public) in names_of(entry) {
                let names = self.symbol_of(own).zip(self.symbol_of(public));
                self.modules[module].interface.exports.extend(names);
            }
        }
        Ok(())
    }

    pub(in crate::scheme::expander) fn print_exports(&mut self, form: &Node) -> Node {
        self.without_stripped(form, 1)
    }

    /// A list of entries from the item `first` on, without those of the macros that are stripped.
    pub(super) fn without_stripped(&mut self, list: &Node, first: usize) -> Node {
        let mut items = list.items()[..first].to_vec();
        let mut gap = 0;
        for entry in &list.items()[first..] {
            let is_several = entry.head().is_some_and(|head| head == "rename") && entry.height() > 1;
            let kept = match names_of(entry)[..] {
                _ if is_several => {
                    Some(self.without_stripped(entry, 1)).filter(|rest| rest.items().len() > 1)
                }
                [(own, _)] if self.is_stripped_export(own) => None,
                _ => Some(entry.clone()),
            };
            gap = if items.len() > first { gap.max(entry.gap) } else { list.items()[first].gap };
            items.extend(kept.map(|entry| with_gap(entry, std::mem::take(&mut gap))));
        }
        if list.height() == 0 { list.clone() } else { list.with_items(items) }
    }

    fn is_stripped_export(&mut self, name: &Node) -> bool {
        let Some(symbol) = self.symbol_of(name) else { return false };
        let global = self.global(self.module(), symbol);
        match self.modules[global].meaning.clone() {
            Meaning::Macro(definition) => self.is_stripped_macro(&definition, name),
            Meaning::Free => {
                // The list comes before the definition, in this file or in another.
                let outline = self.outline();
                let definition = outline
                    .definitions
                    .get(&symbol)
                    .and_then(|forms| forms.last())
                    .filter(|(_, is_macro)| *is_macro);
                let of = definition.map(|(form, _)| self.macro_named(name, MacroKind::Rules, form));
                let is_gone = of.is_some_and(|of: Macro| self.is_rewriting() && self.session.strips(&of));
                let module = self.module();
                self.modules[module].interface.listed_early.push((symbol, name.span, is_gone));
                is_gone
            }
            _ => false,
        }
    }

    fn is_stripped_macro(&mut self, definition: &Rc<Definition>, entry: &Node) -> bool {
        self.mention(definition, entry.span, Mention::Export);
        self.drops_entry(definition)
    }

    /// A macro stays if an export list that is already printed still names it.
    pub(in crate::scheme::expander) fn notice_early_export(
        &mut self,
        name: &Node,
        definition: &Rc<Definition>,
    ) {
        let symbol = self.symbol_of(name);
        let module = &self.modules[self.module()];
        let listed = module.interface.listed_early.iter().find(|(listed, ..)| Some(*listed) == symbol);
        if let Some(&(_, at, is_gone)) = listed {
            // Guile lets a module export a name that it never defines.
            if !is_gone && module.kind != ModuleKind::Guile {
                self.keep(definition);
            }
            self.mention(definition, at, Mention::Export);
        }
    }

    /// Adds to a library's declarations, from `start` on, the private names that expansions elsewhere use.
    pub(super) fn export_what_is_reached(&mut self, library: ModuleId, start: usize) {
        let span = self.modules[library].span;
        if !self.session.knows(Fact::Exported(span, "".into())) {
            return;
        }
        let place = self.items[start].clone();
        let reached = self
            .members(library)
            .into_iter()
            .filter(|(name, _)| self.session.knows(Fact::Exported(span, name.clone())));
        let entries: Vec<Node> = reached
            .map(|(name, global)| word(self.modules[global].generated.clone().unwrap_or(name), &place))
            .collect();
        let is_export = |item: &&mut Node| item.head().is_some_and(|head| head == "export");
        match self.items[start..].iter_mut().find(is_export) {
            Some(exports) => *exports = exports.with_items([exports.items(), &entries].concat()),
            None => self.items.insert(
                start + 2,
                with_gap(Node::list([vec![word("export", &place)], entries].concat(), span), 1),
            ),
        }
    }

    /// The name that a private definition gets because it is exported. The definition itself is
    /// renamed, since Guile 3.0.8 does not take the `rename` of R7RS in an export list.
    pub(in crate::scheme::expander) fn exported_name(
        &mut self,
        library: ModuleId,
        symbol: Symbol,
    ) -> Option<Text> {
        let module = &self.modules[library];
        if module.kind != ModuleKind::Library || !self.session.knows(Fact::Exported(module.span, "".into())) {
            return None;
        }
        let known = module.interface.respelled.get(&symbol).cloned();
        let is_respelled = self.session.knows(respelling(module.span, self.scopes.name(symbol)));
        let name = known.or_else(|| is_respelled.then(|| self.name_after(library, symbol)))?;
        Some(self.modules[library].interface.respelled.entry(symbol).or_insert(name).clone())
    }
}

/// The library at `span` must define `name` under a name that clashes with nothing.
pub fn respelling(span: Span, name: &Text) -> Fact {
    Fact::Exported(span, Text::new(&[b"respelled ", name.bytes()].concat()))
}
