//! Pairs and lists. What calls a procedure is in `lisp/lists.scm`.

use super::equality::is_equivalent;
use super::numbers;
use crate::scheme::evaluator::library::{Primitive, fixed, ranged, variadic};
use crate::scheme::evaluator::object::Equivalence;
use crate::scheme::evaluator::runtime::{Runtime, Walk, natural};
use crate::scheme::evaluator::signal::{Outcome, out_of_memory, out_of_range, wrong_type};
use crate::scheme::evaluator::value::Value;

macro_rules! path {
    ($name:literal) => {
        fixed($name, 1, |rt, a| follow(rt, a[0], $name))
    };
}

/// `caar` to `cddddr`.
#[rustfmt::skip]
pub const PATHS: &[Primitive] = &[
    path!("caar"), path!("cadr"), path!("cdar"), path!("cddr"),
    path!("caaar"), path!("caadr"), path!("cadar"), path!("caddr"),
    path!("cdaar"), path!("cdadr"), path!("cddar"), path!("cdddr"),
    path!("caaaar"), path!("caaadr"), path!("caadar"), path!("caaddr"),
    path!("cadaar"), path!("cadadr"), path!("caddar"), path!("cadddr"),
    path!("cdaaar"), path!("cdaadr"), path!("cdadar"), path!("cdaddr"),
    path!("cddaar"), path!("cddadr"), path!("cdddar"), path!("cddddr"),
];

pub const TABLE: &[Primitive] = &[
    fixed("cons", 2, |rt, a| Ok(rt.heap.cons(a[0], a[1]))),
    fixed("car", 1, |rt, a| Ok(rt.heap.pair(a[0])?[0])),
    fixed("cdr", 1, |rt, a| Ok(rt.heap.pair(a[0])?[1])),
    fixed("set-car!", 2, |rt, a| replace(rt, a[0], 0, a[1])),
    fixed("set-cdr!", 2, |rt, a| replace(rt, a[0], 1, a[1])),
    fixed("pair?", 1, |_, a| Ok(a[0].is_pair().into())),
    fixed("null?", 1, |_, a| Ok((a[0] == Value::NIL).into())),
    fixed("list? proper-list?", 1, |rt, a| Ok((walked(rt, a[0])?.rest == Value::NIL).into())),
    fixed("circular-list?", 1, |rt, a| Ok(walked(rt, a[0])?.rest.is_pair().into())),
    variadic("list", 0, |rt, a| rt.make_list(a)),
    variadic("cons* list*", 1, |rt, a| Ok(rt.heap.list_onto(&a[..a.len() - 1], a[a.len() - 1]))),
    ranged("make-list", 1, 2, |rt, a| {
        let (count, fill) = (natural(a[0])?, a.get(1).copied().unwrap_or(Value::FALSE));
        rt.reserve_list(count)?;
        Ok((0..count).fold(Value::NIL, |rest, _| rt.heap.cons(fill, rest)))
    }),
    ranged("iota", 1, 3, iota),
    fixed("length", 1, length),
    variadic("append append!", 0, append),
    fixed("reverse reverse!", 1, |rt, a| reverse_onto(rt, a[0], Value::NIL)),
    fixed("append-reverse append-reverse!", 2, |rt, a| reverse_onto(rt, a[0], a[1])),
    fixed("list-tail drop", 2, |rt, a| tail(rt, a[0], natural(a[1])?)),
    fixed("list-head take take!", 2, |rt, a| {
        let count = natural(a[1])?;
        rt.reserve_list(count)?;
        tail(rt, a[0], count)?;
        let pairs = std::iter::successors(Some(a[0]), |&pair| pair.is_pair().then(|| rt.heap.cdr(pair)));
        rt.make_list(&pairs.take(count).map(|pair| rt.heap.car(pair)).collect::<Vec<_>>())
    }),
    fixed("list-ref", 2, |rt, a| Ok(rt.heap.car(pair_at(rt, a[0], a[1])?))),
    fixed("list-set!", 3, |rt, a| replace(rt, pair_at(rt, a[0], a[1])?, 0, a[2])),
    fixed("last-pair", 1, |rt, a| tail(rt, a[0], finite(rt, a[0])?.count.saturating_sub(1))),
    fixed("list-copy", 1, |rt, a| {
        let (end, mut walk) = (finite(rt, a[0])?.rest, Walk::new(a[0]));
        let items: Vec<_> =
            std::iter::from_fn(|| walk.next(&rt.heap).map(|pair| rt.heap.car(pair))).collect();
        rt.reserve_list(items.len())?;
        Ok(rt.heap.list_onto(&items, end))
    }),
    fixed("memq memv", 2, |rt, a| member(rt, a, Equivalence::Eqv)),
    fixed("%member", 2, |rt, a| member(rt, a, Equivalence::Equal)),
    fixed("assq assv", 2, |rt, a| association(rt, a, Equivalence::Eqv)),
    fixed("%assoc", 2, |rt, a| association(rt, a, Equivalence::Equal)),
];

#[inline]
fn follow(rt: &Runtime, list: Value, name: &str) -> Outcome {
    name.as_bytes()[1..name.len() - 1].iter().try_rfold(list, |pair, &letter| match pair.is_pair() {
        true => Ok(rt.heap.get(pair)[usize::from(letter == b'd')]),
        false => Err(wrong_type("a list with such a part", list)),
    })
}

fn replace(rt: &mut Runtime, pair: Value, side: usize, value: Value) -> Outcome {
    rt.heap.pair(pair)?;
    rt.heap.get_mut(pair)[side] = value;
    Ok(Value::UNSPECIFIED)
}

/// A walk that has come to the end of the list.
pub fn walked(rt: &Runtime, list: Value) -> Outcome<Walk> {
    let mut walk = Walk::new(list);
    while walk.next(&rt.heap).is_some() {}
    rt.spend(walk.count)?;
    Ok(walk)
}

fn finite(rt: &Runtime, list: Value) -> Outcome<Walk> {
    Some(walked(rt, list)?)
        .filter(|walk| !walk.rest.is_pair())
        .ok_or_else(|| wrong_type("a list that ends", list))
}

pub fn length(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let walk = walked(rt, a[0])?;
    rt.finish_walk(&walk, a[0]).map(|()| Value::small(walk.count))
}

fn iota(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let (start, step) =
        (a.get(1).copied().unwrap_or(Value::ZERO), a.get(2).copied().unwrap_or(Value::small(1)));
    rt.reserve_list(natural(a[0])?)?;
    (0..natural(a[0])?).try_rfold(Value::NIL, |rest, index| {
        let distance = numbers::product(rt, &[Value::small(index), step])?;
        numbers::sum(rt, &[start, distance]).map(|item| rt.heap.cons(item, rest))
    })
}

pub fn append(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let Some((&last, lists)) = a.split_last() else { return Ok(Value::NIL) };
    lists.iter().try_rfold(last, |rest, &list| {
        let (mut walk, head) = (Walk::new(list), rt.heap.cons(Value::NIL, rest));
        let mut end = head;
        while let Some(pair) = walk.next(&rt.heap) {
            let copy = rt.heap.cons(rt.heap.car(pair), rest);
            rt.heap.get_mut(std::mem::replace(&mut end, copy))[1] = copy;
        }
        rt.finish_walk(&walk, list)?;
        rt.reserve_list(walk.count)?;
        if rt.heap.is_full() { Err(out_of_memory()) } else { Ok(rt.heap.cdr(head)) }
    })
}

pub fn reverse_onto(rt: &mut Runtime, list: Value, mut result: Value) -> Outcome {
    let mut walk = Walk::new(list);
    while let Some(pair) = walk.next(&rt.heap) {
        result = rt.heap.cons(rt.heap.car(pair), result);
    }
    rt.finish_walk(&walk, list).map(|()| result)
}

fn tail(rt: &Runtime, list: Value, count: usize) -> Outcome {
    (0..count).try_fold(list, |rest, passed| {
        rt.budget.spend(u64::from(passed % 4 == 3))?;
        if rest.is_pair() { Ok(rt.heap.cdr(rest)) } else { Err(out_of_range(count, passed)) }
    })
}

fn pair_at(rt: &Runtime, list: Value, index: Value) -> Outcome {
    let index = natural(index)?;
    Some(tail(rt, list, index)?).filter(|pair| pair.is_pair()).ok_or_else(|| out_of_range(index, index))
}

/// The first answer that `test` gives for a pair of the list, or `#f`.
#[inline]
fn search(rt: &Runtime, list: Value, test: impl Fn(Value) -> Outcome<Option<Value>>) -> Outcome {
    let mut walk = Walk::new(list);
    while let Some(pair) = walk.next(&rt.heap) {
        if let Some(found) = test(pair)? {
            return rt.spend(walk.count).map(|()| found);
        }
    }
    rt.finish_walk(&walk, list).map(|()| Value::FALSE)
}

fn member(rt: &Runtime, a: &[Value], equivalence: Equivalence) -> Outcome {
    search(rt, a[1], |pair| Ok(is_equivalent(rt, equivalence, a[0], rt.heap.car(pair))?.then_some(pair)))
}

fn association(rt: &Runtime, a: &[Value], equivalence: Equivalence) -> Outcome {
    search(rt, a[1], |pair| {
        let entry = rt.heap.car(pair);
        let [key, _] = rt.heap.pair(entry).map_err(|_| wrong_type("a list of pairs", a[1]))?;
        Ok(is_equivalent(rt, equivalence, a[0], key)?.then_some(entry))
    })
}
