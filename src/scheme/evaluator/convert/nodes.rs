//! From values to nodes.

use rustc_hash::FxHashMap;

use super::Memo;
use super::values::string_at;
use crate::engine::{Exhausted, Limit, Limits, Mode};
use crate::scheme::evaluator::code::Place;
use crate::scheme::evaluator::map;
use crate::scheme::evaluator::object::{Object, Syntax};
use crate::scheme::evaluator::runtime::{Runtime, Walk};
use crate::scheme::evaluator::signal::{Outcome, Signal, error};
use crate::scheme::evaluator::value::{Cell, Immediate, Value};
use crate::source::Span;
use crate::syntax::Implementation::{Chez, Chicken, Gambit, Guile, Mit};
use crate::syntax::Origin;
use crate::syntax::scheme::{spell_character, spell_computed_symbol, spell_keyword, spell_string};
use crate::syntax::{Dialect, Kind, LiteralKind, Node, Shape, deeper};

/// What the expander knows of data that holds syntax objects.
pub trait Hints {
    fn syntax(&mut self, object: &Syntax) -> Node;

    /// The list whose layout the one that starts with this pair and this item is to have.
    fn layout(&self, _pair: Value, _item: Value) -> Option<&Node> {
        None
    }

    fn symbol(&mut self, bare: Node) -> Node {
        bare
    }
}

/// A syntax object in plain data stands for its form.
struct Plain;

impl Hints for Plain {
    fn syntax(&mut self, object: &Syntax) -> Node {
        object.node.clone()
    }
}

struct Converter<'a> {
    hints: &'a mut dyn Hints,
    rt: &'a Runtime,
    place: Place,
    limits: &'a Limits,
    memo: &'a Memo,
    /// Shared data is converted once. `None` marks what is being converted.
    done: FxHashMap<(Value, bool), Option<Node>>,
    depth: u64,
    /// In Ol, inside a constant. A vector, bytevector or map has no spelling there, since `#(a)` is read as a call.
    is_quoted: bool,
}

/// The form that a value spells. Whatever is not in the memo stands at `place`.
pub fn to_node(rt: &Runtime, value: Value, place: Place, limits: &Limits, memo: &Memo) -> Outcome<Node> {
    Converter::new(rt, place, limits, memo, &mut Plain).node(value)
}

pub fn to_syntax(
    rt: &Runtime,
    value: Value,
    (span, origin): (Span, Origin),
    limits: &Limits,
    hints: &mut dyn Hints,
) -> Outcome<Node> {
    Converter::new(rt, Place { span, origin }, limits, &Memo::default(), hints).node(value)
}

pub fn atom_node(rt: &Runtime, value: Value) -> Outcome<Node> {
    to_node(rt, value, Place::NONE, &Limits::default(), &Memo::default())
}

pub fn symbol_node(rt: &Runtime, symbol: Value) -> Node {
    let (name, id) = (rt.symbols.name(symbol), rt.symbols.id(symbol).unwrap_or(0));
    let text = match rt.dialect {
        Dialect::Classic => name.to_ascii_lowercase().as_str().into(),
        _ => (*spell_computed_symbol(rt.notation, name)).into(),
    };
    Node::new(Kind::Symbol { text, id }, Span::NONE)
}

fn circular() -> Box<Signal> {
    error("misc-error", "the form contains itself: circular data cannot be written as source")
}

/// Whether a node that was made for a value is the very one that the memo has.
fn is_same(a: &Node, b: &Node) -> bool {
    match (a.as_list(), b.as_list()) {
        (Some(a), Some(b)) => a.items.is(&b.items),
        _ => a.span == b.span && a.spelling() == b.spelling(),
    }
}

impl<'a> Converter<'a> {
    fn new(
        rt: &'a Runtime,
        place: Place,
        limits: &'a Limits,
        memo: &'a Memo,
        hints: &'a mut dyn Hints,
    ) -> Converter<'a> {
        Converter { hints, rt, place, limits, memo, done: FxHashMap::default(), depth: 0, is_quoted: false }
    }

    fn node(&mut self, value: Value) -> Outcome<Node> {
        self.rt.reserve::<Node>(4)?;
        if value.is_symbol() {
            return self.atom(value).map(|bare| self.hints.symbol(bare));
        }
        if let Some(Object::Syntax(object)) = self.rt.heap.object(value) {
            return Ok(self.hints.syntax(object));
        }
        if !value.holds_cell() && !value.is_object() {
            return self.atom(value);
        }
        if let Some(node) = self.memo.unchanged(value) {
            return Ok(node.clone());
        }
        let key = (value, self.is_quoted);
        if let Some(known) = self.done.insert(key, None) {
            self.done.insert(key, known.clone());
            return known.ok_or_else(circular);
        }
        self.depth += 1;
        self.check(Limit::Nesting, self.depth)?;
        let node = deeper(|| self.stored(value))?;
        self.is_quoted = key.1;
        self.depth -= 1;
        self.check(Limit::Nesting, node.height().into())?;
        self.check(Limit::Output, node.weight().into())?;
        self.done.insert(key, Some(node.clone()));
        Ok(node)
    }

    fn check(&self, limit: Limit, amount: u64) -> Outcome<()> {
        if amount > self.limits.get(limit) { Err(Exhausted::Limit(limit).into()) } else { Ok(()) }
    }

    fn literal(&self, kind: LiteralKind, text: &str) -> Node {
        Node::literal(kind, text, self.place.span).made_by(self.place.origin)
    }

    fn symbol(&self, text: &str, id: u32) -> Node {
        Node::new(Kind::Symbol { text: text.into(), id }, self.place.span).made_by(self.place.origin)
    }

    fn shaped(&self, shape: Shape, items: Vec<Node>, dotted: bool) -> Node {
        Node::shaped(shape, items, dotted, self.place.span).made_by(self.place.origin)
    }

    fn atom(&self, value: Value) -> Outcome<Node> {
        if let Some(node) = self.memo.node(value) {
            let mut node = node.clone();
            node.gap = 0;
            return Ok(node);
        }
        if let Some(earlier) = self.memo.earlier_atom(value).filter(|node| node.height() == 0) {
            return Ok(Node::new(earlier.kind().clone(), self.place.span).made_by(self.place.origin));
        }
        let (dialect, notation, symbols) = (self.rt.dialect, self.rt.notation, &self.rt.symbols);
        let either = |scheme, ol| if dialect == Dialect::Ol { ol } else { scheme };
        Ok(match value {
            Value::NIL if dialect == Dialect::Classic => self.symbol("nil", 0),
            Value::NIL => self.shaped(Shape::Round, Vec::new(), false),
            Value::TRUE => self.literal(LiteralKind::Boolean, either("#t", "#true")),
            Value::FALSE => self.literal(LiteralKind::Boolean, either("#f", "#false")),
            Value::EMPTY_MAP => self.literal(LiteralKind::Other, "#empty"),
            Value::EOF if dialect == Dialect::Ol => self.literal(LiteralKind::Other, "#eof"),
            Value::EOF if matches!(notation.target, Some(Chez | Chicken | Gambit | Mit)) => {
                self.literal(LiteralKind::Other, "#!eof")
            }
            Value::UNSPECIFIED if dialect == Dialect::Ol => self.atom(Value::TRUE)?,
            Value::UNSPECIFIED => {
                let no = self.literal(LiteralKind::Boolean, "#f");
                self.shaped(Shape::Round, vec![self.symbol("if", 0), no.clone(), no], false)
            }
            _ if value.is_symbol() => Node::new(symbol_node(self.rt, value).kind().clone(), self.place.span)
                .made_by(self.place.origin),
            _ if value.is_immediate(Immediate::Keyword) => {
                self.literal(LiteralKind::Keyword, &spell_keyword(notation, symbols.name(value)))
            }
            _ if value.is_immediate(Immediate::Marker) => {
                self.literal(LiteralKind::Other, symbols.name(value))
            }
            _ if value.is(Cell::Regex) => {
                self.literal(LiteralKind::Other, &self.rt.text(self.rt.heap.car(value))?)
            }
            _ => match (value.as_character(), self.rt.number(value)) {
                (Some(letter), _) => self.literal(LiteralKind::Character, &spell_character(notation, letter)),
                (_, Ok(number)) => {
                    self.rt.spend(number.cost_to_print())?;
                    self.literal(LiteralKind::Number, &number.spelling(dialect))
                }
                _ if self.rt.mode != Mode::Expand => {
                    let mut embedded = self.rt.embedded.borrow_mut();
                    embedded.push(value);
                    self.literal(LiteralKind::Other, &format!("#<{}>", embedded.len() - 1))
                }
                _ => return Err(Box::new(Signal::Unwritable(value))),
            },
        })
    }

    fn stored(&mut self, value: Value) -> Outcome<Node> {
        let original = self.memo.node(value).or_else(|| self.memo.earlier_atom(value));
        match self.rt.heap.object(value) {
            _ if value.is_pair() => match self.ol_quotation(value).filter(|_| !self.is_quoted) {
                Some(datum) if self.is_built_by_a_call(datum) => self.node(datum),
                datum => {
                    self.is_quoted |= datum.is_some();
                    self.list(value)
                }
            },
            _ if self.is_quoted && self.is_built_by_a_call(value) => self.atom(value),
            _ if value.is_map() => {
                self.is_quoted = true;
                let entries = map::entries(&self.rt.heap, value).into_iter().map(|entry| self.node(entry));
                let entries = entries.collect::<Outcome<_>>()?;
                Ok(self.tagged("#ff", entries))
            }
            Some(Object::String(letters)) => {
                self.rt.reserve::<[u8; 8]>(letters.len())?;
                let text = self.rt.text(value)?;
                let is_unchanged = |node: &&Node| {
                    node.spelling().is_some_and(|old| {
                        string_at(self.rt, old, node.span.file).is_ok_and(|old| old == text)
                    })
                };
                let spelled = || self.literal(LiteralKind::String, &spell_string(self.rt.notation, &text));
                Ok(original.filter(is_unchanged).cloned().unwrap_or_else(spelled))
            }
            Some(Object::Vector(items)) => {
                self.is_quoted = self.rt.dialect == Dialect::Ol;
                let items = items.iter().map(|&item| self.node(item)).collect::<Outcome<Vec<_>>>()?;
                let made = self.shaped(Shape::Vector, items, false);
                Ok(original.filter(|node| node.same_form(&made)).cloned().unwrap_or(made))
            }
            Some(Object::Bytes(bytes)) => {
                self.rt.reserve::<Node>(bytes.len())?;
                let items = bytes.iter().map(|byte| self.literal(LiteralKind::Number, &byte.to_string()));
                let is_r6rs = matches!(self.rt.notation.target, Some(Chez | Guile));
                let made = self.tagged(if is_r6rs { "#vu8" } else { "#u8" }, items.collect());
                let same_bytes = |node: &&Node| {
                    let [old, new] =
                        [node, &made].map(|node| node.items().iter().skip(1).map(Node::spelling));
                    old.eq(new)
                };
                Ok(original.filter(same_bytes).cloned().unwrap_or(made))
            }
            _ => self.atom(value),
        }
    }

    /// Whether Ol reads the spelling of a value as a call that makes it.
    fn is_built_by_a_call(&self, value: Value) -> bool {
        let is_sequence = matches!(self.rt.heap.object(value), Some(Object::Vector(_) | Object::Bytes(_)));
        is_sequence || (value.is_map() && value != Value::EMPTY_MAP)
    }

    /// The datum of `(quote datum)` in Ol.
    fn ol_quotation(&self, list: Value) -> Option<Value> {
        let [head, rest] = self.rt.heap.get(list);
        let is_quote =
            self.rt.dialect == Dialect::Ol && head.is_symbol() && &**self.rt.symbols.name(head) == "quote";
        (is_quote && rest.is_pair()).then(|| self.rt.heap.car(rest))
    }

    fn tagged(&self, tag: &str, mut items: Vec<Node>) -> Node {
        items.insert(0, self.literal(LiteralKind::Other, tag));
        self.shaped(Shape::Tagged, items, false)
    }

    fn list(&mut self, list: Value) -> Outcome<Node> {
        let (mut walk, mut items, mut is_unchanged) = (Walk::new(list), Vec::new(), true);
        while let Some(pair) = walk.next(&self.rt.heap) {
            let (contents, original) = (self.rt.heap.get(pair), self.memo.pair(pair));
            let [item, _] = contents;
            let own = original.filter(|(then, _)| then[0] == item && !item.is_pair() && !item.is_object());
            let node = own.map_or_else(|| self.node(item), |(_, node)| Ok(node.clone()))?;
            is_unchanged &= original.is_some_and(|(then, old)| then == contents && is_same(old, &node));
            items.push(node);
        }
        if walk.rest.is_pair() {
            return Err(circular());
        }
        if let Some(original) = self.memo.node(list).filter(|_| is_unchanged) {
            return Ok(original.clone());
        }
        let mut dotted = walk.rest != Value::NIL;
        if dotted {
            let tail = self.node(walk.rest)?;
            match tail.as_list().filter(|own| {
                self.rt.heap.syntax(walk.rest).is_ok()
                    && matches!(own.shape, Shape::Round | Shape::Square | Shape::Prefix)
            }) {
                Some(own) => {
                    items.extend(tail.items().iter().cloned());
                    dotted = own.dotted;
                }
                None => items.push(tail),
            }
        }
        if let Some(template) = self.hints.layout(list, self.rt.heap.car(list))
            && let Some(own) = template.as_list().filter(|own| own.shape != Shape::Prefix)
        {
            let mut node = Node::shaped(own.shape, items, dotted, template.span).made_by(self.place.origin);
            node.gap = template.gap;
            return Ok(node);
        }
        if let [head, names, _, ..] = &mut items[..]
            && self.rt.dialect == Dialect::Classic
            && names.is_symbol("nil")
            && head
                .as_symbol()
                .is_some_and(|head| head.eq_ignore_ascii_case(b"lambda") || head.eq_ignore_ascii_case(b"let"))
        {
            *names = names.with_items([]);
        }
        let is_prefix = matches!(&items[..], [head, datum] if !dotted && self.takes_prefix(head, datum));
        Ok(self.shaped(if is_prefix { Shape::Prefix } else { Shape::Round }, items, dotted))
    }

    /// Whether `(head datum)` is better written as `'datum` or the like, and means the same.
    fn takes_prefix(&self, head: &Node, datum: &Node) -> bool {
        let is_brackets =
            datum.as_list().is_some_and(|list| matches!(list.shape, Shape::Square | Shape::Curly));
        ["quote", "quasiquote", "unquote", "unquote-splicing"].iter().any(|name| head.is_symbol(name))
            && !(is_brackets && self.rt.dialect == Dialect::Ol)
    }
}
