//! The files of a git repository, read with plumbing that changes neither the working tree nor the index.

mod command;
mod listing;
mod objects;
mod repository;
mod snapshot;

pub use repository::Repository;
pub use snapshot::Snapshot;

/// Whether a file may be source, judged by its name alone.
pub type ByName = fn(&std::path::Path) -> bool;
