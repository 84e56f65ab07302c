//! Dynamic binding, and calls of lambdas and fexprs.

use std::ops::Range;

use smallvec::SmallVec;

use super::{Code, Eval, List, ListKind, Sym, Value, Vm};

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
        while self.bindings.len() > mark
            && let Some((symbol, value)) = self.bindings.pop()
        {
            if symbol == Sym::NONE { value.discard() } else { self.symbols.set(symbol, value) }
        }
        done
    }

    /// Binds a symbol until the end of the scope, even a protected one.
    #[inline(always)]
    pub(in crate::newlisp) fn shadow(&mut self, symbol: Sym, value: Value) {
        let outer = std::mem::replace(self.symbols.get_mut(symbol), value);
        self.bindings.push((symbol, outer));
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
        self.bindings.push((Sym::NONE, value));
        self.bindings.len() - 1
    }

    #[inline(always)]
    pub(in crate::newlisp) fn bind_held(&mut self, position: usize, symbol: Sym) -> Eval<()> {
        self.check_unprotected(symbol)?;
        let binding = &mut self.bindings[position];
        binding.0 = symbol;
        std::mem::swap(&mut binding.1, self.symbols.get_mut(symbol));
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
        if self.frames.len() >= Vm::DEEPEST {
            return Err(
                self.error_in(Code::StackOverflow, call.and_then(|call| call.first()).unwrap_or(&Value::Nil))
            );
        }
        let extra = self.bind_parameters(parameters, base..self.bindings.len())?;
        self.frames.push(Frame { lambda: lambda.clone(), call: call.cloned(), extra });
        self.running = None;
        let outer = std::mem::replace(&mut self.symbols.current, context);
        let result = self.body(body);
        self.symbols.current = outer;
        self.frames.pop();
        result.map_err(|raised| self.called_from(raised, call))
    }

    /// Gives the arguments that are left over.
    #[inline(always)]
    fn bind_parameters(&mut self, parameters: &[Value], mut arguments: Range<usize>) -> Eval<Range<usize>> {
        for parameter in parameters {
            let (symbol, default) = match parameter {
                Value::Symbol(symbol) => (*symbol, None),
                Value::List(pair) if let [Value::Symbol(symbol), rest @ ..] = &**pair => {
                    (*symbol, rest.first())
                }
                _ => break,
            };
            match arguments.next() {
                Some(position) => self.bind_held(position, symbol)?,
                None => self.bind_default(symbol, default)?,
            }
        }
        Ok(arguments)
    }

    #[inline(never)]
    fn bind_default(&mut self, symbol: Sym, default: Option<&Value>) -> Eval<()> {
        let value = default.map_or(Ok(Value::Nil), |default| self.eval(default))?;
        self.bind(symbol, value)
    }

    /// Calls a function with values, as `map` and `apply` do. A fexpr or a built-in gets them quoted.
    pub(in crate::newlisp) fn apply(&mut self, function: &Value, arguments: &[Value]) -> Eval {
        self.step()?;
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
