//! What one expanded top-level form defines, mentions and may change.

use smallvec::SmallVec;

use super::History;
use crate::diagnostic::Diagnostic;
use crate::scheme::expander::Expander;
use crate::scheme::expander::definitions::defined_names;
use crate::scheme::expander::forms::Form;
use crate::scheme::expander::modules::{GlobalId, Meaning};
use crate::scheme::expander::scopes::Note;
use crate::scheme::expander::tree::{header_name, symbols};
use crate::syntax::{Node, Text};

const PRINTERS: [&str; 5] = ["display", "format", "print", "write", "write-string"];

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
    /// It assigns local variables, which a closure may keep, or it makes a port.
    pub locals: bool,
    /// It makes a procedure or passes one on, which may then be stored anywhere.
    pub procedures: bool,
    /// It calls `eval`.
    pub evaluates: bool,
}

impl Changes {
    fn or(self, other: Changes) -> Changes {
        Changes {
            objects: self.objects || other.objects,
            locals: self.locals || other.locals,
            procedures: self.procedures || other.procedures,
            evaluates: self.evaluates || other.evaluates,
        }
    }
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
    /// It names an output procedure, so the program shows what it reads.
    prints: bool,
    /// `None` until it is evaluated.
    pub outcome: Option<Result<(), Box<Diagnostic>>>,
}

impl Entry {
    /// The procedure that a definition calls for its value.
    fn maker(&self) -> Option<&Text> {
        let [_, _, value] = self.form.items() else { return None };
        value.head().filter(|_| self.work == Work::Anything && !self.defines.is_empty())
    }

    /// Whether the form is there to give a global its value, rather than to use it.
    pub fn only_writes(&self, global: GlobalId) -> bool {
        let changes =
            self.mutates.contains(&global) || (self.assigns.contains(&global) && self.defines.is_empty());
        self.defines.contains(&global) || (changes && !self.prints)
    }
}

/// The entries that concern one global, in order.
#[derive(Default)]
pub struct Uses {
    pub definitions: SmallVec<[usize; 2]>,
    pub mentions: SmallVec<[usize; 2]>,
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
        let (assigns, mutates, changes, prints, outcome) = Default::default();
        let mut entry = Entry {
            form: form.clone(),
            work: self.work_of(kind, form),
            defines,
            mentions,
            assigns,
            mutates,
            changes,
            prints,
            outcome,
        };
        entry.changes.locals = entry.maker().is_some_and(|maker| maker.starts_with(b"open-"));
        form.walk(&mut |part| {
            if !std::ptr::eq(part, form) || kind.is_none() {
                self.note_changes(part, &mut entry);
            }
            true
        });
        entry
    }

    /// A form that reaches `eval` may use any global that is quoted in it or in a definition that it names.
    pub(super) fn note_quoted_names(&self, entry: &mut Entry) {
        let history = &self.history;
        let evaluates = |global| history.uses.get(global).is_some_and(|uses| uses.changes.evaluates);
        if entry.work == Work::Procedures
            || !(entry.changes.evaluates || entry.mentions.iter().any(evaluates))
        {
            return;
        }
        let named = entry.mentions.iter().filter_map(|global| history.last_definition(*global));
        let all = named.map(|definition| &definition.form).chain([&entry.form]).flat_map(symbols);
        let quoted: Vec<GlobalId> = all
            .filter(|symbol| matches!(Note::of(symbol), Note::Plain | Note::Alias(_)))
            .filter_map(|symbol| self.scopes.known(symbol.as_symbol()?))
            .filter_map(|symbol| self.modules[self.module()].table.get(&symbol).copied())
            .filter(|global| history.last_definition(*global).is_some())
            .collect();
        entry.assigns.extend(quoted.iter().filter(|global| history.holds_data(**global)));
        entry.mentions.extend(quoted);
        entry.mentions.sort_unstable();
        entry.mentions.dedup();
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

    fn passes_procedure(&self, list: &Node) -> bool {
        let is_procedure = |item: &Node| {
            let definition = global_in(item).and_then(|global| self.history.last_definition(global));
            definition.is_some_and(|entry| entry.work == Work::Procedures)
        };
        match self.output_form(list) {
            Some(Form::Lambda | Form::CaseLambda) => true,
            Some(Form::Define) if list.items()[1].height() > 0 => true,
            _ => list.items()[1..].iter().any(is_procedure),
        }
    }

    fn note_changes(&self, part: &Node, entry: &mut Entry) {
        let is_mutator = |node: &Node| node.as_symbol().is_some_and(|name| name.ends_with(b"!"));
        if global_in(part).is_some_and(|global| matches!(self.modules[global].meaning, Meaning::Free)) {
            entry.changes.objects |= is_mutator(part);
            entry.changes.evaluates |= part.is_symbol("eval") || part.is_symbol("primitive-eval");
            entry.prints |= PRINTERS.iter().any(|name| part.is_symbol(name));
        }
        let [operator, target, ..] = part.items() else { return };
        entry.changes.procedures |= self.passes_procedure(part);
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
            _ => {
                entry.assigns.extend(global_in(operator).filter(|global| self.history.is_parameter(*global)))
            }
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

    /// Calling a parameter with an argument assigns it.
    fn is_parameter(&self, global: GlobalId) -> bool {
        self.last_definition(global).and_then(Entry::maker).is_some_and(|maker| maker == "make-parameter")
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
            entry.changes = entry.changes.or(uses.changes);
        }
        entry.defines.iter().for_each(|global| self.uses.entry(*global).or_default().definitions.push(index));
        entry.assigns.iter().for_each(|global| self.uses.entry(*global).or_default().assignments.push(index));
        self.entries.push(entry);
        self.spread_changes(index);
    }

    /// Passes an entry's changes on to the earlier ones that mention what it defines.
    fn spread_changes(&mut self, index: usize) {
        let (mut pending, changes) = (vec![index], self.entries[index].changes);
        while let Some(index) = pending.pop() {
            let entry = &mut self.entries[index];
            entry.changes = entry.changes.or(changes);
            for global in &entry.defines {
                let uses = self.uses.entry(*global).or_default();
                if uses.changes != uses.changes.or(changes) {
                    uses.changes = uses.changes.or(changes);
                    pending.extend(&uses.mentions);
                }
            }
        }
    }
}
