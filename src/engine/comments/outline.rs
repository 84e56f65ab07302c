//! Finds what a part of the source became, from the spans of the nodes that came through the macros.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Site;
use crate::source::Span;
use crate::syntax::Node;

/// A list up to this wide is taken to stay on one line.
const NARROW: u32 = 60;

/// Offsets in the source, from the first byte to the one after the last.
type Extent = (u32, u32);

/// A node of the output that holds some of the source.
pub struct Place<'a> {
    pub node: &'a Node,
    /// `None` for a top-level form.
    pub parent: Option<usize>,
    /// Among the items of its parent, or the top-level forms.
    pub index: usize,
    /// The least source that covers all that it holds.
    hull: Extent,
    /// Where the first source in it starts that stands nowhere else in the output.
    first_unique: u32,
}

pub struct Outline<'a> {
    /// Each after those inside it.
    pub places: Vec<Place<'a>>,
    /// Hulls and their places in order: as they are, and mirrored so that the last comes first.
    forwards: Vec<(Extent, usize)>,
    backwards: Vec<(Extent, usize)>,
}

struct Survey<'a, 't> {
    whole: Span,
    site: Site<'t>,
    /// Where the parts start that will be asked for, in order.
    starts: &'t [u32],
    places: Vec<Place<'a>>,
    /// The places that wait for their parent.
    pending: Vec<usize>,
    /// Shared lists are entered once, as a small tree may stand for a huge text.
    entered: FxHashSet<*const Node>,
}

impl<'a> Survey<'a, '_> {
    /// `around` is the source that the node's parent stands for.
    fn visit(&mut self, node: &'a Node, index: usize, around: Span) {
        let site = (self.site)(node);
        let is_written = self.whole.contains(site);
        let mut hull = (is_written && site != around).then_some((site.start, site.end));
        let next = self.starts.get(self.starts.partition_point(|&start| start <= site.start));
        let base = self.pending.len();
        if (hull.is_none() || next.is_some_and(|&start| start < site.end))
            && (!node.is_shared() || self.entered.insert(node.items().as_ptr()))
        {
            let around = if is_written { site } else { around };
            let items = node.items().iter().enumerate();
            node.descend(|| items.for_each(|(index, item)| self.visit(item, index, around)));
        }
        let parent = Some(self.places.len());
        for inner in self.pending.drain(base..) {
            let inner = &mut self.places[inner];
            inner.parent = parent;
            hull = Some(
                hull.map_or(inner.hull, |(start, end)| (start.min(inner.hull.0), end.max(inner.hull.1))),
            );
        }
        if let Some(hull) = hull {
            self.pending.push(self.places.len());
            self.places.push(Place { node, parent: None, index, hull, first_unique: u32::MAX });
        }
    }
}

fn mirrored((start, end): Extent) -> Extent {
    (!end, !start)
}

/// Of the hulls within `part` that start first, the longest; and of its places, the innermost.
fn first_within(hulls: &[(Extent, usize)], part: Extent) -> Option<usize> {
    let mut rest = &hulls[hulls.partition_point(|(hull, _)| hull.0 < part.0)..];
    loop {
        let start = rest.first().map(|(hull, _)| hull.0).filter(|&start| start < part.1)?;
        let (same_start, later) = rest.split_at(rest.partition_point(|(hull, _)| hull.0 == start));
        let fitting = &same_start[..same_start.partition_point(|(hull, _)| hull.1 <= part.1)];
        if let Some((longest, _)) = fitting.last() {
            return Some(fitting[fitting.partition_point(|(hull, _)| hull < longest)].1);
        }
        rest = later;
    }
}

impl<'a> Outline<'a> {
    /// `starts` are those of the parts of `whole` that will be asked for, in order.
    pub fn of(output: &'a [Node], whole: Span, starts: &[u32], site: Site<'_>) -> Outline<'a> {
        let (places, pending, entered) = Default::default();
        let mut survey = Survey { whole, site, starts, places, pending, entered };
        output.iter().enumerate().for_each(|(index, form)| survey.visit(form, index, Span::NONE));
        let sorted = |key: fn(Extent) -> Extent| {
            let mut hulls: Vec<_> = survey.places.iter().map(|place| key(place.hull)).zip(0..).collect();
            hulls.sort_unstable();
            hulls
        };
        let (forwards, backwards) = (sorted(|hull| hull), sorted(mirrored));
        let mut outline = Outline { places: survey.places, forwards, backwards };
        outline.find_unique();
        outline
    }

    fn find_unique(&mut self) {
        let is_leaf = |places: &[Place<'_>], at: usize| at == 0 || places[at - 1].parent != Some(at);
        let mut copies: FxHashMap<Extent, usize> = FxHashMap::default();
        for at in (0..self.places.len()).filter(|&at| is_leaf(&self.places, at)) {
            *copies.entry(self.places[at].hull).or_default() += 1;
        }
        for at in 0..self.places.len() {
            if is_leaf(&self.places, at) && copies[&self.places[at].hull] == 1 {
                self.places[at].first_unique = self.places[at].hull.0;
            }
            let Place { parent, first_unique, .. } = self.places[at];
            if let Some(parent) = parent.map(|parent| &mut self.places[parent]) {
                parent.first_unique = parent.first_unique.min(first_unique);
            }
        }
    }

    /// A place and those around it, as far as they hold no source but that of `part`.
    fn widened(&self, place: usize, part: Span) -> impl Iterator<Item = usize> {
        let is_within =
            move |&at: &usize| part.start <= self.places[at].hull.0 && self.places[at].hull.1 <= part.end;
        std::iter::successors(Some(place), |&at| self.places[at].parent).take_while(is_within)
    }

    /// The place that a remark on `part` follows: the line that holds the last of what is left of it.
    pub fn end_of(&self, part: Span) -> Option<usize> {
        let last = first_within(&self.backwards, mirrored((part.start, part.end)))?;
        let lines = self.widened(last, part).take_while(|&at| self.places[at].node.weight() <= NARROW);
        lines.last().or(Some(last))
    }

    /// The place that a comment above `part` goes above.
    pub fn start_of(&self, part: Span) -> Option<usize> {
        let (first, last) = (first_within(&self.forwards, (part.start, part.end))?, self.end_of(part)?);
        let mut around = std::iter::successors(Some(first.min(last)), |&at| self.places[at].parent);
        // A clause often holds the later ones. If it holds earlier ones too, its parts were dealt out.
        let common = around.find(|&at| at >= first.max(last));
        let place = common.filter(|&at| self.places[at].first_unique >= part.start).unwrap_or(last);
        let is_operation = |at: usize| self.places[at].node.head().is_some();
        let is_binding = |at: usize| {
            self.places[at].node.items().len() == 2
                && self.places[at].parent.is_some_and(|list| !is_operation(list))
        };
        let is_expression = |&at: &usize| {
            is_operation(at)
                && self.places[at].parent.is_none_or(|outer| is_operation(outer) && !is_binding(outer))
        };
        self.widened(place, part).filter(is_expression).last().or(Some(place))
    }
}
