//! The two trees that `--rev` names, expanded so that what they share is worked out once.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::FxHashSet;

use super::census::Census;
use super::inputs::{Choice, Selection, Selector};
use super::side::{Naming, Side};
use super::{Age, Indentation, compare};
use crate::diagnostic::Diagnostic;
use crate::loader::Loader;
use crate::project::{Flags, PROJECT_FILE, Planner};
use crate::source::{Boundary, Files, Repository, Snapshot, Sources};
use crate::syntax::Dialect;

/// One end of a range.
struct End {
    label: String,
    files: Arc<Snapshot>,
    paths: Vec<PathBuf>,
}

pub struct Range {
    repository: Arc<Repository>,
    old: End,
    new: End,
    changed: FxHashSet<PathBuf>,
    choice: Choice,
    boundary: Boundary,
    flags: Flags,
}

fn has_lisp_name(path: &Path) -> bool {
    Dialect::of_extension(path).is_some()
}

impl Range {
    /// Reads `A`, `A..B` or `A...B` as `git diff` does: an end that is left out beside dots is `HEAD`.
    /// It is kept to the files at or under `given`, unless that is empty.
    pub fn open(range: &str, given: &[PathBuf], mut flags: Flags) -> io::Result<Range> {
        let repository = Repository::discover()?;
        let ends = |dots| {
            let ends = <[&str; 2]>::from(range.split_once(dots)?);
            Some(ends.map(|end| if end.is_empty() { "HEAD" } else { end }.to_owned()))
        };
        // Installed libraries serve both revisions. Other ignored files may hold secrets.
        let revision = |name: &str| Snapshot::revision(&repository, name, has_lisp_name);
        let (snapshots, labels) = if let Some([old, new]) = ends("...") {
            let base = repository.merge_base(&old, &new)?;
            ([revision(&base)?, revision(&new)?], [format!("{old} (merge base)"), new])
        } else if let Some([old, new]) = ends("..") {
            ([revision(&old)?, revision(&new)?], [old, new])
        } else {
            (Snapshot::with_working_tree(&repository, range)?, [range.to_owned(), "working tree".into()])
        };
        let changed = Snapshot::changes(snapshots.each_ref());
        let may_be_read = |path: &Path| {
            changed.contains(path)
                || has_lisp_name(path)
                || path.extension().is_none()
                || path.ends_with(PROJECT_FILE)
        };
        if !changed.is_empty() {
            Snapshot::fetch(snapshots.each_ref(), may_be_read)?;
        }
        let end = |files: Snapshot, label| End { label, paths: files.paths(), files: Arc::new(files) };
        let ([old, new], [old_label, new_label]) = (snapshots, labels);
        let (old, new) = (end(old, old_label), end(new, new_label));
        let choice =
            Choice::of(given, &repository, old.paths.iter().chain(&new.paths)).map_err(|unknown| {
                io::Error::other(format!(
                    "{} is on neither side ({}, {})",
                    unknown.display(),
                    old.label,
                    new.label
                ))
            })?;
        let boundary =
            Boundary::new(repository.root(), PROJECT_FILE).with(flags.include.iter().chain(&flags.preload));
        // So that a `load` relative to the root finds the same file from whichever folder this runs in.
        flags
            .include
            .extend(Some(repository.relative(Path::new(""))).filter(|root| !root.as_os_str().is_empty()));
        Ok(Range { repository, old, new, changed, choice, boundary, flags })
    }

    fn end(&self, age: Age) -> &End {
        if age == Age::Old { &self.old } else { &self.new }
    }

    /// One end by itself, for a command that expands it in its own way.
    pub fn files(&self, age: Age) -> Arc<dyn Files> {
        self.boundary.clone().confine(self.end(age).files.clone())
    }

    pub fn planner(&self, sources: &Arc<Sources>) -> Planner {
        Planner::new(sources.clone(), self.flags.clone())
    }

    /// `sources` must read the [files](Range::files) of that end.
    pub fn inputs(&self, age: Age, sources: &Arc<Sources>) -> Selection {
        self.selector().select(&self.end(age).paths, sources)
    }

    pub fn covers(&self, path: &Path) -> bool {
        self.choice.covers(path)
    }

    fn selector(&self) -> Selector<'_> {
        Selector::new(&self.repository, &self.choice, &self.changed, self.flags.clone())
    }

    /// The old and the new side.
    ///
    /// The new side is expanded whole. The old one is then taken for a change to it, so the loader
    /// redoes only the inputs that read or looked for a file that differs.
    pub fn expand(&self) -> (Side, Side) {
        let Range { repository, old, new, changed, .. } = self;
        let ends = Arc::new(Ends { old: old.files.clone(), new: new.files.clone(), is_old: false.into() });
        let mut loader = Loader::observed(self.boundary.clone().confine(ends.clone()), Census::default);
        let (mut selector, naming) = (self.selector(), Naming::Inside(repository.relative(Path::new(""))));
        let mut side = |end: &End, loader: &mut Loader<Census>| {
            let Selection { inputs, refused } = selector.select(&end.paths, loader.sources());
            let mut side = Side::of(end.label.clone(), loader, inputs, naming.clone());
            refused.into_iter().for_each(|(path, error)| side.add_refused(&path, error));
            self.choice.chosen.iter().for_each(|chosen| side.keep_to(chosen));
            side
        };
        let mut after = side(new, &mut loader);
        ends.is_old.store(true, Ordering::Relaxed);
        loader.invalidate(&changed.iter().cloned().collect::<Vec<_>>());
        let mut before = side(old, &mut loader);
        before.learn_unchanged(&after);
        // Files that depend on each other can settle in more than one way. The way that the new
        // side took must not show as a change.
        after.learn_unchanged(&before);
        if compare(&before, &after, Indentation::Counts).has_unexplained_change() {
            loader.invalidate(&[repository.root().to_owned()]);
            before = side(old, &mut loader);
        }
        after.diagnostics.extend(missed(old, new).chain(missed(new, old)));
        // Freeing every library only delays the exit.
        std::mem::forget(loader);
        (before, after)
    }
}

fn missed<'a>(end: &'a End, other: &End) -> impl Iterator<Item = Diagnostic> + use<'a> {
    end.files.missed(&other.files).into_iter().map(|(folder, commit)| {
        let (folder, label) = (folder.display(), &end.label);
        Diagnostic::warning(format!("a change to the submodule {folder} may be missing from the comparison"))
            .with_note(format!("{label} has it at {commit}, which this clone lacks"))
            .help(format!("fetch that commit, as with `git -C {folder} fetch origin {commit}`"))
    })
}

/// The files of one end at a time.
struct Ends {
    old: Arc<Snapshot>,
    new: Arc<Snapshot>,
    is_old: AtomicBool,
}

impl Ends {
    fn current(&self) -> &Snapshot {
        if self.is_old.load(Ordering::Relaxed) { &self.old } else { &self.new }
    }
}

impl Files for Ends {
    fn read(&self, path: &Path, most: u64) -> io::Result<Vec<u8>> {
        self.current().read(path, most)
    }

    fn exists(&self, path: &Path) -> bool {
        self.current().exists(path)
    }

    fn identity(&self, path: &Path) -> PathBuf {
        self.current().identity(path)
    }

    fn is_executable(&self, path: &Path) -> bool {
        self.current().is_executable(path)
    }
}
