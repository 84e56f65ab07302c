//! Learns of changes from the system, through `notify`.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};
use std::time::Instant;

use notify::event::ModifyKind;
use notify::{Config, ErrorKind, Event, EventKind, EventKindMask, PathOp, RecommendedWatcher, Watcher};
use rustc_hash::FxHashSet;

use super::interest::Interest;
use crate::diagnostic::Diagnostic;

pub struct Notifier {
    watcher: RecommendedWatcher,
    events: Receiver<notify::Result<Event>>,
    watched: FxHashSet<PathBuf>,
    /// The watches to end with the next batch.
    released: Vec<PathBuf>,
}

fn unwatchable(error: &notify::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot watch for changes: {error}"))
        .help("`--poll` needs no help from the system")
}

impl Notifier {
    pub fn new() -> Result<Notifier, Diagnostic> {
        let (sender, events) = channel();
        // With any wider mask, merely reading a file would raise an event.
        let config = Config::default().with_event_kinds(EventKindMask::CORE);
        let watcher = RecommendedWatcher::new(sender, config).map_err(|error| unwatchable(&error))?;
        Ok(Notifier { watcher, events, watched: FxHashSet::default(), released: Vec::new() })
    }

    /// Watches exactly these folders, as far as they exist and can be read. Returns those that are
    /// new, and an error if the system will watch no more.
    ///
    /// It is one batch, because on macOS each call starts the stream of events afresh.
    pub fn cover(&mut self, folders: &FxHashSet<PathBuf>) -> (FxHashSet<PathBuf>, Option<Diagnostic>) {
        self.release(|folder| !folders.contains(folder));
        let mut new: FxHashSet<PathBuf> =
            folders.difference(&self.watched).filter(|folder| folder.is_dir()).cloned().collect();
        let ended = self.released.drain(..).map(PathOp::unwatch);
        let mut batch: Vec<PathOp> = ended.chain(new.iter().map(PathOp::watch_non_recursive)).collect();
        let mut problem = None;
        while !batch.is_empty()
            && let Err(failure) = self.watcher.update_paths(batch)
        {
            if failure.origin.is_none() || matches!(failure.source.kind, ErrorKind::MaxFilesWatch) {
                problem = Some(unwatchable(&failure.source));
            }
            match failure.origin {
                Some(PathOp::Watch(folder, _)) => drop(new.remove(&folder)),
                // The watch of a deleted folder has gone with it.
                Some(_) => {}
                None => break,
            }
            batch = failure.remaining;
        }
        self.watched.extend(new.iter().cloned());
        (new, problem)
    }

    /// A folder that was replaced needs a new watch, and so do those in it.
    pub fn forget(&mut self, changed: &FxHashSet<PathBuf>) {
        if changed.iter().any(|path| self.watched.contains(path)) {
            self.release(|folder| folder.ancestors().any(|ancestor| changed.contains(ancestor)));
        }
    }

    fn release(&mut self, is_released: impl Fn(&Path) -> bool) {
        self.released.extend(self.watched.extract_if(|folder| is_released(folder)));
    }

    /// The paths of the next event that may matter; none if there is none by the deadline.
    pub fn next(&self, interest: &Interest, deadline: Instant) -> Vec<PathBuf> {
        let events = std::iter::from_fn(|| {
            self.events.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok()
        });
        let mut paths = events.flatten().map(|event| self.paths_of(event, interest));
        paths.find(|paths| !paths.is_empty()).unwrap_or_default()
    }

    fn paths_of(&self, event: Event, interest: &Interest) -> Vec<PathBuf> {
        if event.need_rescan() {
            return self.watched.iter().cloned().collect();
        }
        // A folder's time changes with each entry, and the entries have events of their own. Its
        // mode matters only while it cannot be read.
        let is_touch = matches!(event.kind, EventKind::Modify(kind) if !matches!(kind, ModifyKind::Name(_)));
        let is_closed = |folder: &PathBuf| {
            interest.unreadable.contains(folder)
                || (interest.folders().contains(folder) && !self.watched.contains(folder))
        };
        let matters =
            |path: &PathBuf| interest.may_matter(path) && (!is_touch || !path.is_dir() || is_closed(path));
        event.paths.into_iter().filter(matters).collect()
    }
}
