//! The `define-record-type` of R7RS. The type is made as the form is compiled, so its procedures capture nothing.

use super::{Analyzer, Lowered};
use crate::scheme::evaluator::code::Place;
use crate::scheme::evaluator::object::{Object, RecordType};
use crate::scheme::evaluator::tree::{Expr, Formals};
use crate::scheme::evaluator::value::Value;
use crate::syntax::Node;

impl Analyzer<'_> {
    /// The names that the form defines, with their values.
    pub(super) fn record_type(&mut self, form: &Node, operands: &[Node]) -> Lowered<Vec<(Node, Expr)>> {
        let [name, constructor, predicate, specs @ ..] = operands else {
            return Err(self.malformed(form, form));
        };
        let first = |node: &Node| node.items().first().unwrap_or(node).clone();
        let fields = specs.iter().map(|spec| self.name(&first(spec))).collect::<Lowered<Vec<_>>>()?;
        if name.items().get(1).is_some_and(|parent| parent.spelling().is_none_or(|text| text != "#f")) {
            return Err(self.error("a record type with a parent in this form is not supported", name));
        }
        let names = fields.iter().map(|&field| self.interned(field)).collect();
        let description = RecordType::new(self.name(&first(name).with_id(0))?, names);
        let kind = self.vm.rt.heap.add(Object::RecordType(Box::new(description)));
        let mut definitions = vec![(first(name), Expr::Constant(kind))];
        if first(constructor).as_symbol().is_some() {
            definitions.push((first(constructor), self.constructor(constructor, kind, &fields)?));
        }
        if predicate.as_symbol().is_some() {
            definitions.push((predicate.clone(), self.record_procedure("%record?", 1, &[kind])));
        }
        for (index, spec) in specs.iter().enumerate() {
            if spec.items().len() > 3 {
                return Err(self.malformed(form, spec));
            }
            for (name, (primitive, count)) in
                spec.items().iter().skip(1).zip([("%field", 1), ("%set-field!", 2)])
            {
                definitions.push((
                    name.clone(),
                    self.record_procedure(primitive, count, &[kind, Value::small(index)]),
                ));
            }
        }
        Ok(definitions)
    }

    /// A procedure that passes its arguments, then the constants, to a primitive. It has no place,
    /// so that an error in it points at its caller.
    fn record_procedure(&mut self, primitive: &str, count: usize, constants: &[Value]) -> Expr {
        let locals: Vec<_> = (0..count).map(|_| self.temporary()).collect();
        let arguments: Vec<_> = locals.iter().map(|&local| self.read(local)).collect();
        let arguments = arguments.into_iter().chain(constants.iter().copied().map(Expr::Constant));
        let call = self.invoke(primitive, arguments, &Node::list([], Place::NONE.span));
        Expr::lambda(Formals { locals, rest: false }, call, Place::NONE)
    }

    fn constructor(&mut self, spec: &Node, kind: Value, fields: &[Value]) -> Lowered {
        let mut values: Vec<_> = fields.iter().map(|_| Expr::Constant(Value::FALSE)).collect();
        let mut positions = Vec::from_iter((0..fields.len()).filter(|_| spec.as_list().is_none()));
        for parameter in spec.items().iter().skip(1) {
            let name = self.name(parameter)?;
            let text = self.interned(name);
            let position = (fields.iter().position(|&field| field == name))
                .or_else(|| fields.iter().position(|&field| self.interned(field) == text));
            positions
                .push(position.ok_or_else(|| self.error("the record type has no such field", parameter))?);
        }
        let locals: Vec<_> = positions.iter().map(|_| self.temporary()).collect();
        positions.into_iter().zip(&locals).for_each(|(position, &local)| values[position] = self.read(local));
        let call = self.invoke("%record", [Expr::Constant(kind)].into_iter().chain(values), spec);
        Ok(Expr::lambda(Formals { locals, rest: false }, call, Place::of(spec)))
    }
}
