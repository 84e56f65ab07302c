//! What vectors, strings and bytevectors have in common, written once.

use std::ops::Range;

use crate::scheme::evaluator::heap::Heap;
use crate::scheme::evaluator::library::{Primitive, fixed, ranged, variadic};
use crate::scheme::evaluator::object::Object;
use crate::scheme::evaluator::runtime::{Runtime, natural};
use crate::scheme::evaluator::signal::{Outcome, out_of_range, wrong_type};
use crate::scheme::evaluator::value::Value;

pub const TABLE: &[Primitive] = &[
    fixed("vector?", 1, is::<Value>),
    variadic("vector", 0, of::<Value>),
    ranged("make-vector", 1, 2, make::<Value>),
    fixed("vector-length", 1, length::<Value>),
    fixed("vector-ref", 2, item::<Value>),
    fixed("vector-set!", 3, set::<Value>),
    ranged("vector-copy subvector", 1, 3, convert::<Value, Value>),
    ranged("vector-copy!", 3, 5, copy_into::<Value>),
    ranged("vector-fill!", 2, 4, fill::<Value>),
    variadic("vector-append", 0, append::<Value>),
    ranged("vector->list", 1, 3, to_list::<Value>),
    fixed("list->vector", 1, from_list::<Value>),
    ranged("vector->string", 1, 3, convert::<Value, char>),
    fixed("string?", 1, is::<char>),
    variadic("string", 0, of::<char>),
    ranged("make-string", 1, 2, make::<char>),
    fixed("string-length", 1, length::<char>),
    fixed("string-ref", 2, item::<char>),
    fixed("string-set!", 3, set::<char>),
    ranged("substring string-copy", 1, 3, convert::<char, char>),
    ranged("string-copy!", 3, 5, copy_into::<char>),
    ranged("string-fill!", 2, 4, fill::<char>),
    variadic("string-append", 0, append::<char>),
    ranged("string->list", 1, 3, to_list::<char>),
    fixed("list->string", 1, from_list::<char>),
    ranged("string->vector", 1, 3, convert::<char, Value>),
    fixed("bytevector?", 1, is::<u8>),
    variadic("bytevector", 0, of::<u8>),
    ranged("make-bytevector", 1, 2, make::<u8>),
    fixed("bytevector-length", 1, length::<u8>),
    fixed("bytevector-u8-ref", 2, item::<u8>),
    fixed("bytevector-u8-set!", 3, set::<u8>),
    ranged("bytevector-copy", 1, 3, convert::<u8, u8>),
    ranged("bytevector-copy!", 3, 5, copy_into::<u8>),
    ranged("bytevector-fill!", 2, 4, fill::<u8>),
    variadic("bytevector-append", 0, append::<u8>),
    ranged("bytevector->list bytevector->u8-list", 1, 3, to_list::<u8>),
    fixed("list->bytevector u8-list->bytevector", 1, from_list::<u8>),
    ranged("utf8->string", 1, 3, |rt, a| {
        let text = String::from_utf8_lossy(part::<u8>(rt, a)?).into_owned();
        rt.make_string(&text)
    }),
    ranged("string->utf8", 1, 3, |rt, a| rt.make_bytes(String::from_iter(part::<char>(rt, a)?).into_bytes())),
];

/// The element of one kind of sequence.
pub trait Element: Copy {
    const FILL: Self;
    fn all(heap: &Heap, sequence: Value) -> Outcome<&[Self]>;
    fn all_mut(heap: &mut Heap, sequence: Value) -> Outcome<&mut [Self]>;
    fn object(items: Vec<Self>) -> Object;
    fn from_value(rt: &Runtime, value: Value) -> Outcome<Self>;
    fn to_value(self, rt: &Runtime) -> Value;
}

macro_rules! element {
    ($type:ty, $variant:ident, $get:ident, $get_mut:ident, $fill:expr, $from:expr, $to:expr) => {
        impl Element for $type {
            const FILL: Self = $fill;

            fn all(heap: &Heap, sequence: Value) -> Outcome<&[Self]> {
                heap.$get(sequence)
            }

            fn all_mut(heap: &mut Heap, sequence: Value) -> Outcome<&mut [Self]> {
                heap.$get_mut(sequence)
            }

            fn object(items: Vec<Self>) -> Object {
                Object::$variant(items)
            }

            fn from_value(rt: &Runtime, value: Value) -> Outcome<Self> {
                $from(rt, value)
            }

            fn to_value(self, rt: &Runtime) -> Value {
                $to(rt, self)
            }
        }
    };
}

element!(Value, Vector, vector, vector_mut, Value::UNSPECIFIED, |_, value| Ok(value), |_, value| value);
element!(char, String, string, string_mut, ' ', Runtime::character, Runtime::make_character);
element!(u8, Bytes, bytes, bytes_mut, 0, |_, value| byte(value), |_, byte| Value::small(usize::from(byte)));

pub fn byte(value: Value) -> Outcome<u8> {
    value.as_fixnum().and_then(|integer| integer.try_into().ok()).ok_or_else(|| wrong_type("a byte", value))
}

/// The range that optional start and end arguments choose.
pub fn range(bounds: &[Value], length: usize) -> Outcome<Range<usize>> {
    let bound = |at: usize, default| bounds.get(at).map_or(Ok(default), |&bound| natural(bound));
    match (bound(0, 0)?, bound(1, length)?) {
        (_, end) if end > length => Err(out_of_range(end, length)),
        (start, end) if start > end => Err(out_of_range(start, end)),
        (start, end) => Ok(start..end),
    }
}

/// The part of the first argument that the others choose.
pub fn part<'a, T: Element>(rt: &'a Runtime, a: &[Value]) -> Outcome<&'a [T]> {
    let items = T::all(&rt.heap, a[0])?;
    let part = &items[range(&a[1..], items.len())?];
    rt.spend(part.len()).map(|()| part)
}

fn store<T: Element>(rt: &mut Runtime, items: Vec<T>) -> Outcome {
    rt.reserve::<T>(items.len())?;
    Ok(rt.heap.add(T::object(items)))
}

fn is<T: Element>(rt: &mut Runtime, a: &[Value]) -> Outcome {
    Ok((a[0].is_object() && T::all(&rt.heap, a[0]).is_ok()).into())
}

fn of<T: Element>(rt: &mut Runtime, a: &[Value]) -> Outcome {
    store(rt, a.iter().map(|&value| T::from_value(rt, value)).collect::<Outcome<_>>()?)
}

pub fn make<T: Element>(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let (count, fill) = (natural(a[0])?, a.get(1).map_or(Ok(T::FILL), |&fill| T::from_value(rt, fill))?);
    rt.reserve::<T>(count)?;
    Ok(rt.heap.add(T::object(vec![fill; count])))
}

fn length<T: Element>(rt: &mut Runtime, a: &[Value]) -> Outcome {
    Ok(Value::small(T::all(&rt.heap, a[0])?.len()))
}

fn index(value: Value, length: usize) -> Outcome<usize> {
    let index = value.as_fixnum().ok_or_else(|| wrong_type("an exact integer", value))?;
    usize::try_from(index).ok().filter(|&index| index < length).ok_or_else(|| out_of_range(index, length))
}

fn item<T: Element>(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let items = T::all(&rt.heap, a[0])?;
    Ok(items[index(a[1], items.len())?].to_value(rt))
}

fn set<T: Element>(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let item = T::from_value(rt, a[2])?;
    let items = T::all_mut(&mut rt.heap, a[0])?;
    items[index(a[1], items.len())?] = item;
    Ok(Value::UNSPECIFIED)
}

fn convert<T: Element, U: Element>(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let items = part::<T>(rt, a)?;
    rt.reserve::<U>(items.len())?;
    let items = items.iter().map(|item| U::from_value(rt, item.to_value(rt))).collect::<Outcome<_>>()?;
    Ok(rt.heap.add(U::object(items)))
}

fn copy_into<T: Element>(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let (source, at) = (part::<T>(rt, &a[2..])?.to_vec(), natural(a[1])?);
    let target = T::all_mut(&mut rt.heap, a[0])?;
    let (length, end) = (target.len(), at + source.len());
    target.get_mut(at..end).ok_or_else(|| out_of_range(end, length))?.copy_from_slice(&source);
    Ok(Value::UNSPECIFIED)
}

fn fill<T: Element>(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let (item, range) = (T::from_value(rt, a[1])?, range(&a[2..], T::all(&rt.heap, a[0])?.len())?);
    rt.spend(range.len() / 4)?;
    T::all_mut(&mut rt.heap, a[0])?[range].fill(item);
    Ok(Value::UNSPECIFIED)
}

fn append<T: Element>(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let parts = a.iter().map(|&sequence| T::all(&rt.heap, sequence)).collect::<Outcome<Vec<_>>>()?;
    rt.reserve::<T>(parts.iter().map(|part| part.len()).sum())?;
    Ok(rt.heap.add(T::object(parts.concat())))
}

fn to_list<T: Element>(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let items = part::<T>(rt, a)?;
    rt.reserve_list(items.len())?;
    let items: Vec<_> = items.iter().map(|item| item.to_value(rt)).collect();
    Ok(rt.heap.list(&items))
}

pub fn from_list<T: Element>(rt: &mut Runtime, a: &[Value]) -> Outcome {
    of::<T>(rt, &rt.items(a[0])?)
}
