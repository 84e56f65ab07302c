//! Scheme, Ol and classic Lisp: one expander and one evaluator, with the dialect as a profile.

mod builtins;
mod evaluator;
mod expander;

use std::rc::Rc;
use std::sync::Arc;

use crate::engine::{Language, Session, Stop};
use crate::source::SourceFile;
use crate::syntax::{Node, Text};
use expander::Expander;

pub fn language(session: Rc<Session>) -> Box<dyn Language> {
    Box::new(Expander::new(session))
}

impl Language for Expander {
    fn load(&mut self, file: &Arc<SourceFile>) -> Result<(), Stop> {
        self.take_input(file)
    }

    fn preview(&mut self, form: &Node) -> Result<Vec<Node>, Stop> {
        self.show(form)
    }

    fn names(&self) -> Vec<Text> {
        self.bound_names()
    }
}
