//! Trees to text.
//!
//! Printing is a fixed point: a break that the author chose is kept, and every other choice depends
//! only on the forms, so a break that the printer adds is one that it keeps the next time.

mod authored;
mod comment_text;
mod comments;
mod document;
mod file;
mod flat;
mod fragment;
mod layout;
mod margins;
mod plan;
mod render;
mod rules;
mod verify;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use file::FilePrinter;
pub use fragment::fragment;
pub use verify::Mark;

use crate::syntax::{Dialect, Node};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Style {
    pub width: usize,
    /// Forms that do not change are copied from the source.
    pub keep_layout: bool,
    /// The project's own forms: how many arguments stay on the first line before the body.
    pub indents: Arc<BTreeMap<String, usize>>,
    /// Record where each printed node came from.
    pub marks: bool,
    /// A text that grows past this is no longer indented, as it is going to be refused.
    pub most_bytes: usize,
}

impl Default for Style {
    fn default() -> Style {
        Style { width: 80, keep_layout: false, indents: Arc::default(), marks: false, most_bytes: usize::MAX }
    }
}

/// One form, laid out from the first column, without the comments around it or a final line end.
pub fn form(node: &Node, dialect: Dialect, style: &Style) -> Vec<u8> {
    let (mut node, mut text) = (node.clone(), Vec::new());
    let rules = rules::Rules { dialect, style };
    comments::arrange(&mut node, rules, None);
    layout::print(&node, rules, None, 0, &mut text);
    text
}

/// One form on one line for a message, cut short after about `most` columns.
pub fn excerpt(node: &Node, dialect: Dialect, most: usize) -> String {
    flat::excerpt(node, dialect, most)
}
