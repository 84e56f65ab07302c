//! The state that transformers keep between calls, which must stay out of the program's sight.
//!
//! Once a call is expanded, the real implementation no longer makes its changes. So all the calls
//! that share a variable are expanded, or else they all stay.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lowering::evaluator_name;
use super::{Failure, Slice, failure};
use crate::code::GlobalId;
use crate::diagnostic::Diagnostic;
use crate::engine::Macro;
use crate::scheme::evaluator::Fault;
use crate::scheme::expander::Expander;
use crate::syntax::{Dialect, Node};

#[derive(Default)]
pub struct State {
    /// The globals that each macro's transformer has changed.
    writers: FxHashMap<Macro, BTreeSet<GlobalId>>,
    /// The macros with a call that stays, and what their transformers may read and change.
    staying: FxHashSet<Macro>,
    read_later: FxHashSet<GlobalId>,
    written_later: FxHashSet<GlobalId>,
    /// How many entries the history had when each of them was first changed.
    since: FxHashMap<GlobalId, usize>,
    /// Counts the steps of macros that keep a state.
    pub steps: usize,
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

fn refusal(ex: &Expander, of: &Macro, verb: &str, global: GlobalId, conflict: &str) -> Diagnostic {
    let name = ex.env.text(global).lossy();
    let name = if ex.env.dialect == Dialect::Classic { name.to_lowercase().into() } else { name };
    let what = if *name == *of.name.lossy() { "its own state".to_owned() } else { format!("`{name}`") };
    Diagnostic::warning(format!("its transformer {verb} {what}, which {conflict}"))
        .at(of.definition, "the macro is defined here")
}

fn fingerprint(ex: &mut Expander, global: GlobalId) -> Option<u64> {
    let (name, id) = evaluator_name(&ex.env, global);
    ex.machine().fingerprint(&name, id)
}

/// Comes before a transformer runs, and refuses it if its state is shared with what runs later.
pub fn watch(ex: &mut Expander, of: &Macro, slice: &Slice) -> Result<Watch, Failure> {
    if ex.runs_program() {
        return Ok(Watch::default());
    }
    if let Some(cause) = ex.session.obstacle(of.definition) {
        return Err(Failure::Unknown(cause));
    }
    let state = &ex.phase.state;
    let stale = state.written_later.iter().copied().filter(|global| slice.globals.contains(global)).min();
    let is_open = |global: &GlobalId| state.writers.get(of).is_none_or(|known| !known.contains(global));
    let open: Vec<GlobalId> = slice.written.iter().copied().filter(is_open).collect();
    Ok(Watch { open: open.into_iter().map(|global| (global, fingerprint(ex, global))).collect(), stale })
}

impl Watch {
    /// Comes after a transformer has run, and says whether its result counts.
    pub fn end(self, ex: &mut Expander, of: &Macro, result: Result<Node, Fault>) -> Result<Node, Failure> {
        for (global, before) in self.open {
            if before.is_none() || before != fingerprint(ex, global) {
                ex.phase.state.writers.entry(of.clone()).or_default().insert(global);
                ex.phase.state.since.entry(global).or_insert(ex.phase.history.entries.len());
            }
        }
        ex.phase.state.steps += usize::from(ex.phase.state.writers.contains_key(of));
        match (result, self.stale) {
            (Ok(_) | Err(Fault::Error(_)), Some(global)) => {
                Err(Failure::Unknown(refusal(ex, of, "uses", global, "a call that stays may change")))
            }
            (result, _) => result.map_err(|fault| failure(ex, fault)),
        }
    }
}

/// Notes that the real implementation may run a macro's transformer, which is `code`.
pub fn notice_staying(ex: &mut Expander, of: &Macro, code: &Node) {
    if !ex.runs_program() && ex.phase.state.staying.insert(of.clone()) {
        let slice = ex.phase.history.slice_of(&mut ex.env, code);
        ex.phase.state.read_later.extend(slice.read);
        ex.phase.state.written_later.extend(slice.written);
    }
}

/// Has the input expanded again if the program can see a change that a transformer makes.
pub fn find_shared_state(ex: &mut Expander) {
    if ex.phase.state.writers.is_empty() {
        return;
    }
    ex.phase.history.read(&ex.env);
    let (state, history) = (&ex.phase.state, &ex.phase.history);
    for (of, written) in &state.writers {
        let is_shared = |global: &&GlobalId| {
            state.read_later.contains(global) || history.is_read_by_program(**global, state.since[*global])
        };
        if let Some(global) = written.iter().find(is_shared) {
            ex.session.obstruct(of.definition, refusal(ex, of, "changes", *global, "the program uses too"));
        }
    }
}
