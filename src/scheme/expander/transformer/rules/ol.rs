//! Matching and substitution as Ol does them.
//!
//! An ellipsis takes as few items as it can. A variable under two of them matches but is left
//! with no forms, and one that appears twice must match equal forms.

use super::capture::Capture;
use super::matching::{Fault, Matcher, Outcome, is_same_constant};
use super::substitution::Builder;
use super::{ElementPattern, ElementTemplate, ListPattern, Pattern, PatternKind, Rule, Template};
use crate::code::Note;
use crate::code::tree::{as_pairs, desugared, flattened, tail_from};
use crate::engine::Stop;
use crate::syntax::{Dialect, Node, deeper};

/// What it costs to try the rest of a pattern from one more item on.
const STEPS_PER_TRY: u64 = 4;

/// Each form that a variable has matched so far, in order. Backtracking cuts it short.
type Log<'a> = Vec<(usize, &'a Node)>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Alone,
    UnderEllipsis,
}

impl<'a> Matcher<'_, 'a> {
    pub(super) fn ol_rule(&mut self, rule: &Rule, call: &'a Node) -> Outcome {
        let mut log = Log::new();
        self.ol_form(&rule.pattern, call, Place::Alone, &mut log)?;
        self.captures.fill(Capture::NOTHING);
        log.sort_by_key(|(number, _)| *number);
        for forms in log.chunk_by(|(one, _), (other, _)| one == other) {
            let (number, last) = forms[forms.len() - 1];
            self.captures[number] = match rule.variables[number].1 {
                0 => Capture::One(last),
                1 => Capture::Many(self.store.captures(forms.iter().map(|(_, form)| Capture::One(form)))),
                _ => Capture::NOTHING,
            };
        }
        Ok(())
    }

    fn ol_form(&mut self, pattern: &Pattern, form: &'a Node, place: Place, log: &mut Log<'a>) -> Outcome {
        let holds = match &pattern.kind {
            PatternKind::Anything => true,
            PatternKind::Variable(number) => {
                match log
                    .iter()
                    .take(if place == Place::Alone { log.len() } else { 0 })
                    .find(|(other, _)| other == number)
                {
                    Some((_, first)) => is_equal(first, form),
                    None => {
                        log.push((*number, form));
                        true
                    }
                }
            }
            PatternKind::Literal(literal) => self.env.ids.of(form) == Some(*literal),
            PatternKind::Constant => self.is_constant(pattern, form),
            PatternKind::List(list) => {
                let form = self.store.hold(flattened(Dialect::Ol, self.store.hold(desugared(form))));
                if as_pairs(Dialect::Ol, form).is_some() {
                    return deeper(|| self.ol_items((pattern, list), &list.elements, (form, 0), place, log));
                }
                false
            }
        };
        self.check(holds, pattern, form)
    }

    /// Matches the rest of a list pattern, `elements`, against the items of `form` from `at` on.
    fn ol_items(
        &mut self,
        (pattern, list): (&Pattern, &ListPattern),
        elements: &[ElementPattern],
        (form, mut at): (&'a Node, usize),
        place: Place,
        log: &mut Log<'a>,
    ) -> Outcome {
        let dotted = form.as_list().is_some_and(|given| given.dotted);
        let items = &form.items()[..form.items().len() - usize::from(dotted)];
        for (index, element) in elements.iter().enumerate() {
            let rest = &elements[index + 1..];
            while element.repeats.is_some() {
                let mark = log.len();
                let is_too_early = list.tail.is_none()
                    && items.len() - at > rest.len()
                    && rest.iter().all(|later| later.repeats.is_none());
                if !is_too_early {
                    let outcome = self.ol_items((pattern, list), rest, (form, at), place, log);
                    if outcome.is_ok()
                        || at == items.len()
                        || self.env.session.budget.spend(STEPS_PER_TRY).is_err()
                    {
                        return outcome;
                    }
                }
                log.truncate(mark);
                self.ol_form(&element.pattern, &items[at], Place::UnderEllipsis, log)?;
                at += 1;
            }
            let Some(item) = items.get(at) else { return self.fail(Fault::Missing, &element.pattern, form) };
            self.ol_form(&element.pattern, item, place, log)?;
            at += 1;
        }
        match (&list.tail, form.items().get(at)) {
            (Some(tail), _) => self.ol_form(tail, self.store.node(tail_from(form, at)), place, log),
            (None, Some(extra)) => self.fail(Fault::Extra, pattern, extra),
            (None, None) => Ok(()),
        }
    }
}

fn is_equal(one: &Node, other: &Node) -> bool {
    let (one, other) = (desugared(one), desugared(other));
    let (one, other) = (flattened(Dialect::Ol, &one), flattened(Dialect::Ol, &other));
    match (one.as_list(), other.as_list()) {
        (Some(a), Some(b)) => {
            (a.dotted, a.items.len()) == (b.dotted, b.items.len())
                && deeper(|| a.items.iter().zip(b.items.iter()).all(|(a, b)| is_equal(a, b)))
        }
        _ => Note::of(&one) == Note::of(&other) && is_same_constant(Dialect::Ol, &one, &other),
    }
}

#[inline(never)]
pub fn substitute(builder: Builder<'_>, captures: &[Capture<'_>], template: &Template) -> Result<(), Stop> {
    let sequences = captures.iter().map(|capture| match capture {
        Capture::Many(forms) => forms,
        one => std::slice::from_ref(one),
    });
    Substitution { builder, sequences: sequences.collect() }.push(template)
}

struct Substitution<'a, 'm> {
    builder: Builder<'a>,
    /// What is left of each variable's forms. The variable stands for the first of them.
    sequences: Vec<&'m [Capture<'m>]>,
}

impl Substitution<'_, '_> {
    fn push(&mut self, template: &Template) -> Result<(), Stop> {
        match template {
            Template::Constant(node) => self.builder.constant(node),
            Template::Introduced(symbol, place) => self.builder.introduced(symbol, *place),
            Template::Variable(variable, slot) => match self.sequences[*slot] {
                [Capture::One(form), ..] => self.builder.argument(variable, form),
                _ => self.builder.constant(variable),
            },
            Template::List(node, elements) => {
                let start = self.builder.items.len();
                deeper(|| elements.iter().try_for_each(|element| self.element(element)))?;
                self.builder.list(node, elements.last(), start)?;
            }
        }
        Ok(())
    }

    /// A variable with one form repeats it. Of the others, the shortest decides.
    fn element(&mut self, ElementTemplate { template, ellipses }: &ElementTemplate) -> Result<(), Stop> {
        let Some(steps) = ellipses.first() else { return self.push(template) };
        let saved: Vec<_> = steps.iter().map(|&(slot, _)| (slot, self.sequences[slot])).collect();
        let lengths = saved.iter().map(|(_, forms)| forms.len());
        let count = lengths.filter(|length| *length != 1).min().unwrap_or(usize::from(!saved.is_empty()));
        self.builder.spend(count)?;
        self.builder.make_room(count)?;
        for index in 0..count {
            for &(slot, forms) in &saved {
                self.sequences[slot] = &forms[index.min(forms.len() - 1)..];
            }
            self.push(template)?;
            if let (Template::Variable(_, slot), Some(last)) = (template, self.builder.items.last_mut())
                && let [Capture::One(form), ..] = self.sequences[*slot]
                && index > 0
            {
                last.gap = last.gap.max(form.gap);
            }
        }
        saved.into_iter().for_each(|(slot, forms)| self.sequences[slot] = forms);
        Ok(())
    }
}
