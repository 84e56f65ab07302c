//! How much the reader may build, and what it says when a text needs more.

use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// About what a node or a comment takes, with its share of the list that holds it.
const BYTES_PER_PART: usize = 80;

#[derive(Clone, Copy)]
pub struct Room {
    pub nesting: usize,
    pub memory: usize,
}

impl Room {
    /// Recursion over trees is sized for this nesting, unless the user sets another limit.
    pub const DEFAULT: Room = Room { nesting: 20_000, memory: usize::MAX };
    /// A text with more mistakes than this is no source file, and each takes memory.
    pub(super) const MISTAKES: usize = 1000;

    pub(super) fn parts(self) -> isize {
        (self.memory / BYTES_PER_PART) as isize
    }

    pub(super) fn too_deep(self, at: Span) -> Diagnostic {
        refusal(format!("lists are nested more than {} deep", self.nesting), "nesting", at)
    }

    pub(super) fn too_long(self, at: Span) -> Diagnostic {
        refusal("reading this far takes more memory than is allowed".into(), "memory", at)
    }

    pub(super) fn too_faulty(at: Span) -> Diagnostic {
        Diagnostic::error(format!("reading stops here, after {} mistakes", Room::MISTAKES)).at(at, "")
    }
}

fn refusal(message: String, limit: &str, at: Span) -> Diagnostic {
    Diagnostic::error(message)
        .code("limit")
        .at(at, "")
        .help(format_args!("raise the limit with `--limit {limit}=N`"))
}
