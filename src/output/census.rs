//! Counts what became of a run's macro calls, whatever their language.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::Plan;
use crate::diagnostic::{Diagnostic, Severity, nearest};
use crate::engine::{Record, Selection};
use crate::source::Span;

/// A call counts once, however many programs load its file.
pub struct Calls {
    /// Those in the sources, without the calls that their macros make in turn.
    pub expanded: usize,
    pub staying: usize,
}

impl Calls {
    pub fn of(plan: &Plan) -> Calls {
        let staying: FxHashSet<Span> = records(plan).flat_map(|record| &record.staying).copied().collect();
        let mut expanded = 0;
        for output in plan.products.iter().filter_map(|product| product.expansion.output.as_ref()) {
            let calls =
                output.forms.iter().flat_map(|form| &form.calls).filter_map(|call| output.trail.get(*call));
            let mut sites: Vec<Span> = calls
                .filter(|call| call.level == 1 && !staying.contains(&call.span))
                .map(|call| call.span)
                .collect();
            sites.sort_unstable();
            sites.dedup();
            expanded += sites.len();
        }
        Calls { expanded, staying: staying.len() }
    }
}

fn records(plan: &Plan) -> impl Iterator<Item = &Record> {
    let mut seen = FxHashSet::default();
    let all =
        plan.products.iter().filter(|each| each.output.is_some()).flat_map(|each| each.expansion.records());
    all.filter(move |record| seen.insert(std::ptr::from_ref(*record)))
}

/// Remarks on the words after `--only` and `--skip` that name no macro of the run. A build may give
/// one `--skip` to every file, so that is only a note.
pub fn unknown_names(plan: &Plan, selection: &Selection) -> Vec<Diagnostic> {
    if selection.is_everything() || plan.products.iter().any(|product| product.output.is_none()) {
        return Vec::new();
    }
    let macros: FxHashSet<_> = records(plan).flat_map(|record| &record.macros).collect();
    let names: BTreeSet<_> = macros.iter().map(|(_, name)| name.lossy()).collect();
    let only = selection.only.iter().map(|word| ("--only", Severity::Warning, word));
    let skip = selection.skip.iter().map(|word| ("--skip", Severity::Note, word));
    let remark = |(flag, severity, word): (&str, Severity, &String)| {
        if macros.iter().any(|(dialect, name)| Selection::names(word, *dialect, name)) {
            return None;
        }
        let remark = Diagnostic::new(severity, format!("`{flag} {word}` names no macro of this run"));
        Some(match nearest(word, &names) {
            Some(near) => remark.help(format_args!("did you mean `{near}`?")),
            None => remark,
        })
    };
    only.chain(skip).filter_map(remark).collect()
}
