//! Shows one warning for one cause, with a count of its places.

use rustc_hash::FxHashMap;

use crate::cli::Console;
use crate::diagnostic::{Diagnostic, Format, counted};
use crate::source::Sources;

/// How many further places are named.
const NAMED: usize = 3;

/// Warnings and notes that say the same become one. The formats that programs read keep every place.
pub fn folded(diagnostics: &[Diagnostic], sources: &Sources, console: &Console) -> Vec<Diagnostic> {
    if console.format != Format::Human {
        return diagnostics.to_vec();
    }
    let (mut groups, mut by_cause) = (Vec::<Vec<&Diagnostic>>::new(), FxHashMap::default());
    for diagnostic in diagnostics {
        let (cause, new) = ((diagnostic.severity, diagnostic.code, &diagnostic.message), groups.len());
        let index = if diagnostic.is_error() { new } else { *by_cause.entry(cause).or_insert(new) };
        groups.resize_with(new.max(index + 1), Vec::new);
        groups[index].push(diagnostic);
    }
    let fold = |group: Vec<&Diagnostic>| {
        let (first, others) = (group[0].clone(), &group[1..]);
        let mut places: Vec<String> =
            others.iter().filter_map(|other| sources.place(other.span()?)).take(NAMED).collect();
        places.dedup();
        let (count, places) = (counted(others.len(), "more place"), places.join(", "));
        match others.len() {
            0 => first,
            1..=NAMED => first.with_note(format!("the same goes for {count}: {places}")),
            _ => first.with_note(format!(
                "the same goes for {count}: {places}, ...\n`--message-format short` lists them all"
            )),
        }
    };
    groups.into_iter().map(fold).collect()
}
