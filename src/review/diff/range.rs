//! The two trees that `--rev` names, and the files in them.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::source::{Disk, Files, Repository};

/// One end of a range.
pub struct Tree {
    pub label: String,
    pub files: Arc<dyn Files>,
    /// Its regular files, relative to the working folder.
    pub paths: Vec<PathBuf>,
    /// Those to report on. The others may still load them, and so give them macros.
    pub chosen: FxHashSet<PathBuf>,
    /// Those that the user named, which are sources whatever they look like.
    pub named: FxHashSet<PathBuf>,
}

impl Tree {
    fn new(label: String, files: Arc<dyn Files>, paths: Vec<PathBuf>) -> Tree {
        Tree { label, files, paths, chosen: FxHashSet::default(), named: FxHashSet::default() }
    }
}

pub struct Range {
    pub old: Tree,
    pub new: Tree,
}

impl Range {
    /// Reads `A`, `A..B` or `A...B` as `git diff` does: an end that is left out beside dots is `HEAD`.
    pub fn open(repository: &Repository, range: &str) -> io::Result<Range> {
        let or_head = |end: &str| if end.is_empty() { "HEAD".to_owned() } else { end.to_owned() };
        let tree = |label: String, name: &str| {
            let revision = repository.revision(name)?;
            let paths = revision.paths();
            io::Result::Ok(Tree::new(label, Arc::new(revision), paths))
        };
        if let Some((old, new)) = range.split_once("...").map(|(old, new)| (or_head(old), or_head(new))) {
            let base = repository.merge_base(&old, &new)?;
            return Ok(Range {
                old: tree(format!("{old} (merge base)"), &base)?,
                new: tree(new.clone(), &new)?,
            });
        }
        if let Some((old, new)) = range.split_once("..").map(|(old, new)| (or_head(old), or_head(new))) {
            return Ok(Range { old: tree(old.clone(), &old)?, new: tree(new.clone(), &new)? });
        }
        let mut old = tree(range.to_owned(), range)?;
        let working = repository.working_tree()?;
        old.paths.retain(|path| !working.not_checked_out.contains(path));
        Ok(Range { old, new: Tree::new("working tree".into(), Arc::new(Disk), working.paths) })
    }

    /// Chooses the files that are, or are inside, one of `given`; all if none is given.
    /// Fails with a path that neither tree has.
    pub fn choose<'a>(&mut self, given: &'a [PathBuf], repository: &Repository) -> Result<(), &'a Path> {
        let wanted: FxHashSet<PathBuf> = given.iter().map(|path| repository.absolute(path)).collect();
        let mut found = FxHashSet::default();
        for Tree { paths, chosen, named, .. } in [&mut self.old, &mut self.new] {
            for path in paths.iter() {
                let whole = repository.absolute(path);
                let holders: Vec<&PathBuf> =
                    whole.ancestors().filter_map(|holder| wanted.get(holder)).collect();
                chosen.extend((given.is_empty() || !holders.is_empty()).then(|| path.clone()));
                named.extend(wanted.contains(&whole).then(|| path.clone()));
                found.extend(holders);
            }
        }
        given.iter().find(|path| !found.contains(&repository.absolute(path))).map_or(Ok(()), |path| Err(path))
    }
}
