//! Tells source files from the other files of a tree.

use std::ffi::OsStr;
use std::path::Path;

use crate::syntax::Dialect;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Source,
    /// Part of the project, but not Lisp to expand.
    Other,
    /// No part of the project: excluded, in its output folder, or litter.
    Excluded,
}

/// How the names of unmacro's own temporary files start.
pub const TEMPORARY_PREFIX: &str = ".unmacro-";

const INTERPRETERS: [&str; 12] = [
    "newlisp",
    "guile",
    "chez",
    "chezscheme",
    "petite",
    "scheme",
    "scheme-script",
    "chibi-scheme",
    "gosh",
    "csi",
    "ol",
    "building-lisp",
];

pub(super) fn is_repository_store(name: &OsStr) -> bool {
    [".git", ".hg", ".svn", ".jj"].iter().any(|store| name.eq_ignore_ascii_case(store))
}

/// Whether a name belongs to version control, or is a file that an editor or unmacro leaves in passing.
pub fn is_litter(name: &OsStr) -> bool {
    let text = name.to_string_lossy();
    is_repository_store(name)
        || [TEMPORARY_PREFIX, ".#", "._", ".goutputstream-"].iter().any(|start| text.starts_with(start))
        || ["~", "___jb_tmp___", "___jb_old___"].iter().any(|end| text.ends_with(end))
        || (text.starts_with('#') && text.ends_with('#'))
        || (text.starts_with('.') && [".swp", ".swo", ".swx"].iter().any(|end| text.ends_with(end)))
}

/// Whether a file is Lisp by its extension or, for a script, by the first bytes that `head` reads.
pub(super) fn is_lisp(path: &Path, head: impl FnOnce() -> Vec<u8>) -> bool {
    match path.extension() {
        Some(extension) if !extension.eq_ignore_ascii_case("cgi") => Dialect::of_extension(path).is_some(),
        _ => has_lisp_shebang(&head()),
    }
}

fn has_lisp_shebang(head: &[u8]) -> bool {
    let Some(script) = head.strip_prefix(b"#!") else { return false };
    let script = String::from_utf8_lossy(script);
    // Guile's script header runs to `!#`, and may start the interpreter from a shell.
    let header = script.split_once("\n!#").map(|(header, _)| header).or(script.lines().next());
    header.unwrap_or_default().split_whitespace().any(|word| {
        let name = word.rsplit('/').next().unwrap_or(word);
        INTERPRETERS.contains(&name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.' || c == '-'))
    })
}
