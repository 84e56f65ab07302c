//! Moves comments to places where they can be printed, and where reading puts them again.

use std::mem::take;

use super::rules::Rules;
use crate::source::SourceFile;
use crate::syntax::{Comment, CommentKind, Node, Origin};

pub fn arrange(node: &mut Node, rules: Rules<'_>, source: Option<&SourceFile>) {
    if may_move(node) {
        tidy(node, rules, source);
        gather_closers(node, &mut Handover::default(), true);
    }
}

/// Most comments stay where they are: on lines of their own, or after a flat item that others follow.
fn may_move(node: &Node) -> bool {
    let remarks = |node: &Node| node.comments().map_or(0, |own| own.after.len());
    let moves_within = || {
        is_prefixed(node)
            || node.items().last().is_some_and(|last| remarks(last) > 0)
            || node.descend(|| node.items().iter().any(may_move))
    };
    remarks(node) > usize::from(node.height() <= 1) || (node.holds_comments() && moves_within())
}

fn is_prefixed(node: &Node) -> bool {
    node.as_list().is_some_and(|list| list.prefix().is_some())
}

fn tidy(node: &mut Node, rules: Rules<'_>, source: Option<&SourceFile>) {
    if node.holds_comments() {
        node.edit_each(|item| tidy(item, rules, source));
        if is_prefixed(node) {
            lift_from_datum(node);
        }
    }
    if node.comments().is_some_and(|own| own.after.len() > 1) {
        // A line comment would swallow any that follow it.
        let own = node.comments_mut();
        let last = own.after.len() - 1;
        let swallowing = own.after[..last].iter().rposition(|comment| comment.kind == CommentKind::Line);
        let moved: Vec<_> = own.after.drain(..swallowing.map_or(0, |index| index + 1)).collect();
        own.before.extend(moved);
    }
    if let Some(source) = source.filter(|_| node.height() > 1 && ends_line(node)) {
        raise_remark(node, rules, source);
    }
}

/// Whether a line comment follows the node.
pub fn ends_line(node: &Node) -> bool {
    node.comments().and_then(|own| own.after.last()).is_some_and(|comment| comment.kind == CommentKind::Line)
}

/// Nothing is printed between a prefix and its datum.
fn lift_from_datum(node: &mut Node) {
    let (mut before, mut after) = (Vec::new(), Vec::new());
    node.edit_each(|item| {
        item.edit_comments(|own| {
            before.append(&mut own.before);
            after.append(&mut own.after);
        });
    });
    node.edit_comments(|own| {
        own.before.extend(before);
        own.after.splice(0..0, after);
    });
}

/// When a line of the source becomes several, the remark on it goes on the first.
fn raise_remark(node: &mut Node, rules: Rules<'_>, source: &SourceFile) {
    let Some([remark]) = node.comments().map(|own| &own.after[..]) else { return };
    let line = (remark.span.file == source.id).then(|| source.line_start(remark.span.start));
    if let Some((depth, header)) = line.and_then(|line| header_at_end(node, line, rules)) {
        let remark = take_after(node);
        put_after_header(node, depth, header, remark);
    }
}

/// The header of this form or of one at its end, if that takes several lines now and had none before
/// the offset `line`. Gives how deep that form is, and the index of its header's last item.
fn header_at_end(form: &Node, line: u32, rules: Rules<'_>) -> Option<(usize, usize)> {
    fn last(node: &Node) -> Option<&Node> {
        node.items().last().filter(|last| last.height() > 1 && !ends_line(last))
    }
    std::iter::successors(Some(form), |node| last(node)).enumerate().find_map(|(depth, node)| {
        let (items, start) = (node.items(), rules.body_start(node)?);
        let is_wide = node.weight() as usize > rules.style.width;
        let breaks = (items.get(start)?.gap > 0 || is_wide || rules.always_breaks(node))
            && !items[start - 1].has_comments()
            && !items[0].is_symbol("cond");
        (breaks && starts_from(node, line)).then_some((depth, start - 1))
    })
}

fn put_after_header(node: &mut Node, depth: usize, header: usize, remark: Vec<Comment>) {
    node.edit_deeply(|items| match items {
        [.., last] if depth > 0 => put_after_header(last, depth - 1, header, remark),
        _ => items[header].comments_mut().after = remark,
    });
}

/// Whether all that the user wrote of a form comes after an offset.
fn starts_from(form: &Node, offset: u32) -> bool {
    let mut is_after = true;
    form.walk(&mut |node| {
        is_after &= node.origin != Origin::SOURCE || node.span.start >= offset;
        is_after && node.origin != Origin::SOURCE
    });
    is_after
}

fn take_after(node: &mut Node) -> Vec<Comment> {
    node.edit_comments(|own| take(&mut own.after))
}

/// The line comments on a chain of last items, on their way out to the lists that have none after them.
#[derive(Default)]
struct Handover {
    lists: usize,
    /// One for each of those lists, outermost first, as far as they go.
    comments: Vec<Vec<Comment>>,
}

/// A comment after a last item moves past the closing brackets, so that they need not dangle.
///
/// A datum ends where its prefix form does, so only the form `may_take` one.
fn gather_closers(node: &mut Node, outer: &mut Handover, may_take: bool) {
    let is_alone = matches!(node.comments().map(|own| &own.after[..]), Some([_]));
    if is_alone && ends_line(node) && outer.comments.len() < outer.lists {
        outer.comments.push(take_after(node));
    }
    if !node.holds_comments() {
        return;
    }
    let is_free = node.comments().is_none_or(|own| own.after.is_empty());
    let is_open = node.comments().is_none_or(|own| own.inside.is_empty());
    let mut apart = Handover::default();
    let handover = if is_free && is_open { outer } else { &mut apart };
    let (takes, items_may_take) = (may_take && is_free && is_open, !is_prefixed(node));
    handover.lists += usize::from(takes);
    node.edit_deeply(|items| {
        let Some((last, others)) = items.split_last_mut() else { return };
        others.iter_mut().for_each(|item| gather_closers(item, &mut Handover::default(), items_may_take));
        gather_closers(last, handover, items_may_take);
    });
    if takes && handover.comments.len() == handover.lists {
        node.comments_mut().after = handover.comments.pop().unwrap_or_default();
    }
    handover.lists -= usize::from(takes);
}
