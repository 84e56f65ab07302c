//! Decides where each item of a list goes, once the list is known not to fit on one line.

use super::flat;
use super::margins::{Density, last_indent, room};
use super::rules::{Form, Role, Rules, is_branch_word};
use crate::syntax::{Node, Origin};

/// Items up to this wide are filled into lines, if all of a list's are.
const SMALL_ITEM: u32 = 14;
/// An argument stays beside an operator this short wherever there is any room.
const SHORT_OPERATOR: usize = 4;

/// Where an item goes relative to the one before it. A break by the author overrides this.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Join {
    /// On the same line, even if it then takes several.
    Beside,
    /// On the same line if it fits there whole.
    Fill,
    Below,
}

#[derive(Clone, Copy)]
pub struct Slot {
    pub join: Join,
    /// Its column if it starts a line.
    pub column: usize,
    pub role: Role,
}

fn is_small(item: &Node) -> bool {
    let bare = item.as_list().and_then(|list| list.prefix()).map_or(item, |(_, datum)| datum);
    bare.height() == 0 || item.weight() <= SMALL_ITEM
}

/// Whether the author began a clause's consequents beside a test as short as `else`.
fn leads_clause(test: &Node, first: &Node, inner: usize, width: usize) -> bool {
    let is_plain =
        |item: &Node| item.comments().is_none_or(|own| own.before.is_empty() && own.after.is_empty());
    let length = test.weight() as usize;
    let is_short =
        test.as_symbol().is_some() && length <= SHORT_OPERATOR && inner + length < last_indent(width);
    is_short && first.height() > 0 && first.gap == 0 && is_plain(test) && is_plain(first)
}

/// Whether a comment comes between an operator and its first argument.
fn is_interrupted(name: &[Node], first: &Node) -> bool {
    name.iter().any(|part| part.comments().is_some_and(|own| !own.after.is_empty()))
        || first.comments().is_some_and(|own| !own.before.is_empty())
}

pub struct Plan<'a> {
    rules: Rules<'a>,
    density: Density,
    form: Form,
    items: &'a [Node],
    /// The column after the opening bracket.
    inner: usize,
    /// How many items make the operator: two for `:area`.
    operator: usize,
    /// The column of the arguments.
    column: usize,
    hangs: bool,
    /// The author spread the items over lines, so those that shared a line may still do so.
    authored: bool,
    small: bool,
}

impl<'a> Plan<'a> {
    pub fn new(rules: Rules<'a>, density: Density, form: Form, items: &'a [Node], inner: usize) -> Plan<'a> {
        let authored = items.iter().skip(1).any(|item| item.gap > 0);
        let operator = match items {
            [test, first, ..] if form == Form::Clause && authored => {
                usize::from(leads_clause(test, first, inner, rules.style.width))
            }
            _ if matches!(form, Form::Column(_) | Form::PairColumn | Form::Clause) => 0,
            [first, second, ..] if flat::joins(rules.dialect, first, second) => 2,
            _ => 1,
        };
        let (name, arguments) = items.split_at(operator.min(items.len()));
        let small = arguments.iter().all(is_small);
        let (column, hangs) = (inner, false);
        let mut plan = Plan { rules, density, form, items, inner, operator, column, hangs, authored, small };
        if let Some(first) = arguments.first().filter(|_| operator > 0) {
            let beside = inner + name.iter().map(|part| part.weight() as usize).sum::<usize>() + 1;
            let (hangs, aligns) = plan.hanging(arguments, beside);
            plan.hangs = hangs && !is_interrupted(name, first) && first.gap == 0;
            plan.column = if plan.hangs && aligns { beside } else { inner + 1 };
        }
        plan
    }

    /// Only its author knows that a call is a form with a body, and says so by the indentation.
    #[inline]
    pub fn with_body_if(mut self, has_body: impl FnOnce() -> bool) -> Plan<'a> {
        let [name, first, ..] = self.items else { return self };
        let beside = self.inner + name.weight() as usize + 1;
        let may_hang = self.form == Form::Call
            && self.authored
            && self.operator == 1
            && first.gap == 0
            && beside <= last_indent(self.rules.style.width)
            && !is_interrupted(&self.items[..1], first);
        if may_hang && has_body() {
            (self.hangs, self.column) = (true, self.inner + 1);
        }
        self
    }

    /// Whether the first argument may stand at `beside`, and whether the others then align under it.
    fn hanging(&self, arguments: &[Node], beside: usize) -> (bool, bool) {
        let suits = |argument: &Node| self.suits(argument, beside, self.inner + 1);
        let is_compact = self.density == Density::Compact;
        match self.form {
            Form::Body { .. } | Form::Record | Form::Clause | Form::ThenElse => (true, true),
            Form::If if is_compact => (true, false),
            Form::Pairs => (beside <= last_indent(self.rules.style.width), true),
            _ if arguments.iter().all(suits) => (true, true),
            Form::Call | Form::Branches if is_compact => (arguments.first().is_some_and(suits), false),
            _ => (false, false),
        }
    }

    /// Whether a form is as well off at `column` as on a line of its own at `below`.
    fn suits(&self, node: &Node, column: usize, below: usize) -> bool {
        let width = self.rules.style.width;
        let (here, there) = (width.saturating_sub(column), width.saturating_sub(below));
        let weight = node.weight() as usize;
        if self.density == Density::Compact || column > last_indent(width) {
            return weight <= room(width, column) || column <= below + 1;
        }
        if weight <= here || column <= below + SHORT_OPERATOR {
            return true;
        }
        match node.height() {
            0 => weight > there || node.spelling().is_some_and(|text| flat::spans_lines(text)),
            // One that could stay whole below should; a larger one needs room to break well.
            height => {
                (weight > there || column <= below + 10)
                    && here >= (28 + 4 * usize::from(height)).min(width * 7 / 10)
            }
        }
    }

    /// `end` is the column after the item before, if that is known.
    pub fn slot(&self, index: usize, end: Option<usize>) -> Slot {
        let slot = |join, column, role| Slot { join, column, role };
        let item = &self.items[index];
        let Some(argument) = index.checked_sub(self.operator) else {
            return slot(Join::Beside, self.inner, Role::Code);
        };
        let first = if self.hangs || self.operator == 0 { Join::Beside } else { Join::Below };
        let later = |fills: bool| match argument {
            0 => first,
            _ if fills || self.authored || self.follows_marker(index) => Join::Fill,
            _ => Join::Below,
        };
        match self.form {
            Form::Call => slot(later(self.small), self.column, Role::Code),
            Form::Branches | Form::If | Form::Clause => slot(later(false), self.column, Role::Code),
            Form::ThenElse if is_branch_word(item) => slot(later(false), self.inner, Role::Code),
            Form::ThenElse => slot(later(false), self.inner + 3, Role::Code),
            Form::Record => {
                let join = if argument <= 2 { later(false) } else { Join::Below };
                slot(join, self.inner + 1, if argument == 0 { Role::Named } else { Role::Code })
            }
            Form::Clauses => slot(if argument == 0 { first } else { Join::Below }, self.column, Role::Clause),
            Form::Column(role) => slot(later(self.small && role != Role::Named), self.column, role),
            Form::Pairs | Form::PairColumn if argument.is_multiple_of(2) => {
                let join = if argument == 0 { first } else { self.next_pair(index, end) };
                slot(join, self.column, Role::Code)
            }
            Form::Pairs | Form::PairColumn => {
                let is_only_pair = self.items.len() == 3 && self.operator == 1;
                let below = if is_only_pair { self.inner + 1 } else { self.column + 2 };
                let beside = end.is_some_and(|end| self.suits(item, end + 1, below));
                slot(if beside { Join::Beside } else { Join::Below }, below, Role::Code)
            }
            Form::Body { header, first, .. } if argument < header => {
                let after_name = argument > 0 && self.items[index - 1].height() == 0;
                let join = if argument == 0 || after_name {
                    Join::Beside
                } else if self.authored {
                    Join::Fill
                } else {
                    Join::Below
                };
                let named_let = after_name && self.items[0].is_symbol("let");
                let role = if argument == 0 {
                    first
                } else if named_let {
                    Role::Bindings
                } else {
                    Role::Clause
                };
                slot(join, self.column.min(self.inner + 3), role)
            }
            Form::Body { header, rest, .. } => {
                let written = |node: &Node| node.origin == Origin::SOURCE;
                let shares = argument > header
                    && rest == Role::Code
                    && written(item)
                    && written(&self.items[index - 1]);
                let spread = self.items[header + 1].gap > 0;
                let join =
                    if (shares && spread) || self.follows_marker(index) { Join::Fill } else { Join::Below };
                slot(join, self.inner + 1, rest)
            }
        }
    }

    /// Short pairs that the author put on one line stay there.
    fn next_pair(&self, index: usize, end: Option<usize>) -> Join {
        let pair: usize = self.items[index..].iter().take(2).map(|item| item.weight() as usize + 1).sum();
        let fits = end.is_some_and(|end| end + pair < self.rules.style.width);
        if self.authored && fits { Join::Beside } else { Join::Below }
    }

    /// An ellipsis stays with the item before it, and a keyword or an arrow with the item after it.
    fn follows_marker(&self, index: usize) -> bool {
        self.items[index].is_symbol("...")
            || self.items[index - 1].spelling().is_some_and(|text| text == "=>" || text.starts_with(b"#:"))
    }
}
