//! Calls that stay as written, and syntax whose shape is not known.

mod trial;
mod unknown;

use rustc_hash::FxHashSet;

pub use trial::{Trial, print_tried, try_out};
pub use unknown::{foreign, guessed_call, is_plain_call, verbatim};

use super::Expander;
use super::context::Context;
use super::environment::Definition;
use super::hygiene::MacroId;
use super::references::obstruct;
use crate::code::GlobalId;
use crate::code::tree::is_generated;
use crate::diagnostic::{Diagnostic, Severity};
use crate::engine::Stop;
use crate::source::Span;
use crate::syntax::{Dialect, Node, Origin, Text};

pub struct Stay {
    /// `None` if the operator is no macro yet, but may be one when the call is evaluated.
    pub of: Option<MacroId>,
    pub reason: Reason,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    /// By `--only`, `--skip` or `--depth`.
    Unselected,
    /// An earlier attempt found that its expansion cannot be printed faithfully.
    Obstructed,
    /// Its expansion is not known.
    Unexpandable,
}

#[derive(Default)]
pub struct Unexpanded {
    /// Counts the calls that stay and the forms that are not understood.
    pub count: usize,
    /// The calls in the current trial that stand for definitions.
    pub definers: FxHashSet<(Span, Origin)>,
    /// The operators that have been reported as guesses.
    guessed: FxHashSet<GlobalId>,
}

pub fn warning(name: &Text, site: Span, cause: Diagnostic) -> Diagnostic {
    let mut warning =
        Diagnostic::warning(format!("this call of `{name}` stays as written: {}", cause.message))
            .at(site, "");
    warning.labels.extend(cause.labels.iter().filter(|label| label.span != site).cloned());
    warning.notes.clone_from(&cause.notes);
    warning
}

pub fn warn(ex: &Expander, cx: Context, name: &Text, site: Span, cause: Diagnostic) {
    if !ex.is_running(cx) {
        ex.report(cx, warning(name, site, cause));
    }
}

/// Leaves a call whose expansion is unknown, with any call that made it.
pub fn cannot_expand(
    ex: &mut Expander,
    cx: Context,
    (id, definition): (MacroId, &Definition),
    call: &Node,
    mut cause: Diagnostic,
) -> Result<Stay, Stop> {
    let name = &definition.of.name;
    if ex.is_running(cx) && ex.env.dialect != Dialect::Classic {
        let mut error = warning(name, call.span, cause.clone());
        error.severity = Severity::Error;
        error.message = format!("this call of `{name}` cannot be run: {}", cause.message);
        return Err(ex
            .session
            .trace(error.help("run the program on its own implementation with `--with`"), call.origin)
            .into());
    }
    if is_generated(call) {
        if ex.session.trail().chain(call.origin).last().is_some_and(|outermost| outermost.of != definition.of)
        {
            cause.message = format!("it expands to a call of `{name}`, and {}", cause.message);
        }
        obstruct(ex, cx, call.origin, cause);
    } else {
        warn(ex, cx, name, call.span, cause);
    }
    Ok(Stay { of: Some(id), reason: Reason::Unexpandable })
}
