//! Why something is not known while expanding.

use std::rc::Rc;

use crate::diagnostic::Diagnostic;
use crate::engine::{Effect, Exhausted, Macro, Stop};
use crate::newlisp::evaluator::{Cause, Failure};
use crate::source::Span;
use crate::syntax::Text;

#[derive(Clone, Debug)]
pub struct WhyUnknown {
    /// The global whose value was wanted.
    subject: Option<Text>,
    at: Span,
    /// Says what is the matter with the code there.
    reason: String,
    help: Option<String>,
}

impl WhyUnknown {
    pub fn new(at: Span, reason: impl Into<String>) -> Rc<WhyUnknown> {
        Rc::new(WhyUnknown { subject: None, at, reason: reason.into(), help: None })
    }

    fn denied(at: Span, effect: Effect) -> Rc<WhyUnknown> {
        Rc::new(WhyUnknown {
            subject: None,
            at,
            reason: format!("this {}", effect.describe()),
            help: effect.help(),
        })
    }

    /// What is not known because the evaluation of the form at `form` failed.
    pub fn of_failure(failure: &Failure, form: Span) -> Rc<WhyUnknown> {
        let at = if failure.source.span.is_none() { form } else { failure.source.span };
        match &failure.cause {
            Cause::Denied(effect) => WhyUnknown::denied(at, *effect),
            Cause::Unsupported(name) => WhyUnknown::new(at, format!("unmacro cannot evaluate `{name}`")),
            Cause::Error(error) => WhyUnknown::new(at, format!("this fails: {}", error.summary())),
            Cause::Throw(_) => WhyUnknown::new(at, "this throws a value that nothing catches"),
            Cause::Exit(_) | Cause::Closed => WhyUnknown::new(at, "this ends the program"),
            Cause::Exhausted(_) => WhyUnknown::new(form, "this runs for too long to be followed"),
            Cause::Unknown(_) | Cause::Stop(_) => {
                WhyUnknown::new(at, "this cannot be evaluated while expanding")
            }
        }
    }

    pub fn about(&self, subject: Text) -> Rc<WhyUnknown> {
        Rc::new(WhyUnknown { subject: Some(subject), ..self.clone() })
    }

    /// Adds the cause to a diagnostic about its consequence.
    pub fn explain(&self, diagnostic: Diagnostic) -> Diagnostic {
        let mut diagnostic = if self.at.is_none() {
            diagnostic.with_note(self.reason.clone())
        } else {
            diagnostic.at(self.at, self.reason.clone())
        };
        if let Some(help) = &self.help {
            diagnostic = diagnostic.help(help);
        }
        diagnostic
    }

    pub fn warning(&self, of: &Macro, call: Span) -> Diagnostic {
        let because = match &self.subject {
            Some(subject) => format!("the value of `{subject}` is not known"),
            None => self
                .reason
                .strip_prefix("this ")
                .map_or_else(|| self.reason.clone(), |action| format!("it depends on code that {action}")),
        };
        let is_quoted = because == self.reason;
        let warning = Diagnostic::warning(format!("this call of `{}` stays as written: {because}", of.name));
        let warning = warning.code("unexpanded").at(call, "");
        match (is_quoted, self.at == call) {
            (true, true) => warning,
            (true, false) => warning.at(self.at, ""),
            (false, _) => self.explain(warning),
        }
    }
}

/// Why there is no result.
pub enum Halt {
    Unknown(Rc<WhyUnknown>),
    Failure(Failure),
}

impl From<Rc<WhyUnknown>> for Halt {
    fn from(why: Rc<WhyUnknown>) -> Halt {
        Halt::Unknown(why)
    }
}

impl From<Failure> for Halt {
    fn from(failure: Failure) -> Halt {
        Halt::Failure(failure)
    }
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Halt {
        Halt::Failure(stop.into())
    }
}

impl From<Exhausted> for Halt {
    fn from(exhausted: Exhausted) -> Halt {
        Halt::Failure(exhausted.into())
    }
}
