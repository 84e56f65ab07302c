//! What the reader makes of text that it cannot read.

use super::Reader;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::unclosed;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadErrorKind {
    /// The text ends inside a list or after a prefix, so more text could complete it.
    UnclosedList,
    /// The text ends inside a string or a comment.
    UnclosedToken,
    /// A closing bracket with nothing to close.
    Unopened,
    /// The text needs more than the reader's room.
    TooLarge,
    Invalid,
}

#[derive(Clone, Debug)]
pub struct ReadError {
    pub kind: ReadErrorKind,
    pub diagnostic: Diagnostic,
}

impl ReadError {
    pub fn is_incomplete(&self) -> bool {
        matches!(self.kind, ReadErrorKind::UnclosedList | ReadErrorKind::UnclosedToken)
    }
}

impl Reader<'_> {
    pub(super) fn fail(&mut self, kind: ReadErrorKind, diagnostic: Diagnostic) {
        self.mistake.get_or_insert(ReadError { kind, diagnostic });
    }

    pub(super) fn invalid(&mut self, message: impl Into<String>, span: Span) {
        self.fail(ReadErrorKind::Invalid, Diagnostic::error(message).at(span, ""));
    }

    /// Gives up on the current form and goes on at `resume`.
    fn abandon(&mut self, kind: ReadErrorKind, diagnostic: Diagnostic, resume: usize) -> ReadError {
        self.at = resume;
        self.open.clear();
        self.items.clear();
        self.comments.clear();
        self.before.clear();
        self.mistake = None;
        ReadError { kind, diagnostic }
    }

    pub(super) fn unclosed_list(&mut self) -> ReadError {
        let start = self.open.first().map_or(0, |open| open.start);
        let (diagnostic, resume) = unclosed::list(self.notation, self.text, self.file, start);
        self.abandon(ReadErrorKind::UnclosedList, diagnostic, resume)
    }

    pub(super) fn unclosed_token(&mut self, what: &str) -> ReadError {
        let diagnostic = unclosed::token(self.notation, self.text, self.file, self.at, what);
        self.abandon(ReadErrorKind::UnclosedToken, diagnostic, self.text.len())
    }

    pub(super) fn give_up(&mut self, diagnostic: Diagnostic) -> ReadError {
        self.abandon(ReadErrorKind::TooLarge, diagnostic, self.text.len())
    }
}
