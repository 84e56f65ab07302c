//! The text of one form, built from left to right and broken into lines by `pretty`.
//!
//! All that lies between two possible breaks goes to `pretty` as one text, and a long form goes in
//! batches, which keeps its documents small.

use std::ops::Range;

use pretty::{Arena, DocAllocator, DocBuilder};
use unicode_width::UnicodeWidthStr;

use super::render::{Renderer, Verbatim};
use crate::syntax::Comment;

const BATCH: usize = 1024;

type Doc<'a> = DocBuilder<'a, Arena<'a, Verbatim<'a>>, Verbatim<'a>>;

enum Piece<'a> {
    /// A part of `Document::code`.
    Code(Range<usize>),
    Verbatim(Verbatim<'a>),
    /// A possible break, and the column that follows it.
    Break(Break, usize),
}

#[derive(Clone, Copy)]
enum Break {
    IfNeeded,
    Line,
    BlankLine,
}

pub struct Document<'a> {
    renderer: Renderer<'a>,
    width: usize,
    pieces: Vec<Piece<'a>>,
    code: Vec<u8>,
    /// Where the code starts that is in no piece yet.
    pending: usize,
    /// The column at which the last batch ended.
    column: usize,
}

impl<'a> Document<'a> {
    pub fn new(renderer: Renderer<'a>, width: usize) -> Document<'a> {
        let (pieces, code) = (Vec::with_capacity(32), Vec::with_capacity(1024));
        Document { renderer, width, pieces, code, pending: 0, column: 0 }
    }

    /// Code, which counts towards the width of its line.
    #[inline]
    pub fn text(&mut self, text: &[u8]) {
        match text {
            [] => {}
            [byte] => self.code.push(*byte),
            _ => self.code.extend_from_slice(text),
        }
    }

    /// Text that does not count, because it may span lines.
    pub fn verbatim(&mut self, text: &'a [u8]) {
        self.push(Piece::Verbatim(Verbatim::Bytes(text)));
    }

    pub fn remark(&mut self, comment: &'a Comment) {
        self.push(Piece::Verbatim(Verbatim::Remark(comment)));
    }

    /// A line end, and a blank line if the author's `gap` had any.
    pub fn lines(&mut self, gap: u8, column: usize) {
        self.push(Piece::Break(if gap > 1 { Break::BlankLine } else { Break::Line }, column));
    }

    /// A space if the text up to the next possible break fits, and otherwise a line end.
    pub fn space_or_line(&mut self, column: usize) {
        self.push(Piece::Break(Break::IfNeeded, column));
    }

    fn push(&mut self, piece: Piece<'a>) {
        if self.pieces.len() >= BATCH && matches!(piece, Piece::Break(..)) {
            self.flush();
            self.column = self.renderer.column();
        }
        self.end_code();
        self.pieces.push(piece);
    }

    fn end_code(&mut self) {
        if self.pending < self.code.len() {
            self.pieces.push(Piece::Code(self.pending..self.code.len()));
            self.pending = self.code.len();
        }
    }

    /// Writes out all that has been added.
    pub fn flush(&mut self) {
        self.end_code();
        self.render();
        self.pieces.clear();
        self.code.clear();
        self.pending = 0;
    }

    fn render(&mut self) {
        let arena = Arena::new();
        let (mut done, mut line, mut indent) = (arena.nil(), arena.nil(), 0);
        if self.column > 0 {
            line = stand_in(&arena, self.column, Verbatim::Bytes(b""));
        }
        for piece in &self.pieces {
            line = match piece {
                Piece::Code(range) => line.append(code(&arena, &self.code[range.clone()])),
                Piece::Verbatim(verbatim) => line.append(stand_in(&arena, 0, *verbatim)),
                Piece::Break(kind, column) => {
                    // `pretty` indents a break as it does the text after it, so the two are nested together.
                    done = done.append(line.nest(std::mem::replace(&mut indent, *column as isize)));
                    match kind {
                        Break::IfNeeded => arena.softline(),
                        Break::Line => arena.hardline(),
                        Break::BlankLine => arena.hardline().append(arena.hardline()),
                    }
                }
            };
        }
        let Ok(()) = done.append(line.nest(indent)).render_raw(self.width, &mut self.renderer);
    }
}

fn code<'a>(arena: &'a Arena<'a, Verbatim<'a>>, bytes: &'a [u8]) -> Doc<'a> {
    match std::str::from_utf8(bytes) {
        Ok(text) if !text.contains('\n') => arena.text(text),
        _ => stand_in(arena, String::from_utf8_lossy(bytes).width(), Verbatim::Bytes(bytes)),
    }
}

/// Takes up `width` columns, and is written as `verbatim`.
fn stand_in<'a>(arena: &'a Arena<'a, Verbatim<'a>>, width: usize, verbatim: Verbatim<'a>) -> Doc<'a> {
    arena.text(" ".repeat(width)).annotate(verbatim)
}
