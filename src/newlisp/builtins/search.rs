//! Finding items in lists, association lists and nested lists.

use memchr::memmem;

use super::prelude::*;
use super::regex::{self, Pattern};
use crate::newlisp::evaluator::offset;
use crate::syntax::deeper;

pub const TABLE: &[Builtin] = &[
    Pure.referring("assoc", assoc, assoc),
    Pure.referring("lookup", lookup, lookup),
    Assigns.of("pop-assoc", pop_assoc),
    Pure.of("find", find),
    Pure.of("member", member),
    Pure.of("ref", |vm, args| Ok(references(vm, args, 1)?.pop().into())),
    Pure.of("ref-all", ref_all),
    Assigns.referring("set-ref", set_ref::<_, 1>, set_ref::<_, 1>),
    Assigns.referring("set-ref-all", set_ref::<_, { usize::MAX }>, set_ref::<_, { usize::MAX }>),
];

/// How items are compared with a key.
pub enum Matcher {
    Equal(Value),
    Function { key: Value, function: Value },
    Regex(Pattern),
}

impl Matcher {
    /// Reads the optional function, or the options of a regular expression.
    pub fn of(vm: &mut Vm, key: Value, args: &mut Args) -> Eval<Matcher> {
        Ok(match (args.value(vm)?, &key) {
            (Value::Nil, _) => Matcher::Equal(key),
            (options @ (Value::Int(_) | Value::Str(_)), Value::Str(text)) => {
                Matcher::Regex(Pattern::new(vm, text, &options)?)
            }
            (function, _) => Matcher::Function { key, function },
        })
    }

    #[inline]
    pub fn accepts(&self, vm: &mut Vm, item: &Value) -> Eval<bool> {
        match (self, item) {
            (Matcher::Equal(key), _) => vm.equal(key, item),
            (Matcher::Function { key, function }, _) => vm.holds(function, &[key.clone(), item.clone()]),
            (Matcher::Regex(pattern), Value::Str(text)) => Ok(pattern.capture(vm, text, 0)?.is_some()),
            (Matcher::Regex(_), _) => Ok(false),
        }
    }

    fn position(&self, vm: &mut Vm, items: &[Value]) -> Eval<Option<usize>> {
        for (index, item) in items.iter().enumerate() {
            if self.accepts(vm, item)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}

/// The position of the first list that starts with the key.
fn association(vm: &Vm, key: &Value, pairs: &Value) -> Eval<Option<usize>> {
    let Value::List(pairs) = pairs else { return Err(vm.error_in(Code::List, pairs)) };
    for (index, pair) in pairs.iter().enumerate() {
        vm.charge(64);
        if let Value::List(pair) = pair
            && let Some(first) = pair.first()
            && vm.equal(key, first)?
        {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

/// A list of keys leads into nested association lists. Gives the innermost, and the position in it.
fn nested_association<R: Outcome>(vm: &mut Vm, args: &mut Args) -> Eval<Option<(R, usize)>> {
    let key = args.value(vm)?;
    let mut pairs: R = args.contents(vm)?;
    let keys = if let Value::List(keys) = &key { keys } else { std::slice::from_ref(&key) };
    for (level, key) in keys.iter().enumerate() {
        match association(vm, key, pairs.view(vm))? {
            Some(position) if level + 1 == keys.len() => return Ok(Some((pairs, position))),
            Some(position) => pairs = pairs.item(position),
            None => break,
        }
    }
    Ok(None)
}

fn assoc<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    Ok(nested_association::<R>(vm, &mut args)?
        .map_or(R::temporary(Value::Nil), |(pairs, position)| pairs.item(position)))
}

fn pop_assoc(vm: &mut Vm, mut args: Args) -> Eval {
    let Some((mut place, position)) = nested_association(vm, &mut args)? else { return Ok(Value::Nil) };
    Ok(if let Value::List(pairs) = vm.edit(&mut place)? { pairs.edit().remove(position) } else { Value::Nil })
}

/// An index beyond either end of the association gives the item at that end.
fn lookup<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    let Some((pairs, position)) = nested_association::<R>(vm, &mut args)? else {
        return args
            .forms()
            .get(1)
            .map_or(Ok(R::temporary(Value::Nil)), |default| vm.eval(default).map(R::temporary));
    };
    let (pair, index) = (pairs.item(position), args.int_or(vm, -1)?);
    let length = pair.view(vm).items().map_or(0, |items| items.len());
    Ok(pair.item(offset(index, length).unwrap_or(if index < 0 { 0 } else { length.saturating_sub(1) })))
}

/// Reads `[options [offset]]`, and gives the offset in bytes at which the key is.
fn find_text(vm: &mut Vm, key: &Value, text: &[u8], mut args: Args) -> Eval<Option<usize>> {
    let Value::Str(key) = key else { return Err(vm.error_in(Code::String, key)) };
    let options = args.value(vm)?;
    let start = args.optional(vm, Args::count)?.unwrap_or(0).min(text.len());
    if options.is_nil() {
        vm.charge_characters(key);
        return Ok(memmem::find(&text[start..], key).filter(|_| !key.is_empty()).map(|at| start + at));
    }
    Ok(Pattern::new(vm, key, &options)?.capture(vm, text, start)?.map(|found| found.start))
}

fn find(vm: &mut Vm, mut args: Args) -> Eval {
    let key = args.value(vm)?;
    match &args.whole(vm)? {
        Value::Str(text) => find_text(vm, &key, text, args).map(Value::from),
        Value::List(items) => {
            let matcher = Matcher::of(vm, key, &mut args)?;
            let position = matcher.position(vm, items)?;
            if let (Some(position), Matcher::Function { .. }) = (position, matcher) {
                regex::set_capture(vm, 0, items[position].clone());
            }
            Ok(position.into())
        }
        other => Err(vm.error_in(Code::ListOrString, other)),
    }
}

fn member(vm: &mut Vm, mut args: Args) -> Eval {
    let key = args.value(vm)?;
    match &args.whole(vm)? {
        Value::Str(text) if matches!(&key, Value::Str(key) if key.is_empty()) => Ok(Value::Str(text.clone())),
        Value::Str(text) => Ok(find_text(vm, &key, text, args)?.map(|at| Value::string(&text[at..])).into()),
        Value::List(items) => {
            Ok(Matcher::Equal(key).position(vm, items)?.map(|at| Value::list(items[at..].to_vec())).into())
        }
        other => Err(vm.error_in(Code::ListOrString, other)),
    }
}

/// A search through nested lists, depth first.
struct Walk {
    matcher: Matcher,
    most: usize,
    /// Whether to look inside an item that matches.
    looks_inside: bool,
    path: Vec<usize>,
    found: Vec<(Vec<usize>, Value)>,
}

impl Walk {
    fn visit(&mut self, vm: &mut Vm, items: &[Value]) -> Eval<()> {
        vm.spend(1 + items.len())?;
        for (index, item) in items.iter().enumerate() {
            if self.found.len() == self.most {
                break;
            }
            self.path.push(index);
            let matches = self.matcher.accepts(vm, item)?;
            if matches {
                vm.reserve::<Value>(self.path.len() + 4)?;
                self.found.push((self.path.clone(), item.clone()));
            }
            if let Value::List(inner) = item
                && (self.looks_inside || !matches)
            {
                deeper(|| self.visit(vm, inner))?;
            }
            self.path.pop();
        }
        Ok(())
    }
}

/// The index lists of the matches, or the items themselves if the last argument is true.
fn references(vm: &mut Vm, mut args: Args, most: usize) -> Eval<Vec<Value>> {
    let (key, list) = (args.value(vm)?, args.list(vm)?);
    let matcher = Matcher::of(vm, key, &mut args)?;
    let gives_items = args.flag(vm)?;
    let mut walk = Walk { matcher, most, looks_inside: true, path: Vec::new(), found: Vec::new() };
    walk.visit(vm, &list)?;
    Ok(walk
        .found
        .into_iter()
        .map(|(path, item)| if gives_items { item } else { path.into_iter().collect() })
        .collect())
}

fn ref_all(vm: &mut Vm, args: Args) -> Eval {
    let found = references(vm, args, usize::MAX)?;
    vm.symbols.set(Sym::COUNT, found.len().into());
    Ok(Value::list(found))
}

fn set_ref<R: Outcome, const MOST: usize>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    let key = args.value(vm)?;
    let mut place: Place = args.contents(vm)?;
    let replacement = args.required(vm)?;
    let matcher = Matcher::of(vm, key, &mut args)?;
    let mut walk = Walk { matcher, most: MOST, looks_inside: false, path: Vec::new(), found: Vec::new() };
    match place.view(vm).clone() {
        Value::List(list) => walk.visit(vm, &list)?,
        other => return Err(vm.error_in(Code::List, &other)),
    }
    vm.symbols.set(Sym::COUNT, Value::Int(0));
    if walk.found.is_empty() {
        return Ok(R::temporary(Value::Nil));
    }
    for ((path, item), count) in walk.found.into_iter().zip(1..) {
        vm.symbols.set(Sym::COUNT, Value::Int(count));
        let value = vm.eval_with_it(replacement, |_| Ok(item))?;
        place.enter(&path);
        vm.put(&mut place, value)?;
        place.leave(path.len());
    }
    Ok(R::of_place(vm, place))
}
