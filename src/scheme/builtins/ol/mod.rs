//! What Otus Lisp adds to Scheme, or does otherwise.

mod maps;
mod objects;
mod regex;

use std::sync::LazyLock;

use rustc_hash::FxHashSet;

use crate::scheme::evaluator::library::Part;

pub const PROFILE: Part = Part {
    tables: &[maps::TABLE, objects::TABLE, regex::TABLE],
    sources: &[
        include_str!("coroutines.scm"),
        include_str!("lists.scm"),
        include_str!("numbers.scm"),
        include_str!("objects.scm"),
        include_str!("text.scm"),
    ],
    withheld: "",
};

/// Every name that Ol 2.7 binds at the start.
pub const NAMES: &str = include_str!("names.txt");

pub fn is_ol_global(name: &str) -> bool {
    static SET: LazyLock<FxHashSet<&str>> = LazyLock::new(|| NAMES.split_ascii_whitespace().collect());
    SET.contains(name)
}
