//! Goes through a form from the outside in, and replaces the calls of fexprs that can be.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::definitions::{Fexpr, Moment};
use super::specialise::{Specialised, Stop, Task, Unroll, specialise};
use super::write::{Writer, in_place_of, placed};
use super::{Origins, Output, Reason, Stage};
use crate::engine::{self, Event, Macro, Mention, Session};
use crate::newlisp::analysis::shapes::{self, Part, Timing, Use};
use crate::newlisp::analysis::{Callee, Role};
use crate::newlisp::evaluator::{Flag, Sym, Symbols, Vm};
use crate::newlisp::expander::spell::Speller;
use crate::newlisp::tree::{Held, head_of, holds, quoted, symbol_of};
use crate::print::excerpt;
use crate::source::Span;
use crate::syntax::newlisp::Keyword;
use crate::syntax::{Dialect, Node, Origin};

/// Working out a call gets this part of the steps that a form may take.
const SHARE: i64 = 8;
/// How many trials may be within each other. Each level doubles the work.
const MOST_TRIALS: u32 = 2;
/// How many bindings a call may turn out to need.
const MOST_KEPT: usize = 64;
const LONGEST_OPERATOR: usize = 40;

/// What the code around an expression means for it.
#[derive(Clone)]
pub struct Position {
    pub context: Option<Sym>,
    pub is_in_function: bool,
    pub runs_once: bool,
    /// Whether what it gives is changed in place.
    pub is_place: bool,
    /// The forms that run while a built-in holds what it gives.
    pub before: Rc<[Node]>,
    /// The variables of the `letex` forms around it.
    template: Vec<Node>,
    /// Why no call here can be replaced.
    obstacle: Option<Reason>,
    /// The call in the source that it comes from.
    site: Option<Span>,
}

impl Position {
    pub fn is_in_template(&self) -> bool {
        !self.template.is_empty()
    }

    pub fn replaced(&self, node: &Node) -> Option<Reason> {
        let variable = symbol_of(node)?;
        let name = self.template.iter().find(|name| symbol_of(name) == Some(variable))?;
        Some(Reason::InTemplate(variable, name.span))
    }
}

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

    fn switches_context(&self, form: &Node) -> bool {
        holds(form, |node| {
            node.items().len() == 2 && self.stage.program.role_of(self.symbols(), node) == Role::Context
        })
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

    /// The position of the body of a function, which has no name if it is a lambda.
    fn in_function(&self, name: Option<Sym>, form: &Node, outer: &Position) -> Position {
        let (program, symbols) = (&self.stage.program, self.symbols());
        let usage = name.and_then(|name| program.usage(name));
        let inspected = usage.and_then(|usage| usage.inspected.or(usage.changed));
        Position {
            context: program.context_of(symbols, name).filter(|_| !self.switches_context(form)),
            is_in_function: true,
            runs_once: false,
            obstacle: outer.obstacle.or(inspected.map(Reason::Inspected)),
            ..outer.clone()
        }
    }

    /// `None` for a part in which no call is looked at.
    fn position_of(
        &self,
        part: &Part<'_>,
        (role, form): (Role, &Node),
        outer: &Position,
    ) -> Option<Position> {
        let mut position = outer.clone();
        if let Some(function) = shapes::lambda(part.node) {
            let is_template = role == Role::Expand || function.kind == Keyword::LambdaMacro;
            let names = shapes::assignments(role, form)
                .into_iter()
                .find(|(_, value)| std::ptr::eq(*value, part.node));
            position = match part.used {
                _ if is_template => return None,
                Use::Callee => Position { runs_once: false, ..position },
                _ => self.in_function(names.and_then(|(name, _)| symbol_of(name)), part.node, outer),
            };
        }
        position.runs_once &= part.timing != Timing::Repeatedly;
        let passes_on = part.used == Use::Result || (role == Role::User && part.used == Use::Callee);
        position.is_place = part.used == Use::Place || (passes_on && outer.is_place);
        // Most built-ins take a variable itself, and only then evaluate their other arguments.
        let holds_place = role != Role::User
            && !part.in_body
            && !matches!(role, Role::If | Role::Passes | Role::Prints | Role::Set | Role::Setq)
            && part.path.len() == 1
            && !form.head().is_some_and(|name| {
                matches!(
                    &**name,
                    b"list"
                        | b"string"
                        | b"+"
                        | b"-"
                        | b"*"
                        | b"/"
                        | b"when"
                        | b"unless"
                        | b"while"
                        | b"until"
                )
            });
        let later = form
            .items()
            .get(part.path[0] + 1..)
            .filter(|_| holds_place || (role == Role::User && part.used == Use::Callee))
            .unwrap_or_default();
        if !passes_on || !later.is_empty() {
            position.before = later
                .iter()
                .filter(|one| one.height() > 0)
                .chain(outer.before.iter().filter(|_| passes_on))
                .cloned()
                .collect();
        }
        Some(position)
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
                replaced.is_none()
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

    /// Loops are written out only as far as that saves a call of `eval`.
    fn best_attempt(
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
                Err(Stop::Keep(_)) => return Err(Reason::TooLong),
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
