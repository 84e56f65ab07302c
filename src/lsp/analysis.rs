//! Expands and lints one file as `check` does, and keeps what the editor may ask about it.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashSet;

use super::names::{Names, Wanted};
use super::problems::{self, Problem};
use crate::diagnostic::Diagnostic;
use crate::engine::{Definition, Event, Macro, MacroKind, Observer, Step};
use crate::lint::{self, Digest, Subject};
use crate::loader::{Input, Loader};
use crate::print::Style;
use crate::project::{Flags, Planner};
use crate::review::step::Calls;
use crate::source::{FileId, Files, SourceFile, Sources, Span};

/// The work was given up for a newer message.
pub struct Interrupted;

pub struct Analysis {
    /// Empty if the text cannot be taken at all.
    pub file: Arc<SourceFile>,
    pub style: Style,
    pub problems: Vec<Problem>,
    pub calls: Calls,
    pub names: Names,
    /// The identities of the paths that were read or looked for.
    consulted: FxHashSet<PathBuf>,
}

impl Analysis {
    pub fn depends_on(&self, identities: &[PathBuf]) -> bool {
        identities.iter().any(|path| self.consulted.contains(path))
    }

    fn of_refused(path: &Path, error: Diagnostic) -> Analysis {
        let (style, calls, names, consulted) = Default::default();
        let file = Arc::new(SourceFile::new(FileId::NONE, path.to_owned(), Vec::new()));
        let problems = vec![Problem { at: Span::NONE, diagnostic: error }];
        Analysis { file, style, problems, calls, names, consulted }
    }
}

struct Observers {
    file: FileId,
    /// The files of the forms being expanded, outermost first.
    open: Vec<FileId>,
    digest: Digest,
    calls: Calls,
    names: Names,
}

impl Observers {
    /// Whether the findings in the file can depend on what a macro does here. Those of its libraries
    /// would take most of the time. A newLISP template may paste a global that the file assigns.
    fn matters(&self, of: &Macro) -> bool {
        self.open.last() == Some(&self.file)
            || of.definition.file == self.file
            || of.kind == MacroKind::Template
    }
}

impl Observer for Observers {
    fn notice(&mut self, event: &Event<'_>) {
        match event {
            Event::Form { source, .. } => self.open.push(source.span.file),
            Event::Expanded { .. } => drop(self.open.pop()),
            _ => {}
        }
        match event {
            Event::Step(Step { of, .. }) | Event::Defined(Definition { of, .. }) if !self.matters(of) => {}
            _ => self.digest.notice(event),
        }
        self.calls.notice(event);
        self.names.notice(event);
    }

    fn end(&mut self) {
        self.digest.end();
    }
}

type Observe = Box<dyn Fn() -> Observers + Send>;

/// Makes the observers for one run on a file.
fn observing(file: FileId) -> Observe {
    let digest = Digest::maker();
    Box::new(move || Observers {
        file,
        open: Vec::new(),
        digest: digest(),
        calls: Calls::of(file),
        names: Names::new(Wanted::In(file)),
    })
}

/// One loader serves all open files, so that what they load is read once.
pub struct Analyst {
    files: Arc<dyn Files>,
    flags: Flags,
    interrupt: Arc<AtomicBool>,
    loader: Loader<Observers>,
    observe: Arc<Mutex<Observe>>,
    planner: Planner,
}

impl Analyst {
    pub fn new(files: Arc<dyn Files>, flags: Flags, interrupt: Arc<AtomicBool>) -> Analyst {
        let observe = Arc::new(Mutex::new(observing(FileId::NONE)));
        let current = observe.clone();
        let observers = move || current.lock().unwrap_or_else(PoisonError::into_inner)();
        let loader = Loader::observed(files.clone(), observers).for_editing(interrupt.clone());
        let planner = Planner::new(loader.sources().clone(), flags.clone());
        Analyst { files, flags, interrupt, loader, observe, planner }
    }

    pub fn sources(&self) -> &Arc<Sources> {
        self.loader.sources()
    }

    fn unless_interrupted<T>(&self, result: T) -> Result<T, Interrupted> {
        if self.interrupt.load(Ordering::Relaxed) { Err(Interrupted) } else { Ok(result) }
    }

    pub fn invalidate(&mut self, paths: &[PathBuf], is_project: bool) {
        self.loader.invalidate(paths);
        if is_project {
            self.planner.reset();
        }
    }

    fn input(&mut self, path: &Path) -> Result<Input, Diagnostic> {
        Ok(Input { path: path.to_owned(), settings: self.planner.settings(path)?, text: None })
    }

    /// Takes a file's text afresh, and forgets what was made of it.
    pub fn read_again(&mut self, path: &Path) -> Result<(Input, Arc<SourceFile>), Diagnostic> {
        self.loader.invalidate(&[path.to_owned()]);
        let input = self.input(path)?;
        input.open(self.sources()).map(|file| (input, file))
    }

    pub fn programs_of(&mut self, path: &Path) -> Vec<Input> {
        self.input(path).map(|input| self.planner.programs_of(&[input])).unwrap_or_default()
    }

    pub fn analyse(&mut self, path: &Path, programs: &[Input]) -> Result<Analysis, Interrupted> {
        let (input, file) = match self.read_again(path) {
            Ok(read) => read,
            Err(error) => return Ok(Analysis::of_refused(path, error)),
        };
        *self.observe.lock().unwrap_or_else(PoisonError::into_inner) = observing(file.id);
        self.loader.surround(programs.to_vec());
        let run = self.loader.expand(std::slice::from_ref(&input));
        self.unless_interrupted(())?;
        let (mut digests, mut calls, mut names) = (Vec::new(), Calls::default(), Names::default());
        for observers in self.loader.take_observers() {
            digests.push(observers.digest);
            names.extend(observers.names);
            if calls.forms().is_empty() {
                calls = observers.calls;
            }
        }
        let subject = Subject { file: file.id, levels: self.planner.lints(path).unwrap_or_default() };
        let findings = lint::check(&digests, &[subject], self.sources());
        let problems = problems::of(&run, file.id, findings);
        let loaded = run.files.iter().flat_map(|expansion| expansion.consulted()).cloned();
        let around = programs.iter().map(|program| self.files.identity(&program.path));
        let consulted = loaded.chain(around).collect();
        Ok(Analysis { file, style: input.settings.style.clone(), problems, calls, names, consulted })
    }

    /// The folder of the project that a file belongs to.
    pub fn project_of(&mut self, path: &Path) -> Option<PathBuf> {
        self.planner.project_file(path)?.parent().map(Path::to_owned)
    }

    /// Expands all the sources under `paths` in a run of their own, to find where they name a macro.
    pub fn search(
        &self,
        of: &Macro,
        paths: &[PathBuf],
    ) -> Result<Option<(Macro, Names, Arc<Sources>)>, Interrupted> {
        let wanted = Arc::new(std::sync::OnceLock::<Macro>::new());
        let known = wanted.clone();
        let observe = move || known.get().cloned().map(|of| Names::new(Wanted::Of(of))).unwrap_or_default();
        let mut loader = Loader::observed(self.files.clone(), observe).for_editing(self.interrupt.clone());
        let sources = loader.sources().clone();
        let home =
            self.sources().get(of.definition.file).and_then(|home| sources.open(&home.path, u64::MAX).ok());
        let Some(home) = home else { return Ok(None) };
        let of = wanted
            .get_or_init(|| Macro { definition: Span { file: home.id, ..of.definition }, ..of.clone() });
        let mut planner = Planner::new(sources.clone(), self.flags.clone());
        let listing = planner.list(paths, &[]);
        let input = |path: &Path| {
            Some(Input { path: path.to_owned(), settings: planner.settings(path).ok()?, text: None })
        };
        loader.expand(&listing.sources().filter_map(input).collect::<Vec<_>>());
        let mut names = Names::default();
        loader.take_observers().into_iter().for_each(|more| names.extend(more));
        self.unless_interrupted(Some((of.clone(), names, sources)))
    }
}
