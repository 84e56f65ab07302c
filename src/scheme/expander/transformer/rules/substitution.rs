//! Fills a template with what its pattern matched, as R7RS does.

use super::capture::Capture;
use super::{ElementTemplate, Template};
use crate::code::Note;
use crate::code::tree::{as_pairs, is_bracket};
use crate::diagnostic::Diagnostic;
use crate::engine::{Session, Stop};
use crate::syntax::{Dialect, Kind, List, Node, Origin, Shape, deeper, prefix_spelling, take_items};

/// Makes the nodes of one step, on a stack of the items of the lists under way.
pub struct Builder<'a> {
    pub session: &'a Session,
    pub items: &'a mut Vec<Node>,
    pub call: &'a Node,
    pub origin: Origin,
    pub first_alias: u32,
}

impl Builder<'_> {
    #[inline(always)]
    fn copy(&mut self, node: &Node) -> &mut Node {
        self.items.push_mut(node.clone())
    }

    #[inline(always)]
    pub fn constant(&mut self, node: &Node) {
        self.copy(node).origin = self.origin;
    }

    #[inline(always)]
    pub fn introduced(&mut self, symbol: &Node, place: u32) {
        let (note, origin) = (Note::Alias(self.first_alias + place), self.origin);
        let alias = self.copy(symbol);
        alias.set_id(note.id());
        alias.origin = origin;
    }

    /// An argument goes on the line that the template gives it.
    #[inline(always)]
    pub fn argument(&mut self, variable: &Node, form: &Node) {
        self.copy(form).gap = variable.gap;
    }

    /// After the first of several arguments, the caller's line breaks count too.
    #[inline]
    pub fn arguments(&mut self, variable: &Node, forms: &[Node]) {
        if let Some((first, rest)) = forms.split_first() {
            self.argument(variable, first);
            rest.iter().for_each(|form| self.copy(form).gap = form.gap.max(variable.gap));
        }
    }

    #[inline]
    pub fn spend(&self, nodes: usize) -> Result<(), Stop> {
        let spent = self.session.budget.spend(nodes as u64);
        spent.map_err(|exhausted| self.session.exhausted(exhausted, self.call.span, self.origin))
    }

    /// Asks for the memory before the stack grows by `nodes`: for twice the stack, and the list made of it.
    #[inline]
    pub fn make_room(&mut self, nodes: usize) -> Result<(), Stop> {
        let wanted = self.items.len() + nodes;
        if wanted > self.items.capacity() {
            let granted = self.session.budget.reserve((3 * wanted * size_of::<Node>()) as u64);
            granted.map_err(|exhausted| self.session.exhausted(exhausted, self.call.span, self.origin))?;
            self.items.reserve(nodes);
        }
        Ok(())
    }

    /// Replaces the items from `start` on with a list of them, spelled like `template`.
    #[inline(always)]
    pub fn list(
        &mut self,
        template: &Node,
        last: Option<&ElementTemplate>,
        start: usize,
    ) -> Result<(), Stop> {
        let (mut shape, mut dotted) =
            template.as_list().map_or((Shape::Round, false), |list| (list.shape, list.dotted));
        if dotted && self.items.len() == start + 1 {
            self.items[start].gap = template.gap;
            return Ok(());
        }
        dotted = dotted && self.splice_tail()?;
        if shape == Shape::Prefix && (self.items.len() != start + 2 || self.quotes_bracket(last)) {
            shape = Shape::Round;
        }
        if let ([mark, datum], Shape::Round, false) = (&self.items[start..], shape, dotted)
            && is_written_as_prefix(mark)
            && !is_bracket(datum)
        {
            shape = Shape::Prefix;
        }
        self.spend(self.items.len() - start)?;
        if let Some(first) = self.items.get_mut(start).filter(|first| first.gap != 0) {
            first.gap = 0;
        }
        // A template has no comments.
        let list = List { items: take_items(self.items, start), shape, dotted };
        let mut list = Node::new(Kind::List(list), template.span).made_by(self.origin);
        list.gap = template.gap;
        self.items.push(list);
        Ok(())
    }

    /// Ol would read `'[a]` as a constant vector, not as the quotation of a call.
    fn quotes_bracket(&self, last: Option<&ElementTemplate>) -> bool {
        self.session.dialect == Dialect::Ol
            && last.is_some_and(|last| matches!(last.template, Template::Variable(..)))
            && self.items.last().is_some_and(is_bracket)
    }

    /// Turns `. (b c)` into `b c`, and says whether a dot is left. `. ,b` reads best as it is.
    #[inline(never)]
    fn splice_tail(&mut self) -> Result<bool, Stop> {
        let dialect = self.session.dialect;
        let is_list =
            |tail: &mut Node| as_pairs(dialect, tail).is_some_and(|list| list.shape != Shape::Prefix);
        let Some(tail) = self.items.pop_if(is_list) else { return Ok(true) };
        self.make_room(tail.items().len())?;
        self.arguments(&tail, tail.items());
        Ok(tail.as_list().is_some_and(|list| list.dotted))
    }
}

/// Whether a symbol came from `'` or the like, in a list that a pattern has taken apart.
#[inline]
fn is_written_as_prefix(symbol: &Node) -> bool {
    symbol.span.range().len() <= 2
        && symbol.weight() > 2
        && symbol.as_symbol().is_some_and(|name| prefix_spelling(name).is_some())
}

pub struct Substitution<'m, 'a> {
    pub builder: Builder<'m>,
    /// The captures, and after them the items that the ellipses have stepped to.
    pub slots: &'m mut [Capture<'a>],
}

impl Substitution<'_, '_> {
    #[inline(always)]
    pub fn push(&mut self, template: &Template) -> Result<(), Stop> {
        match template {
            Template::Constant(node) => self.builder.constant(node),
            Template::Introduced(symbol, place) => self.builder.introduced(symbol, *place),
            Template::Variable(variable, slot) => {
                if let Capture::One(form) = self.slots[*slot] {
                    self.builder.argument(variable, form);
                }
            }
            Template::List(node, elements) if node.is_high() => return self.deep_list(node, elements),
            Template::List(node, elements) => return self.list(node, elements),
        }
        Ok(())
    }

    #[cold]
    fn deep_list(&mut self, node: &Node, elements: &[ElementTemplate]) -> Result<(), Stop> {
        deeper(|| self.list(node, elements))
    }

    fn list(&mut self, node: &Node, elements: &[ElementTemplate]) -> Result<(), Stop> {
        let start = self.builder.items.len();
        for ElementTemplate { template, ellipses } in elements {
            if ellipses.is_empty() { self.push(template) } else { self.repeat(node, template, ellipses) }?;
        }
        self.builder.list(node, elements.last(), start)
    }

    fn repeat(
        &mut self,
        list: &Node,
        template: &Template,
        ellipses: &[Vec<(usize, usize)>],
    ) -> Result<(), Stop> {
        let Some((steps, inner)) = ellipses.split_first() else { return self.push(template) };
        let first = self.slots[steps[0].0];
        self.builder.make_room(first.len())?;
        if let (Template::Variable(variable, _), Capture::Run(forms), []) = (template, first, inner) {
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

    #[cold]
    fn unequal(&self, list: &Node, one: usize, other: usize) -> Stop {
        let diagnostic = Diagnostic::error(format!(
            "one ellipsis repeats sequences of different lengths, {one} and {other}"
        ));
        self.builder.session.trace(diagnostic.at(list.span, "in this template"), self.builder.origin).into()
    }
}
