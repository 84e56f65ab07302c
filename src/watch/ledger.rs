//! Remembers what is in the target, so that a round writes only what differs and removes only its own.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::output::{Artifact, Content, Deployment, Plan, Progress, Stamp, Unwritten, commit};

/// What a round did to the target.
#[derive(Default)]
pub struct Tally {
    pub written: Vec<PathBuf>,
    pub removed: Vec<PathBuf>,
    pub diagnostics: Vec<Diagnostic>,
}

/// An artifact that was on the disk when it was last looked at.
struct Entry {
    artifact: Artifact,
    stamp: Option<Stamp>,
    /// Of the file that it copies, taken before that was read.
    copied: Option<Stamp>,
    is_own: bool,
}

impl Entry {
    fn is_untouched(&self) -> bool {
        self.stamp == Stamp::of(&self.artifact.place)
    }

    fn holds(&self, artifact: &Artifact) -> bool {
        let is_same = match (&self.artifact.content, &artifact.content) {
            (Content::Expansion(old), Content::Expansion(new)) | (Content::Map(old), Content::Map(new)) => {
                Arc::ptr_eq(old, new)
            }
            (Content::Copy(_), Content::Copy(source)) => self.copied == Stamp::of(source),
            _ => false,
        };
        // An output that was deleted before it could be stamped has no stamp, then or now.
        is_same && self.stamp.is_some() && self.is_untouched()
    }
}

#[derive(Default)]
pub struct Ledger {
    /// By place.
    entries: FxHashMap<PathBuf, Entry>,
    /// The folders that this watcher made, each before those in it.
    folders: Vec<PathBuf>,
}

impl Ledger {
    /// Returns the places that it wrote.
    pub fn update(
        &mut self,
        deployment: &Deployment,
        plan: &Plan,
        progress: &dyn Progress,
    ) -> Result<Vec<PathBuf>, Unwritten> {
        let is_held = |artifact: &Artifact| {
            self.entries.get(&artifact.place).is_some_and(|entry| entry.holds(artifact))
        };
        let copied = |artifact: &Artifact| {
            if let Content::Copy(source) = &artifact.content { Stamp::of(source) } else { None }
        };
        let mut doubtful = Vec::new();
        let candidates = || {
            doubtful
                .extend(plan.artifacts.iter().filter(|each| !is_held(each)).map(|each| (each, copied(each))));
            doubtful.iter().map(|(artifact, _)| *artifact).collect()
        };
        let done = commit(deployment, plan, candidates, progress)?;
        self.folders.extend(done.folders);
        let written: FxHashSet<&PathBuf> = done.files.iter().map(|artifact| &artifact.place).collect();
        for (artifact, copied) in doubtful {
            let place = &artifact.place;
            let is_own = written.contains(place)
                || self.entries.get(place).is_some_and(|entry| entry.is_own && entry.is_untouched());
            let entry = Entry { artifact: artifact.clone(), stamp: Stamp::of(place), copied, is_own };
            self.entries.insert(place.clone(), entry);
        }
        Ok(done.files.iter().map(|artifact| artifact.place.clone()).collect())
    }

    /// Removes the outputs of sources that are gone.
    pub fn retire(&mut self, plan: &Plan) -> Tally {
        let mut tally = Tally::default();
        let planned: FxHashSet<&PathBuf> = plan.artifacts.iter().map(|artifact| &artifact.place).collect();
        let is_orphan = |place: &PathBuf, entry: &mut Entry| {
            !planned.contains(place) && entry.artifact.source.as_ref().is_some_and(|source| is_gone(source))
        };
        let mut orphans: Vec<(PathBuf, Entry)> = self.entries.extract_if(is_orphan).collect();
        orphans.sort_by(|one, other| one.0.cmp(&other.0));
        for (place, entry) in orphans.into_iter().filter(|(place, _)| place.exists()) {
            let stays = |reason: &str| {
                Diagnostic::note(format!("{} has no source now, but stays: {reason}", place.display()))
            };
            if !entry.is_own || !entry.is_untouched() {
                tally.diagnostics.push(stays("this watcher was not the last to write it"));
            } else if let Err(error) = fs::remove_file(&place) {
                tally.diagnostics.push(stays(&error.kind().to_string()));
            } else {
                tally.removed.push(place);
            }
        }
        let mirrors: FxHashSet<&PathBuf> = plan.folders.iter().map(|mirror| &mirror.place).collect();
        if !mirrors.is_empty() {
            // Only an empty folder can be removed.
            self.folders.reverse();
            self.folders.retain(|folder| {
                folder.is_dir() && (mirrors.contains(folder) || fs::remove_dir(folder).is_err())
            });
            self.folders.reverse();
        }
        tally
    }
}

/// A source that merely cannot be reached is not gone.
fn is_gone(source: &Path) -> bool {
    match source.metadata() {
        Ok(found) => !found.is_file(),
        Err(error) => matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory),
    }
}
