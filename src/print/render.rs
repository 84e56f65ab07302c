//! Turns `pretty`'s output into bytes: with the file's line ends, and text that need not be UTF-8.

use std::convert::Infallible;

use crate::source::LineEnding;

/// An annotation's bytes go to the output in place of the document that it annotates.
pub struct Renderer<'a> {
    out: &'a mut Vec<u8>,
    line_ending: LineEnding,
    muted: bool,
}

impl<'a> Renderer<'a> {
    pub fn new(out: &'a mut Vec<u8>, line_ending: LineEnding) -> Renderer<'a> {
        Renderer { out, line_ending, muted: false }
    }
}

impl pretty::Render for Renderer<'_> {
    type Error = Infallible;

    fn write_str(&mut self, text: &str) -> Result<usize, Infallible> {
        if !self.muted {
            self.out.extend_from_slice(if text == "\n" { self.line_ending.bytes() } else { text.as_bytes() });
        }
        Ok(text.len())
    }

    fn fail_doc(&self) -> Infallible {
        unreachable!("the layout builds no failing document")
    }
}

impl<'d> pretty::RenderAnnotated<'d, &[u8]> for Renderer<'_> {
    fn push_annotation(&mut self, bytes: &'d &[u8]) -> Result<(), Infallible> {
        self.out.extend_from_slice(bytes);
        self.muted = true;
        Ok(())
    }

    fn pop_annotation(&mut self) -> Result<(), Infallible> {
        self.muted = false;
        Ok(())
    }
}
