//! Picks the messages of a run that concern one file, and puts them in the protocol's terms.

use lsp_types::{Code, DiagnosticRelatedInformation, DiagnosticSeverity, Message};

use super::analysis::Analysis;
use super::positions;
use super::workspace::Workspace;
use crate::diagnostic::{Diagnostic, Label, Severity, shortened};
use crate::engine::Load;
use crate::lint::Findings;
use crate::loader::Run;
use crate::source::{FileId, Span};

/// An editor grows slow under more.
const MOST_PROBLEMS: usize = 500;

pub struct Problem {
    /// Where the file shows it; [`Span::NONE`] for its start.
    pub at: Span,
    pub diagnostic: Diagnostic,
}

pub fn of(run: &Run, file: FileId, findings: Findings) -> Vec<Problem> {
    let loads: Vec<&Load> = run.files.iter().flat_map(|expansion| expansion.loads()).collect();
    // An error in a loaded file is shown at the form that leads to it.
    let leading_to = |span: Span| {
        let outer = |span: &Span| loads.iter().find(|load| load.file.id == span.file).map(|load| load.site);
        std::iter::successors(Some(span), outer).take(loads.len() + 1).find(|span| span.file == file)
    };
    let placed = |diagnostic: &Diagnostic| {
        let at = match diagnostic.labels.iter().map(|label| label.span).find(|span| span.file == file) {
            Some(own) => own,
            None if diagnostic.is_error() => diagnostic.span().and_then(leading_to).unwrap_or(Span::NONE),
            None if diagnostic.labels.is_empty() && diagnostic.severity == Severity::Warning => Span::NONE,
            None => return None,
        };
        Some(Problem { at, diagnostic: diagnostic.clone() })
    };
    let remarks = run.diagnostics.iter().filter(|remark| findings.is_news(remark));
    remarks.chain(&findings.shown).filter_map(placed).take(MOST_PROBLEMS).collect()
}

pub fn converted(problem: &Problem, analysis: &Analysis, workspace: &Workspace) -> lsp_types::Diagnostic {
    let (Problem { at, diagnostic }, sources) = (problem, workspace.analyst.sources());
    let elsewhere = diagnostic.span().filter(|span| span.file != at.file || at.is_none());
    let place = elsewhere.and_then(|span| sources.place(span)).map(|place| format!("{place}: "));
    let (own, others): (Vec<_>, Vec<_>) = diagnostic.labels.iter().partition(|label| label.span == *at);
    let details =
        own.iter().map(|label| &label.message).chain(&diagnostic.notes).filter(|line| !line.is_empty());
    let lines: Vec<String> =
        [&diagnostic.message].into_iter().chain(details).map(|line| shortened(line)).collect();
    let related = |label: &Label| {
        let message = shortened(if label.message.is_empty() { &diagnostic.message } else { &label.message });
        Some(DiagnosticRelatedInformation { location: workspace.location(label.span, sources)?, message })
    };
    lsp_types::Diagnostic {
        range: positions::range(&analysis.file, *at),
        severity: Some(match diagnostic.severity {
            Severity::Note => DiagnosticSeverity::Information,
            Severity::Warning => DiagnosticSeverity::Warning,
            Severity::Error => DiagnosticSeverity::Error,
        }),
        code: diagnostic.code.map(|code| Code::String(code.into())),
        code_description: None,
        source: Some("unmacro".into()),
        message: Message::String(place.unwrap_or_default() + &lines.join("\n")),
        tags: None,
        related_information: Some(others.into_iter().filter_map(related).collect()),
        data: None,
    }
}
