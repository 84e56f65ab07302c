//! What `--in-place` needs besides: a source cannot be made again, so no edit and no macro may be lost.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::target::{Layout, folder_of};
use super::{Artifact, Plan, Stamp, Target};
use crate::diagnostic::Diagnostic;
use crate::project::{Entry, FileKind, Listing};
use crate::source::{Disk, FileId, Files, SourceFile};
use crate::syntax::deeper;

/// Keeps only the sources in a listing, and returns the paths that it takes out. Links stay links:
/// each file is listed once, under its real name, and not at all if that is outside `paths`.
pub fn confine(listing: &mut Listing, paths: &[PathBuf], layout: &Layout) -> Vec<PathBuf> {
    let homes: FxHashSet<PathBuf> =
        paths.iter().map(|path| Disk.identity(if path.is_dir() { path } else { folder_of(path) })).collect();
    let (mut seen, mut all) = (FxHashSet::default(), Vec::new());
    listing.files.retain_mut(|Entry { path, kind, is_named }| {
        all.push(path.clone());
        if *kind != FileKind::Source {
            return false;
        }
        let real = Disk.identity(path);
        if !real.ancestors().any(|ancestor| homes.contains(ancestor)) {
            let message = format!("{} is not rewritten: a link leads to {}", path.display(), real.display());
            let remark = if *is_named { Diagnostic::error(message) } else { Diagnostic::warning(message) };
            listing.diagnostics.push(remark.help("to rewrite that file, name it"));
            return false;
        }
        if path.is_symlink() {
            *path = layout.shortened(&real);
        }
        seen.insert(real)
    });
    let kept: FxHashSet<&PathBuf> = listing.files.iter().map(|entry| &entry.path).collect();
    all.retain(|path| !kept.contains(path));
    all
}

/// Orders the writes so that the program works after each, and so after a kill.
///
/// An expansion may need a new export of a library, so libraries go first. No definition may go
/// while a call is left, so under `--strip` the `unstripped` expansions are written before any
/// other. Then the libraries go last, since an import may name a macro.
pub fn order(plan: &mut Plan, unstripped: Option<Vec<Artifact>>) {
    let mut loads: FxHashMap<FileId, Vec<FileId>> = FxHashMap::default();
    for load in plan.products.iter().flat_map(|product| product.expansion.loads()) {
        loads.entry(load.site.file).or_default().push(load.file.id);
    }
    let files =
        plan.products.iter().filter_map(|each| Some((&each.input.path, each.expansion.source.as_ref()?)));
    let mut ranks = FxHashMap::default();
    let known: FxHashMap<&PathBuf, (usize, &[u8])> =
        files.map(|(path, file)| (path, (rank(file.id, &loads, &mut ranks), &*file.text))).collect();
    let rank_of = |artifact: &Artifact| known.get(&artifact.place).map(|(rank, _)| *rank);
    plan.artifacts.sort_by_key(rank_of);
    if let Some(mut interim) = unstripped {
        interim.retain(|each| known.get(&each.place).is_some_and(|(_, source)| each.text() != Some(source)));
        let finished: FxHashSet<&PathBuf> = plan.artifacts.iter().map(|artifact| &artifact.place).collect();
        interim.retain(|each| finished.contains(&each.place));
        interim.sort_by_key(rank_of);
        plan.interim = interim;
        plan.artifacts.reverse();
    }
}

/// The length of the longest chain of loads from a file. A ring is cut where it is entered.
fn rank(file: FileId, loads: &FxHashMap<FileId, Vec<FileId>>, ranks: &mut FxHashMap<FileId, usize>) -> usize {
    if let Some(&known) = ranks.get(&file) {
        return known;
    }
    ranks.insert(file, 0);
    let loaded = loads.get(&file).into_iter().flatten();
    let own = loaded.map(|&other| deeper(|| rank(other, loads, ranks)) + 1).max().unwrap_or(0);
    ranks.insert(file, own);
    own
}

/// The sources that a run is about to replace. `None` for any other target.
pub struct Originals<'a>(Option<FxHashMap<&'a Path, Option<Stamp>>>);

impl<'a> Originals<'a> {
    /// Fails if a source is not what was expanded. One that is not to be written counts too, since
    /// it may now call a macro that is stripped.
    pub fn unchanged(plan: &'a Plan, target: &Target) -> Result<Originals<'a>, Vec<Diagnostic>> {
        if *target != Target::InPlace {
            return Ok(Originals(None));
        }
        let (mut stamps, mut errors) = (FxHashMap::default(), Vec::new());
        for product in &plan.products {
            let (path, Some(read)) = (&*product.input.path, &product.expansion.source) else { continue };
            stamps.insert(path, Stamp::of(path));
            let now =
                Disk.read(path, u64::MAX).map(|saved| SourceFile::new(FileId::NONE, PathBuf::new(), saved));
            if !now.is_ok_and(|now| now.text == read.text) {
                errors.push(saved_meanwhile(path));
            }
        }
        if errors.is_empty() { Ok(Originals(Some(stamps))) } else { Err(errors) }
    }

    pub fn are_replaced(&self) -> bool {
        self.0.is_some()
    }

    /// The last look at a source, right before it is replaced.
    pub fn check(&self, path: &Path) -> Result<(), Diagnostic> {
        match self.0.as_ref().and_then(|stamps| stamps.get(path)) {
            Some(stamp) if *stamp != Stamp::of(path) => Err(saved_meanwhile(path)),
            _ => Ok(()),
        }
    }

    /// Says that the run itself has replaced a source.
    pub fn renew(&mut self, path: &Path) {
        if let Some(stamp) = self.0.as_mut().and_then(|stamps| stamps.get_mut(path)) {
            *stamp = Stamp::of(path);
        }
    }
}

fn saved_meanwhile(path: &Path) -> Diagnostic {
    Diagnostic::error(format!("{} was changed while it was being expanded", path.display()))
        .help("the change is kept; run the command again")
}
