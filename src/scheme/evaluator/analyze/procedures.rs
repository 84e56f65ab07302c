//! The forms that make procedures.

use super::parameters::is_marker;
use super::{Analyzer, Lowered, rewritten, undotted};
use crate::scheme::evaluator::code::Place;
use crate::scheme::evaluator::tree::{Expr, Formals, Lambda, Local, Step};
use crate::scheme::evaluator::value::Value;
use crate::syntax::Node;

impl Analyzer<'_> {
    /// The names in a list of formals, and whether the last one takes the rest.
    pub(super) fn formal_names(&self, formals: &Node) -> (Vec<Node>, bool) {
        let formals = undotted(formals);
        match formals.as_list() {
            Some(list) => (list.items.to_vec(), list.dotted),
            None if self.is_nil(&formals) => (Vec::new(), false),
            None => (vec![formals.into_owned()], true),
        }
    }

    pub(super) fn formals(&mut self, formals: &Node) -> Lowered<Formals> {
        let (names, rest) = self.formal_names(formals);
        Ok(Formals { locals: self.declare_all(&names)?, rest })
    }

    fn declare_all(&mut self, names: &[Node]) -> Lowered<Vec<Local>> {
        names.iter().map(|name| self.declare(name)).collect()
    }

    pub(super) fn lambda(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let (formals, body) = self.clause(form, operands)?;
        Ok(Expr::lambda(formals, body, Place::of(form)))
    }

    pub(super) fn case_lambda(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let is_documentation = |first: &&Node| matches!(first.kind(), crate::syntax::Kind::Literal { .. });
        let clauses = operands
            .iter()
            .skip_while(is_documentation)
            .map(|clause| self.clause(form, self.sublist(form, clause)?));
        let clauses: Vec<_> = clauses.collect::<Lowered<_>>()?;
        if clauses.is_empty() {
            return Err(self.malformed(form, form));
        }
        Ok(Expr::Lambda(Lambda { name: None, clauses, place: Place::of(form) }))
    }

    fn clause(&mut self, form: &Node, parts: &[Node]) -> Lowered<(Formals, Expr)> {
        let [formals, _, ..] = parts else { return Err(self.malformed(form, form)) };
        let (names, rest) = self.formal_names(formals);
        self.scoped(|this| {
            let Some(first_marker) = names.iter().position(is_marker) else {
                return Ok((Formals { locals: this.declare_all(&names)?, rest }, this.body(&parts[1..])?));
            };
            let (mut locals, others) = (this.declare_all(&names[..first_marker])?, this.temporary());
            locals.push(others);
            let steps = this.bind_extras(form, &names[first_marker..], rest, others)?;
            Ok((Formals { locals, rest: true }, Expr::block(steps, this.body(&parts[1..])?)))
        })
    }

    /// MIT's `(named-lambda (name parameter...) body...)`.
    pub(super) fn named_lambda(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let (name, init) = self.definition(form, operands)?;
        self.name(&name).and_then(|name| self.init(name, init))
    }

    /// `(rec name value)`, or with the header of a procedure for the name.
    pub(super) fn recursive_value(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let (name, _) = self.definition(form, operands)?;
        self.body(&[rewritten("define", operands.iter().cloned(), form), name])
    }

    /// Calls a procedure of the library on a variable and a constant.
    pub(super) fn invoke_on(
        &mut self,
        name: &str,
        local: Local,
        constant: Option<Value>,
        form: &Node,
    ) -> Expr {
        let arguments = [self.read(local)].into_iter().chain(constant.map(Expr::Constant));
        self.invoke(name, arguments, form)
    }

    pub(super) fn cut(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        self.with_slots(form, operands, |_, value| value)
    }

    /// As `cut`, but what is no slot is evaluated once.
    pub(super) fn cute(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let mut steps = Vec::new();
        let procedure = self.with_slots(form, operands, |this, value| {
            let local = this.temporary();
            steps.push(Step::Bind(local, value));
            this.read(local)
        })?;
        Ok(Expr::block(steps, procedure))
    }

    fn with_slots(
        &mut self,
        form: &Node,
        operands: &[Node],
        mut fix: impl FnMut(&mut Self, Expr) -> Expr,
    ) -> Lowered {
        let rest = operands.last().is_some_and(|last| self.is_word(last, "<...>"));
        let (mut locals, mut items) = (Vec::new(), Vec::from_iter(rest.then(|| self.builtin("apply", form))));
        for operand in operands {
            if self.is_word(operand, "<>") || self.is_word(operand, "<...>") {
                let slot = self.temporary();
                locals.push(slot);
                items.push(self.read(slot));
            } else {
                let value = self.expression(operand)?;
                items.push(fix(self, value));
            }
        }
        if items.is_empty() {
            return Err(self.malformed(form, form));
        }
        Ok(Expr::lambda(Formals { locals, rest }, Expr::Call(items, Place::of(form)), Place::of(form)))
    }
}
