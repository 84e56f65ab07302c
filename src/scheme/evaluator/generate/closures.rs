//! Procedures, and the variables that their closures capture by copying.

use super::{Function, Generator, HIGHEST, Target};
use crate::scheme::evaluator::code::{ARGUMENTS, CLOSURE, LINK, Op, Register};
use crate::scheme::evaluator::tree::{Lambda, Local};
use crate::scheme::evaluator::value::Value;

impl Generator<'_> {
    /// Adds the code of a procedure, which knows itself as `own`. Gives what it captures too.
    pub(super) fn compile(&mut self, lambda: &Lambda, own: Option<Local>) -> (Value, Vec<Local>) {
        let outer = std::mem::take(&mut self.function);
        self.function.registers.extend(own.map(|own| (own, CLOSURE)));
        for (index, (formals, body)) in lambda.clauses.iter().enumerate() {
            (self.function.top, self.place) = (ARGUMENTS, lambda.place);
            self.allocate(formals.locals.len());
            let (required, rest) = (formals.required() as u16, formals.rest);
            let start = self.emit(Op::Clause { required, rest, next: 0 });
            formals.locals.iter().zip(ARGUMENTS..HIGHEST).for_each(|(local, at)| self.bind(*local, at));
            self.expression(body, Target::Return);
            if index + 1 < lambda.clauses.len() {
                let next = (self.function.ops.len() - start) as u32;
                self.function.ops[start] = Op::Clause { required, rest, next };
            }
        }
        let Function { ops, sites, captures, .. } = std::mem::replace(&mut self.function, outer);
        let start = self.vm.code.ops.len();
        for (site, pc) in sites.iter().zip(start..) {
            if let Some(inlined) = &site.inlined {
                self.vm.globals.variable(inlined.global).inlined_at.push(pc);
            }
        }
        self.vm.code.ops.extend(ops);
        self.vm.code.sites.extend(sites);
        self.vm.rt.procedure_names.extend(lambda.name.map(|name| (start, name)));
        let closure = match &lambda.clauses[..] {
            [(formals, _)] if !formals.rest && formals.locals.len() < Value::VARIABLE_ARITY.into() => {
                Value::closure(start + 1, formals.locals.len() as u8)
            }
            _ => Value::closure(start, Value::VARIABLE_ARITY),
        };
        (closure, captures)
    }

    /// Makes a closure in a register, and gives what it captures.
    pub(super) fn close(&mut self, lambda: &Lambda, own: Option<Local>, to: Register) -> Vec<Local> {
        let (closure, captures) = self.compile(lambda, own);
        self.scoped(|this| {
            let (list, spare) = (this.allocate(1), this.allocate(1));
            // What ends the list is never read, so any register will do that keeps nothing alive.
            let mut others = LINK;
            for &local in captures.iter().skip(1).rev() {
                let a = this.slot(local, spare);
                this.emit(Op::Cons { to: list, a, b: others });
                others = list;
            }
            let first = captures.first().map_or(others, |&local| this.slot(local, spare));
            this.emit(Op::Close { to, first, others, closure });
        });
        captures
    }

    /// Makes closures that may capture each other, then fills in the ones that were made too late.
    pub(super) fn functions(&mut self, functions: &[(Local, Lambda)]) {
        let (boxed, plain): (Vec<_>, Vec<_>) = functions.iter().partition(|(local, _)| self.is_boxed(*local));
        let first = self.allocate(plain.len());
        self.function.registers.extend(plain.iter().map(|(local, _)| *local).zip(first..=HIGHEST));
        let (end, mut patches) = (self.function.top, Vec::new());
        for ((local, lambda), closure) in plain.into_iter().zip(first..HIGHEST) {
            for (captured, index) in self.close(lambda, Some(*local), closure).into_iter().zip(0..) {
                let later = self.function.registers.get(&captured).filter(|at| (closure..end).contains(at));
                patches.extend(later.map(|&from| Op::Patch { closure, index, from }));
            }
        }
        patches.into_iter().for_each(|patch| _ = self.emit(patch));
        for (local, lambda) in boxed {
            self.scoped(|this| {
                let closure = this.allocate(1);
                this.close(lambda, None, closure);
                this.fill_box(*local, closure);
            });
        }
    }

    /// The register with the variable's value or box. A captured one is loaded into `spare`.
    fn slot(&mut self, local: Local, spare: Register) -> Register {
        let Function { registers, captures, capture_indices, .. } = &mut self.function;
        if let Some(&register) = registers.get(&local) {
            return register;
        }
        let index = *capture_indices.entry(local).or_insert_with(|| {
            captures.push(local);
            captures.len() as u32 - 1
        });
        self.emit(Op::Captured { to: spare, index });
        spare
    }

    pub(super) fn read_local(&mut self, local: Local, to: Register) {
        let cell = self.slot(local, to);
        if self.is_boxed(local) {
            self.emit(Op::Unbox { to, cell });
        } else {
            self.copy(to, cell);
        }
    }

    pub(super) fn fill_box(&mut self, local: Local, from: Register) {
        self.scoped(|this| {
            let spare = this.allocate(1);
            let cell = this.slot(local, spare);
            this.emit(Op::SetBox { cell, from });
        });
    }
}
