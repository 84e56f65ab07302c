//! A repository: its paths, the names of its revisions, and where its submodules are stored.

use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;

use super::command::Git;
use super::listing::{self, Item, Kind};
use crate::source::{Disk, Files, normalize};

/// The repository that holds the working folder.
pub struct Repository {
    /// Both are absolute and free of links.
    pub(super) root: PathBuf,
    pub(super) working: PathBuf,
    listed: OnceLock<FxHashSet<PathBuf>>,
    submodules: OnceLock<Vec<Git>>,
}

impl Repository {
    pub fn discover() -> io::Result<Arc<Repository>> {
        let (root, working) =
            (Git::Main.path(&["rev-parse", "--show-toplevel"])?, Path::new(".").canonicalize()?);
        Ok(Arc::new(Repository { root, working, listed: OnceLock::new(), submodules: OnceLock::new() }))
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// A path in the repository, as it is written from the working folder.
    pub fn relative(&self, inside: &Path) -> PathBuf {
        let whole = self.root.join(inside);
        let ways = self.working.ancestors().enumerate().find_map(|(up, ancestor)| {
            let rest = whole.strip_prefix(ancestor).ok()?;
            Some(std::iter::repeat_n(Component::ParentDir, up).chain(rest.components()).collect())
        });
        ways.unwrap_or(whole)
    }

    /// The other way: a path as it is written from the working folder, made whole.
    pub fn absolute(&self, path: &Path) -> PathBuf {
        match normalize(&self.working.join(path)) {
            whole if whole.starts_with(&self.root) => whole,
            elsewhere => Disk.identity(&elsewhere),
        }
    }

    /// The id of an object of the type `kind`. Only ids go on to other commands, so no name is
    /// ever taken for an option.
    pub(super) fn resolve(&self, name: &str, kind: &str) -> io::Result<String> {
        let verify = |name: &str| Git::Main.line(&["rev-parse", "--verify", "--quiet", name]).ok();
        let id = (!name.starts_with(['-', '^'])).then(|| verify(name)).flatten();
        id.and_then(|id| verify(&format!("{id}^{{{kind}}}")))
            .ok_or_else(|| io::Error::other(format!("`{name}` is not a revision of this repository")))
    }

    pub fn merge_base(&self, one: &str, other: &str) -> io::Result<String> {
        let ids = [self.resolve(one, "commit")?, self.resolve(other, "commit")?];
        Git::Main.line(&["merge-base", &ids[0], &ids[1]]).map_err(|_| {
            io::Error::other(format!("`{one}` and `{other}` have no common ancestor; is the clone shallow?"))
        })
    }

    /// Whether git ignores what is on disk at an absolute path.
    pub(super) fn ignores(&self, path: &Path) -> bool {
        let listed = self.listed.get_or_init(|| {
            let mut listed = FxHashSet::default();
            each_checked_out(&Git::Main, &self.root, &mut |path, _| listed.extend([path.to_owned()]));
            listed
        });
        !listed.contains(path)
    }

    /// The commit of the submodule at a path, from whichever store has it: a submodule may have
    /// been moved or removed since.
    pub(super) fn submodule(&self, path: &Path, commit: &str) -> Option<(Git, Vec<Item>)> {
        let list = |git: &Git| Some((git.clone(), listing::tree(git, commit).ok()?));
        let elsewhere = || self.submodules.get_or_init(|| self.find_submodules()).iter().find_map(list);
        Git::checked_out(path).as_ref().and_then(list).or_else(elsewhere)
    }

    fn find_submodules(&self) -> Vec<Git> {
        let mut found = Vec::new();
        let common = Git::Main.path(&["rev-parse", "--git-common-dir"]);
        let mut folders: Vec<PathBuf> = common.iter().map(|common| common.join("modules")).collect();
        while let Some(folder) = folders.pop() {
            if folder.join("HEAD").is_file() {
                folders.push(folder.join("modules"));
                found.push(Git::Submodule { store: folder, folder: self.root.clone() });
            } else {
                let entries = folder.read_dir().into_iter().flatten().flatten();
                let inner = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
                folders.extend(inner.map(|entry| entry.path()));
            }
        }
        each_checked_out(&Git::Main, &self.root, &mut |path, kind| {
            let keeps_own_store = kind == Kind::Submodule && path.join(".git").is_dir();
            found.extend(keeps_own_store.then(|| Git::checked_out(path)).flatten());
        });
        found
    }
}

fn each_checked_out(git: &Git, root: &Path, visit: &mut dyn FnMut(&Path, Kind)) {
    for item in listing::checkout(git, root).unwrap_or_default() {
        let path = root.join(item.name);
        visit(&path, item.kind);
        if let Some(inner) = (item.kind == Kind::Submodule).then(|| Git::checked_out(&path)).flatten() {
            each_checked_out(&inner, &path, visit);
        }
    }
}
