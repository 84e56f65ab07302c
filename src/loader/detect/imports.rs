//! Tells an Ol program from a Scheme one by the libraries of its own project, as both end in `.scm`.

use std::path::{Path, PathBuf};

use super::SAMPLE;
use super::evidence::{Evidence, Weight};
use super::target::Search;
use crate::engine::{Limit, Settings};
use crate::source::{SourceFile, Sources};
use crate::syntax::Dialect;

const MOST_LIBRARIES: usize = 8;
/// A library finds its siblings from the root of their tree, at most this many folders up.
const MOST_LEVELS: usize = 4;

/// Whether one of the nearest libraries that `file` imports, directly or not, can only be Ol.
pub fn reach_ol(file: &SourceFile, mut wanted: Vec<PathBuf>, settings: &Settings, sources: &Sources) -> bool {
    let above = file.path.ancestors().skip(1).take(MOST_LEVELS);
    let folders: Vec<&Path> = above.chain(settings.include.iter().map(PathBuf::as_path)).collect();
    for index in 0..MOST_LIBRARIES {
        let Some(name) = wanted.get(index).map(|name| name.with_added_extension("scm")) else { break };
        let found = folders.iter().map(|folder| folder.join(&name)).find(|path| sources.files().exists(path));
        let Some(Ok(library)) = found.map(|path| sources.open(&path, settings.limits.get(Limit::FileSize)))
        else {
            continue;
        };
        let search = Search::through(&library.text);
        if search.target().is_some() {
            return false;
        }
        // A library is one form, which is evidence only if it is read whole.
        let evidence = Evidence::of(&library, library.text.len().min(4 * SAMPLE));
        if evidence.clues.iter().any(|clue| clue.weight == Weight::Proof && clue.dialects == [Dialect::Ol]) {
            return true;
        }
        let fresh: Vec<_> = search.imports.into_iter().filter(|name| !wanted.contains(name)).collect();
        wanted.extend(fresh);
    }
    false
}
