//! Replaces a call by its expansion in the source.
//!
//! The edited text is expanded on trial, and an edit is offered only if that gives the same program.
//! So one that would name a library's private macro, or that another macro would read differently, is not.

use std::collections::BTreeMap;

use lsp_types::Uri;
use rustc_hash::FxHashSet;

use super::analysis::Analysis;
use super::workspace::{Interrupted, Workspace};
use crate::diagnostic::Repair;
use crate::print;
use crate::review::step::{Call, Extent, Form, is_numbered};
use crate::source::{SourceFile, Sources, Span};
use crate::syntax::{Kind, Node, Origin, column_at, deeper};

/// The ways to inline the innermost call at an offset.
pub fn offers(
    workspace: &mut Workspace,
    uri: &Uri,
    analysis: &Analysis,
    offset: u32,
) -> Result<Vec<Repair>, Interrupted> {
    let Some((form, call)) = analysis.calls.at(offset).filter(|(form, _)| form.is_final) else {
        return Ok(Vec::new());
    };
    let name = &call.of.name;
    let ways = [
        (Extent::Fully, format!("Inline `{name}`")),
        (Extent::OneStep, format!("Inline one step of `{name}`")),
    ];
    let sources = workspace.analyst.sources();
    let repair =
        |(extent, title)| Some(Repair { title, edits: edits(analysis, form, call, extent, sources)? });
    let mut repairs: Vec<Repair> = ways.into_iter().filter_map(repair).collect();
    repairs.dedup_by(|one, other| one.edits == other.edits);
    let mut sound = Vec::new();
    for repair in repairs {
        let trial = workspace.trial(uri, edited(&analysis.file, &repair))?;
        sound.extend(trial.is_some_and(|trial| is_same_program(analysis, &trial)).then_some(repair));
    }
    Ok(sound)
}

/// In order.
fn edits(
    analysis: &Analysis,
    form: &Form,
    call: &Call,
    extent: Extent,
    sources: &Sources,
) -> Option<Vec<(Span, String)>> {
    let Analysis { file, style, calls, .. } = analysis;
    let forms = calls.expansion(form, call, extent, sources)?;
    let rest_of_line = call.span.end as usize..file.line_range(file.line(call.span.end)).end;
    let is_followed = !file.text[rest_of_line].trim_ascii().is_empty();
    let column = column_at(&file.text, call.span.start as usize);
    let mut text =
        String::from_utf8(print::fragment(&forms, file, form.dialect, style, column, is_followed)).ok()?;
    // An atom must not run into its neighbours, as the call's brackets could not.
    let is_open = |byte: Option<&u8>| byte.is_some_and(|byte| !b"()[]'`, \t\r\n".contains(byte));
    let before = file.text[..call.span.start as usize].last();
    text.insert_str(
        0,
        if is_open(before) && before != Some(&b'@') && is_open(text.as_bytes().first()) { " " } else { "" },
    );
    text += if is_open(file.text.get(call.span.end as usize)) && is_open(text.as_bytes().last()) {
        " "
    } else {
        ""
    };
    let mut edits = renamings(file, &form.output, &forms);
    edits.retain(|span, _| !call.span.contains(*span));
    edits.insert(call.span, text);
    Some(edits.into_iter().collect())
}

/// The user's variables that hygiene renames, because they hide a name that the inlined forms need.
fn renamings(file: &SourceFile, output: &[Node], inlined: &[Node]) -> BTreeMap<Span, String> {
    let needed: FxHashSet<&[u8]> = symbols(inlined)
        .iter()
        .filter(|(node, _)| node.origin != Origin::SOURCE)
        .map(|(_, name)| *name)
        .collect();
    let is_renamed = |(node, name): &(&Node, &[u8])| {
        let written = file.slice(node.span);
        node.origin == Origin::SOURCE
            && node.span.file == file.id
            && written != *name
            && needed.contains(written)
            && is_numbered(name, written)
    };
    let renamed = symbols(output).into_iter().filter(is_renamed);
    renamed.map(|(node, name)| (node.span, String::from_utf8_lossy(name).into_owned())).collect()
}

fn symbols(forms: &[Node]) -> Vec<(&Node, &[u8])> {
    let mut found = Vec::new();
    for form in forms {
        form.walk(&mut |node| {
            found.extend(node.as_symbol().map(|name| (node, name.bytes())));
            true
        });
    }
    found
}

fn edited(file: &SourceFile, repair: &Repair) -> String {
    let mut text = file.text.clone();
    for (span, new) in repair.edits.iter().rev() {
        text.splice(span.range(), new.bytes());
    }
    String::from_utf8_lossy(&text).into_owned()
}

fn is_same_program(before: &Analysis, after: &Analysis) -> bool {
    let errors =
        |analysis: &Analysis| analysis.problems.iter().filter(|each| each.diagnostic.is_error()).count();
    let [old, new] =
        [before, after].map(|analysis| analysis.calls.forms().iter().flat_map(|form| &form.output));
    errors(after) <= errors(before)
        && old.clone().count() == new.clone().count()
        && old.zip(new).all(|(old, new)| is_same_code(old, new))
}

/// The names that macros still make may be numbered differently, since hygiene answers for those.
fn is_same_code(old: &Node, new: &Node) -> bool {
    let stem = |name: &[u8]| {
        name.iter().rposition(|byte| !matches!(byte, b'-' | b'0'..=b'9')).map_or(0, |last| last + 1)
    };
    match (old.kind(), new.kind()) {
        (Kind::Symbol { text: was, .. }, Kind::Symbol { text: is, .. }) if new.origin != Origin::SOURCE => {
            is_numbered(is, &was[..stem(was)])
        }
        (Kind::List(was), Kind::List(is)) => {
            (was.shape, was.dotted, was.items.len()) == (is.shape, is.dotted, is.items.len())
                && deeper(|| was.items.iter().zip(is.items.iter()).all(|(old, new)| is_same_code(old, new)))
        }
        _ => old.same_form(new),
    }
}
