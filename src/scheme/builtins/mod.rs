//! The libraries of the three dialects: primitives in tables by topic, and the rest in Scheme.
//!
//! Whatever calls a procedure of the program is written in Scheme, under `lisp/`, so continuations
//! and deep recursion pass through it. Each definition there is compiled when it is first used.

mod classic;
mod control;
mod equality;
mod format;
mod input;
mod lists;
mod math;
mod numbers;
mod ol;
mod output;
mod ports;
mod sequences;
mod system;
mod tables;
#[cfg(test)]
mod tests;
mod text;

use std::sync::LazyLock;

pub use self::ol::is_ol_global;
use super::evaluator::library::{Inheritance, Library, Part};
use crate::syntax::Dialect;

const BASE: Part = Part {
    tables: &[
        control::TABLE,
        equality::TABLE,
        input::TABLE,
        lists::PATHS,
        lists::TABLE,
        math::TABLE,
        numbers::TABLE,
        output::TABLE,
        ports::TABLE,
        sequences::TABLE,
        system::TABLE,
        tables::TABLE,
        text::COMPARISONS,
        text::TABLE,
    ],
    sources: &[
        include_str!("lisp/control.scm"),
        include_str!("lisp/lists.scm"),
        include_str!("lisp/ports.scm"),
        include_str!("lisp/strings.scm"),
        include_str!("lisp/tables.scm"),
    ],
};

const CLASSIC: Part = Part { tables: &[classic::TABLE], sources: &[include_str!("lisp/classic.scm")] };

/// Well-known names of Guile that are not included.
const GUILE_ONLY: &str = "abort-to-prompt array-ref array-set! call-with-new-thread call-with-prompt \
    datum->syntax define-class define-generic define-method localtime make-array make-mutex make-prompt-tag \
    make-regexp open-input-pipe open-pipe pretty-print primitive-fork regexp-exec reset shift socket stat \
    strftime string-match syntax->datum syntax-case system*";

pub fn library(dialect: Dialect) -> &'static Library {
    static LIBRARIES: [LazyLock<Library>; 3] = [
        LazyLock::new(|| Library::new(BASE, Part::default(), Inheritance::Open, GUILE_ONLY)),
        LazyLock::new(|| Library::new(BASE, ol::PROFILE, Inheritance::Open, ol::NAMES)),
        LazyLock::new(|| Library::new(BASE, CLASSIC, Inheritance::Closed, "")),
    ];
    match dialect {
        Dialect::Ol => &LIBRARIES[1],
        Dialect::Classic => &LIBRARIES[2],
        _ => &LIBRARIES[0],
    }
}
