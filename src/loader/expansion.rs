//! Expands a set of files that may load each other, and again only what a change affects.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};

use super::conflicts::Conflicts;
use super::round::{Key, Observe, Root, Roots, Round, lock};
use super::threads::in_parallel;
use super::with_stack;
use crate::diagnostic::{Diagnostic, Severity};
use crate::engine::{
    Fact, Facts, Limit, Load, Observer, Record, Rewritten, Settings, Shared, Survey, open_error,
};
use crate::source::{FileId, Files, SourceFile, Sources};

/// Facts are worked out afresh for this many rounds, and after that only added, so that they settle.
const FREE_ROUNDS: usize = 4;
const MOST_ROUNDS: usize = 64;

#[derive(Clone)]
pub struct Input {
    pub path: PathBuf,
    pub settings: Arc<Settings>,
    /// Text from [`Sources::add`], such as standard input, to use instead of reading `path`.
    pub text: Option<Arc<SourceFile>>,
}

impl Input {
    pub fn open(&self, sources: &Sources) -> Result<Arc<SourceFile>, Diagnostic> {
        let limits = &self.settings.limits;
        let opened =
            self.text.clone().map_or_else(|| sources.open(&self.path, limits.get(Limit::FileSize)), Ok);
        opened.map_err(|error| open_error(&self.path, &error, limits))
    }
}

/// What became of one input.
pub struct Expansion {
    pub path: PathBuf,
    /// `None` if it cannot be read.
    pub source: Option<Arc<SourceFile>>,
    /// `None` if it has errors, or a file that loads it has.
    pub output: Option<Arc<Rewritten>>,
    /// Whether it was expanded by this call, rather than remembered from an earlier one.
    pub fresh: bool,
    /// The sessions that expanded it: its own, or those of the inputs that load it.
    records: Vec<Arc<Record>>,
    /// Those of all the run's files that may be imported.
    importable: Arc<FxHashMap<FileId, Arc<Record>>>,
    is_loaded: bool,
}

impl Expansion {
    /// Whether another input loads, includes or imports it.
    pub fn is_loaded(&self) -> bool {
        self.is_loaded
    }

    /// The identities of the other paths that were read or looked for, sorted.
    pub fn consulted(&self) -> Vec<&PathBuf> {
        let records = self.records().chain(self.libraries());
        let paths: std::collections::BTreeSet<_> = records.flat_map(|record| &record.consulted).collect();
        paths.into_iter().collect()
    }

    /// What was found out by the programs that it belongs to.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.records.iter().map(Arc::as_ref)
    }

    /// The errors of the programs that it belongs to.
    pub fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        let own = self.records.iter().flat_map(|record| &record.diagnostics);
        own.filter(|each| each.is_error()).chain(self.library_errors())
    }

    /// What was found out by the libraries that these programs import, at any depth.
    fn libraries(&self) -> Vec<&Record> {
        let (mut found, mut seen): (Vec<&Record>, FxHashSet<FileId>) =
            (self.records().collect(), FxHashSet::default());
        let mut next = 0;
        while let Some(&record) = found.get(next) {
            let files = imported(record).filter(|file| seen.insert(*file));
            found.extend(files.filter_map(|file| self.importable.get(&file)).map(Arc::as_ref));
            next += 1;
        }
        found.split_off(self.records.len())
    }

    /// Those that keep a library from giving them its macros.
    pub fn library_errors(&self) -> impl Iterator<Item = &Diagnostic> {
        let failed = self.libraries().into_iter().filter(|record| record.published.is_none());
        failed.flat_map(|record| &record.diagnostics).filter(|each| each.is_error())
    }

    /// Each place where the program that it belongs to brings in a file, in order.
    pub fn loads(&self) -> impl Iterator<Item = &Load> {
        let mut pending: Vec<_> =
            self.records.iter().take(1).map(|record| (record, record.loads.iter())).collect();
        let mut seen: FxHashSet<FileId> = self.source.iter().map(|source| source.id).collect();
        std::iter::from_fn(move || {
            while pending.last()?.1.len() == 0 {
                pending.pop();
            }
            let (importer, loads) = pending.last_mut()?;
            let load = loads.next()?;
            let is_new = !importer.taken.contains(&load.file.id) && seen.insert(load.file.id);
            let library = self.importable.get(&load.file.id).filter(|_| is_new);
            pending.extend(library.map(|record| (record, record.loads.iter())));
            Some(load)
        })
    }
}

pub struct Run {
    /// One for each input, in order.
    pub files: Vec<Expansion>,
    pub diagnostics: Vec<Diagnostic>,
}

impl Run {
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

/// A session that loaded a file, and what it made of it.
type Place<'a, O> = (FileId, &'a Root<O>, Option<&'a Arc<Rewritten>>);

type Job = (Arc<SourceFile>, Arc<Settings>);

pub struct Loader<O = ()> {
    shared: Arc<Shared>,
    observe: Option<Observe<O>>,
    roots: Roots<O>,
    survey: Arc<Survey>,
    /// Counts the calls of [`Loader::expand`].
    run: u64,
    /// The inputs that no other input loads, in order.
    live: Vec<FileId>,
    rewritten: Arc<FxHashSet<FileId>>,
    conflicts: Conflicts,
    programs: Vec<Input>,
}

impl Loader {
    pub fn new(files: Arc<dyn Files>) -> Loader {
        Loader::with(files, None)
    }
}

impl<O: Observer + Send + 'static> Loader<O> {
    /// A loader that gives each session a new observer.
    pub fn observed(files: Arc<dyn Files>, observe: impl Fn() -> O + Send + Sync + 'static) -> Loader<O> {
        Loader::with(files, Some(Arc::new(observe)))
    }

    fn with(files: Arc<dyn Files>, observe: Option<Observe<O>>) -> Loader<O> {
        let (roots, survey, run, live, rewritten, conflicts, programs) = Default::default();
        Loader {
            shared: Shared::new(Sources::new(files)),
            observe,
            roots,
            survey,
            run,
            live,
            rewritten,
            conflicts,
            programs,
        }
    }

    /// Makes a limit cost only the form that reaches it, and a run stop early while `interrupt` is set.
    pub fn for_editing(self, interrupt: Arc<AtomicBool>) -> Loader<O> {
        self.shared.editing.set(interrupt).ok();
        self
    }

    pub fn sources(&self) -> &Arc<Sources> {
        &self.shared.sources
    }

    /// The observers of the last run, those of the inputs last. Each saw one file and all that it
    /// loads or includes, so two may have seen the same file.
    pub fn take_observers(&mut self) -> Vec<O> {
        let libraries = self.reached(self.live.iter().copied());
        let libraries = libraries.into_iter().filter(|(key, _)| key.1.is_some()).map(|(_, root)| root);
        libraries
            .chain(self.live_roots().map(|(_, root)| root))
            .filter_map(|root| lock(&root.observer).take())
            .collect()
    }

    /// Adds inputs to each later run that it does not rewrite: they give their macros to the files
    /// that they load. An error in one of them is reported, but costs no other file its output.
    pub fn surround(&mut self, programs: Vec<Input>) {
        self.programs = programs;
    }

    /// Forgets what was derived from these files, or from anything in these folders.
    pub fn invalidate(&mut self, paths: &[PathBuf]) {
        // A path that is a link now may have been a file's own identity.
        let changed: FxHashSet<PathBuf> =
            paths.iter().flat_map(|path| [path.clone(), self.sources().files().identity(path)]).collect();
        let is_changed = |path: &Path| path.ancestors().any(|ancestor| changed.contains(ancestor));
        let files = self.shared.sources.files();
        // Whether an edit of a library matters to an importer is seen once the library is expanded.
        self.roots.retain(|_, root| {
            let is_imported = |load: &&Load| {
                !root.record.taken.contains(&load.file.id)
                    && root.imports.iter().any(|own| own.key.0 == load.file.id)
            };
            let is_library = |path: &Path| {
                files.exists(path)
                    && root
                        .record
                        .loads
                        .iter()
                        .filter(is_imported)
                        .any(|load| files.identity(&load.file.path) == path)
            };
            !root.record.consulted.iter().any(|path| is_changed(path) && !is_library(path))
        });
        for id in self.shared.sources.forget(is_changed) {
            self.shared.forget(id);
            self.roots.retain(|key, _| key.0 != id);
        }
        self.conflicts = Conflicts::default();
    }

    pub fn expand(&mut self, inputs: &[Input]) -> Run {
        self.expand_with_progress(inputs, &|| {})
    }

    /// Calls `progress` once for each input that has to be expanded, from any thread.
    pub fn expand_with_progress(&mut self, inputs: &[Input], progress: &(dyn Fn() + Sync)) -> Run {
        let sources = self.sources().clone();
        let opened = in_parallel(inputs, |input| input.open(&sources));
        let mut jobs: Vec<Job> = Vec::new();
        let mut rewritten = FxHashSet::default();
        for (input, file) in inputs.iter().zip(&opened) {
            jobs.extend(
                file.iter()
                    .filter(|file| rewritten.insert(file.id))
                    .map(|file| (file.clone(), input.settings.clone())),
            );
        }
        let mut programs = FxHashSet::default();
        for program in &self.programs {
            let file = program.open(&sources).ok().filter(|file| !rewritten.contains(&file.id));
            jobs.extend(
                file.filter(|file| programs.insert(file.id)).map(|file| (file, program.settings.clone())),
            );
        }
        let spoils = |found: &Diagnostic| {
            found.is_error() && !found.span().is_some_and(|at| programs.contains(&at.file))
        };
        self.adopt(&jobs, rewritten);
        let mut diagnostics: Vec<Diagnostic> = opened.iter().filter_map(|file| file.clone().err()).collect();
        if !self.settle(&jobs, progress) {
            diagnostics.push(Diagnostic::error(
                "the files depend on each other's macros in a way that does not settle",
            ));
        }
        let mut reached = self.reached(self.live.iter().copied());
        // An input's own session stands for it.
        reached.sort_by_key(|(key, _)| key.1.is_none());
        let importable = Arc::new(
            reached.iter().map(|(key, root)| (key.0, root.record.clone())).collect::<FxHashMap<_, _>>(),
        );
        let has_errors = reached.iter().any(|(_, root)| root.record.diagnostics.iter().any(spoils));
        let mut places: FxHashMap<FileId, Vec<Place<'_, O>>> = FxHashMap::default();
        for (id, root) in self.live_roots() {
            diagnostics.extend(root.record.diagnostics.iter().cloned());
            let is_spoilt = |(key, own): &(Key, &Root<O>)| {
                (key.0 == id || self.rewritten.contains(&key.0)) && own.record.diagnostics.iter().any(spoils)
            };
            let sound = !has_errors || !self.reached([id]).iter().any(is_spoilt);
            // Backwards, so that the first unit of a file wins.
            let units = root.record.units.iter().rev().filter(|unit| unit.is_input == (unit.file.id == id));
            let outputs: FxHashMap<_, _> = units.map(|unit| (unit.file.id, &unit.rewritten)).collect();
            for file in std::iter::once(id).chain(loaded(&root.record)) {
                places.entry(file).or_default().push((
                    id,
                    root,
                    outputs.get(&file).copied().filter(|_| sound),
                ));
            }
        }
        for (_, library) in
            reached.iter().filter(|(key, _)| !self.rewritten.contains(&key.0) && key.1.is_some())
        {
            let errors = library.record.diagnostics.iter().filter(|each| each.is_error());
            for mut warning in errors.cloned() {
                warning.severity = Severity::Warning;
                diagnostics.push(warning);
            }
        }
        let brings = |id| importable.get(&id).into_iter().flat_map(|record| imported(record)).collect();
        let programs: FxHashSet<FileId> =
            outermost(&self.live, Reach::AnyDepth, brings).into_iter().collect();
        diagnostics.extend(self.conflicts.warnings(&self.live_records(), self.sources()));
        let mut seen = FxHashSet::default();
        diagnostics.retain(|diagnostic| seen.insert((diagnostic.message.clone(), diagnostic.span())));
        let expansion = |(input, source): (&Input, Result<Arc<SourceFile>, Diagnostic>)| {
            let places =
                source.as_ref().ok().and_then(|file| places.get(&file.id)).map_or(&[][..], Vec::as_slice);
            Expansion {
                path: input.path.clone(),
                is_loaded: !source.as_ref().is_ok_and(|file| programs.contains(&file.id)),
                source: source.ok(),
                output: places.iter().find_map(|(.., output)| output.cloned()),
                fresh: places.is_empty() || places.iter().any(|(_, root, _)| root.run == self.run),
                records: places.iter().map(|(_, root, _)| root.record.clone()).collect(),
                importable: importable.clone(),
            }
        };
        let run = Run { files: inputs.iter().zip(opened).map(expansion).collect(), diagnostics };
        if self.shared.editing.get().is_some_and(|interrupt| interrupt.load(Ordering::Relaxed)) {
            self.roots.retain(|_, root| root.run != self.run);
        }
        run
    }

    /// Keeps the sessions of an earlier run that still hold for these inputs.
    fn adopt(&mut self, jobs: &[Job], rewritten: FxHashSet<FileId>) {
        let settings: FxHashMap<FileId, &Arc<Settings>> =
            jobs.iter().map(|(file, settings)| (file.id, settings)).collect();
        let survey = Survey::of(jobs.iter().map(|(file, _)| file.clone()).collect());
        self.roots.retain(|(id, importers), root| {
            let is_alike = match settings.get(id) {
                Some(own) => **own == root.settings,
                None => importers.is_some() && settings.values().any(|own| **own == root.settings),
            };
            let mut files = root
                .record
                .loads
                .iter()
                .map(|load| load.file.id)
                .chain(root.imports.iter().map(|own| own.key.0))
                .chain([*id]);
            is_alike
                && files.all(|file| rewritten.contains(&file) == self.rewritten.contains(&file))
                && (survey.root == self.survey.root || root.record.consulted.is_empty())
                && root.record.sought.iter().all(|(tail, found)| survey.inputs_ending(tail) == *found)
        });
        (self.rewritten, self.survey, self.run) = (Arc::new(rewritten), Arc::new(survey), self.run + 1);
    }

    /// Expands inputs until each has been given true answers to all that it asked.
    fn settle(&mut self, jobs: &[Job], progress: &(dyn Fn() + Sync)) -> bool {
        let settings = Arc::new(jobs.iter().map(|(file, settings)| (file.id, settings.clone())).collect());
        let (ids, mut stated): (Vec<FileId>, _) =
            (jobs.iter().map(|(file, _)| file.id).collect(), Facts::default());
        for round in 0..MOST_ROUNDS {
            let loads =
                |id| self.roots.get(&(id, None)).into_iter().flat_map(|root| loaded(&root.record)).collect();
            self.live = outermost(&ids, Reach::Listed, loads);
            if round < FREE_ROUNDS {
                stated.clear();
            }
            let reached = self.reached(self.live.iter().copied());
            stated.extend(reached.iter().flat_map(|(_, root)| root.record.stated.iter().cloned()));
            let misled = |facts: &Facts| -> Vec<Key> {
                let is_misled = |root: &Root<O>| {
                    root.record.asked.iter().any(|(fact, answer)| self.survey.holds(fact, facts) != *answer)
                };
                reached.iter().filter(|(_, root)| round > 0 && is_misled(root)).map(|(key, _)| *key).collect()
            };
            let imported: FxHashSet<FileId> =
                reached.iter().flat_map(|(_, root)| &root.record.loads).map(|load| load.file.id).collect();
            let unimported =
                ids.iter().filter(|id| round > 0 && !imported.contains(id)).map(|id| Fact::Unimported(*id));
            let mut facts: Facts =
                stated.iter().cloned().chain(unimported).chain(self.conflicts.facts()).collect();
            let mut due = misled(&facts);
            // Sessions that are misled may disagree for that reason alone.
            if due.is_empty() && round > 0 {
                let found = Conflicts::among(&self.live_records());
                facts.extend(found.facts());
                due = misled(&facts);
                self.conflicts.add(found);
                if due.is_empty() {
                    return true;
                }
            }
            due.iter().for_each(|key| _ = self.roots.remove(key));
            self.go_round(&ids, Arc::clone(&settings), facts, if round == 0 { progress } else { &|| {} });
        }
        false
    }

    /// Gives each input a session, unless it has one whose imports still hold.
    fn go_round(
        &mut self,
        ids: &[FileId],
        settings: Arc<FxHashMap<FileId, Arc<Settings>>>,
        facts: Facts,
        progress: &(dyn Fn() + Sync),
    ) {
        let round = Arc::new(Round {
            shared: self.shared.clone(),
            observe: self.observe.clone(),
            survey: self.survey.clone(),
            settings,
            rewritten: self.rewritten.clone(),
            facts: Arc::new(facts),
            run: self.run,
            earlier: std::mem::take(&mut self.roots),
            done: Mutex::default(),
        });
        let earlier = |id: &FileId| round.earlier.get(&(*id, None));
        let (alone, due): (Vec<FileId>, Vec<FileId>) =
            ids.iter().partition(|id| earlier(id).is_some_and(|root| root.imports.is_empty()));
        in_parallel(&due, |id| {
            if with_stack(|| round.input(*id)).is_some_and(|root| root.run == round.run) {
                progress();
            }
        });
        // The limit on memory is for each input, and only one that runs alone is measured alone.
        if due.len() > 1 && lock(&round.done).values().any(|root| root.record.lacked_memory) {
            lock(&round.done).retain(|_, root| !root.record.lacked_memory && root.imports.is_empty());
            due.iter().for_each(|id| _ = with_stack(|| round.input(*id)));
        }
        self.roots = std::mem::take(&mut lock(&round.done));
        self.roots.extend(alone.iter().filter_map(|id| Some(((*id, None), earlier(id)?.clone()))));
    }

    fn live_roots(&self) -> impl Iterator<Item = (FileId, &Root<O>)> {
        self.live.iter().filter_map(|id| Some((*id, &**self.roots.get(&(*id, None))?)))
    }

    fn live_records(&self) -> Vec<(FileId, &Record)> {
        self.live_roots().map(|(id, root)| (id, &*root.record)).collect()
    }

    /// The sessions of some inputs, and of all that they import.
    fn reached(&self, inputs: impl IntoIterator<Item = FileId>) -> Vec<(Key, &Root<O>)> {
        let mut pending: Vec<Key> = inputs.into_iter().map(|id| (id, None)).collect();
        let (mut seen, mut reached) = (FxHashSet::default(), Vec::new());
        while let Some(key) = pending.pop() {
            if let Some(root) = self.roots.get(&key).filter(|_| seen.insert(key)) {
                pending.extend(root.imports.iter().map(|import| import.key));
                pending.extend(imported(&root.record).map(|file| (file, None)));
                reached.push((key, &**root));
            }
        }
        reached
    }
}

/// Whether a file brings in all that the files which it brings in do.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    Listed,
    AnyDepth,
}

/// The inputs that no other brings in. Of those that bring each other in, in a ring, the first is one.
fn outermost(ids: &[FileId], reach: Reach, brings: impl Fn(FileId) -> Vec<FileId>) -> Vec<FileId> {
    let ever: FxHashSet<FileId> =
        ids.iter().flat_map(|id| brings(*id).into_iter().filter(move |other| other != id)).collect();
    let (mut covered, mut outermost) = (FxHashSet::default(), FxHashSet::default());
    for &id in ids.iter().filter(|id| !ever.contains(id)).chain(ids) {
        if covered.insert(id) {
            outermost.insert(id);
            let mut pending = brings(id);
            while let Some(other) = pending.pop() {
                if covered.insert(other) && reach == Reach::AnyDepth {
                    pending.extend(brings(other));
                }
            }
        }
    }
    ids.iter().copied().filter(|id| outermost.contains(id)).collect()
}

/// The files that a session imported from, and did not take itself.
fn imported(record: &Record) -> impl Iterator<Item = FileId> {
    record.loads.iter().map(|load| load.file.id).filter(|id| !record.taken.contains(id))
}

/// The files whose forms a session took, each once.
fn loaded(record: &Record) -> impl Iterator<Item = FileId> {
    let mut seen = FxHashSet::default();
    record.taken.iter().copied().filter(move |id| seen.insert(*id))
}
