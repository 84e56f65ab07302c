//! Splits text of an unknown dialect into tokens, passing over any dialect's strings and comments.

use memchr::memmem;

use crate::syntax::{CommentKind, Lexed, LiteralKind, Shape, Token};

/// How far a closing brace is looked for, so that many unclosed ones stay cheap.
const LONGEST_BRACES: usize = 4096;

fn ends_word(byte: &u8) -> bool {
    *byte <= b' ' || b"()\"';,".contains(byte)
}

pub fn token(text: &[u8], at: usize) -> Lexed {
    let rest = &text[at..];
    let until = |from: usize, ends: &dyn Fn(&u8) -> bool| {
        let from = from.min(rest.len());
        at + from + rest[from..].iter().take_while(|byte| !ends(byte)).count()
    };
    let past = |from: usize, end: &[u8]| {
        memmem::find(&rest[from..], end).map_or(text.len(), |found| at + from + found + end.len())
    };
    let line = || (Token::Comment(CommentKind::Line), until(1, &|byte| matches!(byte, b'\n' | b'\r')));
    let string = |end: usize| (Token::Literal(LiteralKind::String), end);
    let other = |end: usize| (Token::Literal(LiteralKind::Other), end);
    let starts_line = at == 0 || matches!(text[at - 1], b'\n' | b'\r');
    Ok(match rest {
        [b'(', ..] => (Token::Open(Shape::Round), at + 1),
        [b')', ..] => (Token::Close, at + 1),
        [b'\'', ..] => (Token::Prefix("quote"), at + 1),
        [b'`', ..] => (Token::Prefix("quasiquote"), at + 1),
        [b',', b'@', ..] => (Token::Prefix("unquote-splicing"), at + 2),
        [b',', next, ..] if *next > b' ' && *next != b')' => (Token::Prefix("unquote"), at + 1),
        [b';', ..] => line(),
        [b'"', ..] => string(at + quoted_length(rest)),
        [b'{', ..] => other(at + braced_length(rest).unwrap_or(1)),
        [b'[', ..] if rest.starts_with(b"[text]") => other(past(0, b"[/text]")),
        [b'#', b'|', ..] => (Token::Comment(CommentKind::Block), past(2, b"|#")),
        [b'#', b';', ..] => (Token::DatumComment, at + 2),
        [b'#', b'\\', ..] => other(until(3, &ends_word)),
        [b'#', b'(', ..] if !starts_line => (Token::Open(Shape::Vector), at + 2),
        [b'#', next, ..]
            if *next > b' ' && !b"#!".contains(next) && (!starts_line || is_whole_line(rest)) =>
        {
            other(until(1, &ends_word))
        }
        [b'#', b'!', ..] if !starts_line => other(until(1, &ends_word)),
        [b'#', ..] if rest.starts_with(b"#lang ") => other(line().1),
        [b'#', ..] => line(),
        [b'|', ..]
            if let Some(bar) = rest[1..]
                .iter()
                .take(80)
                .take_while(|&&byte| byte != b'\n')
                .position(|&byte| byte == b'|') =>
        {
            (Token::Symbol, at + bar + 2)
        }
        _ => (Token::Symbol, until(1, &ends_word)),
    })
}

/// A lone `#t` on a line is a value; `#to do` is a newLISP comment.
fn is_whole_line(rest: &[u8]) -> bool {
    rest.iter().find(|byte| ends_word(byte)).is_none_or(|byte| matches!(byte, b'\n' | b'\r'))
}

fn quoted_length(rest: &[u8]) -> usize {
    let mut at = 1;
    while rest.get(at).is_some_and(|&byte| byte != b'"') {
        at += if rest[at] == b'\\' { 2 } else { 1 };
    }
    rest.len().min(at + 1)
}

fn braced_length(rest: &[u8]) -> Option<usize> {
    let mut depth = 0;
    let closes = |&byte: &u8| {
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        depth == 0
    };
    rest.iter().take(LONGEST_BRACES).position(closes).map(|last| last + 1)
}
