//! Shows one warning for one cause, with a count of its places.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::cli::Console;
use crate::diagnostic::{Details, Diagnostic, Format, counted};
use crate::source::Sources;

/// How many further places are named.
const NAMED: usize = 3;
/// Messages that differ only in the first name that they quote are shown apart, up to this many.
const MOST_NAMES: usize = 10;

/// The text before and after the first quoted name.
fn wording(message: &str) -> (&str, &str) {
    let around = message.split_once('`').and_then(|(before, rest)| Some((before, rest.split_once('`')?.1)));
    around.unwrap_or((message, ""))
}

/// Warnings and notes that say the same become one. The formats that programs read keep every place.
pub fn folded(diagnostics: &[Diagnostic], sources: &Sources, console: &Console) -> Vec<Diagnostic> {
    if console.format != Format::Human {
        return diagnostics.to_vec();
    }
    let mut variants: FxHashMap<_, FxHashSet<&str>> = FxHashMap::default();
    for Details { message, .. } in diagnostics.iter().map(|diagnostic| &**diagnostic) {
        variants.entry(wording(message)).or_default().insert(message);
    }
    let (mut groups, mut by_cause) = (Vec::<Vec<&Diagnostic>>::new(), FxHashMap::default());
    for diagnostic in diagnostics {
        let (wording, new) = (wording(&diagnostic.message), groups.len());
        let is_flood = variants[&wording].len() > MOST_NAMES && diagnostic.span().is_some();
        let cause =
            (diagnostic.severity, diagnostic.code, wording, (!is_flood).then_some(&diagnostic.message));
        let index = if diagnostic.is_error() { new } else { *by_cause.entry(cause).or_insert(new) };
        groups.resize_with(new.max(index + 1), Vec::new);
        groups[index].push(diagnostic);
    }
    let fold = |group: Vec<&Diagnostic>| {
        let (first, others) = (group[0].clone(), &group[1..]);
        let mut places: Vec<String> =
            others.iter().filter_map(|other| sources.place(other.span()?)).take(NAMED).collect();
        places.dedup();
        let mut count = counted(others.len(), "more place");
        if others.iter().any(|other| other.message != first.message) {
            count.push_str(", with this or another name");
        }
        let places = places.join(", ");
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
