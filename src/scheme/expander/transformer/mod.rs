//! The kinds of transformer, and what each is given and gives back.
//!
//! `rules` works on nodes alone. The others run in the evaluator: `objects` and `patterns` are the
//! syntax objects of `syntax-case`, and `renaming` adapts the kinds that take plain lists.

mod objects;
mod patterns;
mod renaming;
pub mod rules;

pub use objects::{Call, Objects, Protocol};
pub use patterns::Compiled;

use super::environment::Environment;
use super::hygiene::Scope;
use crate::code::tree::proper;
use crate::syntax::Node;

/// A keyword that changes the level of a `quasisyntax`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Escape {
    Unsyntax,
    Splicing,
    Nested,
}

impl Escape {
    pub fn level(self, outer: usize) -> usize {
        if self == Escape::Nested { outer + 1 } else { outer - 1 }
    }

    pub fn splices(self) -> bool {
        self == Escape::Splicing
    }
}

/// The place of such a keyword in a list: at its head, or before its last item, as `(a . #,b)` reads so.
pub fn escape(env: &mut Environment, scope: Scope, list: &Node) -> Option<(usize, Escape)> {
    const WORDS: [(&str, Escape); 3] = [
        ("unsyntax", Escape::Unsyntax),
        ("unsyntax-splicing", Escape::Splicing),
        ("quasisyntax", Escape::Nested),
    ];
    let items = proper(env.dialect, list).filter(|items| items.len() > 1)?;
    [0, items.len() - 2].into_iter().find_map(|at| {
        let mut spelled = WORDS.iter().filter(|(word, _)| items[at].is_symbol(word));
        spelled.find(|(word, _)| env.is_word(&items[at], scope, word)).map(|(_, escape)| (at, *escape))
    })
}
