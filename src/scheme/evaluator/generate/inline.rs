//! Calls of the commonest primitives as single instructions.

use smallvec::SmallVec;

use super::{Generator, Jumps, Target};
use crate::scheme::evaluator::code::{Global, Inlined, Op, Operand, Place, Register, Use};
use crate::scheme::evaluator::tree::Expr;
use crate::scheme::evaluator::value::{Immediate, Value};

type Operands = SmallVec<[Operand; 3]>;

/// The predicates that [`test`] knows, with how many operands each takes.
const TESTS: [(&str, usize); 10] = [
    ("null?", 1),
    ("pair?", 1),
    ("zero?", 1),
    ("eq?", 2),
    ("eqv?", 2),
    ("=", 2),
    ("<", 2),
    (">", 2),
    ("<=", 2),
    (">=", 2),
];

/// The procedures that [`computation`] knows.
const COMPUTATIONS: [(&str, usize); 14] = [
    ("+", 2),
    ("-", 2),
    ("*", 2),
    ("1+", 1),
    ("1-", 1),
    ("quotient", 2),
    ("remainder", 2),
    ("modulo", 2),
    ("cons", 2),
    ("car", 1),
    ("cdr", 1),
    ("vector-ref", 2),
    ("vector-set!", 3),
    ("%field", 3),
];

fn test(name: &str, operands: &[Operand], when: bool) -> Option<Op> {
    use Operand::{Constant, Register};
    let offset = 0;
    Some(match (name, operands) {
        ("null?", &[Register(a)]) => Op::IfIs { a, value: Value::NIL, when, offset },
        ("pair?", &[Register(a)]) => Op::IfPair { a, when, offset },
        ("zero?", &[Register(a)]) => Op::IfEqualTo { a, value: Value::ZERO, when, offset },
        ("eq?" | "eqv?", &[Register(a), Constant(value)]) => Op::IfIs { a, value, when, offset },
        ("eq?", &[Register(a), Register(b)]) => Op::IfSame { a, b, when, offset },
        ("=", &[Register(a), Constant(value)]) => Op::IfEqualTo { a, value, when, offset },
        ("=", &[Register(a), Register(b)]) => Op::IfEqual { a, b, when, offset },
        ("<", &[Register(a), Register(b)]) | (">", &[Register(b), Register(a)]) => {
            Op::IfLess { a, b, when, offset }
        }
        ("<=", &[Register(a), Register(b)]) | (">=", &[Register(b), Register(a)]) => {
            Op::IfAtMost { a, b, when, offset }
        }
        ("<" | ">=", &[Register(a), Constant(value)]) => {
            Op::IfBelow { a, value, when: when == (name == "<"), offset }
        }
        (">" | "<=", &[Register(a), Constant(value)]) => {
            Op::IfAbove { a, value, when: when == (name == ">"), offset }
        }
        _ => return None,
    })
}

fn computation(name: &str, operands: &[Operand], to: Register) -> Option<Op> {
    use Operand::{Constant, Register};
    let add = |a, value: Option<Value>| Some(Op::AddConstant { to, a, value: value? });
    Some(match (name, operands) {
        ("+", &[Register(a), Constant(value)] | &[Constant(value), Register(a)]) => add(a, Some(value))?,
        ("-", &[Register(a), Constant(value)]) if value != Value::ZERO => {
            add(a, Value::fixnum(-value.as_fixnum()?))?
        }
        ("1+", &[Register(a)]) => add(a, Value::fixnum(1))?,
        ("1-", &[Register(a)]) => add(a, Value::fixnum(-1))?,
        ("+", &[Register(a), Register(b)]) => Op::Add { to, a, b },
        ("-", &[Register(a), Register(b)]) => Op::Subtract { to, a, b },
        ("*", &[Register(a), Register(b)]) => Op::Multiply { to, a, b },
        ("quotient", &[Register(a), Register(b)]) => Op::Quotient { to, a, b },
        ("remainder" | "modulo", &[Register(a), Register(b)]) => Op::Remainder { to, a, b },
        ("cons", &[Register(a), Register(b)]) => Op::Cons { to, a, b },
        ("car", &[Register(a)]) => Op::Car { to, a },
        ("cdr", &[Register(a)]) => Op::Cdr { to, a },
        ("vector-ref", &[Register(a), Register(b)]) => Op::VectorRef { to, a, b },
        ("vector-set!", &[Register(a), Register(b), Register(from)]) => Op::VectorSet { to, a, b, from },
        ("%field", &[Register(a), Constant(kind), Constant(index)]) => {
            Op::Field { to, a, index: index.as_small().try_into().ok()?, kind }
        }
        _ => return None,
    })
}

impl Generator<'_> {
    /// The variable that a call goes through, and the name of the primitive that it still holds.
    fn primitive(&mut self, items: &[Expr]) -> Option<(Global, &'static str)> {
        let &Expr::Global(global, _) = &items[0] else { return None };
        let value = self.vm.globals.value(global);
        let is_pristine =
            value.is_immediate(Immediate::Primitive) && !self.vm.globals.variable(global).changed;
        is_pristine.then(|| (global, self.vm.rt.library.primitives[value.index()].name()))
    }

    /// Evaluates the arguments, leaving constants in the instruction if `select` has one for that.
    fn operands(&mut self, arguments: &[Expr], select: impl Fn(&[Operand]) -> Option<Op>) -> Operands {
        let as_written = |argument: &Expr| match *argument {
            Expr::Constant(value) => Operand::Constant(value),
            _ => Operand::Register(0),
        };
        let embeds = select(&arguments.iter().map(as_written).collect::<Operands>()).is_some();
        let operand = |argument: &Expr| match *argument {
            Expr::Constant(value) if embeds => {
                self.keep(value);
                Operand::Constant(value)
            }
            _ => Operand::Register(self.operand(argument)),
        };
        arguments.iter().map(operand).collect()
    }

    fn emit_inlined(&mut self, op: Option<Op>, place: Place, inlined: Inlined) -> usize {
        self.place = place;
        let at = self.emit(op.unwrap_or(Op::Detour));
        self.function.sites[at].inlined = Some(Box::new(inlined));
        at
    }

    fn inlined_predicate(&mut self, items: &[Expr]) -> Option<(Global, &'static str)> {
        let (global, name) =
            self.primitive(items).filter(|(_, name)| TESTS.contains(&(name, items.len() - 1)))?;
        // Only against an immediate is `eqv?` the same as `eq?`.
        let is_identity = name != "eqv?"
            || matches!(items[1..], [ref a, Expr::Constant(b)]
                if !matches!(a, Expr::Constant(_)) && !b.holds_cell() && !b.is_object());
        is_identity.then_some((global, name))
    }

    /// Whether the expression is a predicate that a branch computes, so that its value is a boolean.
    pub(super) fn is_inline_test(&mut self, expr: &Expr) -> bool {
        self.falsy == Value::FALSE
            && matches!(expr, Expr::Call(items, _) if self.inlined_predicate(items).is_some())
    }

    pub(super) fn inline_test(
        &mut self,
        items: &[Expr],
        place: Place,
        when: bool,
        jumps: &mut Jumps,
    ) -> bool {
        if let (Some((_, "not")), [_, operand]) = (self.primitive(items), items) {
            self.branch(operand, !when, jumps);
            return true;
        }
        let Some((global, name)) = self.inlined_predicate(items) else { return false };
        let operands = self.operands(&items[1..], |operands| test(name, operands, when));
        let (op, result) = (test(name, &operands, when), Use::Branch { falsy: self.falsy, when });
        jumps.push(self.emit_inlined(op, place, Inlined { global, operands, result, detour: None }));
        true
    }

    pub(super) fn inline_value(&mut self, items: &[Expr], place: Place, target: Target) -> bool {
        let is_known = |(_, name): &(_, &str)| COMPUTATIONS.contains(&(name, items.len() - 1));
        let Some((global, name)) = self.primitive(items).filter(is_known) else { return false };
        self.through_register(target, |this, to| {
            let operands = this.operands(&items[1..], |operands| computation(name, operands, to));
            let op = computation(name, &operands, to);
            this.emit_inlined(op, place, Inlined { global, operands, result: Use::Store(to), detour: None });
        });
        true
    }
}
