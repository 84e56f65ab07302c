//! Deployment: from the paths that a user names to the files that are written.
//!
//! A [`Deployment`] makes a [`Plan`] without touching the disk, and [`commit`] writes its artifacts.

mod artifact;
mod bundle;
mod commit;
mod depfile;
mod guard;
mod orphans;
mod plan;
mod source_map;
mod target;

pub use artifact::{Artifact, Content, State};
pub use commit::{Unwritten, commit};
pub use orphans::orphans;
pub use plan::{Deployment, Plan, Product, Progress, Request};
pub use target::{Resolver, Target};
