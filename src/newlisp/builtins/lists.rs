//! Making lists and taking them apart. Most of these take strings and arrays too.

use super::loops::Progression;
use super::prelude::*;
use crate::newlisp::evaluator::{offset, slice};
use crate::syntax::deeper;

pub const TABLE: &[Builtin] = &[
    Pure.of("list", |vm, args| args.values(vm).map(Value::list)),
    Pure.of("cons", cons),
    Pure.of("append", append),
    Pure.of("copy", |vm, mut args| args.contents(vm)),
    Pure.of("dup", dup),
    Pure.of("sequence", sequence),
    Pure.of("length", length),
    Pure.referring("first", end::<_, 0>, end::<_, 0>),
    Pure.referring("last", end::<_, -1>, end::<_, -1>),
    Pure.referring("nth", nth, nth),
    Pure.of("rest", rest),
    Pure.of("slice", slice_),
    Pure.of("chop", chop),
    Pure.of("select", select),
    Pure.of("explode", explode),
    Pure.of("flat", flat),
];

fn cons(vm: &mut Vm, mut args: Args) -> Eval {
    if args.forms().len() < 2 {
        return args.values(vm).map(Value::list);
    }
    let (first, rest) = (args.value(vm)?, args.value(vm)?);
    let shared = rest.shared_size();
    let Value::List(mut list) = rest else { return Ok(Value::list(vec![first, rest])) };
    if shared == 0 {
        list.edit().insert(0, first);
        return Ok(Value::List(list));
    }
    vm.charge(shared);
    let items = std::iter::once(first).chain(list.iter().cloned()).collect();
    Ok(Value::List(List::new(list.kind(), items)))
}

fn append(vm: &mut Vm, mut args: Args) -> Eval {
    if args.is_empty() {
        return Ok(Value::list(Vec::new()));
    }
    let mut whole: Value = args.contents(vm)?;
    if whole.items().is_none() && !matches!(whole, Value::Str(_)) {
        return Err(vm.error_in(Code::Sequence, &whole));
    }
    while !args.is_empty() {
        let form = args.peek();
        let part: Value = args.contents(vm)?;
        vm.reserve::<u8>(whole.shared_size() + part.size())?;
        match (&mut whole, &part) {
            (Value::List(list), Value::List(items)) | (Value::Array(list), Value::Array(items)) => {
                list.append(items)
            }
            (Value::Str(text), Value::Str(bytes)) => text.append(bytes),
            (Value::List(_), _) => return Err(vm.error_in(Code::List, &part)),
            (Value::Array(_), _) => return Err(vm.error_in(Code::Array, form)),
            _ => return Err(vm.error_in(Code::String, form)),
        }
    }
    Ok(whole)
}

fn dup(vm: &mut Vm, mut args: Args) -> Eval {
    let (value, count) = (args.value(vm)?, args.optional(vm, Args::count)?.unwrap_or(2));
    match value {
        Value::Str(text) if !args.flag(vm)? => {
            vm.reserve::<u8>(text.len().saturating_mul(count))?;
            Ok(text.repeat(count).into())
        }
        _ => vm.reserve::<Value>(count).map(|()| Value::list(vec![value; count])),
    }
}

fn sequence(vm: &mut Vm, mut args: Args) -> Eval {
    let progression = Progression::of(vm, &mut args)?;
    vm.reserve::<Value>(progression.length)?;
    Ok(progression.values().collect())
}

/// The length of a number is that of its whole part.
fn length(vm: &mut Vm, mut args: Args) -> Eval {
    let value = vm.eval(args.form().unwrap_or(&Value::Nil))?.contents(vm)?;
    Ok(Value::from(match &value {
        Value::List(items) | Value::Array(items) => items.len(),
        Value::Str(text) => text.len(),
        Value::Symbol(symbol) => vm.symbols.name(*symbol).len(),
        Value::Int(number) => number.unsigned_abs().checked_ilog10().unwrap_or(0) as usize + 1,
        Value::Float(number) => number.get().abs().log10() as usize % usize::MAX + 1,
        Value::Big(_) => vm.displayed(&value)?.iter().filter(|byte| byte.is_ascii_digit()).count(),
        _ => 0,
    }))
}

/// `first` and `last`.
fn end<R: Outcome, const INDEX: i64>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    let form = args.peek();
    let whole: R = args.contents(vm)?;
    match whole.view(vm) {
        Value::List(list) if list.is_empty() => Err(vm.error_in(Code::Empty, form)),
        Value::List(_) | Value::Array(_) | Value::Str(_) => vm.element(whole, INDEX),
        _ => Err(vm.error_in(Code::Sequence, form)),
    }
}

fn nth<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    let form = args.required(vm)?;
    let index = vm.eval(form)?;
    let whole: R = args.contents(vm)?;
    match (index.as_int(), whole.view(vm)) {
        (Some(index), _) => vm.element(whole, index),
        (None, Value::List(_) | Value::Array(_) | Value::Str(_)) => vm.index_by(whole, &index, form),
        (None, other) => Err(vm.error_in(Code::List, other)),
    }
}

fn rest(vm: &mut Vm, mut args: Args) -> Eval {
    let form = args.peek();
    match args.whole(vm)? {
        Value::List(list) => Ok(Value::list(list.get(1..).unwrap_or_default().to_vec())),
        Value::Str(text) => Ok(Value::string(&text[utf8::skip(&text, 1)..])),
        other => slice(vm, &other, 1, None).unwrap_or_else(|| Err(vm.error_in(Code::Sequence, form))),
    }
}

fn slice_(vm: &mut Vm, mut args: Args) -> Eval {
    let (whole, start, count) = (args.contents(vm)?, args.int(vm)?, args.optional(vm, Args::int)?);
    slice(vm, &whole, start, count).unwrap_or_else(|| Err(vm.error_in(Code::ListOrString, &whole)))
}

fn chop(vm: &mut Vm, mut args: Args) -> Eval {
    let whole = args.whole(vm)?;
    let count = args.int_or(vm, 1)?.unsigned_abs() as usize;
    match &whole {
        Value::List(list) => Ok(Value::list(list[..list.len().saturating_sub(count)].to_vec())),
        Value::Str(text) => {
            vm.charge_characters(text);
            Ok(Value::string(&text[..utf8::skip(text, utf8::count(text).saturating_sub(count))]))
        }
        _ => Err(vm.error_in(Code::ListOrString, &whole)),
    }
}

fn select(vm: &mut Vm, mut args: Args) -> Eval {
    let whole = args.whole(vm)?;
    let mut indices = Vec::new();
    for form in args.forms() {
        let index = vm.eval(form)?;
        indices.extend(vm.indices(&index, form)?);
    }
    let positions = |length, code| indices.iter().map(move |&index| offset(index, length).ok_or(code));
    let selected = match &whole {
        Value::List(list) => positions(list.len(), Code::ListIndex).map(|at| Ok(list[at?].clone())).collect(),
        Value::Str(text) => {
            vm.reserve::<&[u8]>(text.len())?;
            let characters: Vec<_> = utf8::characters(text).collect();
            let chosen = positions(characters.len(), Code::StringIndex).map(|at| Ok(characters[at?]));
            chosen.collect::<Result<Vec<_>, _>>().map(|chosen| chosen.concat().into())
        }
        _ => return Err(vm.error_in(Code::ListOrString, &whole)),
    };
    selected.map_err(|code| vm.error(code))
}

/// A true third argument leaves out a last chunk that is short.
fn explode(vm: &mut Vm, mut args: Args) -> Eval {
    let (whole, size) = (args.whole(vm)?, args.optional(vm, Args::count)?.unwrap_or(1));
    let least = if args.flag(vm)? { size } else { 1 };
    match &whole {
        Value::List(_) | Value::Str(_) if size == 0 => Ok(Value::list(Vec::new())),
        Value::List(list) => {
            vm.reserve::<[Value; 6]>(list.len() / size)?;
            Ok(list
                .chunks(size)
                .filter(|chunk| chunk.len() >= least)
                .map(|chunk| Value::list(chunk.to_vec()))
                .collect())
        }
        Value::Str(text) => {
            vm.reserve::<[Value; 5]>(text.len() / size)?;
            let mut rest = text.text();
            let chunks = std::iter::from_fn(|| rest.split_off(..utf8::skip(rest, size)));
            Ok(chunks.take_while(|chunk| utf8::count(chunk) >= least).map(Value::string).collect())
        }
        _ => Err(vm.error_in(Code::ListOrString, &whole)),
    }
}

fn flat(vm: &mut Vm, mut args: Args) -> Eval {
    fn gather(vm: &Vm, items: &[Value], levels: u64, out: &mut Vec<Value>) -> Eval<()> {
        vm.reserve::<Value>(items.len() + 4)?;
        for item in items {
            match item {
                Value::List(inner) if levels > 0 => deeper(|| gather(vm, inner, levels - 1, out))?,
                _ => out.push(item.clone()),
            }
        }
        Ok(())
    }
    let (list, levels, mut out) = (args.list(vm)?, args.int_or(vm, -1)?, Vec::new());
    gather(vm, &list, levels as u64, &mut out)?;
    Ok(Value::list(out))
}
