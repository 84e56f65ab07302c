//! What one expanded top-level form defines, mentions and may change.

use super::History;
use crate::diagnostic::Diagnostic;
use crate::scheme::expander::Expander;
use crate::scheme::expander::definitions::defined_names;
use crate::scheme::expander::forms::Form;
use crate::scheme::expander::modules::{GlobalId, Meaning};
use crate::scheme::expander::scopes::Note;
use crate::scheme::expander::tree::{header_name, symbols};
use crate::syntax::Node;

/// What evaluating a form amounts to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Work {
    /// It defines procedures, and runs nothing.
    Procedures,
    /// It defines a number or another value that has no parts to change.
    Atom,
    Anything,
}

/// Changes that code makes, itself or through the procedures that it names.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Changes {
    /// It calls `set-car!` or the like.
    pub objects: bool,
    /// It assigns local variables, which a closure may keep.
    pub locals: bool,
}

pub struct Entry {
    pub form: Node,
    pub work: Work,
    pub defines: Vec<GlobalId>,
    pub mentions: Vec<GlobalId>,
    pub assigns: Vec<GlobalId>,
    /// The globals in the first argument of a procedure whose name ends in `!`.
    pub mutates: Vec<GlobalId>,
    pub changes: Changes,
    /// `None` until it is evaluated.
    pub outcome: Option<Result<(), Diagnostic>>,
}

impl Entry {
    /// Whether the form is there to give a global its value, rather than to use it.
    pub fn only_writes(&self, global: GlobalId) -> bool {
        self.defines.contains(&global)
            || self.mutates.contains(&global)
            || (self.assigns.contains(&global) && self.defines.is_empty())
    }
}

/// The entries that concern one global, in order.
#[derive(Default)]
pub struct Uses {
    pub definitions: Vec<usize>,
    pub mentions: Vec<usize>,
    pub assignments: Vec<usize>,
    pub changes: Changes,
}

fn global_in(node: &Node) -> Option<GlobalId> {
    if let Note::Global(global) = Note::of(node) { Some(global) } else { None }
}

fn globals_in(node: &Node) -> impl Iterator<Item = GlobalId> {
    symbols(node).into_iter().filter_map(global_in)
}

impl Expander {
    pub(super) fn entry(&self, form: &Node) -> Entry {
        let kind = self
            .output_form(form)
            .filter(|kind| matches!(kind, Form::Define | Form::DefineValues | Form::DefineRecordType));
        let defines: Vec<GlobalId> =
            kind.into_iter().flat_map(|kind| defined_names(kind, form)).filter_map(global_in).collect();
        let mut mentions: Vec<GlobalId> = globals_in(form)
            .filter(|global| !matches!(self.modules[*global].meaning, Meaning::Form(_)))
            .collect();
        mentions.sort_unstable();
        mentions.dedup();
        let (assigns, mutates, changes, outcome) = Default::default();
        let mut entry = Entry {
            form: form.clone(),
            work: self.work_of(kind, form),
            defines,
            mentions,
            assigns,
            mutates,
            changes,
            outcome,
        };
        form.walk(&mut |part| {
            if !std::ptr::eq(part, form) || kind.is_none() {
                self.note_changes(part, &mut entry);
            }
            true
        });
        entry
    }

    fn work_of(&self, kind: Option<Form>, form: &Node) -> Work {
        match (kind, form.items()) {
            (Some(Form::DefineRecordType), _) => Work::Procedures,
            (Some(Form::Define), [keyword, header, ..])
                if header.height() > 0 && !keyword.is_symbol("setq") =>
            {
                Work::Procedures
            }
            (Some(Form::Define), [_, _, value]) => match (self.output_form(value), value.items()) {
                (Some(Form::Lambda | Form::CaseLambda), _) => Work::Procedures,
                (Some(Form::Quote), [_, datum]) if datum.items().is_empty() => Work::Atom,
                _ if value.height() == 0 && value.as_symbol().is_none() => Work::Atom,
                _ => Work::Anything,
            },
            _ => Work::Anything,
        }
    }

    fn note_changes(&self, part: &Node, entry: &mut Entry) {
        let is_mutator = |node: &Node| node.as_symbol().is_some_and(|name| name.ends_with(b"!"));
        if let Some(global) = global_in(part) {
            entry.changes.objects |=
                is_mutator(part) && matches!(self.modules[global].meaning, Meaning::Free);
        }
        let [operator, target, ..] = part.items() else { return };
        match (self.output_form(part), global_in(operator).map(|global| &self.modules[global].meaning)) {
            (Some(Form::Assignment | Form::Define), _)
                if header_name(target).and_then(global_in).is_some()
                    && (target.height() == 0 || !is_mutator(operator)) =>
            {
                entry.assigns.extend(header_name(target).and_then(global_in));
            }
            (Some(Form::Assignment), _) if target.height() == 0 => entry.changes.locals = true,
            // A call that stays as written may do anything to the variables in it.
            (_, Some(Meaning::Macro(_))) => {
                entry.changes.objects = true;
                entry.assigns.extend(globals_in(part).filter(|global| self.history.holds_data(*global)));
            }
            _ if is_mutator(operator) => {
                entry.changes.objects |= self.output_form(part).is_some()
                    || global_in(operator).is_some_and(|global| self.history.is_record_procedure(global));
                entry.mutates.extend(globals_in(target));
            }
            _ => {}
        }
    }
}

impl History {
    fn last_definition(&self, global: GlobalId) -> Option<&Entry> {
        Some(&self.entries[*self.uses.get(&global)?.definitions.last()?])
    }

    pub(super) fn holds_data(&self, global: GlobalId) -> bool {
        self.last_definition(global).is_some_and(|entry| entry.work != Work::Procedures)
    }

    fn is_record_procedure(&self, global: GlobalId) -> bool {
        self.last_definition(global)
            .is_some_and(|entry| entry.work == Work::Procedures && entry.defines.len() > 1)
    }

    pub(super) fn add(&mut self, mut entry: Entry) {
        let index = self.entries.len();
        for global in &entry.mentions {
            let uses = self.uses.entry(*global).or_default();
            uses.mentions.push(index);
            entry.changes.objects |= uses.changes.objects;
            entry.changes.locals |= uses.changes.locals;
        }
        entry.defines.iter().for_each(|global| self.uses.entry(*global).or_default().definitions.push(index));
        entry.assigns.iter().for_each(|global| self.uses.entry(*global).or_default().assignments.push(index));
        self.entries.push(entry);
        self.spread_changes(index);
    }

    /// Passes an entry's changes on to the earlier ones that mention what it defines.
    fn spread_changes(&mut self, index: usize) {
        let (mut pending, changes) = (vec![index], self.entries[index].changes);
        let joined = |own: Changes| Changes {
            objects: own.objects || changes.objects,
            locals: own.locals || changes.locals,
        };
        while let Some(index) = pending.pop() {
            let entry = &mut self.entries[index];
            entry.changes = joined(entry.changes);
            for global in &entry.defines {
                let uses = self.uses.entry(*global).or_default();
                if uses.changes != joined(uses.changes) {
                    uses.changes = joined(uses.changes);
                    pending.extend(&uses.mentions);
                }
            }
        }
    }
}
