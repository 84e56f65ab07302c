//! Turns paths, flags and `unmacro.toml` into the loader's inputs.

mod file;
mod ignores;
mod kind;
mod listing;
mod parse;
mod planner;
mod programs;
mod tracked;
mod walk;

pub use file::{LINTS, Level, Levels, PROJECT_FILE};
pub use ignores::IGNORE_FILES;
pub use kind::{FileKind, TEMPORARY_PREFIX, is_litter};
pub use listing::{Entry, Listing};
pub use planner::{Flags, Planner};
