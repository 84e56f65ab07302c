//! Prints forms that are to stand in the middle of a file.

use super::comment_text::CommentWriter;
use super::rules::Rules;
use super::{Style, comments, layout};
use crate::source::SourceFile;
use crate::syntax::{Dialect, Node};

/// Forms with their comments, one below the other from `column` on. The first line has no indentation.
/// If the text `is_followed` by more on its last line, it ends in code and not in a remark.
pub fn fragment(
    forms: &[Node],
    source: &SourceFile,
    dialect: Dialect,
    style: &Style,
    column: usize,
    is_followed: bool,
) -> Vec<u8> {
    let (rules, writer) = (Rules { dialect, style }, CommentWriter::new(Some(source), style));
    let mut text = vec![b' '; column];
    let new_line = |text: &mut Vec<u8>| {
        if text.len() > column {
            text.extend_from_slice(source.line_ending.bytes());
            text.resize(text.len() + column, b' ');
        }
    };
    for (index, form) in forms.iter().enumerate() {
        let mut form = form.clone();
        comments::arrange(&mut form, rules, Some(source));
        let mut own = form.comments().cloned().unwrap_or_default();
        if index + 1 == forms.len() && is_followed {
            own.before.append(&mut own.after);
        }
        for comment in &own.before {
            new_line(&mut text);
            writer.write(&mut text, comment);
        }
        new_line(&mut text);
        layout::print(&form, rules, Some(source), column, &mut text);
        own.after.iter().for_each(|comment| writer.remark(&mut text, comment));
    }
    text.split_off(column)
}
