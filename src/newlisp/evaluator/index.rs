//! Lists, arrays, strings, numbers and contexts in the place of a function: indexing, slicing and hashing.

use std::ops::Range;

use smallvec::SmallVec;

use super::{Args, Bytes, Code, Eval, Outcome, Raised, Sym, Value, Vm, utf8};

/// The position that an index names. A negative one counts from the end.
#[inline]
pub fn offset(index: i64, length: usize) -> Option<usize> {
    let position = if index < 0 { index.wrapping_add(length as i64) } else { index };
    ((position as u64) < length as u64).then_some(position as usize)
}

/// A negative count leaves out that many at the end. `None` if the start is before the beginning.
fn span(start: i64, count: Option<i64>, length: usize) -> Option<Range<usize>> {
    let length = length as i64;
    let start = if start < 0 { start + length } else { start.min(length) };
    let end = match count {
        None => length,
        Some(count @ ..0) => length + count,
        Some(count) => start.saturating_add(count).min(length),
    };
    (start >= 0).then(|| start as usize..end.max(start) as usize)
}

/// Strings are sliced by bytes. `None` for a value that has no slices.
pub fn slice(vm: &Vm, value: &Value, start: i64, count: Option<i64>) -> Option<Eval> {
    let part = |items: &[Value]| {
        let part = &items[span(start, count, items.len())?];
        vm.charge(size_of_val(part));
        Some(part.to_vec())
    };
    Some(match value {
        Value::List(list) => part(list).map(Value::list).ok_or_else(|| vm.error(Code::ListIndex)),
        Value::Array(array) => {
            let part = part(array).filter(|part| !part.is_empty());
            part.map(Value::array).ok_or_else(|| vm.outside_array(start))
        }
        Value::Str(text) => {
            let span = span(start, count, text.len()).inspect(|span| vm.charge(span.len()));
            span.map(|span| Value::string(&text[span])).ok_or_else(|| vm.error(Code::StringIndex))
        }
        _ => return None,
    })
}

impl Vm {
    /// Follows the indices that the forms give: several numbers, or one list of them.
    #[inline]
    pub(in crate::newlisp) fn index<R: Outcome>(&mut self, mut whole: R, forms: &[Value]) -> Eval<R> {
        let mut forms = forms.iter();
        while let Some(form) = forms.next() {
            let index = self.eval(form)?;
            if let Some(position) = index.as_int() {
                index.discard();
                whole = self.element(whole, position)?;
            } else {
                whole = self.index_by(whole, &index, form)?;
            }
            if forms.len() > 0 && whole.view(self).items().is_none() {
                break;
            }
        }
        Ok(whole)
    }

    /// Follows a number or a list of numbers. Those that go past an atom are ignored.
    pub(in crate::newlisp) fn index_by<R: Outcome>(
        &mut self,
        mut whole: R,
        index: &Value,
        form: &Value,
    ) -> Eval<R> {
        if let Value::Str(_) = whole.view(self) {
            return self.element(whole, index.as_int().ok_or_else(|| self.error_in(Code::Number, form))?);
        }
        for position in self.indices(index, form)? {
            if whole.view(self).items().is_some() {
                whole = self.element(whole, position)?;
            }
        }
        Ok(whole)
    }

    pub(in crate::newlisp) fn indices(&self, index: &Value, form: &Value) -> Eval<SmallVec<[i64; 4]>> {
        let items = if let Value::List(list) = index { list } else { std::slice::from_ref(index) };
        self.charge(size_of_val(items));
        items
            .iter()
            .map(Value::as_int)
            .collect::<Option<_>>()
            .ok_or_else(|| self.error_in(Code::ListIndex, form))
    }

    /// One item of a list or an array, or one character of a string.
    #[inline]
    pub(in crate::newlisp) fn element<R: Outcome>(&self, whole: R, index: i64) -> Eval<R> {
        let position = match whole.view(self) {
            Value::List(list) => offset(index, list.len()).ok_or_else(|| self.error(Code::ListIndex)),
            Value::Array(array) => offset(index, array.len()).ok_or_else(|| self.outside_array(index)),
            _ => return self.character(whole, index),
        };
        Ok(whole.item(position?))
    }

    #[inline(never)]
    fn character<R: Outcome>(&self, whole: R, index: i64) -> Eval<R> {
        let Value::Str(text) = whole.view(self) else {
            return Err(self.error_in(Code::List, whole.view(self)));
        };
        let position = self.character_index(text, index)?;
        let character = Value::string(&text[utf8::range(text, position, 1)]);
        Ok(whole.character(position, character))
    }

    /// The empty string counts as having one, empty, character.
    pub(in crate::newlisp) fn character_index(&self, text: &[u8], index: i64) -> Eval<usize> {
        let passed = &text[..text.len().min(index as usize)];
        if passed.is_ascii() {
            self.charge(passed.len())
        } else {
            self.charge_characters(passed)
        }
        let position = match usize::try_from(index) {
            Ok(0) => Some(0),
            Ok(position) => (utf8::skip(text, position) < text.len()).then_some(position),
            Err(_) => offset(index, utf8::count(text).max(1)),
        };
        position.ok_or_else(|| self.error(Code::StringIndex))
    }

    #[cold]
    fn outside_array(&self, index: i64) -> Raised {
        self.error_in(Code::ArrayIndex, &Value::Int(index))
    }

    /// `(start list)` and `(start count list)`.
    pub(super) fn implicit_slice(&mut self, start: i64, mut args: Args<'_>) -> Eval {
        let mut form = args.peek();
        let mut whole = args.value(self)?;
        let count = whole.as_int();
        if count.is_some() {
            form = args.peek();
            whole = args.value(self)?;
        }
        let whole = whole.contents(self)?;
        slice(self, &whole, start, count).unwrap_or_else(|| Err(self.error_in(Code::Type, form)))
    }

    /// A context without a default functor maps keys to the symbols that are named `_key`.
    pub(super) fn hash<R: Outcome>(&mut self, context: Sym, mut args: Args<'_>) -> Eval<R> {
        if args.is_empty() {
            return self.associations(context).map(R::temporary);
        }
        let key = args.value(self)?;
        if let Value::List(pairs) = &key {
            self.charge(size_of_val::<[Value]>(pairs));
            for pair in pairs.iter().filter_map(Value::items).filter(|pair| !pair.is_empty()) {
                let symbol = self.symbols.intern(context, &self.key_name(&pair[0])?);
                self.assign(symbol, pair.get(1).cloned().unwrap_or_default())?;
            }
            return Ok(R::temporary(Value::Context(context)));
        }
        let name = self.key_name(&key)?;
        let found = self.symbols.lookup(context, &name);
        let Some(form) = args.form() else {
            return found.map_or(Ok(R::temporary(Value::Nil)), |symbol| R::of_symbol(self, symbol));
        };
        let old = |vm: &Vm| found.map_or(Ok(Value::Nil), |symbol| vm.value_of(symbol));
        let value = self.eval_with_it(form, old)?;
        let found = found.filter(|&symbol| !self.symbols.has(symbol, super::Flag::Deleted));
        let symbol = found.unwrap_or_else(|| self.symbols.intern(context, &name));
        let removes = value.is_nil();
        self.assign(symbol, value)?;
        if removes {
            self.symbols.delete(symbol);
        }
        R::of_symbol(self, symbol)
    }

    pub(in crate::newlisp) fn key_name(&self, key: &Value) -> Eval<Bytes> {
        let mut name = Bytes::from_slice(b"_");
        match key {
            Value::Str(text) => name.extend_from_slice(text.text()),
            _ => {
                let number =
                    key.as_int().ok_or_else(|| self.anonymous(self.error_in(Code::Parameter, key)))?;
                name.extend_from_slice(super::float::spell_integer(number, &mut [0; 20]));
            }
        }
        self.charge(name.len());
        Ok(name)
    }

    fn associations(&mut self, context: Sym) -> Eval {
        let pair = |symbol| {
            let key = self.symbols.name(symbol).strip_prefix(b"_")?;
            Some(self.value_of(symbol).map(|value| Value::list(vec![Value::string(key), value])))
        };
        self.members(context)?.into_iter().filter_map(pair).collect()
    }

    /// The symbols of a context, sorted by name.
    pub(in crate::newlisp) fn members(&self, context: Sym) -> Eval<Vec<Sym>> {
        let members = self.symbols.members(context);
        self.spend(4 * members.len())?;
        Ok(members)
    }

    /// Evaluates a form while `$it` holds the value that it will replace.
    #[inline(always)]
    pub(in crate::newlisp) fn eval_with_it(&mut self, form: &Value, old: impl FnOnce(&Vm) -> Eval) -> Eval {
        if !self.symbols.is_anaphoric() {
            return self.eval(form);
        }
        // The old value need not be known unless the form reads it.
        let old = old(self).unwrap_or_else(|raised| match self.caught(raised).cause {
            super::Cause::Unknown(symbol) => {
                self.it_alias = symbol;
                Value::Unknown
            }
            _ => Value::Nil,
        });
        self.eval_where_it_is(old, form)
    }

    #[inline(never)]
    fn eval_where_it_is(&mut self, it: Value, form: &Value) -> Eval {
        self.scoped(|vm| {
            vm.shadow(Sym::IT, it);
            vm.eval(form)
        })
    }
}
