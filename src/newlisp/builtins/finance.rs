//! Loans and cash flows.

use super::prelude::*;
use super::statistics::numbers;

pub const TABLE: &[Builtin] = &[
    Pure.of("fv", fv),
    Pure.of("pv", pv),
    Pure.of("pmt", pmt),
    Pure.of("nper", nper),
    Pure.of("npv", npv),
    Pure.of("irr", irr),
];

/// Reads a rate, two amounts, an optional third, and whether payments start the periods.
/// The last of the results is what that timing multiplies a payment by.
fn terms(vm: &mut Vm, mut args: Args) -> Eval<[f64; 5]> {
    let (rate, first, second, third) =
        (args.float(vm)?, args.float(vm)?, args.float(vm)?, args.float_or(vm, 0.0)?);
    Ok([rate, first, second, third, 1.0 + rate * args.int_or(vm, 0)? as f64])
}

/// What a sum of 1 grows to, and what a payment in each period grows to.
fn growth(rate: f64, periods: f64, payment: f64) -> (f64, f64) {
    let factor = (1.0 + rate).powf(periods);
    (factor, if rate == 0.0 { payment * periods } else { payment * (factor - 1.0) / rate })
}

fn fv(vm: &mut Vm, args: Args) -> Eval {
    let [rate, periods, payment, present, timing] = terms(vm, args)?;
    let (factor, paid) = growth(rate, periods, payment * timing);
    Ok((-(paid + present * factor)).into())
}

fn pv(vm: &mut Vm, args: Args) -> Eval {
    let [rate, periods, payment, future, timing] = terms(vm, args)?;
    let (factor, paid) = growth(rate, periods, payment * timing);
    Ok((-(paid + future) / factor).into())
}

fn pmt(vm: &mut Vm, args: Args) -> Eval {
    let [rate, periods, present, future, timing] = terms(vm, args)?;
    let (factor, paid) = growth(rate, periods, timing);
    Ok((-(present * factor + future) / paid).into())
}

fn nper(vm: &mut Vm, args: Args) -> Eval {
    let [rate, payment, present, future, timing] = terms(vm, args)?;
    if rate == 0.0 {
        return Ok((-(present + future) / payment).into());
    }
    let perpetuity = payment * timing / rate;
    Ok(((perpetuity - future) / (perpetuity + present)).log(1.0 + rate).into())
}

fn present_value(rate: f64, amounts: &[f64], times: &[f64]) -> f64 {
    amounts.iter().zip(times).map(|(amount, time)| amount / (1.0 + rate).powf(*time)).sum()
}

fn periods(count: usize) -> Vec<f64> {
    (1..=count).map(|period| period as f64).collect()
}

fn npv(vm: &mut Vm, mut args: Args) -> Eval {
    let (rate, amounts) = (args.float(vm)?, numbers(vm, &mut args)?);
    Ok(present_value(rate, &amounts, &periods(amounts.len())).into())
}

/// To four places, by bisection between the rates nearest the guess at which the sign differs.
fn irr(vm: &mut Vm, mut args: Args) -> Eval {
    const STEPS: usize = 60;
    let amounts = numbers(vm, &mut args)?;
    let times = if args.is_empty() { periods(amounts.len()) } else { numbers(vm, &mut args)? };
    let guess = args.float_or(vm, 0.5)?;
    vm.spend(3 * STEPS * amounts.len())?;
    let gains = |rate| present_value(rate, &amounts, &times) > 0.0;
    let probes =
        (1..=STEPS as i32).flat_map(|step| [-step, step]).map(|step| (1.0 + guess) * 1.1f64.powi(step) - 1.0);
    let Some(mut far) = probes.into_iter().find(|&rate| gains(rate) != gains(guess)) else {
        return Ok(Value::Nil);
    };
    let mut near = guess;
    for _ in 0..STEPS {
        let middle = f64::midpoint(near, far);
        *if gains(middle) == gains(near) { &mut near } else { &mut far } = middle;
    }
    Ok(((near * 1e4).round() / 1e4).into())
}
