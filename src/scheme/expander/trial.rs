//! Learns the shape of a call that stays as written, by expanding it and dropping the result.
//!
//! The trial declares whatever the call defines. It shows which identifiers in the call are bound
//! by it, and which of its parts are macro calls that can be expanded where they stand.

use rustc_hash::FxHashSet;

use super::body::{Block, Context};
use super::forms::Form;
use super::leftover::{Left, Why};
use super::macros::{Definition, Transformer};
use super::references::Binding;
use super::scopes::Ident;
use super::tree::{rewrite, symbols};
use super::{Expanded, Expander};
use crate::syntax::Node;

/// Tells a list from any equal one, for as long as it lives.
type Identity = *const Node;

pub struct Trial {
    pub why: Why,
    /// It came upon the obstacle, and has reported it.
    pub is_explained: bool,
    pub is_unhygienic: bool,
    /// Counts the definitions met, since a call that makes any is no expression.
    pub definitions: usize,
    pub bound: FxHashSet<Ident>,
    used: FxHashSet<Ident>,
    free: FxHashSet<Ident>,
    quoted: FxHashSet<Ident>,
    calls: FxHashSet<Identity>,
    data: FxHashSet<Identity>,
}

impl Trial {
    fn new(why: Why) -> Trial {
        let (is_explained, is_unhygienic, definitions, bound, used, free, quoted, calls, data) =
            Default::default();
        Trial { why, is_explained, is_unhygienic, definitions, bound, used, free, quoted, calls, data }
    }

    #[cold]
    pub fn note_use(&mut self, ident: Ident, binding: Binding) {
        self.used.insert(ident);
        if matches!(binding, Binding::Global(..)) {
            self.free.insert(ident);
        }
    }

    /// The spelling of a part matters, or it is no expression.
    pub fn note_quoted(&mut self, part: &Node, ident: Option<Ident>) {
        self.quoted.extend(ident);
        self.data.insert(part.items().as_ptr());
    }

    pub fn note_call(&mut self, definition: &Definition, call: &Node, is_selected: bool) {
        self.is_unhygienic |= !matches!(definition.transformer, Transformer::Rules(_));
        if is_selected {
            self.calls.insert(call.items().as_ptr());
        }
    }

    fn is_expression_call(&self, part: &Node) -> bool {
        self.calls.contains(&part.items().as_ptr()) && !self.data.contains(&part.items().as_ptr())
    }
}

impl Expander {
    /// Tries a call among the definitions of `block`, or as an expression. `None` if that fails.
    pub(super) fn try_out(&mut self, left: &Left, call: &Node, block: Option<&Block>) -> Option<Trial> {
        if left.why == Why::Unexpandable {
            return None;
        }
        self.trial = Some(Trial::new(left.why));
        let (checkpoint, suspects, state) =
            (self.checkpoint(), self.suspects.take(), self.history.stateful_steps);
        let call_alone = std::slice::from_ref(call);
        let tried = self.session.budget.clone().attempt(1, || match block {
            Some(block) => self.push_block(call_alone, Block::new(block.context, block.home)),
            None => self.push_body(call_alone, Context::Sequence),
        });
        (self.scope, self.suspects) = (checkpoint.scope, suspects);
        self.items.truncate(checkpoint.items);
        let mut trial = self.trial.take()?;
        if let (Why::Obstructed, false, Some(definition)) = (left.why, trial.is_explained, &left.definition) {
            self.recall_obstacle(&definition.of.name, call.span);
        }
        // A transformer with a state must not run twice for one call.
        if state != self.history.stateful_steps {
            trial.calls.clear();
        }
        tried.ok().map(|()| trial)
    }

    /// Prints a call that was tried, with its own variables kept apart and its expressions expanded.
    pub(super) fn print_tried(&mut self, call: &Node, trial: &Trial) -> Expanded {
        self.in_scope(|this| {
            let mut has_clear_scopes = true;
            for symbol in symbols(call) {
                let Some(ident) = this.scopes.ident(symbol).filter(|ident| trial.bound.contains(ident))
                else {
                    continue;
                };
                if trial.free.contains(&ident) {
                    has_clear_scopes = false;
                } else if matches!(this.resolve(ident), Binding::Global(..) | Binding::Fresh) {
                    this.bind(ident, symbol.origin);
                }
            }
            let mut failure = None;
            let printed = rewrite(call, &mut |part| match this.scopes.ident(part) {
                Some(ident) => Some(this.tried_symbol(part, ident, trial)),
                None if std::ptr::eq(part, call) => None,
                None if this.form_of(part) == Some(Form::Quote) => Some(this.quotation(part)),
                None if has_clear_scopes && failure.is_none() && trial.is_expression_call(part) => {
                    this.expression(part).map_err(|stop| failure = Some(stop)).ok()
                }
                None => None,
            });
            failure.map_or_else(|| Ok(printed.unwrap_or_else(|| call.clone())), Err)
        })
    }

    fn tried_symbol(&mut self, symbol: &Node, ident: Ident, trial: &Trial) -> Node {
        let is_quoted = trial.quoted.contains(&ident);
        if is_quoted && !trial.used.contains(&ident) && !trial.bound.contains(&ident) {
            return self.datum(symbol);
        }
        if let Binding::Local(local) = self.resolve(ident) {
            self.scopes[local].pinned |=
                is_quoted || (trial.is_unhygienic && !self.scopes[local].is_introduced());
        }
        self.left_symbol(symbol, ident)
    }
}
