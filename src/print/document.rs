//! The lines of one form, written from left to right.
//!
//! Most lines have no choice in them and go straight to the output. One that has possible breaks and
//! turns out too long is taken back, and `pretty` fills it.

use std::borrow::Cow;

use pretty::{Arena, DocAllocator, DocBuilder};
use unicode_width::UnicodeWidthStr;

use super::Style;
use super::comment_text::CommentWriter;
use super::render::Renderer;
use crate::source::{LineEnding, SourceFile};
use crate::syntax::Comment;

/// A very long line is filled in parts with so many possible breaks, which keeps the documents small.
const BATCH: usize = 1024;

/// A space that may become a line end.
struct Break {
    offset: usize,
    /// The column that would follow it.
    column: usize,
}

pub struct Document<'a> {
    out: &'a mut Vec<u8>,
    source: Option<&'a SourceFile>,
    line_ending: LineEnding,
    style: &'a Style,
    /// Those of the last line.
    breaks: Vec<Break>,
}

impl<'a> Document<'a> {
    pub fn new(out: &'a mut Vec<u8>, source: Option<&'a SourceFile>, style: &'a Style) -> Document<'a> {
        let line_ending = source.map_or(LineEnding::Lf, |file| file.line_ending);
        Document { out, source, line_ending, style, breaks: Vec::new() }
    }

    /// Code, which counts towards the width of its line.
    #[inline]
    pub fn text(&mut self, text: &[u8]) {
        match text {
            [] => {}
            [byte] => self.out.push(*byte),
            _ => self.out.extend_from_slice(text),
        }
    }

    /// Text that does not count, because it may span lines.
    pub fn verbatim(&mut self, text: &[u8]) {
        self.settle();
        self.text(text);
    }

    pub fn remark(&mut self, comment: &Comment) {
        self.settle();
        CommentWriter::new(self.source, self.style).remark(self.out, comment);
    }

    pub fn comment(&mut self, comment: &Comment) {
        self.settle();
        CommentWriter::new(self.source, self.style).write(self.out, comment);
    }

    /// A line end, and a blank line if the author's `gap` had any.
    pub fn lines(&mut self, gap: u8, column: usize) {
        self.settle();
        (0..gap.clamp(1, 2)).for_each(|_| self.text(self.line_ending.bytes()));
        self.out.resize(self.out.len() + self.indent(column), b' ');
    }

    /// A space if the text up to the next possible break fits, and otherwise a line end.
    pub fn space_or_line(&mut self, column: usize) {
        if self.breaks.len() == BATCH {
            self.settle();
        }
        self.breaks.push(Break { offset: self.out.len(), column: self.indent(column) });
        self.out.push(b' ');
    }

    fn indent(&self, column: usize) -> usize {
        if self.out.len() > self.style.most_bytes { 0 } else { column }
    }

    /// Decides on the possible breaks so far.
    #[inline]
    pub fn settle(&mut self) {
        if !self.breaks.is_empty() {
            self.fill();
            self.breaks.clear();
        }
    }

    fn fill(&mut self) {
        let first = self.breaks[0].offset;
        let start = memchr::memrchr2(b'\n', b'\r', &self.out[..first]).map_or(0, |end| end + 1);
        // No text takes more columns than bytes.
        if self.out.len() - start <= self.style.width {
            return;
        }
        let (line, arena) = (self.out.split_off(start), Arena::new());
        let ends = self.breaks[1..].iter().map(|next| next.offset - start).chain([line.len()]);
        let parts = self.breaks.iter().zip(ends).map(|(Break { offset, column }, end)| {
            // `pretty` indents a break as it does the text after it, so the two are nested together.
            arena.softline().append(code(&arena, &line[offset - start + 1..end])).nest(*column as isize)
        });
        let whole = code(&arena, &line[..first - start]).append(arena.concat(parts));
        let Ok(()) = whole.render_raw(self.style.width, &mut Renderer::new(self.out, self.line_ending));
    }
}

/// Bytes that are not UTF-8 ride on blanks of their width.
fn code<'a>(
    arena: &'a Arena<'a, &'a [u8]>,
    bytes: &'a [u8],
) -> DocBuilder<'a, Arena<'a, &'a [u8]>, &'a [u8]> {
    match String::from_utf8_lossy(bytes) {
        Cow::Borrowed(text) if !text.contains('\n') => arena.text(text),
        text => arena.text(" ".repeat(text.width())).annotate(bytes),
    }
}
