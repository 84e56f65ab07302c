//! `replace` and `find-all`, which evaluate a form for each match.

use std::ops::Range;

use memchr::memmem;

use super::patterns::match_list;
use super::prelude::*;
use super::regex::{Pattern, set_capture};
use super::search::Matcher;

pub const TABLE: &[Builtin] =
    &[Assigns.referring("replace", replace, replace), Pure.of("find-all", find_all)];

/// Counts matches in `$count`.
struct Matches(usize);

impl Matches {
    fn begin(vm: &mut Vm) -> Matches {
        vm.symbols.set(Sym::COUNT, Value::Int(0));
        Matches(0)
    }

    /// Evaluates the form for one more match, which is `$it`. Without a form, gives the match.
    fn next(&mut self, vm: &mut Vm, form: Option<&Value>, it: impl FnOnce(&Vm) -> Eval) -> Eval {
        vm.step()?;
        self.0 += 1;
        vm.symbols.set(Sym::COUNT, self.0.into());
        let value = match form {
            Some(form) => vm.eval_with_it(form, it),
            None => it(vm),
        };
        vm.symbols.set(Sym::COUNT, self.0.into());
        value
    }
}

fn replace<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    let key = args.value(vm)?;
    let mut place: Place = args.contents(vm)?;
    let old = place.view(vm).clone();
    vm.charge(old.size());
    let new = match &old {
        Value::List(list) => replace_items(vm, key, list, args)?,
        Value::Str(text) => replace_text(vm, &key, text, args)?,
        _ => return Err(vm.error_in(Code::ListOrString, &old)),
    };
    vm.put(&mut place, new)?;
    Ok(R::of_place(vm, place))
}

/// Without a replacement, it removes the items.
fn replace_items(vm: &mut Vm, key: Value, list: &List, mut args: Args) -> Eval {
    let replacement = args.form();
    let matcher = Matcher::of(vm, key, &mut args)?;
    let (mut matches, mut items) = (Matches::begin(vm), Vec::with_capacity(list.len()));
    for item in list.iter() {
        if !matcher.accepts(vm, item)? {
            items.push(item.clone());
            continue;
        }
        if !matches!(matcher, Matcher::Regex(_)) {
            set_capture(vm, 0, item.clone());
        }
        let new = matches.next(vm, replacement, |_| Ok(item.clone()))?;
        items.extend(replacement.map(|_| new));
    }
    Ok(Value::List(list.with_items(items)))
}

/// The matches of a regular expression in a text, one after another.
struct Scan<'a> {
    pattern: Pattern,
    text: &'a [u8],
    start: usize,
}

impl Scan<'_> {
    fn next(&mut self, vm: &mut Vm) -> Eval<Option<Range<usize>>> {
        let found = self.pattern.capture(vm, self.text, self.start)?;
        self.start = match &found {
            Some(found) if self.pattern.replaces_once() => found.end + self.text.len() + 1,
            Some(found) if found.is_empty() => self.pattern.next_start(self.text, found.end),
            Some(found) => found.end,
            None => self.start,
        };
        Ok(found)
    }
}

/// A replacement that is not a string leaves the match as it is.
fn replace_text(vm: &mut Vm, key: &Value, text: &[u8], mut args: Args) -> Eval {
    let Value::Str(key) = key else { return Err(vm.error_in(Code::String, key)) };
    let replacement = args.required(vm)?;
    let mut scan = match args.value(vm)? {
        Value::Nil => None,
        options => Some(Scan { pattern: Pattern::new(vm, key, &options)?, text, start: 0 }),
    };
    let mut occurrences =
        memmem::find_iter(text, &**key).take_while(|_| !key.is_empty()).map(|at| at..at + key.len());
    let (mut matches, mut out, mut copied) = (Matches::begin(vm), Vec::with_capacity(text.len()), 0);
    while let Some(found) = if let Some(scan) = &mut scan { scan.next(vm)? } else { occurrences.next() } {
        let it = |_: &Vm| Ok(scan.is_some().then(|| Value::string(&text[found.clone()])).into());
        if let Value::Str(new) = matches.next(vm, Some(replacement), it)? {
            vm.reserve::<u8>(new.len())?;
            out.extend_from_slice(&text[copied..found.start]);
            out.extend_from_slice(&new);
            copied = found.end;
        }
    }
    out.extend_from_slice(&text[copied..]);
    Ok(out.into())
}

fn find_all(vm: &mut Vm, mut args: Args) -> Eval {
    let (key, within, form) = (args.value(vm)?, args.whole(vm)?, args.form());
    let (mut matches, mut results) = (Matches::begin(vm), Vec::new());
    match (&key, &within) {
        (Value::Str(key), Value::Str(text)) => {
            let options = args.optional(vm, Args::value)?.unwrap_or(Value::Int(0));
            let mut scan = Scan { pattern: Pattern::new(vm, key, &options)?, text, start: 0 };
            while scan.next(vm)?.is_some() {
                results.push(matches.next(vm, form, |vm| vm.value_of(Sym::capture(0)))?);
            }
        }
        (_, Value::List(items)) => {
            let pattern = key.items().filter(|_| args.is_empty());
            let matcher = Matcher::of(vm, key.clone(), &mut args)?;
            for item in items.iter() {
                let is_match = match (pattern, item) {
                    (Some(pattern), Value::List(item)) => match_list(vm, pattern, item, false)?.is_some(),
                    _ => matcher.accepts(vm, item)?,
                };
                if is_match {
                    set_capture(vm, 0, item.clone());
                    results.push(matches.next(vm, form, |_| Ok(item.clone()))?);
                }
            }
        }
        (_, Value::Str(_)) => return Err(vm.error_in(Code::String, &key)),
        _ => return Err(vm.error_in(Code::ListOrString, &within)),
    }
    Ok(Value::list(results))
}
