//! Makes each comment of a form appear exactly once in its expansion.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Trail;
use crate::source::Span;
use crate::syntax::{Comment, CommentKind, Items, Node, Origin};

/// A form without the items that have no comment, which is all that [`settle`] needs of it.
pub(super) fn skeleton(form: &Node) -> Node {
    let commented = form.items().iter().filter(|item| item.has_comments());
    match form.holds_comments() {
        true => form.with_items(form.descend(|| commented.map(skeleton).collect::<Vec<_>>())),
        false => form.blank(),
    }
}

/// Removes copies and the comments of templates, and puts back those that a macro dropped.
pub(super) fn settle(source: &Node, mut output: Vec<Node>, discarded: &[Span], trail: &Trail) -> Vec<Node> {
    if output.is_empty() || !(source.has_comments() || output.iter().any(Node::has_comments)) {
        return output;
    }
    let own = source.all_comments();
    let mut expected = own.iter();
    let mut is_next = |comment: &Comment| expected.next().is_some_and(|next| next.span == comment.span);
    if output.iter().all(|form| form.each_comment(&mut is_next)) && expected.len() == 0 {
        return output;
    }
    let mut sieve = Sieve { unseen: own.iter().map(|comment| comment.span).collect(), ..Sieve::default() };
    output.iter_mut().for_each(|form| sieve.sift(form));
    let mut unseen = sieve.unseen;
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

/// Lets each of a form's own comments through once.
#[derive(Default)]
struct Sieve {
    unseen: FxHashSet<Span>,
    /// Each shared list that was met, by its address, and its items without comments once it is met again.
    shared: FxHashMap<*const Node, (Node, Option<Items>)>,
}

impl Sieve {
    fn sift(&mut self, node: &mut Node) {
        if let Some(own) = node.comments() {
            let is_kept: Vec<bool> = own.iter().map(|comment| self.unseen.remove(&comment.span)).collect();
            if is_kept.contains(&false) {
                let mut is_kept = is_kept.into_iter();
                node.edit_comments(|own| {
                    for group in [&mut own.before, &mut own.after, &mut own.inside] {
                        group.retain(|_| is_kept.next() == Some(true));
                    }
                });
            }
        }
        if node.holds_comments() {
            self.sift_items(node);
        }
    }

    /// Copies stay shared, as a small tree may stand for a huge text.
    fn sift_items(&mut self, list: &mut Node) {
        let address = list.items().as_ptr();
        match self.shared.get(&address) {
            Some((_, Some(bare))) => *list = list.with_items(bare.clone()),
            Some((_, None)) => {
                list.edit_each(|item| self.sift(item));
                let bare = list.as_list().map(|list| list.items.clone());
                self.shared.entry(address).and_modify(|(_, known)| *known = bare);
            }
            None => {
                self.shared.extend(list.is_shared().then(|| (address, (list.clone(), None))));
                list.edit_each(|item| self.sift(item));
            }
        }
    }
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
                anchors.offer(trail.site(node.origin, node.span), number);
            }
            number += 1;
            anchors.unsettled > 0
        });
    }
    let mut placed: Placed = BTreeMap::new();
    let mut trailing = Vec::new();
    for (&comment, (_, number)) in lost.iter().zip(anchors.best) {
        if comment.span.start >= source.span.end {
            trailing.push(comment.clone());
        } else {
            let gap =
                if comment.span.start < source.span.start { comment.gap.max(1) } else { comment.gap.min(1) };
            Comment { gap, ..comment.clone() }.add_to(placed.entry(number).or_default());
        }
    }
    let mut number = 0;
    output.iter_mut().for_each(|form| attach(form, &mut number, &mut placed));
    if let Some(last) = output.last_mut().filter(|_| !trailing.is_empty()) {
        last.comments_mut().after.extend(trailing);
    }
}

/// The comments for each node, by its number in preorder.
type Placed = BTreeMap<usize, Vec<Comment>>;

fn attach(node: &mut Node, number: &mut usize, placed: &mut Placed) {
    let own = placed.remove(number);
    *number += 1;
    if let Some((&next, _)) = placed.first_key_value() {
        // To edit a list that is shared would copy it, so one that gets no comment is only counted.
        let mut end = *number;
        if node.is_shared() {
            node.items().iter().for_each(|item| {
                item.walk(&mut |_| {
                    end += 1;
                    end <= next
                })
            });
        }
        match node.is_shared() && end <= next {
            true => *number = end,
            false => node.edit_each(|item| attach(item, number, placed)),
        }
    }
    let Some(mut comments) = own else { return };
    let is_remark = matches!(&comments[..], [only] if only.gap == 0 && only.kind == CommentKind::Line);
    if is_remark && !node.holds_comments() && node.comments().is_none_or(|own| own.after.is_empty()) {
        node.comments_mut().after = comments;
    } else {
        // The first comment takes over the blank lines that stood before the node.
        if let Some(first) = comments.first_mut().filter(|first| first.gap <= 1) {
            first.gap = std::mem::replace(&mut node.gap, 1);
        }
        node.comments_mut().before.extend(comments);
    }
}
