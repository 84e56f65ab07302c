//! Turns `pretty`'s output into bytes: with the file's line ends, and text that need not be UTF-8.

use std::convert::Infallible;

use crate::source::{LineEnding, SourceFile};
use crate::syntax::Comment;

/// Text that goes to the output in place of the document that it annotates.
pub enum Verbatim<'a> {
    Bytes(&'a [u8]),
    Owned(Vec<u8>),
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
}

/// Writes a comment after code. Where the line is as the author wrote it, so is the alignment.
pub fn remark(out: &mut Vec<u8>, comment: &Comment, source: Option<&SourceFile>) {
    let before = source
        .filter(|file| file.id == comment.span.file)
        .map(|file| &file.text[..comment.span.start as usize]);
    let padding = before.and_then(|before| {
        let code = before.trim_ascii_end();
        let is_line_end = |byte: &&u8| matches!(byte, b'\n' | b'\r');
        let padding = &before[code.len()..];
        let (written, printed) = (code.iter().rev(), out.iter().rev());
        let same_line =
            written.take_while(|byte| !is_line_end(byte)).eq(printed.take_while(|byte| !is_line_end(byte)));
        (same_line && !padding.is_empty() && padding.iter().all(|&byte| byte == b' ')).then_some(padding)
    });
    out.extend_from_slice(padding.unwrap_or(b" "));
    out.extend_from_slice(&comment.text);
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
            Verbatim::Owned(bytes) => self.out.extend_from_slice(bytes),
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
