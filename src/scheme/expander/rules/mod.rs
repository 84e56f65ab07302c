//! `syntax-rules`: compiles its rules, and applies them to a call.

mod compile;
mod matching;
mod mismatch;
mod ol;
mod substitution;

use std::ops::Range;

use super::Expander;
use super::macros::Definition;
use super::scopes::Ident;
use crate::engine::{self, Binding, Stop};
use crate::syntax::{Dialect, Node, Origin};
use matching::Matcher;
use substitution::{Builder, Substitution};

pub struct Rules {
    rules: Vec<Rule>,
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

/// What a pattern variable matched.
#[derive(Clone, Default)]
enum Capture {
    #[default]
    Nothing,
    One(Node),
    /// Some items of a list, under one ellipsis.
    Run(Node, Range<usize>),
    Many(Vec<Capture>),
}

impl Capture {
    fn to_node(&self, place: &Node) -> Node {
        match self {
            Capture::Nothing => Node::list([], place.span),
            Capture::One(node) => node.clone(),
            Capture::Run(list, range) => Node::list(&list.items()[range.clone()], place.span),
            Capture::Many(all) => {
                Node::list(all.iter().map(|one| one.to_node(place)).collect::<Vec<_>>(), place.span)
            }
        }
    }
}

/// A rule that matched a call.
pub struct Matched<'a> {
    index: usize,
    rule: &'a Rule,
    captures: Vec<Capture>,
}

impl<'a> Matched<'a> {
    pub fn rule(&self) -> engine::Rule<'a> {
        self.rule.shown(self.index)
    }

    pub fn bindings(&self, call: &Node) -> Vec<Binding> {
        let binding = |((variable, ellipses), capture): (&(Node, usize), &Capture)| Binding {
            variable: variable.clone(),
            value: Some(capture.to_node(call)),
            ellipses: *ellipses,
        };
        self.rule.variables.iter().zip(&self.captures).map(binding).collect()
    }
}

impl Rule {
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
    /// The first rule that matches a call.
    pub(super) fn choose_rule<'a>(
        &mut self,
        rules: &'a Rules,
        definition: &Definition,
        call: &Node,
    ) -> Option<Matched<'a>> {
        let mut matcher = Matcher::new(self, definition.scope);
        let (index, rule) =
            rules.rules.iter().enumerate().find(|(_, rule)| matcher.rule(rule, call).is_ok())?;
        Some(Matched { index, rule, captures: matcher.captures })
    }

    /// Fills in the template of a rule that matched.
    pub(super) fn substitute(
        &mut self,
        matched: &Matched<'_>,
        definition: &Definition,
        call: &Node,
        origin: Origin,
    ) -> Result<Node, Stop> {
        let first_alias = self.scopes.alias_all(&matched.rule.introduced, definition.scope);
        let builder = Builder { session: &self.session, items: &mut self.items, call, origin, first_alias };
        if self.dialect == Dialect::Ol {
            ol::substitute(builder, matched)
        } else {
            Substitution::new(builder, matched).run(&matched.rule.template)
        }
    }
}
