//! How a form may reach a macro by a name that it computes.

use crate::newlisp::evaluator::Sym;
use crate::newlisp::tree::{arguments, quoted, string_of};
use crate::source::Span;
use crate::syntax::Node;
use crate::syntax::newlisp::{Name, decode_string};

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
    In(Sym),
    /// Those that start with the first piece, end with the last, and hold the others in between.
    Matching(Vec<Vec<u8>>),
}

/// The text that a part of a name spells out.
fn text_of(part: &Node) -> Option<Vec<u8>> {
    let name = quoted(part).and_then(Node::as_symbol).map(|name| Name::of(name).term.to_vec());
    string_of(part).map(|text| decode_string(text).into_owned()).or(name)
}

impl Names {
    /// What an expression such as `(string "on-" event)` can give, if it spells out any of it.
    pub fn made_by(name: &Node) -> Option<Names> {
        let mut pieces = vec![text_of(name).unwrap_or_default()];
        match name.head().map(|head| &**head) {
            _ if !pieces[0].is_empty() => {}
            Some(b"string" | b"append") => {
                for part in arguments(name) {
                    // A symbol may be printed with its context.
                    match (pieces.last_mut(), text_of(part).filter(|_| quoted(part).is_none())) {
                        (Some(last), Some(text)) => last.extend(text),
                        _ => pieces.push(Vec::new()),
                    }
                }
            }
            Some(b"format") => {
                let text = arguments(name).first().and_then(text_of)?;
                pieces = vec![text.split(|&byte| byte == b'%').next()?.to_vec(), Vec::new()];
            }
            _ => return None,
        }
        pieces.iter().any(|piece| !piece.is_empty()).then_some(Names::Matching(pieces))
    }

    pub fn include(&self, name: &[u8], context: Sym) -> bool {
        match self {
            Names::All => true,
            Names::OutsideMain => context != Sym::MAIN,
            Names::In(own) => context == *own,
            Names::Matching(pieces) => match &pieces[..] {
                [first, middle @ .., last] => {
                    name.starts_with(first)
                        && name.ends_with(last)
                        && middle.iter().all(|piece| memchr::memmem::find(name, piece).is_some())
                }
                whole => whole.concat() == name,
            },
        }
    }
}
