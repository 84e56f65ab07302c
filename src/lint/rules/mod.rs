//! The lints, grouped by what they look at.

mod arguments;
mod binding;
mod capture;
mod evaluation;
mod fexpr;
mod patterns;
mod timing;
mod unbound;
mod unused;

pub use unused::unused_macros;

use super::Record;
use super::code::{Effects, Functions};
use crate::diagnostic::Diagnostic;
use crate::engine::{Macro, MacroKind};
use crate::source::Span;
use crate::syntax::{Dialect, Node, Text};

/// The findings of every lint that needs only one program.
pub fn in_session(record: &Record) -> Vec<Diagnostic> {
    let functions = Functions::of(record);
    let mut effects = Effects::new(&functions);
    let written = Written::of(record);
    let mut found = timing::findings(record, &written);
    found.extend(patterns::findings(record, &written));
    found.extend(unbound::findings(record, &written));
    if !record.calls.is_empty() {
        found.extend(evaluation::findings(record, &mut effects));
        found.extend(capture::findings(record));
    }
    if record.dialect() == Dialect::Newlisp {
        let mistaken = binding::mistaken_calls(record);
        let meant = record
            .calls
            .values()
            .filter(|call| call.of.kind != MacroKind::Fexpr && !mistaken.contains_key(&call.form.span));
        found.extend(meant.flat_map(|call| arguments::of_call(record, call, &written)));
        found.extend(mistaken.into_values());
        found.extend(record.defined.iter().flat_map(arguments::of_definition));
        found.extend(fexpr::findings(record, &functions, &mut effects));
    }
    found
}

fn finding(lint: &'static str, message: String) -> Diagnostic {
    Diagnostic::warning(message).code(lint)
}

fn defined_at(finding: Diagnostic, of: &Macro) -> Diagnostic {
    finding.at(of.definition, format!("`{}` is defined here", of.name))
}

fn expands_to(finding: Diagnostic, record: &Record, expansion: &Node) -> Diagnostic {
    finding.with_note(format!("expands to: {}", record.brief(expansion)))
}

/// Where a name stands in a form, as code or as data.
fn occurrences<'a>(form: &'a Node, name: &Text) -> Vec<&'a Node> {
    let mut found = Vec::new();
    form.walk(&mut |node| {
        found.extend((node.as_symbol() == Some(name)).then_some(node));
        true
    });
    found
}

/// The top-level forms of a program as they were read, in the order of their spans.
struct Written<'a>(Vec<&'a Node>);

impl<'a> Written<'a> {
    fn of(record: &'a Record) -> Written<'a> {
        let mut sources: Vec<&Node> = record.forms.iter().map(|form| &form.source).collect();
        sources.sort_by_key(|source| source.span);
        Written(sources)
    }

    /// The lists that hold a span, innermost first.
    fn around(&self, at: Span) -> Vec<&'a Node> {
        let before =
            self.0.partition_point(|source| (source.span.file, source.span.start) <= (at.file, at.start));
        let holders = self.0[..before].last().into_iter().flat_map(|source| source.enclosing(at));
        let mut lists: Vec<&Node> = holders.filter(|node| node.height() > 0).collect();
        lists.reverse();
        lists
    }
}
