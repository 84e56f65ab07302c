//! Plans for calls of functions, and for reading and changing variables and their items.

use super::numbers::unplanned_apart;
use super::{Builtin, Eval, Flag, List, ListKind, Operand, Planner, Step, Sym, Value, Vm};
use crate::newlisp::evaluator::{Code, offset};

/// The items of a list or an array that is data, and not a function.
#[inline(always)]
fn data(value: &Value) -> Option<&List> {
    value.items().filter(|items| items.kind() == ListKind::Plain)
}

/// The item that the indices lead to, and its position at each level.
#[inline(always)]
fn follow<const N: usize>(mut whole: &Value, indices: [i64; N]) -> Option<(&Value, [usize; N])> {
    let mut path = [0; N];
    for (level, position) in path.iter_mut().enumerate() {
        let items = data(whole)?;
        *position = offset(indices[level], items.len())?;
        whole = &items[*position];
    }
    Some((whole, path))
}

/// `None` if one is not a number.
#[inline(always)]
fn eval_indices<const N: usize>(vm: &mut Vm, operands: &[Operand; N]) -> Eval<Option<[i64; N]>> {
    let mut indices = [0; N];
    for (level, operand) in operands.iter().enumerate() {
        let value = operand.eval(vm)?;
        let Some(index) = value.as_int() else { return Ok(None) };
        value.discard();
        indices[level] = index;
    }
    Ok(Some(indices))
}

#[inline(always)]
fn eval_all<const N: usize>(vm: &mut Vm, operands: &[Operand; N]) -> Eval<[Value; N]> {
    let mut values = [const { Value::Nil }; N];
    for (index, operand) in operands.iter().enumerate() {
        values[index].set(operand.eval(vm)?);
    }
    Ok(values)
}

#[inline(never)]
fn walk(vm: &mut Vm, form: &List) -> Eval {
    vm.call_form(form)
}

impl Planner<'_> {
    /// Goes by what the head is now. Each plan checks that it still is that.
    pub(super) fn call(&mut self, head: Sym, forms: &[Value]) -> Option<Step> {
        let value = self.vm.symbols.get(head);
        match (value.items()?.kind(), forms.len()) {
            (ListKind::Plain, 1) => self.index::<1>(head, forms),
            (ListKind::Plain, 2) => self.index::<2>(head, forms),
            (ListKind::Lambda, 1) => self.lambda::<1>(head, forms),
            (ListKind::Lambda, 2) => self.lambda::<2>(head, forms),
            (ListKind::Lambda, 3) => self.lambda::<3>(head, forms),
            (ListKind::Lambda, 4) => self.lambda::<4>(head, forms),
            _ => None,
        }
    }

    fn array<const N: usize>(&mut self, forms: &[Value]) -> Option<[Operand; N]> {
        Some(forms.as_array::<N>()?.each_ref().map(|form| self.operand(form)))
    }

    fn lambda<const N: usize>(&mut self, head: Sym, forms: &[Value]) -> Option<Step> {
        let (operands, context) = (self.array::<N>(forms)?, self.vm.symbols.owner(head));
        Some(Box::new(move |vm, form| {
            let Value::List(lambda) = vm.symbols.get(head) else { return walk(vm, form) };
            let Some(parameters) = vm.plain_parameters::<N>(lambda) else { return walk(vm, form) };
            let lambda = lambda.clone();
            let values = eval_all(vm, &operands)?;
            vm.call_plainly(&lambda, parameters, values, context, Some(form))
        }))
    }

    fn index<const N: usize>(&mut self, head: Sym, forms: &[Value]) -> Option<Step> {
        let operands = self.array::<N>(forms).filter(|_| !has_effects(self.vm, forms))?;
        Some(Box::new(move |vm, form| {
            if data(vm.symbols.get(head)).is_none() {
                return walk(vm, form);
            }
            let item = eval_indices(vm, &operands)?.and_then(|indices| follow(vm.symbols.get(head), indices));
            match item {
                Some((item, _)) => Ok(item.clone()),
                None => walk(vm, form),
            }
        }))
    }

    pub(super) fn access(&mut self, builtin: &'static Builtin, forms: &[Value]) -> Option<Step> {
        match (builtin.name, forms) {
            ("args", &[Value::Int(index @ 0..)]) => {
                Some(Box::new(move |vm, form| match vm.extra_arguments().get(index as usize) {
                    Some((_, argument)) => Ok(argument.clone()),
                    None => unplanned_apart(vm, builtin, form),
                }))
            }
            ("eval", [operand]) => {
                let operand = self.operand(operand);
                Some(Box::new(move |vm, _| {
                    let form = operand.eval(vm)?;
                    let value = vm.eval(&form);
                    form.discard();
                    value
                }))
            }
            ("setf", _) if self.vm.symbols.is_anaphoric() => None,
            ("setf", [Value::Symbol(variable), value]) => Some(self.assignment(builtin, *variable, value)),
            ("setf", [Value::List(target), value]) => match &**target {
                [Value::Symbol(head), indices @ ..] if !has_effects(self.vm, indices) => {
                    data(self.vm.symbols.get(*head))?;
                    self.store::<1>(builtin, *head, indices, value)
                        .or_else(|| self.store::<2>(builtin, *head, indices, value))
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn assignment(&mut self, builtin: &'static Builtin, variable: Sym, value: &Value) -> Step {
        let value = self.operand(value);
        Box::new(move |vm, form| {
            if vm.symbols.has(variable, Flag::Protected) {
                return unplanned_apart(vm, builtin, form);
            }
            let value = value.eval(vm)?;
            vm.store(variable, value);
            vm.value_of(variable)
        })
    }

    /// `(setf (head indices...) value)`.
    fn store<const N: usize>(
        &mut self,
        builtin: &'static Builtin,
        head: Sym,
        indices: &[Value],
        value: &Value,
    ) -> Option<Step> {
        let (operands, value) = (self.array::<N>(indices)?, self.operand(value));
        Some(Box::new(move |vm, form| {
            let item = eval_indices(vm, &operands)?.and_then(|indices| follow(vm.symbols.get(head), indices));
            let Some((_, path)) = item else { return unplanned_apart(vm, builtin, form) };
            let value = value.eval(vm)?;
            let slot = path.iter().try_fold(vm.symbols.get_mut(head), |whole, &position| match whole {
                Value::List(items) | Value::Array(items) => items.edit().items_mut().get_mut(position),
                _ => None,
            });
            let Some(slot) = slot else { return Err(vm.error(Code::ListIndex)) };
            slot.set(value.clone());
            Ok(value)
        }))
    }
}

/// Whether evaluating the forms twice might differ from evaluating them once.
fn has_effects(vm: &Vm, forms: &[Value]) -> bool {
    fn is_arithmetic(vm: &Vm, form: &Value, levels: usize) -> bool {
        let Value::List(call) = form else { return true };
        let [Value::Symbol(head), operands @ ..] = &**call else { return false };
        let Value::Builtin(builtin) = vm.symbols.get(*head) else { return false };
        vm.symbols.has(*head, Flag::Protected)
            && matches!(builtin.name, "+" | "-" | "*" | "/" | "%" | "&" | ">>" | "<<" | "length")
            && levels > 0
            && operands.iter().all(|operand| is_arithmetic(vm, operand, levels - 1))
    }
    !forms.iter().all(|form| is_arithmetic(vm, form, 3))
}
