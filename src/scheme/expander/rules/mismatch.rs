//! Explains why no rule matches a call, by the rule that came nearest.

use std::rc::Rc;

use super::Rules;
use super::capture::{Capture, Store};
use super::matching::{Fault, Inquiry, Matcher, Mismatch};
use crate::diagnostic::Diagnostic;
use crate::scheme::expander::Expander;
use crate::scheme::expander::macros::{Definition, Stepped};
use crate::syntax::Node;

impl Expander {
    #[cold]
    pub(super) fn refuse(&mut self, rules: &Rules, definition: &Rc<Definition>, call: &Node) -> Stepped {
        let mismatch = self.no_rule_matches(rules, definition, call);
        // A search that ran out of steps has failed too.
        self.spend(call)?;
        // Under unknown syntax it may be no call at all.
        if self.suspects.is_some() {
            self.cannot_expand(definition, call, mismatch)
        } else {
            Err(mismatch.into())
        }
    }

    fn no_rule_matches(&mut self, rules: &Rules, definition: &Definition, call: &Node) -> Diagnostic {
        let (store, mut slots) = (Store::default(), vec![Capture::NOTHING; rules.slots]);
        let mut matcher = Matcher::new(self, definition.scope, &store, &mut slots);
        let attempts = rules.rules.iter().enumerate().rev().filter_map(|(index, rule)| {
            matcher.inquiry = Some(Inquiry::default());
            matcher.rule(rule, call).err()?;
            let inquiry = matcher.inquiry.take()?;
            Some((inquiry.progress, index, inquiry.mismatch?))
        });
        let nearest = attempts.max_by_key(|(progress, ..)| *progress);
        let mut diagnostic =
            Diagnostic::error(format!("no rule of `{}` matches this call", definition.of.name));
        diagnostic = match nearest {
            None => diagnostic.at(call.span, "").at(definition.of.definition, "it has no rules"),
            Some((_, index, mismatch)) => {
                let rule = match rules.rules.len() {
                    1 => "its only rule stops here".to_owned(),
                    count => format!("the nearest rule, {} of {count}, stops here", index + 1),
                };
                diagnostic.at(mismatch.form.span, self.describe(&mismatch)).at(mismatch.pattern.span, rule)
            }
        };
        if call.origin != crate::syntax::Origin::SOURCE {
            diagnostic = diagnostic.with_note(format!("the call is: {}", self.excerpt(call)));
        }
        self.session.trace(diagnostic, call.origin)
    }

    fn describe(&self, Mismatch { fault, pattern, form }: &Mismatch) -> String {
        let wanted = self.excerpt(pattern);
        match fault {
            Fault::Missing => format!("this ends with nothing for `{wanted}`"),
            Fault::Extra => format!("`{wanted}` has no place for this"),
            Fault::Differs if pattern.as_symbol().is_some() && pattern.same_form(form) => {
                format!("this `{wanted}` has another binding than the macro's literal")
            }
            Fault::Differs => format!("expected `{wanted}`"),
        }
    }
}
