//! The ways in which one file is read that another may not share.

use std::sync::Arc;

use memchr::memmem;

use crate::engine::notation::{directives, has_directive, notation_of_file};
use crate::source::{SourceFile, Span};
use crate::syntax::{Implementation, Node, Notation, Reader};

pub struct Habits {
    pub file: Arc<SourceFile>,
    pub notation: Notation,
    pub has_labels: bool,
    /// Each byte is a character. Any other legacy encoding is taken for this one, which keeps its bytes.
    pub is_latin_1: bool,
    /// Chez Scheme reads it without its own extensions.
    pub is_r6rs_only: bool,
    /// Where `#!fold-case` (true) and `#!no-fold-case` stand.
    pub foldings: Vec<(usize, bool)>,
}

impl Habits {
    pub fn of(program: Notation, file: Arc<SourceFile>) -> Habits {
        let mut notation = notation_of_file(program, &file);
        notation.curly_infix = has_directive(notation, &file, "#!curly-infix");
        let text = &file.text[..];
        let is_label = |at: usize| {
            let digits = text[at + 1..].iter().take_while(|byte| byte.is_ascii_digit()).count();
            digits > 0 && text.get(at + 1 + digits) == Some(&b'=')
        };
        let reads_coding = matches!(notation.target, None | Some(Implementation::Guile));
        let is_r6rs = || {
            file.path.extension().is_some_and(|extension| extension == "sps")
                || memmem::find(text, b"(library").is_some()
                || has_directive(notation, &file, "#!r6rs")
        };
        Habits {
            notation,
            has_labels: memchr::memchr_iter(b'#', text).any(is_label),
            is_latin_1: (reads_coding && declares_legacy_coding(text)) || is_mostly_not_utf_8(text),
            is_r6rs_only: notation.target == Some(Implementation::Chez)
                && !has_directive(notation, &file, "#!chezscheme")
                && is_r6rs(),
            foldings: directives(notation, text, "fold-case")
                .map(|(at, name)| (at, name == b"#!fold-case"))
                .collect(),
            file,
        }
    }

    /// Whether the atom is spelled as it is in this file.
    pub fn has_written(&self, atom: &Node) -> bool {
        atom.span.file == self.file.id
            && atom.spelling().is_some_and(|text| **text == *self.file.slice(atom.span))
    }

    /// The form that is written at this place.
    pub fn form_at(&self, span: Span) -> Option<Node> {
        let text = self.file.text.get(..span.end as usize).filter(|_| span.file == self.file.id)?;
        Reader::new(text, span.file, self.notation).starting_at(span.start as usize).next()?.ok()
    }
}

/// Guile looks for `coding:` in a comment near the start.
fn declares_legacy_coding(text: &[u8]) -> bool {
    let mut comments =
        text[..text.len().min(500)].split(|&byte| byte == b'\n').filter(|line| line.contains(&b';'));
    let name = comments.find_map(|line| Some(line[memmem::find(line, b"coding:")? + 7..].trim_ascii_start()));
    name.is_some_and(|name| {
        let name = name.to_ascii_lowercase();
        ["iso-8859", "iso8859", "latin", "windows-", "cp125", "koi8"]
            .iter()
            .any(|start| name.starts_with(start.as_bytes()))
    })
}

fn is_mostly_not_utf_8(text: &[u8]) -> bool {
    let balance = |run: std::str::Utf8Chunk<'_>| {
        run.invalid().len() as isize
            - run.valid().chars().filter(|letter| !letter.is_ascii()).count() as isize
    };
    std::str::from_utf8(text).is_err() && text.utf8_chunks().map(balance).sum::<isize>() > 0
}
