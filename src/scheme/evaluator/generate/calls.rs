//! Calls: ordinary ones, those that reuse the frame, and those that are jumps.

use super::{Generator, HIGHEST, Target};
use crate::scheme::evaluator::code::{ARGUMENTS, CLOSURE, LINK, Op, Place, Register, offset};
use crate::scheme::evaluator::tree::Expr;
use crate::scheme::evaluator::value::Value;

/// How many expressions are looked at to prove that a register is no longer read.
const SEARCH: usize = 48;

impl Generator<'_> {
    pub(super) fn call(&mut self, items: &[Expr], place: Place, target: Target) {
        let (callee, arguments) = (&items[0], &items[1..]);
        if let Expr::Local(label, _) = callee
            && let Some((start, registers)) = self.function.loops.get(label).cloned()
        {
            let mut moves = self.stage(&registers, arguments);
            let (to, from) = moves.pop().unwrap_or((LINK, LINK));
            moves.into_iter().for_each(|(to, from)| self.copy(to, from));
            self.place = place;
            self.emit(Op::Loop { to, from, offset: offset(self.function.ops.len(), start) });
        } else if !self.inline_value(items, place, target) {
            match target {
                Target::Return => self.tail_call(callee, arguments, place),
                _ => self.nested_call(callee, arguments, place, target),
            }
        }
    }

    fn nested_call(&mut self, callee: &Expr, arguments: &[Expr], place: Place, target: Target) {
        let frame = match target {
            Target::Register(to) if to + 1 == self.function.top => to,
            _ => self.allocate(1),
        };
        match callee {
            Expr::Global(..) => self.allocate(1),
            _ => self.temporary(callee),
        };
        arguments.iter().for_each(|argument| _ = self.temporary(argument));
        let (count, tag) = (arguments.len() as u16, Value::tag_for_call(arguments.len()));
        self.place = place;
        self.emit(match *callee {
            Expr::Global(global, _) => Op::CallGlobal { frame, count, tag, global },
            _ => Op::Call { frame, count, tag },
        });
        self.deliver(frame, target);
    }

    fn tail_call(&mut self, callee: &Expr, arguments: &[Expr], place: Place) {
        let end = usize::from(ARGUMENTS) + arguments.len();
        self.allocate(end.saturating_sub(self.function.top.into()));
        let registers: Vec<Register> = (ARGUMENTS..HIGHEST).take(arguments.len()).collect();
        let (count, tag) = (arguments.len() as u16, Value::tag_for_call(arguments.len()));
        let call = match (callee, self.home(callee)) {
            (&Expr::Global(global, _), _) => Op::TailCallGlobal { count, tag, global },
            (_, Some(callee)) if !registers.contains(&callee) => Op::TailCall { callee, count, tag },
            _ => Op::TailCall { callee: self.temporary(callee), count, tag },
        };
        self.stage(&registers, arguments).into_iter().for_each(|(to, from)| self.copy(to, from));
        self.place = place;
        self.emit(call);
        self.emit(Op::Return { from: CLOSURE });
    }

    /// Evaluates new values for registers, each in place if those after it do not need the old
    /// value. Gives the moves that are left to do.
    fn stage(&mut self, registers: &[Register], values: &[Expr]) -> Vec<(Register, Register)> {
        let mut moves = Vec::new();
        for (index, (&to, value)) in registers.iter().zip(values).enumerate() {
            if self.home(value) == Some(to) {
                continue;
            }
            if self.may_read(&values[index + 1..], to, &mut { SEARCH }) {
                moves.push((to, self.temporary(value)));
            } else {
                self.expression(value, Target::Register(to));
            }
        }
        moves
    }

    fn may_read(&self, exprs: &[Expr], register: Register, search: &mut usize) -> bool {
        exprs.iter().any(|expr| {
            *search = search.saturating_sub(1);
            match expr {
                _ if *search == 0 => true,
                Expr::Constant(_) | Expr::Global(..) => false,
                Expr::Local(local, _) => self.function.registers.get(local) == Some(&register),
                Expr::Call(items, _) => self.may_read(items, register, search),
                _ => true,
            }
        })
    }
}
