//! What the code around a call means for its expansion.

use std::rc::Rc;

use super::Reason;
use super::rewrite::Rewriting;
use crate::newlisp::analysis::Role;
use crate::newlisp::analysis::shapes::{self, Part, Timing, Use};
use crate::newlisp::evaluator::Sym;
use crate::newlisp::tree::{holds, symbol_of};
use crate::source::Span;
use crate::syntax::Node;
use crate::syntax::newlisp::Keyword;

#[derive(Clone)]
pub struct Position {
    pub context: Option<Sym>,
    pub is_in_function: bool,
    pub runs_once: bool,
    /// Whether what it gives is changed in place.
    pub is_place: bool,
    /// The forms that run while a built-in holds what it gives.
    pub before: Rc<[Node]>,
    /// The variables of the `letex` forms around it.
    pub template: Vec<Node>,
    /// Why no call here can be replaced.
    pub obstacle: Option<Reason>,
    /// The call in the source that it comes from.
    pub site: Option<Span>,
}

impl Position {
    pub fn is_in_template(&self) -> bool {
        !self.template.is_empty()
    }

    pub fn replaced(&self, node: &Node) -> Option<Reason> {
        let variable = symbol_of(node)?;
        let name = self.template.iter().find(|name| symbol_of(name) == Some(variable))?;
        Some(Reason::InTemplate(variable, name.span))
    }
}

impl Rewriting<'_> {
    pub(super) fn switches_context(&self, form: &Node) -> bool {
        holds(form, |node| {
            node.items().len() == 2 && self.stage.program.role_of(self.symbols(), node) == Role::Context
        })
    }

    /// The position of the body of a function, which has no name if it is a lambda.
    pub(super) fn in_function(&self, name: Option<Sym>, form: &Node, outer: &Position) -> Position {
        let (program, symbols) = (&self.stage.program, self.symbols());
        let usage = name.and_then(|name| program.usage(name));
        let inspected = usage.and_then(|usage| usage.inspected.or(usage.changed));
        Position {
            context: program.context_of(symbols, name).filter(|_| !self.switches_context(form)),
            is_in_function: true,
            runs_once: false,
            obstacle: outer.obstacle.or(inspected.map(Reason::Inspected)),
            ..outer.clone()
        }
    }

    /// `None` for a part in which no call is looked at.
    pub(super) fn position_of(
        &self,
        part: &Part<'_>,
        (role, form): (Role, &Node),
        outer: &Position,
    ) -> Option<Position> {
        let mut position = outer.clone();
        if let Some(function) = shapes::lambda(part.node) {
            let is_template = role == Role::Expand || function.kind == Keyword::LambdaMacro;
            let names = shapes::assignments(role, form)
                .into_iter()
                .find(|(_, value)| std::ptr::eq(*value, part.node));
            position = match part.used {
                _ if is_template => return None,
                Use::Callee => Position { runs_once: false, ..position },
                _ => self.in_function(names.and_then(|(name, _)| symbol_of(name)), part.node, outer),
            };
        }
        position.runs_once &= part.timing != Timing::Repeatedly;
        let passes_on = part.used == Use::Result || (role == Role::User && part.used == Use::Callee);
        position.is_place = part.used == Use::Place || (passes_on && outer.is_place);
        // Most built-ins take a variable itself, and only then evaluate their other arguments.
        let holds_place = role != Role::User
            && !part.in_body
            && !matches!(role, Role::If | Role::Passes | Role::Prints | Role::Set | Role::Setq)
            && part.path.len() == 1
            && !form.head().is_some_and(|name| {
                matches!(
                    &**name,
                    b"list"
                        | b"string"
                        | b"+"
                        | b"-"
                        | b"*"
                        | b"/"
                        | b"when"
                        | b"unless"
                        | b"while"
                        | b"until"
                )
            });
        let later = form
            .items()
            .get(part.path[0] + 1..)
            .filter(|_| holds_place || (role == Role::User && part.used == Use::Callee))
            .unwrap_or_default();
        if !passes_on || !later.is_empty() {
            position.before = later
                .iter()
                .filter(|one| one.height() > 0)
                .chain(outer.before.iter().filter(|_| passes_on))
                .cloned()
                .collect();
        }
        Some(position)
    }
}
