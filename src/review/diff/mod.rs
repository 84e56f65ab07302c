//! Compares the expansions of two sets of files.

mod align;
mod blame;
mod census;
mod hunk;
mod inputs;
mod macros;
mod pair;
mod place;
mod range;
mod side;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

pub use align::Indentation;
pub use hunk::{CONTEXT, Edit, Hunk, Line, Tag, plain_hunks};
pub use macros::MacroChange;
pub use place::{Age, Place};
pub use range::Range;
pub use side::{Naming, Plan, Side};

use crate::diagnostic::Diagnostic;
use crate::loader::in_parallel;
use crate::source::FileId;
use blame::Verdicts;
use pair::Pair;
use side::Version;

/// All that differs between two sides.
pub struct Report {
    /// What each side is called: a path, a revision, or "working tree".
    pub old: String,
    pub new: String,
    pub macros: Vec<MacroChange>,
    /// By their health, and then by name, with those that only moved last.
    pub files: Vec<FileDiff>,
    pub standing: Standing,
    /// The diagnostics of the new side that bear on the report. A tree's standing ones do not.
    pub concerns: Vec<Diagnostic>,
}

/// The files that expand on neither side, and that the change does not touch.
#[derive(Default)]
pub struct Standing {
    /// Each with its first error.
    pub files: Vec<(PathBuf, String)>,
    /// The files that hold those errors.
    pub at_fault: BTreeSet<PathBuf>,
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

/// Whether a file can be compared. Reports come in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Health {
    /// The new side does not expand.
    Broken,
    Sound,
    /// Neither side does, for an error in another file.
    Blocked,
    /// Only the old side does not.
    Repaired,
}

pub struct FileDiff {
    pub status: Status,
    pub old_path: Option<PathBuf>,
    pub new_path: Option<PathBuf>,
    /// Whether the old and the new file are executable.
    pub executable: [bool; 2],
    /// False if both sides have the same bytes, so that a review of the source would not show the file.
    pub source_changed: bool,
    /// Why a side does not expand. Then there are no hunks.
    pub errors: Vec<(Age, String)>,
    /// An error that both sides have in a file which this one depends on. Macros may be missing for it.
    pub despite: Option<String>,
    pub health: Health,
    /// The untouched files that have the same errors through this one, and are not listed.
    pub dependents: usize,
    pub hunks: Vec<Hunk>,
}

impl FileDiff {
    fn new(pair: &Pair<'_>, dependents: usize, indentation: Indentation) -> Option<FileDiff> {
        let &Pair { status, old, new } = pair;
        let error =
            |age, version: Option<&Version>| Some((age, version?.printed.as_ref().err()?.summary.clone()));
        let mut errors: Vec<_> = [error(Age::Old, old), error(Age::New, new)].into_iter().flatten().collect();
        let despite =
            pair.shares_obstacle().then(|| errors.drain(..).next_back()).flatten().map(|(_, error)| error);
        let hunks = if errors.is_empty() { place::hunks(old, new, indentation) } else { Vec::new() };
        let health = match errors[..] {
            [] => Health::Sound,
            [(Age::Old, _)] => Health::Repaired,
            [_, _] if !new.is_some_and(Version::is_at_fault) => Health::Blocked,
            _ => Health::Broken,
        };
        let is_same = matches!(status, Status::Modified | Status::Expanded) && hunks.is_empty();
        (!is_same || !errors.is_empty()).then(|| FileDiff {
            status,
            old_path: old.map(|old| old.name.clone()),
            new_path: new.map(|new| new.name.clone()),
            executable: [old, new].map(|version| version.is_some_and(|version| version.is_executable)),
            source_changed: pair.source_changed(),
            errors,
            despite,
            health,
            dependents,
            hunks,
        })
    }

    /// The new name, unless it is deleted.
    pub fn path(&self) -> &Path {
        self.new_path.as_deref().or(self.old_path.as_deref()).unwrap_or(Path::new(""))
    }

    /// Whether only its name changed.
    pub fn is_moved(&self) -> bool {
        self.status == Status::Renamed && self.health == Health::Sound && self.hunks.is_empty()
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
        !self.files.is_empty() || !self.macros.is_empty()
    }

    /// Whether an unchanged file, or a call in one, differs with none of the macros in the summary behind it.
    fn has_unexplained_change(&self) -> bool {
        let names: FxHashSet<&String> = self.macros.iter().map(|each| &each.name).collect();
        let is_explained = |file: &FileDiff| {
            let places = file.hunks.iter().flat_map(|hunk| &hunk.places);
            let mut with_calls = places.filter(|place| !place.macros.is_empty()).peekable();
            with_calls.peek().is_some()
                && with_calls.all(|place| place.macros.iter().any(|name| names.contains(name)))
        };
        self.files.iter().any(|file| file.is_indirect() && !is_explained(file))
    }

    /// Whether the change touches a file that does not expand, or makes one fail.
    pub fn fails(&self) -> bool {
        self.files.iter().any(|file| file.health == Health::Broken)
    }
}

type Shown<'a> = (Health, &'a Version);

/// The files that differ in the order of a report, and the new versions of those whose diagnostics matter.
fn differing<'a>(verdicts: &Verdicts<'_, 'a>, indentation: Indentation) -> (Vec<FileDiff>, Vec<Shown<'a>>) {
    let compared =
        in_parallel(&verdicts.listed, |(pair, dependents)| FileDiff::new(pair, *dependents, indentation));
    let listed = verdicts.listed.iter().zip(compared).filter_map(|((pair, _), file)| Some((file?, pair.new)));
    let mut listed: Vec<(FileDiff, Option<&Version>)> = listed.collect();
    listed.sort_by_cached_key(|(file, _)| (file.health, file.is_moved(), file.path().to_owned()));
    let is_shown = |file: &FileDiff| file.health != Health::Blocked && !file.is_moved();
    let shown = listed.iter().filter(|(file, _)| is_shown(file));
    let shown = shown.filter_map(|(file, new)| Some((file.health, (*new)?))).collect();
    let files = listed.into_iter().map(|(file, _)| file).collect();
    (files, shown)
}

/// What the new side says about the files that are `shown`, and what the old side does not say.
fn concerns(old: &Side, new: &Side, shown: &[Shown<'_>]) -> Vec<Diagnostic> {
    let broken = shown.iter().filter(|(health, _)| *health == Health::Broken);
    let errors: FxHashSet<&Diagnostic> = broken.filter_map(|(_, each)| each.error()).collect();
    let mut files: FxHashSet<FileId> = shown.iter().filter_map(|(_, each)| each.id()).collect();
    files.extend(errors.iter().filter_map(|error| Some(error.span()?.file)));
    let known: FxHashSet<&String> = old.diagnostics.iter().map(|each| &each.message).collect();
    let bears = |each: &&Diagnostic| match each.span() {
        _ if errors.contains(each) || new.is_one_file() => true,
        Some(span) if files.contains(&span.file) => true,
        Some(_) if each.is_error() => false,
        _ => !known.contains(&each.message),
    };
    new.diagnostics.iter().filter(bears).cloned().collect()
}

/// Compares the expansions of two sides.
pub fn compare(old: &Side, new: &Side, indentation: Indentation) -> Report {
    let pairs = pair::pairs(old, new);
    let verdicts = blame::verdicts(&pairs);
    let (mut files, shown) = differing(&verdicts, indentation);
    let macros = macros::changes(old, new, &pairs, &files);
    let changed: FxHashSet<&str> = macros.iter().map(|change| &*change.name).collect();
    for place in files
        .iter_mut()
        .flat_map(|file| &mut file.hunks)
        .flat_map(|hunk| hunk.places.iter_mut().chain(&mut hunk.parts))
    {
        place.macros.sort_by_key(|name| !changed.contains(&**name));
    }
    let mut standing = Standing::default();
    for version in verdicts.standing {
        let Err(failure) = &version.printed else { continue };
        standing.files.push((version.name.clone(), failure.summary.clone()));
        standing.at_fault.insert(new.file_of(&failure.error).unwrap_or_else(|| version.name.clone()));
    }
    let concerns = concerns(old, new, &shown);
    Report { old: old.label.clone(), new: new.label.clone(), macros, files, standing, concerns }
}

/// Compares each source of a side with its expansion.
pub fn against_source(side: &Side, indentation: Indentation) -> Report {
    let written = in_parallel(&side.versions, Version::unexpanded);
    let pair = |(old, new)| Pair { status: Status::Expanded, old: Some(old), new: Some(new) };
    let pairs: Vec<Pair<'_>> = written.iter().zip(&side.versions).map(pair).collect();
    let (files, shown) = differing(&blame::verdicts(&pairs), indentation);
    let macros = if files.is_empty() { Vec::new() } else { macros::in_use(side) };
    let shown: FxHashSet<FileId> = shown.iter().filter_map(|(_, version)| version.id()).collect();
    let bears = |each: &&Diagnostic| {
        each.is_error() || side.is_one_file() || each.span().is_none_or(|span| shown.contains(&span.file))
    };
    let concerns = side.diagnostics.iter().filter(bears).cloned().collect();
    Report {
        old: "source".into(),
        new: "expansion".into(),
        macros,
        files,
        standing: Standing::default(),
        concerns,
    }
}
