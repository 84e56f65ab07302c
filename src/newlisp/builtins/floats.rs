//! Floating-point arithmetic and the elementary functions.

use super::prelude::*;

pub const TABLE: &[Builtin] = &[
    Pure.of(
        "add",
        |vm, args| if args.is_empty() { Ok(0.0.into()) } else { fold(vm, args, |a| a, |a, b| a + b) },
    ),
    Pure.of(
        "mul",
        |vm, args| if args.is_empty() { Ok(1.0.into()) } else { fold(vm, args, |a| a, |a, b| a * b) },
    ),
    Pure.of("sub", |vm, args| fold(vm, args, |a| -a, |a, b| a - b)),
    Pure.of("div", |vm, args| fold(vm, args, f64::recip, |a, b| a / b)),
    Pure.of("mod", |vm, args| fold(vm, args, f64::fract, |a, b| a % b)),
    Pure.of("pow", |vm, args| fold(vm, args, |a| a * a, f64::powf)),
    Pure.of("min", |vm, args| fold(vm, args, |a| a, |a, b| if b < a || b.is_nan() { b } else { a })),
    Pure.of("max", |vm, args| fold(vm, args, |a| a, |a, b| if b > a || b.is_nan() { b } else { a })),
    Pure.of("sqrt", |vm, args| unary(vm, args, f64::sqrt)),
    Pure.of("exp", |vm, args| unary(vm, args, f64::exp)),
    Pure.of("log", |vm, args| fold(vm, args, f64::ln, f64::log)),
    Pure.of("sin", |vm, args| unary(vm, args, f64::sin)),
    Pure.of("cos", |vm, args| unary(vm, args, f64::cos)),
    Pure.of("tan", |vm, args| unary(vm, args, f64::tan)),
    Pure.of("asin", |vm, args| unary(vm, args, f64::asin)),
    Pure.of("acos", |vm, args| unary(vm, args, f64::acos)),
    Pure.of("atan", |vm, args| unary(vm, args, f64::atan)),
    Pure.of("atan2", |vm, mut args| Ok(args.float(vm)?.atan2(args.float(vm)?).into())),
    Pure.of("sinh", |vm, args| unary(vm, args, f64::sinh)),
    Pure.of("cosh", |vm, args| unary(vm, args, f64::cosh)),
    Pure.of("tanh", |vm, args| unary(vm, args, f64::tanh)),
    Pure.of("asinh", |vm, args| unary(vm, args, libm::asinh)),
    Pure.of("acosh", |vm, args| unary(vm, args, libm::acosh)),
    Pure.of("atanh", |vm, args| unary(vm, args, libm::atanh)),
    Pure.of("erf", |vm, args| unary(vm, args, libm::erf)),
    Pure.of("floor", |vm, args| unary(vm, args, f64::floor)),
    Pure.of("ceil", |vm, args| unary(vm, args, f64::ceil)),
    Pure.of("round", round),
    Pure.of("sgn", sgn),
    Pure.of("NaN?", |vm, mut args| Ok(args.float(vm)?.is_nan().into())),
    Pure.of("inf?", |vm, mut args| Ok(args.float(vm)?.is_infinite().into())),
];

#[inline]
fn fold(vm: &mut Vm, mut args: Args, alone: impl Fn(f64) -> f64, combine: impl Fn(f64, f64) -> f64) -> Eval {
    let mut result = args.float(vm)?;
    if args.is_empty() {
        return Ok(alone(result).into());
    }
    while !args.is_empty() {
        result = combine(result, args.float(vm)?);
    }
    Ok(result.into())
}

pub fn unary(vm: &mut Vm, mut args: Args, function: fn(f64) -> f64) -> Eval {
    Ok(function(args.float(vm)?).into())
}

/// A negative position is after the point, and rounds as `format` would. Otherwise halves go up.
fn round(vm: &mut Vm, mut args: Args) -> Eval {
    const MOST_DECIMALS: u64 = 400;
    let (number, position) = (args.float(vm)?, args.int_or(vm, 0)?);
    if position < 0 {
        let decimals = position.unsigned_abs().min(MOST_DECIMALS) as usize;
        vm.spend(decimals)?;
        return Ok(format!("{number:.decimals$}").parse().unwrap_or(number).into());
    }
    let unit = 10f64.powf(position as f64);
    Ok(((number / unit + 0.5).floor() * unit).into())
}

/// Further arguments are the results for a negative number, zero and a positive one.
fn sgn(vm: &mut Vm, mut args: Args) -> Eval {
    let number = args.float(vm)?;
    let sign = i64::from(number > 0.0) - i64::from(number < 0.0);
    match args.forms() {
        [] => Ok((sign as f64).into()),
        choices => choices.get((sign + 1) as usize).map_or(Ok(Value::Nil), |form| vm.eval(form)),
    }
}
