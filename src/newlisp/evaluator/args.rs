//! The arguments of a built-in, which it evaluates and checks one at a time.

use super::{Code, Eval, List, Outcome, Place, Str, Sym, Value, Vm};

#[derive(Clone, Copy)]
pub struct Args<'a>(&'a [Value]);

impl Vm {
    /// `culprit` is what an error shows.
    #[inline]
    pub(in crate::newlisp) fn integer(&self, value: &Value, culprit: &Value) -> Eval<i64> {
        let code = if let Value::Big(_) = value { Code::Range } else { Code::Number };
        value.as_int().ok_or_else(|| self.error_in(code, culprit))
    }

    #[inline]
    pub(in crate::newlisp) fn real(&self, value: &Value) -> Eval<f64> {
        value.as_float().ok_or_else(|| self.error_in(Code::Number, value))
    }

    /// The symbol that a value names. A context names its default functor.
    pub(in crate::newlisp) fn named(&mut self, value: &Value, culprit: &Value) -> Eval<Sym> {
        match *value {
            Value::Symbol(symbol) => Ok(symbol),
            Value::Dynamic(dynamic) => self.member(dynamic),
            Value::Context(context) => Ok(self.symbols.default_functor(context)),
            _ => Err(self.error_in(Code::Symbol, culprit)),
        }
    }
}

impl<'a> Args<'a> {
    #[inline]
    pub fn new(forms: &'a [Value]) -> Args<'a> {
        Args(forms)
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    /// The forms that are left.
    #[inline]
    pub fn forms(self) -> &'a [Value] {
        self.0
    }

    #[inline]
    pub fn form(&mut self) -> Option<&'a Value> {
        self.0.split_off_first()
    }

    #[inline]
    pub fn required(&mut self, vm: &Vm) -> Eval<&'a Value> {
        self.form().ok_or_else(|| vm.error(Code::Missing))
    }

    /// The next form, to be shown in an error.
    #[inline]
    pub fn peek(self) -> &'a Value {
        self.0.first().unwrap_or(&Value::Nil)
    }

    /// `nil` if there is none.
    pub fn value(&mut self, vm: &mut Vm) -> Eval {
        self.form().map_or(Ok(Value::Nil), |form| vm.eval(form))
    }

    /// Evaluates all that are left.
    pub fn values(self, vm: &mut Vm) -> Eval<Vec<Value>> {
        let mut values = Vec::with_capacity(self.0.len());
        for form in self.0 {
            values.push(vm.eval(form)?);
        }
        Ok(values)
    }

    #[inline]
    pub fn optional<T>(&mut self, vm: &mut Vm, take: fn(&mut Self, &mut Vm) -> Eval<T>) -> Eval<Option<T>> {
        if self.is_empty() { Ok(None) } else { take(self, vm).map(Some) }
    }

    pub fn flag(&mut self, vm: &mut Vm) -> Eval<bool> {
        self.form().map_or(Ok(false), |form| vm.test(form))
    }

    #[inline]
    pub fn int(&mut self, vm: &mut Vm) -> Eval<i64> {
        let form = self.required(vm)?;
        let value = vm.eval(form)?;
        let number = vm.integer(&value, form);
        value.discard();
        number
    }

    pub fn int_or(&mut self, vm: &mut Vm, default: i64) -> Eval<i64> {
        if self.is_empty() { Ok(default) } else { self.int(vm) }
    }

    /// An integer, of which a negative one counts as 0.
    pub fn count(&mut self, vm: &mut Vm) -> Eval<usize> {
        Ok(usize::try_from(self.int(vm)?).unwrap_or(0))
    }

    #[inline]
    pub fn float(&mut self, vm: &mut Vm) -> Eval<f64> {
        let form = self.required(vm)?;
        let value = vm.eval(form)?;
        let number = value.as_float();
        value.discard();
        number.ok_or_else(|| vm.error_in(Code::Number, form))
    }

    pub fn float_or(&mut self, vm: &mut Vm, default: f64) -> Eval<f64> {
        if self.is_empty() { Ok(default) } else { self.float(vm) }
    }

    /// A list, an array or a string, of which only a part will be looked at.
    #[inline]
    pub fn contents<R: Outcome>(&mut self, vm: &mut Vm) -> Eval<R> {
        let form = self.required(vm)?;
        R::of(vm, form)?.contents(vm)
    }

    /// Like [`Args::contents`], and counts a pass over it.
    pub fn whole(&mut self, vm: &mut Vm) -> Eval {
        let value: Value = self.contents(vm)?;
        vm.charge(value.size());
        Ok(value)
    }

    pub fn string(&mut self, vm: &mut Vm) -> Eval<Str> {
        let form = self.peek();
        if let Value::Str(text) = self.whole(vm)? { Ok(text) } else { Err(vm.error_in(Code::String, form)) }
    }

    /// A string that is about to be taken character by character.
    pub fn characters(&mut self, vm: &mut Vm) -> Eval<Str> {
        self.string(vm).inspect(|text| vm.charge_characters(text))
    }

    pub fn list(&mut self, vm: &mut Vm) -> Eval<List> {
        let form = self.peek();
        if let Value::List(list) = self.whole(vm)? { Ok(list) } else { Err(vm.error_in(Code::List, form)) }
    }

    /// A list or an array.
    pub fn items(&mut self, vm: &mut Vm) -> Eval<List> {
        let form = self.peek();
        match self.whole(vm)? {
            Value::List(items) | Value::Array(items) => Ok(items),
            _ => Err(vm.error_in(Code::List, form)),
        }
    }

    pub fn symbol(&mut self, vm: &mut Vm) -> Eval<Sym> {
        let form = self.required(vm)?;
        let value = vm.eval(form)?;
        vm.named(&value, form)
    }

    /// A context, or a symbol that is made into one.
    pub fn context(&mut self, vm: &mut Vm) -> Eval<Sym> {
        let form = self.required(vm)?;
        let symbol = match vm.eval(form)? {
            Value::Context(context) => return Ok(context),
            Value::Symbol(symbol) => {
                let name = vm.symbols.name(symbol).clone();
                vm.charge_characters(&name);
                vm.symbols.intern(Sym::MAIN, &name)
            }
            _ => return Err(vm.error_in(Code::SymbolOrContext, form)),
        };
        if let Value::Context(context) = *vm.symbols.get(symbol) {
            return Ok(context);
        }
        vm.assign(symbol, Value::Nil)?;
        vm.symbols.make_context(symbol);
        Ok(symbol)
    }

    #[inline]
    pub fn place(&mut self, vm: &mut Vm) -> Eval<Place> {
        let form = self.required(vm)?;
        Place::of(vm, form)
    }
}
