//! `expand` and `letex`: substituting values for symbols in a form.

use smallvec::SmallVec;

use super::binding::{Pairs, associations};
use super::prelude::*;
use crate::syntax::deeper;

pub const TABLE: &[Builtin] = &[Pure.of("expand", expand), Binds.of("letex", letex)];

/// Replaces each atom for which `replacement` gives a value. `None` if there was none, so that
/// the parts that do not change stay shared.
pub fn substitute(
    vm: &mut Vm,
    form: &Value,
    replacement: &mut impl FnMut(&mut Vm, &Value) -> Eval<Option<Value>>,
) -> Eval<Option<Value>> {
    let mut inner = |vm: &mut Vm, item: &Value| match item {
        Value::List(_) | Value::Array(_) | Value::Quote(_) => deeper(|| substitute(vm, item, replacement)),
        _ => replacement(vm, item),
    };
    let list = match form {
        Value::List(list) | Value::Array(list) => list,
        Value::Quote(datum) => return Ok(inner(vm, datum)?.map(Value::quote)),
        _ => return replacement(vm, form),
    };
    vm.spend(1 + list.len() / 2)?;
    let mut changed: Option<Vec<Value>> = None;
    for (index, item) in list.iter().enumerate() {
        if let Some(new) = inner(vm, item)? {
            changed.get_or_insert_with(|| list.to_vec())[index].set(new);
        }
    }
    let rebuild = if let Value::Array(_) = form { Value::Array } else { Value::List };
    Ok(changed.map(|items| rebuild(list.with_items(items))))
}

/// Replaces the chosen symbols by their values.
fn expand_symbols(vm: &mut Vm, form: &Value, is_chosen: impl Fn(&Sym) -> bool) -> Eval {
    let changed = substitute(vm, form, &mut |vm, atom| match atom {
        Value::Symbol(symbol) if is_chosen(symbol) => vm.value_of(*symbol).map(Some),
        _ => Ok(None),
    })?;
    Ok(changed.unwrap_or_else(|| form.clone()))
}

fn expand_upper_case(vm: &mut Vm, form: Value) -> Eval {
    if let Value::Symbol(_) = form {
        return Ok(form);
    }
    let changed = substitute(vm, &form, &mut |vm, atom| match *atom {
        Value::Symbol(symbol) if vm.symbols.name(symbol).first().is_some_and(u8::is_ascii_uppercase) => {
            Ok(Some(vm.value_of(symbol)?).filter(Value::is_true))
        }
        _ => Ok(None),
    })?;
    Ok(changed.unwrap_or(form))
}

fn expand(vm: &mut Vm, mut args: Args) -> Eval {
    let mut form = args.value(vm)?;
    if args.is_empty() {
        return expand_upper_case(vm, form);
    }
    while let Some(argument) = args.form() {
        let which = vm.eval(argument)?;
        if let Value::List(pairs) = &which {
            return expand_pairs(vm, form, pairs, args);
        }
        let symbol = vm.named(&which, argument)?;
        form = expand_symbols(vm, &form, |other| *other == symbol)?;
    }
    Ok(form)
}

fn expand_pairs(vm: &mut Vm, mut form: Value, pairs: &List, mut args: Args) -> Eval {
    associations(vm, pairs, &mut args, |vm, symbol, value| {
        form = vm.scoped(|vm| {
            vm.shadow(symbol, value);
            expand_symbols(vm, &form, |other| *other == symbol)
        })?;
        Ok(())
    })?;
    Ok(form)
}

/// newLISP expands one variable after another, so later ones are replaced in the values of earlier ones too.
fn letex(vm: &mut Vm, mut args: Args) -> Eval {
    fn expand_all(vm: &mut Vm, form: &Value, values: &[(Sym, Value)]) -> Eval {
        let value_of =
            |symbol| values.iter().rfind(|(other, _)| *other == symbol).map(|(_, value)| value.clone());
        let changed = substitute(vm, form, &mut |vm, atom| {
            vm.charge(size_of_val(values));
            Ok(if let Value::Symbol(symbol) = *atom { value_of(symbol) } else { None })
        })?;
        Ok(changed.unwrap_or_else(|| form.clone()))
    }
    let pairs = Pairs::of(vm, &mut args)?;
    vm.scoped(|vm| {
        pairs.clone().bind(vm)?;
        let mut values = SmallVec::<[(Sym, Value); 4]>::new();
        for name in pairs.map(|(name, _)| name).collect::<SmallVec<[_; 4]>>().into_iter().rev() {
            let symbol = vm.named(name, name)?;
            let value = vm.value_of(symbol)?;
            values.push((symbol, if values.is_empty() { value } else { expand_all(vm, &value, &values)? }));
        }
        let mut body = SmallVec::<[Value; 2]>::new();
        for form in args.forms() {
            body.push(expand_all(vm, form, &values)?);
        }
        vm.body(&body)
    })
}
