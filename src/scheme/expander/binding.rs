//! The built-in forms that bind variables: `lambda`, `let` and their kin.
//!
//! A function here answers `None` for a form that does not have the shape that it should.

use super::body::Context;
use super::forms::{Binders, Form};
use super::modules::Meaning;
use super::references::Reference;
use super::scopes::{Ident, Note};
use super::tree::{flattened, list_at, proper};
use super::{Expanded, Expander, Rewritten, is_generated};
use crate::engine::Stop;
use crate::syntax::{Dialect, Node, deeper, take_items};

pub type Shaped = Result<Option<Node>, Stop>;

/// How the names of one binding are written.
pub type Targets = fn(&mut Expander, &mut Node) -> Rewritten;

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
    fn bind_names(&mut self, names: &mut Node) -> Rewritten {
        if names.height() == 0 {
            self.mark_binder(names);
            return Ok(());
        }
        deeper(|| names.edit_items(|names| names.iter_mut().try_for_each(|name| self.bind_names(name))))
    }

    fn names_in(&mut self, names: &Node) -> Expanded {
        let mut names = names.clone();
        self.bind_names(&mut names).map(|()| names)
    }

    /// Pushes formals and the body that they are bound in.
    fn push_procedure(&mut self, formals: &Node, body: &[Node]) -> Result<(), Stop> {
        self.delayed(|this| this.push_formals_and_body(formals, body))
    }

    pub(super) fn push_formals_and_body(&mut self, formals: &Node, body: &[Node]) -> Result<(), Stop> {
        self.in_scope(|this| {
            let formals = this.formals(&flattened(this.dialect, formals))?;
            this.items.push(formals);
            this.push_body(body, Context::Body)
        })
    }

    pub(super) fn lambda(&mut self, keyword: Reference, form: &mut Node) -> Rewritten {
        self.delayed(|this| {
            this.with_scoped_body(keyword, form, 2, |this, header| {
                header[0] = this.formals(&flattened(this.dialect, &header[0]))?;
                Ok(())
            })
        })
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

    pub(super) fn let_form(&mut self, binders: Binders, keyword: Reference, form: &mut Node) -> Rewritten {
        if let [_, bindings, _, ..] = form.items()
            && is_generated(form)
            && proper(self.dialect, bindings).is_some_and(<[Node]>::is_empty)
        {
            return self.bare_let(form).map(|expanded| *form = expanded);
        }
        self.let_with(binders, keyword, form, Expander::bind_names)
    }

    /// `(let [name] bindings body ...)`.
    pub(super) fn let_with(
        &mut self,
        binders: Binders,
        keyword: Reference,
        form: &mut Node,
        targets: Targets,
    ) -> Rewritten {
        let items = form.items();
        let is_nil = self.dialect == Dialect::Classic && self.is_keyword(&items[1], "nil");
        let at = 1 + usize::from(items[1].as_symbol().is_some() && !is_nil);
        if !is_nil && items.get(at).and_then(|bindings| self.lists(bindings, 1)).is_none() {
            *form = self.foreign(form);
            return Ok(());
        }
        self.with_scoped_body(keyword, form, at + 1, |this, header| this.let_header(binders, header, targets))
    }

    /// Takes a loop's name, if any, and a list of bindings that end in their values, and opens their scope.
    fn let_header(&mut self, binders: Binders, header: &mut [Node], targets: Targets) -> Rewritten {
        let Some((list, name)) = header.split_last_mut().filter(|(list, _)| list.height() > 0) else {
            return Ok(());
        };
        // In Ol the first values of a loop are in the scope of its name.
        let (name_before, name_after) =
            name.split_at_mut(if self.dialect == Dialect::Ol { name.len() } else { 0 });
        name_before.iter_mut().for_each(|name| self.loop_name(name));
        // A lone binding is done in one pass.
        let is_lone = binders == Binders::Parallel && list.items().len() == 1 && name_after.is_empty();
        let binders = if is_lone { Binders::Sequential } else { binders };
        list.edit_items(|bindings| {
            if binders == Binders::Parallel {
                for binding in &mut *bindings {
                    binding.edit_items(|parts| self.binding_value(parts))?;
                }
            }
            name_after.iter_mut().for_each(|name| self.loop_name(name));
            self.open_scope();
            if binders == Binders::Recursive {
                for binding in &mut *bindings {
                    binding.edit_items(|parts| targets(self, &mut parts[0]))?;
                }
            }
            bindings.iter_mut().try_for_each(|binding| {
                binding.edit_items(|parts| self.finish_binding(binders, parts, targets))
            })
        })
    }

    #[inline]
    fn finish_binding(&mut self, binders: Binders, parts: &mut [Node], targets: Targets) -> Rewritten {
        if binders != Binders::Parallel {
            self.binding_value(parts)?;
        }
        if binders == Binders::Sequential {
            self.open_scope();
        }
        let unbound = usize::from(binders == Binders::Recursive)..(parts.len() - 1).max(1);
        parts[unbound].iter_mut().try_for_each(|target| targets(self, target))
    }

    fn loop_name(&mut self, name: &mut Node) {
        self.open_scope();
        self.mark_binder(name);
    }

    #[inline]
    fn binding_value(&mut self, parts: &mut [Node]) -> Rewritten {
        let [_, more @ .., value] = parts else { return Ok(()) };
        // Ol takes several values from a call, but takes a variable apart.
        let must_stay_a_call = self.dialect == Dialect::Ol && !more.is_empty() && value.height() > 0;
        self.expand(value)?;
        if must_stay_a_call && value.height() == 0 {
            *value = self.wrapped_in_begin(value.clone());
        }
        Ok(())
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
    fn bare_let(&mut self, form: &mut Node) -> Expanded {
        let start = self.items.len();
        form.edit_items(|items| self.move_body(&mut items[2..], Context::Body))?;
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
        self.items.insert(start, keyword);
        Some(list_at(place, take_items(&mut self.items, start)))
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

    pub(super) fn let_star_escape(&mut self, keyword: Reference, form: &mut Node) -> Rewritten {
        if form.items()[1].as_symbol().is_none() {
            *form = self.foreign(form);
            return Ok(());
        }
        self.let_with(Binders::Sequential, keyword, form, Expander::bind_names)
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
            let mut exit = items[2].clone();
            this.clause(&mut exit)?;
            this.items.extend([variables, exit]);
            this.push_body(&items[3..], Context::Sequence)
        })?;
        Ok(Some(self.finish_list(form, start)))
    }

    /// Its two variables are visible to whoever wrote the keyword, and cannot be renamed.
    pub(super) fn while_loop(&mut self, form: &mut Node) -> Rewritten {
        let is_plain = Note::of(&form.items()[0]) == Note::Plain;
        self.in_scope(|this| {
            for name in ["break", "continue"] {
                let plain = Ident::Symbol(this.scopes.intern(&name.into()));
                let ident =
                    if is_plain { plain } else { Ident::Alias(this.scopes.alias_all(&[plain], this.scope)) };
                let local = this.bind(ident, form.origin);
                this.scopes[local].pinned = true;
            }
            this.operands(None, form)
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
