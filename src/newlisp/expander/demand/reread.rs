//! Reads a form again that was not kept.
//!
//! Keeping every expansion would take a third of the time of a large file, and most are never
//! looked at. Until the analysis first runs, no expansion has used a value and the reader has not
//! left `MAIN`, so a form's text and the templates before it give the same tree again.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::engine::Session;
use crate::newlisp::evaluator::{Resolved, Sym, Symbols, Value};
use crate::newlisp::expander::definition::Definition;
use crate::newlisp::expander::read::{Expansion, World, read};
use crate::newlisp::expander::unknown::{Halt, WhyUnknown};
use crate::newlisp::tree::Held;
use crate::source::Span;
use crate::syntax::{Dialect, Node, Reader, Text};

pub struct Rereading<'a> {
    pub session: &'a Rc<Session>,
    pub held: &'a Held,
    pub symbols: &'a mut Symbols,
    /// The macros that were in force.
    pub templates: &'a FxHashMap<Sym, Rc<Definition>>,
}

impl Rereading<'_> {
    pub fn form_at(&mut self, span: Span) -> Option<Node> {
        let file = self.session.sources().get(span.file)?;
        let reader = Reader::new(&file.text, file.id, Dialect::Newlisp).within(self.session.room());
        read(self, reader.starting_at(span.range().start).next()?.ok()?).ok()
    }
}

fn unexpected() -> Halt {
    WhyUnknown::new(Span::NONE, "this needs a value").into()
}

impl World for Rereading<'_> {
    fn session(&self) -> &Rc<Session> {
        self.session
    }

    fn held(&self) -> &Held {
        self.held
    }

    fn symbols(&self) -> &Symbols {
        self.symbols
    }

    fn resolve(&mut self, spelling: &Text) -> Resolved {
        self.symbols.resolve_text(spelling)
    }

    fn is_protected(&self, _: Sym) -> bool {
        false
    }

    fn global(&mut self, _: Sym) -> Result<(Value, Option<Node>), Halt> {
        Err(unexpected())
    }

    fn evaluate(&mut self, _: &Node, _: &Rc<Definition>) -> Result<Value, Halt> {
        Err(unexpected())
    }

    fn call(&mut self, symbol: Sym, call: &mut Node) -> Result<(), Halt> {
        if let Some(definition) = self.templates.get(&symbol) {
            *call = Expansion::new(definition, call, call.origin).result(self)?;
        }
        Ok(())
    }
}
