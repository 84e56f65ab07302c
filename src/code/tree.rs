//! Sees nodes as the pairs and lists that they read as, whatever their spelling.

use std::borrow::Cow;

use crate::syntax::{Dialect, Items, Kind, List, LiteralKind, Node, Origin, Shape, Text};

/// The node as a list, unless it is an atom or reads as a vector or another container.
#[inline]
pub fn as_pairs(dialect: Dialect, node: &Node) -> Option<&List> {
    node.as_list().filter(|list| match list.shape {
        Shape::Round => true,
        Shape::Square => dialect != Dialect::Ol,
        Shape::Prefix => dialect != Dialect::Ol || !is_quoted_bracket(list),
        _ => false,
    })
}

/// The items of a proper list.
#[inline]
pub fn proper(dialect: Dialect, node: &Node) -> Option<&[Node]> {
    as_pairs(dialect, node).filter(|list| !list.dotted).map(|list| &*list.items)
}

/// Ol reads `'[a]` and `'{a b}` as one constructor call, not as a quotation.
fn is_quoted_bracket(list: &List) -> bool {
    matches!(&*list.items, [mark, datum] if is_bracket(datum) && (mark.is_symbol("quote") || mark.is_symbol("quasiquote")))
}

pub fn is_bracket(node: &Node) -> bool {
    node.as_list().is_some_and(|list| matches!(list.shape, Shape::Square | Shape::Curly))
}

/// `(a . (b c))` as `(a b c)`.
#[inline]
pub fn flattened(dialect: Dialect, node: &Node) -> Cow<'_, Node> {
    match node.as_list() {
        Some(list) if continues(dialect, list) => Cow::Owned(joined(dialect, node, list)),
        _ => Cow::Borrowed(node),
    }
}

#[inline]
fn continues(dialect: Dialect, list: &List) -> bool {
    list.dotted && list.items.last().is_some_and(|tail| as_pairs(dialect, tail).is_some())
}

#[cold]
fn joined(dialect: Dialect, node: &Node, mut list: &List) -> Node {
    let (mut items, shape) = (Vec::new(), list.shape);
    while let Some((tail, front)) = list.items.split_last().filter(|_| continues(dialect, list)) {
        items.extend_from_slice(front);
        list = tail.as_list().unwrap_or(list);
    }
    items.extend_from_slice(&list.items);
    node.with_kind(Kind::List(List { items: items.into(), shape, dotted: list.dotted }))
}

/// The call that Ol's reader makes of brackets, braces and `#(...)`.
pub fn desugared(node: &Node) -> Cow<'_, Node> {
    let made = |items: Vec<Node>| Node::list(items, node.span).made_by(node.origin);
    let word = |name: &str| Node::symbol(name, node.span).made_by(node.origin);
    let (mark, list) = match node.kind() {
        Kind::Literal { kind: LiteralKind::Other, text } if matches!(&**text, b"#null" | b"#n" | b"#N") => {
            return Cow::Owned(made(Vec::new()));
        }
        Kind::List(list) if list.shape == Shape::Prefix && is_quoted_bracket(list) => {
            (Some(list.items[0].clone()), list.items[1].as_list().unwrap_or(list))
        }
        Kind::List(list) => ((list.shape == Shape::Vector).then(|| word("quote")), list),
        _ => return Cow::Borrowed(node),
    };
    let constructor = match list.shape {
        Shape::Square | Shape::Vector => "make-vector",
        Shape::Curly if !list.items.is_empty() => "make-ff",
        _ => return Cow::Borrowed(node),
    };
    let contents = match mark {
        _ if list.items.is_empty() => made(Vec::new()),
        Some(mark) => Node::shaped(Shape::Prefix, [mark, made(list.items.to_vec())], false, node.span)
            .made_by(node.origin),
        None => made(std::iter::once(word("list")).chain(list.items.iter().cloned()).collect()),
    };
    Cow::Owned(made(vec![word(constructor), contents]).in_place_of(node))
}

/// What is left of a list from the item at `start` on.
pub fn tail_from(node: &Node, start: usize) -> Node {
    let dotted = node.as_list().is_some_and(|list| list.dotted);
    match &node.items()[start..] {
        [last] if dotted => last.clone(),
        items => {
            let mut span = node.span;
            span.start = items
                .first()
                .filter(|first| span.contains(first.span))
                .map_or(span.start, |first| first.span.start);
            Node::shaped(Shape::Round, items, dotted, span).made_by(node.origin)
        }
    }
}

/// Whether a template or a transformer made the node.
#[inline]
pub fn is_generated(node: &Node) -> bool {
    node.origin != Origin::SOURCE
}

/// A symbol that was made with `place`.
pub fn word(name: impl Into<Text>, place: &Node) -> Node {
    Node::symbol(name, place.span).made_by(place.origin)
}

/// A list that was made with `place`, and has none of its comments.
pub fn list_by(place: &Node, items: impl Into<Items>) -> Node {
    Node::list(items, place.span).made_by(place.origin)
}

/// Gives some forms the line and the comments of the form that held them.
pub fn take_place(form: &Node, forms: &mut [Node]) {
    let least_gap = u8::from(forms.len() > 1);
    for (index, item) in forms.iter_mut().enumerate() {
        item.gap = if index == 0 { form.gap } else { item.gap }.max(least_gap);
    }
    if let (Some(comments), Some(last)) = (form.comments(), forms.len().checked_sub(1)) {
        forms[0].comments_mut().before.splice(0..0, comments.before.iter().cloned());
        forms[last].comments_mut().after.extend(comments.after.iter().cloned());
    }
}

/// The items of a form from `first` on, in its place.
pub fn spliced(form: &Node, first: usize) -> Vec<Node> {
    let mut forms = form.items()[first..].to_vec();
    take_place(form, &mut forms);
    forms
}

#[inline]
pub fn respelled(symbol: &Node, text: Text, id: u32) -> Node {
    symbol.with_kind(Kind::Symbol { text, id })
}

/// A round list that stands where `place` stood.
pub fn list_at(place: &Node, items: impl Into<Items>) -> Node {
    place.with_kind(Kind::List(List { items: items.into(), shape: Shape::Round, dotted: false }))
}

pub fn with_gap(mut node: Node, gap: u8) -> Node {
    node.gap = gap;
    node
}

/// Replaces the parts of a form for which `change` answers, and shares the lists that it leaves alone.
pub fn rewrite(node: &Node, change: &mut impl FnMut(&Node) -> Option<Node>) -> Option<Node> {
    change(node).or_else(|| {
        let mut items: Option<Vec<Node>> = None;
        for (index, item) in node.items().iter().enumerate() {
            let changed = if item.height() == 0 {
                change(item)
            } else {
                crate::syntax::deeper(|| rewrite(item, change))
            };
            if let Some(changed) = changed {
                items.get_or_insert_with(|| node.items().to_vec())[index] = changed;
            }
        }
        items.map(|items| node.with_items(items))
    })
}

/// Like [`rewrite`] for a `change` of atoms, but it copies only the lists that are shared.
pub fn rewrite_in_place(node: &mut Node, change: &mut impl FnMut(&Node) -> Option<Node>) {
    if node.height() > 0 && !node.is_shared() {
        node.edit_each(|item| rewrite_in_place(item, change));
    } else if let Some(changed) = rewrite(node, change) {
        *node = changed;
    }
}

/// Every symbol in a form, in order.
pub fn symbols(node: &Node) -> Vec<&Node> {
    let mut found = Vec::new();
    node.walk(&mut |part| {
        found.extend(part.as_symbol().map(|_| part));
        true
    });
    found
}

/// The name that a definition's header gives: `f` in `f`, `(f x)` and `((f x) y)`.
pub fn header_name(mut header: &Node) -> Option<&Node> {
    while header.as_symbol().is_none() {
        header = header.items().first()?;
    }
    Some(header)
}

/// The value of a string literal.
pub fn string_of(node: &Node) -> Option<String> {
    match node.kind() {
        Kind::Literal { kind: LiteralKind::String, text } => {
            crate::syntax::scheme::string_value(text).ok().map(Into::into)
        }
        _ => None,
    }
}

#[inline]
pub fn is_documentation(form: &Node) -> bool {
    match form.kind() {
        Kind::Literal { kind, .. } => *kind == LiteralKind::String,
        Kind::List(list) => list.shape == Shape::Vector,
        Kind::Symbol { .. } => false,
    }
}
