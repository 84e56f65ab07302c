//! From nodes to values.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::Memo;
use crate::engine::{Mode, notation_of_file};
use crate::scheme::evaluator::object::Object;
use crate::scheme::evaluator::runtime::Runtime;
use crate::scheme::evaluator::signal::{Outcome, error, wrong_type};
use crate::scheme::evaluator::value::{Cell, Value};
use crate::scheme::evaluator::{map, number};
use crate::source::FileId;
use crate::syntax::scheme::{boolean_value, character_value, keyword_name, string_value_in, symbol_name};
use crate::syntax::{Dialect, Implementation, Kind, List, LiteralKind, Node, Shape, Text, deeper};

/// What Ol's brackets come to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sugar {
    /// The calls that Ol's reader of programs makes of them.
    Calls,
    Objects,
}

struct Converter<'a> {
    rt: &'a mut Runtime,
    dialect: Dialect,
    sugar: Sugar,
    memo: Option<&'a mut Memo>,
    /// By the digits of `#0=`.
    labels: FxHashMap<Text, Value>,
}

fn convert(
    rt: &mut Runtime,
    node: &Node,
    dialect: Dialect,
    sugar: Sugar,
    memo: Option<&mut Memo>,
) -> Outcome {
    Converter { rt, dialect, sugar, memo, labels: FxHashMap::default() }.value(node)
}

/// The value of a quoted form or a literal.
pub fn from_code(rt: &mut Runtime, node: &Node, dialect: Dialect) -> Outcome {
    convert(rt, node, dialect, if dialect == Dialect::Ol { Sugar::Calls } else { Sugar::Objects }, None)
}

/// The value of a form that `read` has read.
pub fn from_text(rt: &mut Runtime, node: &Node) -> Outcome {
    convert(rt, node, rt.dialect, Sugar::Objects, None)
}

pub(super) fn remembering(rt: &mut Runtime, node: &Node, memo: &mut Memo) -> Outcome {
    let sugar = if rt.dialect == Dialect::Ol { Sugar::Calls } else { Sugar::Objects };
    convert(rt, node, rt.dialect, sugar, Some(memo))
}

/// The call that Ol reads `[a]`, `{a b}`, `#(a)`, `'[a]` and the like as. `mark` goes before the
/// names that it adds.
pub fn ol_constructor(node: &Node, mark: &str) -> Option<Node> {
    let name = |name: &str| Node::symbol(format!("{mark}{name}").as_str(), node.span).made_by(node.origin);
    let list = |items: Vec<Node>| Node::list(items, node.span).made_by(node.origin);
    let maker = |node: &Node| match node.as_list()?.shape {
        Shape::Square => Some("make-vector"),
        Shape::Curly => Some("make-ff"),
        _ => None,
    };
    let (maker, contents) = match (node.as_list()?.shape, node.items()) {
        (Shape::Square | Shape::Curly, items) => (maker(node)?, [&[name("list")], items].concat()),
        (Shape::Vector, items) => ("make-vector", vec![name("quote"), list(items.to_vec())]),
        (Shape::Prefix, [quote, datum])
            if ["quote", "quasiquote", "#%quote", "#%quasiquote"]
                .iter()
                .any(|name| quote.is_symbol(name)) =>
        {
            (maker(datum)?, vec![quote.clone(), list(datum.items().to_vec())])
        }
        _ => return None,
    };
    Some(list(vec![name(maker), list(contents)]))
}

/// The value of a string as it is read in `file`.
pub(super) fn string_at<'a>(rt: &Runtime, spelling: &'a [u8], file: FileId) -> Result<Cow<'a, str>, String> {
    // Only Guile lets a file choose, and only for these escapes.
    let may_differ = rt.notation.target == Some(Implementation::Guile)
        && spelling.windows(2).any(|pair| matches!(pair, [b'\\', b'x' | b'\n' | b'\r']));
    let own =
        may_differ.then(|| rt.sources.get(file)).flatten().map(|file| notation_of_file(rt.notation, &file));
    string_value_in(own.unwrap_or(rt.notation), spelling)
}

impl Converter<'_> {
    fn value(&mut self, node: &Node) -> Outcome {
        self.rt.reserve_list(4)?;
        let value = match node.kind() {
            Kind::Symbol { text, .. }
                if self.dialect == Dialect::Classic && text.eq_ignore_ascii_case(b"nil") =>
            {
                Value::NIL
            }
            Kind::Symbol { text, id } => {
                self.rt.symbols.identified(&symbol_name(self.rt.notation, text), *id)
            }
            Kind::Literal { kind, text } => {
                self.rt.spend(super::cost_to_read(node) as usize)?;
                self.literal(*kind, text, node.span.file)?
            }
            Kind::List(_) if let Some(known) = self.memo.as_ref().and_then(|memo| memo.value_of(node)) => {
                known
            }
            Kind::List(list) => {
                deeper(|| match (self.sugar == Sugar::Calls).then(|| ol_constructor(node, "")) {
                    Some(Some(call)) => self.value(&call),
                    _ => self.compound(list),
                })?
            }
        };
        if let Some(memo) = &mut self.memo {
            memo.add_node(value, node);
        }
        Ok(value)
    }

    fn literal(&mut self, kind: LiteralKind, text: &Text, file: FileId) -> Outcome {
        let unreadable = || error("read-error", format!("the literal `{text}` is not supported"));
        match kind {
            LiteralKind::Number => {
                self.rt.make_number(number::parse(&text.lossy(), 10, self.dialect).ok_or_else(unreadable)?)
            }
            LiteralKind::String => {
                let value = string_at(self.rt, text, file).map_err(|problem| error("read-error", problem))?;
                self.rt.make_string(&value)
            }
            LiteralKind::Character => {
                Ok(self.rt.make_character(character_value(self.dialect, text).ok_or_else(unreadable)?))
            }
            LiteralKind::Boolean => Ok(boolean_value(text).into()),
            LiteralKind::Keyword => Ok(self.rt.symbols.keyword(&keyword_name(self.rt.notation, text))),
            LiteralKind::Other => match text.bytes() {
                b"#nil" if self.rt.mode == Mode::Expand => Ok(self.rt.symbols.marker("#nil")),
                b"#null" | b"#n" | b"#N" | b"#nil" => Ok(Value::NIL),
                b"#empty" | b"#e" | b"#E" => Ok(Value::EMPTY_MAP),
                b"#eof" | b"#!eof" => Ok(Value::EOF),
                b"#!void" | b"#!unspecific" => Ok(Value::UNSPECIFIED),
                [b'#', b'!', ..] => Ok(self.rt.symbols.marker(&text.lossy())),
                [b'#', b'<', digits @ .., b'>'] => {
                    let index = String::from_utf8_lossy(digits).parse().unwrap_or(usize::MAX);
                    self.rt.embedded.borrow().get(index).copied().ok_or_else(unreadable)
                }
                [b'#', digits @ .., b'#'] => self.labels.get(digits).copied().ok_or_else(unreadable),
                [_, b'/', ..] if self.dialect == Dialect::Ol => {
                    let literal = self.rt.make_string(&text.lossy())?;
                    Ok(self.rt.heap.cell(Cell::Regex, literal, Value::NIL))
                }
                // A transformer can pass on what it cannot take apart.
                _ if self.rt.mode == Mode::Expand => Ok(self.rt.symbols.marker(&text.lossy())),
                _ => Err(unreadable()),
            },
        }
    }

    fn values(&mut self, nodes: &[Node]) -> Outcome<Vec<Value>> {
        nodes.iter().map(|node| self.value(node)).collect()
    }

    fn compound(&mut self, list: &List) -> Outcome {
        match (list.shape, &*list.items) {
            (Shape::Label, [label, datum]) => self.labelled(label, datum),
            (Shape::Tagged, [tag, items @ ..]) => self.tagged(tag, items),
            (Shape::Vector, items) => self.values(items).and_then(|items| self.rt.make_vector(items)),
            (Shape::Square, items) if self.dialect == Dialect::Ol => {
                self.values(items).and_then(|items| self.rt.make_vector(items))
            }
            (Shape::Curly, items) if self.dialect == Dialect::Ol => {
                self.values(items).map(|items| map::from_flat(&mut self.rt.heap, &items))
            }
            (_, nodes) => {
                let mut items = self.values(nodes)?;
                let mut rest = if list.dotted { items.pop().unwrap_or(Value::NIL) } else { Value::NIL };
                self.memo.iter_mut().for_each(|memo| memo.add_list(&list.items));
                for (index, &item) in items.iter().enumerate().rev() {
                    let contents = [item, rest];
                    rest = self.rt.heap.cons(item, rest);
                    if let Some(memo) = &mut self.memo {
                        memo.add_pair(rest, contents, index);
                    }
                }
                Ok(rest)
            }
        }
    }

    /// The datum may mention its own label, so it is given its place before its contents.
    fn labelled(&mut self, label: &Node, datum: &Node) -> Outcome {
        let Some([b'#', digits @ .., b'=']) = label.spelling().map(Text::bytes) else {
            let mark = label.spelling().map(Text::lossy).unwrap_or_default();
            return Err(error("read-error", format!("the value of `{}` is not supported", mark.trim_end())));
        };
        self.memo.iter_mut().for_each(|memo| memo.distrust());
        let place = match datum.as_list().filter(|list| !list.items.is_empty()).map(|list| list.shape) {
            Some(Shape::Vector) => self.rt.make_vector(Vec::new())?,
            Some(Shape::Round | Shape::Square | Shape::Prefix) => self.rt.heap.cons(Value::NIL, Value::NIL),
            _ => Value::FALSE,
        };
        self.labels.insert(digits.into(), place);
        let value = self.value(datum)?;
        if place.is_pair() && value.is_pair() {
            *self.rt.heap.get_mut(place) = self.rt.heap.get(value);
        } else if let (Ok(items), Some(Object::Vector(own))) =
            (self.rt.heap.vector(value).map(<[Value]>::to_vec), self.rt.heap.object_mut(place))
        {
            *own = items;
        } else {
            self.labels.insert(digits.into(), value);
            return Ok(value);
        }
        Ok(place)
    }

    fn tagged(&mut self, tag: &Node, items: &[Node]) -> Outcome {
        let items = self.values(items)?;
        match tag.spelling().map(Text::bytes).unwrap_or_default() {
            b"#u8" | b"#vu8" => {
                let byte = |&item: &Value| {
                    u8::try_from(item.as_fixnum().unwrap_or(-1)).map_err(|_| wrong_type("a byte", item))
                };
                self.rt.make_bytes(items.iter().map(byte).collect::<Outcome<_>>()?)
            }
            b"#ff" => {
                let entries =
                    items.iter().map(|&entry| self.rt.heap.pair(entry)).collect::<Outcome<Vec<_>>>()?;
                Ok(map::from_flat(&mut self.rt.heap, entries.as_flattened()))
            }
            _ => Err(error("read-error", "arrays other than vectors and bytevectors are not supported")),
        }
    }
}
