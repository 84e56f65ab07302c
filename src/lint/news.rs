//! Tells the diagnostics that a change brings from those that were there before.

use std::path::PathBuf;

use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostic;
use crate::source::Sources;

/// What stays the same when code moves: the message, and the first line of what it points at.
type Gist = (String, Vec<u8>);

fn describe(diagnostic: &Diagnostic, sources: &Sources) -> (Gist, Option<PathBuf>) {
    let place = diagnostic.span().and_then(|span| {
        let file = sources.get(span.file)?;
        let line = file.slice(span).split(|byte| matches!(byte, b'\n' | b'\r')).next()?.to_vec();
        Some((line, file.path.clone()))
    });
    let (line, path) = place.unzip();
    ((diagnostic.message.clone(), line.unwrap_or_default()), path)
}

/// Drops one of `new` for each of `old`: one in the same file if there is any, as files may be renamed.
pub fn keep_news(new: &mut Vec<Diagnostic>, sources: &Sources, old: &[Diagnostic], old_sources: &Sources) {
    let mut known: FxHashMap<Gist, Vec<Option<PathBuf>>> = FxHashMap::default();
    for (gist, path) in old.iter().map(|each| describe(each, old_sources)) {
        known.entry(gist).or_default().push(path);
    }
    for in_any_file in [false, true] {
        new.retain(|each| {
            let (gist, path) = describe(each, sources);
            let Some(paths) = known.get_mut(&gist) else { return true };
            let index = paths.iter().position(|known| in_any_file || *known == path);
            index.map(|index| paths.swap_remove(index)).is_none()
        });
    }
}
