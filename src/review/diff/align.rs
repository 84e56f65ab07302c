//! Compares two printed files form by form, so that layout alone is no difference.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use super::hunk::{Edit, Hunk, Lines, gather, gather_for_reading, plain_hunks};
use crate::syntax::{Dialect, Token, token_at};

/// What becomes of a line in a changed form that is only indented differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Indentation {
    /// It is removed and added, as a patch needs.
    Counts,
    /// It is context.
    Ignored,
}

/// Each token with its place. A line comment comes without the blanks at its end.
fn tokens(text: &[u8], dialect: Dialect, mut at: usize) -> impl Iterator<Item = (Token, Range<usize>)> {
    std::iter::from_fn(move || {
        let start = at + text.get(at..)?.iter().position(|&byte| byte > b' ')?;
        let (token, end) = token_at(dialect, text, start).unwrap_or((Token::Symbol, start + 1));
        at = end;
        let length = match token {
            Token::Comment(_) => text[start..end].trim_ascii_end().len(),
            _ => end - start,
        };
        Some((token, start..start + length))
    })
}

/// A hash of the code in a part of a text, whatever its layout and line comments.
pub fn fingerprint(text: &[u8], dialect: Dialect, part: Range<usize>) -> u64 {
    let mut hasher = DefaultHasher::new();
    tokens(&text[..part.end.min(text.len())], dialect, part.start)
        .filter(|(token, _)| !matches!(token, Token::Comment(_)))
        .for_each(|(_, place)| text[place].hash(&mut hasher));
    hasher.finish()
}

/// A text in runs of lines that end outside any form.
struct Blocks<'a> {
    text: &'a [u8],
    dialect: Dialect,
    lines: Lines<'a>,
    /// The first line of each block, and then the number of lines.
    starts: Vec<usize>,
    /// A hash of each block's tokens.
    keys: Vec<u64>,
    /// For each line and for the end, whether it starts inside a token, such as a string.
    continues: Vec<bool>,
}

impl<'a> Blocks<'a> {
    fn of(text: &'a [u8], dialect: Dialect) -> Blocks<'a> {
        let lines = Lines::of(text);
        let (mut starts, mut keys, mut continues) = (vec![0], Vec::new(), vec![false]);
        let mut tokens = tokens(text, dialect, 0).peekable();
        let (mut hasher, mut depth, mut reached) = (DefaultHasher::new(), 0usize, 0);
        for (index, (line, offset)) in lines.texts.iter().zip(&lines.offsets).enumerate() {
            let end = offset + line.len();
            while let Some((token, place)) = tokens.next_if(|(_, place)| place.start < end) {
                depth += usize::from(matches!(token, Token::Open(_)));
                depth = depth.saturating_sub(usize::from(token == Token::Close));
                reached = place.end;
                text[place].hash(&mut hasher);
            }
            continues.push(reached >= end);
            if (depth == 0 && reached < end) || end == text.len() {
                starts.push(index + 1);
                keys.push(std::mem::take(&mut hasher).finish());
            }
        }
        Blocks { text, dialect, lines, starts, keys, continues }
    }

    /// Each line without the blanks at its ends that are no part of a token.
    fn unindented(&self) -> Vec<&'a [u8]> {
        let trimmed = |(line, continues): (&&'a [u8], &[bool])| {
            let line = if continues[0] { line } else { line.trim_ascii_start() };
            if continues[1] { line } else { line.trim_ascii_end() }
        };
        self.lines.texts.iter().zip(self.continues.windows(2)).map(trimmed).collect()
    }

    fn splits_token(&self, lines: &Range<usize>) -> bool {
        self.continues[lines.start] || self.continues[lines.end]
    }

    fn lines_of(&self, blocks: Range<usize>) -> Range<usize> {
        self.starts[blocks.start]..self.starts[blocks.end]
    }

    fn spellings(&self, lines: &Range<usize>) -> impl Iterator<Item = &[u8]> {
        let offset = |line: usize| self.lines.offsets.get(line).copied().unwrap_or(self.text.len());
        tokens(&self.text[..offset(lines.end)], self.dialect, offset(lines.start))
            .map(|(_, place)| &self.text[place])
    }
}

/// The hunks between two texts, without the forms that differ only in layout.
pub fn hunks(old: &[u8], new: &[u8], dialect: Dialect, indentation: Indentation) -> Vec<Hunk> {
    if old == new {
        return Vec::new();
    }
    // A last line without an end cannot serve as context for what follows it.
    if !(old.ends_with(b"\n") && new.ends_with(b"\n")) {
        return plain_hunks(old, new);
    }
    let (old, new) = (Blocks::of(old, dialect), Blocks::of(new, dialect));
    let matters = |edit: &Edit| {
        old.splits_token(&edit.old)
            || new.splits_token(&edit.new)
            || old.spellings(&edit.old).ne(new.spellings(&edit.new))
    };
    let forms = Edit::between(&old.keys, &new.keys)
        .into_iter()
        .map(|edit| Edit { old: old.lines_of(edit.old), new: new.lines_of(edit.new) })
        .filter(matters);
    if indentation == Indentation::Counts {
        let edits: Vec<Edit> =
            forms.flat_map(|edit| edit.refine(&old.lines.texts, &new.lines.texts)).collect();
        return gather(&old.lines, &new.lines, &edits);
    }
    // Deeper lines may be broken in other places too, which is no more of a change.
    let (old_lines, new_lines) = (old.unindented(), new.unindented());
    let edits: Vec<Edit> =
        forms.flat_map(|edit| edit.refine(&old_lines, &new_lines)).filter(matters).collect();
    gather_for_reading(&old.lines, &new.lines, &edits)
}
