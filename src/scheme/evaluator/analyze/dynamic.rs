//! The forms that hand a body to the library as a procedure: handlers, parameters and promises.

use super::{Analyzer, Lowered, rewritten};
use crate::scheme::evaluator::code::Place;
use crate::scheme::evaluator::tree::{Expr, Formals, Step};
use crate::scheme::evaluator::value::Value;
use crate::syntax::Node;

impl Analyzer<'_> {
    pub(super) fn thunk(&mut self, form: &Node, body: &[Node]) -> Lowered {
        if body.is_empty() {
            return Err(self.malformed(form, form));
        }
        Ok(Expr::thunk(self.body(body)?, Place::of(form)))
    }

    /// Passes the body to a procedure of the library, unevaluated.
    pub(super) fn delayed(&mut self, procedure: &str, form: &Node, body: &[Node]) -> Lowered {
        let thunk = self.thunk(form, body)?;
        Ok(self.invoke(procedure, [thunk], form))
    }

    pub(super) fn lazy_pair(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [first, rest] = operands else { return Err(self.malformed(form, form)) };
        self.expression(&rewritten("cons", [first.clone(), rewritten("delay", [rest.clone()], form)], form))
    }

    pub(super) fn let_continuation(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [name, body @ ..] = operands else { return Err(self.malformed(form, form)) };
        let receiver = self.lambda(form, &[&[Node::list([name.clone()], name.span)], body].concat())?;
        Ok(self.invoke("call/cc", [receiver], form))
    }

    pub(super) fn parameterize(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let (pairs, body) = self.pairs(form, operands)?;
        let mut arguments = vec![self.thunk(form, body)?];
        for (parameter, value) in pairs {
            arguments.extend([self.expression(parameter)?, self.expression(value)?]);
        }
        Ok(self.invoke("%parameterize", arguments, form))
    }

    /// Swaps each variable with its new value on the way in, and again on the way out.
    pub(super) fn fluid_let(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let (pairs, body) = self.pairs(form, operands)?;
        let (mut steps, mut swaps) = (Vec::new(), Vec::new());
        for (name, value) in pairs {
            let (other, held) = (self.temporary(), self.temporary());
            steps.push(Step::Bind(other, self.expression(value)?));
            let (new, old) = (self.read(other), self.read(held));
            swaps.push(Step::Bind(held, self.variable(name)?));
            swaps.extend([self.assignment(name, new)?, self.assign(other, old)].map(Step::Effect));
        }
        let swap = self.temporary();
        steps.push(Step::Bind(swap, Expr::thunk(Expr::block(swaps, Expr::UNSPECIFIED), Place::of(form))));
        let thunks = [self.read(swap), self.thunk(form, body)?, self.read(swap)];
        Ok(Expr::block(steps, self.invoke("dynamic-wind", thunks, form)))
    }

    pub(super) fn guard(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let ([name, clauses @ ..], body) = self.headed(form, operands)? else {
            return Err(self.malformed(form, form));
        };
        let handler = self.scoped(|this| {
            let formals = Formals { locals: vec![this.declare(name)?], rest: false };
            let as_thunk = |result| Expr::thunk(result, Place::of(form));
            let choice = this.cond_giving(form, clauses, Expr::Constant(Value::FALSE), as_thunk)?;
            Ok(Expr::lambda(formals, choice, Place::of(form)))
        })?;
        let body = self.thunk(form, body)?;
        Ok(self.invoke("%guard", [body, handler], form))
    }
}
