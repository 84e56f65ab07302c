//! Gives a curly-infix list its spelling back, where no macro has changed it.

use super::Habits;
use crate::syntax::{Kind, LiteralKind, Node};

pub fn restore(node: &mut Node, own: &Habits) {
    let span = node.span;
    let is_unchanged = span.file == own.file.id
        && own.file.slice(span).starts_with(b"{")
        && !node.holds_comments()
        && own.form_at(span).is_some_and(|written| written.same_form(node));
    if !is_unchanged || own.has_written(node) {
        return node.edit_each(|item| restore(item, own));
    }
    *node = node.with_kind(Kind::Literal { kind: LiteralKind::Other, text: own.file.slice(span).into() });
    node.edit_comments(|comments| {
        comments.before.retain(|comment| !span.range().contains(&comment.span.range().start))
    });
}
