//! The one walk over expanded code: hands a visitor the parts of a form in the order of their scopes.

use super::tree::{as_pairs, is_bracket, proper};
use super::{Arm, Form, Role, Step, Vocabulary, fits, steps};
use crate::syntax::{Dialect, Node};

#[derive(Clone, Copy)]
pub enum Part<'a> {
    Code(&'a Node),
    /// Forms that are a scope of their own, with any definitions among them.
    Body(&'a [Node]),
    /// A keyword or variable that is not evaluated.
    Name(&'a Node),
    /// A variable, in scope for the parts after it.
    Bind(&'a Node),
    /// A name that the surrounding body binds.
    Define(&'a Node),
    Datum,
    /// A pattern, whose variables are in scope for the parts after it.
    Pattern(&'a Node),
    /// A template, or syntax of an unknown shape.
    Opaque(&'a Node),
    Enter(Arm),
    Leave,
    /// Starts a scope, which ends with the arm or form that it is in.
    Scope,
}

pub trait Visitor<'a> {
    type Words: Vocabulary;

    /// Whether a form may have ellipses and unquotations in any place, and so need not fit its shape.
    const TAKES_TEMPLATES: bool = false;

    fn words(&mut self) -> &mut Self::Words;

    fn visit(&mut self, part: Part<'a>);
}

/// Visits the parts of one list. It is for the visitor to go into those that are code.
#[inline]
pub fn parts<'a, V: Visitor<'a>>(form: &'a Node, visitor: &mut V) {
    let dialect = visitor.words().dialect();
    match visitor.words().form_of(form) {
        Some(kind)
            if V::TAKES_TEMPLATES
                || (proper(dialect, form).is_some() && fits(Role::Form(kind), form, visitor.words())) =>
        {
            visitor.visit(Part::Name(&form.items()[0]));
            visit(Role::Form(kind), form, visitor);
        }
        Some(_) => visitor.visit(Part::Opaque(form)),
        None if as_pairs(dialect, form).is_some() || (dialect == Dialect::Ol && is_bracket(form)) => {
            form.items().iter().for_each(|item| visitor.visit(Part::Code(item)));
        }
        // Ol's `[..]` behind a backquote.
        None if form.head().is_some_and(|mark| mark == "quasiquote") && dialect == Dialect::Ol => {
            visit(Role::Form(Form::Quasiquote), form, visitor);
        }
        None => visitor.visit(Part::Datum),
    }
}

fn visit<'a>(role: Role, node: &'a Node, visitor: &mut impl Visitor<'a>) {
    let steps = match steps(role, node, visitor.words()) {
        Ok(steps) => steps,
        Err(role @ (Role::Binder | Role::Key | Role::Defined)) => {
            return node.walk(&mut |name| {
                if name.as_symbol().is_some() {
                    visitor.visit(if matches!(role, Role::Defined) {
                        Part::Define(name)
                    } else {
                        Part::Bind(name)
                    });
                }
                !name.head().is_some_and(|mark| mark.starts_with(b"unquote"))
            });
        }
        Err(Role::Expression) => return visitor.visit(Part::Code(node)),
        Err(Role::Name) => return visitor.visit(Part::Name(node)),
        Err(Role::Datum) => return visitor.visit(Part::Datum),
        Err(Role::SyntaxPattern { .. }) => return visitor.visit(Part::Pattern(node)),
        Err(_) => return visitor.visit(Part::Opaque(node)),
    };
    let (items, mut arms) = (node.items(), 0);
    for step in steps.iter() {
        match *step {
            Step::Least(_) => {}
            Step::Each(range, Role::Expression) => {
                items[range.of(items.len())].iter().for_each(|item| visitor.visit(Part::Code(item)));
            }
            Step::Each(range, role) => {
                node.descend(|| {
                    items[range.of(items.len())].iter().for_each(|item| visit(role, item, visitor))
                });
            }
            Step::Body(range, _) => visitor.visit(Part::Body(&items[range.of(items.len())])),
            Step::Enter(arm) => {
                arms += 1;
                visitor.visit(Part::Enter(arm));
            }
            Step::Leave => {
                arms -= 1;
                visitor.visit(Part::Leave);
            }
            Step::Scope => visitor.visit(Part::Scope),
        }
    }
    (0..arms).for_each(|_| visitor.visit(Part::Leave));
}

/// The forms inside a group, which stand among the definitions around it.
pub fn members(kind: Form, form: &Node) -> Option<impl Iterator<Item = &Node>> {
    let items = form.items();
    let (direct, nested) = match kind {
        Form::Begin | Form::BeginForSyntax | Form::Meta => (1, items.len()),
        Form::EvalWhen | Form::LetSyntax(_) | Form::DefineLibrary | Form::Library => (2, items.len()),
        Form::Module => (2 + usize::from(items.get(1)?.height() == 0), items.len()),
        Form::CondExpand | Form::Include(_) | Form::IncludeDeclarations => (items.len(), 1),
        _ => return None,
    };
    Some(
        items
            .iter()
            .skip(direct)
            .chain(items.iter().skip(nested).flat_map(|list| list.items().iter().skip(1))),
    )
}

struct Definitions<'w, W, F>(&'w mut W, F);

impl<'a, W: Vocabulary, F: FnMut(&'a Node)> Visitor<'a> for Definitions<'_, W, F> {
    type Words = W;

    fn words(&mut self) -> &mut W {
        self.0
    }

    fn visit(&mut self, part: Part<'a>) {
        if let Part::Define(name) = part {
            self.1(name);
        }
    }
}

/// Gives `found` each name that a form defines for the body that it is in.
pub fn definitions<'a>(form: &'a Node, words: &mut impl Vocabulary, found: &mut dyn FnMut(&'a Node)) {
    let is_scheme = words.dialect() == Dialect::Scheme;
    let is_open = |kind: &Form| kind.is_declaration() || (*kind == Form::Begin && is_scheme);
    let Some(kind) = words.form_of(form).filter(is_open) else { return };
    parts(form, &mut Definitions(words, &mut *found));
    form.descend(|| {
        members(kind, form).into_iter().flatten().for_each(|member| definitions(member, words, found))
    });
}
