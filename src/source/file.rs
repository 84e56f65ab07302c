//! One file's text: decoding, line ends and line numbers.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::OnceLock;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{FileId, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineEnding {
    Lf,
    CrLf,
    Cr,
}

impl LineEnding {
    pub fn bytes(self) -> &'static [u8] {
        match self {
            LineEnding::Lf => b"\n",
            LineEnding::CrLf => b"\r\n",
            LineEnding::Cr => b"\r",
        }
    }

    fn last_byte(self) -> u8 {
        if self == LineEnding::Cr { b'\r' } else { b'\n' }
    }

    /// The style of the first line end. A lone CR counts only in text that has no LF at all.
    fn of(text: &[u8]) -> LineEnding {
        match memchr::memchr(b'\n', text) {
            Some(at) if at > 0 && text[at - 1] == b'\r' => LineEnding::CrLf,
            None if text.contains(&b'\r') => LineEnding::Cr,
            _ => LineEnding::Lf,
        }
    }
}

/// A line and a column in characters, both counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

#[derive(Debug)]
pub struct SourceFile {
    pub id: FileId,
    /// The path as it was first named, or a name such as `<stdin>`.
    pub path: PathBuf,
    /// The bytes as saved, less a byte-order mark. Only UTF-16 is converted, so this need not be UTF-8.
    pub text: Vec<u8>,
    pub line_ending: LineEnding,
    /// The byte-order mark of UTF-8, if the file starts with it.
    pub mark: &'static [u8],
    line_starts: OnceLock<Vec<u32>>,
}

impl SourceFile {
    pub fn new(id: FileId, path: PathBuf, saved: Vec<u8>) -> SourceFile {
        let mark = Some("\u{feff}".as_bytes()).filter(|mark| saved.starts_with(mark)).unwrap_or_default();
        let text = decode(saved);
        SourceFile { id, path, line_ending: LineEnding::of(&text), mark, text, line_starts: OnceLock::new() }
    }

    pub fn name(&self) -> String {
        self.path.display().to_string()
    }

    pub fn slice(&self, span: Span) -> &[u8] {
        self.text.get(span.range()).unwrap_or_default()
    }

    fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| {
            let later = memchr::memchr_iter(self.line_ending.last_byte(), &self.text).map(|at| at as u32 + 1);
            std::iter::once(0).chain(later).collect()
        })
    }

    /// The line, counted from 1, that holds a byte.
    pub fn line(&self, offset: u32) -> usize {
        self.line_starts().partition_point(|&start| start <= offset)
    }

    /// Where the line starts that holds a byte.
    pub fn line_start(&self, offset: u32) -> u32 {
        let before = self.text.get(..offset as usize).unwrap_or_default();
        memchr::memrchr(self.line_ending.last_byte(), before).map_or(0, |end| end as u32 + 1)
    }

    /// The bytes of a line without its line end; empty past the last line.
    pub fn line_range(&self, line: usize) -> Range<usize> {
        let start_of =
            |index: usize| self.line_starts().get(index).map_or(self.text.len(), |&at| at as usize);
        let (start, mut end) = (start_of(line.saturating_sub(1)), start_of(line));
        while end > start && matches!(self.text[end - 1], b'\n' | b'\r') {
            end -= 1;
        }
        start..end
    }

    pub fn position(&self, offset: u32) -> Position {
        let line = self.line(offset);
        let before = &self.text[self.line_range(line).start..self.text.len().min(offset as usize)];
        let characters = before.utf8_chunks().map(|run| run.valid().chars().count() + run.invalid().len());
        Position { line, column: characters.sum::<usize>() + 1 }
    }
}

fn decode(mut saved: Vec<u8>) -> Vec<u8> {
    match Encoding::for_bom(&saved).or_else(|| unmarked_utf16(&saved).map(|encoding| (encoding, 0))) {
        None => saved,
        Some((encoding, mark)) if encoding == UTF_8 => {
            saved.drain(..mark);
            saved
        }
        // Bytes that only looked like UTF-16 stay as they are, and are then refused as binary.
        Some((encoding, mark)) => {
            match encoding.decode_without_bom_handling_and_without_replacement(&saved[mark..]) {
                Some(text) => text.into_owned().into_bytes(),
                None => saved,
            }
        }
    }
}

/// Lisp source is mostly ASCII, so in UTF-16 most of every second byte is zero.
fn unmarked_utf16(saved: &[u8]) -> Option<&'static Encoding> {
    let sample = &saved[..saved.len().min(2048)];
    let zeros = |from: usize| sample.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count();
    let most = |count: usize| count * 4 > sample.len();
    match (most(zeros(0)), most(zeros(1))) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}
