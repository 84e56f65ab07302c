//! `double-evaluation`: an argument with effects that one run of an expansion evaluates more than once.
//!
//! It looks at the finished code, where no macro hides which copies are quoted or in other branches.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{defined_at, expands_to, finding, occurrences};
use crate::diagnostic::Diagnostic;
use crate::engine::MacroKind;
use crate::lint::Record;
use crate::lint::code::{Copies, Effect, Effects, sequence, walk};
use crate::lint::record::{Call, Form};
use crate::source::Span;
use crate::syntax::{Dialect, Node};

/// A diagnostic underlines this many uses of a parameter, besides the last.
const MOST_MARKED: usize = 4;
/// A template up to this width is written out in the help.
const SHORT: u32 = 32;

struct Repeated {
    /// `None` if the argument is pure.
    effect: Option<Effect>,
    runs: usize,
    /// The code that the call became, unless that is spliced into a body.
    expansion: Option<Node>,
}

pub fn findings(record: &Record, effects: &mut Effects<'_>) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    for form in record.forms.iter().filter(|form| form.has_calls) {
        let repeated = repeated_arguments(record, form, effects);
        found.extend(
            repeated.into_iter().filter_map(|(span, repeated)| report(record, form, span, &repeated)),
        );
    }
    found
}

/// By their place in the source. What is inside a repeated argument is not counted again.
fn repeated_arguments(record: &Record, form: &Form, effects: &mut Effects<'_>) -> FxHashMap<Span, Repeated> {
    let mut repeated: FxHashMap<Span, Repeated> = FxHashMap::default();
    let (mut copies, mut counted) = (FxHashMap::<_, Copies>::default(), FxHashSet::default());
    walk(&sequence(&form.output), record.dialect(), None, |node, scope, around: Option<&Node>| {
        let (place, root) = (record.place(node), record.root(node.origin));
        if node.height() == 0
            || (root.is_some() && around.is_some_and(|around| record.root(around.origin) == root))
        {
            return Some(around);
        }
        // An argument that is a call may be spliced as several forms. newLISP expands it before it
        // is copied, and the others expand each copy.
        let piece = (place, node.span, node.height());
        let is_copy =
            record.dialect() == Dialect::Newlisp || root.is_none_or(|root| counted.insert((root, piece)));
        let runs = if is_copy { copies.entry(piece).or_default().add(scope) } else { 1 };
        if runs == 1 {
            return Some(root.map(|_| node));
        }
        let known =
            repeated.entry(place).or_insert(Repeated { effect: None, runs, expansion: around.cloned() });
        known.runs = known.runs.max(runs);
        if runs == 2 && known.effect.is_none() {
            known.effect = effects.of(node, scope, form.context.as_ref());
        }
        None
    });
    repeated
}

fn times(count: usize) -> String {
    if count == 2 { "twice".into() } else { format!("{count} times") }
}

/// The finding about an argument at `place`, with the `uses` of its parameter marked.
pub fn evaluated_again(
    record: &Record,
    (argument, place): (&Node, Span),
    runs: usize,
    effect: &Effect,
    uses: &[&Node],
) -> Diagnostic {
    let label = match effect {
        Effect::Changes(name) => format!("this argument changes `{name}`"),
        Effect::Calls(name) => format!("this argument calls `{name}`, which has effects"),
    };
    let message = format!("`{}` is evaluated {}", record.brief(argument), times(runs));
    let found = finding("double-evaluation", message).at(place, label);
    let [earlier @ .., last] = uses else { return found };
    let found = earlier.iter().take(MOST_MARKED).fold(found, |found, each| found.at(each.span, ""));
    found.at(last.span, format!("`{}` is used here {}", record.brief(last), times(uses.len())))
}

fn report(record: &Record, form: &Form, span: Span, repeated: &Repeated) -> Option<Diagnostic> {
    let effect = repeated.effect.as_ref()?;
    let mut around: Vec<&Node> = form.source.enclosing(span).collect();
    let argument = around.pop_if(|node| node.span == span)?;
    let holder = repeated.expansion.as_ref().and_then(|expansion| record.calls.get(&record.place(expansion)));
    let call = holder.or_else(|| around.iter().rev().find_map(|node| record.calls.get(&node.span)))?;
    let uses = uses_in_template(record, call, span);
    let found = match uses.len() {
        0 | 1 => defined_at(evaluated_again(record, (argument, span), repeated.runs, effect, &[]), &call.of),
        _ => evaluated_again(record, (argument, span), repeated.runs, effect, &uses),
    };
    let help = format!("bind it once, as in {}", repair(record, call, uses.first().copied()));
    Some(expands_to(found, record, repeated.expansion.as_ref().unwrap_or(&call.result)).help(help))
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
            holds |= record.place(node) == span;
            !holds
        });
        holds
    };
    let binding = call.bindings.iter().find(|binding| binding.value.as_ref().is_some_and(holds_argument));
    let uses = binding
        .and_then(|binding| Some(occurrences(&call.rule.as_ref()?.template, binding.variable.as_symbol()?)));
    uses.unwrap_or_default()
}
