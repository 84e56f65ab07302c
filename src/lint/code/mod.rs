//! What expanded code binds, evaluates and changes, as far as lints need to know.

mod effects;
mod functions;
mod newlisp;
mod pattern;
mod scheme;
mod template;
mod walk;

pub use effects::{Effect, Effects};
pub use functions::{Function, Functions, qualified};
pub use newlisp::role;
pub use pattern::{Grammar, Pattern};
pub use template::{hole, templates};
pub use walk::{Copies, Scope, walk};

use crate::source::Span;
use crate::syntax::{Dialect, Node, Text};

/// One piece of what a form does, in the order of evaluation. Quoted data has none.
enum Part<'a> {
    Code(&'a Node),
    /// A variable, in scope for the parts after it.
    Bind(&'a Node),
    /// A scope of its own.
    Block(Vec<Part<'a>>),
    /// A branch: if it runs, no later part of the form does.
    Branch(Vec<Part<'a>>),
    /// The body of a loop, which runs any number of times.
    Loop(Vec<Part<'a>>),
    /// A function, which runs when it is called. It first binds this many parameters.
    Function(usize, Vec<Part<'a>>),
}

fn parts(form: &Node, dialect: Dialect) -> Vec<Part<'_>> {
    match dialect {
        Dialect::Newlisp => newlisp::parts(form),
        _ => scheme::parts(form, dialect),
    }
}

fn code(forms: &[Node]) -> impl Iterator<Item = Part<'_>> {
    forms.iter().map(Part::Code)
}

/// Forms as one that runs them in order.
pub fn sequence(forms: &[Node]) -> Node {
    Node::list([&[Node::symbol("begin", Span::NONE)], forms].concat(), Span::NONE)
}

/// The items of a list after the first.
pub fn rest(list: &Node) -> &[Node] {
    list.items().get(1..).unwrap_or_default()
}

/// `x` for `'x`, and any other form itself.
pub fn unquoted(form: &Node) -> &Node {
    match form.items() {
        [head, datum] if head.is_symbol("quote") => datum,
        _ => form,
    }
}

/// A symbol's name as the dialect compares it.
pub fn name(symbol: &Node, dialect: Dialect) -> Option<Text> {
    let text = symbol.as_symbol()?;
    Some(if dialect == Dialect::Classic { Text::new(&text.to_ascii_lowercase()) } else { text.clone() })
}

/// The name of the symbol that a list starts with, or else no text.
pub fn head(form: &Node, dialect: Dialect) -> Text {
    form.items().first().and_then(|first| name(first, dialect)).unwrap_or_else(|| Text::new(b""))
}

/// The variable of a newLISP parameter or binding, with or without a value.
pub fn variable(parameter: &Node) -> &Node {
    parameter.items().first().unwrap_or(parameter)
}
