//! Drives the built program on real folders: deployment, the project file and the watcher.
#![cfg(unix)]

mod build_tools;
mod bundles;
#[path = "../common/mod.rs"]
mod common;
mod listing;
mod project_file;
mod projects;
mod races;
mod reports;
mod safety;
mod single;
mod source_key;
mod trees;
mod verifying;
mod watcher;
mod watching;

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant, SystemTime};

use common::{Done, Folder, entries, files_in};

const MACROS: &str = "(macro (twice X) (* 2 X))\n";
const MAIN: &str = "(load \"macros.lsp\")\n(println (twice 21))\n";
const EXPANDED: &str = "(load \"macros.lsp\")\n(println (* 2 21))\n";

/// A program and its macro library, under `src`.
fn project() -> Folder {
    Folder::with(&[("src/macros.lsp", MACROS), ("src/main.lsp", MAIN)])
}

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// Whether the condition comes true.
fn eventually(mut condition: impl FnMut() -> bool) -> bool {
    let end = Instant::now() + PATIENCE;
    while !condition() {
        if Instant::now() > end {
            return false;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    true
}

/// Whether strace works here. If not, this says that the test is skipped.
fn can_trace() -> bool {
    if !common::installed("strace") {
        return false;
    }
    let traces =
        common::execute(Command::new("strace").args(["-o", "/dev/null", "true"]), b"").status == Some(0);
    if !traces {
        common::skipped("strace may not trace here");
    }
    traces
}

impl Folder {
    /// Runs unmacro with arguments that are quoted as for a shell.
    fn run(&self, line: &str) -> Done {
        self.unmacro(&shlex::split(line).unwrap())
    }

    fn git(&self, line: &str) {
        let mut git = Command::new("git");
        git.env("GIT_CONFIG_GLOBAL", "/dev/null").args([
            "-c",
            "user.name=t",
            "-c",
            "user.email=t@example.org",
        ]);
        common::execute(git.args(line.split(' ')).current_dir(self.path()), b"").ok();
    }

    fn has(&self, name: &str) -> bool {
        self.path().join(name).symlink_metadata().is_ok()
    }

    /// The files under a folder, relative to it.
    fn names(&self, folder: &str) -> Vec<String> {
        let folder = self.path().join(folder);
        files_in(&folder)
            .iter()
            .map(|path| path.strip_prefix(&folder).unwrap().display().to_string())
            .collect()
    }

    fn link(&self, name: &str, to: impl AsRef<Path>) {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::os::unix::fs::symlink(to, path).unwrap();
    }

    fn rename(&self, from: &str, to: &str) {
        fs::rename(self.path().join(from), self.path().join(to)).unwrap();
    }

    fn remove(&self, name: &str) {
        let path = self.path().join(name);
        fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path)).unwrap();
    }

    fn mode(&self, name: &str) -> u32 {
        self.path().join(name).metadata().unwrap().permissions().mode() & 0o7777
    }

    fn set_mode(&self, name: &str, mode: u32) {
        fs::set_permissions(self.path().join(name), Permissions::from_mode(mode)).unwrap();
    }

    fn modified(&self, name: &str) -> SystemTime {
        self.path().join(name).metadata().unwrap().modified().unwrap()
    }

    /// Dates every file back, so that any later write shows. Returns their time.
    fn age(&self) -> SystemTime {
        let past = SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000);
        files_in(self.path()).iter().for_each(|path| File::open(path).unwrap().set_modified(past).unwrap());
        past
    }

    fn is_empty(&self, folder: &str) -> bool {
        entries(&self.path().join(folder)).is_empty()
    }
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}
