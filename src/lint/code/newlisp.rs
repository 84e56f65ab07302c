//! The parts of newLISP's forms, from the shapes that its expander goes by.

use super::{Part, code, rest, variable};
use crate::newlisp::analysis::Role;
use crate::newlisp::analysis::shapes::{self, Function, Timing, Use};
use crate::syntax::Node;

/// The role of the built-in that a list calls, going by its name.
pub fn role(form: &Node) -> Role {
    form.head().map_or(Role::User, |name| Role::of(name))
}

pub(super) fn parts(form: &Node) -> Vec<Part<'_>> {
    let role = role(form);
    if let Some(lambda) = shapes::lambda(form) {
        return vec![function(lambda)];
    }
    if let Some((name, defined)) = shapes::definition(role, form) {
        return vec![Part::Code(name), function(defined)];
    }
    let has_branches =
        matches!(role, Role::If | Role::Clauses(_)) || form.head().is_some_and(|name| name == "if-not");
    let has_turns = matches!(role, Role::Loop(_) | Role::Dotree | Role::While);
    let mut all: Vec<Part<'_>> = code(form.items().get(..1).unwrap_or_default())
        .filter(|_| !matches!(role, Role::User | Role::Quote))
        .collect();
    let mut clause = 0;
    for part in shapes::parts(role, form) {
        let (code, index) = (Part::Code(part.node), part.path[0]);
        match (part.used, part.timing, all.last_mut()) {
            (Use::Data, ..) if role != Role::Curry => {}
            (Use::Variable, ..) => all.push(Part::Bind(part.node)),
            (_, Timing::Repeatedly, Some(Part::Loop(turn))) => turn.push(code),
            (_, Timing::Repeatedly, _) if has_turns => all.push(Part::Loop(vec![code])),
            (Use::Result | Use::Statement, Timing::Maybe, Some(Part::Branch(body))) if index == clause => {
                body.push(code)
            }
            (Use::Result | Use::Statement, Timing::Maybe, _) if has_branches => {
                all.push(Part::Branch(vec![code]))
            }
            _ => all.push(code),
        }
        clause = index;
    }
    all
}

fn function(Function { parameters, body, .. }: Function<'_>) -> Part<'_> {
    let bound = parameters.iter().flat_map(|each| code(rest(each)).chain([Part::Bind(variable(each))]));
    Part::Function(parameters.len(), bound.chain(code(body)).collect())
}

/// The argument that a built-in assigns to.
pub(super) fn changed_place(form: &Node) -> Option<&Node> {
    let role = role(form);
    let is_changed =
        |part: &shapes::Part<'_>| matches!(part.used, Use::Place | Use::Assigned | Use::ComputedName);
    let place = shapes::parts(role, form).into_iter().find(is_changed)?.node;
    // On anything but a variable, these only compute a value.
    let computes = matches!(role, Role::Replace | Role::Sort)
        || form.head().is_some_and(|name| matches!(&**name, b"reverse" | b"rotate" | b"extend"));
    let is_variable = place.as_symbol().is_some();
    let is_part = place.height() > 0 && self::role(place) != Role::Quote;
    let counts = !matches!(role, Role::Define | Role::DefineMacro | Role::Catch | Role::Send | Role::Write);
    (counts && (is_variable || (is_part && !computes))).then_some(place)
}
