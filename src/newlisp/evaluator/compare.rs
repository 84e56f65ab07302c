//! The one order over all values.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use num_bigint::BigInt;
use rustc_hash::FxHasher;

use super::{Eval, ListKind, Sym, Value, Vm};
use crate::syntax::deeper;

/// Values of different ranks are ordered by rank.
fn rank(value: &Value) -> u8 {
    match value {
        Value::Nil | Value::Unknown | Value::Symbol(Sym::NIL) => 0,
        Value::True | Value::Symbol(Sym::TRUE) => 1,
        Value::Int(_) | Value::Float(_) | Value::Big(_) => 2,
        Value::Str(_) => 3,
        Value::Context(_) | Value::Symbol(_) => 5,
        Value::Dynamic(_) => 6,
        Value::Builtin(_) => 7,
        Value::Quote(_) => 8,
        Value::Array(_) => 9,
        Value::List(list) => match list.kind() {
            ListKind::Plain => 10,
            ListKind::Lambda => 11,
            ListKind::Macro => 12,
        },
    }
}

impl Vm {
    /// NaN is less than every number, and than itself.
    #[inline]
    pub(in crate::newlisp) fn compare(&self, a: &Value, b: &Value) -> Eval<Ordering> {
        if let (Value::Int(a), Value::Int(b)) = (a, b) { Ok(a.cmp(b)) } else { self.compare_any(a, b) }
    }

    #[inline]
    pub(in crate::newlisp) fn equal(&self, a: &Value, b: &Value) -> Eval<bool> {
        match (a, b) {
            (Value::Symbol(a), Value::Symbol(b)) => Ok(a == b),
            (Value::List(a), Value::List(b)) if a.len() != b.len() => Ok(false),
            _ => self.compare(a, b).map(Ordering::is_eq),
        }
    }

    /// Whether `a` stands in a relation such as `<` to `b`. Only `!=` holds for NaN.
    #[inline(never)]
    pub(in crate::newlisp) fn related(
        &self,
        a: &Value,
        b: &Value,
        relation: impl Fn(Ordering) -> bool,
    ) -> Eval<bool> {
        let is_symmetric = relation(Ordering::Less) == relation(Ordering::Greater);
        if let (Value::Float(_), Value::Float(_) | Value::Int(_)) | (Value::Int(_), Value::Float(_)) = (a, b)
        {
            let order = a.as_float().partial_cmp(&b.as_float());
            return Ok(order.map_or(is_symmetric && relation(Ordering::Less), relation));
        }
        if is_symmetric {
            return Ok(self.equal(a, b)? == relation(Ordering::Equal));
        }
        self.compare(a, b).map(relation)
    }

    fn compare_any(&self, a: &Value, b: &Value) -> Eval<Ordering> {
        let name = |symbol: Sym| (self.symbols.name(self.symbols.owner(symbol)), self.symbols.name(symbol));
        Ok(match (a, b) {
            (Value::Str(a), Value::Str(b)) => {
                self.spend(a.len().min(b.len()) / 256)?;
                a[..].cmp(b)
            }
            _ if rank(a) != rank(b) || rank(a) < 2 => rank(a).cmp(&rank(b)),
            (Value::Symbol(a) | Value::Context(a), Value::Symbol(b) | Value::Context(b)) => {
                name(*a).cmp(&name(*b))
            }
            (Value::Dynamic(a), Value::Dynamic(b)) => {
                [a.variable(), a.member()].map(name).cmp(&[b.variable(), b.member()].map(name))
            }
            (Value::Builtin(a), Value::Builtin(b)) => a.name.cmp(b.name),
            (Value::Quote(a), Value::Quote(b)) => {
                self.compare_items(std::slice::from_ref(&**a), std::slice::from_ref(&**b))?
            }
            (Value::List(a), Value::List(b)) | (Value::Array(a), Value::Array(b)) => {
                self.compare_items(a, b)?
            }
            (Value::Big(a), Value::Big(b)) => {
                self.spend(a.bits().min(b.bits()) as usize / 2048)?;
                a.cmp(b)
            }
            (Value::Big(a), Value::Int(b)) => (**a).cmp(&BigInt::from(*b)),
            (Value::Int(a), Value::Big(b)) => BigInt::from(*a).cmp(b),
            _ => a.as_float().partial_cmp(&b.as_float()).unwrap_or(Ordering::Less),
        })
    }

    fn compare_items(&self, a: &[Value], b: &[Value]) -> Eval<Ordering> {
        for (a, b) in a.iter().zip(b) {
            self.spend(1)?;
            let order = match a {
                Value::List(_) | Value::Array(_) | Value::Quote(_) => deeper(|| self.compare_any(a, b))?,
                _ => self.compare(a, b)?,
            };
            if order.is_ne() {
                return Ok(order);
            }
        }
        Ok(a.len().cmp(&b.len()))
    }

    /// A hash that is the same for equal values.
    pub(in crate::newlisp) fn fingerprint(&self, value: &Value) -> Eval<u64> {
        let mut state = FxHasher::default();
        self.spend(1 + value.size() / 64)?;
        rank(value).hash(&mut state);
        match value {
            Value::Nil | Value::True | Value::Symbol(Sym::NIL | Sym::TRUE) => {}
            Value::Symbol(symbol) | Value::Context(symbol) => symbol.hash(&mut state),
            Value::Str(text) => text[..].hash(&mut state),
            Value::List(items) | Value::Array(items) => {
                deeper(|| {
                    items
                        .iter()
                        .try_for_each(|item| self.fingerprint(item).map(|print| print.hash(&mut state)))
                })?;
            }
            // Adding zero makes the two zeros one, and the swap moves the bits that differ to where they mix.
            _ => value.as_float().map(|number| (number + 0.0).to_bits().swap_bytes()).hash(&mut state),
        }
        Ok(state.finish())
    }
}
