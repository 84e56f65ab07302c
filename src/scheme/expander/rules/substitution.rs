//! Fills a template with what its pattern matched, as R7RS does.

use std::sync::Arc;

use super::{Capture, ElementTemplate, Matched, Template};
use crate::diagnostic::Diagnostic;
use crate::engine::{Session, Stop};
use crate::scheme::expander::scopes::Note;
use crate::scheme::expander::tree::{as_pairs, is_bracket, with_gap};
use crate::syntax::{Dialect, Kind, List, Node, Origin, Shape, deeper, prefix_spelling};

/// Makes the nodes of one step, on a stack of the items of the lists under way.
pub struct Builder<'a> {
    pub session: &'a Session,
    pub items: &'a mut Vec<Node>,
    pub call: &'a Node,
    pub origin: Origin,
    pub first_alias: u32,
}

impl Builder<'_> {
    #[inline]
    pub fn constant(&mut self, node: &Node) {
        self.items.push(node.clone().made_by(self.origin));
    }

    #[inline]
    pub fn introduced(&mut self, symbol: &Node, place: u32) {
        self.items.push(symbol.with_id(Note::Alias(self.first_alias + place).id()).made_by(self.origin));
    }

    /// An argument goes on the line that the template gives it.
    #[inline]
    pub fn argument(&mut self, variable: &Node, form: &Node) {
        self.items.push(with_gap(form.clone(), variable.gap));
    }

    /// After the first of several arguments, the caller's line breaks count too.
    #[inline]
    pub fn arguments(&mut self, variable: &Node, forms: &[Node]) {
        if let Some((first, rest)) = forms.split_first() {
            self.argument(variable, first);
            self.items.extend(rest.iter().map(|form| with_gap(form.clone(), form.gap.max(variable.gap))));
        }
    }

    #[inline]
    pub fn spend(&self, nodes: usize) -> Result<(), Stop> {
        let spent = self.session.budget.spend(nodes as u64);
        spent.map_err(|exhausted| self.session.exhausted(exhausted, self.call.span, self.origin))
    }

    /// Replaces the items from `start` on with a list of them, spelled like `template`.
    pub fn list(
        &mut self,
        template: &Node,
        last: Option<&ElementTemplate>,
        start: usize,
    ) -> Result<(), Stop> {
        let (mut shape, mut dotted) =
            template.as_list().map_or((Shape::Round, false), |list| (list.shape, list.dotted));
        let was_variable = last.is_some_and(|last| matches!(last.template, Template::Variable(..)));
        if dotted && self.items.len() == start + 1 {
            self.items[start].gap = template.gap;
            return Ok(());
        }
        if dotted {
            dotted = self.splice_tail();
        }
        // Ol would read `'[a]` as a constant vector, not as the quotation of a call.
        let quotes_bracket =
            self.session.dialect == Dialect::Ol && was_variable && self.items.last().is_some_and(is_bracket);
        if shape == Shape::Prefix && (quotes_bracket || self.items.len() != start + 2) {
            shape = Shape::Round;
        }
        if let ([mark, datum], Shape::Round, false) = (&self.items[start..], shape, dotted)
            && is_written_as_prefix(mark)
            && !is_bracket(datum)
        {
            shape = Shape::Prefix;
        }
        self.spend(self.items.len() - start)?;
        if let Some(first) = self.items.get_mut(start) {
            first.gap = 0;
        }
        let items: Arc<[Node]> = self.items.drain(start..).collect();
        self.items.push(template.with_kind(Kind::List(List { items, shape, dotted })).made_by(self.origin));
        Ok(())
    }

    /// Turns `. (b c)` into `b c`, and says whether a dot is left. `. ,b` reads best as it is.
    fn splice_tail(&mut self) -> bool {
        let dialect = self.session.dialect;
        let is_list =
            |tail: &mut Node| as_pairs(dialect, tail).is_some_and(|list| list.shape != Shape::Prefix);
        let Some(tail) = self.items.pop_if(is_list) else { return true };
        self.arguments(&tail, tail.items());
        tail.as_list().is_some_and(|list| list.dotted)
    }
}

/// Whether a symbol came from `'` or the like, in a list that a pattern has taken apart.
#[inline]
fn is_written_as_prefix(symbol: &Node) -> bool {
    symbol.span.range().len() <= 2
        && symbol.weight() > 2
        && symbol.as_symbol().is_some_and(|name| prefix_spelling(name).is_some())
}

/// A capture, or the part of one that the ellipses have stepped to.
#[derive(Clone, Copy)]
enum View<'a> {
    One(&'a Node),
    Run(&'a [Node]),
    Many(&'a [Capture]),
}

impl<'a> View<'a> {
    fn of(capture: &'a Capture) -> View<'a> {
        match capture {
            Capture::Nothing => View::Many(&[]),
            Capture::One(node) => View::One(node),
            Capture::Run(list, range) => View::Run(&list.items()[range.clone()]),
            Capture::Many(captures) => View::Many(captures),
        }
    }

    fn len(self) -> usize {
        match self {
            View::One(_) => 0,
            View::Run(nodes) => nodes.len(),
            View::Many(captures) => captures.len(),
        }
    }

    fn item(self, index: usize) -> View<'a> {
        match self {
            View::One(_) => self,
            View::Run(nodes) => View::One(&nodes[index]),
            View::Many(captures) => View::of(&captures[index]),
        }
    }
}

pub struct Substitution<'a> {
    builder: Builder<'a>,
    slots: smallvec::SmallVec<[View<'a>; 16]>,
}

impl<'a> Substitution<'a> {
    pub fn new(builder: Builder<'a>, matched: &'a Matched<'a>) -> Substitution<'a> {
        let mut slots: smallvec::SmallVec<_> = matched.captures.iter().map(View::of).collect();
        slots.resize(matched.rule.slots, View::Many(&[]));
        Substitution { builder, slots }
    }

    pub fn run(mut self, template: &Template) -> Result<Node, Stop> {
        self.push(template)?;
        Ok(self.builder.items.pop().unwrap_or_else(|| self.builder.call.clone()))
    }

    fn push(&mut self, template: &Template) -> Result<(), Stop> {
        match template {
            Template::Constant(node) => self.builder.constant(node),
            Template::Introduced(symbol, place) => self.builder.introduced(symbol, *place),
            Template::Variable(variable, slot) => {
                if let View::One(form) = self.slots[*slot] {
                    self.builder.argument(variable, form);
                }
            }
            Template::List(node, elements) => {
                let start = self.builder.items.len();
                let mut each = || {
                    elements
                        .iter()
                        .try_for_each(|element| self.repeat(node, &element.template, &element.ellipses))
                };
                if node.height() > 32 { deeper(each) } else { each() }?;
                self.builder.list(node, elements.last(), start)?;
            }
        }
        Ok(())
    }

    fn repeat(
        &mut self,
        list: &Node,
        template: &Template,
        ellipses: &[Vec<(usize, usize)>],
    ) -> Result<(), Stop> {
        let Some((steps, inner)) = ellipses.split_first() else { return self.push(template) };
        let first = self.slots[steps[0].0];
        if let (Template::Variable(variable, _), View::Run(forms), []) = (template, first, inner) {
            self.builder.arguments(variable, forms);
            return Ok(());
        }
        if let Some(other) =
            steps.iter().map(|(from, _)| self.slots[*from].len()).find(|length| *length != first.len())
        {
            return Err(self.unequal(list, first.len(), other));
        }
        self.builder.spend(first.len())?;
        for index in 0..first.len() {
            for &(from, to) in steps {
                self.slots[to] = self.slots[from].item(index);
            }
            self.repeat(list, template, inner)?;
        }
        Ok(())
    }

    fn unequal(&self, list: &Node, one: usize, other: usize) -> Stop {
        let diagnostic = Diagnostic::error(format!(
            "one ellipsis repeats sequences of different lengths, {one} and {other}"
        ));
        self.builder.session.trace(diagnostic.at(list.span, "in this template"), self.builder.origin).into()
    }
}
