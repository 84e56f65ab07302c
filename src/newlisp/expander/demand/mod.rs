//! Evaluation on demand: the value that a symbol had at a point in the program.
//!
//! Every form goes into a history, unevaluated. A static analysis says which entries may write a
//! symbol. To learn its value, the last of those is evaluated, and if it did not write the symbol
//! after all, the one before. Between evaluations no symbol has a value in the evaluator, so each
//! one that an entry reads is noticed, and gets the value that it had at that entry's time.

mod builtins;
mod effects;
mod evaluate;
mod graph;

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use self::effects::{Analysis, Manner, Walker};
pub use self::evaluate::End;
use self::evaluate::Replay;
use self::graph::{Code, Reach};
pub use self::graph::{Effect, Time};
use super::definition::Definition;
use super::doubt::{Doubt, Halt};
use super::roles::Roles;
use super::tree::{Held, arguments};
use crate::engine::Session;
use crate::newlisp::evaluator::{Flag, Sym, Value, Vm};
use crate::syntax::Node;
use crate::syntax::newlisp::Keyword;

/// What an entry stands for.
#[derive(Clone)]
pub enum Deed {
    /// The program evaluates the form.
    Program,
    /// The form is the expander that `macro` gives a symbol.
    Defines(Rc<Definition>),
    /// The reader evaluates the form for a macro.
    Expands(Sym),
    /// The form runs code that is not at hand.
    Opaque,
}

enum Outcome {
    Pending,
    Wrote(FxHashMap<Sym, Value>),
    Unknown(Rc<Doubt>),
}

struct Entry {
    form: Node,
    deed: Deed,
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
    Unknown(Rc<Doubt>),
}

pub struct History {
    pub vm: Vm,
    pub roles: Roles,
    pub held: Rc<Held>,
    session: Rc<Session>,
    replay: Rc<Replay>,
    entries: Vec<Entry>,
    /// Covers the entries before `analysis.graph.now`.
    analysis: Analysis,
    /// The assignments that the analysis has found, for an observer.
    pub assigned: Vec<(Sym, Node)>,
    /// The values that newLISP starts with, of the symbols that the program may change.
    initial: FxHashMap<Sym, Value>,
    /// When each constant was first set.
    constants: FxHashMap<Sym, Time>,
    macros: FxHashSet<Sym>,
    /// The values that a variable was bound to while files were loaded.
    shadows: FxHashMap<Sym, Vec<(Range<Time>, Value)>>,
    /// For each symbol, a stretch of entries that did not write it.
    quiet: FxHashMap<Sym, Range<Time>>,
    /// For each effect, a time before which all the entries that may have it are evaluated.
    settled: FxHashMap<Effect, Time>,
    /// What the last call of each macro read.
    hints: FxHashMap<Sym, Vec<Sym>>,
}

impl History {
    pub fn new(session: &Rc<Session>) -> History {
        let held = Rc::new(Held::default());
        let replay = Rc::new(Replay::new(session, &held));
        let vm = Vm::new(session, replay.clone());
        let (entries, analysis, assigned, initial, constants, macros) = Default::default();
        let (shadows, quiet, settled, hints) = Default::default();
        let (roles, session) = (Roles::new(&vm.symbols), session.clone());
        let mut history = History {
            vm,
            roles,
            held,
            session,
            replay,
            entries,
            analysis,
            assigned,
            initial,
            constants,
            macros,
            shadows,
            quiet,
            settled,
            hints,
        };
        [Code::Named, Code::Lambdas]
            .into_iter()
            .for_each(|pool| history.analysis.graph.add_call(&Code::Data, pool));
        let forges = [Reach::All, Reach::Contexts].map(Effect::Forges);
        let others =
            [Effect::Indirect, Effect::Generates, Effect::Enumerates, Effect::Prints, Effect::Declares];
        for effect in others.into_iter().chain(forges) {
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
        self.entries.len() as Time
    }

    pub fn push(&mut self, form: Node, deed: Deed) -> Time {
        let context = self.vm.symbols.current;
        let reads = match &deed {
            Deed::Expands(symbol) => self.hints.get(symbol).cloned().unwrap_or_default(),
            Deed::Defines(definition) => {
                self.adopt_macro(definition.symbol);
                Vec::new()
            }
            _ => Vec::new(),
        };
        self.entries.push(Entry {
            form,
            deed,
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
        let Entry { form, deed, context, .. } = &self.entries[stopped as usize];
        let (form, deed, context) = (form.clone(), deed.clone(), *context);
        let time = self.push(form, deed);
        let entry = &mut self.entries[time as usize];
        (entry.context, entry.resumes) = (context, Some(stopped));
        time
    }

    /// Makes whatever the entries from `time` on may write unknown.
    pub fn doubt_since(&mut self, time: Time, doubt: &Rc<Doubt>) {
        for entry in &mut self.entries[time as usize..] {
            entry.outcome = Outcome::Unknown(doubt.clone());
        }
        self.quiet.retain(|_, stretch| stretch.end <= time);
        self.settled.retain(|_, until| *until <= time);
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

    /// The form that [`Effect::Steers`] names.
    pub fn steering(&self, index: u32) -> &Node {
        &self.analysis.steering[index as usize]
    }

    pub fn form(&self, time: Time) -> &Node {
        &self.entries[time as usize].form
    }

    /// What an entry that has been evaluated wrote, in a fixed order.
    pub fn writes(&self, time: Time) -> Vec<(Sym, Value)> {
        let Outcome::Wrote(writes) = &self.entries[time as usize].outcome else { return Vec::new() };
        let mut writes: Vec<_> = writes.iter().map(|(symbol, value)| (*symbol, value.clone())).collect();
        writes.sort_by_key(|(symbol, _)| symbol.id());
        writes
    }

    /// The value of a symbol now, and the form that gave it.
    pub fn value(&mut self, symbol: Sym) -> Result<(Value, Option<Node>), Halt> {
        self.analyse();
        loop {
            match self.answer(symbol, self.now()) {
                Answer::Known(value, writer) => {
                    return Ok((value, writer.map(|time| self.form(time).clone())));
                }
                Answer::Unknown(doubt) => return Err(doubt.into()),
                Answer::Awaits(time) => self.settle(time)?,
            }
        }
    }

    /// Brings the analysis up to date. Most programs never need it.
    pub fn analyse(&mut self) {
        while let Some(entry) = self.entries.get(self.analysis.graph.now as usize) {
            let mut walker =
                Walker::new(&mut self.analysis, &mut self.vm.symbols, &mut self.roles, &self.held);
            match &entry.deed {
                Deed::Program => {
                    walker.expression(&entry.form);
                    self.analysis.note_forging();
                }
                Deed::Opaque => {
                    [Effect::Anything, Effect::Unseen].into_iter().for_each(|effect| walker.effect(effect))
                }
                Deed::Expands(symbol) => walker.expansion(*symbol, &entry.form),
                Deed::Defines(definition) => {
                    walker.effect(Effect::Writes(definition.symbol));
                    walker.define(definition.symbol, Keyword::LambdaMacro, Manner::Template, |walker| {
                        walker
                            .function(arguments(&definition.header), std::slice::from_ref(&definition.body));
                    });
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

    /// Lets a predefined symbol have a history like any other.
    fn set_aside(&mut self, symbol: Sym) {
        let symbols = &mut self.vm.symbols;
        let is_fixed = symbols.is_context(symbol) || symbol == Sym::NIL || symbol == Sym::TRUE;
        if !is_fixed && !matches!(symbols.get(symbol), Value::Unknown) {
            self.initial.insert(symbol, symbols.get(symbol).clone());
            symbols.set(symbol, Value::Unknown);
        }
    }

    /// The effects by which an entry before `time` may change the symbol. The first is by name.
    fn changes(&mut self, symbol: Sym, time: Time) -> SmallVec<[Effect; 8]> {
        let mut effects = smallvec![Effect::Writes(symbol)];
        if self.macros.contains(&symbol) {
            return effects;
        }
        if self.constants.get(&symbol).is_some_and(|&since| since < time) {
            return smallvec![Effect::Writes(symbol), Effect::Unseen];
        }
        let (name, context) = (self.vm.symbols.name(symbol).clone(), self.vm.symbols.owner(symbol));
        if matches!(*name, [b'$', b'0'..=b'9', ..]) {
            return smallvec![Effect::Writes(symbol), Effect::Matches];
        }
        effects.extend([Effect::Anything, Effect::WritesField(name.clone())]);
        if self.analysis.may_hold(symbol, context) {
            effects.push(Effect::Indirect);
        }
        if context != Sym::MAIN {
            let fills = [Effect::Fills(Some(context)), Effect::Fills(None)];
            let is_data = !self.analysis.functions.contains(&symbol);
            let is_filled =
                fills.iter().any(|effect| self.analysis.graph.last_before(effect, time).is_some());
            if is_data && (is_filled || name.starts_with(b"_") || name == *self.vm.symbols.name(context)) {
                effects.extend(self.entrances(context));
            }
            effects.extend(fills);
        }
        effects
    }

    /// The effects by which an entry may get at a context as a whole.
    fn entrances(&self, context: Sym) -> Vec<Effect> {
        let mut names = vec![context];
        let mut seen = FxHashSet::default();
        let mut effects = vec![Effect::Enters(context)];
        while let Some(name) = names.pop() {
            if seen.insert(name) {
                effects.extend([Effect::Uses(name), Effect::Writes(name)]);
                names.extend(self.analysis.aliases.get(&name).into_iter().flatten());
            }
        }
        effects
    }

    fn last_with(&mut self, effects: &[Effect], before: Time) -> Option<Time> {
        effects.iter().filter_map(|effect| self.analysis.graph.last_before(effect, before)).max()
    }

    /// The value of the symbol just before the entry `time`, as far as it is worked out.
    fn answer(&mut self, symbol: Sym, time: Time) -> Answer {
        if self.vm.symbols.is_context(symbol) {
            return Answer::Known(Value::Context(symbol), None);
        }
        let effects = self.changes(symbol, time);
        let shadow =
            self.shadows.get(&symbol).and_then(|all| all.iter().rfind(|(during, _)| during.contains(&time)));
        if let Some((during, value)) = shadow.cloned()
            && self.last_with(&effects[..1], time).is_none_or(|writer| writer < during.start)
        {
            return Answer::Known(value, None);
        }
        let quiet = self.quiet.get(&symbol).cloned().unwrap_or_default();
        let mut before = time;
        let answer = loop {
            if quiet.start < before && before <= quiet.end {
                before = quiet.start;
            }
            let Some(writer) = self.last_with(&effects, before) else { break self.first_value(symbol) };
            if quiet.contains(&writer) {
                before = writer + 1;
                continue;
            }
            match &self.entries[writer as usize].outcome {
                Outcome::Pending => break Answer::Awaits(writer),
                Outcome::Wrote(writes) => {
                    if let Some(value) = writes.get(&symbol) {
                        break Answer::Known(value.clone(), Some(writer));
                    }
                }
                Outcome::Unknown(doubt) => {
                    // Code that is not known is taken not to redefine the program's functions.
                    let doubt = doubt.clone();
                    let by_name = self.last_with(&effects[..1], before) == Some(writer);
                    if by_name || !self.analysis.functions.contains(&symbol) {
                        break Answer::Unknown(doubt);
                    }
                }
            }
            before = writer;
        };
        if time >= quiet.end {
            self.quiet.insert(symbol, before..time);
        }
        answer
    }

    fn first_value(&self, symbol: Sym) -> Answer {
        match (self.initial.get(&symbol), self.analysis.module) {
            (None, Some(at)) if self.analysis.is_foreign(self.vm.symbols.owner(symbol)) => {
                Answer::Unknown(Doubt::new(at, "this loads one of newLISP's modules, which is not followed"))
            }
            (value, _) => Answer::Known(value.cloned().unwrap_or(Value::Nil), None),
        }
    }
}
