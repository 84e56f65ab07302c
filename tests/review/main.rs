//! `diff`, `step` and `check` on real folders and git repositories. Cases that need only one file
//! are under fixtures/expansions/.

#[path = "../common/mod.rs"]
mod common;

mod check;
mod checkouts;
mod confinement;
mod diff;
mod failures;
mod formats;
mod manual;
mod reading;
mod revisions;
mod step;

use std::path::Path;
use std::process::Command;

use common::{Done, Folder, execute, installed};
use serde_json::Value;

/// A command with the built unmacro first on its PATH, and none of the user's git settings.
fn isolated(program: &str, folder: &Path) -> Command {
    let built = Path::new(env!("CARGO_BIN_EXE_unmacro")).parent().unwrap().to_owned();
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("GIT_")) {
        command.env_remove(name);
    }
    command.current_dir(folder);
    command
        .env("PATH", std::env::join_paths([built].into_iter().chain(std::env::split_paths(&path))).unwrap());
    command.envs([("GIT_CONFIG_GLOBAL", "/dev/null"), ("GIT_CONFIG_NOSYSTEM", "1")]);
    command.envs([("GIT_AUTHOR_NAME", "A"), ("GIT_AUTHOR_EMAIL", "a@example.org")]);
    command.envs([("GIT_COMMITTER_NAME", "A"), ("GIT_COMMITTER_EMAIL", "a@example.org")]);
    command
}

struct Repository(Folder);

impl std::ops::Deref for Repository {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.0
    }
}

impl Repository {
    /// One whose first commit holds the folder, if git is installed.
    fn of(folder: Folder) -> Option<Repository> {
        let repository = installed("git").then_some(Repository(folder))?;
        repository.git(&["init", "--quiet", "--initial-branch=main"]);
        repository.commit(&[]);
        Some(repository)
    }

    fn with(files: &[(&str, &str)]) -> Option<Repository> {
        Repository::of(Folder::with(files))
    }

    #[track_caller]
    fn git(&self, arguments: &[&str]) -> String {
        execute(isolated("git", self.path()).args(arguments), b"").ok()
    }

    fn commit(&self, files: &[(&str, &str)]) {
        files.iter().for_each(|(name, text)| self.write(name, text));
        self.git(&["add", "--all"]);
        self.git(&["commit", "--quiet", "--allow-empty", "--message", "A change"]);
    }

    /// Runs `unmacro diff --rev` in a folder of the repository.
    fn diff_in(&self, folder: &str, arguments: &[&str]) -> Done {
        execute(isolated("unmacro", &self.path().join(folder)).args(["diff", "--rev"]).args(arguments), b"")
    }

    fn diff(&self, arguments: &[&str]) -> Done {
        self.diff_in("", arguments)
    }
}

/// The standard output of a command that must find differences.
#[track_caller]
fn differences(done: Done) -> String {
    assert_eq!(done.status, Some(1), "{}{}", done.stdout, done.stderr);
    done.stdout
}

#[track_caller]
fn json(done: Done) -> Value {
    serde_json::from_str(&differences(done)).unwrap()
}

/// Some fields of each object in an array, joined by spaces.
fn rows(array: &Value, fields: &[&str]) -> Vec<String> {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let row = |object: &Value| fields.iter().map(|field| text(&object[field])).collect::<Vec<_>>().join(" ");
    array.as_array().unwrap().iter().map(row).collect()
}

#[track_caller]
fn assert_holds(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

/// The folders `old` and `new`, where the second has the files of the first and then `changes`.
fn two_folders(files: &[(&str, &str)], changes: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    files.iter().for_each(|(name, text)| folder.write(format!("old/{name}"), text));
    files.iter().chain(changes).for_each(|(name, text)| folder.write(format!("new/{name}"), text));
    folder
}
