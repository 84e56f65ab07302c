//! Deployment: from the paths that a user names to the files that are written.
//!
//! A [`Deployment`] makes a [`Plan`] without touching the disk, and [`commit`] writes its artifacts.

mod artifact;
mod bundle;
mod census;
mod commit;
mod depfile;
mod deployment;
mod guard;
mod in_place;
mod keep_going;
mod lock;
mod orphans;
mod outside;
mod plan;
pub mod process;
mod replica;
mod source_map;
mod stamp;
mod target;
pub mod temporary;
mod verify;

pub use artifact::{Artifact, Content, State};
pub use census::Calls;
pub use commit::{Unwritten, commit};
pub use deployment::{Deployment, Request};
pub use orphans::orphans;
pub use plan::{Plan, Product, Progress};
pub use replica::{Replica, Side};
pub use stamp::Stamp;
pub use target::{Layout, Resolver, Target, folder_of};
pub use verify::{Verdict, verify};
