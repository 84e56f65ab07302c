//! Asks git which files it tracks, since `.gitignore` does not apply to those.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::SystemTime;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ignores::store_of;
use crate::source::repository_of;

/// The tracked files under a folder and the folders that hold them, as absolute paths.
pub type Paths = Arc<FxHashSet<PathBuf>>;

/// It remembers each answer until the repository's index changes.
#[derive(Clone, Default)]
pub struct Tracked(FxHashMap<PathBuf, (SystemTime, Paths)>);

impl Tracked {
    pub fn under(&mut self, folder: &Path) -> io::Result<Paths> {
        let index = repository_of(folder).and_then(|top| store_of(top).join("index").metadata().ok());
        let Some(changed) = index.map(|index| index.modified()).transpose()? else {
            return Ok(Paths::default());
        };
        if let Some((_, paths)) = self.0.get(folder).filter(|(known, _)| *known == changed) {
            return Ok(paths.clone());
        }
        let paths = Arc::new(ask(folder)?);
        self.0.insert(folder.to_owned(), (changed, paths.clone()));
        Ok(paths)
    }
}

fn ask(folder: &Path) -> io::Result<FxHashSet<PathBuf>> {
    let mut git = Command::new("git");
    // A file system monitor is a program that the repository names.
    git.args(["-c", "core.fsmonitor=false", "ls-files", "-z", "--recurse-submodules"]);
    // A hook gets these for another working folder.
    git.env_remove("GIT_DIR").env_remove("GIT_WORK_TREE").env_remove("GIT_INDEX_FILE");
    let answer = git.current_dir(folder).stdin(Stdio::null()).output()?;
    if !answer.status.success() {
        let said = String::from_utf8_lossy(&answer.stderr);
        return Err(io::Error::other(said.lines().next().unwrap_or_default().to_owned()));
    }
    let mut paths = FxHashSet::default();
    for name in answer.stdout.split(|byte| *byte == 0).filter(|name| !name.is_empty()) {
        #[cfg(unix)]
        let name = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name);
        #[cfg(not(unix))]
        let name = &*String::from_utf8_lossy(name);
        folder.join(name).ancestors().all(|path| paths.insert(path.to_owned()));
    }
    Ok(paths)
}
