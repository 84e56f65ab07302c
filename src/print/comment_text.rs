//! Writes a comment, whose later lines move with its first.

use super::Style;
use crate::source::SourceFile;
use crate::syntax::{Comment, CommentKind, column_at};

#[derive(Clone, Copy)]
pub struct CommentWriter<'a> {
    source: Option<&'a SourceFile>,
    most_bytes: usize,
}

impl<'a> CommentWriter<'a> {
    pub fn new(source: Option<&'a SourceFile>, style: &Style) -> CommentWriter<'a> {
        CommentWriter { source, most_bytes: style.most_bytes }
    }

    /// The source up to a comment, if it is at hand.
    fn text_before(self, comment: &Comment) -> Option<&'a [u8]> {
        self.source.filter(|file| file.id == comment.span.file)?.text.get(..comment.span.start as usize)
    }

    /// Writes a comment after code. Where the code is as the author wrote it, so is the space between.
    pub fn remark(self, out: &mut Vec<u8>, comment: &Comment) {
        let written = last_line(self.text_before(comment).unwrap_or_default());
        let (code, padding) = written.split_at(written.trim_ascii_end().len());
        let keeps = code == last_line(out) && !padding.is_empty() && padding.iter().all(|&byte| byte == b' ');
        out.extend_from_slice(if keeps { padding } else { b" " });
        self.write(out, comment);
    }

    pub fn write(self, out: &mut Vec<u8>, comment: &Comment) {
        if memchr::memchr2(b'\n', b'\r', &comment.text).is_none() {
            return out.extend_from_slice(&comment.text);
        }
        let column = column_at(out, out.len());
        let was = self.text_before(comment).map_or(column, |before| column_at(before, before.len()));
        match comment.kind {
            CommentKind::Line => self.indented(out, comment, |_| column),
            CommentKind::Block if column != was && !breaks_a_string(comment) => {
                // It goes left only as far as all of its lines can.
                let least = lines(comment).skip(1).filter_map(indentation).fold(was, usize::min);
                let target = column.max(was - least);
                self.indented(out, comment, |indent| indent + target - was);
            }
            CommentKind::Block | CommentKind::Remainder => out.extend_from_slice(&comment.text),
        }
    }

    /// `moved` gives the new indentation of a line from its old one.
    fn indented(self, out: &mut Vec<u8>, comment: &Comment, moved: impl Fn(usize) -> usize) {
        for (index, line) in lines(comment).enumerate() {
            match indentation(line).filter(|_| index > 0 && out.len() <= self.most_bytes) {
                Some(indent) => {
                    out.resize(out.len() + moved(indent), b' ');
                    out.extend_from_slice(line.trim_ascii_start());
                }
                None => out.extend_from_slice(line),
            }
        }
    }
}

fn lines(comment: &Comment) -> impl Iterator<Item = &[u8]> {
    comment.text.split_inclusive(|byte| matches!(byte, b'\n' | b'\r'))
}

/// `None` for a blank line.
fn indentation(line: &[u8]) -> Option<usize> {
    line.iter().position(|byte| !byte.is_ascii_whitespace()).map(|start| column_at(line, start))
}

/// Code that is commented out may be wanted again, with its strings as they were.
fn breaks_a_string(comment: &Comment) -> bool {
    comment.text.starts_with(b"#;")
        && lines(comment).any(|line| memchr::memchr_iter(b'"', line).count() % 2 == 1)
}

/// Without its indentation. A very long line is cut short, so that many comments on it stay cheap.
fn last_line(text: &[u8]) -> &[u8] {
    let text = &text[text.len().saturating_sub(1000)..];
    text[memchr::memrchr2(b'\n', b'\r', text).map_or(0, |end| end + 1)..].trim_ascii_start()
}
