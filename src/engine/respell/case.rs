//! Keeps the case of a symbol that lands where a directive has changed how case is read.

use super::{Habits, directive, respell};
use crate::source::Span;
use crate::syntax::scheme::{folds_case, quote_symbol};
use crate::syntax::{Comment, Node, Notation, Text};

/// `forms` replace the one at `source`.
pub fn protect(forms: &mut [Node], own: &Habits, source: Span) {
    if !own.foldings.is_empty() {
        let before = own.foldings.partition_point(|(at, _)| *at < source.start as usize);
        let folds = own.foldings[..before].last().map_or(folds_case(own.notation), |(_, folds)| *folds);
        let mut reading = Reading { notation: own.notation, folds };
        forms.iter_mut().for_each(|form| reading.visit(form, false));
    }
}

/// Follows the printed text as a reader will.
struct Reading {
    notation: Notation,
    folds: bool,
}

/// The symbol that a node is, or that it quotes, if its case is at risk.
fn cased_symbol(node: &Node) -> Option<&Text> {
    let inner = std::iter::successors(Some(node), |node| Some(node.as_list()?.prefix()?.1)).last()?;
    inner
        .as_symbol()
        .filter(|text| Text::folded(text) != **text && !text.contains(&b'|') && !text.starts_with(b"#{"))
}

impl Reading {
    fn pass(&mut self, comments: &[Comment]) {
        for comment in comments {
            match comment.text.bytes() {
                b"#!fold-case" => self.folds = true,
                b"#!no-fold-case" => self.folds = false,
                _ => {}
            }
        }
    }

    fn visit(&mut self, node: &mut Node, is_item: bool) {
        self.pass(node.comments().map_or(&[], |own| &own.before));
        if self.folds != folds_case(self.notation) && (is_item || node.as_symbol().is_some()) {
            self.keep_case(node, is_item);
        }
        let has_items = node.as_list().is_some_and(|list| list.prefix().is_none());
        node.edit_each(|item| self.visit(item, has_items));
        self.pass(node.comments().map_or(&[], |own| &own.inside));
        self.pass(node.comments().map_or(&[], |own| &own.after));
    }

    fn keep_case(&mut self, node: &mut Node, is_item: bool) {
        let Some(text) = cased_symbol(node).cloned() else { return };
        match node.as_symbol() {
            // No way of quoting a symbol is known everywhere.
            _ if self.notation.target.is_none() && is_item => {
                let gap = std::mem::take(&mut node.gap);
                node.comments_mut().before.push(directive("#!no-fold-case", gap));
                node.comments_mut().after.insert(0, directive("#!fold-case", 0));
                self.folds = false;
            }
            Some(_) if folds_case(self.notation) => respell(node, &Text::folded(&text)),
            Some(_) => respell(node, quote_symbol(self.notation, &text.lossy()).as_bytes()),
            None => {}
        }
    }
}
