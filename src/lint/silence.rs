//! Comments that silence findings: `; unmacro: allow NAME, ...` and `; unmacro: allow-file NAME, ...`.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, nearest};
use crate::project::LINTS;
use crate::source::{SourceFile, Span};
use crate::syntax::{Comment, CommentKind, Dialect, Node, Reader};

const MARKER: &str = "unmacro:";

/// For each lint, the code in which it is allowed.
#[derive(Default)]
pub struct Silences {
    allowed: FxHashMap<&'static str, Vec<Span>>,
    /// Comments that name no lint.
    pub mistakes: Vec<Diagnostic>,
}

impl Silences {
    pub fn read(files: impl Iterator<Item = (Arc<SourceFile>, Dialect)>) -> Silences {
        let mut silences = Silences::default();
        for (file, dialect) in
            files.filter(|(file, _)| memchr::memmem::find(&file.text, MARKER.as_bytes()).is_some())
        {
            let mut reader = Reader::new(&file.text, file.id, dialect);
            for form in reader.by_ref().flatten() {
                form.walk(&mut |node| {
                    silences.around(node, &file);
                    node.holds_comments()
                });
            }
            reader.final_comments().iter().for_each(|comment| silences.add(comment, comment.span, &file));
        }
        silences.allowed.values_mut().for_each(merge);
        silences
    }

    /// A comment above a form covers the form. One after code covers its line, and the form that ends there.
    fn around(&mut self, node: &Node, file: &SourceFile) {
        let Some(comments) = node.comments() else { return };
        for comment in comments.before.iter().chain(&comments.after).chain(&comments.inside) {
            let line = file.line_range(file.line(comment.span.start));
            let start =
                if comment.gap == 0 { node.span.start.min(line.start as u32) } else { node.span.start };
            self.add(comment, Span { start, end: node.span.end.max(comment.span.end), ..node.span }, file);
        }
    }

    fn add(&mut self, comment: &Comment, near: Span, file: &SourceFile) {
        let text = comment.text.lossy();
        match comment.kind {
            CommentKind::Line => text.lines().for_each(|line| self.obey(line, comment, near, file)),
            _ => self.obey(&text, comment, near, file),
        }
    }

    fn obey(&mut self, text: &str, comment: &Comment, near: Span, file: &SourceFile) {
        let Some(directive) = text.trim_start_matches([';', '#', '|', ' ', '\t']).strip_prefix(MARKER) else {
            return;
        };
        let directive = directive.split(" -- ").next().unwrap_or_default().trim_end_matches("|#");
        let mut words = directive.split([' ', '\t', '\r', '\n', ',']).filter(|word| !word.is_empty());
        let covered = match words.next() {
            Some("allow") => near,
            Some("allow-file") => Span::new(file.id, 0, file.text.len()),
            _ => return,
        };
        for name in words {
            match LINTS.iter().find(|lint| **lint == name) {
                Some(lint) => self.allowed.entry(lint).or_default().push(covered),
                None => self.mistakes.push(unknown(name, comment.span)),
            }
        }
    }

    /// Any label counts, so a comment at a macro's definition silences the findings about its calls.
    pub fn cover(&self, finding: &Diagnostic) -> bool {
        let Some(allowed) = finding.code.and_then(|lint| self.allowed.get(lint)) else { return false };
        finding.labels.iter().any(|label| {
            let start = Span { end: label.span.start, ..label.span };
            let before = allowed.partition_point(|span| (span.file, span.start) <= (start.file, start.start));
            allowed[..before].last().is_some_and(|span| span.contains(start))
        })
    }
}

/// Sorts spans and joins those that overlap.
fn merge(spans: &mut Vec<Span>) {
    spans.sort();
    spans.dedup_by(|next, kept| {
        let overlaps = next.file == kept.file && next.start <= kept.end;
        if overlaps {
            kept.end = kept.end.max(next.end);
        }
        overlaps
    });
}

fn unknown(name: &str, comment: Span) -> Diagnostic {
    let help = match nearest(name, LINTS) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the lints are {}; put a reason after ` -- `", LINTS.join(", ")),
    };
    Diagnostic::warning(format!("there is no lint `{name}`")).at(comment, "").help(help)
}
