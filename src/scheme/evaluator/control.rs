//! Signals put into effect: continuations, raised conditions and the errors that end a program.
//!
//! Capturing a continuation moves the stack into the heap, from where frames come back one at a
//! time as they are returned to. So a capture costs only the frames made since the last one.

use super::code::{ARGUMENTS, CLOSURE, Global, Link, Op, Place};
use super::library::Layer;
use super::object::{Object, Segment};
use super::signal::{Outcome, Signal, error};
use super::value::{Cell, Value};
use super::vm::{DEEPEST, Next, Request, Vm};
use super::{Fault, convert};
use crate::diagnostic::{Diagnostic, nearest};
use crate::engine::Stop;
use crate::syntax::{Dialect, Text};

/// A continuation's second word holds its evaluation's serial number above its place in the segment.
const RUN_SHIFT: u32 = 28;
/// A segment takes about as much memory as this many slots, besides its own.
const SEGMENT_COST: usize = 20;
/// What a call by way of a signal, and an `eval`, cost in plain calls.
const APPLY_STEPS: u64 = 16;
const EVAL_STEPS: u64 = 500;
/// How many frames are searched for one of the user's, to place an error in the library.
const SEARCHED_FRAMES: usize = 10_000;

impl Vm {
    /// Empties the stack, leaving one frame that returns to the continuation.
    pub(super) fn reset(&mut self, continuation: Value) {
        (self.base, self.stack[0], self.parent) = (0, Link::UNDERFLOW, continuation);
    }

    /// Acts on a signal that `callee` gave from the frame at `base`.
    pub(super) fn act(&mut self, mut callee: Value, mut signal: Signal) -> Result<Next, Fault> {
        loop {
            let outcome = match signal {
                Signal::Apply(procedure, arguments) => {
                    callee = procedure;
                    self.apply(procedure, &arguments).map(|()| Next::Dispatch)
                }
                Signal::Capture(procedure) => self
                    .capture()
                    .and_then(|continuation| Err(Box::new(Signal::Apply(procedure, vec![continuation])))),
                Signal::Resume { continuation, value } => return Ok(self.jump(continuation, value)),
                Signal::Eval(datum) => self.request_expansion(datum).map(Next::Leave),
                Signal::Load(path) => {
                    let place = self.place();
                    let held = self.capture().map(|continuation| self.handle(continuation));
                    held.map(|continuation| Next::Leave(Request::Load { path, place, continuation }))
                }
                Signal::Expander(service, values) => {
                    let (place, arguments) =
                        (self.place(), values.into_iter().map(|value| self.handle(value)).collect());
                    let held = self.capture().map(|continuation| self.handle(continuation));
                    held.map(|continuation| {
                        Next::Leave(Request::Serve { service, arguments, place, continuation })
                    })
                }
                Signal::WrongType { expected, value } => {
                    let name = self.rt.procedure_name(callee).filter(|name| !name.starts_with('%'));
                    let subject = name.map_or("this".to_owned(), |name| format!("`{name}`"));
                    Err(error(
                        "wrong-type-arg",
                        format!("{subject} needs {expected}, not {}", self.rt.brief(value)),
                    ))
                }
                Signal::Error { key, message } => self.rt.make_string(&message).and_then(|message| {
                    let value = self.rt.make_condition(key, message, Value::NIL);
                    Err(Box::new(Signal::Raise { value, continuable: false }))
                }),
                Signal::Raise { value, continuable } => Err(self.raise(value, continuable)?),
                fatal => return Err(self.fault(fatal, self.place())),
            };
            match outcome {
                Ok(next) => return Ok(next),
                Err(another) => signal = *another,
            }
        }
    }

    fn apply(&mut self, procedure: Value, arguments: &[Value]) -> Outcome<()> {
        self.rt.budget.spend(APPLY_STEPS)?;
        self.make_room(arguments.len())?;
        self.stack[self.base + usize::from(ARGUMENTS)..][..arguments.len()].copy_from_slice(arguments);
        self.call(procedure, arguments.len())
    }

    fn request_expansion(&mut self, datum: Value) -> Outcome<Request> {
        self.rt.budget.spend(EVAL_STEPS)?;
        let place = self.place();
        let form =
            convert::to_node(&self.rt, datum, place, &self.session.settings.limits, &Default::default())?;
        let continuation = self.capture()?;
        Ok(Request::Expand { form, continuation: self.handle(continuation) })
    }

    /// The segment of a continuation, and where in it the link to return by is.
    fn frames(&self, continuation: Value) -> Option<(Value, &Segment, usize)> {
        let [object, position] =
            continuation.is(Cell::Continuation).then(|| self.rt.heap.get(continuation))?;
        Some((object, self.rt.heap.segment(object).ok()?, position.as_small() % (1 << RUN_SHIFT)))
    }

    fn continuation(&mut self, segment: Value, at: usize) -> Value {
        let run = self.runs.last().map_or(0, |&(serial, _)| serial);
        self.rt.heap.cell(Cell::Continuation, segment, Value::small(run << RUN_SHIFT | at))
    }

    /// The continuation of the frame at `base`, which is left as the only frame.
    fn capture(&mut self) -> Outcome {
        let below = self.frames(self.parent).map(|(object, segment, at)| (object, at, segment.depth + at));
        let continuation = match below {
            // A loop through `call/cc` in tail position must not build a chain.
            Some((object, at, _)) if self.base == 0 => self.continuation(object, at),
            Some((_, _, depth)) if depth + self.base > DEEPEST => return Err(self.overflow()),
            _ => {
                self.rt.reserve::<Value>(self.base)?;
                let (slots, depth) = (self.stack[..=self.base].to_vec(), below.map_or(0, |below| below.2));
                let segment = Segment { slots, parent: self.parent, depth: depth + SEGMENT_COST };
                let segment = self.rt.heap.add(Object::Segment(Box::new(segment)));
                self.continuation(segment, self.base)
            }
        };
        self.reset(continuation);
        Ok(continuation)
    }

    fn jump(&mut self, continuation: Value, value: Value) -> Next {
        let run = self.rt.heap.cdr(continuation).as_small() >> RUN_SHIFT;
        if self.runs.iter().rev().skip(1).any(|&(outer, _)| outer == run) {
            let (continuation, value) = (self.handle(continuation), self.handle(value));
            return Next::Leave(Request::Escape { continuation, value });
        }
        self.resume(continuation, value)
    }

    /// Brings back the top frame of a continuation, and returns the value to it.
    pub(super) fn resume(&mut self, mut continuation: Value, value: Value) -> Next {
        while let Some((object, segment, at)) = self.frames(continuation) {
            let link = Link::unpack(segment.slots[at]);
            continuation = segment.parent;
            if link.frame == 0 {
                continue;
            }
            let start = at - link.frame;
            if let Ok(segment) = self.rt.heap.segment(object) {
                self.stack[..link.frame].copy_from_slice(&segment.slots[start..at]);
            }
            let parent = if start == 0 { continuation } else { self.continuation(object, start) };
            self.reset(parent);
            (self.stack[link.frame], self.pc) = (value, link.pc);
            return Next::Dispatch;
        }
        Next::Leave(Request::Done(value))
    }

    /// The error for runaway recursion. It never returns, so its handler gets an empty stack.
    pub(super) fn overflow(&mut self) -> Box<Signal> {
        let place = self.caller_place(self.base, std::iter::empty());
        self.reset(Value::NIL);
        match self.rt.make_string("stack overflow: the recursion is too deep") {
            Ok(message) => {
                let value = self.rt.make_condition("stack-overflow", message, Value::NIL);
                self.raised = Some((value, place));
                Box::new(Signal::Raise { value, continuable: false })
            }
            Err(signal) => signal,
        }
    }

    /// The place of the instruction that stopped, or of the nearest call that the user wrote.
    pub(super) fn place(&self) -> Place {
        self.caller_place(self.base, std::iter::once(self.pc))
    }

    fn caller_place(&self, base: usize, first: impl Iterator<Item = usize>) -> Place {
        let stacks = std::iter::successors(Some((&self.stack[..], base, self.parent)), |&(_, _, parent)| {
            self.frames(parent).map(|(_, segment, at)| (&segment.slots[..], at, segment.parent))
        });
        let returns = stacks.flat_map(|(slots, mut at, _)| {
            std::iter::from_fn(move || {
                let link = Link::unpack(slots[at]);
                at -= link.frame;
                (link.frame > 0).then_some(link.pc)
            })
        });
        let places =
            first.chain(returns).take(SEARCHED_FRAMES).map(|pc| self.code.sites[pc.max(1) - 1].place);
        let forms = self.runs.iter().rev().map(|&(_, place)| place);
        places.chain(forms).find(|place| !place.span.is_none()).unwrap_or(Place::NONE)
    }

    pub fn has_handler(&self) -> bool {
        self.rt.dynamic.handlers != Value::NIL
    }

    /// The call that hands the value to the current handler, or the fault if there is none.
    fn raise(&mut self, value: Value, continuable: bool) -> Result<Box<Signal>, Fault> {
        let is_again = self.code.sites[self.pc.max(1) - 1].place.span.is_none() || value.is_object();
        let earlier = self.raised.filter(|&(raised, _)| is_again && raised == value);
        let place = earlier.map_or_else(|| self.place(), |(_, place)| place);
        if !self.has_handler() {
            return Err(Fault::Error(self.placed(Diagnostic::error(self.rt.describe_raised(value)), place)));
        }
        self.raised = Some((value, place));
        Ok(Box::new(self.call_library("%handle", vec![value, continuable.into()])))
    }

    /// The signal that calls a procedure of the library, by way of code that links it if need be.
    pub fn call_library(&mut self, name: &str, arguments: Vec<Value>) -> Signal {
        let symbol = self.rt.symbols.intern(name);
        let global = self.globals.find(Layer::Profile, symbol, &mut self.rt);
        let procedure = match self.globals.value(global) {
            Value::UNBOUND => self.forwarder(global, arguments.len()),
            procedure => procedure,
        };
        Signal::Apply(procedure, arguments)
    }

    /// A closure that only calls the global variable.
    fn forwarder(&mut self, global: Global, count: usize) -> Value {
        let (required, tag, entry) = (count as u16, Value::tag_for_call(count), self.code.ops.len() + 1);
        self.code.ops.extend([
            Op::Clause { required, rest: false, next: 0 },
            Op::TailCallGlobal { count: required, tag, global },
            Op::Return { from: CLOSURE },
        ]);
        self.code.annotate(Place::NONE, ARGUMENTS + required);
        Value::closure(entry, count as u8).capturing(self.rt.heap.cons(Value::NIL, Value::NIL))
    }

    pub fn placed(&self, diagnostic: Diagnostic, place: Place) -> Diagnostic {
        self.session.trace(diagnostic.at(place.span, ""), place.origin)
    }

    /// The error for an unbound variable: a signal if the program can catch it, or else the fault.
    pub(super) fn unbound(&self, symbol: Value) -> Result<Box<Signal>, Fault> {
        let (name, dialect) = (self.rt.symbols.name(symbol), self.rt.dialect);
        if self.rt.library.excludes(name) {
            let real = if dialect == Dialect::Ol { "ol" } else { "guile" };
            let diagnostic = Diagnostic::error(format!("`{name}` is not part of the included evaluator"))
                .code("unsupported")
                .help(format_args!("run the program on the real implementation with `run --with {real}`"));
            return Err(Fault::Error(self.placed(diagnostic, self.place())));
        }
        let message = format!("`{name}` is not defined");
        // While expanding, the name may well have a value that is only unknown here.
        if self.has_handler() && self.rt.mode != crate::engine::Mode::Expand {
            return Ok(error("unbound-variable", message));
        }
        let mut diagnostic = Diagnostic::error(message);
        let fold =
            |name: &str| if dialect == Dialect::Classic { name.to_ascii_lowercase() } else { name.into() };
        let own = self.globals.defined().map(|symbol| fold(self.rt.symbols.name(symbol)));
        // While expanding, a name is mostly unbound because the evaluator lacks it.
        if self.rt.mode != crate::engine::Mode::Expand
            && let Some(near) = nearest(&fold(name), own.chain(self.rt.library.names().map(fold)))
        {
            diagnostic = diagnostic.help(format_args!("did you mean `{near}`?"));
        }
        Err(Fault::Unbound(Text::from(&**name), self.placed(diagnostic, self.place())))
    }

    /// What a signal comes to where no handler can take it.
    pub fn fault(&self, signal: Signal, place: Place) -> Fault {
        let message = match signal {
            Signal::Exit(status) => return Stop::Exit(status).into(),
            Signal::Exhausted(cause) => {
                return self.session.exhausted(cause, place.span, place.origin).into();
            }
            Signal::Unwritable(value) => {
                let message = format!("{} cannot be written as source", self.rt.brief(value));
                return Fault::Unwritable(Diagnostic::warning(message).at(place.span, ""));
            }
            Signal::Denied(effect) => return Fault::Denied(effect, place.span),
            Signal::Error { message, .. } => message,
            Signal::WrongType { expected, value } => {
                format!("this needs {expected}, not {}", self.rt.brief(value))
            }
            _ => "a procedure cannot be called here".to_owned(),
        };
        Fault::Error(self.placed(Diagnostic::error(message), place))
    }
}
