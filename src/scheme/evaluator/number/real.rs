//! Real numbers: integers of any size, ratios and floats.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

/// An exact number always has the simplest form that holds it.
#[derive(Clone, Debug, PartialEq)]
pub enum Real {
    Small(i64),
    Big(BigInt),
    Ratio(Box<BigRational>),
    Float(f64),
}

#[derive(Clone, Copy)]
pub enum Rounding {
    Floor,
    Ceiling,
    Truncate,
    /// Ties go to the even neighbour.
    Nearest,
}

impl From<BigInt> for Real {
    fn from(integer: BigInt) -> Real {
        integer.to_i64().map_or(Real::Big(integer), Real::Small)
    }
}

impl From<BigRational> for Real {
    fn from(ratio: BigRational) -> Real {
        if ratio.is_integer() { ratio.into_raw().0.into() } else { Real::Ratio(Box::new(ratio)) }
    }
}

macro_rules! operation {
    ($name:ident, $checked:ident, $operator:tt) => {
        pub fn $name(&self, other: &Real) -> Real {
            match (self, other) {
                (Real::Small(a), Real::Small(b)) => {
                    a.$checked(*b).map_or_else(|| Real::Big(BigInt::from(*a) $operator b), Real::Small)
                }
                (Real::Float(_), _) | (_, Real::Float(_)) => Real::Float(self.to_float() $operator other.to_float()),
                (Real::Big(a), Real::Big(b)) => (a $operator b).into(),
                (Real::Big(a), Real::Small(b)) => (a $operator b).into(),
                (Real::Small(a), Real::Big(b)) => (a $operator b).into(),
                _ => (self.to_ratio() $operator other.to_ratio()).into(),
            }
        }
    };
}

impl Real {
    pub const ZERO: Real = Real::Small(0);
    pub const ONE: Real = Real::Small(1);

    operation!(add, checked_add, +);
    operation!(subtract, checked_sub, -);
    operation!(multiply, checked_mul, *);

    /// `None` for a division by an exact zero.
    pub fn divide(&self, other: &Real) -> Option<Real> {
        Some(match (self, other) {
            (_, Real::Small(0)) => return None,
            (Real::Small(a), Real::Small(b)) if a.checked_rem(*b) == Some(0) => Real::Small(a / b),
            (Real::Float(_), _) | (_, Real::Float(_)) => Real::Float(self.to_float() / other.to_float()),
            _ => (self.to_ratio() / other.to_ratio()).into(),
        })
    }

    pub fn negate(&self) -> Real {
        if let Real::Float(float) = self { Real::Float(-float) } else { Real::ZERO.subtract(self) }
    }

    pub fn abs(&self) -> Real {
        match self {
            Real::Float(float) => Real::Float(float.abs()),
            _ if self.sign() == Some(Ordering::Less) => self.negate(),
            _ => self.clone(),
        }
    }

    pub fn is_exact(&self) -> bool {
        !matches!(self, Real::Float(_))
    }

    pub fn is_finite(&self) -> bool {
        self.is_exact() || self.to_float().is_finite()
    }

    pub fn is_integer(&self) -> bool {
        match self {
            Real::Float(float) => float.fract() == 0.0,
            _ => !matches!(self, Real::Ratio(_)),
        }
    }

    /// About how many machine words it takes. A ratio counts for more, since it is slow to reduce.
    pub fn words(&self) -> u64 {
        match self {
            Real::Big(integer) => 1 + integer.bits() / 64,
            Real::Ratio(ratio) => 8 + (ratio.numer().bits() + ratio.denom().bits()) / 8,
            _ => 1,
        }
    }

    pub fn to_float(&self) -> f64 {
        match self {
            Real::Small(integer) => *integer as f64,
            Real::Big(integer) => integer.to_f64().unwrap_or(f64::NAN),
            Real::Ratio(ratio) => ratio.to_f64().unwrap_or(f64::NAN),
            Real::Float(float) => *float,
        }
    }

    /// Infinities and NaN, which callers rule out, give zero.
    pub fn to_ratio(&self) -> BigRational {
        match self {
            Real::Small(integer) => BigInt::from(*integer).into(),
            Real::Big(integer) => integer.clone().into(),
            Real::Ratio(ratio) => (**ratio).clone(),
            Real::Float(float) => BigRational::from_float(*float).unwrap_or_default(),
        }
    }

    pub fn to_integer(&self) -> Option<BigInt> {
        self.is_integer().then(|| self.to_ratio().into_raw().0)
    }

    pub fn to_exact(&self) -> Option<Real> {
        match *self {
            Real::Float(float) if float.fract() == 0.0 && float.abs() < 1e18 => {
                Some(Real::Small(float as i64))
            }
            Real::Float(float) => BigRational::from_float(float).map(Real::from),
            _ => Some(self.clone()),
        }
    }

    pub fn to_inexact(&self) -> Real {
        Real::Float(self.to_float())
    }

    /// The number, made inexact unless `exact`.
    pub fn exact_if(self, exact: bool) -> Real {
        if exact { self } else { self.to_inexact() }
    }

    pub fn sign(&self) -> Option<Ordering> {
        match self {
            Real::Small(integer) => Some(integer.cmp(&0)),
            Real::Big(integer) => {
                Some(if integer.is_negative() { Ordering::Less } else { Ordering::Greater })
            }
            Real::Ratio(ratio) => Some(if ratio.is_negative() { Ordering::Less } else { Ordering::Greater }),
            Real::Float(float) => float.partial_cmp(&0.0),
        }
    }

    /// Compares the true values, so that the order is transitive across exactness.
    pub fn compare(&self, other: &Real) -> Option<Ordering> {
        match (self, other) {
            (Real::Small(a), Real::Small(b)) => Some(a.cmp(b)),
            (Real::Big(a), Real::Big(b)) => Some(a.cmp(b)),
            (Real::Big(_), Real::Small(_)) => self.sign(),
            (Real::Float(a), Real::Float(b)) => a.partial_cmp(b),
            (Real::Float(a), Real::Small(b)) if b.unsigned_abs() < 1 << 53 => a.partial_cmp(&(*b as f64)),
            (Real::Float(a), _) if !a.is_finite() => a.partial_cmp(&0.0),
            (_, Real::Float(_)) | (Real::Small(_), Real::Big(_)) => {
                other.compare(self).map(Ordering::reverse)
            }
            _ => {
                let (a, b) = (self.to_ratio(), other.to_ratio());
                Some((a.numer() * b.denom()).cmp(&(b.numer() * a.denom())))
            }
        }
    }

    /// As `eqv?`.
    pub fn is_same(&self, other: &Real) -> bool {
        match (self, other) {
            (Real::Float(a), Real::Float(b)) => a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan()),
            (Real::Ratio(a), Real::Ratio(b)) => a.numer() == b.numer() && a.denom() == b.denom(),
            _ => self == other,
        }
    }

    pub fn round(&self, rounding: Rounding) -> Real {
        match (self, rounding) {
            (Real::Float(float), Rounding::Floor) => Real::Float(float.floor()),
            (Real::Float(float), Rounding::Ceiling) => Real::Float(float.ceil()),
            (Real::Float(float), Rounding::Truncate) => Real::Float(float.trunc()),
            (Real::Float(float), Rounding::Nearest) => Real::Float(float.round_ties_even()),
            (Real::Ratio(ratio), Rounding::Floor) => ratio.floor().into(),
            (Real::Ratio(ratio), Rounding::Ceiling) => ratio.ceil().into(),
            (Real::Ratio(ratio), Rounding::Truncate) => ratio.trunc().into(),
            (Real::Ratio(ratio), Rounding::Nearest) if *ratio.denom() == BigInt::from(2) => {
                let below = ratio.floor().to_integer();
                (if below.is_even() { below } else { below + 1 }).into()
            }
            (Real::Ratio(ratio), Rounding::Nearest) => ratio.round().into(),
            _ => self.clone(),
        }
    }

    /// The quotient, rounded so, and what remains. `None` for a division by zero.
    pub fn divide_rounding(&self, other: &Real, rounding: Rounding) -> Option<[Real; 2]> {
        if other.sign() == Some(Ordering::Equal) {
            return None;
        }
        if let (&Real::Small(a), &Real::Small(b), Rounding::Floor | Rounding::Truncate) =
            (self, other, rounding)
            && a != i64::MIN
        {
            let (quotient, rest) =
                if let Rounding::Floor = rounding { a.div_mod_floor(&b) } else { a.div_rem(&b) };
            return Some([quotient, rest].map(Real::Small));
        }
        let (quotient, rest) = match (self.to_integer(), other.to_integer(), rounding) {
            (Some(a), Some(b), Rounding::Floor) => a.div_mod_floor(&b),
            (Some(a), Some(b), Rounding::Truncate) => a.div_rem(&b),
            _ => {
                let quotient = self.divide(other)?.round(rounding);
                return Some([quotient.clone(), self.subtract(&quotient.multiply(other))]);
            }
        };
        Some([quotient, rest].map(|part| Real::from(part).exact_if(self.is_exact() && other.is_exact())))
    }

    /// The root of an exact number that is not negative, if it is exact too.
    pub fn exact_sqrt(&self) -> Option<Real> {
        let root = |integer: BigInt| Some(integer.sqrt()).filter(|root| root * root == integer);
        let (numerator, denominator) = self.to_ratio().into_raw();
        Some(BigRational::new_raw(root(numerator)?, root(denominator)?).into())
    }
}
