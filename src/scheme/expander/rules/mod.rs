//! `syntax-rules`: compiles its rules, and applies them to a call.

mod capture;
mod compile;
mod matching;
mod mismatch;
mod ol;
mod substitution;

use std::ops::Range;
use std::rc::Rc;

use super::Expander;
use super::macros::{Definition, Stepped};
use super::scopes::Ident;
use crate::engine::{self, Binding, Step};
use crate::syntax::{Dialect, Node};
use capture::{Capture, Store};
use matching::Matcher;
use substitution::{Builder, Substitution};

/// So many slots are kept on the stack.
const FEW_SLOTS: usize = 8;

pub struct Rules {
    rules: Vec<Rule>,
    /// The most slots that any rule has.
    slots: usize,
}

struct Rule {
    pattern: Pattern,
    template: Template,
    /// The template as written.
    written: Node,
    /// The pattern variables, each with the number of ellipses that it stands under.
    variables: Vec<(Node, usize)>,
    /// The template's own identifiers, which each use gives an alias.
    introduced: Vec<Ident>,
    /// The pattern variables, and one more for each ellipsis that steps through one.
    slots: usize,
}

struct Pattern {
    node: Node,
    kind: PatternKind,
}

enum PatternKind {
    Anything,
    Variable(usize),
    Literal(Ident),
    Constant,
    List(Box<ListPattern>),
}

struct ListPattern {
    is_vector: bool,
    elements: Vec<ElementPattern>,
    /// The first element that an ellipsis follows. Only Ol allows more than one.
    repeated: Option<usize>,
    tail: Option<Pattern>,
}

struct ElementPattern {
    pattern: Pattern,
    /// The variables in it, if an ellipsis follows it.
    repeats: Option<Range<usize>>,
}

enum Template {
    Constant(Node),
    /// A symbol, and its place among those that the rule introduces.
    Introduced(Node, u32),
    /// A pattern variable, and its slot.
    Variable(Node, usize),
    /// The last element follows a dot if the node is dotted.
    List(Node, Vec<ElementTemplate>),
}

struct ElementTemplate {
    template: Template,
    /// For each ellipsis after it, outermost first: the slots stepped through, and where each item goes.
    ellipses: Vec<Vec<(usize, usize)>>,
}

impl Rule {
    #[cold]
    fn bindings(&self, captures: &[Capture<'_>], call: &Node) -> Vec<Binding> {
        let binding = |((variable, ellipses), capture): (&(Node, usize), &Capture<'_>)| Binding {
            variable: variable.clone(),
            value: Some(capture.to_node(call)),
            ellipses: *ellipses,
        };
        self.variables.iter().zip(captures).map(binding).collect()
    }

    fn shown(&self, index: usize) -> engine::Rule<'_> {
        engine::Rule { index, pattern: &self.pattern.node, template: &self.written }
    }
}

impl Rules {
    pub fn shown(&self) -> Vec<engine::Rule<'_>> {
        self.rules.iter().enumerate().map(|(index, rule)| rule.shown(index)).collect()
    }

    /// The pattern variables of each rule.
    pub fn variables(&self) -> impl Iterator<Item = Vec<&Node>> {
        self.rules.iter().map(|rule| rule.variables.iter().map(|(variable, _)| variable).collect())
    }
}

impl Expander {
    /// Replaces a call with the template of the first rule that matches it.
    #[inline]
    pub(super) fn apply_rules(
        &mut self,
        definition: &Rc<Definition>,
        rules: &Rules,
        place: &mut Node,
    ) -> Stepped {
        let (call, store) = (&*place, Store::default());
        let mut few = [Capture::NOTHING; FEW_SLOTS];
        let slots = match few.get_mut(..rules.slots) {
            Some(slots) => slots,
            None => store.captures(std::iter::repeat_n(Capture::NOTHING, rules.slots)),
        };
        let mut matcher = Matcher::new(self, definition.scope, &store, slots);
        let Some(index) = rules.rules.iter().position(|rule| matcher.rule(rule, call).is_ok()) else {
            return self.refuse(rules, definition, call);
        };
        let (rule, of) = (&rules.rules[index], &definition.of);
        let origin = self.session.begin_step(of, call)?;
        let first_alias = self.scopes.alias_all(&rule.introduced, definition.scope);
        let builder = Builder { session: &self.session, items: &mut self.items, call, origin, first_alias };
        match self.dialect {
            Dialect::Ol => ol::substitute(builder, slots, &rule.template),
            _ => Substitution { builder, slots }.push(&rule.template),
        }?;
        let result = self.items.pop().unwrap_or_else(|| call.clone());
        let bindings = if self.session.is_observed() { rule.bindings(slots, call) } else { Vec::new() };
        let rule = Some(rule.shown(index));
        self.end_step(&Step { origin, of, call, rule, bindings: &bindings, result: &result })?;
        *place = result.in_place_of(call);
        Ok(None)
    }
}
