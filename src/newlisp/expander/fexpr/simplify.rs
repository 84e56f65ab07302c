//! `--simplify`: drops a `begin` or a `let` that a macro wrote and that changes nothing.

use super::position::Position;
use super::rewrite::Rewriting;
use crate::newlisp::analysis::shapes;
use crate::newlisp::analysis::{Role, Subject};
use crate::newlisp::tree::{arguments, quoted, symbol_of};
use crate::syntax::{Kind, Node, Origin};

impl Rewriting<'_> {
    /// `None` if no rule applies.
    pub(super) fn simplified(&self, form: &Node, position: &Position) -> Option<Node> {
        let role = self.stage.program.role_of(self.symbols(), form);
        let simpler = match (role, arguments(form)) {
            _ if form.origin == Origin::SOURCE => None,
            (Role::Begin, [only]) => Some(only.clone()),
            // A `let` gives a copy, whereas its body may give a variable itself.
            (Role::Let | Role::Letn, [bindings, body @ ..])
                if bindings.as_list().is_some() && !body.is_empty() =>
            {
                let body = self
                    .value_of_only_variable(bindings, body)
                    .or_else(|| self.without_unseen(form, bindings, body));
                body.filter(|body| !self.needs_copy(body, position))
            }
            _ => None,
        };
        simpler.map(|node| node.in_place_of(form))
    }

    /// `(let (x value) x)` is `value`.
    fn value_of_only_variable(&self, bindings: &Node, body: &[Node]) -> Option<Node> {
        let ([(name, Some(value))], [result]) = (&shapes::bindings(bindings)[..], body) else { return None };
        (symbol_of(name).is_some() && symbol_of(name) == symbol_of(result) && name.origin != Origin::SOURCE)
            .then(|| (*value).clone())
    }

    /// A `let` is its body if nothing can see its variables, and their values have no effects.
    fn without_unseen(&self, form: &Node, bindings: &Node, body: &[Node]) -> Option<Node> {
        let excerpt = self.stage.program.excerpt(self.symbols(), body);
        let is_inert = |value: &Node| {
            quoted(value).is_some()
                || symbol_of(value).is_some()
                || matches!(value.kind(), Kind::Literal { .. })
        };
        let is_idle = |(name, value): &(&Node, Option<&Node>)| {
            let subjects = symbol_of(name)
                .map(|variable| [Subject::Variable(variable), Subject::Outside, Subject::Text]);
            name.origin != Origin::SOURCE
                && value.is_none_or(is_inert)
                && subjects.is_some_and(|all| all.into_iter().all(|one| excerpt.sees(one).is_none()))
        };
        shapes::bindings(bindings).iter().all(is_idle).then(|| match body {
            [only] => only.clone(),
            _ => self.writer(form.origin).call("begin", body.iter().cloned()),
        })
    }
}
