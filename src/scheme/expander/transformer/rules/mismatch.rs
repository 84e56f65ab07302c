//! Explains why no rule matches a call, by the rule that came nearest.

use super::Rules;
use super::capture::{Capture, Store};
use super::matching::{Fault, Inquiry, Matcher, Mismatch};
use crate::diagnostic::Diagnostic;
use crate::print::excerpt;
use crate::scheme::expander::environment::{Definition, Environment};
use crate::scheme::expander::hygiene::Scope;
use crate::syntax::{Dialect, Node};

#[cold]
pub fn no_rule_matches(
    env: &mut Environment,
    scope: Scope,
    rules: &Rules,
    definition: &Definition,
    call: &Node,
) -> Diagnostic {
    let (store, mut slots) = (Store::default(), vec![Capture::NOTHING; rules.slots]);
    let mut matcher = Matcher::new(env, (scope, definition.home), &store, &mut slots);
    let attempts = rules.rules.iter().enumerate().rev().filter_map(|(index, rule)| {
        matcher.inquiry = Some(Inquiry::default());
        matcher.rule(rule, call).err()?;
        let inquiry = matcher.inquiry.take()?;
        Some((inquiry.progress, index, inquiry.mismatch?))
    });
    let nearest = attempts.max_by_key(|(progress, ..)| *progress);
    let mut diagnostic = Diagnostic::error(format!("no rule of `{}` matches this call", definition.of.name));
    diagnostic = match nearest {
        None => diagnostic.at(call.span, "").at(definition.of.definition, "it has no rules"),
        Some((_, index, mismatch)) => {
            let rule = match rules.rules.len() {
                1 => "its only rule stops here".to_owned(),
                count => format!("the nearest rule, {} of {count}, stops here", index + 1),
            };
            diagnostic
                .at(mismatch.form.span, describe(env.dialect, &mismatch))
                .at(mismatch.pattern.span, rule)
        }
    };
    if call.origin != crate::syntax::Origin::SOURCE {
        diagnostic = diagnostic.with_note(format!("the call is: {}", excerpt(call, env.dialect, 60)));
    }
    env.session.trace(diagnostic, call.origin)
}

fn describe(dialect: Dialect, Mismatch { fault, pattern, form }: &Mismatch) -> String {
    let wanted = excerpt(pattern, dialect, 60);
    match fault {
        Fault::Missing => format!("this ends with nothing for `{wanted}`"),
        Fault::Extra => format!("`{wanted}` has no place for this"),
        Fault::Differs if pattern.as_symbol().is_some() && pattern.same_form(form) => {
            format!("this `{wanted}` has another binding than the macro's literal")
        }
        Fault::Differs => format!("expected `{wanted}`"),
    }
}
