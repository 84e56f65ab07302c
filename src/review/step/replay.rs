//! Puts the result of a step where its call stood, to show the form as it is between steps.

use rustc_hash::FxHashMap;

use crate::source::Span;
use crate::syntax::{Kind, Node, Origin, Text, deeper};

/// About this many columns of the code around a result are shown with it.
const SURROUNDINGS: u32 = 240;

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
    let most = ancestors[path.len()].weight().saturating_add(SURROUNDINGS);
    let depth = ancestors.partition_point(|ancestor| ancestor.weight() > most).min(path.len());
    (ancestors[depth], &path[depth..])
}

/// The names that hygiene gave in the end to the symbols of templates. No step knows them yet.
pub struct FinalNames(FxHashMap<(Span, Origin), Option<Text>>);

impl FinalNames {
    pub fn in_output(output: &[Node]) -> FinalNames {
        let mut names: FxHashMap<_, Option<Text>> = FxHashMap::default();
        for form in output {
            form.walk(&mut |node| {
                if let Some(text) = node.as_symbol().filter(|_| node.origin != Origin::SOURCE) {
                    let name = names.entry((node.span, node.origin)).or_insert_with(|| Some(text.clone()));
                    name.take_if(|name| name != text);
                }
                true
            });
        }
        FinalNames(names)
    }

    pub fn applied(&self, node: &Node) -> Node {
        match (node.as_symbol(), self.0.get(&(node.span, node.origin))) {
            (Some(text), Some(Some(name))) if name.starts_with(text) => {
                node.with_kind(Kind::Symbol { text: name.clone(), id: 0 })
            }
            _ if node.height() == 0 => node.clone(),
            _ => node.with_items(deeper(|| {
                node.items().iter().map(|item| self.applied(item)).collect::<Vec<_>>()
            })),
        }
    }
}
