//! The rules that tell make and ninja which files each output was made from.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::target::Layout;
use super::{Content, Plan, Product};
use crate::diagnostic::Diagnostic;
use crate::project::Planner;
use crate::source::{Disk, Files};

struct Rule<'a> {
    output: &'a Path,
    source: Option<&'a Path>,
    others: Vec<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Target,
    Prerequisite,
    /// A prerequisite as the target of its empty rule.
    EmptyRule,
}

pub fn of(plan: &Plan, planner: &mut Planner, layout: &Layout) -> Result<Vec<u8>, Diagnostic> {
    // The output of a loaded file depends on the macros and the needs of those that load it.
    let mut users: FxHashMap<&PathBuf, Vec<PathBuf>> = FxHashMap::default();
    for Product { input, expansion, .. } in plan.products.iter().filter(|each| !each.expansion.is_loaded()) {
        let user = Disk.identity(&input.path);
        expansion.consulted().into_iter().for_each(|path| users.entry(path).or_default().push(user.clone()));
    }
    let mut rules = Vec::new();
    for Product { input, expansion, place, inlined, .. } in &plan.products {
        let own = Disk.identity(&input.path);
        let project = planner.project_file(&input.path).map(|path| Disk.identity(&path));
        let read = expansion.consulted().into_iter().chain(users.get(&own).into_iter().flatten());
        let read = read
            .chain(inlined)
            .chain(&plan.programs)
            .chain(&project)
            .filter(|path| **path != own && path.exists());
        let others: BTreeSet<PathBuf> = read.map(|path| layout.shortened(path)).collect();
        let source = input.text.is_none().then_some(&*input.path);
        rules.extend(place.as_deref().map(|output| Rule { output, source, others: Vec::from_iter(others) }));
    }
    let copies = plan.artifacts.iter().filter(|artifact| matches!(artifact.content, Content::Copy(_)));
    rules.extend(copies.map(|copy| Rule {
        output: &copy.place,
        source: copy.source.as_deref(),
        others: Vec::new(),
    }));
    write(&rules)
}

/// Each prerequisite also gets an empty rule, so that make goes on after it is deleted.
fn write(rules: &[Rule<'_>]) -> Result<Vec<u8>, Diagnostic> {
    let (mut text, mut all) = (Vec::new(), BTreeSet::new());
    for rule in rules {
        name(rule.output, Side::Target, &mut text)?;
        text.push(b':');
        for path in rule.source.into_iter().chain(rule.others.iter().map(PathBuf::as_path)) {
            text.push(b' ');
            name(path, Side::Prerequisite, &mut text)?;
            all.insert(path);
        }
        text.push(b'\n');
    }
    for path in all {
        text.push(b'\n');
        name(path, Side::EmptyRule, &mut text)?;
        // Ninja would take a quoted `%` for one more output. Unquoted, it makes a pattern that
        // matches the name itself, and a pattern needs a recipe.
        let is_pattern = path.as_os_str().as_encoded_bytes().contains(&b'%');
        text.extend_from_slice(if is_pattern { b": ;\n" } else { b":\n" });
    }
    Ok(text)
}

fn name(path: &Path, side: Side, text: &mut Vec<u8>) -> Result<(), Diagnostic> {
    let bytes = path.as_os_str().as_encoded_bytes();
    // Make would take these for a recipe, an archive member or a line that goes on.
    let is_refused = bytes.iter().any(|byte| byte.is_ascii_control() || *byte == b';')
        || (bytes.ends_with(b")") && bytes.contains(&b'('))
        || (cfg!(unix) && bytes.contains(&b'\\'));
    if is_refused {
        return Err(Diagnostic::error(format!("a depfile cannot name {}", path.display()))
            .with_note("make has no way to quote `;`, `\\`, control characters or a final `(...)`"));
    }
    if bytes.starts_with(b"~") {
        text.extend_from_slice(b"$(CURDIR)/");
    }
    for &byte in bytes {
        match (byte, side) {
            (b'$', _) => text.extend_from_slice(b"$$"),
            (b'=', _) => text.extend_from_slice(b"$(strip =)"),
            (b' ' | b'#' | b':' | b'*' | b'?' | b'[', _)
            | (b'%', Side::Target)
            | (b'|', Side::Prerequisite) => text.extend_from_slice(&[b'\\', byte]),
            _ => text.push(byte),
        }
    }
    Ok(())
}
