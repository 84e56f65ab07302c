//! Guards hygiene under syntax whose shape is not known, such as a macro from a library that was not found.
//!
//! Two identifiers of one spelling that both look like the same global are printed alike. They
//! would be two variables if the unknown syntax binds either, so then the expansion is given up.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Expander;
use super::leftover::Obstacle;
use super::modules::Meaning;
use super::scopes::{Ident, Symbol};
use crate::syntax::{Node, Origin};

#[derive(Default)]
pub struct Suspects {
    /// The identifiers that were taken for globals, by spelling, each with the step that made it.
    references: FxHashMap<Symbol, FxHashMap<Ident, Origin>>,
    /// Those that stand somewhere other than at the head of a list.
    operands: FxHashSet<Ident>,
    /// Those that stand where the syntax could bind them.
    candidates: FxHashSet<Ident>,
}

impl Suspects {
    #[cold]
    pub fn note_reference(&mut self, symbol: Symbol, ident: Ident, origin: Origin) {
        self.references.entry(symbol).or_default().entry(ident).or_insert(origin);
    }

    #[cold]
    pub fn note_operand(&mut self, ident: Ident) {
        self.operands.insert(ident);
    }
}

impl Expander {
    /// Does `work` on a form whose operator is, or may be, unknown syntax.
    pub(super) fn doubtfully<T>(&mut self, form: &Node, work: impl FnOnce(&mut Expander) -> T) -> T {
        let is_outermost = self.suspects.is_none();
        let mut suspects = self.suspects.take().unwrap_or_default();
        form.items().iter().skip(1).for_each(|operand| self.find_candidates(operand, &mut suspects));
        self.suspects = Some(suspects);
        let done = work(self);
        if let Some(suspects) = self.suspects.take_if(|_| is_outermost) {
            for references in suspects.references.values().filter(|references| references.len() > 1) {
                let is_any = |set: &FxHashSet<Ident>| references.keys().any(|ident| set.contains(ident));
                if is_any(&suspects.candidates) && is_any(&suspects.operands) {
                    references.values().for_each(|origin| self.give_up_for(*origin, Obstacle::UnknownBinder));
                }
            }
        }
        done
    }

    /// What stands inside a form of a known shape, or calls a built-in, is taken to be an expression.
    fn find_candidates(&mut self, operand: &Node, suspects: &mut Suspects) {
        let mut pending = vec![operand];
        while let Some(part) = pending.pop().filter(|_| self.session.budget.spend(1).is_ok()) {
            if let Some(ident) = self.scopes.ident(part) {
                if !matches!(self.operator_meaning(part), Some(Meaning::Form(_) | Meaning::Macro(_))) {
                    suspects.candidates.insert(ident);
                    suspects.operands.insert(ident);
                }
                continue;
            }
            let Some((operator, rest)) = part.items().split_first() else { continue };
            match self.operator_meaning(operator) {
                None => pending.extend(part.items()),
                Some(Meaning::Form(_) | Meaning::Macro(_)) => {}
                Some(_) => {
                    let ident = self.scopes.ident(operator);
                    suspects
                        .candidates
                        .extend(ident.filter(|ident| !self.is_built_in(self.scopes.symbol(*ident))));
                    // Such a list has its own turn.
                    pending.extend(rest.iter().filter(|_| !self.may_be_syntax(operator)));
                }
            }
        }
    }
}
