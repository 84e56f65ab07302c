//! Keeps deep forms from drifting off the page.
//!
//! A deep form is indented compactly throughout. If even that runs out of room, its tallest parts
//! start again near the left margin, so that their structure still shows.

use super::rules::{Form, Role, Rules};
use crate::syntax::{Node, deeper};

/// However far right a form starts, it may take this many columns.
const LEAST_ROOM: usize = 24;
/// A list up to this high stays under its parent wherever that is.
const LOW: u16 = 5;
/// A list up to this wide is taken to stay on one line.
const NARROW: u32 = 30;

/// The columns left for a form that starts at `column`.
pub fn room(width: usize, column: usize) -> usize {
    width.saturating_sub(column).max(LEAST_ROOM.min(width / 4))
}

/// Nothing hangs beside an operator past this column.
pub fn last_indent(width: usize) -> usize {
    width * 3 / 4
}

/// Where the items of `list` go, when its layout asks for `column`.
pub fn indent(width: usize, column: usize, list: &Node) -> usize {
    if column > last_indent(width) && list.height() > LOW { width / 8 } else { column.min(width) }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Density {
    Aligned,
    /// Arguments that need several lines are indented by two, as bodies are.
    Compact,
}

impl Density {
    /// This ignores the author's line breaks, so that the printed form gets the same answer.
    pub fn of(form: &Node, rules: Rules<'_>) -> Density {
        let most = last_indent(rules.style.width);
        if drifts_past(most, form, Role::Code, rules) { Density::Compact } else { Density::Aligned }
    }
}

/// Whether aligning would push some part of a form more than `most` columns to the right.
fn drifts_past(most: usize, node: &Node, role: Role, rules: Rules<'_>) -> bool {
    const WIDEST_STEP: usize = 7;
    let Some(list) = node.as_list() else { return false };
    if node.weight() <= NARROW || usize::from(node.height()) * WIDEST_STEP / 2 <= most {
        return false;
    }
    let form = rules.form(list.shape, &list.items, role);
    let beside = list.items.first().map_or(0, |name| name.weight() as usize) + 2;
    list.items.iter().enumerate().any(|(index, item)| {
        let (step, role) = match form {
            _ if index == 0 => (1, if let Form::Column(role) = form { role } else { Role::Code }),
            Form::Column(role) => (1, role),
            Form::Clause | Form::PairColumn => (1, Role::Code),
            Form::Body { header, first, .. } if index <= header => (beside, first),
            Form::Body { rest, .. } => (2, rest),
            Form::Clauses => (beside, Role::Clause),
            Form::Call | Form::If | Form::ThenElse | Form::Branches | Form::Pairs => {
                (if beside <= WIDEST_STEP { beside } else { 2 }, Role::Code)
            }
            Form::Record => (2, Role::Code),
        };
        item.weight() > NARROW
            && most.checked_sub(step).is_none_or(|most| deeper(|| drifts_past(most, item, role, rules)))
    })
}
