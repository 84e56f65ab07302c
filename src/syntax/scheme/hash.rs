//! The tokens of Scheme that start with `#`.

use super::lexicon::Lexicon;
use super::r7rs::{self, list_end, name_end};
use super::{
    after, after_character, after_unescaped, character_value, invalid, line_comment, line_end, number,
};
use crate::syntax::Implementation::{Chez, Chicken, Gambit, Guile};
use crate::syntax::{CommentKind, Dialect, LexError, Lexed, LiteralKind, Notation, Shape, Token};

const OTHER: Token = Token::Literal(LiteralKind::Other);

pub fn token(notation: Notation, text: &[u8], at: usize) -> Lexed {
    let lexicon = Lexicon::of(notation);
    let until = |closer: &[u8], what| after(closer, text, at + 2).ok_or(LexError::Unclosed { what });
    let (token, length) = match text[at + 1..] {
        [b'(', ..] => (Token::Open(Shape::Vector), 2),
        [b';', ..] => (Token::DatumComment, 2),
        [b'\'', ..] => (Token::Prefix("syntax"), 2),
        [b'`', ..] => (Token::Prefix("quasisyntax"), 2),
        [b',', b'@', ..] => (Token::Prefix("unsyntax-splicing"), 3),
        [b',', ..] => (Token::Prefix("unsyntax"), 2),
        [b'|', ..] => return block_comment(text, at),
        [b'\\', ..] => return character(lexicon, text, at),
        [b'!', ..] => return directive(notation, text, at),
        [b'{', ..] => return braced_symbol(notation, text, at),
        [b':', b'#', b'{', ..] => {
            return Ok((Token::Literal(LiteralKind::Keyword), braced_symbol(notation, text, at + 2)?.1));
        }
        [b':', ..] => return Ok((Token::Literal(LiteralKind::Keyword), name_end(lexicon, text, at + 2)?)),
        // The names that Gambit and CHICKEN keep for themselves.
        [b'#', ..] => return Ok((Token::Symbol, name_end(lexicon, text, at + 2)?)),
        [b'<', b'<' | b'#', ..] => return here_string(text, at),
        [b'$', b'{', ..] => return Ok((OTHER, until(b"}", "blob")?)),
        [b'>', ..] if matches!(notation.target, None | Some(Chicken)) => {
            return Ok((OTHER, until(b"<#", "foreign declaration")?));
        }
        [b'+', ..] if notation.target == Some(Chicken) => return feature_test(text, at),
        // Boxes, and the prefixes that programs add to their readers, are marks before one datum.
        [b'$' | b'+', b'@', ..] | [b'?', b'=', ..] => (Token::Label, 3),
        [b'&' | b'~' | b'$' | b'+' | b'.' | b'^', ..] => (Token::Label, 2),
        _ => return word(notation, text, at),
    };
    Ok((token, at + length))
}

fn word(notation: Notation, text: &[u8], at: usize) -> Lexed {
    let digits = text[at + 1..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    match text.get(at + 1 + digits) {
        Some(b'=') if digits > 0 => return Ok((Token::Label, at + digits + 2)),
        Some(b'#') if digits > 0 => return Ok((OTHER, at + digits + 2)),
        _ => {}
    }
    let end = Lexicon::of(notation).letters.end(text, at + 1);
    let word = &text[at + 1..end];
    let is = |names: &[&str]| names.iter().any(|name| word.eq_ignore_ascii_case(name.as_bytes()));
    let token = match (&word[digits..], text.get(end)) {
        _ if is(&["t", "f", "true", "false"]) => Token::Literal(LiteralKind::Boolean),
        _ if number::is_scheme(&text[at..end]) => Token::Literal(LiteralKind::Number),
        // Chez Scheme names its primitives `#%car` and `#3%car`.
        ([b'%', _, ..], _) => Token::Symbol,
        (b"nil" | [b'*', ..], _) => OTHER,
        ([b'r' | b'R', _, ..], _) if digits > 0 => Token::Literal(LiteralKind::Number),
        (b"lang", Some(b' ')) => return line_comment(text, at),
        (_, Some(b'(')) if word.iter().all(is_tag_byte) => return Ok((Token::Open(Shape::Tagged), end + 1)),
        // A string with a tag, as `#u8"abc"`.
        (_, Some(b'"')) if word.iter().all(is_tag_byte) => return Ok((OTHER, super::string(text, end)?.1)),
        ([], _) if notation.target == Some(Gambit) => Token::Symbol,
        _ if let Some(end) = pattern_end(text, at) => return Ok((OTHER, end)),
        _ => {
            let spelling = String::from_utf8_lossy(&text[at..end.min(at + 24)]);
            let hint = if is(&["null", "empty", "eof", "n"]) { ", except by `--dialect ol`" } else { "" };
            return invalid(format!("the reader syntax `{spelling}` is not supported{hint}"), at..end);
        }
    };
    Ok((token, end))
}

fn is_tag_byte(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || b"@:-".contains(byte)
}

/// The offset after `#/pattern/flags` or `#[set]`, which end on their line.
fn pattern_end(text: &[u8], at: usize) -> Option<usize> {
    const LONGEST: usize = 4096;
    let near = &text[..text.len().min(at + LONGEST)];
    let line = &near[..line_end(near, at)];
    match line.get(at + 1)? {
        b'[' => after_unescaped(b']', line, at + 2),
        b'/' => after_unescaped(b'/', line, at + 2)
            .map(|end| end + line[end..].iter().take_while(|byte| byte.is_ascii_lowercase()).count()),
        _ => None,
    }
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

fn character(lexicon: &Lexicon, text: &[u8], at: usize) -> Lexed {
    let first = after_character(text, at + 2).ok_or(LexError::Unclosed { what: "character" })?;
    let is_delimiter = lexicon.letters.end(&text[..first], at + 2) < first;
    let mut end = if is_delimiter { first } else { lexicon.letters.end(text, first) };
    // MIT Scheme quotes a delimiter that follows a modifier, as in `#\c-\(`.
    if lexicon.has_open_character_names && end > first && text[end - 1..].starts_with(b"-\\") {
        end = after_character(text, end + 1).unwrap_or(end);
    }
    if end == first || character_value(Dialect::Scheme, &text[at..end]).is_some() {
        Ok((Token::Literal(LiteralKind::Character), end))
    } else if lexicon.has_open_character_names {
        Ok((OTHER, end))
    } else {
        invalid("there is no character of this name", at..end)
    }
}

/// Guile's `#{any text}#`, or a generated symbol of Chez Scheme, which ends at a bare brace.
fn braced_symbol(notation: Notation, text: &[u8], at: usize) -> Lexed {
    let brace = after_unescaped(b'}', text, at + 2).ok_or(LexError::Unclosed { what: "symbol" })?;
    let near = &text[..text.len().min(brace + 256)];
    let end = after(b"}#", near, brace - 1).filter(|&end| line_end(&near[..end], brace) == end);
    Ok((Token::Symbol, end.filter(|&end| notation.target != Some(Chez) || end == brace + 1).unwrap_or(brace)))
}

/// `#<<END` and the lines up to `END`. The last line end is part of it, since nothing may follow on that line.
fn here_string(text: &[u8], at: usize) -> Lexed {
    let mut lines = text[at + 3..].split_inclusive(|&byte| byte == b'\n');
    let (tag, mut end) =
        lines.next().map_or((&[][..], 0), |line| (line.trim_ascii_end(), at + 3 + line.len()));
    for line in lines {
        end += line.len();
        if line.trim_ascii_end() == tag {
            // `#<#END` has code in it.
            return Ok((if text[at + 2] == b'<' { Token::Literal(LiteralKind::String) } else { OTHER }, end));
        }
    }
    Err(LexError::Unclosed { what: "string" })
}

/// CHICKEN's `#+feature datum`. The mark takes in the feature and the blank after it.
fn feature_test(text: &[u8], at: usize) -> Lexed {
    // Without a target a mark is two bytes, so marks in the feature cannot nest this call.
    let token = |at: usize| r7rs::token(Dialect::Scheme.into(), text, at);
    let start = text[at + 2..].iter().position(|&byte| byte > b' ').map(|blanks| at + 2 + blanks);
    let end =
        start.and_then(|start| list_end(text, start, token)).ok_or(LexError::Unclosed { what: "`#+`" })?;
    Ok((Token::Label, end + usize::from(text.get(end).is_some_and(|&byte| byte <= b' '))))
}

fn directive(notation: Notation, text: &[u8], at: usize) -> Lexed {
    let end = Lexicon::of(notation).letters.end(text, at + 2);
    let token = match &text[at + 2..end] {
        b"fold-case" => Token::FoldCase(true),
        b"no-fold-case" => Token::FoldCase(false),
        b"r6rs" | b"r7rs" | b"chezscheme" | b"curly-infix" => Token::Comment(CommentKind::Block),
        b"curly-infix-and-bracket-lists" => return invalid("bracket lists are not supported", at..end),
        b"eof" | b"default" | b"optional" | b"rest" | b"key" | b"aux" | b"unspecific" | b"void"
        | b"unbound" | b"unbound2" | b"bwp" | b"base-rtd" => OTHER,
        [first, ..] if first.is_ascii_alphabetic() => {
            // Guile starts a comment with any other word. For the rest it is a directive.
            const LONGEST: usize = 1 << 16;
            let comment = || after(b"!#", &text[..text.len().min(at + LONGEST)], at + 2);
            let comment = matches!(notation.target, None | Some(Guile)).then(comment).flatten();
            return Ok((Token::Comment(CommentKind::Block), comment.unwrap_or(end)));
        }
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
