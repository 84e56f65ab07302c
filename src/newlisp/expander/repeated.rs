//! Explains a second `macro` form for one name.

use crate::diagnostic::Diagnostic;
use crate::engine::{Macro, Session};
use crate::newlisp::evaluator::Sym;
use crate::newlisp::tree::{arguments, head_of};
use crate::source::Span;
use crate::syntax::Node;

/// The macro whose call is the header of a `macro` form, if the user wrote it so.
pub fn rewritten_header(session: &Session, form: &Node) -> Option<(Macro, Span)> {
    let trail = session.trail();
    let header = arguments(form).first().filter(|header| header.origin != form.origin)?;
    let call = trail.get(header.origin).filter(|call| form.span.contains(call.span))?;
    Some((call.of.clone(), call.span))
}

/// It is only a warning if the form defines some other macro instead.
pub fn repeated(make: fn(String) -> Diagnostic, first: &Macro, second: Span) -> Diagnostic {
    let name = &first.name;
    make(format!("`{name}` is already a macro, and `macro` cannot define it again"))
        .code("repeated-macro")
        .at(second, "the second definition")
        .at(first.definition, "the first definition")
        .help(format_args!(
            "replace its expander with (constant '{name} (lambda-macro (...) (expand '(...))))"
        ))
}

/// The symbol that a `macro` form defines.
pub fn defined_by(form: &Node) -> Option<Sym> {
    head_of(arguments(form).first()?)
}
