//! Values. newLISP copies a value whenever it is passed; here the copy waits until one side changes it.

use std::ops::Deref;
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use smallvec::SmallVec;

use super::{Builtin, Dynamic, List, ListKind, Sym};

/// Every payload is one integer or pointer word, so that a value is returned in two registers.
#[derive(Clone, Default)]
pub enum Value {
    #[default]
    Nil,
    True,
    Int(i64),
    Float(Float),
    Symbol(Sym),
    Context(Sym),
    Dynamic(Dynamic),
    Builtin(&'static Builtin),
    /// Only ever in a symbol's slot, where it makes a read take the slow path.
    Unknown,
    Big(Rc<BigInt>),
    Str(Str),
    List(List),
    Array(List),
    Quote(Quoted),
}

/// A float held as its bits, because an `f64` would not share a register with the other payloads.
#[derive(Clone, Copy)]
pub struct Float(u64);

impl Float {
    #[inline]
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

pub type Bytes = SmallVec<[u8; 24]>;

#[derive(Clone, Default)]
pub struct Str(Rc<Bytes>);

impl Str {
    pub fn edit(&mut self) -> &mut Bytes {
        // `Rc::make_mut` would clone byte by byte.
        if Rc::strong_count(&self.0) > 1 {
            self.0 = Rc::new(Bytes::from_slice(self));
        }
        Rc::make_mut(&mut self.0)
    }

    pub fn append(&mut self, more: &[u8]) {
        if Rc::strong_count(&self.0) > 1 {
            let mut bytes = Bytes::with_capacity(self.len() + more.len());
            bytes.extend_from_slice(self);
            self.0 = Rc::new(bytes);
        }
        self.edit().extend_from_slice(more);
    }

    pub fn splice(&mut self, range: std::ops::Range<usize>, new: &[u8]) {
        let bytes = self.edit();
        if range.len() == new.len() {
            return bytes[range].copy_from_slice(new);
        }
        bytes.drain(range.clone());
        bytes.insert_from_slice(range.start, new);
    }

    /// The bytes before the first zero, which is all that C sees of a string.
    pub fn text(&self) -> &[u8] {
        // Most strings are too short for a vectorised search to pay.
        let zero =
            if self.len() < 16 { self.iter().position(|&byte| byte == 0) } else { memchr::memchr(0, self) };
        &self[..zero.unwrap_or(self.len())]
    }
}

impl Deref for Str {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.0
    }
}

#[derive(Clone)]
pub struct Quoted(Rc<Datum>);

#[derive(Clone)]
struct Datum(Value);

impl Drop for Datum {
    fn drop(&mut self) {
        // A loop, because quotes can be nested to any depth.
        while let Value::Quote(inner) = &mut self.0 {
            self.0 = inner.take_if_unshared().unwrap_or_default();
        }
    }
}

impl Quoted {
    pub(super) fn take_if_unshared(&mut self) -> Option<Value> {
        Rc::get_mut(&mut self.0).map(|datum| std::mem::take(&mut datum.0))
    }

    pub(super) fn edit(&mut self) -> &mut Value {
        &mut Rc::make_mut(&mut self.0).0
    }
}

impl Deref for Quoted {
    type Target = Value;

    #[inline]
    fn deref(&self) -> &Value {
        &self.0.0
    }
}

impl Value {
    #[inline]
    pub fn float(number: f64) -> Value {
        Value::Float(Float(number.to_bits()))
    }

    pub fn big(number: BigInt) -> Value {
        Value::Big(Rc::new(number))
    }

    pub fn string(bytes: impl AsRef<[u8]>) -> Value {
        Value::Str(Str(Rc::new(Bytes::from_slice(bytes.as_ref()))))
    }

    pub fn list(items: Vec<Value>) -> Value {
        Value::List(List::new(ListKind::Plain, items))
    }

    pub fn array(items: Vec<Value>) -> Value {
        Value::Array(List::new(ListKind::Plain, items))
    }

    pub fn quote(datum: Value) -> Value {
        Value::Quote(Quoted(Rc::new(Datum(datum))))
    }

    /// `nil`, as the value or as the symbol that quoted data holds.
    #[inline]
    pub fn is_nil(&self) -> bool {
        matches!(self, Value::Nil | Value::Symbol(Sym::NIL))
    }

    /// Anything but `nil` and the empty list.
    #[inline]
    pub fn is_true(&self) -> bool {
        match self {
            Value::Nil | Value::Symbol(Sym::NIL) => false,
            Value::List(list) => !list.is_empty(),
            _ => true,
        }
    }

    /// The items of a list or an array.
    #[inline]
    pub fn items(&self) -> Option<&List> {
        match self {
            Value::List(list) | Value::Array(list) => Some(list),
            _ => None,
        }
    }

    #[inline]
    pub fn as_float(&self) -> Option<f64> {
        match self {
            Value::Float(number) => Some(number.get()),
            Value::Int(number) => Some(*number as f64),
            Value::Big(number) => number.to_f64(),
            _ => None,
        }
    }

    /// A float is truncated. `None` also for a big integer that does not fit.
    #[inline]
    pub fn as_int(&self) -> Option<i64> {
        match self {
            Value::Int(number) => Some(*number),
            Value::Float(number) => Some(number.get() as i64),
            Value::Big(number) => number.to_i64(),
            _ => None,
        }
    }

    /// A form that evaluates to this value.
    #[inline]
    pub fn to_form(&self) -> Value {
        match self {
            Value::List(list) if list.kind() != ListKind::Plain => self.clone(),
            Value::Symbol(_) | Value::Dynamic(_) | Value::List(_) | Value::Quote(_) => {
                Value::quote(self.clone())
            }
            _ => self.clone(),
        }
    }

    /// Drops the value, without a call in the common case that it owns nothing.
    #[inline(always)]
    pub fn discard(self) {
        if matches!(self, Value::Big(_) | Value::Str(_) | Value::List(_) | Value::Array(_) | Value::Quote(_))
        {
            drop(self);
        } else {
            std::mem::forget(self);
        }
    }

    /// Overwrites the value, as cheaply as [`Value::discard`].
    #[inline(always)]
    pub fn set(&mut self, value: Value) {
        std::mem::replace(self, value).discard();
    }

    /// Whether both are the one list, array or string, so that changing either would copy it.
    pub fn shares(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Str(a), Value::Str(b)) => Rc::ptr_eq(&a.0, &b.0),
            _ => self.items().zip(other.items()).is_some_and(|(a, b)| a.identity() == b.identity()),
        }
    }

    /// The bytes of a string, or of the top level of a list.
    #[inline]
    pub(in crate::newlisp) fn size(&self) -> usize {
        match self {
            Value::Str(text) => text.len(),
            _ => self.items().map_or(0, |items| size_of_val::<[Value]>(items)),
        }
    }

    /// The bytes that a change must copy first.
    #[inline]
    pub(in crate::newlisp) fn shared_size(&self) -> usize {
        match self {
            Value::Str(text) if Rc::strong_count(&text.0) > 1 => self.size(),
            Value::List(list) | Value::Array(list) if list.is_shared() => self.size(),
            _ => 0,
        }
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(truth: bool) -> Value {
        if truth { Value::True } else { Value::Nil }
    }
}

impl From<usize> for Value {
    #[inline]
    fn from(count: usize) -> Value {
        Value::Int(count as i64)
    }
}

impl From<i64> for Value {
    #[inline]
    fn from(number: i64) -> Value {
        Value::Int(number)
    }
}

impl From<f64> for Value {
    #[inline]
    fn from(number: f64) -> Value {
        Value::float(number)
    }
}

impl From<Bytes> for Value {
    fn from(bytes: Bytes) -> Value {
        Value::Str(Str(Rc::new(bytes)))
    }
}

impl From<Vec<u8>> for Value {
    fn from(bytes: Vec<u8>) -> Value {
        Bytes::from_vec(bytes).into()
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Value {
        value.map_or(Value::Nil, Into::into)
    }
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Value {
        Value::list(items.into_iter().map(Into::into).collect())
    }
}
