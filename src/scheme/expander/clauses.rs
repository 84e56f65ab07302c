//! The built-in forms that choose and sequence: `begin`, `when`, `cond`, `case` and `guard`.

use super::binding::Shaped;
use super::body::Context;
use super::references::Reference;
use super::tree::{is_bracket, proper};
use super::{Expanded, Expander, Rewritten, is_generated};
use crate::engine::Stop;
use crate::syntax::{Dialect, Node};

impl Expander {
    pub(super) fn begin(&mut self, form: &mut Node) -> Expanded {
        let start = self.items.len();
        form.edit_items(|items| self.move_body(&mut items[1..], Context::Sequence))?;
        if is_generated(form)
            && self.items.len() == start + 1
            && let Some(only) = self.as_sequence(form, start)
        {
            return Ok(only);
        }
        let keyword = self.operator(&form.items()[0]);
        self.items.insert(start, keyword);
        Ok(self.finish_list(form, start))
    }

    pub(super) fn when(&mut self, keyword: Reference, form: &mut Node) -> Rewritten {
        self.with_body(form, (2, Context::Sequence), |this, front| {
            this.mark_operator(&mut front[0], keyword);
            this.expand(&mut front[1])
        })
    }

    /// Ol's `(if test then body ... else body ...)`, where `then` or `else` may be absent.
    pub(super) fn branches(&mut self, keyword: Reference, form: &mut Node) -> Rewritten {
        let mut is_word = |item: &Node| self.is_keyword(item, "then") || self.is_keyword(item, "else");
        let words: Vec<usize> = (1..form.items().len()).filter(|&at| is_word(&form.items()[at])).collect();
        let Some(&first) = words.first() else { return self.operands(Some(keyword), form) };
        let start = self.start_form(form);
        form.edit_items(|items| {
            self.push_expressions(&items[1..first])?;
            let ends = words[1..].iter().copied().chain([items.len()]);
            words.iter().zip(ends).try_for_each(|(&word, end)| {
                self.items.push(items[word].clone());
                self.move_body(&mut items[word + 1..end], Context::Sequence)
            })
        })?;
        *form = self.finish_list(form, start);
        Ok(())
    }

    pub(super) fn cond(&mut self, keyword: Reference, form: &mut Node) -> Rewritten {
        form.edit_items(|items| {
            self.mark_operator(&mut items[0], keyword);
            items[1..].iter_mut().try_for_each(|clause| self.clause(clause))
        })
    }

    /// A test and its consequents.
    pub(super) fn clause(&mut self, clause: &mut Node) -> Rewritten {
        if self.has_receiver(&clause.items()[1..]) {
            return clause.edit_items(|items| self.expand_all(items));
        }
        self.with_body(clause, (1, Context::Sequence), Expander::expand_all)
    }

    fn has_receiver(&mut self, consequents: &[Node]) -> bool {
        matches!(consequents, [.., arrow, _] if self.is_keyword(arrow, "=>"))
    }

    pub(super) fn case(&mut self, form: &Node) -> Shaped {
        let items = form.items();
        if !self.are_lists(&items[2..], 1) {
            return Ok(None);
        }
        let start = self.start_form(form);
        self.push_expressions(&items[1..2])?;
        for clause in &items[2..] {
            let inner = self.items.len();
            self.in_scope(|this| this.push_case_clause(clause.items()))?;
            let expanded = self.finish_list(clause, inner);
            self.items.push(expanded);
        }
        Ok(Some(self.finish_list(form, start)))
    }

    fn push_case_clause(&mut self, clause: &[Node]) -> Result<(), Stop> {
        let is_ol = self.dialect == Dialect::Ol;
        let consequents = match clause {
            [otherwise, is, name, rest @ ..]
                if is_ol && self.is_keyword(otherwise, "else") && self.is_keyword(is, "is") =>
            {
                let name = self.binder(name);
                self.items.extend([otherwise.clone(), is.clone(), name]);
                rest
            }
            [vector, rest @ ..] if is_ol && is_bracket(vector) && !vector.items().is_empty() => {
                let tag = self.expression(&vector.items()[0])?;
                let fields = vector.items()[1..].iter().map(|field| self.binder(field));
                let vector = vector.with_items(std::iter::once(tag).chain(fields).collect::<Vec<_>>());
                self.items.push(vector);
                rest
            }
            [first, rest @ ..] => {
                let first = if first.height() == 0 { self.expression(first)? } else { self.datum(first) };
                self.items.push(first);
                rest
            }
            [] => clause,
        };
        match self.has_receiver(consequents) {
            true => self.push_expressions(consequents),
            false => self.push_body(consequents, Context::Sequence),
        }
    }

    pub(super) fn guard(&mut self, form: &Node) -> Shaped {
        let items = form.items();
        let Some([name, clauses @ ..]) = proper(self.dialect, &items[1]) else { return Ok(None) };
        if !self.are_lists(clauses, 1) {
            return Ok(None);
        }
        let start = self.start_form(form);
        self.in_scope(|this| {
            let name = this.binder(name);
            this.items.push(name);
            clauses
                .iter()
                .cloned()
                .try_for_each(|mut clause| this.clause(&mut clause).map(|()| this.items.push(clause)))
        })?;
        let handler = self.finish_list(&items[1], start + 1);
        self.items.push(handler);
        self.push_body(&items[2..], Context::Sequence)?;
        Ok(Some(self.finish_list(form, start)))
    }
}
