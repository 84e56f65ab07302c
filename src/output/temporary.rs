//! The names of temporary files, which tell what process made them.

use std::fs;
use std::path::Path;

use crate::project::TEMPORARY_PREFIX;

pub fn prefix() -> String {
    format!("{TEMPORARY_PREFIX}{}-", std::process::id())
}

/// Removes the temporary files of runs that were killed.
pub fn sweep(folder: &Path) {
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
