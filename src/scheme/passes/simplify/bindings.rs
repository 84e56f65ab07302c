//! One round of rewriting, with the rules that take a macro's variables away or move them inwards.

use rustc_hash::FxHashMap;

use super::census::{Census, is_quiet};
use super::conditions::{self, conditional};
use super::first_use::first_use;
use super::parts::{Rewriter, with_names};
use super::sequences::{is_filler, scoped, statements};
use super::view::{Let, View, list_of, local, may_mention, value, variable};
use crate::code::tree::is_documentation;
use crate::code::tree::{is_generated, rewrite};
use crate::code::{Flags, LocalId, Note};
use crate::syntax::{Dialect, Node, deeper};

/// The most bindings that a `let` gets by merging.
pub const MOST_BINDINGS: usize = 16;
/// The weight up to which a call is copied rather than kept in a procedure.
const SHORT: u32 = 24;

/// The form after one round, unless no rule applies.
pub fn reduce(view: &mut View<'_>, census: &Census, form: &Node) -> Option<Node> {
    let (copies, procedures, is_moving, is_changed) = Default::default();
    let mut round = Round { view, census, copies, procedures, is_moving, is_changed };
    let reduced = round.code(form);
    (round.is_changed || reduced.weight() != form.weight()).then_some(reduced)
}

struct Round<'r, 'e> {
    view: &'r mut View<'e>,
    census: &'r Census,
    /// What stands for the variables that are gone, and for the calls of those that were procedures.
    copies: FxHashMap<LocalId, Node>,
    procedures: FxHashMap<LocalId, Node>,
    /// The code may end up under other binders.
    is_moving: bool,
    is_changed: bool,
}

/// A symbol whose spelling the naming pass is to check.
pub fn marked(symbol: &Node) -> Node {
    match Note::of(symbol) {
        note @ (Note::Local(_) | Note::Global(_)) => {
            symbol.with_id(note.with(Flags::of(symbol) | Flags::MARKED))
        }
        _ => symbol.clone(),
    }
}

fn all_marked(node: &Node) -> Node {
    rewrite(node, &mut |part| part.as_symbol().map(|_| marked(part))).unwrap_or_else(|| node.clone())
}

impl<'e> Rewriter<'e> for Round<'_, 'e> {
    fn view(&mut self) -> &mut View<'e> {
        self.view
    }

    fn code(&mut self, node: &Node) -> Node {
        if node.height() > 0 {
            return node.descend(|| self.list(node));
        }
        match local(node).and_then(|own| self.copies.get(&own)) {
            Some(copy) => copy.clone().in_place_of(node),
            None if self.is_moving => marked(node),
            None => node.clone(),
        }
    }
}

impl Round<'_, '_> {
    fn list(&mut self, written: &Node) -> Node {
        if let Some(test) = self.tested_value(written) {
            self.is_changed = true;
            return self.list(&test.in_place_of(written));
        }
        let mut form = if self.view.made_binder(written).is_some() {
            self.binder(written)
        } else {
            self.inside(written)
        };
        if self.is_moving && self.view.call(&form).is_none() {
            form = with_names(self.view, &form, all_marked);
        }
        let reduced = match self.view.is(Dialect::Classic) {
            true => self.lone_form(&form),
            false => self
                .lone_form(&form)
                .or_else(|| self.known_call(&form))
                .or_else(|| self.narrowed(&form))
                .or_else(|| conditions::reduce(self.view, &form)),
        };
        self.is_changed |= reduced.is_some();
        reduced.map_or(form.clone(), |reduced| reduced.in_place_of(&form))
    }

    /// `(let ((n (length x))) (if (= n 2) a b))` becomes an `if` early, so that it can join others.
    fn tested_value(&mut self, form: &Node) -> Option<Node> {
        let (_, value, [only]) = self.census.temporary(self.view, form, 1)? else { return None };
        let is_open = value.height() > 0 && is_quiet(self.view, self.view.made_conditional(only)?.test);
        first_use(self.view, self.census, Some(form).filter(|_| is_open && !self.view.is(Dialect::Classic))?)
    }

    fn binder(&mut self, form: &Node) -> Node {
        let (keyword, list, body) = (&form.items()[0], &form.items()[1], &form.items()[2..]);
        let kept: Vec<Node> = list.items().iter().filter_map(|binding| self.binding(binding)).collect();
        let body = self.body(body);
        if kept.len() < list.items().len() {
            self.is_changed = true;
            return form.with_items([vec![keyword.clone(), list_of(list, &kept)], body].concat());
        }
        form.with_items([vec![keyword.clone(), list.with_items(kept)], body].concat())
    }

    /// A binding of a macro's `let`, unless it is needless.
    fn binding(&mut self, binding: &Node) -> Option<Node> {
        let (name, usage) = (variable(binding), self.census.stable(variable(binding)));
        let (Some(own), Some(usage)) = (local(name), usage) else {
            return Some(binding.with_items([name.clone(), self.code(value(binding))]));
        };
        let is_harmless = self.census.is_harmless(binding);
        if usage.uses == 0 && is_harmless {
            return None;
        }
        // The names that the user chose stay.
        let is_temporary = is_generated(name);
        let is_only_called =
            is_temporary && usage.calls > 0 && usage.calls == usage.uses && !self.view.is(Dialect::Classic);
        let was_moving = self.is_moving;
        self.is_moving |= is_only_called;
        let value = self.code(value(binding));
        self.is_moving = was_moving;
        if is_only_called
            && (usage.calls == 1 || self.is_short_thunk(&value))
            && self.view.built_in("let", name).is_some()
        {
            self.procedures.insert(own, value);
        } else if is_temporary
            && (self.is_alias(&value) || (is_harmless && !usage.is_used_late && self.is_path(&value)))
        {
            self.copies.insert(own, all_marked(&value));
        } else {
            return Some(binding.with_items([name.clone(), value]));
        }
        None
    }

    fn is_alias(&self, value: &Node) -> bool {
        self.census.stable(value).is_some() || self.view.is_immediate(value)
    }

    /// Up to six of `car` and `cdr` around a stable variable.
    fn is_path(&self, value: &Node) -> bool {
        let steps =
            std::iter::successors(Some(value), |outer| self.view.selection(outer).map(|(_, inner)| inner));
        steps.take(7).any(|inner| self.census.stable(inner).is_some())
    }

    /// `(lambda () (f a))` and the like, whose body is no longer than a call of it.
    fn is_short_thunk(&self, value: &Node) -> bool {
        let Some(([], [only])) = self.view.made_procedure(value) else { return false };
        let is_simple = |item: &Node| item.as_symbol().is_some() || self.view.is_immediate(item);
        let is_call = self.view.call(only).is_some() && only.items().iter().all(is_simple);
        only.weight() <= SHORT && (is_simple(only) || is_call || is_filler(self.view, only))
    }

    /// `(begin a)` and `(let () a)` are `a`.
    fn lone_form(&mut self, form: &Node) -> Option<Node> {
        let body = match self.view.made_binder(form) {
            Some(binder) => binder.bindings.is_empty().then_some(binder.body)?,
            None => self
                .view
                .made(form, "begin")
                .filter(|forms| matches!(forms, [only] if !is_documentation(only)))?,
        };
        let reduced = body
            .iter()
            .all(|item| self.view.is_expression(item))
            .then(|| scoped(self.view, form, &form.items()[0], &[], body))?;
        (body.len() == 1 || self.view.binder(&reduced).is_none()).then_some(reduced)
    }

    /// A call of a procedure whose variable is gone, or of a macro's `lambda`, is a `let`.
    fn known_call(&mut self, form: &Node) -> Option<Node> {
        let (operator, operands) = self.view.call(form)?;
        let known = local(operator).and_then(|own| self.procedures.get(&own)).cloned();
        let procedure = known.or_else(|| is_generated(form).then(|| operator.clone()))?;
        let (parameters, body) =
            self.view.made_procedure(&procedure).filter(|(all, _)| all.len() == operands.len())?;
        // An implementation need not evaluate the values of a `let` in the order of operands.
        if operands.iter().filter(|operand| !self.census.is_inert(self.view, operand)).count() > 1 {
            let operands = operands.iter().cloned();
            return local(operator).map(|_| {
                form.with_items(std::iter::once(procedure.clone()).chain(operands).collect::<Vec<_>>())
            });
        }
        let bindings: Vec<Node> = parameters
            .iter()
            .zip(operands)
            .map(|(name, operand)| list_of(&procedure, [name, operand]))
            .collect();
        let keyword = self.view.built_in("let", &procedure)?;
        Some(scoped(self.view, &procedure, &keyword, &bindings, body))
    }

    /// Takes a `let` of harmless values past the tests that do not need it, and merges it with the next.
    fn narrowed(&mut self, form: &Node) -> Option<Node> {
        let binder = self.view.made_binder(form).filter(|binder| self.is_movable(binder))?;
        let [only] = binder.body else { return None };
        self.past_test(form, binder.bindings, only).or_else(|| self.merged(form, binder.bindings, only))
    }

    fn is_movable(&self, binder: &Let<'_>) -> bool {
        let is_movable = |binding: &Node| {
            self.census.is_harmless(binding)
                && value(binding).weight() <= 2 * SHORT
                && is_quiet(self.view, value(binding))
        };
        !binder.is_sequential
            && (1..MOST_BINDINGS).contains(&binder.bindings.len())
            && binder.bindings.iter().all(is_movable)
    }

    /// `(let ((x v)) (if a b c))` is `(if a (let ((x v)) b) c)`.
    fn past_test(&mut self, form: &Node, bindings: &[Node], body: &Node) -> Option<Node> {
        let own = self.view.made_conditional(body).filter(|own| is_quiet(self.view, own.test))?;
        if [own.test].into_iter().chain(own.otherwise).any(|part| may_mention(part, bindings)) {
            return None;
        }
        let forms = statements(self.view, own.then);
        let inner = scoped(self.view, form, &form.items()[0], bindings, &forms);
        let inner = deeper(|| self.narrowed(&inner)).unwrap_or(inner);
        Some(conditional(body, own.test, &inner, own.otherwise))
    }

    /// `(let ((x a)) (let ((y b)) c))` is `(let ((x a) (y b)) c)`.
    fn merged(&mut self, form: &Node, bindings: &[Node], body: &Node) -> Option<Node> {
        let inner = self.view.made_binder(body).filter(|inner| self.is_movable(inner))?;
        let is_apart = |binding: &Node| {
            let is_namesake = |other: &Node| variable(other).same_form(variable(binding));
            !may_mention(value(binding), bindings) && !bindings.iter().any(is_namesake)
        };
        let keyword = self.view.built_in("let", form).filter(|_| inner.bindings.iter().all(is_apart))?;
        Some(scoped(self.view, form, &keyword, &[bindings, inner.bindings].concat(), inner.body))
    }
}
