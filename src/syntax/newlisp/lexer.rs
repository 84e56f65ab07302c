//! Splits newLISP source into tokens, at the same places as newLISP 10.7.5.

use super::literal::{LONGEST_STRING, decode_string};
use crate::syntax::{CommentKind, LexError, Lexed, LiteralKind, Shape, Token};

/// newLISP cuts a longer name in two.
const LONGEST_NAME: usize = 1023;
/// newLISP cuts a longer number in two.
const LONGEST_NUMBER: usize = 1002;

pub(super) const TEXT_OPEN: &[u8] = b"[text]";
pub(super) const TEXT_CLOSE: &[u8] = b"[/text]";

/// The token that starts at `at`, where the text is not blank. `context:name` is one symbol.
#[inline]
pub fn token(text: &[u8], at: usize) -> Lexed {
    match text[at] {
        b'(' => Ok((Token::Open(Shape::Round), at + 1)),
        b')' => Ok((Token::Close, at + 1)),
        b'\'' => Ok((Token::Prefix("quote"), at + 1)),
        b',' | b':' => Ok((Token::Symbol, at + 1)),
        b';' | b'#' => {
            let length = memchr::memchr2(b'\n', b'\r', &text[at..]).unwrap_or(text.len() - at);
            Ok((Token::Comment(CommentKind::Line), at + length))
        }
        b'"' => short_string(text, at, quoted_end(text, at)),
        b'{' => short_string(text, at, braced_end(text, at)),
        b'[' => bracketed(text, at),
        b'0'..=b'9' | b'+' | b'-' | b'.' if starts_number(&text[at..]) => {
            within(LONGEST_NUMBER, Token::Literal(LiteralKind::Number), at, number_end(text, at))
        }
        _ => symbol(text, at),
    }
}

#[inline]
fn run_end(text: &[u8], at: usize, belongs: impl Fn(u8) -> bool) -> usize {
    at + text[at..].iter().take_while(|&&byte| belongs(byte)).count()
}

#[inline]
fn within(longest: usize, token: Token, at: usize, end: usize) -> Lexed {
    if end - at <= longest {
        return Ok((token, end));
    }
    let message = format!("newLISP cannot read a token of this kind that is longer than {longest} bytes");
    Err(LexError::Invalid { message, range: at..end })
}

const IN_NAME: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = b' ' as usize + 1;
    while byte < table.len() {
        table[byte] = !matches!(byte as u8, b'(' | b')' | b'"' | b'\'' | b':' | b',');
        byte += 1;
    }
    table
};

#[inline]
pub(super) fn name_end(text: &[u8], at: usize) -> usize {
    run_end(text, at, |byte| IN_NAME[usize::from(byte)])
}

#[inline]
fn symbol(text: &[u8], at: usize) -> Lexed {
    let end = name_end(text, at);
    let lexed = within(LONGEST_NAME, Token::Symbol, at, end)?;
    if text.get(end) == Some(&b':') { qualified(text, at, end) } else { Ok(lexed) }
}

/// The name after `context:` is the next token, even if blanks come first.
fn qualified(text: &[u8], at: usize, colon: usize) -> Lexed {
    let start = run_end(text, colon + 1, |byte| byte <= b' ');
    let invalid = |message: &str, end| Err(LexError::Invalid { message: message.into(), range: at..end });
    match text.get(start) {
        Some(b',' | b':') => Ok((Token::Symbol, start + 1)),
        Some(b'[') if !text[start..].starts_with(TEXT_OPEN) => bracketed(text, start),
        Some(&byte)
            if IN_NAME[usize::from(byte)] && !b";#{[".contains(&byte) && !starts_number(&text[start..]) =>
        {
            let end = name_end(text, start);
            if text.get(end) == Some(&b':') {
                return invalid("a symbol can name only one context", name_end(text, end + 1));
            }
            within(LONGEST_NAME, Token::Symbol, start, end)
        }
        _ => invalid("a symbol must follow the `:` after a context", colon + 1),
    }
}

fn bracketed(text: &[u8], at: usize) -> Lexed {
    let rest = &text[at..];
    if let Some(inner) = rest.strip_prefix(TEXT_OPEN) {
        let length =
            memchr::memmem::find(inner, TEXT_CLOSE).ok_or(LexError::Unclosed { what: "`[text]` string" })?;
        return Ok((Token::Literal(LiteralKind::String), at + TEXT_OPEN.len() + length + TEXT_CLOSE.len()));
    }
    let length = memchr::memchr(b']', rest).ok_or(LexError::Unclosed { what: "symbol in brackets" })?;
    within(LONGEST_NAME + 1, Token::Symbol, at, at + length + 1)
}

fn quoted_end(text: &[u8], at: usize) -> Option<usize> {
    let mut next = at + 1;
    loop {
        next += memchr::memchr2(b'"', b'\\', text.get(next..)?)?;
        if text[next] == b'"' {
            return Some(next + 1);
        }
        next += 2;
    }
}

fn braced_end(text: &[u8], at: usize) -> Option<usize> {
    let mut depth = 0usize;
    memchr::memchr2_iter(b'{', b'}', &text[at..]).find_map(|offset| {
        depth = if text[at + offset] == b'{' { depth + 1 } else { depth - 1 };
        (depth == 0).then_some(at + offset + 1)
    })
}

fn short_string(text: &[u8], at: usize, end: Option<usize>) -> Lexed {
    let end = end.ok_or(LexError::Unclosed { what: "string" })?;
    if end - at > LONGEST_STRING && decode_string(&text[at..end]).len() > LONGEST_STRING {
        let message = format!("a string of more than {LONGEST_STRING} bytes needs `[text]` and `[/text]`");
        return Err(LexError::Invalid { message, range: at..end });
    }
    Ok((Token::Literal(LiteralKind::String), end))
}

#[inline]
fn starts_number(text: &[u8]) -> bool {
    let unsigned = if matches!(text, [b'+' | b'-', ..]) { &text[1..] } else { text };
    matches!(unsigned, [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..])
}

/// A number ends where it stops being one, so `1+` and `08` are two tokens each.
fn number_end(text: &[u8], at: usize) -> usize {
    let digits = |from| run_end(text, from, |byte| byte.is_ascii_digit());
    match text[at..] {
        [b'0', b'x' | b'X', ..] => return run_end(text, at + 2, |byte| byte.is_ascii_hexdigit()),
        [b'0', b'b' | b'B', ..] => return run_end(text, at + 2, |byte| matches!(byte, b'0' | b'1')),
        [b'0', b'0'..=b'9', ..] => return run_end(text, at, |byte| matches!(byte, b'0'..=b'7')),
        _ => {}
    }
    let whole = digits(at + usize::from(matches!(text[at], b'+' | b'-')));
    let end = match text.get(whole) {
        Some(b'L') => return whole + 1,
        Some(b'.') => digits(whole + 1),
        _ => whole,
    };
    match text[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(end + 2),
        _ => end,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tokens(source: &str) -> Result<Vec<&str>, LexError> {
        let (mut at, mut found) = (0, Vec::new());
        loop {
            at = run_end(source.as_bytes(), at, |byte| byte <= b' ');
            if at == source.len() {
                return Ok(found);
            }
            let (_, end) = token(source.as_bytes(), at)?;
            found.push(&source[at..end]);
            at = end;
        }
    }

    #[test]
    fn tokens_end_where_newlisp_ends_them() {
        let cases: &[(&str, &[&str])] = &[
            ("1+ :area a,b", &["1", "+", ":", "area", "a", ",", "b"]),
            ("a;b a#b a{b} a'b a\"b\"", &["a;b", "a#b", "a{b}", "a", "'", "b", "a", "\"b\""]),
            ("1;c\r#d", &["1", ";c", "#d"]),
            ("A:b A: b A::b A:[x y] [x]:y", &["A:b", "A: b", "A::", "b", "A:[x y]", "[x]", ":", "y"]),
            ("08 010.5 0x1fg 0b102 -0x1", &["0", "8", "010", ".5", "0x1f", "g", "0b10", "2", "-0", "x1"]),
            ("1e 1e+3x 1.e3 1.2.3 -.5 -.a", &["1", "e", "1e+3", "x", "1.e3", "1.2", ".3", "-.5", "-.a"]),
            ("1Lx 1.5L 010L", &["1L", "x", "1.5", "L", "010", "L"]),
            (r#"{a{b}\}"\"\\"[text]]"[/text]x"#, &[r"{a{b}\}", r#""\"\\""#, "[text]]\"[/text]", "x"]),
        ];
        for (source, expected) in cases {
            assert_eq!(&tokens(source).unwrap(), expected);
        }
    }

    #[test]
    fn what_newlisp_refuses_is_an_error() {
        let long = format!("\"{}\"", "a".repeat(LONGEST_STRING + 1));
        for source in ["a:b:c", "a:", "A:1", "A:(b)", "[a", "{a{b}", "\"a\\", "[text]a", &long] {
            assert!(tokens(source).is_err(), "{source}");
        }
        assert!(tokens(&format!("\"{}\"", "\\n".repeat(LONGEST_STRING))).is_ok());
    }
}
