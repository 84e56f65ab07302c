//! Text that remembers where each of its tokens came from, and the files that it is cut from.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use crate::diagnostic::Diagnostic;
use crate::engine::{Rewritten, Trail};
use crate::print::{FilePrinter, Mark, Style};
use crate::source::{FileId, SourceFile, Span};
use crate::syntax::{Dialect, Node, Origin, Reader};

#[derive(Default)]
pub struct Piece {
    pub text: Vec<u8>,
    marks: Vec<Mark>,
}

impl Piece {
    pub fn push(&mut self, text: impl AsRef<[u8]>) {
        self.text.extend_from_slice(text.as_ref());
    }

    pub fn append(&mut self, other: Piece) {
        let shift = self.text.len() as u32;
        self.marks.extend(other.marks.into_iter().map(|mark| Mark { offset: mark.offset + shift, ..mark }));
        self.push(other.text);
    }

    /// Puts this in place of the line ends at its end, unless it is empty.
    pub fn end_line(&mut self, line_end: &str) {
        while self.text.pop_if(|byte| matches!(byte, b'\n' | b'\r')).is_some() {}
        if !self.text.is_empty() {
            self.push(line_end);
        }
    }

    /// The piece between two texts.
    pub fn between(self, before: impl AsRef<[u8]>, after: impl AsRef<[u8]>) -> Piece {
        let mut whole = Piece::default();
        whole.push(before);
        whole.append(self);
        whole.push(after);
        whole
    }

    /// Lays the text out as any other output is, which also proves that it can be read.
    pub fn finish(self, dialect: Dialect, style: &Style, trail: Arc<Trail>) -> Result<Rewritten, Diagnostic> {
        // Any id but `NONE` would name a real file, so the new marks hold bare offsets.
        let file = Arc::new(SourceFile::new(FileId::NONE, PathBuf::new(), self.text));
        let mut printer = FilePrinter::new(file.clone(), dialect, style.clone());
        let mut reader = Reader::new(&file.text, file.id, dialect);
        for form in reader.by_ref() {
            let form = form.map_err(|error| error.diagnostic)?;
            printer.form(&form, vec![form.clone()], false, None)?;
        }
        let (text, marks) = printer.finish(&reader.final_comments());
        let traced =
            |mark: &Mark| Some(Mark { offset: mark.offset, ..*last_up_to(&self.marks, mark.span.start)? });
        let marks = marks.iter().filter_map(traced).collect();
        Ok(Rewritten { dialect, text, forms: Vec::new(), marks, trail, errors: Vec::new() })
    }
}

fn last_up_to(marks: &[Mark], offset: u32) -> Option<&Mark> {
    marks[..marks.partition_point(|mark| mark.offset <= offset)].last()
}

/// One file to inline: its expansion or, before it has one, its source.
pub struct Part {
    pub file: Arc<SourceFile>,
    output: Option<Arc<Rewritten>>,
    /// Whether its origins are those of the program's trail.
    shares_trail: bool,
}

impl Part {
    pub fn new(file: Arc<SourceFile>, output: Option<Arc<Rewritten>>, trail: &Arc<Trail>) -> Part {
        Part {
            shares_trail: output.as_ref().is_some_and(|output| Arc::ptr_eq(&output.trail, trail)),
            file,
            output,
        }
    }

    pub fn text(&self) -> &[u8] {
        self.output.as_ref().map_or(&self.file.text, |output| &output.text)
    }

    /// Their spans are places in [`Part::text`].
    pub fn forms(&self, dialect: Dialect) -> Vec<Node> {
        Reader::new(self.text(), self.file.id, dialect).flatten().collect()
    }

    /// Where a node was written, which may be in a macro's template.
    pub fn written_at(&self, node: &Node) -> Span {
        let Some(output) = &self.output else { return node.span };
        last_up_to(&output.marks, node.span.start).map_or(Span::NONE, |mark| mark.span)
    }

    /// Where the user's own text stands that gave a node.
    pub fn site(&self, node: &Node) -> Span {
        let Some(output) = &self.output else { return node.span };
        last_up_to(&output.marks, node.span.start).map_or(Span::NONE, |mark| site(output, mark))
    }

    pub fn copy(&self, range: Range<usize>, into: &mut Piece) {
        if let Some(output) = &self.output {
            let index = |offset: usize| output.marks.partition_point(|mark| (mark.offset as usize) < offset);
            into.marks.extend(output.marks[index(range.start)..index(range.end)].iter().map(|mark| {
                let offset = mark.offset - range.start as u32 + into.text.len() as u32;
                match self.shares_trail {
                    true => Mark { offset, ..*mark },
                    false => Mark { offset, span: site(output, mark), origin: Origin::SOURCE },
                }
            }));
        }
        into.push(&self.text()[range]);
    }
}

fn site(output: &Rewritten, mark: &Mark) -> Span {
    output.trail.site(mark.origin, mark.span)
}

/// Copies a part from front to back, while stretches of it are replaced.
pub struct Splice<'a> {
    pub part: &'a Part,
    done: usize,
    piece: Piece,
}

impl<'a> Splice<'a> {
    /// Leaves out the text before `start`.
    pub fn new(part: &'a Part, start: usize) -> Splice<'a> {
        Splice { part, done: start, piece: Piece::default() }
    }

    pub fn replace(&mut self, range: Range<usize>, with: Piece) {
        self.part.copy(self.done..range.start.max(self.done), &mut self.piece);
        self.piece.append(with);
        self.done = range.end.max(self.done);
    }

    /// Replaces a stretch by a paragraph, which has one blank line on each side.
    pub fn set_apart(&mut self, range: Range<usize>, mut paragraph: Piece) {
        let line_end = String::from_utf8_lossy(self.part.file.line_ending.bytes());
        self.insert(range.start, []);
        self.piece.end_line(&line_end.repeat(2));
        paragraph.end_line(&line_end.repeat(2));
        let rest = self.part.text()[range.end..].trim_ascii_start();
        self.replace(range.start..self.part.text().len() - rest.len(), paragraph);
    }

    /// Whether all up to `end` has been copied or replaced.
    pub fn is_done(&self, end: usize) -> bool {
        self.done >= end
    }

    pub fn insert(&mut self, at: usize, text: impl Into<Vec<u8>>) {
        self.replace(at..at, Piece { text: text.into(), marks: Vec::new() });
    }

    pub fn until(mut self, end: usize) -> Piece {
        self.insert(end, []);
        self.piece
    }
}
