//! Turns paths, flags and `unmacro.toml` into the loader's inputs.

mod file;
mod kind;
mod listing;
mod parse;
mod planner;

pub use file::{LINTS, Level, Levels, PROJECT_FILE};
pub use kind::{FileKind, TEMPORARY_PREFIX, is_litter};
pub use listing::{Entry, Listing};
pub use planner::{Flags, Planner};
