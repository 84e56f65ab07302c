//! Hands text to a dialect's lexer, past a short cut for the atoms that all dialects read alike.

use std::ops::Range;

use super::{Dialect, LexError, Lexed, LiteralKind, Notation, Text, Token, newlisp, scheme};

/// The token that starts at `at`, where the text is not blank.
#[inline]
pub fn token_at(notation: impl Into<Notation>, text: &[u8], at: usize) -> Lexed {
    let notation = notation.into();
    match notation.dialect {
        Dialect::Newlisp => newlisp::token(text, at),
        _ => scheme::token(notation, text, at),
    }
}

/// Each token with its place. What is no token counts as a symbol, and one that is not closed ends them.
pub fn tokens_from(
    notation: Notation,
    text: &[u8],
    mut at: usize,
) -> impl Iterator<Item = (Token, Range<usize>)> {
    std::iter::from_fn(move || {
        let start = at + text[at..].iter().position(|&byte| byte > b' ')?;
        let token;
        (token, at) = match token_at(notation, text, start) {
            Ok(lexed) => lexed,
            Err(LexError::Invalid { range, .. }) => (Token::Symbol, range.end.clamp(start + 1, text.len())),
            Err(LexError::Unclosed { .. }) => return None,
        };
        Some((token, start..at))
    })
}

/// The kind of a literal, or `None` for a symbol, the spelling, and the offset after it.
type Atom = (Option<LiteralKind>, Text, usize);

/// The atom that starts at `at`, if one does.
#[inline(always)]
pub fn atom_at(notation: Notation, text: &[u8], at: usize) -> Option<Atom> {
    plain_atom(text, at).or_else(|| any_atom(notation, text, at))
}

#[inline(never)]
fn any_atom(notation: Notation, text: &[u8], at: usize) -> Option<Atom> {
    text.get(at)?;
    match token_at(notation, text, at).ok()? {
        (Token::Symbol, end) => Some((None, Text::new(&text[at..end]), end)),
        (Token::Literal(kind), end) => Some((Some(kind), Text::new(&text[at..end]), end)),
        _ => None,
    }
}

const LETTER: u8 = 1;
const DIGIT: u8 = 2;
const SIGN: u8 = 4;
const END: u8 = 8;

const CLASSES: [u8; 256] = {
    let mut classes = [0; 256];
    let mut byte = 0;
    while byte < 128 {
        classes[byte as usize] = match byte {
            b'a'..=b'z' | b'A'..=b'Z' | b'*' | b'<' | b'>' | b'=' | b'%' | b'!' | b'?' | b'_' => LETTER,
            b'0'..=b'9' => DIGIT,
            b'+' | b'-' => SIGN,
            b' ' | b')' | b'\n' | b'\r' => END,
            _ => 0,
        };
        byte += 1;
    }
    classes
};

/// A short word, a lone sign or a short decimal integer, before a blank or a `)`.
#[inline(always)]
pub fn plain_atom(text: &[u8], at: usize) -> Option<Atom> {
    let window: &[u8; 16] = text.get(at..)?.first_chunk()?;
    let class = |index: usize| CLASSES[usize::from(window[index % 16])];
    let (kind, members) = match class(0) {
        LETTER => (None, LETTER | DIGIT | SIGN),
        DIGIT if window[0] != b'0' => (Some(LiteralKind::Number), DIGIT),
        DIGIT => (Some(LiteralKind::Number), 0),
        SIGN => (None, 0),
        _ => return None,
    };
    let length = (1..16).find(|&index| class(index) & members == 0)?;
    if class(length) == END { Some((kind, Text::cut(window, length), at + length)) } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_lexer_agrees_with_the_short_cut() {
        let alphabet = b"amsZe*<>=%!?_019+-./ )\n\r";
        let mut taken = 0;
        for number in 0..alphabet.len().pow(3) {
            let letter = |place: u32| alphabet[number / alphabet.len().pow(place) % alphabet.len()];
            let text = [&[letter(0), letter(1), letter(2)][..], &[b' '; 16]].concat();
            if let Some(atom) = plain_atom(&text, 0) {
                taken += 1;
                for dialect in Dialect::ALL {
                    assert_eq!(
                        any_atom(dialect.into(), &text, 0),
                        Some(atom.clone()),
                        "{dialect}: {}",
                        text.escape_ascii()
                    );
                }
            }
        }
        assert!(taken > 1000);
    }
}
