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

trait Allows {
    /// Judges a part, given whether it follows another item and how much is written.
    fn part(&self, part: &Node, follows: bool, written: usize) -> bool;
}

/// Whatever does not ask for a break.
impl Allows for Rules<'_> {
    #[inline(always)]
    fn part(&self, part: &Node, follows: bool, _: usize) -> bool {
        !(follows && part.gap > 0)
            && match part.kind() {
                Kind::Symbol { .. } | Kind::Literal { kind: LiteralKind::Number, .. } => true,
                Kind::Literal { text, .. } => !spans_lines(text),
                Kind::List(_) => !self.always_breaks(part),
            }
    }
}

/// Anything, up to about so many bytes.
struct UpTo(usize);

impl Allows for UpTo {
    fn part(&self, _: &Node, _: bool, written: usize) -> bool {
        written <= self.0
    }
}

fn write_list(list: &List, dialect: Dialect, out: &mut Vec<u8>, allows: &impl Allows) -> bool {
    if list.shape != Shape::Round || list.dotted {
        return write_marked(list, dialect, out, allows);
    }
    out.push(b'(');
    let is_written = write_items(&list.items, dialect, out, allows);
    if is_written {
        out.push(b')');
    }
    is_written
}

#[inline(always)]
fn write_items(items: &[Node], dialect: Dialect, out: &mut Vec<u8>, allows: &impl Allows) -> bool {
    let Some((first, rest)) = items.split_first() else { return true };
    if !(allows.part(first, false, out.len()) && write(first, dialect, out, allows)) {
        return false;
    }
    let mut is_joined = rest.first().is_some_and(|second| joins(dialect, first, second));
    for item in rest {
        if !std::mem::take(&mut is_joined) {
            out.push(b' ');
        }
        if !(allows.part(item, true, out.len()) && write(item, dialect, out, allows)) {
            return false;
        }
    }
    true
}

/// A list with a prefix, a dot or other brackets.
#[inline(never)]
fn write_marked(list: &List, dialect: Dialect, out: &mut Vec<u8>, allows: &impl Allows) -> bool {
    if let Some((prefix, datum)) = list.prefix() {
        out.extend_from_slice(prefix);
        out.extend(needs_space(prefix, datum).then_some(b' '));
        return allows.part(datum, false, out.len()) && write(datum, dialect, out, allows);
    }
    let (tag, open, items, close) = brackets(list);
    let (front, tail) = items.split_at(items.len().saturating_sub(usize::from(list.dotted)));
    out.extend_from_slice(tag);
    out.extend_from_slice(open.as_bytes());
    let is_written = write_items(front, dialect, out, allows)
        && tail.iter().all(|tail| {
            out.extend_from_slice(if front.is_empty() { b". " } else { b" . " });
            allows.part(tail, !front.is_empty(), out.len()) && write(tail, dialect, out, allows)
        });
    out.extend_from_slice(if is_written { close.as_bytes() } else { b"" });
    is_written
}

/// Writes a form on one line, unless something in it asks for a break. The caller checks its width.
#[inline]
pub fn try_write(node: &Node, rules: Rules<'_>, out: &mut Vec<u8>) -> bool {
    let commented = node.holds_comments() || node.comments().is_some_and(|own| !own.inside.is_empty());
    !commented && rules.part(node, false, 0) && write(node, rules.dialect, out, &rules)
}

pub fn excerpt(node: &Node, dialect: Dialect, most: usize) -> String {
    let mut out = Vec::new();
    let whole = write(node, dialect, &mut out, &UpTo(most));
    let text = String::from_utf8_lossy(&out);
    let mut shown: String = text.chars().take(most).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if !whole || text.chars().nth(most).is_some() {
        shown.push_str("...");
    }
    shown
}
