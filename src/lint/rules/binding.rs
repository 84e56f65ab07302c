//! `expanded-in-binding`: newLISP's reader takes a binding or a parameter list for a macro call.

use rustc_hash::FxHashMap;

use super::{defined_at, expands_to, finding};
use crate::diagnostic::Diagnostic;
use crate::lint::Record;
use crate::lint::code::{rest, variable};
use crate::source::Span;
use crate::syntax::{Node, Origin};

/// The lists in a form that are not code, each with what it is.
fn non_calls(form: &Node) -> Vec<(&Node, &'static str)> {
    let Some((head, first)) = form.head().zip(rest(form).first()) else { return Vec::new() };
    let with_items = |whole: &'static str, item: &'static str| {
        std::iter::once((first, whole)).chain(first.items().iter().map(|each| (each, item))).collect()
    };
    match &**head {
        b"define" | b"define-macro" | b"macro" => with_items("definition's header", "parameter"),
        b"lambda" | b"fn" | b"lambda-macro" | b"fn-macro" => with_items("parameter list", "parameter"),
        // In a flat list of bindings, the lists are values.
        b"let" | b"letn" | b"letex" if first.head().is_none() => with_items("binding list", "binding"),
        b"let" | b"letn" | b"letex" | b"local" => vec![(first, "binding list")],
        b"dolist" | b"dotimes" | b"dostring" | b"dotree" | b"doargs" | b"for" => {
            vec![(first, "loop's binding")]
        }
        b"case" => rest(form)[1..].iter().map(|clause| (clause, "`case` clause")).collect(),
        _ => Vec::new(),
    }
}

/// The findings, by the span of the call.
pub fn mistaken_calls(record: &Record) -> FxHashMap<Span, Diagnostic> {
    let mut found = FxHashMap::default();
    for form in record.forms.iter().filter(|_| !record.calls.is_empty()) {
        form.source.walk(&mut |node| {
            found.extend(
                non_calls(node)
                    .into_iter()
                    .filter_map(|(list, what)| Some((list.span, report(record, list, what)?))),
            );
            true
        });
    }
    found
}

fn report(record: &Record, list: &Node, what: &str) -> Option<Diagnostic> {
    let call = record.calls.get(&list.span)?;
    // A macro may be written to make such a list, from the name that it is given.
    let first = variable(variable(&call.result));
    if call.result.height() > 0 && first.as_symbol().is_some() && first.origin == Origin::SOURCE {
        return None;
    }
    let name = record.brief(list.items().first()?);
    let found =
        finding("expanded-in-binding", format!("this {what} is taken for a call of the macro `{name}`"))
            .at(list.span, format!("the reader expands every list that starts with `{name}`"));
    Some(
        expands_to(defined_at(found, &call.of), record, &call.result)
            .help(format!("use another name than `{name}` here")),
    )
}
