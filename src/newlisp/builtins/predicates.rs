//! Tests of a value's type and state.

use super::prelude::*;
use crate::newlisp::evaluator::Flag;
use crate::syntax::newlisp::is_readable;

pub const TABLE: &[Builtin] = &[
    Pure.of("nil?", |vm, args| test(vm, args, Value::is_nil)),
    Pure.of("true?", |vm, args| test(vm, args, Value::is_true)),
    Pure.of("null?", |vm, args| test(vm, args, is_null)),
    Pure.of("zero?", |vm, args| test(vm, args, |value| value.as_float() == Some(0.0))),
    Pure.of("atom?", |vm, args| {
        test(vm, args, |value| !matches!(value, Value::List(_) | Value::Array(_) | Value::Quote(_)))
    }),
    Pure.of("list?", |vm, args| test(vm, args, |value| matches!(value, Value::List(_)))),
    Pure.of("array?", |vm, args| test(vm, args, |value| matches!(value, Value::Array(_)))),
    Pure.of("string?", |vm, args| test(vm, args, |value| matches!(value, Value::Str(_)))),
    Pure.of("symbol?", |vm, args| {
        test(vm, args, |value| matches!(value, Value::Symbol(_) | Value::Dynamic(_)))
    }),
    Pure.of("quote?", |vm, args| test(vm, args, |value| matches!(value, Value::Quote(_)))),
    Pure.of("primitive?", |vm, args| test(vm, args, |value| matches!(value, Value::Builtin(_)))),
    Pure.of("number?", |vm, args| test(vm, args, |value| value.as_float().is_some())),
    Pure.of("integer?", |vm, args| test(vm, args, |value| matches!(value, Value::Int(_) | Value::Big(_)))),
    Pure.of("bigint?", |vm, args| test(vm, args, |value| matches!(value, Value::Big(_)))),
    Pure.of("float?", |vm, args| test(vm, args, |value| matches!(value, Value::Float(_)))),
    Pure.of("lambda?", |vm, args| test(vm, args, |value| is_function(value, ListKind::Lambda))),
    Pure.of("macro?", is_macro),
    Pure.of("empty?", is_empty),
    Pure.of("protected?", |vm, args| has_flag(vm, args, Flag::Protected)),
    Pure.of("global?", |vm, args| has_flag(vm, args, Flag::Global)),
    Pure.of("legal?", |vm, mut args| Ok(is_readable(&args.string(vm)?).into())),
];

#[inline]
fn test(vm: &mut Vm, mut args: Args, predicate: impl Fn(&Value) -> bool) -> Eval {
    let value = vm.eval(args.required(vm)?)?;
    let truth = predicate(&value);
    value.discard();
    Ok(truth.into())
}

fn is_null(value: &Value) -> bool {
    match value {
        Value::Str(text) => text.is_empty(),
        _ => value.as_float().map_or(!value.is_true(), |number| number == 0.0 || number.is_nan()),
    }
}

fn is_function(value: &Value, kind: ListKind) -> bool {
    matches!(value, Value::List(list) if list.kind() == kind)
}

fn is_macro(vm: &mut Vm, mut args: Args) -> Eval {
    Ok(Value::from(match args.value(vm)? {
        Value::Symbol(symbol) => vm.symbols.has(symbol, Flag::Macro),
        value => is_function(&value, ListKind::Macro),
    }))
}

fn is_empty(vm: &mut Vm, mut args: Args) -> Eval {
    match args.contents(vm)? {
        Value::List(list) => Ok(list.is_empty().into()),
        Value::Str(text) => Ok(text.is_empty().into()),
        other => Err(vm.error_in(Code::ListOrString, &other)),
    }
}

fn has_flag(vm: &mut Vm, mut args: Args, flag: Flag) -> Eval {
    Ok(matches!(args.value(vm)?, Value::Symbol(symbol) if vm.symbols.has(symbol, flag)).into())
}
