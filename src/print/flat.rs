//! Forms on one line.

use super::rules::Rules;
use crate::syntax::{Dialect, Kind, List, LiteralKind, Node, Shape};

/// A list's brackets, and its items without any tag.
#[inline]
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
#[inline(always)]
pub fn joins(dialect: Dialect, first: &Node, second: &Node) -> bool {
    if first.weight() != 1 || dialect != Dialect::Newlisp || second.gap > 0 {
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
#[inline(always)]
fn write(node: &Node, dialect: Dialect, out: &mut Vec<u8>, allows: &impl Allows) -> bool {
    match node.kind() {
        Kind::Symbol { text, .. } | Kind::Literal { text, .. } => {
            text.append_to(out);
            true
        }
        Kind::List(list) => write_list(list, dialect, out, allows),
    }
}

/// Judges a part, given whether it follows another item and how much is written.
trait Allows: Fn(&Node, bool, usize) -> bool {}

impl<F: Fn(&Node, bool, usize) -> bool> Allows for F {}

fn write_list(list: &List, dialect: Dialect, out: &mut Vec<u8>, allows: &impl Allows) -> bool {
    let (items, close) = if list.shape == Shape::Round {
        out.push(b'(');
        (&*list.items, b')')
    } else if let Some((prefix, datum)) = list.prefix() {
        out.extend_from_slice(prefix);
        out.extend(needs_space(prefix, datum).then_some(b' '));
        return allows(datum, false, out.len()) && write(datum, dialect, out, allows);
    } else {
        let (tag, open, items, close) = brackets(list);
        out.extend_from_slice(tag);
        out.extend_from_slice(open.as_bytes());
        (items, close.as_bytes()[0])
    };
    let after_dot = if list.dotted { items.len().wrapping_sub(1) } else { usize::MAX };
    for (index, item) in items.iter().enumerate() {
        if index > 1 || (index == 1 && !joins(dialect, &items[0], item)) {
            out.push(b' ');
        }
        if index == after_dot {
            out.extend_from_slice(b". ");
        }
        if !(allows(item, index > 0, out.len()) && write(item, dialect, out, allows)) {
            return false;
        }
    }
    out.push(close);
    true
}

/// Writes a form on one line, unless something in it asks for a break. The caller checks its width.
#[inline]
pub fn try_write(node: &Node, rules: Rules<'_>, out: &mut Vec<u8>) -> bool {
    let allows = |item: &Node, follows: bool, _: usize| {
        !(follows && item.gap > 0)
            && match item.kind() {
                Kind::Symbol { .. } | Kind::Literal { kind: LiteralKind::Number, .. } => true,
                Kind::Literal { text, .. } => !spans_lines(text),
                Kind::List(_) => !rules.always_breaks(item),
            }
    };
    let commented = node.holds_comments() || node.comments().is_some_and(|own| !own.inside.is_empty());
    !commented && allows(node, false, 0) && write(node, rules.dialect, out, &allows)
}

pub fn excerpt(node: &Node, dialect: Dialect, most: usize) -> String {
    let mut out = Vec::new();
    let whole = write(node, dialect, &mut out, &|_: &Node, _, written| written <= most);
    let text = String::from_utf8_lossy(&out);
    let mut shown: String = text.chars().take(most).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if !whole || text.chars().nth(most).is_some() {
        shown.push_str("...");
    }
    shown
}
