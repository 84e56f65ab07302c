//! Reads a pattern of `syntax-rules` as the set of forms that it matches.

use rustc_hash::FxHashSet;

use super::rest;
use crate::syntax::{Dialect, List, Node, Shape, Text, deeper};

/// What the symbols in the patterns of one macro mean.
#[derive(Clone, Copy)]
pub struct Grammar<'a> {
    pub dialect: Dialect,
    /// If it is not `...`.
    pub ellipsis: Option<&'a Text>,
    pub literals: &'a [Node],
    /// That of the macro, which Ol takes for a literal.
    pub name: &'a Text,
}

pub enum Pattern<'a> {
    Anything,
    /// A literal or a constant.
    Exactly(&'a Node),
    Sequence(Sequence<'a>),
    /// It matches only some forms, and which is not worked out.
    Unknown,
}

pub struct Sequence<'a> {
    shape: Shape,
    items: Vec<Pattern<'a>>,
    /// The index of the item that an ellipsis follows.
    repeated: Option<usize>,
    /// Whether a variable after a dot takes whatever is left.
    is_open: bool,
}

impl Grammar<'_> {
    fn is_literal(self, symbol: &Node) -> bool {
        self.literals.iter().any(|literal| literal.same_form(symbol))
            || (self.dialect == Dialect::Ol && symbol.as_symbol() == Some(self.name))
    }

    fn is_ellipsis(self, node: &Node) -> bool {
        let is_named = |name: &Text| self.ellipsis.map_or(name == "...", |ellipsis| name == ellipsis);
        node.as_symbol().is_some_and(is_named) && !self.is_literal(node)
    }

    /// The variables in the pattern of a rule, with any `_`.
    pub fn variables(self, pattern: &Node) -> Vec<&Node> {
        let mut found = Vec::new();
        for operand in rest(pattern) {
            operand.walk(&mut |node| {
                let is_variable =
                    node.as_symbol().is_some() && !self.is_literal(node) && !self.is_ellipsis(node);
                found.extend(is_variable.then_some(node));
                true
            });
        }
        found
    }

    /// What the pattern of a rule matches after the macro's name.
    pub fn of_rule(self, pattern: &Node) -> Pattern<'_> {
        let mut seen = FxHashSet::default();
        let is_new = |variable: &Node| variable.is_symbol("_") || seen.insert(variable.as_symbol().cloned());
        // In Ol, a variable that stands twice asks for equal forms.
        match pattern.as_list().filter(|_| self.variables(pattern).into_iter().all(is_new)) {
            Some(list) => self.sequence(list, rest(pattern)),
            None => Pattern::Unknown,
        }
    }

    fn pattern(self, node: &Node) -> Pattern<'_> {
        match node.as_list() {
            Some(list) => deeper(|| self.sequence(list, &list.items)),
            None if node.as_symbol().is_none() || self.is_literal(node) => Pattern::Exactly(node),
            None if self.is_ellipsis(node) => Pattern::Unknown,
            None => Pattern::Anything,
        }
    }

    fn sequence<'a>(self, list: &List, nodes: &'a [Node]) -> Pattern<'a> {
        let is_pairs =
            list.shape == Shape::Prefix || (list.shape == Shape::Square && self.dialect != Dialect::Ol);
        let (shape, is_open) = (if is_pairs { Shape::Round } else { list.shape }, list.dotted);
        let (mut items, mut repeated) = (Vec::new(), None);
        for node in nodes {
            match (self.is_ellipsis(node), repeated) {
                (false, _) => items.push(self.pattern(node)),
                (true, None) if !items.is_empty() => repeated = Some(items.len() - 1),
                (true, _) => return Pattern::Unknown,
            }
        }
        // An ellipsis before a dot takes every item, and leaves only the end of an improper list.
        if is_open && (repeated.is_some() || !matches!(items.pop(), Some(Pattern::Anything))) {
            return Pattern::Unknown;
        }
        Pattern::Sequence(Sequence { shape, items, repeated, is_open })
    }
}

impl Pattern<'_> {
    /// The comparisons that one macro may take. Past them, no pattern is taken to cover another.
    pub const FUEL: usize = 1_000_000;

    /// Whether it is sure to match every form that `other` matches.
    pub fn covers(&self, other: &Pattern<'_>, fuel: &mut usize) -> bool {
        *fuel = fuel.saturating_sub(1);
        match (self, other) {
            _ if *fuel == 0 => false,
            (Pattern::Anything, _) => true,
            (Pattern::Exactly(own), Pattern::Exactly(other)) => own.same_form(other),
            (Pattern::Sequence(own), Pattern::Sequence(other)) => deeper(|| own.covers(other, fuel)),
            _ => false,
        }
    }
}

impl<'a> Sequence<'a> {
    fn least(&self) -> usize {
        self.items.len() - usize::from(self.repeated.is_some())
    }

    fn takes(&self, length: usize) -> bool {
        length == self.least() || (length > self.least() && (self.is_open || self.repeated.is_some()))
    }

    /// The pattern for an item of a list of a length that it takes.
    fn item(&self, index: usize, length: usize) -> &Pattern<'a> {
        let own = match self.repeated {
            Some(repeated) if index >= repeated => {
                (index + self.items.len()).saturating_sub(length).max(repeated)
            }
            _ => index,
        };
        self.items.get(own).unwrap_or(&Pattern::Anything)
    }

    /// Past the fixed items of both, a longer list brings no new pair of patterns.
    fn covers(&self, other: &Sequence<'_>, fuel: &mut usize) -> bool {
        let mut lengths =
            (other.least()..=self.least() + other.least() + 1).filter(|&length| other.takes(length));
        self.shape == other.shape
            && (self.is_open || !other.is_open)
            && lengths.all(|length| {
                self.takes(length)
                    && (0..length)
                        .all(|index| self.item(index, length).covers(other.item(index, length), fuel))
            })
    }
}
