//! Lists the parts of any form that the rules may change, and rebuilds the form around new ones.

use super::sequences::flattened;
use super::view::View;
use crate::code::tree::is_documentation;
use crate::code::tree::is_generated;
use crate::code::{Form, Part, Visitor, parts};
use crate::scheme::expander::environment::Resolved;
use crate::syntax::{Dialect, Node};

struct Collector<'a, 'e>(Resolved<'e>, Vec<Part<'a>>);

impl<'a, 'e> Visitor<'a> for Collector<'a, 'e> {
    type Words = Resolved<'e>;

    fn words(&mut self) -> &mut Resolved<'e> {
        &mut self.0
    }

    fn visit(&mut self, part: Part<'a>) {
        self.1.push(part);
    }
}

/// The parts of a list. Code whose spelling matters to the form is given as opaque.
pub fn parts_of<'a>(view: &View<'_>, form: &'a Node) -> Vec<Part<'a>> {
    let kind = view.kind(form);
    if kind.is_some_and(|kind| kind.is_declaration() && !kind.defines_variables()) {
        return vec![Part::Opaque(form)];
    }
    let mut collector = Collector(view.words(), Vec::new());
    parts(form, &mut collector);
    let is_spelled = |code: &Node| match kind {
        Some(Form::Assignment) => std::ptr::eq(code, &form.items()[1]),
        // Ol takes several values from a call, but takes a variable apart.
        Some(Form::Let(_)) => view.is(Dialect::Ol) && is_taken_apart(form, code),
        // Ol's `define` is recursive only if its value is spelled as a `lambda`.
        Some(Form::Define) => view.is(Dialect::Ol) && may_become_lambda(view, code),
        Some(Form::Case) => {
            view.is(Dialect::Ol) && code.height() == 0 && !std::ptr::eq(code, &form.items()[1])
        }
        Some(
            Form::If | Form::Logic | Form::Cond | Form::When | Form::Do | Form::Quasiquote | Form::Delay,
        )
        | None => false,
        // `fluid-let` and `match` may assign a variable, and `and-let*` tells one from a call.
        Some(_) => code.height() == 0,
    };
    let guarded = |part| match part {
        Part::Code(code) if is_spelled(code) => Part::Opaque(code),
        other => other,
    };
    collector.1.into_iter().map(guarded).collect()
}

fn may_become_lambda(view: &View<'_>, code: &Node) -> bool {
    let mut found = false;
    if is_generated(code) && view.kind(code) != Some(Form::Lambda) {
        code.walk(&mut |part| {
            found |= view.kind(part) == Some(Form::Lambda);
            !found
        });
    }
    found
}

fn is_taken_apart(form: &Node, code: &Node) -> bool {
    form.items()[1].items().iter().any(|binding| match binding.items() {
        [name, more @ .., value] => std::ptr::eq(value, code) && (name.height() > 0 || !more.is_empty()),
        _ => false,
    })
}

/// One bottom-up rewrite of code.
pub trait Rewriter<'e> {
    fn view(&mut self) -> &mut View<'e>;

    fn code(&mut self, node: &Node) -> Node;

    fn body(&mut self, written: &[Node]) -> Vec<Node> {
        let forms = written.iter().map(|form| self.code(form)).collect();
        let mut forms = flattened(self.view(), forms);
        if let [first, _, ..] = &mut forms[..]
            && is_documentation(first)
            && !is_documentation(&written[0])
            && let Some(wrapped) = self.view().form("begin", first, [&*first])
        {
            *first = wrapped;
        }
        forms
    }

    /// A list with each of its expressions and bodies rewritten.
    fn inside(&mut self, form: &Node) -> Node {
        if self.view().call(form).is_some() {
            return form.with_items(form.items().iter().map(|item| self.code(item)).collect::<Vec<_>>());
        }
        let rewritten = parts_of(self.view(), form).into_iter().filter_map(|part| match part {
            Part::Code(code) => Some((std::slice::from_ref(code), vec![self.code(code)])),
            Part::Body(forms) if !forms.is_empty() => Some((forms, self.body(forms))),
            _ => None,
        });
        let mut changes: Changes<'_> = rewritten.map(|(old, new)| (old.as_ptr(), (old, new))).collect();
        rebuilt(form, &mut changes)
    }
}

/// A form with a change to its keywords and opaque parts, which a [`Rewriter`] does not go into.
pub fn with_names(view: &View<'_>, form: &Node, change: fn(&Node) -> Node) -> Node {
    let mut changes = Changes::default();
    for part in parts_of(view, form) {
        match part {
            Part::Opaque(whole) if std::ptr::eq(whole, form) => return change(form),
            Part::Name(node) | Part::Pattern(node) | Part::Opaque(node) => {
                changes.insert(node, (std::slice::from_ref(node), vec![change(node)]));
            }
            // Listing these keeps the search out of them.
            Part::Code(node) => _ = changes.insert(node, (std::slice::from_ref(node), vec![node.clone()])),
            Part::Body(forms @ [first, ..]) => _ = changes.insert(first, (forms, forms.to_vec())),
            _ => {}
        }
    }
    rebuilt(form, &mut changes)
}

/// By the address of its first node, a run of items and what it becomes.
type Changes<'a> = rustc_hash::FxHashMap<*const Node, (&'a [Node], Vec<Node>)>;

fn rebuilt(list: &Node, changes: &mut Changes<'_>) -> Node {
    if list.height() == 0 || changes.is_empty() {
        return list.clone();
    }
    let (mut items, mut rest) = (Vec::with_capacity(list.items().len()), list.items());
    while let Some(first) = rest.first() {
        let (old, new) = changes
            .remove(&rest.as_ptr())
            .unwrap_or_else(|| (&rest[..1], vec![list.descend(|| rebuilt(first, changes))]));
        items.extend(new);
        rest = &rest[old.len()..];
    }
    list.with_items(items)
}
