//! Rewrites Lisp source files with their macros expanded.
#![allow(dead_code, unused_imports)]

#[doc(hidden)]
pub mod cli;
mod diagnostic;
mod engine;
mod lint;
mod loader;
mod newlisp;
mod output;
mod print;
mod project;
mod review;
mod scheme;
mod source;
mod syntax;
mod watch;

pub use syntax::Dialect;
