//! Loops.

use super::prelude::*;

pub const TABLE: &[Builtin] = &[
    Pure.of("while", |vm, args| repeat(vm, args, true, Test::Before)),
    Pure.of("until", |vm, args| repeat(vm, args, false, Test::Before)),
    Pure.of("do-while", |vm, args| repeat(vm, args, true, Test::After)),
    Pure.of("do-until", |vm, args| repeat(vm, args, false, Test::After)),
    Binds.of("dotimes", dotimes),
    Binds.of("for", for_),
    Binds.of("dolist", dolist),
    Binds.of("dostring", dostring),
    Binds.of("doargs", doargs),
    Binds.of("dotree", dotree),
    Pure.of("collect", collect),
];

#[derive(Clone, Copy, PartialEq)]
enum Test {
    Before,
    After,
}

/// Copying less than this many bytes in each turn costs less than avoiding it.
const WORTH_A_PLACE: usize = 256;

#[inline]
fn repeat(vm: &mut Vm, mut args: Args, wanted: bool, order: Test) -> Eval {
    let test = args.form().unwrap_or(&Value::Nil);
    vm.scoped(|vm| {
        vm.shadow(Sym::IDX, Value::Int(0));
        // The body's value outlives the next test. If it is a variable's list and the test changed
        // that, holding a share of it would cost a copy in each turn, so its place is held instead.
        let (mut value, mut place, mut by_place) = (Value::Nil, None::<Place>, false);
        for turn in 0.. {
            vm.step()?;
            if order == Test::Before {
                vm.symbols.set(Sym::IDX, Value::Int(turn));
            }
            if turn > 0 || order == Test::Before {
                let verdict = vm.eval(test)?;
                match (verdict.is_true() == wanted, turn) {
                    (true, _) => verdict.discard(),
                    (false, 0) => return Ok(verdict),
                    (false, _) => break,
                }
            }
            vm.symbols.set(Sym::IDX, Value::Int(turn));
            value.set(Value::Nil);
            if by_place {
                place = None;
                place.get_or_insert(vm.body::<Place>(args.forms())?.narrowed(vm));
            } else {
                value.set(vm.body(args.forms())?);
                by_place = value.shared_size() > WORTH_A_PLACE;
            }
        }
        Ok(place.map_or(value, |place| Value::of_place(vm, place)))
    })
}

/// A loop such as `(dolist (variable ... [stop]) body...)`.
struct Loop<'a> {
    variable: Sym,
    header: Args<'a>,
    body: &'a [Value],
}

#[derive(Clone, Copy, PartialEq)]
enum Index {
    /// `$idx` counts the turns.
    Counted,
    Uncounted,
}

impl<'a> Loop<'a> {
    #[inline]
    fn of(vm: &mut Vm, mut args: Args<'a>) -> Eval<Loop<'a>> {
        let form = args.required(vm)?;
        let Value::List(header) = form else { return Err(vm.error_in(Code::List, form)) };
        let mut header = Args::new(header);
        let name = header.required(vm)?;
        Ok(Loop { variable: vm.named(name, name)?, header, body: args.forms() })
    }

    #[inline]
    fn run(mut self, vm: &mut Vm, index: Index, values: impl Iterator<Item = Value>) -> Eval {
        let stop = self.header.form();
        vm.scoped(|vm| {
            vm.bind(self.variable, Value::Nil)?;
            if index == Index::Counted {
                vm.shadow(Sym::IDX, Value::Nil);
            }
            let mut result = Value::Nil;
            for (turn, value) in values.enumerate() {
                result.discard();
                vm.symbols.set(self.variable, value);
                vm.step()?;
                if index == Index::Counted {
                    vm.symbols.set(Sym::IDX, turn.into());
                }
                if let Some(stop) = stop
                    && let verdict = vm.eval(stop)?
                    && verdict.is_true()
                {
                    return Ok(verdict);
                }
                result = vm.body(self.body)?;
            }
            Ok(result)
        })
    }
}

fn dotimes(vm: &mut Vm, args: Args) -> Eval {
    let mut parts = Loop::of(vm, args)?;
    let count = parts.header.int(vm)?;
    parts.run(vm, Index::Uncounted, (0..count).map(Value::Int))
}

fn for_(vm: &mut Vm, args: Args) -> Eval {
    let mut parts = Loop::of(vm, args)?;
    let steps = Progression::of(vm, &mut parts.header)?;
    parts.run(vm, Index::Uncounted, steps.values())
}

/// `from to [step]`, which runs up or down. It is of floats if a step is given.
pub struct Progression {
    pub length: usize,
    kind: Stride,
}

enum Stride {
    Integer { from: i64, step: i64 },
    Float { from: f64, step: f64 },
}

impl Progression {
    pub fn of(vm: &mut Vm, args: &mut Args) -> Eval<Progression> {
        if args.forms().len() < 3 {
            let (from, to) = (args.int(vm)?, args.int(vm)?);
            let kind = Stride::Integer { from, step: if to < from { -1 } else { 1 } };
            return Ok(Progression { length: (from.abs_diff(to) as usize).saturating_add(1), kind });
        }
        let (from, to, step) = (args.float(vm)?, args.float(vm)?, args.float(vm)?.abs());
        if from.is_nan() || to.is_nan() || step.is_nan() {
            return Err(vm.error(Code::NaN));
        }
        // The allowance keeps rounding from losing the last value.
        let length = if step == 0.0 { 0.0 } else { ((to - from).abs() / step + 1e-10).floor() + 1.0 };
        Ok(Progression {
            length: length as usize,
            kind: Stride::Float { from, step: step.copysign(to - from) },
        })
    }

    #[inline]
    pub fn values(self) -> impl Iterator<Item = Value> {
        (0..self.length).map(move |turn| match self.kind {
            Stride::Integer { from, step } => Value::Int(from.wrapping_add((turn as i64).wrapping_mul(step))),
            Stride::Float { from, step } => Value::float(from + turn as i64 as f64 * step),
        })
    }
}

fn dolist(vm: &mut Vm, args: Args) -> Eval {
    let mut parts = Loop::of(vm, args)?;
    let items = parts.header.items(vm)?;
    parts.run(vm, Index::Counted, items.iter().cloned())
}

fn dostring(vm: &mut Vm, args: Args) -> Eval {
    let mut parts = Loop::of(vm, args)?;
    let text = parts.header.string(vm)?;
    let codes = utf8::characters(text.text()).map(|character| Value::Int(utf8::decode(character).into()));
    parts.run(vm, Index::Counted, codes)
}

fn doargs(vm: &mut Vm, args: Args) -> Eval {
    let arguments = vm.value_of(Sym::ARGS)?;
    Loop::of(vm, args)?.run(
        vm,
        Index::Counted,
        arguments.items().into_iter().flat_map(|items| items.iter().cloned()),
    )
}

fn dotree(vm: &mut Vm, args: Args) -> Eval {
    let mut parts = Loop::of(vm, args)?;
    let context = parts.header.context(vm)?;
    let mut members = vm.members(context)?;
    if parts.header.flag(vm)? {
        members.retain(|&member| vm.symbols.name(member).starts_with(b"_"));
    }
    parts.run(vm, Index::Counted, members.into_iter().map(Value::Symbol))
}

fn collect(vm: &mut Vm, mut args: Args) -> Eval {
    let form = args.required(vm)?;
    let most = args.optional(vm, Args::count)?.unwrap_or(usize::MAX);
    let mut values = Vec::new();
    while values.len() < most
        && let value = vm.eval(form)?
        && !value.is_nil()
    {
        vm.step()?;
        vm.reserve::<Value>(1)?;
        values.push(value);
    }
    Ok(Value::list(values))
}
