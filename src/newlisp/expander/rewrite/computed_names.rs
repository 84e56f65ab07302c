//! How a form may reach a macro by a name that it computes.

use crate::newlisp::tree::{arguments, string_of};
use crate::source::Span;
use crate::syntax::Node;
use crate::syntax::newlisp::decode_string;

#[derive(Default)]
pub struct ComputedNames {
    /// Where it makes or lists symbols, and which.
    pub places: Vec<(Span, Names)>,
    pub evaluates: bool,
    /// Then the names are those of new macros.
    pub defines: bool,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Names {
    All,
    OutsideMain,
    /// Those that start and end so.
    Between(Vec<u8>, Vec<u8>),
}

impl Names {
    /// What an expression such as `(string "on-" event)` can give, if it spells out either end.
    pub fn made_by(name: &Node) -> Option<Names> {
        let text = |part: Option<&Node>| {
            part.and_then(string_of).map(|text| decode_string(text).into_owned()).unwrap_or_default()
        };
        let (mut start, mut end) = (text(arguments(name).first()), Vec::new());
        match name.head()?.bytes() {
            b"string" | b"append" => end = text(arguments(name).last()),
            b"format" => start.truncate(memchr::memchr(b'%', &start).unwrap_or(start.len())),
            _ => return None,
        }
        (start.len() + end.len() > 0).then_some(Names::Between(start, end))
    }

    pub fn include(&self, name: &[u8], is_in_main: bool) -> bool {
        match self {
            Names::All => true,
            Names::OutsideMain => !is_in_main,
            Names::Between(start, end) => name.starts_with(start) && name.ends_with(end),
        }
    }
}
