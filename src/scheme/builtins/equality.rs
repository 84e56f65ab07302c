//! The equivalence predicates, and the hashes that agree with them.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashSet, FxHasher};

use crate::scheme::evaluator::library::{Primitive, fixed, ranged, variadic};
use crate::scheme::evaluator::object::{Equivalence, Object};
use crate::scheme::evaluator::runtime::{Runtime, natural};
use crate::scheme::evaluator::signal::Outcome;
use crate::scheme::evaluator::value::{Cell, Value};
use crate::syntax::Implementation;

/// How many parts of a structure its hash looks at, which makes it safe on cycles.
const HASHED_PARTS: usize = 64;

pub const TABLE: &[Primitive] = &[
    fixed("eq?", 2, |_, a| Ok((a[0] == a[1]).into())),
    fixed("eqv?", 2, |rt, a| Ok(is_eqv(rt, a[0], a[1]).into())),
    fixed("equal?", 2, |rt, a| is_equal(rt, a[0], a[1]).map(Value::from)),
    fixed("not", 1, |_, a| Ok((a[0] == Value::FALSE).into())),
    fixed("boolean?", 1, |_, a| Ok(matches!(a[0], Value::TRUE | Value::FALSE).into())),
    variadic("boolean=? symbol=?", 1, |_, a| Ok(a.iter().all(|&other| other == a[0]).into())),
    ranged("hash string-hash", 1, 2, |rt, a| bounded_hash(rt, a, Equivalence::Equal)),
    ranged("hashq hashv hash-by-identity", 1, 2, |rt, a| bounded_hash(rt, a, Equivalence::Eqv)),
];

#[inline]
pub fn is_eqv(rt: &Runtime, a: Value, b: Value) -> bool {
    a == b
        || match (rt.heap.object(a), rt.heap.object(b)) {
            (Some(Object::Number(a)), Some(Object::Number(b))) => a.is_same(b),
            _ => a.is(Cell::Float) && b.is(Cell::Float) && rt.heap.get(a) == rt.heap.get(b),
        }
}

#[inline]
pub fn is_equivalent(rt: &Runtime, equivalence: Equivalence, a: Value, b: Value) -> Outcome<bool> {
    if equivalence == Equivalence::Eqv { Ok(is_eqv(rt, a, b)) } else { is_equal(rt, a, b) }
}

fn is_branch(value: Value) -> bool {
    value.is_pair() || value.is(Cell::Map)
}

fn is_compared_by_fields(rt: &Runtime, kind: Value) -> bool {
    !matches!(rt.notation.target, Some(Implementation::Chez | Implementation::Mit))
        || rt.heap.record_type(kind).is_ok_and(|kind| kind.is_compared_by_fields)
}

pub fn is_equal(rt: &Runtime, a: Value, b: Value) -> Outcome<bool> {
    if !is_branch(a) && !a.is_object() {
        return Ok(is_eqv(rt, a, b));
    }
    let (mut pending, mut assumed) =
        (smallvec::SmallVec::<[_; 8]>::from_elem((a, b), 1), FxHashSet::default());
    let mut visits = 0;
    while let Some((a, b)) = pending.pop() {
        if is_eqv(rt, a, b) {
            continue;
        }
        // Only shared or circular data takes more visits than the heap has places.
        if visits > rt.heap.size() && !assumed.insert((a, b)) {
            continue;
        }
        let (parts, others): (&[Value], &[Value]) = match (rt.heap.object(a), rt.heap.object(b)) {
            _ if is_branch(a) && a.tag() == b.tag() => (&rt.heap.get(a), &rt.heap.get(b)),
            (Some(Object::Vector(a)), Some(Object::Vector(b))) if a.len() == b.len() => (a, b),
            (Some(Object::Record { kind, fields }), Some(Object::Record { kind: other, fields: others }))
                if kind == other && is_compared_by_fields(rt, *kind) =>
            {
                (fields, others)
            }
            (Some(Object::String(a)), Some(Object::String(b))) if a == b => {
                rt.spend(a.len() / 8).map(|()| Default::default())?
            }
            (Some(Object::Bytes(a)), Some(Object::Bytes(b))) if a == b => {
                rt.spend(a.len() / 32).map(|()| Default::default())?
            }
            _ => return Ok(false),
        };
        visits += 1 + parts.len() / 4;
        rt.reserve::<[Value; 4]>(parts.len())?;
        pending.extend(parts.iter().copied().zip(others.iter().copied()).rev().filter(|(a, b)| a != b));
    }
    Ok(true)
}

pub fn hash(rt: &Runtime, equivalence: Equivalence, value: Value) -> Outcome<u64> {
    let mut state = FxHasher::default();
    let mut left = HASHED_PARTS;
    feed(rt, equivalence, value, &mut state, &mut left)?;
    rt.spend(HASHED_PARTS - left)?;
    Ok(state.finish())
}

fn feed(
    rt: &Runtime,
    equivalence: Equivalence,
    value: Value,
    state: &mut FxHasher,
    left: &mut usize,
) -> Outcome<()> {
    *left -= 1;
    let parts: &[Value] = match rt.heap.object(value) {
        Some(Object::Number(number)) => {
            let exact = number.re.is_exact().then(|| number.re.to_ratio().into_raw());
            return rt.spend(number.words() as usize).map(|()| exact.hash(state));
        }
        _ if value.is(Cell::Float) => &rt.heap.get(value),
        _ if equivalence == Equivalence::Eqv => {
            value.hash(state);
            return Ok(());
        }
        _ if is_branch(value) => &rt.heap.get(value),
        Some(Object::String(letters)) => return rt.spend(letters.len()).map(|()| letters.hash(state)),
        Some(Object::Bytes(bytes)) => return rt.spend(bytes.len() / 8).map(|()| bytes.hash(state)),
        Some(Object::Vector(items)) => items,
        Some(Object::Record { kind, fields }) if is_compared_by_fields(rt, *kind) => fields,
        _ => {
            value.hash(state);
            return Ok(());
        }
    };
    for &part in parts {
        if *left > 0 {
            feed(rt, equivalence, part, state, left)?;
        }
    }
    Ok(())
}

fn bounded_hash(rt: &Runtime, a: &[Value], equivalence: Equivalence) -> Outcome {
    let bound = a.get(1).map_or(Ok(1 << 30), |&bound| natural(bound))?;
    Ok(Value::small(hash(rt, equivalence, a[0])? as usize % bound.max(1)))
}
