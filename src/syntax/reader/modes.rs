//! What changes how the rest of a text is read: directives, and the marks of its end.

use super::Reader;
use crate::syntax::scheme::{folds_case, quote_symbol};
use crate::syntax::{Comment, CommentKind, Dialect, LiteralKind, Node, Text, Token};

/// What is done to a symbol's spelling, so that it has its meaning without the directive before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Case {
    AsWritten,
    Folded,
    /// After `#!no-fold-case`, where the target folds by default.
    Quoted,
}

impl Reader<'_> {
    pub(super) fn set_folding(&mut self, folds: bool) {
        self.case = match (folds, folds_case(self.notation)) {
            (true, false) => Case::Folded,
            (false, true) => Case::Quoted,
            _ => Case::AsWritten,
        };
    }

    pub(super) fn cased(&self, spelling: &[u8]) -> Text {
        match self.case {
            _ if spelling.contains(&b'|') || spelling.starts_with(b"#{") => spelling.into(),
            Case::Folded => Text::folded(spelling),
            Case::Quoted if spelling.iter().any(u8::is_ascii_uppercase) => {
                quote_symbol(self.notation, &String::from_utf8_lossy(spelling)).as_str().into()
            }
            _ => spelling.into(),
        }
    }

    /// Whether the implementation reads no further than this token, which stands between forms.
    pub(super) fn ends_code(&self, token: Token, spelling: &[u8]) -> bool {
        match token {
            Token::Literal(LiteralKind::Other) => spelling == b"#!eof",
            // Ol gives up at a spare bracket, but keeps the library that it has read.
            Token::Close => self.follows_ol_library,
            _ => false,
        }
    }

    pub(super) fn note_form(&mut self, form: &Node) {
        self.follows_ol_library |=
            self.notation.dialect == Dialect::Ol && form.head().is_some_and(|head| head == "define-library");
    }

    /// Takes the text from `start` on as a last comment.
    pub(super) fn take_remainder(&mut self, start: usize, gap: u8) {
        self.at = self.text.trim_ascii_end().len();
        Comment::add_to(self.comment(CommentKind::Remainder, start, gap), &mut self.comments);
        self.at = self.text.len();
    }
}
