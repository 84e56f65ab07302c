//! What `.gitignore` and `.ignore` files say about a path. All paths here are absolute.
//!
//! The user's own global ignore file is not read, so that everyone deploys the same files.

use std::path::{Path, PathBuf};

use ignore::Match;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

pub const IGNORE_FILES: [&str; 2] = [".ignore", ".gitignore"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Kept,
    /// By `.ignore`, which holds for tracked files too.
    Ignored,
    IgnoredUnlessTracked,
}

/// The ignore files of one folder.
struct Level {
    dot_ignore: Option<Gitignore>,
    git: Option<Gitignore>,
    /// The `.gitignore` files above a repository do not count in it.
    is_repository: bool,
}

/// Those of the folder that a walk is in, and of the folders above it.
#[derive(Default)]
pub struct Ignores(Vec<Level>);

/// In a submodule or a linked working tree, `.git` is a file that names the folder.
pub fn store_of(top: &Path) -> PathBuf {
    let pointer = std::fs::read_to_string(top.join(".git")).unwrap_or_default();
    top.join(pointer.strip_prefix("gitdir:").map_or(".git", str::trim))
}

/// What the working trees of one repository have in common.
fn shared_store_of(top: &Path) -> PathBuf {
    let store = store_of(top);
    store.join(std::fs::read_to_string(store.join("commondir")).unwrap_or_default().trim())
}

impl Ignores {
    /// The files from `top` down to the folder that holds `root`. One that ignores `root` and
    /// any name in it, as `*` does, is passed over, since the user has asked for that folder.
    pub fn above(root: &Path, top: &Path) -> Ignores {
        let folders: Vec<&Path> = root.ancestors().skip(1).take_while(|each| each.starts_with(top)).collect();
        let mut ignores = Ignores::default();
        folders.into_iter().rev().for_each(|folder| ignores.enter(folder, |_| true));
        for level in &mut ignores.0 {
            for file in [&mut level.dot_ignore, &mut level.git] {
                file.take_if(|file| {
                    file.matched_path_or_any_parents(root, true).is_ignore()
                        && file.matched(root.join("any name"), false).is_ignore()
                });
            }
        }
        ignores
    }

    /// `may_hold` can rule out a name in the folder, to save asking the disk.
    pub fn enter(&mut self, folder: &Path, may_hold: impl Fn(&str) -> bool) {
        let file = |name: &str| may_hold(name).then(|| folder.join(name));
        let store = file(".git").filter(|store| store.exists());
        let excluded = store.as_ref().map(|_| shared_store_of(folder).join("info/exclude"));
        let [dot_ignore, git] = IGNORE_FILES.map(file);
        self.0.push(Level {
            dot_ignore: patterns(folder, &[dot_ignore]),
            git: patterns(folder, &[excluded, git]),
            is_repository: store.is_some(),
        });
    }

    pub fn leave(&mut self) {
        self.0.pop();
    }

    /// Any `.ignore` comes before any `.gitignore`, and the nearer file before the farther.
    pub fn verdict(&self, path: &Path, is_folder: bool) -> Verdict {
        let ignores = |file: &Option<Gitignore>| match file.as_ref()?.matched(path, is_folder) {
            Match::None => None,
            found => Some(found.is_ignore()),
        };
        let in_repository = &self.0[self.0.iter().rposition(|level| level.is_repository).unwrap_or(0)..];
        let by_git = || in_repository.iter().rev().find_map(|level| ignores(&level.git));
        match self.0.iter().rev().find_map(|level| ignores(&level.dot_ignore)) {
            Some(true) => Verdict::Ignored,
            None if by_git() == Some(true) => Verdict::IgnoredUnlessTracked,
            _ => Verdict::Kept,
        }
    }
}

/// Later files win. As in git, a link is not followed, and a line that is no pattern matches nothing.
fn patterns(folder: &Path, files: &[Option<PathBuf>]) -> Option<Gitignore> {
    let mut builder = None;
    for file in
        files.iter().flatten().filter(|file| file.symlink_metadata().is_ok_and(|found| found.is_file()))
    {
        builder.get_or_insert_with(|| GitignoreBuilder::new(folder)).add(file);
    }
    builder?.build().ok()
}
