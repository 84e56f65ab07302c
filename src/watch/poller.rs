//! Learns of changes by looking: at each file of interest, and at the names in the tree's own folders.
//!
//! `notify` can poll too, but only whole folders, which would be every folder above the tree.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustc_hash::{FxHashMap, FxHashSet};

use super::interest::Interest;
use crate::output::Stamp;
use crate::project::IGNORE_FILES;

const INTERVAL: Duration = Duration::from_millis(250);

pub struct Poller {
    files: FxHashMap<PathBuf, Look>,
    /// `None` while a folder cannot be read.
    folders: FxHashMap<PathBuf, Option<BTreeSet<PathBuf>>>,
    due: Instant,
}

#[derive(PartialEq, Eq)]
enum Look {
    Missing,
    /// Its time changes with each entry, which is no change to the folder.
    Folder,
    Link(Option<PathBuf>),
    File(Stamp),
}

fn look(path: &Path) -> Look {
    match path.symlink_metadata() {
        Err(_) => Look::Missing,
        Ok(found) if found.is_dir() => Look::Folder,
        Ok(found) if found.is_symlink() => Look::Link(path.read_link().ok()),
        Ok(found) => Look::File(Stamp::from(found)),
    }
}

fn entries(folder: &Path) -> Option<BTreeSet<PathBuf>> {
    Some(folder.read_dir().ok()?.flatten().map(|entry| entry.path()).collect())
}

impl Poller {
    pub fn new() -> Poller {
        Poller { files: FxHashMap::default(), folders: FxHashMap::default(), due: Instant::now() + INTERVAL }
    }

    /// Takes a first look at what is new, and returns the folders that it is in.
    pub fn cover(&mut self, interest: &Interest) -> FxHashSet<PathBuf> {
        let inner = interest.tree().iter().flat_map(|folder| IGNORE_FILES.map(|name| folder.join(name)));
        let wanted: FxHashSet<PathBuf> =
            interest.files().chain(&interest.ignore_files).cloned().chain(inner).collect();
        self.files.retain(|path, _| wanted.contains(path));
        self.folders.retain(|folder, _| interest.tree().contains(folder));
        let mut new = FxHashSet::default();
        for path in wanted {
            self.files.entry(path).or_insert_with_key(|path| {
                new.extend(path.parent().map(Path::to_owned));
                look(path)
            });
        }
        for folder in interest.tree() {
            self.folders.entry(folder.clone()).or_insert_with(|| {
                new.insert(folder.clone());
                entries(folder)
            });
        }
        new
    }

    /// The next changes; none if there are none by the deadline. In a burst, it looks once more then.
    pub fn next(&mut self, interest: &Interest, deadline: Instant, is_in_burst: bool) -> Vec<PathBuf> {
        loop {
            std::thread::sleep(self.due.min(deadline).saturating_duration_since(Instant::now()));
            let changed = if is_in_burst || self.due <= deadline { self.scan(interest) } else { Vec::new() };
            if !changed.is_empty() || Instant::now() >= deadline {
                return changed;
            }
        }
    }

    fn scan(&mut self, interest: &Interest) -> Vec<PathBuf> {
        let mut changed = Vec::new();
        for (path, before) in &mut self.files {
            if std::mem::replace(before, look(path)) != *before {
                changed.push(path.clone());
            }
        }
        for (folder, known) in &mut self.folders {
            match (std::mem::replace(known, entries(folder)), &*known) {
                (Some(before), Some(now)) => {
                    changed.extend(
                        before.symmetric_difference(now).filter(|path| interest.may_matter(path)).cloned(),
                    );
                }
                (None, None) => {}
                _ => changed.push(folder.clone()),
            }
        }
        self.due = Instant::now() + INTERVAL;
        changed
    }
}
