//! Offsets in bytes, and the protocol's positions in lines and UTF-16 units.

use lsp_types::{Position, Range};

use crate::source::{SourceFile, Span};

/// The length in bytes and in UTF-16 units of each character. A byte that is not UTF-8 counts as one.
fn characters(text: &[u8]) -> impl Iterator<Item = (usize, usize)> {
    text.utf8_chunks().flat_map(|run| {
        let valid = run.valid().chars().map(|character| (character.len_utf8(), character.len_utf16()));
        valid.chain(run.invalid().iter().map(|_| (1, 1)))
    })
}

pub fn position(file: &SourceFile, offset: u32) -> Position {
    let line = file.line(offset);
    let whole = file.line_range(line);
    let before = &file.text[whole.start..whole.end.min(offset as usize)];
    Position { line: line as u32 - 1, character: characters(before).map(|(_, units)| units as u32).sum() }
}

pub fn range(file: &SourceFile, span: Span) -> Range {
    Range { start: position(file, span.start), end: position(file, span.end) }
}

/// A position past the end of its line stands for that end.
pub fn offset(file: &SourceFile, position: Position) -> u32 {
    let line = file.line_range(position.line as usize + 1);
    let mut passed = 0;
    let before = characters(&file.text[line.clone()]).take_while(|(_, units)| {
        passed += units;
        passed <= position.character as usize
    });
    (line.start + before.map(|(bytes, _)| bytes).sum::<usize>()) as u32
}
