//! The language server: messages and lints as one types, and a call's expansion, definition and uses.
//!
//! One thread reads the editor's messages, and another works on them in order. Whenever there is
//! none, that one brings the diagnostics of an open file up to date.

mod actions;
mod analysis;
mod buffers;
mod hover;
mod inbox;
mod inline;
mod names;
mod navigation;
mod positions;
mod problems;
mod server;
mod workspace;

pub use server::{Ending, serve};
