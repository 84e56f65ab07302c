//! The machine's state, and the slow paths of its instructions: calls, linking and collection.

use std::rc::{Rc, Weak};

use super::code::{ARGUMENTS, CLOSURE, Code, Global, Link, Op, Place};
use super::dispatch::{Exit, WINDOW};
use super::globals::{Fallback, Globals};
use super::library::{Layer, Library};
use super::runtime::{Dynamic, Runtime};
use super::signal::{Outcome, Signal, error, out_of_memory};
use super::value::{CAPACITY, Cell, Immediate, Value};
use super::{Fault, Handle, analyze, generate, map};
use crate::diagnostic::Diagnostic;
use crate::engine::Session;
use crate::source::FileId;
use crate::syntax::{Dialect, Node, Reader};

/// Calls and loops between looks at the budget and the heap.
const FUEL: i64 = 1 << 10;
/// The most stack slots in use, counting those in continuations: several million frames.
pub const DEEPEST: usize = 1 << 25;

pub struct Vm {
    pub rt: Runtime,
    pub code: Code,
    pub globals: Globals,
    pub session: Rc<Session>,
    pub(super) stack: Vec<Value>,
    pub(super) pc: usize,
    pub(super) base: usize,
    pub(super) fuel: i64,
    /// Fuel given up to pause early.
    pub(super) unused_fuel: i64,
    /// The continuation of the lowest frame.
    pub(super) parent: Value,
    /// The evaluations in progress, outermost first: a serial number, and the place of the form.
    pub(super) runs: Vec<(usize, Place)>,
    started: usize,
    /// What was last raised and where, so that raising it again keeps its place.
    pub(super) raised: Option<(Value, Place)>,
    handles: Vec<Weak<Value>>,
}

/// Why the machine hands control back. A hook may use it meanwhile, so the stack is empty by then.
pub enum Request {
    Done(Value),
    Expand {
        form: Node,
        continuation: Handle,
    },
    Load {
        path: String,
        place: Place,
        continuation: Handle,
    },
    Serve {
        service: super::signal::Service,
        arguments: Vec<Handle>,
        place: Place,
        continuation: Handle,
    },
    /// The continuation is that of an outer evaluation, so the hooks between must return first.
    Escape {
        continuation: Handle,
        value: Handle,
    },
}

/// What a slow path leads to.
pub(super) enum Next {
    Dispatch,
    Leave(Request),
}

impl Vm {
    pub fn new(session: Rc<Session>, library: &'static Library) -> Vm {
        Vm {
            rt: Runtime::new(&session, library),
            code: Code::new(),
            globals: Globals::default(),
            session,
            stack: Value::zeros(WINDOW + WINDOW / 4),
            pc: 0,
            base: 0,
            fuel: FUEL,
            unused_fuel: 0,
            parent: Value::NIL,
            runs: Vec::new(),
            started: 0,
            raised: None,
            handles: Vec::new(),
        }
    }

    pub fn handle(&mut self, value: Value) -> Handle {
        let handle = Handle(Rc::new(value));
        if value.holds_cell() || value.is_object() {
            self.handles.push(Rc::downgrade(&handle.0));
        }
        handle
    }

    /// A procedure of no arguments that evaluates the forms at the top level.
    pub fn compile(&mut self, forms: &[Node], layer: Layer) -> Result<Value, Fault> {
        let dialect = if layer == Layer::Program { self.rt.dialect } else { Dialect::Scheme };
        let program = analyze::program(self, forms, layer, dialect)?;
        let closure = generate::procedure(self, &program, dialect)?;
        Ok(closure.capturing(self.rt.heap.cons(Value::NIL, Value::NIL)))
    }

    /// Starts an evaluation, which may be within another.
    pub fn begin(&mut self, place: Place) {
        if self.runs.is_empty() {
            (self.rt.dynamic, self.raised) = (Dynamic::EMPTY, None);
        }
        self.started += 1;
        self.runs.push((self.started, place));
    }

    pub fn end(&mut self) {
        self.runs.pop();
    }

    /// Acts on the signal in an empty frame above the continuation, and runs on from there.
    pub fn execute(&mut self, continuation: Value, signal: Signal) -> Result<Request, Fault> {
        self.reset(continuation);
        self.pc = 0;
        let mut next = self.act(Value::FALSE, signal)?;
        loop {
            if let Next::Leave(request) = next {
                return Ok(request);
            }
            let exit = self.dispatch();
            next = self.slow_path(exit)?;
        }
    }

    fn slow_path(&mut self, exit: Exit) -> Result<Next, Fault> {
        let done = match exit {
            Exit::Pause => self.pause(),
            Exit::Grow => match self.make_room(0) {
                Ok(()) => Ok(()),
                Err(signal) => return self.act(Value::FALSE, *signal),
            },
            Exit::Detour => {
                self.pc = self.code.detour(self.pc - 1);
                Ok(())
            }
            Exit::Unbound(global) => return self.link(global),
            Exit::Uninitialized => {
                Err(error("unbound-variable", "this variable is used before its definition"))
            }
            Exit::Underflow => return Ok(self.resume(self.parent, self.stack[0])),
            Exit::Unpack { first, required, rest } => self.unpack(self.base + first, required, rest),
            Exit::Call { callee, frame, count } => {
                if let (Value::UNBOUND, Op::CallGlobal { global, .. } | Op::TailCallGlobal { global, .. }) =
                    (callee, self.code.ops[self.pc - 1])
                {
                    return self.link(global);
                }
                self.push_frame(frame);
                return self
                    .call(callee, count)
                    .map(|()| Next::Dispatch)
                    .or_else(|signal| self.act(callee, *signal));
            }
            Exit::Signal { callee, frame, signal } => {
                self.push_frame(frame);
                return self.act(callee, *signal);
            }
        };
        done.map(|()| Next::Dispatch).or_else(|signal| {
            self.push_frame(self.top());
            self.act(Value::FALSE, *signal)
        })
    }

    /// The first dead register at the instruction that has just stopped.
    fn top(&self) -> usize {
        self.code.sites[self.pc - 1].top.into()
    }

    /// Opens a frame that returns to `pc`. At 0 the current frame is reused.
    fn push_frame(&mut self, frame: usize) {
        if frame > 0 {
            self.base += frame;
            self.stack[self.base] = Link { pc: self.pc, frame }.pack();
        }
    }

    /// Makes sure that a frame with this many arguments fits at `base`.
    pub(super) fn make_room(&mut self, count: usize) -> Outcome<()> {
        let needed = self.base + count + WINDOW;
        if needed > self.stack.len() {
            if self.base > DEEPEST {
                return Err(self.overflow());
            }
            let length = needed.max((self.stack.len() * 2).min(DEEPEST + WINDOW));
            self.rt.reserve::<Value>(length - self.stack.len())?;
            self.stack.reserve_exact(length - self.stack.len());
            self.stack.resize(length, Value::ZERO);
        }
        Ok(())
    }

    fn pause(&mut self) -> Outcome<()> {
        let used = FUEL - std::mem::take(&mut self.unused_fuel);
        self.fuel = FUEL;
        self.rt.budget.spend(used.max(0) as u64)?;
        if self.rt.heap.wants_collection() {
            self.collect(self.base + self.top());
            self.rt.heap.reserve_allowance().map_err(|_| out_of_memory())?;
        }
        if self.rt.heap.is_full() || self.code.ops.len() > CAPACITY / 2 {
            return Err(out_of_memory());
        }
        self.pc -= 1;
        Ok(())
    }

    fn collect(&mut self, top: usize) {
        self.handles.retain(|handle| handle.strong_count() > 0);
        let held = self.handles.iter().filter_map(|handle| handle.upgrade().map(|value| *value));
        let tables = [&self.stack[..top], &self.globals.values, &self.code.constants];
        let own = self.rt.roots().chain([self.parent]).chain(self.raised.map(|(value, _)| value));
        self.rt.heap.collect(tables.into_iter().flatten().copied().chain(held).chain(own));
    }

    /// Gives an unbound variable its built-in value, and has the instruction run again.
    fn link(&mut self, global: Global) -> Result<Next, Fault> {
        let fallback = self.globals.variable(global).fallback;
        match fallback {
            Fallback::None => {
                let symbol = self.globals.variable(global).symbol;
                let signal = self.unbound(symbol)?;
                self.push_frame(self.top());
                self.act(Value::FALSE, *signal)
            }
            Fallback::Copy(from) if self.globals.value(from) == Value::UNBOUND => self.link(from),
            Fallback::Copy(from) => {
                self.globals.values[global.0 as usize] = self.globals.values[from.0 as usize];
                self.pc -= 1;
                Ok(Next::Dispatch)
            }
            Fallback::Source(layer, text) => {
                let definition = self.compile_source(text, layer)?;
                let frame = self.top();
                self.pc -= 1;
                self.push_frame(frame);
                self.act(Value::FALSE, Signal::Apply(definition, Vec::new()))
            }
        }
    }

    /// Compiles the first form of some text of the library.
    pub(super) fn compile_source(&mut self, text: &str, layer: Layer) -> Result<Value, Fault> {
        match Reader::new(text.as_bytes(), FileId::NONE, Dialect::Scheme).next() {
            Some(Ok(form)) => self.compile(&[form], layer),
            _ => Err(Fault::Error(Diagnostic::error("a definition of the library cannot be read"))),
        }
    }

    fn unpack(&mut self, first: usize, required: usize, rest: bool) -> Outcome<()> {
        let all = self.rt.heap.spread(self.stack[first]);
        let mut left = all;
        let mut taken = 0;
        while taken < required && left.is_pair() {
            [self.stack[first + taken], left] = self.rt.heap.get(left);
            taken += 1;
        }
        if rest {
            self.stack[first + required] = left;
        }
        if taken == required && (rest || left == Value::NIL) {
            return Ok(());
        }
        let expected = amount(required, if rest { usize::MAX } else { required }, "value");
        Err(error(
            "wrong-number-of-args",
            format!("this binds {expected}, not {}", self.rt.items(all)?.len()),
        ))
    }

    /// Calls with the arguments that are in the frame at `base`.
    pub(super) fn call(&mut self, callee: Value, count: usize) -> Outcome<()> {
        self.make_room(count)?;
        let first = self.base + usize::from(ARGUMENTS);
        let arguments = &self.stack[first..first + count];
        let value = if callee.is_closure() {
            return self.enter(callee, count);
        } else if callee.is_immediate(Immediate::Primitive) {
            let primitive = self.rt.library.primitives[callee.index()];
            if !(primitive.least..=primitive.most).contains(&count) {
                return Err(self.wrong_count(
                    callee,
                    &amount(primitive.least, primitive.most, "argument"),
                    count,
                ));
            }
            (primitive.function)(&mut self.rt, arguments)?
        } else {
            match *arguments {
                [] if callee.is(Cell::Parameter) => *self.rt.parameter_slot(callee)?,
                [new] if callee.is(Cell::Parameter) => {
                    std::mem::replace(self.rt.parameter_slot(callee)?, new)
                }
                [subject] if callee.is(Cell::Regex) => {
                    let arguments = vec![self.rt.heap.car(callee), subject];
                    return Err(Box::new(self.call_library("%apply-regex", arguments)));
                }
                [key, default] if callee.is_map() => map::get(&self.rt.heap, callee, key).unwrap_or(default),
                [key] if callee.is_map() => map::get(&self.rt.heap, callee, key).ok_or_else(|| {
                    error("misc-error", format!("the map has no key {}", self.rt.brief(key)))
                })?,
                _ => {
                    let message = format!("{} is called, but is not a procedure", self.rt.brief(callee));
                    return Err(error("wrong-type-arg", message));
                }
            }
        };
        let link = Link::unpack(std::mem::replace(&mut self.stack[self.base], value));
        (self.pc, self.base) = (link.pc, self.base - link.frame);
        Ok(())
    }

    /// Where each clause of a closure starts, how many arguments it requires, and if it takes more.
    fn clauses(&self, closure: Value) -> impl Iterator<Item = (usize, usize, bool)> {
        let mut at = Some(closure.first_clause());
        std::iter::from_fn(move || {
            let pc = at?;
            let Op::Clause { required, rest, next } = self.code.ops[pc] else { return None };
            at = (next > 0).then_some(pc + next as usize);
            Some((pc + 1, required.into(), rest))
        })
    }

    fn enter(&mut self, closure: Value, count: usize) -> Outcome<()> {
        let fits = |&(_, required, rest): &(_, usize, bool)| count == required || (rest && count > required);
        let Some((pc, required, rest)) = self.clauses(closure).find(fits) else {
            let describe =
                |(_, least, rest)| amount(least, if rest { usize::MAX } else { least }, "argument");
            let expected: Vec<_> = self.clauses(closure).map(describe).collect();
            return Err(self.wrong_count(closure, &expected.join(" or "), count));
        };
        let first = self.base + usize::from(ARGUMENTS);
        if rest {
            self.stack[first + required] = self.rt.make_list(&self.stack[first + required..first + count])?;
        }
        self.stack[self.base + usize::from(CLOSURE)] = closure;
        self.pc = pc;
        Ok(())
    }

    fn wrong_count(&self, callee: Value, expected: &str, count: usize) -> Box<Signal> {
        let name = self.rt.procedure_name(callee).map_or("the procedure".into(), |name| format!("`{name}`"));
        error("wrong-number-of-args", format!("{name} takes {expected}, not {count}"))
    }
}

/// "2 arguments", "at least 1 value", "1 to 3 arguments".
fn amount(least: usize, most: usize, noun: &str) -> String {
    let plural = if least == 1 { "" } else { "s" };
    match most {
        usize::MAX => format!("at least {least} {noun}{plural}"),
        _ if most == least => format!("{least} {noun}{plural}"),
        _ => format!("{least} to {most} {noun}s"),
    }
}
