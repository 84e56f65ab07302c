//! The last rewrite: says with `cond`, `when`, `or`, `let*` and `cadr` what a macro spelled out.

use rustc_hash::FxHashMap;

use super::bindings::MOST_BINDINGS;
use super::census::Census;
use super::conditions::joined;
use super::first_use::first_use;
use super::parts::Rewriter;
use super::sequences::{is_filler, scoped, statements, with_body};
use super::view::{If, Let, View, list_of, local, truth, value, variable};
use crate::code::tree::{is_generated, list_by, with_gap};
use crate::code::{Flags, LocalId, Note};
use crate::syntax::{Dialect, Node};

pub fn respell(view: &mut View<'_>, census: &Census, form: &Node) -> Node {
    Idioms { view, census, renamed: FxHashMap::default() }.code(form)
}

struct Idioms<'r, 'e> {
    view: &'r mut View<'e>,
    census: &'r Census,
    /// The user's variable that each of some temporaries has become.
    renamed: FxHashMap<LocalId, Node>,
}

impl<'e> Rewriter<'e> for Idioms<'_, 'e> {
    fn view(&mut self) -> &mut View<'e> {
        self.view
    }

    fn code(&mut self, node: &Node) -> Node {
        if node.height() > 0 {
            return node.descend(|| self.list(node));
        }
        local(node)
            .and_then(|own| self.renamed.get(&own))
            .map_or_else(|| node.clone(), |name| node.with_kind(name.kind().clone()))
    }
}

impl Idioms<'_, '_> {
    fn list(&mut self, written: &Node) -> Node {
        let is_classic = self.view.is(Dialect::Classic);
        if !is_classic
            && let Some(outer) =
                self.users_name(written).or_else(|| self.named_let(written)).or_else(|| self.chain(written))
        {
            return self.inside(&outer).in_place_of(written);
        }
        let form = self.inside(written);
        let respelled = match self.view.made_conditional(&form) {
            _ if is_classic => self.returned_value(&form),
            Some(own) => self.conjunction(&form, &own).or_else(|| self.one_armed(&form, &own)),
            None => self
                .returned_value(&form)
                .or_else(|| self.disjunction(&form))
                .or_else(|| first_use(self.view, self.census, &form))
                .or_else(|| self.hoisted(&form))
                .or_else(|| self.nested_lets(&form))
                .or_else(|| self.composed(&form)),
        };
        respelled.map_or(form.clone(), |respelled| respelled.in_place_of(&form))
    }

    /// `(let ((temporary a)) (let ((name temporary)) b))` is `(let ((name a)) b)`.
    fn users_name(&mut self, form: &Node) -> Option<Node> {
        let (temporary, value, [only]) = self.census.single(self.view, form)? else { return None };
        let (name, alias, body) = self.census.single(self.view, only)?;
        let own = local(temporary)
            .filter(|own| local(alias) == Some(*own) && is_generated(temporary) && !is_generated(name))?;
        self.renamed
            .insert(own, name.with_id(Note::Local(local(name)?).with(Flags::of(name) | Flags::MARKED)));
        Some(scoped(self.view, form, &form.items()[0], &[list_of(form, [name, value])], body))
    }

    /// `(letrec ((f (lambda (x) a))) (f b))` is `(let f ((x b)) a)`, if `b` is a constant or stable.
    fn named_let(&mut self, form: &Node) -> Option<Node> {
        let [bindings, start] = self.view.made(form, "letrec")? else { return None };
        let ([binding], (operator, operands)) = (bindings.items(), self.view.call(start)?) else {
            return None;
        };
        let [name, procedure] = binding.items() else { return None };
        let (parameters, body) = self.view.made_procedure(procedure)?;
        let fits =
            local(name)? == local(operator)? && parameters.len() == operands.len() && is_generated(start);
        if !fits || !operands.iter().all(|operand| self.census.is_inert(self.view, operand)) {
            return None;
        }
        let pairs: Vec<Node> =
            parameters.iter().zip(operands).map(|(name, first)| list_of(form, [name, first])).collect();
        Some(with_body(form, [self.view.built_in("let", form)?, name.clone(), list_of(form, &pairs)], body))
    }

    /// An `if` whose alternative is an `if`, or that has a sequence for a branch, is a `cond`.
    fn chain(&mut self, form: &Node) -> Option<Node> {
        self.view.made_conditional(form)?;
        let (keyword, otherwise) = (self.view.built_in("cond", form)?, self.view.built_in("else", form)?);
        let (mut clauses, mut rest) = (Vec::new(), Some(form));
        while let Some((place, own)) =
            rest.and_then(|place| Some((place, self.view.made_conditional(place)?)))
        {
            clauses.push((place, own.test.clone(), statements(self.view, own.then)));
            rest = own.otherwise;
        }
        if let Some(last) = rest {
            clauses.push((form, otherwise, statements(self.view, last)));
        }
        let tests = clauses.len() - usize::from(rest.is_some());
        let has_sequence = rest.is_some() && clauses.iter().any(|(_, _, forms)| forms.len() > 1);
        // A clause gives these words a meaning, and its forms may be a body.
        let is_plain = |form: &Node| !["=>", "else"].iter().any(|word| form.is_symbol(word));
        let are_plain = clauses.iter().take(tests).all(|(_, test, _)| is_plain(test))
            && clauses
                .iter()
                .flat_map(|(_, _, forms)| forms)
                .all(|form| is_plain(form) && self.view.is_expression(form));
        if !(are_plain && (tests > 1 || has_sequence)) {
            return None;
        }
        let clauses =
            clauses.into_iter().map(|(place, test, forms)| with_gap(with_body(place, [test], &forms), 1));
        Some(list_by(form, std::iter::once(keyword).chain(clauses).collect::<Vec<_>>()))
    }

    /// `(if a b #f)` is `(and a b)`.
    fn conjunction(&mut self, form: &Node, own: &If<'_>) -> Option<Node> {
        own.otherwise.filter(|last| truth(last) == Some(false) && is_generated(last))?;
        joined(self.view, "and", form, own.test, own.then)
    }

    /// An `if` with one branch is a `when` or an `unless`. In Ol those have other values.
    fn one_armed(&mut self, form: &Node, own: &If<'_>) -> Option<Node> {
        let negated = self.view.operand_of(own.test, "not").filter(|_| is_generated(own.test));
        let (name, test, branch) = match (own.otherwise, negated) {
            _ if !self.view.is(Dialect::Scheme) || is_filler(self.view, form) => return None,
            (None, Some(test)) => ("unless", test, own.then),
            (None, None) => ("when", own.test, own.then),
            (Some(last), _) => ("unless", own.test, Some(last).filter(|_| is_filler(self.view, own.then))?),
        };
        let keyword = self.view.built_in(name, form)?;
        Some(with_body(form, [keyword, test.clone()], &statements(self.view, branch)))
    }

    /// `(let ((x a)) x)` is `a`, if that has just one value.
    fn returned_value(&self, form: &Node) -> Option<Node> {
        let (name, value, [only]) = self.census.single(self.view, form)? else { return None };
        let is_single = value.height() == 0
            || self.view.is(Dialect::Classic)
            || self.view.is_constant(value)
            || self.view.selection(value).is_some()
            || self.view.call(value).is_some_and(|(operator, _)| self.view.primitive(operator).is_some());
        (is_single && local(only) == local(name)).then(|| value.clone())
    }

    /// `(let ((x a)) (if x x b))` is `(or a b)`.
    fn disjunction(&mut self, form: &Node) -> Option<Node> {
        let (name, value, [only]) = self.census.temporary(self.view, form, 2)? else { return None };
        let own = self
            .view
            .made_conditional(only)
            .filter(|own| [own.test, own.then].iter().all(|part| local(part) == local(name)))?;
        joined(self.view, "or", form, value, own.otherwise?)
    }

    /// `(let ((f (lambda () (let ((g (lambda () a))) b)))) c)` is `(let* ((g (lambda () a)) (f (lambda () b))) c)`.
    fn hoisted(&mut self, form: &Node) -> Option<Node> {
        let (name, thunk, body) =
            self.census.single(self.view, form).filter(|_| self.view.is(Dialect::Scheme))?;
        let ([], [only]) = self.view.made_procedure(thunk)? else { return None };
        let is_helper = |binding: &Node| {
            let usage = self.census.stable(variable(binding));
            Flags::of(variable(binding)).has(Flags::MARKED)
                && usage.is_some_and(|usage| usage.calls == usage.uses)
                && self.view.made_procedure(value(binding)).is_some()
        };
        let inner = self.in_turn(only).filter(|inner| inner.bindings.iter().all(is_helper))?;
        let thunk = with_body(thunk, thunk.items()[..2].to_vec(), inner.body);
        let (keyword, last) = (self.view.built_in("let*", form)?, list_of(form, [name, &thunk]));
        Some(scoped(self.view, form, &keyword, &[inner.bindings, &[last]].concat(), body))
    }

    /// A macro's `let*`, or a `let` that could be one.
    fn in_turn<'a>(&self, form: &'a Node) -> Option<Let<'a>> {
        let binder = self.view.made_binder(form).filter(|own| own.bindings.len() < MOST_BINDINGS)?;
        (binder.is_sequential || binder.bindings.len() == 1).then_some(binder)
    }

    /// Nested `let`s of one variable each are a `let*`. Ol's `let*` takes several values.
    fn nested_lets(&mut self, form: &Node) -> Option<Node> {
        let outer = self.in_turn(form).filter(|_| self.view.is(Dialect::Scheme))?;
        let [only] = outer.body else { return None };
        let inner = self.in_turn(only)?;
        let keyword = self.view.built_in("let*", form)?;
        Some(scoped(self.view, form, &keyword, &[outer.bindings, inner.bindings].concat(), inner.body))
    }

    /// `(car (cdr x))` is `(cadr x)`, where neither can fail.
    fn composed(&mut self, form: &Node) -> Option<Node> {
        let is_open = |call: &&Node| is_generated(call) && self.census.is_safe_selection(call);
        let (outer, inner) = self.view.selection(Some(form).filter(is_open)?)?;
        let (inner, operand) = self.view.selection(Some(inner).filter(is_open)?)?;
        let path = String::from_utf8([outer, inner].concat()).ok().filter(|path| path.len() <= 4)?;
        self.view.form(&format!("c{path}r"), form, [operand])
    }
}
