//! Quoted data, quasiquote, and the brackets that Ol's reader takes as constructors.

use super::{Analyzer, Lowered, PRISTINE, undotted};
use crate::scheme::evaluator::convert::ol_constructor;
use crate::scheme::evaluator::tree::Expr;
use crate::scheme::evaluator::value::Value;
use crate::syntax::{Dialect, Node, Shape, deeper};

impl Analyzer<'_> {
    /// An Ol form that the reader turns into a call, which no definition can take over.
    pub(super) fn brackets(&mut self, node: &Node) -> Lowered {
        match ol_constructor(node, PRISTINE) {
            Some(call) => self.expression(&call),
            None => self.datum(node).map(Expr::Constant),
        }
    }

    pub(super) fn quote(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [datum] = operands else { return Err(self.malformed(form, form)) };
        match self.quoted_brackets(form) {
            Some(call) => self.expression(&call),
            None => self.datum(datum).map(Expr::Constant),
        }
    }

    pub(super) fn quasiquote(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [template] = operands else { return Err(self.malformed(form, form)) };
        match self.quoted_brackets(form) {
            Some(call) => self.expression(&call),
            None => self.filled(template, 1),
        }
    }

    /// In Ol `'[a b]` makes a vector, where `(quote [a b])` is the call that would make it.
    fn quoted_brackets(&self, form: &Node) -> Option<Node> {
        ol_constructor(form, PRISTINE).filter(|_| self.dialect == Dialect::Ol)
    }

    fn filled(&mut self, template: &Node, level: usize) -> Lowered {
        self.template(template, level)?.map_or_else(|| self.datum(template).map(Expr::Constant), Ok)
    }

    /// The operand of `(word operand)`.
    fn marked<'n>(&mut self, items: &'n [Node], word: &str) -> Option<&'n Node> {
        match items {
            [head, operand] if self.is_word(head, word) => Some(operand),
            _ => None,
        }
    }

    /// The code that builds a template, or `None` if it is constant.
    fn template(&mut self, node: &Node, level: usize) -> Lowered<Option<Expr>> {
        let node = &*undotted(node);
        let Some(list) = node.as_list() else { return Ok(None) };
        deeper(|| match (self.dialect == Dialect::Ol).then(|| ol_constructor(node, "")).flatten() {
            Some(call) => self.template(&call, level),
            None if self.is_round(list.shape) => self.list_template(node, &list.items, list.dotted, level),
            None if list.shape == Shape::Vector => {
                let items = self.items_template(node, &list.items, None, level)?;
                Ok(items.map(|items| self.invoke("list->vector", [items], node)))
            }
            None => Ok(None),
        })
    }

    fn list_template(
        &mut self,
        node: &Node,
        items: &[Node],
        dotted: bool,
        level: usize,
    ) -> Lowered<Option<Expr>> {
        if dotted {
            let (tail, items) = items.split_last().unzip();
            return self.items_template(node, items.unwrap_or_default(), tail, level);
        }
        let (before, end) = items.split_at(items.len().saturating_sub(2));
        let unquoted = self.marked(end, "unquote");
        let inner = if unquoted.or(self.marked(end, "unquote-splicing")).is_some() {
            level - 1
        } else {
            // The book's quasiquote does not nest.
            level + usize::from(self.dialect != Dialect::Classic && self.marked(end, "quasiquote").is_some())
        };
        match unquoted {
            _ if inner == level => self.items_template(node, items, None, level),
            _ if !before.is_empty() => self.items_template(node, before, Some(&node.with_items(end)), level),
            Some(operand) if inner == 0 => self.expression(operand).map(Some),
            None if inner == 0 => Ok(None),
            _ => self.items_template(node, items, None, inner),
        }
    }

    fn items_template(
        &mut self,
        node: &Node,
        items: &[Node],
        tail: Option<&Node>,
        level: usize,
    ) -> Lowered<Option<Expr>> {
        let mut parts = Vec::new();
        for item in items {
            let spliced = self.list(item).and_then(|inner| self.marked(inner, "unquote-splicing"));
            parts.push(match spliced.filter(|_| level == 1) {
                Some(operand) => Part::Spliced(self.expression(operand)?),
                None => self.template(item, level)?.map_or(Part::Constant(item), Part::Computed),
            });
        }
        let end = tail.map(|tail| self.template(tail, level)).transpose()?.flatten();
        if end.is_none() && parts.iter().all(|part| matches!(part, Part::Constant(_))) {
            return Ok(None);
        }
        let (mut lists, mut run) = (Vec::new(), Vec::new());
        for part in parts {
            match part {
                Part::Constant(item) => run.push(Expr::Constant(self.datum(item)?)),
                Part::Computed(value) => run.push(value),
                Part::Spliced(list) => {
                    lists.extend((!run.is_empty()).then(|| self.invoke("list", run.drain(..), node)));
                    lists.push(list);
                }
            }
        }
        let end = match (end, tail) {
            (None, Some(tail)) => Some(Expr::Constant(self.datum(tail)?)),
            (end, _) => end,
        };
        if end.is_some() || !run.is_empty() {
            run.push(end.unwrap_or(Expr::Constant(Value::NIL)));
            lists.push(self.invoke(if run.len() == 2 { "cons" } else { "cons*" }, run, node));
        }
        Ok(if lists.len() == 1 { lists.pop() } else { Some(self.invoke("append", lists, node)) })
    }
}

enum Part<'n> {
    Constant(&'n Node),
    Computed(Expr),
    Spliced(Expr),
}
