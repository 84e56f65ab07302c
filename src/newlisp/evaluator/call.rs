//! Dynamic binding, and calls of lambdas and fexprs.

use std::ops::Range;

use smallvec::SmallVec;

use super::{Code, Eval, Flag, List, ListKind, Outcome, Place, Sym, Value, Vm};

pub(super) struct Frame {
    pub lambda: List,
    /// `None` when a built-in such as `map` made the call.
    pub call: Option<List>,
    /// Where the arguments that no parameter took are in the bindings.
    extra: Range<usize>,
}

impl Vm {
    /// The most calls of functions within functions: ten times what newLISP allows by default.
    pub(in crate::newlisp) const DEEPEST: usize = 10_000;

    /// Runs `work`, then undoes the bindings that it made.
    #[inline(always)]
    pub(in crate::newlisp) fn scoped<T>(&mut self, work: impl FnOnce(&mut Vm) -> T) -> T {
        let mark = self.bindings.len();
        let done = work(self);
        while self.bindings.len() > mark {
            self.unbind();
        }
        done
    }

    #[inline(always)]
    fn unbind(&mut self) {
        match self.bindings.pop() {
            Some((Sym::NONE, value)) => value.discard(),
            Some((symbol, value)) => self.symbols.set(symbol, value),
            None => {}
        }
    }

    /// Kept apart from growing the vector, a push goes straight from registers.
    #[inline(always)]
    fn save(&mut self, symbol: Sym, value: Value) {
        if self.bindings.len() < self.bindings.capacity() {
            self.bindings.push((symbol, value));
        } else {
            self.save_growing(symbol, value);
        }
    }

    #[cold]
    #[inline(never)]
    fn save_growing(&mut self, symbol: Sym, value: Value) {
        self.bindings.push((symbol, value));
    }

    /// Binds a symbol until the end of the scope, even a protected one.
    #[inline(always)]
    pub(in crate::newlisp) fn shadow(&mut self, symbol: Sym, value: Value) {
        let outer = std::mem::replace(self.symbols.get_mut(symbol), value);
        self.save(symbol, outer);
    }

    #[inline(always)]
    pub(in crate::newlisp) fn bind(&mut self, symbol: Sym, value: Value) -> Eval<()> {
        self.check_unprotected(symbol)?;
        self.shadow(symbol, value);
        Ok(())
    }

    /// Keeps a value for [`Vm::bind_held`], so that several can be bound at once. Gives its position.
    #[inline(always)]
    pub(in crate::newlisp) fn hold(&mut self, value: Value) -> usize {
        self.save(Sym::NONE, value);
        self.bindings.len() - 1
    }

    #[inline(always)]
    pub(in crate::newlisp) fn bind_held(&mut self, position: usize, symbol: Sym) -> Eval<()> {
        self.check_unprotected(symbol)?;
        let binding = &mut self.bindings[position];
        let outer = std::mem::replace(self.symbols.get_mut(symbol), std::mem::take(&mut binding.1));
        binding.0 = symbol;
        binding.1.set(outer);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn call_lambda(
        &mut self,
        lambda: List,
        forms: &[Value],
        context: Sym,
        call: Option<&List>,
    ) -> Eval {
        self.scoped(|vm| {
            let base = vm.hold_arguments(&lambda, forms)?;
            vm.enter(&lambda, base, context, call)
        })
    }

    /// Gives the position of the first.
    #[inline(always)]
    pub(super) fn hold_arguments(&mut self, lambda: &List, forms: &[Value]) -> Eval<usize> {
        let base = self.bindings.len();
        for form in forms {
            let value = if lambda.kind() == ListKind::Macro { form.clone() } else { self.eval(form)? };
            self.hold(value);
        }
        Ok(base)
    }

    /// Runs a function whose arguments are held from `base` on.
    #[inline(always)]
    pub(super) fn enter(&mut self, lambda: &List, base: usize, context: Sym, call: Option<&List>) -> Eval {
        let [Value::List(parameters), body @ ..] = &**lambda else {
            return Err(self.error_in(Code::Lambda, lambda.first().unwrap_or(&Value::Nil)));
        };
        let extra = self.bind_parameters(lambda.kind(), parameters, base..self.bindings.len());
        let extra = extra.map_err(|raised| self.called_from(raised, call))?;
        self.run(lambda, body, extra, context, call)
    }

    /// The parameters of a lambda, if it has `N` and nothing needs doing but to bind them.
    #[inline(always)]
    pub(super) fn plain_parameters<const N: usize>(&self, lambda: &List) -> Option<[Sym; N]> {
        let (Value::List(parameters), ListKind::Lambda) = (lambda.first()?, lambda.kind()) else {
            return None;
        };
        let mut symbols = [Sym::NONE; N];
        for (index, parameter) in parameters.as_array::<N>()?.iter().enumerate() {
            match *parameter {
                Value::Symbol(name) if !self.symbols.has(name, Flag::Protected) => symbols[index] = name,
                _ => return None,
            }
        }
        Some(symbols)
    }

    #[inline(always)]
    pub(super) fn call_plainly<const N: usize>(
        &mut self,
        lambda: &List,
        parameters: [Sym; N],
        mut values: [Value; N],
        context: Sym,
        call: Option<&List>,
    ) -> Eval {
        for (index, value) in values.iter_mut().enumerate() {
            self.shadow(parameters[index], std::mem::take(value));
        }
        std::mem::forget(values);
        let result = self.run(lambda, &lambda[1..], 0..0, context, call);
        for _ in 0..N {
            self.unbind();
        }
        result
    }

    /// Runs the body of a function whose parameters are bound.
    #[inline(always)]
    fn run(
        &mut self,
        lambda: &List,
        body: &[Value],
        extra: Range<usize>,
        context: Sym,
        call: Option<&List>,
    ) -> Eval {
        if self.frames.len() == self.frames.capacity() {
            self.make_room_for_frames(call)?;
        }
        let own_call = call.cloned();
        // As in `save`, the second test lets the frame be written in place.
        if self.frames.len() < self.frames.capacity() {
            self.frames.push(Frame { lambda: lambda.clone(), call: own_call, extra });
        }
        self.running = None;
        let outer = std::mem::replace(&mut self.symbols.current, context);
        let result = self.run_body(body);
        self.symbols.current = outer;
        self.frames.pop();
        result.map_err(|raised| self.called_from(raised, call))
    }

    #[inline(always)]
    fn run_body(&mut self, body: &[Value]) -> Eval {
        let mut result = Ok(Value::Nil);
        for (index, form) in body.iter().enumerate() {
            result?.discard();
            result = self.eval(form);
            if !self.edited.is_empty() {
                return self.run_edited(index + 1, result);
            }
        }
        result
    }

    /// Notes that the symbol's function is about to be changed in place, which may be a running one.
    #[cold]
    pub(super) fn note_edit(&mut self, name: Sym) {
        let Value::List(function) = self.symbols.get(name) else { return };
        let running = self.frames.iter().rposition(|frame| frame.lambda.identity() == function.identity());
        self.edited.extend(running.map(|frame| (frame, name)));
    }

    /// Goes on with a body after its first `done` forms, as it is now.
    #[cold]
    #[inline(never)]
    fn run_edited(&mut self, mut done: usize, mut result: Eval) -> Eval {
        let frame = self.frames.len() - 1;
        loop {
            let mut lambda = self.frames[frame].lambda.clone();
            let name = self.edited.iter().find(|(edited, _)| *edited == frame).map(|&(_, name)| name);
            self.edited.retain(|(edited, _)| *edited < frame);
            if let Some(Value::List(now)) = name.map(|name| self.symbols.get(name)) {
                // Forms may have come or gone before the one that has just run.
                let moved = now
                    .iter()
                    .position(|form| form.shares(&lambda[done]))
                    .filter(|_| now.len() != lambda.len());
                (done, lambda) = (moved.unwrap_or(done), now.clone());
                self.frames[frame].lambda = lambda.clone();
            }
            done += 1;
            let Some(form) = lambda.get(done).filter(|_| result.is_ok()) else { return result };
            result = self.eval(form);
        }
    }

    #[cold]
    #[inline(never)]
    fn make_room_for_frames(&mut self, call: Option<&List>) -> Eval<()> {
        let depth = self.frames.len();
        if depth >= Vm::DEEPEST {
            return Err(
                self.error_in(Code::StackOverflow, call.and_then(|call| call.first()).unwrap_or(&Value::Nil))
            );
        }
        self.frames.reserve_exact(depth.clamp(16, (Vm::DEEPEST - depth).max(16)));
        Ok(())
    }

    /// Gives the arguments that are left over.
    #[inline(always)]
    fn bind_parameters(
        &mut self,
        kind: ListKind,
        parameters: &[Value],
        mut arguments: Range<usize>,
    ) -> Eval<Range<usize>> {
        for parameter in parameters {
            let (symbol, default) = match parameter {
                Value::Symbol(symbol) => (*symbol, &[][..]),
                Value::List(pair) if let [Value::Symbol(symbol), default @ ..] = &**pair => {
                    (*symbol, default)
                }
                _ => break,
            };
            match arguments.next() {
                Some(position) => self.bind_held(position, symbol)?,
                None => arguments = self.bind_default(kind, symbol, default)?,
            }
        }
        Ok(arguments)
    }

    /// In a fexpr, a default that is an item of a list brings the items after it along as further
    /// arguments, as it does in newLISP. Gives those.
    #[inline(never)]
    fn bind_default(&mut self, kind: ListKind, symbol: Sym, default: &[Value]) -> Eval<Range<usize>> {
        let values = match (default, kind) {
            ([], _) => SmallVec::new(),
            ([form @ Value::List(_), ..], ListKind::Macro) => Place::of(self, form)?.and_following(self),
            ([Value::Int(_) | Value::Float(_) | Value::Str(_), ..], ListKind::Macro) => default.into(),
            ([form, ..], _) => SmallVec::from_buf([self.eval_apart(form)?]),
        };
        let mut values = values.into_iter();
        self.bind(symbol, values.next().unwrap_or_default())?;
        let start = self.bindings.len();
        values.for_each(|value| self.save(Sym::NONE, value));
        Ok(start..self.bindings.len())
    }

    /// Calls a function with values, as `map` and `apply` do. A fexpr or a built-in gets them quoted.
    pub(in crate::newlisp) fn apply(&mut self, function: &Value, arguments: &[Value]) -> Eval {
        self.step()?;
        if let (Value::List(lambda), [only]) = (function, arguments)
            && let Some(parameter) = self.plain_parameters(lambda)
        {
            return self.call_plainly(lambda, parameter, [only.clone()], self.symbols.current, None);
        }
        self.apply_any(function, arguments)
    }

    #[inline(never)]
    fn apply_any(&mut self, function: &Value, arguments: &[Value]) -> Eval {
        if let Value::List(lambda) = function
            && lambda.kind() == ListKind::Lambda
        {
            return self.scoped(|vm| {
                let base = vm.bindings.len();
                vm.bindings.extend(arguments.iter().map(|argument| (Sym::NONE, argument.clone())));
                vm.enter(lambda, base, vm.symbols.current, None)
            });
        }
        let is_constant = |value: &Value| matches!(value, Value::Int(_) | Value::Float(_) | Value::Str(_));
        if let Value::Builtin(builtin) = function
            && arguments.iter().all(is_constant)
        {
            return self.call_builtin(builtin, arguments);
        }
        let forms: SmallVec<[Value; 4]> = arguments.iter().map(Value::to_form).collect();
        self.call_value(function.clone(), &forms, None)
    }

    /// Whether a function gives a true value.
    #[inline]
    pub(in crate::newlisp) fn holds(&mut self, predicate: &Value, arguments: &[Value]) -> Eval<bool> {
        let value = self.apply(predicate, arguments)?;
        let truth = value.is_true();
        value.discard();
        Ok(truth)
    }

    /// The arguments of the running function that no parameter took, each beside no symbol.
    pub(in crate::newlisp) fn extra_arguments(&self) -> &[(Sym, Value)] {
        self.frames.last().map_or(&[], |frame| &self.bindings[frame.extra.clone()])
    }

    /// The calls of the running functions, innermost first.
    pub(in crate::newlisp) fn history(&self) -> impl Iterator<Item = &List> {
        self.frames.iter().rev().filter_map(|frame| frame.call.as_ref())
    }
}
