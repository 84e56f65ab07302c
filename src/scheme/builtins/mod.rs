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
mod r6rs;
mod records;
mod sequences;
mod syntax;
mod system;
mod tables;
mod targets;
#[cfg(test)]
mod tests;
mod text;

use std::sync::OnceLock;

pub use self::ol::is_ol_global;
use super::evaluator::library::{Inheritance, Library, Part};
use crate::syntax::{Dialect, Implementation, Notation};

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
        records::TABLE,
        sequences::TABLE,
        syntax::TABLE,
        system::TABLE,
        tables::TABLE,
        text::COMPARISONS,
        text::TABLE,
    ],
    sources: &[
        include_str!("lisp/conditions.scm"),
        include_str!("lisp/control.scm"),
        include_str!("lisp/fixnums.scm"),
        include_str!("lisp/lists.scm"),
        include_str!("lisp/ports.scm"),
        include_str!("lisp/records.scm"),
        include_str!("lisp/strings.scm"),
        include_str!("lisp/syntax.scm"),
        include_str!("lisp/tables.scm"),
    ],
    withheld: "",
};

const CLASSIC: Part =
    Part { tables: &[classic::TABLE], sources: &[include_str!("lisp/classic.scm")], withheld: "" };

/// Well-known names of Guile that are not included.
const GUILE_ONLY: &str = "abort-to-prompt array-ref array-set! call-with-new-thread call-with-prompt \
    define-class define-generic define-method localtime make-array make-mutex make-prompt-tag \
    make-regexp open-input-pipe open-pipe pretty-print primitive-fork regexp-exec reset shift socket stat \
    strftime string-match system*";

pub fn library(notation: Notation) -> &'static Library {
    static OL: OnceLock<Library> = OnceLock::new();
    static BOOK: OnceLock<Library> = OnceLock::new();
    /// Without a target, and then for each.
    static SCHEMES: [OnceLock<Library>; 1 + Implementation::ALL.len()] = [const { OnceLock::new() }; _];
    match notation.dialect {
        Dialect::Ol => OL.get_or_init(|| Library::new(BASE, &[ol::PROFILE], Inheritance::Open, ol::NAMES)),
        Dialect::Classic => BOOK.get_or_init(|| {
            let derived = include_str!("lisp/classic-derived.lisp");
            Library::new(BASE, &[CLASSIC], Inheritance::Closed { derived }, "")
        }),
        _ => SCHEMES[notation.target.map_or(0, |target| 1 + target as usize)].get_or_init(|| {
            Library::new(BASE, targets::profile(notation.target), Inheritance::Open, GUILE_ONLY)
        }),
    }
}
