//! Syntax of an unknown shape, such as a macro from a library that was not read. It may bind, quote
//! or define anything, so nothing in it is expanded and no name in it changes.

use rustc_hash::FxHashMap;

use super::warn;
use crate::code::tree::{as_pairs, is_generated, proper, rewrite};
use crate::code::{Flags, Form, GlobalId, Vocabulary};
use crate::diagnostic::Diagnostic;
use crate::engine::Mention;
use crate::scheme::expander::context::{Context, Purpose, Standing};
use crate::scheme::expander::environment::{InScope, Meaning, Unseen};
use crate::scheme::expander::hygiene::{Binding, Name, Symbol};
use crate::scheme::expander::references::{self, Reference, obstruct};
use crate::scheme::expander::{Expander, Rewritten};
use crate::scheme::passes::Obstacle;
use crate::syntax::{Node, Origin};

/// A form as it is written, with its symbols resolved as far as that means anything. The macros that it names stay.
pub fn verbatim(ex: &mut Expander, cx: Context, form: &mut Node) {
    ex.unexpanded.count += 1;
    let resolved = rewrite(form, &mut |part| match part.items() {
        [] => {
            Reference::of(&mut ex.env, part, cx.scope).map(|reference| loose(ex, cx, part, reference, true))
        }
        _ if ex.session.budget.spend(1).is_err() => Some(part.clone()),
        _ => quotation(ex, cx, part),
    });
    resolved.into_iter().for_each(|resolved| *form = resolved);
}

/// A list of `quote` and a datum, resolved. A macro's name in it may yet be taken for code.
pub(super) fn quotation(ex: &mut Expander, cx: Context, list: &Node) -> Option<Node> {
    let [keyword, datum] = list.items() else { return None };
    let reference = Reference::of(&mut ex.env, keyword, cx.scope)
        .filter(|own| ex.env.form_in(own.binding) == Some(Form::Quote))?;
    let mut datum = datum.clone();
    references::datum(ex, cx, &mut datum);
    Some(list.with_items([loose(ex, cx, keyword, reference, false), datum]))
}

/// A symbol whose role is not known. With `pins`, a variable keeps its name if the user chose that.
pub(super) fn loose(ex: &mut Expander, cx: Context, symbol: &Node, reference: Reference, pins: bool) -> Node {
    let is_global = matches!(reference.binding, Binding::Global(_));
    // What a transformer names is needed only if the transformer is.
    let is_inner = || ex.env.scopes.find(ex.env.ids.name(reference.ident), cx.home).is_none() && !is_global;
    if ex.env.macro_in(reference.binding).is_some() && (cx.purpose != Purpose::Transformer || is_inner()) {
        references::need(ex, reference.binding);
    }
    let (mut symbol, is_pinned) = (symbol.clone(), pins && (is_global || !reference.ident.is_alias()));
    references::mark(ex, cx, &mut symbol, reference, Flags::LOOSE | Flags::PINNED.when(is_pinned));
    symbol
}

/// Leaves a form of an unknown shape, and says so of the macro calls in it.
pub fn foreign(ex: &mut Expander, cx: Context, form: &mut Node) {
    let (mut calls, keyword) = (Vec::new(), form.items().first().unwrap_or(form));
    form.walk(&mut |part| {
        let operator = as_pairs(ex.env.dialect, part).and_then(|list| list.items.first());
        let Some(binding) = operator.and_then(|operator| ex.env.binding_of(operator, cx.scope)) else {
            return true;
        };
        // A keyword, such as `else`, starts no call.
        let id = ex
            .env
            .macro_in(binding)
            .filter(|id| !crate::scheme::expander::environment::is_keyword(&ex.env.definition(*id)));
        calls.extend(id.map(|id| (id, part)));
        id.is_none() && ex.env.form_in(binding) != Some(Form::Quote) && ex.session.budget.spend(1).is_ok()
    });
    let mut cause = Diagnostic::warning(format!("it is inside `{keyword:?}`, which is not understood"));
    if let Some(Binding::Global(global)) = ex.env.binding_of(keyword, cx.scope).filter(|_| !calls.is_empty())
    {
        cause = with_help(ex, global, cause);
    }
    for (index, (id, call)) in calls.into_iter().enumerate().filter(|_| !cx.is_trial()) {
        let of = ex.env.macro_of(id);
        match is_generated(call) {
            true => obstruct(ex, cx, call.origin, Obstacle::inside(&of.name, &cause)),
            false if index == 0 => warn(ex, cx, &of.name, call.span, cause.clone()),
            false => {}
        }
        ex.events.mention(&ex.session, of, call.span, Mention::LeftCall);
    }
    check_binders(ex, cx, form, u32::MAX);
    verbatim(ex, cx, form);
}

fn with_help(ex: &mut Expander, operator: GlobalId, cause: Diagnostic) -> Diagnostic {
    match (ex.env.meaning(operator), ex.env.may_be_syntax(operator)) {
        (Meaning::Supplied { export, .. }, _) if !ex.env.target.is_core(export.origin) => {
            cause.help(format_args!("name the folder that holds ({}) with `-I`", export.origin))
        }
        (_, Some(Unseen::Library(key))) => cause
            .help(format_args!("it may be a macro of ({key}); name the folder that holds that with `-I`")),
        _ => cause,
    }
}

/// Two identifiers of one spelling that both look like globals are printed alike. They would be two
/// variables if the unknown syntax binds either, so then the expansion is given up. A binder is
/// taken to stand at most `reach` lists deep.
fn check_binders(ex: &mut Expander, cx: Context, form: &Node, reach: u32) {
    #[derive(Default)]
    struct Namesakes {
        names: Vec<(Name, Origin)>,
        may_be_bound: bool,
        is_operand: bool,
    }
    if !is_generated(form) {
        return;
    }
    let mut symbols: FxHashMap<Symbol, Namesakes> = FxHashMap::default();
    let mut pending: Vec<_> = form.items().iter().skip(1).map(|operand| (operand, 1_u32, false)).collect();
    while let Some((part, depth, is_first)) = pending.pop().filter(|_| ex.session.budget.spend(1).is_ok()) {
        let Some(Reference { ident, binding }) = Reference::of(&mut ex.env, part, cx.scope) else {
            let kind = InScope(&mut ex.env, cx.scope).form_of(part);
            // What stands inside a form of a known shape is taken to be an expression.
            let inner = if kind.is_some() && reach < u32::MAX { u32::MAX } else { depth.saturating_add(1) };
            let items = part.items().iter().enumerate().filter(|_| kind != Some(Form::Quote));
            pending.extend(items.map(|(index, item)| (item, inner, index == 0)));
            continue;
        };
        let Binding::Global(global) = binding else { continue };
        if ex.env.form_in(binding).is_some() || ex.env.macro_in(binding).is_some() {
            continue;
        }
        let (namesakes, name) =
            (symbols.entry(ex.env.ids.symbol(ident)).or_default(), ex.env.ids.name(ident));
        if namesakes.names.len() < 16 && namesakes.names.iter().all(|(other, _)| *other != name) {
            namesakes.names.push((name, part.origin));
        }
        namesakes.may_be_bound |= depth <= reach && !(is_first && ex.env.is_built_in(global));
        namesakes.is_operand |= !is_first || ex.env.meaning(global) == Meaning::Unbound;
    }
    let clashes = symbols.values().filter(|own| own.names.len() > 1 && own.may_be_bound && own.is_operand);
    clashes
        .flat_map(|own| &own.names)
        .for_each(|(_, origin)| obstruct(ex, cx, *origin, Obstacle::UnknownBinder.cause()));
}

/// Whether a form whose operator is not known looks like a procedure call, and not like syntax.
pub fn is_plain_call(ex: &mut Expander, cx: Context, form: &Node) -> bool {
    let is_binding_name = |name: &[u8]| {
        ["def", "let", "with-", "match", "lambda"].iter().any(|start| name.starts_with(start.as_bytes()))
    };
    let dialect = ex.env.dialect;
    let mut is_expression = |operand: &Node| match as_pairs(dialect, operand)
        .map(|_| proper(dialect, operand))
    {
        None => !operand.is_symbol("...") && !operand.is_symbol("_") && !operand.is_symbol("=>"),
        Some(Some([first, ..])) => {
            first.as_symbol().is_some() && InScope(&mut ex.env, cx.scope).form(first) != Some(Form::Auxiliary)
        }
        Some(_) => false,
    };
    !form.head().is_some_and(|name| is_binding_name(name))
        && proper(dialect, form).is_some_and(|items| items[1..].iter().all(&mut is_expression))
}

/// Expands a call whose operator may be a macro that was not read, by `work`, and warns if that changed anything.
pub fn guessed_call(
    ex: &mut Expander,
    cx: Context,
    operator: GlobalId,
    form: &mut Node,
    work: impl FnOnce(&mut Expander, Context, &mut Node) -> Rewritten,
) -> Rewritten {
    check_binders(ex, cx, form, 2);
    let calls = ex.session.trail().calls().len();
    let standing = if cx.standing == Standing::Certain { Standing::Guessed } else { cx.standing };
    work(ex, Context { standing, ..cx }, form)?;
    let first = ex.session.trail().calls().get(calls).map(|call| (call.of.name.clone(), call.site));
    if let Some((name, site)) =
        first.filter(|_| cx.standing == Standing::Certain && ex.unexpanded.guessed.insert(operator))
    {
        let message = format!(
            "expanding `{name}` here is a guess, as `{}` may be a macro that was not read",
            ex.env.text(operator)
        );
        let warning = with_help(ex, operator, Diagnostic::warning(message).at(site, ""));
        ex.report(cx, warning);
    }
    Ok(())
}
