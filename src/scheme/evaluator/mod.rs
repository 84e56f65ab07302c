//! The evaluator of Scheme, Ol and classic Lisp: macro-free forms, compiled for a register machine.
//!
//! `analyze` resolves variables and lowers every built-in form to a small tree, `generate` turns
//! that into instructions, and `dispatch` runs them. Built-ins see only the `runtime`.

mod analyze;
mod code;
mod control;
pub(super) mod convert;
mod dispatch;
mod fingerprint;
mod generate;
pub(super) mod gensym;
mod globals;
pub(super) mod heap;
pub(super) mod library;
pub(super) mod map;
pub(super) mod number;
pub(super) mod object;
pub(super) mod port;
pub(super) mod printer;
pub(super) mod runtime;
pub(super) mod signal;
mod symbols;
mod tree;
pub(super) mod value;
mod vm;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

pub use convert::{cost_to_read, same_constant};

pub use self::code::Place;
use self::convert::{Memo, Memos};
use self::library::Layer;
use self::object::Object;
use self::printer::Style;
use self::runtime::Runtime;
use self::signal::{Outcome, Service, Signal};
use self::value::Value;
use self::vm::{Request, Vm};
use super::builtins;
use crate::diagnostic::Diagnostic;
use crate::engine::{Effect, Session, Stop};
use crate::source::Span;
use crate::syntax::scheme::symbol_name;
use crate::syntax::{Dialect, Node, Notation, Text};

/// A value that stays alive while this is held.
#[derive(Clone, Debug)]
pub struct Handle(Rc<Value>);

impl Handle {
    pub fn value(&self) -> Value {
        *self.0
    }
}

#[derive(Debug)]
pub enum Fault {
    /// Bad syntax, or an error that the program did not catch.
    Error(Diagnostic),
    Unbound(Text, Diagnostic),
    /// A form holds a value that has no spelling.
    Unwritable(Diagnostic),
    /// The sandbox refused, so the value is unknown.
    Denied(Effect, Span),
    Stop(Stop),
}

impl Fault {
    /// What the fault means for a program that is being run.
    pub fn into_stop(self) -> Stop {
        match self {
            Fault::Error(diagnostic) | Fault::Unbound(_, diagnostic) | Fault::Unwritable(diagnostic) => {
                Stop::Uncaught(diagnostic)
            }
            Fault::Denied(effect, span) => {
                Diagnostic::error(format!("this {}, which is not allowed here", effect.describe()))
                    .at(span, "")
                    .into()
            }
            Fault::Stop(stop) => stop,
        }
    }
}

impl From<Stop> for Fault {
    fn from(stop: Stop) -> Fault {
        Fault::Stop(stop)
    }
}

/// What a running program needs of the expander. Each may use the machine again.
pub trait Hooks {
    /// The macro-free forms that `eval` is to evaluate.
    fn expand(&mut self, form: &Node) -> Result<Vec<Node>, Fault>;

    /// Evaluates the forms of a file, and stops at the first fault.
    fn load(&mut self, path: &str, at: Span) -> Result<(), Fault>;

    fn serve(&mut self, _service: Service, _arguments: &[Value], place: Place) -> Result<Value, Fault> {
        Err(Fault::Error(Diagnostic::error("there are no syntax objects here").at(place.span, "")))
    }
}

/// Whether the name is that of a procedure or a constant of the dialect's library.
pub fn is_builtin(notation: impl Into<Notation>, name: &str) -> bool {
    let notation = notation.into();
    let name = if notation.dialect == Dialect::Classic { &name.to_ascii_lowercase() } else { name };
    builtins::library(notation).provides(name)
}

/// Whether the real Ol binds the name from the start, to a value or to a macro.
pub fn is_ol_global(name: &str) -> bool {
    builtins::is_ol_global(name)
}

pub fn builtin_names(notation: impl Into<Notation>) -> impl Iterator<Item = &'static str> {
    builtins::library(notation.into()).names()
}

pub struct Machine {
    /// Never borrowed while a hook runs.
    vm: RefCell<Vm>,
    /// A continuation and its value, on their way out through the hooks.
    escaping: Cell<Option<(Handle, Handle)>>,
    memos: RefCell<Memos>,
}

impl Machine {
    pub fn new(session: Rc<Session>) -> Machine {
        let library = builtins::library(session.notation);
        Machine {
            vm: RefCell::new(Vm::new(session, library)),
            escaping: Cell::new(None),
            memos: RefCell::default(),
        }
    }

    /// Evaluates a top-level form. A name that starts with `#%` always means the built-in.
    pub fn eval(&self, form: &Node, hooks: &mut dyn Hooks) -> Result<Handle, Fault> {
        let procedure = self.vm.borrow_mut().compile(std::slice::from_ref(form), Layer::Program)?;
        let value = self.run(Signal::Apply(procedure, Vec::new()), Place::of(form), hooks)?;
        Ok(self.vm.borrow_mut().handle(value))
    }

    /// Calls a procedural macro. The parts of the arguments that it hands back are the same nodes;
    /// what it makes stands at `place`. It is given `more` after them.
    pub fn transform(
        &self,
        procedure: &Handle,
        arguments: &[Node],
        more: &[Value],
        place: Place,
        hooks: &mut dyn Hooks,
    ) -> Result<Node, Fault> {
        let may_change_data = || self.vm.borrow().globals.names_mutator;
        let mut memo =
            if may_change_data() { Memo::default() } else { self.memos.borrow_mut().take(arguments) };
        let values = self.attempt(place, |vm| memo.arguments(vm, arguments))?;
        let result = self.run(Signal::Apply(*procedure.0, [&values, more].concat()), place, hooks)?;
        if may_change_data() {
            memo.distrust();
        }
        let form = self
            .attempt(place, |vm| convert::to_node(&vm.rt, result, place, &vm.session.settings.limits, &memo));
        self.memos.borrow_mut().put_back(memo);
        form
    }

    /// The result lives until the machine runs again.
    pub fn call_library(
        &self,
        name: &str,
        arguments: Vec<Value>,
        place: Place,
        hooks: &mut dyn Hooks,
    ) -> Result<Value, Fault> {
        let signal = self.vm.borrow_mut().call_library(name, arguments);
        self.run(signal, place, hooks)
    }

    pub fn with_runtime<T>(
        &self,
        place: Place,
        work: impl FnOnce(&mut Runtime) -> Outcome<T>,
    ) -> Result<T, Fault> {
        self.attempt(place, |vm| work(&mut vm.rt))
    }

    /// The kind and the contents of a vector `#(tag kind contents)`.
    pub fn tagged(&self, value: &Handle, tag: &str) -> Option<(Rc<str>, Handle)> {
        let vm = &mut *self.vm.borrow_mut();
        let &[own, kind, contents] = vm.rt.heap.vector(*value.0).ok()? else { return None };
        (own == vm.rt.symbols.intern(tag) && kind.is_symbol())
            .then(|| (vm.rt.symbols.name(kind).clone(), vm.handle(contents)))
    }

    /// Lets go of the arguments of earlier calls, so that one top-level form has no bearing on the next.
    pub fn forget_arguments(&self) {
        self.memos.take();
    }

    /// A number that changes with a global variable and all that it reaches, unless that is too much.
    pub fn fingerprint(&self, name: &Text, id: u32) -> Option<u64> {
        let Vm { rt, globals, .. } = &mut *self.vm.borrow_mut();
        let symbol = rt.symbols.identified(&symbol_name(rt.notation, name), id);
        let global = globals.find(Layer::Program, symbol, rt);
        fingerprint::fingerprint(&rt.heap, globals.value(global))
    }

    /// Prints each of the values on a line, as a REPL does, unless it is unspecified.
    pub fn echo(&self, value: &Handle, long_booleans: bool) -> Result<(), Fault> {
        self.attempt(Place::NONE, |Vm { rt, .. }| {
            let values = rt.heap.spread(*value.0);
            for value in rt.items(values)?.into_iter().filter(|&value| value != Value::UNSPECIFIED) {
                let text = match value {
                    Value::TRUE if long_booleans => "#true".to_owned(),
                    Value::FALSE if long_booleans => "#false".to_owned(),
                    _ => rt.printed(value, Style::Write)?,
                };
                let console = rt.heap.port_mut(rt.heap.car(rt.standard_ports[1]))?;
                let fresh_line = if console.column > 0 { "\n" } else { "" };
                console.write(format!("{fresh_line}{text}\n").as_bytes(), &*rt.host)?;
            }
            Ok(())
        })
    }

    /// Ends a run: lets Ol's coroutines finish, and writes what open files still hold.
    pub fn finish(&self, hooks: &mut dyn Hooks) -> Result<(), Fault> {
        if self.vm.borrow().rt.dialect == Dialect::Ol {
            let signal = self.vm.borrow_mut().call_library("%finish", Vec::new());
            self.run(signal, Place::NONE, hooks)?;
        }
        self.attempt(Place::NONE, |vm| {
            vm.rt.heap.objects_mut().try_for_each(|object| match object {
                Object::Port(port) => port.flush(),
                _ => Ok(()),
            })
        })
    }

    /// Does work that runs no code.
    fn attempt<T>(&self, place: Place, work: impl FnOnce(&mut Vm) -> Outcome<T>) -> Result<T, Fault> {
        let vm = &mut *self.vm.borrow_mut();
        work(vm).map_err(|signal| vm.fault(*signal, place))
    }

    fn run(&self, signal: Signal, place: Place, hooks: &mut dyn Hooks) -> Result<Value, Fault> {
        self.vm.borrow_mut().begin(place);
        let result = self.serve(signal, hooks);
        self.vm.borrow_mut().end();
        result
    }

    /// Runs the machine to the end of the evaluation, answering its requests.
    fn serve(&self, mut signal: Signal, hooks: &mut dyn Hooks) -> Result<Value, Fault> {
        let mut below = Value::NIL;
        loop {
            let request = self.vm.borrow_mut().execute(below, signal)?;
            let (continuation, answer) = match request {
                Request::Done(value) => return Ok(value),
                Request::Expand { form, continuation } => {
                    let compiled = crate::syntax::deeper(|| hooks.expand(&form))
                        .and_then(|forms| self.vm.borrow_mut().compile(&forms, Layer::Program));
                    (continuation, compiled.map(|procedure| Signal::Apply(procedure, Vec::new())))
                }
                Request::Load { path, place, continuation } => {
                    let loaded = crate::syntax::deeper(|| hooks.load(&path, place.span));
                    let done = Signal::Resume { continuation: *continuation.0, value: Value::UNSPECIFIED };
                    (continuation, loaded.map(|()| done))
                }
                Request::Serve { service, arguments, place, continuation } => {
                    let values: Vec<Value> = arguments.iter().map(Handle::value).collect();
                    let served = crate::syntax::deeper(|| hooks.serve(service, &values, place));
                    let resumed = served.map(|value| Signal::Resume { continuation: *continuation.0, value });
                    (continuation, resumed)
                }
                Request::Escape { continuation, value } => {
                    self.escaping.set(Some((continuation, value)));
                    return Err(Stop::Interrupted.into());
                }
            };
            below = *continuation.0;
            signal = match (self.escaping.take(), answer) {
                (Some((target, value)), _) => Signal::Resume { continuation: *target.0, value: *value.0 },
                (None, Ok(signal)) => signal,
                (None, Err(Fault::Error(diagnostic) | Fault::Stop(Stop::Error(diagnostic))))
                    if self.vm.borrow().has_handler() =>
                {
                    Signal::Error { key: "syntax-error", message: diagnostic.message.clone() }
                }
                (None, Err(fault)) => return Err(fault),
            };
        }
    }
}
