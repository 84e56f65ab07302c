//! The forms that make procedures, with Guile's optional and keyword parameters.

use super::{Analyzer, Lowered, undotted};
use crate::scheme::evaluator::code::Place;
use crate::scheme::evaluator::tree::{Expr, Formals, Lambda, Local, Step};
use crate::scheme::evaluator::value::{Immediate, Value};
use crate::syntax::{Kind, LiteralKind, Node};

/// The parameters after the required ones.
#[derive(Default)]
struct Extras<'n> {
    optional: Vec<&'n Node>,
    keys: Vec<&'n Node>,
    rest: Option<&'n Node>,
    takes_other_keys: bool,
}

fn is_marker(node: &Node) -> bool {
    matches!(node.kind(), Kind::Literal { kind: LiteralKind::Keyword, .. })
}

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
        let clauses = operands.iter().map(|clause| self.clause(form, self.sublist(form, clause)?));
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
            let extras = this.extras(form, &names[first_marker..], rest)?;
            let steps = this.bind_extras(form, &extras, others)?;
            Ok((Formals { locals, rest: true }, Expr::block(steps, this.body(&parts[1..])?)))
        })
    }

    fn extras<'n>(&self, form: &Node, names: &'n [Node], dotted: bool) -> Lowered<Extras<'n>> {
        let mut extras = Extras { rest: names.last().filter(|_| dotted), ..Extras::default() };
        for section in names[..names.len() - usize::from(dotted)].chunk_by(|_, next| !is_marker(next)) {
            match (section[0].spelling().map(|marker| marker.bytes()), &section[1..]) {
                (Some(b"#:optional"), specs) => extras.optional.extend(specs),
                (Some(b"#:key"), specs) => extras.keys.extend(specs),
                (Some(b"#:rest"), [name]) => extras.rest = Some(name),
                (Some(b"#:allow-other-keys"), []) => extras.takes_other_keys = true,
                _ => return Err(self.malformed(form, &section[0])),
            }
        }
        Ok(extras)
    }

    /// The name of an optional or keyword parameter, and its default.
    fn defaulted<'n>(&mut self, form: &Node, spec: &'n Node) -> Lowered<(&'n Node, Expr)> {
        match self.list(spec) {
            None => Ok((spec, Expr::Constant(Value::FALSE))),
            Some([name, default]) => Ok((name, self.expression(default)?)),
            Some(_) => Err(self.malformed(form, spec)),
        }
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

    /// Takes the extra parameters from `left`, the list of the arguments after the required ones.
    fn bind_extras(&mut self, form: &Node, extras: &Extras<'_>, mut left: Local) -> Lowered<Vec<Step>> {
        let (mut steps, mut keys) = (Vec::new(), Vec::new());
        let is_given = if extras.keys.is_empty() { "pair?" } else { "%positional?" };
        for spec in &extras.optional {
            let (name, default) = self.defaulted(form, spec)?;
            let unchanged = self.read(left);
            let [value, after] = [("car", default), ("cdr", unchanged)].map(|(part, otherwise)| {
                Expr::choice(
                    self.invoke_on(is_given, left, None, form),
                    self.invoke_on(part, left, None, form),
                    otherwise,
                )
            });
            left = self.temporary();
            steps.extend([Step::Bind(self.declare(name)?, value), Step::Bind(left, after)]);
        }
        if let Some(name) = extras.rest {
            steps.push(Step::Bind(self.declare(name)?, self.read(left)));
        }
        for spec in &extras.keys {
            let (name, default) = self.defaulted(form, spec)?;
            let (key, found) =
                (Value::immediate(Immediate::Keyword, self.name(name)?.index()), self.temporary());
            keys.push(key);
            steps.push(Step::Bind(found, self.invoke_on("%find-key", left, Some(key), form)));
            let value = Expr::choice(self.read(found), self.invoke_on("car", found, None, form), default);
            steps.push(Step::Bind(self.declare(name)?, value));
        }
        if extras.rest.is_none() && !extras.takes_other_keys {
            let keys = self.vm.rt.heap.list(&keys);
            steps.push(Step::Effect(self.invoke_on("%check-keys", left, Some(keys), form)));
        }
        Ok(steps)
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
