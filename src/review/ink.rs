//! How text is written, depending on who reads it.

use crate::diagnostic::printable;

/// What may be written to an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    /// A program reads it, so the bytes of source stay exact.
    Raw,
    /// A terminal shows it, so source may hold no control characters.
    Plain,
    /// The same, in colour.
    Color,
}

/// The parameters of an ANSI style.
#[derive(Clone, Copy)]
pub struct Paint(&'static str);

impl Paint {
    pub const BOLD: Paint = Paint("1");
    pub const DIM: Paint = Paint("2");
    pub const RED: Paint = Paint("31");
    pub const GREEN: Paint = Paint("32");
    pub const YELLOW: Paint = Paint("33");
    pub const CYAN: Paint = Paint("36");
    pub const BOLD_GREEN: Paint = Paint("1;32");
    pub const ON_RED: Paint = Paint("7;31");
    pub const ON_GREEN: Paint = Paint("7;32");
}

impl Ink {
    pub fn new(is_terminal: bool, colors: bool) -> Ink {
        match (is_terminal, colors) {
            (_, true) => Ink::Color,
            (true, false) => Ink::Plain,
            (false, false) => Ink::Raw,
        }
    }

    /// Text within one line, made safe and, in colour, painted.
    pub(super) fn paint(self, paint: Paint, text: &str) -> String {
        let text = shown(text.as_bytes());
        if self == Ink::Color && !text.is_empty() { format!("\x1b[{}m{text}\x1b[0m", paint.0) } else { text }
    }
}

/// Text within one line as a person may be shown it: tabs stay, other control characters become pictures.
pub(super) fn shown(text: &[u8]) -> String {
    String::from_utf8_lossy(text).split('\t').map(printable).collect::<Vec<_>>().join("\t")
}
