//! `syntax-rules`: compiles its rules, and applies them to a call.

mod capture;
mod compile;
mod matching;
mod mismatch;
mod ol;
mod substitution;

use std::ops::Range;

pub use compile::{Compiler, Specification, one_rule, rules};
pub use matching::is_same_constant;
pub use mismatch::no_rule_matches;

use crate::engine::{self, Binding, Step, Stop};
use crate::scheme::expander::environment::{Definition, Environment};
use crate::scheme::expander::hygiene::{Ident, Scope};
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
    /// The template's own identifiers, which each use marks, with the place of the first of each name.
    introduced: Vec<(Ident, u32)>,
    /// The pattern variables, and one more for each ellipsis that steps through one.
    slots: usize,
}

pub struct Pattern {
    pub node: Node,
    pub kind: PatternKind,
}

pub enum PatternKind {
    Anything,
    Variable(usize),
    Literal(Ident),
    Constant,
    List(Box<ListPattern>),
}

pub struct ListPattern {
    pub is_vector: bool,
    pub elements: Vec<ElementPattern>,
    /// The first element that an ellipsis follows. Only Ol allows more than one.
    pub repeated: Option<usize>,
    pub tail: Option<Pattern>,
}

pub struct ElementPattern {
    pub pattern: Pattern,
    /// The variables in it, if an ellipsis follows it.
    pub repeats: Option<Range<usize>>,
}

pub enum Template {
    Constant(Node),
    /// A symbol, and its place among those that the rule introduces.
    Introduced(Node, u32),
    /// A pattern variable, and its slot.
    Variable(Node, usize),
    /// The last element follows a dot if the node is dotted.
    List(Node, Vec<ElementTemplate>),
}

pub struct ElementTemplate {
    pub template: Template,
    /// For each ellipsis after it, outermost first: the slots stepped through, and where each item goes.
    pub ellipses: Vec<Vec<(usize, usize)>>,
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

    fn new(rules: Vec<Rule>) -> Rules {
        Rules { slots: rules.iter().map(|rule| rule.slots).max().unwrap_or(0), rules }
    }

    /// The template of the first rule that matches a call, filled in. `stack` is room to build it on.
    #[inline]
    pub fn apply(
        &self,
        env: &mut Environment,
        (definition, scope): (&Definition, Scope),
        call: &Node,
        stack: &mut Vec<Node>,
        finish: impl FnOnce(&Step<'_>) -> Result<(), Stop>,
    ) -> Result<Option<Node>, Stop> {
        let store = Store::default();
        let mut few = [Capture::NOTHING; FEW_SLOTS];
        let slots = match few.get_mut(..self.slots) {
            Some(slots) => slots,
            None => store.captures(std::iter::repeat_n(Capture::NOTHING, self.slots)),
        };
        let mut matcher = Matcher::new(env, (scope, definition.home), &store, slots);
        let Some(index) = self.rules.iter().position(|rule| matcher.rule(rule, call).is_ok()) else {
            return Ok(None);
        };
        let (rule, of) = (&self.rules[index], &definition.of);
        let origin = env.session.begin_step(of, call)?;
        let first_alias = env.ids.mark_all(&rule.introduced, definition.home);
        stack.clear();
        let builder = Builder { session: &env.session, items: stack, call, origin, first_alias };
        match env.dialect {
            Dialect::Ol => ol::substitute(builder, slots, &rule.template),
            _ => Substitution { builder, slots }.push(&rule.template),
        }?;
        let result = stack.pop().unwrap_or_else(|| call.clone());
        let bindings =
            if env.session.is_observed_in_detail() { rule.bindings(slots, call) } else { Vec::new() };
        finish(&Step {
            origin,
            of,
            call,
            rule: Some(rule.shown(index)),
            bindings: &bindings,
            result: &result,
        })?;
        Ok(Some(result))
    }
}
