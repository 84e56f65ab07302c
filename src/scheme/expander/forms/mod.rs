//! Procedure calls and the built-in forms, which stay as written with their parts expanded.

mod assembly;
mod binders;
mod block;
mod bodies;
mod definitions;
mod records;
mod templates;

pub use assembly::finish;
pub use binders::by_shape;
pub use block::{Block, Group, Item, Level, Position, flush, flush_from, scan, scan_group};
pub use bodies::sequence;
pub use definitions::{declare, declare_guess};

use super::context::{Context, Standing};
use super::hygiene::{Binding, Ident};
use super::references::{self, Reference};
use super::{Expander, Rewritten, macros, unexpanded};
use crate::code::tree::{is_generated, list_by, proper, string_of, with_gap};
use crate::code::{Binders, Form};
use crate::diagnostic::Diagnostic;
use crate::syntax::{Dialect, Node, Shape};

/// A procedure call, or a list that is a container.
#[inline]
pub fn application(
    ex: &mut Expander,
    cx: Context,
    operator: Option<Reference>,
    form: &mut Node,
) -> Rewritten {
    let is_ol = ex.env.dialect == Dialect::Ol;
    match (form.as_list().map(|list| list.shape), operator) {
        (_, Some(operator @ Reference { binding: Binding::Global(global), .. })) => {
            if cx.standing != Standing::Untaken
                && ex.env.may_be_syntax(global).is_some()
                && !ex.is_running(cx)
            {
                return unknown_call(ex, cx, operator, global, form);
            }
            call(ex, cx, Some(operator), form)
        }
        (_, Some(_)) => call(ex, cx, operator, form),
        (Some(Shape::Prefix), _) if is_ol && form.items()[0].is_symbol("quasiquote") => {
            by_shape(ex, cx, Form::Quasiquote, None, form)
        }
        (Some(Shape::Label), _)
            if form.items()[0].spelling().is_some_and(|mark| !mark.ends_with(b"=") && mark != "#&") =>
        {
            // A prefix that the program adds to the reader may stand for any form.
            unexpanded::foreign(ex, cx, form);
            Ok(())
        }
        (Some(shape @ (Shape::Prefix | Shape::Vector | Shape::Tagged | Shape::Label)), _)
            if is_ol || shape != Shape::Prefix =>
        {
            references::datum(ex, cx, form);
            Ok(())
        }
        _ => call(ex, cx, None, form),
    }
}

#[inline]
fn call(ex: &mut Expander, cx: Context, operator: Option<Reference>, form: &mut Node) -> Rewritten {
    form.edit_items(|items| {
        let first = usize::from(operator.is_some());
        operator.into_iter().for_each(|operator| references::operator(ex, cx, &mut items[0], operator));
        items[first..].iter_mut().try_for_each(|item| ex.expand(cx, item))
    })
}

#[cold]
fn unknown_call(
    ex: &mut Expander,
    cx: Context,
    operator: Reference,
    global: crate::code::GlobalId,
    form: &mut Node,
) -> Rewritten {
    if unexpanded::is_plain_call(ex, cx, form) {
        return unexpanded::guessed_call(ex, cx, global, form, |ex, cx, form| {
            call(ex, cx, Some(operator), form)
        });
    }
    unexpanded::foreign(ex, cx, form);
    Ok(())
}

/// A built-in form where an expression is expected.
pub fn built_in(
    ex: &mut Expander,
    cx: Context,
    kind: Form,
    keyword: Reference,
    form: &mut Node,
) -> Rewritten {
    if kind == Form::Assignment && proper(ex.env.dialect, form).is_some() && macros::assignment(ex, cx, form)?
    {
        return Ok(());
    }
    let Some([_, operands @ ..]) = proper(ex.env.dialect, form) else {
        return by_shape(ex, cx, Form::Foreign, Some(keyword), form);
    };
    let is_empty = |bindings: &Node| proper(Dialect::Scheme, bindings).is_some_and(<[Node]>::is_empty);
    match (kind, operands) {
        (Form::Let(Binders::Parallel | Binders::Sequential), [bindings, _, ..])
            if is_generated(form) && is_empty(bindings) =>
        {
            by_shape(ex, cx, kind, Some(keyword), form).map(|()| bodies::unwrap(ex, cx, form, 2))
        }
        (Form::Let(_), [bindings, ..]) if ex.env.dialect == Dialect::Ol => {
            let written = bindings.clone();
            by_shape(ex, cx, kind, Some(keyword), form).map(|()| keep_calls(ex, cx, &written, form))
        }
        (Form::Begin, _) => {
            by_shape(ex, cx, kind, Some(keyword), form).map(|()| bodies::unwrap_single(ex, form))
        }
        (Form::While, _) => while_loop(ex, cx, keyword, form),
        (Form::SyntaxParameterize, _) => definitions::parameterize(ex, cx, keyword, form),
        // Older programs have a procedure of this name.
        (Form::SyntaxError, [_, ..]) if is_generated(form) => Err(syntax_error(ex, form).into()),
        (_, [_, _, ..]) if kind.defines_macro() => definitions::conditional_macro(ex, cx, kind, form),
        (Form::DefineRecordType, _) => records::expand(ex, cx, form),
        _ if kind.is_declaration() && !kind.defines_variables() => bodies::among_definitions(ex, cx, form),
        _ => by_shape(ex, cx, kind, Some(keyword), form),
    }
}

fn syntax_error(ex: &Expander, form: &Node) -> Diagnostic {
    let words = form.items()[1..]
        .iter()
        .map(|item| string_of(item).unwrap_or_else(|| crate::print::excerpt(item, ex.env.dialect, 60)));
    let error =
        Diagnostic::error(words.collect::<Vec<_>>().join(" ")).at(form.span, "raised by this `syntax-error`");
    ex.session.trace(error, form.origin)
}

/// Its two variables are visible to whoever wrote the keyword, and cannot be renamed.
fn while_loop(ex: &mut Expander, outer: Context, keyword: Reference, form: &mut Node) -> Rewritten {
    let (scope, count) = (ex.env.scopes.within(outer.scope), ex.env.scopes.binding_count());
    for name in ["break", "continue"] {
        let symbol = ex.env.ids.intern(&name.into());
        let ident = ex.env.ids.beside(keyword.ident, Ident::Plain(symbol));
        let local = references::declare(&mut ex.env, scope, ident, Binding::Implicit);
        ex.references.add_unspelled(symbol, Binding::Implicit(local), scope, form.origin);
    }
    let done = by_shape(ex, Context { scope, ..outer }, Form::While, Some(keyword), form);
    ex.env.scopes.unbind_to(count);
    done
}

/// Ol takes several values from a call, but takes a variable apart. So a call must stay a list.
fn keep_calls(ex: &mut Expander, cx: Context, written: &Node, form: &mut Node) {
    let was_call = |binding: &Node| matches!(binding.items(), [_, _, .., value] if value.height() > 0);
    form.edit_items(|items| {
        items[1].edit_items(|bindings| {
            for (binding, _) in
                bindings.iter_mut().zip(written.items()).filter(|(_, written)| was_call(written))
            {
                binding.edit_items(|parts| {
                    parts
                        .last_mut()
                        .filter(|value| value.height() == 0)
                        .into_iter()
                        .for_each(|value| wrap(ex, cx, value))
                });
            }
        });
    });
}

/// Puts a form in a `begin`.
fn wrap(ex: &mut Expander, cx: Context, form: &mut Node) {
    if let Some(keyword) = references::keyword(ex, cx, "begin", form) {
        *form = with_gap(list_by(form, [keyword, with_gap(form.clone(), 0)]), form.gap);
    }
}
