//! Works a call out again and again, until the result is proved and leaves the least to `eval`.

use rustc_hash::FxHashSet;

use super::Reason;
use super::definitions::{Fexpr, Moment};
use super::position::Position;
use super::rewrite::Rewriting;
use super::specialise::{Specialised, Stop, Task, Unroll, specialise};
use super::write::placed;
use crate::newlisp::analysis::{Callee, Role};
use crate::newlisp::expander::spell::Speller;
use crate::newlisp::tree::holds;
use crate::syntax::{Node, Origin};

/// How many bindings a call may turn out to need.
const MOST_KEPT: usize = 64;

impl Rewriting<'_> {
    /// Loops are written out only as far as that saves a call of `eval`.
    pub(super) fn best_attempt(
        &mut self,
        fexpr: &Fexpr,
        call: &Node,
        moment: Moment,
        origin: Origin,
        position: &Position,
    ) -> Result<Specialised, Reason> {
        let (stage, context) = (self.stage, position.context);
        let task = Task {
            session: self.ahead,
            program: &stage.program,
            definitions: &stage.definitions,
            held: self.held,
            moment,
            context,
            origin,
            template: &position.template,
        };
        let mut best: Result<Specialised, Reason> = Err(Reason::TooLong);
        let has_loop = |form: &Node| {
            holds(form, |node| {
                matches!(
                    stage.program.callee(self.symbols(), node),
                    Callee::Fexpr(_) | Callee::Builtin(Role::Loop(_) | Role::While)
                )
            })
        };
        let tried = if fexpr.body.iter().any(has_loop) { 3 } else { 1 };
        for unroll in [Unroll::None, Unroll::OverArguments, Unroll::All].into_iter().take(tried) {
            best = match (best, self.attempt(&task, (fexpr, call), unroll, position)) {
                (Ok(old), Ok(new)) if new.evaluations > 0 && unroll == Unroll::All => {
                    Ok(if new.evaluations < old.evaluations { new } else { old })
                }
                (Ok(old), Err(_)) if unroll == Unroll::All => Ok(old),
                (Err(old), Err(_)) if unroll == Unroll::All => Err(old),
                (Ok(old), Err(Reason::TooLong)) => Ok(old),
                (_, new) => new,
            };
            if best.as_ref().is_ok_and(|result| result.evaluations == 0) {
                break;
            }
        }
        let Specialised { code, .. } = best.as_mut().map_err(|reason| *reason)?;
        if self.needs_copy(code, position) {
            *code = self.writer(origin).flat_call("copy", [code.clone()]);
        }
        *code = self.written(code, origin)?;
        best
    }

    /// Starts again for each binding that turns out to be needed.
    fn attempt(
        &mut self,
        task: &Task<'_>,
        call: (&Fexpr, &Node),
        unroll: Unroll,
        position: &Position,
    ) -> Result<Specialised, Reason> {
        let mut kept = FxHashSet::default();
        loop {
            let proved = specialise(task, self.vm, call, (&kept, unroll)).and_then(|result| {
                result
                    .obligations
                    .iter()
                    .try_for_each(|obligation| self.prove(obligation, position))
                    .map(|()| result)
            });
            match proved {
                Ok(result) => return self.unfit(&result.code, task.origin, position).map_or(Ok(result), Err),
                Err(Stop::Keep(binder)) if kept.len() < MOST_KEPT && kept.insert(binder) => {}
                Err(Stop::Keep(_) | Stop::NotKnown) => return Err(Reason::TooLong),
                Err(Stop::Stay(reason)) => return Err(reason),
            }
        }
    }

    /// The code with names in place of the values that have no other text.
    fn written(&self, code: &Node, origin: Origin) -> Result<Node, Reason> {
        let is_redefined = |symbol| self.stage.program.role(symbol) == Role::User;
        let mut speller = Speller {
            symbols: self.symbols(),
            held: self.held,
            origin,
            is_redefined: &is_redefined,
            notice: |_| {},
            calls: Vec::new(),
        };
        let spelled = speller.spell(code).map_err(|_| Reason::Unwritable)?;
        Ok(spelled.map_or_else(|| code.clone(), |spelled| placed(spelled, code)))
    }
}
