//! What a built-in asks of the machine when it does not simply return a value.

use super::value::Value;
use crate::engine::{Effect, Exhausted, HostError, Limit};

/// Boxed, so that an outcome is returned in registers.
pub type Outcome<T = Value> = Result<T, Box<Signal>>;

#[derive(Debug)]
pub enum Signal {
    /// An error that the program can catch. `key` is Guile's name for its kind.
    Error {
        key: &'static str,
        message: String,
    },
    /// The machine adds the built-in's name and the printed value.
    WrongType {
        expected: &'static str,
        value: Value,
    },
    Raise {
        value: Value,
        continuable: bool,
    },
    /// A tail call.
    Apply(Value, Vec<Value>),
    /// Calls the procedure with the current continuation.
    Capture(Value),
    Resume {
        continuation: Value,
        value: Value,
    },
    Eval(Value),
    Load(String),
    Expander(Service, Vec<Value>),
    /// The value is in a form, and has no spelling.
    Unwritable(Value),
    Exit(i32),
    Exhausted(Exhausted),
    Denied(Effect),
}

/// Work on syntax objects, which only the expander can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    Match,
    Fill,
    Items,
    ToDatum,
    FromDatum,
    IsIdentifier,
    SameBinding,
    SameName,
    Temporary,
    Source,
    Close,
    SameIn,
    Lookup,
}

#[cold]
pub fn wrong_type(expected: &'static str, value: Value) -> Box<Signal> {
    Box::new(Signal::WrongType { expected, value })
}

#[cold]
pub fn error(key: &'static str, message: impl Into<String>) -> Box<Signal> {
    Box::new(Signal::Error { key, message: message.into() })
}

#[cold]
pub fn out_of_range(index: impl std::fmt::Display, length: usize) -> Box<Signal> {
    error("out-of-range", format!("the index {index} is out of range for a length of {length}"))
}

#[cold]
pub fn out_of_memory() -> Box<Signal> {
    Exhausted::Limit(Limit::Memory).into()
}

impl From<Exhausted> for Box<Signal> {
    #[cold]
    fn from(exhausted: Exhausted) -> Box<Signal> {
        Box::new(Signal::Exhausted(exhausted))
    }
}

impl From<HostError> for Box<Signal> {
    fn from(failure: HostError) -> Box<Signal> {
        match failure {
            HostError::Io(cause) => cause.into(),
            HostError::Denied(effect) => Box::new(Signal::Denied(effect)),
            HostError::Closed => Exhausted::Interrupted.into(),
        }
    }
}

impl From<std::io::Error> for Box<Signal> {
    fn from(cause: std::io::Error) -> Box<Signal> {
        error("system-error", cause.to_string())
    }
}
