//! Counts work and memory against the limits, and notices Ctrl-C.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Limit, Limits};

/// Steps between looks at the interrupt flag and the memory in use.
const BATCH: i64 = 1 << 15;
/// Bytes reserved between looks at the memory in use.
const MEMORY_BATCH: u64 = 4 << 20;
/// Copying this many bytes is counted as one step.
const BYTES_PER_STEP: u64 = 64;
/// Without a memory limit, a single request above this is still refused rather than left to abort.
const LARGEST_REQUEST: u64 = 1 << 33;

/// No program may catch this.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exhausted {
    Limit(Limit),
    Interrupted,
}

pub struct Budget {
    /// Counts down to the next look, so that the common path is one subtraction.
    fuel: Cell<i64>,
    spent: Cell<u64>,
    reserved: Cell<u64>,
    /// The least memory seen in use, which is what the process held before this program.
    baseline: Cell<Option<u64>>,
    steps: Option<u64>,
    memory: Option<u64>,
    interrupt: Arc<AtomicBool>,
}

impl Budget {
    /// For expansion: every limit applies.
    pub fn limited(limits: &Limits) -> Budget {
        Budget::new(Some(limits.get(Limit::Steps)), Some(limits.get(Limit::Memory)), Arc::default())
    }

    /// For running a program: only the limits that the user set apply.
    pub fn open(limits: &Limits, interrupt: Arc<AtomicBool>) -> Budget {
        Budget::new(limits.chosen(Limit::Steps), limits.chosen(Limit::Memory), interrupt)
    }

    fn new(steps: Option<u64>, memory: Option<u64>, interrupt: Arc<AtomicBool>) -> Budget {
        let (fuel, spent, reserved, baseline) = Default::default();
        let budget = Budget { fuel, spent, reserved, baseline, steps, memory, interrupt };
        budget.renew();
        budget
    }

    /// Starts the count for another top-level form.
    pub fn renew(&self) {
        self.spent.set(0);
        self.fuel.set(self.batch());
    }

    fn batch(&self) -> i64 {
        self.steps.map_or(BATCH, |steps| steps.min(BATCH as u64) as i64)
    }

    /// Counts work. A loop or a built-in whose time grows with its input spends in proportion.
    #[inline]
    pub fn spend(&self, steps: u64) -> Result<(), Exhausted> {
        let fuel = self.fuel.get() - steps.min(1 << 60) as i64;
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
        let spent = self.spent.get().saturating_add((self.batch() - self.fuel.get()) as u64);
        self.spent.set(spent);
        self.fuel.set(self.batch());
        if self.interrupt.load(Ordering::Relaxed) {
            return Err(Exhausted::Interrupted);
        }
        if self.steps.is_some_and(|most| spent > most) {
            return Err(Exhausted::Limit(Limit::Steps));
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
                (used - baseline).saturating_add(wanted) > most
            }
        };
        if over { Err(Exhausted::Limit(Limit::Memory)) } else { Ok(()) }
    }
}
