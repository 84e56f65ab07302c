//! Hash tables. `lisp/tables.scm` builds the interfaces of SRFI 69 and Guile on these.
//!
//! In Guile each operation says how keys are compared; in SRFI 69 the table does.

use super::equality::{hash, is_equivalent};
use crate::scheme::evaluator::library::{Primitive, fixed, ranged};
use crate::scheme::evaluator::object::{Equivalence, Object, Table};
use crate::scheme::evaluator::runtime::Runtime;
use crate::scheme::evaluator::signal::Outcome;
use crate::scheme::evaluator::value::Value;

const EQUAL: Option<Equivalence> = Some(Equivalence::Equal);
const EQV: Option<Equivalence> = Some(Equivalence::Eqv);

pub const TABLE: &[Primitive] = &[
    fixed("%make-table", 1, |rt, a| {
        let equivalence = if a[0].is_true() { Equivalence::Eqv } else { Equivalence::Equal };
        Ok(rt.heap.add(Object::Table(Box::new(empty(equivalence)))))
    }),
    fixed("%by-identity?", 1, |rt, a| Ok((rt.heap.table(a[0])?.equivalence == Equivalence::Eqv).into())),
    fixed("hash-table?", 1, |rt, a| Ok(matches!(rt.heap.object(a[0]), Some(Object::Table(_))).into())),
    fixed("hash-table-size", 1, |rt, a| Ok(Value::small(rt.heap.table(a[0])?.count))),
    fixed("%entry", 2, |rt, a| entry(rt, a, None)),
    fixed("hash-get-handle", 2, |rt, a| entry(rt, a, EQUAL)),
    fixed("hashq-get-handle hashv-get-handle", 2, |rt, a| entry(rt, a, EQV)),
    fixed("hash-table-ref/default", 3, |rt, a| get(rt, a, None)),
    ranged("hash-ref", 2, 3, |rt, a| get(rt, a, EQUAL)),
    ranged("hashq-ref hashv-ref", 2, 3, |rt, a| get(rt, a, EQV)),
    fixed("hash-table-set!", 3, |rt, a| set(rt, a, None).map(|_| Value::UNSPECIFIED)),
    fixed("hash-set!", 3, |rt, a| set(rt, a, EQUAL)),
    fixed("hashq-set! hashv-set!", 3, |rt, a| set(rt, a, EQV)),
    fixed("hash-table-delete!", 2, |rt, a| remove(rt, a, None).map(|_| Value::UNSPECIFIED)),
    fixed("hash-remove!", 2, |rt, a| remove(rt, a, EQUAL)),
    fixed("hashq-remove! hashv-remove!", 2, |rt, a| remove(rt, a, EQV)),
    fixed("hash-clear! hash-table-clear!", 1, |rt, a| {
        let table = rt.heap.table_mut(a[0])?;
        *table = empty(table.equivalence);
        Ok(Value::UNSPECIFIED)
    }),
    fixed("%entries", 1, |rt, a| {
        let entries = rt.heap.table(a[0])?.entries.iter().copied();
        rt.make_list(&entries.filter(|entry| entry.is_pair()).collect::<Vec<_>>())
    }),
];

fn empty(equivalence: Equivalence) -> Table {
    Table { equivalence, entries: Vec::new(), by_hash: Default::default(), count: 0 }
}

/// The hash of the key, and the position and pair of its entry.
fn find(rt: &Runtime, a: &[Value], equivalence: Option<Equivalence>) -> Outcome<(u64, Option<(u32, Value)>)> {
    let table = rt.heap.table(a[0])?;
    let equivalence = equivalence.unwrap_or(table.equivalence);
    let hash = hash(rt, equivalence, a[1])?;
    for &position in table.by_hash.get(&hash).into_iter().flatten() {
        let entry = table.entries[position as usize];
        if is_equivalent(rt, equivalence, a[1], rt.heap.car(entry))? {
            return Ok((hash, Some((position, entry))));
        }
    }
    Ok((hash, None))
}

fn entry(rt: &Runtime, a: &[Value], equivalence: Option<Equivalence>) -> Outcome {
    Ok(find(rt, a, equivalence)?.1.map_or(Value::FALSE, |(_, entry)| entry))
}

fn get(rt: &Runtime, a: &[Value], equivalence: Option<Equivalence>) -> Outcome {
    let found = find(rt, a, equivalence)?.1.map(|(_, entry)| rt.heap.cdr(entry));
    Ok(found.or(a.get(2).copied()).unwrap_or(Value::FALSE))
}

fn set(rt: &mut Runtime, a: &[Value], equivalence: Option<Equivalence>) -> Outcome {
    match find(rt, a, equivalence)? {
        (_, Some((_, entry))) => rt.heap.get_mut(entry)[1] = a[2],
        (hash, None) => {
            rt.reserve::<[Value; 8]>(1)?;
            let entry = rt.heap.cons(a[1], a[2]);
            let table = rt.heap.table_mut(a[0])?;
            table.by_hash.entry(hash).or_default().push(table.entries.len() as u32);
            table.entries.push(entry);
            table.count += 1;
        }
    }
    Ok(a[2])
}

/// Gives the entry that was removed, or `#f`.
fn remove(rt: &mut Runtime, a: &[Value], equivalence: Option<Equivalence>) -> Outcome {
    let (hash, Some((position, entry))) = find(rt, a, equivalence)? else { return Ok(Value::FALSE) };
    let table = rt.heap.table_mut(a[0])?;
    table.by_hash.entry(hash).or_default().retain(|other| *other != position);
    table.entries[position as usize] = Value::FALSE;
    table.count -= 1;
    if table.entries.len() > 2 * table.count + 8 {
        compact(table);
    }
    Ok(entry)
}

/// Closes the gaps that removals left.
fn compact(table: &mut Table) {
    let before =
        |kept: &mut u32, entry: &Value| Some(std::mem::replace(kept, *kept + u32::from(entry.is_pair())));
    let moved: Vec<u32> = table.entries.iter().scan(0, before).collect();
    table.entries.retain(|entry| entry.is_pair());
    table.by_hash.retain(|_, positions| {
        positions.iter_mut().for_each(|position| *position = moved[*position as usize]);
        !positions.is_empty()
    });
    table.by_hash.shrink_to(2 * table.count);
}
