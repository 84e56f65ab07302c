//! What a whole program does with each name: where it defines, binds, changes and passes it on.

use rustc_hash::{FxHashMap, FxHashSet};

use super::shapes::{self, Function, Use};
use super::{Role, Roles};
use crate::newlisp::evaluator::{Flag, Sym, Symbols};
use crate::newlisp::tree::{Held, arguments, holds, quoted, quoted_symbol, string_of, symbol_of, words_of};
use crate::source::Span;
use crate::syntax::newlisp::{Keyword, Name};
use crate::syntax::{Node, Text};

/// One function that the program gives a name.
pub struct Definition {
    pub form: Span,
    pub kind: Keyword,
    pub parameters: Vec<Node>,
    pub body: Vec<Node>,
}

impl Definition {
    pub fn function(&self) -> Function<'_> {
        Function { kind: self.kind, parameters: &self.parameters, body: &self.body }
    }
}

#[derive(Default)]
pub struct Usage {
    pub definitions: Vec<Definition>,
    /// Where it is bound or changed, other than by these.
    pub assigned: Option<Span>,
    /// Where the program gets hold of the symbol, so that it could assign it.
    pub named: Option<Span>,
    /// Where its value is looked into, as if it were a list.
    pub inspected: Option<Span>,
    /// Where its value is changed in place.
    pub changed: Option<Span>,
    /// Whether its value may be kept in a variable or a list.
    pub is_held: bool,
    /// Whether it is given to `map` or the like.
    pub is_passed: bool,
    pub is_called: bool,
    /// Whether it is a built-in that `constant` gives another value.
    pub is_replaced: bool,
}

#[derive(Default)]
pub struct Usages {
    pub by_symbol: FxHashMap<Sym, Usage>,
    /// The names that are assigned in a context that is not known, or by text.
    pub assigned_terms: FxHashMap<Text, Span>,
    /// The names of the members that are called or read in a context that is not known.
    pub methods: FxHashSet<Text>,
    /// The contexts that `new` or `def-new` copies from, and those that `new` may overwrite.
    pub copied: FxHashSet<Sym>,
    pub overwritten: FxHashMap<Sym, Span>,
    pub imported: FxHashSet<Text>,
    /// Whether it assigns a symbol that it gets as a value.
    pub assigns_computed_names: bool,
    /// Whether it makes symbols or code of strings.
    pub reads_strings: bool,
    /// Whether it makes functions of lists.
    pub builds_functions: bool,
    pub loads_modules: bool,
    pub switches_context: bool,
}

pub(super) struct Census<'a> {
    symbols: &'a Symbols,
    roles: &'a Roles,
    held: &'a Held,
    found: Usages,
    /// Each call's operator, with a symbol that is one of its arguments.
    operands: Vec<(Sym, Sym, Span)>,
}

impl<'a> Census<'a> {
    pub fn of<'f>(
        forms: impl Iterator<Item = &'f Node>,
        (symbols, roles, held): (&'a Symbols, &'a Roles, &'a Held),
    ) -> Usages {
        let mut census = Census { symbols, roles, held, found: Usages::default(), operands: Vec::new() };
        forms.for_each(|form| census.expression(form, Use::Statement));
        let mut assigns = FxHashMap::default();
        for (operator, operand, at) in std::mem::take(&mut census.operands) {
            if *assigns.entry(operator).or_insert_with(|| census.may_assign_argument(operator)) {
                census.usage(operand).named.get_or_insert(at);
                census.found.assigns_computed_names = true;
            }
        }
        census.found
    }

    fn usage(&mut self, symbol: Sym) -> &mut Usage {
        self.found.by_symbol.entry(symbol).or_default()
    }

    fn fexprs(&self, symbol: Sym) -> impl Iterator<Item = &Definition> {
        let usage = self.found.by_symbol.get(&self.symbols.callee(symbol));
        usage.into_iter().flat_map(|usage| &usage.definitions).filter(|one| one.kind == Keyword::LambdaMacro)
    }

    fn may_assign_argument(&self, operator: Sym) -> bool {
        let assigns = |name: Sym| self.roles.get(name).assigns() || self.fexprs(name).next().is_some();
        let mut forms = self.fexprs(operator).flat_map(|fexpr| &fexpr.body);
        forms.any(|form| holds(form, |node| symbol_of(node).is_some_and(assigns)))
    }

    fn atom(&mut self, node: &Node, used: Use) {
        let changes = matches!(used, Use::Assigned | Use::Variable | Use::Place);
        if let Some((_, member)) = self.held.field(node) {
            let term = self.symbols.name(member).clone();
            if changes {
                self.found.assigned_terms.entry(term.clone()).or_insert(node.span);
            }
            self.found.methods.insert(term);
        }
        let Some(symbol) = symbol_of(node) else { return };
        let role = self.roles.get(symbol);
        self.found.assigns_computed_names |= role.assigns();
        self.found.reads_strings |= matches!(role, Role::Sym | Role::EvalString | Role::ReadExpr);
        let usage = self.usage(self.symbols.callee(symbol));
        usage.changed = usage.changed.or((used == Use::Place).then_some(node.span));
        match used {
            _ if changes => usage.assigned = usage.assigned.or(Some(node.span)),
            Use::Callee => usage.is_passed = true,
            _ => usage.is_held = true,
        }
    }

    /// The head of a list counts as a name only if the list is taken apart.
    fn names(&mut self, datum: &Node, with_head: bool) {
        if let Some(symbol) = symbol_of(datum) {
            let usage = self.usage(symbol);
            usage.is_held = true;
            usage.named.get_or_insert(datum.span);
        }
        let items = datum.items().iter().enumerate();
        for (_, item) in items.filter(|(index, item)| with_head || *index > 0 || item.height() > 0) {
            item.descend(|| {
                if quoted(item).is_none() {
                    self.names(item, with_head)
                }
            });
        }
    }

    fn expression(&mut self, form: &Node, used: Use) {
        if form.height() == 0 {
            return self.atom(form, used);
        }
        let operator = form.items().first().and_then(|head| self.held.symbol(self.symbols, head));
        let role = operator.map_or(Role::User, |operator| self.roles.get(operator));
        let mut defined = Vec::new();
        for (name, function) in shapes::functions(role, form) {
            let Some(symbol) = symbol_of(name) else { continue };
            let (parameters, body) = (function.parameters.to_vec(), function.body.to_vec());
            self.usage(symbol).definitions.push(Definition {
                form: form.span,
                kind: function.kind,
                parameters,
                body,
            });
            defined.push(std::ptr::from_ref(name));
        }
        for (name, _) in shapes::assignments(role, form).into_iter().filter(|_| role == Role::Constant) {
            let builtin = symbol_of(name).filter(|&name| self.symbols.has(name, Flag::Builtin));
            builtin.into_iter().for_each(|name| self.usage(name).is_replaced = true);
        }
        self.builtin(role, form);
        for part in shapes::parts(role, form) {
            let node = part.node;
            match (part.used, operator, quoted(node)) {
                _ if defined.contains(&std::ptr::from_ref(node)) => {}
                (Use::Callee, Some(operator), _) if role == Role::User => {
                    self.usage(self.symbols.callee(operator)).is_called = true;
                    let operands =
                        arguments(form).iter().filter_map(|one| Some((operator, symbol_of(one)?, one.span)));
                    self.operands.extend(operands);
                }
                (Use::Data, ..) => {
                    self.names(node, false);
                    node.descend(|| self.expression(node, Use::Value));
                }
                (Use::Callee, _, Some(name)) if name.height() == 0 => self.atom(name, Use::Callee),
                (_, _, Some(name))
                    if name.height() == 0
                        && matches!(
                            role,
                            Role::Global | Role::Inspects | Role::Prints | Role::Context | Role::Load
                        ) => {}
                // It becomes the operator of a form.
                (_, _, Some(name))
                    if name.height() == 0
                        && part.path[0] == 1
                        && form.head().is_some_and(|head| head == "cons") =>
                {
                    self.atom(name, Use::Callee)
                }
                (_, _, Some(datum)) if matches!(role, Role::Maps | Role::Loop(_) | Role::Bind) => {
                    self.names(datum, true);
                    datum.descend(|| self.expression(datum, Use::Value));
                }
                (Use::Result, ..) if used == Use::Place => node.descend(|| self.expression(node, Use::Place)),
                _ => {
                    self.found.assigns_computed_names |= part.used == Use::ComputedName;
                    node.descend(|| self.expression(node, part.used))
                }
            }
        }
    }

    /// What the built-ins do that reach symbols by other ways than their parts.
    fn builtin(&mut self, role: Role, form: &Node) {
        let (given, name) = (arguments(form), form.head().map_or(&[][..], |name| Name::of(name).term));
        let named = |index: usize| given.get(index).and_then(|one| quoted_symbol(one).or(symbol_of(one)));
        let found = &mut self.found;
        match (role, given) {
            (Role::Context, [_]) => found.switches_context |= named(0) != Some(Sym::MAIN),
            (Role::Context, [_, member, _, ..]) => {
                found.assigned_terms.extend(words_of(member).into_iter().map(|word| (word, member.span)));
                found.assigns_computed_names = true;
            }
            (Role::New, _) if name == b"new" => {
                found.copied.extend(named(0));
                found
                    .overwritten
                    .extend(named(1).filter(|_| given.len() > 2).map(|target| (target, form.span)));
            }
            (Role::New, _) => {
                found.copied.extend(named(0).map(|source| self.symbols.owner(source)));
                found.assigns_computed_names = true;
            }
            (Role::Delete, _) => found.overwritten.extend(named(0).map(|target| (target, form.span))),
            (Role::Bind, _) => found.assigns_computed_names = true,
            (Role::Sym | Role::EvalString | Role::ReadExpr, [text, ..]) => {
                found.reads_strings = true;
                let words = words_of(text);
                if role == Role::Sym || words.iter().any(|word| Role::of(word).assigns()) {
                    found
                        .assigned_terms
                        .extend(words.iter().map(|word| (Name::of(word).term.into(), text.span)));
                }
            }
            (Role::Send, [method, ..]) => {
                found.methods.extend(method.as_symbol().map(|name| Name::of(name).term.into()))
            }
            (Role::Load | Role::Module, _) => found.loads_modules |= self.roles.loads_module(form),
            (Role::Plain, [_, function, ..]) if name == b"import" && string_of(function).is_some() => {
                found.imported.extend(words_of(function))
            }
            _ => {}
        }
        let takes_apart =
            matches!(role, Role::Selects(_) | Role::Prints | Role::Expand | Role::Symbols | Role::Searches)
                || matches!(name, b"rest" | b"slice" | b"string" | b"length" | b"append" | b"flat");
        if takes_apart || matches!(role, Role::Changes(_)) || name == b"cons" {
            self.found.builds_functions |= given.iter().any(|one| shapes::lambda(one).is_some());
        }
        for one in given.iter().filter(|_| takes_apart) {
            let symbol = if role == Role::Symbols { quoted_symbol(one) } else { symbol_of(one) };
            if let Some(symbol) = symbol {
                self.usage(symbol).inspected.get_or_insert(one.span);
            }
        }
    }
}
