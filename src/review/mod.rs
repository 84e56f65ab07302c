//! What a reviewer reads: how expansions differ, and how one comes about.

mod diff;
mod format;
mod ink;
mod outline;
pub mod step;

pub use diff::{Age, Indentation, Naming, Plan, Range, Report, Side, against_source, compare};
pub use format::{Detail, Format, unified};
pub use ink::Ink;
pub use step::Recorder;
