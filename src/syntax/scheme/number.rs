//! Recognises numbers. Each scanner takes some text and gives what follows the part it matched.

pub fn digits(text: &[u8], radix: u32) -> Option<&[u8]> {
    let count = text.iter().take_while(|&&byte| char::from(byte).is_digit(radix)).count();
    (count > 0).then(|| &text[count..])
}

fn sign(text: &[u8]) -> Option<&[u8]> {
    text.strip_prefix(b"+").or_else(|| text.strip_prefix(b"-"))
}

fn unsigned(text: &[u8]) -> &[u8] {
    sign(text).unwrap_or(text)
}

fn infinity_or_nan(text: &[u8]) -> Option<&[u8]> {
    let (word, rest) = sign(text)?.split_at_checked(5)?;
    (word.eq_ignore_ascii_case(b"inf.0") || word.eq_ignore_ascii_case(b"nan.0")).then_some(rest)
}

fn exponent<'a>(text: &'a [u8], markers: &[u8]) -> &'a [u8] {
    match text {
        [marker, rest @ ..] if markers.contains(marker) => digits(unsigned(rest), 10).unwrap_or(text),
        _ => text,
    }
}

fn radix_of(letter: u8) -> Option<u32> {
    match letter {
        b'b' => Some(2),
        b'o' => Some(8),
        b'd' => Some(10),
        b'x' => Some(16),
        _ => None,
    }
}

fn real(text: &[u8], radix: u32) -> Option<&[u8]> {
    if let Some(rest) = infinity_or_nan(text) {
        return Some(rest);
    }
    let text = unsigned(text);
    let rest = match digits(text, radix) {
        Some([b'/', rest @ ..]) => return digits(rest, radix),
        Some([b'.', rest @ ..]) => digits(rest, radix).unwrap_or(rest),
        Some(rest) => rest,
        None => digits(text.strip_prefix(b".")?, radix)?,
    };
    Some(if radix == 10 { exponent(rest, b"esfdlESFDL") } else { rest })
}

/// Whether a whole token is a Scheme number.
pub fn is_scheme(mut text: &[u8]) -> bool {
    let mut radix = 10;
    while let [b'#', letter, rest @ ..] = text {
        match letter.to_ascii_lowercase() {
            b'e' | b'i' => {}
            letter => match radix_of(letter) {
                Some(chosen) => radix = chosen,
                None => return false,
            },
        }
        text = rest;
    }
    let imaginary =
        |text: &[u8]| sign(text).is_some_and(|rest| matches!(real(text, radix).unwrap_or(rest), b"i" | b"I"));
    match real(text, radix) {
        Some([]) => true,
        Some([b'@', angle @ ..]) => real(angle, radix).is_some_and(<[u8]>::is_empty),
        Some(rest) => imaginary(rest) || imaginary(text),
        None => imaginary(text),
    }
}

fn ol_decimal(text: &[u8]) -> Option<&[u8]> {
    let (radix, text) = match text {
        [b'#', letter, rest @ ..] => (radix_of(*letter)?, rest),
        _ => (10, text),
    };
    let rest = match digits(unsigned(unsigned(text)), radix)? {
        [b'.', rest @ ..] => digits(rest, radix).unwrap_or(rest),
        rest => rest,
    };
    Some(exponent(rest, b"e"))
}

fn ol_real(text: &[u8]) -> Option<&[u8]> {
    let plain = text.strip_prefix(b"#i").or_else(|| text.strip_prefix(b"#e")).unwrap_or(text);
    match ol_decimal(plain) {
        Some(rest) => Some(rest.strip_prefix(b"/").and_then(ol_decimal).unwrap_or(rest)),
        None => infinity_or_nan(text),
    }
}

/// The length of the Ol number that the text starts with. Ol needs no delimiter after it.
pub fn ol_length(text: &[u8]) -> Option<usize> {
    let rest = ol_real(text)?;
    let imaginary = ol_real(unsigned(rest)).unwrap_or(unsigned(rest)).strip_prefix(b"i");
    Some(text.len() - imaginary.unwrap_or(rest).len())
}
