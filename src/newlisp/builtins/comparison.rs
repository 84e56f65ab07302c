//! Comparing and sorting.

use std::cmp::Ordering;

use super::prelude::*;

pub const TABLE: &[Builtin] = &[
    Pure.of("=", |vm, args| chain(vm, args, Ordering::is_eq)),
    Pure.of("!=", |vm, args| chain(vm, args, Ordering::is_ne)),
    Pure.of("<", |vm, args| chain(vm, args, Ordering::is_lt)),
    Pure.of(">", |vm, args| chain(vm, args, Ordering::is_gt)),
    Pure.of("<=", |vm, args| chain(vm, args, Ordering::is_le)),
    Pure.of(">=", |vm, args| chain(vm, args, Ordering::is_ge)),
    Assigns.referring("sort", sort, sort),
];

type Relation = fn(Ordering) -> bool;

#[inline(always)]
fn chain(vm: &mut Vm, args: Args, relation: Relation) -> Eval {
    let [first, second] = args.forms() else { return chain_any(vm, args, relation) };
    let (first, second) = (vm.eval(first)?, vm.eval(second)?);
    if let (&Value::Int(a), &Value::Int(b)) = (&first, &second) {
        std::mem::forget((first, second));
        return Ok(relation(a.cmp(&b)).into());
    }
    let holds = vm.related(&first, &second, relation);
    first.discard();
    second.discard();
    holds.map(Value::from)
}

/// A single value is compared with the empty one of its type.
#[inline(never)]
fn chain_any(vm: &mut Vm, mut args: Args, relation: Relation) -> Eval {
    let mut left = args.value(vm)?;
    if args.is_empty() {
        let empty = match left {
            Value::Int(_) | Value::Float(_) | Value::Big(_) => Value::Int(0),
            Value::Str(_) => Value::string(""),
            Value::List(_) => Value::list(Vec::new()),
            _ => Value::Nil,
        };
        return vm.related(&left, &empty, relation).map(Value::from);
    }
    for form in args.forms() {
        let right = vm.eval(form)?;
        if !vm.related(&left, &right, relation)? {
            return Ok(Value::Nil);
        }
        left = right;
    }
    Ok(Value::True)
}

fn sort<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    let form = args.peek();
    let mut place: Place = args.contents(vm)?;
    let order = match args.optional(vm, Args::value)? {
        Some(Value::Symbol(name)) => Some(vm.value_of(name)?),
        order => order,
    };
    let items = place.view(vm).items().ok_or_else(|| vm.error_in(Code::ListOrArray, form))?.clone();
    vm.spend(items.len() * 2)?;
    let sorted = match order {
        None => sort_naturally(vm, &items, Ordering::Greater)?,
        Some(Value::Builtin(builtin)) if builtin.name == "<" => {
            sort_naturally(vm, &items, Ordering::Greater)?
        }
        Some(Value::Builtin(builtin)) if builtin.name == ">" => sort_naturally(vm, &items, Ordering::Less)?,
        Some(order) => merge_sort(&items, |a, b| vm.holds(&order, &[a.clone(), b.clone()]))?,
    };
    if let Value::List(list) | Value::Array(list) = vm.edit(&mut place)? {
        *list = items.with_items(sorted);
    }
    Ok(R::of_place(vm, place))
}

/// Afterwards no item compares to the next as `wrong`.
fn sort_naturally(vm: &Vm, items: &[Value], wrong: Ordering) -> Eval<Vec<Value>> {
    let integers = items.iter().map(|item| if let Value::Int(number) = item { Some(*number) } else { None });
    let Some(mut integers) = integers.collect::<Option<Vec<i64>>>() else {
        return merge_sort(items, |a, b| vm.step().and_then(|()| Ok(vm.compare(a, b)? != wrong)));
    };
    integers.sort_unstable();
    if wrong == Ordering::Less {
        integers.reverse();
    }
    Ok(integers.into_iter().map(Value::Int).collect())
}

/// The standard sorts cannot stop at a failure, and may panic if a program's order is not consistent.
fn merge_sort(items: &[Value], mut precedes: impl FnMut(&Value, &Value) -> Eval<bool>) -> Eval<Vec<Value>> {
    let mut runs: Vec<&Value> = items.iter().collect();
    let mut merged = Vec::with_capacity(runs.len());
    let mut width = 1;
    while width < runs.len() {
        for pair in runs.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            while let (Some(a), Some(b)) = (left.first(), right.first()) {
                merged.extend(if precedes(a, b)? { &mut left } else { &mut right }.split_off_first());
            }
            merged.extend_from_slice(left);
            merged.extend_from_slice(right);
        }
        std::mem::swap(&mut runs, &mut merged);
        merged.clear();
        width *= 2;
    }
    Ok(runs.into_iter().cloned().collect())
}
