//! Finds the Lisp files in an output folder that no source gives any more.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::{Deployment, Plan, Target};
use crate::project::is_litter;
use crate::source::{Disk, Files};
use crate::syntax::Dialect;

/// Other kinds of file are no sign of staleness: other tools may have put them there.
pub fn orphans(deployment: &Deployment, plan: &Plan) -> Vec<PathBuf> {
    let Target::Folder(_) = deployment.target() else { return Vec::new() };
    let expected: FxHashSet<&Path> = plan.artifacts.iter().map(|artifact| &*artifact.place).collect();
    let is_orphan = |path: &PathBuf| Dialect::of_extension(path).is_some() && !expected.contains(&**path);
    let inputs: Vec<PathBuf> = deployment.paths().iter().map(|path| Disk.identity(path)).collect();
    let mirrors = plan.folders.iter().filter(|mirror| {
        deployment.is_named(&mirror.source)
            && !inputs.iter().any(|input| input.starts_with(Disk.identity(&mirror.place)))
    });
    let mut found: Vec<PathBuf> =
        mirrors.flat_map(|mirror| files_in(&mirror.place)).filter(is_orphan).collect();
    found.sort();
    found.dedup();
    found
}

fn files_in(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let mut walker = ignore::WalkBuilder::new(folder);
    walker.standard_filters(false).filter_entry(|entry| !is_litter(entry.file_name()));
    let files = walker.build().flatten().filter(|entry| entry.file_type().is_some_and(|kind| kind.is_file()));
    files.map(ignore::DirEntry::into_path)
}
