//! Reads the body of a procedural macro as the code that it builds.

use super::{head, rest};
use crate::syntax::{Dialect, Node, deeper};

/// The forms that a body builds with quasiquotation, `list` and `cons`. Each part that it computes
/// stands as an unquotation.
pub fn templates(body: &Node, dialect: Dialect) -> Vec<Node> {
    let mut found = Vec::new();
    body.walk(&mut |node| {
        let builds = matches!(&*head(node, dialect), b"quasiquote" | b"list" | b"cons");
        found.extend(builds.then(|| built(node, dialect)));
        !builds
    });
    found
}

fn built(form: &Node, dialect: Dialect) -> Node {
    deeper(|| match (&*head(form, dialect), rest(form)) {
        (b"quote" | b"quasiquote", [datum]) => datum.clone(),
        (b"list", items) => {
            Node::list(items.iter().map(|item| built(item, dialect)).collect::<Vec<_>>(), form.span)
        }
        (b"cons", [first, others]) => {
            let others = built(others, dialect);
            let others =
                if hole(&others, dialect).is_some() { std::slice::from_ref(&others) } else { others.items() };
            Node::list([&[built(first, dialect)], others].concat(), form.span)
        }
        _ => Node::prefixed("unquote", form.clone(), form.span),
    })
}

/// The expression of an unquotation.
pub fn hole(form: &Node, dialect: Dialect) -> Option<&Node> {
    match (&*head(form, dialect), rest(form)) {
        (b"unquote" | b"unquote-splicing", [expression]) => Some(expression),
        _ => None,
    }
}
