//! Evaluates one entry of the history in the sandbox, again for each symbol that it turns out to read.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Answer, Effect, EntryKind, History, Outcome, Time};
use crate::engine::Session;
use crate::newlisp::analysis::Code;
use crate::newlisp::analysis::Role;
use crate::newlisp::evaluator::{Cause, Failure, Flag, Hooks, Source, Sym, Symbols, Value, Vm};
use crate::newlisp::expander::convert::{call_to_value, to_value};
use crate::newlisp::expander::live::Live;
use crate::newlisp::expander::unknown::{Halt, WhyUnknown};
use crate::newlisp::tree::{Held, arguments, head_of, symbol_of};
use crate::source::Span;
use crate::syntax::Node;

/// How the evaluation of an entry ended.
pub enum End {
    /// With the context that it left current.
    Value(Value, Sym),
    /// It got as far as a `load`, with these variables bound.
    Load {
        path: PathBuf,
        context: Sym,
        site: Span,
        bound: Values,
    },
    Failed(Failure),
    /// It needs a value that is not known.
    Unknown(Rc<WhyUnknown>),
}

enum Attempt {
    Ended(End),
    Awaits(Time),
}

type Values = Vec<(Sym, Value)>;

/// Takes a form past the files that it has loaded already, with the values that each left behind.
pub struct Replay {
    live: Live,
    /// The values that each stretch of the form reads.
    stretches: RefCell<Vec<Values>>,
    reached: Cell<usize>,
    load: RefCell<Option<End>>,
}

impl Replay {
    pub fn new(session: &Rc<Session>, held: &Rc<Held>) -> Replay {
        let (stretches, reached, load) = Default::default();
        Replay { live: Live::new(session, held), stretches, reached, load }
    }

    fn begin(&self, stretch: usize, symbols: &mut Symbols) {
        self.reached.set(stretch);
        self.stretches.borrow()[stretch]
            .iter()
            .for_each(|(symbol, value)| symbols.set(*symbol, value.clone()));
    }

    /// Takes all values out of the evaluator, and gives those that the stretch changed.
    fn end(&self, vm: &mut Vm) -> FxHashMap<Sym, Value> {
        let stretches = self.stretches.borrow();
        let read = stretches[self.reached.get()].iter().map(|(symbol, value)| (*symbol, Some(value)));
        let written = vm.take_written().into_iter().chain((0..Sym::CAPTURES).map(Sym::capture));
        let mut writes = FxHashMap::default();
        for (symbol, old) in read.chain(written.map(|symbol| (symbol, None))) {
            let value = vm.symbols.get(symbol);
            if vm.symbols.is_context(symbol) || matches!(value, Value::Unknown) {
                continue;
            }
            if !old.is_some_and(|old| is_same(old, value)) {
                writes.insert(symbol, value.clone());
            }
            vm.symbols.set(symbol, Value::Unknown);
            if !vm.symbols.has(symbol, Flag::Macro) && !vm.symbols.has(symbol, Flag::Builtin) {
                vm.symbols.mark(symbol, Flag::Protected, false);
            }
        }
        writes
    }
}

impl Hooks for Replay {
    fn expand(&self, vm: &mut Vm, form: &Node) -> Result<Value, Failure> {
        self.live.expand(vm, form)
    }

    fn load(&self, vm: &mut Vm, path: &Path, site: Source) -> Result<Value, Failure> {
        let next = self.reached.get() + 1;
        if next == self.stretches.borrow().len() {
            let (path, context, bound) = (path.to_owned(), vm.symbols.current, vm.bound_variables());
            self.load.replace(Some(End::Load { path, context, site: site.span, bound }));
            return Err(Cause::Unknown(Sym::NIL).into());
        }
        self.end(vm);
        self.begin(next, &mut vm.symbols);
        Ok(Value::True)
    }
}

/// A value that is shared is copied before it is changed, so its address tells.
fn is_same(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Nil, Value::Nil) | (Value::True, Value::True) => true,
        (Value::Int(a), Value::Int(b)) => a == b,
        (Value::Float(a), Value::Float(b)) => a.get().to_bits() == b.get().to_bits(),
        (Value::Symbol(a), Value::Symbol(b)) | (Value::Context(a), Value::Context(b)) => a == b,
        (Value::Dynamic(a), Value::Dynamic(b)) => a == b,
        (Value::Builtin(a), Value::Builtin(b)) => a.name == b.name,
        (Value::Big(a), Value::Big(b)) => a == b,
        (Value::Str(a), Value::Str(b)) => std::ptr::eq(&**a, &**b) || **a == **b,
        (Value::Quote(a), Value::Quote(b)) => std::ptr::eq(&**a, &**b),
        (Value::List(a), Value::List(b)) | (Value::Array(a), Value::Array(b)) => a.identity() == b.identity(),
        _ => false,
    }
}

/// What starting an evaluation again costs, in steps.
const STEPS_PER_ATTEMPT: u64 = 20;
/// What it costs to find each value that it reads.
const STEPS_PER_READ: u64 = 16;
/// An entry that reads more keys of tables than this is given whole tables.
const FEW_KEYS: usize = 8;

impl History {
    /// Evaluates the latest entry. The macros that it defines are in force from now on.
    pub fn run(&mut self, time: Time) -> Result<End, Halt> {
        self.analyse();
        if let Outcome::Unknown(why) = &self.entries[time as usize].outcome {
            return Ok(End::Unknown(why.clone()));
        }
        let end = loop {
            match self.attempt(time)? {
                Attempt::Ended(end) => break end,
                Attempt::Awaits(earlier) => self.settle(earlier)?,
            }
        };
        let entry = &self.entries[time as usize];
        if let EntryKind::Expands(symbol) = entry.kind {
            let lasting = entry.reads.iter().copied().filter(|&read| !self.is_key(read)).collect();
            self.hints.insert(symbol, lasting);
        }
        entry.defined.clone().into_iter().for_each(|symbol| self.adopt_macro(symbol));
        Ok(end)
    }

    pub(super) fn adopt_macro(&mut self, symbol: Sym) {
        self.macros.insert(symbol);
        self.mark_macro(symbol, true);
        self.watch(&Effect::Writes(symbol));
    }

    fn mark_macro(&mut self, symbol: Sym, on: bool) {
        [Flag::Macro, Flag::Protected].into_iter().for_each(|flag| self.vm.symbols.mark(symbol, flag, on));
    }

    /// Gives an entry its outcome, after those that it waits for.
    pub(super) fn settle(&mut self, time: Time) -> Result<(), Halt> {
        let mut waiting = vec![time];
        while let Some(&time) = waiting.last() {
            match self.attempt(time)? {
                Attempt::Awaits(earlier) => waiting.push(earlier),
                Attempt::Ended(End::Load { site, .. }) => {
                    let why = WhyUnknown::new(site, "this loads a file that is not followed");
                    self.entries[time as usize].outcome = Outcome::Unknown(why);
                    waiting.pop();
                }
                Attempt::Ended(_) => {
                    self.forget_superseded(time);
                    waiting.pop();
                }
            }
        }
        Ok(())
    }

    fn attempt(&mut self, time: Time) -> Result<Attempt, Halt> {
        let entry = &self.entries[time as usize];
        let convert = if matches!(entry.kind, EntryKind::Expands(_)) { call_to_value } else { to_value };
        let form = convert(&entry.form, &self.held, &self.session.budget)?;
        if let EntryKind::Defines(definition) = &entry.kind {
            let writes = Box::new([(definition.symbol, form)]);
            self.entries[time as usize].outcome = Outcome::Wrote(writes);
            return Ok(Attempt::Ended(End::Value(Value::Nil, Sym::MAIN)));
        }
        let mut times: Vec<Time> =
            std::iter::successors(Some(time), |&at| self.entries[at as usize].resumes).collect();
        times.reverse();
        let mut obstacle = None;
        if self.analysis.graph.effects_of(&Code::Entry(time)).contains(&Effect::Enumerates) {
            obstacle = self.settle_all(&[Effect::Creates, Effect::Anything], time);
        }
        loop {
            match obstacle {
                Some(Answer::Awaits(earlier)) => return Ok(Attempt::Awaits(earlier)),
                Some(Answer::Unknown(why)) => {
                    self.entries[time as usize].outcome = Outcome::Unknown(why.clone());
                    return Ok(Attempt::Ended(End::Unknown(why)));
                }
                _ => {}
            }
            let (result, writes) = self.evaluate(&form, &times)?;
            let end = match (result, self.replay.load.take()) {
                (Ok((value, context)), _) => End::Value(value, context),
                (Err(_), Some(load)) => load,
                (Err(failure), None) => match failure.cause {
                    Cause::Unknown(symbol) if !self.was_given(symbol) => {
                        obstacle = self.provide(symbol, times[self.replay.reached.get()])?;
                        continue;
                    }
                    Cause::Exhausted(_) | Cause::Stop(_) if failure_is_final(&failure) => {
                        return Err(failure.into());
                    }
                    _ => End::Failed(failure),
                },
            };
            self.record(time, &end, writes);
            return Ok(Attempt::Ended(end));
        }
    }

    fn was_given(&self, symbol: Sym) -> bool {
        self.replay.stretches.borrow()[self.replay.reached.get()].iter().any(|(given, _)| *given == symbol)
    }

    /// One evaluation, with the values of all that the entries `times` are known to read.
    #[expect(clippy::type_complexity, reason = "a private pair of the result and the writes")]
    fn evaluate(
        &mut self,
        form: &Value,
        times: &[Time],
    ) -> Result<(Result<(Value, Sym), Failure>, FxHashMap<Sym, Value>), Halt> {
        let stretches: Vec<Values> = times.iter().map(|&time| self.values_read(time)).collect();
        let count: usize = stretches.iter().map(|values| values.len() + 1).sum();
        self.session.budget.spend(STEPS_PER_ATTEMPT + STEPS_PER_READ * count as u64)?;
        self.replay.stretches.replace(stretches);
        let earlier = times.iter().rev().skip(1).flat_map(|&time| &self.entries[time as usize].defined);
        let defined_again: Vec<Sym> = earlier.copied().collect();
        defined_again.iter().for_each(|&symbol| self.mark_macro(symbol, false));
        let reading_in =
            std::mem::replace(&mut self.vm.symbols.current, self.entries[times[0] as usize].context);
        let constants = self.constants_written(times[0]);
        constants.iter().for_each(|&symbol| self.vm.symbols.mark(symbol, Flag::Protected, true));
        self.replay.begin(0, &mut self.vm.symbols);
        let result = self.vm.evaluate(form);
        let context = std::mem::replace(&mut self.vm.symbols.current, reading_in);
        let writes = self.replay.end(&mut self.vm);
        constants.iter().for_each(|&symbol| self.vm.symbols.mark(symbol, Flag::Protected, false));
        // A value that was shadowed during a `load` has come back since.
        for (symbol, _) in self.replay.stretches.borrow().iter().rev().skip(1).flatten() {
            self.vm.symbols.set(*symbol, Value::Unknown);
        }
        defined_again.iter().for_each(|&symbol| self.mark_macro(symbol, true));
        let is_new =
            |symbol: &Sym| self.vm.symbols.has(*symbol, Flag::Macro) && !self.macros.contains(symbol);
        let defined: Vec<Sym> = writes.keys().copied().filter(is_new).collect();
        defined.iter().for_each(|&symbol| self.mark_macro(symbol, false));
        if let (Some(&time), Ok(_) | Err(Failure { cause: Cause::Unknown(Sym::NIL), .. })) =
            (times.last(), &result)
        {
            self.entries[time as usize].defined = defined;
        }
        Ok((result.map(|value| (value, context)), writes))
    }

    /// The constants that an entry may try to change. Only for those does their protection matter.
    fn constants_written(&self, time: Time) -> Vec<Sym> {
        let is_constant = |symbol: &Sym| {
            self.constants.get(symbol).is_some_and(|&since| since < time)
                && !self.vm.symbols.has(*symbol, Flag::Protected)
        };
        let effects = self.analysis.graph.effects_of(&Code::Entry(time)).iter();
        effects.filter_map(Effect::written).filter(is_constant).collect()
    }

    fn values_read(&mut self, time: Time) -> Values {
        let reads = self.entries[time as usize].reads.clone();
        let known = |symbol| match self.answer(symbol, time) {
            Answer::Known(Value::Context(context), _) if context == symbol => None,
            Answer::Known(value, _) if self.complete_table(symbol, &value, time).is_none() => {
                Some((symbol, value))
            }
            _ => None,
        };
        reads.into_iter().filter_map(known).collect()
    }

    /// An empty default functor makes its context a table, whose keys must all exist before it is used.
    fn complete_table(&mut self, symbol: Sym, value: &Value, time: Time) -> Option<Answer> {
        let context = self.table_of(symbol, value)?;
        let mut effects = self.entrances(context);
        effects.extend([Effect::Fills(Some(context)), Effect::Fills(None)]);
        self.settle_all(&effects, time)
    }

    fn is_key(&self, symbol: Sym) -> bool {
        self.vm.symbols.name(symbol).starts_with(b"_") && self.vm.symbols.owner(symbol) != Sym::MAIN
    }

    fn table_of(&self, symbol: Sym, value: &Value) -> Option<Sym> {
        let context = self.vm.symbols.owner(symbol);
        let is_functor =
            context != Sym::MAIN && self.vm.symbols.name(symbol) == self.vm.symbols.name(context);
        (is_functor && matches!(value, Value::Nil)).then_some(context)
    }

    /// What keeps the entries before `time` with any of these effects from all being evaluated.
    fn settle_all(&mut self, effects: &[Effect], time: Time) -> Option<Answer> {
        for effect in effects {
            self.watch(effect);
            let mut from = self.settled.get(effect).copied().unwrap_or(0);
            while let Some(entry) = self.analysis.graph.first_from(effect, from).filter(|&entry| entry < time)
            {
                match &self.entries[entry as usize].outcome {
                    Outcome::Pending => return Some(Answer::Awaits(entry)),
                    Outcome::Unknown(why) => return Some(Answer::Unknown(why.clone())),
                    Outcome::Wrote(_) => from = entry + 1,
                }
                self.settled.insert(effect.clone(), from);
            }
            self.settled.insert(effect.clone(), from.max(time));
        }
        None
    }

    /// Notes that an entry reads a symbol. Gives what keeps it from getting the value.
    fn provide(&mut self, symbol: Sym, time: Time) -> Result<Option<Answer>, Halt> {
        let answer = self.answer(symbol, time);
        let Answer::Known(value, writer) = &answer else { return Ok(Some(answer)) };
        if let Some(obstacle) = self.complete_table(symbol, value, time) {
            return Ok(Some(obstacle));
        }
        // What it is likely to read next comes along, since each miss starts the evaluation again.
        let mut reads: FxHashSet<Sym> = self.entries[time as usize].reads.iter().copied().collect();
        if self.is_key(symbol) && reads.iter().filter(|&&read| self.is_key(read)).count() >= FEW_KEYS {
            reads.extend(self.vm.symbols.members(self.vm.symbols.owner(symbol)));
        }
        let callers = writer.iter().copied().chain(reads.is_empty().then_some(time)).collect();
        self.add_callees(callers, time, &mut reads)?;
        reads.insert(symbol);
        self.entries[time as usize].reads = reads.into_iter().collect();
        Ok(None)
    }

    /// Adds the functions that the entries name, as plain definitions before `time` make them.
    fn add_callees(
        &mut self,
        mut callers: Vec<Time>,
        time: Time,
        reads: &mut FxHashSet<Sym>,
    ) -> Result<(), Halt> {
        while let Some(caller) = callers.pop() {
            let mut callees = Vec::new();
            self.form(caller).walk(&mut |node| {
                callees.extend(
                    symbol_of(node)
                        .filter(|&symbol| self.analysis.functions.contains(&symbol) && reads.insert(symbol)),
                );
                true
            });
            for callee in callees {
                let (writer, is_pending) = match self.answer(callee, time) {
                    Answer::Known(_, Some(writer)) => (writer, false),
                    Answer::Awaits(writer) => (writer, true),
                    _ => continue,
                };
                let form = self.form(writer);
                let defines = matches!(self.roles.of_call(form), Role::Define | Role::DefineMacro);
                if defines && arguments(form).first().and_then(head_of) == Some(callee) {
                    callers.push(writer);
                    if is_pending {
                        self.attempt(writer)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn record(&mut self, time: Time, end: &End, writes: FxHashMap<Sym, Value>) {
        let entry = &mut self.entries[time as usize];
        entry.outcome = match end {
            End::Failed(failure) => Outcome::Unknown(WhyUnknown::of_failure(failure, entry.form.span)),
            _ => {
                writes.keys().for_each(|&symbol| self.analysis.graph.add_known(time, Effect::Writes(symbol)));
                let mut writes: Box<[_]> = writes.into_iter().collect();
                writes.sort_unstable_by_key(|(symbol, _)| *symbol);
                Outcome::Wrote(writes)
            }
        };
    }
}

/// Whether a failure ends the work on the input, rather than only the evaluation.
fn failure_is_final(failure: &Failure) -> bool {
    match &failure.cause {
        Cause::Stop(stop) => !matches!(**stop, crate::engine::Stop::Error(_)),
        _ => true,
    }
}
