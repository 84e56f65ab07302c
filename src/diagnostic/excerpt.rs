//! The source lines that a diagnostic shows, made short and safe for a terminal.

use std::collections::BTreeMap;
use std::ops::Range;

use codespan_reporting::files::{Error, Files};

use super::write::visible;
use crate::source::{SourceFile, Span};

/// Lines up to this many bytes are shown whole.
const LONG_LINE: usize = 120;
/// Bytes kept on each side of a label's ends in a longer line.
const CONTEXT: usize = 30;

/// Some lines of one file, as a small file of their own.
#[derive(Default)]
pub struct Excerpt {
    name: String,
    text: String,
    /// The number in the real file, and the start in `text`, of each line.
    lines: Vec<(usize, usize)>,
    /// The column in the real file of each label's start in `text`.
    columns: BTreeMap<usize, usize>,
    /// Where each span is in `text`. One over several lines is cut at the end of its first.
    pub ranges: BTreeMap<Span, Range<usize>>,
}

impl Excerpt {
    pub fn new(file: &SourceFile, spans: &[Span]) -> Excerpt {
        let mut excerpt = Excerpt { name: super::printable(&file.name()), ..Excerpt::default() };
        let mut by_line: BTreeMap<usize, Vec<Span>> = BTreeMap::new();
        for &span in spans {
            by_line.entry(file.line(span.start)).or_default().push(span);
        }
        for (&line, spans) in &by_line {
            // The renderer shows a single line between two labelled ones, and a break for more.
            let skipped = excerpt.lines.last().map_or(0, |&(last, _)| line - last - 1);
            for between in line - skipped.min(2)..line {
                excerpt.add_line(file, between, &[]);
            }
            excerpt.add_line(file, line, spans);
        }
        excerpt
    }

    fn add_line(&mut self, file: &SourceFile, line: usize, spans: &[Span]) {
        let whole = file.line_range(line);
        let clamp = |offset: u32| (offset as usize).clamp(whole.start, whole.end);
        let mut ends: Vec<usize> =
            spans.iter().flat_map(|span| [clamp(span.start), clamp(span.end)]).collect();
        if spans.is_empty() {
            ends.push(whole.start);
        }
        let is_shown =
            |at: usize| whole.len() <= LONG_LINE || ends.iter().any(|end| end.abs_diff(at) <= CONTEXT);
        self.lines.push((line, self.text.len()));
        let mut shown = BTreeMap::new();
        let mut at = whole.start;
        let mut skipping = false;
        for run in file.text[whole.clone()].utf8_chunks() {
            let valid = run.valid().chars().map(|character| (character, character.len_utf8()));
            for (character, length) in
                valid.chain(run.invalid().iter().map(|_| (char::REPLACEMENT_CHARACTER, 1)))
            {
                if is_shown(at) {
                    shown.insert(at, self.text.len());
                    self.text.push(if character == '\t' { character } else { visible(character) });
                } else if !skipping {
                    self.text.push('…');
                }
                skipping = !is_shown(at);
                at += length;
            }
        }
        let find = |offset: u32| shown.range(clamp(offset)..).next().map_or(self.text.len(), |(_, &at)| at);
        for &span in spans {
            self.columns.insert(find(span.start), file.position(span.start).column);
            self.ranges.insert(span, find(span.start)..find(span.end));
        }
        self.text.push('\n');
    }
}

pub struct Excerpts(pub Vec<Excerpt>);

impl Excerpts {
    fn get(&self, id: usize) -> Result<&Excerpt, Error> {
        self.0.get(id).ok_or(Error::FileMissing)
    }
}

impl<'a> Files<'a> for Excerpts {
    type FileId = usize;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, id: usize) -> Result<&'a str, Error> {
        Ok(&self.get(id)?.name)
    }

    fn source(&'a self, id: usize) -> Result<&'a str, Error> {
        Ok(&self.get(id)?.text)
    }

    fn line_index(&'a self, id: usize, offset: usize) -> Result<usize, Error> {
        Ok(self.get(id)?.lines.partition_point(|&(_, start)| start <= offset).saturating_sub(1))
    }

    fn line_number(&'a self, id: usize, index: usize) -> Result<usize, Error> {
        Ok(self.get(id)?.lines.get(index).map_or(0, |&(number, _)| number))
    }

    fn column_number(&'a self, id: usize, _: usize, offset: usize) -> Result<usize, Error> {
        Ok(self.get(id)?.columns.get(&offset).copied().unwrap_or(1))
    }

    fn line_range(&'a self, id: usize, index: usize) -> Result<Range<usize>, Error> {
        let excerpt = self.get(id)?;
        let start_of =
            |index: usize| excerpt.lines.get(index).map_or(excerpt.text.len(), |&(_, start)| start);
        Ok(start_of(index)..start_of(index + 1))
    }
}
