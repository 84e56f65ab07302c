//! The files as the editor has them: its unsaved text, and otherwise the disk.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use rustc_hash::FxHashMap;

use crate::source::{Disk, Files};

/// A file's length and time, if it exists.
type Stamp = Option<(u64, Option<SystemTime>)>;

#[derive(Default)]
struct State {
    /// By identity.
    texts: FxHashMap<PathBuf, String>,
    /// What was seen of each path on the disk. Not every editor reports the changes that others make.
    stamps: FxHashMap<PathBuf, Stamp>,
}

#[derive(Default)]
pub struct Buffers(Mutex<State>);

fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().map(|found| (found.len(), found.modified().ok()))
}

impl Buffers {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Puts a text in place of a file, or with `None` the disk's again. Gives the text that it replaces.
    pub fn set(&self, path: &Path, text: Option<String>) -> Option<String> {
        let (identity, texts) = (Disk.identity(path), &mut self.state().texts);
        match text {
            Some(text) => texts.insert(identity, text),
            None => texts.remove(&identity),
        }
    }

    /// The paths that are no longer on the disk as they were seen.
    pub fn take_changes(&self) -> Vec<PathBuf> {
        self.state().stamps.extract_if(|path, seen| stamp(path) != *seen).map(|(path, _)| path).collect()
    }

    /// Looks at a file's unsaved text, or else notes how it is on the disk.
    fn unsaved<T>(&self, path: &Path, look: impl FnOnce(&str) -> T) -> Option<T> {
        let (identity, mut state) = (Disk.identity(path), self.state());
        let found = state.texts.get(&identity).map(|text| look(text));
        if found.is_none() {
            state.stamps.entry(identity).or_insert_with(|| stamp(path));
        }
        found
    }
}

impl Files for Buffers {
    fn read(&self, path: &Path, most: u64) -> io::Result<Vec<u8>> {
        let copy = |text: &str| match text.len() as u64 > most {
            true => Err(io::ErrorKind::FileTooLarge.into()),
            false => Ok(text.as_bytes().to_vec()),
        };
        self.unsaved(path, copy).unwrap_or_else(|| Disk.read(path, most))
    }

    fn exists(&self, path: &Path) -> bool {
        self.unsaved(path, |_| ()).is_some() || Disk.exists(path)
    }

    fn identity(&self, path: &Path) -> PathBuf {
        Disk.identity(path)
    }
}
