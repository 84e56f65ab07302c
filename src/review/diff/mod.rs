//! Compares the expansions of two sets of files.

mod align;
mod census;
mod hunk;
mod macros;
mod pair;
mod place;
mod range;
mod side;

use std::path::PathBuf;

use rustc_hash::FxHashSet;

pub use hunk::{Edit, Hunk, Line, Tag, plain_hunks};
pub use macros::MacroChange;
pub use place::{Age, Place};
pub use range::{Range, Tree};
pub use side::{Naming, Side};

use crate::diagnostic::Diagnostic;
use crate::loader::in_parallel;
use crate::source::FileId;
use side::Version;

/// All that differs between two sides.
pub struct Report {
    /// What each side is called: a path, a revision, or "working tree".
    pub old: String,
    pub new: String,
    pub macros: Vec<MacroChange>,
    /// Only those that differ or do not expand, by name.
    pub files: Vec<FileDiff>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Modified,
    Added,
    Deleted,
    Renamed,
    /// A source, set against its own expansion.
    Expanded,
}

pub struct FileDiff {
    pub status: Status,
    pub old_path: Option<PathBuf>,
    pub new_path: Option<PathBuf>,
    /// False if both sides have the same bytes, so that a review of the source would not show the file.
    pub source_changed: bool,
    /// Why a side does not expand. Then there are no hunks.
    pub errors: Vec<(Age, String)>,
    pub hunks: Vec<Hunk>,
    new_file: Option<FileId>,
}

impl FileDiff {
    fn new(status: Status, old: Option<&Version>, new: Option<&Version>) -> Option<FileDiff> {
        let error =
            |age, version: Option<&Version>| Some((age, version?.printed.as_ref().err()?.summary.clone()));
        let errors: Vec<_> = [error(Age::Old, old), error(Age::New, new)].into_iter().flatten().collect();
        let hunks = if errors.is_empty() { place::hunks(old, new) } else { Vec::new() };
        let is_same = matches!(status, Status::Modified | Status::Expanded) && hunks.is_empty();
        (!is_same || !errors.is_empty()).then(|| FileDiff {
            status,
            old_path: old.map(|old| old.name.clone()),
            new_path: new.map(|new| new.name.clone()),
            source_changed: old.map(Version::written) != new.map(Version::written),
            errors,
            hunks,
            new_file: new.and_then(|new| Some(new.source.as_ref()?.id)),
        })
    }

    pub fn count(&self, tag: Tag) -> usize {
        self.hunks.iter().flat_map(|hunk| &hunk.lines).filter(|line| line.tag == tag).count()
    }

    /// Whether the expansion changed although the text did not.
    pub fn is_indirect(&self) -> bool {
        !self.source_changed && self.status != Status::Expanded && !self.hunks.is_empty()
    }
}

impl Report {
    pub fn differs(&self) -> bool {
        !self.files.is_empty()
    }

    /// The diagnostics of the new side that bear on the report: a tree's standing warnings do not.
    pub fn concerns(&self, new: &Side) -> Vec<Diagnostic> {
        let shown: FxHashSet<FileId> = self.files.iter().filter_map(|file| file.new_file).collect();
        let bears = |diagnostic: &&Diagnostic| {
            diagnostic.is_error()
                || new.versions.len() == 1
                || diagnostic.span().is_none_or(|span| shown.contains(&span.file))
        };
        new.diagnostics.iter().filter(bears).cloned().collect()
    }
}

/// Compares the expansions of two sides.
pub fn compare(old: &Side, new: &Side) -> Report {
    let pairs = pair::pairs(old, new);
    let compared = in_parallel(&pairs, |pair| FileDiff::new(pair.status, pair.old, pair.new));
    let mut files: Vec<FileDiff> = compared.into_iter().flatten().collect();
    let macros = if files.is_empty() { Vec::new() } else { macros::changes(old, new, &pairs, &files) };
    let changed: FxHashSet<&str> = macros.iter().map(|change| &*change.name).collect();
    for place in files.iter_mut().flat_map(|file| &mut file.hunks).flat_map(|hunk| &mut hunk.places) {
        place.macros.sort_by_key(|name| !changed.contains(&**name));
    }
    Report { old: old.label.clone(), new: new.label.clone(), macros, files }
}

/// Compares each source of a side with its expansion.
pub fn against_source(side: &Side) -> Report {
    let compared = in_parallel(&side.versions, |version| {
        FileDiff::new(Status::Expanded, Some(&version.unexpanded()), Some(version))
    });
    let files: Vec<FileDiff> = compared.into_iter().flatten().collect();
    let macros = if files.is_empty() { Vec::new() } else { macros::in_use(side) };
    Report { old: "source".into(), new: "expansion".into(), macros, files }
}
