//! Records and their types. `lisp/records.scm` builds the layers of R6RS on these.

use crate::scheme::evaluator::library::{Primitive, fixed, variadic};
use crate::scheme::evaluator::object::{Object, RecordType};
use crate::scheme::evaluator::runtime::Runtime;
use crate::scheme::evaluator::signal::{Outcome, error, wrong_type};
use crate::scheme::evaluator::value::Value;

pub const TABLE: &[Primitive] = &[
    variadic("%record", 1, |rt, a| Ok(rt.heap.add(Object::Record { kind: a[0], fields: a[1..].into() }))),
    fixed("%list->record", 2, |rt, a| {
        let (kind, fields) = (rt.heap.record_type(a[0])?, rt.items(a[1])?);
        if fields.len() != kind.fields.len() {
            let (name, count) = (rt.symbols.name(kind.name), kind.fields.len());
            let message = format!("a record of type `{name}` has {count} fields, not {}", fields.len());
            return Err(error("wrong-number-of-args", message));
        }
        Ok(rt.heap.add(Object::Record { kind: a[0], fields: fields.into() }))
    }),
    fixed("record?", 1, |rt, a| Ok(type_of(rt, a[0]).is_some().into())),
    fixed("record-rtd", 1, |rt, a| type_of(rt, a[0]).ok_or_else(|| wrong_type("a record", a[0]))),
    fixed("%record?", 2, |rt, a| is_instance(rt, a[0], a[1]).map(Value::from)),
    fixed("%field", 3, |rt, a| field(rt, a[0], a[1], a[2]).copied()),
    fixed("%set-field!", 4, |rt, a| {
        *field(rt, a[0], a[2], a[3])? = a[1];
        Ok(Value::UNSPECIFIED)
    }),
    fixed("%make-record-type", 4, |rt, a| {
        let own = rt.items(a[2])?;
        own.iter().chain(&a[..1]).try_for_each(|&name| rt.symbol_name(name).map(drop))?;
        let inherited = if a[1].is_true() { &*rt.heap.record_type(a[1])?.fields } else { &[] };
        rt.reserve::<Value>(inherited.len() + own.len())?;
        let kind =
            RecordType { parent: a[1], details: a[3], ..RecordType::new(a[0], [inherited, &own].concat()) };
        Ok(rt.heap.add(Object::RecordType(Box::new(kind))))
    }),
    fixed("%compared-by-fields", 1, |rt, a| {
        rt.heap.record_type_mut(a[0])?.is_compared_by_fields = true;
        Ok(a[0])
    }),
    fixed("record-type-descriptor?", 1, |rt, a| Ok(rt.heap.record_type(a[0]).is_ok().into())),
    fixed("record-type-name", 1, |rt, a| Ok(rt.heap.record_type(a[0])?.name)),
    fixed("record-type-parent", 1, |rt, a| Ok(rt.heap.record_type(a[0])?.parent)),
    fixed("%record-details", 1, |rt, a| Ok(rt.heap.record_type(a[0])?.details)),
    fixed("%field-names", 1, |rt, a| rt.make_list(&rt.heap.record_type(a[0])?.fields.clone())),
];

fn type_of(rt: &Runtime, value: Value) -> Option<Value> {
    match rt.heap.object(value) {
        Some(Object::Record { kind, .. }) => Some(*kind),
        _ => None,
    }
}

/// Whether the value is a record of the type, or of one that extends it.
fn is_instance(rt: &Runtime, value: Value, of: Value) -> Outcome<bool> {
    let mut kind = type_of(rt, value).unwrap_or(Value::FALSE);
    while kind.is_true() && kind != of {
        rt.budget.spend(1)?;
        kind = rt.heap.record_type(kind)?.parent;
    }
    Ok(kind.is_true())
}

fn field(rt: &mut Runtime, record: Value, kind: Value, index: Value) -> Outcome<&mut Value> {
    if !is_instance(rt, record, kind)? {
        let name = rt.symbols.name(rt.heap.record_type(kind)?.name);
        let message = format!("this needs a record of type `{name}`, not {}", rt.brief(record));
        return Err(error("wrong-type-arg", message));
    }
    let fields = type_of(rt, record).and_then(|own| rt.heap.fields(record, own));
    fields
        .and_then(|fields| fields.get_mut(index.as_small()))
        .ok_or_else(|| wrong_type("a field's index", index))
}
