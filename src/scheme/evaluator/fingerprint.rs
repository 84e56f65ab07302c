//! Tells whether anything that a value reaches has changed between two moments.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashSet, FxHasher};

use super::heap::Heap;
use super::object::Object;
use super::value::Value;

/// The size in cells past which data is not compared.
const LARGEST: usize = 100_000;

/// A hash of the places that `root` reaches and of their contents, unless there are too many.
pub fn fingerprint(heap: &Heap, root: Value) -> Option<u64> {
    let (mut state, mut seen, mut pending) = (FxHasher::default(), FxHashSet::default(), vec![root]);
    let mut size = 0;
    while let Some(value) = pending.pop() {
        value.hash(&mut state);
        if !(value.holds_cell() || value.is_object()) || !seen.insert(value) {
            continue;
        }
        size += heap.object(value).map_or(1, Object::weight);
        if size > LARGEST {
            return None;
        }
        match heap.object(value) {
            None => pending.extend(heap.get(value)),
            Some(Object::Vector(items)) => pending.extend(items),
            Some(Object::Record { fields, .. }) => pending.extend(fields),
            Some(Object::Table(table)) => pending.extend(&table.entries),
            Some(Object::String(letters)) => letters.hash(&mut state),
            Some(Object::Bytes(bytes)) => bytes.hash(&mut state),
            Some(Object::Port(port)) => (port.pending().len(), port.is_open()).hash(&mut state),
            Some(_) => {}
        }
    }
    Some(state.finish())
}
