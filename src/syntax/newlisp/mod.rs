//! newLISP's tokens and literals.

use super::{CommentKind, LexError, Lexed, LiteralKind, Shape, Token};

/// The token that starts at `at`, where the text is not blank.
pub fn token(text: &[u8], at: usize) -> Lexed {
    let until =
        |ends: fn(u8) -> bool| at + 1 + text[at + 1..].iter().take_while(|&&byte| !ends(byte)).count();
    let word_end = || until(|byte| byte <= b' ' || b"()\"'".contains(&byte));
    Ok(match text[at] {
        b'(' => (Token::Open(Shape::Round), at + 1),
        b')' => (Token::Close, at + 1),
        b'\'' => (Token::Prefix("quote"), at + 1),
        b';' | b'#' => (Token::Comment(CommentKind::Line), until(|byte| byte == b'\n' || byte == b'\r')),
        b'"' => match until(|byte| byte == b'"') {
            end if end < text.len() => (Token::Literal(LiteralKind::String), end + 1),
            _ => return Err(LexError::Unclosed { what: "string" }),
        },
        b'0'..=b'9' => (Token::Literal(LiteralKind::Number), word_end()),
        _ => (Token::Symbol, word_end()),
    })
}
