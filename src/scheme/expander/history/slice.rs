//! Finds the earlier forms that the values of some globals depend on.

use std::cell::Cell;
use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::History;
use super::entry::{Entry, Work};
use crate::scheme::expander::modules::GlobalId;
use crate::scheme::expander::scopes::Note;

#[derive(Default)]
pub struct Slice {
    /// The globals that the code can reach.
    pub globals: BTreeSet<GlobalId>,
    /// Those that it may change.
    pub written: Vec<GlobalId>,
    pub(super) entries: BTreeSet<usize>,
    /// For each global, the entries that may have changed its value.
    pub(super) writers: FxHashMap<GlobalId, Vec<usize>>,
    /// The globals through which a later form could change one of those values.
    carriers: FxHashSet<GlobalId>,
    /// How many entries it is known to account for.
    checked: Cell<usize>,
}

impl History {
    pub(super) fn slice(&self, code: &Entry) -> Slice {
        let mut slice = Slice { checked: Cell::new(self.entries.len()), ..Slice::default() };
        let mut pending = code.mentions.clone();
        while let Some(global) = pending.pop() {
            let Some(uses) = slice.globals.insert(global).then(|| self.uses.get(&global)).flatten() else {
                continue;
            };
            let writers = self.writers_of(global, &mut slice.carriers);
            for &index in uses.definitions.iter().chain(&writers) {
                if slice.entries.insert(index) {
                    pending.extend(&self.entries[index].mentions);
                }
            }
            slice.writers.insert(global, writers);
        }
        slice.written = self.written_by(code);
        slice
    }

    /// What calling `code` may change, itself or through the procedures that it reaches.
    fn written_by(&self, code: &Entry) -> Vec<GlobalId> {
        let (mut written, mut seen, mut pending) = (BTreeSet::new(), FxHashSet::default(), vec![code]);
        while let Some(entry) = pending.pop() {
            written.extend(
                entry.assigns.iter().chain(entry.mutates.iter().filter(|global| self.holds_data(**global))),
            );
            for global in entry.mentions.iter().filter(|global| seen.insert(**global)) {
                let definitions = self
                    .uses
                    .get(global)
                    .into_iter()
                    .flat_map(|uses| &uses.definitions)
                    .map(|index| &self.entries[*index]);
                pending.extend(definitions.filter(|definition| definition.work == Work::Procedures));
                written.extend(self.is_closure(*global).then_some(*global));
            }
        }
        written.into_iter().collect()
    }

    /// Whether a global may hold a procedure with a state of its own.
    fn is_closure(&self, global: GlobalId) -> bool {
        let may_be_closure =
            |entry: &Entry| entry.work == Work::Anything && (entry.changes.locals || entry.changes.objects);
        let is_called = |entry: &Entry| {
            let mut is_called = false;
            entry.form.walk(&mut |part| {
                is_called |=
                    part.items().first().is_some_and(|operator| Note::of(operator) == Note::Global(global));
                !is_called
            });
            is_called
        };
        self.uses.get(&global).is_some_and(|uses| {
            uses.definitions.iter().any(|index| may_be_closure(&self.entries[*index]))
                && (uses.changes.locals || uses.mentions.iter().any(|index| is_called(&self.entries[*index])))
        })
    }

    /// The entries that assign a global or may change the object in it, also by calling what does.
    fn writers_of(&self, global: GlobalId, carriers: &mut FxHashSet<GlobalId>) -> Vec<usize> {
        let uses = &self.uses[&global];
        let mut pending: Vec<(usize, bool)> = uses.assignments.iter().map(|index| (*index, true)).collect();
        let is_object = uses.definitions.iter().any(|index| self.entries[*index].work == Work::Anything);
        if is_object || !pending.is_empty() {
            let is_closure = self.is_closure(global);
            pending.extend(
                uses.mentions
                    .iter()
                    .filter(|index| !uses.definitions.contains(index))
                    .map(|index| (*index, is_closure)),
            );
            carriers.insert(global);
        }
        let (mut seen, mut writers) = (FxHashSet::default(), BTreeSet::new());
        while let Some((index, writes)) = pending.pop() {
            let entry = &self.entries[index];
            let writes = writes || entry.changes.objects;
            if !seen.insert((index, writes)) {
                continue;
            }
            writers.extend((writes && entry.work != Work::Procedures).then_some(index));
            for defined in entry.defines.iter().filter(|defined| **defined != global) {
                carriers.insert(*defined);
                pending.extend(self.uses[defined].mentions.iter().map(|index| (*index, writes)));
            }
        }
        writers.into_iter().collect()
    }

    /// Whether no entry since a slice was made bears on it.
    pub(super) fn still_holds(&self, slice: &Slice) -> bool {
        let bears = |entry: &Entry| {
            entry.defines.iter().chain(&entry.assigns).any(|global| slice.globals.contains(global))
                || entry.mentions.iter().any(|global| slice.carriers.contains(global))
        };
        let holds = !self.entries[slice.checked.get()..].iter().any(bears);
        if holds {
            slice.checked.set(self.entries.len());
        }
        holds
    }

    /// Whether an entry has yet to run although a later one has already replaced a value.
    pub(super) fn has_run_ahead(&self, slice: &Slice) -> bool {
        let is_due = |index: &&usize| {
            self.entries[**index].outcome.is_none() && self.entries[**index].work != Work::Procedures
        };
        let Some(first_due) = slice.entries.iter().find(is_due) else { return false };
        slice.globals.iter().any(|global| {
            let redefinitions =
                self.uses.get(global).into_iter().flat_map(|uses| uses.definitions.iter().skip(1));
            let mut replacing = redefinitions.chain(slice.writers.get(global).into_iter().flatten());
            replacing.any(|index| index > first_due && self.entries[*index].outcome.is_some())
        })
    }

    /// Whether anything that the program runs can reach a global.
    pub(super) fn is_read_by_program(&self, global: GlobalId) -> bool {
        let (mut pending, mut seen) = (vec![global], FxHashSet::default());
        while let Some(carrier) = pending.pop() {
            for entry in self
                .uses
                .get(&carrier)
                .into_iter()
                .flat_map(|uses| &uses.mentions)
                .map(|index| &self.entries[*index])
            {
                if entry.work == Work::Procedures {
                    pending.extend(entry.defines.iter().filter(|defined| seen.insert(**defined)));
                } else if !entry.only_writes(global) {
                    return true;
                }
            }
        }
        false
    }
}
