//! Turns `pretty`'s output into bytes: with the file's line ends, and text that need not be UTF-8.

use std::convert::Infallible;

use unicode_width::UnicodeWidthStr;

use crate::source::{LineEnding, SourceFile};
use crate::syntax::Comment;

/// Text that goes to the output in place of the document that it annotates.
#[derive(Clone, Copy)]
pub enum Verbatim<'a> {
    Bytes(&'a [u8]),
    /// A comment after code, with the space before it.
    Remark(&'a Comment),
}

pub struct Renderer<'a> {
    out: &'a mut Vec<u8>,
    source: Option<&'a SourceFile>,
    muted: bool,
    /// Spaces from here on are indentation, which a line end makes needless.
    kept: usize,
}

impl<'a> Renderer<'a> {
    pub fn new(out: &'a mut Vec<u8>, source: Option<&'a SourceFile>) -> Renderer<'a> {
        Renderer { kept: out.len(), out, source, muted: false }
    }

    /// The columns that the last line has taken so far.
    pub fn column(&self) -> usize {
        let start = memchr::memrchr2(b'\n', b'\r', self.out).map_or(0, |end| end + 1);
        String::from_utf8_lossy(&self.out[start..]).width()
    }
}

/// Writes a comment after code. Where the code is as the author wrote it, so is the space between.
pub fn remark(out: &mut Vec<u8>, comment: &Comment, source: Option<&SourceFile>) {
    let own = source.filter(|file| file.id == comment.span.file);
    let written =
        last_line(own.and_then(|file| file.text.get(..comment.span.start as usize)).unwrap_or_default());
    let (code, padding) = written.split_at(written.trim_ascii_end().len());
    let keeps = code == last_line(out) && !padding.is_empty() && padding.iter().all(|&byte| byte == b' ');
    out.extend_from_slice(if keeps { padding } else { b" " });
    out.extend_from_slice(&comment.text);
}

/// Without its indentation. A very long line is cut short, so that many comments on it stay cheap.
fn last_line(text: &[u8]) -> &[u8] {
    let text = &text[text.len().saturating_sub(1000)..];
    text[memchr::memrchr2(b'\n', b'\r', text).map_or(0, |end| end + 1)..].trim_ascii_start()
}

impl pretty::Render for Renderer<'_> {
    type Error = Infallible;

    fn write_str(&mut self, text: &str) -> Result<usize, Infallible> {
        if text == "\n" {
            while self.out.len() > self.kept && self.out.last() == Some(&b' ') {
                self.out.pop();
            }
            self.out.extend_from_slice(self.source.map_or(LineEnding::Lf, |file| file.line_ending).bytes());
        } else if !self.muted {
            self.out.extend_from_slice(text.as_bytes());
            if !text.starts_with(' ') {
                self.kept = self.out.len();
            }
        }
        Ok(text.len())
    }

    fn fail_doc(&self) -> Infallible {
        unreachable!("the layout builds no failing document")
    }
}

impl<'d> pretty::RenderAnnotated<'d, Verbatim<'_>> for Renderer<'_> {
    fn push_annotation(&mut self, verbatim: &'d Verbatim<'_>) -> Result<(), Infallible> {
        match verbatim {
            Verbatim::Bytes(bytes) => self.out.extend_from_slice(bytes),
            Verbatim::Remark(comment) => remark(self.out, comment, self.source),
        }
        self.kept = self.out.len();
        self.muted = true;
        Ok(())
    }

    fn pop_annotation(&mut self) -> Result<(), Infallible> {
        self.muted = false;
        Ok(())
    }
}
