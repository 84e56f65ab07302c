//! The spellings of numbers, as Guile and Ol print them.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;

use super::{Number, Real};
use crate::syntax::Dialect;

impl Number {
    pub fn to_text(&self, radix: u32, dialect: Dialect) -> String {
        if self.is_real() {
            return self.re.to_text(radix, dialect);
        }
        let omits_zero = dialect != Dialect::Ol && self.re == Real::ZERO;
        let re = if omits_zero { String::new() } else { self.re.to_text(radix, dialect) };
        match self.im.to_text(radix, dialect).as_str() {
            "1" => format!("{re}+i"),
            "-1" => format!("{re}-i"),
            im if im.starts_with(['+', '-']) => format!("{re}{im}i"),
            im => format!("{re}+{im}i"),
        }
    }

    /// Text that the dialect reads as this very number, which what Ol prints is not.
    pub fn spelling(&self, dialect: Dialect) -> String {
        match self.re {
            Real::Float(float) if dialect == Dialect::Ol && float.is_finite() && self.is_real() => {
                format!("#i{float:?}")
            }
            _ => self.to_text(10, dialect),
        }
    }
}

impl Real {
    fn to_text(&self, radix: u32, dialect: Dialect) -> String {
        match self {
            Real::Small(integer) if radix == 10 => integer.to_string(),
            Real::Small(integer) => BigInt::from(*integer).to_str_radix(radix),
            Real::Big(integer) => integer.to_str_radix(radix),
            Real::Ratio(ratio) => {
                format!("{}/{}", ratio.numer().to_str_radix(radix), ratio.denom().to_str_radix(radix))
            }
            Real::Float(float) if float.is_nan() => "+nan.0".to_owned(),
            Real::Float(float) if float.is_sign_negative() => {
                format!("-{}", Real::Float(-float).to_text(radix, dialect).trim_start_matches('+'))
            }
            Real::Float(float) if float.is_infinite() => "+inf.0".to_owned(),
            Real::Float(_) if radix != 10 => positional(&self.to_ratio(), radix, 1100, None),
            Real::Float(float) if dialect == Dialect::Ol => nine_digits(*float),
            Real::Float(float) => shortest(*float),
        }
    }
}

/// The fewest digits that read back the same, with an exponent where Guile uses one.
fn shortest(float: f64) -> String {
    let scientific = format!("{float:e}");
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    let (digits, power) = (mantissa.len().saturating_sub(1).max(1) as i32, exponent.parse().unwrap_or(0));
    let with_point = |text: &str| if text.contains('.') { text.to_owned() } else { format!("{text}.0") };
    if (-3..7).contains(&power) || ((7..21).contains(&power) && power - digits < 3) {
        with_point(&float.to_string())
    } else {
        format!("{}e{exponent}", with_point(mantissa))
    }
}

/// Ol cuts a float off after nine digits.
fn nine_digits(float: f64) -> String {
    if float != 0.0 && !(1e-8..=1e9).contains(&float) {
        let exponent = (float.log2() / 10f64.log2()).floor();
        let mantissa = (float * 10f64.powf(-exponent)).clamp(1e-8, 1e9);
        return format!("{}e{exponent}", nine_digits(mantissa));
    }
    let whole_digits = (0..10).find(|&power| 10f64.powi(power) >= float.floor()).unwrap_or(9);
    positional(&Real::Float(float).to_ratio(), 10, 9 - whole_digits as usize, Some(1_000_000_000))
}

/// At most `places` digits after the point, ending where no more than `1 / precision` is left.
fn positional(number: &BigRational, radix: u32, places: usize, precision: Option<u32>) -> String {
    let (whole, mut left) = number.numer().div_rem(number.denom());
    let negligible = precision.map_or(BigInt::ZERO, |precision| number.denom() / precision);
    let mut text = whole.to_str_radix(radix) + ".";
    for place in 0..places {
        if place > 0 && left <= negligible {
            break;
        }
        let (digit, rest) = (left * radix).div_rem(number.denom());
        text += &digit.to_str_radix(radix);
        left = rest;
    }
    text
}
