//! Forms as data, and data as forms.

mod memo;
mod nodes;
mod values;

pub use self::memo::{Memo, Memos};
pub use self::nodes::{Hints, atom_node, symbol_node, to_node, to_syntax};
pub use self::values::{from_code, from_text, ol_constructor};
use super::number;
use crate::syntax::scheme::{boolean_value, character_value, keyword_name, string_value_in};
use crate::syntax::{Dialect, Kind, LiteralKind, Node, Notation};

/// The steps that a literal's value takes to work out. For a number they grow with the square of its length.
pub fn cost_to_read(literal: &Node) -> u64 {
    match literal.kind() {
        Kind::Literal { kind: LiteralKind::Number, text } => (text.len() as u64).pow(2) / 256,
        Kind::Literal { text, .. } => text.len() as u64 / 16,
        _ => 0,
    }
}

/// Whether two literals have `equal?` values, however they are spelled.
pub fn same_constant(notation: impl Into<Notation>, a: &Node, b: &Node) -> bool {
    let notation @ Notation { dialect, .. } = notation.into();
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
        (_, _, LiteralKind::String) => string_value_in(notation, a) == string_value_in(notation, b),
        (_, _, LiteralKind::Keyword) => keyword_name(notation, a) == keyword_name(notation, b),
        (_, _, LiteralKind::Character) => character_value(dialect, a) == character_value(dialect, b),
        (_, _, LiteralKind::Boolean) => boolean_value(a) == boolean_value(b),
        _ => a == b,
    }
}
