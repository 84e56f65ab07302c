//! Makes each comment of a form appear exactly once in its expansion.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Trail;
use crate::source::Span;
use crate::syntax::{Comment, CommentKind, Node, Origin, deeper};

/// Removes copies and the comments of templates, and puts back those that a macro dropped.
pub(super) fn settle(source: &Node, mut output: Vec<Node>, discarded: &[Span], trail: &Trail) -> Vec<Node> {
    if output.is_empty() || !(source.has_comments() || output.iter().any(Node::has_comments)) {
        return output;
    }
    let own = source.all_comments();
    let shown = output.iter().flat_map(Node::all_comments).map(|comment| comment.span);
    if own.iter().map(|comment| comment.span).eq(shown) {
        return output;
    }
    let mut unseen: FxHashSet<Span> = own.iter().map(|comment| comment.span).collect();
    for form in &mut output {
        *form = keep_unseen(form, &mut unseen);
    }
    for span in discarded {
        unseen.remove(span);
    }
    let mut lost: Vec<&Comment> = own.into_iter().filter(|comment| unseen.contains(&comment.span)).collect();
    lost.sort_by_key(|comment| comment.span);
    if !lost.is_empty() {
        restore(source, &mut output, &lost, trail);
    }
    output
}

fn keep_unseen(node: &Node, unseen: &mut FxHashSet<Span>) -> Node {
    let mut kept = node.clone();
    let mut own = kept.take_comments();
    for group in [&mut own.before, &mut own.after, &mut own.inside] {
        group.retain(|comment| unseen.remove(&comment.span));
    }
    if node.holds_comments() {
        kept = kept.with_items(deeper(|| {
            node.items().iter().map(|item| keep_unseen(item, unseen)).collect::<Vec<_>>()
        }));
    }
    if !(own.before.is_empty() && own.after.is_empty() && own.inside.is_empty()) {
        *kept.comments_mut() = own;
    }
    kept
}

/// The search for the nodes that lost comments go to.
struct Anchors<'a> {
    whole: Span,
    lost: &'a [&'a Comment],
    /// For each comment: the length of the source around it, and the node's number in preorder.
    best: Vec<(u32, usize)>,
    /// For each comment: the length of the list that it stood in, which no node can better.
    floors: Vec<u32>,
    unsettled: usize,
    offered: FxHashSet<Span>,
}

impl<'a> Anchors<'a> {
    fn new(source: &Node, lost: &'a [&'a Comment]) -> Anchors<'a> {
        let mut floors = vec![u32::MAX; lost.len()];
        source.walk(&mut |node| {
            let held = within(lost, node.span);
            floors[held.clone()].fill(node.span.end - node.span.start);
            !held.is_empty()
        });
        let unsettled = floors.iter().filter(|&&floor| floor != u32::MAX).count();
        let (best, offered) = (vec![(u32::MAX, 0); lost.len()], FxHashSet::default());
        Anchors { whole: source.span, lost, best, floors, unsettled, offered }
    }

    fn offer(&mut self, extent: Span, number: usize) {
        let (held, length) = (within(self.lost, extent), extent.end - extent.start);
        if held.is_empty() || !self.whole.contains(extent) || !self.offered.insert(extent) {
            return;
        }
        for index in held {
            if length < self.best[index].0 {
                self.best[index] = (length, number);
                self.unsettled -= usize::from(length == self.floors[index]);
            }
        }
    }
}

/// The places, among comments in order, of those that start inside a span.
fn within(comments: &[&Comment], span: Span) -> std::ops::Range<usize> {
    let from = |offset: u32| comments.partition_point(|comment| comment.span.start < offset);
    from(span.start)..from(span.end)
}

/// Each lost comment goes to the node that stands for the least source around it: before it, or
/// after it if it is a lone remark from the end of a line.
fn restore(source: &Node, output: &mut [Node], lost: &[&Comment], trail: &Trail) {
    let mut anchors = Anchors::new(source, lost);
    let (mut number, mut previous) = (0, Origin::SOURCE);
    for form in output.iter() {
        form.walk(&mut |node| {
            let origin = std::mem::replace(&mut previous, node.origin);
            if node.origin == Origin::SOURCE || node.origin != origin {
                anchors.offer(trail.get(node.origin).map_or(node.span, |call| call.site), number);
            }
            number += 1;
            anchors.unsettled > 0
        });
    }
    let mut placed: FxHashMap<usize, Vec<Comment>> = FxHashMap::default();
    let mut trailing = Vec::new();
    for (&comment, (_, number)) in lost.iter().zip(anchors.best) {
        if comment.span.start >= source.span.end {
            trailing.push(comment.clone());
        } else {
            let gap =
                if comment.span.start < source.span.start { comment.gap.max(1) } else { comment.gap.min(1) };
            placed.entry(number).or_default().push(Comment { gap, ..comment.clone() });
        }
    }
    let mut number = 0;
    for form in output.iter_mut() {
        *form = attach(form, &mut number, &mut placed);
    }
    if let Some(last) = output.last_mut().filter(|_| !trailing.is_empty()) {
        last.comments_mut().after.extend(trailing);
    }
}

fn attach(node: &Node, number: &mut usize, placed: &mut FxHashMap<usize, Vec<Comment>>) -> Node {
    let own = placed.remove(number);
    *number += 1;
    let mut result = match node.items() {
        items if items.is_empty() || placed.is_empty() => node.clone(),
        items => node
            .with_items(deeper(|| items.iter().map(|item| attach(item, number, placed)).collect::<Vec<_>>())),
    };
    let Some(mut comments) = own else { return result };
    let is_remark = matches!(&comments[..], [only] if only.gap == 0 && only.kind == CommentKind::Line);
    if is_remark && !result.holds_comments() && result.comments().is_none_or(|own| own.after.is_empty()) {
        result.comments_mut().after = comments;
    } else {
        // The first comment takes over the blank lines that stood before the node.
        if let Some(first) = comments.first_mut().filter(|first| first.gap <= 1) {
            first.gap = std::mem::replace(&mut result.gap, 1);
        }
        result.comments_mut().before.extend(comments);
    }
    result
}
