//! Observes which macros a side defines, where they are called and what they give.

use std::hash::Hasher;

use rustc_hash::{FxHashMap, FxHashSet, FxHasher};

use crate::engine::{Event, Macro, MacroKind, Mention, Observer, Step};
use crate::source::{FileId, Span};
use crate::syntax::{Dialect, Node, Origin, Text};

/// Larger calls are not hashed, which keeps deep nests of calls linear.
const MOST_WEIGHT: u32 = 4096;

#[derive(Default)]
pub struct Usage {
    pub dialect: Option<Dialect>,
    /// If another macro wrote its definition, the calls in source that led to that.
    pub made_at: FxHashSet<Span>,
    /// The calls in source that lead to the macro, directly or through other macros.
    pub sites: FxHashSet<Span>,
    /// The calls that stay as written.
    pub left: FxHashSet<Span>,
    /// Hashes of results by the hash of their call. `syntax-rules` depends on nothing else, so it has none.
    pub results: FxHashMap<u64, FxHashSet<u64>>,
    /// The globals that it pasted, each with a hash of the value.
    pub pasted: FxHashSet<(Text, u64)>,
}

impl Usage {
    /// The forms in source that define the macro, perhaps through another one.
    pub fn places(&self, of: &Macro) -> impl Iterator<Item = Span> {
        self.made_at.iter().copied().chain(self.made_at.is_empty().then_some(of.definition))
    }

    /// Whether it only serves the calls that make it, as the local macros of `match` do.
    pub fn is_helper(&self) -> bool {
        let is_inside =
            |site: &Span| self.made_at.contains(site) || self.made_at.iter().any(|at| at.contains(*site));
        !self.sites.is_empty() && self.sites.iter().all(is_inside)
    }
}

#[derive(Default)]
pub struct Census {
    pub macros: FxHashMap<Macro, Usage>,
    /// Those whose forms it saw.
    files: FxHashSet<FileId>,
    dialect: Option<Dialect>,
    sites: FxHashMap<Origin, Span>,
}

fn hash(node: &Node) -> u64 {
    let mut hasher = FxHasher::default();
    node.hash_form(&mut hasher);
    hasher.finish()
}

impl Census {
    fn usage(&mut self, of: &Macro) -> &mut Usage {
        self.macros.entry(of.clone()).or_insert_with(|| Usage { dialect: self.dialect, ..Usage::default() })
    }

    fn count(&mut self, step: &Step<'_>) {
        let site = self.sites.get(&step.call.origin).copied().unwrap_or(step.call.span);
        self.sites.insert(step.origin, site);
        let usage = self.usage(step.of);
        usage.sites.insert(site);
        if step.of.kind != MacroKind::Rules && step.call.weight().max(step.result.weight()) <= MOST_WEIGHT {
            usage.results.entry(hash(step.call)).or_default().insert(hash(step.result));
        }
    }

    /// Adds what another session saw.
    pub fn join(mut self, other: Census) -> Census {
        self.files.extend(other.files);
        for (of, theirs) in other.macros {
            let usage = self.macros.entry(of).or_default();
            usage.dialect = theirs.dialect;
            usage.made_at.extend(theirs.made_at);
            usage.sites.extend(theirs.sites);
            usage.left.extend(theirs.left);
            usage.pasted.extend(theirs.pasted);
            for (call, results) in theirs.results {
                usage.results.entry(call).or_default().extend(results);
            }
        }
        self
    }

    /// Adds, without their calls, the macros that `other` has from `shared` files which this one did not see.
    pub fn learn_definitions(&mut self, other: &Census, is_shared: impl Fn(FileId) -> bool) {
        for (of, usage) in &other.macros {
            for place in usage.places(of) {
                if !self.files.contains(&place.file) && is_shared(place.file) {
                    let own = self.macros.entry(of.clone()).or_default();
                    own.dialect = usage.dialect;
                    own.made_at.extend(usage.made_at.get(&place));
                }
            }
        }
    }
}

impl Observer for Census {
    fn wants_details(&self) -> bool {
        false
    }

    fn notice(&mut self, event: &Event<'_>) {
        match event {
            Event::Form { dialect, source } => {
                self.dialect = Some(*dialect);
                self.files.insert(source.span.file);
            }
            Event::Mentioned { of, at, how: Mention::LeftCall | Mention::EarlyCall } => {
                self.usage(of).left.insert(*at);
            }
            Event::Defined(definition) => {
                let made_at = self.sites.get(&definition.form.origin).copied();
                self.usage(definition.of).made_at.extend(made_at);
            }
            Event::Step(step) => self.count(step),
            Event::Pasted { of, symbol, value, .. } if value.weight() <= MOST_WEIGHT => {
                self.usage(of).pasted.extend(symbol.as_symbol().map(|name| (name.clone(), hash(value))));
            }
            _ => {}
        }
    }

    fn end(&mut self) {
        self.sites = FxHashMap::default();
    }
}
