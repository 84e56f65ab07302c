//! Lists as sets.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::prelude::*;

pub const TABLE: &[Builtin] = &[
    Pure.of("unique", |vm, mut args| args.list(vm).and_then(|list| distinct(vm, list.iter()))),
    Pure.of("union", union),
    Pure.of("intersect", |vm, args| sift(vm, args, true)),
    Pure.of("difference", |vm, args| sift(vm, args, false)),
    Pure.of("count", count),
];

/// How often each value was added.
#[derive(Default)]
struct Tally<'a>(FxHashMap<u64, SmallVec<[(&'a Value, usize); 1]>>);

impl<'a> Tally<'a> {
    fn of(vm: &Vm, values: &'a [Value]) -> Eval<Tally<'a>> {
        let mut tally = Tally::default();
        for value in values {
            *tally.count(vm, value)? += 1;
        }
        Ok(tally)
    }

    fn count(&mut self, vm: &Vm, value: &'a Value) -> Eval<&mut usize> {
        let bucket = self.0.entry(vm.fingerprint(value)?).or_default();
        let mut position = 0;
        while position < bucket.len() && !vm.equal(bucket[position].0, value)? {
            vm.step()?;
            position += 1;
        }
        if position == bucket.len() {
            bucket.push((value, 0));
        }
        Ok(&mut bucket[position].1)
    }
}

fn distinct<'a>(vm: &Vm, values: impl Iterator<Item = &'a Value>) -> Eval {
    let (mut seen, mut kept) = (Tally::default(), Vec::new());
    for value in values {
        if std::mem::replace(seen.count(vm, value)?, 1) == 0 {
            kept.push(value.clone());
        }
    }
    Ok(Value::list(kept))
}

fn union(vm: &mut Vm, mut args: Args) -> Eval {
    let mut lists = Vec::new();
    while !args.is_empty() {
        lists.push(args.list(vm)?);
    }
    distinct(vm, lists.iter().flat_map(|list| list.iter()))
}

/// The items of one list that are, or are not, in another. A true third argument keeps repeats.
fn sift(vm: &mut Vm, mut args: Args, present: bool) -> Eval {
    if present && args.forms().len() == 1 {
        return args.list(vm).and_then(|list| distinct(vm, list.iter()));
    }
    let (list, other, keeps_repeats) = (args.list(vm)?, args.list(vm)?, args.flag(vm)?);
    let (mut tally, mut kept) = (Tally::of(vm, &other)?, Vec::new());
    for item in list.iter() {
        if (*tally.count(vm, item)? > 0) == present {
            kept.push(item);
        }
    }
    if keeps_repeats { Ok(kept.into_iter().cloned().collect()) } else { distinct(vm, kept.into_iter()) }
}

/// A value that is asked for twice is counted only the first time.
fn count(vm: &mut Vm, mut args: Args) -> Eval {
    let (wanted, list) = (args.list(vm)?, args.list(vm)?);
    let mut tally = Tally::of(vm, &list)?;
    wanted.iter().map(|value| tally.count(vm, value).map(std::mem::take)).collect()
}
