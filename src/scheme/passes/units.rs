//! Goes through the forms at a top level, into the libraries and groups that hold them.

use rustc_hash::FxHashMap;

use super::Place;
use crate::code::Form;
use crate::engine::Ticket;
use crate::scheme::expander::environment::Environment;
use crate::scheme::expander::hygiene::NamespaceId;
use crate::syntax::{LiteralKind, Node, deeper};

/// Where a top-level form stands.
#[derive(Clone, Copy)]
pub struct At {
    pub namespace: NamespaceId,
    /// Its file is one that the run rewrites.
    pub is_printed: bool,
    /// It is evaluated only for transformers.
    pub is_for_syntax: bool,
    /// It is in a clause of `cond-expand`, or among the bindings of a `let-syntax`.
    pub is_conditional: bool,
    pub is_binding: bool,
}

impl At {
    pub fn top(namespace: NamespaceId, is_printed: bool) -> At {
        At { namespace, is_printed, is_for_syntax: false, is_conditional: false, is_binding: false }
    }
}

/// What a form of an included file became, as an item of the `include`. Its first item is the ticket.
pub fn included_form(source: &Node, ticket: Option<Ticket>, forms: Vec<Node>) -> Node {
    let label = Node::literal(
        LiteralKind::Number,
        ticket.map(|ticket| ticket.0.to_string()).unwrap_or_default().as_str(),
        source.span,
    );
    Node::list([vec![label], forms].concat(), source.span)
}

pub fn ticket_of(included: &Node) -> Option<Ticket> {
    included.items().first()?.spelling()?.lossy().parse().ok().map(Ticket)
}

pub trait Editor {
    fn env(&self) -> &Environment;

    fn namespaces(&self) -> &FxHashMap<Place, NamespaceId>;

    /// Puts what a form is to be on `out`.
    fn leaf(&mut self, at: At, form: Node, out: &mut Vec<Node>);

    /// Comes before the members of a group, which stand at `inner`. With `false` the group is a leaf.
    fn enters(&mut self, _at: At, _inner: At, _form: &Node) -> bool {
        true
    }

    /// Comes after them. The first `header` items are no members.
    fn group(&mut self, _inner: At, _header: usize, form: Node, out: &mut Vec<Node>) {
        out.push(form);
    }
}

pub fn edit(editor: &mut impl Editor, at: At, forms: Vec<Node>) -> Vec<Node> {
    let mut out = Vec::with_capacity(forms.len());
    forms.into_iter().for_each(|form| unit(editor, at, form, &mut out));
    out
}

/// Edits the items of a list from `first` on.
fn edit_from(editor: &mut impl Editor, at: At, list: &mut Node, first: usize) {
    let mut items = list.edit_items(|items| items.iter_mut().map(Node::take).collect::<Vec<_>>());
    let members = items.split_off(first.min(items.len()));
    items.extend(deeper(|| edit(editor, at, members)));
    *list = list.with_items(items);
}

fn unit(editor: &mut impl Editor, at: At, mut form: Node, out: &mut Vec<Node>) {
    let kind = editor.env().output_form(&form).filter(|_| !at.is_binding);
    let header = match kind {
        Some(Form::Begin)
            if editor.env().dialect == crate::syntax::Dialect::Scheme
                || at.namespace.0 > 0
                || form.items().len() == 2 =>
        {
            1
        }
        Some(
            Form::BeginForSyntax
            | Form::Meta
            | Form::CondExpand
            | Form::Include(_)
            | Form::IncludeDeclarations,
        ) => 1,
        Some(Form::EvalWhen | Form::LetSyntax(_) | Form::DefineLibrary | Form::Library) => 2,
        Some(Form::Module) => {
            2 + usize::from(
                editor
                    .namespaces()
                    .get(&(form.span, form.origin))
                    .is_some_and(|own| editor.env().namespace(*own).name.is_some()),
            )
        }
        _ => return editor.leaf(at, form, out),
    };
    let is_for_syntax = matches!(kind, Some(Form::BeginForSyntax | Form::Meta))
        || (kind == Some(Form::EvalWhen)
            && form.items()[1].items().iter().all(|situation| situation.is_symbol("expand")));
    let inner = At {
        namespace: editor.namespaces().get(&(form.span, form.origin)).copied().unwrap_or(at.namespace),
        is_for_syntax: at.is_for_syntax || is_for_syntax,
        is_conditional: at.is_conditional || kind == Some(Form::CondExpand),
        ..at
    };
    if !editor.enters(at, inner, &form) {
        return editor.leaf(at, form, out);
    }
    match kind {
        Some(Form::CondExpand | Form::Include(_) | Form::IncludeDeclarations) => form.edit_items(|items| {
            for list in items[1..].iter_mut().filter(|list| list.height() > 0) {
                let is_printed =
                    if kind == Some(Form::CondExpand) { at.is_printed } else { ticket_of(list).is_some() };
                edit_from(editor, At { is_printed, ..inner }, list, 1);
            }
        }),
        _ => {
            if let Some(Form::LetSyntax(_)) = kind {
                form.edit_items(|items| {
                    edit_from(editor, At { is_binding: true, ..inner }, &mut items[1], 0)
                });
            }
            edit_from(editor, inner, &mut form, header);
        }
    }
    editor.group(inner, header, form, out);
}
