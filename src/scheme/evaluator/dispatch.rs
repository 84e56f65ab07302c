//! The inner loop: the common case of each instruction. Everything else leaves it as an [`Exit`].

use super::code::{ARGUMENTS, CLOSURE, Global, LINK, Link, Op, Register};
use super::heap::Heap;
use super::object::Object;
use super::signal::Signal;
use super::value::{Immediate, Value};
use super::vm::Vm;

/// Every register that an instruction can name. The stack always has this much room above the
/// frame, so that no access needs a check of its own.
pub const WINDOW: usize = 1 << Register::BITS;

/// Why the loop stopped. The machine's `pc` is then past the instruction.
pub enum Exit {
    /// It is time to count steps and perhaps collect. The instruction has not run.
    Pause,
    /// The stack must grow before the frame at the machine's `base` can run from its `pc`.
    Grow,
    /// An inlined call met operands that it has no fast path for.
    Detour,
    Unbound(Global),
    Uninitialized,
    Underflow,
    Unpack {
        first: usize,
        required: usize,
        rest: bool,
    },
    /// A call of anything but a closure or primitive of that arity; `frame` is 0 in tail position.
    Call {
        callee: Value,
        frame: usize,
        count: usize,
    },
    Signal {
        callee: Value,
        frame: usize,
        signal: Box<Signal>,
    },
}

#[inline(never)]
fn float_result(heap: &mut Heap, a: Value, b: Value, operation: impl Fn(f64, f64) -> f64) -> Option<Value> {
    heap.floats(a, b).map(|(a, b)| heap.float(operation(a, b)))
}

#[inline(never)]
fn float_test(heap: &Heap, a: Value, b: Value, test: impl Fn(&f64, &f64) -> bool) -> Option<bool> {
    heap.floats(a, b).filter(|(a, b)| !a.is_nan() && !b.is_nan()).map(|(a, b)| test(&a, &b))
}

#[inline(always)]
fn capture(heap: &Heap, closure: Value, index: u32) -> Value {
    (0..index).fold(closure, |cell, _| heap.cdr(cell))
}

#[inline(always)]
fn element(heap: &mut Heap, vector: Value, index: Value) -> Option<&mut Value> {
    match heap.object_mut(vector) {
        Some(Object::Vector(items)) if index.is_fixnum() => items.get_mut(index.as_small()),
        _ => None,
    }
}

impl Vm {
    #[inline(never)]
    pub(super) fn dispatch(&mut self) -> Exit {
        let (ops, globals, rt) = (&self.code.ops[..], &mut self.globals.values[..], &mut self.rt);
        let stack = &mut self.stack[..];
        let (mut pc, mut base, mut fuel) = (self.pc, self.base, self.fuel);
        let mut registers: &mut [Value; WINDOW];

        macro_rules! leave {
            ($exit:expr) => {{
                std::hint::cold_path();
                (self.pc, self.base, self.fuel) = (pc, base, fuel);
                return $exit;
            }};
        }
        macro_rules! enter {
            () => {
                match stack.get_mut(base..).and_then(|above| above.first_chunk_mut()) {
                    Some(window) => registers = window,
                    None => leave!(Exit::Grow),
                }
            };
        }
        macro_rules! r {
            ($register:expr) => {
                registers[usize::from($register)]
            };
        }
        macro_rules! step {
            () => {
                fuel -= 1;
                if fuel < 0 {
                    leave!(Exit::Pause)
                }
            };
        }
        macro_rules! fast {
            ($result:expr) => {
                match $result {
                    Some(result) => result,
                    None => leave!(Exit::Detour),
                }
            };
        }
        macro_rules! branch {
            ($taken:expr, $offset:expr) => {
                if $taken {
                    // Keeps this a branch, which the processor predicts, and not a conditional move.
                    std::hint::black_box(());
                    pc = pc.wrapping_add_signed($offset as isize);
                }
            };
        }
        macro_rules! compare {
            ($a:expr, $b:expr, $test:path) => {
                match $a.doubled($b) {
                    Some((a, b)) => $test(&a, &b),
                    None => fast!(float_test(&rt.heap, $a, $b, $test)),
                }
            };
        }
        macro_rules! arithmetic {
            ($a:expr, $b:expr, $exact:expr, $inexact:expr) => {
                match $a.doubled($b) {
                    Some((a, b)) => Value::from_doubled(fast!($exact(a, b))),
                    None => fast!(float_result(&mut rt.heap, $a, $b, $inexact)),
                }
            };
        }
        // Calls what is not a closure of this arity.
        macro_rules! call_other {
            ($callee:expr, $frame:expr, $count:expr, $result:expr) => {{
                let (callee, frame, count) = ($callee, usize::from($frame), usize::from($count));
                let primitive = match rt.library.primitives.get(callee.index()) {
                    Some(&primitive)
                        if callee.is_immediate(Immediate::Primitive)
                            && (primitive.least..=primitive.most).contains(&count) =>
                    {
                        primitive
                    }
                    _ => leave!(Exit::Call { callee, frame, count }),
                };
                match (primitive.function)(rt, &registers[frame + usize::from(ARGUMENTS)..][..count]) {
                    Ok(value) => r![$result] = value,
                    Err(signal) => leave!(Exit::Signal { callee, frame, signal }),
                }
                if rt.heap.wants_collection() {
                    self.unused_fuel += std::mem::take(&mut fuel);
                }
            }};
        }
        macro_rules! call {
            ($callee:expr, $frame:expr, $count:expr, $tag:expr) => {{
                step!();
                let callee = $callee;
                if callee.tag() == $tag {
                    r![$frame] = Link { pc, frame: $frame.into() }.pack();
                    r![$frame.wrapping_add(CLOSURE)] = callee;
                    (pc, base) = (callee.entry(), base + usize::from($frame));
                    enter!();
                } else {
                    call_other!(callee, $frame, $count, $frame)
                }
            }};
        }
        macro_rules! tail_call {
            ($callee:expr, $count:expr, $tag:expr) => {{
                step!();
                let callee = $callee;
                if callee.tag() == $tag {
                    r![CLOSURE] = callee;
                    pc = callee.entry();
                } else {
                    call_other!(callee, LINK, $count, CLOSURE)
                }
            }};
        }

        enter!();
        loop {
            let op = &ops[pc];
            pc += 1;
            match *op {
                Op::Underflow | Op::Clause { .. } => leave!(Exit::Underflow),
                Op::Detour => leave!(Exit::Detour),
                Op::Move { to, from } => r![to] = r![from],
                Op::Constant { to, value } => r![to] = value,
                Op::Global { to, global } => match globals[global.0 as usize] {
                    Value::UNBOUND => leave!(Exit::Unbound(global)),
                    value => r![to] = value,
                },
                Op::SetGlobal { from, global } => match &mut globals[global.0 as usize] {
                    &mut Value::UNBOUND => leave!(Exit::Unbound(global)),
                    variable => *variable = r![from],
                },
                Op::Define { from, global } => globals[global.0 as usize] = r![from],
                Op::Captured { to, index } => r![to] = rt.heap.car(capture(&rt.heap, r![CLOSURE], index)),
                Op::Unbox { to, cell } => match rt.heap.car(r![cell]) {
                    Value::UNBOUND => leave!(Exit::Uninitialized),
                    value => r![to] = value,
                },
                Op::SetBox { cell, from } => rt.heap.get_mut(r![cell])[0] = r![from],
                Op::Close { to, first, others, closure } => {
                    r![to] = closure.capturing(rt.heap.cons(r![first], r![others]));
                }
                Op::Patch { closure, index, from } => {
                    rt.heap.get_mut(capture(&rt.heap, r![closure], index))[0] = r![from];
                }
                Op::Unpack { first, required, rest } => {
                    leave!(Exit::Unpack { first: first.into(), required: required.into(), rest })
                }

                Op::Call { frame, count, tag } => call!(r![frame.wrapping_add(CLOSURE)], frame, count, tag),
                Op::CallGlobal { frame, count, tag, global } => {
                    call!(globals[global.0 as usize], frame, count, tag)
                }
                Op::TailCall { callee, count, tag } => tail_call!(r![callee], count, tag),
                Op::TailCallGlobal { count, tag, global } => {
                    tail_call!(globals[global.0 as usize], count, tag)
                }
                Op::Return { from } => {
                    let link = Link::unpack(r![LINK]);
                    r![LINK] = r![from];
                    (pc, base) = (link.pc, base - link.frame);
                    enter!();
                }

                Op::Jump { offset } => pc = pc.wrapping_add_signed(offset as isize),
                Op::Loop { to, from, offset } => {
                    step!();
                    r![to] = r![from];
                    pc = pc.wrapping_add_signed(offset as isize);
                }
                Op::IfIs { a, value, when, offset } => branch!((r![a] == value) == when, offset),
                Op::IfSame { a, b, when, offset } => branch!((r![a] == r![b]) == when, offset),
                Op::IfPair { a, when, offset } => branch!(r![a].is_pair() == when, offset),
                Op::IfEqual { a, b, when, offset } => {
                    branch!(compare!(r![a], r![b], PartialEq::eq) == when, offset);
                }
                Op::IfLess { a, b, when, offset } => {
                    branch!(compare!(r![a], r![b], PartialOrd::lt) == when, offset);
                }
                Op::IfAtMost { a, b, when, offset } => {
                    branch!(compare!(r![a], r![b], PartialOrd::le) == when, offset);
                }
                Op::IfEqualTo { a, value, when, offset } => {
                    branch!(compare!(r![a], value, PartialEq::eq) == when, offset);
                }
                Op::IfBelow { a, value, when, offset } => {
                    branch!(compare!(r![a], value, PartialOrd::lt) == when, offset);
                }
                Op::IfAbove { a, value, when, offset } => {
                    branch!(compare!(r![a], value, PartialOrd::gt) == when, offset);
                }

                Op::Add { to, a, b } => r![to] = arithmetic!(r![a], r![b], i64::checked_add, |a, b| a + b),
                Op::AddConstant { to, a, value } => {
                    r![to] = arithmetic!(r![a], value, i64::checked_add, |a, b| a + b);
                }
                Op::Subtract { to, a, b } => {
                    r![to] = arithmetic!(r![a], r![b], i64::checked_sub, |a, b| a - b)
                }
                Op::Multiply { to, a, b } => {
                    r![to] = arithmetic!(r![a], r![b], |a, b| i64::checked_mul(a >> 1, b), |a, b| a * b);
                }
                Op::Quotient { to, a, b } => {
                    r![to] = fast!(r![a].doubled(r![b]).and_then(|(a, b)| Value::fixnum(a.checked_div(b)?)));
                }
                Op::Remainder { to, a, b } => {
                    let (a, b) = fast!(r![a].doubled(r![b]).filter(|&(a, b)| a >= 0 && b > 0));
                    r![to] = Value::from_doubled(a % b);
                }
                Op::Cons { to, a, b } => r![to] = rt.heap.cons(r![a], r![b]),
                Op::Car { to, a } => r![to] = fast!(r![a].is_pair().then(|| rt.heap.car(r![a]))),
                Op::Cdr { to, a } => r![to] = fast!(r![a].is_pair().then(|| rt.heap.cdr(r![a]))),
                Op::VectorRef { to, a, b } => r![to] = *fast!(element(&mut rt.heap, r![a], r![b])),
                Op::VectorSet { to, a, b, from } => {
                    *fast!(element(&mut rt.heap, r![a], r![b])) = r![from];
                    r![to] = Value::UNSPECIFIED;
                }
                Op::Field { to, a, index, kind } => {
                    r![to] = *fast!(rt.heap.fields(r![a], kind).and_then(|all| all.get(usize::from(index))));
                }
            }
        }
    }
}
