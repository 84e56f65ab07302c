//! The rules for bodies and `begin`, and the ways between several forms and one expression.

use super::view::{View, list_of, truth};
use crate::code::tree::is_documentation;
use crate::code::tree::{is_generated, list_by, spliced, with_gap};
use crate::syntax::Node;

/// The longest sequence that is spliced, since each level of nesting copies it.
const MOST_STATEMENTS: usize = 64;

/// `(if #f #f)`, which macros write for no value in particular.
pub fn is_filler(view: &View<'_>, node: &Node) -> bool {
    view.made_conditional(node).is_some_and(|own| truth(own.test) == Some(false) && own.otherwise.is_none())
}

/// The forms that an expression stands for in a body.
pub fn statements(view: &View<'_>, expression: &Node) -> Vec<Node> {
    let header = match view.made_binder(expression) {
        Some(binder) => binder.bindings.is_empty().then_some(2),
        None => view.made(expression, "begin").map(|_| 1),
    };
    let is_plain = |forms: &[Node]| {
        forms.len() <= MOST_STATEMENTS
            && forms.first().is_some_and(|first| !is_documentation(first))
            && forms.iter().all(|form| view.is_expression(form))
    };
    match header.filter(|header| is_plain(&expression.items()[*header..])) {
        Some(header) => spliced(expression, header),
        None => vec![expression.clone()],
    }
}

/// Splices the sequences in a body, and drops a macro's filler and constants where their value is unused.
pub fn flattened(view: &View<'_>, forms: Vec<Node>) -> Vec<Node> {
    let mut all: Vec<Node> = Vec::new();
    for form in forms.iter().flat_map(|form| statements(view, form)) {
        all.pop_if(|last| {
            view.is_expression(&form)
                && is_generated(last)
                && (is_filler(view, last) || view.is_immediate(last))
        });
        if let Some(last) = all.last_mut()
            && let Some([_, _, .., end]) = view.made(last, "when").or_else(|| view.made(last, "unless"))
            && is_filler(view, end)
            && last.items().iter().all(|item| view.is_expression(item))
        {
            *last = with_body(last, last.items()[..2].to_vec(), &last.items()[2..last.items().len() - 1])
                .in_place_of(last);
        }
        all.push(form);
    }
    all
}

/// `(let bindings body ...)` with this keyword, or what it comes to without bindings.
pub fn scoped(view: &mut View<'_>, place: &Node, keyword: &Node, bindings: &[Node], body: &[Node]) -> Node {
    if bindings.is_empty() && body.iter().all(|form| view.is_expression(form)) {
        if let [only] = body {
            return only.clone();
        }
        if let Some(begin) = view.built_in("begin", place) {
            return with_body(place, [begin], body);
        }
    }
    with_body(place, [keyword.clone(), list_of(place, bindings)], body)
}

/// A list of a header and a body. Several statements get a line each.
pub fn with_body(place: &Node, header: impl IntoIterator<Item = Node>, body: &[Node]) -> Node {
    let gap = |index: usize, form: &Node| if index == 0 { u8::from(body.len() > 1) } else { form.gap.max(1) };
    let body = body.iter().enumerate().map(|(index, form)| with_gap(form.clone(), gap(index, form)));
    list_by(place, header.into_iter().map(|item| with_gap(item, 0)).chain(body).collect::<Vec<_>>())
}
