//! The newlisp language.

mod builtins;
mod evaluator;

use std::rc::Rc;
use std::sync::Arc;

use crate::engine::{Language, Session, Stop};
use crate::source::SourceFile;
use crate::syntax::{Node, Text};

pub fn language(session: Rc<Session>) -> Box<dyn Language> {
    Box::new(AsWritten(session))
}

/// Knows no macros yet.
struct AsWritten(Rc<Session>);

impl Language for AsWritten {
    fn load(&mut self, file: &Arc<SourceFile>) -> Result<(), Stop> {
        self.0.load(file, &mut |form| Ok(vec![form.clone()]))
    }

    fn preview(&mut self, form: &Node) -> Result<Vec<Node>, Stop> {
        Ok(vec![form.clone()])
    }

    fn names(&self) -> Vec<Text> {
        Vec::new()
    }
}
