//! Expands a set of files that may load each other, and again only what a change affects.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::{FxHashMap, FxHashSet};

use super::conflicts::Conflicts;
use super::threads::in_parallel;
use super::{Sandbox, detect, language, preload, with_stack};
use crate::diagnostic::Diagnostic;
use crate::engine::{Budget, Facts, Limit, Load, Mode, Observer, Record, Rewritten, Role};
use crate::engine::{Session, Settings, Shared, Stop, open_error};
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
}

impl Expansion {
    /// Whether another input loads it, so that it was expanded with that input's macros.
    pub fn is_loaded(&self) -> bool {
        let id = self.source.as_ref().map(|source| source.id);
        !self
            .records
            .iter()
            .flat_map(|record| &record.units)
            .any(|unit| unit.is_input && Some(unit.file.id) == id)
    }

    /// The identities of the other paths that were read or looked for, sorted.
    pub fn consulted(&self) -> Vec<&PathBuf> {
        let paths: std::collections::BTreeSet<_> =
            self.records.iter().flat_map(|record| &record.consulted).collect();
        paths.into_iter().collect()
    }

    /// What was found out by the programs that it belongs to.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.records.iter().map(Arc::as_ref)
    }

    /// The errors of the programs that it belongs to.
    pub fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.records.iter().flat_map(|record| &record.diagnostics).filter(|each| each.is_error())
    }

    /// Each place where the program that it belongs to brings in a file, in order.
    pub fn loads(&self) -> impl Iterator<Item = &Load> {
        self.records.iter().take(1).flat_map(|record| &record.loads)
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

/// The session of one input.
struct Root<O> {
    settings: Arc<Settings>,
    record: Arc<Record>,
    observer: Option<O>,
    fresh: bool,
}

/// A session that loaded a file, and what it made of it.
type Place<'a, O> = (&'a Root<O>, Option<&'a Arc<Rewritten>>);

type Job = (Arc<SourceFile>, Arc<Settings>);

pub struct Loader<O = ()> {
    shared: Arc<Shared>,
    observe: Option<Box<dyn Fn() -> O + Send + Sync>>,
    roots: FxHashMap<FileId, Root<O>>,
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
        Loader::with(files, Some(Box::new(observe)))
    }

    fn with(files: Arc<dyn Files>, observe: Option<Box<dyn Fn() -> O + Send + Sync>>) -> Loader<O> {
        let (roots, live, rewritten, conflicts, programs) = Default::default();
        Loader {
            shared: Shared::new(Sources::new(files)),
            observe,
            roots,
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

    /// The observers of the last run. Each saw one input and all that it loads, so those of two
    /// inputs may have seen the same library.
    pub fn take_observers(&mut self) -> Vec<O> {
        self.live.iter().filter_map(|id| self.roots.get_mut(id)?.observer.take()).collect()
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
        let is_changed = |path: &std::path::Path| path.ancestors().any(|ancestor| changed.contains(ancestor));
        for id in self.shared.sources.forget(is_changed) {
            self.shared.forget(id);
            self.roots.remove(&id);
        }
        self.roots.retain(|_, root| !root.record.consulted.iter().any(|path| is_changed(path)));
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
        let mut places: FxHashMap<FileId, Vec<Place<'_, O>>> = FxHashMap::default();
        for (id, root) in self.live_roots() {
            diagnostics.extend(root.record.diagnostics.iter().cloned());
            let sound = !root.record.diagnostics.iter().any(spoils);
            // Backwards, so that the first unit of a file wins.
            let units = root.record.units.iter().rev().filter(|unit| unit.is_input == (unit.file.id == id));
            let outputs: FxHashMap<_, _> = units.map(|unit| (unit.file.id, &unit.rewritten)).collect();
            for file in std::iter::once(id).chain(loaded(&root.record)) {
                places.entry(file).or_default().push((root, outputs.get(&file).copied().filter(|_| sound)));
            }
        }
        diagnostics.extend(self.conflicts.warnings(&self.live_records(), self.sources()));
        let mut seen = FxHashSet::default();
        diagnostics.retain(|diagnostic| seen.insert((diagnostic.message.clone(), diagnostic.span())));
        let expansion = |(input, source): (&Input, Result<Arc<SourceFile>, Diagnostic>)| {
            let places =
                source.as_ref().ok().and_then(|file| places.get(&file.id)).map_or(&[][..], Vec::as_slice);
            Expansion {
                path: input.path.clone(),
                source: source.ok(),
                output: places.iter().find_map(|(_, output)| output.cloned()),
                fresh: places.is_empty() || places.iter().any(|(root, _)| root.fresh),
                records: places.iter().map(|(root, _)| root.record.clone()).collect(),
            }
        };
        let run = Run { files: inputs.iter().zip(opened).map(expansion).collect(), diagnostics };
        if self.shared.editing.get().is_some_and(|interrupt| interrupt.load(Ordering::Relaxed)) {
            self.roots.clear();
        }
        run
    }

    /// Keeps the sessions of an earlier run that still hold for these inputs.
    fn adopt(&mut self, jobs: &[Job], rewritten: FxHashSet<FileId>) {
        let settings: FxHashMap<FileId, &Arc<Settings>> =
            jobs.iter().map(|(file, settings)| (file.id, settings)).collect();
        self.roots.retain(|id, root| {
            root.fresh = false;
            settings.get(id).is_some_and(|settings| **settings == root.settings)
                && loaded(&root.record)
                    .chain([*id])
                    .all(|file| rewritten.contains(&file) == self.rewritten.contains(&file))
        });
        self.rewritten = Arc::new(rewritten);
    }

    /// Expands inputs until each has been given true answers to all that it asked.
    fn settle(&mut self, jobs: &[Job], progress: &(dyn Fn() + Sync)) -> bool {
        let mut facts = Facts::default();
        for round in 0..MOST_ROUNDS {
            self.choose_live(jobs);
            if round > 0 {
                let found = Conflicts::among(&self.live_records());
                self.conflicts.add(found);
            }
            if round < FREE_ROUNDS {
                facts.clear();
            }
            facts.extend(
                self.live_roots()
                    .flat_map(|(_, root)| root.record.stated.iter().cloned())
                    .chain(self.conflicts.facts()),
            );
            let live: FxHashSet<FileId> = self.live.iter().copied().collect();
            let misled = |root: &Root<O>| {
                root.record.asked.iter().any(|(fact, answer)| facts.contains(fact) != *answer)
            };
            let due = |id: FileId| {
                self.roots.get(&id).is_none_or(|root| round > 0 && live.contains(&id) && misled(root))
            };
            let due: Vec<&Job> = jobs.iter().filter(|(file, _)| due(file.id)).collect();
            if due.is_empty() && round > 0 {
                return true;
            }
            let (shared, rewritten, observe, facts) =
                (&self.shared, &self.rewritten, &self.observe, Arc::new(facts.clone()));
            let expand = |(file, settings): &&Job| {
                let observer = observe.as_ref().map(|observe| Rc::new(RefCell::new(observe())));
                let role = Role {
                    mode: Mode::Expand,
                    input: Some(file.clone()),
                    rewritten: rewritten.clone(),
                    facts: facts.clone(),
                    observer: observer.clone().map(|observer| observer as Rc<RefCell<dyn Observer>>),
                };
                let record = Arc::new(with_stack(|| expand_one(file, settings, shared, role)));
                // Swapped out, because a language's cyclic data may still hold the session.
                let observer = observer.zip(observe.as_ref()).map(|(cell, observe)| cell.replace(observe()));
                (file.id, Root { settings: settings.clone(), record, observer, fresh: true })
            };
            let mut roots = in_parallel(&due, |job| {
                let root = expand(job);
                if round == 0 {
                    progress();
                }
                root
            });
            // The limit on memory is for each input, and only one that runs alone is measured alone.
            for (root, job) in
                roots.iter_mut().zip(&due).filter(|(root, _)| root.1.record.lacked_memory && due.len() > 1)
            {
                *root = expand(job);
            }
            self.roots.extend(roots);
        }
        false
    }

    fn live_roots(&self) -> impl Iterator<Item = (FileId, &Root<O>)> {
        self.live.iter().filter_map(|id| Some((*id, self.roots.get(id)?)))
    }

    /// An input that another loads gets its output from that one's session. Of inputs that load
    /// each other in a ring, the first keeps its own.
    fn choose_live(&mut self, jobs: &[Job]) {
        let loads = |id: FileId| {
            self.roots
                .get(&id)
                .into_iter()
                .flat_map(|root| loaded(&root.record))
                .filter(move |other| *other != id)
        };
        let ids = || jobs.iter().map(|(file, _)| file.id);
        let ever_loaded: FxHashSet<FileId> = ids().flat_map(loads).collect();
        let mut covered: FxHashSet<FileId> =
            ids().filter(|id| !ever_loaded.contains(id)).flat_map(loads).collect();
        let mut live = Vec::new();
        for id in ids() {
            if !covered.contains(&id) {
                live.push(id);
                covered.extend(loads(id));
            }
        }
        self.live = live;
    }

    fn live_records(&self) -> Vec<(FileId, &Record)> {
        self.live_roots().map(|(id, root)| (id, &*root.record)).collect()
    }
}

/// The files that a session loaded, each once.
fn loaded(record: &Record) -> impl Iterator<Item = FileId> {
    let mut seen = FxHashSet::default();
    record.loads.iter().map(|load| load.file.id).filter(move |id| seen.insert(*id))
}

fn expand_one(file: &Arc<SourceFile>, settings: &Arc<Settings>, shared: &Arc<Shared>, role: Role) -> Record {
    let dialect = match detect(file, settings) {
        Ok(dialect) => dialect,
        Err(diagnostic) => return Record { diagnostics: vec![diagnostic], ..Record::default() },
    };
    let host = Rc::new(Sandbox::new(settings.grants.clone()).within(&shared.sources));
    let budget = Budget::limited(&settings.limits, file.text.len());
    let observer = role.observer.clone();
    let notation = detect::notation(dialect, Some(file), settings, &shared.sources);
    let session = Session::new(notation, settings.clone(), shared.clone(), host.clone(), budget, role);
    let mut language = language(&session);
    match preload(&session, &mut *language).and_then(|()| language.load(file)) {
        Ok(()) => {}
        Err(Stop::Error(diagnostic) | Stop::Limit(diagnostic) | Stop::Uncaught(diagnostic)) => {
            session.report(diagnostic)
        }
        Err(Stop::Exit(_) | Stop::Interrupted) => {
            session.report(Diagnostic::error(format!(
                "{} ended itself while it was being expanded",
                file.name()
            )));
        }
    }
    let mut record = session.finish();
    observer.iter().for_each(|observer| observer.borrow_mut().end());
    record.consulted.extend(host.take_read().iter().map(|path| shared.sources.files().identity(path)));
    record
}
