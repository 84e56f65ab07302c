//! Takes out of named code what was there only for the passes.

use rustc_hash::FxHashMap;

use super::units::ticket_of;
use crate::code::tree::with_gap;
use crate::code::{Form, is_r6rs_record};
use crate::engine::Ticket;
use crate::scheme::expander::environment::{Environment, spell};
use crate::syntax::scheme::symbol_name;
use crate::syntax::{Node, Notation, Text};

/// The name that an R6RS record type implies for an item of its header, or of a field's clause.
pub fn implied_name(notation: Notation, record: &Node, place: usize, field: Option<&Node>) -> Text {
    let name = |symbol: &Node| {
        symbol.as_symbol().map(|text| symbol_name(notation, text).into_owned()).unwrap_or_default()
    };
    let record = name(record);
    spell(
        notation,
        &match (field.map(name), place) {
            (None, 1) => format!("make-{record}"),
            (None, _) => format!("{record}?"),
            (Some(field), 2) => format!("{record}-{field}"),
            (Some(field), _) => format!("{record}-{field}-set!"),
        },
    )
}

/// The forms of included files go to `printed`.
pub fn tidy(env: &Environment, form: &mut Node, printed: &mut FxHashMap<Ticket, Vec<Node>>) {
    if !is_untidy(env, form) {
        return;
    }
    form.edit_each(|item| tidy(env, item, printed));
    let items = form.items();
    *form = match env.output_form(form) {
        Some(Form::Include(_) | Form::IncludeDeclarations) => {
            let (included, own): (Vec<Node>, Vec<Node>) =
                items.iter().cloned().partition(|item| item.height() > 0);
            printed.extend(
                included.iter().filter_map(|list| Some((ticket_of(list)?, list.items()[1..].to_vec()))),
            );
            form.with_items(own)
        }
        Some(Form::Meta) => match &items[1..] {
            [only] if only.height() > 0 => form.with_items([&items[..1], only.items()].concat()),
            several => form
                .with_items([&[items[0].clone(), crate::code::tree::word("begin", form)], several].concat()),
        },
        Some(Form::DefineRecordType) if is_r6rs_record(items) => {
            return form.edit_items(|items| record(env.session.notation, items));
        }
        _ => return,
    };
}

/// Whether a form may hold anything to take out. It looks only so far as keeps the work linear.
fn is_untidy(env: &Environment, form: &Node) -> bool {
    let is_it = |part: &Node| {
        matches!(
            env.output_form(part),
            Some(Form::Include(_) | Form::IncludeDeclarations | Form::Meta | Form::DefineRecordType)
        )
    };
    form.height() > 1 || is_it(form)
}

/// Leaves out the names that were spelled out, where they are still the implied ones.
fn record(notation: Notation, items: &mut [Node]) {
    let Some(name) = items[1].items().first().cloned() else { return };
    let are_implied = |names: &[Node], first: usize, field: Option<&Node>| {
        let is_implied = |(place, own): (usize, &Node)| {
            own.span.is_none() && own.as_symbol() == Some(&implied_name(notation, &name, place, field))
        };
        names.len() > first && names.iter().enumerate().skip(first).all(is_implied)
    };
    let shortened =
        |list: &Node, first: usize, field: Option<&Node>| match are_implied(list.items(), first, field) {
            true if list.span.is_none() => with_gap(list.items()[first - 1].clone(), list.gap),
            true => list.with_items(&list.items()[..first]),
            false if list.span.is_none() => {
                list.with_items(list.items().iter().map(|item| with_gap(item.clone(), 0)).collect::<Vec<_>>())
            }
            false => list.clone(),
        };
    items[1] = shortened(&items[1], 1, None);
    for clause in items[2..].iter_mut().filter(|clause| clause.height() > 1) {
        clause.edit_items(|fields| {
            fields[1..].iter_mut().for_each(|field| *field = shortened(field, 2, field.items().get(1)))
        });
    }
}
