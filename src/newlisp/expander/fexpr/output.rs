//! Takes forms between the symbols of the run and those of the reading ahead, and reports steps.

use std::convert::Infallible;

use super::Reason;
use super::definitions::Fexpr;
use super::specialise::Specialised;
use crate::engine::{Binding, Event, Mention, Rule, Session, Step, Stop};
use crate::newlisp::analysis::shapes;
use crate::newlisp::evaluator::{Dynamic, Flag, Sym, Symbols, Value};
use crate::newlisp::expander::spell::spelling;
use crate::newlisp::tree::{Held, arguments, change_items, symbol_node, symbol_of};
use crate::syntax::{Kind, Node, Origin};

/// A table of symbols, with the values that its trees hold.
pub type Table<'a> = (&'a mut Symbols, &'a Held);

/// The symbol of the same name in another table.
fn namesake(symbol: Sym, from: &Symbols, to: &mut Symbols) -> Sym {
    let context = match from.owner(symbol) {
        owner if from.is_context(owner) && owner != Sym::MAIN => {
            let context = to.intern(Sym::MAIN, from.name(owner));
            if !to.is_context(context) {
                to.make_context(context);
            }
            context
        }
        owner => owner.min(Sym::MAIN),
    };
    to.intern(context, from.name(symbol))
}

/// The form with the symbols of another table, and spelled as it was.
pub fn translated(form: &Node, (from, held): (&Symbols, &Held), (to, to_held): &mut Table<'_>) -> Node {
    let mut copy = form.clone();
    if let Some(symbol) = symbol_of(form) {
        copy.set_id(namesake(symbol, from, to).id());
    } else if let Some((value, text)) = held.get(form).zip(form.as_symbol()) {
        let value = match value {
            Value::Dynamic(field) => Value::Dynamic(Dynamic::new(
                namesake(field.variable(), from, to),
                namesake(field.member(), from, to),
            )),
            Value::Context(context) => Value::Context(namesake(context, from, to)),
            other => other,
        };
        copy = form.with_kind(to_held.hold(value, text.clone()));
    } else {
        copy.edit_each(|item| *item = translated(item, (from, held), &mut (&mut **to, *to_held)));
    }
    copy
}

/// Where the steps go that are printed.
pub struct Output<'a> {
    pub session: &'a Session,
    /// Those of the run, as they are where the form is read.
    pub symbols: &'a mut Symbols,
    pub held: &'a Held,
    /// Whether a call that stays now does so for good.
    pub warns: bool,
}

impl Output<'_> {
    /// Why a symbol or a field cannot be written here.
    fn obstacle(&self, node: &Node, ahead: &Symbols) -> Option<Reason> {
        let own = &*self.symbols;
        if let Some((variable, _)) = self.held.field(node) {
            let context = own.lookup(Sym::MAIN, ahead.name(ahead.owner(variable)));
            let read = own.visible(ahead.name(variable)).or(own.lookup(Sym::MAIN, ahead.name(variable)));
            return (read.map(|read| own.owner(read)) != context).then_some(Reason::Unwritable);
        }
        let symbol = symbol_of(node)?;
        let (owner, name) = (ahead.owner(symbol), ahead.name(symbol));
        let Some(context) =
            own.lookup(Sym::MAIN, ahead.name(owner)).filter(|&context| own.is_context(context))
        else {
            return Some(Reason::TooEarly(symbol));
        };
        // To make the symbol now would hide a global one from the forms in between.
        let hides = own.lookup(context, name).is_none()
            && own
                .lookup(Sym::MAIN, name)
                .is_some_and(|other| own.has(other, Flag::Global) && !own.is_context(other));
        hides.then_some(Reason::TooEarly(symbol))
    }

    /// Gives the nodes of a step their origin, and the text that reads as them here.
    fn spelled(
        &mut self,
        node: &Node,
        ahead: &Symbols,
        (trial, origin): (Origin, Origin),
    ) -> Result<Option<Node>, Infallible> {
        if node.origin != trial {
            return Ok(None);
        }
        let changed = match symbol_of(node) {
            Some(symbol) => {
                let own = namesake(symbol, ahead, self.symbols);
                Some(node.with_kind(Kind::Symbol { text: spelling(self.symbols, own), id: symbol.id() }))
            }
            None => change_items(node, |_, item| self.spelled(item, ahead, (trial, origin)))?,
        };
        Ok(Some(changed.unwrap_or_else(|| node.clone()).made_by(origin)))
    }

    /// The code as it is printed. So far its nodes have the origin `trial`.
    pub fn step(
        &mut self,
        ahead: &Symbols,
        fexpr: &Fexpr,
        call: &Node,
        result: Specialised,
        trial: Origin,
    ) -> Result<Result<Node, Reason>, Stop> {
        let mut obstacle = None;
        result.code.walk(&mut |node| {
            obstacle = obstacle.or_else(|| self.obstacle(node, ahead).filter(|_| node.origin == trial));
            node.origin == trial
        });
        if let Some(reason) = obstacle {
            return Ok(Err(reason));
        }
        let (session, of) = (self.session, &fexpr.of);
        let origin = session.begin_step(of, call)?;
        let Ok(spelled) = self.spelled(&result.code, ahead, (trial, origin));
        let code = spelled.unwrap_or(result.code);
        let binding = |(index, parameter)| Binding {
            variable: shapes::variable(parameter).clone(),
            value: arguments(call).get(index).cloned(),
            ellipses: 0,
        };
        let mut bindings: Vec<Binding> = fexpr.parameters.iter().enumerate().map(binding).collect();
        if let Some(rest) = arguments(call).get(bindings.len()..).filter(|rest| !rest.is_empty()) {
            let variable = symbol_node(ahead, Sym::ARGS, of.definition);
            bindings.push(Binding { variable, value: Some(Node::list(rest, call.span)), ellipses: 0 });
        }
        let (pattern, template) =
            super::header_and_body(ahead, fexpr.symbol, &fexpr.parameters, &fexpr.body, of.definition);
        let rule = Some(Rule { index: 0, pattern: &pattern, template: &template });
        session.end_step(&Step { origin, of, call, rule, bindings: &bindings, result: &code })?;
        for (of, at) in result.inlined.iter().filter(|_| session.is_observed()) {
            session.notify(&Event::Mentioned {
                of,
                at: if at.is_none() { call.span } else { *at },
                how: Mention::LeftCall,
            });
        }
        Ok(Ok(code))
    }
}
