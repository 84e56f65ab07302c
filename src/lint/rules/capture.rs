//! `captured-variable`: a template's binding hides a variable of the caller from an argument.
//!
//! Hygiene has renamed its variables by now, so this finds only what a macro without it does.

use std::cell::LazyCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{defined_at, expands_to, finding};
use crate::diagnostic::Diagnostic;
use crate::engine::MacroKind;
use crate::lint::Record;
use crate::lint::code::{hole, name, qualified, rest, templates, walk};
use crate::lint::record::Call;
use crate::source::Span;
use crate::syntax::{Dialect, Node, Origin, Text};

/// A symbol that the user wrote, which a macro's variable binds.
#[derive(Clone, Copy)]
struct Capture<'a> {
    symbol: &'a Node,
    binder: Span,
    call: &'a Call,
}

/// The variables that the user's code names where nothing binds them.
fn globals(record: &Record) -> FxHashSet<Text> {
    let mut globals = FxHashSet::default();
    for (form, output) in record.outputs() {
        walk(output, record.dialect(), (), |symbol, scope, ()| {
            let name = name(symbol, record.dialect()).filter(|_| symbol.origin == Origin::SOURCE);
            let free = name.filter(|_| scope.binders(symbol).next().is_none());
            globals.extend(free.map(|name| qualified(&name, form.context.as_ref())));
            Some(())
        });
    }
    globals
}

pub fn findings(record: &Record) -> Vec<Diagnostic> {
    let (dialect, disguised) = (record.dialect(), disguised_binders(record));
    let is_users = |binder: &Node| binder.origin == Origin::SOURCE && !disguised.contains_key(&binder.span);
    // Each with the global that it would name, unless the caller has a local variable of the name.
    let mut captures: Vec<(Capture<'_>, Option<Text>)> = Vec::new();
    for (form, output) in record.outputs().filter(|(form, _)| form.has_calls) {
        walk(output, dialect, (), |symbol, scope, ()| {
            let Some(name) = name(symbol, dialect).filter(|_| symbol.origin == Origin::SOURCE) else {
                return Some(());
            };
            let global = || qualified(&name, form.context.as_ref());
            let binder = scope.binders(symbol).next()?;
            let capture = disguised.get(&binder.span).copied().or_else(|| {
                let site = record.site(binder.origin).filter(|site| site.contains(symbol.span))?;
                Some(Capture { symbol, binder: binder.span, call: record.calls.get(&site)? })
            })?;
            captures.push((capture, (!scope.binders(symbol).any(is_users)).then(global)));
            None
        });
    }
    // Where the caller has no such variable, the macro is meant to bind it, as with `it`.
    let globals = LazyCell::new(|| globals(record));
    captures.retain(|(_, global)| global.as_ref().is_none_or(|global| globals.contains(global)));
    let mut seen = FxHashSet::default();
    captures.retain(|(each, _)| seen.insert((each.call.form.span, name(each.symbol, dialect))));
    captures.iter().map(|(capture, _)| report(record, capture)).collect()
}

/// A procedure sees only names, so a variable that it binds comes back as the argument's symbol of
/// that name. These are the places of such symbols, known from the procedure's body instead.
fn disguised_binders(record: &Record) -> FxHashMap<Span, Capture<'_>> {
    let mut calls: Vec<&Call> =
        record.calls.values().filter(|call| call.of.kind == MacroKind::Procedural).collect();
    // An inner call comes later, and so takes the symbols in it.
    calls.sort_by_key(|call| (call.form.span.file, call.form.span.start));
    let (mut disguised, mut bound_by) = (FxHashMap::default(), FxHashMap::default());
    for call in calls.into_iter().filter(|_| record.dialect() != Dialect::Newlisp) {
        let bound =
            bound_by.entry(&call.of).or_insert_with(|| bound_around_parameters(call, record.dialect()));
        let captures = captures_in(call, bound, record.dialect());
        for argument in rest(&call.form).iter().filter(|_| !captures.is_empty()) {
            argument.walk(&mut |node| {
                let capture = name(node, record.dialect()).and_then(|name| captures.get(&name));
                disguised.extend(capture.map(|capture| (node.span, *capture)));
                true
            });
        }
    }
    disguised
}

/// For each parameter of a procedural macro, the variables that its templates bind around it.
type Bound = FxHashMap<Text, FxHashMap<Text, Span>>;

fn bound_around_parameters(call: &Call, dialect: Dialect) -> Bound {
    let mut bound = Bound::default();
    for template in call.rule.iter().flat_map(|rule| templates(&rule.template, dialect)) {
        walk(&template, dialect, (), |node, scope, ()| {
            let Some(expression) = hole(node, dialect) else { return Some(()) };
            let variables = scope.variables().map(|(name, binder)| (name.clone(), binder.span));
            bound.entry(name(expression, dialect)?).or_default().extend(variables);
            None
        });
    }
    bound
}

/// By name, the first free symbol of the arguments that the templates bind.
fn captures_in<'a>(call: &'a Call, bound: &Bound, dialect: Dialect) -> FxHashMap<Text, Capture<'a>> {
    let mut captures = FxHashMap::default();
    for binding in &call.bindings {
        let variables = name(&binding.variable, dialect).and_then(|parameter| bound.get(&parameter));
        let Some((value, variables)) = binding.value.as_ref().zip(variables.filter(|all| !all.is_empty()))
        else {
            continue;
        };
        walk(value, dialect, (), |symbol, scope, ()| {
            let free = name(symbol, dialect).filter(|_| !scope.binds(symbol));
            if let Some((name, &binder)) = free.and_then(|name| variables.get_key_value(&name)) {
                captures.entry(name.clone()).or_insert(Capture { symbol, binder, call });
            }
            Some(())
        });
    }
    captures
}

fn report(record: &Record, &Capture { symbol, binder, call }: &Capture<'_>) -> Diagnostic {
    let (variable, of) = (record.brief(symbol), &call.of);
    let found = finding("captured-variable", format!("`{}` captures the caller's `{variable}`", of.name))
        .at(symbol.span, "this names the macro's variable, not the caller's");
    let found = match binder.is_none() || call.form.span.contains(binder) {
        true => defined_at(found, of),
        false => found.at(binder, format!("the macro binds `{variable}` here")),
    };
    expands_to(found, record, &call.result).help(match (record.dialect(), of.kind) {
        (Dialect::Newlisp, _) => {
            "define the macro in a context of its own, or give its variable a name that no caller uses"
        }
        (Dialect::Classic, _) => "give the macro's variable a name that no caller uses",
        (_, MacroKind::Rules) => {
            "rename the macro's variable: Ol keeps a name that is bound at the definition"
        }
        _ => "name the macro's variable with `gensym`, or write the macro with `syntax-rules`",
    })
}
