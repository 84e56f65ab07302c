//! What the evaluator knows of a built-in function.

use super::{Args, Eval, Place, Vm};

/// What calling a built-in may do, besides evaluating its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Pure,
    /// Binds symbols until it returns.
    Binds,
    /// Changes the place or the symbol that it is given.
    Assigns,
    /// Makes, finds or changes symbols by a computed name.
    Symbols,
    /// Evaluates data or text as code.
    Evaluates,
    Prints,
    /// Reaches the host, or changes a setting of the evaluator.
    Effect,
    /// Exists only to fail by name.
    Excluded,
}

/// Every built-in gets its arguments as forms, and evaluates those that it needs.
pub(in crate::newlisp) type Run = fn(&mut Vm, Args<'_>) -> Eval;
type Locate = fn(&mut Vm, Args<'_>) -> Eval<Place>;

pub struct Builtin {
    pub name: &'static str,
    pub class: Class,
    pub(super) run: Run,
    /// For one that returns a reference: runs it, and gives the place of its result.
    pub(super) locate: Option<Locate>,
}

impl Class {
    pub(in crate::newlisp) const fn of(self, name: &'static str, run: Run) -> Builtin {
        Builtin { name, class: self, run, locate: None }
    }

    /// `run` and `locate` are the two instances of one function that is generic over its outcome.
    pub(in crate::newlisp) const fn referring(self, name: &'static str, run: Run, locate: Locate) -> Builtin {
        Builtin { name, class: self, run, locate: Some(locate) }
    }
}
