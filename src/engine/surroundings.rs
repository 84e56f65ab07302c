//! What a session asks of the rest of its run, and what it leaves to it.

use std::any::Any;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Fact, Load, Session, Survey, survey};
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};
use crate::syntax::Text;

/// A file's libraries, in a form that only their language knows.
pub type Interface = Arc<dyn Any + Send + Sync>;

/// Gives the interface of a file, which is expanded in a session of its own, once in a run.
pub type Importer = Rc<dyn Fn(&Session, FileId) -> Option<Interface>>;

/// The calls and macros that must stay as written, and why.
pub type Obstacles = FxHashMap<Span, Diagnostic>;

#[derive(Clone, Default)]
pub struct Surroundings {
    pub survey: Arc<Survey>,
    pub importer: Option<Importer>,
    /// Those that earlier attempts at this input met.
    pub obstacles: Obstacles,
}

impl Session {
    pub fn survey(&self) -> &Survey {
        &self.role.surroundings.survey
    }

    pub fn library(&self, file: FileId) -> Option<Interface> {
        self.role.surroundings.importer.as_ref()?(self, file)
    }

    /// Importers that know only the names of this file's libraries hold while `fingerprint` does.
    pub fn publish(&self, fingerprint: u64, interface: Interface) {
        self.record.borrow_mut().published = Some((fingerprint, interface));
    }

    /// Says that the output depends on more of a library than its names.
    pub fn rely_on(&self, file: FileId) {
        self.record.borrow_mut().relied_on.insert(file);
    }

    /// Records an import whose file is not taken by this session.
    pub fn note_load(&self, load: Load) {
        self.record.borrow_mut().loads.push(load);
    }

    pub fn exists(&self, path: &Path) -> bool {
        let files = self.sources().files();
        self.record.borrow_mut().consulted.insert(files.identity(path));
        files.exists(path)
    }

    pub fn inputs_ending(&self, tail: &Path) -> Vec<PathBuf> {
        let found = self.survey().inputs_ending(tail);
        self.record.borrow_mut().sought.insert(tail.to_owned(), found.clone());
        found
    }

    /// The private names of a library that expansions elsewhere use, sorted.
    pub fn exported_names(&self, library: Span) -> Vec<Text> {
        let mut names: Vec<Text> = survey::exported(&self.role.facts, library).cloned().collect();
        names.sort();
        names.retain(|name| self.knows(Fact::Exported(library, name.clone())));
        self.knows(Fact::ExportCount(library, names.len()));
        names
    }

    /// Has the input expanded again, with what stands at `span` left as it is written.
    pub fn obstruct(&self, span: Span, cause: Diagnostic) {
        if self.obstacle(span).is_none() {
            self.record.borrow_mut().obstacles.entry(span).or_insert(cause);
        }
    }

    #[inline]
    pub fn obstacle(&self, span: Span) -> Option<Diagnostic> {
        self.role.surroundings.obstacles.get(&span).cloned()
    }
}
