//! Quoted data, which keeps its spelling, and the expressions in a quasiquotation.

use super::scopes::{Ident, Note};
use super::tree::{as_pairs, respelled, rewrite};
use super::{Expanded, Expander};
use crate::syntax::{Dialect, Node, Shape, deeper};

impl Expander {
    pub(super) fn quotation(&mut self, form: &Node) -> Node {
        let start = self.start_form(form);
        for operand in &form.items()[1..] {
            let datum = self.datum(operand);
            self.items.push(datum);
        }
        self.finish_list(form, start)
    }

    /// Data is printed as it is, but for symbols that have no spelling of their own.
    pub(super) fn datum(&mut self, datum: &Node) -> Node {
        let is_watched = self.trial.is_some() || self.session.settings.strip;
        if !is_watched && self.dialect != Dialect::Ol && !self.scopes.has_gensyms() {
            return datum.clone();
        }
        // A spent budget is noticed by the next form.
        if self.session.budget.spend(u64::from(datum.weight() / 4)).is_err() {
            return datum.clone();
        }
        rewrite(datum, &mut |part| self.quoted_part(part)).unwrap_or_else(|| datum.clone())
    }

    fn quoted_part(&mut self, part: &Node) -> Option<Node> {
        let ident = self.scopes.ident(part);
        if let Some(trial) = &mut self.trial {
            trial.note_quoted(part, ident);
        }
        self.notice_quoted(part);
        match ident? {
            ident @ Ident::Alias(_) if self.dialect == Dialect::Ol => {
                Some(self.fresh_symbol(part, ident).with_id(0))
            }
            Ident::Symbol(symbol) if self.scopes.is_gensym(symbol) && !self.is_running() => {
                let global = self.global(self.module(), symbol);
                Some(respelled(part, self.generated_name(global), Note::Plain.id()))
            }
            _ => None,
        }
    }

    pub(super) fn quasiquotation(&mut self, form: &Node) -> Expanded {
        let start = self.start_form(form);
        self.push_quasi(&form.items()[1..], 1)?;
        Ok(self.finish_list(form, start))
    }

    /// The level that a keyword gives to the items after it.
    fn level_after(&mut self, keyword: &Node, level: usize) -> Option<usize> {
        keyword.as_symbol()?;
        let splices = level == 1 || self.dialect != Dialect::Ol;
        if self.is_keyword(keyword, "unquote") || (splices && self.is_keyword(keyword, "unquote-splicing")) {
            return Some(level - 1);
        }
        (self.dialect != Dialect::Classic && self.is_keyword(keyword, "quasiquote")).then_some(level + 1)
    }

    fn push_quasi(&mut self, parts: &[Node], level: usize) -> Result<(), crate::engine::Stop> {
        for part in parts {
            let expanded = match part.as_list() {
                _ if level == 0 => self.expression(part)?,
                Some(list) if !matches!(list.shape, Shape::Tagged | Shape::Label) => {
                    deeper(|| self.quasi_list(part, level))?
                }
                _ => self.datum(part),
            };
            self.items.push(expanded);
        }
        Ok(())
    }

    fn quasi_list(&mut self, list: &Node, level: usize) -> Expanded {
        self.spend(list)?;
        if let Some(trial) = &mut self.trial {
            trial.note_quoted(list, None);
        }
        let (start, items) = (self.items.len(), list.items());
        // A keyword counts at the head of a list, and before the last item, as `(a . ,b)` reads so.
        let is_proper = as_pairs(self.dialect, list).is_some_and(|list| !list.dotted);
        let places = [0, items.len().saturating_sub(2)].into_iter().filter(|_| is_proper && items.len() > 1);
        let mut keywords = places.filter_map(|at| Some((at, self.level_after(&items[at], level)?)));
        match keywords.next() {
            None => self.push_quasi(items, level)?,
            Some((at, inner)) => {
                self.push_quasi(&items[..at], level)?;
                let keyword = self.operator(&items[at]);
                self.items.push(keyword);
                self.push_quasi(&items[at + 1..], inner)?;
            }
        }
        Ok(self.finish_list(list, start))
    }
}
