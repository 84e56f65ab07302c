//! Gives the nodes that a step made the text that reads back as them in the current context.

use crate::newlisp::evaluator::{Flag, Sym, Symbols, Value};
use crate::newlisp::tree::{Held, change_items, head_of, is_quote, qualified_name, quoted, symbol_of};
use crate::source::Span;
use crate::syntax::{Kind, Node, Origin, Text};

/// The shortest text that reads as the symbol.
pub fn spelling(symbols: &Symbols, symbol: Sym) -> Text {
    let name = symbols.name(symbol);
    // Without a stripped definition a context may lack its own symbol, and would take the global one.
    let has_twin = || symbols.lookup(Sym::MAIN, name).is_some_and(|twin| symbols.has(twin, Flag::Global));
    let is_plain = match symbols.owner(symbol) {
        Sym::MAIN => symbols.current == Sym::MAIN || symbols.visible(name) == Some(symbol),
        owner => owner == symbols.current && !has_twin(),
    };
    if is_plain { name.clone() } else { qualified_name(symbols, symbol) }
}

/// `node` as the symbol.
pub fn spelled(symbols: &Symbols, symbol: Sym, node: &Node) -> Node {
    node.with_kind(Kind::Symbol { text: spelling(symbols, symbol), id: symbol.id() })
}

/// The form as it is best shown, even if it would not read back.
pub fn for_display(symbols: &Symbols, form: &Node) -> Node {
    fn change(symbols: &Symbols, node: &Node) -> Result<Option<Node>, std::convert::Infallible> {
        match symbol_of(node) {
            Some(symbol) => Ok((node.origin != Origin::SOURCE).then(|| spelled(symbols, symbol, node))),
            None => change_items(node, |_, item| change(symbols, item)),
        }
    }
    let Ok(changed) = change(symbols, form);
    changed.unwrap_or_else(|| form.clone())
}

/// What a step's result holds that has no text.
pub struct Unwritable(pub String);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Code,
    /// A clause of `case`.
    Clause,
    /// What such a clause compares with. A context is equal to its name, but a built-in is not.
    Label,
    Data,
}

pub struct Speller<'a, F> {
    pub symbols: &'a Symbols,
    pub held: &'a Held,
    pub origin: Origin,
    /// Whether a built-in's name may have come to mean something else.
    pub is_redefined: &'a dyn Fn(Sym) -> bool,
    /// Is shown each symbol.
    pub notice: F,
    /// The lists that would be taken for macro calls if they were read again.
    pub calls: Vec<(Sym, Span)>,
}

impl<F: FnMut(Sym)> Speller<'_, F> {
    /// `None` if the result is right as it is.
    pub fn spell(&mut self, result: &Node) -> Result<Option<Node>, Unwritable> {
        self.change(result, Position::Code)
    }

    #[inline]
    fn change(&mut self, node: &Node, position: Position) -> Result<Option<Node>, Unwritable> {
        match node.kind() {
            _ if node.origin != self.origin => Ok(None),
            Kind::Literal { .. } => Ok(None),
            Kind::Symbol { text, .. } => match symbol_of(node) {
                Some(symbol) => self.symbol(symbol, node, text),
                None => self.held.get(node).map_or(Ok(None), |value| self.value(&value, node, position)),
            },
            Kind::List(_) => self.list(node, position),
        }
    }

    fn list(&mut self, list: &Node, position: Position) -> Result<Option<Node>, Unwritable> {
        // A context or a built-in evaluates to itself, so its name without the quote does as well.
        if let Some(datum) = quoted(list).filter(|_| position == Position::Code)
            && let Some(value @ (Value::Context(_) | Value::Builtin(_))) = self.held.get(datum)
        {
            return Ok(self.value(&value, datum, position)?.map(|name| name.in_place_of(list)));
        }
        let head = head_of(list);
        self.calls
            .extend(head.filter(|&head| self.symbols.has(head, Flag::Macro)).map(|head| (head, list.span)));
        let starts_with = |name| head.is_some_and(|head| self.symbols.name(head) == name);
        let (quotes, selects) = (is_quote(list) || starts_with("quote"), starts_with("case"));
        let inner = |index| match position {
            Position::Data | Position::Label => position,
            Position::Clause if index == 0 => Position::Label,
            Position::Code if quotes => Position::Data,
            Position::Code if selects && index > 1 => Position::Clause,
            Position::Code | Position::Clause => Position::Code,
        };
        change_items(list, |index, item| self.change(item, inner(index)))
    }

    #[inline]
    fn symbol(&mut self, symbol: Sym, node: &Node, text: &Text) -> Result<Option<Node>, Unwritable> {
        if self.symbols.has(symbol, Flag::Deleted) {
            return Ok(Some(spelled(self.symbols, Sym::NIL, node)));
        }
        (self.notice)(symbol);
        let is_at_home = self.symbols.current == Sym::MAIN && self.symbols.owner(symbol) == Sym::MAIN;
        let is_right =
            (is_at_home && self.symbols.name(symbol) == text) || spelling(self.symbols, symbol) == *text;
        Ok((!is_right).then(|| spelled(self.symbols, symbol, node)))
    }

    fn value(&mut self, value: &Value, node: &Node, position: Position) -> Result<Option<Node>, Unwritable> {
        let symbols = self.symbols;
        let lacks = |what: String| Err(Unwritable(what));
        let symbol = match value {
            Value::Nil => Sym::NIL,
            Value::True => Sym::TRUE,
            Value::Context(context) if position != Position::Data => *context,
            Value::Context(context) => {
                return lacks(format!("the context `{}` as data", symbols.name(*context)));
            }
            Value::Builtin(builtin) => match symbols.lookup(Sym::MAIN, builtin.name.as_bytes()) {
                Some(symbol) if position == Position::Code && !(self.is_redefined)(symbol) => symbol,
                _ => return lacks(format!("the built-in `{}` itself, not its name", builtin.name)),
            },
            Value::Dynamic(field) => {
                let name = symbols.name(field.variable());
                if symbols.visible(name).or(symbols.lookup(Sym::MAIN, name)) == Some(field.variable()) {
                    return Ok(None);
                }
                return lacks(format!("`{name}:{}` of another context", symbols.name(field.member())));
            }
            Value::Symbol(symbol) => {
                return lacks(format!("a symbol named {:?}", symbols.name(*symbol).lossy()));
            }
            Value::Array(_) => return lacks("an array".into()),
            Value::Str(_) => return lacks("a long string with `[/text]` or a zero byte in it".into()),
            Value::Float(_) => return lacks("a NaN".into()),
            _ => return lacks("a number of more than 1000 digits".into()),
        };
        (self.notice)(symbol);
        Ok(Some(spelled(symbols, symbol, node)))
    }
}
