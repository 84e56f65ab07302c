//! The scopes of `match`, where it is imported from a library that stays outside the expansion.

use super::binding::Shaped;
use super::body::Context;
use super::forms::{Binders, Form};
use super::references::Reference;
use super::{Expanded, Expander, Rewritten};
use crate::syntax::{Node, Shape, deeper};

/// How many operands of a pattern operator are expressions rather than patterns.
fn expression_count(operator: &[u8]) -> Option<usize> {
    match operator {
        b"and" | b"or" | b"not" | b"set!" | b"get!" => Some(0),
        b"?" | b"=" | b"$" => Some(1),
        _ => None,
    }
}

impl Expander {
    /// A form whose clauses start at the item `first`, after expressions.
    pub(super) fn match_clauses(&mut self, form: &Node, first: usize) -> Shaped {
        let items = form.items();
        if !self.are_lists(&items[first..], 1) {
            return Ok(None);
        }
        let start = self.start_form(form);
        self.push_expressions(&items[1..first])?;
        for clause in &items[first..] {
            let expanded = self.in_scope(|this| this.match_clause(clause))?;
            self.items.push(expanded);
        }
        Ok(Some(self.finish_list(form, start)))
    }

    fn match_clause(&mut self, clause: &Node) -> Expanded {
        let (start, mut body) = (self.items.len(), &clause.items()[1..]);
        let pattern = self.match_pattern(&clause.items()[0])?;
        self.items.push(pattern);
        if let Some((escape, rest)) = body.split_first()
            && let [arrow, name] = escape.items()
            && self.is_keyword(arrow, "=>")
        {
            let escape = escape.with_items([self.operator(arrow), self.binder(name)]);
            self.items.push(escape);
            body = rest;
        }
        self.push_body(body, Context::Sequence)?;
        Ok(self.finish_list(clause, start))
    }

    pub(super) fn match_let(&mut self, binders: Binders, keyword: Reference, form: &mut Node) -> Rewritten {
        self.let_with(binders, keyword, form, |this, pattern| {
            this.match_pattern(pattern).map(|expanded| *pattern = expanded)
        })
    }

    fn match_pattern(&mut self, pattern: &Node) -> Expanded {
        let Some(list) = pattern.as_list().filter(|list| list.shape != Shape::Tagged) else {
            let is_marker = ["_", "...", "___", "..1", "***", "..=", "..*"]
                .iter()
                .any(|marker| pattern.is_symbol(marker));
            return Ok(if is_marker { self.operator(pattern) } else { self.binder(pattern) });
        };
        let operator = list.items.first().filter(|_| list.shape != Shape::Vector);
        let expressions = match operator.and_then(|_| self.form_of(pattern)) {
            Some(Form::Quote) => return Ok(self.quotation(pattern)),
            Some(Form::Quasiquote) => return self.quasi_pattern(pattern),
            _ => operator
                .filter(|operator| self.global_of(operator).is_some())
                .and_then(|operator| expression_count(operator.as_symbol()?)),
        };
        let start = self.items.len();
        for (index, item) in list.items.iter().enumerate() {
            let expanded = match expressions {
                Some(_) if index == 0 => self.operator(item),
                Some(count) if index <= count => self.expression(item)?,
                _ => deeper(|| self.match_pattern(item))?,
            };
            self.items.push(expanded);
        }
        Ok(self.finish_list(pattern, start))
    }

    fn quasi_pattern(&mut self, pattern: &Node) -> Expanded {
        match pattern.items() {
            [] => Ok(self.datum(pattern)),
            [mark, inner]
                if self.is_keyword(mark, "unquote") || self.is_keyword(mark, "unquote-splicing") =>
            {
                Ok(pattern.with_items([self.operator(mark), self.match_pattern(inner)?]))
            }
            [mark, inner] if self.is_keyword(mark, "quasiquote") => {
                Ok(pattern.with_items([self.operator(mark), deeper(|| self.quasi_pattern(inner))?]))
            }
            items => Ok(pattern.with_items(deeper(|| {
                items.iter().map(|item| self.quasi_pattern(item)).collect::<Result<Vec<_>, _>>()
            })?)),
        }
    }
}
