//! Arithmetic, comparison and conversion of numbers.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::Zero;

use crate::scheme::evaluator::library::{Primitive, fixed, ranged, variadic};
use crate::scheme::evaluator::number::{self, Number, Real, Rounding};
use crate::scheme::evaluator::runtime::Runtime;
use crate::scheme::evaluator::signal::{Outcome, Signal, error, wrong_type};
use crate::scheme::evaluator::value::Value;

pub const TABLE: &[Primitive] = &[
    variadic("+", 0, sum),
    variadic("-", 1, difference),
    variadic("*", 0, product),
    variadic("/", 1, ratio),
    fixed("1+ add1", 1, |rt, a| sum(rt, &[a[0], Value::small(1)])),
    fixed("1- -1+ sub1", 1, |rt, a| difference(rt, &[a[0], Value::small(1)])),
    fixed("square", 1, |rt, a| product(rt, &[a[0], a[0]])),
    variadic("=", 1, equal),
    variadic("<", 1, |rt, a| ordered(rt, a, Ordering::is_lt)),
    variadic(">", 1, |rt, a| ordered(rt, a, Ordering::is_gt)),
    variadic("<=", 1, |rt, a| ordered(rt, a, Ordering::is_le)),
    variadic(">=", 1, |rt, a| ordered(rt, a, Ordering::is_ge)),
    variadic("max", 1, |rt, a| extreme(rt, a, Ordering::Greater)),
    variadic("min", 1, |rt, a| extreme(rt, a, Ordering::Less)),
    fixed("number? complex?", 1, |rt, a| Ok(rt.is_number(a[0]).into())),
    fixed("real?", 1, |rt, a| is_real(rt, a[0], |_| true)),
    fixed("rational?", 1, |rt, a| is_real(rt, a[0], Real::is_finite)),
    fixed("integer?", 1, |rt, a| is_real(rt, a[0], Real::is_integer)),
    fixed("exact-integer?", 1, |rt, a| is_real(rt, a[0], |real| real.is_exact() && real.is_integer())),
    fixed("exact-rational?", 1, |rt, a| is_real(rt, a[0], Real::is_exact)),
    fixed("exact?", 1, |rt, a| Ok(rt.number(a[0])?.is_exact().into())),
    fixed("inexact?", 1, |rt, a| Ok((!rt.number(a[0])?.is_exact()).into())),
    fixed("finite?", 1, |rt, a| has_part(rt, a[0], |part| !part.is_finite()).map(|has| (!has).into())),
    fixed("infinite? inf?", 1, |rt, a| has_part(rt, a[0], f64::is_infinite).map(Value::from)),
    fixed("nan?", 1, |rt, a| has_part(rt, a[0], f64::is_nan).map(Value::from)),
    fixed("zero?", 1, |rt, a| Ok(rt.number(a[0])?.is_zero().into())),
    fixed("positive?", 1, |rt, a| ordered(rt, &[a[0], Value::ZERO], Ordering::is_gt)),
    fixed("negative?", 1, |rt, a| ordered(rt, &[a[0], Value::ZERO], Ordering::is_lt)),
    fixed("even?", 1, |rt, a| is_even(rt, a[0]).map(Value::from)),
    fixed("odd?", 1, |rt, a| is_even(rt, a[0]).map(|even| (!even).into())),
    fixed("abs", 1, abs),
    fixed("quotient", 2, |rt, a| integer_division(rt, a, Rounding::Truncate, 0)),
    fixed("remainder", 2, |rt, a| integer_division(rt, a, Rounding::Truncate, 1)),
    fixed("modulo", 2, |rt, a| integer_division(rt, a, Rounding::Floor, 1)),
    fixed("truncate-quotient", 2, |rt, a| Ok(division(rt, a, Rounding::Truncate)?[0])),
    fixed("truncate-remainder", 2, |rt, a| Ok(division(rt, a, Rounding::Truncate)?[1])),
    fixed("floor-quotient", 2, |rt, a| Ok(division(rt, a, Rounding::Floor)?[0])),
    fixed("floor-remainder", 2, |rt, a| Ok(division(rt, a, Rounding::Floor)?[1])),
    fixed("truncate/", 2, |rt, a| division(rt, a, Rounding::Truncate).map(|both| rt.heap.values(&both))),
    fixed("floor/", 2, |rt, a| division(rt, a, Rounding::Floor).map(|both| rt.heap.values(&both))),
    variadic("gcd", 0, greatest_divisor),
    variadic("lcm", 0, least_multiple),
    fixed("numerator", 1, |rt, a| fraction_part(rt, a[0], |(above, _)| above)),
    fixed("denominator", 1, |rt, a| fraction_part(rt, a[0], |(_, below)| below)),
    fixed("floor", 1, |rt, a| rt.make_number(rt.real(a[0])?.round(Rounding::Floor))),
    fixed("ceiling", 1, |rt, a| rt.make_number(rt.real(a[0])?.round(Rounding::Ceiling))),
    fixed("truncate", 1, |rt, a| rt.make_number(rt.real(a[0])?.round(Rounding::Truncate))),
    fixed("round", 1, |rt, a| rt.make_number(rt.real(a[0])?.round(Rounding::Nearest))),
    fixed("inexact exact->inexact", 1, |rt, a| rt.make_number(rt.number(a[0])?.to_inexact())),
    fixed("exact inexact->exact", 1, |rt, a| {
        rt.make_number(rt.number(a[0])?.to_exact().ok_or_else(|| wrong_type("a finite number", a[0]))?)
    }),
    ranged("number->string", 1, 2, |rt, a| {
        let number = rt.number(a[0])?;
        rt.spend(number.cost_to_print())?;
        rt.make_string(&number.to_text(radix(a)?, rt.dialect))
    }),
    ranged("string->number", 1, 2, |rt, a| {
        let text = rt.text(a[0])?;
        rt.spend(text.len().saturating_pow(2) / 256)?;
        number::parse(&text, radix(a)?, rt.dialect).map_or(Ok(Value::FALSE), |number| {
            rt.spend(number.cost_to_print())?;
            rt.make_number(number)
        })
    }),
];

fn radix(arguments: &[Value]) -> Outcome<u32> {
    let Some(&radix) = arguments.get(1) else { return Ok(10) };
    let valid = radix.as_fixnum().filter(|radix| (2..=36).contains(radix));
    valid.map(|radix| radix as u32).ok_or_else(|| wrong_type("a radix from 2 to 36", radix))
}

pub fn division_by_zero() -> Box<Signal> {
    error("numerical-overflow", "division by zero")
}

/// Counts the work of multiplying or dividing numbers of these sizes.
pub fn spend_product(rt: &Runtime, a: u64, b: u64) -> Outcome<()> {
    Ok(rt.budget.spend(a.saturating_mul(b) / 16)?)
}

/// Folds in fixnums and floats for as long as that succeeds, and then through the whole tower.
#[inline]
fn fold(
    rt: &mut Runtime,
    mut total: Value,
    mut others: &[Value],
    small: impl Fn(i64, i64) -> Option<i64>,
    float: impl Fn(f64, f64) -> f64,
    general: fn(&Runtime, &Number, &Number) -> Outcome<Number>,
) -> Outcome {
    while let [next, rest @ ..] = others {
        let exact = || Value::fixnum(small(total.as_fixnum()?, next.as_fixnum()?)?);
        let inexact = || rt.heap.floats(total, *next).map(|(a, b)| rt.heap.float(float(a, b)));
        let Some(result) = exact().or_else(inexact) else { break };
        (total, others) = (result, rest);
    }
    if others.is_empty() && rt.is_number(total) {
        return Ok(total);
    }
    let result =
        others.iter().try_fold(rt.number(total)?, |total, &next| general(rt, &total, &rt.number(next)?))?;
    rt.make_number(result)
}

/// Adding ratios multiplies.
fn spend_sum(rt: &Runtime, a: &Number, b: &Number) -> Outcome<()> {
    let longest = a.words().max(b.words());
    if a.re.is_integer() && b.re.is_integer() { Ok(()) } else { spend_product(rt, longest, longest) }
}

pub fn sum(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let (&first, others) = a.split_first().unwrap_or((&Value::ZERO, &[]));
    fold(rt, first, others, i64::checked_add, |a, b| a + b, |rt, a, b| spend_sum(rt, a, b).map(|()| a.add(b)))
}

pub fn difference(rt: &mut Runtime, a: &[Value]) -> Outcome {
    match a {
        [only] => rt.make_number(rt.number(*only)?.negate()),
        _ => fold(
            rt,
            a[0],
            &a[1..],
            i64::checked_sub,
            |a, b| a - b,
            |rt, a, b| spend_sum(rt, a, b).map(|()| a.subtract(b)),
        ),
    }
}

pub fn product(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let (first, others) = a.split_first().map_or((Value::small(1), a), |(first, others)| (*first, others));
    fold(
        rt,
        first,
        others,
        i64::checked_mul,
        |a, b| a * b,
        |rt, a, b| spend_product(rt, a.words(), b.words()).map(|()| a.multiply(b)),
    )
}

fn ratio(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let (first, others) = if a.len() == 1 { (Value::small(1), a) } else { (a[0], &a[1..]) };
    let whole = |a: i64, b: i64| (a.checked_rem(b)? == 0).then(|| a / b);
    if others.contains(&Value::ZERO) {
        return Err(division_by_zero());
    }
    fold(
        rt,
        first,
        others,
        whole,
        |a, b| a / b,
        |rt, a, b| {
            let longest = a.words().max(b.words());
            spend_product(rt, longest * 8, longest)?;
            a.divide(b).ok_or_else(division_by_zero)
        },
    )
}

pub fn abs(rt: &mut Runtime, a: &[Value]) -> Outcome {
    match a[0].as_fixnum().and_then(|integer| Value::fixnum(integer.abs())) {
        Some(small) => Ok(small),
        None => rt.make_number(rt.real(a[0])?.abs()),
    }
}

pub fn equal(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let numbers = a.iter().map(|&value| rt.number(value)).collect::<Outcome<smallvec::SmallVec<[_; 2]>>>()?;
    let same = |a: &Real, b: &Real| a.compare(b) == Some(Ordering::Equal);
    Ok(numbers.windows(2).all(|pair| same(&pair[0].re, &pair[1].re) && same(&pair[0].im, &pair[1].im)).into())
}

#[inline]
fn compare(rt: &Runtime, a: Value, b: Value) -> Outcome<Option<Ordering>> {
    match a.doubled(b) {
        Some((a, b)) => Ok(Some(a.cmp(&b))),
        None => Ok(rt.real(a)?.compare(&rt.real(b)?)),
    }
}

pub fn ordered(rt: &Runtime, a: &[Value], holds: fn(Ordering) -> bool) -> Outcome {
    let mut all = true;
    for pair in a.windows(2) {
        all &= compare(rt, pair[0], pair[1])?.is_some_and(holds);
    }
    Ok(all.into())
}

pub fn extreme(rt: &mut Runtime, a: &[Value], wanted: Ordering) -> Outcome {
    let (mut best, mut is_exact) = (a[0], true);
    for &next in a {
        is_exact &= rt.heap.as_float(next).is_none();
        if compare(rt, next, best)? == Some(wanted) || rt.heap.as_float(next).is_some_and(f64::is_nan) {
            best = next;
        }
    }
    if is_exact { Ok(best) } else { rt.make_number(rt.real(best)?.to_inexact()) }
}

fn is_real(rt: &Runtime, value: Value, test: fn(&Real) -> bool) -> Outcome {
    Ok((rt.is_number(value) && rt.number(value).map(|number| number.is_real() && test(&number.re))?).into())
}

fn has_part(rt: &Runtime, value: Value, test: fn(f64) -> bool) -> Outcome<bool> {
    let Number { re, im } = rt.number(value)?;
    Ok([re, im].iter().any(|part| !part.is_exact() && test(part.to_float())))
}

fn integer(rt: &Runtime, value: Value) -> Outcome<BigInt> {
    rt.real(value)?.to_integer().ok_or_else(|| wrong_type("an integer", value))
}

pub fn is_even(rt: &Runtime, value: Value) -> Outcome<bool> {
    value.as_fixnum().map_or_else(|| integer(rt, value).map(|big| big.is_even()), |small| Ok(small % 2 == 0))
}

/// The quotient and the remainder.
fn division(rt: &mut Runtime, a: &[Value], rounding: Rounding) -> Outcome<[Value; 2]> {
    let (dividend, divisor) = (rt.real(a[0])?, rt.real(a[1])?);
    spend_product(rt, dividend.words(), divisor.words())?;
    let [quotient, rest] = dividend.divide_rounding(&divisor, rounding).ok_or_else(division_by_zero)?;
    Ok([rt.make_number(quotient)?, rt.make_number(rest)?])
}

pub fn integer_division(rt: &mut Runtime, a: &[Value], rounding: Rounding, part: usize) -> Outcome {
    for &operand in a.iter().filter(|operand| !operand.is_fixnum()) {
        if !rt.real(operand)?.is_integer() {
            return Err(wrong_type("an integer", operand));
        }
    }
    Ok(division(rt, a, rounding)?[part])
}

/// Euclid's method, which unlike the binary one is quick when the sizes differ.
fn gcd(mut a: BigInt, mut b: BigInt) -> BigInt {
    while a.bits().abs_diff(b.bits()) > 64 && !b.is_zero() {
        (a, b) = (b.clone(), a % b);
    }
    a.gcd(&b)
}

fn lcm(a: BigInt, b: BigInt) -> BigInt {
    if a.is_zero() { a } else { (&a / gcd(a.clone(), b.clone()) * b).into_parts().1.into() }
}

pub fn greatest_divisor(rt: &mut Runtime, a: &[Value]) -> Outcome {
    common(rt, a, 0, gcd)
}

pub fn least_multiple(rt: &mut Runtime, a: &[Value]) -> Outcome {
    common(rt, a, 1, lcm)
}

fn common(rt: &mut Runtime, a: &[Value], identity: i64, combine: fn(BigInt, BigInt) -> BigInt) -> Outcome {
    let mut result = BigInt::from(identity);
    for &value in a {
        let next = integer(rt, value)?;
        spend_product(rt, result.bits(), next.bits() / 64 + 1)?;
        result = combine(result, next);
    }
    rt.make_number(Real::from(result).exact_if(a.iter().all(|&value| rt.heap.as_float(value).is_none())))
}

fn fraction_part(rt: &mut Runtime, value: Value, part: fn((BigInt, BigInt)) -> BigInt) -> Outcome {
    let real = Some(rt.real(value)?)
        .filter(Real::is_finite)
        .ok_or_else(|| wrong_type("a rational number", value))?;
    rt.make_number(Real::from(part(real.to_ratio().into_raw())).exact_if(real.is_exact()))
}
