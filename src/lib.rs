//! Rewrites newLISP, Scheme, Ol and classic Lisp source with its macros expanded, and runs it.
//!
//! ```
//! use unmacro::{Options, Source};
//!
//! let source = Source::new("app.lsp", "(macro (twice X) (* 2 X))\n(println (twice 21))\n");
//! let mut options = Options::default();
//! options.strip = true;
//! assert_eq!(unmacro::expand(&source, &options)?.text, b"(println (* 2 21))\n");
//! assert_eq!(unmacro::run(&source, &options)?.text, b"42\n");
//!
//! let changed = Source::new("app.lsp", "(macro (twice X) (+ X X))\n(println (twice 21))\n");
//! let patch = unmacro::diff(&source, &changed, &options)?.text;
//! assert!(patch.ends_with(b"-(println (* 2 21))\n+(println (+ 21 21))\n"));
//! # Ok::<(), unmacro::Error>(())
//! ```
#![warn(missing_docs)]

mod api;
#[doc(hidden)]
pub mod cli;
mod code;
mod diagnostic;
mod engine;
mod lint;
mod loader;
mod lsp;
mod newlisp;
mod output;
mod print;
mod project;
mod review;
mod scheme;
mod source;
mod syntax;
mod watch;

pub use api::{Error, Options, Output, Source, diff, expand, run};
pub use syntax::Dialect;
