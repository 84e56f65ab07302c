//! The values of long arguments, which nested calls are given again and again.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::newlisp::evaluator::Value;
use crate::syntax::Node;

/// Values are copied before they are changed, so one that is held here stays that of its node.
#[derive(Default)]
pub struct Converted {
    /// By the address of the items.
    values: FxHashMap<*const Node, (Node, Value)>,
    identities: FxHashSet<usize>,
    /// How many more items may be added before those of no more use are let go.
    room: usize,
}

impl Converted {
    pub fn get(&self, list: &Node) -> Option<&Value> {
        let (known, value) = self.values.get(&list.items().as_ptr())?;
        ((known.span, known.origin) == (list.span, list.origin)).then_some(value)
    }

    pub fn insert(&mut self, list: &Node, value: &Value) {
        if self.room < list.items().len() {
            self.values.retain(|_, (list, _)| list.is_shared());
            self.identities = self.values.values().filter_map(|(_, value)| identity(value)).collect();
            self.room = self.values.values().map(|(list, _)| list.items().len()).sum();
        }
        self.room = self.room.saturating_sub(list.items().len());
        self.identities.extend(identity(value));
        let replaced = self.values.insert(list.items().as_ptr(), (list.clone(), value.clone()));
        if let Some(old) = replaced.and_then(|(_, old)| identity(&old)) {
            self.identities.remove(&old);
        }
    }

    /// The identities of the outermost lists in a value that are held here.
    pub fn found_in(&self, value: &Value) -> FxHashSet<usize> {
        let (mut seen, mut pending) = (FxHashSet::default(), Vec::new());
        pending.extend((!self.identities.is_empty()).then_some(value));
        while let Some(value) = pending.pop() {
            match value {
                Value::Quote(datum) => pending.push(datum),
                Value::List(list)
                    if seen.insert(list.identity()) && !self.identities.contains(&list.identity()) =>
                {
                    pending.extend(list.iter());
                }
                _ => {}
            }
        }
        seen.retain(|list| self.identities.contains(list));
        seen
    }
}

pub fn identity(value: &Value) -> Option<usize> {
    if let Value::List(list) = value { Some(list.identity()) } else { None }
}
