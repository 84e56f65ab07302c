//! Watches folders with `notify`, and gathers a burst of events into one set of paths.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use notify::event::ModifyKind;
use notify::{Config, ErrorKind, Event, EventKind, EventKindMask, PollWatcher, RecommendedWatcher};
use notify::{RecursiveMode, Watcher};
use rustc_hash::FxHashSet;

use super::interest::Interest;
use crate::diagnostic::Diagnostic;

/// A burst is over after this much silence.
const QUIET: Duration = Duration::from_millis(15);
/// The same while a file is missing, which is often the first half of a save or a branch switch.
const QUIET_IF_MISSING: Duration = Duration::from_millis(100);
/// A stream of events that never pauses still gets a round this often.
const LONGEST_BURST: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// The system reports changes.
    Events,
    /// Times and sizes are compared, for file systems that report nothing.
    Polling,
}

pub struct Monitor {
    watcher: Box<dyn Watcher>,
    events: Receiver<notify::Result<Event>>,
    watched: FxHashSet<PathBuf>,
}

fn unwatchable(error: &notify::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot watch for changes: {error}"))
        .help("`--poll` needs no help from the system")
}

impl Monitor {
    pub fn new(method: Method) -> Result<Monitor, Diagnostic> {
        let (sender, events) = channel();
        // With any wider mask, merely reading a file would raise an event.
        let config =
            Config::default().with_event_kinds(EventKindMask::CORE).with_poll_interval(POLL_INTERVAL);
        let watcher = match method {
            Method::Events => {
                RecommendedWatcher::new(sender, config).map(|it| Box::new(it) as Box<dyn Watcher>)
            }
            Method::Polling => PollWatcher::new(sender, config).map(|it| Box::new(it) as Box<dyn Watcher>),
        };
        Ok(Monitor {
            watcher: watcher.map_err(|error| unwatchable(&error))?,
            events,
            watched: FxHashSet::default(),
        })
    }

    /// Watches exactly these folders, as far as they exist and can be read. Returns those that are
    /// new, and an error if the system will watch no more.
    pub fn cover(&mut self, folders: &FxHashSet<PathBuf>) -> (FxHashSet<PathBuf>, Option<Diagnostic>) {
        self.release(|folder| !folders.contains(folder));
        let (mut new, mut problem) = (FxHashSet::default(), None);
        for folder in folders.difference(&self.watched).filter(|folder| folder.is_dir()) {
            match self.watcher.watch(folder, RecursiveMode::NonRecursive) {
                Ok(()) => drop(new.insert(folder.clone())),
                Err(error) if matches!(error.kind, ErrorKind::MaxFilesWatch) => {
                    problem = Some(unwatchable(&error))
                }
                Err(_) => {}
            }
        }
        self.watched.extend(new.iter().cloned());
        (new, problem)
    }

    fn release(&mut self, is_released: impl Fn(&Path) -> bool) {
        for folder in self.watched.extract_if(|folder| is_released(folder)) {
            // The watch of a deleted folder has gone with it.
            self.watcher.unwatch(&folder).ok();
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
        // A folder that was replaced needs a new watch, and so do those in it.
        if changed.iter().any(|path| self.watched.contains(path)) {
            self.release(|folder| folder.ancestors().any(|ancestor| changed.contains(ancestor)));
        }
        changed.into_iter().collect()
    }

    /// Takes events up to the first that may matter. False if there is none within `patience`.
    fn gather(&self, interest: &Interest, changed: &mut FxHashSet<PathBuf>, patience: Duration) -> bool {
        let end = Instant::now() + patience;
        while let Ok(event) = self.events.recv_timeout(end.saturating_duration_since(Instant::now())) {
            let paths = event.map_or(Vec::new(), |event| self.paths_of(event, interest));
            if !paths.is_empty() {
                changed.extend(paths);
                return true;
            }
        }
        false
    }

    fn paths_of(&self, event: Event, interest: &Interest) -> Vec<PathBuf> {
        if event.need_rescan() {
            return self.watched.iter().cloned().collect();
        }
        // A folder's time changes with each entry, and the entries have events of their own.
        let is_touch = matches!(event.kind, EventKind::Modify(kind) if !matches!(kind, ModifyKind::Name(_)));
        let matters = |path: &PathBuf| interest.may_matter(path) && !(is_touch && path.is_dir());
        event.paths.into_iter().filter(matters).collect()
    }
}
