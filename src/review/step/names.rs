//! What the end of an expansion tells about its steps: the names that hygiene gave, and what was dropped.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::source::Span;
use crate::syntax::{Kind, Node, Origin, Text, deeper};

#[derive(Default)]
pub struct FinalNames {
    names: FxHashMap<(Span, Origin), BTreeSet<Text>>,
    /// The bindings of local macros that are left.
    local_syntax: FxHashSet<(Span, Origin)>,
}

fn binds_syntax(form: &Node) -> bool {
    form.origin != Origin::SOURCE
        && form.head().is_some_and(|head| head == "let-syntax" || head == "letrec-syntax")
}

/// Whether `name` is `stem`, or that with a number.
pub fn is_numbered(name: &[u8], stem: &[u8]) -> bool {
    name.strip_prefix(stem).is_some_and(|rest| rest.iter().all(|byte| matches!(byte, b'-' | b'0'..=b'9')))
}

impl FinalNames {
    /// `concerns` picks the symbols that are to be renamed.
    pub fn in_output(output: &[Node], concerns: impl Fn(&Node) -> bool) -> FinalNames {
        let mut found = FinalNames::default();
        for form in output {
            form.walk(&mut |node| {
                if let Some(text) = node.as_symbol().filter(|_| concerns(node)) {
                    found.names.entry((node.span, node.origin)).or_default().insert(text.clone());
                }
                found.local_syntax.extend(binds_syntax(node).then_some((node.span, node.origin)));
                true
            });
        }
        found
    }

    /// The symbols that a procedure makes share one place, so a name is taken only if it is the one
    /// there that adds a number or, in newLISP, a context to the symbol's.
    pub fn of(&self, symbol: &Node) -> Option<&Text> {
        let (text, names) = (symbol.as_symbol()?, self.names.get(&(symbol.span, symbol.origin))?);
        let is_qualified = |name: &Text| name.strip_suffix(&**text).is_some_and(|rest| rest.ends_with(b":"));
        let longer = names.range(text.clone()..).take_while(|name| name.starts_with(text));
        let mut numbered = longer.filter(|name| is_numbered(name, text));
        let qualified = || names.first().filter(|name| names.len() == 1 && is_qualified(name));
        numbered.next().filter(|_| numbered.next().is_none()).or_else(qualified)
    }

    /// A form with these names.
    pub fn applied(&self, node: &Node) -> Node {
        match self.of(node) {
            Some(name) => node.with_kind(Kind::Symbol { text: name.clone(), id: 0 }),
            None => with_each(node, |item| self.applied(item)),
        }
    }

    /// A form without the local macros that templates made for their own use.
    pub fn without_spent_macros(&self, node: &Node) -> Node {
        match node.items() {
            [_, _, body] if binds_syntax(node) && !self.local_syntax.contains(&(node.span, node.origin)) => {
                deeper(|| self.without_spent_macros(body)).in_place_of(node)
            }
            _ => with_each(node, |item| self.without_spent_macros(item)),
        }
    }
}

/// A copy of a form with each of its items changed.
pub fn with_each(node: &Node, change: impl FnMut(&Node) -> Node) -> Node {
    match node.height() {
        0 => node.clone(),
        _ => node.with_items(deeper(|| node.items().iter().map(change).collect::<Vec<_>>())),
    }
}
