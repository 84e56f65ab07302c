//! `double-evaluation`: an argument with effects that one run of an expansion evaluates more than once.
//!
//! It looks at the finished code, where no macro hides which copies are quoted or in other branches.

use rustc_hash::FxHashMap;

use super::{defined_at, enclosing, expands_to, finding, occurrences};
use crate::diagnostic::Diagnostic;
use crate::engine::MacroKind;
use crate::lint::Record;
use crate::lint::code::{Arm, Effect, Effects, Functions, walk};
use crate::lint::record::{Call, Form};
use crate::source::Span;
use crate::syntax::{Dialect, Node};

/// A copy is compared with this many before it, which keeps the work linear.
const COMPARED: usize = 16;
/// A diagnostic underlines this many uses of a parameter, besides the last.
const MOST_MARKED: usize = 4;
/// A template up to this width is written out in the help.
const SHORT: u32 = 32;

/// The code that one written call became.
#[derive(Clone, Copy)]
struct Expansion<'a> {
    /// An argument that is a call and is copied has one expansion for each copy.
    number: usize,
    site: Span,
    root: &'a Node,
}

struct Repeated<'a> {
    /// `None` if the argument is pure.
    effect: Option<Effect>,
    expansion: Expansion<'a>,
    times: usize,
}

pub fn findings(record: &Record, functions: &Functions<'_>) -> Vec<Diagnostic> {
    let mut effects = Effects::new(functions);
    let mut found = Vec::new();
    for form in &record.forms {
        let repeated =
            form.output.iter().flat_map(|output| repeated_arguments(record, form, output, &mut effects));
        found.extend(repeated.filter_map(|(span, repeated)| report(record, form, span, &repeated)));
    }
    found
}

/// By their place in the source.
fn repeated_arguments<'a>(
    record: &Record,
    form: &Form,
    output: &'a Node,
    effects: &mut Effects<'_>,
) -> FxHashMap<Span, Repeated<'a>> {
    let mut repeated: FxHashMap<Span, Repeated<'a>> = FxHashMap::default();
    // For each argument of each expansion: where its copies are, and how many runs end at each.
    let mut copies: FxHashMap<(usize, Span), Vec<(Arm, usize)>> = FxHashMap::default();
    let mut number = 0;
    walk(output, record.dialect(), None, |node, scope, around: Option<Expansion<'a>>| {
        let made_by = record.site(node.origin);
        if node.height() == 0 || made_by == around.map(|expansion| expansion.site) {
            return Some(around);
        }
        if let Some(expansion) = around {
            let span = made_by.unwrap_or(node.span);
            let earlier = copies.entry((expansion.number, span)).or_default();
            let before = earlier.iter().rev().take(COMPARED).filter(|(arm, _)| scope.follows(*arm));
            let times = 1 + before.map(|(_, times)| *times).max().unwrap_or(0);
            earlier.push((scope.arm(), times));
            if times > repeated.get(&span).map_or(1, |known| known.times) {
                let known = repeated.remove(&span).map(|known| known.effect);
                let effect = known.unwrap_or_else(|| effects.of(node, scope, form.context.as_ref()));
                repeated.insert(span, Repeated { effect, expansion, times });
            }
        }
        number += 1;
        Some(made_by.map(|site| Expansion { number, site, root: node }))
    });
    repeated
}

fn times(count: usize) -> String {
    if count == 2 { "twice".into() } else { format!("{count} times") }
}

fn report(record: &Record, form: &Form, span: Span, repeated: &Repeated<'_>) -> Option<Diagnostic> {
    let effect = repeated.effect.as_ref()?;
    let call = record.calls.get(&repeated.expansion.site).filter(|call| call.form.span.contains(span))?;
    let argument = record.brief(enclosing(&form.source, span).find(|node| node.span == span)?);
    let label = match effect {
        Effect::Changes(name) => format!("this argument changes `{name}`"),
        Effect::Calls(name) => format!("this argument calls `{name}`, which has effects"),
    };
    let mut found =
        finding("double-evaluation", format!("`{argument}` is evaluated {}", times(repeated.times)))
            .at(span, label);
    let uses = uses_in_template(record, call, span);
    match &uses[..] {
        [earlier @ .., last] if !earlier.is_empty() => {
            found = earlier.iter().take(MOST_MARKED).fold(found, |found, each| found.at(each.span, ""));
            found =
                found.at(last.span, format!("`{}` is used here {}", record.brief(last), times(uses.len())));
        }
        _ => found = defined_at(found, &call.of),
    }
    let help = format!("bind it once, as in {}", repair(record, call, uses.first().copied()));
    Some(expands_to(found, record, repeated.expansion.root).help(help))
}

/// A template that binds the parameter to a variable first.
fn repair(record: &Record, call: &Call, parameter: Option<&Node>) -> String {
    let name = parameter.map_or("X".into(), |parameter| record.brief(parameter));
    let template =
        call.rule.as_ref().map(|rule| &rule.template).filter(|template| template.weight() <= SHORT);
    let body = |variable: &str| match template.zip(parameter) {
        Some((template, parameter)) => record.brief(&renamed(template, parameter, variable)),
        None => "...".into(),
    };
    match call.of.kind {
        MacroKind::Template => {
            format!("(let ({0} {name}) {1})", name.to_lowercase(), body(&name.to_lowercase()))
        }
        MacroKind::Rules => format!("(let ((value {name})) {})", body("value")),
        _ if record.dialect() == Dialect::Newlisp => format!("(let (value {name}) ...)"),
        _ => format!("`(let ((value ,{name})) ...)"),
    }
}

fn renamed(form: &Node, symbol: &Node, name: &str) -> Node {
    match form.items() {
        _ if form.same_form(symbol) => Node::symbol(name, form.span),
        [] => form.clone(),
        items => form.with_items(items.iter().map(|item| renamed(item, symbol, name)).collect::<Vec<_>>()),
    }
}

/// The places in the template of the parameter that took the argument at `span`.
fn uses_in_template<'a>(record: &Record, call: &'a Call, span: Span) -> Vec<&'a Node> {
    let holds_argument = |value: &Node| {
        let mut holds = false;
        value.walk(&mut |node| {
            holds |= record.site(node.origin).unwrap_or(node.span) == span;
            !holds
        });
        holds
    };
    let binding = call.bindings.iter().find(|binding| binding.value.as_ref().is_some_and(holds_argument));
    let uses = binding
        .and_then(|binding| Some(occurrences(&call.rule.as_ref()?.template, binding.variable.as_symbol()?)));
    uses.unwrap_or_default()
}
