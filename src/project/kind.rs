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

fn is_repository_store(name: &OsStr) -> bool {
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
        _ => Dialect::of_shebang(&head()).is_some(),
    }
}
