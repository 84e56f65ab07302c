//! The lines that differ between two texts, in hunks with context.

use std::ops::Range;

use similar::{Algorithm, DiffTag, capture_diff_slices};

use super::Place;

/// Unchanged lines on each side of a change.
pub const CONTEXT: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Tag {
    Context,
    Removed,
    Added,
}

#[derive(Clone)]
pub struct Line {
    pub tag: Tag,
    /// With its line end, if it has one.
    pub text: Vec<u8>,
    /// For a changed line, its index in the hunk's parts, if the hunk has any.
    pub part: usize,
    /// Where it starts in the text that it is taken from.
    pub(super) offset: usize,
}

impl Line {
    pub fn content(&self) -> &[u8] {
        let text = self.text.strip_suffix(b"\n").unwrap_or(&self.text);
        text.strip_suffix(b"\r").unwrap_or(text)
    }
}

pub struct Hunk {
    /// Lines, counted from 0.
    pub old: Range<usize>,
    pub new: Range<usize>,
    pub lines: Vec<Line>,
    /// One for each definition.
    pub places: Vec<Place>,
    /// The same, divided by the calls in a definition.
    pub parts: Vec<Place>,
}

/// A run of old items, and the new ones that replace it.
#[derive(Clone, Debug)]
pub struct Edit {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

impl Edit {
    /// The edits that turn one sequence into another.
    pub fn between<T: Eq + std::hash::Hash>(old: &[T], new: &[T]) -> Vec<Edit> {
        let mut edits: Vec<Edit> = Vec::new();
        // Positions are counted here, as an operation's index on its empty side is not reliable.
        let (mut old_at, mut new_at) = (0, 0);
        for operation in capture_diff_slices(Algorithm::Myers, old, new) {
            let edit = Edit {
                old: old_at..old_at + operation.old_range().len(),
                new: new_at..new_at + operation.new_range().len(),
            };
            (old_at, new_at) = (edit.old.end, edit.new.end);
            match edits.last_mut() {
                _ if operation.tag() == DiffTag::Equal => {}
                Some(last) if last.old.end == edit.old.start => {
                    (last.old.end, last.new.end) = (old_at, new_at)
                }
                _ => edits.push(edit),
            }
        }
        edits
    }

    fn lines(&self, old: &Lines<'_>, new: &Lines<'_>) -> impl Iterator<Item = Line> {
        old.tagged(Tag::Removed, self.old.clone()).chain(new.tagged(Tag::Added, self.new.clone()))
    }

    /// The finer edits within this one.
    pub(super) fn refine(&self, old: &[&[u8]], new: &[&[u8]]) -> impl Iterator<Item = Edit> + use<> {
        let shifted = |range: Range<usize>, by: usize| range.start + by..range.end + by;
        let (old_start, new_start) = (self.old.start, self.new.start);
        Edit::between(&old[self.old.clone()], &new[self.new.clone()])
            .into_iter()
            .map(move |edit| Edit { old: shifted(edit.old, old_start), new: shifted(edit.new, new_start) })
    }
}

pub(super) struct Lines<'a> {
    pub texts: Vec<&'a [u8]>,
    /// Where each starts.
    pub offsets: Vec<usize>,
}

impl<'a> Lines<'a> {
    pub fn of(text: &'a [u8]) -> Lines<'a> {
        let texts: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
        let offsets =
            texts.iter().scan(0, |at, line| Some(std::mem::replace(at, *at + line.len()))).collect();
        Lines { texts, offsets }
    }

    fn tagged(&self, tag: Tag, range: Range<usize>) -> impl Iterator<Item = Line> {
        range.map(move |index| Line {
            tag,
            text: self.texts[index].to_vec(),
            part: 0,
            offset: self.offsets[index],
        })
    }
}

/// The hunks of an ordinary comparison by lines.
pub fn plain_hunks(old: &[u8], new: &[u8]) -> Vec<Hunk> {
    let (old, new) = (Lines::of(old), Lines::of(new));
    gather(&old, &new, &Edit::between(&old.texts, &new.texts))
}

/// Context comes from the old text, and new line numbers from the edits alone, so the hunks apply to
/// the old text even where the edits leave a difference out.
pub(super) fn gather(old: &Lines<'_>, new: &Lines<'_>, edits: &[Edit]) -> Vec<Hunk> {
    let (mut removed, mut added) = (0, 0);
    let hunk = |edits: &[Edit]| {
        let start = edits[0].old.start.saturating_sub(CONTEXT);
        let new_start = start + added - removed;
        let (mut lines, mut at) = (Vec::new(), start);
        for edit in edits {
            lines.extend(old.tagged(Tag::Context, at..edit.old.start));
            lines.extend(edit.lines(old, new));
            (at, removed, added) = (edit.old.end, removed + edit.old.len(), added + edit.new.len());
        }
        let end = old.texts.len().min(at + CONTEXT);
        lines.extend(old.tagged(Tag::Context, at..end));
        Hunk {
            old: start..end,
            new: new_start..end + added - removed,
            lines,
            places: Vec::new(),
            parts: Vec::new(),
        }
    };
    edits.chunk_by(|one, next| next.old.start - one.old.end <= 2 * CONTEXT).map(hunk).collect()
}

/// Like [`gather`], with context from the new text, where it lines up with what is added.
pub(super) fn gather_for_reading(old: &Lines<'_>, new: &Lines<'_>, edits: &[Edit]) -> Vec<Hunk> {
    let hunk = |edits: &[Edit]| {
        let start = edits[0].new.start.saturating_sub(CONTEXT);
        let old_start = edits[0].old.start.saturating_sub(edits[0].new.start - start);
        let (mut lines, mut at) = (Vec::new(), start);
        for edit in edits {
            lines.extend(new.tagged(Tag::Context, at..edit.new.start));
            lines.extend(edit.lines(old, new));
            at = edit.new.end;
        }
        let end = new.texts.len().min(at + CONTEXT);
        lines.extend(new.tagged(Tag::Context, at..end));
        let old_end = old_start + lines.iter().filter(|line| line.tag != Tag::Added).count();
        Hunk { old: old_start..old_end, new: start..end, lines, places: Vec::new(), parts: Vec::new() }
    };
    edits.chunk_by(|one, next| next.new.start - one.new.end <= 2 * CONTEXT).map(hunk).collect()
}
