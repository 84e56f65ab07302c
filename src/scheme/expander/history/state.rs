//! The state that transformers keep between calls, which must stay out of the program's sight.
//!
//! Once a call is expanded, the real implementation no longer makes its changes. So all the calls
//! that share a variable are expanded, or else they all stay.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Slice;
use crate::diagnostic::Diagnostic;
use crate::engine::{Fact, Macro};
use crate::scheme::evaluator::Fault;
use crate::scheme::expander::Expander;
use crate::scheme::expander::macros::{Definition, Transformer};
use crate::scheme::expander::modules::GlobalId;
use crate::scheme::expander::procedural::Failure;
use crate::syntax::{Dialect, Node, Text};

#[derive(Default)]
pub struct State {
    /// The globals that each macro's transformer has changed.
    writers: FxHashMap<Macro, BTreeSet<GlobalId>>,
    /// The macros with a call that stays, and what their transformers may read and change.
    leftovers: FxHashSet<Macro>,
    read_by_leftovers: FxHashSet<GlobalId>,
    written_by_leftovers: FxHashSet<GlobalId>,
}

impl State {
    pub(super) fn changed(&self) -> impl Iterator<Item = GlobalId> {
        self.writers.values().flatten().copied()
    }
}

#[derive(Default)]
pub struct Watch {
    /// The globals that a transformer is about to have the chance to change, with their fingerprints.
    open: Vec<(GlobalId, Option<u64>)>,
    /// A global that it reads, whose value here may not be the real one.
    stale: Option<GlobalId>,
}

impl Expander {
    fn name_of_global(&self, global: GlobalId) -> &Text {
        self.scopes.name(self.modules[global].symbol)
    }

    fn sharing(&self, of: &Macro, global: GlobalId) -> Fact {
        Fact::Leftover(of.definition, self.name_of_global(global).clone())
    }

    fn refusal(&self, of: &Macro, verb: &str, global: GlobalId, conflict: &str) -> Failure {
        let name = self.name_of_global(global).lossy();
        let name = if self.dialect == Dialect::Classic { name.to_lowercase().into() } else { name };
        let cause = Diagnostic::warning(format!("its transformer {verb} `{name}`, which {conflict}"));
        Failure::Unknown(cause.at(of.definition, "the macro is defined here"))
    }

    fn fingerprint(&mut self, global: GlobalId) -> Option<u64> {
        let name = self.evaluator_name(global);
        self.machine().fingerprint(&name)
    }

    /// Comes before a transformer runs, and refuses it if its state is shared with what runs later.
    pub(in crate::scheme::expander) fn watch_state(
        &mut self,
        of: &Macro,
        slice: &Slice,
    ) -> Result<Watch, Failure> {
        if self.is_running() {
            return Ok(Watch::default());
        }
        let is_shared = |global: &&GlobalId| self.session.knows(self.sharing(of, **global));
        let shared: Vec<GlobalId> = slice.written.iter().filter(is_shared).copied().collect();
        if let Some(&global) = shared.first() {
            self.history.state.writers.entry(of.clone()).or_default().extend(shared);
            return Err(self.refusal(of, "changes", global, "the program uses too"));
        }
        let state = &self.history.state;
        let stale = slice.globals.iter().copied().find(|global| state.written_by_leftovers.contains(global));
        let is_open = |global: &GlobalId| state.writers.get(of).is_none_or(|known| !known.contains(global));
        let open: Vec<GlobalId> = slice.written.iter().copied().filter(is_open).collect();
        Ok(Watch { open: open.into_iter().map(|global| (global, self.fingerprint(global))).collect(), stale })
    }

    /// Comes after a transformer has run, and says whether its result counts.
    pub(in crate::scheme::expander) fn notice_state(
        &mut self,
        of: &Macro,
        watch: Watch,
        result: Result<Node, Fault>,
    ) -> Result<Node, Failure> {
        for (global, before) in watch.open {
            if before.is_none() || before != self.fingerprint(global) {
                self.history.state.writers.entry(of.clone()).or_default().insert(global);
            }
        }
        self.history.stateful_steps += usize::from(self.history.state.writers.contains_key(of));
        match (result, watch.stale) {
            (Ok(_) | Err(Fault::Error(_)), Some(global)) => {
                Err(self.refusal(of, "uses", global, "a call that stays may change"))
            }
            (result, _) => result.map_err(|fault| self.failure(fault)),
        }
    }

    /// Notes that the real implementation may run a macro's transformer.
    pub(in crate::scheme::expander) fn notice_leftover(&mut self, definition: &Definition) {
        let Transformer::Procedure(procedure) = &definition.transformer else { return };
        let Some(code) = procedure.code().filter(|_| !self.is_running()) else { return };
        if self.history.state.leftovers.insert(definition.of.clone()) {
            self.read_history();
            let slice = self.history.slice(&self.entry(&code));
            self.history.state.read_by_leftovers.extend(slice.read);
            self.history.state.written_by_leftovers.extend(slice.written);
        }
    }

    /// Has the input expanded again if the program can see a change that a transformer makes.
    pub(in crate::scheme::expander) fn find_shared_state(&mut self) {
        if self.history.state.writers.is_empty() {
            return;
        }
        self.read_history();
        let State { writers, read_by_leftovers, .. } = &self.history.state;
        for (of, written) in writers {
            for &global in written {
                if read_by_leftovers.contains(&global) || self.history.is_read_by_program(global) {
                    self.session.state(self.sharing(of, global));
                }
            }
        }
    }
}
