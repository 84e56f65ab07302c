//! From a newLISP literal's spelling to its value, and from a value to a spelling that reads back equal.

use std::borrow::Cow;

use num_bigint::BigInt;

use super::lexer::{TEXT_CLOSE, TEXT_OPEN};

/// The most bytes in a string in quotes or braces.
pub(super) const LONGEST_STRING: usize = 2048;
const MOST_DIGITS: usize = 1000;

#[derive(Clone, Debug, PartialEq)]
pub enum Number {
    Integer(i64),
    Big(BigInt),
    Float(f64),
}

/// The value of a number token.
pub fn decode_number(spelling: &[u8]) -> Number {
    let text = str::from_utf8(spelling).unwrap_or_default();
    let big = |digits: &str| Number::Big(digits.parse().unwrap_or_default());
    match spelling {
        [b'0', b'x' | b'X', digits @ ..] => Number::Integer(saturating(digits, 16) as i64),
        [b'0', b'b' | b'B', digits @ ..] => Number::Integer(saturating(digits, 2) as i64),
        [.., b'L'] => big(&text[..text.len().saturating_sub(1)]),
        _ if text.contains(['.', 'e', 'E']) => Number::Float(text.parse().unwrap_or_default()),
        [b'0', digits @ ..] | [b'+', b'0', digits @ ..] => {
            Number::Integer(i64::try_from(saturating(digits, 8)).unwrap_or(i64::MAX))
        }
        [b'-', b'0', digits @ ..] => Number::Integer(0i64.saturating_sub_unsigned(saturating(digits, 8))),
        _ => text.parse().map_or_else(|_| big(text), Number::Integer),
    }
}

/// The value of the leading digits.
fn saturating(digits: &[u8], radix: u32) -> u64 {
    let values = digits.iter().map_while(|&digit| char::from(digit).to_digit(radix));
    values.fold(0, |sum, value| sum.saturating_mul(radix.into()).saturating_add(value.into()))
}

/// The bytes of a string token in any of its three spellings.
pub fn decode_string(spelling: &[u8]) -> Cow<'_, [u8]> {
    match spelling {
        [b'"', inner @ .., _] if inner.contains(&b'\\') => Cow::Owned(unescape(inner)),
        [b'"' | b'{', inner @ .., _] => Cow::Borrowed(inner),
        _ => {
            let inner = spelling.strip_prefix(TEXT_OPEN).and_then(|rest| rest.strip_suffix(TEXT_CLOSE));
            Cow::Borrowed(inner.unwrap_or(spelling))
        }
    }
}

fn unescape(mut rest: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(rest.len());
    while let Some(at) = memchr::memchr(b'\\', rest) {
        bytes.extend_from_slice(&rest[..at]);
        let escape = &rest[at + 1..];
        rest = &escape[push_escape(escape, &mut bytes)..];
    }
    bytes.extend_from_slice(rest);
    bytes
}

/// Decodes what follows a backslash, and returns its length.
fn push_escape(escape: &[u8], bytes: &mut Vec<u8>) -> usize {
    let code = |digits: std::ops::Range<usize>, radix| {
        let digits = escape.get(digits)?;
        digits.iter().all(|&digit| char::from(digit).is_digit(radix)).then(|| saturating(digits, radix))
    };
    let Some(&first) = escape.first() else { return 0 };
    if let Some(byte) = code(0..3, 10).or_else(|| code(1..3, 16).filter(|_| first == b'x')) {
        bytes.push(byte as u8);
        return 3;
    }
    if let Some(point) = code(1..5, 16).filter(|_| first == b'u') {
        // Surrogates are encoded one by one, which `char` does not allow.
        let tail = |shift: u32| 0x80 | (point >> shift) as u8 & 0x3f;
        match point {
            ..0x80 => bytes.push(point as u8),
            0x80..0x800 => bytes.extend([0xc0 | (point >> 6) as u8, tail(0)]),
            _ => bytes.extend([0xe0 | (point >> 12) as u8, tail(6), tail(0)]),
        }
        return 5;
    }
    bytes.push(NAMED.iter().find(|(name, _)| *name == first).map_or(first, |(_, byte)| *byte));
    1
}

const NAMED: [(u8, u8); 7] =
    [(b'n', b'\n'), (b'r', b'\r'), (b't', b'\t'), (b'b', 8), (b'f', 12), (b'"', b'"'), (b'\\', b'\\')];

/// `None` for a long string that holds `[/text]` or a zero byte.
pub fn spell_string(bytes: &[u8]) -> Option<Vec<u8>> {
    if bytes.len() > LONGEST_STRING {
        let fits = !bytes.contains(&0) && memchr::memmem::find(bytes, TEXT_CLOSE).is_none();
        return fits.then(|| [TEXT_OPEN, bytes, TEXT_CLOSE].concat());
    }
    let mut spelling = vec![b'"'];
    let decimal = |byte: u8| [b'\\', b'0' + byte / 100, b'0' + byte / 10 % 10, b'0' + byte % 10];
    for chunk in bytes.utf8_chunks() {
        for byte in chunk.valid().bytes() {
            match NAMED.iter().find(|(_, named)| *named == byte) {
                Some(&(name, _)) => spelling.extend([b'\\', name]),
                None if byte.is_ascii_control() => spelling.extend(decimal(byte)),
                None => spelling.push(byte),
            }
        }
        spelling.extend(chunk.invalid().iter().copied().flat_map(decimal));
    }
    spelling.push(b'"');
    Some(spelling)
}

/// As many digits as it takes, up to 17, and always a float's spelling. `None` for NaN.
pub fn spell_float(value: f64) -> Option<String> {
    match value {
        f64::INFINITY => Some("1e999".into()),
        f64::NEG_INFINITY => Some("-1e999".into()),
        _ => (!value.is_nan()).then(|| format!("{value:?}")),
    }
}

/// `None` if it has more digits than newLISP reads as one token.
pub fn spell_big(value: &BigInt) -> Option<String> {
    // Four bits hold more than a digit, so this spares converting a huge number.
    let digits = (value.bits() <= 4 * MOST_DIGITS as u64).then(|| value.to_string())?;
    (digits.len() <= MOST_DIGITS).then(|| digits + "L")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_have_the_values_that_newlisp_gives_them() {
        let integers =
            [("010", 8), ("-010", -8), ("0x", 0), ("0xfffffffffffffffff", -1), ("0b101", 5), ("+5", 5)];
        for (spelling, value) in integers {
            assert_eq!(decode_number(spelling.as_bytes()), Number::Integer(value), "{spelling}");
        }
        assert_eq!(decode_number(b"0x1e"), Number::Integer(30));
        assert_eq!(decode_number(b"1.e3"), Number::Float(1000.0));
        assert_eq!(decode_number(b"+1L"), Number::Big(1.into()));
        assert_eq!(decode_number(b"9223372036854775808"), Number::Big(BigInt::from(1) << 63));
    }

    #[test]
    fn escapes_need_all_their_digits() {
        assert_eq!(*decode_string(br#""\0651\65\x41\x4\u03b1\u03\q\256""#), *"A165Ax4αu03q\0".as_bytes());
        assert_eq!(*decode_string(br"{\n}"), *br"\n");
    }

    #[test]
    fn values_read_back_equal() {
        let every_byte: Vec<u8> = (0..=255).chain("é".bytes()).collect();
        for bytes in [every_byte, vec![b'"'; LONGEST_STRING + 1]] {
            assert_eq!(*decode_string(&spell_string(&bytes).unwrap()), *bytes);
        }
        for value in [1.0, -0.0, 0.1 + 0.2, 1e21, 5e-324, f64::MAX, f64::NEG_INFINITY] {
            assert_eq!(decode_number(spell_float(value).unwrap().as_bytes()), Number::Float(value));
        }
        assert_eq!(spell_big(&BigInt::from(-7)).unwrap(), "-7L");
    }

    #[test]
    fn some_values_have_no_spelling() {
        assert_eq!(spell_float(f64::NAN), None);
        assert_eq!(spell_string(&TEXT_CLOSE.repeat(300)), None);
        assert_eq!(spell_big(&(BigInt::from(1) << 3500)), None);
    }
}
