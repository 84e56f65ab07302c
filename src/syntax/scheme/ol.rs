//! The tokens of Otus Lisp. Each is the longest of its kind, and needs no delimiter after it.

use super::literal::OL_CHARACTERS;
use super::{Class, after, after_character, after_unescaped, invalid, line_comment, line_end, number};
use super::{string, unquote};
use crate::syntax::{CommentKind, LexError, Lexed, LiteralKind, Shape, Token};

const CONSTITUENT: Class = Class::without(b"()[]{},;.|");

/// Longer words come before their beginnings.
const WORDS: [(&str, Token); 15] = [
    ("#true", Token::Literal(LiteralKind::Boolean)),
    ("#false", Token::Literal(LiteralKind::Boolean)),
    ("#null", Token::Literal(LiteralKind::Other)),
    ("#empty", Token::Literal(LiteralKind::Other)),
    ("#eof", Token::Literal(LiteralKind::Other)),
    ("#ff(", Token::Open(Shape::Tagged)),
    ("#u8(", Token::Open(Shape::Tagged)),
    ("#t", Token::Literal(LiteralKind::Boolean)),
    ("#f", Token::Literal(LiteralKind::Boolean)),
    ("#T", Token::Literal(LiteralKind::Boolean)),
    ("#F", Token::Literal(LiteralKind::Boolean)),
    ("#n", Token::Literal(LiteralKind::Other)),
    ("#N", Token::Literal(LiteralKind::Other)),
    ("#e", Token::Literal(LiteralKind::Other)),
    ("#E", Token::Literal(LiteralKind::Other)),
];

pub fn token(text: &[u8], at: usize) -> Lexed {
    let rest = &text[at..];
    if matches!(rest[0], b'0'..=b'9' | b'+' | b'-' | b'#')
        && let Some(length) = number::ol_length(rest)
    {
        return Ok((Token::Literal(LiteralKind::Number), at + length));
    }
    let single = match rest {
        [b'(', ..] => Token::Open(Shape::Round),
        [b'[', ..] => Token::Open(Shape::Square),
        [b'{', ..] => Token::Open(Shape::Curly),
        [b')' | b']' | b'}', ..] => Token::Close,
        [b'\'', ..] => Token::Prefix("quote"),
        [b'`', ..] => Token::Prefix("quasiquote"),
        [b'.', b'.', b'.', ..] => return Ok((Token::Symbol, at + 3)),
        [b'.', ..] => Token::Dot,
        [b',', ..] => return unquote(text, at),
        [b';', ..] | [b'#', b'!', ..] => return line_comment(text, at),
        [b'"', ..] => return string(text, at),
        [b'#', ..] => return hash(text, at),
        [b'|', ..] => {
            return Ok((
                Token::Symbol,
                after(b"|", text, at + 1).ok_or(LexError::Unclosed { what: "symbol" })?,
            ));
        }
        _ => {
            return Ok(match regex_length(rest) {
                Some(length) => (Token::Literal(LiteralKind::Other), at + length),
                None => (Token::Symbol, CONSTITUENT.end(text, at + 1)),
            });
        }
    };
    Ok((single, at + 1))
}

fn hash(text: &[u8], at: usize) -> Lexed {
    let rest = &text[at..];
    match rest.get(1) {
        Some(b'(') => Ok((Token::Open(Shape::Vector), at + 2)),
        Some(b'|') => {
            let end = after(b"|#", text, at + 2).ok_or(LexError::Unclosed { what: "block comment" })?;
            Ok((Token::Comment(CommentKind::Block), end))
        }
        Some(b'\\') => {
            let named = OL_CHARACTERS.iter().find(|(name, _)| rest[2..].starts_with(name.as_bytes()));
            let end = named.map(|(name, _)| at + 2 + name.len()).or_else(|| after_character(text, at + 2));
            Ok((Token::Literal(LiteralKind::Character), end.ok_or(LexError::Unclosed { what: "character" })?))
        }
        _ => match WORDS.iter().find(|(word, _)| rest.starts_with(word.as_bytes())) {
            Some((word, token)) => Ok((*token, at + word.len())),
            None => invalid("Ol has no such `#` syntax", at..CONSTITUENT.end(text, at + 1)),
        },
    }
}

/// `m/../`, `c/../`, `g/../` or `s/../../`, on one line. Whatever is not one is a symbol.
fn regex_length(text: &[u8]) -> Option<usize> {
    const LONGEST: usize = 4096;
    let [kind @ (b'm' | b'c' | b'g' | b's'), b'/', ..] = *text else { return None };
    let near = &text[..text.len().min(LONGEST)];
    let line = &near[..line_end(near, 0)];
    let mut end = after_pattern(line, 2)?;
    if kind == b's' {
        end = after_unescaped(b'/', line, end)?;
    }
    Some(end + usize::from(matches!(kind, b'g' | b's') && line.get(end) == Some(&b'g')))
}

/// The offset after the slash that ends a pattern, whose groups must be balanced.
fn after_pattern(line: &[u8], mut at: usize) -> Option<usize> {
    let mut groups = 0usize;
    loop {
        match line.get(at)? {
            b'/' => return (groups == 0).then_some(at + 1),
            b'\\' => at += 1,
            b'[' => at = after_unescaped(b']', line, at + 1)? - 1,
            b'(' => groups += 1,
            b')' => groups = groups.checked_sub(1)?,
            _ => {}
        }
        at += 1;
    }
}
