//! The interface of the evaluator, which evaluates nothing yet.
#![allow(dead_code, unused)]
use crate::{diagnostic::Diagnostic, engine::*, source::Span, syntax::*};
use std::rc::Rc;
#[derive(Clone, Debug)]
pub struct Handle;
pub enum Fault {
    Error(Diagnostic),
    Unbound(Text, Diagnostic),
    Denied(Effect, Span),
    Stop(Stop),
}
impl Fault {
    pub fn into_stop(self) -> Stop {
        Stop::Interrupted
    }
}
impl From<Stop> for Fault {
    fn from(s: Stop) -> Fault {
        Fault::Stop(s)
    }
}
pub trait Hooks {
    fn expand(&mut self, form: &Node) -> Result<Vec<Node>, Fault>;
    fn load(&mut self, path: &str, at: Span) -> Result<(), Fault>;
}
pub fn is_builtin(d: Dialect, n: &str) -> bool {
    false
}
pub fn is_ol_global(n: &str) -> bool {
    true
}
pub fn same_constant(d: Dialect, a: &Node, b: &Node) -> bool {
    false
}
pub fn builtin_names(d: Dialect) -> impl Iterator<Item = &'static str> {
    [].into_iter()
}
pub struct Machine;
fn no<T>() -> Result<T, Fault> {
    Err(Fault::Unbound("".into(), Diagnostic::error("no evaluator")))
}
impl Machine {
    pub fn new(s: Rc<Session>) -> Machine {
        Machine
    }
    pub fn eval(&self, f: &Node, h: &mut dyn Hooks) -> Result<Handle, Fault> {
        no()
    }
    pub fn transform(
        &self,
        p: &Handle,
        a: &[Node],
        s: Span,
        o: Origin,
        h: &mut dyn Hooks,
    ) -> Result<Node, Fault> {
        no()
    }
    pub fn echo(&self, v: &Handle, l: bool) -> Result<(), Fault> {
        no()
    }
    pub fn finish(&self, h: &mut dyn Hooks) -> Result<(), Fault> {
        no()
    }
}
