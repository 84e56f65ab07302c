//! Turns the spellings of strings, characters, booleans and symbols into values, and back.

use std::borrow::Cow;
use std::fmt::Write;

use super::token;
use crate::syntax::{Dialect, Token};

/// The names that R7RS gives come first, and are the ones printed.
const SCHEME_CHARACTERS: [(&str, char); 17] = [
    ("null", '\0'),
    ("alarm", '\x07'),
    ("backspace", '\x08'),
    ("tab", '\t'),
    ("newline", '\n'),
    ("return", '\r'),
    ("escape", '\x1b'),
    ("space", ' '),
    ("delete", '\x7f'),
    ("linefeed", '\n'),
    ("nl", '\n'),
    ("vtab", '\x0b'),
    ("page", '\x0c'),
    ("np", '\x0c'),
    ("altmode", '\x1b'),
    ("rubout", '\x7f'),
    ("del", '\x7f'),
];
const STANDARD_NAMES: usize = 9;

/// The ASCII names of the first 33 characters, which Guile takes too.
const CONTROL_NAMES: &str = "nul soh stx etx eot enq ack bel bs ht lf vt ff cr so si \
                             dle dc1 dc2 dc3 dc4 nak syn etb can em sub esc fs gs rs us sp";

pub(super) const OL_CHARACTERS: [(&str, char); 18] = [
    ("null", '\0'),
    ("alarm", '\x07'),
    ("backspace", '\x08'),
    ("tab", '\t'),
    ("newline", '\n'),
    ("vtab", '\x0b'),
    ("formfeed", '\x0c'),
    ("return", '\r'),
    ("escape", '\x1b'),
    ("space", ' '),
    ("percent", '%'),
    ("ampersand", '&'),
    ("comma", ','),
    ("slash", '/'),
    ("colon", ':'),
    ("semicolon", ';'),
    ("backslash", '\\'),
    ("delete", '\x7f'),
];

/// Bytes that are not UTF-8 are taken as Latin-1.
fn decode(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(char::from).collect(), Cow::Borrowed)
}

fn code_point(digits: &str, radix: u32) -> Option<char> {
    let plain = digits.starts_with(|first: char| first.is_digit(radix));
    u32::from_str_radix(digits, radix).ok().filter(|_| plain).and_then(char::from_u32)
}

/// The value of a `Boolean` literal.
pub fn boolean_value(spelling: &[u8]) -> bool {
    matches!(spelling.get(1), Some(b't' | b'T'))
}

/// The value of a `Character` literal.
pub fn character_value(dialect: Dialect, spelling: &[u8]) -> Option<char> {
    let name = decode(spelling.get(2..)?);
    let mut letters = name.chars();
    let first = letters.next()?;
    if letters.as_str().is_empty() {
        return Some(first);
    }
    let names: &[_] = if dialect == Dialect::Ol { &OL_CHARACTERS } else { &SCHEME_CHARACTERS };
    let named = names.iter().find(|(known, _)| known.eq_ignore_ascii_case(&name)).map(|(_, value)| *value);
    let control = || CONTROL_NAMES.split(' ').position(|known| known.eq_ignore_ascii_case(&name));
    named.or_else(|| control().map(|code| char::from(code as u8))).or_else(|| match first {
        'x' | 'U' | 'u' => code_point(letters.as_str(), 16),
        _ => code_point(&name, 8),
    })
}

pub fn spell_character(value: char) -> String {
    match SCHEME_CHARACTERS[..STANDARD_NAMES].iter().find(|(_, named)| *named == value) {
        Some((name, _)) => format!("#\\{name}"),
        None if value.is_control() || value.is_whitespace() => format!("#\\x{:x}", u32::from(value)),
        None => format!("#\\{value}"),
    }
}

/// The value of a `String` literal, or what is wrong with it.
pub fn string_value(spelling: &[u8]) -> Result<Cow<'_, str>, String> {
    unescape(spelling.get(1..spelling.len().saturating_sub(1)).unwrap_or_default())
}

fn unescape(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    let text = decode(bytes);
    if !text.contains('\\') {
        return Ok(text);
    }
    let (mut value, mut rest) = (String::with_capacity(text.len()), &*text);
    while let Some((plain, escaped)) = rest.split_once('\\') {
        value.push_str(plain);
        let shown = || escaped.chars().take(1).collect::<String>();
        rest = escape(escaped, &mut value).ok_or_else(|| format!("`\\{}` is not a valid escape", shown()))?;
    }
    value.push_str(rest);
    Ok(Cow::Owned(value))
}

/// Adds the value of the escape that follows a backslash, and gives the text after it.
fn escape<'a>(text: &'a str, value: &mut String) -> Option<&'a str> {
    let mut letters = text.chars();
    let (letter, rest) = (letters.next()?, letters.as_str());
    let fixed =
        |count| rest.split_at_checked(count).and_then(|(hex, rest)| Some((code_point(hex, 16)?, rest)));
    let (decoded, rest) = match letter {
        'a' => ('\x07', rest),
        'b' => ('\x08', rest),
        't' => ('\t', rest),
        'n' => ('\n', rest),
        'v' => ('\x0b', rest),
        'f' => ('\x0c', rest),
        'r' => ('\r', rest),
        'e' => ('\x1b', rest),
        '0' => ('\0', rest),
        '"' | '\\' | '|' | '(' | '\'' => (letter, rest),
        'x' | 'X' => {
            let (hex, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_hexdigit).count());
            // Without a semicolon it is Guile's, which has two digits.
            after.strip_prefix(';').map_or_else(|| fixed(2), |after| Some((code_point(hex, 16)?, after)))?
        }
        'u' => fixed(4)?,
        'U' => fixed(6)?,
        _ => {
            let blanks = [' ', '\t'];
            let line_end = text.trim_start_matches(blanks);
            let next = line_end.strip_prefix("\r\n").or_else(|| line_end.strip_prefix(['\n', '\r']))?;
            return Some(next.trim_start_matches(blanks));
        }
    };
    value.push(decoded);
    Some(rest)
}

/// Guile and R7RS read `\x` differently, so a character with no common escape stands for itself.
pub fn spell_string(value: &str) -> String {
    let mut spelling = String::with_capacity(value.len() + 2);
    spelling.push('"');
    for letter in value.chars() {
        match letter {
            '"' | '\\' => spelling.extend(['\\', letter]),
            '\0' => spelling.push_str("\\0"),
            '\x07' => spelling.push_str("\\a"),
            '\x08' => spelling.push_str("\\b"),
            '\t' => spelling.push_str("\\t"),
            '\n' => spelling.push_str("\\n"),
            '\r' => spelling.push_str("\\r"),
            _ => spelling.push(letter),
        }
    }
    spelling + "\""
}

/// The name of a symbol: without bars or escapes, and in classic Lisp in upper case.
#[inline]
pub fn symbol_name(dialect: Dialect, spelling: &[u8]) -> Cow<'_, str> {
    match (dialect, spelling) {
        (Dialect::Classic, _) if spelling.iter().any(u8::is_ascii_lowercase) => {
            Cow::Owned(decode(spelling).to_ascii_uppercase())
        }
        (Dialect::Ol, [b'|', name @ .., b'|']) => decode(name),
        (Dialect::Scheme, [b'|', name @ .., b'|'] | [b'#', b'{', name @ .., b'}', b'#']) => {
            unescape(name).unwrap_or_else(|_| decode(name))
        }
        _ => decode(spelling),
    }
}

/// The name of a `Keyword` literal.
pub fn keyword_name(spelling: &[u8]) -> Cow<'_, str> {
    symbol_name(Dialect::Scheme, spelling.get(2..).unwrap_or_default())
}

/// The spelling that reads as the symbol of this name: between bars where it must be.
pub fn spell_symbol(dialect: Dialect, name: &str) -> Cow<'_, str> {
    let reads_back = name.bytes().next().is_some_and(|first| first > b' ')
        && !name.contains('|')
        && !name.starts_with("#{")
        && token(dialect, name.as_bytes(), 0).is_ok_and(|lexed| lexed == (Token::Symbol, name.len()));
    if reads_back || dialect == Dialect::Classic {
        return Cow::Borrowed(name);
    }
    let mut spelling = String::from("|");
    for letter in name.chars() {
        match letter {
            _ if dialect == Dialect::Ol => spelling.push(letter),
            '|' | '\\' => spelling.extend(['\\', letter]),
            _ if letter.is_control() => _ = write!(spelling, "\\x{:x};", u32::from(letter)),
            _ => spelling.push(letter),
        }
    }
    Cow::Owned(spelling + "|")
}

/// Like [`spell_symbol`], for a symbol that a transformer made. Guile, which is the Scheme that has
/// such macros, takes bars for part of the name.
pub fn spell_computed_symbol(dialect: Dialect, name: &str) -> Cow<'_, str> {
    let spelling = spell_symbol(dialect, name);
    if dialect != Dialect::Scheme || spelling == name {
        return spelling;
    }
    let escaped = name.chars().map(|letter| match letter.is_control() || matches!(letter, '\\' | '}') {
        true => format!("\\x{:x};", u32::from(letter)),
        false => letter.to_string(),
    });
    Cow::Owned(format!("#{{{}}}#", escaped.collect::<String>()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_take_both_kinds_of_hex_escape() {
        assert_eq!(string_value(b"\"a\\x3bb;\\x41z\\\n   b\\n\"").as_deref(), Ok("aλAzb\n"));
        assert_eq!(string_value(br#""\q""#), Err("`\\q` is not a valid escape".to_owned()));
    }

    #[test]
    fn spellings_read_back() {
        for text in ["", "a b", "12", ".", "x|y\\", "λ\n\"", "#t", "+", "\0\x1b"] {
            assert_eq!(symbol_name(Dialect::Scheme, spell_symbol(Dialect::Scheme, text).as_bytes()), text);
            let computed = spell_computed_symbol(Dialect::Scheme, text);
            assert_eq!(symbol_name(Dialect::Scheme, computed.as_bytes()), text);
            assert_eq!(string_value(spell_string(text).as_bytes()).as_deref(), Ok(text));
        }
        for letter in ['a', 'x', '(', ' ', '\x01', '\u{a0}', 'λ'] {
            assert_eq!(character_value(Dialect::Scheme, spell_character(letter).as_bytes()), Some(letter));
        }
    }
}
