//! Characters in strings of bytes. As in newLISP, the first byte alone gives a character's length.

use std::ops::Range;

#[inline]
pub fn width(first: u8) -> usize {
    match first.leading_ones() {
        length @ 2..=6 => length as usize,
        _ => 1,
    }
}

/// The offset after `count` characters, at most the length.
pub fn skip(text: &[u8], count: usize) -> usize {
    if let Some(head) = text.get(..count)
        && head.is_ascii()
    {
        return count;
    }
    characters(text).take(count).map(<[u8]>::len).sum()
}

pub fn range(text: &[u8], index: usize, count: usize) -> Range<usize> {
    let start = skip(text, index);
    start..start + skip(&text[start..], count)
}

pub fn count(text: &[u8]) -> usize {
    if text.is_ascii() { text.len() } else { characters(text).count() }
}

pub fn characters(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || text.split_off(..width(*text.first()?).min(text.len())))
}

/// The code of a character that [`characters`] gave.
pub fn decode(character: &[u8]) -> u32 {
    match *character {
        [] => 0,
        [only] => only.into(),
        [first, ref rest @ ..] => {
            let high = u32::from(first & (0x7f >> width(first)));
            rest.iter().fold(high, |code, byte| code << 6 | u32::from(byte & 0x3f))
        }
    }
}

/// Takes any 31 bits, surrogates too, which `char` does not.
pub fn encode(code: u32, out: &mut impl Extend<u8>) {
    let code = code & 0x7fff_ffff;
    if code < 0x80 {
        return out.extend([code as u8]);
    }
    let following = (code.ilog2() - 1) / 5;
    out.extend([!(0x7f >> following) | (code >> (6 * following)) as u8]);
    out.extend((0..following).rev().map(|index| 0x80 | (code >> (6 * index)) as u8 & 0x3f));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encoding_agrees_with_char_at_each_boundary() {
        for character in ['\x7f', '\u{80}', '\u{7ff}', '\u{800}', '\u{ffff}', '\u{10000}', char::MAX] {
            let mut bytes = Vec::new();
            encode(character.into(), &mut bytes);
            assert_eq!(bytes, character.to_string().as_bytes());
            assert_eq!(decode(&bytes), u32::from(character));
        }
    }
}
