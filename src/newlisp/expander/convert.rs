//! Trees to values, and values back to trees that look as they did in the source.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::{Budget, Exhausted};
use crate::newlisp::evaluator::{List, ListKind, Source, Sym, Symbols, Value};
use crate::newlisp::tree::{Converted, Held, elements, identity, keyword_of, quoted, symbol_node, symbol_of};
use crate::source::Span;
use crate::syntax::newlisp::{Keyword, Number, decode_number, decode_string, is_readable};
use crate::syntax::newlisp::{spell_big, spell_float, spell_string};
use crate::syntax::{Kind, LiteralKind, Node, Origin, Text, deeper};

/// About what a value takes, with its share of the list that holds it.
const BYTES_PER_ITEM: u64 = 64;

/// A list with at least this much text is converted once, however often the tree shares it.
const WORTH_SHARING: u32 = 1 << 10;

pub fn to_value(node: &Node, held: &Held, budget: &Budget) -> Result<Value, Exhausted> {
    value_of(node, held, budget, &mut Converted::default())
}

/// Like [`to_value`], for a call whose arguments the call around it may be given too.
pub fn call_to_value(call: &Node, held: &Held, budget: &Budget) -> Result<Value, Exhausted> {
    value_of(call, held, budget, &mut held.arguments.borrow_mut())
}

fn value_of(node: &Node, held: &Held, budget: &Budget, shared: &mut Converted) -> Result<Value, Exhausted> {
    if node.height() == 0 {
        return budget.reserve(node.weight().into()).map(|()| atom_value(node, held));
    }
    let is_long = node.weight() >= WORTH_SHARING;
    if let Some(value) = is_long.then(|| shared.get(node)).flatten() {
        return Ok(value.clone());
    }
    budget.reserve(node.items().len() as u64 * BYTES_PER_ITEM)?;
    let value = node.descend(|| match quoted(node) {
        Some(datum) => value_of(datum, held, budget, shared).map(Value::quote),
        None => {
            let mut items = Vec::with_capacity(elements(node).len());
            for item in elements(node) {
                items.push(value_of(item, held, budget, shared)?);
            }
            let source = Source { span: node.span, origin: node.origin };
            Ok(Value::List(List::written(kind_of(node), items, source)))
        }
    })?;
    if is_long {
        shared.insert(node, &value);
    }
    Ok(value)
}

fn atom_value(node: &Node, held: &Held) -> Value {
    match node.kind() {
        Kind::Literal { kind: LiteralKind::Number, text } => match decode_number(text) {
            Number::Integer(integer) => Value::Int(integer),
            Number::Big(big) => Value::big(big),
            Number::Float(float) => Value::float(float),
        },
        Kind::Literal { text, .. } => Value::string(decode_string(text)),
        _ => symbol_of(node).map(Value::Symbol).or_else(|| held.get(node)).unwrap_or(Value::Nil),
    }
}

fn kind_of(list: &Node) -> ListKind {
    match keyword_of(list) {
        None => ListKind::Plain,
        Some(Keyword::Lambda) => ListKind::Lambda,
        Some(Keyword::LambdaMacro) => ListKind::Macro,
    }
}

/// The spelling that a computed number or string gets.
fn literal(value: &Value) -> Option<(LiteralKind, Text)> {
    let number = |text: String| (LiteralKind::Number, Text::from(text.as_str()));
    match value {
        Value::Int(integer) => Some(number(integer.to_string())),
        Value::Float(float) => spell_float(float.get()).map(number),
        Value::Big(big) => spell_big(big).map(number),
        Value::Str(bytes) => spell_string(bytes).map(|text| (LiteralKind::String, Text::new(&text))),
        _ => None,
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Atom {
    Symbol(u32),
    Literal(Text),
}

/// Makes trees of values. Whatever is found in its models keeps its spelling, place and comments.
pub struct Builder<'a> {
    symbols: &'a Symbols,
    held: &'a Held,
    budget: &'a Budget,
    /// Of the nodes that are not taken from an argument.
    origin: Origin,
    lists: FxHashMap<(Span, Origin), Model<'a>>,
    atoms: FxHashMap<Atom, Model<'a>>,
    /// By address, so that a value that shares its parts gives a tree that does.
    built: FxHashMap<usize, Node>,
    /// Whether `nil` and `true` stay apart from the symbols that spell them.
    holds_truth: bool,
}

#[derive(Clone, Copy)]
struct Model<'a> {
    node: &'a Node,
    /// Of the node that is made from it.
    origin: Origin,
}

impl<'a> Builder<'a> {
    pub fn new(symbols: &'a Symbols, held: &'a Held, budget: &'a Budget, origin: Origin) -> Builder<'a> {
        let (lists, atoms, built) = Default::default();
        Builder { symbols, held, budget, origin, lists, atoms, built, holds_truth: false }
    }

    /// For a tree that will be a value again.
    pub fn exact(self) -> Builder<'a> {
        Builder { holds_truth: true, ..self }
    }

    /// Nodes taken from these to build `value` keep their origin. Earlier models win.
    pub fn with_arguments(mut self, arguments: &'a [Node], value: &Value) -> Builder<'a> {
        let intact = self.held.arguments.borrow().found_in(value);
        let (atoms, lists): (Vec<_>, Vec<_>) = arguments.iter().partition(|node| node.height() == 0);
        atoms.into_iter().chain(lists).for_each(|node| self.learn(node, None, &intact));
        self
    }

    pub fn with_model(mut self, model: &'a Node) -> Builder<'a> {
        self.learn(model, Some(self.origin), &FxHashSet::default());
        self
    }

    /// There is no need to look far into the lists whose values are `intact`.
    fn learn(&mut self, model: &'a Node, origin: Option<Origin>, intact: &FxHashSet<usize>) {
        let mut seen = FxHashSet::default();
        model.walk(&mut |node| {
            let model = Model { node, origin: origin.unwrap_or(node.origin) };
            if let Some(atom) = self.atom_of(node) {
                self.atoms.entry(atom).or_insert(model);
            } else if node.height() > 0 && quoted(node).is_none() {
                self.lists.entry((node.span, node.origin)).or_insert(model);
            }
            if node.weight() < WORTH_SHARING {
                return true;
            }
            let list = self.held.arguments.borrow().get(node).and_then(identity);
            let Some(list) = list.filter(|list| intact.contains(list)) else {
                return seen.insert(node.items().as_ptr());
            };
            self.built.insert(list, node.clone());
            let narrow = node.items().iter().filter(|item| item.weight() < WORTH_SHARING);
            narrow.for_each(|item| self.learn(item, origin, intact));
            false
        });
    }

    fn atom_of(&self, node: &Node) -> Option<Atom> {
        match node.kind() {
            Kind::Literal { .. } => {
                literal(&atom_value(node, self.held)).map(|(_, text)| Atom::Literal(text))
            }
            _ => symbol_of(node).map(|symbol| Atom::Symbol(symbol.id())),
        }
    }

    pub fn build(&mut self, value: &Value) -> Result<Node, Exhausted> {
        self.node(value, None)
    }

    /// `place` is what stood at this position in the model of the list around it.
    fn node(&mut self, value: &Value, place: Option<Model<'a>>) -> Result<Node, Exhausted> {
        let text = if let Value::Str(bytes) = value { bytes.len() } else { 0 };
        self.budget.reserve(2 * (size_of::<Node>() + text) as u64)?;
        match value {
            Value::List(list) => deeper(|| self.list(list)),
            Value::Quote(datum) => {
                let place = place.and_then(|model| Some((model, quoted(model.node)?)));
                let datum = deeper(|| self.node(datum, place.map(|(model, node)| self.part(model, node))))?;
                Ok(match place {
                    Some((Model { node, origin }, old)) if old.same_form(&datum) => {
                        node.with_items([node.items()[0].clone(), datum]).made_by(origin)
                    }
                    _ => Node::prefixed("quote", datum, Span::NONE).made_by(self.origin),
                })
            }
            _ => Ok(self.atom(value, place)),
        }
    }

    fn part(&self, whole: Model<'a>, node: &'a Node) -> Model<'a> {
        Model { node, origin: if whole.origin == self.origin { self.origin } else { node.origin } }
    }

    fn atom(&self, value: &Value, place: Option<Model<'a>>) -> Node {
        let fresh = self.fresh_atom(value);
        let atom = match fresh.kind() {
            Kind::Literal { text, .. } => Some(Atom::Literal(text.clone())),
            _ => symbol_of(&fresh).map(|symbol| Atom::Symbol(symbol.id())),
        };
        let Some(atom) = atom else { return fresh };
        match place.filter(|model| self.atom_of(model.node).as_ref() == Some(&atom)) {
            Some(model) => model.node.clone().made_by(model.origin),
            None => self.atoms.get(&atom).map_or(fresh, |model| {
                let mut node = model.node.clone().made_by(model.origin);
                node.gap = 0;
                node
            }),
        }
    }

    fn fresh_atom(&self, value: &Value) -> Node {
        let hold = |text: &[u8]| Node::new(self.held.hold(value.clone(), Text::new(text)), Span::NONE);
        let name = |symbol| self.symbols.name(symbol).bytes();
        let node = match (value, literal(value)) {
            (_, Some((kind, text))) => Node::literal(kind, text, Span::NONE),
            (Value::Nil, _) if self.holds_truth => hold(b"nil"),
            (Value::True, _) if self.holds_truth => hold(b"true"),
            (Value::Nil, _) => symbol_node(self.symbols, Sym::NIL, Span::NONE),
            (Value::True, _) => symbol_node(self.symbols, Sym::TRUE, Span::NONE),
            (Value::Symbol(symbol), _)
                if !is_readable(name(*symbol)) || Keyword::of(name(*symbol)).is_some() =>
            {
                hold(name(*symbol))
            }
            (Value::Symbol(symbol), _) => symbol_node(self.symbols, *symbol, Span::NONE),
            (Value::Context(context), _) => hold(name(*context)),
            (Value::Builtin(builtin), _) => hold(builtin.name.as_bytes()),
            (Value::Dynamic(field), _) => {
                hold(&[name(field.variable()), b":", name(field.member())].concat())
            }
            _ => hold(b"?"),
        };
        node.made_by(self.origin)
    }

    fn list(&mut self, list: &List) -> Result<Node, Exhausted> {
        let address = list.identity();
        if let Some(node) = self.built.get(&address) {
            return Ok(node.clone());
        }
        let Source { span, origin } = list.source();
        let model = self.lists.get(&(span, origin)).copied().filter(|model| {
            !span.is_none() && kind_of(model.node) == list.kind() && elements(model.node).len() == list.len()
        });
        let word = match (list.kind(), model) {
            (ListKind::Plain, _) => None,
            (_, Some(model)) => Some(model.node.items()[0].clone()),
            (ListKind::Lambda, None) => Some(Node::symbol("lambda", Span::NONE)),
            (ListKind::Macro, None) => Some(Node::symbol("lambda-macro", Span::NONE)),
        };
        let mut items: Vec<Node> = word.into_iter().collect();
        for (index, item) in list.iter().enumerate() {
            let old = model.map(|model| self.part(model, &elements(model.node)[index]));
            let mut node = self.node(item, old)?;
            node.gap = old.map_or(0, |old| old.node.gap);
            items.push(node);
        }
        let node = match model {
            Some(Model { node, origin }) => {
                let rebuilt = node.with_items(items);
                // An argument that is unchanged is shared, so the list around it compares at once.
                let is_argument = origin != self.origin && rebuilt.same_form(node);
                if is_argument { node.clone() } else { rebuilt.made_by(self.origin) }
            }
            None => Node::list(items, span).made_by(self.origin),
        };
        self.built.insert(address, node.clone());
        Ok(node)
    }
}
