//! The top-level forms so far, which are evaluated only when a transformer depends on them.
//!
//! The *slice* of a transformer is the definitions of the globals that it can reach, and the forms
//! that may have changed their values. Those run once, in their order, and nothing else runs.

use rustc_hash::FxHashMap;

use super::Slice;
use super::entry::{Entry, Survey, Uses};
use crate::code::GlobalId;
use crate::scheme::evaluator::is_builtin;
use crate::scheme::expander::environment::{Environment, Recorded, Stage};
use crate::syntax::{Dialect, Node};

/// Orders entries as the program runs them. A library's may arrive late, but rank below its importer's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    pub rank: u32,
    pub place: u32,
}

const OWN_RANK: u32 = u32::MAX;

#[derive(Default)]
pub struct History {
    /// Holding every form costs time and memory, which most programs have no macro to need.
    pub is_kept: bool,
    /// The session's own forms. Those from `read` on have no entry yet.
    recorded: Vec<Recorded>,
    read: usize,
    pub(super) entries: Vec<Entry>,
    pub(super) uses: FxHashMap<GlobalId, Uses>,
    /// The entry that is being evaluated. What it gives to `eval` must not see later ones.
    pub(super) running: Option<Key>,
}

impl std::ops::Index<Key> for History {
    type Output = Entry;

    fn index(&self, key: Key) -> &Entry {
        &self.entries[key.place as usize]
    }
}

impl std::ops::IndexMut<Key> for History {
    fn index_mut(&mut self, key: Key) -> &mut Entry {
        &mut self.entries[key.place as usize]
    }
}

impl History {
    pub fn record(&mut self, form: &Node, stage: Stage, holder: Option<GlobalId>) {
        self.recorded.extend(self.is_kept.then(|| Recorded { form: form.clone(), stage, holder }));
    }

    pub fn take_recorded(&mut self) -> Vec<Recorded> {
        std::mem::take(self).recorded
    }

    fn enter(&mut self, env: &Environment, recorded: Recorded, rank: u32) {
        let entry = Survey { env, history: self }.entry(recorded);
        self.add(entry, rank);
    }

    pub(super) fn read(&mut self, env: &Environment) {
        while let Some(recorded) = self.recorded.get(self.read).cloned() {
            self.read += 1;
            self.enter(env, recorded, OWN_RANK);
        }
    }

    /// The slice of some code, with the code of any library that it reaches.
    pub(super) fn slice_of(&mut self, env: &mut Environment, code: &Node) -> Slice {
        self.read(env);
        loop {
            let source = Recorded { form: code.clone(), stage: Stage::Expansion, holder: None };
            let mut entry = Survey { env, history: self }.entry(source);
            // The book's library is made of ordinary globals, so it uses a program's own `<` too.
            if env.dialect == Dialect::Classic {
                let is_library = |global: &&GlobalId| is_builtin(env.dialect, &env.text(**global).lossy());
                entry.mentions.extend(
                    self.uses
                        .iter()
                        .filter(|(_, uses)| !uses.definitions.is_empty())
                        .map(|(global, _)| global)
                        .filter(is_library),
                );
            }
            let slice = self.slice(&entry);
            let mut libraries: Vec<_> =
                slice.globals.iter().filter_map(|global| env.thaw_code(*global)).collect();
            if libraries.is_empty() {
                return slice;
            }
            libraries.sort_by_key(|(rank, _)| *rank);
            for (rank, forms) in libraries {
                forms.into_iter().for_each(|recorded| self.enter(env, recorded, rank));
            }
        }
    }

    /// Why a global has no value: the failure of a form that comes after its last sound definition.
    /// If the transformer does not read the global, it must also come before `last_run`.
    pub(super) fn failure_of(
        &self,
        slice: &Slice,
        global: GlobalId,
        last_run: Option<&Key>,
    ) -> Option<&Entry> {
        let uses = self.uses.get(&global)?;
        let writers = slice.writers.get(&global).into_iter().flatten();
        let last_sound = uses.definitions.iter().rfind(|key| matches!(self[**key].outcome, Some(Ok(()))));
        let is_seen = |key: &Key| slice.read.contains(&global) || Some(key) < last_run;
        let later =
            uses.definitions.iter().chain(writers).filter(|key| Some(*key) > last_sound && is_seen(key));
        later.map(|key| &self[*key]).find(|entry| matches!(entry.outcome, Some(Err(_))))
    }

    pub fn is_assigned(&self, global: GlobalId) -> bool {
        self.uses.get(&global).is_some_and(|uses| !uses.assignments.is_empty())
    }
}
