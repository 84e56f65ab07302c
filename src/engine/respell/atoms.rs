//! Atoms that were computed, or that come from a file with another encoding or other options.

use rustc_hash::FxHashMap;

use super::{Habits, respell};
use crate::source::FileId;
use crate::syntax::scheme::{character_value, hex_character, is_r6rs_symbol, quote_symbol, spell_string};
use crate::syntax::scheme::{spell_string_within, spell_symbol, string_value_in, symbol_name};
use crate::syntax::{Dialect, Kind, LiteralKind, Node, Notation};

const LAST_IN_LATIN_1: char = '\u{ff}';

pub fn adapt(node: &mut Node, own: &Habits, others: &FxHashMap<FileId, Option<Habits>>) {
    let Some(text) = node.spelling().cloned() else { return node.edit_each(|item| adapt(item, own, others)) };
    if own.has_written(node) {
        return;
    }
    let home = others.get(&node.span.file).and_then(Option::as_ref).filter(|home| home.has_written(node));
    let text = match std::str::from_utf8(&text) {
        _ if home.is_some_and(|home| home.is_latin_1) => text.iter().copied().map(char::from).collect(),
        Ok(text) => text.to_owned(),
        Err(_) => return,
    };
    let text = home.and_then(|home| translated(node, &text, home.notation, own.notation)).unwrap_or(text);
    if own.is_latin_1 {
        let text = within_latin_1(node, text, own.notation);
        respell(node, &text.chars().map(|letter| letter as u8).collect::<Vec<u8>>());
    } else {
        respell(node, text.as_bytes());
    }
}

/// Another spelling, if the two notations read this one differently.
fn translated(atom: &Node, text: &str, from: Notation, to: Notation) -> Option<String> {
    match atom.kind() {
        Kind::Symbol { .. } => {
            let name = symbol_name(from, text.as_bytes());
            (symbol_name(to, text.as_bytes()) != name || text.starts_with('|'))
                .then(|| spell_symbol(to, &name).into())
        }
        Kind::Literal { kind: LiteralKind::String, .. } => {
            let value = string_value_in(from, text.as_bytes()).ok()?;
            (string_value_in(to, text.as_bytes()).as_ref() != Ok(&value)).then(|| spell_string(to, &value))
        }
        _ => None,
    }
}

fn within_latin_1(atom: &Node, text: String, notation: Notation) -> String {
    let escaped = |letter: char| match letter {
        ..=LAST_IN_LATIN_1 => letter.to_string(),
        _ => format!("\\x{:x};", u32::from(letter)),
    };
    let spelled = match atom.kind() {
        _ if text.chars().all(|letter| letter <= LAST_IN_LATIN_1) => return text,
        Kind::Literal { kind: LiteralKind::String, .. } => string_value_in(notation, text.as_bytes())
            .ok()
            .map(|value| spell_string_within(notation, &value, LAST_IN_LATIN_1)),
        Kind::Literal { kind: LiteralKind::Character, .. } => {
            character_value(Dialect::Scheme, text.as_bytes()).map(hex_character)
        }
        Kind::Symbol { .. } => Some(quote_symbol(notation, &symbol_name(notation, text.as_bytes()))),
        _ => None,
    };
    spelled.unwrap_or(text).chars().map(escaped).collect()
}

/// Whether a macro has brought in syntax that R6RS lacks.
pub fn exceeds_r6rs(form: &Node, own: &Habits) -> bool {
    let mut exceeds = false;
    form.walk(&mut |node| {
        exceeds |= match node.kind() {
            Kind::Symbol { text, .. } => !is_r6rs_symbol(text) && !own.has_written(node),
            Kind::Literal { kind: LiteralKind::Other | LiteralKind::Keyword, text } => {
                text != "#vu8" && !own.has_written(node)
            }
            _ => false,
        };
        !exceeds
    });
    exceeds
}
