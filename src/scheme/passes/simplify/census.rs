//! Finds how each local of a top-level form is used, and what may happen between its binding and its uses.

use rustc_hash::{FxHashMap, FxHashSet};

use super::parts::parts_of;
use super::view::{Let, Primitive, SMALL, View, local, value, variable};
use crate::code::tree::{is_generated, symbols};
use crate::code::{Binders, Flags, Form, LocalId, Note, Part};
use crate::scheme::passes::Place;
use crate::syntax::{Dialect, Node};

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub uses: u32,
    /// The uses that call it with as many operands as its `lambda` takes.
    pub calls: u32,
    /// Something may have an effect between its binding and a use.
    pub is_used_late: bool,
    /// It may be assigned, be read before it has a value, or be wanted by its name.
    is_unstable: bool,
    is_bound: bool,
    /// The walk has left its scope.
    has_ended: bool,
    arity: Option<usize>,
    bound_at: Moment,
    /// How many of the tests around the walk's place have found it to be a pair.
    pair_tests: u32,
}

/// Two places have the same moment only if nothing with an effect can run between them.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Moment(u32);

/// The variable, value and body of a `let`.
pub type Single<'a> = (&'a Node, &'a Node, &'a [Node]);

#[derive(Default)]
pub struct Census {
    locals: FxHashMap<LocalId, Usage>,
    /// The variables whose values have no effect and cannot fail. The rules of a round keep that true,
    /// though they hide the proof, so these two sets outlast it.
    harmless: FxHashSet<LocalId>,
    /// The calls of `car` and `cdr` whose operand is known to be a pair.
    safe_selections: FxHashSet<Place>,
}

impl Census {
    /// Counts anew. `None` if the form holds syntax that is not understood.
    pub fn take(&mut self, view: &mut View<'_>, form: &Node) -> Option<()> {
        self.locals.clear();
        let (now, last, pairs, uses, values, is_opaque) = Default::default();
        let mut walk = Walk { view, census: self, now, last, pairs, uses, values, is_opaque };
        match walk.view.kind(form) {
            Some(kind) if kind.defines_variables() => walk.any_form(form),
            _ => walk.code(form),
        }
        let Walk { values, is_opaque, .. } = walk;
        for (name, value) in values {
            if self.cannot_fail(view, value) {
                self.harmless.insert(name);
            }
        }
        (!is_opaque).then_some(())
    }

    /// The usage of a variable that has one value for all its life.
    pub fn stable(&self, symbol: &Node) -> Option<Usage> {
        self.locals.get(&local(symbol)?).copied().filter(|usage| usage.is_bound && !usage.is_unstable)
    }

    /// A macro's `let` of one stable variable.
    pub fn single<'a>(&self, view: &View<'_>, form: &'a Node) -> Option<Single<'a>> {
        let binder = view.made_binder(form)?;
        let [only] = binder.bindings else { return None };
        self.stable(variable(only)).map(|_| (variable(only), value(only), binder.body))
    }

    /// The same for a variable of the macro's own that has so many uses.
    pub fn temporary<'a>(&self, view: &View<'_>, form: &'a Node, uses: u32) -> Option<Single<'a>> {
        self.single(view, form)
            .filter(|(name, ..)| is_generated(name) && self.stable(name).is_some_and(|own| own.uses == uses))
    }

    /// Whether it makes no difference when, and whether, an expression is evaluated.
    pub fn is_inert(&self, view: &View<'_>, node: &Node) -> bool {
        view.is_constant(node) || self.stable(node).is_some()
    }

    pub fn is_harmless(&self, binding: &Node) -> bool {
        local(variable(binding)).is_some_and(|own| self.harmless.contains(&own))
    }

    pub fn is_safe_selection(&self, call: &Node) -> bool {
        self.safe_selections.contains(&(call.span, call.origin))
    }

    fn cannot_fail(&self, view: &View<'_>, node: &Node) -> bool {
        let is_total = |(operator, operands): (&Node, &[Node])| {
            view.primitive(operator) == Some(Primitive::Total(operands.len()))
                && operands.iter().all(|operand| self.is_inert(view, operand))
        };
        self.is_inert(view, node)
            || view.kind(node) == Some(Form::Lambda)
            || view.call(node).is_some_and(is_total)
    }
}

/// Whether a small expression changes nothing and calls nothing of the program's. It may fail.
pub fn is_quiet(view: &View<'_>, node: &Node) -> bool {
    let operands = match view.call(node) {
        Some((operator, operands)) => view.primitive(operator).map(|_| operands),
        None => matches!(view.kind(node), Some(Form::Logic)).then(|| &node.items()[1..]),
    };
    node.height() == 0
        || view.is_constant(node)
        || (node.weight() <= SMALL
            && operands.is_some_and(|all| all.iter().all(|operand| is_quiet(view, operand))))
}

/// Goes through code in the order of its evaluation.
struct Walk<'a, 'v, 'e> {
    view: &'v mut View<'e>,
    census: &'v mut Census,
    now: Moment,
    last: Moment,
    /// The variables that the tests around have found to be pairs.
    pairs: Vec<LocalId>,
    /// The uses that no effect has come before, as far as is known yet.
    uses: Vec<LocalId>,
    /// The values of `let`s.
    values: Vec<(LocalId, &'a Node)>,
    is_opaque: bool,
}

impl<'a> Walk<'a, '_, '_> {
    fn usage(&mut self, local: LocalId) -> &mut Usage {
        self.census.locals.entry(local).or_default()
    }

    /// Anything may happen here.
    fn tick(&mut self) {
        self.last.0 += 1;
        self.now = self.last;
    }

    fn bind(&mut self, name: &Node, bound_at: Moment, is_unstable: bool) {
        let Some(usage) = local(name).map(|own| self.usage(own)) else { return };
        usage.is_unstable |= is_unstable || usage.is_bound || Flags::of(name).has(Flags::PINNED);
        (usage.is_bound, usage.bound_at) = (true, bound_at);
    }

    fn refer(&mut self, symbol: &Node) {
        let (Some(own), now, flags) = (local(symbol), self.now, Flags::of(symbol)) else { return };
        let usage = self.usage(own);
        usage.uses += 1;
        usage.is_unstable |= flags.has(Flags::PINNED | Flags::LOOSE);
        usage.is_used_late |= usage.bound_at != now;
        if !usage.is_used_late {
            self.uses.push(own);
        }
    }

    fn opaque(&mut self, node: &Node) {
        for own in symbols(node).into_iter().filter_map(local) {
            self.usage(own).is_unstable = true;
        }
    }

    fn code(&mut self, node: &'a Node) {
        if node.height() == 0 { self.refer(node) } else { node.descend(|| self.list(node)) }
    }

    fn list(&mut self, form: &'a Node) {
        let operands = form.items().get(1..).unwrap_or_default();
        if let Some((operator, operands)) = self.view.call(form) {
            return self.call(form, operator, operands);
        }
        if let Some(binder) = self.view.binder(form) {
            return self.binder(&binder);
        }
        if let Some(own) = self.view.conditional(form) {
            let first = (Some(own.test), std::slice::from_ref(own.then));
            return self.branches([first].into_iter().chain(own.otherwise.map(|last| (Some(last), &[][..]))));
        }
        let is_plain_clause = |clause: &Node| !clause.items().iter().any(|item| item.is_symbol("=>"));
        match self.view.kind(form) {
            Some(Form::Quote) if self.view.is_constant(form) => {}
            Some(Form::Logic) => {
                let (count, is_and) = (self.pairs.len(), self.view.operands(form, "and").is_some());
                for operand in operands {
                    self.code(operand);
                    if is_and {
                        self.assume(operand);
                    }
                }
                self.forget(count);
            }
            Some(Form::Cond)
                if self.view.operands(form, "cond").is_some() && operands.iter().all(is_plain_clause) =>
            {
                self.branches(
                    operands
                        .iter()
                        .map(|clause| (clause.items().first(), clause.items().get(1..).unwrap_or_default())),
                );
            }
            Some(Form::Begin) if !self.view.is(Dialect::Ol) => {
                operands.iter().for_each(|item| self.code(item))
            }
            Some(Form::Lambda) => {
                let before = self.now;
                self.any_form(form);
                self.now = before;
            }
            // A definition that is in no body may go into any scope around it.
            Some(kind) if kind.is_declaration() || matches!(kind, Form::Foreign | Form::While) => {
                self.is_opaque = true
            }
            _ => self.any_form(form),
        }
    }

    fn call(&mut self, form: &'a Node, operator: &'a Node, operands: &'a [Node]) {
        let may_be_syntax =
            Note::of(operator).global().is_some_and(|own| self.view.env.may_be_syntax(own).is_some());
        // Ol's `if` takes a test with one of these names for the built-in, whatever the name means.
        let is_misread = self.view.is(Dialect::Ol)
            && ["not", "eq?", "null?"].iter().any(|name| operator.is_symbol(name))
            && self.view.primitive(operator).is_none();
        self.is_opaque |= may_be_syntax || is_misread || Flags::of(operator).has(Flags::LOOSE);
        if let Some(usage) = local(operator).map(|own| self.usage(own)) {
            usage.calls += u32::from(usage.arity == Some(operands.len()));
        }
        if self.selects_from_pair(form) {
            self.census.safe_selections.insert((form.span, form.origin));
        }
        self.in_any_order(form.items().iter());
        if self.view.primitive(operator).is_none() {
            self.tick();
        }
    }

    /// Whether this is `car` or `cdr` of a variable that was tested. That holds only if the variable is stable.
    fn selects_from_pair(&self, node: &Node) -> bool {
        let Some(([_], operand)) = self.view.selection(node) else { return false };
        local(operand).and_then(|own| self.census.locals.get(&own)).is_some_and(|usage| usage.pair_tests > 0)
    }

    /// An effect in one of these may come before the uses in all the others.
    fn in_any_order(&mut self, expressions: impl Iterator<Item = &'a Node>) {
        let first = self.uses.len();
        for expression in expressions {
            let (before, own) = (self.now, self.uses.len());
            self.code(expression);
            if self.now != before {
                for earlier in self.uses.drain(first..own) {
                    let usage = self.census.locals.entry(earlier).or_default();
                    usage.is_used_late |= !usage.has_ended;
                }
            }
        }
    }

    fn binder(&mut self, binder: &Let<'a>) {
        for group in binder.bindings.chunks(if binder.is_sequential { 1 } else { usize::MAX }) {
            let before = self.now;
            self.in_any_order(group.iter().map(value));
            for binding in group {
                let (name, value) = (variable(binding), value(binding));
                self.bind(name, before, false);
                let Some(own) = local(name) else { continue };
                self.usage(own).arity =
                    self.view.made_procedure(value).map(|(parameters, _)| parameters.len());
                // A safe selection is as harmless as the reference to its pair.
                let pair = self.view.selection(value).filter(|_| self.selects_from_pair(value));
                self.values.push((own, pair.map_or(value, |(_, pair)| pair)));
            }
        }
        self.body(binder.body);
        binder
            .bindings
            .iter()
            .filter_map(|binding| local(variable(binding)))
            .for_each(|own| self.usage(own).has_ended = true);
    }

    /// Tests, each with the forms that run if it is the first to hold.
    fn branches(&mut self, clauses: impl Iterator<Item = (Option<&'a Node>, &'a [Node])>) {
        let mut has_effects = false;
        for (test, forms) in clauses {
            test.into_iter().for_each(|test| self.code(test));
            let (tested, count) = (self.now, self.pairs.len());
            test.into_iter().for_each(|test| self.assume(test));
            forms.iter().for_each(|form| self.code(form));
            self.forget(count);
            has_effects |= std::mem::replace(&mut self.now, tested) != tested;
        }
        if has_effects {
            self.tick();
        }
    }

    /// Notes what a test shows by being true.
    fn assume(&mut self, test: &Node) {
        for part in self.view.operands(test, "and").unwrap_or(std::slice::from_ref(test)) {
            if let Some(own) = self.view.operand_of(part, "pair?").and_then(local) {
                self.usage(own).pair_tests += 1;
                self.pairs.push(own);
            }
        }
    }

    fn forget(&mut self, count: usize) {
        for own in self.pairs.split_off(count) {
            self.usage(own).pair_tests -= 1;
        }
    }

    fn body(&mut self, forms: &'a [Node]) {
        for form in forms {
            match self.view.kind(form).filter(|_| !self.view.is(Dialect::Classic)) {
                Some(Form::Begin) => form.descend(|| self.body(&form.items()[1..])),
                Some(kind) if kind.defines_variables() || kind.defines_macro() => {
                    form.descend(|| self.any_form(form))
                }
                _ => self.code(form),
            }
        }
    }

    /// A form whose parts may run at any time, and any number of times.
    fn any_form(&mut self, form: &'a Node) {
        let is_recursive = matches!(
            self.view.kind(form),
            Some(
                Form::Let(Binders::Recursive)
                    | Form::MatchLet(Binders::Recursive)
                    | Form::Rec
                    | Form::LetEval
            )
        );
        for part in parts_of(self.view, form) {
            self.tick();
            match part {
                Part::Code(code) => self.code(code),
                Part::Body(forms) => self.body(forms),
                Part::Bind(name) => self.bind(name, Moment::default(), is_recursive),
                Part::Define(node) | Part::Name(node) | Part::Pattern(node) | Part::Opaque(node) => {
                    self.opaque(node)
                }
                Part::Datum | Part::Enter(_) | Part::Leave | Part::Scope => {}
            }
        }
        self.tick();
    }
}
