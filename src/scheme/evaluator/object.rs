//! The values that do not fit in a cell, and checked access to each kind.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::heap::Heap;
use super::number::Number;
use super::port::Port;
use super::signal::{Outcome, wrong_type};
use super::value::Value;
use crate::syntax::Node;

pub enum Object {
    Free,
    Vector(Vec<Value>),
    String(Vec<char>),
    Bytes(Vec<u8>),
    Record {
        kind: Value,
        fields: Box<[Value]>,
    },
    RecordType(Box<RecordType>),
    /// Never a fixnum or a float.
    Number(Box<Number>),
    Table(Box<Table>),
    Port(Box<Port>),
    Condition(Box<Condition>),
    Segment(Box<Segment>),
    Syntax(Box<Syntax>),
}

/// A form that a transformer holds.
pub struct Syntax {
    pub node: Node,
    /// What `datum->syntax` gives to the symbols that it wraps.
    pub context: u32,
}

/// The names are symbols.
pub struct RecordType {
    pub name: Value,
    /// Those that it inherits come first.
    pub fields: Vec<Value>,
    /// The type that it extends, or `#f`.
    pub parent: Value,
    /// What `lisp/records.scm` keeps about it, or `#f`.
    pub details: Value,
    /// Whether `equal?` looks into its records even under a target that compares records by identity.
    pub is_compared_by_fields: bool,
}

impl RecordType {
    pub fn new(name: Value, fields: Vec<Value>) -> RecordType {
        RecordType { name, fields, parent: Value::FALSE, details: Value::FALSE, is_compared_by_fields: false }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Equivalence {
    Eqv,
    Equal,
}

/// A hash table that keeps the order of insertion, so that macros which walk one are stable.
pub struct Table {
    pub equivalence: Equivalence,
    /// Pairs of key and value, and `#f` where one was removed.
    pub entries: Vec<Value>,
    pub by_hash: FxHashMap<u64, SmallVec<[u32; 2]>>,
    pub count: usize,
}

#[derive(Clone, Copy)]
pub struct Condition {
    /// The key that Guile's `catch` selects by, or the list of the parts of an R6RS condition.
    pub key: Value,
    /// `#f` for a `throw`.
    pub message: Value,
    pub irritants: Value,
}

/// Frames that a continuation took off the stack. They never change again.
pub struct Segment {
    pub slots: Vec<Value>,
    /// The continuation below the first frame, or the empty list.
    pub parent: Value,
    /// Slots in use below the first frame.
    pub depth: usize,
}

impl Object {
    /// About its size in cells.
    pub(super) fn weight(&self) -> usize {
        2 + match self {
            Object::Free | Object::RecordType(_) | Object::Condition(_) => 0,
            Object::Syntax(_) => 4,
            Object::Vector(items) => items.len() / 2,
            Object::String(letters) => letters.len() / 4,
            Object::Bytes(bytes) => bytes.len() / 16,
            Object::Record { fields, .. } => fields.len() / 2,
            Object::Number(number) => 4 + number.words() as usize / 2,
            Object::Table(table) => 8 + table.entries.len() * 2,
            Object::Port(port) => port.weight(),
            Object::Segment(segment) => 4 + segment.slots.len() / 2,
        }
    }

    pub(super) fn trace(&self, pending: &mut Vec<Value>) {
        let mut visit = |values: &[Value]| {
            pending.extend(values.iter().filter(|value| value.holds_cell() || value.is_object()));
        };
        match self {
            Object::Vector(items) => visit(items),
            Object::Record { kind, fields } => [&[*kind], &**fields].into_iter().for_each(visit),
            Object::RecordType(kind) => visit(&[kind.parent, kind.details]),
            Object::Table(table) => visit(&table.entries),
            Object::Condition(condition) => visit(&[condition.key, condition.message, condition.irritants]),
            Object::Segment(segment) => [&[segment.parent], &*segment.slots].into_iter().for_each(visit),
            _ => {}
        }
    }
}

macro_rules! accessors {
    ($($variant:ident($type:ty), $expected:literal: $get:ident $(, $get_mut:ident)?;)*) => {
        impl Heap {$(
            #[inline]
            pub fn $get(&self, value: Value) -> Outcome<&$type> {
                match self.object(value) {
                    Some(Object::$variant(contents)) => Ok(contents),
                    _ => Err(wrong_type($expected, value)),
                }
            }

            $(#[inline]
            pub fn $get_mut(&mut self, value: Value) -> Outcome<&mut $type> {
                match self.object_mut(value) {
                    Some(Object::$variant(contents)) => Ok(contents),
                    _ => Err(wrong_type($expected, value)),
                }
            })?
        )*}
    };
}

accessors! {
    Vector([Value]), "a vector": vector, vector_mut;
    String([char]), "a string": string, string_mut;
    Bytes([u8]), "a bytevector": bytes, bytes_mut;
    RecordType(RecordType), "a record type": record_type, record_type_mut;
    Table(Table), "a hash table": table, table_mut;
    Port(Port), "a port": port, port_mut;
    Condition(Condition), "an error object": condition;
    Segment(Segment), "a continuation": segment;
    Syntax(Syntax), "a syntax object": syntax;
}

impl Heap {
    #[inline]
    pub fn pair(&self, value: Value) -> Outcome<[Value; 2]> {
        if value.is_pair() { Ok(self.get(value)) } else { Err(wrong_type("a pair", value)) }
    }

    /// The fields, if the value is a record of that type.
    #[inline]
    pub fn fields(&mut self, value: Value, of: Value) -> Option<&mut [Value]> {
        match self.object_mut(value) {
            Some(Object::Record { kind, fields }) if *kind == of => Some(fields),
            _ => None,
        }
    }
}
