//! Hands expanded forms to the evaluator, which has one namespace and knows no macros.

use std::rc::Rc;

use super::forms::Form;
use super::modules::{GlobalId, Meaning, Modules};
use super::scopes::Note;
use super::tree::{list_at, respelled, rewrite};
use super::{Expander, word};
use crate::diagnostic::Diagnostic;
use crate::engine::{Effect, Grant, LoadKind, Stop};
use crate::scheme::evaluator::{Fault, Handle, Hooks, Machine};
use crate::source::Span;
use crate::syntax::scheme::symbol_name;
use crate::syntax::{Dialect, Node, Text, deeper};

impl Expander {
    pub(super) fn machine(&mut self) -> Rc<Machine> {
        self.machine.get_or_insert_with(|| Rc::new(Machine::new(self.session.clone()))).clone()
    }

    pub(super) fn evaluate(&mut self, form: &Node) -> Result<Handle, Fault> {
        let lowered = self.lower(form)?;
        self.machine().eval(&lowered, self)
    }

    fn lower(&mut self, form: &Node) -> Result<Node, Fault> {
        let mut leftover = None;
        let lowered = self.lower_part(form, &mut leftover);
        let Some(name) = leftover else { return Ok(lowered) };
        let error =
            Diagnostic::error(format!("the macro `{name:?}` is used here in a way that cannot be expanded"));
        let text = name.as_symbol().cloned().unwrap_or_else(|| "".into());
        Err(Fault::Unbound(text, self.session.trace(error.at(name.span, ""), name.origin)))
    }

    fn lower_part(&mut self, form: &Node, leftover: &mut Option<Node>) -> Node {
        let lowered = rewrite(form, &mut |part| match (Note::of(part), self.output_form(part)) {
            (Note::Global(global), _) if !matches!(self.modules[global].meaning, Meaning::Macro(_)) => {
                self.lower_reference(part, global)
            }
            (Note::Global(_) | Note::LocalMacro(_), _) => {
                leftover.get_or_insert_with(|| part.clone());
                None
            }
            (_, Some(kind)) => self
                .without_declarations(kind, part)
                .map(|simpler| deeper(|| self.lower_part(&simpler, leftover))),
            _ => None,
        });
        lowered.unwrap_or_else(|| form.clone())
    }

    /// What a form that only concerns the expander comes to.
    fn without_declarations(&mut self, kind: Form, form: &Node) -> Option<Node> {
        let items = form.items();
        let (keyword, rest) = match kind {
            Form::Qualified => return items.last().filter(|name| Note::of(name) != Note::Plain).cloned(),
            Form::LetSyntax(_) | Form::EvalWhen => ("#%begin", items.get(2..)?),
            Form::CondExpand => {
                ("#%begin", self.chosen_clause(form).map_or(&[][..], |index| &items[index].items()[1..]))
            }
            Form::Define if items[0].as_symbol()?.len() > "define*".len() => ("#%define*", &items[1..]),
            _ if kind.defines_macro() => ("#%begin", &[][..]),
            _ => return None,
        };
        Some(list_at(form, [&[word(keyword, form)], rest].concat()))
    }

    fn lower_reference(&self, node: &Node, global: GlobalId) -> Option<Node> {
        let (own, name) = (&self.modules[global], self.scopes.name(self.modules[global].symbol));
        let is_as_written = self.dialect == Dialect::Classic || node.as_symbol() == Some(name);
        let in_program = self.modules[Modules::PROGRAM].table.get(&own.symbol);
        let is_plain = match own.meaning {
            Meaning::Form(_) => {
                is_as_written
                    && in_program
                        .is_none_or(|other| !matches!(self.modules[*other].meaning, Meaning::Variable))
            }
            _ => {
                own.module == Modules::PROGRAM
                    && own.version == 0
                    && own.generated.is_none()
                    && (is_as_written || !own.is_external())
            }
        };
        (!is_plain).then(|| respelled(node, self.evaluator_name(global), 0))
    }

    /// The name of a global that the program's own top level does not simply spell.
    pub(super) fn evaluator_name(&self, global: GlobalId) -> Text {
        let own = &self.modules[global];
        let name = symbol_name(self.dialect, own.generated.as_ref().unwrap_or(self.scopes.name(own.symbol)));
        self.spell(&match own.meaning {
            Meaning::Form(_) => return format!("#%{name}").as_str().into(),
            Meaning::Free if self.is_built_in(own.symbol) => return format!("#%{name}").as_str().into(),
            _ if own.generated.is_some() || own.version > 0 => format!("{name}@{}", global.0),
            _ if own.module == Modules::PROGRAM => name.into_owned(),
            _ => format!("{name}@{}", self.modules[own.module].interface.key.replace(' ', "/")),
        })
    }
}

impl Hooks for Expander {
    fn expand(&mut self, form: &Node) -> Result<Vec<Node>, Fault> {
        let was_for_evaluation = std::mem::replace(&mut self.position.is_for_evaluation, true);
        let collected = self.aside(self.modules[self.module()].scope, |this| {
            let form = this.resumed_call(form);
            this.collect(&form).map(|(_, collected)| collected)
        });
        self.position.is_for_evaluation = was_for_evaluation;
        let forms = collected?;
        for form in &forms {
            self.prepare_for(form)?;
        }
        forms.iter().map(|form| self.lower(form)).collect()
    }

    fn load(&mut self, path: &str, at: Span) -> Result<(), Fault> {
        if !self.is_running() {
            return Err(Fault::Denied(Effect::Observe(Grant::Read), at));
        }
        let load = self.find_file(&[path.into()], LoadKind::Load, at)?;
        let load = load.ok_or_else(|| Stop::from(super::libraries::missing(path, at)))?;
        Ok(self.aside(self.modules[self.module()].scope, |this| {
            this.take_file(load, super::body::Context::Top)
        })?)
    }
}
