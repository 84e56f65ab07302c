//! Finite maps, which Ol calls ffs.

use crate::scheme::evaluator::library::{Primitive, fixed, ranged};
use crate::scheme::evaluator::map;
use crate::scheme::evaluator::signal::{Outcome, wrong_type};
use crate::scheme::evaluator::value::Value;

pub const TABLE: &[Primitive] = &[
    fixed("ff?", 1, |_, a| Ok(a[0].is_map().into())),
    fixed("empty?", 1, |_, a| Ok((a[0] == Value::EMPTY_MAP).into())),
    ranged("get getf", 2, 3, |rt, a| {
        Ok(map::get(&rt.heap, checked(a[0])?, a[1]).or(a.get(2).copied()).unwrap_or(Value::FALSE))
    }),
    fixed("put ff-update fupd", 3, |rt, a| Ok(map::put(&mut rt.heap, checked(a[0])?, a[1], a[2]))),
    fixed("put!", 3, |rt, a| Ok(map::put_in_place(&mut rt.heap, checked(a[0])?, a[1], a[2]))),
    fixed("del", 2, |rt, a| Ok(map::remove(&mut rt.heap, checked(a[0])?, a[1]))),
    fixed("make-ff list->ff", 1, |rt, a| {
        let items = rt.items(a[0])?;
        if items.len() % 2 == 1 {
            return Err(wrong_type("a value for each key", a[0]));
        }
        rt.reserve_list(items.len() * 16)?;
        Ok(map::from_flat(&mut rt.heap, &items))
    }),
    fixed("ff->alist ff->pairs ff-iter", 1, |rt, a| {
        let entries = map::entries(&rt.heap, checked(a[0])?);
        rt.reserve_list(entries.len() * 2)?;
        Ok(entries.into_iter().rfold(Value::NIL, |rest, entry| {
            let [key, value] = rt.heap.get(entry);
            let copy = rt.heap.cons(key, value);
            rt.heap.cons(copy, rest)
        }))
    }),
];

fn checked(value: Value) -> Outcome {
    if value.is_map() { Ok(value) } else { Err(wrong_type("an ff", value)) }
}
