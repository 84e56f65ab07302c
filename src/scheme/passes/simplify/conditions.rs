//! The rules that take tests away or join them. Each gives what a macro's form becomes, if it applies.

use super::sequences::is_filler;
use super::view::{If, View, list_of, same, truth};
use crate::code::tree::is_generated;
use crate::syntax::{LiteralKind, Node};

/// The most operands that `and` or `or` gets by joining.
const MOST_TESTS: usize = 64;

pub fn reduce(view: &mut View<'_>, form: &Node) -> Option<Node> {
    let Some(own) = view.made_conditional(form) else {
        return negated_constant(view, form)
            .or_else(|| counted(view, form))
            .or_else(|| spare_operands(view, form));
    };
    constant_test(&own)
        .or_else(|| filler_branch(view, form, &own))
        .or_else(|| shared_alternative(view, form, &own))
        .or_else(|| shared_consequent(view, form, &own))
}

/// An `if` with the keyword of `like`.
pub fn conditional(like: &Node, test: &Node, then: &Node, otherwise: Option<&Node>) -> Node {
    list_of(like, [&like.items()[0], test, then].into_iter().chain(otherwise))
}

/// `(and one other)` or `(or one other)`, without a macro's nested use of the same.
pub fn joined(view: &mut View<'_>, name: &str, place: &Node, one: &Node, other: &Node) -> Option<Node> {
    let operands = [one, other].map(|test| {
        view.made(test, name)
            .filter(|all| (1..MOST_TESTS).contains(&all.len()))
            .unwrap_or(std::slice::from_ref(test))
    });
    view.form(name, place, operands.into_iter().flatten())
}

/// `(if #t a b)` is `a`.
fn constant_test(own: &If<'_>) -> Option<Node> {
    if truth(own.test)? { Some(own.then.clone()) } else { own.otherwise.cloned() }
}

/// `(if test a (if #f #f))` is `(if test a)`.
fn filler_branch(view: &View<'_>, form: &Node, own: &If<'_>) -> Option<Node> {
    is_filler(view, own.otherwise?).then(|| conditional(form, own.test, own.then, None))
}

/// `(if a (if b c d) d)` is `(if (and a b) c d)`.
fn shared_alternative(view: &mut View<'_>, form: &Node, own: &If<'_>) -> Option<Node> {
    let inner = view.made_conditional(own.then).filter(|inner| match (own.otherwise, inner.otherwise) {
        (Some(one), Some(other)) => same(one, other),
        (one, other) => one.is_none() && other.is_none() && !is_filler(view, own.then),
    })?;
    Some(conditional(form, &joined(view, "and", form, own.test, inner.test)?, inner.then, own.otherwise))
}

/// `(if a c (if b c d))` is `(if (or a b) c d)`.
fn shared_consequent(view: &mut View<'_>, form: &Node, own: &If<'_>) -> Option<Node> {
    let inner = view.made_conditional(own.otherwise?).filter(|inner| same(own.then, inner.then))?;
    Some(conditional(form, &joined(view, "or", form, own.test, inner.test)?, own.then, inner.otherwise))
}

/// `(not #f)` is `#t`.
fn negated_constant(view: &View<'_>, form: &Node) -> Option<Node> {
    let operand = view.operand_of(form, "not").filter(|_| is_generated(form))?;
    let text = if truth(operand)? { "#f" } else { "#t" };
    Some(Node::literal(LiteralKind::Boolean, text, form.span).made_by(form.origin))
}

/// `(+ 1 1)`, by which a template counts, is `2`.
fn counted(view: &View<'_>, form: &Node) -> Option<Node> {
    let (_, operands) = view
        .call(form)
        .filter(|(operator, _)| is_generated(form) && view.standard_name(operator) == Some(b"+"))?;
    let count = |operand: &Node| {
        let digits = operand.spelling().filter(|_| is_generated(operand) && view.is_immediate(operand))?;
        digits.lossy().parse::<u16>().ok().map(u64::from)
    };
    let sum: u64 = operands.iter().map(count).sum::<Option<_>>()?;
    Some(Node::literal(LiteralKind::Number, sum.to_string().as_str(), form.span).made_by(form.origin))
}

/// `(and #t a)` and `(or #f a)` are `a`, and so is `(or a)`.
fn spare_operands(view: &View<'_>, form: &Node) -> Option<Node> {
    let (operands, neutral) =
        view.made(form, "and").zip(Some(true)).or_else(|| view.made(form, "or").zip(Some(false)))?;
    let (last, front) = operands.split_last()?;
    let kept: Vec<&Node> = front.iter().filter(|operand| truth(operand) != Some(neutral)).collect();
    match kept.len() {
        0 => Some(last.clone()),
        count if count < front.len() => {
            Some(list_of(form, [&form.items()[0]].into_iter().chain(kept).chain([last])))
        }
        _ => None,
    }
}
