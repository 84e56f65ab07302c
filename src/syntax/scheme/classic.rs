//! The tokens of "Building LISP": integers, symbols and punctuation.

use super::{Class, line_comment, unquote};
use crate::syntax::{Lexed, LiteralKind, Shape, Token};

const CONSTITUENT: Class = Class::without(b"();");

pub fn token(text: &[u8], at: usize) -> Lexed {
    let single = match text[at] {
        b'(' => Token::Open(Shape::Round),
        b')' => Token::Close,
        b'\'' => Token::Prefix("quote"),
        b'`' => Token::Prefix("quasiquote"),
        b',' => return unquote(text, at),
        b';' => return line_comment(text, at),
        b'#' if at == 0 && text.starts_with(b"#!") => return line_comment(text, at),
        _ => {
            let end = CONSTITUENT.end(text, at + 1);
            return Ok((atom(&text[at..end]), end));
        }
    };
    Ok((single, at + 1))
}

fn atom(spelling: &[u8]) -> Token {
    match spelling {
        b"." => Token::Dot,
        [b'+' | b'-', digits @ ..] | digits
            if !digits.is_empty() && digits.iter().all(u8::is_ascii_digit) =>
        {
            Token::Literal(LiteralKind::Number)
        }
        _ => Token::Symbol,
    }
}
