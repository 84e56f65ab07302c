//! Turns the tree into instructions, giving each variable and intermediate value a register.

mod calls;
mod closures;
mod inline;

use rustc_hash::FxHashMap;

use super::Fault;
use super::code::{Op, Place, Register, Site, offset};
use super::tree::{Expr, Local, Loop, Program, Step, Usage};
use super::value::Value;
use super::vm::Vm;
use crate::diagnostic::Diagnostic;
use crate::syntax::{Dialect, deeper};

/// Leaves room above the highest register for the frame of a detour.
const HIGHEST: Register = Register::MAX - 16;

/// Where the value of an expression goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Nowhere,
    /// The register is written last, after all that the expression reads.
    Register(Register),
    Return,
}

/// Branches whose offsets are still to be filled in.
type Jumps = Vec<usize>;

/// The procedure being generated.
#[derive(Default)]
struct Function {
    ops: Vec<Op>,
    sites: Vec<Site>,
    /// The first free register.
    top: Register,
    registers: FxHashMap<Local, Register>,
    captures: Vec<Local>,
    capture_indices: FxHashMap<Local, u32>,
    /// Where each loop starts, and its variables' registers.
    loops: FxHashMap<Local, (usize, Vec<Register>)>,
}

struct Generator<'a> {
    vm: &'a mut Vm,
    locals: &'a [Usage],
    /// The one value that a test takes as false.
    falsy: Value,
    function: Function,
    /// Of the innermost call or variable.
    place: Place,
    out_of_registers: bool,
}

/// The closure, still without its cell, that runs the program.
pub fn procedure(vm: &mut Vm, program: &Program, dialect: Dialect) -> Result<Value, Fault> {
    let falsy = if dialect == Dialect::Classic { Value::NIL } else { Value::FALSE };
    let (locals, function, place) = (&program.locals, Function::default(), program.procedure.place);
    let mut generator = Generator { vm, locals, falsy, function, place, out_of_registers: false };
    let (closure, _) = generator.compile(&program.procedure, None);
    if generator.out_of_registers {
        let message = format!("a procedure here has more than {HIGHEST} variables and pending arguments");
        return Err(Fault::Error(vm.placed(Diagnostic::error(message), place)));
    }
    Ok(closure)
}

impl Generator<'_> {
    fn emit(&mut self, op: Op) -> usize {
        let Function { ops, sites, top, .. } = &mut self.function;
        ops.push(op);
        sites.push(Site { place: self.place, top: *top, inlined: None });
        ops.len() - 1
    }

    /// Takes `count` registers and gives the first.
    fn allocate(&mut self, count: usize) -> Register {
        let first = self.function.top;
        self.out_of_registers |= usize::from(first) + count > usize::from(HIGHEST);
        self.function.top = (usize::from(first) + count).min(HIGHEST.into()) as Register;
        first
    }

    /// Frees the registers that `work` takes.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let top = self.function.top;
        let result = deeper(|| work(self));
        self.function.top = top;
        result
    }

    /// Points the branches at the next instruction.
    fn land(&mut self, jumps: Jumps) {
        let ops = &mut self.function.ops;
        let here = ops.len();
        for at in jumps {
            ops[at].offset_mut().into_iter().for_each(|slot| *slot = offset(at, here));
        }
    }

    fn constant(&mut self, to: Register, value: Value) {
        self.keep(value);
        self.emit(Op::Constant { to, value });
    }

    fn keep(&mut self, value: Value) {
        if value.holds_cell() || value.is_object() {
            self.vm.code.constants.push(value);
        }
    }

    fn copy(&mut self, to: Register, from: Register) {
        if to != from {
            self.emit(Op::Move { to, from });
        }
    }

    fn deliver(&mut self, from: Register, target: Target) {
        match target {
            Target::Nowhere => {}
            Target::Register(to) => self.copy(to, from),
            Target::Return => _ = self.emit(Op::Return { from }),
        }
    }

    /// Has `compute` fill a register, which is the target's if it has one.
    fn through_register(&mut self, target: Target, compute: impl FnOnce(&mut Self, Register)) {
        let register = if let Target::Register(to) = target { to } else { self.allocate(1) };
        compute(self, register);
        self.deliver(register, target);
    }

    /// Evaluates into a new register.
    fn temporary(&mut self, expr: &Expr) -> Register {
        let register = self.allocate(1);
        self.expression(expr, Target::Register(register));
        register
    }

    /// The register of a variable that has its value there.
    fn home(&self, expr: &Expr) -> Option<Register> {
        match expr {
            Expr::Local(local, _) if !self.is_boxed(*local) => self.function.registers.get(local).copied(),
            _ => None,
        }
    }

    /// A register that holds the value, and must not be written.
    fn operand(&mut self, expr: &Expr) -> Register {
        self.home(expr).unwrap_or_else(|| self.temporary(expr))
    }

    fn is_boxed(&self, local: Local) -> bool {
        self.locals[local.0].is_boxed()
    }

    fn expression(&mut self, expr: &Expr, target: Target) {
        if let Some(register) = self.home(expr) {
            return self.deliver(register, target);
        }
        self.scoped(|this| match expr {
            Expr::Constant(_) | Expr::Lambda(_) if target == Target::Nowhere => {}
            Expr::Constant(value) => this.through_register(target, |this, to| this.constant(to, *value)),
            Expr::Local(local, place) => {
                this.place = *place;
                this.through_register(target, |this, to| this.read_local(*local, to));
            }
            &Expr::Global(global, place) => {
                this.place = place;
                this.through_register(target, |this, to| _ = this.emit(Op::Global { to, global }));
            }
            Expr::SetLocal(local, value) => {
                let from = this.operand(value);
                this.fill_box(*local, from);
                this.expression(&Expr::UNSPECIFIED, target);
            }
            Expr::SetGlobal(global, value, place) => {
                let from = this.operand(value);
                this.place = *place;
                this.emit(Op::SetGlobal { from, global: *global });
                this.expression(&Expr::UNSPECIFIED, target);
            }
            Expr::Define(global, value) => {
                let from = this.operand(value);
                this.emit(Op::Define { from, global: *global });
                this.expression(&Expr::UNSPECIFIED, target);
            }
            Expr::Cond(clauses, otherwise) => {
                let clauses = clauses.iter().map(|(test, result)| (std::slice::from_ref(test), result));
                this.conditional(clauses, otherwise, target);
            }
            Expr::And(operands) => {
                let last = operands.split_last().map(|(last, tests)| (tests, last));
                this.conditional(last.into_iter(), &Expr::Constant(this.falsy), target);
            }
            Expr::Or(operands) => this.first_true(operands, target),
            Expr::Lambda(lambda) => {
                this.through_register(target, |this, to| _ = this.close(lambda, None, to))
            }
            Expr::Call(items, place) => this.call(items, *place, target),
            Expr::Block(steps, result) => {
                steps.iter().for_each(|step| this.step(step));
                this.expression(result, target);
            }
            Expr::Loop(inner) => this.repeat(inner, target),
        });
    }

    /// Each clause is taken if all its tests hold.
    fn conditional<'e>(
        &mut self,
        clauses: impl Iterator<Item = (&'e [Expr], &'e Expr)>,
        otherwise: &Expr,
        target: Target,
    ) {
        let mut ends = Jumps::new();
        for (tests, result) in clauses {
            let mut failed = Jumps::new();
            tests.iter().for_each(|test| self.branch(test, false, &mut failed));
            self.expression(result, target);
            if target != Target::Return {
                ends.push(self.emit(Op::Jump { offset: 0 }));
            }
            self.land(failed);
        }
        self.expression(otherwise, target);
        self.land(ends);
    }

    fn first_true(&mut self, operands: &[Expr], target: Target) {
        let Some((last, tests)) = operands.split_last() else { return };
        let mut ends = Jumps::new();
        for test in tests {
            if target == Target::Nowhere {
                self.branch(test, true, &mut ends);
                continue;
            }
            let mut failed = Jumps::new();
            self.scoped(|this| {
                if this.is_inline_test(test) {
                    this.branch(test, false, &mut failed);
                    this.expression(&Expr::Constant(Value::TRUE), target);
                } else {
                    let a = this.operand(test);
                    failed.push(this.emit(Op::IfIs { a, value: this.falsy, when: true, offset: 0 }));
                    this.deliver(a, target);
                }
            });
            if target != Target::Return {
                ends.push(self.emit(Op::Jump { offset: 0 }));
            }
            self.land(failed);
        }
        self.expression(last, target);
        self.land(ends);
    }

    /// Jumps if the truth of the test is `when`, and otherwise goes on.
    fn branch(&mut self, test: &Expr, when: bool, jumps: &mut Jumps) {
        self.scoped(|this| match test {
            Expr::Constant(value) if (*value != this.falsy) != when => {}
            Expr::And(operands) | Expr::Or(operands) => {
                let Some((last, others)) = operands.split_last() else { return };
                let (decisive, mut decided) = (matches!(test, Expr::Or(_)), Jumps::new());
                for operand in others {
                    this.branch(operand, decisive, if decisive == when { jumps } else { &mut decided });
                }
                this.branch(last, when, jumps);
                this.land(decided);
            }
            Expr::Call(items, place) if this.inline_test(items, *place, when, jumps) => {}
            _ => {
                let a = this.operand(test);
                jumps.push(this.emit(Op::IfIs { a, value: this.falsy, when: !when, offset: 0 }));
            }
        });
    }

    fn step(&mut self, step: &Step) {
        match step {
            Step::Effect(expr) => self.expression(expr, Target::Nowhere),
            Step::Bind(local, value) => {
                let register = self.temporary(value);
                self.bind(*local, register);
            }
            Step::Unpack(formals, value, place) => {
                let first = self.temporary(value);
                self.allocate(formals.locals.len().saturating_sub(1));
                self.place = *place;
                self.emit(Op::Unpack { first, required: formals.required() as u16, rest: formals.rest });
                formals.locals.iter().zip(first..HIGHEST).for_each(|(local, at)| self.bind(*local, at));
            }
            Step::Reserve(local) => {
                let register = self.temporary(&Expr::Constant(Value::UNBOUND));
                self.bind(*local, register);
            }
            Step::Functions(functions) => self.functions(functions),
        }
    }

    /// Gives a variable the value in a register, which becomes its own unless it has a box already.
    fn bind(&mut self, local: Local, register: Register) {
        if self.function.registers.contains_key(&local) {
            return self.fill_box(local, register);
        }
        self.function.registers.insert(local, register);
        if self.is_boxed(local) {
            self.scoped(|this| {
                let b = this.temporary(&Expr::Constant(Value::NIL));
                this.emit(Op::Cons { to: register, a: register, b });
            });
        }
    }

    fn repeat(&mut self, inner: &Loop, target: Target) {
        let registers: Vec<_> = inner.bindings.iter().map(|(_, value)| self.temporary(value)).collect();
        self.function.loops.insert(inner.label, (self.function.ops.len(), registers.clone()));
        inner.bindings.iter().zip(registers).for_each(|((local, _), register)| self.bind(*local, register));
        self.expression(&inner.body, target);
    }
}
