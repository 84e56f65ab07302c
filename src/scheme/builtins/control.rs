//! Procedures, multiple values, error objects, and the raw parts of `lisp/control.scm`.

use crate::scheme::evaluator::library::{Primitive, fixed, ranged, variadic};
use crate::scheme::evaluator::object::{Condition, Object};
use crate::scheme::evaluator::runtime::Runtime;
use crate::scheme::evaluator::signal::{Outcome, Signal, wrong_type};
use crate::scheme::evaluator::value::{Cell, Value};

pub const TABLE: &[Primitive] = &[
    fixed("procedure?", 1, |rt, a| Ok(rt.is_procedure(a[0]).into())),
    fixed("procedure-name", 1, |rt, a| {
        Ok(rt.procedure_name(a[0]).map_or(Value::FALSE, |name| rt.symbols.intern(&name)))
    }),
    variadic("apply", 2, apply),
    variadic("values", 0, |rt, a| Ok(rt.heap.values(a))),
    fixed("%spread", 1, |rt, a| Ok(rt.heap.spread(a[0]))),
    fixed("%capture", 1, |_, a| Err(Box::new(Signal::Capture(a[0])))),
    fixed("%resume", 2, |_, a| Err(Box::new(Signal::Resume { continuation: a[0], value: a[1] }))),
    ranged("eval primitive-eval", 1, 2, |_, a| Err(Box::new(Signal::Eval(a[0])))),
    ranged("load primitive-load", 1, 2, |rt, a| Err(Box::new(Signal::Load(rt.text(a[0])?)))),
    ranged("%winds", 0, 1, |rt, a| Ok(exchange(&mut rt.dynamic.winds, a))),
    ranged("%handlers", 0, 1, |rt, a| Ok(exchange(&mut rt.dynamic.handlers, a))),
    ranged("%parameters", 0, 1, |rt, a| Ok(exchange(&mut rt.dynamic.parameters, a))),
    fixed("%make-parameter", 2, |rt, a| Ok(rt.heap.cell(Cell::Parameter, a[0], a[1]))),
    fixed("parameter? fluid?", 1, |_, a| Ok(a[0].is(Cell::Parameter).into())),
    fixed("%converter", 1, |rt, a| match a[0].is(Cell::Parameter) {
        true => Ok(rt.heap.cdr(a[0])),
        false => Err(wrong_type("a parameter", a[0])),
    }),
    fixed("%make-promise", 1, |rt, a| Ok(rt.heap.cell(Cell::Promise, a[0], Value::NIL))),
    fixed("promise?", 1, |_, a| Ok(a[0].is(Cell::Promise).into())),
    ranged("%promise-state", 1, 2, |rt, a| match a[0].is(Cell::Promise) {
        true => Ok(exchange(&mut rt.heap.get_mut(a[0])[0], &a[1..])),
        false => Err(wrong_type("a promise", a[0])),
    }),
    fixed("raise", 1, |_, a| raise(a[0])),
    fixed("raise-continuable", 1, |_, a| Err(Box::new(Signal::Raise { value: a[0], continuable: true }))),
    variadic("error", 1, |rt, a| {
        let irritants = rt.heap.list(&a[1..]);
        raise(rt.make_condition("misc-error", a[0], irritants))
    }),
    fixed("%condition", 3, |rt, a| {
        Ok(rt.heap.add(Object::Condition(Box::new(Condition { key: a[0], message: a[1], irritants: a[2] }))))
    }),
    fixed("%error-object?", 1, |rt, a| Ok(rt.heap.condition(a[0]).is_ok().into())),
    fixed("%condition-key", 1, |rt, a| Ok(rt.heap.condition(a[0])?.key)),
    fixed("%condition-message", 1, |rt, a| Ok(rt.heap.condition(a[0])?.message)),
    fixed("%condition-irritants", 1, |rt, a| Ok(rt.heap.condition(a[0])?.irritants)),
];

pub fn apply(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let mut arguments = rt.items(a[a.len() - 1])?;
    arguments.splice(0..0, a[1..a.len() - 1].iter().copied());
    Err(Box::new(Signal::Apply(a[0], arguments)))
}

fn raise(value: Value) -> Outcome {
    Err(Box::new(Signal::Raise { value, continuable: false }))
}

/// Gives what the slot holds, and stores the argument there if there is one.
fn exchange(slot: &mut Value, new: &[Value]) -> Value {
    std::mem::replace(slot, new.first().copied().unwrap_or(*slot))
}
