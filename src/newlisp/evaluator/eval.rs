//! The dispatch on a form's shape and on the value of its head, and the count of work.

use super::plan::Plan;
use super::{
    Args, Builtin, Cause, Code, Dynamic, Eval, Flag, List, ListKind, Outcome, Raised, Sym, Value, Vm,
};

/// Steps between looks at the budget and the stack.
pub(super) const FUEL: i64 = 64;
/// Room for [`FUEL`] nested calls, and for whatever a built-in needs at the end of them.
const STACK_RESERVE: usize = if cfg!(debug_assertions) { 448 << 10 } else { 256 << 10 };
pub(super) const BYTES_PER_STEP: usize = 64;

impl Vm {
    #[inline(always)]
    pub(in crate::newlisp) fn eval(&mut self, form: &Value) -> Eval {
        match form {
            Value::Symbol(symbol) => self.value_of(*symbol),
            Value::List(list) => self.eval_list(list),
            Value::Int(number) => Ok(Value::Int(*number)),
            _ => self.eval_other(form),
        }
    }

    #[inline(never)]
    fn eval_other(&mut self, form: &Value) -> Eval {
        match form {
            Value::Quote(datum) => Ok((**datum).clone()),
            Value::Dynamic(dynamic) => self.member(*dynamic).and_then(|symbol| self.value_of(symbol)),
            _ => Ok(form.clone()),
        }
    }

    #[inline(always)]
    pub(in crate::newlisp) fn value_of(&self, symbol: Sym) -> Eval {
        match self.symbols.get(symbol) {
            Value::Int(number) => Ok(Value::Int(*number)),
            value => self.copy_of(symbol, value),
        }
    }

    #[inline(never)]
    fn copy_of(&self, symbol: Sym, value: &Value) -> Eval {
        if let Value::Unknown = value { self.computed(symbol) } else { Ok(value.clone()) }
    }

    /// The value of a symbol whose slot does not hold it.
    #[cold]
    fn computed(&self, symbol: Sym) -> Eval {
        match symbol {
            Sym::IT => self.value_of(self.it_alias),
            Sym::ARGS => Ok(self.extra_arguments().iter().map(|(_, value)| value.clone()).collect()),
            Sym::MAIN_ARGS => {
                let given = self.require(self.host.arguments())?;
                let given = given.iter().map(|argument| Value::string(argument.as_encoded_bytes()));
                Ok(std::iter::once(Value::string("newlisp")).chain(given).collect())
            }
            _ => Err(self.raise(Cause::Unknown(symbol))),
        }
    }

    /// The symbol that `variable:member` now names.
    pub(in crate::newlisp) fn member(&mut self, dynamic: Dynamic) -> Eval<Sym> {
        let Value::Context(context) = self.value_of(dynamic.variable())? else {
            return Err(self.error_in(Code::Context, &Value::Symbol(dynamic.variable())));
        };
        Ok(self.symbols.intern(context, &self.symbols.name(dynamic.member()).clone()))
    }

    #[inline(never)]
    fn eval_unplanned(&mut self, list: &List) -> Eval {
        // The sandbox counts every step, which a plan does not.
        list.warm(|| (!self.is_sandboxed()).then(|| Plan::of(self, list)));
        self.call_form(list)
    }

    #[inline(always)]
    fn eval_list(&mut self, list: &List) -> Eval {
        match list.plan() {
            Some(plan) if plan.is_current(self) => plan.run(self, list),
            _ => self.eval_unplanned(list),
        }
    }

    /// [`Vm::eval`] where speed matters less than size.
    #[inline(never)]
    pub(in crate::newlisp) fn eval_apart(&mut self, form: &Value) -> Eval {
        self.eval(form)
    }

    #[inline(always)]
    pub(super) fn call_form<R: Outcome>(&mut self, list: &List) -> Eval<R> {
        let result = self.step().and_then(|()| match (&**list, list.kind()) {
            ([Value::Symbol(head), forms @ ..], ListKind::Plain) => match self.symbols.get(*head) {
                &Value::Builtin(builtin) if builtin.class != super::Class::Evaluates => {
                    self.call_builtin(builtin, forms)
                }
                _ => self.call_symbol(*head, forms, Some(list)),
            },
            _ => self.call_computed(list),
        });
        result.map_err(|raised| self.failed_at(raised, list))
    }

    #[inline(always)]
    pub(super) fn call_builtin<R: Outcome>(&mut self, builtin: &'static Builtin, forms: &[Value]) -> Eval<R> {
        self.running = Some(builtin);
        let result = R::call(self, builtin, Args::new(forms));
        self.running = None;
        result
    }

    /// Calls a symbol's value. A function runs in the context of the symbol.
    #[inline(never)]
    pub(in crate::newlisp) fn call_symbol<R: Outcome>(
        &mut self,
        head: Sym,
        forms: &[Value],
        call: Option<&List>,
    ) -> Eval<R> {
        if let Value::List(lambda) = self.symbols.get(head)
            && lambda.kind() != ListKind::Plain
        {
            return self.call_lambda(lambda.clone(), forms, self.symbols.owner(head), call).map(R::temporary);
        }
        let callee = R::of_symbol(self, head)?;
        self.call_value(callee, forms, call)
    }

    #[inline(never)]
    fn call_computed<R: Outcome>(&mut self, list: &List) -> Eval<R> {
        match (&**list, list.kind()) {
            ([Value::Dynamic(dynamic), forms @ ..], ListKind::Plain) => {
                let head = self.member(*dynamic)?;
                self.call_symbol(head, forms, Some(list))
            }
            ([head, forms @ ..], ListKind::Plain) => {
                let callee = R::of(self, head)?;
                self.call_value(callee, forms, Some(list))
            }
            ([], ListKind::Plain) => Err(self.not_callable(&Value::Nil, Some(list))),
            _ => Ok(R::temporary(Value::List(list.clone()))),
        }
    }

    #[inline]
    pub(super) fn call_value<R: Outcome>(
        &mut self,
        callee: R,
        forms: &[Value],
        call: Option<&List>,
    ) -> Eval<R> {
        match callee.view(self) {
            Value::List(lambda) if lambda.kind() != ListKind::Plain => {
                self.call_lambda(lambda.clone(), forms, self.symbols.current, call).map(R::temporary)
            }
            Value::List(_) | Value::Array(_) | Value::Str(_) if !forms.is_empty() => {
                self.index(callee, forms)
            }
            &Value::Builtin(builtin) => {
                self.load_site = call.map_or(super::Source::NONE, List::source);
                self.call_builtin(builtin, forms)
            }
            &Value::Context(context) => self.call_context(context, forms, call),
            &Value::Symbol(symbol) if symbol != Sym::NIL => {
                self.step()?;
                let result = self.call_symbol(symbol, forms, call);
                // Keeps this from being a tail call, so that a symbol that holds itself overflows the stack.
                self.running = None;
                result
            }
            other => match other.as_int() {
                Some(start) => self.implicit_slice(start, Args::new(forms)).map(R::temporary),
                None => Err(self.not_callable(other, call)),
            },
        }
    }

    fn call_context<R: Outcome>(&mut self, context: Sym, forms: &[Value], call: Option<&List>) -> Eval<R> {
        let functor = self.symbols.default_functor(context);
        if self.symbols.get(functor).is_nil() {
            return self.hash(context, Args::new(forms));
        }
        self.step()?;
        let result = self.call_symbol(functor, forms, call);
        self.running = None;
        result
    }

    #[cold]
    pub(super) fn not_callable(&self, callee: &Value, call: Option<&List>) -> Raised {
        let raised = self
            .error_in(Code::Function, &call.map_or_else(|| callee.clone(), |call| Value::List(call.clone())));
        match call.and_then(|call| call.first()) {
            Some(&Value::Symbol(head)) if callee.is_nil() => {
                self.amend(raised, |error| error.unbound = Some(head))
            }
            _ => raised,
        }
    }

    /// Evaluates forms in order, and gives the outcome of the last.
    #[inline(always)]
    pub(in crate::newlisp) fn body<R: Outcome>(&mut self, forms: &[Value]) -> Eval<R> {
        let Some((last, leading)) = forms.split_last() else { return Ok(R::temporary(Value::Nil)) };
        for form in leading {
            self.eval(form)?.discard();
        }
        R::of(self, last)
    }

    /// Whether a form's value is true.
    #[inline(always)]
    pub(in crate::newlisp) fn test(&mut self, form: &Value) -> Eval<bool> {
        let value = self.eval(form)?;
        let truth = value.is_true();
        value.discard();
        Ok(truth)
    }

    #[inline(always)]
    pub(in crate::newlisp) fn check_unprotected(&self, symbol: Sym) -> Eval<()> {
        if self.symbols.has(symbol, Flag::Protected) { Err(self.protected(symbol)) } else { Ok(()) }
    }

    #[cold]
    fn protected(&self, symbol: Sym) -> Raised {
        self.error_in(Code::Protected, &Value::Symbol(symbol))
    }

    /// Assigns to a symbol that may be protected.
    pub(in crate::newlisp) fn overwrite(&mut self, symbol: Sym, value: Value) {
        if let Value::Builtin(_) = self.symbols.get(symbol) {
            self.symbols.outdate_plans();
        }
        self.store(symbol, value);
    }

    /// Assigns to a symbol that is known not to be protected.
    #[inline(always)]
    pub(in crate::newlisp) fn store(&mut self, symbol: Sym, value: Value) {
        match std::mem::replace(self.symbols.get_mut(symbol), value) {
            Value::Unknown => self.written.push(symbol),
            old => old.discard(),
        }
    }

    #[inline(always)]
    pub(in crate::newlisp) fn assign(&mut self, symbol: Sym, value: Value) -> Eval<()> {
        self.check_unprotected(symbol)?;
        self.store(symbol, value);
        Ok(())
    }

    /// Counts one call, or one turn of a loop.
    #[inline(always)]
    pub(in crate::newlisp) fn step(&self) -> Eval<()> {
        self.fuel.update(|fuel| fuel - 1);
        if self.fuel.get() < 0 { self.refuel() } else { Ok(()) }
    }

    #[cold]
    #[inline(never)]
    fn refuel(&self) -> Eval<()> {
        self.spend((FUEL - self.fuel.replace(FUEL)) as usize)?;
        if stacker::remaining_stack().is_some_and(|room| room < STACK_RESERVE) {
            // The program may catch this and go on from here, so the next call must look again.
            self.fuel.set(0);
            return Err(self.error(Code::StackOverflow));
        }
        Ok(())
    }

    /// Counts a pass over data that exists. Memory bounds it, so it is paid for at the next step.
    #[inline]
    pub(in crate::newlisp) fn charge(&self, bytes: usize) {
        self.fuel.update(|fuel| fuel - (bytes / BYTES_PER_STEP) as i64);
    }

    /// Like [`Vm::charge`], for a pass that looks at each character.
    pub(in crate::newlisp) fn charge_characters(&self, text: &[u8]) {
        self.charge(text.len() * BYTES_PER_STEP / 4);
    }

    /// Asks before doing work that the size of the data does not bound.
    #[inline]
    pub(in crate::newlisp) fn spend(&self, steps: usize) -> Eval<()> {
        self.budget.spend(steps as u64).map_err(|exhausted| self.raise(exhausted))
    }

    /// Asks before allocating `count` of `T`.
    #[inline]
    pub(in crate::newlisp) fn reserve<T>(&self, count: usize) -> Eval<()> {
        self.budget
            .reserve(count.saturating_mul(size_of::<T>()) as u64)
            .map_err(|exhausted| self.raise(exhausted))
    }
}
