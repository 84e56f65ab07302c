//! The lints about when a macro is expanded: `used-before-definition`, `macro-as-value`,
//! `stale-macro` and `frozen-global`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Written, defined_at, finding};
use crate::diagnostic::Diagnostic;
use crate::engine::{Macro, MacroKind, Mention};
use crate::lint::Record;
use crate::lint::code::role;
use crate::lint::record::{Global, Stale};
use crate::newlisp::analysis::shapes;
use crate::source::Span;
use crate::syntax::{Dialect, Node, Text};

pub fn findings(record: &Record, written: &Written<'_>) -> Vec<Diagnostic> {
    let mentions = record.mentions.iter().filter_map(|(of, at, how)| match how {
        Mention::EarlyCall => Some(early(of, *at, record.dialect())),
        Mention::Value => as_value(of, *at, &written.around(*at), record.dialect()),
        Mention::LeftCall | Mention::InMacro | Mention::Export => None,
    });
    mentions.chain(record.stale.iter().map(stale)).chain(frozen(record)).collect()
}

/// Whether a macro's name is not mistaken for a function's.
fn is_deliberate(of: &Macro, around: &[&Node]) -> bool {
    let is_quoted = around.first().is_some_and(|form| form.head().is_some_and(|head| head == "quote"));
    let around = &around[usize::from(is_quoted)..];
    let holds = |form: &&Node, names: &[&str]| {
        form.items().iter().take(2).any(|item| names.iter().any(|name| item.is_symbol(name)))
    };
    // A transformer that is not understood may be made to stand alone, as with `identifier-syntax`.
    of.kind == MacroKind::Opaque
        || (is_quoted && !around.first().is_some_and(|call| holds(call, &["map", "apply"])))
        || around.iter().take(2).any(|form| holds(form, &["eval", "macro?"]))
}

fn early(of: &Macro, at: Span, dialect: Dialect) -> Diagnostic {
    let outcome = match dialect {
        Dialect::Newlisp => "when it runs, it gives the expansion as a list instead of evaluating it",
        _ => "it is taken for a call of a function, which does not exist",
    };
    finding("used-before-definition", format!("`{}` is used before it is defined as a macro", of.name))
        .at(at, "this call is not expanded")
        .at(of.definition, "the definition comes later")
        .with_note(outcome)
        .help("move the definition above the first use")
}

fn as_value(of: &Macro, at: Span, around: &[&Node], dialect: Dialect) -> Option<Diagnostic> {
    let is_operator =
        around.first().and_then(|call| call.items().first()).is_some_and(|first| first.span == at);
    let wrapped = |lambda: &str| format!("wrap a call in a function, as in ({lambda} (x) ({} x))", of.name);
    let (label, help) = match dialect {
        _ if is_deliberate(of, around) => return None,
        Dialect::Newlisp if is_operator => (
            "a call through the context's name is not expanded, and gives code",
            format!("write `{}` in full", of.name),
        ),
        Dialect::Newlisp => ("this is its expander, which gives code instead of running it", wrapped("fn")),
        _ => ("a macro is not a function", wrapped("lambda")),
    };
    let found =
        finding("macro-as-value", format!("the macro `{}` is used as a value", of.name)).at(at, label);
    Some(defined_at(found, of).help(help))
}

fn stale(Stale { by, holder, at }: &Stale) -> Diagnostic {
    finding("stale-macro", format!("`{}` will not see this new `{}`", holder.name, by.name))
        .at(by.definition, format!("`{}` is redefined here", by.name))
        .at(*at, "this was expanded with the earlier definition")
        .help(format!("define `{}` again after this, or define it with `define-lazy-macro`", holder.name))
}

/// The spans of the functions in the source, sorted. None is inside another.
fn function_spans(record: &Record) -> Vec<Span> {
    let mut spans = Vec::new();
    for form in &record.forms {
        form.source.walk(&mut |node| {
            let is_function =
                shapes::lambda(node).is_some() || shapes::definition(role(node), node).is_some();
            spans.extend(is_function.then_some(node.span));
            !is_function
        });
    }
    spans.sort();
    spans
}

/// An assignment counts if it comes after the call, or is in a function, which may run at any time.
fn frozen(record: &Record) -> Vec<Diagnostic> {
    if !record.globals.iter().any(|global| matches!(global, Global::Pasted { .. })) {
        return Vec::new();
    }
    let functions = function_spans(record);
    let is_in_function = |at: Span| {
        functions[..functions.partition_point(|function| *function <= at)]
            .last()
            .is_some_and(|last| last.contains(at))
    };
    let mut changes: FxHashMap<&Text, Span> = FxHashMap::default();
    for global in &record.globals {
        if let Global::Assigned(symbol) = global {
            changes
                .extend(symbol.as_symbol().zip(Some(record.place(symbol)).filter(|at| is_in_function(*at))));
        }
    }
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    for global in record.globals.iter().rev() {
        match global {
            Global::Assigned(symbol) => {
                changes.extend(symbol.as_symbol().map(|name| (name, record.place(symbol))))
            }
            Global::Pasted { origin, of, symbol, value } => {
                let Some((name, call)) = symbol.as_symbol().zip(record.site(*origin)) else { continue };
                let Some(&change) = changes.get(name).filter(|_| seen.insert((name, call))) else { continue };
                let value = record.brief(value);
                found.push(
                    finding(
                        "frozen-global",
                        format!("`{name}` is fixed at {value} here, but it changes later"),
                    )
                    .at(
                        call,
                        format!("`{}` pastes in the value that `{name}` has when this is read", of.name),
                    )
                    .at(symbol.span, "a name that starts with A-Z is substituted, even if it is no parameter")
                    .at(change, "this change does not reach the call")
                    .help("give the variable a lower-case name, so that it is read when the code runs"),
                );
            }
        }
    }
    found
}
