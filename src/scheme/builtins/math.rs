//! Powers, roots, logarithms, trigonometry, complex numbers and bits.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Signed;

use super::numbers::{division_by_zero, spend_product};
use crate::scheme::evaluator::library::{Primitive, fixed, ranged, variadic};
use crate::scheme::evaluator::number::{Number, Real};
use crate::scheme::evaluator::runtime::Runtime;
use crate::scheme::evaluator::signal::{Outcome, out_of_memory, wrong_type};
use crate::scheme::evaluator::value::Value;

pub const TABLE: &[Primitive] = &[
    fixed("expt", 2, expt),
    fixed("sqrt", 1, |rt, a| rt.make_number(sqrt(&costly(rt, a[0])?))),
    fixed("exact-integer-sqrt", 1, |rt, a| {
        let integer =
            Some(costly(rt, a[0]).and(rt.exact_integer(a[0]))?).filter(|integer| !integer.is_negative());
        let integer = integer.ok_or_else(|| wrong_type("an integer of zero or more", a[0]))?;
        let root = integer.sqrt();
        let both = [rt.make_number(root.clone())?, rt.make_number(integer - &root * &root)?];
        Ok(rt.heap.values(&both))
    }),
    fixed("modulo-expt", 3, |rt, a| {
        let (base, power, modulus) =
            (rt.exact_integer(a[0])?, rt.exact_integer(a[1])?, rt.exact_integer(a[2])?);
        if power.is_negative() || !modulus.is_positive() {
            return Err(wrong_type("a power of zero or more and a positive modulus", rt.heap.list(&a[1..])));
        }
        spend_product(rt, power.bits() + 128, (modulus.bits() / 64 + 1).saturating_pow(2))?;
        rt.make_number(base.modpow(&power, &modulus))
    }),
    fixed("exp", 1, |rt, a| elementary(rt, a[0], (0, 1), f64::exp, exp)),
    ranged("log", 1, 2, |rt, a| match a.get(1) {
        Some(&base) => rt.make_number(quotient(&log(&rt.number(a[0])?), &log(&rt.number(base)?))),
        None => rt.make_number(log(&rt.number(a[0])?)),
    }),
    fixed("log10", 1, |rt, a| rt.make_number(rt.real(a[0])?.to_float().log10())),
    fixed("sin", 1, |rt, a| elementary(rt, a[0], (0, 0), f64::sin, sin)),
    fixed("cos", 1, |rt, a| elementary(rt, a[0], (0, 1), f64::cos, cos)),
    fixed("tan", 1, |rt, a| elementary(rt, a[0], (0, 0), f64::tan, |z| quotient(&sin(z), &cos(z)))),
    fixed("asin", 1, |rt, a| elementary(rt, a[0], (0, 0), f64::asin, asin)),
    fixed("acos", 1, |rt, a| {
        elementary(rt, a[0], (1, 0), f64::acos, |z| {
            Number::from(std::f64::consts::FRAC_PI_2).subtract(&asin(z))
        })
    }),
    ranged("atan", 1, 2, |rt, a| match a.get(1) {
        Some(&x) => rt.make_number(rt.real(a[0])?.to_float().atan2(rt.real(x)?.to_float())),
        None => elementary(rt, a[0], (0, 0), f64::atan, atan),
    }),
    fixed("sinh", 1, |rt, a| rt.make_number(rt.real(a[0])?.to_float().sinh())),
    fixed("cosh", 1, |rt, a| rt.make_number(rt.real(a[0])?.to_float().cosh())),
    fixed("tanh", 1, |rt, a| rt.make_number(rt.real(a[0])?.to_float().tanh())),
    fixed("make-rectangular", 2, |rt, a| rt.make_number(Number { re: rt.real(a[0])?, im: rt.real(a[1])? })),
    fixed("make-polar", 2, |rt, a| rt.make_number(Number::polar(rt.real(a[0])?, &rt.real(a[1])?))),
    fixed("real-part", 1, |rt, a| rt.make_number(rt.number(a[0])?.re)),
    fixed("imag-part", 1, |rt, a| rt.make_number(rt.number(a[0])?.im)),
    fixed("magnitude", 1, |rt, a| rt.make_number(magnitude(&costly(rt, a[0])?))),
    fixed("angle", 1, |rt, a| rt.make_number(angle(&rt.number(a[0])?))),
    variadic("logand bitwise-and", 0, |rt, a| bitwise(rt, a, -1, |a, b| a & b, |a, b| a & b)),
    variadic("logior bitwise-ior bitwise-or", 0, |rt, a| bitwise(rt, a, 0, |a, b| a | b, |a, b| a | b)),
    variadic("logxor bitwise-xor", 0, |rt, a| bitwise(rt, a, 0, |a, b| a ^ b, |a, b| a ^ b)),
    fixed("lognot bitwise-not", 1, |rt, a| rt.make_number(!rt.exact_integer(a[0])?)),
    fixed("ash arithmetic-shift", 2, |rt, a| {
        shift(rt, a[0], a[1].as_fixnum().ok_or_else(|| wrong_type("a small integer", a[1]))?)
    }),
    fixed("logcount bit-count", 1, |rt, a| {
        Ok(Value::small(unsigned(rt, a[0])?.magnitude().count_ones() as usize))
    }),
    fixed("integer-length", 1, |rt, a| Ok(Value::small(unsigned(rt, a[0])?.bits() as usize))),
];

/// A number that is about to be worked on in quadratic time.
fn costly(rt: &Runtime, value: Value) -> Outcome<Number> {
    let number = rt.number(value)?;
    spend_product(rt, number.words(), number.words() * 8)?;
    Ok(number)
}

/// The integer, or its complement if it is negative.
fn unsigned(rt: &Runtime, value: Value) -> Outcome<BigInt> {
    rt.exact_integer(value).map(|integer| if integer.is_negative() { !integer } else { integer })
}

fn bitwise(
    rt: &mut Runtime,
    a: &[Value],
    identity: i64,
    small: fn(i64, i64) -> i64,
    big: fn(BigInt, BigInt) -> BigInt,
) -> Outcome {
    match a
        .iter()
        .try_fold(identity, |result, next| Some(small(result, next.as_fixnum()?)))
        .and_then(Value::fixnum)
    {
        Some(result) => Ok(result),
        None => {
            let result = a
                .iter()
                .try_fold(identity.into(), |all, &next| rt.exact_integer(next).map(|next| big(all, next)));
            rt.make_number(result?)
        }
    }
}

/// Leftward for a positive count.
pub fn shift(rt: &mut Runtime, value: Value, count: i64) -> Outcome {
    match (value.as_fixnum(), count) {
        (Some(small), ..=0) => rt.make_number(small >> count.unsigned_abs().min(63)),
        (Some(small), ..62) if small.unsigned_abs() < 1 << (62 - count) => rt.make_number(small << count),
        (_, ..=0) => rt.make_number(rt.exact_integer(value)? >> count.unsigned_abs()),
        _ => {
            rt.reserve::<u8>(count as usize / 8)?;
            rt.make_number(rt.exact_integer(value)? << count)
        }
    }
}

pub fn expt(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let (base, power) = (rt.number(a[0])?, rt.number(a[1])?);
    let (x, y) = (base.re.to_float(), power.re.to_float());
    let are_real = base.is_real() && power.is_real();
    rt.budget.spend(if are_real { 8 } else { 32 })?;
    let result = match a[1].as_fixnum() {
        Some(0) => 1.into(),
        Some(power) if base.is_exact() || !base.is_real() || power > 0 => integer_power(rt, base, power)?,
        None if are_real && base.is_exact() && matches!(power.re, Real::Big(_)) => {
            let parity = if super::numbers::is_even(rt, a[1])? { 2 } else { 1 };
            let is_unit = matches!(base.re, Real::Small(-1..=1));
            integer_power(rt, base, if is_unit { parity * y.signum() as i64 } else { i64::MAX })?
        }
        _ if are_real && (x >= 0.0 || x.is_nan() || power.re.is_integer()) => x.powf(y).into(),
        _ if base.is_zero() => base,
        _ => exp(&power.multiply(&log(&base))),
    };
    rt.make_number(result)
}

fn integer_power(rt: &Runtime, mut base: Number, power: i64) -> Outcome<Number> {
    let (mut result, mut left) = (Number::from(1), power.unsigned_abs());
    if base.is_exact() {
        let bits = |real: &Real| {
            Some(real.to_ratio()).map_or(0, |ratio| ratio.numer().bits().max(ratio.denom().bits()))
        };
        let growth = bits(&base.norm()).saturating_sub(1);
        let words = growth.checked_mul(left).ok_or_else(out_of_memory)? / 128;
        rt.reserve::<u64>(words as usize)?;
        spend_product(rt, words, words / 16 + 32)?;
        if let (true, Real::Ratio(ratio), Ok(power)) = (base.is_real(), &base.re, i32::try_from(power)) {
            return Ok(Real::from(BigRational::pow(ratio, power)).into());
        }
    }
    while left > 0 {
        if left % 2 == 1 {
            result = result.multiply(&base);
        }
        left /= 2;
        if left > 0 {
            base = base.multiply(&base);
        }
    }
    if power < 0 { Number::from(1).divide(&result).ok_or_else(division_by_zero) } else { Ok(result) }
}

fn rectangular(re: f64, im: f64) -> Number {
    Number { re: Real::Float(re), im: Real::Float(im) }
}

fn parts(z: &Number) -> (f64, f64) {
    (z.re.to_float(), z.im.to_float())
}

/// For inexact operands, which may be zero.
fn quotient(a: &Number, b: &Number) -> Number {
    a.divide(&b.to_inexact()).unwrap_or(f64::NAN.into())
}

/// A function that is exact at one point, and complex where the real one has no value.
fn elementary(
    rt: &mut Runtime,
    argument: Value,
    (at, exactly): (usize, usize),
    real: fn(f64) -> f64,
    complex: fn(&Number) -> Number,
) -> Outcome {
    if argument == Value::small(at) {
        return Ok(Value::small(exactly));
    }
    let z = rt.number(argument)?;
    let x = z.re.to_float();
    let result = Some(real(x)).filter(|result| z.is_real() && !(result.is_nan() && x.is_finite()));
    rt.make_number(result.map_or_else(|| complex(&z.to_inexact()), Number::from))
}

fn magnitude(z: &Number) -> Real {
    match parts(z) {
        _ if z.is_real() => z.re.abs(),
        _ if z.is_exact() => sqrt(&z.norm().into()).re,
        (x, y) => Real::Float(x.hypot(y)),
    }
}

fn angle(z: &Number) -> Real {
    let (x, y) = parts(z);
    if z.is_real() && z.is_exact() && x >= 0.0 { Real::ZERO } else { Real::Float(y.atan2(x)) }
}

fn sqrt(z: &Number) -> Number {
    if !z.is_real() {
        let (x, y) = parts(z);
        let larger = ((x.hypot(y) + x.abs()) / 2.0).sqrt();
        let smaller = if larger == 0.0 { 0.0 } else { y.abs() / (2.0 * larger) };
        let (re, im) = if x >= 0.0 { (larger, smaller) } else { (smaller, larger) };
        return rectangular(re, if y < 0.0 { -im } else { im });
    }
    let size = z.re.abs();
    let root = size.is_exact().then(|| size.exact_sqrt()).flatten().unwrap_or_else(|| match &size {
        Real::Big(integer) if integer.bits() > 1000 => Real::from(integer.sqrt()).to_inexact(),
        _ => Real::Float(size.to_float().sqrt()),
    });
    if z.re.sign() == Some(Ordering::Less) { Number { re: Real::ZERO, im: root } } else { root.into() }
}

fn exp(z: &Number) -> Number {
    Number::polar(Real::Float(z.re.to_float().exp()), &z.im)
}

fn log(z: &Number) -> Number {
    let re = match magnitude(z) {
        Real::Big(integer) if integer.bits() > 1000 => {
            let excess = integer.bits() - 64;
            Real::from(integer >> excess).to_float().ln() + excess as f64 * std::f64::consts::LN_2
        }
        size => size.to_float().ln(),
    };
    if z.is_real() && z.re.sign() != Some(Ordering::Less) {
        re.into()
    } else {
        rectangular(re, angle(z).to_float())
    }
}

fn sin(z: &Number) -> Number {
    let (x, y) = parts(z);
    rectangular(x.sin() * y.cosh(), x.cos() * y.sinh())
}

fn cos(z: &Number) -> Number {
    let (x, y) = parts(z);
    rectangular(x.cos() * y.cosh(), -x.sin() * y.sinh())
}

const I: Number = Number { re: Real::ZERO, im: Real::ONE };

fn asin(z: &Number) -> Number {
    let root = sqrt(&Number::from(1).subtract(&z.multiply(z)));
    I.negate().multiply(&log(&I.multiply(z).add(&root)))
}

fn atan(z: &Number) -> Number {
    let (one, turned) = (Number::from(1), I.multiply(z));
    quotient(&log(&one.add(&turned)).subtract(&log(&one.subtract(&turned))), &I.add(&I))
}
