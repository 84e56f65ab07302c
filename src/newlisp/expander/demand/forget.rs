//! Frees the old versions of a large value that many entries change in turn.
//!
//! Keeping them all would take quadratic memory. One that is wanted after all is worked out again,
//! from the nearest that was kept.

use super::{Answer, Effect, EntryKind, History, Outcome, Time};
use crate::newlisp::analysis::Code;
use crate::newlisp::evaluator::{Sym, Value};

/// A value of at least this many bytes is worth freeing.
const LARGE: usize = 4096;
/// One version in so many is kept.
const SPACING: u32 = 64;

fn is_large(value: &Value) -> bool {
    match value {
        Value::Str(bytes) => bytes.len() >= LARGE,
        _ => value.items().is_some_and(|items| size_of_val(&**items) >= LARGE),
    }
}

impl History {
    /// Frees the value that the entry `time`, which was just evaluated, has replaced.
    pub(super) fn forget_superseded(&mut self, time: Time) {
        let Some(symbol) = self.sole_large_write(time) else { return };
        if let Answer::Known(_, Some(earlier)) = self.answer(symbol, time)
            && self.sole_large_write(earlier) == Some(symbol)
        {
            let count = self.superseded.entry(symbol).or_default();
            *count += 1;
            if !count.is_multiple_of(SPACING) {
                self.entries[earlier as usize].outcome = Outcome::Pending;
            }
        }
    }

    /// The symbol that an entry gave a large value, if evaluating it again would do just that.
    fn sole_large_write(&self, time: Time) -> Option<Sym> {
        let entry = &self.entries[time as usize];
        let Outcome::Wrote(writes) = &entry.outcome else { return None };
        let &(symbol, _) = writes.first().filter(|(_, value)| writes.len() == 1 && is_large(value))?;
        let steers = |effect: &Effect| matches!(effect, Effect::Steers(_) | Effect::Generates);
        let is_plain = matches!(entry.kind, EntryKind::Program | EntryKind::Dropped)
            && !self.analysis.graph.effects_of(&Code::Entry(time)).iter().any(steers);
        is_plain.then_some(symbol)
    }
}
