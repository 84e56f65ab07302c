//! The numeric tower, and its numbers' way in and out of values.

mod read;
mod real;
mod write;

use std::cmp::Ordering;

use num_bigint::BigInt;

pub use self::read::parse;
pub use self::real::{Real, Rounding};
use super::object::Object;
use super::runtime::Runtime;
use super::signal::{Outcome, wrong_type};
use super::value::{Cell, Value};

/// A real number has an exact zero as its imaginary part.
#[derive(Clone, Debug)]
pub struct Number {
    pub re: Real,
    pub im: Real,
}

impl From<Real> for Number {
    fn from(re: Real) -> Number {
        Number { re, im: Real::ZERO }
    }
}

impl From<i64> for Number {
    fn from(integer: i64) -> Number {
        Real::Small(integer).into()
    }
}

impl From<f64> for Number {
    fn from(float: f64) -> Number {
        Real::Float(float).into()
    }
}

impl From<BigInt> for Number {
    fn from(integer: BigInt) -> Number {
        Real::from(integer).into()
    }
}

impl Number {
    pub fn polar(magnitude: Real, angle: &Real) -> Number {
        let (sine, cosine) = angle.to_float().sin_cos();
        match angle {
            Real::Small(0) => magnitude.into(),
            _ => Number {
                re: magnitude.multiply(&Real::Float(cosine)),
                im: magnitude.multiply(&Real::Float(sine)),
            },
        }
    }

    pub fn is_real(&self) -> bool {
        matches!(self.im, Real::Small(0))
    }

    pub fn is_exact(&self) -> bool {
        self.re.is_exact() && self.im.is_exact()
    }

    pub fn is_zero(&self) -> bool {
        [&self.re, &self.im].iter().all(|part| part.sign() == Some(Ordering::Equal))
    }

    pub fn is_same(&self, other: &Number) -> bool {
        self.re.is_same(&other.re) && self.im.is_same(&other.im)
    }

    pub fn words(&self) -> u64 {
        self.re.words() + self.im.words() - 1
    }

    pub fn cost_to_print(&self) -> usize {
        (self.words() as usize).saturating_pow(2) / 2 + if self.is_exact() { 0 } else { 400 }
    }

    pub fn to_inexact(&self) -> Number {
        Number { re: self.re.to_inexact(), im: self.im.clone().exact_if(self.is_real()) }
    }

    pub fn to_exact(&self) -> Option<Number> {
        Some(Number { re: self.re.to_exact()?, im: self.im.to_exact()? })
    }

    pub fn add(&self, other: &Number) -> Number {
        Number { re: self.re.add(&other.re), im: self.im.add(&other.im) }
    }

    pub fn subtract(&self, other: &Number) -> Number {
        Number { re: self.re.subtract(&other.re), im: self.im.subtract(&other.im) }
    }

    pub fn negate(&self) -> Number {
        Number { re: self.re.negate(), im: self.im.negate() }
    }

    pub fn multiply(&self, other: &Number) -> Number {
        if self.is_real() && other.is_real() {
            return self.re.multiply(&other.re).into();
        }
        Number {
            re: self.re.multiply(&other.re).subtract(&self.im.multiply(&other.im)),
            im: self.re.multiply(&other.im).add(&self.im.multiply(&other.re)),
        }
    }

    /// `None` for a division by an exact zero.
    pub fn divide(&self, other: &Number) -> Option<Number> {
        if other.is_real() {
            let im = if self.is_real() { Real::ZERO } else { self.im.divide(&other.re)? };
            return Some(Number { re: self.re.divide(&other.re)?, im });
        }
        let conjugate = Number { re: other.re.clone(), im: other.im.negate() };
        self.multiply(&conjugate).divide(&other.norm().into())
    }

    /// The square of the magnitude.
    pub fn norm(&self) -> Real {
        self.re.multiply(&self.re).add(&self.im.multiply(&self.im))
    }
}

impl Runtime {
    pub fn is_number(&self, value: Value) -> bool {
        value.is_fixnum()
            || value.is(Cell::Float)
            || matches!(self.heap.object(value), Some(Object::Number(_)))
    }

    pub fn number(&self, value: Value) -> Outcome<Number> {
        match (value.as_fixnum(), self.heap.as_float(value), self.heap.object(value)) {
            (Some(integer), ..) => Ok(integer.into()),
            (_, Some(float), _) => Ok(float.into()),
            (.., Some(Object::Number(number))) => {
                // Nearly any work on a ratio ends in reducing one.
                let (words, has_ratio) =
                    (number.words() as usize, !(number.re.is_integer() && number.im.is_integer()));
                let steps = if has_ratio { words.max(words.saturating_pow(2) / 16) } else { words };
                self.spend(steps).map(|()| (**number).clone())
            }
            _ => Err(wrong_type("a number", value)),
        }
    }

    pub fn real(&self, value: Value) -> Outcome<Real> {
        let number = self.number(value)?;
        if number.is_real() { Ok(number.re) } else { Err(wrong_type("a real number", value)) }
    }

    pub fn exact_integer(&self, value: Value) -> Outcome<BigInt> {
        match self.real(value)? {
            Real::Small(integer) => Ok(integer.into()),
            Real::Big(integer) => Ok(integer),
            _ => Err(wrong_type("an exact integer", value)),
        }
    }

    pub fn make_number(&mut self, number: impl Into<Number>) -> Outcome {
        let mut number: Number = number.into();
        match number.re {
            Real::Float(float) if number.is_real() => return Ok(self.heap.float(float)),
            Real::Small(integer) if number.is_real() => {
                if let Some(fixnum) = Value::fixnum(integer) {
                    return Ok(fixnum);
                }
            }
            _ if !number.is_exact() => number = number.to_inexact(),
            _ => {}
        }
        self.reserve::<u64>(number.words() as usize)?;
        Ok(self.heap.add(Object::Number(Box::new(number))))
    }
}
