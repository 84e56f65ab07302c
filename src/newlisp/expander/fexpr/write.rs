//! Writes the code that is left to run, as a person would.

use crate::newlisp::analysis::shapes::{self, Use};
use crate::newlisp::analysis::{Program, Role};
use crate::newlisp::evaluator::{Sym, Symbols, Value};
use crate::newlisp::tree::{Held, arguments, builtin_node, holds, keyword_of, quoted, symbol_of};
use crate::source::Span;
use crate::syntax::{Node, Origin};

/// Writes for one step.
#[derive(Clone, Copy)]
pub struct Writer<'a> {
    pub program: &'a Program,
    pub symbols: &'a Symbols,
    pub held: &'a Held,
    pub origin: Origin,
}

/// The node where `place` stood on its line.
pub fn placed(mut node: Node, place: &Node) -> Node {
    node.gap = place.gap;
    node
}

/// A copy of a fexpr's own code for a step.
pub fn stamped(form: &Node, origin: Origin) -> Node {
    let mut copy = form.clone().made_by(origin);
    copy.drop_comments();
    copy.edit_each(|item| *item = stamped(item, origin));
    copy
}

impl Writer<'_> {
    pub fn call(&self, name: &str, given: impl IntoIterator<Item = Node>) -> Node {
        let operator = builtin_node(self.symbols, name, Span::NONE).made_by(self.origin);
        Node::list(std::iter::once(operator).chain(given).collect::<Vec<_>>(), Span::NONE)
            .made_by(self.origin)
    }

    /// A call with its arguments on its own line, as far as they fit.
    pub fn flat_call(&self, name: &str, given: impl IntoIterator<Item = Node>) -> Node {
        self.call(name, given.into_iter().map(|one| with_gap(one, 0)))
    }

    /// A form that gives the value.
    pub fn constant(&self, value: &Node) -> Node {
        if keyword_of(value).is_some()
            || (value.height() == 0 && symbol_of(value).is_none() && self.held.field(value).is_none())
        {
            return value.clone();
        }
        // `nil` and built-ins are not the symbols that spell them.
        let is_held =
            |node: &Node| self.held.get(node).is_some_and(|value| !matches!(value, Value::Dynamic(_)));
        if quoted(value).is_none() && holds(value, is_held) {
            return value
                .descend(|| self.flat_call("list", value.items().iter().map(|item| self.constant(item))));
        }
        Node::prefixed("quote", with_gap(value.clone(), 0), Span::NONE).made_by(self.origin)
    }

    fn is_own(&self, form: &Node, role: Role) -> bool {
        form.origin == self.origin && self.program.role_of(self.symbols, form) == role
    }

    /// The forms that a body needs for this one, if its value is used.
    pub fn with_value(&self, form: Node) -> Vec<Node> {
        if self.is_own(&form, Role::Begin) && form.items().len() > 1 {
            arguments(&form).to_vec()
        } else {
            vec![form]
        }
    }

    /// The same, if only its effects count.
    pub fn for_effect(&self, form: Node) -> Vec<Node> {
        let is_list = self.is_own(&form, Role::Plain) && form.head().is_some_and(|head| head == "list");
        if is_list || self.is_own(&form, Role::Begin) {
            return form
                .descend(|| arguments(&form).iter().flat_map(|one| self.for_effect(one.clone())).collect());
        }
        if form.origin == self.origin
            && form.height() > 0
            && quoted(&form).is_none()
            && shapes::lambda(&form).is_none()
            && self.program.callee(self.symbols, &form).role() != Role::User
        {
            return form.descend(|| self.without_result(form.clone()));
        }
        let is_inert = form.height() == 0 || quoted(&form).is_some() || shapes::lambda(&form).is_some();
        // `object:name` fails if the object is none.
        if is_inert && self.held.field(&form).is_none() { Vec::new() } else { vec![form] }
    }

    /// A conditional, a loop or a `let` whose bodies need not end with a value.
    fn without_result(&self, form: Node) -> Vec<Node> {
        let role = self.program.role_of(self.symbols, &form);
        let has_bodies = matches!(
            role,
            Role::When
                | Role::Unless
                | Role::Clauses(_)
                | Role::While
                | Role::Loop(_)
                | Role::Let
                | Role::Letn
                | Role::Local
        );
        let mut changes = Vec::new();
        for part in shapes::parts(role, &form)
            .into_iter()
            .filter(|part| has_bodies && part.in_body && part.used != Use::Statement)
        {
            let forms = self.for_effect(part.node.clone());
            changes.extend((!forms.is_empty()).then(|| (part.path, on_own_lines(forms))));
        }
        vec![if changes.is_empty() { form } else { shapes::replaced(&form, changes) }]
    }

    /// The forms of a body that runs these in order.
    pub fn body(&self, mut forms: Vec<Node>) -> Vec<Node> {
        let last = forms.pop().map(|last| self.with_value(last)).unwrap_or_default();
        on_own_lines(forms.into_iter().flat_map(|form| self.for_effect(form)).chain(last).collect())
    }

    /// One form that runs these in order.
    pub fn sequence(&self, forms: Vec<Node>) -> Node {
        match <[Node; 1]>::try_from(self.body(forms)) {
            Ok([only]) => only,
            Err(forms) if forms.is_empty() => self.nil(),
            Err(forms) => self.call("begin", forms),
        }
    }

    pub fn nil(&self) -> Node {
        self.truth(false)
    }

    /// The value, as opposed to the symbol that spells it.
    pub fn truth(&self, truth: bool) -> Node {
        let name = self.symbols.name(if truth { Sym::TRUE } else { Sym::NIL }).clone();
        Node::new(self.held.hold(truth.into(), name), Span::NONE).made_by(self.origin)
    }
}

pub fn with_gap(mut node: Node, gap: u8) -> Node {
    node.gap = gap;
    node
}

/// Forms where one stood, between its comments.
pub fn in_place_of(forms: Vec<Node>, place: &Node) -> Vec<Node> {
    let (count, mut forms) = (forms.len(), on_own_lines(forms));
    let (mut start, mut end) = (place.blank(), place.blank());
    start.edit_comments(|own| own.after.clear());
    end.edit_comments(|own| own.before.clear());
    if let Some(first) = forms.first_mut() {
        *first = first.clone().in_place_of(&with_gap(start, place.gap.max(u8::from(count > 1))));
    }
    if let Some(last) = forms.last_mut() {
        *last = last.clone().in_place_of(&with_gap(end, last.gap));
    }
    forms
}

/// Statements start a line each, unless there is just one.
pub fn on_own_lines(mut forms: Vec<Node>) -> Vec<Node> {
    if forms.len() > 1 {
        forms.iter_mut().for_each(|form| form.gap = form.gap.max(1));
        forms[0].gap = 1;
    }
    forms
}
