//! Goes through a form from the outside in, and replaces the calls of fexprs that can be.

use std::rc::Rc;

use super::definitions::Moment;
use super::position::Position;
use super::write::{Writer, in_place_of};
use super::{Origins, Output, Reason, Stage};
use crate::engine::{self, Event, Macro, Mention, Session};
use crate::newlisp::analysis::shapes::{self, Use};
use crate::newlisp::analysis::{Callee, Role};
use crate::newlisp::evaluator::{Flag, Sym, Symbols, Vm};
use crate::newlisp::tree::{Held, head_of, quoted, quoted_symbol, symbol_of};
use crate::print::excerpt;
use crate::source::Span;
use crate::syntax::newlisp::Keyword;
use crate::syntax::{Dialect, Node, Origin};

/// Working out a call gets this part of the steps that a form may take.
const SHARE: i64 = 8;
/// How many trials may be within each other. Each level doubles the work.
const MOST_TRIALS: u32 = 2;
const LONGEST_OPERATOR: usize = 40;

pub struct Rewriting<'a> {
    /// That of the run.
    pub session: &'a Session,
    /// That which read the program ahead.
    pub ahead: &'a Session,
    pub vm: &'a mut Vm,
    pub held: &'a Held,
    pub stage: &'a Stage,
    pub origins: &'a mut Origins,
    /// The index of the top-level form, and that after the forms that it loads.
    pub extent: (usize, usize),
    /// `None` while the result is not for printing.
    pub output: Option<Output<'a>>,
    pub trials: u32,
}

/// The forms that take the place of one, if it changes.
type Rewritten = Result<Option<Node>, engine::Stop>;

impl Rewriting<'_> {
    pub(super) fn symbols(&self) -> &Symbols {
        &self.vm.symbols
    }

    pub(super) fn writer(&self, origin: Origin) -> Writer<'_> {
        Writer { program: &self.stage.program, symbols: self.symbols(), held: self.held, origin }
    }

    pub fn top_level(&mut self, form: &Node, context: Option<Sym>, obstacle: Option<Reason>) -> Rewritten {
        let (before, template, context) =
            (Rc::default(), Vec::new(), context.filter(|_| !self.switches_context(form)));
        let position = Position {
            context,
            is_in_function: false,
            runs_once: true,
            is_place: false,
            before,
            template,
            obstacle,
            site: None,
        };
        self.expression(form, &position)
    }

    /// The code with its calls expanded, without a word to the user. `None` if there are none.
    pub(super) fn on_trial(&mut self, code: &Node, position: &Position) -> Option<Node> {
        if self.trials == MOST_TRIALS {
            return None;
        }
        let output = self.output.take();
        self.trials += 1;
        let expanded =
            self.expression(code, &Position { is_place: false, before: Rc::default(), ..position.clone() });
        self.trials -= 1;
        self.output = output;
        expanded.ok().flatten()
    }

    fn expression(&mut self, form: &Node, position: &Position) -> Rewritten {
        if form.height() == 0 || quoted(form).is_some() {
            return Ok(None);
        }
        let callee = self.stage.program.callee(self.symbols(), form);
        let is_macro_call = head_of(form).is_some_and(|head| self.symbols().has(head, Flag::Macro));
        let changed = form.descend(|| match callee {
            Callee::Fexpr(symbol) => self.call(symbol, form, position),
            _ if is_macro_call => Ok(None),
            Callee::AnyFexpr => {
                self.leave(None, form, Some(Reason::Computed), position);
                Ok(None)
            }
            Callee::Special | Callee::Undefined => {
                let obstacle = position.obstacle.or(Some(Reason::Operand(form.items()[0].span)));
                self.parts(Role::User, form, &Position { obstacle, ..position.clone() })
            }
            _ => self.parts(callee.role(), form, position),
        })?;
        let may_simplify =
            self.session.settings.simplify && position.obstacle.is_none() && !position.is_in_template();
        Ok(may_simplify
            .then(|| self.simplified(changed.as_ref().unwrap_or(form), position))
            .flatten()
            .or(changed))
    }

    fn parts(&mut self, role: Role, form: &Node, outer: &Position) -> Rewritten {
        let mut inner = match shapes::definition(role, form) {
            Some((_, function)) if function.kind == Keyword::LambdaMacro => return Ok(None),
            Some((name, _)) => self.in_function(symbol_of(name), form, outer),
            None if shapes::lambda(form).is_some_and(|function| function.kind == Keyword::LambdaMacro) => {
                return Ok(None);
            }
            None => outer.clone(),
        };
        let mut changes = Vec::new();
        for part in shapes::parts(role, form) {
            if role == Role::Letex && part.used == Use::Variable {
                inner.template.push(part.node.clone());
            }
            let is_code = part.used.is_evaluated() && part.node.height() > 0;
            let Some(position) = is_code.then(|| self.position_of(&part, (role, form), &inner)).flatten()
            else {
                continue;
            };
            let changed = self.expression(part.node, &position)?;
            let is_expansion =
                changed.is_some() && self.stage.program.callee(self.symbols(), part.node).may_take_forms();
            let may_simplify =
                self.session.settings.simplify && position.obstacle.is_none() && !position.is_in_template();
            let node = changed.as_ref().unwrap_or(part.node);
            let spliced = (part.in_body && node.origin != Origin::SOURCE && (is_expansion || may_simplify))
                .then(|| self.spliced(node, part.used, is_expansion))
                .flatten();
            changes.extend(spliced.or(changed.map(|node| vec![node])).map(|forms| (part.path, forms)));
        }
        Ok((!changes.is_empty()).then(|| shapes::replaced(form, changes)))
    }

    /// The forms that can stand in a body for one that a macro wrote, if they are not just that one.
    fn spliced(&self, form: &Node, used: Use, drops_values: bool) -> Option<Vec<Node>> {
        let writer = self.writer(form.origin);
        let forms = if used == Use::Statement && drops_values {
            writer.for_effect(form.clone())
        } else {
            writer.with_value(form.clone())
        };
        let is_same = matches!(&forms[..], [only] if only.same_form(form));
        (!is_same).then(|| in_place_of(forms, form))
    }

    /// The call in the source that a call comes from.
    fn site(&self, call: &Node, position: &Position) -> Span {
        position.site.unwrap_or_else(|| self.session.trail().site(call.origin, call.span))
    }

    /// Tells of a call that stays, unless a later stage may yet expand it.
    fn leave(&self, of: Option<&Macro>, call: &Node, reason: Option<Reason>, position: &Position) {
        if !self.session.settings.fexprs || !self.output.as_ref().is_some_and(|output| output.warns) {
            return;
        }
        of.into_iter().for_each(|of| {
            self.session.notify(&Event::Mentioned { of, at: call.span, how: Mention::LeftCall })
        });
        let words = 1 + usize::from(self.stage.program.role_of(self.symbols(), call) == Role::Send);
        let operator = || {
            call.items()
                .iter()
                .take(words)
                .map(|word| excerpt(word, Dialect::Newlisp, LONGEST_OPERATOR))
                .collect()
        };
        let name = of.map_or_else(operator, |of| of.name.to_string());
        let is_chosen = of.is_some() || self.session.settings.selection.is_everything();
        if let Some(reason) = reason.filter(|_| is_chosen) {
            self.session.report(reason.warning(self.symbols(), &name, self.site(call, position)));
        }
    }

    fn call(&mut self, symbol: Sym, call: &Node, position: &Position) -> Rewritten {
        let (stage, site) = (self.stage, self.site(call, position));
        let moment = Moment {
            position: self.extent.0,
            end: self.extent.1,
            call: site,
            is_in_function: position.is_in_function,
        };
        let Some((fexpr, reason)) = stage.definitions.reached(symbol, moment) else {
            let reason = stage
                .program
                .definitions(symbol)
                .first()
                .map_or(Reason::Computed, |first| Reason::Nested(first.form));
            self.leave(None, call, Some(reason), position);
            return Ok(None);
        };
        if !self.session.settings.fexprs || !self.session.selects(&fexpr.of, call) {
            self.leave(Some(&fexpr.of), call, None, position);
            return Ok(None);
        }
        let mut replaced = None;
        if position.is_in_template() {
            call.walk(&mut |node| {
                replaced = replaced.or(position.replaced(node));
                // A quoted one is a value, whatever takes its place.
                replaced.is_none() && quoted_symbol(node).is_none()
            });
        }
        let (origin, budget) = (self.origins.next(), self.ahead.budget.clone());
        let result = match reason.or(position.obstacle).or(replaced) {
            Some(reason) => Err(reason),
            None => budget.attempt(SHARE, || self.best_attempt(fexpr, call, moment, origin, position)),
        };
        let result = match (result, &mut self.output) {
            (Ok(result), Some(output)) => output.step(&self.vm.symbols, fexpr, call, result, origin)?,
            (Ok(result), None) => Ok(result.code),
            (Err(reason), _) => Err(reason),
        };
        match result {
            Ok(code) => {
                let inner = Position { site: Some(site), is_place: position.is_place, ..position.clone() };
                let code = self.expression(&code, &inner)?.unwrap_or(code);
                Ok(Some(code.in_place_of(call)))
            }
            Err(reason) => {
                self.leave(Some(&fexpr.of), call, Some(reason), position);
                Ok(None)
            }
        }
    }
}
