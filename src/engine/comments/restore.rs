//! Gives each comment that lost its node to what that node became.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::Site;
use super::outline::Outline;
use crate::source::Span;
use crate::syntax::{Comment, CommentKind, Node};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Before,
    After,
    Inside,
    /// Its own code is gone, so it goes to the code around: above it, unless it is a lone remark.
    Near,
}

/// The comments for one node, and the way to those for its items.
#[derive(Default)]
struct Delivery {
    comments: Vec<(Side, Comment)>,
    /// By the index of an item, its place.
    items: BTreeMap<usize, usize>,
}

#[derive(Default)]
pub struct Restoration {
    /// By place.
    deliveries: BTreeMap<usize, Delivery>,
    /// By the index of a top-level form, its place.
    forms: BTreeMap<usize, usize>,
    /// Those for the whole: before it, or else after it.
    around: Vec<(Side, Comment)>,
    /// The comments that are still in the output, and are to be taken out first.
    pub moved: FxHashSet<Span>,
}

fn sides(node: &Node) -> impl Iterator<Item = (Side, &Comment)> {
    let groups = node.comments().into_iter().flat_map(|own| {
        [(Side::Before, &own.before), (Side::After, &own.after), (Side::Inside, &own.inside)]
    });
    groups.flat_map(|(side, group)| group.iter().map(move |comment| (side, comment)))
}

impl Restoration {
    /// `strays` are remarks that are in the output, each with the source that it is about.
    pub fn plan(
        source: &Node,
        output: &[Node],
        lost: &FxHashSet<Span>,
        strays: Vec<(Comment, Span)>,
        site: Site<'_>,
    ) -> Restoration {
        let mut starts: Vec<u32> = strays.iter().map(|(_, part)| part.start).collect();
        source.walk(&mut |node| {
            starts.extend(
                sides(node).any(|(_, comment)| lost.contains(&comment.span)).then_some(node.span.start),
            );
            node.holds_comments()
        });
        starts.sort_unstable();
        let outline = Outline::of(output, source.span, &starts, site);
        let mut restoration = Restoration::default();
        restoration.search(source, None, lost, &outline);
        for (remark, part) in strays {
            if let Some(place) = outline.end_of(part) {
                restoration.moved.insert(remark.span);
                restoration.send(Side::After, remark, place, &outline);
            }
        }
        restoration
    }

    /// `near` is the innermost form around `node` of which anything is left.
    fn search(&mut self, node: &Node, near: Option<Span>, lost: &FxHashSet<Span>, outline: &Outline<'_>) {
        let end = outline.end_of(node.span);
        let takes_inside =
            |&place: &usize| outline.places[place].node.as_list().is_some_and(|list| list.prefix().is_none());
        for (side, comment) in sides(node).filter(|(_, comment)| lost.contains(&comment.span)) {
            let own = match side {
                Side::Inside => end.filter(takes_inside),
                _ if near.is_none() => None,
                Side::After => end,
                _ => outline.start_of(node.span),
            };
            let nearby = || near.and_then(|near| outline.start_of(near)).map(|place| (Side::Near, place));
            match own.map(|place| (side, place)).or_else(nearby) {
                Some((side, place)) => self.send(side, comment.clone(), place, outline),
                None => self.around.push((side, comment.clone())),
            }
        }
        let near = end.map(|_| node.span).or(near);
        let commented = node.items().iter().filter(|item| item.has_comments());
        node.descend(|| commented.for_each(|item| self.search(item, near, lost, outline)));
    }

    fn send(&mut self, side: Side, comment: Comment, mut place: usize, outline: &Outline<'_>) {
        let gap = comment.gap.min(1);
        self.deliveries.entry(place).or_default().comments.push((side, Comment { gap, ..comment }));
        loop {
            let (parent, index) = (outline.places[place].parent, outline.places[place].index);
            let ways = match parent {
                Some(parent) => &mut self.deliveries.entry(parent).or_default().items,
                None => &mut self.forms,
            };
            match (ways.insert(index, place), parent) {
                (None, Some(parent)) => place = parent,
                _ => return,
            }
        }
    }

    pub fn apply(mut self, output: &mut [Node]) {
        let forms = std::mem::take(&mut self.forms);
        self.deliver(output, forms);
        let (after, before): (Vec<_>, Vec<_>) =
            self.around.into_iter().partition(|(side, _)| *side == Side::After);
        let below_code = |(_, comment): (Side, Comment)| Comment { gap: comment.gap.max(1), ..comment };
        if let Some(first) = output.first_mut() {
            put_above(first, before.into_iter().map(below_code).collect());
        }
        if let Some(last) = output.last_mut() {
            receive(last, after);
        }
    }

    fn deliver(&mut self, items: &mut [Node], ways: BTreeMap<usize, usize>) {
        for (index, place) in ways {
            let Delivery { comments, items: inner } = self.deliveries.remove(&place).unwrap_or_default();
            if !inner.is_empty() {
                items[index].edit_deeply(|items| self.deliver(items, inner));
            }
            receive(&mut items[index], comments);
        }
    }
}

fn receive(node: &mut Node, mut comments: Vec<(Side, Comment)>) {
    comments.sort_by_key(|(_, comment)| comment.span);
    if let [(side @ Side::Near, only)] = &mut comments[..]
        && (only.gap, only.kind) == (0, CommentKind::Line)
        && !node.holds_comments()
        && node.comments().is_none_or(|own| own.after.is_empty())
    {
        *side = Side::After;
    }
    let mut above = Vec::new();
    for (side, comment) in comments {
        match side {
            Side::Before | Side::Near => above.push(comment),
            Side::After => node.comments_mut().after.push(comment),
            Side::Inside => node.comments_mut().inside.push(comment),
        }
    }
    if node.comments().is_some_and(|own| own.after.len() > 1) {
        node.comments_mut().after.sort_by_key(|comment| comment.span);
    }
    put_above(node, above);
}

fn put_above(node: &mut Node, mut comments: Vec<Comment>) {
    let Some(first) = comments.first_mut() else { return };
    // The first comment takes over the blank lines that stood before the node.
    if first.gap <= 1 {
        first.gap = std::mem::replace(&mut node.gap, 1);
    }
    node.comments_mut().before.extend(comments);
}
