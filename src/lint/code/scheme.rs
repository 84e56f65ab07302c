//! The parts of the special forms of Scheme, Ol and classic, by their shapes in `code`.

use super::{Part, code};
use crate::code::{self as shapes, Arm, Form, Spellings, Visitor, Vocabulary};
use crate::syntax::{Dialect, Node};

pub(super) fn is_lambda(form: &Node, dialect: Dialect) -> bool {
    Spellings(dialect).form_of(form) == Some(Form::Lambda)
}

pub(super) fn parts(form: &Node, dialect: Dialect) -> Vec<Part<'_>> {
    let mut words = Spellings(dialect);
    if let [operator, arguments @ ..] = form.items()
        && is_lambda(operator, dialect)
        && let Some(Part::Function(_, body)) = parts(operator, dialect).pop()
    {
        return code(arguments).chain(body).collect();
    }
    // These hold no code that runs with the program.
    let is_silent = |kind: Form| {
        kind.defines_macro() || matches!(kind, Form::DefineRecordType | Form::Syntax | Form::Quasisyntax)
    };
    if words.form_of(form).is_some_and(is_silent) {
        return Vec::new();
    }
    let mut nester = Nester { words, keyword: form.items().first(), parts: Vec::new(), outer: Vec::new() };
    shapes::parts(form, &mut nester);
    nester.parts
}

/// Puts the parts of each arm inside it.
struct Nester<'a> {
    words: Spellings,
    keyword: Option<&'a Node>,
    parts: Vec<Part<'a>>,
    outer: Vec<(Arm, Vec<Part<'a>>)>,
}

impl<'a> Visitor<'a> for Nester<'a> {
    type Words = Spellings;

    const TAKES_TEMPLATES: bool = true;

    fn words(&mut self) -> &mut Spellings {
        &mut self.words
    }

    fn visit(&mut self, part: shapes::Part<'a>) {
        match part {
            shapes::Part::Name(name) if self.keyword.is_some_and(|keyword| std::ptr::eq(keyword, name)) => {}
            shapes::Part::Define(name) => {
                self.outer
                    .first_mut()
                    .map_or(&mut self.parts, |(_, outermost)| outermost)
                    .push(Part::Code(name));
            }
            shapes::Part::Code(form) | shapes::Part::Name(form) => self.parts.push(Part::Code(form)),
            shapes::Part::Bind(name) => self.parts.push(Part::Bind(name)),
            shapes::Part::Body(forms) => {
                let mut inner = Vec::new();
                forms.iter().for_each(|form| {
                    shapes::definitions(form, &mut self.words, &mut |name| inner.push(Part::Bind(name)))
                });
                let is_scope = !inner.is_empty();
                inner.extend(code(forms));
                if is_scope { self.parts.push(Part::Block(inner)) } else { self.parts.extend(inner) }
            }
            shapes::Part::Enter(arm) => self.outer.push((arm, std::mem::take(&mut self.parts))),
            shapes::Part::Leave => {
                let Some((arm, outer)) = self.outer.pop() else { return };
                let inner = std::mem::replace(&mut self.parts, outer);
                self.parts.push(match arm {
                    Arm::Once => Part::Block(inner),
                    Arm::Branch => Part::Branch(inner),
                    Arm::Loop => Part::Loop(inner),
                    Arm::Function => Part::Function(
                        inner.iter().take_while(|part| matches!(part, Part::Bind(_))).count(),
                        inner,
                    ),
                });
            }
            shapes::Part::Datum
            | shapes::Part::Pattern(_)
            | shapes::Part::Opaque(_)
            | shapes::Part::Scope => {}
        }
    }
}
