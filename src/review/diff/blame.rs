//! Decides which files are at fault when a program does not expand, and which failures a change answers for.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Age;
use super::pair::Pair;
use super::side::Version;
use crate::diagnostic::Diagnostic;
use crate::engine::{LoadKind, Record, Rewritten};
use crate::loader::Expansion;
use crate::source::FileId;

/// A file's expansion, even if a program that loads it has errors, or else the error that prevents it.
pub(super) fn outcome(file: &Expansion) -> Result<Arc<Rewritten>, Option<Diagnostic>> {
    let id = file.source.as_ref().ok_or(None)?.id;
    if let Some(output) = &file.output {
        return Ok(output.clone());
    }
    if let Some(own) = file.errors().find(|error| place(error) == Some(id)) {
        return Err(Some(own.clone()));
    }
    if let Some(error) = file.library_errors().next() {
        return Err(Some(error.clone()));
    }
    let mut first = None;
    for program in file.records() {
        match (obstacle(program, id), program.units.iter().find(|unit| unit.file.id == id)) {
            (None, Some(unit)) => return Ok(unit.rewritten.clone()),
            (obstacle, _) => first = first.or(obstacle),
        }
    }
    Err(first.or_else(|| file.errors().next()).cloned())
}

/// What became of a file that has no error of its own, without what the files with errors would give it.
pub(super) fn partial(file: &Expansion) -> Option<Arc<Rewritten>> {
    let id = file.source.as_ref()?.id;
    let unit = file.records().flat_map(|program| &program.units).find(|unit| unit.file.id == id)?;
    file.errors().all(|error| place(error).is_some_and(|at| at != id)).then(|| unit.rewritten.clone())
}

fn place(error: &Diagnostic) -> Option<FileId> {
    Some(error.span()?.file)
}

/// An error in a file from which `id` may take macros. A library takes them from what it brings in,
/// and a file that is loaded or included also from what its loaders do.
fn obstacle(program: &Record, id: FileId) -> Option<&Diagnostic> {
    let mut loaders = FxHashSet::from_iter([id]);
    let mut top = id;
    while let Some(load) = program.loads.iter().find(|load| load.file.id == top)
        && load.kind != LoadKind::Import
        && loaders.insert(load.site.file)
    {
        top = load.site.file;
    }
    let (mut reached, mut waiting) = (FxHashSet::from_iter([top]), vec![top]);
    while let Some(file) = waiting.pop() {
        let brought = program.loads.iter().filter(|load| load.site.file == file).map(|load| load.file.id);
        waiting.extend(brought.filter(|file| reached.insert(*file)));
    }
    let is_apart = |file: FileId| {
        let is_in_program = program.loads.iter().any(|load| load.file.id == file || load.site.file == file);
        loaders.contains(&file) || is_in_program && !reached.contains(&file)
    };
    program.diagnostics.iter().find(|each| each.is_error() && !place(each).is_some_and(is_apart))
}

/// The pairs of a comparison, sorted by what the change means for them.
#[derive(Default)]
pub(super) struct Verdicts<'p, 'a> {
    /// Each with the number of untouched files that fail, or failed, only through it.
    pub listed: Vec<(&'p Pair<'a>, usize)>,
    /// Those that fail on both sides and are not touched.
    pub standing: Vec<&'a Version>,
}

/// What several failures have in common: the file with the error, or else the error itself.
#[derive(PartialEq, Eq, Hash)]
enum Cause<'a> {
    File(FileId),
    Error(&'a Diagnostic),
}

pub(super) fn verdicts<'p, 'a>(pairs: &'p [Pair<'a>]) -> Verdicts<'p, 'a> {
    let (mut verdicts, mut failing) = (Verdicts::default(), Vec::new());
    for pair in pairs {
        let failed = |version: Option<&'a Version>| Some((version?, version?.printed.as_ref().err()?));
        match (failed(pair.old), failed(pair.new)) {
            (None, None) => verdicts.listed.push((pair, 0)),
            (Some((old, _)), Some((new, _))) if pair.shares_obstacle() && old.text() != new.text() => {
                verdicts.listed.push((pair, 0));
            }
            (Some(_), Some((new, _))) if !pair.source_changed() => verdicts.standing.push(new),
            (_, Some((new, failure))) => failing.push((pair, Age::New, new, &failure.error)),
            (Some((old, failure)), None) => failing.push((pair, Age::Old, old, &failure.error)),
        }
    }
    failing.sort_by_key(|(pair, _, version, _)| (!version.is_at_fault(), !pair.source_changed()));
    let mut leaders: FxHashMap<(Age, Cause<'_>), usize> = FxHashMap::default();
    for (pair, age, _, error) in failing {
        let cause = (age, place(error).map_or(Cause::Error(error), Cause::File));
        match leaders.get(&cause) {
            Some(&leader) if !pair.source_changed() => verdicts.listed[leader].1 += 1,
            _ => {
                leaders.entry(cause).or_insert(verdicts.listed.len());
                verdicts.listed.push((pair, 0));
            }
        }
    }
    verdicts
}
