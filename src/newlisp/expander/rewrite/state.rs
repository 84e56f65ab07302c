//! Runs expanders, and keeps the program from missing what they change.
//!
//! The output does not run an expander again. So if the program may read something that one has
//! changed, all its calls stay as written.

use super::Rewriter;
use crate::diagnostic::Diagnostic;
use crate::engine::{Fact, Stop};
use crate::newlisp::evaluator::{Cause, Sym, Value};
use crate::newlisp::expander::definition::Definition;
use crate::newlisp::expander::demand::{Effect, End, EntryKind, Time};
use crate::newlisp::expander::read::World;
use crate::newlisp::expander::unknown::{Halt, WhyUnknown};
use crate::syntax::Node;

impl Rewriter {
    pub(super) fn evaluate_expander(&mut self, form: &Node, by: &Definition) -> Result<Value, Halt> {
        let context = by.context(self.symbols());
        let reading_in = std::mem::replace(&mut self.history.vm.symbols.current, context);
        let time = self.history.push(form.clone(), EntryKind::Expands(by.symbol));
        self.history.vm.symbols.current = reading_in;
        let why = match self.history.run(time)? {
            End::Value(value, _) => {
                self.note_effects(time, by)?;
                self.history.forget_form(time);
                return Ok(value);
            }
            End::Failed(failure)
                if self.conditions == 0 && matches!(failure.cause, Cause::Error(_) | Cause::Throw(_)) =>
            {
                return Err(failure.into());
            }
            End::Failed(failure) => WhyUnknown::of_failure(&failure, form.span),
            End::Load { site, .. } => WhyUnknown::new(site, "this loads a file while a form is being read"),
            End::Unknown(why) => why,
        };
        self.history.mark_unknown_since(time, &why);
        Err(why.into())
    }

    fn note_effects(&mut self, time: Time, by: &Definition) -> Result<(), Stop> {
        if self.history.effects_of_call(by.symbol).contains(&Effect::Prints) && self.form.is_rewritten {
            let message = format!("what the expander of `{}` prints is not part of the output", by.of.name);
            self.session.report(Diagnostic::note(message).at(by.of.definition, ""));
        }
        if self.history.effects_of_call(by.symbol).contains(&Effect::Declares) && self.form.is_rewritten {
            self.session.state(self.calls_stay(by));
        }
        let written = self.history.writes(time).into_iter().map(|(symbol, _)| symbol);
        for symbol in written.filter(|_| self.form.is_rewritten) {
            for effect in self.history.readings(symbol) {
                self.history.watch(&effect);
                let fact = self.calls_stay(by);
                self.expander_state.entry(effect).or_default().insert(fact);
                self.analyses_each_form = true;
            }
        }
        self.adopt_writes(time)
    }

    /// A call that newLISP expands itself would miss what earlier expansions changed.
    pub(super) fn check_state_against(&mut self, symbol: Sym) {
        if !self.expander_state.is_empty() {
            let effects = self.history.effects_of_call(symbol).to_vec();
            self.check_state(&effects);
        }
    }

    /// Lets the calls stay whose changes code with these effects may read.
    pub(super) fn check_state(&self, effects: &[Effect]) {
        let facts = effects.iter().filter_map(|effect| self.expander_state.get(effect)).flatten();
        facts.for_each(|fact| self.session.state(fact.clone()));
    }

    /// The fact that all calls of this expander stay.
    pub(super) fn calls_stay(&self, definition: &Definition) -> Fact {
        Fact::Unexpanded(definition.of.definition, self.symbols().name(definition.symbol).clone())
    }
}
