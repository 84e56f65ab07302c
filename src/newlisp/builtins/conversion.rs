//! Conversions between strings and numbers.

use num_bigint::BigInt;

use super::integers::to_big;
use super::prelude::*;
use crate::newlisp::evaluator::Printer;

pub const TABLE: &[Builtin] = &[
    Pure.of("string", string),
    Pure.of("int", int),
    Pure.of("float", float),
    Pure.of("bigint", bigint),
    Pure.of("bits", bits),
    Pure.of("flt", |vm, mut args| Ok(i64::from((args.float(vm)? as f32).to_bits()).into())),
];

fn string(vm: &mut Vm, args: Args) -> Eval {
    let mut text = Vec::new();
    for form in args.forms() {
        let value = vm.eval(form)?;
        let mut printer = Printer::flat(vm);
        printer.out = text;
        printer.display(&value)?;
        text = printer.out;
    }
    Ok(text.into())
}

/// Whether the text has a minus sign, and what follows any sign.
fn signed(text: &[u8]) -> (bool, &[u8]) {
    match text.trim_ascii_start() {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] | rest => (false, rest),
    }
}

fn leading_digits(text: &[u8]) -> &[u8] {
    &text[..text.iter().take_while(|byte| byte.is_ascii_digit()).count()]
}

/// As C's `strtoull`: without a base the prefix decides, and too large a number has all bits set.
fn parse_integer(text: &[u8], base: Option<i64>) -> Option<i64> {
    let (negative, text) = signed(text);
    let first = text.first()?;
    let (radix, digits) = match (base.filter(|&base| base != 0), text) {
        (None | Some(16), [b'0', b'x' | b'X', digits @ ..]) => (16, digits),
        (None | Some(2), [b'0', b'b' | b'B', digits @ ..]) if !negative => (2, digits),
        (None, [b'0', ..]) => (8, text),
        (None, _) => (10, text),
        (Some(base @ 2..=36), _) => (base as u32, text),
        _ => return first.is_ascii_digit().then_some(0),
    };
    char::from(*first).to_digit(radix.max(10))?;
    let mut values = digits.iter().map_while(|&digit| char::from(digit).to_digit(radix));
    let magnitude =
        values.try_fold(0u64, |sum, value| sum.checked_mul(radix.into())?.checked_add(value.into()));
    Some(magnitude.map_or(-1, |magnitude| if negative { magnitude.wrapping_neg() } else { magnitude } as i64))
}

fn int(vm: &mut Vm, mut args: Args) -> Eval {
    let (value, default) = (args.value(vm)?.contents(vm)?, args.form());
    let number = match &value {
        Value::Str(text) => {
            vm.charge(text.len());
            parse_integer(text, args.optional(vm, Args::int)?)
        }
        Value::Big(_) => Some(vm.integer(&value, &value)?),
        _ => value.as_int(),
    };
    number.map_or_else(|| vm.eval(default.unwrap_or(&Value::Nil)), |number| Ok(number.into()))
}

/// The longest number that the text starts with.
pub fn parse_float(text: &[u8]) -> Option<(f64, usize)> {
    let unsigned = signed(text).1;
    let (start, mut end) = (text.len() - text.trim_ascii_start().len(), text.len() - unsigned.len());
    end += leading_digits(unsigned).len();
    if text.get(end) == Some(&b'.') {
        end += 1 + leading_digits(&text[end + 1..]).len();
    }
    if let [b'e' | b'E', b'+' | b'-', digits @ ..] | [b'e' | b'E', digits @ ..] = &text[end..]
        && let count @ 1.. = leading_digits(digits).len()
    {
        end = text.len() - digits.len() + count;
    }
    Some((str::from_utf8(&text[start..end]).ok()?.parse().ok()?, end))
}

fn float(vm: &mut Vm, mut args: Args) -> Eval {
    let value = args.value(vm)?.contents(vm)?;
    vm.charge(value.size());
    let number = match &value {
        Value::Str(text) if signed(text).1.starts_with(b"0x") => {
            parse_integer(text, None).map(|number| number as f64)
        }
        // newLISP wants a digit between a sign and a point.
        Value::Str(text) if matches!(text.trim_ascii_start(), [b'+' | b'-', b'.', ..]) => None,
        Value::Str(text) => parse_float(text).map(|(number, _)| number),
        _ => value.as_float(),
    };
    number.map_or_else(|| args.value(vm), |number| Ok(number.into()))
}

fn bigint(vm: &mut Vm, mut args: Args) -> Eval {
    let value = args.value(vm)?;
    let Value::Str(text) = &value else { return Ok(Value::big(to_big(vm, &value)?.into_owned())) };
    let (negative, digits) = signed(text);
    vm.spend(text.len() / 64 + (leading_digits(digits).len() / 64).saturating_pow(2))?;
    let number = BigInt::parse_bytes(leading_digits(digits), 10);
    Ok(number.map(|number| Value::big(if negative { -number } else { number })).into())
}

/// A true second argument gives a list of truths, lowest bit first.
fn bits(vm: &mut Vm, mut args: Args) -> Eval {
    let digits = format!("{:b}", args.int(vm)?);
    Ok(if args.flag(vm)? {
        digits.bytes().rev().map(|digit| digit == b'1').collect()
    } else {
        Value::string(digits)
    })
}
