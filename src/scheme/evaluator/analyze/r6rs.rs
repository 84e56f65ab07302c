//! The record and condition types of R6RS, as definitions that call the procedural layer.

use super::{Analyzer, Lowered, rewritten};
use crate::syntax::{LiteralKind, Node, Shape};

/// Names, each with the form of its value.
type Definitions = Vec<(Node, Node)>;

/// What the clauses of a definition say, as the forms that give it.
struct Clauses {
    parent: Node,
    parent_descriptor: Node,
    protocol: Node,
    uid: Node,
    sealed: Node,
    opaque: Node,
    /// Of each: its name, its accessor, and perhaps its mutator.
    fields: Vec<Vec<Node>>,
}

/// A name as a constant. One that is also a variable's is taken by its text.
fn quoted(name: &Node) -> Node {
    rewritten("quote", [name.with_id(0)], name)
}

fn position(index: usize, at: &Node) -> Node {
    Node::literal(LiteralKind::Number, index.to_string().as_str(), at.span)
}

impl Analyzer<'_> {
    /// `header` has the names of the type, its constructor and its predicate.
    pub(super) fn r6rs_record_type(
        &mut self,
        form: &Node,
        [name, constructor, predicate]: &[Node; 3],
        clauses: &[Node],
    ) -> Lowered<Definitions> {
        let Clauses { parent, parent_descriptor, protocol, uid, sealed, opaque, fields } =
            self.record_clauses(form, clauses)?;
        let specs = fields.iter().map(|field| {
            let kind = Node::symbol(if field.len() == 3 { "mutable" } else { "immutable" }, form.span);
            Node::list([kind, field[0].with_id(0)], form.span)
        });
        let specs = Node::shaped(Shape::Vector, specs.collect::<Vec<_>>(), false, form.span);
        let description = [quoted(name), parent, uid, sealed, opaque, specs];
        let mut definitions = vec![
            (name.clone(), rewritten("make-record-type-descriptor", description, form)),
            (predicate.clone(), rewritten("record-predicate", [name.clone()], form)),
        ];
        for (index, field) in fields.iter().enumerate() {
            for (procedure, maker) in field[1..].iter().zip(["record-accessor", "record-mutator"]) {
                definitions
                    .push((procedure.clone(), rewritten(maker, [name.clone(), position(index, form)], form)));
            }
        }
        let maker = rewritten("%defined-constructor", [name.clone(), parent_descriptor, protocol], form);
        definitions.push((constructor.clone(), maker));
        Ok(definitions)
    }

    fn record_clauses(&mut self, form: &Node, clauses: &[Node]) -> Lowered<Clauses> {
        let [parent, parent_descriptor, protocol, uid, sealed, opaque] =
            std::array::from_fn(|_| Node::literal(LiteralKind::Boolean, "#f", form.span));
        let mut all =
            Clauses { parent, parent_descriptor, protocol, uid, sealed, opaque, fields: Vec::new() };
        for clause in clauses {
            let [head, operands @ ..] = self.sublist(form, clause)? else {
                return Err(self.malformed(form, clause));
            };
            match operands {
                [name] if self.is_word(head, "parent") => {
                    all.parent_descriptor = rewritten("%descriptor-of", [name.clone()], clause);
                    all.parent = name.clone();
                }
                [parent, descriptor] if self.is_word(head, "parent-rtd") => {
                    (all.parent, all.parent_descriptor) = (parent.clone(), descriptor.clone());
                }
                [protocol] if self.is_word(head, "protocol") => all.protocol = protocol.clone(),
                [sealed] if self.is_word(head, "sealed") => all.sealed = sealed.clone(),
                [opaque] if self.is_word(head, "opaque") => all.opaque = opaque.clone(),
                // A generated symbol must keep its id here, and Chez Scheme takes `#f` for none.
                [uid] if self.is_word(head, "nongenerative") => {
                    all.uid = rewritten("quote", [uid.clone()], clause);
                }
                [] if self.is_word(head, "nongenerative") => {
                    let symbols = &mut self.vm.rt.symbols;
                    let uid = symbols.generate("uid");
                    let uid = Node::symbol("uid", clause.span).with_id(symbols.id(uid).unwrap_or(0));
                    all.uid = rewritten("quote", [uid], clause);
                }
                _ if self.is_word(head, "fields") => {
                    all.fields =
                        operands.iter().map(|spec| self.field_spec(form, spec)).collect::<Lowered<_>>()?;
                }
                _ => return Err(self.malformed(form, clause)),
            }
        }
        Ok(all)
    }

    fn field_spec(&mut self, form: &Node, spec: &Node) -> Lowered<Vec<Node>> {
        match self.sublist(form, spec)? {
            [kind, names @ ..] if names.len() == 2 && self.is_word(kind, "immutable") => Ok(names.to_vec()),
            [kind, names @ ..] if names.len() == 3 && self.is_word(kind, "mutable") => Ok(names.to_vec()),
            _ => Err(self.malformed(form, spec)),
        }
    }

    pub(super) fn condition_type(&mut self, form: &Node, operands: &[Node]) -> Lowered<Definitions> {
        let [name, parent, constructor, predicate, specs @ ..] = operands else {
            return Err(self.malformed(form, form));
        };
        let (mut description, mut accessors) = (vec![quoted(name), parent.clone()], Vec::new());
        for (index, spec) in specs.iter().enumerate() {
            let [field, accessor] = self.sublist(form, spec)? else { return Err(self.malformed(form, spec)) };
            description.push(quoted(field));
            let value = rewritten("%condition-field", [name.clone(), position(index, spec)], spec);
            accessors.push((accessor.clone(), value));
        }
        let own = [
            (name.clone(), rewritten("%record-type", description, form)),
            (constructor.clone(), rewritten("%maker", [name.clone()], form)),
            (predicate.clone(), rewritten("condition-predicate", [name.clone()], form)),
        ];
        Ok(own.into_iter().chain(accessors).collect())
    }

    /// A form that stands for the value of a procedure on its one operand.
    pub(super) fn applied(&mut self, procedure: &str, form: &Node, operands: &[Node]) -> Lowered {
        let [operand] = operands else { return Err(self.malformed(form, form)) };
        let operand = self.expression(operand)?;
        Ok(self.invoke(procedure, [operand], form))
    }
}
