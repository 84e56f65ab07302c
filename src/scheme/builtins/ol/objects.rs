//! Ol's view of any object as a type and a row of fields, and its ways of printing.

use crate::scheme::builtins::output::emit;
use crate::scheme::builtins::sequences::{self, byte};
use crate::scheme::evaluator::library::{Primitive, fixed, ranged, variadic};
use crate::scheme::evaluator::number::{Number, Real};
use crate::scheme::evaluator::object::Object;
use crate::scheme::evaluator::printer::Style;
use crate::scheme::evaluator::runtime::Runtime;
use crate::scheme::evaluator::signal::{Outcome, wrong_type};
use crate::scheme::evaluator::value::Value;

/// Ol's integers are single words below this.
const SMALL: u64 = 1 << 56;

pub const TABLE: &[Primitive] = &[
    fixed("type", 1, |rt, a| type_code(rt, a[0]).map(Value::small)),
    fixed("ref", 2, |rt, a| field(rt, a[0], a[1])),
    fixed("size", 1, |rt, a| Ok(size(rt, a[0]).map_or(Value::FALSE, Value::small))),
    fixed("set-ref!", 3, set_field),
    fixed("%items", 1, |rt, a| {
        let count = size(rt, a[0]).ok_or_else(|| wrong_type("a vector", a[0]))?;
        let items =
            (1..=count).map(|index| field(rt, a[0], Value::small(index))).collect::<Outcome<Vec<_>>>()?;
        rt.reserve_list(count)?;
        Ok(rt.heap.values(&items))
    }),
    fixed("%tagged?", 2, |rt, a| Ok((a[0] != a[1] && field(rt, a[0], Value::small(1))? == a[1]).into())),
    fixed("less?", 2, |_, a| {
        let order =
            |value: Value| value.as_fixnum().map_or((1, value.bits()), |small| (0, small.unsigned_abs()));
        Ok((order(a[0]) < order(a[1])).into())
    }),
    ranged("make-vector", 1, 2, |rt, a| match a[0].is_fixnum() {
        true => sequences::make::<Value>(rt, &[a[0], a.get(1).copied().unwrap_or(Value::FALSE)]),
        false => sequences::from_list::<Value>(rt, a),
    }),
    ranged("make-bytevector", 1, 2, |rt, a| {
        if a[0].is_fixnum() { sequences::make::<u8>(rt, a) } else { sequences::from_list::<u8>(rt, a) }
    }),
    variadic("print", 0, |rt, a| print(rt, None, a)),
    variadic("print-to", 1, |rt, a| print(rt, a.first(), &a[1..])),
];

fn print(rt: &mut Runtime, port: Option<&Value>, values: &[Value]) -> Outcome {
    let line =
        values.iter().map(|&value| rt.printed(value, Style::Display)).collect::<Outcome<String>>()? + "\n";
    emit(rt, port, line.as_bytes())
}

/// The number that `objects.scm` gives a name such as `type-pair`.
fn type_code(rt: &Runtime, value: Value) -> Outcome<usize> {
    Ok(match rt.heap.object(value) {
        _ if rt.is_number(value) => number_type(&rt.number(value)?),
        _ if value.is_pair() => 1,
        _ if value.is_symbol() => 4,
        _ if value.is_closure() => 18,
        _ if rt.is_procedure(value) => 16,
        _ if value.is_map() && value != Value::EMPTY_MAP => 24,
        Some(Object::Vector(_)) => 2,
        Some(Object::String(letters)) => {
            rt.spend(letters.len() / 8)?;
            if letters.iter().all(char::is_ascii) { 3 } else { 5 }
        }
        Some(Object::Port(_)) => 12,
        Some(Object::Bytes(_)) => 19,
        Some(_) => 22,
        None => 13,
    })
}

fn number_type(number: &Number) -> usize {
    let is_negative = number.re.sign().is_some_and(|sign| sign.is_lt());
    match number.re {
        _ if !number.is_real() => 43,
        Real::Small(small) if small.unsigned_abs() < SMALL => 32 * usize::from(is_negative),
        Real::Small(_) | Real::Big(_) => 40 + usize::from(is_negative),
        Real::Ratio(_) => 42,
        Real::Float(_) => 44,
    }
}

fn size(rt: &Runtime, value: Value) -> Option<usize> {
    match rt.heap.object(value) {
        Some(Object::Vector(items)) => Some(items.len()),
        Some(Object::String(letters)) => Some(letters.len()),
        Some(Object::Bytes(bytes)) => Some(bytes.len()),
        Some(Object::Record { fields, .. }) => Some(fields.len() + 1),
        Some(Object::Number(_)) => Some(2),
        _ if value.is_symbol() => Some(1),
        _ => value.is_pair().then_some(2),
    }
}

/// Fields count from 1 and the bytes of strings from 0. A negative index counts from the end.
fn position(rt: &Runtime, value: Value, index: Value) -> Option<usize> {
    let (size, index) = (size(rt, value)?, index.as_fixnum()?);
    let is_raw = matches!(rt.heap.object(value), Some(Object::String(_) | Object::Bytes(_)));
    let position = if index < 0 { index + size as i64 } else { index - i64::from(!is_raw) };
    usize::try_from(position).ok().filter(|&position| position < size)
}

/// `#false` where there is no such field.
fn field(rt: &mut Runtime, value: Value, index: Value) -> Outcome {
    let Some(at) = position(rt, value, index) else { return Ok(Value::FALSE) };
    match rt.heap.object(value) {
        Some(Object::Vector(items)) => Ok(items[at]),
        Some(Object::String(letters)) => Ok(rt.make_character(letters[at])),
        Some(Object::Bytes(bytes)) => Ok(Value::small(bytes[at].into())),
        Some(Object::Record { kind, .. }) if at == 0 => Ok(rt.heap.record_type(*kind)?.name),
        Some(Object::Record { fields, .. }) => Ok(fields[at - 1]),
        Some(Object::Number(number)) if number.is_real() => {
            rt.make_number(<[_; 2]>::from(number.re.to_ratio().into_raw())[at].clone())
        }
        Some(Object::Number(number)) => rt.make_number([&number.re, &number.im][at].clone()),
        _ if value.is_pair() => Ok(rt.heap.get(value)[at]),
        _ => rt.make_string(&rt.symbol_name(value)?),
    }
}

/// Gives the object, or `#false` where there is no such field.
fn set_field(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let Some(at) = position(rt, a[0], a[1]) else { return Ok(Value::FALSE) };
    let letter = rt.as_character(a[2]);
    match rt.heap.object_mut(a[0]) {
        Some(Object::Vector(items)) => items[at] = a[2],
        Some(Object::String(letters)) => {
            letters[at] = letter.ok_or_else(|| wrong_type("a character", a[2]))?
        }
        Some(Object::Bytes(bytes)) => bytes[at] = byte(a[2])?,
        Some(Object::Record { fields, .. }) if at > 0 => fields[at - 1] = a[2],
        None if a[0].is_pair() => rt.heap.get_mut(a[0])[at] = a[2],
        _ => return Err(wrong_type("something that can be changed", a[0])),
    }
    Ok(a[0])
}
