//! The procedures on syntax objects, which ask the expander, and the raw parts of `lisp/syntax.scm`.

use crate::scheme::evaluator::library::{Primitive, fixed, ranged, variadic};
use crate::scheme::evaluator::signal::{Outcome, Service, Signal};
use crate::scheme::evaluator::value::Value;

fn ask(service: Service, arguments: &[Value]) -> Outcome {
    Err(Box::new(Signal::Expander(service, arguments.to_vec())))
}

pub const TABLE: &[Primitive] = &[
    fixed("%syntax-match", 2, |_, a| ask(Service::Match, a)),
    variadic("%syntax-fill", 1, |_, a| ask(Service::Fill, a)),
    fixed("syntax->list", 1, |_, a| ask(Service::Items, a)),
    fixed(
        "syntax->datum syntax-object->datum strip-syntax strip-syntactic-closures identifier->symbol",
        1,
        |_, a| ask(Service::ToDatum, a),
    ),
    ranged("datum->syntax datum->syntax-object", 2, 4, |_, a| ask(Service::FromDatum, a)),
    fixed("identifier?", 1, |rt, a| match rt.heap.syntax(a[0]) {
        Ok(own) => Ok(own.node.as_symbol().is_some().into()),
        Err(_) if a[0].is_symbol() => ask(Service::IsIdentifier, a),
        Err(_) => Ok(Value::FALSE),
    }),
    fixed("syntax?", 1, |rt, a| Ok(rt.heap.syntax(a[0]).is_ok().into())),
    fixed("free-identifier=? literal-identifier=?", 2, |_, a| ask(Service::SameBinding, a)),
    fixed("bound-identifier=?", 2, |_, a| ask(Service::SameName, a)),
    fixed("%temporary", 1, |_, a| ask(Service::Temporary, a)),
    fixed("syntax-source", 1, |_, a| ask(Service::Source, a)),
    fixed("make-syntactic-closure", 3, |_, a| ask(Service::Close, a)),
    fixed("identifier=?", 4, |_, a| ask(Service::SameIn, a)),
    ranged("%lookup", 1, 2, |_, a| ask(Service::Lookup, a)),
];
