//! Declares what the definitions of a block define.

use super::block::{Block, Group, Item, Level, MacroItem, Position, flush, scan};
use super::{bodies, by_shape, finish};
use crate::code::tree::{header_name, is_generated, list_by, proper, symbols, word};
use crate::code::{self, Binders, Body, Form, Note, Role, fits};
use crate::diagnostic::Diagnostic;
use crate::engine::{Mention, Stop};
use crate::scheme::expander::context::{Context, Standing};
use crate::scheme::expander::environment::{InScope, Kind, Meaning, Printed, Stage, Transformer};
use crate::scheme::expander::hygiene::{Binding, Ident, MacroId};
use crate::scheme::expander::macros::{self, Defining};
use crate::scheme::expander::references::{self, Reference};
use crate::scheme::expander::{Expander, Rewritten, unexpanded};
use crate::syntax::{Dialect, Node};

/// Binds the variables of a definition where its block keeps them.
pub fn declare(ex: &mut Expander, at: Position, form: &Node) {
    let mut names = Vec::new();
    code::definitions(form, &mut InScope(&mut ex.env, at.cx.scope), &mut |name| names.push(name));
    names.into_iter().for_each(|name| declare_variable(ex, at, name, form));
}

fn declare_variable(ex: &mut Expander, at: Position, name: &Node, form: &Node) {
    let Some(ident) = ex.env.ids.of(name) else { return };
    if at.is_top() {
        define_global(ex, at, ident, Meaning::Variable, form);
    } else if at.stage == Stage::Expansion {
        ex.env.define_apart(ident, at.home);
    } else {
        references::declare(&mut ex.env, at.home, ident, Binding::Variable);
    }
}

fn define_global(ex: &mut Expander, at: Position, ident: Ident, meaning: Meaning, form: &Node) -> Binding {
    let module = ex.env.module_of(at.home);
    let global = ex.env.define(ident, module, meaning);
    let is_unprinted = at.cx.is_trial() || !(ex.runs_program() || ex.session.rewrites(at.cx.file));
    if is_unprinted && ex.env.global(global).name.0.is_alias() {
        ex.env.global_mut(global).printed = Printed::Never;
    }
    if form.head().is_some_and(|keyword| keyword.ends_with(b"-public")) {
        let text = ex.env.text(global).clone();
        ex.env.namespace_mut(module).exports.insert(text.clone(), text);
    }
    Binding::Global(global)
}

/// Whether a form whose shape is not known looks like a definition.
#[inline]
pub fn may_be_definer(form: &Node) -> bool {
    form.head().is_some_and(|keyword| keyword.starts_with(b"def"))
}

/// Takes such a form to define its first operand, which in a body hides other bindings of the name.
pub fn declare_guess(ex: &mut Expander, at: Position, form: &Node) {
    let name = form.items().get(1).and_then(header_name).filter(|_| may_be_definer(form) && !at.is_top());
    if let Some(ident) =
        name.and_then(|name| ex.env.ids.of(name)).filter(|_| ex.env.dialect == Dialect::Scheme)
    {
        let local = references::declare(&mut ex.env, at.home, ident, Binding::Variable);
        ex.references.add_unspelled(ex.env.ids.symbol(ident), Binding::Variable(local), at.home, form.origin);
    }
}

/// A top-level definition of Ol, where only a `lambda` that is written out sees the new variable.
pub fn ol_definition(ex: &mut Expander, at: Position, kind: Form, mut form: Node) -> Result<Node, Stop> {
    let is_lambda = |value: &Node| {
        value.head().is_some_and(|head| head == "lambda")
            && value.items().get(1).is_some_and(|formals| proper(Dialect::Ol, formals).is_some())
    };
    let (written, is_define) = (form.clone(), form.items()[0].is_symbol("define"));
    let target = match written.items() {
        [_, target, value @ ..] if kind != Form::DefineRecordType => Some(target)
            .filter(|_| !(is_define && (target.height() > 0 || matches!(value, [only] if is_lambda(only))))),
        _ => None,
    };
    let Some(target) = target else {
        declare(ex, at, &form);
        return ex.expand_definition(at.cx, kind, &mut form).map(|()| form);
    };
    let old = ex.env.binding_of(target, at.cx.scope);
    form.edit_items(|items| items[1] = blank_name(target));
    ex.expand_definition(at.cx, kind, &mut form)?;
    declare(ex, at, &written);
    form.edit_items(|items| {
        items[1] = target.clone();
        name_all(ex, at.cx, &mut items[1]);
        let sees_old = |value: &Node| {
            symbols(value).into_iter().any(|name| Note::of(name).global().map(Binding::Global) == old)
        };
        if let [_, _, value] = items
            && is_define
            && is_lambda(value)
            && sees_old(value)
        {
            super::wrap(ex, at.cx, value);
        }
    });
    Ok(form)
}

/// Stands for a name that is not to be resolved yet.
fn blank_name(name: &Node) -> Node {
    Node::literal(crate::syntax::LiteralKind::Other, "", name.span)
}

fn name_all(ex: &mut Expander, cx: Context, names: &mut Node) {
    references::defined(ex, cx, names);
    names.edit_each(|name| name_all(ex, cx, name));
}

/// Expands the definitions before a macro, if its transformer may use them.
pub fn flush_for(ex: &mut Expander, id: MacroId, block: &mut Block) -> Rewritten {
    let definition = ex.env.definition(id);
    let needs_variables = |code: &Node| {
        let mut globals = symbols(code)
            .into_iter()
            .filter_map(|symbol| Note::of(symbol).global())
            .map(|global| ex.env.global(global));
        globals.any(|global| {
            global.meaning == Meaning::Variable && ex.env.namespace(global.namespace).origin.is_none()
        })
    };
    let is_due = match &definition.transformer {
        Transformer::Code(code) | Transformer::Unhygienic(code, _) => {
            ex.env.target.shares_phases && needs_variables(code)
        }
        _ => false,
    };
    if is_due { flush(ex, block) } else { Ok(()) }
}

pub fn define_macro(
    ex: &mut Expander,
    at: Position,
    kind: Form,
    form: &Node,
    block: &mut Block,
) -> Result<Item, Stop> {
    let name = form
        .items()
        .get(1)
        .and_then(header_name)
        .filter(|_| form.items().len() > 2 + usize::from(kind == Form::Defmacro));
    let (Some(name), Some(ident)) = (name, name.and_then(|name| ex.env.ids.of(name))) else {
        let message = format!("`{:?}` needs a name and a transformer", form.items()[0]);
        return Err(ex.session.trace(Diagnostic::error(message).at(form.span, ""), form.origin).into());
    };
    let is_rules = |value: &Node| {
        kind == Form::DefineSyntaxRule || value.head().is_some_and(|head| head == "syntax-rules")
    };
    let is_plain = form
        .items()
        .last()
        .is_some_and(|value| is_rules(value) || value.head().is_some_and(|head| head == "lambda"));
    // Any other transformer is evaluated here, after the definitions before it.
    if at.is_top()
        && !is_plain
        && ex.env.target.shares_phases
        && block.has_pending()
        && ex.env.mentions_variables(form, at.cx.scope)
    {
        flush(ex, block)?;
    }
    let (id, resolved) = macros::new_macro(ex, at.cx, &Defining { kind, name, form, stage: at.stage })?;
    if at.is_top() {
        flush_for(ex, id, block)?;
    }
    macros::evaluate_at_once(ex, id)?;
    let binding = install(ex, at, ident, id, form);
    macros::announce(ex, at.cx, id);
    if ex.env.dialect == Dialect::Classic && at.is_top() && ex.is_running(at.cx) {
        ex.conclude(at, &list_by(name, [word("#%QUOTE", name), name.clone()]))?;
    }
    let unless = Some(binding).filter(|_| !at.is_top() && is_idle(ex, form));
    Ok(Item::Macro(Box::new(MacroItem { id, name: Some(Reference { ident, binding }), resolved, unless })))
}

/// A local macro that a macro made is of use to nobody, once its calls are expanded.
fn is_idle(ex: &Expander, form: &Node) -> bool {
    ex.session.settings.strip || is_generated(form)
}

fn install(ex: &mut Expander, at: Position, ident: Ident, id: MacroId, form: &Node) -> Binding {
    let name = ex.env.ids.name(ident);
    if !at.is_top() {
        let binding = Binding::Macro(ex.env.new_local(), id);
        ex.env.scopes.bind(name, at.home, binding);
        ex.macros.rebindings += usize::from(!ident.is_alias());
        ex.macros.local.extend((!ident.is_alias()).then_some((ident, binding)));
        return binding;
    }
    ex.env.retained += 1;
    if let Some(previous) = ex.env.namespace(ex.env.module_of(at.home)).table.get(&name).copied() {
        macros::notice_redefinition(ex, at.cx, previous, id);
    }
    define_global(ex, at, ident, Meaning::Macro(id), form)
}

pub fn property(ex: &mut Expander, at: Position, form: Node) -> Result<Item, Stop> {
    let Some((id, resolved, key)) = macros::define_property(ex, at.cx, &form, at.stage)? else {
        let mut form = form;
        unexpanded::foreign(ex, at.cx, &mut form);
        return Ok(Item::Done(form));
    };
    macros::evaluate_at_once(ex, id)?;
    // Only a call that stays could still look it up.
    let unless = Some(key).filter(|_| !at.is_top() && is_idle(ex, &form) && ex.unexpanded.count == 0);
    Ok(Item::Macro(Box::new(MacroItem { id, name: None, resolved, unless })))
}

/// `(define other macro)` gives a macro another name, since in classic Lisp macros are values.
pub fn copies_macro(ex: &mut Expander, at: Position, form: &Node, block: &mut Block) -> bool {
    let [_, name, value] = form.items() else { return false };
    let id = ex.env.binding_of(value, at.cx.scope).and_then(|binding| ex.env.macro_in(binding));
    let (Some(ident), Some(id)) = (ex.env.ids.of(name), id) else { return false };
    let mut copy = form.clone();
    copy.edit_items(|items| {
        [0, 2].into_iter().for_each(|index| references::name(ex, at.cx, &mut items[index]))
    });
    let binding = install(ex, at, ident, id, form);
    copy.edit_items(|items| references::defined_as(ex, &mut items[1], Reference { ident, binding }));
    ex.events.mention(&ex.session, ex.env.macro_of(id), value.span, Mention::Value);
    block.add(
        at,
        if ex.is_running(at.cx) {
            Item::Expression(Node::prefixed("quote", name.clone(), name.span))
        } else {
            Item::Done(copy)
        },
    );
    true
}

/// A definition where an expression is expected, as in a branch of `if`. Its calls must stay.
pub fn conditional_macro(ex: &mut Expander, cx: Context, kind: Form, form: &mut Node) -> Rewritten {
    if ex.is_running(cx) {
        *form = list_by(form, [word("#%eval", form), list_by(form, [word("#%quote", form), form.clone()])]);
        return Ok(());
    }
    if let Some(name) = header_name(&form.items()[1]).filter(|name| Note::of(name) == Note::Plain) {
        ex.define_unknown(cx, kind, name, form, "the macro is defined under a condition");
    }
    unexpanded::verbatim(ex, cx, form);
    Ok(())
}

/// The macros of the bindings of a `let-syntax` or `syntax-parameterize`.
fn bound_macros(
    ex: &mut Expander,
    cx: Context,
    kind: Form,
    form: &Node,
    stage: Stage,
) -> Result<Vec<(MacroId, Option<Node>)>, Stop> {
    let define = |form: &Node| {
        let made = macros::new_macro(ex, cx, &Defining { kind, name: &form.items()[0], form, stage })?;
        macros::evaluate_at_once(ex, made.0).map(|()| made)
    };
    form.items()[1].items().iter().map(define).collect()
}

fn has_bindings(ex: &mut Expander, cx: Context, kind: Form, form: &Node) -> bool {
    let is_binding = |binding: &Node| matches!(binding.items(), [name, _] if name.as_symbol().is_some());
    fits(Role::Form(kind), form, &mut InScope(&mut ex.env, cx.scope))
        && form.items()[1].items().iter().all(is_binding)
}

/// As in Guile and Chez Scheme, what it defines goes into the block around it.
pub fn scan_let_syntax(
    ex: &mut Expander,
    (at, inside): (Position, Position),
    binders: Binders,
    mut form: Node,
    block: &mut Block,
) -> Rewritten {
    let kind = Form::LetSyntax(binders);
    if !has_bindings(ex, at.cx, kind, &form) {
        unexpanded::foreign(ex, at.cx, &mut form);
        block.add(at, Item::Done(form));
        return Ok(());
    }
    let outer = ex.env.scopes.namespace(at.cx.scope);
    let splice = at.is_top().then(|| ex.env.add_namespace(Kind::Splice, None, form.span, Some(outer)));
    let inner = inside.within(
        splice.map(|own| ex.env.namespace(own).scope).unwrap_or_else(|| ex.env.scopes.within(at.cx.scope)),
    );
    let made = bound_macros(
        ex,
        if binders == Binders::Recursive { inner.cx } else { at.cx },
        kind,
        &form,
        at.stage,
    )?;
    let (header, forms) = form.items().split_at(2);
    let shell = form.with_items([header, forms.first().map(Node::blank).as_slice()].concat());
    splice.into_iter().for_each(|splice| _ = ex.output.namespaces.insert((form.span, form.origin), splice));
    block.add(at, Item::Open(Group::LetSyntax(made.len()), shell));
    let ids: Vec<MacroId> = made.iter().map(|(id, _)| *id).collect();
    for ((id, resolved), binding) in made.into_iter().zip(header[1].items()) {
        let Some(ident) = ex.env.ids.of(&binding.items()[0]) else { continue };
        let own = match splice {
            Some(splice) => Binding::Global(ex.env.define(ident, splice, Meaning::Macro(id))),
            None => install(ex, Position { home: inner.cx.scope, ..inner }, ident, id, binding),
        };
        ex.macros.local.extend((splice.is_some() && !ident.is_alias()).then_some((ident, own)));
        let unless = Some(own).filter(|_| is_idle(ex, binding));
        block.add(
            inner,
            Item::Macro(Box::new(MacroItem {
                id,
                name: Some(Reference { ident, binding: own }),
                resolved,
                unless,
            })),
        );
    }
    ids.into_iter().for_each(|id| macros::announce(ex, at.cx, id));
    crate::syntax::deeper(|| {
        form.edit_items(|items| {
            items[2..].iter_mut().try_for_each(|form| scan(ex, inner, form.take(), block))
        })
    })?;
    block.add(at, Item::Close);
    Ok(())
}

/// `syntax-parameterize`. It stays only where something inside it may still use what it binds.
pub fn parameterize(ex: &mut Expander, cx: Context, keyword: Reference, form: &mut Node) -> Rewritten {
    let kind = Form::SyntaxParameterize;
    if !has_bindings(ex, cx, kind, form) {
        return by_shape(ex, cx, Form::Foreign, Some(keyword), form);
    }
    let (made, outer, count) =
        (bound_macros(ex, cx, kind, form, Stage::Program)?, ex.env.overrides.len(), ex.unexpanded.count);
    let mut are_own = true;
    for ((id, _), binding) in made.iter().zip(form.items()[1].items()) {
        let Some(binding) = ex.env.binding_of(&binding.items()[0], cx.scope) else { continue };
        are_own &= ex.env.form_in(binding).is_none()
            && !matches!(
                ex.env.identity(binding),
                crate::scheme::expander::environment::Identity::External(_)
            );
        let binding = ex.env.unimported_binding(binding);
        ex.env.overrides.push((binding, *id));
    }
    ex.macros.rebindings += 1;
    let mut forms = form.items()[2..].to_vec();
    let expanded = bodies::body(ex, cx, &mut forms, Body::Full);
    ex.env.overrides.truncate(outer);
    let forms = expanded?.unwrap_or(forms);
    if ex.is_running(cx) || (are_own && count == ex.unexpanded.count && is_idle(ex, form)) {
        ex.output.discard(&form.items()[1]);
        *form = bodies::enclosed(ex, cx, form, forms);
        return Ok(());
    }
    let mut header = form.items()[..2].to_vec();
    references::mark(ex, cx, &mut header[0], keyword, code::Flags::NONE);
    let binding = |(id, resolved): (MacroId, Option<Node>)| {
        let mut binding = macros::printed(ex, cx, id, resolved)?;
        binding.edit_items(|items| references::name(ex, cx, &mut items[0]));
        Ok(binding)
    };
    header[1] = header[1].with_items(made.into_iter().map(binding).collect::<Result<Vec<_>, Stop>>()?);
    *form = form.with_items([header, forms].concat());
    Ok(())
}

/// Expands a clause of `cond-expand` for another implementation. What it defines is in force only inside it.
pub fn untaken_clause(ex: &mut Expander, at: Position, clause: &Node) -> Result<Node, Stop> {
    let (scope, count) = (ex.env.scopes.within(at.cx.scope), ex.env.scopes.binding_count());
    let cx = Context { scope, standing: Standing::Untaken, ..at.cx };
    let level = if at.level == Level::Declarations { at.level } else { Level::Body(Body::Sequence) };
    let (inner, mut block) =
        (Position { cx, home: scope, level, stage: Stage::Program, ..at }, Block::default());
    let expanded = clause.items()[1..]
        .iter()
        .try_for_each(|form| scan(ex, inner, form.clone(), &mut block))
        .and_then(|()| finish(ex, block));
    ex.env.scopes.unbind_to(count);
    let mut clause = clause.clone();
    match expanded {
        Ok(forms) => clause = clause.with_items([&clause.items()[..1], &forms].concat()),
        Err(Stop::Error(_)) => clause
            .edit_items(|items| items[1..].iter_mut().for_each(|form| unexpanded::verbatim(ex, at.cx, form))),
        Err(stop) => return Err(stop),
    }
    clause.edit_items(|items| references::datum(ex, at.cx, &mut items[0]));
    if ex.output.has_templates && at.is_top() {
        macros::open_templates(ex, at.cx, &mut clause);
    }
    Ok(clause)
}
