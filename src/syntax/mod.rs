//! One tree for every dialect, with spans, comments and spellings, and the readers that build it.

mod column;
mod dialect;
mod implementation;
mod items;
mod lexing;
pub mod newlisp;
mod node;
mod notation;
mod reader;
mod room;
pub mod scheme;
mod text;
mod token;
mod unclosed;

pub use column::column_at;
pub use dialect::{Dialect, programs_of_script};
pub use implementation::Implementation;
pub use items::{Items, take_items};
pub use lexing::{plain_atom, token_at, tokens_from};
pub use node::{Comment, CommentKind, Kind, List, LiteralKind, Node, Origin, Shape};
pub use notation::Notation;
pub use reader::{ReadError, ReadErrorKind, Reader};
pub use room::Room;
pub use text::{Text, TextMap};
pub use token::{LexError, Lexed, Token, prefix_spelling};

/// Runs one level of a recursion over a tree, on a new stack segment if this one is nearly used up.
#[inline]
pub fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 16 << 20, level)
}
