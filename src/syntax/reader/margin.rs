//! Finds the end of a comment that runs down the margin, beside the code, over several lines.

use super::Reader;
use crate::syntax::{CommentKind, Token, column_at, token_at};

/// A line that is out of step with the first must stand this far right of the next code.
const LEAST_OFFSET: usize = 4;

impl Reader<'_> {
    /// Takes the lines that continue the remark from `start` to here.
    pub(super) fn take_margin_lines(&mut self, start: usize) {
        let lines =
            |from| std::iter::successors(self.comment_below(from), |line| self.comment_below(line.end));
        let Some(last) = lines(self.at).last() else { return };
        let next = self.text.len() - self.text[last.end..].trim_ascii_start().len();
        let indent = if next < self.text.len() { column_at(self.text, next) } else { 0 };
        let marker = |at: usize| self.text[at..].iter().take_while(|byte| matches!(byte, b';' | b'#'));
        let first = column_at(self.text, start);
        let continues = |line: &std::ops::Range<usize>| match column_at(self.text, line.start) {
            column if column == first => column != indent,
            column => column >= indent + LEAST_OFFSET && marker(line.start).eq(marker(start)),
        };
        self.at = lines(self.at).take_while(continues).last().map_or(self.at, |line| line.end);
    }

    /// The comment that has the next line to itself, given the end of a line's text.
    fn comment_below(&self, end: usize) -> Option<std::ops::Range<usize>> {
        let rest = &self.text[end..];
        let line = [&b"\r\n"[..], b"\n", b"\r"].into_iter().find_map(|ending| rest.strip_prefix(ending))?;
        let blanks = line.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        line.get(blanks).filter(|byte| matches!(byte, b';' | b'#'))?;
        let start = self.text.len() - line.len() + blanks;
        match token_at(self.notation, self.text, start) {
            Ok((Token::Comment(CommentKind::Line), end)) => Some(start..end),
            _ => None,
        }
    }
}
