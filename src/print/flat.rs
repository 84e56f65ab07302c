//! Forms on one line.

use super::rules::Rules;
use crate::syntax::{Dialect, Kind, List, LiteralKind, Node, Shape};

/// A list's brackets, and its items without any tag.
pub fn brackets(list: &List) -> (&[u8], &'static str, &[Node], &'static str) {
    match (list.shape, &*list.items) {
        (Shape::Square, items) => (b"", "[", items, "]"),
        (Shape::Curly, items) => (b"", "{", items, "}"),
        (Shape::Vector, items) => (b"", "#(", items, ")"),
        (Shape::Tagged, [tag, items @ ..]) => (tag.spelling().map_or(b"", |tag| tag), "(", items, ")"),
        (_, items) => (b"", "(", items, ")"),
    }
}

/// `, @x` must not run together into another prefix.
pub fn needs_space(prefix: &[u8], datum: &Node) -> bool {
    prefix.ends_with(b",") && datum.spelling().is_some_and(|text| text.starts_with(b"@"))
}

/// Whether two of newLISP's tokens are written as one word, as in `(:area shape)` and `(1+ n)`.
#[inline]
pub fn joins(dialect: Dialect, first: &Node, second: &Node) -> bool {
    if dialect != Dialect::Newlisp || second.gap > 0 {
        return false;
    }
    match (first.kind(), second.as_symbol()) {
        (Kind::Symbol { text, .. }, Some(name)) => {
            text == ":" && name.first().is_some_and(u8::is_ascii_alphabetic)
        }
        (Kind::Literal { text, .. }, Some(name)) => {
            text == "1" && (name == "+" || name == "-") && first.span.end == second.span.start
        }
        _ => false,
    }
}

#[inline]
pub fn spans_lines(text: &[u8]) -> bool {
    text.iter().any(|byte| matches!(byte, b'\n' | b'\r'))
}

/// Writes a form that has no comments inside on one line, or stops where `allows` refuses a part.
fn write(
    node: &Node,
    dialect: Dialect,
    out: &mut Vec<u8>,
    allows: &impl Fn(&Node, bool, &[u8]) -> bool,
) -> bool {
    let list = match node.kind() {
        Kind::Symbol { text, .. } | Kind::Literal { text, .. } => {
            out.extend_from_slice(text);
            return true;
        }
        Kind::List(list) => list,
    };
    if let Some((prefix, datum)) = list.prefix() {
        out.extend_from_slice(prefix);
        out.extend(needs_space(prefix, datum).then_some(b' '));
        return allows(datum, false, out) && write(datum, dialect, out, allows);
    }
    let (tag, open, items, close) = brackets(list);
    out.extend_from_slice(tag);
    out.extend_from_slice(open.as_bytes());
    for (index, item) in items.iter().enumerate() {
        if index > 1 || (index == 1 && !joins(dialect, &items[0], item)) {
            out.push(b' ');
        }
        if list.dotted && index + 1 == items.len() {
            out.extend_from_slice(b". ");
        }
        if !(allows(item, index > 0, out) && write(item, dialect, out, allows)) {
            return false;
        }
    }
    out.extend_from_slice(close.as_bytes());
    true
}

/// Writes a form on one line, unless something in it asks for a break. The caller checks its width.
pub fn try_write(node: &Node, rules: Rules<'_>, out: &mut Vec<u8>) -> bool {
    let allows = |item: &Node, follows: bool, _: &[u8]| {
        !(follows && item.gap > 0)
            && match item.kind() {
                Kind::Literal { kind: LiteralKind::Number, .. } => true,
                Kind::Literal { text, .. } => !spans_lines(text),
                Kind::Symbol { .. } => true,
                Kind::List(_) => !rules.always_breaks(item),
            }
    };
    let commented = node.holds_comments() || node.comments().is_some_and(|own| !own.inside.is_empty());
    !commented && allows(node, false, out) && write(node, rules.dialect, out, &allows)
}

pub fn excerpt(node: &Node, dialect: Dialect, most: usize) -> String {
    let mut out = Vec::new();
    let whole = write(node, dialect, &mut out, &|_, _, so_far| so_far.len() <= most);
    let text = String::from_utf8_lossy(&out);
    let mut shown: String = text.chars().take(most).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if !whole || text.chars().nth(most).is_some() {
        shown.push_str("...");
    }
    shown
}
