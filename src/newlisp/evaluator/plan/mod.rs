//! Plans: closures that stand in for the walk over a form that is evaluated often.
//!
//! A plan relies on the protected built-ins that it saw, and on whether the program uses `$it`.
//! The symbol table's epoch changes with either. Editing a list drops its plan.

mod calls;
mod control;
mod numbers;

use super::{Args, Builtin, Class, Eval, Flag, List, ListKind, Sym, Value, Vm};

/// Evaluates the list that it was made for. That is passed in, because the list owns its plan.
type Step = Box<dyn Fn(&mut Vm, &List) -> Eval>;

pub struct Plan {
    epoch: u32,
    step: Step,
}

/// Evaluations after which a form gets a plan.
pub const HOT: u8 = 40;
/// A plan covers only so much. The forms beyond it get plans of their own.
const MOST_FORMS: usize = 100;
const MOST_LEVELS: usize = 8;

impl Plan {
    #[cold]
    pub fn of(vm: &Vm, form: &List) -> Plan {
        let step = Planner { vm, forms: 0, level: 0 }.step(form);
        Plan { epoch: vm.symbols.epoch(), step }
    }

    #[inline(always)]
    pub fn is_current(&self, vm: &Vm) -> bool {
        self.epoch == vm.symbols.epoch()
    }

    /// It counts as one step, which also bounds the stack between two checks.
    #[inline(always)]
    pub fn run(&self, vm: &mut Vm, form: &List) -> Eval {
        vm.step().and_then(|()| (self.step)(vm, form)).map_err(|raised| vm.failed_at(raised, form))
    }
}

/// An argument of a planned form.
enum Operand {
    Planned(List, Step),
    Variable(Sym),
    Int(i64),
    Other(Value),
}

impl Operand {
    #[inline(always)]
    fn eval(&self, vm: &mut Vm) -> Eval {
        match self {
            Operand::Planned(form, step) => step(vm, form).map_err(|raised| vm.failed_at(raised, form)),
            Operand::Variable(symbol) => vm.value_of(*symbol),
            Operand::Int(number) => Ok(Value::Int(*number)),
            Operand::Other(form) => vm.eval_apart(form),
        }
    }
}

struct Planner<'a> {
    vm: &'a Vm,
    forms: usize,
    level: usize,
}

impl Planner<'_> {
    fn operand(&mut self, form: &Value) -> Operand {
        match form {
            Value::Int(number) => Operand::Int(*number),
            Value::Symbol(symbol) => Operand::Variable(*symbol),
            Value::List(list) if self.forms < MOST_FORMS && self.level < MOST_LEVELS => {
                (self.forms, self.level) = (self.forms + 1, self.level + 1);
                let step = self.step(list);
                self.level -= 1;
                Operand::Planned(list.clone(), step)
            }
            _ => Operand::Other(form.clone()),
        }
    }

    fn operands(&mut self, forms: &[Value]) -> Box<[Operand]> {
        forms.iter().map(|form| self.operand(form)).collect()
    }

    fn step(&mut self, form: &List) -> Step {
        let walk = || -> Step { Box::new(|vm, form| vm.call_form(form)) };
        let ([Value::Symbol(head), forms @ ..], ListKind::Plain) = (&**form, form.kind()) else {
            return walk();
        };
        match *self.vm.symbols.get(*head) {
            Value::Builtin(builtin) if self.vm.symbols.has(*head, Flag::Protected) => self
                .numeric(builtin, forms)
                .or_else(|| self.control(builtin.name, forms))
                .or_else(|| self.access(builtin, forms))
                .or_else(|| (builtin.class != Class::Evaluates).then(|| direct(builtin)))
                .unwrap_or_else(walk),
            _ => self.call(*head, forms).unwrap_or_else(walk),
        }
    }
}

fn direct(builtin: &'static Builtin) -> Step {
    Box::new(move |vm, form| unplanned(vm, builtin, form))
}

#[inline(always)]
fn unplanned(vm: &mut Vm, builtin: &'static Builtin, form: &List) -> Eval {
    let mut args = Args::new(form);
    args.form();
    vm.call_builtin(builtin, args.forms())
}

/// Leaves a case to the built-in itself, after the arguments were evaluated. They are passed as
/// their values, except that a variable that holds no number stays for the error to name.
#[inline(never)]
fn resume<const N: usize>(vm: &mut Vm, builtin: &'static Builtin, form: &List, values: [Value; N]) -> Eval {
    let forms: [Value; N] = std::array::from_fn(|index| match &form[index + 1] {
        Value::Symbol(symbol)
            if vm.symbols.get(*symbol).as_float().or(values[index].as_float()).is_none() =>
        {
            Value::Symbol(*symbol)
        }
        _ => values[index].to_form(),
    });
    vm.call_builtin(builtin, &forms)
}
