//! The ways in which an evaluation ends early, and newLISP's error texts.

use super::{Code, List, Printer, Source, Sym, Value, Vm};
use crate::engine::{Effect, Exhausted, HostError, HostResult, Stop};
use crate::syntax::{ReadError, ReadErrorKind};

/// Says that a [`Failure`] waits in the evaluator. Being empty, it keeps an [`Eval`] in registers.
pub struct Raised(());

pub type Eval<T = Value> = Result<T, Raised>;

pub struct Failure {
    pub cause: Cause,
    /// The innermost form that has a source.
    pub source: Source,
}

/// A program can catch only the first two.
pub enum Cause {
    Error(Box<Error>),
    Throw(Value),
    Denied(Effect),
    /// The symbol was read while its value was [`Value::Unknown`].
    Unknown(Sym),
    Unsupported(&'static str),
    Exhausted(Exhausted),
    Exit(i32),
    /// Standard output was closed.
    Closed,
    /// Raised by a hook.
    Stop(Box<Stop>),
}

#[derive(Clone)]
pub struct Error {
    pub code: Code,
    pub(super) function: Option<&'static str>,
    pub(super) detail: Option<Vec<u8>>,
    /// The calls of user functions that it has left, innermost first.
    pub(super) callers: Vec<List>,
    /// The symbol that was called, if it had no value.
    pub(super) unbound: Option<Sym>,
    /// Where it arose. The callers are spelled as they would be there.
    context: Sym,
}

impl Error {
    fn new(code: Code, function: Option<&'static str>, detail: Option<Vec<u8>>, context: Sym) -> Box<Error> {
        Box::new(Error { code, function, detail, callers: Vec::new(), unbound: None, context })
    }

    pub(super) fn headline(&self) -> Vec<u8> {
        let mut text = self.code.text().as_bytes().to_vec();
        if let Some(function) = self.function {
            text.extend_from_slice(format!(" in function {function}").as_bytes());
        }
        if let Some(detail) = &self.detail {
            text.extend_from_slice(b" : ");
            text.extend_from_slice(detail);
        }
        text
    }

    /// One short line.
    pub fn summary(&self) -> String {
        super::report::abridge(&self.headline())
    }
}

impl Failure {
    pub fn error(code: Code, detail: impl Into<Vec<u8>>) -> Failure {
        Cause::Error(Error::new(code, None, Some(detail.into()), Sym::MAIN)).into()
    }

    pub fn unreadable(error: &ReadError) -> Failure {
        let span = error.diagnostic.span().unwrap_or(Source::NONE.span);
        let source = Source { span, ..Source::NONE };
        Failure { source, ..Failure::error(Code::of(error), error.diagnostic.message.as_str()) }
    }
}

impl Code {
    pub(super) fn of(error: &ReadError) -> Code {
        match error.kind {
            ReadErrorKind::UnclosedList | ReadErrorKind::Unopened => Code::Parenthesis,
            ReadErrorKind::UnclosedToken => Code::LongString,
            ReadErrorKind::TooLarge => Code::Nesting,
            ReadErrorKind::Invalid => Code::Token,
        }
    }
}

impl From<Cause> for Failure {
    fn from(cause: Cause) -> Failure {
        Failure { cause, source: Source::NONE }
    }
}

impl From<Exhausted> for Failure {
    fn from(exhausted: Exhausted) -> Failure {
        Cause::Exhausted(exhausted).into()
    }
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Failure {
        Cause::Stop(Box::new(stop)).into()
    }
}

/// newLISP's own stack holds no more calls than this, so no error text lists more.
const MOST_CALLERS: usize = 1024;

impl Vm {
    #[cold]
    pub(in crate::newlisp) fn raise(&self, failure: impl Into<Failure>) -> Raised {
        self.failure.replace(Some(failure.into()));
        Raised(())
    }

    /// Takes the failure that `raised` stands for.
    pub(in crate::newlisp) fn caught(&self, _raised: Raised) -> Failure {
        self.failure.take().expect("only `raise` makes a `Raised`, and only this takes its failure")
    }

    #[cold]
    pub(in crate::newlisp) fn error(&self, code: Code) -> Raised {
        self.raise(Cause::Error(Error::new(code, self.running_name(), None, self.symbols.current)))
    }

    #[cold]
    pub(in crate::newlisp) fn error_text(&self, code: Code, detail: impl Into<Vec<u8>>) -> Raised {
        let detail = detail.into();
        self.charge_characters(&detail);
        self.raise(Cause::Error(Error::new(code, self.running_name(), Some(detail), self.symbols.current)))
    }

    /// An error that shows the offending form or value.
    #[cold]
    pub(in crate::newlisp) fn error_in(&self, code: Code, culprit: &Value) -> Raised {
        self.written(culprit).map_or_else(|raised| raised, |text| self.error_text(code, text))
    }

    pub(in crate::newlisp) fn running_name(&self) -> Option<&'static str> {
        self.running.map(|builtin| builtin.name)
    }

    /// Changes the error that is on its way up, if the failure is one.
    #[cold]
    pub(in crate::newlisp) fn amend(&self, raised: Raised, change: impl FnOnce(&mut Error)) -> Raised {
        if let Some(Failure { cause: Cause::Error(error), .. }) = &mut *self.failure.borrow_mut() {
            change(error);
        }
        raised
    }

    /// Takes the function's name out of an error, where newLISP leaves it out.
    pub(in crate::newlisp) fn anonymous(&self, raised: Raised) -> Raised {
        self.amend(raised, |error| error.function = None)
    }

    #[cold]
    pub(super) fn called_from(&self, raised: Raised, call: Option<&List>) -> Raised {
        self.amend(raised, |error| {
            error.callers.extend(call.filter(|_| error.callers.len() < MOST_CALLERS).cloned())
        })
    }

    #[cold]
    #[inline(never)]
    pub(super) fn failed_at(&self, raised: Raised, form: &List) -> Raised {
        if let Some(failure) = &mut *self.failure.borrow_mut()
            && failure.source.span.is_none()
            && !form.source().is_none()
        {
            failure.source = form.source();
        }
        raised
    }

    /// The text that `catch` and `last-error` give, which this also records for the latter.
    pub(in crate::newlisp) fn record(&mut self, error: &Error) -> Eval {
        let mut text = [b"ERR: ", &*error.headline()].concat();
        for call in &error.callers {
            let Some(&Value::Symbol(name)) = call.first() else { continue };
            text.extend_from_slice(b"\ncalled from user function ");
            let mut printer = Printer::wrapping(self);
            printer.context = error.context;
            if self.symbols.owner(name) != Sym::MAIN {
                printer.text([&**self.symbols.name(self.symbols.owner(name)), b":"].concat());
            }
            printer.write(&Value::List(call.clone()))?;
            text.extend(printer.out);
        }
        let text = Value::from(text);
        self.last_error = Value::list(vec![Value::Int(error.code as i64), text.clone()]);
        Ok(text)
    }

    /// `None` if the host reports an ordinary failure, which `sys-error` then tells.
    pub(in crate::newlisp) fn attempt<T>(&self, result: HostResult<T>) -> Eval<Option<T>> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(HostError::Io(error)) => {
                self.system_error.set(error.raw_os_error().unwrap_or_default());
                Ok(None)
            }
            Err(HostError::Denied(effect)) => Err(self.raise(Cause::Denied(effect))),
            Err(HostError::Closed) => Err(self.raise(Cause::Closed)),
        }
    }

    /// For a request whose failure is an error in the program.
    pub(in crate::newlisp) fn require<T>(&self, result: HostResult<T>) -> Eval<T> {
        self.attempt(result)?.ok_or_else(|| self.error(Code::Io))
    }
}
