//! One pass over the sessions of a run. A library is expanded when it is first imported, and once.

use std::cell::RefCell;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Sandbox, detect, language, preload};
use crate::diagnostic::Diagnostic;
use crate::engine::{Budget, Fact, Facts, Interface, Mode, Observer, Obstacles, Record, Role};
use crate::engine::{Session, Settings, Shared, Stop, Surroundings, Survey};
use crate::source::{FileId, SourceFile};
use crate::syntax::{Dialect, Notation, deeper};

/// Each attempt at an input leaves more calls as they are written than the one before.
const MOST_ATTEMPTS: usize = 64;

/// A file, and unless it is read as an input, the notation of those who import it.
pub type Key = (FileId, Option<Notation>);

pub type Observe<O> = Arc<dyn Fn() -> O + Send + Sync>;

/// A library as an importer found it.
#[derive(Clone, Copy)]
pub struct Import {
    pub key: Key,
    fingerprint: Option<u64>,
    /// `None` if the importer knows only its names.
    version: Option<u64>,
}

/// The session of one file.
pub struct Root<O> {
    pub settings: Arc<Settings>,
    pub record: Arc<Record>,
    pub observer: Mutex<Option<O>>,
    pub imports: Vec<Import>,
    /// The number of the run that made it.
    pub run: u64,
    /// A hash of the sources that it was made from.
    version: u64,
    /// The files that import it in turn, and that it saw only as they are without it.
    ring: FxHashSet<FileId>,
}

pub type Roots<O> = FxHashMap<Key, Arc<Root<O>>>;

pub struct Round<O> {
    pub shared: Arc<Shared>,
    pub observe: Option<Observe<O>>,
    pub survey: Arc<Survey>,
    pub settings: Arc<FxHashMap<FileId, Arc<Settings>>>,
    pub rewritten: Arc<FxHashSet<FileId>>,
    pub facts: Arc<Facts>,
    pub run: u64,
    /// The sessions that hold if their imports do.
    pub earlier: Roots<O>,
    /// Two threads may both make one. They make the same, and neither waits.
    pub done: Mutex<Roots<O>>,
}

/// The imports that one thread is in the middle of.
struct Chain<O> {
    links: Vec<Link>,
    /// Sessions that could not see a file further up, and the depth of that file.
    partial: Vec<(Key, Arc<Root<O>>, usize)>,
}

#[derive(Default)]
struct Link {
    file: Option<FileId>,
    imports: Vec<Import>,
    /// The depth of the outermost file that was imported from below this one.
    cut: Option<usize>,
}

type Thread<O> = Rc<RefCell<Chain<O>>>;

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<O> Root<O> {
    fn fingerprint(&self) -> Option<u64> {
        self.record.published.as_ref().map(|(fingerprint, _)| *fingerprint)
    }
}

impl<O: Observer + Send + 'static> Round<O> {
    /// The session of an input.
    pub fn input(self: &Arc<Self>, file: FileId) -> Option<Arc<Root<O>>> {
        let thread = Rc::new(RefCell::new(Chain { links: Vec::new(), partial: Vec::new() }));
        self.root((file, None), self.settings.get(&file)?, &thread)
    }

    fn root(
        self: &Arc<Self>,
        key: Key,
        settings: &Arc<Settings>,
        thread: &Thread<O>,
    ) -> Option<Arc<Root<O>>> {
        let known = lock(&self.done).get(&key).cloned();
        let (depth, partials) = {
            let Chain { links, partial } = &mut *thread.borrow_mut();
            let is_apart = |root: &Arc<Root<O>>| {
                !links.iter().filter_map(|link| link.file).any(|file| root.ring.contains(&file))
            };
            let inner =
                partial.iter().find(|own| own.0 == key).map(|(_, root, cut)| (Some(root.clone()), *cut));
            let outer = links.iter().position(|link| link.file == Some(key.0)).map(|depth| (None, depth));
            if let Some((root, cut)) = outer.or(inner) {
                links
                    .last_mut()
                    .into_iter()
                    .for_each(|link| link.cut = link.cut.into_iter().chain([cut]).min());
                return root;
            }
            if let Some(root) = known.filter(is_apart) {
                return Some(root);
            }
            links.push(Link { file: Some(key.0), ..Link::default() });
            (links.len() - 1, partial.len())
        };
        let earlier =
            self.earlier.get(&key).filter(|root| deeper(|| self.still_holds(root, thread))).cloned();
        let made = earlier.is_none().then(|| deeper(|| self.expand(key, settings, thread)));
        let Chain { links, partial } = &mut *thread.borrow_mut();
        let cut = links.pop()?.cut.filter(|cut| *cut < depth);
        let ring = partial[partials..].iter().map(|(key, ..)| key.0).collect();
        let root = earlier.or_else(|| made?.map(|root| Arc::new(Root { ring, ..root })))?;
        if let Some(cut) = cut {
            links.last_mut().into_iter().for_each(|link| link.cut = link.cut.into_iter().chain([cut]).min());
            partial.push((key, root.clone(), cut));
            return Some(root);
        }
        // A library that is no input has no other session to stand for it.
        let mut done = lock(&self.done);
        let inner = partial.drain(partials..).filter(|(key, ..)| key.1.is_some()).collect::<Vec<_>>();
        for (key, own, _) in inner.into_iter().filter(|(key, ..)| !self.earlier.contains_key(key)) {
            let Ok(own) = Arc::try_unwrap(own) else { continue };
            done.entry(key).or_insert(Arc::new(Root { ring: root.ring.clone(), ..own }));
        }
        Some(done.entry(key).or_insert(root).clone())
    }

    fn still_holds(self: &Arc<Self>, root: &Root<O>, thread: &Thread<O>) -> bool {
        root.imports.iter().all(|then| {
            let settings = self.settings_for(then.key, &root.settings);
            // What a ring of imports sees of itself depends on where it is entered.
            self.shared.sources.get(then.key.0).is_some()
                && self.root(then.key, settings, thread).is_none_or(|now| {
                    now.fingerprint() == then.fingerprint
                        && then.version.is_none_or(|version| version == now.version)
                })
        })
    }

    fn settings_for<'a>(&'a self, key: Key, importer: &'a Arc<Settings>) -> &'a Arc<Settings> {
        self.settings.get(&key.0).unwrap_or(importer)
    }

    fn import(self: &Arc<Self>, importer: &Session, file: FileId, thread: &Thread<O>) -> Option<Interface> {
        let own = self
            .settings
            .get(&file)
            .zip(self.shared.sources.get(file))
            .map(|(settings, file)| (file, settings));
        // Much of an Ol program reads as plain Scheme.
        let is_misread = importer.dialect == Dialect::Ol
            && own.as_ref().is_some_and(|(file, settings)| {
                detect(file, settings).is_ok_and(|own| own == Dialect::Scheme)
            })
            && {
                importer.state(Fact::ImportedByOl(file));
                !importer.knows(Fact::ImportedByOl(file))
            };
        let key = (file, (own.is_none() || is_misread).then_some(importer.notation));
        let root = self.root(key, self.settings_for(key, &importer.settings), thread)?;
        let import = Import { key, fingerprint: root.fingerprint(), version: Some(root.version) };
        thread.borrow_mut().links.last_mut()?.imports.push(import);
        root.record.published.as_ref().map(|(_, interface)| interface.clone())
    }

    fn expand(self: &Arc<Self>, key: Key, settings: &Arc<Settings>, thread: &Thread<O>) -> Option<Root<O>> {
        let (file, mut obstacles) = (self.shared.sources.get(key.0)?, Obstacles::default());
        let (mut record, observer) = (1..).find_map(|attempt| {
            thread.borrow_mut().links.last_mut().into_iter().for_each(|link| link.imports.clear());
            let (mut record, observer) = self.attempt((&file, key.1), settings, &obstacles, thread);
            if attempt == MOST_ATTEMPTS {
                let error =
                    format!("there is no end to the calls in {} that must stay as written", file.name());
                record.diagnostics.push(Diagnostic::error(error));
                record.obstacles.clear();
            }
            let is_last = record.obstacles.is_empty();
            obstacles.extend(record.obstacles.drain());
            is_last.then_some((record, observer))
        })?;
        // A file with errors is not written, so no importer may count on what its output would export.
        if self.rewritten.contains(&key.0)
            && self.shared.editing.get().is_none()
            && record.diagnostics.iter().any(Diagnostic::is_error)
        {
            record.published = None;
        }
        let mut imports = std::mem::take(&mut thread.borrow_mut().links.last_mut()?.imports);
        imports
            .iter_mut()
            .filter(|import| !record.relied_on.contains(&import.key.0))
            .for_each(|import| import.version = None);
        let mut hasher = DefaultHasher::new();
        if record.published.is_some() {
            let taken =
                record.loads.iter().map(|load| &load.file).filter(|file| record.taken.contains(&file.id));
            taken.chain([&file]).for_each(|file| file.text.hash(&mut hasher));
            imports.iter().for_each(|import| (import.fingerprint, import.version).hash(&mut hasher));
        }
        let (record, observer, version) = (Arc::new(record), Mutex::new(observer), hasher.finish());
        Some(Root {
            settings: settings.clone(),
            record,
            observer,
            imports,
            run: self.run,
            version,
            ring: FxHashSet::default(),
        })
    }

    fn attempt(
        self: &Arc<Self>,
        (file, importers): (&Arc<SourceFile>, Option<Notation>),
        settings: &Arc<Settings>,
        obstacles: &Obstacles,
        thread: &Thread<O>,
    ) -> (Record, Option<O>) {
        let (shared, by_ol) = (&self.shared, Fact::ImportedByOl(file.id));
        let is_ol = self.facts.contains(&by_ol);
        let dialect = match importers.map_or_else(|| detect(file, settings), |notation| Ok(notation.dialect))
        {
            Ok(dialect) => {
                if is_ol {
                    Dialect::Ol
                } else {
                    dialect
                }
            }
            Err(diagnostic) => return (Record { diagnostics: vec![diagnostic], ..Record::default() }, None),
        };
        let own = detect::notation(dialect, Some(file), settings, &shared.sources);
        let notation = importers.filter(|_| own.target.is_none()).unwrap_or(own);
        let observer = self.observe.as_ref().map(|observe| Rc::new(RefCell::new(observe())));
        let (round, thread) = (Arc::downgrade(self), Rc::downgrade(thread));
        let importer = Rc::new(move |importer: &Session, file| {
            round.upgrade()?.import(importer, file, &thread.upgrade()?)
        });
        let role = Role {
            mode: Mode::Expand,
            input: Some(file.clone()),
            rewritten: self.rewritten.clone(),
            facts: self.facts.clone(),
            observer: observer.clone().map(|observer| observer as Rc<RefCell<dyn Observer>>),
            surroundings: Surroundings {
                survey: self.survey.clone(),
                importer: Some(importer),
                obstacles: obstacles.clone(),
            },
        };
        let host = Rc::new(Sandbox::new(settings.grants.clone()).within(&shared.sources));
        let budget = Budget::limited(&settings.limits, file.text.len());
        let session = Session::new(notation, settings.clone(), shared.clone(), host.clone(), budget, role);
        session.knows(by_ol);
        let mut language = language(&session);
        match preload(&session, &mut *language)
            .and_then(|()| language.load(file))
            .and_then(|()| language.finish())
        {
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
        // Swapped out, because a language's cyclic data may still hold the session.
        (record, observer.zip(self.observe.as_ref()).map(|(cell, observe)| cell.replace(observe())))
    }
}
