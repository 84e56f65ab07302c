//! The files of a revision or of the working tree, and which of them differ between two.

use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::{FxHashMap, FxHashSet};

use super::command::{Git, path_of};
use super::listing::{self, Item, Kind};
use super::objects::Objects;
use super::{ByName, Repository};
use crate::source::{Disk, Files};

/// Links in one path, as on Linux.
const MOST_LINKS: usize = 40;
const LONGEST_LINK: u64 = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    Disk,
    Stored,
    /// With the line ends and filters of a checkout.
    Converted,
}

struct Entry {
    item: Item,
    reading: Reading,
    /// Its index in `Snapshot::stores`, where 0 is the repository itself.
    store: usize,
    /// False for a file that can only be loaded: in a submodule, or left out by a sparse checkout.
    is_compared: bool,
}

impl Entry {
    fn is_link(&self) -> bool {
        self.item.kind == Kind::Link
    }

    fn has_contents_of(&self, other: &Entry) -> bool {
        self.item.id.is_some() && self.item.id == other.item.id && self.is_link() == other.is_link()
    }
}

/// A submodule whose commit this clone does not have. What is checked out there stands in for it.
struct Missing {
    folder: PathBuf,
    commit: String,
    is_consulted: AtomicBool,
}

/// Paths inside the repository lead to the snapshot, and all others to the disk.
pub struct Snapshot {
    repository: Arc<Repository>,
    /// `None` for the working tree.
    tree: Option<String>,
    /// By absolute path.
    entries: FxHashMap<PathBuf, Entry>,
    folders: FxHashSet<PathBuf>,
    stores: Vec<Objects>,
    missing: Vec<Missing>,
    /// Which of the files that git ignores it has too, such as installed libraries.
    has_ignored: ByName,
}

impl Snapshot {
    fn empty(repository: &Arc<Repository>, tree: Option<String>, has_ignored: ByName) -> Snapshot {
        let (entries, stores, missing) = Default::default();
        let folders = repository.root.ancestors().map(Path::to_owned).collect();
        Snapshot { repository: repository.clone(), tree, entries, folders, stores, missing, has_ignored }
    }

    pub fn revision(repository: &Arc<Repository>, name: &str, has_ignored: ByName) -> io::Result<Snapshot> {
        let tree = repository.resolve(name, "tree")?;
        let items = listing::tree(&Git::Main, &tree)?;
        let mut snapshot = Snapshot::empty(repository, Some(tree), has_ignored);
        snapshot.add(Git::Main, &repository.root, items)?;
        Ok(snapshot)
    }

    /// A revision and the working tree. A file that git finds unchanged is one file for both.
    pub fn with_working_tree(repository: &Arc<Repository>, name: &str) -> io::Result<[Snapshot; 2]> {
        let mut old = Snapshot::revision(repository, name, |_| true)?;
        let mut new = Snapshot::empty(repository, None, |_| true);
        new.add_checkout(Git::Main, &repository.root)?;
        new.entries.values_mut().for_each(|entry| entry.is_compared &= entry.item.is_on_disk);
        for (path, entry) in old.entries.iter_mut().filter(|(_, entry)| entry.reading == Reading::Stored) {
            let now = new.entries.get(path);
            let same = now.filter(|now| now.has_contents_of(entry));
            entry.reading = same.map_or(Reading::Converted, |same| same.reading);
            entry.is_compared &= now.is_none_or(|now| now.item.is_on_disk);
        }
        Ok([old, new])
    }

    fn add_checkout(&mut self, git: Git, root: &Path) -> io::Result<()> {
        let items = listing::checkout(&git, root)?;
        self.add(git, root, items)
    }

    fn add(&mut self, git: Git, root: &Path, items: Vec<Item>) -> io::Result<()> {
        let store = self.stores.len();
        self.stores.push(Objects::new(git));
        for item in items {
            let path = root.join(&item.name);
            for folder in path.ancestors().skip(1) {
                if self.folders.contains(folder) {
                    break;
                }
                self.folders.insert(folder.to_owned());
            }
            if item.kind == Kind::Submodule {
                self.add_submodule(path, item)?;
            } else {
                let reading = if item.is_on_disk { Reading::Disk } else { Reading::Stored };
                self.entries.insert(path, Entry { item, reading, store, is_compared: store == 0 });
            }
        }
        Ok(())
    }

    fn add_submodule(&mut self, folder: PathBuf, item: Item) -> io::Result<()> {
        let (checked_out, commit) = (Git::checked_out(&folder), item.id.unwrap_or_default());
        if !item.is_on_disk || checked_out.is_none() {
            if let Some((git, items)) = self.repository.submodule(&folder, &commit) {
                return self.add(git, &folder, items);
            }
            self.missing.push(Missing { folder: folder.clone(), commit, is_consulted: false.into() });
        }
        checked_out.map_or(Ok(()), |git| self.add_checkout(git, &folder))
    }

    /// Its own regular files, sorted and relative to the working folder. Links and submodules can
    /// only be loaded.
    pub fn paths(&self) -> Vec<PathBuf> {
        let own = self.entries.iter().filter(|(_, entry)| entry.is_compared && !entry.is_link());
        let mut paths: Vec<&PathBuf> = own.map(|(path, _)| path).collect();
        paths.sort_unstable_by_key(|path| path.as_os_str());
        paths.into_iter().map(|path| self.repository.relative(path)).collect()
    }

    /// The absolute paths of the files and folders that may read differently in two snapshots.
    pub fn changes([old, new]: [&Snapshot; 2]) -> FxHashSet<PathBuf> {
        let mut changed = FxHashSet::default();
        for (one, other) in [(old, new), (new, old)] {
            for (path, entry) in &one.entries {
                if other.entries.get(path).is_none_or(|other| !other.has_contents_of(entry)) {
                    // A link changes the meaning of paths that do not name it.
                    changed.insert(if entry.is_link() { &one.repository.root } else { path }.clone());
                }
            }
            let alone = one.missing.iter().filter(|missing| !other.lacks(missing));
            changed.extend(alone.map(|missing| missing.folder.clone()));
        }
        changed
    }

    fn lacks(&self, other: &Missing) -> bool {
        self.missing.iter().any(|own| own.folder == other.folder && own.commit == other.commit)
    }

    /// The submodules and commits that were looked into although the clone lacks them, unless
    /// `other` lacks the same.
    pub fn missed(&self, other: &Snapshot) -> Vec<(PathBuf, &str)> {
        let missed = self.missing.iter().filter(|each| each.is_consulted.load(Ordering::Relaxed));
        let missed = missed.filter(|each| !other.lacks(each));
        missed.map(|each| (self.repository.relative(&each.folder), &*each.commit)).collect()
    }

    /// In a partial clone, fetches at once the files of both that `wanted` picks by absolute path.
    pub fn fetch(both: [&Snapshot; 2], wanted: impl Fn(&Path) -> bool) -> io::Result<()> {
        let trees: Vec<&str> = both.iter().filter_map(|snapshot| snapshot.tree.as_deref()).collect();
        let entries = both.iter().flat_map(|snapshot| &snapshot.entries);
        let entries = entries.filter(|(path, entry)| entry.is_link() || entry.is_compared && wanted(path));
        both[0].stores[0].fetch(&trees, &entries.filter_map(|(_, entry)| entry.item.id.as_deref()).collect())
    }

    /// Whether a path that has no entry is looked for on disk.
    fn leaves_to_disk(&self, path: &Path) -> bool {
        !path.starts_with(&self.repository.root) || self.tree.is_none() || self.repository.ignores(path)
    }

    fn link_target(&self, path: &Path) -> Option<PathBuf> {
        match self.entries.get(path) {
            Some(entry) if !entry.is_link() => None,
            Some(Entry { item: Item { id: Some(id), .. }, store, .. }) => {
                self.stores[*store].read(id, LONGEST_LINK).ok().map(|target| path_of(&target))
            }
            Some(_) => path.read_link().ok(),
            None if self.folders.contains(path) => None,
            None => path.read_link().ok().filter(|_| self.leaves_to_disk(path)),
        }
    }

    /// Follows links a name at a time, as the system would in a checkout of the snapshot.
    fn resolve(&self, resolved: &mut PathBuf, path: &Path, links: &mut usize) {
        for part in path.components() {
            match part {
                Component::CurDir => {}
                Component::ParentDir => drop(resolved.pop()),
                _ => {
                    resolved.push(part);
                    if let Some(target) = (*links < MOST_LINKS).then(|| self.link_target(resolved)).flatten()
                    {
                        *links += 1;
                        resolved.pop();
                        self.resolve(resolved, &target, links);
                    }
                }
            }
        }
    }

    /// Whether the disk supplies a file that has no entry. A link there that the snapshot does not
    /// have must not lead anywhere.
    fn has_on_disk(&self, identity: &Path) -> bool {
        Disk.exists(identity)
            && (!identity.starts_with(&self.repository.root) || (self.has_ignored)(identity))
            && self.leaves_to_disk(identity)
            && Disk.identity(identity) == identity
    }
}

impl Files for Snapshot {
    fn read(&self, path: &Path, most: u64) -> io::Result<Vec<u8>> {
        let identity = self.identity(path);
        let Some(entry) = self.entries.get(&identity) else {
            let is_there = self.has_on_disk(&identity);
            return if is_there { Disk.read(&identity, most) } else { Err(io::ErrorKind::NotFound.into()) };
        };
        let store = &self.stores[entry.store];
        match (entry.reading, &entry.item.id) {
            _ if entry.is_link() => Err(io::Error::other("it is a loop of symbolic links")),
            (Reading::Stored, Some(id)) => store.read(id, most),
            (Reading::Converted, Some(id)) => store.read_converted(id, &entry.item.name, most),
            _ => Disk.read(&identity, most),
        }
    }

    fn exists(&self, path: &Path) -> bool {
        let identity = self.identity(path);
        for missing in self.missing.iter().filter(|missing| identity.starts_with(&missing.folder)) {
            missing.is_consulted.store(true, Ordering::Relaxed);
        }
        self.entries.contains_key(&identity) || self.has_on_disk(&identity)
    }

    fn identity(&self, path: &Path) -> PathBuf {
        let mut identity = self.repository.working.clone();
        self.resolve(&mut identity, path, &mut 0);
        identity
    }

    fn is_executable(&self, path: &Path) -> bool {
        self.entries.get(&self.identity(path)).is_some_and(|entry| entry.item.kind == Kind::Executable)
    }
}
