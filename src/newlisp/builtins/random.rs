//! Random numbers. A seed gives the same ones as in newLISP on Linux.

use std::collections::VecDeque;

use super::prelude::*;

pub const TABLE: &[Builtin] = &[
    Effect.of("seed", seed),
    Effect.of("rand", rand),
    Effect.of("random", |vm, args| scaled(vm, args, uniform)),
    Effect.of("normal", |vm, args| scaled(vm, args, normal)),
    Effect.of("randomize", randomize),
    Effect.of("amb", amb),
    Effect.of("uuid", uuid),
];

const LARGEST: u32 = i32::MAX as u32;

/// The additive generator of C's `random`: each word is the sum of those 31 and 3 before it.
/// It is empty until its first use.
#[derive(Default)]
pub struct Generator(VecDeque<u32>);

impl Generator {
    fn seeded(seed: u32) -> Generator {
        let first = i64::from(seed.max(1) as i32);
        let words =
            std::iter::successors(Some(first), |word| Some((word * 16807).rem_euclid(LARGEST.into())));
        let mut generator = Generator(words.take(31).map(|word| word as u32).collect());
        generator.0.rotate_left(3);
        for _ in 0..310 {
            generator.next();
        }
        generator
    }

    fn next(&mut self) -> u32 {
        if self.0.is_empty() {
            *self = Generator::seeded(1);
        }
        let word = self.0[0].wrapping_add(self.0[28]);
        self.0.pop_front();
        self.0.push_back(word);
        word >> 1
    }
}

/// Draws from the generator, if the host allows that.
fn with_generator<T>(vm: &mut Vm, draw: impl FnOnce(&mut Generator) -> T) -> Eval<T> {
    vm.require(vm.host.entropy())?;
    if !vm.is_sandboxed() {
        return Ok(draw(&mut vm.library.generator));
    }
    let variable = vm.symbols.generator();
    let state = vm.value_of(variable)?;
    let words = state.items().into_iter().flat_map(|words| words.iter()).filter_map(Value::as_int);
    let mut generator = Generator(words.map(|word| word as u32).collect());
    let drawn = draw(&mut generator);
    install(vm, generator)?;
    Ok(drawn)
}

/// Forms are evaluated out of order in the sandbox, so there the state needs the history of a variable.
fn install(vm: &mut Vm, generator: Generator) -> Eval<()> {
    if vm.is_sandboxed() {
        let variable = vm.symbols.generator();
        return vm.assign(variable, generator.0.into_iter().map(i64::from).collect());
    }
    vm.library.generator = generator;
    Ok(())
}

fn uniform(generator: &mut Generator) -> f64 {
    f64::from(generator.next()) / f64::from(LARGEST)
}

/// The sum of twelve uniform numbers has a variance of 1.
fn normal(generator: &mut Generator) -> f64 {
    (0..12).map(|_| f64::from(generator.next() % 1024) - 511.5).sum::<f64>() / 1024.0
}

fn below(generator: &mut Generator, bound: i64) -> i64 {
    let number = (uniform(generator) * bound as f64) as i64;
    if number == bound { 0 } else { number }
}

pub fn index_below(vm: &mut Vm, bound: usize) -> Eval<usize> {
    with_generator(vm, |generator| below(generator, bound as i64) as usize)
}

fn seed(vm: &mut Vm, mut args: Args) -> Eval {
    let Some(seed) = args.optional(vm, Args::int)? else {
        return Ok(i64::from(with_generator(vm, Generator::next)?).into());
    };
    vm.spend(100)?;
    install(vm, Generator::seeded(seed as u32))?;
    Ok(seed.into())
}

/// One value, or a list if a count follows.
fn draw(vm: &mut Vm, mut args: Args, one: impl Fn(&mut Generator) -> Value) -> Eval {
    let Some(count) = args.optional(vm, Args::count)? else { return with_generator(vm, one) };
    vm.reserve::<Value>(count)?;
    with_generator(vm, |generator| (0..count).map(|_| one(generator)).collect())
}

/// A bound of 0 seeds the generator unpredictably.
fn rand(vm: &mut Vm, mut args: Args) -> Eval {
    let bound = args.int(vm)?;
    if bound == 0 {
        install(vm, Generator::seeded(vm.require(vm.host.entropy())? as u32))?;
        return Ok(Value::True);
    }
    draw(vm, args, |generator| below(generator, bound).into())
}

fn scaled(vm: &mut Vm, mut args: Args, distribution: fn(&mut Generator) -> f64) -> Eval {
    let (offset, scale) = (args.float_or(vm, 0.0)?, args.float_or(vm, 1.0)?);
    draw(vm, args, |generator| (offset + scale * distribution(generator)).into())
}

/// The order differs from the one given, unless the second argument is true.
fn randomize(vm: &mut Vm, mut args: Args) -> Eval {
    let (list, may_stay) = (args.list(vm)?, args.flag(vm)?);
    let mut order: Vec<usize> = (0..list.len()).collect();
    with_generator(vm, |generator| {
        while order.len() > 1 {
            for first in 0..order.len() - 1 {
                order.swap(first, first + below(generator, (list.len() - first) as i64) as usize);
            }
            if may_stay || !order.is_sorted() {
                break;
            }
        }
    })?;
    Ok(order.into_iter().map(|index| list[index].clone()).collect())
}

fn amb(vm: &mut Vm, args: Args) -> Eval {
    let choice = (with_generator(vm, Generator::next)? as usize).checked_rem(args.forms().len());
    choice.map_or(Ok(Value::Nil), |choice| vm.eval(&args.forms()[choice]))
}

/// Version 4, or version 1 if the six bytes of a node are given.
fn uuid(vm: &mut Vm, mut args: Args) -> Eval {
    /// Tenths of microseconds from the start of the Gregorian calendar to 1970.
    const EPOCH: u64 = 0x01b2_1dd2_1381_4000;
    let node = args.optional(vm, Args::string)?;
    let (mut high, mut low) = (vm.require(vm.host.entropy())?, vm.require(vm.host.entropy())?);
    high = high & !0xf000 | 0x4000;
    if let Some(node) = node {
        let ticks = EPOCH + (super::time::clock(vm)?.as_nanos() / 100) as u64;
        high = ticks << 32 | (ticks >> 32 & 0xffff) << 16 | 0x1000 | ticks >> 48 & 0xfff;
        if let Some(node) = node.first_chunk::<6>() {
            low = node.iter().fold(low >> 48, |bits, &byte| bits << 8 | u64::from(byte));
        }
    }
    let digits =
        format!("{high:016X}{:016X}", low >> 2 & !0xffff_ffff_ffff | 1 << 63 | low & 0xffff_ffff_ffff);
    Ok(Value::string([0..8, 8..12, 12..16, 16..20, 20..32].map(|group| &digits[group]).join("-")))
}
