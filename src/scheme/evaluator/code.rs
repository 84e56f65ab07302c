//! The instructions of the register machine, and the store of compiled code.
//!
//! Register 0 of a frame links to the caller, register 1 holds the running closure, and the
//! arguments follow. A callee's frame starts at a register of the caller, where its result is left.

use smallvec::SmallVec;

use super::value::Value;
use crate::source::Span;
use crate::syntax::{Node, Origin};

pub type Register = u16;
pub const LINK: Register = 0;
pub const CLOSURE: Register = 1;
pub const ARGUMENTS: Register = 2;

/// An index into the table of global variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Global(pub u32);

/// A branch is taken if its test comes out as `when`. An offset counts from the next instruction.
/// `tag` is that of the closures which take `count` arguments.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// Where the lowest frame returns to: the rest of the continuation is in the heap.
    Underflow,
    /// Heads a body. If the arguments do not fit, the clause `next` places on is tried; 0 if none.
    Clause {
        required: u16,
        rest: bool,
        next: u32,
    },
    /// An inlined call that has no fast path.
    Detour,
    Move {
        to: Register,
        from: Register,
    },
    Constant {
        to: Register,
        value: Value,
    },
    Global {
        to: Register,
        global: Global,
    },
    SetGlobal {
        from: Register,
        global: Global,
    },
    Define {
        from: Register,
        global: Global,
    },
    Captured {
        to: Register,
        index: u32,
    },
    Unbox {
        to: Register,
        cell: Register,
    },
    SetBox {
        cell: Register,
        from: Register,
    },
    /// Makes a closure over a new cell that holds its first capture and the list of the others.
    Close {
        to: Register,
        first: Register,
        others: Register,
        closure: Value,
    },
    /// Fills in a capture of a closure that was made before the captured one.
    Patch {
        closure: Register,
        index: u32,
        from: Register,
    },
    /// Spreads the values in `first` over the registers from there on.
    Unpack {
        first: Register,
        required: u16,
        rest: bool,
    },

    Call {
        frame: Register,
        count: u16,
        tag: u8,
    },
    CallGlobal {
        frame: Register,
        count: u16,
        tag: u8,
        global: Global,
    },
    /// The arguments are in place. A primitive leaves its result in register 1, for a `Return`.
    TailCall {
        callee: Register,
        count: u16,
        tag: u8,
    },
    TailCallGlobal {
        count: u16,
        tag: u8,
        global: Global,
    },
    Return {
        from: Register,
    },

    Jump {
        offset: i32,
    },
    /// A last move, and a jump backward that counts as a step.
    Loop {
        to: Register,
        from: Register,
        offset: i32,
    },
    IfIs {
        a: Register,
        value: Value,
        when: bool,
        offset: i32,
    },
    IfSame {
        a: Register,
        b: Register,
        when: bool,
        offset: i32,
    },
    IfPair {
        a: Register,
        when: bool,
        offset: i32,
    },
    IfEqual {
        a: Register,
        b: Register,
        when: bool,
        offset: i32,
    },
    IfLess {
        a: Register,
        b: Register,
        when: bool,
        offset: i32,
    },
    IfAtMost {
        a: Register,
        b: Register,
        when: bool,
        offset: i32,
    },
    IfEqualTo {
        a: Register,
        value: Value,
        when: bool,
        offset: i32,
    },
    /// This and the next leave NaN to the call, so that `>=` is the same as not `<`.
    IfBelow {
        a: Register,
        value: Value,
        when: bool,
        offset: i32,
    },
    IfAbove {
        a: Register,
        value: Value,
        when: bool,
        offset: i32,
    },

    Add {
        to: Register,
        a: Register,
        b: Register,
    },
    AddConstant {
        to: Register,
        a: Register,
        value: Value,
    },
    Subtract {
        to: Register,
        a: Register,
        b: Register,
    },
    Multiply {
        to: Register,
        a: Register,
        b: Register,
    },
    Quotient {
        to: Register,
        a: Register,
        b: Register,
    },
    /// Only for operands that are not negative, where it is the modulo too.
    Remainder {
        to: Register,
        a: Register,
        b: Register,
    },
    Cons {
        to: Register,
        a: Register,
        b: Register,
    },
    Car {
        to: Register,
        a: Register,
    },
    Cdr {
        to: Register,
        a: Register,
    },
    VectorRef {
        to: Register,
        a: Register,
        b: Register,
    },
    VectorSet {
        to: Register,
        a: Register,
        b: Register,
        from: Register,
    },
    Field {
        to: Register,
        a: Register,
        index: u16,
        kind: Value,
    },
}

impl Op {
    pub fn offset_mut(&mut self) -> Option<&mut i32> {
        match self {
            Op::Jump { offset }
            | Op::Loop { offset, .. }
            | Op::IfIs { offset, .. }
            | Op::IfSame { offset, .. }
            | Op::IfPair { offset, .. }
            | Op::IfEqual { offset, .. }
            | Op::IfLess { offset, .. }
            | Op::IfAtMost { offset, .. }
            | Op::IfEqualTo { offset, .. }
            | Op::IfBelow { offset, .. }
            | Op::IfAbove { offset, .. } => Some(offset),
            _ => None,
        }
    }
}

/// The offset of a jump at `from` that leads to `to`.
pub fn offset(from: usize, to: usize) -> i32 {
    to as i32 - from as i32 - 1
}

/// Where a call returns to, as kept in register 0.
#[derive(Clone, Copy)]
pub struct Link {
    pub pc: usize,
    /// How far below the caller's frame starts.
    pub frame: usize,
}

impl Link {
    pub const UNDERFLOW: Value = Value::ZERO;

    #[inline(always)]
    pub fn pack(self) -> Value {
        Value::from_doubled((self.pc as i64) << 32 | (self.frame as i64) << 1)
    }

    #[inline(always)]
    pub fn unpack(link: Value) -> Link {
        Link { pc: (link.bits() >> 32) as usize, frame: (link.bits() as u32 >> 1) as usize }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub span: Span,
    pub origin: Origin,
}

impl Place {
    pub const NONE: Place = Place { span: Span::NONE, origin: Origin::SOURCE };

    pub fn of(node: &Node) -> Place {
        Place { span: node.span, origin: node.origin }
    }
}

#[derive(Clone, Copy)]
pub enum Operand {
    Register(Register),
    Constant(Value),
}

#[derive(Clone, Copy)]
pub enum Use {
    Store(Register),
    /// The instruction's branch is taken if the result's being other than `falsy` is `when`.
    Branch {
        falsy: Value,
        when: bool,
    },
}

/// The call that an instruction stands for. It is made after all when the operands are unusual, or
/// the program has redefined the variable.
pub struct Inlined {
    pub global: Global,
    pub operands: SmallVec<[Operand; 3]>,
    pub result: Use,
    /// Where the code that makes the call starts, once it has been needed.
    pub detour: Option<usize>,
}

/// What is known of an instruction, off the fast path.
pub struct Site {
    pub place: Place,
    /// The registers from here up are dead.
    pub top: Register,
    pub inlined: Option<Box<Inlined>>,
}

pub struct Code {
    pub ops: Vec<Op>,
    pub sites: Vec<Site>,
    /// Keeps alive what instructions refer to.
    pub constants: Vec<Value>,
}

impl Code {
    pub fn new() -> Code {
        let site = Site { place: Place::NONE, top: ARGUMENTS, inlined: None };
        Code { ops: vec![Op::Underflow], sites: vec![site], constants: Vec::new() }
    }

    /// Code that does the work of the inlined call at `pc` by making the call, and then goes back.
    pub fn detour(&mut self, pc: usize) -> usize {
        let start = self.ops.len();
        let Site { place, top: frame, inlined: Some(ref mut inlined) } = self.sites[pc] else { return pc };
        if let Some(known) = inlined.detour {
            return known;
        }
        inlined.detour = Some(start);
        let count = inlined.operands.len() as u16;
        self.ops.extend(inlined.operands.iter().zip(frame + ARGUMENTS..).map(
            |(operand, to)| match *operand {
                Operand::Register(from) => Op::Move { to, from },
                Operand::Constant(value) => Op::Constant { to, value },
            },
        ));
        let tag = Value::tag_for_call(count.into());
        self.ops.push(Op::CallGlobal { frame, count, tag, global: inlined.global });
        let target =
            (pc + 1).wrapping_add_signed(self.ops[pc].offset_mut().map_or(0, |offset| *offset as isize));
        self.ops.push(match inlined.result {
            Use::Store(to) => Op::Move { to, from: frame },
            Use::Branch { falsy, when } => {
                Op::IfIs { a: frame, value: falsy, when: !when, offset: offset(self.ops.len(), target) }
            }
        });
        self.ops.push(Op::Jump { offset: offset(self.ops.len(), pc + 1) });
        self.annotate(place, frame + ARGUMENTS + count);
        start
    }

    /// Gives a site to the instructions that were just added.
    pub fn annotate(&mut self, place: Place, top: Register) {
        self.sites.resize_with(self.ops.len(), || Site { place, top, inlined: None });
    }

    /// Makes the inlined call at `pc` a real one for good.
    pub fn outline(&mut self, pc: usize) {
        self.ops[pc] = Op::Jump { offset: offset(pc, self.detour(pc)) };
    }
}
