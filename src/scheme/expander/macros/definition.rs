//! Makes macros of the forms that define them.

use super::{compile, procedural};
use crate::code::tree::{header_name, list_by, proper, symbols, tail_from};
use crate::code::{Form, GlobalId, Note, Timing};
use crate::diagnostic::Diagnostic;
use crate::engine::{Event, Macro, MacroKind, Mention, Stop};
use crate::scheme::expander::context::{Context, Standing};
use crate::scheme::expander::environment::{Definition, Kind, Meaning, Property, Stage, Transformer};
use crate::scheme::expander::hygiene::{Binding, MacroId};
use crate::scheme::expander::transformer::rules::Specification;
use crate::scheme::expander::{Expander, Head, unexpanded};
use crate::syntax::{Dialect, Node, Origin};

/// A form that defines a macro, or a binding of `let-syntax`. Its transformer comes last.
#[derive(Clone, Copy)]
pub struct Defining<'a> {
    pub kind: Form,
    pub name: &'a Node,
    pub form: &'a Node,
    pub stage: Stage,
}

/// The macro, and its form with the transformer resolved if that is code.
pub fn new_macro(
    ex: &mut Expander,
    outer: Context,
    defining: &Defining<'_>,
) -> Result<(MacroId, Option<Node>), Stop> {
    let (cx, first_local) = (outer.for_transformer(), ex.env.next_local());
    let (Defining { kind, name, .. }, calls) = (*defining, ex.session.trail().calls().len());
    let mut form = defining.form.clone();
    let is_trusted = ex.runs_program() || ex.session.rewrites(cx.file);
    let (mut transformer, resolved) = match transformer_of(ex, cx, kind, &mut form) {
        Err(Stop::Error(cause)) if !is_trusted => (Transformer::Unknown(cause), None),
        made => made?,
    };
    if defining.stage == Stage::Uncertain {
        let cause = Diagnostic::warning("its definition depends on the implementation")
            .at(form.span, "it may be defined here");
        transformer = Transformer::Unknown(cause.help("name the implementation with `--target`"));
    }
    let (macro_kind, code) = match &transformer {
        Transformer::Rules(_) => (MacroKind::Rules, None),
        Transformer::Code(code) => (MacroKind::Hygienic, Some(code)),
        Transformer::Unhygienic(code, _) => (MacroKind::Procedural, Some(code)),
        Transformer::Unknown(_) => (MacroKind::Opaque, None),
    };
    let is_outer = |symbol: &&Node| matches!(Note::of(symbol), Note::Local(local) if local < first_local);
    let captured = code.and_then(|code| symbols(code).into_iter().find(is_outer).cloned());
    let of = Macro {
        name: name.as_symbol().cloned().unwrap_or_default(),
        kind: macro_kind,
        definition: form.span,
    };
    let written = ex.session.trail().calls()[calls..]
        .iter()
        .filter(|call| call.parent == Origin::SOURCE)
        .cloned()
        .collect::<Vec<_>>();
    ex.macros.fixed.extend(
        written
            .into_iter()
            .filter(|_| macro_kind == MacroKind::Procedural)
            .map(|call| (call.of, of.clone(), call.span)),
    );
    if let (Transformer::Code(code), None) = (&mut transformer, &captured) {
        hold(ex, outer, name, code);
    }
    let mut definition =
        Definition { of, form, kind, home: cx.scope, transformer, captured, is_unseen: cx.is_trial() };
    let rules = match &definition.transformer {
        Transformer::Rules(rules) => match compile(ex, &definition, rules) {
            Ok(rules) => Some(rules),
            Err(error) if is_trusted && ex.env.target.checks_rules => {
                return Err(ex.session.trace(error, definition.form.origin).into());
            }
            Err(cause) => {
                definition.transformer = Transformer::Unknown(cause);
                None
            }
        },
        _ => None,
    };
    let id = ex.env.add_macro(definition);
    rules.into_iter().for_each(|rules| ex.macros.keep_rules(id, rules));
    Ok((id, resolved))
}

/// A top-level transformer that is no `lambda` is evaluated where it is defined, and may keep a state.
/// So it counts as the definition of a variable, which the macro reads.
fn hold(ex: &mut Expander, cx: Context, name: &Node, code: &mut Node) {
    let is_top = ex.env.scopes.depth(cx.scope) == 0 && !ex.runs_program();
    let is_made =
        |maker: &Node| Note::of(maker).global().and_then(|global| ex.env.external_name(global)).is_some();
    let is_lambda = |code: &Node| {
        matches!(ex.env.output_form(code), Some(Form::Lambda | Form::SyntaxRules | Form::IdentifierSyntax))
    };
    let is_plain =
        is_lambda(code) || matches!(code.items(), [maker, only] if is_made(maker) && is_lambda(only));
    if let Some(ident) = ex.env.ids.of(name).filter(|_| is_top && !is_plain) {
        let holder = ex.env.holder(ident, cx.scope);
        ex.phase.history.record(code, Stage::Expansion, Some(holder));
        *code = name.with_id(Note::Global(holder).id());
    }
}

/// Expands the calls at the head of a transformer in `form`, which it may change.
fn transformer_of(
    ex: &mut Expander,
    cx: Context,
    kind: Form,
    form: &mut Node,
) -> Result<(Transformer, Option<Node>), Stop> {
    let (dialect, is_binding) = (ex.env.dialect, !kind.defines_macro());
    let has_header = kind == Form::Defmacro || (!is_binding && form.items()[1].height() > 0);
    let timing = match kind {
        Form::DefineSyntaxRule => return Ok((Transformer::Rules(form.clone()), None)),
        Form::DefineMacro(Timing::Lazy) if ex.env.scopes.depth(cx.scope) == 0 => {
            return Ok((Transformer::Unhygienic(form.clone(), Timing::Lazy), None));
        }
        Form::DefineMacro(Timing::Instant) => Some(Timing::Instant),
        Form::DefineMacro(_) | Form::Defmacro => Some(Timing::Plain),
        _ => None,
    };
    let (mut resolved, last) = (form.clone(), form.items().len() - 1);
    let code = if has_header {
        ex.expand_definition(cx, kind, &mut resolved)?;
        procedure(ex, kind, &resolved)
    } else {
        let mut value = form.items()[last].clone();
        let is_ol_rules = dialect == Dialect::Ol && value.head().is_some_and(|head| head == "syntax-rules");
        let head = if is_ol_rules { Head::Other } else { ex.expand_head(cx, &mut value)? };
        let is_rules = is_ol_rules || matches!(head, Head::Form(Form::SyntaxRules, _));
        if timing.is_none() && kind != Form::DefineProperty {
            let other = ex.env.binding_of(&value, cx.scope);
            if is_rules && !has_fenders(ex, &value) {
                form.edit_items(|items| items[last] = value.clone());
                return Ok((Transformer::Rules(value), None));
            } else if other
                .is_some_and(|other| ex.env.form_in(other).is_some() || ex.env.macro_in(other).is_some())
            {
                // Another name for a macro calls it.
                return Ok((Transformer::Rules(ex.env.forwarding_rules(&value)), None));
            }
        }
        ex.expand_parts(cx, head, &mut value)?;
        resolved.edit_items(|items| items[last] = value.clone());
        value
    };
    Ok((
        timing.map_or_else(
            || Transformer::Code(code.clone()),
            |timing| Transformer::Unhygienic(code.clone(), timing),
        ),
        Some(resolved),
    ))
}

/// Only Chez Scheme lets a rule have one.
fn has_fenders(ex: &Expander, rules: &Node) -> bool {
    let has_fender = |rule: &Node| proper(ex.env.dialect, rule).is_some_and(|parts| parts.len() == 3);
    ex.env.target.is(crate::engine::Implementation::Chez)
        && Specification::of(ex.env.dialect, rules).is_ok_and(|own| own.rules.iter().any(has_fender))
}

/// The `lambda` that a resolved definition with a header stands for.
pub(super) fn procedure(ex: &mut Expander, kind: Form, form: &Node) -> Node {
    let (formals, body) = match form.items() {
        [_, _, formals, body @ ..] if kind == Form::Defmacro => (formals.clone(), body),
        // Ol uses only the first form of the body.
        [_, header, first, ..] if ex.env.dialect == Dialect::Ol => {
            (tail_from(header, 1), std::slice::from_ref(first))
        }
        [_, header, body @ ..] => (tail_from(header, 1), body),
        _ => return form.clone(),
    };
    list_by(form, [&[ex.env.private_keyword("lambda", Form::Lambda, form), formals], body].concat())
}

/// Tells the observer of a macro, and of the others that it names.
pub fn announce(ex: &mut Expander, cx: Context, id: MacroId) {
    if cx.is_trial()
        || ex.macros.late.is_hoisting
        || !ex.session.is_observed() && ex.session.settings.selection.is_everything()
    {
        return;
    }
    let (definition, compiled) =
        (ex.env.definition(id), ex.macros.rules.get(id.0 as usize).cloned().flatten());
    let written = procedural::written_rule(&definition);
    let rules = compiled
        .as_ref()
        .map_or_else(|| written.iter().map(|rule| rule.shown()).collect(), |rules| rules.shown());
    ex.events.defined(&ex.session, &definition.of, &definition.form, &rules);
    if !ex.session.is_observed_in_detail() {
        return;
    }
    for symbol in symbols(&definition.form) {
        let binding = ex.env.binding_of(symbol, definition.home);
        if let (Some(Binding::Global(global)), Some(_), Dialect::Scheme) =
            (binding, &compiled, ex.env.dialect)
        {
            ex.macros.free_names.note(&ex.env, symbol.span, global);
        }
        let other = binding.and_then(|binding| ex.env.macro_in(binding));
        if let Some(other) = other.map(|other| ex.env.macro_of(other)).filter(|other| *other != definition.of)
        {
            ex.events.mention(&ex.session, other, symbol.span, Mention::InMacro);
        }
    }
}

/// Deals with what was expanded before a macro took the place of `previous`.
pub fn notice_redefinition(ex: &mut Expander, cx: Context, previous: GlobalId, id: MacroId) {
    let definition = ex.env.definition(id);
    match ex.env.global(previous).meaning {
        Meaning::Macro(old) if ex.session.is_observed() => {
            let old = ex.env.macro_of(old);
            let stale = ex.macros.fixed.iter().filter(|(used, ..)| *used == old && old != definition.of);
            for (by, (_, holder, at)) in std::iter::repeat(definition.of.clone()).zip(stale.cloned()) {
                ex.events.tell(&ex.session, move |session| {
                    session.notify(&Event::Stale { by: &by, holder: &holder, at })
                });
            }
        }
        Meaning::Unbound
            if !ex.env.global(previous).early_calls.is_empty()
                && !ex.env.is_built_in(previous)
                && cx.standing == Standing::Certain =>
        {
            // A library is one scope and classic Lisp binds late, so there such a call is sound,
            // though it was taken for a procedure's.
            let is_sound = match ex.env.dialect {
                Dialect::Scheme => !matches!(
                    ex.env.namespace(ex.env.global(previous).namespace).kind,
                    Kind::Program | Kind::Guile
                ),
                Dialect::Classic => crate::code::tree::is_generated(&definition.form),
                _ => false,
            };
            for at in std::mem::take(&mut ex.env.global_mut(previous).early_calls) {
                ex.events.mention(
                    &ex.session,
                    definition.of.clone(),
                    at,
                    if is_sound { Mention::LeftCall } else { Mention::EarlyCall },
                );
                let cause = Diagnostic::warning("it comes before the definition")
                    .at(definition.of.definition, "the macro is defined here");
                if is_sound && ex.env.dialect == Dialect::Classic {
                    // Otherwise a second expansion would find the definition, and expand the call.
                    let early = Diagnostic::warning(format!(
                        "it defines `{}`, which is called before it",
                        definition.of.name
                    ));
                    crate::scheme::expander::references::obstruct(
                        ex,
                        cx,
                        definition.form.origin,
                        early.at(at, "here"),
                    );
                }
                is_sound.then(|| unexpanded::warn(ex, cx, &definition.of.name, at, cause));
            }
        }
        _ => {}
    }
}

/// Chez Scheme's `(define-property name key value)`. Gives the key too, which decides whether it stays.
pub fn define_property(
    ex: &mut Expander,
    cx: Context,
    form: &Node,
    stage: Stage,
) -> Result<Option<(MacroId, Option<Node>, Binding)>, Stop> {
    let [_, name, key, _] = form.items() else { return Ok(None) };
    let (Some(holder), Some(binding)) = (ex.env.binding_of(name, cx.scope), ex.env.binding_of(key, cx.scope))
    else {
        return Ok(None);
    };
    let name = header_name(name).unwrap_or(name);
    let (value, resolved) = new_macro(ex, cx, &Defining { kind: Form::DefineProperty, name, form, stage })?;
    let [holder, key] = [holder, binding].map(|binding| ex.env.unimported_binding(binding));
    ex.env.retained += 1;
    ex.macros.rebindings += 1;
    ex.env.properties.push(Property { holder, key, scope: cx.scope, value });
    Ok(Some((value, resolved, key)))
}
