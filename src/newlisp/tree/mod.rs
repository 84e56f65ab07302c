//! Trees whose symbols are resolved, and the shapes that newLISP gives meaning to.

mod converted;

use std::cell::RefCell;

pub use self::converted::{Converted, identity};
use crate::newlisp::evaluator::{Sym, Symbols, Value};
use crate::source::Span;
use crate::syntax::newlisp::{Keyword, decode_string};
use crate::syntax::{Kind, LiteralKind, Node, Shape, Text};

/// Set in the id of a node that stands for an entry of [`Held`].
const HELD: u32 = 1 << 31;

/// The values in trees that are no literal, list or symbol: contexts, built-ins, arrays, and
/// `object:name` where `object` is a variable.
#[derive(Default)]
pub struct Held {
    values: RefCell<Vec<Value>>,
    /// Those of the long arguments of recent calls.
    pub arguments: RefCell<Converted>,
}

impl Held {
    /// The kind of a node that stands for `value` and is shown as `text`.
    pub fn hold(&self, value: Value, text: Text) -> Kind {
        let mut values = self.values.borrow_mut();
        values.push(value);
        Kind::Symbol { text, id: HELD | (values.len() - 1) as u32 }
    }

    /// The symbol that a node is, or that names the built-in or context that it stands for.
    pub fn symbol(&self, symbols: &Symbols, node: &Node) -> Option<Sym> {
        symbol_of(node).or_else(|| match self.get(node)? {
            Value::Context(context) => Some(context),
            Value::Builtin(builtin) => symbols.lookup(Sym::MAIN, builtin.name.as_bytes()),
            _ => None,
        })
    }

    /// The variable and the name of `variable:name`.
    pub fn field(&self, node: &Node) -> Option<(Sym, Sym)> {
        match self.get(node)? {
            Value::Dynamic(field) => Some((field.variable(), field.member())),
            _ => None,
        }
    }

    pub fn get(&self, node: &Node) -> Option<Value> {
        match node.kind() {
            Kind::Symbol { id, .. } if id & HELD != 0 => {
                self.values.borrow().get((id & !HELD) as usize).cloned()
            }
            _ => None,
        }
    }
}

#[inline]
pub fn symbol_of(node: &Node) -> Option<Sym> {
    match node.kind() {
        Kind::Symbol { id, .. } if *id != 0 && id & HELD == 0 => Some(Sym::from_id(*id)),
        _ => None,
    }
}

/// The symbol that a list starts with.
#[inline]
pub fn head_of(node: &Node) -> Option<Sym> {
    symbol_of(node.items().first()?)
}

pub fn symbol_node(symbols: &Symbols, symbol: Sym, span: Span) -> Node {
    Node::new(Kind::Symbol { text: symbols.name(symbol).clone(), id: symbol.id() }, span)
}

pub fn builtin_node(symbols: &Symbols, name: &str, span: Span) -> Node {
    match symbols.lookup(Sym::MAIN, name.as_bytes()) {
        Some(symbol) => symbol_node(symbols, symbol, span),
        None => Node::symbol(name, span),
    }
}

/// A symbol's name as users know it: with its context, unless that is `MAIN`.
pub fn full_name(symbols: &Symbols, symbol: Sym) -> Text {
    match symbols.owner(symbol) {
        Sym::MAIN => symbols.name(symbol).clone(),
        _ => qualified_name(symbols, symbol),
    }
}

pub fn qualified_name(symbols: &Symbols, symbol: Sym) -> Text {
    Text::new(&[symbols.name(symbols.owner(symbol)).bytes(), b":", symbols.name(symbol)].concat())
}

/// Whether `expand` replaces the symbol with its value.
#[inline]
pub fn is_upper_case(symbols: &Symbols, symbol: Sym) -> bool {
    symbols.name(symbol).first().is_some_and(u8::is_ascii_uppercase)
}

#[inline]
pub fn is_quote(node: &Node) -> bool {
    node.as_list().is_some_and(|list| list.shape == Shape::Prefix)
}

/// The datum of `'datum`.
#[inline]
pub fn quoted(node: &Node) -> Option<&Node> {
    node.items().get(1).filter(|_| is_quote(node))
}

pub fn quote(datum: Node) -> Node {
    let span = datum.span;
    Node::prefixed("quote", datum, span)
}

pub fn quoted_symbol(node: &Node) -> Option<Sym> {
    symbol_of(quoted(node)?)
}

/// The kind of a lambda list.
pub fn keyword_of(node: &Node) -> Option<Keyword> {
    match node.items().first()?.kind() {
        Kind::Symbol { text, id: 0 } => Keyword::of(text),
        _ => None,
    }
}

/// The items of a list as the program sees them: without the word `lambda`.
pub fn elements(node: &Node) -> &[Node] {
    &node.items()[usize::from(keyword_of(node).is_some())..]
}

/// The items after the first.
pub fn arguments(node: &Node) -> &[Node] {
    node.items().get(1..).unwrap_or_default()
}

/// Whether the form is `nil` or an empty list, which `expand` takes for no value.
#[inline]
pub fn is_nothing(node: &Node) -> bool {
    match node.kind() {
        Kind::List(list) => list.items.len() < 2 && elements(node).is_empty(),
        _ => symbol_of(node) == Some(Sym::NIL),
    }
}

/// The spelling of a string literal.
pub fn string_of(node: &Node) -> Option<&Text> {
    match node.kind() {
        Kind::Literal { kind: LiteralKind::String, text } => Some(text),
        _ => None,
    }
}

/// The symbol that `name` or `(name default)` binds.
pub fn parameter_of(node: &Node) -> Option<Sym> {
    symbol_of(node).or_else(|| head_of(node))
}

/// The list with each item for which `change` gives another replaced. `None` if there is none.
#[inline]
pub fn change_items<E>(
    list: &Node,
    mut change: impl FnMut(usize, &Node) -> Result<Option<Node>, E>,
) -> Result<Option<Node>, E> {
    let mut changed: Option<Vec<Node>> = None;
    for (index, item) in list.items().iter().enumerate() {
        if let Some(other) = item.descend(|| change(index, item))? {
            changed.get_or_insert_with(|| list.items().to_vec())[index] = other;
        }
    }
    Ok(changed.map(|items| list.with_items(items)))
}

/// An atom that holds the place of a form.
pub fn blank(span: Span) -> Node {
    Node::symbol(Text::default(), span)
}

/// The `template` of code that is just `(expand 'template)`.
pub fn template_in<'a>(symbols: &Symbols, code: &'a [Node]) -> Option<&'a Node> {
    let [call] = code else { return None };
    let [_, argument] = call.items() else { return None };
    quoted(argument)
        .filter(|_| head_of(call).is_some() && head_of(call) == symbols.lookup(Sym::MAIN, b"expand"))
}

/// Whether anything in the form passes the test.
pub fn holds(form: &Node, mut test: impl FnMut(&Node) -> bool) -> bool {
    let mut found = false;
    form.walk(&mut |node| {
        found = found || test(node);
        !found
    });
    found
}

/// The [words](words_of) of a string that looks like a name or like code, and not like a sentence.
pub fn names_in_text(literal: &Node) -> Vec<Text> {
    let words = words_of(literal);
    if words.len() == 1 || string_of(literal).is_some_and(|text| text.contains(&b'(')) {
        words
    } else {
        Vec::new()
    }
}

/// The names that may be read from a string literal, with their contexts.
pub fn words_of(literal: &Node) -> Vec<Text> {
    let text = decode_string(string_of(literal).map_or(&[][..], |text: &Text| text));
    let words = text.split(|byte| *byte <= b' ' || b"()'\",".contains(byte)).filter(|word| !word.is_empty());
    let mut words: Vec<Text> = words.map(Text::new).collect();
    words.sort_unstable();
    words.dedup();
    words
}
