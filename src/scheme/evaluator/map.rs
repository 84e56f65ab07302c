//! Ol's finite maps: persistent treaps in the heap, ordered by the identity of their keys.
//!
//! A key's priority is its hash, so the shape depends only on the keys, and equal maps are alike
//! cell for cell.

use super::heap::Heap;
use super::value::{Cell, Value};

/// Integers in order, those from zero up first as in Ol, then other keys by age.
fn rank(key: Value) -> (u8, u64) {
    match key.as_fixnum() {
        Some(integer) => (u8::from(integer < 0), integer.unsigned_abs()),
        None => (2, key.bits()),
    }
}

/// A bijection that scatters neighbours, so that no two keys tie.
fn priority(key: Value) -> u64 {
    let mixed = (key.bits() ^ key.bits() >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

/// The entry of a node, its key, and its subtrees.
fn open(heap: &Heap, map: Value) -> Option<(Value, Value, [Value; 2])> {
    let [entry, subtrees] = map.is(Cell::Map).then(|| heap.get(map))?;
    Some((entry, heap.car(entry), heap.get(subtrees)))
}

fn node(heap: &mut Heap, entry: Value, [left, right]: [Value; 2]) -> Value {
    let subtrees = heap.cons(left, right);
    heap.cell(Cell::Map, entry, subtrees)
}

pub fn get(heap: &Heap, map: Value, key: Value) -> Option<Value> {
    find(heap, map, key).map(|entry| heap.cdr(entry))
}

fn find(heap: &Heap, mut map: Value, key: Value) -> Option<Value> {
    loop {
        let (entry, own, subtrees) = open(heap, map)?;
        if own == key {
            return Some(entry);
        }
        map = subtrees[usize::from(rank(key) > rank(own))];
    }
}

pub fn put(heap: &mut Heap, map: Value, key: Value, value: Value) -> Value {
    match open(heap, map) {
        Some((entry, own, mut subtrees)) if priority(own) > priority(key) => {
            let side = usize::from(rank(key) > rank(own));
            subtrees[side] = put(heap, subtrees[side], key, value);
            node(heap, entry, subtrees)
        }
        _ => {
            let (entry, subtrees) = (heap.cons(key, value), split(heap, map, key));
            node(heap, entry, subtrees)
        }
    }
}

/// Changes the entry if there is one, for every map that shares it. A new key makes a new map.
pub fn put_in_place(heap: &mut Heap, map: Value, key: Value, value: Value) -> Value {
    let Some(entry) = find(heap, map, key) else { return put(heap, map, key, value) };
    heap.get_mut(entry)[1] = value;
    map
}

/// The entries before the key, and those after it.
fn split(heap: &mut Heap, map: Value, key: Value) -> [Value; 2] {
    let Some((entry, own, mut subtrees)) = open(heap, map) else { return [map; 2] };
    if own == key {
        return subtrees;
    }
    let side = usize::from(rank(key) > rank(own));
    let mut parts = split(heap, subtrees[side], key);
    subtrees[side] = parts[1 - side];
    parts[1 - side] = node(heap, entry, subtrees);
    parts
}

fn join(heap: &mut Heap, before: Value, after: Value) -> Value {
    match (open(heap, before), open(heap, after)) {
        (None, _) => after,
        (_, None) => before,
        (Some((entry, key, [left, right])), Some((_, other, _))) if priority(key) > priority(other) => {
            let right = join(heap, right, after);
            node(heap, entry, [left, right])
        }
        (_, Some((entry, _, [left, right]))) => {
            let left = join(heap, before, left);
            node(heap, entry, [left, right])
        }
    }
}

pub fn remove(heap: &mut Heap, map: Value, key: Value) -> Value {
    let [before, after] = split(heap, map, key);
    join(heap, before, after)
}

/// The pairs of key and value, in order. They belong to the map, and must not be changed.
pub fn entries(heap: &Heap, mut map: Value) -> Vec<Value> {
    let (mut found, mut above) = (Vec::new(), Vec::new());
    loop {
        while let Some((entry, _, [left, right])) = open(heap, map) {
            above.push((entry, right));
            map = left;
        }
        let Some((entry, right)) = above.pop() else { return found };
        found.push(entry);
        map = right;
    }
}

/// The map of alternating keys and values.
pub fn from_flat(heap: &mut Heap, items: &[Value]) -> Value {
    items.chunks_exact(2).fold(Value::EMPTY_MAP, |map, entry| put(heap, map, entry[0], entry[1]))
}
