//! Lists the files on disk under the paths that a user names.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use ignore::{DirEntry, WalkBuilder};
use rustc_hash::FxHashSet;

use super::{FileKind, Planner, is_litter};
use crate::diagnostic::Diagnostic;
use crate::source::{Disk, Files, normalize};

#[derive(Clone, Debug)]
pub struct Entry {
    /// It starts with the path that the user named, unless that is `.`.
    pub path: PathBuf,
    /// Never [`FileKind::Excluded`].
    pub kind: FileKind,
    /// Whether the user named this very file.
    pub is_named: bool,
}

#[derive(Default)]
pub struct Listing {
    /// In the order of the named paths, then by name. None is listed twice.
    pub files: Vec<Entry>,
    /// Each comes before the folders in it.
    pub folders: Vec<PathBuf>,
    /// The symbolic links that were followed.
    pub links: Vec<PathBuf>,
    pub diagnostics: Vec<Diagnostic>,
}

impl Listing {
    /// The sources that were found, and every file that was named.
    pub fn sources(&self) -> impl Iterator<Item = &Path> {
        let is_source = |entry: &&Entry| entry.kind == FileKind::Source || entry.is_named;
        self.files.iter().filter(is_source).map(|entry| &*entry.path)
    }
}

impl Planner {
    /// Lists the files under `paths`, less what ignore files and the project file exclude, and
    /// less the files and folders in `skip`. A path that is not a folder is listed even if it
    /// does not exist, so that opening it gives the error.
    pub fn list(&mut self, paths: &[PathBuf], skip: &[PathBuf]) -> Listing {
        let mut listing = Listing::default();
        let skip: Vec<PathBuf> = skip.iter().map(|path| Disk.identity(path)).collect();
        for path in paths {
            if path.is_dir() {
                self.walk(path, &skip, &mut listing);
            } else {
                self.add(path, true, &mut listing);
            }
        }
        if paths.len() > 1 {
            let mut seen = FxHashSet::default();
            let spelled_out = |path: &Path| normalize(&std::path::absolute(path).unwrap_or_default());
            listing.files.retain(|entry| seen.insert(spelled_out(&entry.path)));
        }
        let mut seen = FxHashSet::default();
        listing.diagnostics.retain(|diagnostic| seen.insert(diagnostic.clone()));
        listing
    }

    fn add(&mut self, path: &Path, is_named: bool, listing: &mut Listing) {
        match self.source_or_other(path, || head(path)) {
            Ok(kind) => listing.files.push(Entry { path: path.to_owned(), kind, is_named }),
            Err(error) => listing.diagnostics.push(error),
        }
    }

    fn walk(&mut self, root: &Path, skip: &[PathBuf], listing: &mut Listing) {
        // The walker wants a filter that it owns, so that gets a planner of its own.
        let shared = Arc::new(Mutex::new((self.clone(), Vec::new())));
        let mut walker = walker(root);
        let (filter, skip, real_root) = (shared.clone(), skip.to_vec(), Disk.identity(root));
        walker.filter_entry(move |entry| {
            let (planner, diagnostics) = &mut *filter.lock().unwrap_or_else(PoisonError::into_inner);
            admits(planner, entry, &real_root, &skip).unwrap_or_else(|diagnostic| {
                diagnostics.push(diagnostic);
                false
            })
        });
        for entry in walker.build() {
            match entry {
                Ok(entry) => self.visit(&entry, listing),
                Err(error) => listing.diagnostics.extend(unwalkable(&error, root)),
            }
        }
        let (planner, diagnostics) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
        listing.diagnostics.append(diagnostics);
        self.learn_from(planner);
    }

    fn visit(&mut self, entry: &DirEntry, listing: &mut Listing) {
        let path = shown(entry.path());
        if entry.path_is_symlink() {
            listing.links.push(path.to_owned());
        }
        match entry.file_type() {
            Some(kind) if kind.is_dir() => listing.folders.push(path.to_owned()),
            Some(kind) if kind.is_file() => self.add(path, false, listing),
            _ => listing.diagnostics.push(left_out(path, "it is not a regular file")),
        }
    }
}

/// The user's own global ignore file is not read, so that everyone deploys the same files.
fn walker(root: &Path) -> WalkBuilder {
    // Inside a repository, the `.gitignore` files above it do not count.
    let in_repository = Disk.identity(root).ancestors().any(|folder| folder.join(".git").exists());
    let mut walker = WalkBuilder::new(root);
    walker.hidden(false).git_global(false).require_git(in_repository).follow_links(true);
    walker.sort_by_file_name(Ord::cmp);
    walker
}

fn admits(
    planner: &mut Planner,
    entry: &DirEntry,
    root: &Path,
    skip: &[PathBuf],
) -> Result<bool, Diagnostic> {
    let (path, is_folder) = (shown(entry.path()), entry.file_type().is_some_and(|kind| kind.is_dir()));
    if planner.leaves_out(path, is_folder)? {
        return Ok(false);
    }
    if entry.path_is_symlink() {
        let real = Disk.identity(path);
        if root.starts_with(&real) {
            return Err(left_out(path, LOOP));
        }
        return Ok(!skip.iter().any(|skipped| real.starts_with(skipped) && !root.starts_with(skipped)));
    }
    let is_it =
        |skipped: &PathBuf| skipped.file_name() == path.file_name() && *skipped == Disk.identity(path);
    Ok(!skip.iter().any(is_it))
}

const LOOP: &str = "it is a link to a folder that holds it";

fn shown(path: &Path) -> &Path {
    path.strip_prefix(".").ok().filter(|rest| !rest.as_os_str().is_empty()).unwrap_or(path)
}

fn left_out(path: &Path, reason: &str) -> Diagnostic {
    Diagnostic::warning(format!("{} is left out: {reason}", path.display()))
}

fn unwalkable(error: &ignore::Error, path: &Path) -> Option<Diagnostic> {
    match error {
        ignore::Error::WithPath { path, err } => unwalkable(err, shown(path)),
        ignore::Error::WithDepth { err, .. } => unwalkable(err, path),
        _ if path.file_name().is_some_and(is_litter) => None,
        ignore::Error::Loop { child, .. } => Some(left_out(shown(child), LOOP)),
        ignore::Error::Io(_) if path.is_symlink() && !path.exists() => {
            Some(left_out(path, "it is a link to nothing"))
        }
        // It was deleted during the walk.
        ignore::Error::Io(error) if error.kind() == ErrorKind::NotFound => None,
        ignore::Error::Io(error) => {
            Some(Diagnostic::error(format!("cannot read {}: {}", path.display(), error.kind())))
        }
        other => Some(Diagnostic::warning(format!("in {}: {other}", path.display()))),
    }
}

/// Enough of a file to hold a script's header. Opening a pipe would block.
fn head(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    if path.is_file() {
        File::open(path).and_then(|file| file.take(1024).read_to_end(&mut bytes)).ok();
    }
    bytes
}
