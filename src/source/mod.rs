//! Source files: where they come from, how they are decoded, and places in them.

mod confined;
mod file;
mod files;
mod git;
mod store;

pub use confined::{Boundary, repository_of};
pub use file::{LineEnding, SourceFile};
pub use files::{Disk, Files, normalize};
pub use git::{Repository, Snapshot};
pub use store::{OpenError, Sources};

/// A file in a [`Sources`] store. A path keeps its id when it is read again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);

impl FileId {
    /// The file of text that is in no store, such as a string given to `eval-string`.
    pub const NONE: FileId = FileId(u32::MAX);
}

/// A range of bytes in a file's decoded text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The place of something that was computed, not read.
    pub const NONE: Span = Span { file: FileId::NONE, start: 0, end: 0 };

    /// Offsets fit, because no file of 4 GiB or more is opened.
    #[inline]
    pub fn new(file: FileId, start: usize, end: usize) -> Span {
        Span { file, start: start as u32, end: end as u32 }
    }

    pub fn is_none(self) -> bool {
        self.file == FileId::NONE
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub fn contains(self, other: Span) -> bool {
        self.file == other.file && self.start <= other.start && other.end <= self.end
    }
}
