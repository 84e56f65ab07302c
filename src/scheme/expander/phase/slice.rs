//! Finds the earlier forms that the values of some globals depend on.

use std::cell::Cell;
use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::entry::{Entry, Work};
use super::history::{History, Key};
use crate::code::{GlobalId, Note};
use crate::scheme::expander::environment::Stage;

#[derive(Default)]
pub struct Slice {
    /// The globals that the code can reach.
    pub globals: BTreeSet<GlobalId>,
    /// Those that it may read itself. The others only serve the entries.
    pub(super) read: FxHashSet<GlobalId>,
    /// Those that it may change.
    pub written: Vec<GlobalId>,
    pub(super) entries: BTreeSet<Key>,
    /// For each global, the entries that may have changed its value.
    pub(super) writers: FxHashMap<GlobalId, Vec<Key>>,
    /// The globals through which a later form could change one of those values.
    pub carriers: FxHashSet<GlobalId>,
    /// How many entries it is known to account for.
    pub(super) checked: Cell<usize>,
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
                    pending.extend(&self[index].mentions);
                }
            }
            slice.writers.insert(global, writers);
        }
        slice.read = self.read_by(code, &slice);
        slice.written = self.written_by(code, &slice.globals);
        slice
    }

    /// The globals that `code` names, and those named by any procedure or object that they may hold.
    fn read_by(&self, code: &Entry, slice: &Slice) -> FxHashSet<GlobalId> {
        let (mut read, mut seen, mut pending) =
            (FxHashSet::default(), FxHashSet::default(), code.mentions.clone());
        while let Some(global) = pending.pop() {
            let Some(uses) = read.insert(global).then(|| self.uses.get(&global)).flatten() else { continue };
            let writers = slice.writers.get(&global).into_iter().flatten();
            let storing = writers.filter(|index| self[**index].changes.procedures);
            for &index in uses.definitions.iter().chain(storing).filter(|index| seen.insert(**index)) {
                pending.extend(&self[index].mentions);
            }
        }
        read
    }

    /// What calling `code` may change among the globals that it reaches.
    fn written_by(&self, code: &Entry, reached: &BTreeSet<GlobalId>) -> Vec<GlobalId> {
        let procedures = self.called_by(code, &mut FxHashSet::default());
        let mut written: BTreeSet<_> = procedures.iter().flat_map(|entry| self.targets_of(entry)).collect();
        let mentioned = || procedures.iter().flat_map(|entry| &entry.mentions);
        let closures: Vec<_> = mentioned().filter(|global| self.is_closure(**global)).collect();
        // An object can be changed under any name, and a closure can change whatever it reaches.
        if !closures.is_empty() || procedures.iter().any(|entry| entry.changes.objects) {
            written.extend(reached.iter().filter(|global| self.is_variable(**global)));
        }
        written.extend(closures);
        written.into_iter().collect()
    }

    /// An entry, and the procedures that it reaches through names that are not `seen` yet.
    fn called_by<'a>(&'a self, entry: &'a Entry, seen: &mut FxHashSet<GlobalId>) -> Vec<&'a Entry> {
        let (mut called, mut next) = (vec![entry], 0);
        while let Some(&entry) = called.get(next) {
            let uses = entry.mentions.iter().filter(|global| seen.insert(**global));
            let definitions =
                uses.filter_map(|global| self.uses.get(global)).flat_map(|uses| &uses.definitions);
            called.extend(
                definitions.map(|index| &self[*index]).filter(|entry| entry.work == Work::Procedures),
            );
            next += 1;
        }
        called
    }

    /// The globals that an entry names as what it changes.
    fn targets_of(&self, entry: &Entry) -> impl Iterator<Item = GlobalId> {
        entry.assigns.iter().chain(entry.mutates.iter().filter(|global| self.holds_data(**global))).copied()
    }

    /// Whether a global is assigned, or holds an object with parts to change.
    fn is_variable(&self, global: GlobalId) -> bool {
        self.uses.get(&global).is_some_and(|uses| {
            !uses.assignments.is_empty()
                || uses.definitions.iter().any(|index| self[*index].work == Work::Anything)
        })
    }

    /// Whether a global may hold a procedure with a state of its own.
    fn is_closure(&self, global: GlobalId) -> bool {
        let may_be_closure =
            |entry: &Entry| entry.work == Work::Anything && (entry.changes.locals || entry.changes.objects);
        let is_called = |entry: &Entry| {
            let mut is_called = false;
            entry.source.form.walk(&mut |part| {
                is_called |=
                    part.items().first().is_some_and(|operator| Note::of(operator) == Note::Global(global));
                !is_called
            });
            is_called
        };
        self.uses.get(&global).is_some_and(|uses| {
            uses.definitions.iter().any(|index| may_be_closure(&self[*index]))
                && (uses.changes.locals
                    || uses.definitions.iter().any(|index| self[*index].source.holder.is_some())
                    || uses.mentions.iter().any(|index| is_called(&self[*index])))
        })
    }

    /// The entries that assign a global or may change the object in it, also by calling what does.
    fn writers_of(&self, global: GlobalId, carriers: &mut FxHashSet<GlobalId>) -> Vec<Key> {
        let uses = &self.uses[&global];
        let mut pending: Vec<(Key, bool)> = uses.assignments.iter().map(|index| (*index, true)).collect();
        if self.is_variable(global) {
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
        let (mut called, mut followed) = (<[FxHashSet<GlobalId>; 2]>::default(), FxHashSet::default());
        while let Some((index, writes)) = pending.pop() {
            let entry = &self[index];
            let writes = writes || entry.changes.objects;
            if !seen.insert((index, writes)) {
                continue;
            }
            writers.extend((writes && entry.work != Work::Procedures).then_some(index));
            let mut holders: Vec<_> = entry.defines.iter().map(|defined| (*defined, writes)).collect();
            // What runs may leave the object, or a procedure that changes it, in any place that it writes.
            if entry.work != Work::Procedures {
                let writes = writes && entry.changes.procedures;
                let procedures = self.called_by(entry, &mut called[usize::from(writes)]);
                let targets = procedures.into_iter().flat_map(|entry| self.targets_of(entry));
                holders.extend(targets.map(|target| (target, writes)));
            }
            for (holder, writes) in holders.into_iter().filter(|(holder, _)| *holder != global) {
                if followed.insert((holder, writes)) {
                    carriers.insert(holder);
                    let mentions = self.uses.get(&holder).into_iter().flat_map(|uses| &uses.mentions);
                    pending.extend(mentions.map(|index| (*index, writes)));
                }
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
        let is_due = |index: &&Key| self[**index].outcome.is_none() && self[**index].work != Work::Procedures;
        let Some(first_due) = slice.entries.iter().find(is_due) else { return false };
        slice.globals.iter().any(|global| {
            let redefinitions =
                self.uses.get(global).into_iter().flat_map(|uses| uses.definitions.iter().skip(1));
            let mut replacing = redefinitions.chain(slice.writers.get(global).into_iter().flatten());
            replacing.any(|index| index > first_due && self[*index].outcome.is_some())
        })
    }

    /// Whether anything that the program runs can reach a global.
    pub(super) fn is_read_by_program(&self, global: GlobalId, since: usize) -> bool {
        let (mut pending, mut seen) = (vec![global], FxHashSet::default());
        while let Some(carrier) = pending.pop() {
            for (key, entry) in self
                .uses
                .get(&carrier)
                .into_iter()
                .flat_map(|uses| &uses.mentions)
                .map(|key| (key, &self[*key]))
            {
                // A form that ran before the change can pass it on only in what it defines or changes.
                let is_earlier = (key.place as usize) < since;
                if entry.work == Work::Procedures || is_earlier {
                    let changed = entry.assigns.iter().chain(&entry.mutates).filter(|_| is_earlier);
                    pending
                        .extend(entry.defines.iter().chain(changed).filter(|defined| seen.insert(**defined)));
                } else if !entry.only_writes(global) && entry.source.stage != Stage::Expansion {
                    return true;
                }
            }
        }
        false
    }
}
