//! Writes a set of files, all or none.
//!
//! Each is first written under a temporary name beside its place. Only when all are complete are
//! they renamed, which needs no space and replaces a file in one step.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};
use tempfile::TempPath;

use super::in_place::Originals;
use super::plan::{Mirror, Progress};
use super::target::folder_of;
use super::{Artifact, Deployment, Plan, lock, temporary};
use crate::diagnostic::Diagnostic;
use crate::loader::in_parallel;
use crate::source::Sources;

pub struct Written<'a> {
    pub files: Vec<&'a Artifact>,
    /// The folders that are new, outermost first.
    pub folders: Vec<PathBuf>,
}

/// Why files were not written.
pub struct Unwritten {
    /// Empty if the writing was cancelled.
    pub errors: Vec<Diagnostic>,
    /// How many were written all the same: none, unless a rename was refused.
    pub written: usize,
}

impl From<Vec<Diagnostic>> for Unwritten {
    fn from(errors: Vec<Diagnostic>) -> Unwritten {
        Unwritten { errors, written: 0 }
    }
}

/// Makes the plan's folders, and writes those of the `candidates` that differ from the disk. They
/// are asked for once no other run can write the output folder.
pub fn commit<'a>(
    deployment: &Deployment,
    plan: &'a Plan,
    candidates: impl FnOnce() -> Vec<&'a Artifact>,
    progress: &dyn Progress,
) -> Result<Written<'a>, Unwritten> {
    // Declared first, so that it is still held while new folders are removed.
    let _lock;
    let mut made = NewFolders::default();
    let lock_folder = |folder: &Path| {
        let source = plan.folders.iter().find(|mirror| mirror.place == folder).map(|mirror| &*mirror.source);
        lock::take(folder, || made.make_one(folder, source), progress)
    };
    _lock = deployment.output_folder().map(lock_folder).transpose().map_err(|error| vec![error])?;
    let candidates = candidates();
    let due: Vec<&Artifact> =
        deployment.stale(&candidates).into_iter().map(|(artifact, _)| artifact).collect();
    made.make(&candidates, &plan.folders).map_err(|error| vec![error])?;
    if candidates.len() == plan.artifacts.len() {
        plan.folders.iter().for_each(|mirror| temporary::sweep(&mirror.place));
    }
    let interim: FxHashMap<&PathBuf, &Artifact> =
        plan.interim.iter().map(|each| (&each.place, each)).collect();
    let is_last_step =
        |each: &&Artifact| interim.get(&each.place).is_none_or(|first| first.text() != each.text());
    let steps: Vec<&Artifact> = plan.interim.iter().chain(due.iter().copied().filter(is_last_step)).collect();
    let ready = stage_all(&steps, deployment.sources(), progress)?;
    let mut originals = Originals::unchanged(plan, deployment.target())?;
    let folders = std::mem::take(&mut made.0);
    let (mut written, mut failures) = (FxHashSet::default(), Vec::new());
    for (Artifact { place, .. }, file) in steps.into_iter().zip(ready) {
        originals.check(place).map_err(|error| Unwritten { errors: vec![error], written: written.len() })?;
        match file.persist(place) {
            Ok(()) => {
                written.insert(place);
                originals.renew(place);
            }
            Err(refused) => failures.push((place, refused.error)),
        }
        // Sources are replaced in an order in which each step relies on those before.
        if !failures.is_empty() && originals.are_replaced() {
            break;
        }
    }
    match failures.len() {
        0 => Ok(Written { files: due, folders }),
        _ => Err(Unwritten { errors: explain(failures), written: written.len() }),
    }
}

fn stage_all(
    artifacts: &[&Artifact],
    sources: &Sources,
    progress: &dyn Progress,
) -> Result<Vec<TempPath>, Vec<Diagnostic>> {
    progress.begin("writing", artifacts.len());
    let staged = in_parallel(artifacts, |artifact| {
        progress.advance();
        (!progress.is_cancelled()).then(|| stage(artifact, sources))
    });
    let (mut ready, mut failures) = (Vec::new(), Vec::new());
    for (artifact, staged) in artifacts.iter().zip(staged) {
        match staged.ok_or_else(Vec::new)? {
            Ok(temporary) => ready.push(temporary),
            Err(error) => failures.push((&artifact.place, error)),
        }
    }
    if progress.is_cancelled() || !failures.is_empty() { Err(explain(failures)) } else { Ok(ready) }
}

/// A full disk fails every file, and is worth one message.
fn explain(failures: Vec<(&PathBuf, io::Error)>) -> Vec<Diagnostic> {
    let mut errors: Vec<(Diagnostic, usize)> = Vec::new();
    let mut by_cause = FxHashMap::default();
    for (place, error) in failures {
        let cause = cause(&error);
        let index = *by_cause.entry(cause.clone()).or_insert(errors.len());
        match errors.get_mut(index) {
            Some((_, others)) => *others += 1,
            None => errors.push((Diagnostic::error(format!("cannot write {}: {cause}", place.display())), 0)),
        }
    }
    let counted = |(error, others): (Diagnostic, usize)| match others {
        0 => error,
        _ => error.with_note(format!("the same goes for {others} more")),
    };
    errors.into_iter().map(counted).collect()
}

/// The system's words, without its error number.
pub(super) fn cause(error: &io::Error) -> String {
    let text = error.to_string();
    text.split_once(" (os error").map_or(text.clone(), |(words, _)| words.to_lowercase())
}

/// Folders that go again when this is dropped.
#[derive(Default)]
struct NewFolders(Vec<PathBuf>);

impl NewFolders {
    fn make(&mut self, artifacts: &[&Artifact], folders: &[Mirror]) -> Result<(), Diagnostic> {
        for Mirror { place, source } in folders {
            self.make_one(place, Some(source))?;
        }
        let mut seen = FxHashSet::default();
        let parents = artifacts.iter().map(|artifact| folder_of(&artifact.place));
        for folder in parents.filter(|folder| seen.insert(*folder)) {
            self.make_one(folder, None)?;
            temporary::sweep(folder);
        }
        Ok(())
    }

    fn make_one(&mut self, folder: &Path, source: Option<&Path>) -> Result<(), Diagnostic> {
        let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.is_dir();
        let missing: Vec<&Path> = folder.ancestors().take_while(is_missing).collect();
        for new in missing.into_iter().rev() {
            match new_folder(new, source.filter(|_| new == folder)) {
                Ok(()) => self.0.push(new.to_owned()),
                Err(_) if new.is_dir() => {}
                Err(error) => {
                    let message = format!("cannot make the folder {}: {}", new.display(), cause(&error));
                    return Err(Diagnostic::error(message));
                }
            }
        }
        Ok(())
    }
}

impl Drop for NewFolders {
    fn drop(&mut self) {
        self.0.iter().rev().for_each(|folder| drop(fs::remove_dir(folder)));
    }
}

/// The mirror of a private folder is private too.
fn new_folder(path: &Path, source: Option<&Path>) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    if let Some(metadata) = source.and_then(|source| fs::metadata(source).ok()) {
        use std::os::unix::fs::{DirBuilderExt, MetadataExt};
        builder.mode(metadata.mode() & 0o777 | 0o700);
    }
    builder.create(path)
}

fn stage(artifact: &Artifact, sources: &Sources) -> io::Result<TempPath> {
    let replaced = fs::symlink_metadata(&artifact.place).ok().filter(fs::Metadata::is_file);
    let mode = artifact.mode().or_else(|| replaced.as_ref().map(fs::Metadata::permissions));
    let prefix = temporary::prefix();
    let create = |path: &Path| {
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, if mode.is_some() { 0o600 } else { 0o666 });
        options.write(true).create_new(true).open(path)
    };
    let mut builder = tempfile::Builder::new();
    let (mut file, path) = builder.prefix(&prefix).make_in(folder_of(&artifact.place), create)?.into_parts();
    artifact.write_to(&mut file, sources)?;
    if let Some(mode) = mode {
        // Some file systems have no modes.
        file.set_permissions(mode).ok();
    }
    #[cfg(unix)]
    if let Some(replaced) = &replaced {
        use std::os::unix::fs::{MetadataExt, fchown};
        fchown(&file, Some(replaced.uid()), Some(replaced.gid())).ok();
    }
    // An output can be made again after a power cut, but a source cannot.
    if artifact.source.as_ref() == Some(&artifact.place) {
        file.sync_all()?;
    }
    Ok(path)
}
