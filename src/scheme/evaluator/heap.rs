//! The heap: two-word cells, larger objects, and a mark-and-sweep collector for both.
//!
//! Nothing moves, and the machine collects only between instructions, so built-ins root nothing.
//! The heap never shrinks, so a stale value in a dead register still indexes something harmless.

use std::collections::TryReserveError;

use super::object::Object;
use super::value::{CAPACITY, Cell, Value};

/// Allocation between collections, in cells, while little is live. It fits a processor's cache.
const LEAST_ALLOWANCE: isize = 1 << 15;
const WORD: usize = u64::BITS as usize;

pub struct Heap {
    cells: Vec<[Value; 2]>,
    /// A bit for each cell that was live at the last collection. The others are handed out in order.
    marks: Vec<u64>,
    /// The free cells among the 64 from `first`.
    free: u64,
    first: usize,
    next_word: usize,
    objects: Vec<Object>,
    free_objects: Vec<usize>,
    allowance: isize,
}

impl Default for Heap {
    fn default() -> Heap {
        let (cells, marks, objects, free_objects) = Default::default();
        Heap {
            cells,
            marks,
            free: 0,
            first: 0,
            next_word: 0,
            objects,
            free_objects,
            allowance: LEAST_ALLOWANCE,
        }
    }
}

impl Heap {
    #[inline(always)]
    pub fn cell(&mut self, kind: Cell, first: Value, second: Value) -> Value {
        if self.free == 0 {
            self.refill();
        }
        let index = self.first + self.free.trailing_zeros() as usize;
        self.free &= self.free - 1;
        self.cells[index] = [first, second];
        Value::cell(kind, index)
    }

    #[cold]
    #[inline(never)]
    fn refill(&mut self) {
        while self.free == 0 {
            if self.next_word == self.marks.len() {
                self.marks.push(0);
                self.cells.extend([[Value::ZERO; 2]; WORD]);
            }
            self.free = !self.marks[self.next_word];
            self.first = self.next_word * WORD;
            self.next_word += 1;
        }
        self.allowance -= self.free.count_ones() as isize;
    }

    #[inline(always)]
    pub fn cons(&mut self, car: Value, cdr: Value) -> Value {
        self.cell(Cell::Pair, car, cdr)
    }

    /// Both words of a value that holds a cell.
    #[inline(always)]
    pub fn get(&self, cell: Value) -> [Value; 2] {
        self.cells[cell.index()]
    }

    #[inline(always)]
    pub fn get_mut(&mut self, cell: Value) -> &mut [Value; 2] {
        &mut self.cells[cell.index()]
    }

    #[inline(always)]
    pub fn car(&self, cell: Value) -> Value {
        self.cells[cell.index()][0]
    }

    #[inline(always)]
    pub fn cdr(&self, cell: Value) -> Value {
        self.cells[cell.index()][1]
    }

    pub fn list(&mut self, items: &[Value]) -> Value {
        self.list_onto(items, Value::NIL)
    }

    pub fn list_onto(&mut self, items: &[Value], tail: Value) -> Value {
        items.iter().rev().fold(tail, |rest, &item| self.cons(item, rest))
    }

    /// What a procedure returns to give these values.
    pub fn values(&mut self, values: &[Value]) -> Value {
        if let [single] = values {
            return *single;
        }
        let list = self.list(values);
        self.cell(Cell::Values, list, Value::NIL)
    }

    /// The list of the values that a procedure returned.
    pub fn spread(&mut self, returned: Value) -> Value {
        if returned.is(Cell::Values) { self.car(returned) } else { self.cons(returned, Value::NIL) }
    }

    #[inline]
    pub fn float(&mut self, float: f64) -> Value {
        let half = |bits: u64| Value::from_doubled(i64::from(bits as u32) << 1);
        self.cell(Cell::Float, half(float.to_bits() >> 32), half(float.to_bits()))
    }

    #[inline]
    pub fn as_float(&self, value: Value) -> Option<f64> {
        let [high, low] = value.is(Cell::Float).then(|| self.get(value))?;
        Some(f64::from_bits(high.bits() << 31 | low.bits() >> 1))
    }

    /// Two numbers as floats, if one is a float and the other is a float or converts without loss.
    #[inline]
    pub fn floats(&self, a: Value, b: Value) -> Option<(f64, f64)> {
        let widened = |value: Value| Some(f64::from(i32::try_from(value.as_fixnum()?).ok()?));
        match (self.as_float(a), self.as_float(b)) {
            (Some(a), Some(b)) => Some((a, b)),
            (Some(a), None) => Some((a, widened(b)?)),
            (None, Some(b)) => Some((widened(a)?, b)),
            (None, None) => None,
        }
    }

    pub fn add(&mut self, object: Object) -> Value {
        self.allowance -= object.weight() as isize;
        let index = self.free_objects.pop().unwrap_or_else(|| {
            self.objects.push(Object::Free);
            self.objects.len() - 1
        });
        self.objects[index] = object;
        Value::object(index)
    }

    #[inline(always)]
    pub fn object(&self, value: Value) -> Option<&Object> {
        self.objects.get(value.index()).filter(|_| value.is_object())
    }

    #[inline(always)]
    pub fn object_mut(&mut self, value: Value) -> Option<&mut Object> {
        self.objects.get_mut(value.index()).filter(|_| value.is_object())
    }

    pub fn objects_mut(&mut self) -> impl Iterator<Item = &mut Object> {
        self.objects.iter_mut()
    }

    /// No walk over data without sharing or cycles meets more cells and objects than this.
    pub fn size(&self) -> usize {
        self.cells.len() + self.objects.len()
    }

    #[inline(always)]
    pub fn wants_collection(&self) -> bool {
        self.allowance < 0
    }

    /// Whether indices could run out before the next look. One built-in at most doubles the data.
    pub fn is_full(&self) -> bool {
        self.size() > CAPACITY / 3
    }

    pub fn collect(&mut self, roots: impl Iterator<Item = Value>) {
        self.marks.fill(0);
        let mut reached = vec![false; self.objects.len()];
        let (mut work, mut pending) = (0, Vec::new());
        for root in roots {
            pending.push(root);
            work += 1 + self.mark(&mut pending, &mut reached);
        }
        self.free_objects.clear();
        for (index, object) in self.objects.iter_mut().enumerate().rev().filter(|(index, _)| !reached[*index])
        {
            *object = Object::Free;
            self.free_objects.push(index);
        }
        (self.free, self.next_word) = (0, 0);
        // The next collection is paid for by as much allocation as this one took work.
        let work = work.max(self.objects.len()).max(self.marks.len());
        self.allowance = LEAST_ALLOWANCE.max(work as isize);
    }

    /// Gets the room for what may be allocated before the next collection, while failure is an option.
    pub fn reserve_allowance(&mut self) -> Result<(), TryReserveError> {
        let live: usize = self.marks.iter().map(|word| word.count_ones() as usize).sum();
        let needed = live + (self.allowance + LEAST_ALLOWANCE) as usize;
        self.cells.try_reserve_exact(needed.saturating_sub(self.cells.len()))
    }

    /// Marks all that `pending` reaches, and gives its size in cells.
    fn mark(&mut self, pending: &mut Vec<Value>, reached: &mut [bool]) -> usize {
        let mut weight = 0;
        while let Some(mut value) = pending.pop() {
            while value.holds_cell() {
                let (word, bit) = (&mut self.marks[value.index() / WORD], 1 << (value.index() % WORD));
                if *word & bit != 0 {
                    break;
                }
                *word |= bit;
                weight += 1;
                let [first, second] = self.get(value);
                if first.holds_cell() || first.is_object() {
                    pending.push(first);
                }
                value = second;
            }
            if value.is_object() && !std::mem::replace(&mut reached[value.index()], true) {
                let object = &self.objects[value.index()];
                weight += object.weight();
                object.trace(pending);
            }
        }
        weight
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cycles_are_reclaimed_and_live_data_stays() {
        let mut heap = Heap::default();
        let float = heap.float(-2.5e300);
        let kept = heap.add(Object::Vector(vec![float]));
        for _ in 0..1_000_000 {
            let ring = heap.cons(Value::NIL, Value::NIL);
            heap.get_mut(ring)[1] = heap.add(Object::Vector(vec![ring]));
            if heap.wants_collection() {
                heap.collect([kept].into_iter());
            }
        }
        assert!(heap.size() < 100_000);
        assert_eq!(heap.as_float(float), Some(-2.5e300));
    }
}
