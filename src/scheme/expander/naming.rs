//! Keeps hygiene true of the printed text: finds the variables whose names clash, and renames them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Expander;
use super::leftover::Obstacle;
use super::scopes::{Ident, LocalId, Note, Symbol};
use super::tree::{respelled, rewrite, rewrite_in_place, symbols};
use crate::engine::Fact;
use crate::source::Span;
use crate::syntax::scheme::{spell_symbol, symbol_name};
use crate::syntax::{Node, Origin, Text};

impl Expander {
    /// Binds an identifier in the current scope, or gives the binding that it already has there.
    pub(super) fn bind(&mut self, ident: Ident, origin: Origin) -> LocalId {
        if let Some(local) = self.scopes.bound_in(ident, self.scope) {
            return local;
        }
        let local = self.scopes.bind(ident, self.scope, origin);
        let symbol = self.scopes[local].symbol;
        if let Some(trial) = &mut self.trial {
            trial.bound.insert(ident);
        }
        let innermost = self.scopes.namesakes(symbol).last().copied();
        let twin =
            innermost.filter(|other| self.scopes[*other].scope == self.scope && !self.is_renamed(*other));
        if self.scopes.is_gensym(symbol) || (twin.is_some() && self.scopes[local].is_introduced()) {
            self.rename(local, origin);
            return local;
        }
        twin.into_iter().for_each(|twin| self.rename(twin, origin));
        self.scopes.namesakes(symbol).push(local);
        local
    }

    /// Binds a symbol node and marks it. Anything else is left as it is.
    pub(super) fn mark_binder(&mut self, name: &mut Node) {
        if let Some(ident) = self.scopes.ident(name) {
            name.set_id(Note::Local(self.bind(ident, name.origin)).id());
        }
    }

    pub(super) fn binder(&mut self, name: &Node) -> Node {
        let mut name = name.clone();
        self.mark_binder(&mut name);
        name
    }

    fn is_renamed(&self, local: LocalId) -> bool {
        self.scopes[local].renamed_for.is_some()
    }

    fn rename(&mut self, local: LocalId, origin: Origin) {
        let origin = if self.scopes[local].is_introduced() { self.scopes[local].origin } else { origin };
        self.scopes[local].renamed_for.get_or_insert(origin);
        self.has_renames = true;
        // The binder of such a variable may not be in the text at all.
        if self.scopes[local].pinned {
            self.give_up_for(origin, Obstacle::PinnedName);
        }
    }

    /// Renames what would capture a reference to `target`, or to a global, printed as `symbol`.
    #[inline(always)]
    pub(super) fn expose(&mut self, symbol: Symbol, target: Option<LocalId>, origin: Origin) {
        if self.scopes.namesakes(symbol).last().is_some_and(|nearest| Some(*nearest) != target) {
            self.rename_nearer(symbol, target, origin);
        }
    }

    /// Each variable that is passed over leaves the list, so the work is linear in the clashes.
    fn rename_nearer(&mut self, symbol: Symbol, target: Option<LocalId>, origin: Origin) {
        while let Some(&nearer) = self.scopes.namesakes(symbol).last() {
            let settled = target.is_some_and(|target| target == nearer || self.is_renamed(target));
            if settled || self.trial.is_some() || self.scopes[nearer].scope < self.scopes.floor(self.scope) {
                return;
            }
            // The user's own names are the last to change.
            let worth = |local: LocalId| (self.scopes[local].pinned, !self.scopes[local].is_introduced());
            match target.filter(|target| !self.is_renamed(nearer) && worth(*target) < worth(nearer)) {
                Some(target) => return self.rename(target, origin),
                None => self.rename(nearer, origin),
            }
            self.scopes.namesakes(symbol).pop();
        }
    }

    /// Gives the renamed variables of one top-level form their names, numbered as they appear.
    pub(super) fn name_variables(&mut self, mut form: Node) -> Node {
        if !self.has_renames {
            return form;
        }
        let mut taken = self.numbered_names(&form);
        let mut counts: FxHashMap<Text, u32> = FxHashMap::default();
        rewrite_in_place(&mut form, &mut |node| {
            let (Note::Local(local) | Note::LocalMacro(local)) = Note::of(node) else { return None };
            let reason = self.scopes[local].renamed_for?;
            if self.scopes[local].new_name.is_none() {
                let stem = self.scopes.name(self.scopes[local].symbol).clone();
                let count = counts.entry(stem.clone()).or_default();
                self.scopes[local].new_name = std::iter::from_fn(|| {
                    *count += 1;
                    Some(self.spell(&format!("{}-{count}", symbol_name(self.dialect, &stem))))
                })
                .find(|name| taken.insert(name.clone()));
                if self.scopes[local].pinned {
                    self.give_up_for(reason, Obstacle::PinnedName);
                }
            }
            Some(respelled(node, self.scopes[local].new_name.clone()?, Note::of(node).id()))
        });
        form
    }

    /// Keeps the variables of a part of a form apart for the evaluator, and leaves their naming to the form.
    pub(super) fn named_apart(&self, part: &Node) -> Node {
        let renamed = rewrite(part, &mut |node| match Note::of(node) {
            note @ Note::Local(local) if self.is_renamed(local) => {
                Some(respelled(node, format!("local@{}", note.id()).as_str().into(), 0))
            }
            _ => None,
        });
        renamed.unwrap_or_else(|| part.clone())
    }

    /// The names in a form that a generated name could equal.
    fn numbered_names(&mut self, form: &Node) -> FxHashSet<Text> {
        let numbered = symbols(form).into_iter().filter_map(Node::as_symbol).filter(|text| {
            text.last().is_some_and(|last| last.is_ascii_digit() || matches!(last, b'|' | b'#'))
        });
        numbered.map(|text| self.usual_spelling(text)).collect()
    }

    fn usual_spelling(&self, text: &Text) -> Text {
        self.spell(&symbol_name(self.dialect, text))
    }

    pub(super) fn spell(&self, name: &str) -> Text {
        let name =
            if self.dialect == crate::syntax::Dialect::Classic { &name.to_ascii_lowercase() } else { name };
        Text::from(&*spell_symbol(self.dialect, name))
    }

    /// A top-level name that nothing else in the run spells: `owner-name`, numbered only if that is taken.
    ///
    /// It comes from its owner rather than from a counter, so other forms do not change it.
    pub(super) fn generate_global_name(&mut self, owner: &Text, symbol: Symbol) -> Text {
        let name = symbol_name(self.dialect, self.scopes.name(symbol));
        let stem = format!("{}-{name}", symbol_name(self.dialect, owner));
        loop {
            let count = self.generated_counts.entry(stem.clone()).or_default();
            let candidate = if *count == 0 { stem.clone() } else { format!("{stem}-{count}") };
            *count += 1;
            let candidate = self.spell(&candidate);
            let is_spelled = Fact::Renamed(Span::NONE, candidate.clone());
            if self.scopes.known(&candidate).is_some() {
                self.session.state(is_spelled);
            } else if self.scopes.generated.insert(candidate.clone()) && !self.session.knows(is_spelled) {
                return candidate;
            }
        }
    }

    /// Has the input expanded again if it went on to use a name that was generated.
    pub(super) fn state_collisions(&mut self) {
        for name in self.scopes.collisions.drain(..) {
            self.session.state(Fact::Renamed(Span::NONE, name));
        }
    }
}
