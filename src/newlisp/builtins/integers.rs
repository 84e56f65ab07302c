//! Integer arithmetic. It wraps at 64 bits, unless the first operand is a big integer.

use std::borrow::Cow;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, Signed, Zero};

use super::prelude::*;

pub const TABLE: &[Builtin] = &[
    Pure.of("+", |vm, args| ADD.fold(vm, args)),
    Pure.of("-", |vm, args| SUBTRACT.fold(vm, args)),
    Pure.of("*", |vm, args| MULTIPLY.fold(vm, args)),
    Pure.of("/", |vm, args| DIVIDE.fold(vm, args)),
    Pure.of("%", |vm, args| REMAINDER.fold(vm, args)),
    Pure.of("gcd", |vm, args| GCD.fold(vm, args).and_then(|divisor| absolute(vm, &divisor))),
    Pure.of("&", |vm, args| bitwise(vm, args, |a, b| a & b)),
    Pure.of("|", |vm, args| bitwise(vm, args, |a, b| a | b)),
    Pure.of("^", |vm, args| bitwise(vm, args, |a, b| a ^ b)),
    Pure.of("<<", |vm, args| shift(vm, args, i64::wrapping_shl)),
    Pure.of(">>", |vm, args| shift(vm, args, i64::wrapping_shr)),
    Pure.of("~", |vm, mut args| Ok(Value::Int(!args.int(vm)?))),
    Pure.of("abs", |vm, mut args| args.value(vm).and_then(|number| absolute(vm, &number))),
    Pure.of("even?", |vm, args| parity(vm, args, false)),
    Pure.of("odd?", |vm, args| parity(vm, args, true)),
    Pure.of("factor", factor),
];

pub struct Operator {
    /// The result without operands.
    identity: Option<i64>,
    /// Whether a single operand is taken from the identity.
    negates: bool,
    /// Both give `None` for a division by zero.
    small: fn(i64, i64) -> Option<i64>,
    big: fn(&BigInt, &BigInt) -> Option<BigInt>,
    /// The steps for big operands of so many words.
    cost: fn(usize, usize) -> usize,
}

pub const ADD: Operator = Operator {
    identity: Some(0),
    negates: false,
    small: |a, b| Some(a.wrapping_add(b)),
    big: |a, b| Some(a + b),
    cost: |a, b| (a + b) / 8,
};
pub const SUBTRACT: Operator =
    Operator { negates: true, small: |a, b| Some(a.wrapping_sub(b)), big: |a, b| Some(a - b), ..ADD };
const MULTIPLY: Operator = Operator {
    identity: Some(1),
    negates: false,
    small: |a, b| Some(a.wrapping_mul(b)),
    big: |a, b| Some(a * b),
    cost: |a, b| a.saturating_mul(b) / 16,
};
const DIVIDE: Operator = Operator {
    identity: None,
    small: |a, b| (b != 0).then(|| a.wrapping_div(b)),
    big: |a, b| a.checked_div(b),
    ..MULTIPLY
};
const REMAINDER: Operator = Operator {
    small: |a, b| (b != 0).then(|| a.wrapping_rem(b)),
    big: |a, b| (!b.is_zero()).then(|| a % b),
    ..DIVIDE
};
const GCD: Operator = Operator {
    small: |a, b| Some(a.unsigned_abs().gcd(&b.unsigned_abs()) as i64),
    big: |a, b| Some(a.gcd(b)),
    cost: |a, b| a.max(b).saturating_pow(2).saturating_mul(4),
    ..DIVIDE
};

impl Operator {
    #[inline(always)]
    fn fold(&self, vm: &mut Vm, args: Args) -> Eval {
        let [first, form, rest @ ..] = args.forms() else { return self.of_fewer(vm, args) };
        let first = vm.eval(first)?;
        if !matches!(first, Value::Int(_)) {
            return self.fold_any(vm, first, &args.forms()[1..]);
        }
        let second = operand(vm, form)?;
        let result = self.of(vm, &first, &second);
        first.discard();
        second.discard();
        if rest.is_empty() { result } else { self.fold_any(vm, result?, rest) }
    }

    #[inline(never)]
    fn fold_any(&self, vm: &mut Vm, mut result: Value, forms: &[Value]) -> Eval {
        if result.as_float().is_none() {
            return Err(vm.error_in(Code::Number, &result));
        }
        for form in forms {
            let operand = operand(vm, form)?;
            result.set(self.of(vm, &result, &operand)?);
            operand.discard();
        }
        Ok(result)
    }

    #[inline(never)]
    fn of_fewer(&self, vm: &mut Vm, mut args: Args) -> Eval {
        match args.optional(vm, Args::value)? {
            None => self.identity.map(Value::Int).ok_or_else(|| vm.error(Code::Missing)),
            Some(Value::Big(only)) if self.negates => Ok(Value::big(-&*only)),
            Some(only) if self.negates => self.of(vm, &Value::Int(0), &only),
            Some(only) => ADD.of(vm, &only, &Value::Int(0)),
        }
    }

    #[inline(always)]
    pub fn of(&self, vm: &Vm, a: &Value, b: &Value) -> Eval {
        match (a, b) {
            (Value::Int(a), Value::Int(b)) if let Some(result) = (self.small)(*a, *b) => {
                Ok(Value::Int(result))
            }
            _ => self.of_any(vm, a, b),
        }
    }

    #[inline(never)]
    fn of_any(&self, vm: &Vm, a: &Value, b: &Value) -> Eval {
        let result = if let Value::Big(a) = a {
            let b = to_big(vm, b)?;
            let words = |number: &BigInt| number.bits() as usize / 64 + 1;
            vm.spend((self.cost)(words(a), words(&b)))?;
            vm.reserve::<u64>(words(a) + words(&b))?;
            (self.big)(a, &b).map(Value::big)
        } else {
            (self.small)(vm.integer(a, a)?, vm.integer(b, b)?).map(Value::Int)
        };
        result.ok_or_else(|| vm.error(Code::DivisionByZero))
    }
}

/// An operand after the first, whose error shows the form and not the value.
#[inline(always)]
fn operand(vm: &mut Vm, form: &Value) -> Eval {
    match vm.eval(form)? {
        number @ (Value::Int(_) | Value::Float(_) | Value::Big(_)) => Ok(number),
        _ => Err(vm.error_in(Code::Number, form)),
    }
}

pub fn to_big<'a>(vm: &Vm, value: &'a Value) -> Eval<Cow<'a, BigInt>> {
    match value {
        Value::Big(number) => Ok(Cow::Borrowed(number)),
        Value::Int(number) => Ok(Cow::Owned((*number).into())),
        _ => BigInt::from_f64(vm.real(value)?)
            .map(Cow::Owned)
            .ok_or_else(|| vm.error_in(Code::NotFinite, value)),
    }
}

#[inline]
fn bitwise(vm: &mut Vm, mut args: Args, combine: impl Fn(i64, i64) -> i64) -> Eval {
    let mut result = args.int(vm)?;
    while !args.is_empty() {
        result = combine(result, args.int(vm)?);
    }
    Ok(result.into())
}

#[inline]
fn shift(vm: &mut Vm, mut args: Args, by: fn(i64, u32) -> i64) -> Eval {
    if args.forms().len() == 1 {
        return Ok(by(args.int(vm)?, 1).into());
    }
    bitwise(vm, args, |number, count| by(number, count as u32))
}

fn absolute(vm: &Vm, number: &Value) -> Eval {
    match number {
        Value::Int(number) => Ok(number.wrapping_abs().into()),
        Value::Big(number) => vm.reserve::<u8>(number.bits() as usize / 8).map(|()| Value::big(number.abs())),
        _ => Ok(vm.real(number)?.abs().into()),
    }
}

fn parity(vm: &mut Vm, mut args: Args, odd: bool) -> Eval {
    let form = args.required(vm)?;
    let number = vm.eval(form)?;
    let is_odd =
        if let Value::Big(number) = &number { number.is_odd() } else { vm.integer(&number, form)? & 1 == 1 };
    number.discard();
    Ok((is_odd == odd).into())
}

fn factor(vm: &mut Vm, mut args: Args) -> Eval {
    let mut rest = args.int(vm)?;
    if rest < 2 {
        return Ok(Value::Nil);
    }
    let mut factors = Vec::new();
    // Past 3, only the neighbours of multiples of 6 can be prime.
    for divisor in [2, 3].into_iter().chain((1..).flat_map(|sixes| [6 * sixes - 1, 6 * sixes + 1])) {
        vm.step()?;
        if divisor > rest / divisor {
            break;
        }
        while rest % divisor == 0 {
            factors.push(divisor);
            rest /= divisor;
        }
    }
    Ok(factors.into_iter().chain((rest > 1).then_some(rest)).collect())
}
