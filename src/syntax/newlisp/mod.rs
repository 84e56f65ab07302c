//! newLISP's tokens, names and literals.

mod lexer;
mod literal;
mod name;

pub use lexer::token;
pub use literal::{Number, decode_number, decode_string, spell_big, spell_float, spell_string};
pub use name::{Keyword, Name, is_readable};
