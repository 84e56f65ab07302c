//! The tokens of Scheme, other than those that start with `#`.

use super::lexicon::{Backslash, Bars, Lexicon};
use super::literal::hex_escape;
use super::{Class, after_character, after_unescaped, hash, invalid, line_comment, line_end, number};
use super::{string, unquote};
use crate::syntax::{Implementation, LexError, Lexed, LiteralKind, Notation, Shape, Token};

#[inline]
pub fn token(notation: Notation, text: &[u8], at: usize) -> Lexed {
    let lexicon = Lexicon::of(notation);
    let single = match text[at] {
        b'(' => Token::Open(Shape::Round),
        b'[' => Token::Open(Shape::Square),
        b')' | b']' => Token::Close,
        b'{' if notation.curly_infix => return infix_list(notation, text, at),
        b'{' if lexicon.has_brace_lists => Token::Open(Shape::Curly),
        b'}' if lexicon.has_brace_lists => Token::Close,
        b'\'' => Token::Prefix("quote"),
        b'`' => Token::Prefix("quasiquote"),
        b',' => return unquote(text, at),
        b';' => return line_comment(text, at),
        b'"' => return string(text, at),
        b'#' => return hash::token(notation, text, at),
        b'\\' if notation.target == Some(Implementation::Gambit) => {
            let end = super::after(b";", text, at).unwrap_or(text.len());
            return invalid("Gambit's infix syntax is not supported", at..end);
        }
        b'0'..=b'9' | b'+' | b'-' | b'.' => return number_or_name(lexicon, text, at),
        _ => return name(lexicon, text, at),
    };
    Ok((single, at + 1))
}

fn number_or_name(lexicon: &Lexicon, text: &[u8], at: usize) -> Lexed {
    let end = lexicon.letters.end(text, at + 1);
    match &text[at..end] {
        b"." => Ok((Token::Dot, end)),
        spelling if spelling.iter().all(u8::is_ascii_digit) || number::is_scheme(spelling) => {
            // R6RS gives the width of a mantissa after a bar.
            let width = text[end..].strip_prefix(b"|").and_then(|width| number::digits(width, 10));
            Ok((Token::Literal(LiteralKind::Number), width.map_or(end, |rest| text.len() - rest.len())))
        }
        _ => name(lexicon, text, at),
    }
}

#[inline]
fn name(lexicon: &Lexicon, text: &[u8], at: usize) -> Lexed {
    let end = name_end(lexicon, text, at)?;
    let is_keyword =
        lexicon.has_suffix_keywords && matches!(text[at..end], [.., last, b':'] if last != b'\\');
    Ok((if is_keyword { Token::Literal(LiteralKind::Keyword) } else { Token::Symbol }, end))
}

/// The offset after the name that starts at `start`.
pub fn name_end(lexicon: &Lexicon, text: &[u8], start: usize) -> Result<usize, LexError> {
    let unclosed = || LexError::Unclosed { what: "symbol" };
    let mut at = start;
    match (text.get(start), lexicon.bars) {
        (Some(b'|'), Bars::Around) => {
            let end = after_unescaped(b'|', text, start + 1).ok_or_else(unclosed)?;
            return Ok(end + usize::from(lexicon.has_suffix_keywords && text.get(end) == Some(&b':')));
        }
        (Some(b'|'), Bars::Either) => at = after_near_bar(text, start).unwrap_or(start),
        _ => {}
    }
    loop {
        at = lexicon.letters.end(text, at);
        at = match text.get(at) {
            Some(b'\\') => match hex_escape(&text[at + 1..]) {
                Some((_, length)) => at + 1 + length,
                None if lexicon.backslash == Backslash::Letter => at + 1,
                None => after_character(text, at + 1).ok_or_else(unclosed)?,
            },
            Some(b'|') if lexicon.bars == Bars::Within => match lexicon.backslash {
                Backslash::QuotesOutsideBars => super::after(b"|", text, at + 1),
                _ => after_unescaped(b'|', text, at + 1),
            }
            .ok_or_else(unclosed)?,
            _ => return Ok(at),
        };
    }
}

/// The offset after the bar that closes the one at `at`, if it is near and on the same line.
fn after_near_bar(text: &[u8], at: usize) -> Option<usize> {
    const LONGEST: usize = 4096;
    let end = after_unescaped(b'|', &text[..text.len().min(at + LONGEST)], at + 1)?;
    (line_end(&text[..end], at) == end).then_some(end)
}

/// A whole curly-infix list is one token, which the reader takes apart with [`infix_token`].
fn infix_list(notation: Notation, text: &[u8], at: usize) -> Lexed {
    let end = list_end(text, at, |at| infix_token(notation, text, at));
    Ok((Token::Literal(LiteralKind::Other), end.ok_or(LexError::Unclosed { what: "curly-infix list" })?))
}

/// A token inside a curly-infix list, where braces are brackets.
pub fn infix_token(notation: Notation, text: &[u8], at: usize) -> Lexed {
    const LONGEST: usize = 512;
    const WORD: Class = Class::without(b"()[]{}\";");
    let plain = Notation { curly_infix: false, ..notation };
    match text[at..] {
        [b'{', ..] => Ok((Token::Open(Shape::Curly), at + 1)),
        [b'}', ..] => Ok((Token::Close, at + 1)),
        [b'#', b'\\' | b'{' | b'|', ..] | [b'|', ..] => match token(plain, text, at) {
            // The brace after a character is no part of its name.
            Err(LexError::Invalid { .. }) => token(plain, &text[..WORD.end(text, at + 3)], at),
            lexed => lexed,
        },
        _ => match WORD.end(&text[..text.len().min(at + LONGEST)], at) {
            end if matches!(text.get(end), Some(b'{' | b'}')) => token(plain, &text[..end], at),
            _ => token(plain, text, at),
        },
    }
}

/// The offset after the list that opens at `at`.
pub fn list_end(text: &[u8], mut at: usize, token: impl Fn(usize) -> Lexed) -> Option<usize> {
    let mut depth = 0usize;
    loop {
        let (found, end) = token(at).ok()?;
        match found {
            Token::Open(_) => depth += 1,
            Token::Close => depth = depth.checked_sub(1)?,
            _ => {}
        }
        if depth == 0 {
            return Some(end);
        }
        at = end + text[end..].iter().position(|&byte| byte > b' ')?;
    }
}
