//! Gathers a burst of changes into one set of paths.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use super::interest::Interest;
use super::notifier::Notifier;
use super::poller::Poller;
use crate::diagnostic::Diagnostic;

/// A burst is over after this much silence.
const QUIET: Duration = Duration::from_millis(15);
/// The same while a file is missing, which is often the first half of a save or a branch switch.
const QUIET_IF_MISSING: Duration = Duration::from_millis(100);
/// A stream of events that never pauses still gets a round this often.
const LONGEST_BURST: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// The system reports changes.
    Events,
    /// Times and sizes are compared, for file systems that report nothing.
    Polling,
}

pub enum Monitor {
    Events(Notifier),
    Polling(Poller),
}

impl Monitor {
    pub fn new(method: Method) -> Result<Monitor, Diagnostic> {
        match method {
            Method::Events => Notifier::new().map(Monitor::Events),
            Method::Polling => Ok(Monitor::Polling(Poller::new())),
        }
    }

    /// Watches exactly what is of interest. Returns the folders in which a change may have been
    /// missed until now, and an error if the system will watch no more.
    pub fn cover(&mut self, interest: &Interest) -> (FxHashSet<PathBuf>, Option<Diagnostic>) {
        match self {
            Monitor::Events(notifier) => notifier.cover(interest.folders()),
            Monitor::Polling(poller) => (poller.cover(interest), None),
        }
    }

    /// The paths of the next burst; none if it does not begin within `patience`.
    pub fn changes(&mut self, interest: &Interest, patience: Duration) -> Vec<PathBuf> {
        let mut changed = FxHashSet::default();
        if self.gather(interest, &mut changed, patience) {
            let end = Instant::now() + LONGEST_BURST;
            loop {
                while Instant::now() < end && self.gather(interest, &mut changed, QUIET) {}
                let is_missing = changed.iter().any(|path| interest.knows(path) && !path.exists());
                if !is_missing
                    || Instant::now() >= end
                    || !self.gather(interest, &mut changed, QUIET_IF_MISSING)
                {
                    break;
                }
            }
        }
        if let Monitor::Events(notifier) = self {
            notifier.forget(&changed);
        }
        changed.into_iter().collect()
    }

    /// Takes the next changes that may matter. False if there is none within `patience`.
    fn gather(&mut self, interest: &Interest, changed: &mut FxHashSet<PathBuf>, patience: Duration) -> bool {
        let deadline = Instant::now() + patience;
        let paths = match self {
            Monitor::Events(notifier) => notifier.next(interest, deadline),
            Monitor::Polling(poller) => poller.next(interest, deadline, !changed.is_empty()),
        };
        let has_any = !paths.is_empty();
        changed.extend(paths);
        has_any
    }
}
