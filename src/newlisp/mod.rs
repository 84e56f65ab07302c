//! newLISP: its reader macros, and an evaluator with dynamic scope.

pub mod analysis;
mod builtins;
mod evaluator;
mod expander;
mod tree;

use std::rc::Rc;

use crate::engine::{Language, Mode, Session};

pub fn language(session: Rc<Session>) -> Box<dyn Language> {
    match session.mode() {
        Mode::Expand => Box::new(expander::Rewriter::new(&session)),
        Mode::Run { .. } => Box::new(expander::Runner::new(&session)),
    }
}
