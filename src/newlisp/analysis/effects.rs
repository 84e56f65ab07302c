//! Finds what code may call and change, without running it. It errs only toward finding too much.

use rustc_hash::FxHashMap;

use super::Analysis;
use super::graph::{Code, Effect, Reach, Term};
use crate::newlisp::analysis::{Role, Roles};
use crate::newlisp::evaluator::{Sym, Symbols};
use crate::newlisp::tree::{Held, arguments, elements, head_of, keyword_of, parameter_of};
use crate::newlisp::tree::{quoted, quoted_symbol, string_of, symbol_of, words_of};
use crate::syntax::newlisp::{Keyword, Name};
use crate::syntax::{Kind, Node, Text};

/// How the code being walked comes to be run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    Written,
    /// It is quoted, so its symbols are values too.
    Quoted,
    /// Its symbols may be replaced first.
    Template,
}

pub struct Walker<'a> {
    pub analysis: &'a mut Analysis,
    pub symbols: &'a mut Symbols,
    pub roles: &'a mut Roles,
    held: &'a Held,
    pub code: Code,
    pub manner: Manner,
    /// How many enclosing forms bind each variable.
    bound: FxHashMap<Sym, u32>,
    pub is_repeating: bool,
    pub is_in_letex: bool,
    /// Whether a call of a macro may be one that newLISP will expand, to code that is not known.
    pub has_unexpanded_calls: bool,
}

impl<'a> Walker<'a> {
    pub fn new(
        analysis: &'a mut Analysis,
        symbols: &'a mut Symbols,
        roles: &'a mut Roles,
        held: &'a Held,
    ) -> Self {
        let code = Code::Entry(analysis.graph.now);
        Walker {
            analysis,
            symbols,
            roles,
            held,
            code,
            manner: Manner::Written,
            bound: FxHashMap::default(),
            is_repeating: false,
            is_in_letex: false,
            has_unexpanded_calls: false,
        }
    }

    pub fn effect(&mut self, effect: Effect) {
        self.analysis.graph.add_effect(&self.code, effect);
    }

    pub fn runs(&mut self, callee: Code) {
        self.analysis.graph.add_call(&self.code, callee);
    }

    pub fn is_bound(&self, symbol: Sym) -> bool {
        self.bound.get(&symbol).is_some_and(|&count| count > 0)
    }

    pub fn symbol_of(&self, node: &Node) -> Option<Sym> {
        self.held.symbol(self.symbols, node)
    }

    /// Walks code that runs at another time, when the variables bound here may not be.
    pub fn apart(&mut self, code: Code, manner: Manner, walk: impl FnOnce(&mut Self)) {
        let code = std::mem::replace(&mut self.code, code);
        let manner = std::mem::replace(&mut self.manner, manner);
        let bound = std::mem::take(&mut self.bound);
        walk(self);
        (self.code, self.manner, self.bound) = (code, manner, bound);
    }

    /// Walks code a second time, in another way. Such walks do not nest, or their number would double.
    pub fn again(&mut self, walk: impl FnOnce(&mut Self)) {
        if !std::mem::replace(&mut self.is_repeating, true) {
            walk(self);
            self.is_repeating = false;
        }
    }

    pub fn binding(&mut self, variables: &[Sym], body: &[Node]) {
        for &variable in variables {
            *self.bound.entry(variable).or_default() += 1;
            // Scope is dynamic, so other functions may call what the variable holds.
            self.analysis.graph.add_call(&Code::Call(variable), Code::Lambdas);
        }
        self.each(body);
        variables.iter().for_each(|&variable| *self.bound.entry(variable).or_default() -= 1);
    }

    pub fn function(&mut self, parameters: &[Node], body: &[Node]) {
        parameters.iter().for_each(|parameter| self.each(arguments(parameter)));
        self.binding(&parameters.iter().filter_map(parameter_of).collect::<Vec<_>>(), body);
    }

    fn lambda(&mut self, lambda: &Node) {
        match elements(lambda) {
            [parameters, body @ ..] if !body.is_empty() => self.function(parameters.items(), body),
            // Its body is yet to be put together.
            _ => self.runs(Code::Data),
        }
    }

    pub fn each(&mut self, forms: &[Node]) {
        forms.iter().for_each(|form| self.expression(form));
    }

    pub fn expression(&mut self, node: &Node) {
        if node.height() == 0 {
            return self.atom(node);
        }
        node.descend(|| match quoted(node) {
            Some(datum) => self.data(datum),
            None if keyword_of(node).is_some() => {
                self.apart(Code::Lambdas, self.manner, |this| this.lambda(node))
            }
            None => self.call(node),
        });
    }

    fn atom(&mut self, node: &Node) {
        if let Some(symbol) = self.symbol_of(node) {
            self.analysis.holds_main |= symbol == Sym::MAIN;
            if self.manner == Manner::Quoted {
                self.datum(symbol);
            } else if !self.is_bound(symbol) {
                self.uses(symbol);
                self.escapes(&Code::Lambdas, symbol);
            }
        } else if let Some((variable, member)) = self.held.field(node) {
            self.uses(variable);
            self.analysis.graph.add_call(&Code::Lambdas, Code::Method(Term::of(self.symbols.name(member))));
        } else if let Some(text) = string_of(node) {
            let steers = |word: &Text| {
                matches!(Name::of(word).term, b"macro" | b"constant" | b"load" | b"global" | b"def-new")
            };
            if text.contains(&b'(') && words_of(node).iter().any(steers) {
                self.analysis.graph.add_effect(&Code::Data, Effect::Generates);
            }
        }
    }

    pub fn uses(&mut self, symbol: Sym) {
        if self.roles.get(symbol) != Role::User || self.is_bound(symbol) {
            return;
        }
        self.effect(Effect::Uses(symbol));
        match self.symbols.owner(symbol) {
            Sym::MAIN => {}
            context => self.effect(Effect::Enters(context)),
        }
    }

    /// Lets `pool` call a function that is used as a value.
    fn escapes(&mut self, pool: &Code, symbol: Sym) {
        let graph = &mut self.analysis.graph;
        match self.roles.get(symbol) {
            Role::User => graph.add_call(pool, Code::Call(symbol)),
            Role::Draws => graph.add_effect(pool, Effect::Writes(self.symbols.generator())),
            Role::Eval => graph.add_call(pool, Code::Data),
            Role::Sym | Role::ReadExpr => graph.add_effect(pool, Effect::ComputesName(Reach::All)),
            Role::EvalString => graph.add_effect(pool, Effect::Anything),
            role if role.assigns() && *pool == Code::Named => graph.add_effect(&Code::Data, Effect::Indirect),
            role if role.assigns() => graph.add_effect(pool, Effect::Indirect),
            role if role.steers_reader() && *pool == Code::Named => {
                graph.add_effect(&Code::Data, Effect::Generates)
            }
            role if role.steers_reader() => graph.add_effect(pool, Effect::Generates),
            _ => {}
        }
    }

    fn datum(&mut self, symbol: Sym) {
        if self.analysis.in_data.insert(symbol) {
            self.analysis.graph.add_effect(&Code::Data, Effect::Uses(symbol));
            self.escapes(&Code::Named, symbol);
        }
    }

    pub fn data(&mut self, datum: &Node) {
        self.apart(Code::Data, Manner::Quoted, |this| this.expression(datum));
        datum.walk(&mut |node| {
            let symbol = symbol_of(node).filter(|&symbol| self.roles.get(symbol) == Role::User);
            symbol.into_iter().for_each(|symbol| self.datum(symbol));
            quoted(node).is_none()
        });
    }

    fn call(&mut self, form: &Node) {
        let Some((head, rest)) = form.items().split_first() else { return };
        match self.symbol_of(head).map(|symbol| (symbol, self.roles.get(symbol))) {
            Some((symbol, Role::User)) => {
                self.calls(symbol);
                self.each(rest);
                self.pass_forms(symbol, form);
            }
            Some((symbol, role)) => {
                self.runs(Code::Call(symbol));
                self.builtin(role, form);
            }
            None => {
                self.invoke(head);
                self.each(rest);
            }
        }
    }

    /// Walks a form that the reader evaluates for a macro. What it gives is not run.
    pub fn expansion(&mut self, symbol: Sym, form: &Node) {
        // Nested calls see the same arguments again and again, so long ones are not worth a walk.
        const LONGEST: u32 = 1 << 10;
        self.calls(symbol);
        if form.weight() <= LONGEST { self.each(arguments(form)) } else { self.effect(Effect::Anything) }
    }

    pub fn calls(&mut self, symbol: Sym) {
        if self.is_bound(symbol) {
            return self.runs(Code::Lambdas);
        }
        self.uses(symbol);
        self.runs(Code::Call(symbol));
        if self.analysis.functions.contains(&symbol) {
            return;
        }
        if self.symbols.is_context(symbol) {
            self.effect(Effect::Creates);
        } else if self.symbols.owner(symbol) != Sym::MAIN {
            // `new` may have copied it from another context.
            self.analysis
                .graph
                .add_call(&Code::Call(symbol), Code::Method(Term::of(self.symbols.name(symbol))));
        }
    }

    /// Walks an expression whose value is called.
    pub fn invoke(&mut self, function: &Node) {
        if keyword_of(function).is_some() {
            return self.lambda(function);
        }
        if let Some(symbol) = self.symbol_of(quoted(function).unwrap_or(function)) {
            match self.roles.get(symbol) {
                Role::User => self.calls(symbol),
                _ => self.escapes(&self.code.clone(), symbol),
            }
            if self.analysis.functions.contains(&symbol) || self.roles.get(symbol) != Role::User {
                return;
            }
        } else if let Some((variable, member)) = self.held.field(function) {
            self.uses(variable);
            return self.runs(Code::Method(Term::of(self.symbols.name(member))));
        } else if function.height() == 0 {
            return;
        } else {
            self.expression(function);
        }
        self.runs(Code::Lambdas);
        self.runs(Code::Named);
    }

    pub fn define(&mut self, name: Sym, kind: Keyword, manner: Manner, walk: impl FnOnce(&mut Self)) {
        self.analysis.functions.insert(name);
        self.apart(Code::Call(name), manner, walk);
        let (term, owner) = (self.symbols.name(name), self.symbols.owner(name));
        let functor = (term == self.symbols.name(owner)).then_some(owner);
        let reach = if owner == Sym::MAIN { Reach::All } else { Reach::Contexts };
        let callers =
            [Code::Functions(reach), Code::Method(Term::of(term))].into_iter().chain(functor.map(Code::Call));
        callers.for_each(|caller| self.analysis.graph.add_call(&caller, Code::Call(name)));
        self.analysis.functions.extend(functor);
        for callee in std::iter::once(name).chain(functor) {
            let early = self.analysis.early_calls.remove(&callee).unwrap_or_default();
            if kind == Keyword::LambdaMacro {
                self.analysis.fexprs.insert(callee);
                early.iter().for_each(|call| self.pass_forms(callee, call));
            }
        }
    }

    /// A call of a macro is taken to run its template.
    pub fn define_macro(&mut self, name: Sym, parameters: &[Node], template: &Node) {
        let body = std::slice::from_ref(template);
        self.define(name, Keyword::LambdaMacro, Manner::Template, |this| this.function(parameters, body));
    }

    /// Walks the assignment of `value` to the symbol at `target`.
    pub fn assign(&mut self, target: &Node, value: Option<&Node>) {
        self.write(target);
        let Some(value) = value else { return };
        let Some(name) = symbol_of(target).filter(|&name| !self.is_bound(name)) else {
            return self.expression(value);
        };
        if let Some(kind) = keyword_of(value) {
            return self.define(name, kind, self.manner, |this| this.lambda(value));
        }
        self.analysis.graph.add_call(&Code::Call(name), Code::Lambdas);
        match self.symbol_of(value) {
            Some(other) if self.roles.get(other) != Role::User && self.manner == Manner::Written => {
                self.roles.alias(name, other);
            }
            Some(other) => {
                self.analysis.aliases.entry(other).or_default().push(name);
                if self.analysis.fexprs.contains(&other) {
                    self.analysis.fexprs.insert(name);
                }
            }
            None => {}
        }
        self.expression(value);
    }

    pub fn write(&mut self, target: &Node) {
        if self.manner == Manner::Template {
            self.effect(Effect::Indirect);
        }
        if let Some((variable, member)) = self.held.field(target) {
            self.uses(variable);
            self.effect(Effect::WritesField(Term::of(self.symbols.name(member))));
        } else if let Some(symbol) = self.symbol_of(target).filter(|&symbol| !self.is_bound(symbol)) {
            self.effect(Effect::Writes(symbol));
            self.analysis.own_contexts.insert(self.symbols.owner(symbol));
            if self.manner != Manner::Quoted {
                self.analysis.assigned.push((symbol, target.clone()));
            }
        }
    }

    /// Marks what a change to the place may write. The caller walks it as an expression.
    pub fn place(&mut self, place: &Node) {
        if quoted(place).is_some()
            || keyword_of(place).is_some()
            || matches!(place.kind(), Kind::Literal { .. })
        {
            // A function that changes a constant in its body changes itself.
            if let Code::Call(function) = self.code {
                self.effect(Effect::Writes(function));
            }
            return;
        }
        let Some((head, rest)) = place.items().split_first() else {
            if let Some(function) = symbol_of(place).filter(|symbol| self.analysis.functions.contains(symbol))
            {
                self.analysis.graph.add_call(&Code::Call(function), Code::Data);
            }
            return self.write(place);
        };
        place.descend(|| match head_of(place).map(|symbol| self.roles.get(symbol)) {
            Some(Role::Eval) => self.effect(Effect::Indirect),
            Some(Role::Selects(index)) => {
                rest.get(usize::from(index)).into_iter().for_each(|one| self.place(one))
            }
            Some(Role::Context) => self.effect(Effect::Fills(None)),
            Some(Role::Send) => {}
            Some(Role::User) | None => {
                if !head_of(place).is_some_and(|symbol| self.analysis.functions.contains(&symbol)) {
                    self.place(head);
                }
            }
            Some(Role::Plain | Role::Maps | Role::Searches | Role::Prints | Role::Draws) => {}
            Some(Role::Clauses(_)) => rest.iter().flat_map(Node::items).for_each(|one| self.place(one)),
            Some(_) => rest.iter().for_each(|one| self.place(one)),
        });
    }

    /// The context that an argument names outright.
    pub fn context_named(&self, argument: &Node) -> Option<Sym> {
        let symbol = quoted_symbol(argument).or_else(|| self.symbol_of(argument))?;
        let context = self.symbols.lookup(Sym::MAIN, self.symbols.name(symbol))?;
        (self.symbols.is_context(context) && !self.is_bound(symbol)).then_some(context)
    }
}
