//! Resolves patterns and templates. A pattern variable is a local, and any other identifier is
//! closed: it keeps its marks, and learns its home.

use crate::code::{Flags, Note};
use crate::scheme::expander::context::Context;
use crate::scheme::expander::hygiene::{Binding, Name};
use crate::scheme::expander::references::{self, Reference};
use crate::scheme::expander::transformer::escape;
use crate::scheme::expander::{Expander, Rewritten};
use crate::syntax::{Dialect, Node};

fn close(ex: &mut Expander, cx: Context, node: &mut Node) {
    if let Some(ident) = ex.env.ids.of(node) {
        ex.output.has_templates = true;
        node.set_id(ex.env.ids.close(ident, cx.home).id());
    }
}

/// A list of literals, or a custom ellipsis.
pub fn literals(ex: &mut Expander, cx: Context, node: &mut Node, names: &mut Vec<Name>) {
    names.extend(ex.env.ids.of(node).map(|ident| ex.env.ids.name(ident)));
    close(ex, cx, node);
    node.edit_each(|item| literals(ex, cx, item, names));
}

/// With `has_keyword`, the first item is no variable.
pub fn pattern(ex: &mut Expander, cx: Context, node: &mut Node, literals: &[Name], has_keyword: bool) {
    let Some(ident) = ex.env.ids.of(node) else {
        return node.edit_deeply(|items| {
            for (index, item) in items.iter_mut().enumerate() {
                match has_keyword && index == 0 && item.height() == 0 {
                    true => close(ex, cx, item),
                    false => pattern(ex, cx, item, literals, false),
                }
            }
        });
    };
    let mut is_word = |word: &str| {
        if ex.env.dialect == Dialect::Ol {
            node.is_symbol(word)
        } else {
            ex.env.is_word(node, cx.scope, word)
        }
    };
    if is_word("...") || is_word("_") || node.is_symbol("_") || literals.contains(&ex.env.ids.name(ident)) {
        close(ex, cx, node);
    } else {
        references::bind(&mut ex.env, cx.scope, node, Binding::Pattern, Flags::NONE);
    }
}

/// `level` counts the `quasisyntax` forms around it, and is 0 in a plain `syntax`.
pub fn template(ex: &mut Expander, cx: Context, node: &mut Node, level: usize) -> Rewritten {
    if node.height() == 0 {
        match Reference::of(&mut ex.env, node, cx.scope) {
            Some(Reference { ident, binding: Binding::Pattern(local) }) => {
                node.set_id(Note::Local(local).with(Flags::MARKED.when(ident.is_alias())));
            }
            _ => close(ex, cx, node),
        }
        return Ok(());
    }
    ex.spend(node)?;
    let escape = (level > 0).then(|| escape(&mut ex.env, cx.scope, node)).flatten();
    let (at, inner) = escape.map_or((usize::MAX, level), |(at, escape)| (at, escape.level(level)));
    node.edit_deeply(|items| {
        items.iter_mut().enumerate().try_for_each(|(index, item)| match index > at {
            true if inner == 0 => ex.expand(cx, item),
            true => template(ex, cx, item, inner),
            false => template(ex, cx, item, level),
        })
    })
}
