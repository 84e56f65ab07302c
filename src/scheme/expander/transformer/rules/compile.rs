//! Checks patterns and templates, and numbers their variables.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::{ElementPattern, ElementTemplate, ListPattern, Pattern, PatternKind, Rule, Rules, Template};
use crate::code::tree::{as_pairs, desugared, flattened, proper, symbols, with_gap};
use crate::code::{LocalId, Note};
use crate::diagnostic::Diagnostic;
use crate::scheme::expander::environment::{Environment, Meaning};
use crate::scheme::expander::hygiene::{Ident, Name, Scope};
use crate::syntax::{Dialect, Node, Shape, deeper};

type Compiled<T> = Result<T, Diagnostic>;

fn fault<T>(message: impl Into<String>, node: &Node) -> Compiled<T> {
    Err(Diagnostic::error(message).at(node.span, ""))
}

/// The parts of `(syntax-rules [ellipsis] (literal ...) rule ...)`.
#[derive(Default)]
pub struct Specification<'a> {
    pub ellipsis: Option<&'a Node>,
    pub literals: &'a [Node],
    pub rules: &'a [Node],
}

impl<'a> Specification<'a> {
    pub fn of(dialect: Dialect, form: &'a Node) -> Compiled<Specification<'a>> {
        let operands = proper(dialect, form).and_then(|items| items.get(1..)).unwrap_or_default();
        let ellipsis = operands.first().filter(|first| first.as_symbol().is_some());
        let Some((literals, rules)) = operands[usize::from(ellipsis.is_some())..].split_first() else {
            return fault("`syntax-rules` needs a list of literals", form);
        };
        let are_names =
            |names: &&[Node]| dialect == Dialect::Ol || names.iter().all(|name| name.as_symbol().is_some());
        let Some(literals) = proper(dialect, literals).filter(are_names) else {
            return fault("the literals of `syntax-rules` must be a list of names", literals);
        };
        // Guile takes a documentation string before the rules.
        let texts = rules.iter().take_while(|rule| rule.height() == 0 && rule.as_symbol().is_none()).count();
        Ok(Specification { ellipsis, literals, rules: &rules[texts..] })
    }
}

/// Compiles a `syntax-rules` form at `home`, for the macro `name`.
pub fn rules(env: &mut Environment, home: Scope, name: &Node, form: &Node) -> Compiled<Rules> {
    let specification = Specification::of(env.dialect, form)?;
    let rules = specification.rules.iter().map(|rule| match proper(env.dialect, rule) {
        Some([pattern, template]) => Compiler::new(env, home, &specification).rule(name, pattern, template),
        Some([_, _, extra, ..]) => {
            Err(Diagnostic::error("a rule must be a list of one pattern and one template")
                .at(extra.span, "this is a second template")
                .help("put several forms in a `begin`"))
        }
        _ => fault("a rule must be a list of one pattern and one template", rule),
    });
    rules.collect::<Compiled<_>>().map(Rules::new)
}

pub fn one_rule(
    env: &mut Environment,
    home: Scope,
    name: &Node,
    pattern: &Node,
    template: &Node,
) -> Compiled<Rules> {
    Ok(Rules::new(vec![Compiler::new(env, home, &Specification::default()).rule(name, pattern, template)?]))
}

/// What tells pattern variables apart: their names, or in resolved code their bindings.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Name(Name),
    Local(LocalId),
}

pub struct Compiler<'a> {
    env: &'a mut Environment,
    home: Scope,
    ellipsis: Option<Key>,
    literals: Vec<Key>,
    /// Ol takes the macro's own name for a literal, in a rule whose pattern spells it.
    keyword: Option<Key>,
    /// The pattern variables, each with the number of ellipses that it stands under.
    pub variables: Vec<(Node, usize)>,
    numbers: FxHashMap<Key, usize>,
    introduced: Vec<(Ident, u32)>,
    places: FxHashMap<Ident, u32>,
    namesakes: FxHashMap<Name, u32>,
    /// For each ellipsis around the template being compiled, the slots that it steps through.
    frames: Vec<Vec<(usize, usize)>>,
    pub slots: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ellipses {
    Active,
    /// Inside `(... template)`.
    Escaped,
}

impl<'a> Compiler<'a> {
    pub fn new(env: &'a mut Environment, home: Scope, specification: &Specification<'_>) -> Compiler<'a> {
        let (ellipsis, literals, keyword, variables, numbers, introduced, places, namesakes, frames, slots) =
            Default::default();
        let mut compiler = Compiler {
            env,
            home,
            ellipsis,
            literals,
            keyword,
            variables,
            numbers,
            introduced,
            places,
            namesakes,
            frames,
            slots,
        };
        compiler.ellipsis = specification.ellipsis.and_then(|node| compiler.key(node));
        compiler.literals = specification.literals.iter().filter_map(|node| compiler.key(node)).collect();
        compiler
    }

    fn is_ol(&self) -> bool {
        self.env.dialect == Dialect::Ol
    }

    fn key(&mut self, node: &Node) -> Option<Key> {
        let local = Note::of(node).local().map(Key::Local);
        local.or_else(|| self.env.ids.of(node).map(|ident| Key::Name(self.env.ids.name(ident))))
    }

    fn rule(mut self, name: &Node, written_pattern: &Node, written: &Node) -> Compiled<Rule> {
        self.keyword = self.key(name).filter(|_| self.is_ol());
        let pattern = self.rule_pattern(written_pattern)?;
        if self.keyword.is_some()
            && symbols(written_pattern).into_iter().all(|node| self.key(node) != self.keyword)
        {
            self.keyword = None;
        }
        let template = self.whole_template(written)?;
        let Compiler { variables, introduced, slots, .. } = self;
        Ok(Rule { pattern, template, written: written.clone(), variables, introduced, slots })
    }

    /// A pattern whose first item stands for the keyword.
    pub fn rule_pattern(&mut self, pattern: &Node) -> Compiled<Pattern> {
        let list = flattened(self.env.dialect, pattern);
        if as_pairs(self.env.dialect, &list).is_none_or(|list| list.items.is_empty()) {
            return fault("a pattern must be a list that starts with the macro's name or `_`", pattern);
        }
        self.list_pattern(&list, 0, usize::from(!self.is_ol()))
    }

    pub fn whole_template(&mut self, template: &Node) -> Compiled<Template> {
        self.slots = self.variables.len();
        self.template(template, Ellipses::Active)
    }

    fn is_word(&mut self, node: &Node, word: &str) -> bool {
        if self.is_ol() { node.is_symbol(word) } else { self.env.is_word(node, self.home, word) }
    }

    fn is_ellipsis(&mut self, node: &Node) -> bool {
        let Some(key) = self.key(node) else { return false };
        match self.ellipsis {
            _ if self.literals.contains(&key) => self.is_ol() && node.is_symbol("..."),
            Some(ellipsis) => key == ellipsis,
            None => self.is_word(node, "..."),
        }
    }

    pub fn pattern(&mut self, node: &Node, depth: usize) -> Compiled<Pattern> {
        let node = if self.is_ol() { desugared(node) } else { Cow::Borrowed(node) };
        let (node, dialect) = (&*node, self.env.dialect);
        let kind = match self.key(node) {
            Some(_) if self.is_ol() && node.is_symbol("_") => PatternKind::Anything,
            Some(key) if self.literals.contains(&key) || self.keyword == Some(key) => {
                self.env.ids.of(node).map_or(PatternKind::Anything, PatternKind::Literal)
            }
            Some(Key::Name(_)) if node.is_symbol("_") || self.is_word(node, "_") => PatternKind::Anything,
            // To Ol, an ellipsis that starts a list is a variable.
            Some(_) if !self.is_ol() && self.is_ellipsis(node) => {
                return fault("this ellipsis follows no pattern", node);
            }
            Some(key) => PatternKind::Variable(self.variable(key, node, depth)?),
            None if as_pairs(dialect, node).is_some() || is_vector(node) => {
                return deeper(|| self.list_pattern(&flattened(dialect, node), depth, 0));
            }
            None => PatternKind::Constant,
        };
        Ok(Pattern { node: node.clone(), kind })
    }

    /// Makes a variable of a pattern in resolved code known to the template, and gives its number.
    pub fn declare(&mut self, node: &Node, depth: usize) -> Option<usize> {
        let key = self.key(node).filter(|key| !self.numbers.contains_key(key))?;
        self.variable(key, node, depth).ok()
    }

    fn variable(&mut self, key: Key, node: &Node, depth: usize) -> Compiled<usize> {
        match self.numbers.get(&key) {
            Some(&number) if self.is_ol() => Ok(number),
            Some(&number) => Err(Diagnostic::error(format!("the pattern variable `{node:?}` appears twice"))
                .at(node.span, "")
                .at(self.variables[number].0.span, "it first appears here")),
            None => {
                self.variables.push((node.clone(), depth));
                Ok(*self.numbers.entry(key).or_insert(self.variables.len() - 1))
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
        if let Some(key) = self.key(node) {
            if ellipses == Ellipses::Active && !self.is_ol() && self.is_ellipsis(node) {
                return fault("this ellipsis follows no template", node);
            }
            return self.symbol_template(key, bare);
        }
        match node.items() {
            [] => Ok(Template::Constant(bare)),
            [mark, inner] if ellipses == Ellipses::Active && !self.is_ol() && self.is_ellipsis(mark) => {
                self.template(&with_gap(inner.clone(), bare.gap), Ellipses::Escaped)
            }
            _ => deeper(|| self.list_template(bare, ellipses)),
        }
    }

    fn symbol_template(&mut self, key: Key, node: Node) -> Compiled<Template> {
        if let Some(&number) = self.numbers.get(&key) {
            let depth = if self.is_ol() { 0 } else { self.variables[number].1 };
            let Some(first) = self.frames.len().checked_sub(depth) else {
                let message = format!("`{node:?}` needs as many ellipses here as it has in the pattern");
                return Err(Diagnostic::error(message)
                    .at(node.span, "")
                    .at(self.variables[number].0.span, format!("it has {depth} here")));
            };
            return Ok(Template::Variable(node, self.step_through(number, first)));
        }
        let keeps_name = self.literals.contains(&key) || self.keyword == Some(key);
        let ident = self
            .env
            .ids
            .of(&node)
            .filter(|ident| !(self.is_ol() && (keeps_name || self.is_bound_in_ol(*ident))));
        let Some(ident) = ident else { return Ok(Template::Constant(node)) };
        let place = *self.places.entry(ident).or_insert_with(|| {
            let place = self.introduced.len() as u32;
            self.introduced.push((ident, *self.namesakes.entry(self.env.ids.name(ident)).or_insert(place)));
            place
        });
        Ok(Template::Introduced(node, place))
    }

    /// Ol keeps the name of a template's symbol only if it is bound where the macro is defined.
    fn is_bound_in_ol(&mut self, ident: Ident) -> bool {
        if let Some(alias) = self.env.ids.as_alias(ident) {
            return alias.is_defined;
        }
        let global = self.env.lookup(self.env.scopes.namespace(self.home), Name(ident));
        !matches!(self.env.meaning(global), Meaning::Unbound | Meaning::Assumed(_))
            || crate::scheme::evaluator::is_ol_global(&self.env.text(global).lossy())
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
