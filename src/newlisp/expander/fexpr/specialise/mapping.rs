//! `map`, `filter`, `apply` and their kin, over lists that are known.

use super::{Outcome, Partial, Specialiser, Stop};
use crate::newlisp::analysis::{Callee, Role, Subject, shapes};
use crate::newlisp::expander::fexpr::write::{placed, with_gap};
use crate::newlisp::tree::{arguments, elements, quoted, symbol_of};
use crate::source::Span;
use crate::syntax::Node;
use crate::syntax::newlisp::Keyword;

impl Specialiser<'_> {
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
        let items = elements(&lists[0]);
        for (index, item) in items.iter().enumerate() {
            let values: Vec<Node> = lists
                .iter()
                .map(|list| elements(list).get(index).cloned())
                .collect::<Option<_>>()
                .ok_or(Stop::NotKnown)?;
            let result = self.turn(form, (name == *"map").then_some(index), |this| {
                this.apply(function, &values)?.ok_or(Stop::NotKnown)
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
                _ => return Err(Stop::NotKnown),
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
        let is_callable = callee.height() == 0 || shapes::lambda(callee).is_some();
        if let Some(lists) = lists.filter(|lists| is_callable && !lists.is_empty()) {
            let result = self.attempt(|this| match (role, &lists[..]) {
                (Role::Apply, [list]) => this.apply(callee, elements(list))?.ok_or(Stop::NotKnown),
                (Role::Apply, _) => Err(Stop::NotKnown),
                _ => this.each_result(form, callee, &lists),
            });
            if !matches!(result, Err(Stop::NotKnown)) {
                // What the caller wrote as a constant reads best as it is.
                let is_code = callee.height() == 0
                    && !callee.is_symbol("eval")
                    && !operands.iter().any(Partial::is_known);
                let Some(value) = result.as_ref().ok().and_then(Partial::value).filter(|_| is_code).cloned()
                else {
                    return result;
                };
                let given =
                    std::iter::once(function.clone()).chain(operands.into_iter().map(|one| self.code(one)));
                return Ok(Partial::Constant {
                    value,
                    code: self.writer().flat_call(&self.name_of(form).lossy(), given),
                });
            }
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
