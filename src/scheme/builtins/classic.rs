//! The procedures of "Building LISP", where `nil` is false, `t` is true and numbers are integers.

use std::cmp::Ordering;

use super::{control, lists, numbers};
use crate::scheme::evaluator::library::{Primitive, fixed, variadic};
use crate::scheme::evaluator::number::Rounding;
use crate::scheme::evaluator::runtime::Runtime;
use crate::scheme::evaluator::signal::Outcome;
use crate::scheme::evaluator::value::Value;

/// A primitive that answers with `t` or `nil`.
macro_rules! predicate {
    ($name:literal, $count:literal, $test:expr) => {
        fixed($name, $count, |rt, a| {
            let test: fn(&mut Runtime, &[Value]) -> Outcome = $test;
            Ok(if test(rt, a)?.is_true() { rt.symbols.intern("T") } else { Value::NIL })
        })
    };
}

pub const TABLE: &[Primitive] = &[
    fixed("car", 1, |rt, a| part(rt, a[0], &[0])),
    fixed("cdr", 1, |rt, a| part(rt, a[0], &[1])),
    fixed("caar", 1, |rt, a| part(rt, a[0], &[0, 0])),
    fixed("cadr", 1, |rt, a| part(rt, a[0], &[1, 0])),
    fixed("cdar", 1, |rt, a| part(rt, a[0], &[0, 1])),
    fixed("cddr", 1, |rt, a| part(rt, a[0], &[1, 1])),
    fixed("cons", 2, |rt, a| Ok(rt.heap.cons(a[0], a[1]))),
    variadic("list", 0, |rt, a| rt.make_list(a)),
    fixed("append", 2, lists::append),
    fixed("length", 1, lists::length),
    fixed("reverse", 1, |rt, a| lists::reverse_onto(rt, a[0], Value::NIL)),
    fixed("apply", 2, control::apply),
    variadic("+", 0, numbers::sum),
    variadic("-", 1, numbers::difference),
    variadic("*", 0, numbers::product),
    variadic("/", 1, |rt, a| {
        let (first, others) = if a.len() == 1 { (Value::small(1), a) } else { (a[0], &a[1..]) };
        others
            .iter()
            .try_fold(first, |all, &next| numbers::integer_division(rt, &[all, next], Rounding::Truncate, 0))
    }),
    fixed("quotient", 2, |rt, a| numbers::integer_division(rt, a, Rounding::Truncate, 0)),
    fixed("remainder", 2, |rt, a| numbers::integer_division(rt, a, Rounding::Truncate, 1)),
    fixed("modulo", 2, |rt, a| numbers::integer_division(rt, a, Rounding::Floor, 1)),
    fixed("abs", 1, numbers::abs),
    variadic("gcd", 0, numbers::greatest_divisor),
    variadic("lcm", 0, numbers::least_multiple),
    variadic("max", 1, |rt, a| numbers::extreme(rt, a, Ordering::Greater)),
    variadic("min", 1, |rt, a| numbers::extreme(rt, a, Ordering::Less)),
    predicate!("=", 2, numbers::equal),
    predicate!("<", 2, |rt, a| numbers::ordered(rt, a, Ordering::is_lt)),
    predicate!(">", 2, |rt, a| numbers::ordered(rt, a, Ordering::is_gt)),
    predicate!("<=", 2, |rt, a| numbers::ordered(rt, a, Ordering::is_le)),
    predicate!(">=", 2, |rt, a| numbers::ordered(rt, a, Ordering::is_ge)),
    predicate!("zero?", 1, |rt, a| numbers::equal(rt, &[a[0], Value::ZERO])),
    predicate!("positive?", 1, |rt, a| numbers::ordered(rt, &[a[0], Value::ZERO], Ordering::is_gt)),
    predicate!("negative?", 1, |rt, a| numbers::ordered(rt, &[a[0], Value::ZERO], Ordering::is_lt)),
    predicate!("even?", 1, |rt, a| numbers::is_even(rt, a[0]).map(Value::from)),
    predicate!("odd?", 1, |rt, a| numbers::is_even(rt, a[0]).map(|even| (!even).into())),
    predicate!("eq?", 2, |_, a| Ok((a[0] == a[1]).into())),
    predicate!("pair?", 1, |_, a| Ok(a[0].is_pair().into())),
    predicate!("null?", 1, |_, a| Ok((a[0] == Value::NIL).into())),
    predicate!("not", 1, |_, a| Ok((a[0] == Value::NIL).into())),
    predicate!("list?", 1, |rt, a| Ok((lists::walked(rt, a[0])?.rest == Value::NIL).into())),
    predicate!("procedure?", 1, |rt, a| Ok(rt.is_procedure(a[0]).into())),
];

/// Each side of `nil` is `nil`.
fn part(rt: &Runtime, list: Value, sides: &[usize]) -> Outcome {
    sides.iter().try_fold(
        list,
        |pair, &side| if pair == Value::NIL { Ok(pair) } else { Ok(rt.heap.pair(pair)?[side]) },
    )
}
