//! What is known of newLISP code without running it: its shapes, its effects and its calls.
//!
//! [`Analysis`] grows form by form, and tells which earlier forms a value may depend on. [`Program`]
//! is made of all forms at once, and tells which code can see a binding.

mod builtins;
mod effects;
mod fexprs;
mod flow;
mod graph;
mod program;
mod roles;
pub mod shapes;
mod usage;
mod visibility;

use rustc_hash::{FxHashMap, FxHashSet};

pub(super) use self::effects::Walker;
use self::graph::Graph;
pub(super) use self::graph::{Code, Effect, Reach, Term, Time};
pub(super) use self::program::{Callee, Program, TopLevel};
pub use self::roles::{Over, Role, acts_outside};
pub(super) use self::roles::{Roles, is_listed};
pub(super) use self::visibility::{Sighting, Subject};
use crate::newlisp::evaluator::Sym;
use crate::source::Span;
use crate::syntax::Node;

/// What the analysis has learned of the program so far.
#[derive(Default)]
pub(super) struct Analysis {
    pub graph: Graph,
    /// The forms that [`Effect::Steers`] counts.
    pub steering: Vec<Node>,
    /// The symbols that the program may hold as values.
    pub in_data: FxHashSet<Sym>,
    /// The symbols that it may make from strings.
    computes_names: Option<Reach>,
    pub deletes: bool,
    /// Whether a context that it computes may be `MAIN`.
    pub holds_main: bool,
    pub functions: FxHashSet<Sym>,
    /// The variables that were given each context.
    pub aliases: FxHashMap<Sym, Vec<Sym>>,
    /// The assignments found since this was last emptied.
    pub assigned: Vec<(Sym, Node)>,
    /// The first use of one of newLISP's modules.
    pub module: Option<Span>,
    /// The contexts in which the program defines something.
    pub own_contexts: FxHashSet<Sym>,
    pub fexprs: FxHashSet<Sym>,
    /// The calls of each symbol that may yet be defined as a fexpr.
    pub early_calls: FxHashMap<Sym, Vec<Node>>,
    /// The calls of fexprs that assign no symbol that they are given, as far as is known yet.
    pub fexpr_calls: FxHashMap<Sym, Vec<Node>>,
}

impl Analysis {
    /// Once the program itself has made symbols from strings, any value may be such a symbol.
    pub fn note_computed_names(&mut self) {
        let effects = self.graph.effects_of(&Code::Entry(self.graph.now));
        let reach = [Reach::All, Reach::Contexts]
            .into_iter()
            .find(|&reach| effects.contains(&Effect::ComputesName(reach)));
        let reach = reach.map(|reach| if self.holds_main { Reach::All } else { reach });
        if reach > self.computes_names {
            self.computes_names = reach;
            for reach in reach.into_iter().chain([Reach::Contexts]) {
                self.graph.add_call(&Code::Named, Code::Functions(reach));
            }
        }
    }

    /// Whether the program may hold a symbol of this context as a value.
    pub fn may_hold(&self, symbol: Sym, context: Sym) -> bool {
        let needed = if context == Sym::MAIN { Reach::All } else { Reach::Contexts };
        self.computes_names >= Some(needed) || self.in_data.contains(&symbol)
    }

    /// Whether the symbols of a context may come from a module.
    pub fn is_foreign(&self, context: Sym) -> bool {
        context != Sym::MAIN && !self.own_contexts.contains(&context)
    }
}
