//! Which pieces of code may run which others, and so which entries of the history may have an effect.
//!
//! An effect spreads from callee to caller only once someone has asked about it, and then once
//! along each edge, so the work is linear for each effect that matters.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use crate::newlisp::evaluator::Sym;

/// A place in the history: the index of an entry.
pub type Time = u32;

/// A name without its context, as a hash. Two that collide only make the analysis find too much.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(u64);

impl Term {
    pub fn of(name: &[u8]) -> Term {
        Term(FxBuildHasher.hash_one(name))
    }
}

/// A piece of code.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Code {
    Entry(Time),
    /// Whatever runs when the symbol is called.
    Call(Sym),
    /// The functions of this name in any context.
    Method(Term),
    /// The arguments that one entry gives to fexprs, which may make functions of them.
    Arguments(Time),
    /// Functions that are passed around as values.
    Lambdas,
    /// Functions whose names occur in data.
    Named,
    /// Quoted lists.
    Data,
    Functions(Reach),
}

/// The symbols that code can get at by computed names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Reach {
    /// Those of any context but `MAIN`.
    Contexts,
    All,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Effect {
    Writes(Sym),
    Uses(Sym),
    /// Uses this context or one of its symbols.
    Enters(Sym),
    /// Writes `object:name`, in a context that is known only at run time.
    WritesField(Term),
    /// Writes computed symbols of this context, or of any but `MAIN`.
    Fills(Option<Sym>),
    /// Writes a symbol that it gets as a value.
    Indirect,
    /// Writes any symbol that is not protected.
    Anything,

    ComputesName(Reach),
    /// Sets `$0`, `$1` and so on.
    Matches,
    /// Makes symbols that the source does not spell.
    Creates,
    /// Depends on which symbols exist.
    Enumerates,
    /// Runs the form with this index in the list of those that steer the reader.
    Steers(u32),
    /// Evaluates data that may steer the reader.
    Generates,
    /// Makes a context or a global name.
    Declares,
    Prints,
}

impl Effect {
    pub fn written(&self) -> Option<Sym> {
        if let Effect::Writes(symbol) = self { Some(*symbol) } else { None }
    }

    pub fn steering(&self) -> Option<u32> {
        if let Effect::Steers(index) = self { Some(*index) } else { None }
    }
}

/// Pieces of code, each with the time from which it counts. Most often there is one.
type Sources = SmallVec<[(Code, Time); 1]>;

#[derive(Default)]
pub struct Graph {
    pub now: Time,
    callers: FxHashMap<Code, Sources>,
    edges: FxHashSet<(Code, Code)>,
    /// The direct sources of the effects that nobody has asked about.
    unasked: FxHashMap<Effect, Sources>,
    entries: FxHashMap<Effect, BTreeSet<Time>>,
    carried: FxHashMap<Code, SmallVec<[Effect; 1]>>,
    reached: FxHashSet<(Code, Effect)>,
}

impl Graph {
    pub fn add_call(&mut self, caller: &Code, callee: Code) {
        if !self.edges.insert((caller.clone(), callee.clone())) {
            return;
        }
        for effect in self.effects_of(&callee).to_vec() {
            self.spread(&effect, smallvec![(caller.clone(), self.now)]);
        }
        self.callers.entry(callee).or_default().push((caller.clone(), self.now));
    }

    pub fn add_effect(&mut self, code: &Code, effect: Effect) {
        if self.entries.contains_key(&effect) {
            return self.spread(&effect, smallvec![(code.clone(), self.now)]);
        }
        let sources = self.unasked.entry(effect).or_default();
        if sources.last().is_none_or(|(last, _)| last != code) {
            sources.push((code.clone(), self.now));
        }
    }

    /// Starts to follow an effect.
    pub fn watch(&mut self, effect: &Effect) {
        if !self.entries.contains_key(effect) {
            self.entries.insert(effect.clone(), BTreeSet::new());
            let sources = self.unasked.remove(effect).unwrap_or_default();
            self.spread(effect, sources);
        }
    }

    /// The last entry before `time` that may have the effect.
    pub fn last_before(&mut self, effect: &Effect, time: Time) -> Option<Time> {
        self.watch(effect);
        self.entries.get(effect)?.range(..time).next_back().copied()
    }

    /// The first entry from `time` on that may have a watched effect.
    pub fn first_from(&self, effect: &Effect, time: Time) -> Option<Time> {
        self.entries.get(effect)?.range(time..).next().copied()
    }

    /// Records an effect that an entry was seen to have.
    pub fn add_known(&mut self, time: Time, effect: Effect) {
        match self.entries.get_mut(&effect) {
            Some(entries) => drop(entries.insert(time)),
            None => self.unasked.entry(effect).or_default().push((Code::Entry(time), time)),
        }
    }

    /// The watched effects that the code may have.
    pub fn effects_of(&self, code: &Code) -> &[Effect] {
        self.carried.get(code).map_or(&[], SmallVec::as_slice)
    }

    /// Earliest first, so that no entry is blamed for code that was defined after it ran.
    fn spread(&mut self, effect: &Effect, sources: Sources) {
        let mut queue: BinaryHeap<_> =
            sources.into_iter().map(|(code, since)| Reverse((since, code))).collect();
        while let Some(Reverse((since, code))) = queue.pop() {
            let too_late = matches!(code, Code::Entry(time) if time < since);
            if too_late || !self.reached.insert((code.clone(), effect.clone())) {
                continue;
            }
            if let (Code::Entry(time), Some(entries)) = (&code, self.entries.get_mut(effect)) {
                entries.insert(*time);
            }
            let callers = self.callers.get(&code).into_iter().flatten();
            queue.extend(callers.map(|(caller, time)| Reverse((since.max(*time), caller.clone()))));
            self.carried.entry(code).or_default().push(effect.clone());
        }
    }
}
