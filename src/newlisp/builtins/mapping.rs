//! Built-ins that call a function.

use smallvec::SmallVec;

use super::prelude::*;

pub const TABLE: &[Builtin] = &[
    Pure.of("apply", apply),
    Pure.of("map", map),
    Pure.of("filter", |vm, args| choose(vm, args, true, |_, item| item.clone())),
    Pure.of("clean", |vm, args| choose(vm, args, false, |_, item| item.clone())),
    Pure.of("index", |vm, args| choose(vm, args, true, |index, _| index.into())),
    Pure.of("exists", |vm, args| Ok(first_with(vm, args, true)?.into())),
    Pure.of("for-all", |vm, args| Ok(first_with(vm, args, false)?.is_none().into())),
    Pure.of("curry", curry),
    Pure.of("series", series),
];

/// With a number `n` after the list, it reduces: each call takes the last result and `n - 1` more items.
fn apply(vm: &mut Vm, mut args: Args) -> Eval {
    let function = args.value(vm)?;
    let list = args.value(vm)?.contents(vm)?;
    vm.charge(list.size());
    let items: &[Value] = match &list {
        Value::List(items) | Value::Array(items) => items,
        Value::Nil => &[],
        _ => return Err(vm.error_in(Code::List, &list)),
    };
    let count = args.optional(vm, Args::count)?.map_or(items.len(), |count| count.max(2));
    let (first, rest) = items.split_at(count.min(items.len()));
    let mut value = vm.apply(&function, first)?;
    for more in rest.chunks(count.max(2) - 1) {
        let arguments: SmallVec<[Value; 4]> = std::iter::once(value).chain(more.iter().cloned()).collect();
        value = vm.apply(&function, &arguments)?;
    }
    Ok(value)
}

fn map(vm: &mut Vm, mut args: Args) -> Eval {
    let function = args.value(vm)?;
    let mut lists = SmallVec::<[List; 2]>::new();
    while lists.is_empty() || !args.is_empty() {
        match args.whole(vm)? {
            Value::List(list) | Value::Array(list) => lists.push(list),
            other => return Err(vm.error_in(Code::List, &other)),
        }
    }
    vm.scoped(|vm| {
        vm.shadow(Sym::IDX, Value::Nil);
        let mut results = Vec::with_capacity(lists[0].len());
        for (index, item) in lists[0].iter().enumerate() {
            vm.symbols.set(Sym::IDX, index.into());
            results.push(if lists.len() == 1 {
                vm.apply(&function, std::slice::from_ref(item))?
            } else {
                let row: SmallVec<[Value; 4]> =
                    lists.iter().map_while(|list| list.get(index).cloned()).collect();
                vm.apply(&function, &row)?
            });
        }
        Ok(Value::list(results))
    })
}

#[inline]
fn choose(vm: &mut Vm, mut args: Args, wanted: bool, result: impl Fn(usize, &Value) -> Value) -> Eval {
    let (predicate, list) = (args.value(vm)?, args.list(vm)?);
    let mut chosen = Vec::new();
    for (index, item) in list.iter().enumerate() {
        if vm.holds(&predicate, std::slice::from_ref(item))? == wanted {
            chosen.push(result(index, item));
        }
    }
    Ok(Value::list(chosen))
}

fn first_with(vm: &mut Vm, mut args: Args, wanted: bool) -> Eval<Option<Value>> {
    let (predicate, list) = (args.value(vm)?, args.list(vm)?);
    for item in list.iter() {
        if vm.holds(&predicate, std::slice::from_ref(item))? == wanted {
            return Ok(Some(item.clone()));
        }
    }
    Ok(None)
}

fn curry(vm: &mut Vm, mut args: Args) -> Eval {
    let call = vec![args.required(vm)?.clone(), args.required(vm)?.clone(), Value::Symbol(Sym::X)];
    let parameters = Value::list(vec![Value::Symbol(Sym::X)]);
    Ok(Value::List(List::new(ListKind::Lambda, vec![parameters, Value::list(call)])))
}

fn series(vm: &mut Vm, mut args: Args) -> Eval {
    let (mut value, rule, count) = (args.value(vm)?, args.value(vm)?, args.count(vm)?);
    vm.reserve::<Value>(count)?;
    if let Some(factor) = rule.as_float() {
        return Ok(std::iter::successors(Some(vm.real(&value)?), |term| Some(term * factor))
            .take(count)
            .collect());
    }
    vm.scoped(|vm| {
        vm.shadow(Sym::IDX, Value::Nil);
        let mut terms = Vec::new();
        for index in 0..count {
            if index > 0 {
                vm.symbols.set(Sym::IDX, (index - 1).into());
                value = vm.apply(&rule, &[value])?;
            }
            terms.push(value.clone());
        }
        Ok(Value::list(terms))
    })
}
