//! Forms as data, and data as forms.

mod nodes;
mod values;

use rustc_hash::FxHashMap;

pub use self::nodes::to_node;
pub use self::values::{from_code, from_text, ol_constructor};
use super::number;
use super::runtime::Runtime;
use super::signal::Outcome;
use super::value::Value;
use crate::syntax::scheme::{boolean_value, character_value, string_value};
use crate::syntax::{Dialect, Kind, LiteralKind, Node};

/// The nodes that the arguments of a procedural macro came from.
#[derive(Default)]
pub struct Memo {
    /// The node of each list and string, and the first node of each other atom.
    nodes: FxHashMap<Value, Node>,
    /// What each pair held at first, and the node of its item.
    pairs: FxHashMap<Value, ([Value; 2], Node)>,
}

impl Memo {
    pub fn arguments(&mut self, rt: &mut Runtime, nodes: &[Node]) -> Outcome<Vec<Value>> {
        nodes.iter().map(|node| values::remembering(rt, node, self)).collect()
    }

    /// What must stay alive, lest its place in the heap be taken by something else.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.nodes.keys().chain(self.pairs.keys()).copied()
    }
}

/// Whether two literals have `equal?` values, however they are spelled.
pub fn same_constant(dialect: Dialect, a: &Node, b: &Node) -> bool {
    let (Kind::Literal { kind, text: a }, Kind::Literal { kind: other, text: b }) = (a.kind(), b.kind())
    else {
        return false;
    };
    let numeric = |kind, text| match kind {
        LiteralKind::Number => number::parse(&String::from_utf8_lossy(text), 10, dialect),
        LiteralKind::Character if dialect == Dialect::Ol => {
            character_value(dialect, text).map(|letter| i64::from(u32::from(letter)).into())
        }
        _ => None,
    };
    match (numeric(*kind, a), numeric(*other, b), kind) {
        (Some(a), Some(b), _) => a.is_same(&b),
        _ if kind != other => false,
        (_, _, LiteralKind::String) => string_value(a) == string_value(b),
        (_, _, LiteralKind::Character) => character_value(dialect, a) == character_value(dialect, b),
        (_, _, LiteralKind::Boolean) => boolean_value(a) == boolean_value(b),
        _ => a == b,
    }
}
