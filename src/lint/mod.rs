//! Finds the traps of macros, from what the expanders report and the code that they give.

mod code;
mod digest;
mod news;
mod record;
mod rules;
mod silence;

use rustc_hash::{FxHashMap, FxHashSet};

pub use digest::Digest;
pub use news::keep_news;

use crate::diagnostic::{Diagnostic, Severity};
use crate::project::{Level, Levels};
use crate::source::{FileId, Sources, Span};
use crate::syntax::Dialect;
use record::Record;
use silence::Silences;

/// A file to report on, with the levels that its project sets.
pub struct Subject {
    pub file: FileId,
    pub levels: Levels,
}

pub struct Findings {
    /// In the order of the subjects, and then of their text.
    pub shown: Vec<Diagnostic>,
    /// The places of all findings, even silenced ones. An expander's own warning there adds nothing.
    places: FxHashSet<Span>,
}

impl Findings {
    /// Whether a message of the expansion says more than the findings do.
    pub fn is_news(&self, remark: &Diagnostic) -> bool {
        remark.is_error() || !remark.span().is_some_and(|at| self.places.contains(&at))
    }
}

/// Runs every lint over the sessions of one run.
pub fn check(digests: &[Digest], subjects: &[Subject], sources: &Sources) -> Findings {
    let by_file: FxHashMap<FileId, (usize, &Subject)> =
        subjects.iter().enumerate().map(|(index, subject)| (subject.file, (index, subject))).collect();
    let mut found: Vec<Diagnostic> =
        digest::distinct(digests).flat_map(|(_, seen)| seen.findings.clone()).collect();
    found.extend(rules::unused_macros(digests, |file| by_file.contains_key(&file)));
    let read: FxHashMap<FileId, Dialect> =
        digest::files(digests).map(|(file, dialect, _)| (file, dialect)).collect();
    let silences =
        Silences::read(read.into_iter().filter_map(|(id, dialect)| Some((sources.get(id)?, dialect))));
    found.extend(silences.mistakes.iter().cloned());

    let places = found.iter().filter_map(Diagnostic::span).collect();
    let mut seen = FxHashSet::default();
    let judged = |mut finding: Diagnostic| {
        let span = finding.span()?;
        let (order, subject) = by_file.get(&span.file)?;
        match finding.code.and_then(|lint| subject.levels.get(lint)) {
            Some(Level::Allow) => return None,
            Some(Level::Deny) => finding.severity = Severity::Error,
            Some(Level::Warn) | None => {}
        }
        let is_new = seen.insert((span, finding.code, finding.message.clone()));
        (is_new && !silences.cover(&finding)).then_some(((*order, span.start), finding))
    };
    let mut shown: Vec<_> = found.into_iter().filter_map(judged).collect();
    shown.sort_by_key(|(order, _)| *order);
    Findings { shown: shown.into_iter().map(|(_, finding)| finding).collect(), places }
}
