//! Shows that the code left of a call does what the call did.

use super::Reason;
use super::position::Position;
use super::rewrite::Rewriting;
use super::specialise::{Obligation, Stop};
use crate::engine::Fact;
use crate::newlisp::analysis::shapes::{self, Timing, Use};
use crate::newlisp::analysis::{Callee, Role, Sighting, Subject};
use crate::newlisp::evaluator::{Flag, Sym, Value};
use crate::newlisp::tree::{full_name, head_of, holds, quoted, symbol_of};
use crate::syntax::{Kind, Node, Origin};

impl Rewriting<'_> {
    /// A fexpr may evaluate any data, so code that calls one is looked at again with those calls expanded.
    fn sighting(&mut self, code: &Node, subject: Subject, position: &Position) -> Option<Sighting> {
        let program = &self.stage.program;
        let first = program.excerpt(self.symbols(), std::slice::from_ref(code)).sees(subject)?;
        match self.on_trial(code, position) {
            Some(expanded) => program.excerpt(self.symbols(), &[expanded]).sees(subject).map(|_| first),
            None => Some(first),
        }
    }

    pub(super) fn prove(&mut self, obligation: &Obligation, position: &Position) -> Result<(), Stop> {
        let (Obligation::Unseen { code, .. } | Obligation::Unframed { code, .. }) = obligation;
        self.ahead.budget.spend(u64::from(code.weight()))?;
        let mut sees = |subject| self.sighting(code, subject, position);
        let reason = match *obligation {
            Obligation::Unseen { binder, is_local, .. } => {
                let variable = binder.variable;
                let seen = sees(Subject::Variable(variable)).map(|by| Reason::Seen {
                    variable,
                    binder: binder.at,
                    by,
                });
                let reason = seen.or_else(|| self.seen_elsewhere(variable, code));
                if is_local && reason.is_some() {
                    return Err(Stop::Keep(binder));
                }
                reason
            }
            Obligation::Unframed { context, .. } => (sees(Subject::Switch).map(Reason::Switch))
                .or_else(|| sees(Subject::History).map(Reason::History))
                .or_else(|| {
                    (position.context != Some(context))
                        .then(|| sees(Subject::Context))?
                        .map(|by| Reason::Context(context, by))
                }),
        };
        reason.map_or(Ok(()), |reason| Err(Stop::Stay(reason)))
    }

    fn seen_elsewhere(&self, variable: Sym, code: &Node) -> Option<Reason> {
        let symbols = self.symbols();
        let is_used = !symbols.has(variable, Flag::Builtin)
            && self.session.knows(super::reads_unseen_code())
            && self.session.knows(Fact::UsedGlobally(full_name(symbols, variable)));
        let by = is_used.then(|| {
            self.stage.program.excerpt(symbols, std::slice::from_ref(code)).sees(Subject::Outside)
        })??;
        Some(Reason::SeenElsewhere { variable, by })
    }

    /// What keeps the code from being read in the place of its call. It is all of the step `origin`.
    pub(super) fn unfit(&self, code: &Node, origin: Origin, position: &Position) -> Option<Reason> {
        let (symbols, mut reason) = (self.symbols(), None);
        code.walk(&mut |node| {
            let is_own = node.origin == origin;
            let head = head_of(node).filter(|_| is_own);
            let is_macro =
                |name: &Sym| symbols.has(*name, Flag::Macro) || self.stage.program.role(*name) == Role::Macro;
            reason = reason
                .or_else(|| head.filter(is_macro).map(Reason::HoldsMacro))
                .or_else(|| {
                    head.filter(|&name| self.stage.definitions.is_recursive(symbols, symbols.callee(name)))
                        .map(|_| Reason::Recursive)
                })
                .or_else(|| position.replaced(node).filter(|_| is_own));
            reason.is_none() && is_own
        });
        reason.or_else(|| {
            self.changed_literal(code, code, origin, position.runs_once)
                .map(|literal| Reason::ChangesLiteral(literal.span))
        })
    }

    /// A literal is a part of the code that holds it, so a change to it lasts as long as that code does.
    fn changed_literal<'n>(
        &self,
        form: &'n Node,
        whole: &Node,
        origin: Origin,
        runs_once: bool,
    ) -> Option<&'n Node> {
        let (program, symbols) = (&self.stage.program, self.symbols());
        let callee = (form.height() > 0 && quoted(form).is_none()).then(|| program.callee(symbols, form))?;
        if shapes::definition(callee.role(), form).is_some()
            || callee.role() == Role::Letex
            || matches!(callee, Callee::Fexpr(_))
        {
            return None;
        }
        for part in program.parts(symbols, form).into_iter().filter(|part| part.used.is_evaluated()) {
            let runs_once = runs_once && part.timing != Timing::Repeatedly;
            let is_literal =
                |place: &&Node| quoted(place).is_some() || matches!(place.kind(), Kind::Literal { .. });
            let is_only_use = |literal: &Node| {
                let mut copies = 0;
                runs_once
                    && literal.origin != origin
                    && !holds(whole, |node| {
                        copies += usize::from(
                            node.span == literal.span
                                && node.origin == literal.origin
                                && node.height() == literal.height()
                                && node.same_form(literal),
                        );
                        copies > 1
                    })
            };
            let places =
                if part.used == Use::Place { program.places(symbols, part.node) } else { Vec::new() };
            let is_called = part.used == Use::Callee || shapes::lambda(part.node).is_none();
            let found = (places.into_iter().filter(is_literal).find(|literal| !is_only_use(literal)))
                .or_else(|| {
                    is_called.then(|| {
                        part.node.descend(|| self.changed_literal(part.node, whole, origin, runs_once))
                    })?
                });
            if found.is_some() {
                return found;
            }
        }
        None
    }

    /// A fexpr gives a copy. Whether it could show that the code gives a variable or a literal itself.
    pub(super) fn needs_copy(&self, code: &Node, position: &Position) -> bool {
        let (program, symbols) = (&self.stage.program, self.symbols());
        let is_changeable =
            |place: &&Node| !matches!(self.held.get(place), Some(Value::Builtin(_) | Value::Context(_)));
        let places: Vec<&Node> = program.places(symbols, code).into_iter().filter(is_changeable).collect();
        if position.is_place || places.is_empty() || position.before.is_empty() {
            return position.is_place && !places.is_empty();
        }
        let later = program.excerpt(symbols, &position.before);
        let variables = places.iter().filter_map(|place| symbol_of(quoted(place).unwrap_or(place)));
        variables.into_iter().any(|variable| later.sees(Subject::Assignment(variable)).is_some())
    }
}
