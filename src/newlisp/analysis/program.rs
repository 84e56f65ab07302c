//! A whole program, and what its operators may be.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::flow::{Flow, Holds};
use super::shapes::{self, Part, Use};
use super::usage::{Census, Definition, Usage, Usages};
use super::visibility::Bodies;
use super::{Role, Roles};
use crate::newlisp::evaluator::{Flag, Sym, Symbols};
use crate::newlisp::tree::{Held, arguments, quoted};
use crate::source::Span;
use crate::syntax::newlisp::{Keyword, Name};
use crate::syntax::{Node, Text};

/// A top-level form, as newLISP reads it.
#[derive(Clone)]
pub struct TopLevel {
    pub form: Node,
    /// Its place, which a macro's expansion does not have.
    pub source: Span,
    /// The context that it is read and run in, if that is known.
    pub context: Option<Sym>,
    /// Whether a `load` brings it in.
    pub is_loaded: bool,
}

/// What a list calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    Builtin(Role),
    /// Only ever a function of the program.
    Function(Sym),
    /// Some definition makes it a fexpr.
    Fexpr(Sym),
    /// A list, a table or some function, which takes the values of the arguments.
    Value,
    /// A variable, a method or an expression that may give a fexpr.
    AnyFexpr,
    /// A macro or a built-in, which may take the arguments as they are written.
    Special,
    /// The program gives it no value.
    Undefined,
}

impl Callee {
    pub fn may_take_forms(self) -> bool {
        matches!(self, Callee::Fexpr(_) | Callee::AnyFexpr | Callee::Special | Callee::Undefined)
    }

    pub fn role(self) -> Role {
        if let Callee::Builtin(role) = self { role } else { Role::User }
    }
}

pub struct Program {
    pub forms: Vec<TopLevel>,
    pub usages: Usages,
    /// The `load` forms whose files are among the forms.
    pub(super) followed: FxHashSet<Span>,
    pub(super) roles: Roles,
    pub(super) held: Rc<Held>,
    /// The functions outside `MAIN`, by their names there.
    pub(super) members: FxHashMap<Text, Vec<Sym>>,
    /// `MAIN` and the others.
    pub(super) contexts: Vec<Sym>,
    pub(super) flow: Flow,
    pub(super) bodies: Bodies,
}

impl Program {
    pub fn new(
        forms: Vec<TopLevel>,
        followed: FxHashSet<Span>,
        (symbols, roles, held): (&Symbols, &Roles, &Rc<Held>),
    ) -> Program {
        let usages = Census::of(forms.iter().map(|top| &top.form), (symbols, roles, held));
        let (mut roles, mut members) = (roles.clone(), FxHashMap::<Text, Vec<Sym>>::default());
        for (&symbol, usage) in &usages.by_symbol {
            let is_defined = !usage.definitions.is_empty();
            if is_defined && symbols.owner(symbol) != Sym::MAIN {
                members.entry(symbols.name(symbol).clone()).or_default().push(symbol);
            }
            if is_defined || usage.is_replaced {
                roles.forget(symbol);
            }
        }
        members.values_mut().for_each(|all| all.sort_unstable());
        let contexts =
            symbols.members(Sym::MAIN).into_iter().filter(|&one| symbols.is_context(one)).collect();
        let (held, flow, bodies) = (held.clone(), Flow::default(), Bodies::default());
        let mut program = Program { forms, usages, followed, roles, held, members, contexts, flow, bodies };
        program.flow = Flow::of(&program, symbols);
        program.bodies = Bodies::of(&program, symbols);
        program
    }

    pub fn usage(&self, symbol: Sym) -> Option<&Usage> {
        self.usages.by_symbol.get(&symbol)
    }

    pub fn definitions(&self, symbol: Sym) -> &[Definition] {
        self.usage(symbol).map_or(&[], |usage| &usage.definitions)
    }

    pub fn role(&self, symbol: Sym) -> Role {
        self.roles.get(symbol)
    }

    pub fn is_fexpr(&self, symbol: Sym) -> bool {
        self.definitions(symbol).iter().any(|one| one.kind == Keyword::LambdaMacro)
    }

    /// Whether the symbol holds nothing but the functions that the program defines it as.
    pub(super) fn is_function(&self, symbols: &Symbols, symbol: Sym) -> bool {
        let is_defined = |usage: &Usage| !usage.definitions.is_empty() && usage.assigned.is_none();
        self.usage(symbol).is_some_and(is_defined)
            && !self.is_fexpr(symbol)
            && !symbols.has(symbol, Flag::Builtin)
    }

    /// Where the program may give a function's name another value than its definitions do.
    pub fn rebinding(&self, symbols: &Symbols, symbol: Sym) -> Option<Span> {
        let (usages, usage) = (&self.usages, self.usage(symbol)?);
        let (term, owner) = (symbols.name(symbol), symbols.owner(symbol));
        // In a copy of its context, calls go to the copy's own member.
        let mut namesakes =
            self.namesakes(term).iter().filter(|&&other| other != symbol && usages.copied.contains(&owner));
        usage
            .assigned
            .or(usage.named.filter(|_| usages.assigns_computed_names))
            .or(usages.assigned_terms.get(term).copied())
            .or(usages.overwritten.get(&owner).copied())
            .or(namesakes.find_map(|&other| Some(self.definitions(other).first()?.form)))
    }

    pub(super) fn namesakes(&self, term: &[u8]) -> &[Sym] {
        self.members.get(term).map_or(&[], Vec::as_slice)
    }

    /// Whether a function may be called other than by its name.
    pub(super) fn escapes(&self, symbols: &Symbols, function: Sym) -> bool {
        self.usage(function).is_some_and(|usage| usage.is_held || usage.is_passed)
            || self.usages.copied.contains(&symbols.owner(function))
    }

    /// The context that the body of a function runs in, if there is only one. A lambda has no name.
    pub fn context_of(&self, symbols: &Symbols, function: Option<Sym>) -> Option<Sym> {
        if self.members.is_empty() && !self.usages.switches_context {
            return Some(Sym::MAIN);
        }
        function.filter(|&name| !self.escapes(symbols, name)).map(|name| symbols.owner(name))
    }

    pub fn callee(&self, symbols: &Symbols, form: &Node) -> Callee {
        let Some(head) = form.items().first() else { return Callee::Value };
        let method = |term: &[u8], otherwise| match self.namesakes(term).iter().any(|&one| self.is_fexpr(one))
        {
            true => Callee::AnyFexpr,
            false => otherwise,
        };
        let by_value = || match self.flow.holds(self, symbols, head) {
            holds if holds.has(Holds::FEXPRS) => Callee::AnyFexpr,
            holds if holds.has(Holds::KEYWORDS) => Callee::Special,
            _ => Callee::Value,
        };
        if quoted(form).is_some() || shapes::lambda(form).is_some() {
            return Callee::Builtin(Role::Plain);
        }
        if let Some((_, member)) = self.held.field(head) {
            return method(symbols.name(member), Callee::Value);
        }
        let Some(symbol) = self.held.symbol(symbols, head) else { return by_value() };
        let symbol = symbols.callee(symbol);
        let (term, owner) = (symbols.name(symbol), symbols.owner(symbol));
        match self.role(symbol) {
            Role::Send => {
                let name = arguments(form).first().and_then(Node::as_symbol);
                name.map_or(Callee::Special, |name| method(Name::of(name).term, Callee::Builtin(Role::Send)))
            }
            Role::User if symbols.has(symbol, Flag::Macro) => Callee::Special,
            Role::User if self.is_fexpr(symbol) => Callee::Fexpr(symbol),
            Role::User if self.is_function(symbols, symbol) => Callee::Function(symbol),
            Role::User if symbols.has(symbol, Flag::Builtin) && !Role::of(term).is_function() => {
                Callee::Special
            }
            Role::User if self.usage(symbol).is_some_and(|usage| usage.assigned.is_some()) => by_value(),
            Role::User if symbols.has(symbol, Flag::Builtin) || self.usages.imported.contains(term) => {
                Callee::Value
            }
            Role::User if symbols.is_context(symbol) || term == symbols.name(owner) => Callee::Value,
            Role::User
                if owner != Sym::MAIN && (self.usages.loads_modules || !self.namesakes(term).is_empty()) =>
            {
                method(term, Callee::Value)
            }
            Role::User => Callee::Undefined,
            role => Callee::Builtin(role),
        }
    }

    /// The parts of a list. Of a call that may take forms, those that it has if it takes values.
    pub fn parts<'a>(&self, symbols: &Symbols, form: &'a Node) -> Vec<Part<'a>> {
        shapes::parts(self.role_of(symbols, form), form)
    }

    pub fn role_of(&self, symbols: &Symbols, form: &Node) -> Role {
        let operator = form.items().first().and_then(|head| self.held.symbol(symbols, head));
        operator.map_or(Role::User, |operator| self.role(operator))
    }

    /// The variables, literals and calls of `eval` that a change to the value of a form may change.
    pub fn places<'a>(&self, symbols: &Symbols, form: &'a Node) -> Vec<&'a Node> {
        let (mut found, mut pending) = (Vec::new(), vec![form]);
        while let Some(node) = pending.pop() {
            let role = self.role_of(symbols, node);
            let is_self = node.head().is_some_and(|head| head == "self");
            if node.height() == 0
                || quoted(node).is_some()
                || is_self
                || matches!(role, Role::Eval | Role::Quote | Role::Apply)
            {
                found.push(node);
            } else if role == Role::User && shapes::lambda(node).is_none() {
                let operator = node.items().first();
                let name = operator
                    .and_then(|head| self.held.symbol(symbols, head))
                    .map(|name| symbols.callee(name));
                // A function gives a copy, and so does a slice.
                let is_copy = name.map_or(
                    operator.is_some_and(|head| head.spelling().is_some() && head.as_symbol().is_none()),
                    |name| !self.definitions(name).is_empty(),
                );
                pending.extend(operator.filter(|_| !is_copy));
            } else if !matches!(role, Role::Catch | Role::Send)
                && shapes::lambda(node).is_none()
                && node.head().is_none_or(|head| head != "pop")
            {
                let parts = shapes::parts(role, node).into_iter();
                pending.extend(
                    parts
                        .filter(|part| {
                            matches!(part.used, Use::Result | Use::Place | Use::Assigned | Use::ComputedName)
                        })
                        .map(|part| part.node),
                );
            }
        }
        found
    }
}
