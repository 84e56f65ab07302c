//! The rule that puts a value with effects in the place of its variable.

use super::census::Census;
use super::sequences::scoped;
use super::view::{View, local};
use crate::code::tree::is_generated;
use crate::code::{Form, LocalId};
use crate::syntax::{Dialect, Node};

/// How deep in an expression the only use of a variable is looked for.
const REACH: u32 = 4;
/// The weight up to which a value is put inside a call.
const NARROW: u32 = 50;

/// A temporary whose only use is the first thing that its body evaluates gives way to its value.
/// The census must be of the form as it is.
pub fn first_use(view: &mut View<'_>, census: &Census, form: &Node) -> Option<Node> {
    let (name, value, body) = census.temporary(view, form, 1)?;
    // A procedure is known by the variable that it is bound to.
    if matches!(view.kind(value), Some(Form::Lambda | Form::CaseLambda))
        || !body.iter().all(|item| view.is_expression(item))
    {
        return None;
    }
    let first = filled(view, census, &body[0], local(name)?, value, REACH)?;
    Some(scoped(view, form, &form.items()[0], &[], &[&[first], &body[1..]].concat()))
}

/// An expression with `value` for the variable, if that is evaluated first, once and for one value.
fn filled(
    view: &View<'_>,
    census: &Census,
    node: &Node,
    own: LocalId,
    value: &Node,
    reach: u32,
) -> Option<Node> {
    let (items, reach) = (node.items(), reach.checked_sub(1)?);
    let path: &[usize] = match view.kind(node) {
        _ if !is_generated(node) => return None,
        Some(Form::If | Form::Logic) if items.len() > 2 => &[1],
        Some(Form::Assignment) if items.len() == 3 && items[1].height() == 0 => &[2],
        Some(Form::When) if ["when", "unless"].iter().any(|name| view.operands(node, name).is_some()) => &[1],
        Some(Form::Case) if view.is(Dialect::Scheme) => &[1],
        Some(Form::Cond)
            if items.get(1)?.items().len() > 1
                && items[1].items().iter().all(|item| !item.is_symbol("=>")) =>
        {
            &[1, 0]
        }
        Some(Form::Let(_)) if view.binder(node)?.bindings.len() == 1 => &[1, 0, 1],
        Some(_) => return None,
        None => {
            let (operator, operands) = view.call(node).filter(|_| value.weight() <= NARROW)?;
            let is_open = |item: &Node| local(item) == Some(own) || !census.is_inert(view, item);
            let mut open = operands.iter().enumerate().filter(|(_, item)| is_open(item));
            let is_settled = (view.is_steady(operator) || !is_open(operator)) && open.clone().count() == 1;
            &[open.next().filter(|_| is_settled)?.0 + 1]
        }
    };
    let hole = path.iter().try_fold(node, |outer, index| outer.items().get(*index))?;
    let inner = if local(hole) == Some(own) {
        value.clone().in_place_of(hole)
    } else {
        filled(view, census, hole, own, value, reach)?
    };
    Some(replaced(node, path, inner))
}

/// A list with another node at the end of a path of indices.
fn replaced(list: &Node, path: &[usize], new: Node) -> Node {
    let Some((index, rest)) = path.split_first() else { return new };
    let mut items = list.items().to_vec();
    items[*index] = replaced(&items[*index], rest, new);
    list.with_items(items)
}
