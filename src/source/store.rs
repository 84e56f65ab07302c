//! The files of one run, each read once and shared between threads.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use rustc_hash::FxHashMap;

use super::{FileId, Files, SourceFile, Span};

#[derive(Debug)]
pub enum OpenError {
    Io(io::Error),
    TooLarge,
    Binary,
}

#[derive(Clone, Default)]
struct Table {
    ids: FxHashMap<PathBuf, FileId>,
    /// Empty where a file was forgotten and has not been read again.
    files: Vec<Option<Arc<SourceFile>>>,
}

pub struct Sources {
    files: Arc<dyn Files>,
    table: RwLock<Table>,
}

impl Sources {
    pub fn new(files: Arc<dyn Files>) -> Arc<Sources> {
        Arc::new(Sources { files, table: RwLock::default() })
    }

    /// A store of the files as they are now, which does not forget them when this one does.
    pub fn copy(&self) -> Arc<Sources> {
        Arc::new(Sources { files: self.files.clone(), table: RwLock::new(self.table().clone()) })
    }

    pub fn files(&self) -> &dyn Files {
        &*self.files
    }

    /// The same, for another store to read.
    pub fn shared_files(&self) -> Arc<dyn Files> {
        self.files.clone()
    }

    fn table(&self) -> RwLockReadGuard<'_, Table> {
        self.table.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn table_mut(&self) -> RwLockWriteGuard<'_, Table> {
        self.table.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, id: FileId) -> Option<Arc<SourceFile>> {
        self.table().files.get(id.0 as usize)?.clone()
    }

    /// Reads a file of at most `most` bytes, unless it has been read already.
    pub fn open(&self, path: &Path, most: u64) -> Result<Arc<SourceFile>, OpenError> {
        let identity = self.files.identity(path);
        let known = self.table().ids.get(&identity).copied();
        if let Some(file) = known.and_then(|id| self.get(id)) {
            return Ok(file);
        }
        let saved = self.files.read(path, most.min(MOST_BYTES)).map_err(|error| match error.kind() {
            io::ErrorKind::FileTooLarge => OpenError::TooLarge,
            _ => OpenError::Io(error),
        })?;
        let file = decoded(path, saved)?;
        let mut table = self.table_mut();
        let next = FileId(table.files.len() as u32);
        let id = *table.ids.entry(identity).or_insert(next);
        Ok(table.keep(id, file))
    }

    /// Adds text that is not in a file, such as standard input, under a name for messages.
    pub fn add(&self, name: impl AsRef<Path>, saved: Vec<u8>) -> Result<Arc<SourceFile>, OpenError> {
        if saved.len() as u64 > MOST_BYTES {
            return Err(OpenError::TooLarge);
        }
        let file = decoded(name.as_ref(), saved)?;
        let mut table = self.table_mut();
        let id = FileId(table.files.len() as u32);
        Ok(table.keep(id, file))
    }

    /// Makes the next `open` read a file again if its identity is one that `changed` picks.
    pub fn forget(&self, changed: impl Fn(&Path) -> bool) -> Vec<FileId> {
        let mut table = self.table_mut();
        let ids: Vec<FileId> =
            table.ids.iter().filter(|(identity, _)| changed(identity)).map(|(_, id)| *id).collect();
        ids.iter().for_each(|id| table.files[id.0 as usize] = None);
        ids
    }

    /// A place as `file:line`, for messages.
    pub fn place(&self, span: Span) -> Option<String> {
        self.get(span.file).map(|file| format!("{}:{}", file.name(), file.line(span.start)))
    }
}

/// Spans hold 32-bit offsets, and UTF-16 can grow by half when it is decoded.
const MOST_BYTES: u64 = 1 << 31;

fn decoded(path: &Path, saved: Vec<u8>) -> Result<SourceFile, OpenError> {
    let file = SourceFile::new(FileId::NONE, path.to_owned(), saved);
    if memchr::memchr(0, &file.text).is_some() { Err(OpenError::Binary) } else { Ok(file) }
}

impl Table {
    /// If another thread read the same file first, its copy wins.
    fn keep(&mut self, id: FileId, mut file: SourceFile) -> Arc<SourceFile> {
        file.id = id;
        if id.0 as usize == self.files.len() {
            self.files.push(None);
        }
        self.files[id.0 as usize].get_or_insert_with(|| Arc::new(file)).clone()
    }
}
