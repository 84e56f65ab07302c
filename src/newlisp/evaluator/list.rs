//! Lists: shared vectors that grow and shrink cheaply at both ends.

use std::cell::{Cell, OnceCell};
use std::ops::Deref;
use std::rc::Rc;

use super::Value;
use super::plan::{HOT, Plan};
use crate::source::Span;
use crate::syntax::Origin;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ListKind {
    Plain,
    Lambda,
    /// A `lambda-macro`: a fexpr.
    Macro,
}

/// Where a list was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source {
    pub span: Span,
    pub origin: Origin,
}

impl Source {
    pub const NONE: Source = Source { span: Span::NONE, origin: Origin::SOURCE };

    pub fn is_none(self) -> bool {
        self == Source::NONE
    }
}

#[derive(Clone)]
pub struct List(Rc<Cells>);

/// A list that nothing else holds, and that may therefore be changed.
pub struct Cells {
    /// The first `start` are spare room, and hold `nil`.
    items: Vec<Value>,
    start: u32,
    kind: ListKind,
    source: Source,
    /// How often it has been evaluated without a plan.
    heat: Cell<u8>,
    plan: OnceCell<Box<Plan>>,
}

impl List {
    #[inline]
    pub fn new(kind: ListKind, items: Vec<Value>) -> List {
        List::written(kind, items, Source::NONE)
    }

    #[inline]
    pub fn written(kind: ListKind, items: Vec<Value>, source: Source) -> List {
        List(Rc::new(Cells::new(kind, items, source)))
    }

    /// Other items with this list's kind and source.
    pub fn with_items(&self, items: Vec<Value>) -> List {
        List::written(self.kind(), items, self.source())
    }

    #[inline]
    pub fn kind(&self) -> ListKind {
        self.0.kind
    }

    /// It stays with the list through copies and changes.
    pub fn source(&self) -> Source {
        self.0.source
    }

    /// Equal for two lists only while they are both alive, unchanged copies of one another.
    pub fn identity(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }

    #[inline]
    pub(super) fn is_shared(&self) -> bool {
        Rc::strong_count(&self.0) > 1
    }

    #[inline]
    pub fn edit(&mut self) -> &mut Cells {
        let cells = Rc::make_mut(&mut self.0);
        if cells.plan.get().is_some() {
            cells.forget_plan();
        }
        cells
    }

    #[inline(always)]
    pub(super) fn plan(&self) -> Option<&Plan> {
        self.0.plan.get().map(Box::as_ref)
    }

    /// Counts an evaluation, and keeps the plan that `make` gives once there have been enough.
    #[inline(always)]
    pub(super) fn warm(&self, make: impl FnOnce() -> Option<Plan>) {
        self.0.heat.update(|heat| heat.wrapping_add(1));
        if self.0.heat.get() == HOT
            && self.plan().is_none()
            && let Some(plan) = make()
        {
            self.0.plan.get_or_init(|| Box::new(plan));
        }
    }

    pub fn append(&mut self, items: &[Value]) {
        if self.is_shared() {
            *self = self.with_items([self, items].concat());
        } else {
            self.edit().items.extend_from_slice(items);
        }
    }
}

impl Deref for List {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        self.0.items()
    }
}

impl Cells {
    #[inline]
    fn new(kind: ListKind, items: Vec<Value>, source: Source) -> Cells {
        Cells { items, start: 0, kind, source, heat: Cell::new(0), plan: OnceCell::new() }
    }

    #[cold]
    fn forget_plan(&mut self) {
        self.plan.take();
        self.heat.set(0);
    }

    #[inline]
    fn items(&self) -> &[Value] {
        &self.items[self.start as usize..]
    }

    #[inline]
    pub fn items_mut(&mut self) -> &mut [Value] {
        &mut self.items[self.start as usize..]
    }

    /// Moves the items on the shorter side of `index`.
    #[inline]
    pub fn insert(&mut self, index: usize, value: Value) {
        let length = self.items().len();
        if index == length {
            return self.items.push(value);
        }
        if index > length / 2 {
            return self.items.insert(self.start as usize + index, value);
        }
        if self.start == 0 {
            self.start = u32::try_from(length + 2).unwrap_or(u32::MAX);
            self.items.splice(0..0, std::iter::repeat_n(Value::Nil, self.start as usize));
        }
        self.start -= 1;
        let items = self.items_mut();
        items[0].set(value);
        items[..=index].rotate_left(1);
    }

    #[inline]
    pub fn remove(&mut self, index: usize) -> Value {
        let length = self.items().len();
        if index >= length / 2 || self.start == u32::MAX {
            return self.items.remove(self.start as usize + index);
        }
        let items = self.items_mut();
        items[..=index].rotate_right(1);
        let value = std::mem::take(&mut items[0]);
        self.start += 1;
        // A queue would otherwise keep room for everything that ever passed through it.
        if self.start as usize > 2 * length + 16 {
            self.items.drain(..std::mem::take(&mut self.start) as usize);
        }
        value
    }
}

impl Clone for Cells {
    fn clone(&self) -> Cells {
        Cells::new(self.kind, self.items().to_vec(), self.source)
    }
}

/// Takes over the items of the lists that only it holds, so that no depth of nesting recurses.
impl Drop for Cells {
    fn drop(&mut self) {
        // A plan shares the items, and would otherwise be the last to hold them.
        if self.plan.get().is_some() {
            self.forget_plan();
        }
        let is_nested = |item: &Value| matches!(item, Value::List(_) | Value::Array(_) | Value::Quote(_));
        while let Some(item) = self.items.pop() {
            match item {
                Value::List(mut list) | Value::Array(mut list) => {
                    if !list.is_shared() && list.iter().any(is_nested) {
                        self.items.append(&mut list.edit().items);
                    }
                }
                Value::Quote(mut quoted) => self.items.extend(quoted.take_if_unshared()),
                atom => atom.discard(),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn edits_agree_with_a_vector(edits in prop::collection::vec((any::<bool>(), 0..50usize), 0..200)) {
            let (mut list, mut model) = (List::new(ListKind::Plain, Vec::new()), Vec::new());
            for (number, (inserts, index)) in (0..).zip(edits) {
                if inserts || model.is_empty() {
                    let index = index % (model.len() + 1);
                    list.edit().insert(index, Value::Int(number));
                    model.insert(index, Some(number));
                } else {
                    let index = index % model.len();
                    prop_assert_eq!(list.edit().remove(index).as_int(), model.remove(index));
                }
                prop_assert_eq!(&list.iter().map(Value::as_int).collect::<Vec<_>>(), &model);
            }
        }
    }
}
