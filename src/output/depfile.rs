//! The rules that tell make and ninja which files each output was made from.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::diagnostic::Diagnostic;

pub struct Rule<'a> {
    pub output: &'a Path,
    pub source: Option<&'a Path>,
    pub others: Vec<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Target,
    Prerequisite,
}

/// Each prerequisite also gets an empty rule, so that make goes on after it is deleted.
pub fn write(rules: &[Rule<'_>]) -> Result<Vec<u8>, Diagnostic> {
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
        name(path, Side::Target, &mut text)?;
        text.extend_from_slice(b":\n");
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
