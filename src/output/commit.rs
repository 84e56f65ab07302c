//! Writes a set of files, all or none.
//!
//! Each is first written under a temporary name beside its place. Only when all are complete are
//! they renamed, which needs no space and replaces a file in one step.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};
use tempfile::TempPath;

use super::Artifact;
use super::plan::{Mirror, Progress};
use super::target::folder_of;
use crate::diagnostic::Diagnostic;
use crate::loader::in_parallel;
use crate::project::TEMPORARY_PREFIX;
use crate::source::Sources;

/// Why files were not written.
pub struct Unwritten {
    /// Empty if the writing was cancelled.
    pub errors: Vec<Diagnostic>,
    /// How many were written all the same: none, unless a rename was refused.
    pub written: usize,
}

/// Writes the artifacts and makes the folders. Returns the folders that are new, outermost first.
pub fn commit(
    artifacts: &[&Artifact],
    folders: &[Mirror],
    sources: &Sources,
    progress: &dyn Progress,
) -> Result<Vec<PathBuf>, Unwritten> {
    let refused = |errors| Unwritten { errors, written: 0 };
    let mut made = NewFolders::default();
    made.make(artifacts, folders).map_err(|error| refused(vec![error]))?;
    progress.begin("writing", artifacts.len());
    let staged = in_parallel(artifacts, |artifact| {
        progress.advance();
        (!progress.is_cancelled()).then(|| stage(artifact, sources))
    });
    let (mut ready, mut failures) = (Vec::new(), Vec::new());
    for (artifact, staged) in artifacts.iter().zip(staged) {
        match staged.ok_or_else(|| refused(Vec::new()))? {
            Ok(temporary) => ready.push((&artifact.place, temporary)),
            Err(error) => failures.push((&artifact.place, error)),
        }
    }
    if !failures.is_empty() {
        return Err(refused(explain(failures)));
    }
    let made = std::mem::take(&mut made.0);
    failures.extend(
        ready.into_iter().filter_map(|(place, file)| Some((place, file.persist(place).err()?.error))),
    );
    match failures.len() {
        0 => Ok(made),
        count => Err(Unwritten { errors: explain(failures), written: artifacts.len() - count }),
    }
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
fn cause(error: &io::Error) -> String {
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
            sweep(folder);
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
    let prefix = format!("{TEMPORARY_PREFIX}{}-", std::process::id());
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

/// Removes the temporary files of runs that were killed.
fn sweep(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let owner = name.to_str().and_then(|name| name.strip_prefix(TEMPORARY_PREFIX)?.split_once('-'));
        if owner.and_then(|(process, _)| process.parse().ok()).is_some_and(has_ended) {
            fs::remove_file(entry.path()).ok();
        }
    }
}

#[cfg(unix)]
fn has_ended(process: i32) -> bool {
    nix::sys::signal::kill(nix::unistd::Pid::from_raw(process), None) == Err(nix::errno::Errno::ESRCH)
}

#[cfg(not(unix))]
fn has_ended(_: i32) -> bool {
    false
}
