//! Numbers from their spellings.

use num_bigint::BigInt;
use num_rational::BigRational;

use super::{Number, Real};
use crate::syntax::Dialect;

/// An exact decimal with a larger exponent is not taken for a number: it would fill the memory.
const LARGEST_EXPONENT: u32 = 5_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Exactness {
    AsWritten,
    Exact,
    Inexact,
}

/// The number that the whole text spells. In Ol a decimal is exact.
pub fn parse(mut text: &str, mut radix: u32, dialect: Dialect) -> Option<Number> {
    if let Ok(integer) = i64::from_str_radix(text, radix) {
        return Some(integer.into());
    }
    let mut exactness = if dialect == Dialect::Ol { Exactness::Exact } else { Exactness::AsWritten };
    while let [b'#', letter, ..] = text.as_bytes() {
        match letter.to_ascii_lowercase() {
            b'e' => exactness = Exactness::Exact,
            b'i' => exactness = Exactness::Inexact,
            b'b' => radix = 2,
            b'o' => radix = 8,
            b'd' => radix = 10,
            b'x' => radix = 16,
            _ => return None,
        }
        text = &text[2..];
    }
    complex(&text.to_ascii_lowercase(), |part| real(part, radix, exactness))
}

fn complex(text: &str, real: impl Fn(&str) -> Option<Real>) -> Option<Number> {
    if let Some(whole) = real(text) {
        return Some(whole.into());
    }
    if let Some((magnitude, angle)) = text.split_once('@') {
        return Some(Number::polar(real(magnitude)?, &real(angle)?));
    }
    let text = text.strip_suffix('i')?;
    // The last sign may be that of an exponent.
    text.rmatch_indices(['+', '-']).take(2).find_map(|(at, sign)| {
        let re = if at == 0 { Real::ZERO } else { real(&text[..at])? };
        let im = if at + 1 == text.len() { real(&format!("{sign}1"))? } else { real(&text[at..])? };
        Some(Number { re, im })
    })
}

fn real(text: &str, radix: u32, exactness: Exactness) -> Option<Real> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let magnitude = match (unsigned, unsigned.split_once('/')) {
        ("inf.0", _) if unsigned != text => Real::Float(f64::INFINITY),
        ("nan.0", _) if unsigned != text => return Some(Real::Float(f64::NAN)),
        (_, Some((above, below))) => {
            Real::from(digits(above, radix)?).divide(&digits(below, radix)?.into())?
        }
        _ => digits(unsigned, radix).map(Real::from).or_else(|| decimal(unsigned, radix, exactness))?,
    };
    let magnitude = magnitude.exact_if(exactness != Exactness::Inexact);
    Some(if text.starts_with('-') { magnitude.negate() } else { magnitude })
}

fn digits(text: &str, radix: u32) -> Option<BigInt> {
    text.chars().all(|digit| digit.is_digit(radix)).then(|| BigInt::parse_bytes(text.as_bytes(), radix))?
}

fn decimal(text: &str, radix: u32, exactness: Exactness) -> Option<Real> {
    let split = text.split_once(['e', 's', 'f', 'd', 'l']).filter(|_| radix == 10);
    let (mantissa, exponent) = split.unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let significand = digits(&[whole, fraction].concat(), radix)?;
    if radix == 10 && exactness != Exactness::Exact {
        return format!("{mantissa}e{exponent}").parse().ok().map(Real::Float);
    }
    let scale = exponent.parse::<i32>().ok()?.checked_sub(fraction.len().try_into().ok()?)?;
    let power = (scale.unsigned_abs() <= LARGEST_EXPONENT)
        .then(|| BigRational::from(BigInt::from(radix)).pow(scale))?;
    Some(Real::from(power * significand).exact_if(exactness == Exactness::Exact))
}
