//! Plans for arithmetic and comparisons.

use std::cmp::Ordering;

use super::{Builtin, Eval, Flag, List, Operand, Planner, Step, Sym, Value, Vm, resume, unplanned};

impl Planner<'_> {
    pub(super) fn numeric(&mut self, builtin: &'static Builtin, forms: &[Value]) -> Option<Step> {
        if let [Value::Symbol(variable), amount @ ..] = forms
            && let "++" | "--" | "inc" | "dec" = builtin.name
        {
            return Some(self.increment(builtin, *variable, amount.first().unwrap_or(&Value::Int(1))));
        }
        let forms = forms.as_array()?;
        Some(match builtin.name {
            "+" => self.integers(builtin, forms, |a, b| Some(a.wrapping_add(b))),
            "-" => self.integers(builtin, forms, |a, b| Some(a.wrapping_sub(b))),
            "*" => self.integers(builtin, forms, |a, b| Some(a.wrapping_mul(b))),
            "/" => self.integers(builtin, forms, i64::checked_div),
            "%" => self.integers(builtin, forms, i64::checked_rem),
            "add" => self.floats(builtin, forms, |a, b| a + b),
            "sub" => self.floats(builtin, forms, |a, b| a - b),
            "mul" => self.floats(builtin, forms, |a, b| a * b),
            "div" => self.floats(builtin, forms, |a, b| a / b),
            "=" => self.comparison(builtin, forms, Ordering::is_eq),
            "!=" => self.comparison(builtin, forms, Ordering::is_ne),
            "<" => self.comparison(builtin, forms, Ordering::is_lt),
            ">" => self.comparison(builtin, forms, Ordering::is_gt),
            "<=" => self.comparison(builtin, forms, Ordering::is_le),
            ">=" => self.comparison(builtin, forms, Ordering::is_ge),
            _ => return None,
        })
    }

    /// `quick` takes two integers, and may decline. `other` takes every remaining case.
    fn binary(
        &mut self,
        builtin: &'static Builtin,
        [left, right]: &[Value; 2],
        quick: impl Fn(i64, i64) -> Option<Value> + 'static,
        other: impl Fn(&mut Vm, &List, Value, Value) -> Eval + 'static,
    ) -> Step {
        match (self.operand(left), self.operand(right)) {
            (Operand::Variable(left), Operand::Int(b)) => {
                Box::new(move |vm, form| match *vm.symbols.get(left) {
                    Value::Int(a) if let Some(result) = quick(a, b) => Ok(result),
                    _ => unplanned_apart(vm, builtin, form),
                })
            }
            (left, right) => Box::new(move |vm, form| {
                let (a, b) = (left.eval(vm)?, right.eval(vm)?);
                if let (&Value::Int(x), &Value::Int(y)) = (&a, &b)
                    && let Some(result) = quick(x, y)
                {
                    std::mem::forget((a, b));
                    return Ok(result);
                }
                other(vm, form, a, b)
            }),
        }
    }

    fn integers(
        &mut self,
        builtin: &'static Builtin,
        forms: &[Value; 2],
        combine: impl Fn(i64, i64) -> Option<i64> + Copy + 'static,
    ) -> Step {
        let other = move |vm: &mut Vm, form: &List, a: Value, b: Value| match a.as_int().zip(b.as_int()) {
            Some((x, y))
                if !matches!(a, Value::Big(_))
                    && let Some(result) = combine(x, y) =>
            {
                Ok(Value::Int(result))
            }
            _ => resume(vm, builtin, form, [a, b]),
        };
        self.binary(builtin, forms, move |a, b| combine(a, b).map(Value::Int), other)
    }

    fn floats(
        &mut self,
        builtin: &'static Builtin,
        [left, right]: &[Value; 2],
        combine: impl Fn(f64, f64) -> f64 + 'static,
    ) -> Step {
        let (left, right) = (self.operand(left), self.operand(right));
        Box::new(move |vm, form| {
            let (a, b) = (left.eval(vm)?, right.eval(vm)?);
            let Some((x, y)) = a.as_float().zip(b.as_float()) else {
                return resume(vm, builtin, form, [a, b]);
            };
            a.discard();
            b.discard();
            Ok(combine(x, y).into())
        })
    }

    fn comparison(
        &mut self,
        builtin: &'static Builtin,
        forms: &[Value; 2],
        relation: impl Fn(Ordering) -> bool + Copy + 'static,
    ) -> Step {
        let other = move |vm: &mut Vm, _: &List, a: Value, b: Value| {
            let holds = vm.related(&a, &b, relation);
            a.discard();
            b.discard();
            holds.map(Value::from)
        };
        self.binary(builtin, forms, move |a, b| Some(relation(a.cmp(&b)).into()), other)
    }

    fn increment(&mut self, builtin: &'static Builtin, variable: Sym, amount: &Value) -> Step {
        let amount = self.operand(amount);
        let sign: i64 = if let "++" | "inc" = builtin.name { 1 } else { -1 };
        let is_integer = matches!(builtin.name, "++" | "--");
        Box::new(move |vm, form| {
            let old = match *vm.symbols.get(variable) {
                _ if vm.symbols.has(variable, Flag::Protected) => return unplanned_apart(vm, builtin, form),
                Value::Int(number) => Value::Int(number),
                Value::Float(number) => Value::Float(number),
                _ => return unplanned_apart(vm, builtin, form),
            };
            let new = match (old, amount.eval(vm)?) {
                (Value::Int(old), Value::Int(by)) if is_integer => {
                    Value::Int(old.wrapping_add(by.wrapping_mul(sign)))
                }
                (old, by) if !is_integer && let Some((old, by)) = old.as_float().zip(by.as_float()) => {
                    Value::float(old + sign as f64 * by)
                }
                (old, by) => return increment_apart(vm, builtin, variable, [old, by]),
            };
            vm.symbols.set(variable, new);
            vm.value_of(variable)
        })
    }
}

#[inline(never)]
fn increment_apart(vm: &mut Vm, builtin: &'static Builtin, variable: Sym, [old, by]: [Value; 2]) -> Eval {
    vm.symbols.set(variable, old);
    vm.call_builtin(builtin, &[Value::Symbol(variable), by.to_form()])
}

#[inline(never)]
pub(super) fn unplanned_apart(vm: &mut Vm, builtin: &'static Builtin, form: &List) -> Eval {
    unplanned(vm, builtin, form)
}
