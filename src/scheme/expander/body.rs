//! Sequences that may hold definitions: bodies, libraries and top-level forms.
//!
//! A block is first *scanned*, which expands each form only far enough to declare what it defines.
//! Then its forms are expanded, and last they are put together with the macro definitions that stay.

use std::rc::Rc;

use super::forms::{Binders, Form};
use super::leftover::Left;
use super::macros::Definition;
use super::scopes::Scope;
use super::tree::{list_at, proper};
use super::trial::Trial;
use super::{Expanded, Expander, Head, is_generated};
use crate::engine::Stop;
use crate::syntax::{Dialect, Node, deeper, take_items};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    Top,
    /// Directly inside `define-library`.
    Declarations,
    Body,
    /// The consequents of a clause and the like, where not every Scheme allows definitions.
    Sequence,
    /// A clause of `cond-expand` for another implementation.
    Untaken,
}

pub struct Block {
    pub context: Context,
    /// The scope that its definitions go into.
    pub home: Scope,
    slots: Vec<(Slot, Scope)>,
    /// The slots before this one are expanded.
    expanded: usize,
}

pub enum Slot {
    Expression(Node),
    Definition(Form, Node),
    Left(Box<(Left, Node, Option<Trial>)>),
    Untaken(Node, Context),
    Done(Node),
    /// These two are printed last, when it is known which macros stay.
    Macro(Rc<Definition>),
    Export(Node),
    /// The slots up to the matching `Close` are the forms inside this one, which keeps a blank for them.
    Open(Group, Node),
    Close,
}

pub enum Group {
    Begin,
    LetSyntax(Vec<Rc<Definition>>),
    /// A form whose first so many items stay as they are. It goes if all the rest is stripped.
    Wrapper(usize),
    /// A clause of `cond-expand`, which stays even when it is empty.
    Clause,
}

impl Block {
    pub fn new(context: Context, home: Scope) -> Block {
        Block { context, home, slots: Vec::new(), expanded: 0 }
    }

    pub fn has_pending(&self) -> bool {
        self.expanded < self.slots.len()
    }

    pub fn is_top(&self) -> bool {
        matches!(self.context, Context::Top | Context::Declarations)
    }
}

impl Expander {
    pub(super) fn push_block(&mut self, forms: &[Node], mut block: Block) -> Result<(), Stop> {
        block.slots.reserve(forms.len());
        self.scan_all(forms, &mut block)?;
        self.finish_block(block)
    }

    /// Expands and pushes the forms of a block that has been scanned.
    pub(super) fn finish_block(&mut self, mut block: Block) -> Result<(), Stop> {
        self.flush(&mut block)?;
        self.assemble(block);
        Ok(())
    }

    /// A form that belongs among definitions, where an expression is expected.
    pub(super) fn among_definitions(&mut self, form: &Node) -> Expanded {
        let start = self.items.len();
        self.in_scope(|this| {
            this.push_block(std::slice::from_ref(form), Block::new(Context::Sequence, this.scope))
        })?;
        if let Some(sequence) = self.as_sequence(form, start) {
            return Ok(sequence);
        }
        let is_whole = matches!(&self.items[start..], [only] if only.span == form.span);
        if let Some(only) = self.items.pop_if(|_| is_whole) {
            return Ok(only);
        }
        let keyword = self.built_in_keyword("let", form).unwrap_or_else(|| self.operator(&form.items()[0]));
        self.items.splice(start..start, [keyword, Node::list([], form.span).made_by(form.origin)]);
        Ok(list_at(form, take_items(&mut self.items, start)))
    }

    #[inline]
    pub(super) fn add(&self, block: &mut Block, slot: Slot) {
        block.slots.push((slot, self.scope));
    }

    pub(super) fn scan_all(&mut self, forms: &[Node], block: &mut Block) -> Result<(), Stop> {
        forms.iter().try_for_each(|form| self.scan(form.clone(), block))
    }

    /// Scans the forms inside `form`, from its item `first` on.
    pub(super) fn scan_group(
        &mut self,
        group: Group,
        mut form: Node,
        first: usize,
        block: &mut Block,
    ) -> Result<(), Stop> {
        let (header, inside) = form.items().split_at(first);
        let shell = form.with_items([header, inside.first().map(Node::blank).as_slice()].concat());
        self.add(block, Slot::Open(group, shell));
        let scan =
            |items: &mut [Node]| items[first..].iter_mut().try_for_each(|form| self.scan(form.take(), block));
        deeper(|| form.edit_items(scan))?;
        self.add(block, Slot::Close);
        Ok(())
    }

    pub(super) fn scan(&mut self, mut form: Node, block: &mut Block) -> Result<(), Stop> {
        if block.context == Context::Declarations {
            return self.scan_declaration(&form, block);
        }
        if block.is_top() {
            self.before_top_level(&form, block)?;
        }
        let before = self.trial.as_ref().map(|trial| (trial.definitions, form.clone()));
        let head = self.expand_head(&mut form)?;
        self.scan_expanded(head, form, block)?;
        if let (Some(trial), Some((definitions, written))) = (&mut self.trial, before)
            && trial.definitions != definitions
        {
            trial.note_quoted(&written, None);
        }
        // Only Scheme lets a top-level form see what a later one defines.
        if block.is_top() && self.dialect != Dialect::Scheme { self.flush(block) } else { Ok(()) }
    }

    /// Scans a form whose head is expanded.
    pub(super) fn scan_expanded(&mut self, head: Head, form: Node, block: &mut Block) -> Result<(), Stop> {
        let slot = match head {
            Head::Form(kind, _) if proper(self.dialect, &form).is_some() => {
                return self.scan_form(kind, form, block);
            }
            Head::Left(left) => {
                let trial = self.try_out(&left, &form, Some(block));
                Slot::Left(Box::new((left, form, trial)))
            }
            _ => Slot::Expression(form),
        };
        self.add(block, slot);
        Ok(())
    }

    pub(super) fn scan_form(&mut self, kind: Form, form: Node, block: &mut Block) -> Result<(), Stop> {
        if let Some(trial) = self.trial.as_mut().filter(|_| kind.is_declaration()) {
            trial.definitions += 1;
        }
        let slot = match kind {
            Form::Define if self.dialect == Dialect::Classic && self.copies_macro(&form, block) => {
                return Ok(());
            }
            Form::Define | Form::DefineValues | Form::DefineRecordType => {
                if !(block.is_top() && self.dialect == Dialect::Ol) {
                    self.declare(kind, &form, block);
                }
                Slot::Definition(kind, form)
            }
            // Elsewhere `begin` is a scope of its own.
            Form::Begin if self.dialect == Dialect::Scheme => {
                return self.scan_group(Group::Begin, form, 1, block);
            }
            Form::EvalWhen if form.items().len() > 2 => {
                return self.scan_group(Group::Wrapper(2), form, 2, block);
            }
            Form::LetSyntax(binders) => return self.scan_let_syntax(binders, &form, block),
            _ if kind.defines_macro() => self.define_macro(kind, &form, block)?,
            _ if kind.is_declaration() => return self.scan_directive(kind, &form, block),
            _ => Slot::Expression(form),
        };
        self.add(block, slot);
        Ok(())
    }

    /// As in Guile and Chez Scheme, what it defines goes into the block around it.
    fn scan_let_syntax(&mut self, binders: Binders, form: &Node, block: &mut Block) -> Result<(), Stop> {
        let outer = self.scope;
        match self.bind_syntax(binders, form)? {
            Some(definitions) => self.scan_group(Group::LetSyntax(definitions), form.clone(), 2, block)?,
            None => {
                let form = self.foreign(form);
                self.add(block, Slot::Done(form));
            }
        }
        self.scope = outer;
        Ok(())
    }

    /// Expands the forms scanned so far. At the top level that also names and evaluates them.
    pub(super) fn flush(&mut self, block: &mut Block) -> Result<(), Stop> {
        let outer = self.scope;
        while let Some((slot, scope)) = block.slots.get_mut(block.expanded) {
            let (slot, index) = (std::mem::replace(slot, Slot::Close), block.expanded);
            self.scope = *scope;
            block.expanded += 1;
            let is_clause = matches!(slot, Slot::Untaken(..));
            let form = match slot {
                Slot::Expression(mut form) => self.expand(&mut form).map(|()| form)?,
                Slot::Definition(kind, form) if block.is_top() && self.dialect == Dialect::Ol => {
                    self.ol_definition(kind, form, block)?
                }
                Slot::Definition(kind, mut form) => self.definition(kind, &mut form).map(|()| form)?,
                Slot::Left(left) => self.left_call(&left.0, &left.1, left.2.as_ref())?,
                Slot::Untaken(clause, context) => self.untaken_clause(&clause, context)?,
                other => {
                    block.slots[index].0 = other;
                    continue;
                }
            };
            block.slots[index].0 = Slot::Done(match block.is_top() {
                true if is_clause => self.name_variables(form),
                true => self.conclude(form)?,
                false => form,
            });
        }
        self.scope = outer;
        Ok(())
    }

    /// Pushes the forms of a block that has been flushed.
    pub(super) fn assemble(&mut self, block: Block) {
        let (outer, context, is_top) = (self.scope, block.context, block.is_top());
        let mut groups = Vec::new();
        for (slot, scope) in block.slots {
            self.scope = scope;
            match slot {
                Slot::Done(form) if !is_top && self.is_spare_begin(&form) => self.push_spliced(&form, 1),
                Slot::Done(form) => self.items.push(form),
                Slot::Macro(definition) => self.push_macro_definition(&definition, context),
                Slot::Export(form) => {
                    let exports = self.print_exports(&form);
                    self.items.push(exports);
                }
                Slot::Open(group, form) => groups.push((group, form, scope, self.items.len())),
                _ => {
                    if let Some((group, form, scope, start)) = groups.pop() {
                        self.scope = scope;
                        self.close_group(group, &form, start, is_top);
                    }
                }
            }
        }
        self.scope = outer;
    }

    /// Whether a form is a template's `begin` that a sequence has no need of.
    #[inline]
    pub(super) fn is_spare_begin(&self, form: &Node) -> bool {
        is_generated(form)
            && self.output_form(form) == Some(Form::Begin)
            && form.items().len() > 1
            && !form.items().iter().any(|item| self.may_define(item))
    }

    /// Pushes the items of a form from `first` on, in its place.
    pub(super) fn push_spliced(&mut self, form: &Node, first: usize) {
        let start = self.items.len();
        self.items.extend_from_slice(&form.items()[first..]);
        self.take_place(form, start);
    }

    /// Gives the items from `start` on the line and the comments of the form that held them.
    fn take_place(&mut self, form: &Node, start: usize) {
        let forms = &mut self.items[start..];
        let least_gap = u8::from(forms.len() > 1);
        for (index, item) in forms.iter_mut().enumerate() {
            item.gap = if index == 0 { form.gap } else { item.gap }.max(least_gap);
        }
        if let (Some(comments), Some(last)) = (form.comments(), forms.len().checked_sub(1)) {
            forms[0].comments_mut().before.splice(0..0, comments.before.iter().cloned());
            forms[last].comments_mut().after.extend(comments.after.iter().cloned());
        }
    }

    fn close_group(&mut self, group: Group, form: &Node, start: usize, is_top: bool) {
        let (items, is_empty) = (form.items(), self.items.len() == start);
        let header = match group {
            Group::Begin if is_generated(form) || (is_empty && items.len() > 1) => {
                return self.take_place(form, start);
            }
            Group::Wrapper(count) if is_empty && items.len() > count => return,
            Group::Begin => vec![self.operator(&items[0])],
            Group::Wrapper(count) if is_top => items[..count].to_vec(),
            Group::Wrapper(count) => [&[self.operator(&items[0])], &items[1..count]].concat(),
            Group::Clause => items[..1].to_vec(),
            Group::LetSyntax(definitions) => match self.syntax_bindings(&items[1], &definitions) {
                Some(bindings) if !is_empty => vec![self.operator(&items[0]), bindings],
                _ => return self.take_place(form, start),
            },
        };
        self.items.splice(start..start, header);
        let form = self.finish_list(form, start);
        let named = if is_top
            && self.has_renames
            && form.items().len() > 1
            && self.output_form(&form).is_some_and(|kind| kind != Form::Begin)
        {
            self.name_variables(form)
        } else {
            form
        };
        self.items.push(named);
    }
}
