//! `lower-case-parameter`, `missing-argument` and `extra-argument`: what newLISP's `macro` lets pass.

use std::collections::BTreeMap;

use super::{Written, defined_at, expands_to, finding, occurrences};
use crate::diagnostic::{Diagnostic, counted};
use crate::engine::{Binding, MacroKind};
use crate::lint::Record;
use crate::lint::code::{rest, variable};
use crate::lint::record::{Call, Defined, Rule};
use crate::source::Span;
use crate::syntax::{Node, Origin, Text};

/// A symbol's name without its context.
fn term(name: &Text) -> &[u8] {
    name.rsplit(|&byte| byte == b':').next().unwrap_or_default()
}

fn is_substituted(name: &Text) -> bool {
    term(name).first().is_some_and(u8::is_ascii_uppercase)
}

pub fn of_definition(defined: &Defined) -> Vec<Diagnostic> {
    let Some(rule) = defined.rules.first().filter(|_| defined.of.kind == MacroKind::Template) else {
        return Vec::new();
    };
    // Those after a comma are locals by convention, and take no argument.
    let parameters =
        rest(&rule.pattern).iter().map(variable).take_while(|parameter| !parameter.is_symbol(","));
    parameters.filter_map(|parameter| lower_case(parameter, rule)).collect()
}

fn lower_case(parameter: &Node, rule: &Rule) -> Option<Diagnostic> {
    let name = parameter.as_symbol().filter(|name| !is_substituted(name))?;
    let used = *occurrences(&rule.template, name).first()?;
    let mut better =
        String::from_utf8_lossy(term(name)).trim_start_matches(|c: char| !c.is_ascii_alphabetic()).to_owned();
    better.get_mut(..1).map(str::make_ascii_uppercase);
    let example = if better.is_empty() { String::new() } else { format!(", such as `{better}`") };
    let found = finding("lower-case-parameter", format!("the parameter `{name}` is never substituted"))
        .at(parameter.span, "this does not start with A-Z")
        .at(used.span, format!("so this stays `{name}` in every expansion"));
    let found = found.help(format!("give it a name that starts with a capital{example}"));
    let uses = |name: &Text| [occurrences(&rule.pattern, name), occurrences(&rule.template, name)].concat();
    if better.is_empty() || !uses(&better.as_str().into()).is_empty() {
        return Some(found);
    }
    let written = uses(name).into_iter().filter(|symbol| symbol.origin == Origin::SOURCE);
    let edits: BTreeMap<_, _> = written.map(|symbol| (symbol.span, better.clone())).collect();
    Some(found.repaired_by(format!("Rename `{name}` to `{better}`"), edits.into_iter().collect()))
}

pub fn of_call(record: &Record, call: &Call, written: &Written<'_>) -> impl Iterator<Item = Diagnostic> {
    let missing = call.bindings.iter().filter_map(|binding| missing(record, call, binding));
    missing.chain(extra(record, call, written))
}

fn missing(record: &Record, call: &Call, binding: &Binding) -> Option<Diagnostic> {
    let name = binding.variable.as_symbol().filter(|name| is_substituted(name))?;
    let is_empty =
        |value: &Node| value.is_symbol("nil") || value.as_list().is_some_and(|list| list.items.is_empty());
    if !binding.value.as_ref().is_none_or(is_empty) {
        return None;
    }
    let mut left = None;
    call.result.walk(&mut |node| {
        let is_made = node.origin == call.origin;
        left = left.or(node.as_symbol().filter(|text| is_made && term(text) == term(name)).map(|_| node));
        is_made
    });
    let (left, of) = (left?, &call.of.name);
    let given = binding.value.as_ref().filter(|value| call.form.span.contains(value.span));
    let (span, label, help) = match given {
        Some(value) => (
            value.span,
            format!("`{}` is never substituted", record.brief(value)),
            format!("quote it, as in `'{}`", record.brief(value)),
        ),
        None => (
            call.form.span,
            format!("this gives no `{name}`"),
            format!("pass one, or give `{name}` a default other than `nil`"),
        ),
    };
    let found = finding("missing-argument", format!("`{of}` leaves its parameter `{name}` in the expansion"))
        .at(span, label)
        .at(left.span, format!("so this stays `{name}`, and reads whatever that variable holds"));
    Some(expands_to(found, record, &call.result).help(help))
}

fn extra(record: &Record, call: &Call, written: &Written<'_>) -> Option<Diagnostic> {
    let rule = call.rule.as_ref()?;
    let (taken, given) = (rest(&rule.pattern).len(), rest(&call.form));
    let first = given.get(taken)?;
    let takes_rest = ["args", "$args", "doargs"]
        .iter()
        .any(|name| !occurrences(&rule.template, &(*name).into()).is_empty());
    if takes_rest && call.of.kind != MacroKind::Template {
        return None;
    }
    let message =
        format!("`{}` takes {}, but is given {}", call.of.name, counted(taken, "argument"), given.len());
    let label =
        if given.len() == taken + 1 { "this is dropped" } else { "this and those after it are dropped" };
    let mut found = finding("extra-argument", message).at(record.place(first), label);
    if let Some([last_kept, .., last]) = written
        .around(call.form.span)
        .first()
        .filter(|form| form.span == call.form.span)
        .and_then(|call| call.items().get(taken..))
    {
        let extra = Span { start: last_kept.span.end, ..last.span };
        found = found.repaired_by("Remove what is dropped", vec![(extra, String::new())]);
    }
    let help = "remove what is extra, or join several forms with `begin`";
    Some(expands_to(defined_at(found, &call.of), record, &call.result).help(help))
}
