//! Scheme, Ol and classic Lisp: one expander and one evaluator, with the differences as tables.

mod builtins;
mod evaluator;
mod expander;
mod passes;
mod target;

use std::rc::Rc;

use crate::engine::{Language, Session};

pub fn language(session: Rc<Session>) -> Box<dyn Language> {
    Box::new(expander::Expander::new(session))
}
