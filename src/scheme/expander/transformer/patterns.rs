//! The patterns and templates of `syntax-case`, on any mixture of pairs and syntax objects.

use std::borrow::Cow;
use std::rc::Rc;

use super::objects::{CLOSED, Objects, wrap};
use super::rules::{ElementPattern, ListPattern, Pattern, PatternKind, Template, is_same_constant};
use crate::code::tree::{as_pairs, flattened, tail_from};
use crate::scheme::evaluator::convert;
use crate::scheme::evaluator::object::Syntax;
use crate::scheme::evaluator::runtime::Runtime;
use crate::scheme::evaluator::signal::{Outcome, error};
use crate::scheme::evaluator::value::Value;
use crate::scheme::expander::environment::Environment;
use crate::syntax::{Dialect, Node, Shape, deeper};

/// The patterns and templates that compiled code refers to by number.
#[derive(Default)]
pub struct Compiled {
    /// Each with the number of its variables or slots.
    patterns: Vec<Rc<(Pattern, usize)>>,
    templates: Vec<Rc<(Piece, usize)>>,
}

/// A template whose parts without variables are one object each.
enum Piece {
    Constant(Node),
    Variable(usize),
    List(Node, Vec<(Piece, Vec<Ellipsis>)>),
}

/// The slots of the sequences that it repeats, each with the slot of one item.
type Ellipsis = Vec<(usize, usize)>;

impl Piece {
    /// With `is_unwrapped` a list without pattern variables is made of pairs too, as in Guile.
    fn of(template: Template, is_unwrapped: bool) -> Piece {
        match template {
            Template::Constant(node)
                if is_unwrapped && node.as_list().is_some_and(|list| list.shape == Shape::Round) =>
            {
                let pieces = node.descend(|| {
                    node.items()
                        .iter()
                        .map(|item| (Piece::of(Template::Constant(item.clone()), true), Vec::new()))
                        .collect()
                });
                Piece::List(node, pieces)
            }
            Template::Constant(node) | Template::Introduced(node, _) => Piece::Constant(node),
            Template::Variable(_, slot) => Piece::Variable(slot),
            Template::List(node, elements) => {
                let pieces = elements
                    .into_iter()
                    .map(|element| (Piece::of(element.template, is_unwrapped), element.ellipses));
                let pieces: Vec<_> = node.descend(|| pieces.collect());
                let constant = |(piece, _): &(Piece, _)| {
                    if let Piece::Constant(node) = piece { Some(node.clone()) } else { None }
                };
                match pieces.iter().map(constant).collect::<Option<Vec<_>>>() {
                    Some(items)
                        if !is_unwrapped
                            || node.as_list().is_some_and(|list| {
                                !matches!(list.shape, Shape::Round | Shape::Square | Shape::Prefix)
                            }) =>
                    {
                        Piece::Constant(node.with_items(items))
                    }
                    _ => Piece::List(node, pieces),
                }
            }
        }
    }
}

impl Compiled {
    pub fn add_pattern(&mut self, pattern: Pattern, variables: usize) -> usize {
        self.patterns.push(Rc::new((pattern, variables)));
        self.patterns.len() - 1
    }

    pub fn add_template(&mut self, template: Template, slots: usize, is_unwrapped: bool) -> usize {
        self.templates.push(Rc::new((Piece::of(template, is_unwrapped), slots)));
        self.templates.len() - 1
    }
}

/// A form being matched. Only what a variable takes is made into a value.
#[derive(Clone)]
enum Subject {
    Value(Value),
    /// With its context, and how many of its items have been taken.
    Node(Node, u32, usize),
}

impl Subject {
    fn of(rt: &Runtime, value: Value) -> Subject {
        match rt.heap.syntax(value) {
            Ok(Syntax { node, context }) => Subject::node(node, *context),
            Err(_) => Subject::Value(value),
        }
    }

    fn node(node: &Node, context: u32) -> Subject {
        Subject::Node(Cow::into_owned(flattened(Dialect::Scheme, node)), context, 0)
    }

    /// Takes the first item, if it is a pair.
    fn next(&mut self, rt: &Runtime) -> Option<Subject> {
        match self {
            Subject::Value(value) => {
                let [first, rest] = rt.heap.pair(*value).ok()?;
                *self = Subject::of(rt, rest);
                Some(Subject::of(rt, first))
            }
            Subject::Node(node, context, taken) => {
                let list = as_pairs(Dialect::Scheme, node)?;
                let item = Subject::node(list.items.get(*taken)?, *context);
                *taken += 1;
                if list.dotted && *taken + 1 == list.items.len() {
                    *self = Subject::node(&list.items[*taken], *context);
                }
                Some(item)
            }
        }
    }

    /// All the items. A ring has no end, so it spends the budget.
    fn rest(&mut self, rt: &Runtime) -> Outcome<Vec<Subject>> {
        let mut items = Vec::new();
        while let Some(item) = self.next(rt) {
            rt.reserve::<Subject>(2)?;
            items.push(item);
        }
        Ok(items)
    }

    fn is_empty(&self) -> bool {
        match self {
            Subject::Value(value) => *value == Value::NIL,
            Subject::Node(node, _, taken) => {
                as_pairs(Dialect::Scheme, node).is_some_and(|list| list.items.len() == *taken)
            }
        }
    }

    fn into_value(self, rt: &mut Runtime) -> Outcome {
        Ok(match self {
            Subject::Value(value) => value,
            _ if self.is_empty() => Value::NIL,
            Subject::Node(node, context, 0) => wrap(rt, node, context),
            Subject::Node(node, context, taken) => {
                rt.spend(node.items().len())?;
                wrap(rt, tail_from(&node, taken), context)
            }
        })
    }
}

struct Matcher<'a> {
    objects: &'a Objects,
    env: &'a mut Environment,
    rt: &'a mut Runtime,
    values: Vec<Value>,
}

impl Matcher<'_> {
    fn matches(&mut self, pattern: &Pattern, subject: Subject) -> Outcome<bool> {
        Ok(match (&pattern.kind, subject) {
            (PatternKind::Anything, _) => true,
            (PatternKind::Variable(number), subject) => {
                self.values[*number] = subject.into_value(self.rt)?;
                true
            }
            (PatternKind::Literal(literal), Subject::Node(node, context, 0)) => {
                let given = self.objects.placed(self.env, &node, context);
                given.is_some_and(|given| self.env.mean_the_same(given, (*literal, given.1)))
            }
            (PatternKind::Constant, Subject::Node(node, _, 0)) => {
                is_same_constant(self.env.session.notation, &pattern.node, &node)
            }
            (PatternKind::Constant, Subject::Value(value)) if !value.is_pair() => {
                let node = convert::atom_node(self.rt, value);
                node.is_ok_and(|node| is_same_constant(self.env.session.notation, &pattern.node, &node))
            }
            (PatternKind::List(list), subject) if list.is_vector => match subject {
                Subject::Node(node, context, 0)
                    if node.as_list().is_some_and(|own| own.shape == Shape::Vector) =>
                {
                    self.list(list, Subject::Node(Node::list(node.items(), node.span), context, 0))?
                }
                Subject::Value(value)
                    if let Ok(items) = self.rt.heap.vector(value).map(<[Value]>::to_vec) =>
                {
                    let items = self.rt.make_list(&items)?;
                    self.list(list, Subject::Value(items))?
                }
                _ => false,
            },
            (PatternKind::List(list), subject) => pattern.node.descend(|| self.list(list, subject))?,
            _ => false,
        })
    }

    fn list(&mut self, list: &ListPattern, mut subject: Subject) -> Outcome<bool> {
        let (front, back) = list.elements.split_at(list.repeated.unwrap_or(list.elements.len()));
        for element in front {
            match subject.next(self.rt) {
                Some(item) if self.matches(&element.pattern, item.clone())? => {}
                _ => return Ok(false),
            }
        }
        if let [repeated, after @ ..] = back {
            let mut items = subject.rest(self.rt)?;
            let Some(count) = items.len().checked_sub(after.len()) else { return Ok(false) };
            for (element, item) in after.iter().zip(items.split_off(count)) {
                if !self.matches(&element.pattern, item)? {
                    return Ok(false);
                }
            }
            if !self.repeat(repeated, items)? {
                return Ok(false);
            }
        }
        match &list.tail {
            Some(tail) => self.matches(tail, subject),
            None => Ok(subject.is_empty()),
        }
    }

    fn repeat(&mut self, element: &ElementPattern, items: Vec<Subject>) -> Outcome<bool> {
        let variables = element.repeats.clone().unwrap_or_default();
        let mut columns = vec![Vec::with_capacity(items.len()); variables.len()];
        for item in items {
            if !self.matches(&element.pattern, item)? {
                return Ok(false);
            }
            columns
                .iter_mut()
                .zip(&self.values[variables.clone()])
                .for_each(|(column, value)| column.push(*value));
        }
        for (number, column) in variables.zip(columns) {
            self.values[number] = self.rt.make_list(&column)?;
        }
        Ok(true)
    }
}

impl Objects {
    /// A vector of what the variables take, or `#f`.
    pub(super) fn match_pattern(
        &self,
        env: &mut Environment,
        rt: &mut Runtime,
        value: Value,
        index: usize,
    ) -> Outcome {
        let ((pattern, count), subject) = (&*self.compiled.patterns[index], Subject::of(rt, value));
        let mut matcher = Matcher { objects: self, env, rt, values: vec![Value::NIL; *count] };
        if matcher.matches(pattern, subject)? {
            matcher.rt.make_vector(matcher.values)
        } else {
            Ok(Value::FALSE)
        }
    }

    /// `syntax->list`, which gives `#f` for what is no list.
    pub(super) fn items(&self, rt: &mut Runtime, value: Value) -> Outcome {
        let mut subject = Subject::of(rt, value);
        let items =
            subject.rest(rt)?.into_iter().map(|item| item.into_value(rt)).collect::<Outcome<Vec<_>>>()?;
        if subject.is_empty() { rt.make_list(&items) } else { Ok(Value::FALSE) }
    }

    pub(super) fn fill(&mut self, rt: &mut Runtime, index: usize, values: &[Value]) -> Outcome {
        let template = self.compiled.templates[index].clone();
        let mut slots = values.to_vec();
        slots.resize(template.1, Value::NIL);
        self.piece(rt, &template.0, &mut slots)
    }

    fn piece(&mut self, rt: &mut Runtime, piece: &Piece, slots: &mut [Value]) -> Outcome {
        let (node, elements) = match piece {
            Piece::Constant(node) => return Subject::Node(node.clone(), CLOSED, 0).into_value(rt),
            Piece::Variable(slot) => return Ok(slots[*slot]),
            Piece::List(node, elements) => (node, elements),
        };
        let mut items = Vec::new();
        for (piece, ellipses) in elements {
            node.descend(|| self.repeat(rt, piece, ellipses, slots, &mut items))?;
        }
        rt.reserve_list(items.len() * 4)?;
        let (shape, is_dotted) =
            node.as_list().map_or((Shape::Round, false), |list| (list.shape, list.dotted));
        if shape == Shape::Vector {
            return rt.make_vector(items);
        }
        let tail = items.pop_if(|_| is_dotted).unwrap_or(Value::NIL);
        let list = rt.heap.list_onto(&items, tail);
        if let Some(first) = items.first().filter(|_| self.current().is_some()) {
            self.layouts.insert(list, (*first, node.clone()));
        }
        Ok(list)
    }

    fn repeat(
        &mut self,
        rt: &mut Runtime,
        piece: &Piece,
        ellipses: &[Ellipsis],
        slots: &mut [Value],
        items: &mut Vec<Value>,
    ) -> Outcome<()> {
        let Some((steps, inner)) = ellipses.split_first() else {
            return self.piece(rt, piece, slots).map(|item| items.push(item));
        };
        let columns = steps.iter().map(|(from, _)| rt.items(slots[*from])).collect::<Outcome<Vec<_>>>()?;
        if columns.iter().any(|column| column.len() != columns[0].len()) {
            return Err(error("syntax-error", "one ellipsis repeats sequences of different lengths"));
        }
        rt.reserve::<Value>(columns[0].len())?;
        for row in 0..columns[0].len() {
            steps.iter().zip(&columns).for_each(|((_, to), column)| slots[*to] = column[row]);
            deeper(|| self.repeat(rt, piece, inner, slots, items))?;
        }
        Ok(())
    }
}
