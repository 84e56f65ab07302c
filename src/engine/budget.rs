//! Counts work and memory against the limits, and notices Ctrl-C.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Limit, Limits};
use crate::syntax::Room;

/// Steps between looks at the interrupt flag and the memory in use.
const BATCH: i64 = 1 << 15;
/// Bytes reserved between looks at the memory in use.
const MEMORY_BATCH: u64 = 4 << 20;
/// Copying this many bytes is counted as one step.
const BYTES_PER_STEP: u64 = 64;
/// Without a memory limit, a single request above this is still refused rather than left to abort.
const LARGEST_REQUEST: u64 = 1 << 33;

/// All the forms of an input together may take this many times the steps of one...
const WHOLE_FORMS: u64 = 3;
/// ...and this many more for each byte, which is hundreds of times what dense macro code takes.
const STEPS_PER_BYTE: u64 = 1000;
/// The default limit on memory grows by this much for each byte of the input, at most to its double.
const MEMORY_PER_BYTE: u64 = 100;
/// However many attempts have run out, the next may take this many steps.
const LEAST_ATTEMPT: i64 = 1 << 14;

/// No program may catch this.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exhausted {
    Limit(Limit),
    Interrupted,
}

pub struct Budget {
    /// Counts down to the next look, so that the common path is one subtraction.
    fuel: Cell<i64>,
    /// What `fuel` was when the steps below were last brought up to date.
    filled: Cell<i64>,
    /// The steps left for the current form, for the whole input, and until the memory is looked at.
    form: Cell<i64>,
    input: Cell<i64>,
    batch: Cell<i64>,
    /// How often a limit was reached, and how many attempts that has ended.
    refusals: Cell<u64>,
    overruns: Cell<u32>,
    reserved: Cell<u64>,
    lacked_memory: Cell<bool>,
    /// The least memory seen in use, which is what the process held before this program.
    baseline: Cell<Option<u64>>,
    steps: i64,
    memory: Option<u64>,
    slack: u64,
    interrupt: Arc<AtomicBool>,
}

/// So much can be counted down without overflow, and is never reached.
fn countable(steps: u64) -> i64 {
    steps.min(1 << 60) as i64
}

/// The inputs of a run add up, so under `ulimit -v` the whole process stops at half of that. The
/// rest is for stacks, and for vectors that double.
#[cfg(any(target_os = "linux", target_os = "android", target_vendor = "apple"))]
fn most_resident() -> u64 {
    use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
    let cap = getrlimit(Resource::RLIMIT_AS).ok().map(|(cap, _)| cap).filter(|cap| *cap != RLIM_INFINITY);
    // `rlim_t` has 32 bits on some targets.
    cap.and_then(|cap| usize::try_from(cap / 2).ok()).map_or(u64::MAX, |half| half as u64)
}

/// Not every BSD has such a cap.
#[cfg(not(any(target_os = "linux", target_os = "android", target_vendor = "apple")))]
fn most_resident() -> u64 {
    u64::MAX
}

impl Budget {
    /// For expanding an input of so many bytes: every limit applies.
    pub fn limited(limits: &Limits, bytes: usize) -> Budget {
        let steps = limits.get(Limit::Steps);
        let input = steps.saturating_mul(WHOLE_FORMS).saturating_add(bytes as u64 * STEPS_PER_BYTE);
        let memory = limits.get(Limit::Memory);
        let slack = if limits.chosen(Limit::Memory).is_some() {
            0
        } else {
            memory.min(bytes as u64 * MEMORY_PER_BYTE)
        };
        Budget { slack, ..Budget::new([steps, input], Some(memory), Arc::default()) }
    }

    /// For running a program: only the limits that the user set apply.
    pub fn open(limits: &Limits, interrupt: Arc<AtomicBool>) -> Budget {
        let steps = limits.chosen(Limit::Steps).unwrap_or(u64::MAX);
        Budget::new([steps, u64::MAX], limits.chosen(Limit::Memory), interrupt)
    }

    fn new(steps: [u64; 2], memory: Option<u64>, interrupt: Arc<AtomicBool>) -> Budget {
        let [steps, input] = steps.map(countable);
        let (form, input, batch) = (steps.into(), input.into(), BATCH.into());
        let (fuel, filled, refusals, overruns, reserved, lacked_memory, baseline) = Default::default();
        let budget = Budget {
            fuel,
            filled,
            form,
            input,
            batch,
            refusals,
            overruns,
            reserved,
            lacked_memory,
            baseline,
            steps,
            memory,
            slack: 0,
            interrupt,
        };
        budget.refuel();
        budget
    }

    pub fn interrupted_by(self, interrupt: Arc<AtomicBool>) -> Budget {
        Budget { interrupt, ..self }
    }

    /// Whether the input has steps left for more forms, after one has reached a limit.
    pub fn can_go_on(&self) -> bool {
        self.input.get() >= 0 && !self.interrupt.load(Ordering::Relaxed)
    }

    /// What a reader may build.
    pub fn room(&self) -> Room {
        let memory = self.memory.and_then(|memory| usize::try_from(memory).ok());
        Room { memory: memory.unwrap_or(usize::MAX), ..Room::DEFAULT }
    }

    /// Starts the count for another top-level form.
    pub fn renew(&self) {
        self.allow(self.steps);
    }

    /// Does work that may well run for ever, apart from the current form and with one `share` of a
    /// form's steps. Each attempt that reaches a limit halves what the next one gets.
    pub fn attempt<T>(&self, share: i64, work: impl FnOnce() -> T) -> T {
        let allowed = ((self.steps / share) >> self.overruns.get().min(60)).max(LEAST_ATTEMPT);
        let (outer, refusals) = (self.allow(allowed.min(self.steps)), self.refusals.get());
        let done = work();
        self.overruns.update(|count| count + u32::from(self.refusals.replace(refusals) != refusals));
        self.allow(outer);
        done
    }

    /// Whether the whole input has run out of steps, though the current form has not.
    pub fn is_overdrawn(&self) -> bool {
        self.input.get() < 0 && self.form.get() >= 0
    }

    /// Whether memory was ever refused. That is measured for the whole process, so other threads may be to blame.
    pub fn lacked_memory(&self) -> bool {
        self.lacked_memory.get()
    }

    /// Sets the steps that the current form has left, and gives those that it had.
    fn allow(&self, steps: i64) -> i64 {
        self.settle();
        let had = self.form.replace(steps);
        self.refuel();
        had
    }

    fn settle(&self) {
        let spent = self.filled.replace(self.fuel.get()) - self.fuel.get();
        for left in [&self.form, &self.input, &self.batch] {
            left.update(|left| left.saturating_sub(spent));
        }
    }

    /// Once a limit is passed there is no fuel, so that every later step is refused too.
    fn refuel(&self) {
        self.fuel.set(self.form.get().min(self.input.get()).min(self.batch.get()).max(-1));
        self.filled.set(self.fuel.get());
    }

    fn refuse(&self, limit: Limit) -> Result<(), Exhausted> {
        self.refusals.update(|count| count + 1);
        Err(Exhausted::Limit(limit))
    }

    /// Counts work. A loop or a built-in whose time grows with its input spends in proportion.
    #[inline]
    pub fn spend(&self, steps: u64) -> Result<(), Exhausted> {
        let fuel = self.fuel.get() - countable(steps);
        self.fuel.set(fuel);
        if fuel < 0 { self.look() } else { Ok(()) }
    }

    /// Asks before allocating an amount that the program controls. It also counts as work.
    #[inline]
    pub fn reserve(&self, bytes: u64) -> Result<(), Exhausted> {
        let reserved = self.reserved.get().saturating_add(bytes);
        self.reserved.set(reserved);
        if reserved > MEMORY_BATCH {
            self.check_memory(bytes)?;
        }
        self.spend(bytes / BYTES_PER_STEP)
    }

    #[cold]
    fn look(&self) -> Result<(), Exhausted> {
        self.settle();
        self.batch.set(BATCH);
        self.refuel();
        if self.interrupt.load(Ordering::Relaxed) {
            return Err(Exhausted::Interrupted);
        }
        if self.form.get() < 0 || self.input.get() < 0 {
            return self.refuse(Limit::Steps);
        }
        self.check_memory(0)
    }

    #[cold]
    fn check_memory(&self, wanted: u64) -> Result<(), Exhausted> {
        self.reserved.set(0);
        let over = match self.memory {
            None => wanted > LARGEST_REQUEST,
            Some(most) => {
                let used = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64);
                let baseline = self.baseline.get().map_or(used, |first| first.min(used));
                self.baseline.set(Some(baseline));
                (used - baseline).saturating_add(wanted) > most + self.slack
                    || used.saturating_add(wanted) > most_resident()
            }
        };
        self.lacked_memory.update(|lacked| lacked || over);
        if over { self.refuse(Limit::Memory) } else { Ok(()) }
    }
}
