//! Runs git, in a repository or in one of its submodules.

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

#[derive(Clone)]
pub enum Git {
    /// The repository that holds the working folder.
    Main,
    /// A submodule, by its store (a `.git`, or a folder under `.git/modules`) and a folder to run in.
    Submodule { store: PathBuf, folder: PathBuf },
}

impl Git {
    /// The submodule that is checked out in a folder.
    pub fn checked_out(folder: &Path) -> Option<Git> {
        let store = folder.join(".git");
        store.exists().then(|| Git::Submodule { store, folder: folder.to_owned() })
    }

    pub fn command(&self, arguments: &[impl AsRef<OsStr>]) -> Command {
        let mut command = Command::new("git");
        if let Git::Submodule { store, folder } = self {
            command.env("GIT_DIR", store).env("GIT_WORK_TREE", folder).current_dir(folder);
            // A hook is given those of the main repository.
            command.env_remove("GIT_INDEX_FILE").env_remove("GIT_COMMON_DIR");
        }
        command.env("GIT_OPTIONAL_LOCKS", "0").args(["-c", "core.fsmonitor=false"]).args(arguments);
        command
    }

    pub fn output(&self, arguments: &[impl AsRef<OsStr>]) -> io::Result<Vec<u8>> {
        checked(self.command(arguments).stdin(Stdio::null()).output())
    }

    pub fn line(&self, arguments: &[&str]) -> io::Result<String> {
        Ok(String::from_utf8_lossy(self.output(arguments)?.trim_ascii_end()).into_owned())
    }

    pub fn path(&self, arguments: &[&str]) -> io::Result<PathBuf> {
        let line = self.output(arguments)?;
        path_of(line.strip_suffix(b"\n").unwrap_or(&line)).canonicalize()
    }
}

/// The standard output of a git command that must succeed.
pub fn checked(output: io::Result<Output>) -> io::Result<Vec<u8>> {
    let output = output.map_err(|error| io::Error::other(format!("cannot run git: {error}")))?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    Err(io::Error::other(complaint.lines().next().unwrap_or("git failed").trim_start_matches("fatal: ")))
}

pub fn path_of(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
}
