//! What a dialect's lexer tells the reader.

use std::ops::Range;

use super::{CommentKind, LiteralKind, Shape};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    Symbol,
    Literal(LiteralKind),
    /// An opening bracket, with any `#` or tag before it. Never `Prefix` or `Label`.
    Open(Shape),
    /// `)`, `]` or `}`.
    Close,
    Dot,
    /// `'` and the like, with the name of the symbol that it stands for.
    Prefix(&'static str),
    /// `#0=`.
    Label,
    /// A line comment stops before its CR or LF.
    Comment(CommentKind),
    /// `#;`, which comments out the next datum.
    DatumComment,
    /// `#!fold-case` or `#!no-fold-case`. It is kept as a comment.
    FoldCase(bool),
}

/// A token and the offset after it, which is past the offset where it starts.
pub type Lexed = Result<(Token, usize), LexError>;

#[derive(Debug)]
pub enum LexError {
    /// A token runs to the end of the text. `what` names it: "string", "block comment".
    Unclosed { what: &'static str },
    /// Reading goes on at the end of `range`.
    Invalid { message: String, range: Range<usize> },
}

/// The prefixes of all dialects, by the name that each stands for.
pub fn prefix_spelling(name: &[u8]) -> Option<&'static str> {
    Some(match name {
        b"quote" => "'",
        b"quasiquote" => "`",
        b"unquote" => ",",
        b"unquote-splicing" => ",@",
        b"syntax" => "#'",
        b"quasisyntax" => "#`",
        b"unsyntax" => "#,",
        b"unsyntax-splicing" => "#,@",
        _ => return None,
    })
}
