//! Turns the spellings of strings, characters and booleans into values, and back.

use std::borrow::Cow;
use std::fmt::Write;

use super::lexicon::{Escapes, Hex, Lexicon};
use crate::syntax::{Dialect, Implementation, Notation};

/// The names that R7RS gives come first, and are the ones printed.
const SCHEME_CHARACTERS: [(&str, char); 20] = [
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
    ("nel", '\u{85}'),
    ("nbsp", '\u{a0}'),
    ("ls", '\u{2028}'),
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
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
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
        'x' | 'U' | 'u' => code_point(letters.as_str().trim_start_matches('+'), 16),
        _ => code_point(&name, 8),
    })
}

/// A character as `write` shows it.
pub fn show_character(notation: Notation, value: char) -> String {
    let [null, escape] = Lexicon::of(notation).null_and_escape;
    match SCHEME_CHARACTERS[..STANDARD_NAMES].iter().find(|(_, named)| *named == value) {
        _ if value == '\0' => format!("#\\{null}"),
        _ if value == '\x1b' => format!("#\\{escape}"),
        Some((name, _)) => format!("#\\{name}"),
        None if value.is_control() || value.is_whitespace() => hex_character(value),
        None => format!("#\\{value}"),
    }
}

pub fn spell_character(notation: Notation, value: char) -> String {
    match (notation.target, value) {
        // No name for these is known everywhere.
        (None, '\0' | '\x1b') => hex_character(value),
        // It reads each byte of a file as a character, unless it is told otherwise.
        (Some(Implementation::Gambit), '\u{80}'..) => hex_character(value),
        _ => show_character(notation, value),
    }
}

pub fn hex_character(value: char) -> String {
    format!("#\\x{:x}", u32::from(value))
}

/// The value of a `String` literal on which the targets agree, such as the name of a file.
pub fn string_value(spelling: &[u8]) -> Result<Cow<'_, str>, String> {
    string_value_in(Dialect::Scheme.into(), spelling)
}

/// The value of a `String` literal, or what is wrong with it.
pub fn string_value_in(notation: Notation, spelling: &[u8]) -> Result<Cow<'_, str>, String> {
    if spelling.starts_with(b"#<<") {
        let is_line_end = |byte: &u8| *byte == b'\n';
        let first = spelling.iter().position(is_line_end).unwrap_or(0);
        let last = spelling[..spelling.len() - 1].iter().rposition(is_line_end).unwrap_or(0);
        return Ok(decode(spelling.get(first + 1..last).unwrap_or_default()));
    }
    let escapes = &Lexicon::of(notation).escapes;
    let inside = spelling.get(1..spelling.len().saturating_sub(1)).unwrap_or_default();
    if escapes.unifies_line_ends && inside.contains(&b'\r') {
        let unified = decode(inside).replace("\r\n", "\n").replace('\r', "\n");
        return unescape(escapes, unified.as_bytes()).map(|value| Cow::Owned(value.into_owned()));
    }
    unescape(escapes, inside)
}

pub(super) fn unescape<'a>(escapes: &Escapes, bytes: &'a [u8]) -> Result<Cow<'a, str>, String> {
    let text = decode(bytes);
    if !text.contains('\\') {
        return Ok(text);
    }
    let (mut value, mut rest) = (String::with_capacity(text.len()), &*text);
    while let Some((plain, escaped)) = rest.split_once('\\') {
        value.push_str(plain);
        let shown = || escaped.chars().take(1).collect::<String>();
        let decoded = escape(escapes, escaped);
        let (letter, after) = decoded.ok_or_else(|| format!("`\\{}` is not a valid escape", shown()))?;
        value.extend(letter);
        rest = after;
    }
    value.push_str(rest);
    Ok(Cow::Owned(value))
}

/// The value and length of the `x41;` that follows a backslash.
pub(super) fn hex_escape(text: &[u8]) -> Option<(char, usize)> {
    let [b'x' | b'X', rest @ ..] = text else { return None };
    let digits = rest.iter().take(16).take_while(|byte| byte.is_ascii_hexdigit()).count();
    rest.get(digits).filter(|&&byte| byte == b';')?;
    Some((code_point(&decode(&rest[..digits]), 16)?, digits + 2))
}

/// The value of the escape that follows a backslash, if it has one, and the text after it.
fn escape<'a>(escapes: &Escapes, text: &'a str) -> Option<(Option<char>, &'a str)> {
    let blanks = [' ', '\t'];
    let line_end = text.trim_start_matches(blanks);
    if let Some(next) = line_end.strip_prefix("\r\n").or_else(|| line_end.strip_prefix(['\n', '\r'])) {
        return Some((None, if escapes.skips_indentation { next.trim_start_matches(blanks) } else { next }));
    }
    let mut letters = text.chars();
    let (letter, rest) = (letters.next()?, letters.as_str());
    let fixed =
        |count| rest.split_at_checked(count).and_then(|(hex, rest)| Some((code_point(hex, 16)?, rest)));
    let (value, rest) = match letter {
        'x' | 'X' => match hex_escape(text.as_bytes()).filter(|_| escapes.hex == Hex::Semicolon) {
            Some((value, length)) => (value, &text[length..]),
            None => fixed(2)?,
        },
        '0'..='7' if escapes.has_octal => {
            let length = text.bytes().take(3).take_while(|byte| matches!(byte, b'0'..=b'7')).count();
            (code_point(&text[..length], 8)?, &text[length..])
        }
        _ if !escapes.letters.contains(letter) => {
            (Some(letter).filter(|_| escapes.takes_any || letter.is_ascii_punctuation())?, rest)
        }
        'u' => fixed(4)?,
        'U' => fixed(escapes.long_digits)?,
        'e' => ('\x1b', rest),
        '0' => ('\0', rest),
        _ => (char::from(7 + "abtnvfr".find(letter)? as u8), rest),
    };
    Some((Some(value), rest))
}

pub fn spell_string(notation: impl Into<Notation>, value: &str) -> String {
    spell_string_within(notation.into(), value, char::MAX)
}

/// Like [`spell_string`], for a file that holds no character above `highest`.
pub fn spell_string_within(notation: Notation, value: &str, highest: char) -> String {
    let mut spelling = String::with_capacity(value.len() + 2);
    spelling.push('"');
    for letter in value.chars() {
        let code = u32::from(letter);
        let is_plain = !letter.is_control() && letter != '\u{2028}' && letter <= highest;
        _ = match (letter, notation.target) {
            ('"' | '\\', _) => write!(spelling, "\\{letter}"),
            ('\x07'..='\n' | '\r', _) => write!(spelling, "\\{}", char::from(b"abtnvfr"[code as usize - 7])),
            ('\0', None | Some(Implementation::Guile)) => spelling.write_str("\\0"),
            _ if is_plain => spelling.write_char(letter),
            // Guile and R7RS read `\x` differently, so a character with no common escape stands for itself.
            (_, None) if letter <= highest => spelling.write_char(letter),
            (_, None | Some(Implementation::Guile | Implementation::Chicken)) => match code {
                ..0x10000 => write!(spelling, "\\u{code:04x}"),
                _ => write!(
                    spelling,
                    "\\U{code:0digits$x}",
                    digits = Lexicon::of(notation).escapes.long_digits
                ),
            },
            _ => write!(spelling, "\\x{code:x};"),
        };
    }
    spelling + "\""
}

#[cfg(test)]
mod tests {
    use super::*;
    use Implementation::{Chez, Chibi, Chicken, Gambit, Guile};

    #[test]
    fn each_target_reads_strings_its_own_way() {
        for (target, spelling, value) in [
            (None, "\"a\\x3bb;\\x41z\\\n   b\\n\"", "aλAzb\n"),
            (Some(Guile), "\"\\x41;\\\n b\"", "A; b"),
            (Some(Chez), "\"\\x41;\\101\r\n\"", "AA\n"),
            (Some(Chibi), r#""\v\0""#, "v0"),
            (Some(Chicken), r#""\x41;\U000003bb""#, "A;λ"),
            (Some(Gambit), "#<<END\na\\n\nb\nEND\n", "a\\n\nb"),
        ] {
            let notation = Notation::new(Dialect::Scheme, target);
            assert_eq!(string_value_in(notation, spelling.as_bytes()).as_deref(), Ok(value));
        }
        assert_eq!(string_value(br#""\q""#), Err("`\\q` is not a valid escape".to_owned()));
    }

    #[test]
    fn spellings_read_back() {
        for target in Implementation::ALL.map(Some).into_iter().chain([None]) {
            let notation = Notation::new(Dialect::Scheme, target);
            for text in ["", "x|y\\", "λ\n\"", "\0\x1b;1", "\u{85}\u{10000}"] {
                for spelling in [spell_string(notation, text), spell_string_within(notation, text, '\x7f')] {
                    assert_eq!(string_value_in(notation, spelling.as_bytes()).as_deref(), Ok(text));
                }
            }
            for letter in ['a', 'x', '(', ' ', '\0', '\x01', '\u{a0}', 'λ'] {
                let spelling = spell_character(notation, letter);
                assert_eq!(character_value(Dialect::Scheme, spelling.as_bytes()), Some(letter));
            }
        }
    }
}
