//! What the sessions of one run share between threads, so that a library is read and printed once.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use super::Rewritten;
use crate::source::{FileId, SourceFile, Sources};
use crate::syntax::{Comment, Node, Notation, ReadError, Reader, Room};

/// A whole file as read.
pub struct Parsed {
    pub forms: Vec<Result<Node, ReadError>>,
    pub final_comments: Vec<Comment>,
}

pub struct Shared {
    pub sources: Arc<Sources>,
    /// For an editor: the flag that interrupts each session. A limit then costs only its own form,
    /// and an input gets no text.
    pub editing: OnceLock<Arc<AtomicBool>>,
    parsed: Mutex<FxHashMap<(FileId, Notation), Arc<Parsed>>>,
    /// Loaded files, by a hash of their expansion and settings.
    rewritten: Mutex<FxHashMap<(FileId, u64), std::sync::Weak<Rewritten>>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shared {
    pub fn new(sources: Arc<Sources>) -> Arc<Shared> {
        Arc::new(Shared {
            sources,
            editing: OnceLock::new(),
            parsed: Mutex::default(),
            rewritten: Mutex::default(),
        })
    }

    pub(super) fn parse(&self, file: &SourceFile, notation: Notation, room: Room) -> Arc<Parsed> {
        if let Some(parsed) = lock(&self.parsed).get(&(file.id, notation)) {
            return parsed.clone();
        }
        let mut reader = Reader::new(&file.text, file.id, notation).within(room).for_all_forms();
        let forms = reader.by_ref().collect();
        let parsed = Arc::new(Parsed { forms, final_comments: reader.final_comments() });
        lock(&self.parsed).insert((file.id, notation), parsed.clone());
        parsed
    }

    pub(super) fn rewritten(
        &self,
        file: FileId,
        hash: u64,
        print: impl FnOnce() -> Rewritten,
    ) -> Arc<Rewritten> {
        if let Some(known) = lock(&self.rewritten).get(&(file, hash)).and_then(std::sync::Weak::upgrade) {
            return known;
        }
        let printed = Arc::new(print());
        lock(&self.rewritten).insert((file, hash), Arc::downgrade(&printed));
        printed
    }

    /// Drops what was derived from a file that has changed.
    pub fn forget(&self, file: FileId) {
        lock(&self.parsed).retain(|key, _| key.0 != file);
        lock(&self.rewritten).clear();
    }
}
