//! Puts the result of a step where its call stood, to show the form as it is between steps.

use std::collections::BTreeSet;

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
pub struct FinalNames(FxHashMap<(Span, Origin), BTreeSet<Text>>);

impl FinalNames {
    pub fn in_output(output: &[Node]) -> FinalNames {
        let mut names: FxHashMap<_, BTreeSet<Text>> = FxHashMap::default();
        for form in output {
            form.walk(&mut |node| {
                if let Some(text) = node.as_symbol().filter(|_| node.origin != Origin::SOURCE) {
                    names.entry((node.span, node.origin)).or_default().insert(text.clone());
                }
                true
            });
        }
        FinalNames(names)
    }

    /// The symbols that a procedure makes share one place, so a name is taken only if it is the one
    /// there that adds a number to the symbol's.
    fn of(&self, symbol: &Node) -> Option<&Text> {
        let (text, names) = (symbol.as_symbol()?, self.0.get(&(symbol.span, symbol.origin))?);
        let longer = names.range(text.clone()..).map_while(|name| Some((name, name.strip_prefix(&**text)?)));
        let mut numbered =
            longer.filter(|(_, rest)| rest.iter().all(|byte| matches!(byte, b'-' | b'0'..=b'9')));
        numbered.next().filter(|_| numbered.next().is_none()).map(|(name, _)| name)
    }

    /// A form with these names, and without comments.
    pub fn applied(&self, node: &Node) -> Node {
        let mut bare = match self.of(node) {
            Some(name) => node.with_kind(Kind::Symbol { text: name.clone(), id: 0 }),
            None if node.height() == 0 => node.clone(),
            None => node.with_items(deeper(|| {
                node.items().iter().map(|item| self.applied(item)).collect::<Vec<_>>()
            })),
        };
        bare.drop_comments();
        bare
    }
}
