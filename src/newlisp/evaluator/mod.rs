//! The newLISP evaluator: a walk over code as data, with dynamic scope by shallow binding.
//!
//! Fexprs, `eval` and `letex` make new code as a matter of course, and a program may edit its own
//! functions. So the walk defines what a form means, and only a form that is run often gets a plan.

mod args;
mod builtin;
mod call;
mod code;
mod compare;
mod eval;
mod failure;
mod float;
mod index;
mod list;
mod place;
mod plan;
mod print;
mod read;
mod report;
mod symbols;
pub(super) mod utf8;
mod value;

use std::cell::{Cell, RefCell};
use std::path::Path;
use std::rc::Rc;

pub(super) use args::Args;
pub use builtin::{Builtin, Class};
pub use code::Code;
pub use failure::{Cause, Error, Failure};
pub(super) use failure::{Eval, Raised};
pub(super) use float::{Notation, spell_float, spell_integer};
pub(super) use index::{offset, slice};
pub use list::{List, ListKind, Source};
pub(super) use place::{Outcome, Place};
pub(super) use print::{Layout, Printer};
pub use symbols::{Dynamic, Flag, Resolved, Sym, Symbols};
pub(super) use value::Bytes;
pub use value::{Str, Value};

use super::builtins::{self, Library};
use crate::engine::{Budget, Host, Mode, Session};
use crate::syntax::Node;

/// How text and files that a program reads reach the expander.
pub trait Hooks {
    /// Resolves the symbols of a form in the current context, and expands its macro calls.
    fn expand(&self, vm: &mut Vm, form: &Node) -> Result<Value, Failure>;
    /// Loads a file into the current context. `site` is the form that asks for it.
    fn load(&self, vm: &mut Vm, path: &Path, site: Source) -> Result<Value, Failure>;
}

pub struct Vm {
    pub symbols: Symbols,
    /// The values that are shadowed, and the arguments of calls under [`Sym::NONE`].
    bindings: Vec<(Sym, Value)>,
    frames: Vec<call::Frame>,
    /// The running functions that have been changed in place: the number of each frame, and its name.
    edited: Vec<(usize, Sym)>,
    /// The objects of the FOOP methods that are running.
    objects: Vec<place::Object>,
    /// The built-in that an error names. As in newLISP, the end of any inner call clears it.
    running: Option<&'static Builtin>,
    /// Steps until the next look at the budget and the stack.
    fuel: Cell<i64>,
    failure: RefCell<Option<Failure>>,
    /// The symbols whose unknown value an assignment replaced.
    written: Vec<Sym>,
    /// The variable that `$it` stands for while its own slot is [`Value::Unknown`].
    it_alias: Sym,
    /// The form that is calling `load`.
    pub(super) load_site: Source,
    hooks: Rc<dyn Hooks>,
    budget: Rc<Budget>,
    pub(super) host: Rc<dyn Host>,
    pub(super) layout: Layout,
    pub(super) last_error: Value,
    pub(super) system_error: Cell<i32>,
    /// The symbols that hold the handlers.
    pub(super) reader_event: Option<Sym>,
    pub(super) error_event: Option<Sym>,
    pub(super) library: Library,
}

impl Vm {
    /// While only expanding, each new symbol starts as [`Value::Unknown`].
    pub fn new(session: &Session, hooks: Rc<dyn Hooks>) -> Vm {
        let mut symbols = Symbols::new();
        builtins::install(&mut symbols);
        symbols.set(Sym::ARGS, Value::Unknown);
        symbols.set(Sym::MAIN_ARGS, Value::Unknown);
        if session.mode() == Mode::Expand {
            symbols.initial = Value::Unknown;
        }
        Vm {
            symbols,
            bindings: Vec::new(),
            frames: Vec::new(),
            edited: Vec::new(),
            objects: Vec::new(),
            running: None,
            fuel: Cell::new(eval::FUEL),
            failure: RefCell::default(),
            written: Vec::new(),
            it_alias: Sym::NIL,
            load_site: Source::NONE,
            hooks,
            budget: session.budget.clone(),
            host: session.host.clone(),
            layout: Layout::default(),
            last_error: Value::Nil,
            system_error: Cell::new(0),
            reader_event: None,
            error_event: None,
            library: Library::default(),
        }
    }

    pub(super) fn is_sandboxed(&self) -> bool {
        matches!(self.symbols.initial, Value::Unknown)
    }

    fn finish<T>(&self, result: Eval<T>) -> Result<T, Failure> {
        result.map_err(|raised| self.caught(raised))
    }

    pub fn evaluate(&mut self, form: &Value) -> Result<Value, Failure> {
        let result = self.eval(form);
        self.finish(result)
    }

    /// Passes a form that was just read through the `reader-event` handler, and evaluates it.
    pub fn top_level(&mut self, form: Value) -> Result<Value, Failure> {
        let result = self.after_reading(form).and_then(|form| self.eval(&form));
        self.finish(result)
    }

    /// Calls the symbol's function as `(symbol forms...)` would.
    pub fn call_macro(&mut self, symbol: Sym, forms: &[Value]) -> Result<Value, Failure> {
        let result = self.call_symbol(symbol, forms, None);
        self.finish(result)
    }

    /// The value as newLISP's prompt shows it.
    pub fn echo(&self, value: &Value) -> Result<Vec<u8>, Failure> {
        self.finish(self.written(value))
    }

    /// Gives an uncaught error to the `error-event` handler, or else back to the caller.
    pub fn recover(&mut self, failure: Failure) -> Result<(), Failure> {
        let Cause::Error(error) = &failure.cause else { return Err(failure) };
        let recorded = self.record(error);
        self.finish(recorded)?;
        match self.error_event {
            Some(handler) => self.call_macro(handler, &[]).map(drop),
            None => Err(failure),
        }
    }

    /// The variables that are bound now, with their values.
    pub fn bound_variables(&self) -> Vec<(Sym, Value)> {
        let symbols = self.bindings.iter().map(|(symbol, _)| *symbol).filter(|&symbol| symbol != Sym::NONE);
        symbols.map(|symbol| (symbol, self.symbols.get(symbol).clone())).collect()
    }

    /// The symbols whose unknown value was overwritten since the last call.
    pub fn take_written(&mut self) -> Vec<Sym> {
        std::mem::take(&mut self.written)
    }
}
