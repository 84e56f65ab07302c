//! Puts the forms of a block together, with the macro definitions that stay.

use super::block::{Block, Group, Item, MacroItem, Position, flush};
use super::bodies::with_spliced;
use crate::code::tree::{header_name, is_generated, rewrite, take_place};
use crate::code::{Flags, Form};
use crate::engine::{Load, Stop};
use crate::scheme::expander::context::Context;
use crate::scheme::expander::events::RecordingId;
use crate::scheme::expander::hygiene::Binding;
use crate::scheme::expander::references::{self, Reference};
use crate::scheme::expander::{Expander, macros};
use crate::scheme::passes;
use crate::syntax::Node;

struct Open {
    group: Group,
    shell: Node,
    at: Position,
    /// The forms before it.
    before: Vec<Node>,
    /// The bindings of a `let-syntax` that stay, and how many slots of them are still to come.
    bindings: Vec<Node>,
    due: usize,
    /// The forms of an included file.
    included: Vec<(RecordingId, Vec<Node>)>,
}

/// Expands the forms of a block that has been scanned.
pub fn finish(ex: &mut Expander, mut block: Block) -> Result<Vec<Node>, Stop> {
    flush(ex, &mut block)?;
    let mut printed = print_macros(ex, &mut block)?;
    let (mut forms, mut groups): (Vec<Node>, Vec<Open>) = (Vec::with_capacity(block.len()), Vec::new());
    for (index, (item, at)) in block.slots.into_iter().enumerate() {
        match item {
            Item::Done(form) if at.is_top() => forms.push(form),
            Item::Done(form) => forms = with_spliced(ex, forms, form),
            Item::Macro(item) => {
                let form = printed.remove(&index);
                if form.is_none() {
                    ex.output.discard(&ex.env.definition(item.id).form);
                }
                match groups.last_mut().filter(|open| open.due > 0) {
                    Some(open) => (open.due, _) = (open.due - 1, open.bindings.extend(form)),
                    None => forms.extend(form),
                }
            }
            Item::Open(group, shell) => {
                let due = if let Group::LetSyntax(count) = group { count } else { 0 };
                groups.push(Open {
                    group,
                    shell,
                    at,
                    before: std::mem::take(&mut forms),
                    bindings: Vec::new(),
                    due,
                    included: Vec::new(),
                });
            }
            _ => {
                let Some(mut open) = groups.pop() else { continue };
                let inside = std::mem::replace(&mut forms, std::mem::take(&mut open.before));
                match (&open.group, groups.last_mut()) {
                    (Group::Included(recording), Some(file)) => file.included.push((*recording, inside)),
                    _ => forms.extend(close(ex, open, inside)?),
                }
            }
        }
    }
    Ok(forms)
}

/// The forms of the macros that stay, by their slots. Printing one may show that another is needed.
fn print_macros(ex: &mut Expander, block: &mut Block) -> Result<rustc_hash::FxHashMap<usize, Node>, Stop> {
    let mut printed = rustc_hash::FxHashMap::default();
    let is_macro = |(_, (item, at)): &(usize, &mut (Item, Position))| {
        matches!(item, Item::Macro(_)) && !at.cx.is_trial()
    };
    let mut pending: Vec<_> = block.slots.iter_mut().enumerate().filter(is_macro).collect();
    loop {
        let (count, mut left) = (pending.len(), Vec::new());
        for (index, slot) in pending.into_iter().rev() {
            let (Item::Macro(item), at) = (&mut slot.0, slot.1) else { continue };
            if ex.is_running(at.cx) {
                printed.extend(macros::transformer_as_variable(ex, item.id).map(|form| (index, form)));
            } else if item.unless.is_none_or(|binding| references::is_needed(ex, binding)) {
                let outer = ex.events.switch(&ex.session, at.recording);
                let form = print_macro(ex, at.cx, item);
                ex.events.switch(&ex.session, outer);
                printed.insert(index, form?);
            } else {
                left.push((index, slot));
            }
        }
        if left.len() == count {
            return Ok(printed);
        }
        pending = left;
    }
}

fn print_macro(ex: &mut Expander, cx: Context, item: &mut MacroItem) -> Result<Node, Stop> {
    let (definition, mut form) =
        (ex.env.definition(item.id), macros::printed(ex, cx, item.id, item.resolved.take())?);
    let (written, at) =
        (definition.form.items(), usize::from(!matches!(definition.kind, Form::LetSyntax(_))));
    form.edit_items(|items| {
        if at == 1 {
            items[0] = written[0].clone();
            ex.env.remark_keyword(&mut items[0], cx.scope, definition.kind);
            ex.output.needs_link |= Flags::of(&items[0]).has(Flags::MARKED);
        }
        let Some(reference) = item.name else {
            return items[1..3].iter_mut().for_each(|name| references::name(ex, cx, name));
        };
        let mut name = header_name(&written[at]).cloned();
        name.iter_mut().for_each(|name| references::defined_as(ex, name, reference));
        let named = rewrite(&items[at], &mut |part| part.as_symbol().and_then(|_| name.take()));
        named.into_iter().for_each(|named| items[at] = named);
    });
    ex.output.macros.insert((form.span, form.origin), definition.of.clone());
    Ok(form)
}

fn close(ex: &mut Expander, open: Open, mut inside: Vec<Node>) -> Result<Vec<Node>, Stop> {
    let Open { group, shell, at, bindings, included, .. } = open;
    let (items, cx) = (shell.items(), at.cx);
    let count = match group {
        Group::Begin if is_generated(&shell) || (inside.is_empty() && items.len() > 1) => 0,
        Group::LetSyntax(_) if bindings.is_empty() || inside.is_empty() => 0,
        Group::Wrapper(count) if inside.is_empty() && items.len() > count => return Ok(inside),
        Group::Meta(own) if inside.is_empty() || is_spare(ex, cx, &shell, &own) => {
            inside.iter().for_each(|form| ex.output.discard(form));
            return Ok(Vec::new());
        }
        Group::File(load) => return replay(ex, at, load, included),
        Group::Begin | Group::Clause | Group::Meta(_) | Group::Included(_) => 1,
        Group::LetSyntax(_) => 2,
        Group::Wrapper(count) | Group::Module(count, _) => count,
    };
    if count == 0 {
        take_place(&shell, &mut inside);
        return Ok(inside);
    }
    let mut header = items[..count].to_vec();
    match Reference::of(&mut ex.env, &items[0], cx.scope).filter(|_| !matches!(group, Group::Clause)) {
        Some(keyword) if at.level != super::Level::Declarations => {
            references::mark(ex, cx, &mut header[0], keyword, Flags::NONE)
        }
        Some(_) => ex.env.remark_declaration(&mut header[0], cx.scope),
        None => references::datum(ex, cx, &mut header[0]),
    }
    match group {
        Group::LetSyntax(_) => header[1] = items[1].with_items(bindings),
        Group::Module(_, scope) => {
            header[1..count - 1].iter_mut().for_each(|name| references::defined(ex, cx, name));
            header[count - 1] = exports(ex, Context { scope, ..cx }, &items[count - 1], at.is_top())
                .unwrap_or_else(|| items[count - 1].clone());
        }
        _ => header[1..].iter_mut().for_each(|item| references::datum(ex, cx, item)),
    }
    Ok(vec![shell.with_items([header, inside].concat())])
}

/// Whether local definitions for transformers have outlived all those.
fn is_spare(ex: &Expander, cx: Context, form: &Node, own: &[Binding]) -> bool {
    let is_idle = ex.is_running(cx) || ex.session.settings.strip || is_generated(form);
    !own.is_empty()
        && is_idle
        && ex.unexpanded.count == 0
        && !own.iter().any(|binding| references::is_needed(ex, *binding))
        || (!own.is_empty() && ex.is_running(cx))
}

/// The export list of a module, without the local macros that are gone.
fn exports(ex: &mut Expander, cx: Context, entry: &Node, is_top: bool) -> Option<Node> {
    let Some(reference) = Reference::of(&mut ex.env, entry, cx.scope) else {
        let kept: Vec<Node> =
            entry.items().iter().filter_map(|inner| exported(ex, cx, inner, is_top)).collect();
        return Some(if entry.height() == 0 { entry.clone() } else { entry.with_items(kept) });
    };
    let id = ex
        .env
        .macro_in(reference.binding)
        .filter(|_| !is_top && !references::is_needed(ex, reference.binding));
    if id.is_some_and(|id| ex.session.settings.strip || is_generated(&ex.env.definition(id).form)) {
        return None;
    }
    let mut name = entry.clone();
    references::mark(ex, cx, &mut name, reference, Flags::LOOSE);
    Some(name)
}

/// An entry of an export list. `(macro name ...)` goes with its macro.
fn exported(ex: &mut Expander, cx: Context, entry: &Node, is_top: bool) -> Option<Node> {
    entry.items().first().map_or(Some(()), |first| exports(ex, cx, first, is_top).map(drop))?;
    exports(ex, cx, entry, is_top)
}

/// Takes the forms of an included file through the session, now that they are expanded.
fn replay(
    ex: &mut Expander,
    at: Position,
    load: Option<Load>,
    included: Vec<(RecordingId, Vec<Node>)>,
) -> Result<Vec<Node>, Stop> {
    let (session, mut included, mut lists) = (ex.session.clone(), included.into_iter(), Vec::new());
    let outer = ex.events.switch(&session, None);
    let mut take = |source: Node| {
        let Some((recording, forms)) = included.next() else { return Ok(vec![source]) };
        ex.events.replay(&session, recording);
        let shown = ex.output.shown(&mut ex.env, &forms);
        lists.push(passes::included_form(&source, session.postpone(), forms));
        Ok(shown)
    };
    let done = match (load, session.sources().get(at.cx.file)) {
        (Some(load), _) => session.load_for(load, &mut take),
        (None, input) => input.map_or(Ok(()), |input| session.load(&input, &mut take)),
    };
    ex.events.switch(&session, outer);
    (ex.output.needs_link, ex.output.needs_tidying) = (true, true);
    done.map(|()| lists)
}
