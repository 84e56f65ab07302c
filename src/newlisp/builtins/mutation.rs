//! Built-ins that change a place.

use smallvec::SmallVec;

use super::integers;
use super::prelude::*;
use crate::newlisp::evaluator::offset;

pub const TABLE: &[Builtin] = &[
    Assigns.referring("push", push, push),
    Assigns.of("pop", pop),
    Assigns.referring("extend", extend, extend),
    Assigns.referring("reverse", reverse, reverse),
    Assigns.referring("rotate", rotate, rotate),
    Assigns.of("swap", swap),
    Assigns.referring("inc", add_float::<_, 1>, add_float::<_, 1>),
    Assigns.referring("dec", add_float::<_, -1>, add_float::<_, -1>),
    Assigns.referring("++", add_integer::<_, 1>, add_integer::<_, 1>),
    Assigns.referring("--", add_integer::<_, -1>, add_integer::<_, -1>),
];

/// Reads `index...` or a list of indices, and moves the place into the list that holds the item.
/// Gives how many levels it went down, and the item's index there.
#[inline]
fn descend(vm: &mut Vm, place: &mut Place, args: Args) -> Eval<(usize, i64)> {
    match *args.forms() {
        [] => return Ok((0, 0)),
        [Value::Int(index)] => return Ok((0, index)),
        _ => {}
    }
    // Indices that lead past an atom are not looked at.
    let (mut path, mut last) = (SmallVec::<[usize; 4]>::new(), None);
    'forms: for form in args.forms() {
        let index = vm.eval(form)?;
        let indices = if let Value::List(all) = &index { all } else { std::slice::from_ref(&index) };
        for index in indices {
            if let Some(outer) = last {
                let list = path.iter().try_fold(place.view(vm), |value, &at: &usize| value.items()?.get(at));
                let Some(Value::List(list)) = list else { break 'forms };
                let position = offset(outer, list.len()).ok_or_else(|| vm.error(Code::ListIndex))?;
                if !matches!(list[position], Value::List(_)) {
                    break 'forms;
                }
                vm.charge(size_of_val(&*path));
                path.push(position);
            }
            last = Some(vm.integer(index, form)?);
        }
    }
    place.enter(&path);
    Ok((path.len(), last.unwrap_or(0)))
}

fn push<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    let item = args.value(vm)?;
    if let [target, end @ ..] = args.forms()
        && let [] | [Value::Int(-1)] = end
        && let Some((symbol, list)) = vm.own_list(target)
    {
        let position = if end.is_empty() { 0 } else { list.len() };
        list.edit().insert(position, item);
        return R::of_symbol(vm, symbol);
    }
    let mut place: Place = args.contents(vm)?;
    let (depth, index) = descend(vm, &mut place, args)?;
    match vm.edit(&mut place)? {
        Value::List(list) if let Some(position) = offset(index, list.len() + 1) => {
            list.edit().insert(position, item)
        }
        Value::List(_) => return Err(vm.error(Code::ListIndex)),
        Value::Str(text) if let Value::Str(part) = &item => {
            let at = match index {
                -1 => text.len(),
                ..-1 => utf8::skip(text, utf8::count(text).saturating_add_signed(index as isize + 1)),
                _ => utf8::skip(text, index as usize),
            };
            let moved = text.len() - at;
            text.splice(at..at, part);
            vm.reserve::<u8>(part.len() + if index == -1 { 0 } else { at + moved / 8 })?;
        }
        Value::Str(_) => return Err(vm.error_in(Code::String, &item)),
        slot if slot.is_nil() => *slot = Value::list(vec![item]),
        _ => return Err(vm.error_in(Code::ListOrString, place.view(vm))),
    }
    if !matches!(index, 0 | -1) {
        vm.charge(place.view(vm).size() / 4);
    }
    place.leave(depth);
    Ok(R::of_place(vm, place))
}

fn pop(vm: &mut Vm, mut args: Args) -> Eval {
    if let [target] = args.forms()
        && let Some((_, list)) = vm.own_list(target)
    {
        return Ok(if list.is_empty() { Value::Nil } else { list.edit().remove(0) });
    }
    let mut place: Place = args.contents(vm)?;
    if let Value::Str(_) = place.view(vm) {
        return pop_characters(vm, place, args);
    }
    let (_, index) = descend(vm, &mut place, args)?;
    if !matches!(index, 0 | -1) {
        vm.charge(place.view(vm).size() / 4);
    }
    match vm.edit(&mut place)? {
        Value::List(list) if let Some(position) = offset(index, list.len()) => {
            Ok(list.edit().remove(position))
        }
        Value::List(list) if list.is_empty() => Ok(Value::Nil),
        Value::List(_) => Err(vm.error(Code::ListIndex)),
        _ => Err(vm.error_in(Code::ListOrString, place.view(vm))),
    }
}

fn pop_characters(vm: &mut Vm, mut place: Place, mut args: Args) -> Eval {
    let index = args.int_or(vm, 0)?;
    let count = args.optional(vm, Args::count)?.unwrap_or(1);
    let Value::Str(text) = place.view(vm) else { return Ok(Value::Nil) };
    let range = utf8::range(text, if text.is_empty() { 0 } else { vm.character_index(text, index)? }, count);
    let taken = Value::string(&text[range.clone()]);
    vm.charge(text.len() / 8);
    if let Value::Str(text) = vm.edit(&mut place)? {
        text.splice(range, &[]);
    }
    Ok(taken)
}

fn extend<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    let mut place: Place = args.contents(vm)?;
    while !args.is_empty() {
        let form = args.peek();
        let more: Value = args.contents(vm)?;
        vm.reserve::<u8>(more.size())?;
        match (vm.edit(&mut place)?, &more) {
            (Value::List(list), Value::List(items)) => list.append(items),
            (Value::Str(text), Value::Str(bytes)) => text.append(bytes),
            (Value::List(_), _) => return Err(vm.error_in(Code::List, form)),
            (Value::Str(_), _) => return Err(vm.error_in(Code::String, form)),
            (slot @ Value::Nil, Value::List(_) | Value::Str(_)) => *slot = more,
            _ => return Err(vm.error_in(Code::ListOrString, form)),
        }
    }
    Ok(R::of_place(vm, place))
}

fn reverse<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    let form = args.peek();
    let mut place: Place = args.contents(vm)?;
    vm.charge(place.view(vm).size());
    match vm.edit(&mut place)? {
        Value::List(list) | Value::Array(list) => list.edit().items_mut().reverse(),
        Value::Str(text) => text.edit().reverse(),
        _ => return Err(vm.error_in(Code::Sequence, form)),
    }
    Ok(R::of_place(vm, place))
}

fn rotate<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    fn turn<T>(items: &mut [T], count: i64) {
        items.rotate_right(count.checked_rem_euclid(items.len() as i64).unwrap_or(0) as usize);
    }
    let form = args.peek();
    let mut place: Place = args.contents(vm)?;
    let count = args.int_or(vm, 1)?;
    vm.charge(place.view(vm).size());
    match vm.edit(&mut place)? {
        Value::List(list) => turn(list.edit().items_mut(), count),
        Value::Str(text) => turn(text.edit(), count),
        _ => return Err(vm.error_in(Code::ListOrString, form)),
    }
    Ok(R::of_place(vm, place))
}

fn swap(vm: &mut Vm, mut args: Args) -> Eval {
    let (mut first, mut second) = (args.place(vm)?, args.place(vm)?);
    let (one, other) = (first.view(vm).clone(), second.view(vm).clone());
    vm.put(&mut first, other)?;
    vm.put(&mut second, one.clone())?;
    Ok(one)
}

/// Changes a number in place by the next argument, or by 1. The number is read first, and `nil`
/// counts as 0.
#[inline(always)]
fn update<R: Outcome>(
    vm: &mut Vm,
    mut args: Args,
    reads_symbols: bool,
    change: impl Fn(&Vm, &Value, &Value) -> Eval,
) -> Eval<R> {
    let target = args.required(vm)?;
    let amount = args.form().unwrap_or(&Value::Int(1));
    if let Value::Symbol(symbol) = *target
        && let old @ (Value::Int(_) | Value::Float(_)) = vm.symbols.get(symbol)
    {
        let (old, amount) = (old.clone(), vm.eval(amount)?);
        let new = change(vm, &old, &amount)?;
        old.discard();
        amount.discard();
        vm.assign(symbol, new)?;
        return R::of_symbol(vm, symbol);
    }
    let mut place = Place::of(vm, target)?;
    if place.is_nowhere() {
        return Err(vm.error(Code::Parameter));
    }
    let old = match place.view(vm) {
        old if old.is_nil() => Value::Int(0),
        &Value::Symbol(symbol) if reads_symbols => vm.value_of(symbol)?,
        old => old.clone(),
    };
    let amount = vm.eval(amount)?;
    let new = change(vm, &old, &amount)?;
    vm.put(&mut place, new)?;
    Ok(R::of_place(vm, place))
}

fn add_float<R: Outcome, const SIGN: i8>(vm: &mut Vm, args: Args) -> Eval<R> {
    update(vm, args, true, |vm, old, amount| Ok((vm.real(old)? + f64::from(SIGN) * vm.real(amount)?).into()))
}

fn add_integer<R: Outcome, const SIGN: i8>(vm: &mut Vm, args: Args) -> Eval<R> {
    update(vm, args, false, |vm, old, amount| {
        if SIGN > 0 { integers::ADD.of(vm, old, amount) } else { integers::SUBTRACT.of(vm, old, amount) }
    })
}
