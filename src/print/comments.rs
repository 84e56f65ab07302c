//! Moves comments to places where they can be printed, and where reading puts them again.

use super::rules::Rules;
use crate::source::SourceFile;
use crate::syntax::{Comment, CommentKind, Node, Origin, deeper};

pub fn arrange(node: &Node, rules: Rules<'_>, source: Option<&SourceFile>) -> Node {
    if may_move(node) { gather_closers(&tidy(node, rules, source)) } else { node.clone() }
}

/// Most comments stay where they are: on lines of their own, or after a flat item that others follow.
fn may_move(node: &Node) -> bool {
    let remarks = |node: &Node| node.comments().map_or(0, |own| own.after.len());
    let moves_within = || {
        node.as_list().is_some_and(|list| list.prefix().is_some())
            || node.items().last().is_some_and(|last| remarks(last) > 0)
            || node.descend(|| node.items().iter().any(may_move))
    };
    remarks(node) > usize::from(node.height() <= 1) || (node.holds_comments() && moves_within())
}

fn map_items(node: &Node, change: impl FnMut(&Node) -> Node) -> Node {
    node.with_items(deeper(|| node.items().iter().map(change).collect::<Vec<_>>()))
}

fn tidy(node: &Node, rules: Rules<'_>, source: Option<&SourceFile>) -> Node {
    let mut node =
        if node.holds_comments() { map_items(node, |item| tidy(item, rules, source)) } else { node.clone() };
    if node.holds_comments() && node.as_list().is_some_and(|list| list.prefix().is_some()) {
        node = lift_from_datum(&node);
    }
    if node.comments().is_some_and(|own| own.after.len() > 1) {
        // A line comment would swallow any that follow it.
        let own = node.comments_mut();
        let last = own.after.len() - 1;
        let swallowing = own.after[..last].iter().rposition(|comment| comment.kind == CommentKind::Line);
        let moved: Vec<_> = own.after.drain(..swallowing.map_or(0, |index| index + 1)).collect();
        own.before.extend(moved);
    }
    source.and_then(|source| raise_remark(&node, rules, source)).unwrap_or(node)
}

/// Whether a line comment follows the node.
pub fn ends_line(node: &Node) -> bool {
    node.comments().and_then(|own| own.after.last()).is_some_and(|comment| comment.kind == CommentKind::Line)
}

/// Nothing is printed between a prefix and its datum.
fn lift_from_datum(node: &Node) -> Node {
    let (mut before, mut after) = (Vec::new(), Vec::new());
    let mut node = map_items(node, |item| {
        let mut item = item.clone();
        let own = item.take_comments();
        before.extend(own.before);
        after.extend(own.after);
        if !own.inside.is_empty() {
            item.comments_mut().inside = own.inside;
        }
        item
    });
    if !(before.is_empty() && after.is_empty()) {
        node.comments_mut().before.extend(before);
        node.comments_mut().after.splice(0..0, after);
    }
    node
}

/// When a line of the source becomes several, the remark on it goes on the first.
fn raise_remark(node: &Node, rules: Rules<'_>, source: &SourceFile) -> Option<Node> {
    let [remark] = &node.comments().filter(|_| ends_line(node) && node.height() > 1)?.after[..] else {
        return None;
    };
    let line = source.line_range(source.line(remark.span.start)).start as u32;
    let mut node = with_remark(node, remark, line, rules).filter(|_| remark.span.file == source.id)?;
    take_after(&mut node);
    Some(node)
}

/// Puts a remark after the header of this form or of one at its end, if that takes several lines
/// now and had none before the offset `line`.
fn with_remark(node: &Node, remark: &Comment, line: u32, rules: Rules<'_>) -> Option<Node> {
    let items = node.items();
    let breaks = |&start: &usize| {
        let is_wide = node.weight() as usize > rules.style.width;
        items.get(start).is_some_and(|first| first.gap > 0 || is_wide || rules.always_breaks(node))
            && !items[start - 1].has_comments()
            && !items[0].is_symbol("cond")
    };
    let (index, changed) = match rules.body_start(node).filter(breaks).filter(|_| starts_from(node, line)) {
        Some(start) => {
            let mut header = items[start - 1].clone();
            header.comments_mut().after.push(remark.clone());
            (start - 1, header)
        }
        None => {
            let last = items.last().filter(|last| last.height() > 1 && !ends_line(last))?;
            (items.len() - 1, deeper(|| with_remark(last, remark, line, rules))?)
        }
    };
    let mut items = items.to_vec();
    items[index] = changed;
    Some(node.with_items(items))
}

/// Whether all that the user wrote of a form comes after an offset.
#[inline]
fn starts_from(node: &Node, offset: u32) -> bool {
    match node.origin {
        Origin::SOURCE => node.span.start >= offset,
        _ => node.height() == 0 || node.descend(|| node.items().iter().all(|item| starts_from(item, offset))),
    }
}

fn take_after(node: &mut Node) -> Vec<Comment> {
    let mut own = node.take_comments();
    let after = std::mem::take(&mut own.after);
    if !(own.before.is_empty() && own.inside.is_empty()) {
        *node.comments_mut() = own;
    }
    after
}

/// A comment after a last item moves past the closing brackets, so that they need not dangle.
fn gather_closers(node: &Node) -> Node {
    if !node.holds_comments() {
        return node.clone();
    }
    let free = node.comments().is_none_or(|own| own.after.is_empty());
    let node = match free.then(|| pull_from_end(node)).flatten() {
        Some((mut node, after)) => {
            node.comments_mut().after = after;
            node
        }
        None => node.clone(),
    };
    gather_within(&node)
}

/// A datum ends where its prefix form does, so only the form takes comments.
fn gather_within(node: &Node) -> Node {
    match node.as_list() {
        Some(list) if node.holds_comments() => {
            map_items(node, if list.prefix().is_some() { gather_within } else { gather_closers })
        }
        _ => node.clone(),
    }
}

/// Takes the outermost line comment that only closing brackets follow.
fn pull_from_end(node: &Node) -> Option<(Node, Vec<Comment>)> {
    if !node.holds_comments() || node.comments().is_some_and(|own| !own.inside.is_empty()) {
        return None;
    }
    let (last, others) = node.items().split_last()?;
    let (last, after) = match last.comments().map_or(&[][..], |own| &own.after) {
        [] => deeper(|| pull_from_end(last))?,
        [only] if only.kind == CommentKind::Line => {
            let mut last = last.clone();
            let after = take_after(&mut last);
            (last, after)
        }
        _ => return None,
    };
    Some((node.with_items(others.iter().cloned().chain([last]).collect::<Vec<_>>()), after))
}
