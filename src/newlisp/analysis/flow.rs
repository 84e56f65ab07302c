//! Which variables and results may hold symbols, functions or fexprs. It errs toward finding too much.

use std::ops::BitOrAssign;

use rustc_hash::FxHashMap;

use super::shapes::{self, Function, Use};
use super::{Over, Program, Role, is_listed};
use crate::newlisp::evaluator::{Flag, Sym, Symbols};
use crate::newlisp::tree::{arguments, parameter_of, quoted, symbol_of};
use crate::syntax::Node;
use crate::syntax::newlisp::{Keyword, Name};

/// The kinds of things that a value may be or contain.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Holds(u8);

impl Holds {
    /// Those that are printed with their context when another is current.
    pub const SYMBOLS: Holds = Holds(1);
    pub const FUNCTIONS: Holds = Holds(2);
    pub const FEXPRS: Holds = Holds(4);
    /// The built-ins that take their arguments as they are written.
    pub const KEYWORDS: Holds = Holds(8);
    const CODE: Holds = Holds(Holds::SYMBOLS.0 | Holds::FUNCTIONS.0);

    pub fn has(self, kind: Holds) -> bool {
        self.0 & kind.0 == kind.0
    }
}

impl BitOrAssign for Holds {
    fn bitor_assign(&mut self, other: Holds) {
        self.0 |= other.0;
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Variable(Sym),
    Result(Sym),
    /// What is given to functions that are not called by name.
    Passed,
    /// What is assigned to symbols that the program computes.
    Assigned,
}

/// Where a value may come from.
#[derive(Default)]
struct Sources {
    own: Holds,
    holders: Vec<Holder>,
}

/// The built-ins that give numbers, strings or truth values, whatever they are given.
const SCALAR: &str = "+ - * / % add sub mul div mod pow sqrt abs min max round floor ceil int float length utf8len \
    inc dec ++ -- = != < > <= >= not string format join char upper-case lower-case title-case trim parse term \
    sequence find index count starts-with ends-with date time time-of-day read-line read-file env rand random";
/// The built-ins that give what no argument holds.
const REFLECTIVE: &str =
    "self history catch xml-parse json-parse unify receive share sync net-eval import default";

#[derive(Default)]
pub struct Flow(FxHashMap<Holder, Holds>);

impl Flow {
    pub(super) fn of(program: &Program, symbols: &Symbols) -> Flow {
        let mut tracer = Tracer { program, symbols, links: Vec::new() };
        program.forms.iter().for_each(|top| tracer.form(&top.form));
        for (&symbol, usage) in &program.usages.by_symbol {
            let is_field = program.usages.assigned_terms.contains_key(symbols.name(symbol));
            let holders = (usage.named.is_some() || is_field).then_some(Holder::Assigned);
            tracer.links.extend(holders.map(|from| (Holder::Variable(symbol), Sources::from(from))));
        }
        let (mut flow, mut pending) = (Flow::default(), Vec::new());
        let mut targets: FxHashMap<Holder, Vec<Holder>> = FxHashMap::default();
        for (target, sources) in tracer.links {
            pending.push((target, sources.own));
            sources.holders.into_iter().for_each(|source| targets.entry(source).or_default().push(target));
        }
        while let Some((holder, more)) = pending.pop() {
            let holds = flow.0.entry(holder).or_default();
            if !holds.has(more) {
                *holds |= more;
                pending.extend(targets.get(&holder).into_iter().flatten().map(|&target| (target, more)));
            }
        }
        flow
    }

    /// What the value of an expression may hold.
    pub(super) fn holds(&self, program: &Program, symbols: &Symbols, form: &Node) -> Holds {
        let Sources { mut own, holders } = Tracer { program, symbols, links: Vec::new() }.sources([form]);
        holders.iter().filter_map(|holder| self.0.get(holder)).for_each(|&more| own |= more);
        own
    }
}

impl Sources {
    /// Those of a fexpr are forms.
    fn add_arguments(&mut self) {
        self.own |= Holds::SYMBOLS;
        self.holders.push(Holder::Passed);
    }
}

impl From<Holder> for Sources {
    fn from(holder: Holder) -> Sources {
        Sources { own: Holds::default(), holders: vec![holder] }
    }
}

struct Tracer<'a> {
    program: &'a Program,
    symbols: &'a Symbols,
    links: Vec<(Holder, Sources)>,
}

impl Tracer<'_> {
    fn sources<'f>(&self, forms: impl IntoIterator<Item = &'f Node>) -> Sources {
        let (mut sources, mut pending) = (Sources::default(), Vec::from_iter(forms));
        while let Some(form) = pending.pop() {
            if let Some(datum) = quoted(form) {
                self.datum(datum, &mut sources);
            } else if let Some(function) = shapes::lambda(form) {
                sources.own |= kind_of(function);
            } else if form.height() == 0 {
                self.atom(form, &mut sources);
            } else {
                pending.extend(self.call(form, &mut sources));
            }
        }
        sources
    }

    fn datum(&self, datum: &Node, sources: &mut Sources) {
        let is_own = |symbol| !self.symbols.has(symbol, Flag::Builtin) && !self.symbols.is_context(symbol);
        datum.walk(&mut |node| {
            if symbol_of(node).is_some_and(is_own) {
                sources.own |= Holds::SYMBOLS;
            }
            shapes::lambda(node).into_iter().for_each(|function| sources.own |= kind_of(function));
            true
        });
        match symbol_of(datum) {
            Some(name) if self.program.is_fexpr(name) => sources.own |= Holds::FEXPRS,
            Some(name) if self.takes_forms(name) => sources.own |= Holds::KEYWORDS,
            _ => {}
        }
    }

    fn takes_forms(&self, builtin: Sym) -> bool {
        let role = self.program.role(builtin);
        !role.is_function()
            && !matches!(role, Role::User | Role::Maps | Role::Apply | Role::Eval | Role::Searches)
    }

    fn atom(&self, node: &Node, sources: &mut Sources) {
        match self.program.held.symbol(self.symbols, node) {
            Some(Sym::ARGS) => sources.add_arguments(),
            Some(Sym::IT) => sources.own |= Holds::CODE,
            Some(symbol) if self.takes_forms(symbol) => sources.own |= Holds::KEYWORDS,
            Some(symbol) if self.program.role(symbol) == Role::Eval => sources.own |= Holds::CODE,
            Some(symbol) => sources.holders.push(Holder::Variable(self.symbols.callee(symbol))),
            None if self.program.held.field(node).is_some() => sources.own |= Holds::CODE,
            None => {}
        }
    }

    /// Gives the parts whose values may be in that of the call.
    fn call<'f>(&self, form: &'f Node, sources: &mut Sources) -> Vec<&'f Node> {
        let Tracer { program, symbols, .. } = *self;
        let role = program.role_of(symbols, form);
        let name = form.head().map_or(&[][..], |name| Name::of(name).term);
        let operator = form.items().first().and_then(symbol_of).map(|symbol| symbols.callee(symbol));
        match (role, operator) {
            (Role::User, Some(function)) if program.is_function(symbols, function) => {
                sources.holders.push(Holder::Result(function));
                return Vec::new();
            }
            (Role::User, Some(other)) => {
                if program.is_fexpr(other)
                    || program.usage(other).is_none_or(|usage| usage.assigned.is_none())
                        && !symbols.is_context(other)
                {
                    sources.own |= Holds::CODE;
                    return Vec::new();
                }
                return form.items()[..1].iter().collect();
            }
            (Role::User, None) => {}
            _ if is_listed(SCALAR, name) || name.ends_with(b"?") => return Vec::new(),
            _ if name == b"args" => sources.add_arguments(),
            (Role::Quote, _) => arguments(form).iter().for_each(|datum| self.datum(datum, sources)),
            (Role::Sym | Role::Symbols | Role::Global | Role::New, _) => sources.own |= Holds::SYMBOLS,
            (Role::Eval | Role::EvalString | Role::ReadExpr | Role::Load | Role::Send | Role::Curry, _) => {
                sources.own |= Holds::CODE
            }
            (Role::Letex | Role::Expand | Role::Define | Role::DefineMacro, _) => sources.own |= Holds::CODE,
            (Role::Context, _) if form.items().len() > 2 => sources.own |= Holds::CODE,
            _ if is_listed(REFLECTIVE, name) => sources.own |= Holds::CODE,
            _ => {}
        }
        let mut parts = Vec::new();
        for part in shapes::parts(role, form) {
            match (part.used, shapes::lambda(part.node), symbol_of(part.node)) {
                (Use::Statement | Use::Variable | Use::Data, ..) => {}
                (Use::Callee, Some(function), _) => parts.extend(function.body.last()),
                (Use::Callee, _, Some(name)) if program.is_function(symbols, name) => {
                    sources.holders.push(Holder::Result(name))
                }
                (Use::Callee, _, Some(name)) if self.takes_forms(name) => {}
                _ => parts.push(part.node),
            }
        }
        parts
    }

    fn link<'f>(&mut self, target: Holder, forms: impl IntoIterator<Item = &'f Node>) {
        self.links.push((target, self.sources(forms)));
    }

    /// Finds the assignments, bindings and calls in a form, even in its data.
    fn form(&mut self, form: &Node) {
        form.walk(&mut |node| {
            if node.height() > 0 && quoted(node).is_none() {
                self.list(node);
            }
            true
        });
    }

    fn parameters(&mut self, function: Function<'_>, name: Option<Sym>) {
        let Tracer { program, symbols, .. } = *self;
        let is_called_by_name = |name| {
            program.is_function(symbols, name)
                && !program.escapes(symbols, name)
                && !program.usages.methods.contains(symbols.name(name))
                && program.usage(name).is_some_and(|usage| usage.is_called)
        };
        for parameter in function.parameters {
            let Some(variable) = parameter_of(parameter).map(Holder::Variable) else { continue };
            let mut sources = self.sources(arguments(parameter));
            if function.kind == Keyword::LambdaMacro {
                sources.own |= Holds::SYMBOLS;
            } else if !name.is_some_and(is_called_by_name) {
                sources.holders.push(Holder::Passed);
            }
            self.links.push((variable, sources));
        }
    }

    fn list(&mut self, form: &Node) {
        let Tracer { program, symbols, .. } = *self;
        let (role, given) = (program.role_of(symbols, form), arguments(form));
        if let Some(function) = shapes::lambda(form) {
            return self.parameters(function, None);
        }
        for (name, function) in shapes::functions(role, form) {
            let Some(name) = symbol_of(name) else { continue };
            self.links
                .push((Holder::Variable(name), Sources { own: kind_of(function), holders: Vec::new() }));
            self.link(Holder::Result(name), function.body.last());
            self.parameters(function, Some(name));
        }
        match role {
            Role::Let | Role::Letn | Role::Letex => {
                for (name, value) in given.first().map(shapes::bindings).unwrap_or_default() {
                    symbol_of(name).into_iter().for_each(|name| self.link(Holder::Variable(name), value));
                }
            }
            Role::Loop(_) | Role::Dotree => {
                let Some((name, operands)) = given.first().and_then(|header| header.items().split_first())
                else {
                    return;
                };
                let sources = match role {
                    Role::Loop(Over::Items) => self.sources(operands.first()),
                    Role::Loop(Over::Count | Over::Range) => Sources::default(),
                    _ => Sources { own: Holds::SYMBOLS, holders: vec![Holder::Passed] },
                };
                self.links.extend(symbol_of(name).map(|name| (Holder::Variable(name), sources)));
            }
            Role::User => self.pass(form),
            Role::Maps | Role::Apply | Role::Send | Role::Searches | Role::Sort | Role::Curry => {
                self.link(Holder::Passed, given.iter().skip(usize::from(role != Role::Sort)));
                if given
                    .first()
                    .and_then(|first| symbol_of(quoted(first).unwrap_or(first)))
                    .is_some_and(|name| program.role(name).assigns())
                {
                    self.link(Holder::Assigned, given.iter().skip(2));
                }
            }
            Role::Bind | Role::Context => self.link(Holder::Assigned, given),
            _ if shapes::definition(role, form).is_some() => {}
            _ => self.assignments(role, form),
        }
    }

    fn assignments(&mut self, role: Role, form: &Node) {
        let parts = shapes::parts(role, form);
        let has_pairs = matches!(role, Role::Set | Role::Setq | Role::Constant | Role::Define);
        let is_scalar = form.head().is_some_and(|name| is_listed(SCALAR, name));
        for (index, part) in parts.iter().enumerate().filter(|_| !is_scalar) {
            let targets = match part.used {
                Use::Assigned | Use::Place => self.program.places(self.symbols, part.node),
                Use::ComputedName => vec![form],
                _ => continue,
            };
            let values = if has_pairs { parts.get(index + 1..index + 2).unwrap_or_default() } else { &parts };
            for target in targets {
                let holder = symbol_of(target)
                    .map_or(Holder::Assigned, |name| Holder::Variable(self.symbols.callee(name)));
                let mut sources = self.sources(values.iter().map(|part| part.node));
                if matches!(role, Role::Catch | Role::Names) {
                    sources.own |= Holds::CODE;
                }
                self.links.push((holder, sources));
            }
        }
    }

    fn pass(&mut self, call: &Node) {
        let Tracer { program, symbols, .. } = *self;
        let operator = call.items().first().and_then(symbol_of);
        let (callee, given) = (operator.map(|symbol| symbols.callee(symbol)), arguments(call));
        let definitions = callee.map_or(&[][..], |name| program.definitions(name));
        for definition in definitions.iter().filter(|one| one.kind == Keyword::Lambda) {
            for (index, argument) in given.iter().enumerate() {
                let parameter = definition.parameters.get(index).and_then(parameter_of);
                self.link(parameter.map_or(Holder::Passed, Holder::Variable), [argument]);
            }
        }
        if !callee.is_some_and(|name| program.is_function(symbols, name) || program.is_fexpr(name)) {
            self.link(Holder::Passed, given);
        }
        if let Some(table) =
            callee.filter(|_| operator.is_some_and(|name| symbols.is_context(name)) && definitions.is_empty())
        {
            self.link(Holder::Variable(table), given);
        }
    }
}

fn kind_of(function: Function<'_>) -> Holds {
    let mut holds = Holds::CODE;
    if function.kind == Keyword::LambdaMacro {
        holds |= Holds::FEXPRS;
    }
    holds
}
