//! Evaluation on demand: the value that a symbol had at a point in the program.
//!
//! Every form goes into a history, unevaluated. A static analysis says which entries may write a
//! symbol. To learn its value, the last of those is evaluated, and if it did not write the symbol
//! after all, the one before. Between evaluations no symbol has a value in the evaluator, so each
//! one that an entry reads is noticed, and gets the value that it had at that entry's time.

mod answer;
mod evaluate;
mod forget;
mod reread;

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use self::evaluate::End;
use self::evaluate::Replay;
use self::reread::Rereading;
use super::definition::Definition;
use super::unknown::{Halt, WhyUnknown};
use crate::engine::Session;
use crate::newlisp::analysis::{Analysis, Code, Reach, Roles, Walker};
pub(super) use crate::newlisp::analysis::{Effect, Time};
use crate::newlisp::evaluator::{Flag, Sym, Value, Vm};
use crate::newlisp::tree::{Held, arguments, blank};
use crate::source::Span;
use crate::syntax::Node;

/// What an entry stands for.
#[derive(Clone)]
pub enum EntryKind {
    /// The program evaluates the form.
    Program,
    /// The same, but of the form only its place is kept.
    Dropped,
    /// The form is the expander that `macro` gives a symbol.
    Defines(Rc<Definition>),
    /// The reader evaluates the form for a macro.
    Expands(Sym),
    /// The form runs code that is not at hand.
    Opaque,
}

enum Outcome {
    Pending,
    /// Sorted by symbol.
    Wrote(Box<[(Sym, Value)]>),
    Unknown(Rc<WhyUnknown>),
}

struct Entry {
    form: Node,
    kind: EntryKind,
    context: Sym,
    outcome: Outcome,
    /// The symbols that it is known to read.
    reads: Vec<Sym>,
    /// The macros that it defined.
    defined: Vec<Sym>,
    /// A form that loads files has an entry for each stretch between them. This is the one before.
    resumes: Option<Time>,
}

/// What is known of a symbol's value at some time.
enum Answer {
    /// With the entry that wrote it.
    Known(Value, Option<Time>),
    Awaits(Time),
    Unknown(Rc<WhyUnknown>),
}

pub struct History {
    pub vm: Vm,
    pub roles: Roles,
    pub held: Rc<Held>,
    session: Rc<Session>,
    replay: Rc<Replay>,
    entries: Vec<Entry>,
    /// The places of the latest entries, while all of them are [`EntryKind::Dropped`].
    backlog: Vec<Span>,
    /// Covers the entries before `analysis.graph.now`.
    analysis: Analysis,
    is_analysed: bool,
    /// The assignments that the analysis has found, for an observer.
    pub assigned: Vec<(Sym, Node)>,
    /// The values that newLISP starts with, of the symbols that the program may change.
    initial: FxHashMap<Sym, Value>,
    /// When each constant was first set.
    constants: FxHashMap<Sym, Time>,
    macros: FxHashSet<Sym>,
    /// The values that a variable was bound to while files were loaded.
    shadows: FxHashMap<Sym, Vec<(Range<Time>, Value)>>,
    /// For an entry that did not write a symbol after all, a time since which none did.
    quiet: BTreeMap<(Time, Sym), Time>,
    /// For each effect, a time before which all the entries that may have it are evaluated.
    settled: FxHashMap<Effect, Time>,
    /// What the last call of each macro read.
    hints: FxHashMap<Sym, Vec<Sym>>,
    /// How many large values of each symbol later ones have replaced.
    superseded: FxHashMap<Sym, u32>,
}

impl History {
    pub fn new(session: &Rc<Session>) -> History {
        let held = Rc::new(Held::default());
        let replay = Rc::new(Replay::new(session, &held));
        let vm = Vm::new(session, replay.clone());
        let (entries, analysis, assigned, initial, constants, macros) = Default::default();
        let (shadows, quiet, settled, hints, superseded) = Default::default();
        let (roles, session) = (Roles::new(&vm.symbols), session.clone());
        let mut history = History {
            vm,
            roles,
            held,
            session,
            replay,
            entries,
            backlog: Vec::new(),
            analysis,
            is_analysed: false,
            assigned,
            initial,
            constants,
            macros,
            shadows,
            quiet,
            settled,
            hints,
            superseded,
        };
        [Code::Named, Code::Lambdas]
            .into_iter()
            .for_each(|pool| history.analysis.graph.add_call(&Code::Data, pool));
        let computes_names = [Reach::All, Reach::Contexts].map(Effect::ComputesName);
        let others =
            [Effect::Indirect, Effect::Generates, Effect::Enumerates, Effect::Prints, Effect::Declares];
        for effect in others.into_iter().chain(computes_names) {
            history.watch(&effect);
        }
        let symbols = &history.vm.symbols;
        let tree = symbols.lookup(Sym::MAIN, b"Tree").and_then(|tree| symbols.lookup(tree, b"Tree"));
        tree.into_iter()
            .chain((0..Sym::CAPTURES).map(Sym::capture))
            .for_each(|symbol| history.set_aside(symbol));
        history
    }

    pub fn now(&self) -> Time {
        (self.entries.len() + self.backlog.len()) as Time
    }

    /// Adds a [`EntryKind::Dropped`], which takes little room for as long as only such entries follow it.
    pub fn push_dropped(&mut self, form: Span) -> Time {
        self.backlog.push(form);
        self.now() - 1
    }

    fn enter_backlog(&mut self) {
        for form in std::mem::take(&mut self.backlog) {
            self.push(blank(form), EntryKind::Dropped);
        }
    }

    pub fn push(&mut self, form: Node, kind: EntryKind) -> Time {
        self.enter_backlog();
        let context = self.vm.symbols.current;
        let reads = match &kind {
            EntryKind::Expands(symbol) => self.hints.get(symbol).cloned().unwrap_or_default(),
            EntryKind::Defines(definition) => {
                self.adopt_macro(definition.symbol);
                Vec::new()
            }
            _ => Vec::new(),
        };
        self.entries.push(Entry {
            form,
            kind,
            context,
            outcome: Outcome::Pending,
            reads,
            defined: Vec::new(),
            resumes: None,
        });
        self.now() - 1
    }

    /// Adds an entry for the rest of a form, after a file that it loaded.
    pub fn resume(&mut self, stopped: Time) -> Time {
        let Entry { form, kind, context, .. } = &self.entries[stopped as usize];
        let (form, kind, context) = (form.clone(), kind.clone(), *context);
        let time = self.push(form, kind);
        let entry = &mut self.entries[time as usize];
        (entry.context, entry.resumes) = (context, Some(stopped));
        time
    }

    /// Makes whatever the entries from `time` on may write unknown.
    pub fn mark_unknown_since(&mut self, time: Time, why: &Rc<WhyUnknown>) {
        self.enter_backlog();
        for entry in &mut self.entries[time as usize..] {
            entry.outcome = Outcome::Unknown(why.clone());
        }
        self.quiet.split_off(&(time, Sym::MAIN));
        self.settled.values_mut().for_each(|until| *until = time.min(*until));
    }

    /// Lets the entries from now on see the variables that are bound around a `load`.
    pub fn bind(&mut self, variables: &[(Sym, Value)]) {
        let now = self.now();
        for (symbol, value) in variables {
            self.shadows.entry(*symbol).or_default().push((now..Time::MAX, value.clone()));
        }
    }

    pub fn unbind(&mut self, variables: &[(Sym, Value)]) {
        let now = self.now();
        for (symbol, _) in variables {
            let open = self
                .shadows
                .get_mut(symbol)
                .and_then(|all| all.iter_mut().rfind(|(during, _)| during.end == Time::MAX));
            open.into_iter().for_each(|(during, _)| during.end = now);
        }
    }

    /// Notes that the next entry makes the symbol a constant.
    pub fn protect(&mut self, symbol: Sym) {
        let now = self.now();
        self.constants.entry(symbol).or_insert(now);
    }

    pub fn is_constant(&self, symbol: Sym) -> bool {
        !self.constants.is_empty() && self.constants.contains_key(&symbol)
    }

    /// Whether the program may give another value to a symbol that newLISP defines.
    pub fn is_redefined(&self, symbol: Sym) -> bool {
        self.initial.contains_key(&symbol)
    }

    pub fn watch(&mut self, effect: &Effect) {
        self.analysis.graph.watch(effect);
    }

    /// The watched effects that an entry may have.
    pub fn effects(&mut self, time: Time) -> &[Effect] {
        self.analyse();
        self.analysis.graph.effects_of(&Code::Entry(time))
    }

    /// The watched effects that a call of the symbol may have.
    pub fn effects_of_call(&mut self, symbol: Sym) -> &[Effect] {
        self.analyse();
        self.analysis.graph.effects_of(&Code::Call(symbol))
    }

    /// The effects by which code may read a variable of the program.
    pub fn readings(&self, symbol: Sym) -> Vec<Effect> {
        let (name, context) = (self.vm.symbols.name(symbol), self.vm.symbols.owner(symbol));
        if name.starts_with(b"$") {
            Vec::new()
        } else if context != Sym::MAIN && (name.starts_with(b"_") || name == self.vm.symbols.name(context)) {
            vec![Effect::Uses(symbol), Effect::Uses(context)]
        } else {
            vec![Effect::Uses(symbol)]
        }
    }

    /// The macros that the last evaluations have deleted.
    pub fn forget_deleted_macros(&mut self) -> Vec<Sym> {
        if !self.analysis.deletes {
            return Vec::new();
        }
        self.macros.extract_if(|&symbol| !self.vm.symbols.has(symbol, Flag::Macro)).collect()
    }

    /// The forms that [`Effect::Steers`] counts.
    pub fn steering(&self) -> &[Node] {
        &self.analysis.steering
    }

    pub fn form(&self, time: Time) -> &Node {
        &self.entries[time as usize].form
    }

    /// What an entry that has been evaluated wrote, in a fixed order.
    pub fn writes(&self, time: Time) -> Vec<(Sym, Value)> {
        let Outcome::Wrote(writes) = &self.entries[time as usize].outcome else { return Vec::new() };
        writes.to_vec()
    }

    /// The value of a symbol now, and the form that gave it.
    pub fn value(&mut self, symbol: Sym) -> Result<(Value, Option<Node>), Halt> {
        self.analyse();
        loop {
            match self.answer(symbol, self.now()) {
                Answer::Known(value, writer) => {
                    return Ok((value, writer.map(|time| self.form(time).clone())));
                }
                Answer::Unknown(why) => return Err(why.into()),
                Answer::Awaits(time) => self.settle(time)?,
            }
        }
    }

    /// Brings the analysis up to date. Most programs never need it.
    pub fn analyse(&mut self) {
        if !std::mem::replace(&mut self.is_analysed, true) {
            self.restore_dropped();
        }
        while let Some(entry) = self.entries.get(self.analysis.graph.now as usize) {
            let mut walker =
                Walker::new(&mut self.analysis, &mut self.vm.symbols, &mut self.roles, &self.held);
            walker.has_unexpanded_calls = matches!(entry.outcome, Outcome::Unknown(_));
            match &entry.kind {
                EntryKind::Program | EntryKind::Dropped => walker.entry(&entry.form),
                EntryKind::Opaque => walker.effect(Effect::Anything),
                EntryKind::Expands(symbol) => walker.expansion(*symbol, &entry.form),
                EntryKind::Defines(definition) => {
                    walker.effect(Effect::Writes(definition.symbol));
                    walker.define_macro(definition.symbol, arguments(&definition.header), &definition.body);
                }
            }
            self.analysis.graph.now += 1;
            for (symbol, place) in std::mem::take(&mut self.analysis.assigned) {
                self.set_aside(symbol);
                if self.session.is_observed() {
                    self.assigned.push((symbol, place));
                }
            }
        }
    }

    /// Whether an entry can still be [`EntryKind::Dropped`].
    pub fn can_drop(&self) -> bool {
        !self.is_analysed
    }

    fn restore_dropped(&mut self) {
        self.enter_backlog();
        let mut templates = FxHashMap::default();
        for entry in &mut self.entries {
            match &entry.kind {
                EntryKind::Defines(definition) => {
                    templates.insert(definition.symbol, definition.clone());
                }
                EntryKind::Dropped => {
                    let (session, held, symbols) = (&self.session, &*self.held, &mut self.vm.symbols);
                    match (Rereading { session, held, symbols, templates: &templates })
                        .form_at(entry.form.span)
                    {
                        Some(form) => entry.form = form,
                        None => {
                            entry.kind = EntryKind::Opaque;
                            entry.outcome = Outcome::Unknown(WhyUnknown::new(
                                entry.form.span,
                                "this cannot be read again",
                            ));
                        }
                    }
                }
                _ => {}
            }
        }
    }

    /// Frees the form of an entry that has its outcome.
    pub fn forget_form(&mut self, time: Time) {
        let entry = &mut self.entries[time as usize];
        (entry.form, entry.reads) = (Node::list([], entry.form.span), Vec::new());
    }

    /// Lets a predefined symbol have a history like any other.
    fn set_aside(&mut self, symbol: Sym) {
        let symbols = &mut self.vm.symbols;
        let is_fixed = symbols.is_context(symbol) || symbol == Sym::NIL || symbol == Sym::TRUE;
        if !is_fixed && !matches!(symbols.get(symbol), Value::Unknown) {
            self.initial.insert(symbol, symbols.get(symbol).clone());
            symbols.set(symbol, Value::Unknown);
        }
    }
}
