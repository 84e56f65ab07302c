//! The requirements of `cond-expand`.

use super::{Environment, Source, library_key};
use crate::engine::{Implementation, Mode};
use crate::syntax::{Dialect, Node, deeper};

/// The place of the first clause whose requirement holds. If that depends on the implementation,
/// the error lists those that may be taken.
pub fn chosen_clause(env: &Environment, form: &Node) -> Result<Option<usize>, Vec<usize>> {
    let mut possible = Vec::new();
    for (index, clause) in form.items().iter().enumerate().skip(1) {
        match clause.items().first().map_or(Some(false), |requirement| holds(env, requirement)) {
            Some(true) if possible.is_empty() => return Ok(Some(index)),
            Some(true) => return Err([possible, vec![index]].concat()),
            Some(false) => {}
            None => possible.push(index),
        }
    }
    if possible.is_empty() { Ok(None) } else { Err(possible) }
}

fn is_open(env: &Environment) -> bool {
    env.target.is_portable() && env.session.mode() == Mode::Expand
}

fn holds(env: &Environment, requirement: &Node) -> Option<bool> {
    let operands = requirement.items().get(1..).unwrap_or_default();
    // One operand that is `decisive` settles it, whatever the others are.
    let junction = |decisive: bool| {
        let values: Vec<_> = operands.iter().map(|operand| holds(env, operand)).collect();
        if values.contains(&Some(decisive)) {
            Some(decisive)
        } else {
            (!values.contains(&None)).then_some(!decisive)
        }
    };
    deeper(|| match (requirement.head().map(|head| head.bytes()), operands) {
        (Some(b"and"), _) => junction(false),
        (Some(b"or"), _) => junction(true),
        (Some(b"not"), [operand]) => holds(env, operand).map(|value| !value),
        (Some(b"library"), [name]) => has_library(env, name),
        (Some(_), _) if env.dialect == Dialect::Ol => has_library(env, requirement),
        (Some(_), _) => Some(false),
        (None, _) => has_feature(env, &requirement.spelling()?.lossy()),
    })
}

fn has_feature(env: &Environment, feature: &str) -> Option<bool> {
    if feature == "else" || (feature == "r7rs" && env.target.is_portable()) {
        return Some(true);
    }
    if is_open(env) {
        return None;
    }
    // The included evaluator is not Guile, so a program for any implementation gets its portable code.
    if env.target.is_portable() && (feature == "unmacro" || feature.starts_with("guile")) {
        return Some(feature == "unmacro");
    }
    // In Guile, importing a SRFI adds its feature.
    let is_imported = || {
        let imports = env.namespaces.iter().filter(|own| own.origin.is_none()).flat_map(|own| &own.imports);
        let mut read = imports.filter(|import| !matches!(import.source, Source::Unread));
        env.target.has_guile_names()
            && read.any(|import| import.set.key.strip_prefix("srfi ") == Some(feature))
    };
    let is_listed = env.target.features().any(|known| known == feature) || is_imported();
    // The lists leave out what depends on the machine, for which this one is the best guess.
    let is_native = feature == if cfg!(target_endian = "little") { "little-endian" } else { "big-endian" };
    Some(is_listed || (is_native && !env.target.is(Implementation::Chez)))
}

fn has_library(env: &Environment, name: &Node) -> Option<bool> {
    let key = library_key(name, env.target);
    let is_here =
        env.libraries.contains_key(&key) || env.library_files(name, name.span.file).next().is_some();
    match is_open(env) {
        true => (is_here || key == "scheme base").then_some(true),
        false => Some(is_here || env.target.library(&key).is_some()),
    }
}
