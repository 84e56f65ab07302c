//! Matches a call against a pattern, as R7RS does.

use std::ops::Range;

use super::capture::{Capture, Store};
use super::{ElementPattern, ListPattern, Pattern, PatternKind, Rule};
use crate::code::tree::{as_pairs, flattened, tail_from};
use crate::scheme::evaluator::{cost_to_read, same_constant};
use crate::scheme::expander::environment::Environment;
use crate::scheme::expander::hygiene::Scope;
use crate::syntax::{Dialect, Node, Notation, Shape, deeper};

/// Why a rule does not match.
pub enum Fault {
    /// The form is not what the pattern asks for.
    Differs,
    /// The form is a list that ends before it has an item for the pattern.
    Missing,
    /// The form is an item for which the list pattern has no place.
    Extra,
}

pub struct Mismatch {
    pub fault: Fault,
    pub pattern: Node,
    pub form: Node,
}

pub struct Failed;

pub type Outcome = Result<(), Failed>;

/// How far a rule got.
#[derive(Default)]
pub struct Inquiry {
    /// The parts of the pattern that matched, with literals counting for more.
    pub progress: usize,
    pub mismatch: Option<Mismatch>,
}

/// `'a` is the life of the call, from which the captures borrow.
pub struct Matcher<'m, 'a> {
    pub env: &'m mut Environment,
    /// Where the call stands, and where the macro was defined.
    scopes: (Scope, Scope),
    pub store: &'a Store<'a>,
    pub captures: &'m mut [Capture<'a>],
    /// Present only to explain a failure, which must not slow the search for a rule.
    pub inquiry: Option<Inquiry>,
}

impl<'m, 'a> Matcher<'m, 'a> {
    pub fn new(
        env: &'m mut Environment,
        scopes: (Scope, Scope),
        store: &'a Store<'a>,
        captures: &'m mut [Capture<'a>],
    ) -> Matcher<'m, 'a> {
        Matcher { env, scopes, store, captures, inquiry: None }
    }

    /// A rule that matches sets the capture of each of its variables.
    #[inline]
    pub fn rule(&mut self, rule: &Rule, call: &'a Node) -> Outcome {
        if self.env.dialect == Dialect::Ol {
            self.ol_rule(rule, call)
        } else {
            self.form(&rule.pattern, call)
        }
    }

    #[inline(never)]
    pub fn fail(&mut self, fault: Fault, pattern: &Pattern, form: &Node) -> Outcome {
        if let Some(inquiry) = &mut self.inquiry {
            inquiry.mismatch = Some(Mismatch { fault, pattern: pattern.node.clone(), form: form.clone() });
        }
        Err(Failed)
    }

    /// Succeeds if a part of the pattern `holds`, and counts it.
    #[inline]
    pub fn check(&mut self, holds: bool, pattern: &Pattern, form: &Node) -> Outcome {
        if !holds {
            return self.fail(Fault::Differs, pattern, form);
        }
        if let Some(inquiry) = &mut self.inquiry {
            inquiry.progress +=
                if matches!(pattern.kind, PatternKind::Variable(_) | PatternKind::Anything) { 1 } else { 3 };
        }
        Ok(())
    }

    #[inline(always)]
    fn form(&mut self, pattern: &Pattern, form: &'a Node) -> Outcome {
        let holds = match &pattern.kind {
            PatternKind::Anything => true,
            PatternKind::Variable(number) => {
                self.captures[*number] = Capture::One(form);
                true
            }
            PatternKind::Literal(literal) => {
                let given = self.env.ids.of(form);
                given.is_some_and(|given| {
                    self.env.mean_the_same((given, self.scopes.0), (*literal, self.scopes.1))
                })
            }
            PatternKind::Constant => self.is_constant(pattern, form),
            PatternKind::List(list) if pattern.node.is_high() => {
                return self.deep_list(pattern, list, form);
            }
            PatternKind::List(list) => return self.list(pattern, list, form),
        };
        self.check(holds, pattern, form)
    }

    pub fn is_constant(&self, pattern: &Pattern, form: &Node) -> bool {
        let steps = [&pattern.node, form].into_iter().map(cost_to_read).sum();
        self.env.session.budget.spend(steps).is_ok()
            && is_same_constant(self.env.session.notation, &pattern.node, form)
    }

    #[cold]
    fn deep_list(&mut self, pattern: &Pattern, list: &ListPattern, form: &'a Node) -> Outcome {
        deeper(|| self.list(pattern, list, form))
    }

    fn list(&mut self, pattern: &Pattern, list: &ListPattern, form: &'a Node) -> Outcome {
        let form = self.store.hold(flattened(self.env.dialect, form));
        let given = match list.is_vector {
            true => form.as_list().filter(|given| given.shape == Shape::Vector),
            false => as_pairs(self.env.dialect, form),
        };
        let Some(given) = given else { return self.atom(pattern, list, form) };
        let count = given.items.len() - usize::from(given.dotted);
        let fixed = list.elements.len() - usize::from(list.repeated.is_some());
        let is_open = list.repeated.is_some() || list.tail.is_some();
        if count < fixed || (count > fixed && !is_open) || (given.dotted && list.tail.is_none()) {
            return if self.inquiry.is_some() { self.wrong_length(pattern, list, form) } else { Err(Failed) };
        }
        let repeats = if list.repeated.is_some() { count - fixed } else { 0 };
        let mut at = 0;
        for element in &list.elements {
            match &element.repeats {
                None => self.form(&element.pattern, &given.items[at])?,
                Some(variables) => {
                    self.repeat(&element.pattern, variables.clone(), &given.items[at..at + repeats])?
                }
            }
            at += if element.repeats.is_some() { repeats } else { 1 };
        }
        match &list.tail {
            Some(tail) if !matches!(tail.kind, PatternKind::Anything) => {
                self.form(tail, self.store.node(tail_from(form, at)))
            }
            _ => self.check(true, pattern, form),
        }
    }

    /// `(x ... . rest)` matches anything, as a list of no items that ends in it.
    #[inline(never)]
    fn atom(&mut self, pattern: &Pattern, list: &ListPattern, form: &'a Node) -> Outcome {
        match (&list.elements[..], &list.tail) {
            ([ElementPattern { repeats: Some(variables), .. }], Some(tail)) => {
                self.captures[variables.clone()].fill(Capture::NOTHING);
                self.form(tail, form)
            }
            _ => self.fail(Fault::Differs, pattern, form),
        }
    }

    #[inline]
    fn repeat(&mut self, pattern: &Pattern, variables: Range<usize>, items: &'a [Node]) -> Outcome {
        match pattern.kind {
            PatternKind::Variable(number) => self.captures[number] = Capture::Run(items),
            _ if items.is_empty() => self.captures[variables].fill(Capture::NOTHING),
            _ => return self.tabulate(pattern, variables, items),
        }
        Ok(())
    }

    /// Matches each item, and gives each variable its column of the results.
    #[inline(never)]
    fn tabulate(&mut self, pattern: &Pattern, variables: Range<usize>, items: &'a [Node]) -> Outcome {
        let table = self.store.captures(std::iter::repeat_n(Capture::NOTHING, variables.len() * items.len()));
        for (row, item) in items.iter().enumerate() {
            self.form(pattern, item)?;
            for (column, capture) in self.captures[variables.clone()].iter().enumerate() {
                table[column * items.len() + row] = *capture;
            }
        }
        for (column, capture) in table.chunks(items.len()).zip(&mut self.captures[variables]) {
            *capture = Capture::Many(column);
        }
        Ok(())
    }

    #[cold]
    fn wrong_length(&mut self, pattern: &Pattern, list: &ListPattern, form: &'a Node) -> Outcome {
        if form.as_list().is_some_and(|given| given.dotted) {
            return self.fail(Fault::Differs, pattern, form);
        }
        let mut items = form.items().iter();
        for element in list.elements.iter().filter(|element| element.repeats.is_none()) {
            match items.next() {
                Some(item) => self.form(&element.pattern, item)?,
                None => return self.fail(Fault::Missing, &element.pattern, form),
            }
        }
        self.fail(Fault::Extra, pattern, items.next().unwrap_or(form))
    }
}

pub fn is_same_constant(notation: impl Into<Notation>, constant: &Node, form: &Node) -> bool {
    let are_literals = [constant, form].iter().all(|node| node.height() == 0 && node.as_symbol().is_none());
    constant.same_form(form) || (are_literals && same_constant(notation, constant, form))
}
