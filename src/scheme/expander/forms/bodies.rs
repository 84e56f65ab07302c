//! Expands the body of a form: in place if it holds only expressions, and otherwise as a block.

use super::assembly::finish;
use super::block::{Block, Item, Level, Position, scan, scan_expanded};
use crate::code::tree::{is_documentation, is_generated, list_at, list_by, proper, spliced, take_place};
use crate::code::{Body, Form, Note};
use crate::engine::Stop;
use crate::scheme::expander::context::Context;
use crate::scheme::expander::environment::Meaning;
use crate::scheme::expander::{Expander, Head, Rewritten, references};
use crate::syntax::{Dialect, Node, deeper};

/// Gives the forms that replace the body, unless it was expanded in place.
#[inline]
pub fn body(
    ex: &mut Expander,
    outer: Context,
    forms: &mut [Node],
    kind: Body,
) -> Result<Option<Vec<Node>>, Stop> {
    let was_documented = forms.first().is_some_and(is_documentation);
    let (cx, count) =
        (Context { scope: ex.env.scopes.within(outer.scope), ..outer }, ex.env.scopes.binding_count());
    let expanded = scoped_body(ex, cx, forms, kind);
    ex.env.scopes.unbind_to(count);
    let mut replaced = expanded?;
    let is_spare = |forms: &[Node]| kind == Body::Full && is_spare_let(ex, forms);
    if replaced.is_none() && (forms.iter().any(|form| is_spare_begin(ex, form)) || is_spare(forms)) {
        replaced = Some(
            forms.iter_mut().map(Node::take).fold(Vec::new(), |done, form| with_spliced(ex, done, form)),
        );
    }
    match &mut replaced {
        Some(all) if all.is_empty() && !forms.is_empty() => all.extend(
            references::keyword(ex, outer, "begin", &forms[0]).map(|keyword| list_at(&forms[0], [keyword])),
        ),
        Some(all) if is_spare(all) => *all = spliced(&all[0], 2),
        _ => {}
    }
    // A string that a call has become must not be taken for the procedure's documentation.
    if let [first, _, ..] = replaced.as_deref_mut().unwrap_or(forms)
        && kind == Body::Full
        && !was_documented
        && is_documentation(first)
        && ex.env.target.has_guile_names()
    {
        super::wrap(ex, outer, first);
    }
    Ok(replaced)
}

pub(super) fn with_spliced(ex: &Expander, mut done: Vec<Node>, form: Node) -> Vec<Node> {
    if is_spare_begin(ex, &form) {
        done.extend(spliced(&form, 1))
    } else {
        done.push(form)
    }
    done
}

#[inline]
fn scoped_body(
    ex: &mut Expander,
    cx: Context,
    forms: &mut [Node],
    kind: Body,
) -> Result<Option<Vec<Node>>, Stop> {
    for index in 0..forms.len() {
        let head = if cx.is_trial() { None } else { Some(ex.expand_head(cx, &mut forms[index])?) };
        let is_expression = match &head {
            Some(Head::Other) => true,
            Some(Head::Call(_)) => !super::definitions::may_be_definer(&forms[index]),
            Some(Head::Form(Form::Begin, _)) => ex.env.dialect != Dialect::Scheme,
            Some(Head::Form(kind, _)) => !kind.is_declaration() && *kind != Form::Foreign,
            Some(Head::Stays(_)) | None => false,
        };
        match (head, &mut *forms) {
            // Nothing can come between a lone form and its expansion to change what its head means.
            (Some(head), [only]) if is_expression => return ex.expand_parts(cx, head, only).map(|()| None),
            _ if is_expression => {}
            (head, _) => {
                return as_block(ex, Position::local(cx, kind, &ex.events), forms, index, head).map(Some);
            }
        }
    }
    forms.iter_mut().try_for_each(|form| ex.expand(cx, form)).map(|()| None)
}

/// Goes on with a body whose form at `index`, with this head, is the first that may define something.
#[inline(never)]
fn as_block(
    ex: &mut Expander,
    at: Position,
    forms: &mut [Node],
    index: usize,
    head: Option<Head>,
) -> Result<Vec<Node>, Stop> {
    let mut block = Block::default();
    forms[..index].iter_mut().for_each(|form| block.add(at, Item::Expression(form.take())));
    let rest = index + usize::from(head.is_some());
    head.map_or(Ok(()), |head| scan_expanded(ex, at, head, forms[index].take(), &mut block))?;
    forms[rest..].iter_mut().try_for_each(|form| scan(ex, at, form.take(), &mut block))?;
    finish(ex, block)
}

/// The expansion of a form as a sequence of its own.
pub fn sequence(ex: &mut Expander, cx: Context, form: &Node) -> Result<Vec<Node>, Stop> {
    let mut forms = [form.clone()];
    Ok(body(ex, cx, &mut forms, Body::Sequence)?.unwrap_or_else(|| forms.into()))
}

/// A form that belongs among definitions, where an expression is expected.
pub fn among_definitions(ex: &mut Expander, outer: Context, form: &mut Node) -> Rewritten {
    let (cx, count) =
        (Context { scope: ex.env.scopes.within(outer.scope), ..outer }, ex.env.scopes.binding_count());
    let at = Position { level: Level::Lone, ..Position::local(cx, Body::Sequence, &ex.events) };
    let forms = as_block(ex, at, &mut [form.clone()], 0, None);
    ex.env.scopes.unbind_to(count);
    let mut forms = forms?;
    *form = match &forms[..] {
        [only] if only.span == form.span && only.origin == form.origin => forms.remove(0),
        _ => enclosed(ex, outer, form, forms),
    };
    Ok(())
}

/// The forms of a body as one expression that stands where `place` does.
pub(super) fn enclosed(ex: &mut Expander, cx: Context, place: &Node, mut forms: Vec<Node>) -> Node {
    let is_plain = !forms.iter().any(|form| may_define(ex, form));
    if is_plain && forms.len() == 1 {
        take_place(place, &mut forms);
        return forms.remove(0);
    }
    let header = match references::keyword(ex, cx, if is_plain { "begin" } else { "let" }, place) {
        Some(keyword) if is_plain => vec![keyword],
        Some(keyword) => vec![keyword, list_by(place, [])],
        None => vec![ex.env.supplied_keyword("let", place), list_by(place, [])],
    };
    ex.output.needs_link |= header.len() == 2;
    list_at(place, [header, forms].concat())
}

/// Drops a template's `(let () ...)`, which is needed only around definitions.
pub(super) fn unwrap(ex: &mut Expander, cx: Context, form: &mut Node, first: usize) {
    let forms = &form.items()[first..];
    let is_plain = ex.env.output_form(form).is_some()
        && !forms.is_empty()
        && !forms.iter().any(|form| may_define(ex, form));
    if is_plain && (forms.len() == 1 || references::keyword(ex, cx, "begin", form).is_some()) {
        *form = enclosed(ex, cx, form, forms.to_vec());
    }
}

/// Drops a template's `begin` around one expression.
pub(super) fn unwrap_single(ex: &Expander, form: &mut Node) {
    if let [_, only] = form.items()
        && is_generated(form)
        && !may_define(ex, only)
    {
        *form = only.clone().in_place_of(form);
    }
}

/// Whether a form of the output could be a definition.
fn may_define(ex: &Expander, form: &Node) -> bool {
    let inner = || deeper(|| form.items().iter().any(|item| may_define(ex, item)));
    let Some(operator) = form.items().first() else { return false };
    match (ex.env.output_form(form), Note::of(operator)) {
        (Some(Form::Begin), _) => ex.env.dialect == Dialect::Scheme && inner(),
        // There a definition may stand anywhere, and goes into the nearest frame.
        (Some(Form::If | Form::Logic), _) if ex.env.dialect == Dialect::Classic => inner(),
        (Some(kind), _) => kind.is_declaration(),
        // It stays as written.
        _ if crate::code::Flags::of(operator).has(crate::code::Flags::LOOSE) => true,
        (None, Note::Global(global)) => {
            let has_unseen = ex.env.namespace(ex.env.global(global).namespace).unseen.is_some();
            matches!(ex.env.meaning(global), Meaning::Unbound | Meaning::Unread(_))
                && has_unseen
                && !ex.env.is_built_in(global)
        }
        _ => false,
    }
}

/// Whether a form is a template's `begin` that a sequence has no need of.
#[inline]
fn is_spare_begin(ex: &Expander, form: &Node) -> bool {
    is_generated(form)
        && ex.env.output_form(form) == Some(Form::Begin)
        && form.items().len() > 1
        && !form.items().iter().any(|item| may_define(ex, item))
}

/// Whether a body is nothing but a template's `(let () ...)`.
#[inline]
fn is_spare_let(ex: &Expander, forms: &[Node]) -> bool {
    let [only] = forms else { return false };
    is_generated(only)
        && matches!(ex.env.output_form(only), Some(Form::Let(_)))
        && matches!(only.items(), [_, bindings, _, ..] if proper(ex.env.dialect, bindings).is_some_and(<[Node]>::is_empty))
}
