//! What one expanded top-level form defines, mentions and may change.

use smallvec::SmallVec;

use super::history::{History, Key};
use crate::code::tree::{header_name, symbols};
use crate::code::{Form, GlobalId, Note, definitions};
use crate::diagnostic::Diagnostic;
use crate::scheme::expander::environment::{Environment, Meaning, Recorded, Resolved, Stage};
use crate::scheme::expander::hygiene::{Ident, Name};
use crate::syntax::{Node, Text};

/// The procedures through which a program reaches a variable by its name.
const BY_NAME: [&str; 8] = [
    "eval",
    "primitive-eval",
    "module-define!",
    "module-set!",
    "variable-set!",
    "set-top-level-value!",
    "define-top-level-value",
    "environment-assign!",
];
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
    /// It calls `eval`, or reaches variables by their names in another way.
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
    pub source: Recorded,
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
        let [_, _, value] = self.source.form.items() else { return None };
        value.head().filter(|_| self.work == Work::Anything && !self.defines.is_empty())
    }

    /// Whether the form is there to give a global its value, rather than to use it.
    pub fn only_writes(&self, global: GlobalId) -> bool {
        let only_assigns = self.assigns.iter().all(|other| *other == global) && self.defines.is_empty();
        let changes = self.mutates.contains(&global) || (self.assigns.contains(&global) && only_assigns);
        self.defines.contains(&global) || (changes && !self.prints)
    }
}

/// The entries that concern one global, in order.
#[derive(Default)]
pub struct Uses {
    pub definitions: SmallVec<[Key; 2]>,
    pub mentions: SmallVec<[Key; 2]>,
    pub assignments: Vec<Key>,
    pub changes: Changes,
}

/// Works out the entries of a history.
pub struct Survey<'a> {
    pub env: &'a Environment,
    pub history: &'a History,
}

impl Survey<'_> {
    fn global_in(&self, node: &Node) -> Option<GlobalId> {
        Note::of(node).global().map(|global| self.env.origin(global))
    }

    fn globals_in(&self, node: &Node) -> impl Iterator<Item = GlobalId> {
        symbols(node).into_iter().filter_map(|symbol| self.global_in(symbol))
    }

    pub fn entry(&self, source: Recorded) -> Entry {
        let form = source.form.clone();
        let kind = self
            .env
            .output_form(&form)
            .filter(|kind| kind.defines_variables() || *kind == Form::DefineForSyntax);
        let mut defines = Vec::from_iter(source.holder);
        if kind.is_some() {
            definitions(&form, &mut Resolved(self.env, self.env.dialect), &mut |name| {
                defines.extend(self.global_in(name))
            });
        }
        let mut mentions: Vec<GlobalId> =
            self.globals_in(&form).filter(|global| self.env.meaning(*global).form().is_none()).collect();
        mentions.sort_unstable();
        mentions.dedup();
        let (assigns, mutates, changes, prints, outcome) = Default::default();
        let work = self.work_of(kind, &form);
        let mut entry = Entry { source, work, defines, mentions, assigns, mutates, changes, prints, outcome };
        form.walk(&mut |part| {
            if !std::ptr::eq(part, &form) || kind.is_none() {
                self.note_changes(part, &mut entry);
            }
            true
        });
        self.note_quoted_names(&mut entry);
        entry
    }

    /// A form that reaches `eval` may use any global that is quoted in it or in a definition that it names.
    fn note_quoted_names(&self, entry: &mut Entry) {
        let (env, history) = (self.env, self.history);
        let evaluates = |global| history.uses.get(global).is_some_and(|uses| uses.changes.evaluates);
        let is_idle = entry.work == Work::Procedures || entry.source.stage == Stage::Expansion;
        if is_idle || !(entry.changes.evaluates || entry.mentions.iter().any(evaluates)) {
            return;
        }
        let used = symbols(&entry.source.form).into_iter().find_map(|symbol| Note::of(symbol).global());
        let Some(table) = used.map(|global| &env.namespace(env.global(global).namespace).table) else {
            return;
        };
        let named = entry.mentions.iter().filter_map(|global| history.last_definition(*global));
        let all =
            named.map(|definition| &definition.source.form).chain([&entry.source.form]).flat_map(symbols);
        let quoted: Vec<GlobalId> = all
            .filter(|symbol| Note::of(symbol) == Note::Plain)
            .filter_map(|symbol| table.get(&Name(Ident::Plain(env.ids.known(symbol.as_symbol()?)?))).copied())
            .filter(|global| history.last_definition(*global).is_some())
            .collect();
        entry.assigns.extend(quoted.iter().filter(|global| history.holds_data(**global)));
        entry.mentions.extend(quoted);
        entry.mentions.sort_unstable();
        entry.mentions.dedup();
    }

    fn work_of(&self, kind: Option<Form>, form: &Node) -> Work {
        match (kind, form.items()) {
            (Some(Form::DefineRecordType | Form::DefineConditionType), _) => Work::Procedures,
            (None | Some(Form::DefineValues), _) => Work::Anything,
            (_, [keyword, header, ..]) if header.height() > 0 && !keyword.is_symbol("setq") => {
                Work::Procedures
            }
            (_, [_, _, value]) => match (self.env.output_form(value), value.items()) {
                (Some(Form::Lambda | Form::CaseLambda | Form::NamedLambda), _) => Work::Procedures,
                (Some(Form::Quote), [_, datum]) if datum.items().is_empty() => Work::Atom,
                _ if value.height() == 0 && value.as_symbol().is_none() => Work::Atom,
                _ if self.global_in(value).is_some_and(|global| self.env.is_built_in(global)) => Work::Atom,
                _ => Work::Anything,
            },
            _ => Work::Anything,
        }
    }

    fn passes_procedure(&self, list: &Node) -> bool {
        let is_procedure = |item: &Node| {
            let definition = self.global_in(item).and_then(|global| self.history.last_definition(global));
            definition.is_some_and(|entry| entry.work == Work::Procedures)
        };
        match self.env.output_form(list) {
            Some(Form::Lambda | Form::CaseLambda) => true,
            Some(Form::Define) if list.items()[1].height() > 0 => true,
            _ => list.items()[1..].iter().any(is_procedure),
        }
    }

    fn note_changes(&self, part: &Node, entry: &mut Entry) {
        let is_mutator = |node: &Node| node.as_symbol().is_some_and(|name| name.ends_with(b"!"));
        let external = self.global_in(part).filter(|global| self.env.meaning(*global).form().is_none());
        if let Some(name) = external.and_then(|global| self.env.external_name(global)) {
            entry.changes.objects |= name.ends_with(b"!");
            // Reading from a port changes it, as calling a closure may.
            entry.changes.locals |= name.starts_with(b"open-");
            entry.changes.evaluates |= BY_NAME.iter().any(|known| name == known.as_bytes());
            entry.prints |= PRINTERS.iter().any(|known| name == known.as_bytes());
        }
        let [operator, target, ..] = part.items() else { return };
        entry.changes.procedures |= self.passes_procedure(part);
        let (kind, called) = (self.env.output_form(part), self.global_in(operator));
        let assigned = header_name(target).and_then(|name| self.global_in(name));
        match (kind, called.map(|global| self.env.meaning(global))) {
            (Some(Form::Assignment | Form::Define), _)
                if assigned.is_some() && (target.height() == 0 || !is_mutator(operator)) =>
            {
                entry.assigns.extend(assigned);
            }
            (Some(Form::Assignment), _) if target.height() == 0 => entry.changes.locals = true,
            // A call that stays as written may do anything to the variables in it.
            (_, Some(Meaning::Macro(_))) => {
                entry.changes.objects = true;
                entry.assigns.extend(self.globals_in(part).filter(|global| self.history.holds_data(*global)));
            }
            _ if is_mutator(operator) => {
                entry.changes.objects |=
                    kind.is_some() || called.is_some_and(|global| self.history.is_record_procedure(global));
                entry.mutates.extend(self.globals_in(target));
            }
            _ => entry.assigns.extend(called.filter(|global| self.history.is_parameter(*global))),
        }
    }
}

impl History {
    fn last_definition(&self, global: GlobalId) -> Option<&Entry> {
        Some(&self[*self.uses.get(&global)?.definitions.last()?])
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

    pub(super) fn add(&mut self, mut entry: Entry, rank: u32) {
        let index = Key { rank, place: self.entries.len() as u32 };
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
    fn spread_changes(&mut self, index: Key) {
        let (mut pending, changes) = (vec![index], self[index].changes);
        while let Some(index) = pending.pop() {
            let entry = &mut self.entries[index.place as usize];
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
