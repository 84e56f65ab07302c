//! Spells out the names that an R6RS record type implies, so that they are bindings like any other.
//!
//! What is added has no place in the source, by which the printer's pass knows to take it away again.

use crate::code::tree::proper;
use crate::code::{Form, is_r6rs_record};
use crate::scheme::expander::context::Context;
use crate::scheme::expander::hygiene::Ident;
use crate::scheme::expander::{Expander, Rewritten};
use crate::scheme::passes::implied_name;
use crate::source::Span;
use crate::syntax::Node;

pub fn expand(ex: &mut Expander, cx: Context, form: &mut Node) -> Rewritten {
    spell_out(ex, cx, form);
    ex.expand_definition(cx, Form::DefineRecordType, form)
}

pub fn spell_out(ex: &mut Expander, cx: Context, form: &mut Node) {
    let name = form.items().get(1).map(|name| name.items().first().unwrap_or(name).clone());
    let Some((name, context)) = name
        .filter(|_| is_r6rs_record(form.items()))
        .and_then(|name| Some((name.clone(), ex.env.ids.of(&name)?)))
    else {
        return;
    };
    let keyword = ex.env.ids.of(&form.items()[0]).unwrap_or(context);
    ex.output.needs_tidying = true;
    let beside = |ex: &mut Expander, context: Ident, text: crate::syntax::Text| {
        let plain = Ident::Plain(ex.env.ids.intern(&text));
        Node::symbol(text, Span::NONE).with_id(ex.env.ids.beside(context, plain).id()).made_by(name.origin)
    };
    let implied = |ex: &mut Expander, place: usize, field: Option<&Node>| {
        let text = implied_name(ex.session.notation, &name, place, field);
        beside(ex, context, text)
    };
    let added =
        |items: Vec<Node>, like: &Node| crate::code::tree::with_gap(Node::list(items, Span::NONE), like.gap);
    form.edit_items(|items| {
        if items[1].height() == 0 {
            items[1] = added(vec![name.clone(), implied(ex, 1, None), implied(ex, 2, None)], &name);
        }
        for clause in &mut items[2..] {
            if !clause.items().first().is_some_and(|word| ex.env.is_word(word, cx.scope, "fields")) {
                continue;
            }
            for_each_field(clause, |field| match proper(ex.env.dialect, field) {
                None if field.as_symbol().is_some() => {
                    *field = added(
                        vec![
                            beside(ex, keyword, "immutable".into()),
                            field.clone(),
                            implied(ex, 2, Some(field)),
                        ],
                        field,
                    );
                }
                Some([kind, label]) if label.as_symbol().is_some() => {
                    let last = if ex.env.is_word(kind, cx.scope, "mutable") { 3 } else { 2 };
                    let names: Vec<Node> = (2..=last).map(|place| implied(ex, place, Some(label))).collect();
                    *field = field.with_items([field.items(), &names].concat());
                }
                _ => {}
            });
        }
    });
}

fn for_each_field(clause: &mut Node, edit: impl FnMut(&mut Node)) {
    clause.edit_items(|items| items[1..].iter_mut().for_each(edit));
}
