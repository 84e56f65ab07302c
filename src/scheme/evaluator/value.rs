//! A value in one word: a small integer, another immediate, or an index into the heap.
//!
//! With the low bit clear the word is an integer. Otherwise the low byte is a tag and the top 28
//! bits are an index. A closure also carries its arity and entry point, so a call reads no memory.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value(u64);

/// What a two-word cell of the heap is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    Pair = 0x01,
    /// The two halves of the bits, each as an integer, so that the collector treats all cells alike.
    Float = 0x11,
    /// Zero or several values: their list.
    Values = 0x21,
    /// A pair of "done" and the value or thunk, which `delay-force` shares between promises.
    Promise = 0x31,
    /// The initial value and the converter.
    Parameter = 0x41,
    /// A stack segment, and a place in it.
    Continuation = 0x51,
    /// A node of an Ol map: its entry and its two subtrees, each a pair.
    Map = 0x61,
    /// An Ol regular expression, which is a procedure: the string of its literal.
    Regex = 0x71,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Immediate {
    Symbol = 0x07,
    Character = 0x17,
    Primitive = 0x27,
    Keyword = 0x37,
    Constant = 0x47,
    /// A literal that is only compared, such as `#!optional`. Its spelling is kept among the symbols.
    Marker = 0x57,
}

const CLOSURE: u64 = 0x03;
const OBJECT: u64 = 0x05;
const INDEX_SHIFT: u32 = 36;

/// Indices and entry points are below this.
pub const CAPACITY: usize = 1 << 28;

impl Value {
    pub const FALSE: Value = Value::immediate(Immediate::Constant, 0);
    pub const TRUE: Value = Value::immediate(Immediate::Constant, 1);
    pub const NIL: Value = Value::immediate(Immediate::Constant, 2);
    pub const UNSPECIFIED: Value = Value::immediate(Immediate::Constant, 3);
    pub const EOF: Value = Value::immediate(Immediate::Constant, 4);
    pub const EMPTY_MAP: Value = Value::immediate(Immediate::Constant, 5);
    /// What a variable holds before its definition. No program sees it.
    pub const UNBOUND: Value = Value::immediate(Immediate::Constant, 6);
    pub const ZERO: Value = Value(0);
    /// The arity of a closure whose clauses must be searched for one that fits.
    pub const VARIABLE_ARITY: u8 = 15;

    #[inline]
    pub const fn immediate(kind: Immediate, index: usize) -> Value {
        Value((index as u64) << INDEX_SHIFT | kind as u64)
    }

    #[inline]
    pub fn cell(kind: Cell, index: usize) -> Value {
        Value((index as u64) << INDEX_SHIFT | kind as u64)
    }

    #[inline]
    pub fn object(index: usize) -> Value {
        Value((index as u64) << INDEX_SHIFT | OBJECT)
    }

    /// A closure with no captures yet; see [`Value::capturing`].
    pub fn closure(entry: usize, arity: u8) -> Value {
        Value((entry as u64) << 8 | u64::from(Value::closure_tag(usize::from(arity))))
    }

    /// This closure over the list that starts at the cell `captures`.
    #[inline]
    pub fn capturing(self, captures: Value) -> Value {
        Value(self.0 | (captures.index() as u64) << INDEX_SHIFT)
    }

    /// The tag of the closures that take exactly `count` arguments. Past the arities that fit, no
    /// value has it.
    pub fn tag_for_call(count: usize) -> u8 {
        if count < usize::from(Value::VARIABLE_ARITY) { Value::closure_tag(count) } else { u8::MAX }
    }

    fn closure_tag(arity: usize) -> u8 {
        (arity as u8) << 4 | CLOSURE as u8
    }

    /// Zeroed memory from the allocator, whose pages cost nothing until they are used.
    pub fn zeros(count: usize) -> Vec<Value> {
        vec![0; count].into_iter().map(Value).collect()
    }

    /// The integer, if it fits in a word.
    #[inline]
    pub fn fixnum(integer: i64) -> Option<Value> {
        integer.checked_mul(2).map(|doubled| Value(doubled as u64))
    }

    /// A count, or anything else far below 2^62.
    #[inline]
    pub const fn small(integer: usize) -> Value {
        Value((integer as u64) << 1)
    }

    #[inline]
    pub fn as_fixnum(self) -> Option<i64> {
        self.is_fixnum().then_some(self.0 as i64 >> 1)
    }

    /// The inverse of [`Value::small`].
    #[inline]
    pub fn as_small(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline]
    pub fn is_fixnum(self) -> bool {
        self.0 & 1 == 0
    }

    /// Twice each of two fixnums. Such words add, subtract and compare as the integers do.
    #[inline]
    pub fn doubled(self, other: Value) -> Option<(i64, i64)> {
        ((self.0 | other.0) & 1 == 0).then_some((self.0 as i64, other.0 as i64))
    }

    #[inline]
    pub fn from_doubled(doubled: i64) -> Value {
        Value(doubled as u64)
    }

    #[inline]
    pub fn bits(self) -> u64 {
        self.0
    }

    #[inline]
    pub fn tag(self) -> u8 {
        self.0 as u8
    }

    #[inline]
    pub fn index(self) -> usize {
        (self.0 >> INDEX_SHIFT) as usize
    }

    #[inline]
    pub fn entry(self) -> usize {
        (self.0 >> 8) as usize % CAPACITY
    }

    /// Where a closure's first clause starts. With a fixed arity, the entry is just past it.
    pub fn first_clause(self) -> usize {
        self.entry() - usize::from(self.tag() >> 4 != Value::VARIABLE_ARITY)
    }

    #[inline]
    pub fn is(self, kind: Cell) -> bool {
        self.tag() == kind as u8
    }

    #[inline]
    pub fn is_immediate(self, kind: Immediate) -> bool {
        self.tag() == kind as u8
    }

    #[inline]
    pub fn is_pair(self) -> bool {
        self.is(Cell::Pair)
    }

    #[inline]
    pub fn is_symbol(self) -> bool {
        self.is_immediate(Immediate::Symbol)
    }

    #[inline]
    pub fn is_closure(self) -> bool {
        self.0 & 0xf == CLOSURE
    }

    #[inline]
    pub fn is_object(self) -> bool {
        self.tag() == OBJECT as u8
    }

    pub fn is_map(self) -> bool {
        self.is(Cell::Map) || self == Value::EMPTY_MAP
    }

    /// Whether the index is that of a cell, as a closure's is.
    #[inline]
    pub fn holds_cell(self) -> bool {
        self.0 & 0b101 == 1
    }

    #[inline]
    pub fn is_true(self) -> bool {
        self != Value::FALSE
    }

    pub fn as_character(self) -> Option<char> {
        char::from_u32(self.index() as u32).filter(|_| self.is_immediate(Immediate::Character))
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(truth: bool) -> Value {
        if truth { Value::TRUE } else { Value::FALSE }
    }
}
