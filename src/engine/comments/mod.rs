//! Makes each comment of a form appear exactly once in its expansion, beside the code that it is about.

mod outline;
mod restore;

use rustc_hash::{FxHashMap, FxHashSet};

use self::restore::Restoration;
use crate::source::{Sources, Span};
use crate::syntax::{Comment, CommentKind, Items, Node, Origin};

/// Gives the place where the user wrote a node, or the call that made it.
type Site<'a> = &'a dyn Fn(&Node) -> Span;

/// A form without the items that have no comment, which is all that [`settle`] needs of it.
pub(super) fn skeleton(form: &Node) -> Node {
    let commented = form.items().iter().filter(|item| item.has_comments());
    match form.holds_comments() {
        true => form.with_items(form.descend(|| commented.map(skeleton).collect::<Vec<_>>())),
        false => form.blank(),
    }
}

/// Removes copies and the comments of templates, and puts back those that a macro dropped or left behind.
pub fn settle(
    source: &Node,
    mut output: Vec<Node>,
    discarded: &[Span],
    site: Site<'_>,
    sources: &Sources,
) -> Vec<Node> {
    if output.is_empty() || !(source.has_comments() || output.iter().any(Node::has_comments)) {
        return output;
    }
    let own = source.all_comments();
    let spans = || own.iter().map(|comment| comment.span);
    let mut expected = spans();
    let mut is_next = |comment: &Comment| expected.next() == Some(comment.span);
    let is_intact = output.iter().all(|form| form.each_comment(&mut is_next)) && expected.len() == 0;
    let mut lost = if is_intact { FxHashSet::default() } else { sift(&mut output, spans()) };
    for span in discarded {
        lost.remove(span);
    }
    let strays = remarks_on_last_lines(&output, site, sources);
    if !(lost.is_empty() && strays.is_empty()) {
        let restoration = Restoration::plan(source, &output, &lost, strays, site);
        if !restoration.moved.is_empty() {
            sift(&mut output, spans().filter(|span| !restoration.moved.contains(span)));
        }
        restoration.apply(&mut output);
    }
    output
}

/// The remarks after the closing brackets of a macro call of several lines, each with the part of the
/// call that is on its line. That part is what it is about, and may have gone anywhere in the expansion.
fn remarks_on_last_lines(output: &[Node], site: Site<'_>, sources: &Sources) -> Vec<(Comment, Span)> {
    let last_line = |node: &Node| {
        let [remark] = &node.comments()?.after[..] else { return None };
        let mut ending = std::iter::successors(Some(node), |node| node.items().last());
        let made = ending.find(|node| node.origin != Origin::SOURCE)?;
        let call = site(made);
        let start = sources.get(call.file)?.line_start(remark.span.start);
        let is_on_line = call.file == remark.span.file && call.start < start && start < call.end;
        (is_on_line && remark.kind == CommentKind::Line)
            .then(|| (remark.clone(), Span { start, end: call.end - 1, ..call }))
    };
    let mut found = Vec::new();
    for form in output {
        form.walk(&mut |node| {
            found.extend(last_line(node));
            node.holds_comments()
        });
    }
    found
}

/// Leaves in the output one copy of each wanted comment and no other. Gives those that are not there.
fn sift(output: &mut [Node], wanted: impl Iterator<Item = Span>) -> FxHashSet<Span> {
    let mut sieve = Sieve { unseen: wanted.collect(), ..Sieve::default() };
    output.iter_mut().for_each(|form| sieve.sift(form));
    sieve.unseen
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
