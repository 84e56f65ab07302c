//! The paths whose change can matter to a plan, all by their identities.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::Links;
use crate::output::{Deployment, Plan, Resolver};
use crate::project::{IGNORE_FILES, is_litter};
use crate::source::{Disk, Files};

#[derive(Default)]
pub struct Interest {
    /// What was listed, read or looked for, and the links on the way.
    files: FxHashSet<PathBuf>,
    /// The listed folders, where anything new may be an input.
    tree: FxHashSet<PathBuf>,
    /// Those, and every folder above them or above a file. Folders are watched rather than files,
    /// which a save by rename replaces, and each of them may itself be replaced.
    folders: FxHashSet<PathBuf>,
    /// What the watcher writes.
    own: FxHashSet<PathBuf>,
    /// Where ignore files were looked for above the tree.
    pub ignore_files: Vec<PathBuf>,
    /// The folders of the tree that could not be read.
    pub unreadable: Vec<PathBuf>,
}

impl Interest {
    pub fn of(deployment: &Deployment, plan: &Plan, links: &Links) -> Interest {
        let (listing, mut resolver) = (&plan.listing, Resolver::default());
        let mut files: FxHashSet<PathBuf> = plan.consulted().into_iter().cloned().collect();
        files.extend(listing.files.iter().map(|entry| resolver.entry(&entry.path)));
        for path in deployment.paths().iter().chain(&listing.links) {
            files.insert(Disk.identity(path));
            files.extend(path.file_name().map(|_| resolver.entry(path)));
        }
        files.extend(links.on_the_way());
        let excluded: Vec<PathBuf> = deployment.excluded().map(|path| Disk.identity(path)).collect();
        let searched = plan.searched.iter().map(|path| resolver.entry(path));
        files.extend(searched.filter(|path| !excluded.iter().any(|excluded| path.starts_with(excluded))));
        let tree: FxHashSet<PathBuf> = listing.folders.iter().map(|folder| Disk.identity(folder)).collect();
        let mut folders = FxHashSet::default();
        for lowest in tree.iter().map(PathBuf::as_path).chain(files.iter().filter_map(|file| file.parent())) {
            let new: Vec<&Path> =
                lowest.ancestors().take_while(|folder| !folders.contains(*folder)).collect();
            folders.extend(new.into_iter().map(Path::to_owned));
        }
        let mut own: FxHashSet<PathBuf> =
            excluded.iter().flat_map(|path| path.ancestors()).map(Path::to_owned).collect();
        own.retain(|path| !folders.contains(path) && !files.contains(path));
        let places = plan.artifacts.iter().map(|artifact| resolver.entry(&artifact.place));
        own.extend(places.filter(|place| place.parent().is_some_and(|folder| tree.contains(folder))));
        let (ignore_files, unreadable) = (listing.ignore_files.clone(), listing.unreadable.clone());
        Interest { files, tree, folders, own, ignore_files, unreadable }
    }

    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.files.iter()
    }

    pub fn folders(&self) -> &FxHashSet<PathBuf> {
        &self.folders
    }

    pub fn tree(&self) -> &FxHashSet<PathBuf> {
        &self.tree
    }

    pub fn knows(&self, path: &Path) -> bool {
        self.files.contains(path) || self.folders.contains(path)
    }

    /// Whether a change to the path is worth a look.
    pub fn may_matter(&self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default();
        let is_in_tree = || path.parent().is_some_and(|folder| self.tree.contains(folder));
        self.knows(path)
            || IGNORE_FILES.iter().any(|known| name == *known)
            || (is_in_tree() && !is_litter(name) && !self.own.contains(path))
    }

    /// Those of the changed paths that did matter, or else the files that came or went.
    pub fn causes(&self, before: &Interest, changed: &[PathBuf]) -> Vec<PathBuf> {
        let mut causes = changed.to_vec();
        causes.retain(|path| self.knows(path) || before.knows(path));
        if causes.is_empty() {
            causes.extend(self.files.symmetric_difference(&before.files).cloned());
        }
        causes.sort();
        causes
    }
}
