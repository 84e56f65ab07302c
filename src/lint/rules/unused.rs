//! `unused-macro`: a macro that nothing in the run calls or names, and that is not offered to others.

use rustc_hash::{FxHashMap, FxHashSet};

use super::finding;
use crate::diagnostic::Diagnostic;
use crate::engine::Macro;
use crate::lint::code::head;
use crate::lint::digest::{self, Digest};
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

pub fn unused_macros(digests: &[Digest], is_checked: impl Fn(FileId) -> bool) -> Vec<Diagnostic> {
    let used: FxHashSet<&Macro> = digest::distinct(digests).flat_map(|(_, seen)| &seen.used).collect();
    let mut known = FxHashSet::default();
    let idle: Vec<(Dialect, &Macro)> = digest::distinct(digests)
        .flat_map(|(dialect, seen)| {
            seen.defined.iter().map(move |(of, is_written)| (dialect, of, *is_written))
        })
        .filter(|(_, of, is_written)| *is_written && is_checked(of.definition.file))
        .map(|(dialect, of, _)| (dialect, of))
        .filter(|(_, of)| !used.contains(of) && known.insert(*of))
        .collect();
    if idle.is_empty() {
        return Vec::new();
    }
    let (offered, named) = (offered(digests, &used), named(digests, &idle));
    let unused = idle.iter().filter(|(_, of)| !offered.contains(&of.definition) && !named.contains(of));
    let report = |(_, of): &(Dialect, &Macro)| {
        finding("unused-macro", format!("the macro `{}` is never used", of.name))
            .at(of.definition, "")
            .help("remove it, or check the files that use it in the same run")
    };
    unused.map(report).collect()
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
fn named<'a>(digests: &'a [Digest], idle: &[(Dialect, &'a Macro)]) -> FxHashSet<&'a Macro> {
    let mut wanted = by_term(idle.iter().copied());
    let (mut named, mut spelled) = (FxHashSet::default(), FxHashSet::default());
    for digest in digests {
        let defined = digest.seen.iter().flat_map(|seen| &seen.defined);
        let mut own = by_term(defined.map(|(of, _)| (digest.dialect, of)));
        let mut note = |node: &Node| {
            let name = node.as_symbol().map(|name| term(name, digest.dialect))?;
            // Emptied lists make each later use of the name cheap.
            let macros = own.get_mut(&name).or(wanted.get_mut(&name))?;
            match macros.iter().find(|of| of.definition.contains(node.span)) {
                Some(of) => spelled.extend([*of]),
                None => named.extend(macros.drain(..)),
            }
            Some(())
        };
        for form in digest.forms.iter().flat_map(|(_, forms)| forms.iter()) {
            form.walk(&mut |node| {
                note(node);
                true
            });
        }
    }
    named.extend(idle.iter().map(|(_, of)| *of).filter(|of| !spelled.contains(of)));
    named
}

fn by_term<'a>(macros: impl Iterator<Item = (Dialect, &'a Macro)>) -> FxHashMap<Text, Vec<&'a Macro>> {
    let mut by_term: FxHashMap<Text, Vec<&Macro>> = FxHashMap::default();
    macros.for_each(|(dialect, of)| by_term.entry(term(&of.name, dialect)).or_default().push(of));
    by_term
}

/// The top-level forms that are there for files outside the run.
fn offered(digests: &[Digest], used: &FxHashSet<&Macro>) -> FxHashSet<Span> {
    let (mut serves_run, mut provides) = (FxHashSet::default(), FxHashSet::default());
    serves_run.extend(used.iter().map(|of| of.definition.file));
    for (file, dialect, forms) in digest::files(digests) {
        for form in forms {
            let keyword = head(form, dialect);
            let declares = keyword.starts_with(b"def") || DECLARATIONS.iter().any(|name| keyword == **name);
            serves_run.extend((!declares).then_some(file));
            provides.extend((keyword == *"provide").then_some(file));
        }
    }
    let is_offered = |form: &&Node| {
        !serves_run.contains(&form.span.file) || provides.contains(&form.span.file) || is_documented(form)
    };
    digest::files(digests).flat_map(|(.., forms)| forms).filter(is_offered).map(|form| form.span).collect()
}

/// newLISPdoc's `@syntax` and SLIB's `;@` mark what a library exports.
fn is_documented(form: &Node) -> bool {
    let mut comments = form.comments().into_iter().flat_map(|comments| &comments.before);
    comments.any(|comment| comment.text.lossy().trim_start_matches([';', ' ']).starts_with('@'))
}
