//! The tokens of R7RS, with the extensions of Guile and Chez Scheme.

use super::{Class, after, after_character, after_unescaped, invalid, line_comment, line_end, number};
use super::{character_value, string, unquote};
use crate::syntax::{CommentKind, Dialect, LexError, Lexed, LiteralKind, Shape, Token};

const CONSTITUENT: Class = Class::without(b"()[]\";");

#[inline]
pub fn token(text: &[u8], at: usize) -> Lexed {
    let single = match text[at] {
        b'(' => Token::Open(Shape::Round),
        b'[' => Token::Open(Shape::Square),
        b')' | b']' => Token::Close,
        b'\'' => Token::Prefix("quote"),
        b'`' => Token::Prefix("quasiquote"),
        b',' => return unquote(text, at),
        b';' => return line_comment(text, at),
        b'"' => return string(text, at),
        b'#' => return hash(text, at),
        b'|' => return Ok((Token::Symbol, symbol_end(text, at))),
        b'0'..=b'9' | b'+' | b'-' | b'.' => return Ok(number_or_symbol(text, at)),
        _ => return Ok((Token::Symbol, CONSTITUENT.end(text, at + 1))),
    };
    Ok((single, at + 1))
}

fn number_or_symbol(text: &[u8], at: usize) -> (Token, usize) {
    let end = CONSTITUENT.end(text, at + 1);
    match &text[at..end] {
        b"." => (Token::Dot, end),
        b"+" | b"-" => (Token::Symbol, end),
        spelling if spelling.iter().all(u8::is_ascii_digit) || number::is_scheme(spelling) => {
            (Token::Literal(LiteralKind::Number), end)
        }
        _ => (Token::Symbol, end),
    }
}

/// Guile takes a bar as a letter, so one that nothing closes nearby on its line is no error.
fn symbol_end(text: &[u8], at: usize) -> usize {
    const LONGEST: usize = 4096;
    let near = &text[..text.len().min(at + LONGEST)];
    let closed = (text.get(at) == Some(&b'|')).then(|| after_unescaped(b'|', near, at + 1)).flatten();
    CONSTITUENT.end(text, closed.filter(|&end| line_end(&text[..end], at) == end).unwrap_or(at))
}

fn hash(text: &[u8], at: usize) -> Lexed {
    let pair = match text.get(at + 1) {
        Some(b'(') => Token::Open(Shape::Vector),
        Some(b';') => Token::DatumComment,
        Some(b'\'') => Token::Prefix("syntax"),
        Some(b'`') => Token::Prefix("quasisyntax"),
        Some(b',') if text.get(at + 2) == Some(&b'@') => {
            return Ok((Token::Prefix("unsyntax-splicing"), at + 3));
        }
        Some(b',') => Token::Prefix("unsyntax"),
        // A box of Chez Scheme is, like a label, a mark before one datum.
        Some(b'&') => Token::Label,
        Some(b'|') => return block_comment(text, at),
        Some(b'\\') => return character(text, at),
        Some(b'!') => return directive(text, at),
        Some(b'{') => return braced_symbol(text, at),
        Some(b':') if text[at + 2..].starts_with(b"#{") => {
            return braced_symbol(text, at + 2).map(|(_, end)| (Token::Literal(LiteralKind::Keyword), end));
        }
        Some(b':') => return Ok((Token::Literal(LiteralKind::Keyword), symbol_end(text, at + 2))),
        _ => return hash_word(text, at),
    };
    Ok((pair, at + 2))
}

fn hash_word(text: &[u8], at: usize) -> Lexed {
    let digits = text[at + 1..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    match text.get(at + 1 + digits) {
        Some(b'=') if digits > 0 => return Ok((Token::Label, at + digits + 2)),
        Some(b'#') if digits > 0 => return Ok((Token::Literal(LiteralKind::Other), at + digits + 2)),
        _ => {}
    }
    let end = CONSTITUENT.end(text, at + 1);
    let word = &text[at + 1..end];
    let is = |names: &[&str]| names.iter().any(|name| word.eq_ignore_ascii_case(name.as_bytes()));
    let token = match &word[digits..] {
        _ if is(&["t", "f", "true", "false"]) => Token::Literal(LiteralKind::Boolean),
        _ if number::is_scheme(&text[at..end]) => Token::Literal(LiteralKind::Number),
        // Chez Scheme names its primitives `#%car` and `#3%car`.
        [b'%', _, ..] => Token::Symbol,
        b"nil" | [b'*', ..] => Token::Literal(LiteralKind::Other),
        [b'r' | b'R', _, ..] if digits > 0 => Token::Literal(LiteralKind::Number),
        _ if text.get(end) == Some(&b'(') && word.iter().all(is_tag_byte) => {
            return Ok((Token::Open(Shape::Tagged), end + 1));
        }
        _ => {
            let spelling = String::from_utf8_lossy(&text[at..end.min(at + 24)]);
            return invalid(format!("the reader syntax `{spelling}` is not supported"), at..end);
        }
    };
    Ok((token, end))
}

fn is_tag_byte(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || b"@:-".contains(byte)
}

fn block_comment(text: &[u8], at: usize) -> Lexed {
    let (mut at, mut depth) = (at + 2, 1usize);
    while depth > 0 {
        match &text[at..] {
            [b'|', b'#', ..] => (at, depth) = (at + 2, depth - 1),
            [b'#', b'|', ..] => (at, depth) = (at + 2, depth + 1),
            [] => return Err(LexError::Unclosed { what: "block comment" }),
            _ => at += 1,
        }
    }
    Ok((Token::Comment(CommentKind::Block), at))
}

fn character(text: &[u8], at: usize) -> Lexed {
    let first = after_character(text, at + 2).ok_or(LexError::Unclosed { what: "character" })?;
    let is_delimiter = CONSTITUENT.end(&text[..first], at + 2) < first;
    let end = if is_delimiter { first } else { CONSTITUENT.end(text, first) };
    if end > first && character_value(Dialect::Scheme, &text[at..end]).is_none() {
        return invalid("there is no character of this name", at..end);
    }
    Ok((Token::Literal(LiteralKind::Character), end))
}

/// Guile's `#{any text}#`, or a generated symbol of Chez Scheme, which ends at a bare brace.
fn braced_symbol(text: &[u8], at: usize) -> Lexed {
    let brace = after_unescaped(b'}', text, at + 2).ok_or(LexError::Unclosed { what: "symbol" })?;
    let near = &text[..text.len().min(brace + 256)];
    let end = after(b"}#", near, brace - 1).filter(|&end| line_end(&near[..end], brace) == end);
    Ok((Token::Symbol, end.unwrap_or(brace)))
}

fn directive(text: &[u8], at: usize) -> Lexed {
    let end = CONSTITUENT.end(text, at + 2);
    let token = match &text[at + 2..end] {
        b"fold-case" => Token::FoldCase(true),
        b"no-fold-case" => Token::FoldCase(false),
        b"r6rs" | b"r7rs" | b"chezscheme" => Token::Comment(CommentKind::Block),
        b"curly-infix" | b"curly-infix-and-bracket-lists" => {
            return invalid("curly-infix expressions are not supported", at..end);
        }
        b"eof" | b"default" | b"optional" | b"rest" | b"key" | b"unspecific" | b"void" | b"bwp"
        | b"base-rtd" => Token::Literal(LiteralKind::Other),
        _ => return script_header(text, at),
    };
    Ok((token, end))
}

/// Guile's header runs to `!#`. For other implementations it is the first line.
fn script_header(text: &[u8], at: usize) -> Lexed {
    let ends_line = |end: &usize| text.get(*end).is_none_or(|&byte| byte <= b' ');
    match after(b"!#", text, at + 2).filter(|end| at > 0 || ends_line(end)) {
        Some(end) => Ok((Token::Comment(CommentKind::Block), end)),
        None if at == 0 => line_comment(text, at),
        None => Err(LexError::Unclosed { what: "`#!` comment" }),
    }
}
