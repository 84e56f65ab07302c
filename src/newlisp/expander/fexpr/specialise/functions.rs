//! Calls: of fexprs, of the program's functions, of computed operators, and by `map` and `eval`.

use super::{Obligation, Outcome, Partial, Specialiser, Stop, Variable};
use crate::newlisp::analysis::shapes::{self, Function};
use crate::newlisp::analysis::{Callee, Role, Subject};
use crate::newlisp::evaluator::Sym;
use crate::newlisp::expander::fexpr::Reason;
use crate::newlisp::expander::fexpr::definitions::Fexpr;
use crate::newlisp::expander::fexpr::write::{placed, stamped, with_gap};
use crate::newlisp::tree::{arguments, elements, quoted, symbol_of};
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
    fn enter(&mut self, function: Function<'_>, values: &[Node]) -> Outcome {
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
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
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
    fn unfold(&mut self, symbol: Sym, context: Sym, operands: &[Partial]) -> Option<Partial> {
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
            result.value().cloned().map(Partial::Known).ok_or(Stop::Stay(Reason::TooLong))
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

    /// Calls the operand of `map` or the like with values. `None` if that is best left to run time.
    fn apply(&mut self, function: &Node, values: &[Node]) -> Outcome<Option<Partial>> {
        if let Some(lambda) =
            shapes::lambda(function).filter(|lambda| self.is_own(function) && lambda.kind == Keyword::Lambda)
        {
            return self.enter(lambda, values).map(Some);
        }
        let quoted_values = values.iter().map(|value| with_gap(self.writer().constant(value), 0));
        let call = Node::list(
            std::iter::once(with_gap(function.clone(), 0)).chain(quoted_values).collect::<Vec<_>>(),
            Span::NONE,
        );
        let operands: Vec<Partial> = values.iter().cloned().map(Partial::Known).collect();
        let call = call.made_by(self.task.origin);
        match self.task.program.callee(self.symbols(), &call) {
            Callee::Builtin(Role::Eval) if values.len() == 1 => self.expression(&values[0]).map(Some),
            Callee::Builtin(role) if role.is_function() && self.is_pure(&call) => {
                self.fold(&call, 1, &operands)
            }
            Callee::Function(symbol) => Ok(self.unfold(symbol, self.context, &operands)),
            _ => Ok(None),
        }
    }

    /// The results of a function for the items of known lists.
    fn each_result(&mut self, form: &Node, function: &Node, lists: &[Node]) -> Outcome {
        let (name, mut results) = (self.name_of(form), Vec::new());
        let give_up = || Stop::Stay(Reason::MissingArgument(form.span));
        let items = elements(&lists[0]);
        for (index, item) in items.iter().enumerate() {
            let values: Vec<Node> = lists
                .iter()
                .map(|list| elements(list).get(index).cloned())
                .collect::<Option<_>>()
                .ok_or_else(give_up)?;
            let result = self.turn(form, (name == *"map").then_some(index), |this| {
                this.apply(function, &values)?.ok_or_else(give_up)
            })?;
            let truth = result.value().map(|value| self.is_true(value));
            match (&*name, truth) {
                (b"map", _) => results.push(result),
                (b"filter" | b"clean", Some(truth)) => {
                    results.extend((truth == (name == *"filter")).then(|| Partial::Known(item.clone())))
                }
                (b"exists", Some(true)) => return Ok(Partial::Known(item.clone())),
                (b"for-all", Some(false)) => return Ok(self.nil()),
                (b"exists" | b"for-all", Some(_)) => {}
                _ => return Err(give_up()),
            }
        }
        let values: Option<Vec<Node>> =
            results.iter().map(|one| Some(with_gap(one.value()?.clone(), 0))).collect();
        let is_code = results.iter().any(|one| matches!(one, Partial::Constant { .. }));
        let code = self.writer().flat_call("list", results.into_iter().map(|one| self.code(one)));
        Ok(match values.map(|values| Node::list(values, Span::NONE).made_by(self.task.origin)) {
            _ if name == *"exists" || name == *"for-all" => {
                Partial::Known(self.writer().truth(name == *"for-all"))
            }
            Some(value) if is_code => Partial::Constant { value, code },
            Some(value) => Partial::Known(value),
            None => self.leave(code),
        })
    }

    /// `map`, `filter`, `apply` and their kin.
    pub(super) fn mapping(&mut self, role: Role, form: &Node) -> Outcome {
        let Some((first, rest)) = arguments(form).split_first() else { return Ok(self.leave(form.clone())) };
        let is_plain = first.height() == 0 || shapes::lambda(first).is_some() || quoted(first).is_some();
        let operator = if is_plain && self.read(first).is_none() {
            Partial::Code(first.clone())
        } else {
            self.expression(first)?
        };
        let operands = self.operands(rest)?;
        let function = self.code(operator);
        let is_list = |value: &&Node| value.as_list().is_some() && quoted(value).is_none();
        let lists: Option<Vec<Node>> =
            operands.iter().map(|one| one.value().filter(is_list).cloned()).collect();
        let callee = quoted(&function)
            .filter(|name| symbol_of(name).is_some_and(|name| self.task.program.role(name) != Role::User))
            .unwrap_or(&function);
        let is_callable = callee.height() == 0 || shapes::lambda(callee).is_some();
        if let Some(lists) = lists.filter(|lists| is_callable && !lists.is_empty()) {
            let result = self.attempt(|this| match (role, &lists[..]) {
                (Role::Apply, [list]) => {
                    this.apply(callee, elements(list))?.ok_or(Stop::Stay(Reason::MissingArgument(form.span)))
                }
                (Role::Apply, _) => Err(Stop::Stay(Reason::MissingArgument(form.span))),
                _ => this.each_result(form, callee, &lists),
            });
            if !matches!(result, Err(Stop::Stay(Reason::MissingArgument(at))) if at == form.span) {
                return result;
            }
        }
        let is_function =
            self.task.program.role_of(self.symbols(), &form.with_items([callee.clone()])).is_function();
        if let (Role::Apply, [Partial::Code(list) | Partial::Constant { code: list, .. }]) =
            (role, &operands[..])
            && is_function
            && self.is_own(list)
            && self.name_of(list) == *"list"
            && self.has_no_place_before_effect(arguments(list))
        {
            return Ok(
                self.leave(form.with_items([&[with_gap(callee.clone(), 0)], arguments(list)].concat()))
            );
        }
        let is_callback = is_plain && self.is_own(&function) && shapes::lambda(&function).is_some();
        let function =
            if is_callback { self.callback(&function)? } else { Partial::Code(placed(function, first)) };
        self.evaluations += u32::from(first.is_symbol("eval"));
        self.residual(role, form, std::iter::once(function).chain(operands).collect())
    }

    /// `list` copies each value at once, whereas another built-in may hold a variable while it is changed.
    fn has_no_place_before_effect(&self, forms: &[Node]) -> bool {
        let excerpt = self.task.program.excerpt(self.symbols(), forms);
        let mut places = forms.iter().flat_map(|form| self.task.program.places(self.symbols(), form));
        places.all(|place| {
            symbol_of(place).is_none_or(|name| excerpt.sees(Subject::Assignment(name)).is_none())
        })
    }
}
