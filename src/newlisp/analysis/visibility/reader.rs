//! Finds what each piece of code depends on, and which other pieces it may run.

use super::{Bodies, Call, Scope, Subject, Target};
use crate::newlisp::analysis::flow::Holds;
use crate::newlisp::analysis::roles::names_module;
use crate::newlisp::analysis::shapes::{self, Timing, Use};
use crate::newlisp::analysis::{Callee, Over, Program, Role, Term};
use crate::newlisp::evaluator::{Flag, Sym, Symbols};
use crate::newlisp::tree::{names_in_text, quoted, string_of, symbol_of};
use crate::source::Span;
use crate::syntax::Node;
use crate::syntax::newlisp::Name;

pub(super) struct Reader<'a> {
    program: &'a Program,
    symbols: &'a Symbols,
    pub bodies: Bodies,
    target: Target,
    scope: Scope,
    /// The variables of enclosing `letex` forms, which are gone from lambdas and data too.
    replaced: Scope,
    /// Whether the program may hold this code as a value.
    is_data: bool,
}

impl<'a> Reader<'a> {
    pub fn new(program: &'a Program, symbols: &'a Symbols) -> Reader<'a> {
        let (scope, replaced) = Default::default();
        let bodies = Bodies { calls_of_fexprs: program.bodies.calls_of_fexprs, ..Bodies::default() };
        Reader { program, symbols, bodies, target: Target::Data, scope, replaced, is_data: false }
    }

    /// Reads code that runs at another time.
    pub fn apart(&mut self, target: Target, read: impl FnOnce(&mut Self)) {
        let outer =
            (std::mem::replace(&mut self.target, target), std::mem::take(&mut self.scope), self.is_data);
        self.is_data |= matches!(target, Target::Data | Target::Arguments(_));
        read(self);
        (self.target, self.scope, self.is_data) = outer;
    }

    fn note(&mut self, target: Target, subject: Subject, at: Span) {
        self.bodies.by_target.entry(target).or_default().sees.entry(subject).or_insert(at);
        self.bodies.seen_anywhere.insert(subject);
    }

    fn sees(&mut self, subject: Subject, at: Span) {
        self.note(self.target, subject, at);
    }

    fn call(&mut self, target: Target, at: Span, is_by_name: bool) {
        let call = Call { target, at, scope: self.scope.clone(), is_by_name };
        self.bodies.by_target.entry(self.target).or_default().calls.push(call);
    }

    pub fn link(&mut self, from: Target, to: Target, is_by_name: bool) {
        self.apart(from, |this| this.call(to, Span::NONE, is_by_name));
    }

    fn name(&mut self, symbol: Sym, at: Span) {
        if !self.replaced.binds(symbol) && !self.symbols.name(symbol).starts_with(b"$") {
            self.note(Target::Names, Subject::Variable(symbol), at);
            self.note(Target::Names, Subject::Assignment(symbol), at);
        }
    }

    fn variable(&mut self, symbol: Sym, at: Span, is_changed: bool) {
        if self.program.role(symbol) != Role::User || self.replaced.binds(symbol) {
            return;
        }
        if self.is_data {
            self.name(symbol, at);
        }
        if self.scope.binds(symbol) {
            return;
        }
        let (owner, term) = (self.symbols.owner(symbol), self.symbols.name(symbol));
        let mut all = vec![symbol];
        if self.program.usages.copied.contains(&owner) {
            all.extend(self.members(term));
        }
        for symbol in all {
            self.sees(Subject::Variable(symbol), at);
            if is_changed {
                self.sees(Subject::Assignment(symbol), at);
            }
        }
    }

    /// The symbols of this name in any context.
    fn members(&self, term: &[u8]) -> Vec<Sym> {
        self.program.contexts.iter().filter_map(|&context| self.symbols.lookup(context, term)).collect()
    }

    fn atom(&mut self, node: &Node, used: Use) {
        let is_changed = matches!(used, Use::Place | Use::Assigned);
        if let Some((variable, member)) = self.program.held.field(node) {
            self.variable(variable, node.span, false);
            let mut members = self.members(self.symbols.name(member));
            members.retain(|&one| self.symbols.owner(one) != Sym::MAIN);
            members.into_iter().for_each(|one| self.variable(one, node.span, is_changed));
        } else if let Some(symbol) = self.program.held.symbol(self.symbols, node) {
            self.variable(symbol, node.span, is_changed);
            if self.program.role(symbol) != Role::User && used != Use::Assigned {
                // Whoever gets a built-in as a value may call it.
                let target =
                    if used == Use::Callee || self.is_data { self.target } else { Target::Functions };
                let outer = std::mem::replace(&mut self.target, target);
                self.builtin(self.program.role(symbol), node, None);
                self.target = outer;
            }
        } else if self.program.usages.reads_strings && string_of(node).is_some() {
            self.text(node);
        }
    }

    /// A string may be a name, or code.
    fn text(&mut self, literal: &Node) {
        let words = names_in_text(literal);
        for symbol in words.iter().flat_map(|word| self.members(Name::of(word).term)).collect::<Vec<_>>() {
            match self.program.role(symbol) {
                Role::User => self.name(symbol, literal.span),
                _ if self.symbols.name(symbol) == "args" => {
                    self.note(Target::Data, Subject::Variable(Sym::ARGS), literal.span)
                }
                _ => {}
            }
            if !self.program.definitions(symbol).is_empty() {
                self.link(Target::Data, Target::Function(symbol), true);
            }
        }
    }

    pub fn expression(&mut self, form: &Node, used: Use) {
        if form.height() == 0 {
            self.atom(form, used);
        } else {
            form.descend(|| self.list(form, used));
        }
    }

    fn function(&mut self, role: Role, form: &Node) {
        let outer = self.scope.clone();
        self.scope.bind(Sym::ARGS);
        self.parts(role, form, Use::Value);
        self.scope = outer;
    }

    fn list(&mut self, form: &Node, used: Use) {
        let callee = self.program.callee(self.symbols, form);
        let role = callee.role();
        if shapes::lambda(form).is_some() {
            return match used {
                Use::Callee => self.function(role, form),
                _ => self.apart(Target::Functions, |this| this.function(role, form)),
            };
        }
        if let Some((name, _)) = shapes::definition(role, form) {
            self.atom(name, Use::Assigned);
            let name = symbol_of(name).filter(|&name| !self.replaced.binds(name));
            return self
                .apart(name.map_or(Target::Functions, Target::Function), |this| this.function(role, form));
        }
        let Some((head, given)) = form.items().split_first() else { return };
        if role != Role::User {
            if quoted(form).is_none() {
                self.builtin(role, head, Some(given));
            }
            return self.parts(role, form, used);
        }
        self.operator(callee, head, used);
        if let Some(replaced) = symbol_of(head).filter(|&name| self.symbols.has(name, Flag::Builtin)) {
            self.builtin(Role::of(self.symbols.name(replaced)), head, Some(given));
        }
        if !callee.may_take_forms() {
            return given.iter().for_each(|argument| self.expression(argument, Use::Value));
        }
        self.bodies.calls_of_fexprs += 1;
        let forms = Target::Arguments(self.bodies.calls_of_fexprs);
        self.call(forms, form.span, false);
        self.link(Target::Data, forms, false);
        // A symbol that stands alone may be assigned.
        self.apart(forms, |this| {
            given
                .iter()
                .for_each(|one| this.expression(one, if one.height() == 0 { Use::Place } else { Use::Value }))
        });
    }

    fn operator(&mut self, callee: Callee, head: &Node, used: Use) {
        let is_indexed = used == Use::Place && callee == Callee::Value;
        self.expression(head, if is_indexed { Use::Place } else { Use::Callee });
        self.invoke(head, true);
        if callee == Callee::Undefined && symbol_of(head).is_some_and(|name| !self.replaced.binds(name)) {
            self.sees(Subject::Outside, head.span);
            self.call(Target::Data, head.span, true);
        }
    }

    /// Notes what may run when the value of an expression is called.
    fn invoke(&mut self, function: &Node, is_operator: bool) {
        let (program, symbols, at) = (self.program, self.symbols, function.span);
        let name = program.held.symbol(symbols, quoted(function).unwrap_or(function));
        let is_by_name = name.is_some() && (is_operator || quoted(function).is_some());
        if let Some((_, member)) = program.held.field(function) {
            self.call(Target::Method(Term::of(symbols.name(member))), at, true);
            return self.call(Target::Functions, at, true);
        }
        if let Some(name) = name.map(|name| symbols.callee(name)) {
            if program.role(name) != Role::User {
                return self.atom(quoted(function).unwrap_or(function), Use::Callee);
            }
            self.variable(name, at, false);
            self.call(Target::Function(name), at, is_by_name);
            if symbols.owner(name) != Sym::MAIN && !program.is_function(symbols, name) {
                self.call(Target::Method(Term::of(symbols.name(name))), at, true);
            }
            // A function that may be changed can come to hold any code.
            if !program.definitions(name).is_empty() {
                let may_change = program.rebinding(symbols, name).is_some();
                return may_change
                    .then_some(Target::Data)
                    .into_iter()
                    .for_each(|data| self.call(data, at, is_by_name));
            }
        }
        let holds = program.flow.holds(program, symbols, function);
        if shapes::lambda(function).is_none() && holds != Holds::default() {
            self.call(Target::Functions, at, is_by_name);
        }
    }

    fn parts(&mut self, role: Role, form: &Node, used: Use) {
        let outer = (self.scope.clone(), self.replaced.clone());
        let functions: Vec<_> = shapes::assignments(role, form)
            .into_iter()
            .filter(|(_, value)| {
                shapes::lambda(value).is_some()
                    || symbol_of(value).is_some_and(|name| self.program.role(name) != Role::User)
            })
            .collect();
        let is_map = form.head().is_some_and(|head| head == "map");
        for part in shapes::parts(role, form) {
            let node = part.node;
            if part.timing == Timing::Repeatedly && role.counts_turns() && !self.scope.binds(Sym::IDX) {
                self.scope.bind(Sym::IDX);
            }
            let name = functions
                .iter()
                .find(|(_, value)| std::ptr::eq(*value, node))
                .and_then(|(name, _)| symbol_of(name));
            match (part.used, name) {
                (_, Some(name)) => {
                    self.apart(Target::Function(name), |this| this.expression(node, Use::Callee));
                    if self.replaced.binds(name)
                        || self.program.usage(name).is_none_or(|usage| usage.is_held || usage.named.is_some())
                    {
                        self.link(Target::Functions, Target::Function(name), false);
                    }
                }
                (Use::Assigned, _) if shapes::definition(role, form).is_some() => {}
                (Use::Variable, _) => {
                    let Some(variable) = symbol_of(node) else { continue };
                    self.scope.bind(variable);
                    if role == Role::Letex {
                        self.replaced.bind(variable);
                    }
                }
                (Use::Data, _) => {
                    self.apart(Target::Data, |this| this.expression(node, Use::Value));
                    if role == Role::Curry {
                        self.link(Target::Functions, Target::Data, false);
                    }
                }
                (Use::Callee, _) => {
                    let scope = self.scope.clone();
                    if is_map {
                        self.scope.bind(Sym::IDX);
                    }
                    match symbol_of(node).map(|name| self.program.role(name)) {
                        // What it is given is in the lists.
                        Some(own @ (Role::Plain | Role::Prints))
                            if matches!(role, Role::Maps | Role::Apply) =>
                        {
                            self.builtin(own, node, form.items().get(2..))
                        }
                        _ => {
                            self.invoke(node, false);
                            if quoted(node).is_none() {
                                self.expression(node, Use::Callee);
                            }
                        }
                    }
                    self.scope = scope;
                }
                (Use::ComputedName, _) => {
                    self.call(Target::Names, node.span, false);
                    self.expression(node, Use::Value);
                }
                (Use::Result, _) if used == Use::Place => self.expression(node, Use::Place),
                _ => self.expression(node, part.used),
            }
        }
        (self.scope, self.replaced) = outer;
    }

    /// Whether a `letex` with these arguments may run the values of its variables.
    fn may_paste_code(&self, given: &[Node]) -> bool {
        let Some((list, body)) = given.split_first() else { return true };
        let is_code = |value| self.program.flow.holds(self.program, self.symbols, value).has(Holds::SYMBOLS);
        body.iter().any(|form| quoted(form).is_none() && shapes::lambda(form).is_none())
            && shapes::bindings(list).into_iter().filter_map(|(_, value)| value).any(is_code)
    }

    /// What a built-in depends on besides its parts. Its arguments are not known if it is a value.
    fn builtin(&mut self, role: Role, operator: &Node, given: Option<&[Node]>) {
        let (at, name) = (operator.span, operator.as_symbol().map_or(&[][..], |name| Name::of(name).term));
        let count = given.map_or(0, <[Node]>::len);
        let first = given.and_then(<[Node]>::first);
        let shows_symbols = || {
            let holds = |one| self.program.flow.holds(self.program, self.symbols, one).has(Holds::SYMBOLS);
            given.is_none_or(|given| given.iter().any(holds))
        };
        let uses_context = match role {
            Role::Prints => shows_symbols(),
            Role::Plain => matches!(name, b"string" | b"throw-error") && shows_symbols() || name == b"import",
            Role::Sym | Role::EvalString | Role::ReadExpr | Role::New => count < 2,
            Role::Context => count == 0,
            Role::Symbols => count == 0 || name != b"symbols",
            Role::Constant | Role::Global => true,
            Role::Searches => name == b"xml-parse",
            _ => false,
        };
        let makes_names =
            matches!(role, Role::New | Role::Delete | Role::EvalString | Role::ReadExpr | Role::Module)
                || (role == Role::Sym && count > 1);
        if role.steers_reader() || makes_names {
            self.sees(Subject::Reader, at);
        }
        if uses_context {
            self.sees(Subject::Context, at);
        }
        match role {
            Role::Loop(Over::Arguments) => self.variable(Sym::ARGS, at, false),
            Role::Plain if name == b"args" => self.variable(Sym::ARGS, at, false),
            Role::Plain if matches!(name, b"error-event" | b"signal" | b"timer") => {
                self.apart(Target::Handlers, |this| {
                    given.unwrap_or_default().iter().for_each(|handler| {
                        this.invoke(handler, true);
                        if shapes::lambda(handler).is_some() {
                            this.expression(handler, Use::Callee);
                        }
                    })
                })
            }
            Role::Plain if name == b"history" => self.sees(Subject::History, at),
            Role::Context if count == 1 => self.sees(Subject::Switch, at),
            Role::Context | Role::New | Role::Bind | Role::Expand | Role::Symbols => {
                self.call(Target::Names, at, false)
            }
            Role::Eval if first.is_some_and(|form| self.program.role_of(self.symbols, form) == Role::Sym) => {
                self.call(Target::Names, at, false)
            }
            Role::Eval => self.call(Target::Data, at, false),
            Role::Letex if self.may_paste_code(given.unwrap_or_default()) => {
                self.call(Target::Data, at, false)
            }
            Role::EvalString | Role::ReadExpr => {
                if first.and_then(string_of).is_none() {
                    self.sees(Subject::Text, at);
                }
                if role == Role::EvalString {
                    self.call(Target::Data, at, count > 1);
                }
            }
            Role::Send => {
                let method = first.and_then(Node::as_symbol).map(|name| Term::of(Name::of(name).term));
                method.into_iter().for_each(|method| self.call(Target::Method(method), at, true));
            }
            Role::Load => {
                self.call(Target::Loaded, at, true);
                if !self.program.followed.iter().any(|load| load.contains(at))
                    && !given.is_some_and(|given| given.iter().any(names_module))
                {
                    self.sees(Subject::Text, at);
                    self.sees(Subject::Outside, at);
                }
            }
            _ if given.is_none() && role.assigns() => self.call(Target::Names, at, false),
            _ => {}
        }
        // `expand` reads the variables in a lambda as it does those in quoted data.
        if let Some(template) = first.filter(|one| role == Role::Expand && shapes::lambda(one).is_some()) {
            template.walk(&mut |node| {
                symbol_of(node).into_iter().for_each(|symbol| self.name(symbol, node.span));
                true
            });
        }
    }
}
