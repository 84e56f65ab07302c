//! Macros whose expansion is computed: `define-macro`, `defmacro` and Ol's variants.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::forms::{Form, Timing};
use super::history::{Slice, Watch};
use super::macros::{Definition, Stepped, Transformer};
use super::modules::Meaning;
use super::scopes::Note;
use super::tree::{list_at, rewrite, symbols, tail_from};
use super::{Expander, word};
use crate::diagnostic::Diagnostic;
use crate::engine::{Binding, MacroKind, Rule, Step, Stop};
use crate::scheme::evaluator::{Fault, Handle};
use crate::syntax::{Dialect, Node, Origin, TextMap, deeper};

pub struct Procedure {
    timing: Timing,
    /// The transformer as written, as a `lambda` where the definition has a header.
    pub source: Source,
    /// The defining form with the transformer expanded, unless that is done at each use.
    printed: Option<Node>,
    /// It refers to this variable of a procedure around it, which has no value until run time.
    pub captured: Option<Node>,
    state: RefCell<State>,
}

pub enum Source {
    Expression(Node),
    Header { formals: Node, body: Vec<Node> },
}

#[derive(Default)]
struct State {
    /// The expanded transformer, and the epoch in which it was made.
    code: Option<(Node, u32)>,
    value: Option<Result<Handle, Diagnostic>>,
    slice: Option<Rc<Slice>>,
}

impl Procedure {
    pub fn printed(&self) -> Option<&Node> {
        self.printed.as_ref()
    }

    pub fn code(&self) -> Option<Node> {
        self.state.borrow().code.as_ref().map(|(code, _)| code.clone())
    }

    pub fn rule(&self) -> Option<Rule<'_>> {
        let (pattern, body) = match &self.source {
            Source::Header { formals, body } => (formals, &body[..]),
            Source::Expression(lambda)
                if lambda.head().is_some_and(|head| head == "lambda" || head == "λ") =>
            {
                lambda.items()[1..].split_first()?
            }
            Source::Expression(_) => return None,
        };
        Some(Rule { index: 0, pattern, template: body.last()? })
    }

    fn bindings(&self, call: &Node) -> Vec<Binding> {
        let Some(Rule { pattern: formals, .. }) = self.rule() else { return Vec::new() };
        let is_variadic = formals.as_list().is_none_or(|list| list.dotted);
        let (parameters, count) = (symbols(formals), call.items().len());
        let binding = |(index, variable): (usize, &&Node)| match is_variadic && index + 1 == parameters.len()
        {
            true => Binding {
                variable: (*variable).clone(),
                value: Some(tail_from(call, (index + 1).min(count))),
                ellipses: 1,
            },
            false => Binding {
                variable: (*variable).clone(),
                value: call.items().get(index + 1).cloned(),
                ellipses: 0,
            },
        };
        parameters.iter().enumerate().map(binding).collect()
    }
}

/// Why a transformer gives no expansion.
pub enum Failure {
    /// The real implementation could expand the call, so it can stay.
    Unknown(Diagnostic),
    Stop(Stop),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Failure {
        Failure::Stop(stop)
    }
}

impl Expander {
    pub(super) fn procedural_definition(
        &mut self,
        kind: Form,
        name: &Node,
        form: &Node,
        is_local: bool,
    ) -> Result<Definition, Stop> {
        let items = form.items();
        let source = match (kind, items[1].height()) {
            (Form::Defmacro, 0) => Source::Header { formals: items[2].clone(), body: items[3..].to_vec() },
            (_, 0) => Source::Expression(items[items.len() - 1].clone()),
            _ => {
                let end = if self.dialect == Dialect::Ol { 3 } else { items.len() };
                Source::Header { formals: tail_from(&items[1], 1), body: items[2..end].to_vec() }
            }
        };
        let timing = match kind {
            Form::DefineMacro(timing) if !(is_local && timing == Timing::Lazy) => timing,
            _ => Timing::Plain,
        };
        let of = self.macro_named(name, MacroKind::Procedural, form);
        let mut procedure =
            Procedure { timing, source, printed: None, captured: None, state: RefCell::default() };
        if timing != Timing::Lazy {
            let (since, outer) =
                (self.session.trail().calls().len(), self.scopes.open_locals().last().copied());
            let is_stripped = self.is_stripped(&of, form, is_local);
            let was_in_stripped = self.position.is_in_stripped;
            self.position.is_in_stripped |= is_stripped;
            let code = self.expand_transformer(&procedure.source, form);
            self.position.is_in_stripped = was_in_stripped;
            let code = code?;
            self.notice_fixed(&of, since);
            let is_outer =
                |symbol: &&Node| matches!(Note::of(symbol), Note::Local(local) if Some(local) <= outer);
            procedure.captured = symbols(&code).into_iter().find(is_outer).cloned();
            procedure.printed = Some(with_transformer(form, &procedure.source, &code))
                .filter(|_| self.session.settings.selection.is_everything());
            let code = if is_local { self.named_apart(&code) } else { self.name_variables(code) };
            procedure.state.get_mut().code = Some((code, self.epoch));
        }
        if timing == Timing::Instant {
            procedure.state.get_mut().value = Some(match self.instant_value(&procedure) {
                Ok(value) => Ok(value),
                Err(Failure::Unknown(cause)) if !self.is_running() => Err(cause),
                Err(Failure::Unknown(error)) => return Err(Stop::Uncaught(error)),
                Err(Failure::Stop(stop)) => return Err(stop),
            });
        }
        Ok(self.new_definition(kind, of, form.clone(), Transformer::Procedure(Box::new(procedure)), is_local))
    }

    fn expand_transformer(&mut self, source: &Source, place: &Node) -> Result<Node, Stop> {
        let was_for_evaluation = std::mem::replace(&mut self.position.is_for_evaluation, true);
        let (trial, late) = (self.trial.take(), self.late.suspend());
        let expanded = match source {
            Source::Expression(expression) => self.expression(expression),
            Source::Header { formals, body } => {
                let start = self.items.len();
                self.items.push(word("#%lambda", place));
                self.push_formals_and_body(formals, body)
                    .map(|()| list_at(place, self.items.split_off(start)))
            }
        };
        self.late.resume(late);
        (self.trial, self.position.is_for_evaluation) = (trial, was_for_evaluation);
        expanded
    }

    /// Evaluates a transformer with the values that the variables it names have now.
    fn instant_value(&mut self, procedure: &Procedure) -> Result<Handle, Failure> {
        let Some(code) = procedure.code() else { return Err(Failure::Stop(Stop::Interrupted)) };
        procedure.state.borrow_mut().slice = Some(self.prepare_slice(&code, None)?);
        let mut seen = rustc_hash::FxHashSet::default();
        let is_variable = |symbol: &&Node| matches!(Note::of(symbol), Note::Global(global) if matches!(self.modules[global].meaning, Meaning::Variable) && seen.insert(global));
        let frozen: Vec<Node> = symbols(&code).into_iter().filter(is_variable).cloned().collect();
        let closure = Node::list(
            [word("#%lambda", &code), Node::list(&frozen[..], code.span), code.clone()],
            code.span,
        );
        self.evaluate(&Node::list([vec![closure], frozen].concat(), code.span))
            .map_err(|fault| self.failure(fault))
    }

    /// The expanded transformer for a use at this point.
    fn code_now(&mut self, definition: &Definition, procedure: &Procedure) -> Result<Node, Failure> {
        let known = procedure.state.borrow().code.clone();
        let is_current = |epoch: u32| {
            epoch == self.epoch
                || procedure.timing == Timing::Instant
                || (procedure.timing == Timing::Plain && self.dialect != Dialect::Ol)
        };
        let code = match known {
            Some((code, epoch)) if is_current(epoch) => return Ok(code),
            // Ol looks the transformer's variables up at each use.
            Some((code, _)) if procedure.timing == Timing::Plain => {
                let looked_up = rewrite(&code, &mut |part| match Note::of(part) {
                    Note::Global(global) if !matches!(self.modules[global].meaning, Meaning::Form(_)) => {
                        Some(part.with_id(
                            Note::Global(self.global(self.module(), self.modules[global].symbol)).id(),
                        ))
                    }
                    _ => None,
                });
                looked_up.unwrap_or(code)
            }
            _ => self.lazy_code(definition, procedure)?,
        };
        *procedure.state.borrow_mut() =
            State { code: Some((code.clone(), self.epoch)), value: None, slice: None };
        Ok(code)
    }

    fn lazy_code(&mut self, definition: &Definition, procedure: &Procedure) -> Result<Node, Failure> {
        if self.late.being_expanded.contains(&definition.of) {
            return Err(Failure::Unknown(Diagnostic::warning("its transformer uses the macro itself")));
        }
        self.late.being_expanded.push(definition.of.clone());
        let top =
            if self.dialect == Dialect::Ol { self.modules[self.module()].scope } else { definition.scope };
        let code = self.aside(top, |this| {
            this.expand_transformer(&procedure.source, &definition.form).map(|code| this.name_variables(code))
        });
        self.late.being_expanded.pop();
        Ok(code?)
    }

    /// The procedure of a macro, with all that it needs evaluated.
    fn procedure_now(
        &mut self,
        definition: &Rc<Definition>,
        procedure: &Procedure,
        call: &Node,
    ) -> Result<(Handle, Watch), Failure> {
        if let Some(variable) = &procedure.captured {
            let cause = Diagnostic::warning(format!(
                "its transformer uses `{variable:?}`, which has no value until the program runs"
            ));
            return Err(Failure::Unknown(cause.at(variable.span, "")));
        }
        let code = self.code_now(definition, procedure)?;
        let known = procedure.state.borrow().slice.clone();
        let slice = match known {
            Some(slice) if procedure.timing == Timing::Instant => slice,
            known => self.prepare_slice(&code, known)?,
        };
        procedure.state.borrow_mut().slice = Some(slice.clone());
        self.check_timeless(&slice, call)?;
        let watch = self.watch_state(&definition.of, &slice)?;
        let known = procedure.state.borrow().value.clone();
        let value = match known {
            Some(value) => return Ok((value.map_err(Failure::Unknown)?, watch)),
            None => self.evaluate(&code).map_err(|fault| self.failure(fault))?,
        };
        // Any other expression is evaluated again for each use, as Guile and Ol do.
        if matches!(procedure.source, Source::Header { .. }) || self.output_form(&code) == Some(Form::Lambda)
        {
            procedure.state.borrow_mut().value = Some(Ok(value.clone()));
        }
        Ok((value, watch))
    }

    #[inline(never)]
    pub(super) fn transform(
        &mut self,
        definition: &Rc<Definition>,
        procedure: &Procedure,
        call: &mut Node,
    ) -> Stepped {
        match deeper(|| self.try_transform(definition, procedure, call)) {
            Ok(result) => {
                *call = result.in_place_of(call);
                Ok(None)
            }
            Err(Failure::Unknown(error)) if self.is_running() && !self.can_wait(call) => {
                Err(Stop::Uncaught(self.in_call(error, definition, call)))
            }
            Err(Failure::Unknown(cause)) => self.cannot_expand(definition, call, cause),
            Err(Failure::Stop(Stop::Error(mut error))) if self.can_defer(call) || self.suspects.is_some() => {
                error.message = format!("its transformer fails: {}", error.message);
                self.cannot_expand(definition, call, error)
            }
            Err(Failure::Stop(Stop::Error(error))) => Err(Stop::Error(self.in_call(error, definition, call))),
            Err(Failure::Stop(Stop::Limit(error))) => Err(Stop::Limit(self.in_call(error, definition, call))),
            Err(Failure::Stop(stop)) => Err(stop),
        }
    }

    fn in_call(&self, mut error: Diagnostic, definition: &Definition, call: &Node) -> Diagnostic {
        if error.labels.iter().all(|label| label.span != call.span) {
            error = error.at(call.span, format!("while expanding this call of `{}`", definition.of.name));
            error.labels.rotate_right(1);
            return self.session.trace(error, call.origin);
        }
        error
    }

    fn try_transform(
        &mut self,
        definition: &Rc<Definition>,
        procedure: &Procedure,
        call: &Node,
    ) -> Result<Node, Failure> {
        self.check_unfolding(definition, call)?;
        let (value, watch) = self.procedure_now(definition, procedure, call)?;
        if call.as_list().is_some_and(|list| list.dotted) {
            return Err(
                Stop::from(Diagnostic::error("a macro call cannot end in a dot").at(call.span, "")).into()
            );
        }
        let origin = self.session.begin_step(&definition.of, call)?;
        self.session.listen();
        let result = self.machine().transform(&value, &call.items()[1..], call.span, origin, self);
        self.session.report_printed(call.span, call.origin);
        let result = self.notice_state(&definition.of, watch, result)?;
        self.session.check_size(&result, call.span, origin)?;
        let result = self.in_context_of(call, result, origin);
        let bindings = if self.session.is_observed() { procedure.bindings(call) } else { Vec::new() };
        self.end_step(&Step {
            origin,
            of: &definition.of,
            call,
            rule: procedure.rule(),
            bindings: &bindings,
            result: &result,
        })?;
        Ok(result)
    }

    /// A transformer sees only spellings. Each symbol that it makes becomes the call's identifier
    /// of that spelling, if there is one.
    fn in_context_of(&mut self, call: &Node, result: Node, origin: Origin) -> Node {
        if !self.scopes.has_aliases() {
            return result;
        }
        let mut known = TextMap::default();
        result.walk(&mut |part| {
            if let Some(text) = part.as_symbol().filter(|_| part.origin == origin) {
                known.insert(text, Cell::new(None));
            }
            part.origin == origin
        });
        for argument in &call.items()[1..] {
            argument.walk(&mut |part| {
                match (part.as_symbol().and_then(|text| known.get(text)), Note::of(part)) {
                    (Some(first), Note::Plain) => first.set(Some(Note::Plain)),
                    (Some(first), alias @ Note::Alias(_)) => first.set(first.get().or(Some(alias))),
                    _ => {}
                }
                true
            });
        }
        let changed = rewrite(&result, &mut |part| match part.as_symbol() {
            _ if part.origin != origin => Some(part.clone()),
            Some(text) if Note::of(part) == Note::Plain => Some(part.with_id(known.get(text)?.get()?.id())),
            _ => None,
        });
        changed.unwrap_or(result)
    }

    pub(super) fn failure(&self, fault: Fault) -> Failure {
        match fault {
            Fault::Error(error) => Failure::Stop(Stop::Error(error)),
            Fault::Unbound(_, error) if self.is_running() => Failure::Unknown(error),
            Fault::Unbound(name, error) => Failure::Unknown(self.why_unknown(&name).unwrap_or(error)),
            Fault::Unwritable(cause) => Failure::Unknown(cause),
            Fault::Denied(effect, at) => {
                let cause = Diagnostic::warning(format!("it {}", effect.describe())).at(at, "here");
                Failure::Unknown(effect.help().into_iter().fold(cause, Diagnostic::help))
            }
            Fault::Stop(Stop::Exit(_)) if !self.is_running() => {
                Failure::Unknown(Diagnostic::warning("it ends the program"))
            }
            Fault::Stop(stop) => Failure::Stop(stop),
        }
    }
}

/// A macro's defining form, with its expanded transformer.
fn with_transformer(form: &Node, source: &Source, code: &Node) -> Node {
    let mut items = form.items().to_vec();
    match (source, code.items()) {
        (Source::Header { body, .. }, [_, formals, expanded @ ..]) => {
            let first = if items[1].height() == 0 { 3 } else { 2 };
            items[first - 1] = match formals.as_list() {
                _ if first == 3 => formals.clone(),
                Some(list) => items[1].with_items([&items[1].items()[..1], &list.items].concat()),
                None => items[1].with_items([items[1].items()[0].clone(), formals.clone()]),
            };
            items.splice(first..first + body.len(), expanded.iter().cloned());
        }
        _ => _ = items.splice(form.items().len() - 1.., [code.clone()]),
    }
    form.with_items(items)
}
