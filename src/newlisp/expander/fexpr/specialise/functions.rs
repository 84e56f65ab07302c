//! Calls: of fexprs, of the program's functions, of computed operators, and of `eval`.

use super::{Obligation, Outcome, Partial, Specialiser, Stop, Variable};
use crate::newlisp::analysis::shapes::{self, Function};
use crate::newlisp::analysis::{Role, Subject};
use crate::newlisp::evaluator::Sym;
use crate::newlisp::expander::fexpr::Reason;
use crate::newlisp::expander::fexpr::definitions::Fexpr;
use crate::newlisp::expander::fexpr::write::{stamped, with_gap};
use crate::newlisp::tree::{arguments, symbol_of};
use crate::source::Span;
use crate::syntax::Node;
use crate::syntax::newlisp::Keyword;

/// The most calls within calls that are worked out.
const DEEPEST: u32 = 200;

/// Whether a value is a piece of code.
fn is_syntax(operand: &Partial) -> bool {
    matches!(operand, Partial::Known(value) if value.height() > 0 || symbol_of(value).is_some())
}

impl Specialiser<'_> {
    pub(super) fn call_fexpr(&mut self, fexpr: &Fexpr, given: &[Node]) -> Outcome {
        let function =
            Function { kind: Keyword::LambdaMacro, parameters: &fexpr.parameters, body: &fexpr.body };
        let context = self.symbols().owner(fexpr.symbol);
        let result = self.call_defined(function, context, given)?;
        if let Partial::Code(code) = &result {
            self.obligations.push(Obligation::Unframed { context, code: code.clone() });
        }
        Ok(result)
    }

    fn call_defined(&mut self, function: Function<'_>, context: Sym, values: &[Node]) -> Outcome {
        let own =
            |forms: &[Node]| forms.iter().map(|form| stamped(form, self.task.origin)).collect::<Vec<_>>();
        let (parameters, body) = (own(function.parameters), own(function.body));
        self.task.session.budget.spend(body.iter().map(|form| u64::from(form.weight()) / 4).sum())?;
        let outer = std::mem::replace(&mut self.context, context);
        let result = self.enter(Function { parameters: &parameters, body: &body, ..function }, values);
        self.context = outer;
        result
    }

    /// Runs a function on known values.
    pub(super) fn enter(&mut self, function: Function<'_>, values: &[Node]) -> Outcome {
        if self.depth == DEEPEST {
            return Err(Stop::Stay(Reason::Recursive));
        }
        let (first, mut kept) = (self.variables.len(), Vec::new());
        for (index, parameter) in function.parameters.iter().enumerate() {
            let value = match (values.get(index), arguments(parameter)) {
                (Some(value), _) => Some(Partial::Known(value.clone())),
                (None, []) => None,
                // A default that is an item of a list brings the later items along as arguments.
                (None, [default])
                    if self
                        .task
                        .program
                        .places(self.symbols(), default)
                        .iter()
                        .all(|place| std::ptr::eq(*place, default)) =>
                {
                    Some(self.expression(default)?)
                }
                (None, _) => return Err(Stop::Stay(Reason::MissingArgument(parameter.span))),
            };
            kept.extend(self.bind(shapes::variable(parameter), value, false));
        }
        let rest = values.get(function.parameters.len()..).unwrap_or_default();
        self.bind_known(Sym::ARGS, Span::NONE, Node::list(rest, Span::NONE).made_by(self.task.origin));
        self.depth += 1;
        let result = self.sequence(function.body)?;
        self.depth -= 1;
        self.close(first, None, kept, true, result)
    }

    /// Does work that may come to nothing, and then leaves no trace.
    pub(super) fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let variables: Vec<Variable> = self.variables.clone();
        let Specialiser { context, branches, calls_left, depth, must_be_known, evaluations, .. } = *self;
        let (obligations, inlined) = (self.obligations.len(), self.inlined.len());
        let result = work(self);
        self.must_be_known = must_be_known;
        if result.is_err() {
            (self.variables, self.context, self.branches) = (variables, context, branches);
            (self.calls_left, self.depth, self.evaluations) = (calls_left, depth, evaluations);
            self.obligations.truncate(obligations);
            self.inlined.truncate(inlined);
        }
        result
    }

    /// A call of a fexpr that the first one makes.
    pub(super) fn inline(&mut self, symbol: Sym, form: &Node) -> Outcome {
        let task = self.task;
        let reached = task.definitions.reached(symbol, task.moment);
        let Some((fexpr, None)) = reached.filter(|(fexpr, _)| {
            task.session.settings.selection.depth.is_none() && task.session.selects(&fexpr.of, form)
        }) else {
            return Ok(self.leave(form.clone()));
        };
        match self.attempt(|this| this.call_fexpr(fexpr, arguments(form))) {
            Err(Stop::Stay(reason)) if !matches!(reason, Reason::Recursive | Reason::TooLong) => {
                Ok(self.leave(form.clone()))
            }
            result => {
                self.inlined.push((fexpr.of.clone(), form.span));
                result
            }
        }
    }

    /// What a function of the program gives for pieces of code, if it does nothing else.
    pub(super) fn unfold(&mut self, symbol: Sym, context: Sym, operands: &[Partial]) -> Option<Partial> {
        let program = self.task.program;
        let values: Vec<Node> = operands.iter().map(|one| one.value().cloned()).collect::<Option<_>>()?;
        let is_wanted = self.must_be_known || operands.iter().any(is_syntax);
        let [definition] = program.definitions(symbol) else { return None };
        if !is_wanted
            || definition.kind != Keyword::Lambda
            || program.rebinding(self.symbols(), symbol).is_some()
        {
            return None;
        }
        let (fuel, is_outermost) = (self.fuel, !self.must_be_known);
        let result = self.attempt(|this| {
            this.must_be_known = true;
            let result = this.call_defined(definition.function(), context, &values)?;
            result.value().cloned().map(Partial::Known).ok_or(Stop::NotKnown)
        });
        if is_outermost {
            self.fuel = fuel;
        }
        result.ok()
    }

    pub(super) fn call_function(&mut self, symbol: Sym, form: &Node) -> Outcome {
        let operands = self.operands(arguments(form))?;
        match self.unfold(symbol, self.symbols().owner(symbol), &operands) {
            Some(result) => Ok(result),
            None => self.residual(Role::User, form, operands),
        }
    }

    /// A list that starts with a number, an expression or a variable whose value is known.
    pub(super) fn call_value(&mut self, form: &Node) -> Outcome {
        let (head, given) = (&form.items()[0], arguments(form));
        let with_head = |head: Node| form.with_items([&[with_gap(head, 0)], given].concat());
        let operator = self.expression(head)?;
        let is_name = |node: &Node| self.task.held.symbol(self.symbols(), node).is_some();
        match &operator {
            Partial::Known(value) | Partial::Constant { value, .. } if is_name(value) => {
                return self.expression(&with_head(value.clone()));
            }
            // A function runs in the context of the variable that it is called through.
            Partial::Known(value) if shapes::lambda(value).is_some() => self.require_binding(head)?,
            Partial::Code(name) if is_name(name) && self.runs_alike(name) => {
                return self.expression(&with_head(name.clone()));
            }
            _ => {}
        }
        let code = match self.code(operator.clone()) {
            name if is_name(&name) => self.writer().flat_call("begin", [name]),
            code => code,
        };
        let call = with_head(code.clone());
        if self.task.program.callee(self.symbols(), &call).may_take_forms() {
            return if head.same_form(&code) {
                Ok(self.leave(call))
            } else {
                Err(Stop::Stay(Reason::Operand(head.span)))
            };
        }
        let operands = [vec![operator.clone()], self.operands(given)?].concat();
        if operator.value().is_some_and(|value| shapes::lambda(value).is_none())
            && let Some(result) = self.fold(&call, 0, &operands)?
        {
            return Ok(result);
        }
        let head = (code.height() > 0).then_some(Partial::Code(code));
        self.residual(Role::User, &call, head.into_iter().chain(operands.into_iter().skip(1)).collect())
    }

    /// Whether a function does the same when it is called by its name, and so in the context of that.
    fn runs_alike(&self, name: &Node) -> bool {
        let by_value = self.writer().call("apply", [name.clone()]);
        let is_at_home = symbol_of(name).is_none_or(|name| self.symbols().owner(name) == self.context);
        is_at_home || self.task.program.excerpt(self.symbols(), &[by_value]).sees(Subject::Context).is_none()
    }

    /// A lambda of the fexpr's own that a built-in calls.
    pub(super) fn callback(&mut self, lambda: &Node) -> Outcome {
        if shapes::lambda(lambda).is_some_and(|function| function.kind == Keyword::Lambda) {
            self.residual(Role::Plain, lambda, Vec::new())
        } else {
            Ok(self.leave(lambda.clone()))
        }
    }

    pub(super) fn eval(&mut self, form: &Node) -> Outcome {
        let [operand] = arguments(form) else { return self.residual(Role::Eval, form, Vec::new()) };
        let result = match self.first_value(operand) {
            Some(value) if self.read(operand).is_none() => Partial::Known(value),
            _ => self.expression(operand)?,
        };
        match result.value() {
            Some(value) => self.expression(value),
            None => {
                self.evaluations += 1;
                self.residual(Role::Eval, form, vec![result])
            }
        }
    }
}
