//! Variables: `let`, `letex`, and assignments to those whose values are known.

use super::{Binder, Obligation, Outcome, Partial, Specialiser, Stop, Variable};
use crate::newlisp::analysis::shapes::{self, Use};
use crate::newlisp::analysis::{Role, Sighting, Subject};
use crate::newlisp::evaluator::Sym;
use crate::newlisp::expander::fexpr::Reason;
use crate::newlisp::expander::fexpr::write::{placed, with_gap};
use crate::newlisp::tree::{arguments, change_items, holds, quoted, symbol_of};
use crate::source::Span;
use crate::syntax::Node;

/// A variable that the code binds, with its first value.
pub(super) type Kept = (Node, Option<Node>);

impl Specialiser<'_> {
    fn position(&self, variable: Sym) -> Option<usize> {
        self.variables.iter().rposition(|one| one.binder.variable == variable)
    }

    /// The binding that one of the fexpr's own symbols means, if the code will not make it.
    fn dropped(&self, name: &Node) -> Option<usize> {
        let index = self.position(symbol_of(name).filter(|_| self.is_own(name))?)?;
        (!self.variables[index].is_kept).then_some(index)
    }

    pub(super) fn read(&mut self, name: &Node) -> Option<Node> {
        let index = self.dropped(name)?;
        self.variables[index].is_read = true;
        self.variables[index].value.clone()
    }

    pub(super) fn value_of(&self, variable: Sym) -> Option<Node> {
        self.variables[self.position(variable)?].value.clone()
    }

    /// The value of a variable that the code binds, if nothing can have changed it yet.
    pub(super) fn first_value(&self, name: &Node) -> Option<Node> {
        let variable = &self.variables[self.position(symbol_of(name).filter(|_| self.is_own(name))?)?];
        variable.value.clone().filter(|_| variable.calls_left == self.calls_left)
    }

    /// The variables whose values are known, for the evaluator.
    pub(super) fn known_values(&self) -> Vec<(Sym, Node)> {
        let visible = self
            .variables
            .iter()
            .enumerate()
            .filter(|(index, one)| !one.is_kept && self.position(one.binder.variable) == Some(*index));
        let values = visible.filter_map(|(_, one)| Some((one.binder.variable, one.value.clone()?)));
        values.filter(|(variable, _)| *variable != Sym::ARGS).collect()
    }

    /// Asks for the binding of a variable that the code assigns.
    pub(super) fn require_binding(&self, name: &Node) -> Outcome<()> {
        let binder = self.dropped(name).map(|index| self.variables[index].binder);
        binder
            .filter(|binder| !matches!(binder.variable, Sym::ARGS | Sym::IDX))
            .map_or(Ok(()), |binder| Err(Stop::Keep(binder)))
    }

    fn push(&mut self, binder: Binder, value: Option<Node>, is_kept: bool, is_local: bool) {
        let Specialiser { branches, calls_left, .. } = *self;
        self.variables.push(Variable {
            binder,
            value,
            is_kept,
            is_local,
            branches,
            calls_left,
            is_read: false,
        });
    }

    pub(super) fn bind_at_run_time(&mut self, variable: Sym) {
        self.push(Binder { variable, at: Span::NONE }, None, true, true);
    }

    /// Binds `$args`, `$idx` or a variable of `letex`, which the code cannot keep.
    pub(super) fn bind_known(&mut self, variable: Sym, at: Span, value: Node) {
        self.push(Binder { variable, at }, Some(value), false, false);
    }

    /// Binds a variable, and gives what the code must bind for it.
    pub(super) fn bind(&mut self, name: &Node, value: Option<Partial>, is_local: bool) -> Option<Kept> {
        let binder = symbol_of(name).map(|variable| Binder { variable, at: name.span });
        let known = value.clone().unwrap_or_else(|| self.nil());
        let is_kept = binder.is_none_or(|binder| {
            self.kept.contains(&binder) || self.task.program.role(binder.variable) != Role::User
        }) || !self.is_own(name)
            || match &known {
                Partial::Known(_) => false,
                Partial::Constant { code, .. } => is_local && !self.is_own(code),
                Partial::Code(_) => true,
            };
        binder.into_iter().for_each(|binder| self.push(binder, known.value().cloned(), is_kept, is_local));
        is_kept.then(|| (name.clone(), value.map(|value| self.code(value))))
    }

    /// Ends the bindings from the index `first` on, within which `result` ran.
    pub(super) fn unbind(&mut self, first: usize, result: &Partial) -> Outcome<()> {
        for Variable { binder, is_kept, is_local, is_read, .. } in self.variables.split_off(first) {
            let (Partial::Code(code), false) = (result, is_kept) else { continue };
            // A local that the fexpr does not read is there for other code to see.
            if is_local && !is_read {
                return Err(Stop::Keep(binder));
            }
            self.obligations.push(Obligation::Unseen { binder, code: code.clone(), is_local });
        }
        Ok(())
    }

    /// A binding form like `model`, or else a `letn` or a `let`.
    pub(super) fn binding_form(&mut self, model: Option<&Node>, kept: Vec<Kept>, body: Vec<Node>) -> Partial {
        let writer = self.writer();
        let list = model.and_then(|model| arguments(model).first());
        let is_local =
            model.is_some_and(|model| self.task.program.role_of(self.symbols(), model) == Role::Local);
        let is_nested = list.and_then(|list| list.items().first()).is_some_and(|first| first.height() > 0);
        let is_ordered = kept.len() > 1
            && kept.iter().any(|(_, value)| {
                value.as_ref().is_some_and(|value| value.height() > 0 && quoted(value).is_none())
            });
        let mut items = Vec::new();
        for (name, value) in kept {
            let written =
                list.into_iter().flat_map(Node::items).find(|item| shapes::variable(item).span == name.span);
            let gap = written.map_or(0, |item| item.gap) * u8::from(!items.is_empty());
            let value = value.map(|value| with_gap(value, 0));
            if is_nested {
                let pair: Vec<Node> = std::iter::once(with_gap(name, 0)).chain(value).collect();
                items.push(with_gap(Node::list(pair, Span::NONE).made_by(writer.origin), gap));
            } else {
                items.push(with_gap(name, gap));
                items.extend(value.or_else(|| (!is_local).then(|| writer.nil())));
            }
        }
        let bindings = list
            .map_or_else(|| Node::list([], Span::NONE), Node::clone)
            .with_items(items)
            .made_by(writer.origin);
        let rest = std::iter::once(bindings).chain(body);
        let code = match model {
            Some(model) => {
                model.with_items(model.items()[..1].iter().cloned().chain(rest).collect::<Vec<_>>())
            }
            None => writer.call(if is_ordered { "letn" } else { "let" }, rest),
        };
        self.leave(code)
    }

    /// Ends a scope whose values ran with the variables before them bound, if `is_ordered`.
    pub(super) fn close(
        &mut self,
        first: usize,
        model: Option<&Node>,
        mut kept: Vec<Kept>,
        is_ordered: bool,
        result: Partial,
    ) -> Outcome {
        if kept.is_empty() {
            return self.unbind(first, &result).map(|()| result);
        }
        let values = kept.iter().filter_map(|(_, value)| value.clone()).filter(|_| is_ordered);
        let inside = self.writer().call("list", values.chain([self.code(result.clone())]));
        self.unbind(first, &Partial::Code(inside))?;
        let mut body = self.body_code(result, model.map_or(&[], shapes::body));
        if model.is_none_or(|model| self.task.program.role_of(self.symbols(), model) != Role::Local) {
            self.bind_at_once(&mut kept, &mut body);
        }
        if let ([(name, Some(value))], [result]) = (&kept[..], &body[..])
            && symbol_of(name).is_some_and(|name| symbol_of(result) == Some(name))
            && self.is_own(name)
        {
            return Ok(self.leave(value.clone()));
        }
        Ok(self.binding_form(model, kept, body))
    }

    /// Makes the values that a body begins by assigning the first values of its variables.
    fn bind_at_once(&self, kept: &mut [Kept], body: &mut Vec<Node>) {
        let (program, mut next) = (self.task.program, 0);
        let is_constant =
            |value: &Node| quoted(value).is_some() || (value.height() == 0 && symbol_of(value).is_none());
        while let [statement, ..] = &body[..]
            && kept[next..].iter().all(|(_, value)| value.as_ref().is_none_or(is_constant))
            && let role @ (Role::Set | Role::Setq) = program.role_of(self.symbols(), statement)
            && let ([(name, value)], 3) = (&shapes::assignments(role, statement)[..], statement.items().len())
            && let Some(index) = kept.iter().rposition(|(own, _)| symbol_of(own) == symbol_of(name))
        {
            let excerpt = program.excerpt(self.symbols(), std::slice::from_ref(*value));
            let mut variables =
                kept.iter().filter_map(|(name, _)| symbol_of(name)).chain([Sym::IT]).map(Subject::Variable);
            if index < next
                || !self.is_own(statement)
                || variables.any(|one| excerpt.sees(one).is_some())
                || excerpt.sees(Subject::Outside).is_some()
            {
                return;
            }
            (kept[index].1, next) = (Some((*value).clone()), index + 1);
            match body.len() {
                1 => body[0] = placed((*name).clone(), statement),
                _ => drop(body.remove(0)),
            }
        }
    }

    fn bindings<'f>(&self, role: Role, form: &'f Node) -> Option<Vec<(&'f Node, Option<&'f Node>)>> {
        let list =
            arguments(form).first().filter(|list| list.as_list().is_some() && quoted(list).is_none())?;
        let pairs = if role == Role::Local {
            list.items().iter().map(|name| (name, None)).collect()
        } else {
            shapes::bindings(list)
        };
        pairs.iter().all(|(name, _)| symbol_of(name).is_some()).then_some(pairs)
    }

    pub(super) fn local(&mut self, role: Role, form: &Node) -> Outcome {
        let Some(pairs) = self.bindings(role, form) else { return Ok(self.leave(form.clone())) };
        let (first, mut kept, mut values) = (self.variables.len(), Vec::new(), Vec::new());
        for (name, value) in pairs {
            let value = value.map(|value| self.expression(value)).transpose()?;
            match role {
                Role::Letn => kept.extend(self.bind(name, value, true)),
                _ => values.push((name, value)),
            }
        }
        values.into_iter().for_each(|(name, value)| kept.extend(self.bind(name, value, true)));
        let result = self.sequence(shapes::body(form))?;
        self.close(first, Some(form), kept, role == Role::Letn, result)
    }

    /// Replaces a variable of `letex`. In the caller's code, that would be a capture.
    fn substitute(&self, form: &Node, binder: Binder, value: &Node) -> Outcome<Option<Node>> {
        if symbol_of(form) != Some(binder.variable) {
            self.task.session.budget.spend(1)?;
            return change_items(form, |_, item| self.substitute(item, binder, value));
        }
        if self.is_own(form) {
            return Ok(Some(placed(value.clone(), form)));
        }
        let by = Sighting { at: form.span, through: form.span, within: None, is_data: false };
        Err(Stop::Stay(Reason::Seen { variable: binder.variable, binder: binder.at, by }))
    }

    pub(super) fn letex(&mut self, form: &Node) -> Outcome {
        let Some(pairs) = self.bindings(Role::Letex, form) else { return Ok(self.leave(form.clone())) };
        let (mut known, mut kept) = (Vec::new(), Vec::new());
        for (name, value) in pairs {
            let result = if let Some(value) = value { self.expression(value)? } else { self.nil() };
            match (symbol_of(name), result.value()) {
                (Some(variable), Some(value)) => {
                    // Of two bindings of one name, the later counts.
                    known.retain(|(binder, _): &(Binder, Node)| binder.variable != variable);
                    known.push((Binder { variable, at: name.span }, value.clone()));
                }
                _ => kept.push((name.clone(), Some(self.code(result)))),
            }
        }
        let first = self.variables.len();
        let mut body = form.with_items(shapes::body(form));
        for (binder, value) in known {
            let is_kept = |node: &Node| {
                symbol_of(node).is_some() && kept.iter().any(|(name, _)| symbol_of(name) == symbol_of(node))
            };
            if let Some((name, _)) = kept.first().filter(|_| {
                holds(&value, is_kept)
                    || kept.iter().any(|(name, _)| symbol_of(name) == Some(binder.variable))
            }) {
                return Err(Stop::Stay(Reason::InTemplate(
                    symbol_of(name).unwrap_or(binder.variable),
                    name.span,
                )));
            }
            body = self.substitute(&body, binder, &value)?.unwrap_or(body);
            self.bind_known(binder.variable, binder.at, value);
        }
        let result = if kept.is_empty() {
            self.sequence(body.items())?
        } else {
            self.evaluations += 1;
            let forms = body.items().iter().enumerate().flat_map(|(index, form)| {
                match index + 1 == body.items().len() {
                    true => self.writer().with_value(form.clone()),
                    false => vec![form.clone()],
                }
            });
            let forms = forms.collect();
            self.binding_form(Some(form), kept, forms)
        };
        self.unbind(first, &result)?;
        Ok(result)
    }

    /// Gives a variable a new known value, unless only the running program can tell that it gets one.
    fn update(&mut self, index: usize, value: Option<Node>) -> Outcome<()> {
        let variable = &mut self.variables[index];
        if value.is_none()
            || variable.branches != self.branches
            || matches!(variable.binder.variable, Sym::ARGS | Sym::IDX)
        {
            return Err(Stop::Keep(variable.binder));
        }
        variable.value = value;
        Ok(())
    }

    pub(super) fn assignment(&mut self, role: Role, form: &Node) -> Outcome {
        let given = arguments(form);
        if !shapes::assignments(role, form).iter().any(|(name, _)| self.dropped(name).is_some())
            && given.len() != 2
        {
            return self.residual(role, form, Vec::new());
        }
        if given.len() != 2 {
            let pairs = given.chunks(2).map(|pair| form.with_items([&form.items()[..1], pair].concat()));
            let pairs: Vec<Node> = pairs.collect();
            return if given.len().is_multiple_of(2) {
                self.sequence(&pairs)
            } else {
                Ok(self.leave(form.clone()))
            };
        }
        let Some(index) = shapes::assignments(role, form).first().and_then(|(name, _)| self.dropped(name))
        else {
            return self.change(role, form);
        };
        let value = self.expression(&given[1])?.value().cloned();
        self.update(index, value.clone())?;
        Ok(value.map_or_else(|| self.nil(), Partial::Known))
    }

    /// A built-in that changes a place, which may be in a variable whose value is known.
    pub(super) fn change(&mut self, role: Role, form: &Node) -> Outcome {
        let parts = shapes::parts(role, form);
        let Some(place) = parts.iter().find(|part| part.used == Use::Place) else {
            return self.residual(role, form, Vec::new());
        };
        let roots = self.task.program.places(self.symbols(), place.node);
        let is_simple = place.node.height() < 2
            && !holds(place.node, |node| symbol_of(node) == Some(Sym::ARGS) || node.is_symbol("args"));
        let index = match roots[..] {
            [] if role != Role::Replace || parts.len() < 3 => return self.builtin(role, form),
            [root] if is_simple && (role != Role::Replace || parts.len() < 4) => self.dropped(root),
            _ => None,
        };
        let Some(index) = index else { return self.residual(role, form, Vec::new()) };
        let (binder, mut changes) = (self.variables[index].binder, Vec::new());
        for part in parts.iter().filter(|part| part.used != Use::Place) {
            let value = self.expression(part.node)?.value().cloned().ok_or(Stop::Keep(binder))?;
            changes.push((part.path.clone(), vec![self.writer().constant(&value)]));
        }
        let both = self.writer().call("list", [shapes::replaced(form, changes), roots[0].clone()]);
        let results = self.evaluate(&both, self.known_values())?;
        let Some([result, value]) = results.as_ref().map(Node::items) else { return Err(Stop::Keep(binder)) };
        self.variables[index].is_read = true;
        self.update(index, Some(value.clone()))?;
        Ok(Partial::Known(result.clone()))
    }
}
