//! Searches the history backward for the entry that gave a symbol its value.

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::{Answer, Effect, EntryKind, History, Outcome, Time};
use crate::newlisp::analysis::Term;
use crate::newlisp::evaluator::{Sym, Value};
use crate::newlisp::expander::unknown::WhyUnknown;

impl History {
    /// The effects by which an entry before `time` may change the symbol. The first is by name.
    fn changes(&mut self, symbol: Sym, time: Time) -> SmallVec<[Effect; 8]> {
        let mut effects = smallvec![Effect::Writes(symbol)];
        if self.macros.contains(&symbol) {
            return effects;
        }
        if self.constants.get(&symbol).is_some_and(|&since| since < time) {
            return smallvec![Effect::Writes(symbol), Effect::Anything];
        }
        let (name, context) = (self.vm.symbols.name(symbol).clone(), self.vm.symbols.owner(symbol));
        if matches!(*name, [b'$', b'0'..=b'9', ..]) {
            return smallvec![Effect::Writes(symbol), Effect::Matches];
        }
        effects.extend([Effect::Anything, Effect::WritesField(Term::of(&name))]);
        if self.analysis.may_hold(symbol, context) {
            effects.push(Effect::Indirect);
        }
        if context == Sym::MAIN && self.analysis.holds_main {
            effects.push(Effect::Fills(None));
        }
        if context != Sym::MAIN {
            let fills = [Effect::Fills(Some(context)), Effect::Fills(None)];
            let is_data = !self.analysis.functions.contains(&symbol);
            let is_filled =
                fills.iter().any(|effect| self.analysis.graph.last_before(effect, time).is_some());
            if is_data && (is_filled || name.starts_with(b"_") || name == *self.vm.symbols.name(context)) {
                // What the entries wrote that are evaluated is known by name.
                let is_open = |effect: &Effect| self.settled.get(effect).is_none_or(|&until| until < time);
                effects.extend(self.entrances(context).into_iter().filter(is_open));
            }
            effects.extend(fills);
        }
        effects
    }

    /// The effects by which an entry may get at a context as a whole.
    pub(super) fn entrances(&self, context: Sym) -> Vec<Effect> {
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
    pub(super) fn answer(&mut self, symbol: Sym, time: Time) -> Answer {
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
        let (mut before, mut passed) = (time, Vec::new());
        let answer = loop {
            let Some(writer) = self.last_with(&effects, before) else { break self.first_value(symbol) };
            if let Some(&since) = self.quiet.get(&(writer, symbol)) {
                passed.push(writer);
                before = since;
                continue;
            }
            match &self.entries[writer as usize].outcome {
                Outcome::Pending => break Answer::Awaits(writer),
                Outcome::Wrote(writes) => {
                    if let Ok(index) = writes.binary_search_by_key(&symbol, |(written, _)| *written) {
                        break Answer::Known(writes[index].1.clone(), Some(writer));
                    }
                }
                Outcome::Unknown(why) => {
                    let why = why.clone();
                    if self.is_exposed(symbol, writer) {
                        break Answer::Unknown(why);
                    }
                }
            }
            passed.push(writer);
            before = writer;
        };
        self.quiet.extend(passed.into_iter().map(|writer| ((writer, symbol), before)));
        answer
    }

    /// Whether an entry that cannot be evaluated is taken to change the symbol. Unless it names
    /// them, it is taken to leave functions alone, and constants too if it is no whole file.
    fn is_exposed(&mut self, symbol: Sym, writer: Time) -> bool {
        let is_safe = self.analysis.functions.contains(&symbol)
            || (self.constants.get(&symbol).is_some_and(|&since| since < writer)
                && !matches!(self.entries[writer as usize].kind, EntryKind::Opaque));
        !is_safe || self.last_with(&[Effect::Writes(symbol)], writer + 1) == Some(writer)
    }

    fn first_value(&self, symbol: Sym) -> Answer {
        match (self.initial.get(&symbol), self.analysis.module) {
            (None, Some(at)) if self.analysis.is_foreign(self.vm.symbols.owner(symbol)) => Answer::Unknown(
                WhyUnknown::new(at, "this loads one of newLISP's modules, which is not followed"),
            ),
            (value, _) => Answer::Known(value.cloned().unwrap_or(Value::Nil), None),
        }
    }
}
