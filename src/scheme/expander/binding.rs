//! The built-in forms that bind variables: `lambda`, `let` and their kin.
//!
//! A function here answers `None` for a form that does not have the shape that it should.

use smallvec::SmallVec;

use super::body::Context;
use super::forms::{Binders, Form};
use super::modules::Meaning;
use super::scopes::{Ident, Note};
use super::tree::{list_at, proper};
use super::{Expanded, Expander, is_generated};
use crate::engine::Stop;
use crate::syntax::{Dialect, Node, deeper};

pub type Shaped = Result<Option<Node>, Stop>;

/// How the names of one binding are written.
pub type Targets = fn(&mut Expander, &Node) -> Expanded;

impl Expander {
    /// Binds a parameter list, which may hold the defaults and keywords of `lambda*`.
    pub(super) fn formals(&mut self, formals: &Node) -> Expanded {
        if formals.height() == 0 {
            return Ok(self.binder(formals));
        }
        let start = self.items.len();
        self.push_parameters(formals.items())?;
        Ok(self.finish_list(formals, start))
    }

    pub(super) fn push_parameters(&mut self, parameters: &[Node]) -> Result<(), Stop> {
        let mut are_keys = false;
        for parameter in parameters {
            if let Some(marker) = parameter.spelling().filter(|text| text.starts_with(b"#")) {
                are_keys = matches!(&**marker, b"#:key" | b"#!key");
            }
            let (bound, name) = match parameter.items() {
                [name, rest @ ..] if name.as_symbol().is_some() => {
                    let start = self.items.len();
                    self.push_expressions(rest)?;
                    let name = self.binder(name);
                    self.items.insert(start, name.clone());
                    (self.finish_list(parameter, start), Note::of(&name))
                }
                _ => {
                    let name = self.binder(parameter);
                    let note = Note::of(&name);
                    (name, note)
                }
            };
            // Callers spell the name of a keyword parameter.
            if let (true, Note::Local(local)) = (are_keys, name) {
                self.scopes[local].pinned = true;
            }
            self.items.push(bound);
        }
        Ok(())
    }

    /// Binds every symbol of a name or a list of names.
    pub(super) fn names_in(&mut self, names: &Node) -> Expanded {
        if names.height() == 0 {
            return Ok(self.binder(names));
        }
        let items =
            deeper(|| names.items().iter().map(|name| self.names_in(name)).collect::<Result<Vec<_>, _>>())?;
        Ok(names.with_items(items))
    }

    /// Pushes formals and the body that they are bound in.
    fn push_procedure(&mut self, formals: &Node, body: &[Node]) -> Result<(), Stop> {
        self.delayed(|this| this.push_formals_and_body(formals, body))
    }

    pub(super) fn push_formals_and_body(&mut self, formals: &Node, body: &[Node]) -> Result<(), Stop> {
        self.in_scope(|this| {
            let formals = this.formals(&super::tree::flattened(this.dialect, formals))?;
            this.items.push(formals);
            this.push_body(body, Context::Body)
        })
    }

    pub(super) fn lambda(&mut self, form: &Node) -> Expanded {
        let start = self.start_form(form);
        self.push_procedure(&form.items()[1], &form.items()[2..])?;
        Ok(self.finish_list(form, start))
    }

    pub(super) fn case_lambda(&mut self, form: &Node) -> Shaped {
        let start = self.start_form(form);
        for clause in &form.items()[1..] {
            let inner = self.items.len();
            let expanded = match proper(self.dialect, clause) {
                Some([formals, body @ ..]) => {
                    self.push_procedure(formals, body)?;
                    self.finish_list(clause, inner)
                }
                _ if clause.height() == 0 && clause.as_symbol().is_none() => clause.clone(),
                _ => return Ok(None),
            };
            self.items.push(expanded);
        }
        Ok(Some(self.finish_list(form, start)))
    }

    /// The items of a list whose items are all proper lists of at least `least` items.
    pub(super) fn lists<'a>(&self, list: &'a Node, least: usize) -> Option<&'a [Node]> {
        proper(self.dialect, list).filter(|items| self.are_lists(items, least))
    }

    pub(super) fn are_lists(&self, items: &[Node], least: usize) -> bool {
        items.iter().all(|item| proper(self.dialect, item).is_some_and(|parts| parts.len() >= least))
    }

    pub(super) fn let_form(&mut self, binders: Binders, form: &Node) -> Shaped {
        if let [_, bindings, body @ ..] = form.items()
            && is_generated(form)
            && proper(self.dialect, bindings).is_some_and(<[Node]>::is_empty)
            && !body.is_empty()
        {
            return self.bare_let(form, body).map(Some);
        }
        self.let_with(binders, form, Expander::names_in)
    }

    /// `(let [name] bindings body ...)`.
    pub(super) fn let_with(&mut self, binders: Binders, form: &Node, targets: Targets) -> Shaped {
        let items = form.items();
        let is_nil = self.dialect == Dialect::Classic && self.is_keyword(&items[1], "nil");
        let name = Some(&items[1]).filter(|name| name.as_symbol().is_some() && !is_nil);
        let at = 1 + usize::from(name.is_some());
        let Some(bindings) = items.get(at).filter(|bindings| is_nil || self.lists(bindings, 1).is_some())
        else {
            return Ok(None);
        };
        let start = self.start_form(form);
        self.in_scope(|this| {
            this.push_bindings(binders, name, bindings, targets)?;
            this.push_body(&items[at + 1..], Context::Body)
        })?;
        Ok(Some(self.finish_list(form, start)))
    }

    /// Pushes a loop's name and a list of bindings, each of which ends in its value, and opens their scope.
    fn push_bindings(
        &mut self,
        binders: Binders,
        name: Option<&Node>,
        list: &Node,
        targets: Targets,
    ) -> Result<(), Stop> {
        if list.height() == 0 {
            self.items.push(list.clone());
            return Ok(());
        }
        let bindings = list.items();
        let mut values: SmallVec<[Option<Node>; 4]> = SmallVec::new();
        // In Ol the first values of a loop are in the scope of its name.
        let (name_before, name_after) = if self.dialect == Dialect::Ol { (name, None) } else { (None, name) };
        self.push_loop_name(name_before);
        if binders == Binders::Parallel {
            for binding in bindings {
                values.push(self.binding_value(binding)?);
            }
            values.reverse();
        }
        self.push_loop_name(name_after);
        self.open_scope();
        let mut names = Vec::new();
        if binders == Binders::Recursive {
            names = bindings
                .iter()
                .map(|binding| targets(self, &binding.items()[0]))
                .collect::<Result<_, _>>()?;
            names.reverse();
        }
        let start = self.items.len();
        for binding in bindings {
            let value = values.pop().map_or_else(|| self.binding_value(binding), Ok)?;
            if binders == Binders::Sequential {
                self.open_scope();
            }
            let inner = self.items.len();
            for target in &binding.items()[..binding.items().len() - usize::from(value.is_some())] {
                let name = names.pop().map_or_else(|| targets(self, target), Ok)?;
                self.items.push(name);
            }
            self.items.extend(value);
            let binding = self.finish_list(binding, inner);
            self.items.push(binding);
        }
        let list = self.finish_list(list, start);
        self.items.push(list);
        Ok(())
    }

    fn push_loop_name(&mut self, name: Option<&Node>) {
        if let Some(name) = name {
            self.open_scope();
            let name = self.binder(name);
            self.items.push(name);
        }
    }

    fn binding_value(&mut self, binding: &Node) -> Shaped {
        let [_, more @ .., value] = binding.items() else { return Ok(None) };
        let expanded = self.expression(value)?;
        // Ol takes several values from a call, but takes a variable apart.
        let stops_being_a_call =
            self.dialect == Dialect::Ol && !more.is_empty() && value.height() > 0 && expanded.height() == 0;
        Ok(Some(if stops_being_a_call { self.wrapped_in_begin(expanded) } else { expanded }))
    }

    pub(super) fn wrapped_in_begin(&mut self, form: Node) -> Node {
        match self.built_in_keyword("begin", &form) {
            Some(keyword) => {
                Node::list([keyword, super::tree::with_gap(form.clone(), 0)], form.span).made_by(form.origin)
            }
            None => form,
        }
    }

    /// A template's `(let () body ...)`, which is needed only around definitions.
    fn bare_let(&mut self, form: &Node, body: &[Node]) -> Expanded {
        let start = self.items.len();
        self.push_body(body, Context::Body)?;
        if let Some(sequence) = self.as_sequence(form, start) {
            return Ok(sequence);
        }
        let header = [self.operator(&form.items()[0]), form.items()[1].clone()];
        self.items.splice(start..start, header);
        Ok(self.finish_list(form, start))
    }

    /// The items from `start` on as one expression, if none of them may define anything.
    pub(super) fn as_sequence(&mut self, place: &Node, start: usize) -> Option<Node> {
        if self.items.len() == start || self.items[start..].iter().any(|item| self.may_define(item)) {
            return None;
        }
        if self.items.len() == start + 1 {
            return self.items.pop().map(|only| only.in_place_of(place));
        }
        let keyword = self.built_in_keyword("begin", place)?;
        Some(list_at(place, std::iter::once(keyword).chain(self.items.drain(start..)).collect::<Vec<_>>()))
    }

    /// Whether a form of the output could be a definition.
    pub(super) fn may_define(&self, form: &Node) -> bool {
        match (self.output_form(form), form.items().first().map(Note::of)) {
            (Some(Form::Begin), _) => {
                self.dialect == Dialect::Scheme
                    && deeper(|| form.items().iter().any(|item| self.may_define(item)))
            }
            // There a definition may stand anywhere, and goes into the nearest frame.
            (Some(Form::Operands), _) if self.dialect == Dialect::Classic => {
                deeper(|| form.items().iter().any(|item| self.may_define(item)))
            }
            (Some(kind), _) => kind == Form::Foreign || kind.is_declaration(),
            (None, Some(Note::Global(global))) => match self.modules[global].meaning {
                Meaning::Free => {
                    self.modules[self.module()].is_uncertain && !self.is_built_in(self.modules[global].symbol)
                }
                Meaning::Macro(_) => true,
                _ => false,
            },
            (None, note) => matches!(note, Some(Note::LocalMacro(_))),
        }
    }

    pub(super) fn let_eval(&mut self, form: &Node) -> Shaped {
        let [_, names, values, body] = form.items() else { return Ok(None) };
        if proper(self.dialect, values).is_none() {
            return Ok(None);
        }
        let keyword = self.operator(&form.items()[0]);
        self.in_scope(|this| {
            Ok(Some(form.with_items([
                keyword,
                this.names_in(names)?,
                this.expressions(values)?,
                this.expression(body)?,
            ])))
        })
    }

    pub(super) fn let_star_escape(&mut self, form: &Node) -> Shaped {
        let items = form.items();
        if items[1].as_symbol().is_none() || self.lists(&items[2], 1).is_none() {
            return Ok(None);
        }
        let start = self.start_form(form);
        self.in_scope(|this| {
            this.push_bindings(Binders::Sequential, Some(&items[1]), &items[2], Expander::names_in)?;
            this.push_body(&items[3..], Context::Body)
        })?;
        Ok(Some(self.finish_list(form, start)))
    }

    /// Each claw is `(name value)`, `(test)` or a variable.
    pub(super) fn and_let(&mut self, form: &Node) -> Shaped {
        let items = form.items();
        let Some(claws) = proper(self.dialect, &items[1]) else { return Ok(None) };
        let start = self.start_form(form);
        self.in_scope(|this| {
            let claws = claws.iter().map(|claw| match claw.items() {
                [name, value] if name.as_symbol().is_some() => {
                    let value = this.expression(value)?;
                    this.open_scope();
                    Ok(claw.with_items([this.binder(name), value]))
                }
                [_] => this.expressions(claw),
                _ => this.expression(claw),
            });
            let claws = items[1].with_items(claws.collect::<Result<Vec<_>, _>>()?);
            this.items.push(claws);
            this.push_body(&items[2..], Context::Sequence)
        })?;
        Ok(Some(self.finish_list(form, start)))
    }

    pub(super) fn receive(&mut self, form: &Node) -> Expanded {
        let (start, items) = (self.start_form(form), form.items());
        let value = self.expression(&items[2])?;
        self.in_scope(|this| {
            let names = this.names_in(&items[1])?;
            this.items.extend([names, value]);
            this.push_body(&items[3..], Context::Body)
        })?;
        Ok(self.finish_list(form, start))
    }

    pub(super) fn do_loop(&mut self, form: &Node) -> Shaped {
        let items = form.items();
        let (Some(variables), true) = (self.lists(&items[1], 2), self.are_lists(&items[2..3], 1)) else {
            return Ok(None);
        };
        let start = self.start_form(form);
        let firsts = variables
            .iter()
            .map(|variable| self.expression(&variable.items()[1]))
            .collect::<Result<Vec<_>, _>>()?;
        self.in_scope(|this| {
            let names: Vec<Node> =
                variables.iter().map(|variable| this.binder(&variable.items()[0])).collect();
            let variables = variables.iter().zip(names).zip(firsts).map(|((variable, name), first)| {
                let inner = this.items.len();
                this.items.extend([name, first]);
                this.push_expressions(&variable.items()[2..]).map(|()| this.finish_list(variable, inner))
            });
            let variables = items[1].with_items(variables.collect::<Result<Vec<_>, _>>()?);
            let exit = this.clause(&items[2])?;
            this.items.extend([variables, exit]);
            this.push_body(&items[3..], Context::Sequence)
        })?;
        Ok(Some(self.finish_list(form, start)))
    }

    /// Its two variables are visible to whoever wrote the keyword, and cannot be renamed.
    pub(super) fn while_loop(&mut self, form: &Node) -> Expanded {
        let is_plain = Note::of(&form.items()[0]) == Note::Plain;
        self.in_scope(|this| {
            for name in ["break", "continue"] {
                let plain = Ident::Symbol(this.scopes.intern(&name.into()));
                let ident =
                    if is_plain { plain } else { Ident::Alias(this.scopes.alias_all(&[plain], this.scope)) };
                let local = this.bind(ident, form.origin);
                this.scopes[local].pinned = true;
            }
            this.operands(form)
        })
    }

    pub(super) fn parameterize(&mut self, form: &Node) -> Shaped {
        let items = form.items();
        let Some(pairs) = self.lists(&items[1], 1) else { return Ok(None) };
        let start = self.start_form(form);
        let pairs = items[1]
            .with_items(pairs.iter().map(|pair| self.expressions(pair)).collect::<Result<Vec<_>, _>>()?);
        self.items.push(pairs);
        self.push_body(&items[2..], Context::Sequence)?;
        Ok(Some(self.finish_list(form, start)))
    }
}
