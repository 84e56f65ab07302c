//! The disk, with a memory of the paths that led through symbolic links.
//!
//! A plan knows its files by their identities, which do not change when a link is pointed elsewhere.

use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::source::{Disk, Files, normalize};

/// The identity that each such path had.
#[derive(Default)]
pub struct Links(Mutex<FxHashMap<PathBuf, PathBuf>>);

impl Links {
    fn paths(&self) -> MutexGuard<'_, FxHashMap<PathBuf, PathBuf>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Every link on the way of those paths, each under the real path of its folder.
    pub(super) fn on_the_way(&self) -> FxHashSet<PathBuf> {
        let (mut links, mut seen) = (FxHashSet::default(), FxHashSet::default());
        let mut paths: Vec<PathBuf> = self.paths().keys().cloned().collect();
        while let Some(path) = paths.pop() {
            for step in path.ancestors().take_while(|step| seen.insert(step.to_path_buf())) {
                let (Some(folder), Some(Component::Normal(name))) =
                    (step.parent(), step.components().next_back())
                else {
                    continue;
                };
                let Ok(target) = step.read_link() else { continue };
                let folder = Disk.identity(folder);
                if links.insert(folder.join(name)) {
                    paths.push(folder.join(target));
                }
            }
        }
        links
    }

    /// The former identities of the paths that lead elsewhere now.
    pub(super) fn take_moved(&self) -> Vec<PathBuf> {
        self.paths()
            .extract_if(|path, identity| Disk.identity(path) != *identity)
            .map(|(_, former)| former)
            .collect()
    }
}

impl Files for Links {
    fn read(&self, path: &Path, most: u64) -> io::Result<Vec<u8>> {
        Disk.read(path, most)
    }

    fn exists(&self, path: &Path) -> bool {
        Disk.exists(path)
    }

    fn identity(&self, path: &Path) -> PathBuf {
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let identity = Disk.identity(&absolute);
        if identity != normalize(&absolute) {
            self.paths().entry(absolute).or_insert_with(|| identity.clone());
        }
        identity
    }
}
