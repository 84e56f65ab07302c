//! `captured-variable`: a template's binding hides a variable of the caller from an argument.
//!
//! Hygiene has renamed its variables by now, so this finds only what a macro without it does.

use rustc_hash::FxHashSet;

use super::{defined_at, expands_to, finding};
use crate::diagnostic::Diagnostic;
use crate::lint::Record;
use crate::lint::code::{name, qualified, walk};
use crate::lint::record::Call;
use crate::syntax::{Dialect, Node, Origin, Text};

/// A symbol that the user wrote, which a macro's variable binds.
struct Bound<'a> {
    symbol: &'a Node,
    binder: &'a Node,
    call: &'a Call,
    /// The global that it would name, unless the caller has a local variable of the name.
    global: Option<Text>,
}

pub fn findings(record: &Record) -> Vec<Diagnostic> {
    let (mut bound, mut globals) = (Vec::new(), FxHashSet::default());
    for (form, output) in
        record.forms.iter().flat_map(|form| form.output.iter().map(move |output| (form, output)))
    {
        walk(output, record.dialect(), (), |symbol, scope, ()| {
            let Some(name) = name(symbol, record.dialect()).filter(|_| symbol.origin == Origin::SOURCE)
            else {
                return Some(());
            };
            let global = || qualified(&name, form.context.as_ref());
            let Some(binder) = scope.binders(symbol).next() else {
                globals.insert(global());
                return None;
            };
            let site = record.site(binder.origin).filter(|site| site.contains(symbol.span))?;
            let is_local = scope.binders(symbol).any(|outer| outer.origin == Origin::SOURCE);
            bound.push(Bound {
                symbol,
                binder,
                call: record.calls.get(&site)?,
                global: (!is_local).then(global),
            });
            None
        });
    }
    // Where the caller has no such variable, the macro is meant to bind it, as with `it`.
    bound.retain(|each| each.global.as_ref().is_none_or(|global| globals.contains(global)));
    let mut seen = FxHashSet::default();
    bound.retain(|each| seen.insert((each.call.form.span, each.symbol.as_symbol())));
    bound.iter().map(|each| report(record, each)).collect()
}

fn report(record: &Record, Bound { symbol, binder, call, .. }: &Bound<'_>) -> Diagnostic {
    let (variable, of) = (record.brief(symbol), &call.of);
    let found = finding("captured-variable", format!("`{}` captures the caller's `{variable}`", of.name))
        .at(symbol.span, "this names the macro's variable, not the caller's");
    let found = match binder.span {
        span if span.is_none() || call.form.span.contains(span) => defined_at(found, of),
        span => found.at(span, format!("the macro binds `{variable}` here")),
    };
    expands_to(found, record, &call.result).help(match record.dialect() {
        Dialect::Newlisp => {
            "define the macro in a context of its own, or give its variable a name that no caller uses"
        }
        Dialect::Classic => "give the macro's variable a name that no caller uses",
        Dialect::Ol => {
            "give the macro's variable a name that nothing else binds, and write it with `syntax-rules`"
        }
        Dialect::Scheme => "name the macro's variable with `gensym`, or write it with `syntax-rules`",
    })
}
