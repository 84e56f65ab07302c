//! Deployment: from the paths that a user names to the files that are written.

mod target;

pub use target::{Layout, Target};
