//! `unmacro expand FILE:LINE[:COLUMN]`.

use std::sync::Arc;

use super::expand::terminal::fit_for;
use super::place::{Observed, Place};
use super::{Console, Outcome, Status};
use crate::diagnostic::{Diagnostic, Severity};
use crate::print;
use crate::project::Flags;
use crate::review::step::{Calls, Extent};
use crate::source::{Files, Span};

/// Prints the expansion of the innermost call at a column, or else of the forms at the place.
pub fn main(place: &Place, files: Arc<dyn Files>, flags: Flags, console: &Console) -> Outcome {
    let Observed { sources, input, file, bytes, run, observers } =
        place.observe(files, flags, console, |file, _| Calls::of(file))?;
    let calls = observers.into_iter().find(|calls| !calls.forms().is_empty()).unwrap_or_default();
    let parts: Vec<_> = match place.column.and(calls.at(bytes.start)) {
        Some((form, call)) => vec![(form, call.span, calls.expansion(form, call, Extent::Fully, &sources))],
        None => (calls.forms().iter())
            .filter(|form| form.source.span.start < bytes.end && bytes.start < form.source.span.end)
            .map(|form| (form, form.member_at(bytes.start)))
            .map(|(form, part)| (form, part, Some(calls.expansion_of(form, part, &sources))))
            .collect(),
    };
    let is_shown = |at: Span| parts.iter().any(|(_, part, _)| part.contains(at));
    let has_error = |form: Span| {
        run.diagnostics
            .iter()
            .any(|found| found.is_error() && found.span().is_some_and(|at| form.contains(at)))
    };
    for (form, _, expansion) in
        parts.iter().filter(|(form, ..)| !form.has_failed() && !has_error(form.source.span))
    {
        match expansion.as_deref() {
            None | Some([]) => {
                console.status(&format!("nothing is left of the code {}", place.phrase(&file)))
            }
            Some(forms) => {
                let text = print::fragment(forms, &file, form.dialect, &input.settings.style, 0, false);
                console
                    .print(&fit_for(&std::io::stdout(), &[&text[..], file.line_ending.bytes()].concat()))?;
            }
        }
    }
    let matters =
        |found: &Diagnostic| found.severity != Severity::Warning || found.span().is_none_or(is_shown);
    console.report(
        &run.diagnostics.iter().filter(|found| matters(found)).cloned().collect::<Vec<_>>(),
        &sources,
    )?;
    match parts.is_empty() {
        true => Err(console.fail(format!("there is no form {}", place.phrase(&file)))),
        false => Ok(Status::Done),
    }
}
