//! The tokens and literals of Scheme, Ol and classic Lisp.

use super::{Dialect, Lexed};

/// The token that starts at `at`, where the text is not blank.
pub fn token(_dialect: Dialect, text: &[u8], at: usize) -> Lexed {
    super::newlisp::token(text, at)
}
