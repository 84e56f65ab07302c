//! Keeps the case of a symbol that lands where a directive has changed how case is read.

use super::{Habits, directive, respell};
use crate::source::Span;
use crate::syntax::scheme::{folds_case, quote_symbol};
use crate::syntax::{Node, Origin, Text};

pub fn protect(form: &mut Node, own: &Habits, source: Span) {
    if !own.foldings.is_empty() {
        Place { own, offset: source.start as usize }.visit(form, false);
    }
}

struct Place<'a> {
    own: &'a Habits,
    /// Of the last node that stands where it was written.
    offset: usize,
}

/// The symbol that a node is, or that it quotes, if its case is at risk.
fn cased_symbol(node: &Node) -> Option<&Text> {
    let inner = std::iter::successors(Some(node), |node| Some(node.as_list()?.prefix()?.1)).last()?;
    inner
        .as_symbol()
        .filter(|text| Text::folded(text) != **text && !text.contains(&b'|') && !text.starts_with(b"#{"))
}

impl Place<'_> {
    fn visit(&mut self, node: &mut Node, is_item: bool) {
        let notation = self.own.notation;
        if node.origin == Origin::SOURCE && node.span.file == self.own.file.id {
            self.offset = node.span.start as usize;
        }
        let before = &self.own.foldings[..self.own.foldings.partition_point(|(at, _)| *at < self.offset)];
        let is_changed = before.last().is_some_and(|(_, folds)| *folds != folds_case(notation));
        let may_be_whole = is_item || node.as_symbol().is_some();
        if is_changed
            && may_be_whole
            && let Some(text) = cased_symbol(node).cloned()
        {
            match node.as_symbol() {
                // No way of quoting a symbol is known everywhere.
                _ if notation.target.is_none() && is_item => {
                    let gap = std::mem::take(&mut node.gap);
                    node.comments_mut().before.push(directive("#!no-fold-case", gap));
                    return node.comments_mut().after.insert(0, directive("#!fold-case", 0));
                }
                Some(_) if folds_case(notation) => respell(node, &Text::folded(&text)),
                Some(_) => respell(node, quote_symbol(notation, &text.lossy()).as_bytes()),
                None => {}
            }
        }
        let has_items = node.as_list().is_some_and(|list| list.prefix().is_none());
        node.edit_each(|item| self.visit(item, has_items));
    }
}
