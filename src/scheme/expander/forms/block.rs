//! Sequences that may hold definitions: bodies, libraries and top-level forms.
//!
//! A block is first *scanned*, which expands each form only far enough to declare what it defines.
//! Then it is *flushed*, which expands the rest, and last its forms are put together.

use super::{definitions, records};
use crate::code::tree::{header_name, is_generated, proper};
use crate::code::{Body, Form};
use crate::engine::{Load, Stop};
use crate::scheme::expander::context::{Context, Purpose, Standing};
use crate::scheme::expander::environment::Stage;
use crate::scheme::expander::events::{Events, RecordingId};
use crate::scheme::expander::hygiene::{Binding, MacroId, Scope};
use crate::scheme::expander::references::Reference;
use crate::scheme::expander::unexpanded::{self, Stay, Trial};
use crate::scheme::expander::{Expander, Head, Rewritten, macros};
use crate::scheme::target::Order;
use crate::syntax::{Dialect, Node, deeper};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Top,
    /// Directly inside `define-library`.
    Declarations,
    Body(Body),
    /// The one form of a block that stands for an expression.
    Lone,
}

/// Where in its block a form stands.
#[derive(Clone, Copy)]
pub struct Position {
    pub cx: Context,
    /// The scope that its definitions go into.
    pub home: Scope,
    pub level: Level,
    pub stage: Stage,
    pub recording: Option<RecordingId>,
}

impl Position {
    pub fn top(cx: Context, level: Level, events: &Events) -> Position {
        Position { cx, home: cx.scope, level, stage: Stage::Program, recording: events.current() }
    }

    pub fn local(cx: Context, kind: Body, events: &Events) -> Position {
        Position::top(cx, Level::Body(kind), events)
    }

    pub fn is_top(self) -> bool {
        matches!(self.level, Level::Top | Level::Declarations) && self.cx.standing != Standing::Untaken
    }

    /// The same place, with other names in sight.
    pub fn within(self, scope: Scope) -> Position {
        let home = if self.is_top() { scope } else { self.cx.home };
        Position { cx: Context { scope, home, ..self.cx }, ..self }
    }
}

#[derive(Default)]
pub struct Block {
    pub(super) slots: Vec<(Item, Position)>,
    /// The slots before this one are expanded.
    flushed: usize,
}

pub enum Item {
    Expression(Node),
    Definition(Form, Node),
    Stays(Box<(Stay, Node, Option<Trial>)>),
    /// A clause of `cond-expand` for another implementation.
    Untaken(Node),
    Done(Node),
    /// It is printed last, when it is known which macros stay.
    Macro(Box<MacroItem>),
    /// The slots up to the matching `Close` are the forms inside this one, which keeps a blank for them.
    Open(Group, Node),
    Close,
}

pub struct MacroItem {
    pub id: MacroId,
    /// Its name, or for a property its key.
    pub name: Option<Reference>,
    /// Its form, if the transformer is resolved already.
    pub resolved: Option<Node>,
    /// It stays only if this is needed.
    pub unless: Option<Binding>,
}

pub enum Group {
    Begin,
    /// Its first so many slots are its bindings.
    LetSyntax(usize),
    /// A form whose first so many items stay as they are. It goes if all the rest does.
    Wrapper(usize),
    /// A clause of `cond-expand`, which stays even when it is empty.
    Clause,
    /// `meta`, with the variables that it defines in a body.
    Meta(Vec<Binding>),
    /// A `module`, whose export list is the last of its first so many items, and the scope of that.
    Module(usize, Scope),
    /// An included file, and one form of it.
    File(Option<Load>),
    Included(RecordingId),
}

impl Block {
    #[inline]
    pub fn add(&mut self, at: Position, item: Item) {
        self.slots.push((item, at));
    }

    /// Says more about the group that opens at a slot, once its forms are scanned.
    pub fn regroup(&mut self, slot: usize, new: Group) {
        if let Some((Item::Open(group, _), _)) = self.slots.get_mut(slot) {
            *group = new;
        }
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    pub fn has_pending(&self) -> bool {
        self.flushed < self.slots.len()
    }
}

/// Scans the forms inside `form`, from its item `first` on. They stand at `inner`.
pub fn scan_group(
    ex: &mut Expander,
    (at, inner): (Position, Position),
    group: Group,
    mut form: Node,
    first: usize,
    block: &mut Block,
) -> Rewritten {
    let (header, inside) = form.items().split_at(first);
    let shell = form.with_items([header, inside.first().map(Node::blank).as_slice()].concat());
    block.add(at, Item::Open(group, shell));
    deeper(|| {
        form.edit_items(|items| {
            items[first..].iter_mut().try_for_each(|form| scan(ex, inner, form.take(), block))
        })
    })?;
    block.add(at, Item::Close);
    Ok(())
}

pub fn scan(ex: &mut Expander, at: Position, mut form: Node, block: &mut Block) -> Rewritten {
    if at.level == Level::Declarations {
        return ex.scan_directive(at, Form::IncludeDeclarations, form, block);
    }
    if at.is_top() && !is_generated(&form) {
        before_top_level(ex, at, &form, block)?;
    }
    let place = (form.span, form.origin);
    let head = ex.expand_head(at.cx, &mut form)?;
    if at.cx.is_trial() && matches!(head, Head::Form(kind, _) if kind.is_declaration() || kind == Form::Begin)
    {
        ex.unexpanded.definers.insert(place);
    }
    scan_expanded(ex, at, head, form, block)?;
    if at.is_top() && ex.env.target.order == Order::InTurn { flush(ex, block) } else { Ok(()) }
}

fn before_top_level(ex: &mut Expander, at: Position, form: &Node, block: &mut Block) -> Rewritten {
    let Some(operator) = form.items().first() else { return Ok(()) };
    if let Some(id) = block
        .has_pending()
        .then(|| ex.env.binding_of(operator, at.cx.scope))
        .flatten()
        .and_then(|own| ex.env.macro_in(own))
    {
        definitions::flush_for(ex, id, block)?;
    }
    // Each form of a library has the steps of a top-level form.
    if block.len() > 0 && !ex.runs_program() && !at.cx.is_trial() && at.cx.purpose == Purpose::Program {
        ex.session.budget.renew();
    }
    set_owner(ex, form);
    Ok(())
}

/// The names generated for a form are called after its first operand.
fn set_owner(ex: &mut Expander, form: &Node) {
    let named = form.items().get(1).and_then(header_name).or(form.items().first());
    if let Some(name) = named.and_then(Node::as_symbol) {
        ex.env.set_owner(Some(name.clone()));
    }
}

/// Scans a form whose head is expanded.
pub(super) fn scan_expanded(
    ex: &mut Expander,
    at: Position,
    head: Head,
    form: Node,
    block: &mut Block,
) -> Rewritten {
    let item = match head {
        Head::Form(kind, _) if proper(ex.env.dialect, &form).is_some() => {
            return scan_form(ex, at, kind, form, block);
        }
        Head::Stays(stay) => {
            let trial = unexpanded::try_out(ex, at.cx, &stay, &form, |ex, cx| {
                let mut alone = Block::default();
                scan(ex, Position { cx, ..at }, form.clone(), &mut alone)
                    .and_then(|()| super::finish(ex, alone))
            });
            if trial.is_none() {
                macros::may_define_anything(ex, at.cx);
                definitions::declare_guess(ex, at, &form);
            }
            Item::Stays(Box::new((stay, form, trial)))
        }
        Head::Call(Reference { binding: Binding::Global(global), .. })
            if at.is_top() && !ex.env.meaning(global).is_own() =>
        {
            return ex.scan_directive(at, Form::Operands, form, block);
        }
        Head::Call(Reference { binding: Binding::Global(global), .. })
            if ex.env.may_be_syntax(global).is_some() =>
        {
            definitions::declare_guess(ex, at, &form);
            Item::Expression(form)
        }
        _ => Item::Expression(form),
    };
    block.add(at, item);
    Ok(())
}

fn scan_form(ex: &mut Expander, at: Position, kind: Form, mut form: Node, block: &mut Block) -> Rewritten {
    let dialect = ex.env.dialect;
    let inner = Position {
        level: if at.level == Level::Lone { Level::Body(Body::Sequence) } else { at.level },
        ..at
    };
    let item = match kind {
        Form::Define if dialect == Dialect::Classic && definitions::copies_macro(ex, at, &form, block) => {
            return Ok(());
        }
        _ if kind.defines_variables() => {
            if kind == Form::DefineRecordType {
                records::spell_out(ex, at.cx, &mut form);
            }
            if !(at.is_top() && dialect == Dialect::Ol) {
                definitions::declare(ex, at, &form);
            }
            Item::Definition(kind, form)
        }
        // Elsewhere `begin` is a scope of its own, though Ol takes one form out of it.
        Form::Begin
            if dialect == Dialect::Scheme
                || (dialect == Dialect::Ol && at.is_top() && form.items().len() == 2) =>
        {
            return scan_group(ex, (at, inner), Group::Begin, form, 1, block);
        }
        // Only some implementations let the definitions in it out.
        Form::LetSyntax(_) if ex.env.target.order == Order::InTurn && matches!(at.level, Level::Body(_)) => {
            Item::Expression(form)
        }
        Form::LetSyntax(binders) => {
            return definitions::scan_let_syntax(ex, (at, inner), binders, form, block);
        }
        Form::DefineProperty => definitions::property(ex, at, form)?,
        _ if kind.defines_macro() => definitions::define_macro(ex, at, kind, &form, block)?,
        _ if kind.is_declaration() => return ex.scan_directive(inner, kind, form, block),
        Form::Foreign => {
            definitions::declare_guess(ex, at, &form);
            Item::Expression(form)
        }
        _ => Item::Expression(form),
    };
    block.add(at, item);
    Ok(())
}

/// Expands the forms scanned so far. At the top level that also evaluates them, or files them for later.
pub fn flush(ex: &mut Expander, block: &mut Block) -> Rewritten {
    let first = std::mem::replace(&mut block.flushed, block.slots.len());
    flush_from(ex, block, first)
}

pub fn flush_from(ex: &mut Expander, block: &mut Block, first: usize) -> Rewritten {
    let (outer, is_lone) = (ex.events.current(), block.slots.len() == 1);
    let done = block.slots[first..].iter_mut().try_for_each(|(item, at)| {
        if !matches!(item, Item::Expression(_) | Item::Definition(..) | Item::Stays(_) | Item::Untaken(_)) {
            return Ok(());
        }
        ex.events.switch(&ex.session, at.recording);
        let is_own_form = at.is_top() && !is_lone && !at.cx.is_trial() && at.cx.purpose == Purpose::Program;
        if let (Item::Expression(form) | Item::Definition(_, form), true) = (&*item, is_own_form)
            && !is_generated(form)
        {
            set_owner(ex, form);
            (!ex.runs_program()).then(|| ex.session.budget.renew());
        }
        *item = Item::Done(expanded(ex, *at, std::mem::replace(item, Item::Close))?);
        Ok(())
    });
    ex.events.switch(&ex.session, outer);
    done
}

fn expanded(ex: &mut Expander, at: Position, item: Item) -> Result<Node, Stop> {
    // What is there only for transformers is one of theirs.
    let cx = if at.stage == Stage::Expansion && !at.is_top() { at.cx.for_transformer() } else { at.cx };
    let had_templates = std::mem::take(&mut ex.output.has_templates);
    let mut form = match item {
        Item::Definition(kind, form) if at.is_top() && ex.env.dialect == Dialect::Ol => {
            definitions::ol_definition(ex, at, kind, form)?
        }
        Item::Definition(kind, mut form) => ex.expand_definition(cx, kind, &mut form).map(|()| form)?,
        Item::Expression(mut form) => ex.expand(cx, &mut form).map(|()| form)?,
        Item::Stays(mut stays) => {
            macros::leave(ex, cx, &stays.0, stays.2.as_ref(), &mut stays.1).map(|()| stays.1)?
        }
        Item::Untaken(clause) => {
            ex.output.has_templates = had_templates;
            return definitions::untaken_clause(ex, at, &clause);
        }
        _ => Node::list([], crate::source::Span::NONE),
    };
    if at.is_top() || at.stage == Stage::Expansion {
        ex.conclude(at, &form)?;
        if std::mem::take(&mut ex.output.has_templates) && !ex.is_running(cx) && at.is_top() {
            macros::open_templates(ex, cx, &mut form);
        }
    }
    ex.output.has_templates |= had_templates || !at.is_top() && at.stage == Stage::Expansion;
    Ok(form)
}
