//! Checks the patterns and templates of `syntax-rules`, and numbers their variables.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::{ElementPattern, ElementTemplate, ListPattern, Pattern, PatternKind, Rule, Rules, Template};
use crate::diagnostic::Diagnostic;
use crate::scheme::expander::Expander;
use crate::scheme::expander::scopes::Ident;
use crate::scheme::expander::tree::{as_pairs, desugared, flattened, proper, symbols, with_gap};
use crate::syntax::{Dialect, Node, Shape, deeper};

type Compiled<T> = Result<T, Diagnostic>;

fn fault<T>(message: impl Into<String>, node: &Node) -> Compiled<T> {
    Err(Diagnostic::error(message).at(node.span, ""))
}

/// The parts of `(syntax-rules [ellipsis] (literal ...) rule ...)`.
pub struct Specification<'a> {
    pub ellipsis: Option<&'a Node>,
    pub literals: &'a [Node],
    pub rules: Vec<(&'a Node, &'a Node)>,
}

impl Expander {
    /// Compiles a `syntax-rules` form for the macro `name`.
    pub(in crate::scheme::expander) fn compile_rules(&mut self, name: &Node, form: &Node) -> Compiled<Rules> {
        let dialect = self.dialect;
        let operands = proper(dialect, form).and_then(|items| items.get(1..)).unwrap_or_default();
        let ellipsis = operands.first().filter(|first| first.as_symbol().is_some());
        let Some((literals, rules)) = operands[usize::from(ellipsis.is_some())..].split_first() else {
            return fault("`syntax-rules` needs a list of literals", form);
        };
        let literals = match proper(dialect, literals) {
            Some(names) if dialect == Dialect::Ol || names.iter().all(|name| name.as_symbol().is_some()) => {
                names
            }
            _ => return fault("the literals of `syntax-rules` must be a list of names", literals),
        };
        // Guile takes a documentation string before the rules.
        let rules = rules.iter().skip_while(|rule| rule.height() == 0 && rule.as_symbol().is_none());
        let rules = rules.map(|rule| match proper(dialect, rule) {
            Some([pattern, template]) => Ok((pattern, template)),
            _ => fault("a rule must be a list of one pattern and one template", rule),
        });
        self.compile_specification(
            name,
            &Specification { ellipsis, literals, rules: rules.collect::<Compiled<_>>()? },
        )
    }

    pub(in crate::scheme::expander) fn compile_one_rule(
        &mut self,
        name: &Node,
        pattern: &Node,
        template: &Node,
    ) -> Compiled<Rules> {
        self.compile_specification(
            name,
            &Specification { ellipsis: None, literals: &[], rules: vec![(pattern, template)] },
        )
    }

    fn compile_specification(&mut self, name: &Node, specification: &Specification<'_>) -> Compiled<Rules> {
        let ellipsis = specification.ellipsis.and_then(|node| self.scopes.ident(node));
        let literals: Vec<Ident> =
            specification.literals.iter().filter_map(|node| self.scopes.ident(node)).collect();
        let keyword = self.scopes.ident(name).filter(|_| self.dialect == Dialect::Ol);
        let rules = specification.rules.iter().map(|(pattern, template)| {
            let (variables, numbers, introduced, places, frames, slots) = Default::default();
            let (expander, literals) = (&mut *self, &literals);
            Compiler {
                expander,
                ellipsis,
                literals,
                keyword,
                variables,
                numbers,
                introduced,
                places,
                frames,
                slots,
            }
            .rule(pattern, template)
        });
        let rules: Vec<Rule> = rules.collect::<Compiled<_>>()?;
        Ok(Rules { slots: rules.iter().map(|rule| rule.slots).max().unwrap_or(0), rules })
    }
}

struct Compiler<'a> {
    expander: &'a mut Expander,
    ellipsis: Option<Ident>,
    literals: &'a [Ident],
    /// Ol takes the macro's own name for a literal, in a rule whose pattern spells it.
    keyword: Option<Ident>,
    variables: Vec<(Node, usize)>,
    numbers: FxHashMap<Ident, usize>,
    introduced: Vec<Ident>,
    places: FxHashMap<Ident, u32>,
    /// For each ellipsis around the template being compiled, the slots that it steps through.
    frames: Vec<Vec<(usize, usize)>>,
    slots: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ellipses {
    Active,
    /// Inside `(... template)`.
    Escaped,
}

impl Compiler<'_> {
    fn is_ol(&self) -> bool {
        self.expander.dialect == Dialect::Ol
    }

    fn rule(mut self, written_pattern: &Node, written: &Node) -> Compiled<Rule> {
        let list = flattened(self.expander.dialect, written_pattern);
        if as_pairs(self.expander.dialect, &list).is_none_or(|list| list.items.is_empty()) {
            return fault(
                "a pattern must be a list that starts with the macro's name or `_`",
                written_pattern,
            );
        }
        let pattern = self.list_pattern(&list, 0, usize::from(!self.is_ol()))?;
        let spelled =
            symbols(written_pattern).into_iter().any(|node| self.expander.scopes.ident(node) == self.keyword);
        self.keyword = self.keyword.filter(|_| spelled);
        self.slots = self.variables.len();
        let template = self.template(written, Ellipses::Active)?;
        let Compiler { variables, introduced, slots, .. } = self;
        Ok(Rule { pattern, template, written: written.clone(), variables, introduced, slots })
    }

    fn is_ellipsis(&mut self, node: &Node) -> bool {
        let Some(ident) = self.expander.scopes.ident(node) else { return false };
        match self.ellipsis {
            _ if self.literals.contains(&ident) => self.is_ol() && node.is_symbol("..."),
            Some(ellipsis) => ident == ellipsis,
            None => node.is_symbol("...") && self.expander.global_of(node).is_some(),
        }
    }

    fn pattern(&mut self, node: &Node, depth: usize) -> Compiled<Pattern> {
        let node = if self.is_ol() { desugared(node) } else { Cow::Borrowed(node) };
        let (node, dialect) = (&*node, self.expander.dialect);
        let kind = match self.expander.scopes.ident(node) {
            Some(_) if self.is_ol() && node.is_symbol("_") => PatternKind::Anything,
            Some(ident) if self.literals.contains(&ident) || self.keyword == Some(ident) => {
                PatternKind::Literal(ident)
            }
            Some(_) if node.is_symbol("_") => PatternKind::Anything,
            Some(_) if self.is_ellipsis(node) => return fault("this ellipsis follows no pattern", node),
            Some(ident) => PatternKind::Variable(self.variable(ident, node, depth)?),
            None if as_pairs(dialect, node).is_some() || is_vector(node) => {
                return deeper(|| self.list_pattern(&flattened(dialect, node), depth, 0));
            }
            None => PatternKind::Constant,
        };
        Ok(Pattern { node: node.clone(), kind })
    }

    fn variable(&mut self, ident: Ident, node: &Node, depth: usize) -> Compiled<usize> {
        match self.numbers.get(&ident) {
            Some(&number) if self.is_ol() => Ok(number),
            Some(&number) => Err(Diagnostic::error(format!("the pattern variable `{node:?}` appears twice"))
                .at(node.span, "")
                .at(self.variables[number].0.span, "it first appears here")),
            None => {
                self.variables.push((node.clone(), depth));
                Ok(*self.numbers.entry(ident).or_insert(self.variables.len() - 1))
            }
        }
    }

    /// The first `ignored` items match anything.
    fn list_pattern(&mut self, node: &Node, depth: usize, ignored: usize) -> Compiled<Pattern> {
        let (items, tail) = split_tail(node);
        let (mut elements, mut repeated, mut index) = (Vec::new(), None, 0);
        while let Some(item) = items.get(index) {
            let ellipsis = items.get(index + 1).filter(|next| index >= ignored && self.is_ellipsis(next));
            if let Some(second) = ellipsis.filter(|_| repeated.is_some() && !self.is_ol()) {
                return fault("a list pattern can hold only one ellipsis", second);
            }
            let first = self.variables.len();
            let pattern = if index < ignored {
                Pattern { node: item.clone(), kind: PatternKind::Anything }
            } else {
                self.pattern(item, depth + usize::from(ellipsis.is_some()))?
            };
            repeated = repeated.or(ellipsis.map(|_| elements.len()));
            elements.push(ElementPattern { pattern, repeats: ellipsis.map(|_| first..self.variables.len()) });
            index += 1 + usize::from(ellipsis.is_some());
        }
        let tail = tail.map(|tail| self.pattern(tail, depth)).transpose()?;
        let list = ListPattern { is_vector: is_vector(node), elements, repeated, tail };
        Ok(Pattern { node: node.clone(), kind: PatternKind::List(Box::new(list)) })
    }

    fn template(&mut self, node: &Node, ellipses: Ellipses) -> Compiled<Template> {
        let mut bare = node.clone();
        bare.drop_comments();
        bare.gap = bare.gap.min(1);
        if let Some(ident) = self.expander.scopes.ident(node) {
            if ellipses == Ellipses::Active && !self.is_ol() && self.is_ellipsis(node) {
                return fault("this ellipsis follows no template", node);
            }
            return self.symbol_template(ident, bare);
        }
        match node.items() {
            [] => Ok(Template::Constant(bare)),
            [mark, inner] if ellipses == Ellipses::Active && !self.is_ol() && self.is_ellipsis(mark) => {
                self.template(&with_gap(inner.clone(), bare.gap), Ellipses::Escaped)
            }
            _ => deeper(|| self.list_template(bare, ellipses)),
        }
    }

    fn symbol_template(&mut self, ident: Ident, node: Node) -> Compiled<Template> {
        if let Some(&number) = self.numbers.get(&ident) {
            let depth = if self.is_ol() { 0 } else { self.variables[number].1 };
            let Some(first) = self.frames.len().checked_sub(depth) else {
                let message = format!("`{node:?}` needs as many ellipses here as it has in the pattern");
                return Err(Diagnostic::error(message)
                    .at(node.span, "")
                    .at(self.variables[number].0.span, format!("it has {depth} here")));
            };
            return Ok(Template::Variable(node, self.step_through(number, first)));
        }
        let keeps_name = self.literals.contains(&ident) || self.keyword == Some(ident);
        if self.is_ol() && (keeps_name || self.expander.is_bound_in_ol(ident)) {
            return Ok(Template::Constant(node));
        }
        let place = *self.places.entry(ident).or_insert_with(|| {
            self.introduced.push(ident);
            self.introduced.len() as u32 - 1
        });
        Ok(Template::Introduced(node, place))
    }

    /// Has the ellipses from `first` inward step through a variable, and gives the slot of its items.
    fn step_through(&mut self, mut slot: usize, first: usize) -> usize {
        if self.is_ol() {
            self.frames.iter_mut().for_each(|frame| frame.push((slot, slot)));
            return slot;
        }
        for frame in &mut self.frames[first..] {
            slot = frame.iter().find(|(from, _)| *from == slot).map(|(_, to)| *to).unwrap_or_else(|| {
                frame.push((slot, self.slots));
                self.slots += 1;
                self.slots - 1
            });
        }
        slot
    }

    fn list_template(&mut self, node: Node, ellipses: Ellipses) -> Compiled<Template> {
        let (items, tail) = split_tail(&node);
        let (mut elements, mut index) = (Vec::new(), 0);
        while let Some(item) = items.get(index) {
            let following = &items[index + 1..];
            let count = following
                .iter()
                .take_while(|next| ellipses == Ellipses::Active && self.is_ellipsis(next))
                .count();
            let outer = self.frames.len();
            self.frames.resize(outer + count, Vec::new());
            let template = self.template(item, ellipses)?;
            let own = self.frames.split_off(outer);
            if own.iter().any(Vec::is_empty) && !self.is_ol() {
                return fault(
                    "no pattern variable before this ellipsis has as many in the pattern",
                    &following[count - 1],
                );
            }
            elements.push(ElementTemplate { template, ellipses: own });
            index += 1 + count;
        }
        if let Some(tail) = tail {
            elements.push(ElementTemplate { template: self.template(tail, ellipses)?, ellipses: Vec::new() });
        }
        Ok(Template::List(node, elements))
    }
}

fn is_vector(node: &Node) -> bool {
    node.as_list().is_some_and(|list| list.shape == Shape::Vector)
}

fn split_tail(node: &Node) -> (&[Node], Option<&Node>) {
    match node.items().split_last() {
        Some((tail, items)) if node.as_list().is_some_and(|list| list.dotted) => (items, Some(tail)),
        _ => (node.items(), None),
    }
}
