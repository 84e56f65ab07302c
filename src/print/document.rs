//! The `pretty` document of one form, built from left to right.
//!
//! All that lies between two possible breaks goes to `pretty` as one text, which keeps it small.

use std::mem::replace;

use pretty::{Arena, DocAllocator, DocBuilder};
use unicode_width::UnicodeWidthStr;

use super::render::{Renderer, Verbatim};
use crate::source::SourceFile;
use crate::syntax::Comment;

type Doc<'a> = DocBuilder<'a, Arena<'a, Verbatim<'a>>, Verbatim<'a>>;

pub struct Document<'a> {
    arena: &'a Arena<'a, Verbatim<'a>>,
    done: Doc<'a>,
    /// The last possible break and what has followed it, but for the pending text.
    line: Doc<'a>,
    /// Where that line starts if it breaks.
    column: usize,
    pending: Vec<u8>,
}

impl<'a> Document<'a> {
    pub fn new(arena: &'a Arena<'a, Verbatim<'a>>) -> Document<'a> {
        Document { arena, done: arena.nil(), line: arena.nil(), column: 0, pending: Vec::with_capacity(128) }
    }

    /// Code, which counts towards the width of its line.
    #[inline]
    pub fn text(&mut self, text: &[u8]) {
        match text {
            [] => {}
            [byte] => self.pending.push(*byte),
            _ => self.pending.extend_from_slice(text),
        }
    }

    /// Text that does not count, because it may span lines.
    pub fn verbatim(&mut self, text: &'a [u8]) {
        self.push(self.arena.text("").annotate(Verbatim::Bytes(text)));
    }

    pub fn remark(&mut self, comment: &'a Comment) {
        self.push(self.arena.text("").annotate(Verbatim::Remark(comment)));
    }

    /// A line end, and a blank line if the author's `gap` had any.
    pub fn lines(&mut self, gap: u8, column: usize) {
        let end = self.arena.hardline();
        self.start_line(if gap > 1 { end.append(self.arena.hardline()) } else { end }, column);
    }

    /// A space if the text up to the next possible break fits, and otherwise a line end.
    pub fn space_or_line(&mut self, column: usize) {
        self.start_line(self.arena.softline(), column);
    }

    /// `pretty` indents a break as it does the text after it, so the two are nested together.
    fn start_line(&mut self, with: Doc<'a>, column: usize) {
        self.push(self.arena.nil());
        let line = replace(&mut self.line, with).nest(replace(&mut self.column, column) as isize);
        self.done = replace(&mut self.done, self.arena.nil()).append(line);
    }

    fn push(&mut self, doc: Doc<'a>) {
        let text = match std::str::from_utf8(&self.pending) {
            Ok("") => self.arena.nil(),
            Ok(text) if !text.contains('\n') => self.arena.text(text.to_owned()),
            _ => {
                let stand_in = " ".repeat(String::from_utf8_lossy(&self.pending).width());
                self.arena.text(stand_in).annotate(Verbatim::Owned(self.pending.clone()))
            }
        };
        self.pending.clear();
        self.line = replace(&mut self.line, self.arena.nil()).append(text).append(doc);
    }

    pub fn render(mut self, width: usize, source: Option<&SourceFile>, out: &mut Vec<u8>) {
        self.start_line(self.arena.nil(), 0);
        let Ok(()) = self.done.render_raw(width, &mut Renderer::new(out, source));
    }
}
