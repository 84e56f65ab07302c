//! The lexical syntax of a text: that of its dialect, and in Scheme that of its implementation.

use super::{Dialect, Implementation};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Notation {
    pub dialect: Dialect,
    /// Without one, Scheme's reader takes what any implementation has.
    pub target: Option<Implementation>,
    /// `{a + b}` is `(+ a b)`, as after `#!curly-infix`.
    pub curly_infix: bool,
    /// Guile reads `|a b|` as one symbol, as under `--r7rs`.
    pub barred_symbols: bool,
    /// Guile reads `\x41;` and a backslash at the end of a line as the standards do, as after `#!r6rs`.
    pub standard_escapes: bool,
}

impl Notation {
    pub const fn new(dialect: Dialect, target: Option<Implementation>) -> Notation {
        Notation { dialect, target, curly_infix: false, barred_symbols: false, standard_escapes: false }
    }
}

impl From<Dialect> for Notation {
    #[inline]
    fn from(dialect: Dialect) -> Notation {
        Notation::new(dialect, None)
    }
}
