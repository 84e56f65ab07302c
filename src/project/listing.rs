//! Lists the files on disk under the paths that a user names.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::walk::Walk;
use super::{FileKind, Planner};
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
    /// The identities of the folders that could not be read.
    pub unreadable: Vec<PathBuf>,
    /// The identities of the ignore files that were read or looked for above the named folders.
    pub ignore_files: Vec<PathBuf>,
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
                Walk::run(self, path, &skip, &mut listing);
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

    pub(super) fn add(&mut self, path: &Path, is_named: bool, listing: &mut Listing) {
        match self.source_or_other(path, || head(path)) {
            Ok(kind) => listing.files.push(Entry { path: path.to_owned(), kind, is_named }),
            Err(error) => listing.diagnostics.push(error),
        }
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
