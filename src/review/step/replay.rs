//! Puts the result of a step where its call stood, to show the form as it is between steps.

use crate::source::Span;
use crate::syntax::{Node, Origin, deeper};

/// About this many columns of the code around a result are shown with it...
const SURROUNDINGS: u32 = 50;
/// ...unless it is wider than this, and so is known by its own looks.
const WIDE: u32 = 100;

/// The indexes that lead from `form` to a call that comes from the source at `site`.
pub fn find(form: &Node, call: &Node, site: Span) -> Option<Vec<usize>> {
    let mut path = search(form, call, site)?;
    path.reverse();
    Some(path)
}

fn search(node: &Node, call: &Node, site: Span) -> Option<Vec<usize>> {
    // The nodes that a procedure computes all have one span.
    let is_call = (node.span, node.origin) == (call.span, call.origin)
        && node.head() == call.head()
        && (call.origin == Origin::SOURCE || node.same_form(call));
    if is_call {
        return Some(Vec::new());
    }
    if node.origin == Origin::SOURCE && !node.span.is_none() && !node.span.contains(site) {
        return None;
    }
    let mut lists = node.items().iter().enumerate().filter(|(_, item)| item.height() > 0);
    deeper(|| {
        lists.find_map(|(index, item)| {
            let mut path = search(item, call, site)?;
            path.push(index);
            Some(path)
        })
    })
}

pub fn replaced(form: &Node, path: &[usize], result: &Node) -> Node {
    let Some((&index, rest)) = path.split_first() else {
        let mut result = result.clone();
        result.gap = form.gap;
        return result;
    };
    let mut items = form.items().to_vec();
    items[index] = deeper(|| replaced(&items[index], rest, result));
    form.with_items(items)
}

/// The largest part of `form` that shows little besides the node at `path`, and the path within it.
pub fn surroundings<'a>(form: &'a Node, path: &'a [usize]) -> (&'a Node, &'a [usize]) {
    let mut ancestors = vec![form];
    for &index in path {
        ancestors.push(&ancestors[ancestors.len() - 1].items()[index]);
    }
    let own = ancestors[path.len()].weight();
    let most = if own > WIDE { own } else { own + SURROUNDINGS };
    let depth = ancestors.partition_point(|ancestor| ancestor.weight() > most).min(path.len());
    (ancestors[depth], &path[depth..])
}
