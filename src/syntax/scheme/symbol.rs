//! Turns the spellings of symbols and keywords into names, and back.

use std::borrow::Cow;
use std::fmt::Write;

use super::lexicon::{Backslash, Bars, Lexicon, Quoting};
use super::literal::{decode, hex_escape, unescape};
use super::{after_unescaped, token};
use crate::syntax::Implementation::{Chez, Chibi, Chicken, Gambit, Guile};
use crate::syntax::{Dialect, Notation, Token};

/// The name of a symbol: without bars or escapes, and in one case where case means nothing.
#[inline]
pub fn symbol_name(notation: impl Into<Notation>, spelling: &[u8]) -> Cow<'_, str> {
    let notation = notation.into();
    match (notation.dialect, spelling) {
        (Dialect::Classic, _) if spelling.iter().any(u8::is_ascii_lowercase) => {
            Cow::Owned(decode(spelling).to_ascii_uppercase())
        }
        (Dialect::Ol, [b'|', name @ .., b'|']) => decode(name),
        (Dialect::Scheme, _) => scheme_name(Lexicon::of(notation), spelling),
        _ => decode(spelling),
    }
}

fn scheme_name<'a>(lexicon: &Lexicon, spelling: &'a [u8]) -> Cow<'a, str> {
    let quoted = |name| unescape(&lexicon.escapes, name).unwrap_or_else(|_| decode(name));
    match spelling {
        [b'#', b'{', name @ .., b'}', b'#'] => {
            unescape(&Lexicon::of(Dialect::Scheme.into()).escapes, name).unwrap_or_else(|_| decode(name))
        }
        [b'|', name @ .., b'|'] if matches!(lexicon.bars, Bars::Around | Bars::Either) => quoted(name),
        _ if spelling.iter().any(|byte| matches!(byte, b'|' | b'\\')) => {
            Cow::Owned(joined(lexicon, spelling))
        }
        _ => bare(lexicon, spelling),
    }
}

#[inline]
fn bare<'a>(lexicon: &Lexicon, letters: &'a [u8]) -> Cow<'a, str> {
    let name = decode(letters);
    if lexicon.folds_case && name.contains(char::is_uppercase) {
        Cow::Owned(name.to_lowercase())
    } else {
        name
    }
}

/// The name of a symbol of which parts are quoted.
fn joined(lexicon: &Lexicon, mut rest: &[u8]) -> String {
    let is_special = |byte: &u8| *byte == b'\\' || (*byte == b'|' && lexicon.bars == Bars::Within);
    let mut name = String::new();
    while let Some(at) = rest.iter().position(is_special) {
        name += &bare(lexicon, &rest[..at]);
        let after = &rest[at + 1..];
        let (part, length) = match (rest[at], lexicon.backslash) {
            (b'|', Backslash::QuotesOutsideBars) => {
                let length = memchr::memchr(b'|', after).unwrap_or(after.len());
                (decode(&after[..length]), length + 1)
            }
            (b'|', _) => {
                let part = &after[..after_unescaped(b'|', after, 0).map_or(after.len(), |end| end - 1)];
                (unescape(&lexicon.escapes, part).unwrap_or_else(|_| decode(part)), part.len() + 1)
            }
            _ if let Some((letter, length)) = hex_escape(after) => (letter.to_string().into(), length),
            (_, Backslash::Letter) => ("\\".into(), 0),
            _ if after.first().is_some_and(is_special) => (decode(&after[..1]), 1),
            _ => ("".into(), 0),
        };
        name += &part;
        rest = after.get(length..).unwrap_or_default();
    }
    name + &*bare(lexicon, rest)
}

/// The name of a `Keyword` literal.
pub fn keyword_name(notation: impl Into<Notation>, spelling: &[u8]) -> Cow<'_, str> {
    symbol_name(notation, spelling.strip_prefix(b"#:").or(spelling.strip_suffix(b":")).unwrap_or(spelling))
}

pub fn spell_keyword(notation: Notation, name: &str) -> String {
    let name = spell_computed_symbol(notation, name);
    if notation.target == Some(Gambit) { format!("{name}:") } else { format!("#:{name}") }
}

/// The spelling that reads as the symbol of this name: bare, or else quoted as the target does.
pub fn spell_symbol(notation: impl Into<Notation>, name: &str) -> Cow<'_, str> {
    let notation = notation.into();
    spell(notation, Lexicon::of(notation).quoting, name)
}

/// Like [`spell_symbol`], for a symbol that a transformer made. Without a target it is quoted for
/// Guile, which is the Scheme that has such macros, and takes bars for part of the name.
pub fn spell_computed_symbol(notation: impl Into<Notation>, name: &str) -> Cow<'_, str> {
    match notation.into() {
        notation @ Notation { dialect: Dialect::Scheme, target: None, .. } => {
            spell(notation, Quoting::Braces, name)
        }
        // A slash later on its line would make it a regular expression.
        Notation { dialect: Dialect::Ol, .. }
            if matches!(name.as_bytes(), [b'm' | b'c' | b'g' | b's', b'/', ..]) =>
        {
            Cow::Owned(format!("|{name}|"))
        }
        notation => spell_symbol(notation, name),
    }
}

fn spell(notation: Notation, quoting: Quoting, name: &str) -> Cow<'_, str> {
    match notation.dialect {
        Dialect::Classic => Cow::Borrowed(name),
        _ if stands_bare(notation, name) => Cow::Borrowed(name),
        Dialect::Ol => Cow::Owned(format!("|{name}|")),
        _ => Cow::Owned(quote(notation, quoting, name)),
    }
}

fn stands_bare(notation: Notation, name: &str) -> bool {
    let bytes = name.as_bytes();
    bytes.first().is_some_and(|&first| first > b' ')
        && (notation.dialect == Dialect::Ol || !is_fragile(notation, name))
        && token(notation, bytes, 0).is_ok_and(|lexed| lexed == (Token::Symbol, name.len()))
        && symbol_name(notation, bytes) == name
}

/// Whether a name that reads back here may not on the implementation.
fn is_fragile(notation: Notation, name: &str) -> bool {
    match (notation.target, name.as_bytes()) {
        (None, _) => name.starts_with("#{") || name.contains(['|', '\\']),
        (Some(Chicken | Gambit), [b'#', b'#', ..]) => false,
        (Some(Chez), [b'#', b'{' | b'%', ..] | [b'#', b'2' | b'3', b'%', ..]) => false,
        (_, [b'#', ..]) | (Some(Chibi), [b'0'..=b'9', ..]) => true,
        (Some(Guile), _) => name.contains(['{', '}']),
        (Some(Chez), _) if name.contains('#') => true,
        _ => name.contains(|letter: char| {
            "|\\{}`".contains(letter) || letter.is_whitespace() || letter.is_control()
        }),
    }
}

/// The name in the quotes of the target, which also keep its case.
pub fn quote_symbol(notation: Notation, name: &str) -> String {
    match Lexicon::of(notation).quoting {
        Quoting::HexEscapes if !name.contains('|') => format!("|{name}|"),
        quoting => quote(notation, quoting, name),
    }
}

fn quote(notation: Notation, quoting: Quoting, name: &str) -> String {
    let (open, close) = match quoting {
        Quoting::Braces => ("#{", "}#"),
        Quoting::HexEscapes if !name.is_empty() => ("", ""),
        _ => ("|", "|"),
    };
    let mut spelling = String::from(open);
    for (index, letter) in name.char_indices() {
        let is_escaped = match quoting {
            Quoting::Braces => letter.is_control() || matches!(letter, '\\' | '}'),
            Quoting::Bars => letter.is_control() && notation.target != Some(Chicken),
            Quoting::HexEscapes => !is_r6rs_letter(letter, index == 0),
        };
        match letter {
            _ if is_escaped => _ = write!(spelling, "\\x{:x};", u32::from(letter)),
            '|' | '\\' if quoting == Quoting::Bars => spelling.extend(['\\', letter]),
            _ => spelling.push(letter),
        }
    }
    spelling + close
}

fn is_r6rs_letter(letter: char, is_first: bool) -> bool {
    match letter {
        '0'..='9' | '+' | '-' | '.' | '@' => !is_first,
        _ if letter.is_ascii() => letter.is_ascii_alphabetic() || "!$%&*/:<=>?^_~".contains(letter),
        _ => !letter.is_whitespace() && !letter.is_control(),
    }
}

/// Whether a reader that takes only R6RS takes a symbol so spelled.
pub fn is_r6rs_symbol(spelling: &[u8]) -> bool {
    let spelling = decode(spelling);
    let is_peculiar = spelling.starts_with("->") || matches!(&*spelling, "+" | "-" | "...");
    let is_taken =
        |(index, letter)| is_r6rs_letter(letter, index == 0 && !is_peculiar) || "\\;".contains(letter);
    spelling.char_indices().all(is_taken)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::Implementation::{self, Mit};

    #[test]
    fn each_target_reads_names_its_own_way() {
        for (target, spelling, name) in [
            (Guile, "|a|", "|a|"),
            (Guile, r"#{a\x20;b}#", "a b"),
            (Chez, r"a\x20;b|c\ |d\(", r"a bc\ d("),
            (Chicken, r"a|b\| |\\", r"ab| \"),
            (Mit, "Abc", "abc"),
            (Mit, "|Abc|", "Abc"),
        ] {
            let notation = Notation::new(Dialect::Scheme, Some(target));
            assert_eq!(token(notation, spelling.as_bytes(), 0).ok(), Some((Token::Symbol, spelling.len())));
            assert_eq!(symbol_name(notation, spelling.as_bytes()), name);
        }
    }

    #[test]
    fn names_read_back() {
        for target in Implementation::ALL.map(Some).into_iter().chain([None]) {
            let notation = Notation::new(Dialect::Scheme, target);
            for name in ["", "a b", "12", ".", "x|y\\", "λ\n\"", "#t", "+", "\0\x1b", "A", "key:", "a'b", "{"]
            {
                for spelling in [spell_symbol(notation, name), spell_computed_symbol(notation, name)] {
                    let lexed = token(notation, spelling.as_bytes(), 0).ok();
                    assert_eq!(lexed, Some((Token::Symbol, spelling.len())), "{target:?}: {spelling}");
                    assert_eq!(symbol_name(notation, spelling.as_bytes()), name, "{target:?}");
                }
            }
        }
    }
}
