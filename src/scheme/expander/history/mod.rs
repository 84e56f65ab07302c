//! Evaluates, on demand, the earlier top-level forms that a transformer depends on.
//!
//! The *slice* of a transformer is the definitions of the globals that it can reach, and the forms
//! that may have changed their values. Those run once, in their order, and nothing else runs.

mod entry;
mod slice;
mod state;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Expander;
use super::modules::{GlobalId, Modules};
use super::procedural::Failure;
use crate::diagnostic::Diagnostic;
use crate::engine::{Fact, Stop};
use crate::scheme::evaluator::Fault;
use crate::source::{SourceFile, Span};
use crate::syntax::{Dialect, Node, Text};
use entry::{Entry, Uses, Work};
pub use slice::Slice;
use state::State;
pub use state::Watch;

#[derive(Default)]
pub struct History {
    /// Holding every form costs time and memory, which most programs have no macro to need.
    pub is_kept: bool,
    /// Forms that nothing has had a reason to look at yet.
    unread: Vec<Node>,
    entries: Vec<Entry>,
    uses: FxHashMap<GlobalId, Uses>,
    state: State,
    /// The entry that is being evaluated. What it gives to `eval` must not see later ones.
    running: Option<usize>,
    /// Counts the steps of macros that keep a state.
    pub stateful_steps: usize,
}

impl History {
    pub fn record(&mut self, form: &Node) {
        self.unread.extend(self.is_kept.then(|| form.clone()));
    }

    /// Why a global has no value: the failure of a form that comes after its last sound definition.
    /// If the transformer does not read the global, it must also come before `last_run`.
    fn failure_of(&self, slice: &Slice, global: GlobalId, last_run: Option<&usize>) -> Option<&Entry> {
        let uses = self.uses.get(&global)?;
        let writers = slice.writers.get(&global).into_iter().flatten();
        let last_sound =
            uses.definitions.iter().rfind(|index| matches!(self.entries[**index].outcome, Some(Ok(()))));
        let is_seen = |index: &usize| slice.read.contains(&global) || Some(index) < last_run;
        let later = uses
            .definitions
            .iter()
            .chain(writers)
            .filter(|index| Some(*index) > last_sound && is_seen(index));
        later.map(|index| &self.entries[*index]).find(|entry| matches!(entry.outcome, Some(Err(_))))
    }
}

/// The input whose start is `span` defines or imports a procedural macro.
fn is_wanted(span: Span) -> Fact {
    Fact::Needed(span, "history".into())
}

impl Expander {
    /// Guesses whether a file will need the history. A wrong guess costs another pass.
    pub(super) fn decide_on_history(&mut self, file: &SourceFile) {
        let has = |word: &str| memchr::memmem::find(&file.text, word.as_bytes()).is_some();
        let start = self.modules[Modules::PROGRAM].span;
        self.history.is_kept |= self.dialect == Dialect::Classic
            || !self.session.settings.preload.is_empty()
            || has("-macro")
            || has("defmacro")
            || self.session.knows(is_wanted(start));
    }

    /// Evaluates what `code` depends on. `known` is its slice from an earlier time.
    pub(super) fn prepare_slice(
        &mut self,
        code: &Node,
        known: Option<Rc<Slice>>,
    ) -> Result<Rc<Slice>, Failure> {
        self.session.state(is_wanted(self.modules[Modules::PROGRAM].span));
        self.read_history();
        if let Some(slice) = known.filter(|slice| self.history.still_holds(slice)) {
            return Ok(slice);
        }
        let slice = self.history.slice(&self.entry(code));
        let spent = self.session.budget.spend(slice.entries.len() as u64);
        spent.map_err(|exhausted| self.session.exhausted(exhausted, code.span, code.origin))?;
        if !self.is_running() && !self.position.is_previewing {
            self.replay(&slice)?;
        }
        Ok(Rc::new(slice))
    }

    /// Like [`Expander::prepare_slice`], for a form that a transformer gives to `eval`.
    pub(super) fn prepare_for(&mut self, form: &Node) -> Result<(), Fault> {
        match self.is_running() {
            true => Ok(()),
            false => self.prepare_slice(form, None).map(drop).map_err(|failure| match failure {
                Failure::Unknown(cause) => Fault::Unbound("".into(), cause),
                Failure::Stop(stop) => Fault::Stop(stop),
            }),
        }
    }

    fn read_history(&mut self) {
        for form in std::mem::take(&mut self.history.unread) {
            let mut entry = self.entry(&form);
            self.note_quoted_names(&mut entry);
            self.history.add(entry);
        }
    }

    fn replay(&mut self, slice: &Slice) -> Result<(), Failure> {
        if self.history.has_run_ahead(slice) {
            if let Some(global) = self.history.state.changed().find(|global| slice.globals.contains(global)) {
                let name = self.scopes.name(self.modules[global].symbol);
                return Err(Failure::Unknown(Diagnostic::warning(format!(
                    "it needs an earlier value of `{name}`, which a macro has changed"
                ))));
            }
            slice.entries.iter().for_each(|index| self.history.entries[*index].outcome = None);
        }
        let now = self.history.running.inspect(|now| slice.checked.set(*now)).unwrap_or(usize::MAX);
        for &index in slice.entries.range(..now) {
            if self.history.entries[index].outcome.is_none() {
                self.run_entry(index)?;
            }
        }
        // A variable that never got a value matters only if it is read, which the evaluator tells.
        let is_bound = |global: &GlobalId| {
            let definitions = self.history.uses.get(global).map_or(&[][..], |uses| &uses.definitions);
            self.is_built_in(self.modules[*global].symbol)
                || definitions
                    .iter()
                    .any(|index| matches!(self.history.entries[*index].outcome, Some(Ok(()))))
        };
        let last_run = slice.entries.iter().rfind(|index| {
            let entry = &self.history.entries[**index];
            entry.work != Work::Procedures && matches!(entry.outcome, Some(Ok(())))
        });
        let failed = slice
            .globals
            .iter()
            .filter(|global| is_bound(global))
            .find_map(|global| Some((*global, self.history.failure_of(slice, *global, last_run)?)));
        failed.map_or(Ok(()), |(global, entry)| Err(Failure::Unknown(self.unknown_value(global, entry))))
    }

    fn run_entry(&mut self, index: usize) -> Result<(), Stop> {
        // It counts as run from here on, in case it asks for itself through `eval`.
        self.history.entries[index].outcome = Some(Ok(()));
        let entry = &self.history.entries[index];
        let (form, is_definition) = (entry.form.clone(), !entry.defines.is_empty());
        let (budget, outer) = (self.session.budget.clone(), self.history.running.replace(index));
        let value = self.session.clone().unheard(|| {
            if is_definition { self.evaluate(&form) } else { budget.attempt(1, || self.evaluate(&form)) }
        });
        self.history.running = outer;
        let cause = match value.map_err(|fault| self.failure(fault)) {
            Ok(_) => return Ok(()),
            Err(Failure::Unknown(cause) | Failure::Stop(Stop::Error(cause))) => cause,
            // Such a form only may have changed a value, and the program is free to run for ever.
            Err(Failure::Stop(Stop::Limit(limit))) if !is_definition => limit,
            Err(Failure::Stop(stop)) => {
                self.history.entries[index].outcome = None;
                return Err(stop);
            }
        };
        self.history.entries[index].outcome = Some(Err(Box::new(cause)));
        Ok(())
    }

    fn unknown_value(&self, global: GlobalId, entry: &Entry) -> Diagnostic {
        let name = self.scopes.name(self.modules[global].symbol);
        let mut unknown = Diagnostic::warning(format!("the value of `{name}` is not known"));
        if let Some(Err(cause)) = &entry.outcome {
            let verb = if entry.defines.contains(&global) { "defines" } else { "may change" };
            let place = self.session.trail().site(entry.form.origin, entry.form.span);
            unknown = unknown.at(place, format!("this {verb} it, but {}", cause.message));
            unknown.notes.extend(cause.notes.iter().filter(|note| note.starts_with("help")).cloned());
        }
        unknown
    }

    /// Explains why the evaluator found a variable unbound, if its definition failed.
    pub(super) fn why_unknown(&self, name: &Text) -> Option<Diagnostic> {
        self.history.entries.iter().rev().filter(|entry| matches!(entry.outcome, Some(Err(_)))).find_map(
            |entry| {
                let global = entry
                    .defines
                    .iter()
                    .find(|global| self.evaluator_name(**global).eq_ignore_ascii_case(name))?;
                Some(self.unknown_value(*global, entry))
            },
        )
    }

    pub(super) fn is_assigned(&self, global: GlobalId) -> bool {
        self.history.uses.get(&global).is_some_and(|uses| !uses.assignments.is_empty())
    }
}
