//! `unused-macro`: a macro that nothing in the run calls or names, and that is not offered to others.

use rustc_hash::{FxHashMap, FxHashSet};

use super::finding;
use crate::diagnostic::Diagnostic;
use crate::engine::Macro;
use crate::lint::Record;
use crate::lint::code::head;
use crate::lint::record::Form;
use crate::source::{FileId, Span};
use crate::syntax::{Dialect, Node, Text};

/// Top-level forms that only set a file up, besides those that start with `def`.
const DECLARATIONS: [&str; 16] = [
    "macro",
    "constant",
    "global",
    "context",
    "set",
    "setq",
    "set!",
    "load",
    "module",
    "include",
    "import",
    "export",
    "require",
    "provide",
    "use-modules",
    "cond-expand",
];

pub fn unused_macros(records: &[Record], is_checked: impl Fn(FileId) -> bool) -> Vec<Diagnostic> {
    let used: FxHashSet<&Macro> = records.iter().flat_map(used_in).collect();
    let defined =
        records.iter().flat_map(|record| record.defined.iter().map(move |defined| (record, defined)));
    let mut seen = FxHashSet::default();
    let idle: Vec<(&Record, &Macro)> = defined
        .filter(|(_, defined)| defined.is_written && is_checked(defined.of.definition.file))
        .map(|(record, defined)| (record, &defined.of))
        .filter(|(_, of)| !used.contains(of) && seen.insert(*of))
        .collect();
    if idle.is_empty() {
        return Vec::new();
    }
    let (offered, named) = (offered(records, &used), named(records, &idle));
    let unused = idle.iter().filter(|(_, of)| !offered.contains(&of.definition) && !named.contains(of));
    let report = |(_, of): &(&Record, &Macro)| {
        finding("unused-macro", format!("the macro `{}` is never used", of.name))
            .at(of.definition, "")
            .help("remove it, or check the files that use it in the same run")
    };
    unused.map(report).collect()
}

fn used_in(record: &Record) -> impl Iterator<Item = &Macro> {
    let from_outside = record.mentions.iter().filter(|(of, at, _)| !of.definition.contains(*at));
    record.called.iter().chain(from_outside.map(|(of, ..)| of))
}

/// A name as it is compared between files: in newLISP, without its context.
fn term(name: &Text, dialect: Dialect) -> Text {
    match dialect {
        Dialect::Newlisp => name.rsplit(|&byte| byte == b':').next().unwrap_or_default().into(),
        Dialect::Classic => Text::new(&name.to_ascii_lowercase()),
        Dialect::Scheme | Dialect::Ol => name.clone(),
    }
}

/// The `idle` macros whose name stands outside their definition: in code that was not expanded, as
/// one of several alternatives, or in a program that gets it in a way that unmacro does not follow.
/// And those whose name stands nowhere, because code computes their definition.
fn named<'a>(records: &'a [Record], idle: &[(&Record, &'a Macro)]) -> FxHashSet<&'a Macro> {
    let mut wanted = by_term(idle.iter().map(|(record, of)| (*record, *of)));
    let (mut named, mut spelled) = (FxHashSet::default(), FxHashSet::default());
    for record in records {
        let mut own = by_term(record.defined.iter().map(|defined| (record, &defined.of)));
        let mut note = |node: &Node| {
            let name = node.as_symbol().map(|name| term(name, record.dialect()))?;
            // Emptied lists make each later use of the name cheap.
            let macros = own.get_mut(&name).or(wanted.get_mut(&name))?;
            match macros.iter().find(|of| of.definition.contains(node.span)) {
                Some(of) => spelled.extend([*of]),
                None => named.extend(macros.drain(..)),
            }
            Some(())
        };
        for form in &record.forms {
            form.source.walk(&mut |node| {
                note(node);
                true
            });
        }
    }
    named.extend(idle.iter().map(|(_, of)| *of).filter(|of| !spelled.contains(of)));
    named
}

fn by_term<'r, 'a>(macros: impl Iterator<Item = (&'r Record, &'a Macro)>) -> FxHashMap<Text, Vec<&'a Macro>> {
    let mut by_term: FxHashMap<Text, Vec<&Macro>> = FxHashMap::default();
    macros.for_each(|(record, of)| by_term.entry(term(&of.name, record.dialect())).or_default().push(of));
    by_term
}

/// The top-level forms that are there for files outside the run.
fn offered(records: &[Record], used: &FxHashSet<&Macro>) -> FxHashSet<Span> {
    let (mut serves_run, mut provides) = (FxHashSet::default(), FxHashSet::default());
    serves_run.extend(used.iter().map(|of| of.definition.file));
    for record in records {
        for form in &record.forms {
            let (keyword, file) = (head(&form.source, record.dialect()), form.source.span.file);
            let declares = keyword.starts_with(b"def") || DECLARATIONS.iter().any(|name| keyword == **name);
            serves_run.extend((!declares).then_some(file));
            provides.extend((keyword == *"provide").then_some(file));
        }
    }
    let is_offered = |form: &&Form| {
        let file = form.source.span.file;
        !serves_run.contains(&file) || provides.contains(&file) || is_documented(&form.source)
    };
    records.iter().flat_map(|record| &record.forms).filter(is_offered).map(|form| form.source.span).collect()
}

/// newLISPdoc's `@syntax` and SLIB's `;@` mark what a library exports.
fn is_documented(form: &Node) -> bool {
    let mut comments = form.comments().into_iter().flat_map(|comments| &comments.before);
    comments.any(|comment| comment.text.lossy().trim_start_matches([';', ' ']).starts_with('@'))
}
