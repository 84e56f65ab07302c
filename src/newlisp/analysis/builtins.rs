//! The effects of calling each built-in.

use super::effects::{Manner, Walker};
use super::graph::{Code, Effect, Reach, Term};
use super::shapes::{self, Use};
use crate::newlisp::analysis::Role;
use crate::newlisp::evaluator::{Flag, Sym};
use crate::newlisp::tree::{arguments, head_of, keyword_of, quoted, quoted_symbol, symbol_of, template_in};
use crate::syntax::newlisp::Keyword;
use crate::syntax::{Kind, Node};

impl Walker<'_> {
    pub fn builtin(&mut self, role: Role, form: &Node) {
        let given = arguments(form);
        let (first, rest) = (given.first(), given.get(1..).unwrap_or_default());
        match role {
            Role::Quote => given.iter().for_each(|datum| self.data(datum)),
            Role::Macro => self.steers(form),
            Role::Define => self.definition(Keyword::Lambda, given),
            Role::DefineMacro => self.definition(Keyword::LambdaMacro, given),
            Role::Set | Role::Constant => {
                given.chunks(2).for_each(|pair| self.set(role, &pair[0], pair.get(1)))
            }
            Role::Setq => given.chunks(2).for_each(|pair| self.setq(&pair[0], pair.get(1))),
            Role::Catch => {
                first.into_iter().for_each(|body| self.expression(body));
                rest.iter().for_each(|target| self.set(role, target, None));
            }
            Role::Names => first.into_iter().for_each(|target| self.set(role, target, None)),
            Role::Curry => self.apart(Code::Lambdas, self.manner, |this| {
                this.expression(&form.with_items(given));
                first.into_iter().for_each(|function| this.again(|this| this.invoke(function)));
            }),
            Role::Delete => {
                self.analysis.deletes = true;
                if matches!(self.code, Code::Entry(_)) && first.and_then(quoted).is_some() {
                    self.steers(form);
                }
                first.into_iter().for_each(|target| self.set(role, target, None));
            }
            Role::Let | Role::Letn | Role::Letex | Role::Local | Role::Loop(_) | Role::Dotree => {
                self.scope(role, form);
            }
            Role::Clauses(from) => {
                let (subject, clauses) = given.split_at(given.len().min(from.into()));
                self.each(subject);
                clauses.iter().for_each(|clause| self.each(clause.items()));
            }
            Role::Maps | Role::Apply => {
                first.into_iter().for_each(|function| self.invoke(function));
                self.each(rest);
            }
            Role::Searches => self.search(given, 2),
            Role::Replace => {
                rest.iter().take(1).for_each(|place| self.place(place));
                self.search(given, 3);
            }
            Role::Sort => {
                first.into_iter().for_each(|place| self.place(place));
                self.search(given, 1);
            }
            Role::Send => {
                let method = first.and_then(symbol_of).map(|symbol| Term::of(self.symbols.name(symbol)));
                method.into_iter().for_each(|name| self.runs(Code::Method(name)));
                rest.iter().take(1).for_each(|object| self.place(object));
                self.each(rest);
            }
            Role::Expand => {
                first.into_iter().for_each(|template| self.again(|this| this.template(template)));
                self.each(given);
            }
            Role::Context | Role::New => self.contexts(role, form),
            Role::Global => {
                self.effect(Effect::Declares);
                self.steers(form);
                given.iter().filter(|one| quoted_symbol(one).is_none()).for_each(|one| self.expression(one));
            }
            _ => {
                self.own_effects(role, form);
                self.each(given);
            }
        }
    }

    /// Those of a built-in that evaluates all its arguments.
    fn own_effects(&mut self, role: Role, form: &Node) {
        let given = arguments(form);
        match role {
            Role::Changes(index) => {
                given.get(usize::from(index)).into_iter().for_each(|place| self.place(place))
            }
            Role::Write => given
                .first()
                .filter(|one| !matches!(one.kind(), Kind::Literal { .. }))
                .into_iter()
                .for_each(|place| self.place(place)),
            Role::Swap => given.iter().for_each(|place| self.place(place)),
            Role::Plain if self.extends_function(given) => {
                self.analysis.graph.add_call(&Code::Lambdas, Code::Data)
            }
            Role::Bind => self.effect(Effect::Indirect),
            Role::Eval => self.runs(Code::Data),
            Role::EvalString => {
                self.computes_name(None);
                self.runs(Code::Data);
                self.effect(Effect::Anything);
            }
            Role::Sym => {
                self.computes_name(given.get(1));
                if given.len() > 2 {
                    self.effect(Effect::Enumerates);
                }
            }
            Role::ReadExpr => self.computes_name(None),
            Role::Symbols => {
                self.computes_name(given.first());
                self.effect(Effect::Enumerates);
            }
            Role::Load | Role::Module if self.roles.loads_module(form) => {
                self.analysis.module.get_or_insert(form.span);
            }
            Role::Load | Role::ChangeDir | Role::ReaderEvent => self.steers(form),
            Role::Configures if matches!(self.code, Code::Entry(_)) => self.steers(form),
            Role::Prints => self.effect(Effect::Prints),
            Role::Draws => {
                let generator = self.symbols.generator();
                self.effect(Effect::Writes(generator));
            }
            _ => {}
        }
    }

    /// Code that gets symbols by name from `context`, or from the current one.
    fn computes_name(&mut self, context: Option<&Node>) {
        let is_apart = context.is_some_and(|context| self.context_named(context) != Some(Sym::MAIN));
        self.effect(Effect::ComputesName(if is_apart { Reach::Contexts } else { Reach::All }));
        self.effect(Effect::Creates);
    }

    /// Whether the arguments are those of `append` or the like, making a function of another and some data.
    fn extends_function(&self, given: &[Node]) -> bool {
        let is_function = |one: &Node| {
            keyword_of(one).is_some()
                || symbol_of(one).is_some_and(|name| self.analysis.functions.contains(&name))
        };
        given.len() > 1 && given.first().is_some_and(is_function)
    }

    fn template(&mut self, argument: &Node) {
        if quoted(argument).is_none() && keyword_of(argument).is_none() {
            self.analysis.graph.add_effect(&Code::Data, Effect::Indirect);
        }
        let template = quoted(argument).unwrap_or(argument);
        let pool = if keyword_of(template).is_some() { Code::Lambdas } else { Code::Data };
        self.apart(pool, Manner::Template, |this| this.expression(template));
    }

    fn steers(&mut self, form: &Node) {
        if self.manner != Manner::Written || self.code == Code::Data {
            return self.effect(Effect::Generates);
        }
        let effect = Effect::Steers(self.analysis.steering.len() as u32);
        self.analysis.steering.push(form.clone());
        self.analysis.graph.watch(&effect);
        self.effect(effect);
    }

    fn definition(&mut self, kind: Keyword, given: &[Node]) {
        let Some((target, body)) = given.split_first() else { return };
        let Some((name, parameters)) = target.items().split_first() else {
            return self.assign(target, body.first());
        };
        self.write(name);
        // A macro may have been printed so. To judge it as before keeps a second pass from expanding more.
        if let (Keyword::LambdaMacro, Some(name), Some(template)) =
            (kind, symbol_of(name), template_in(self.symbols, body))
        {
            self.again(|this| this.define_macro(name, parameters, template));
        }
        match symbol_of(name) {
            Some(name) => self.define(name, kind, self.manner, |this| this.function(parameters, body)),
            None => self.apart(Code::Lambdas, self.manner, |this| this.function(parameters, body)),
        }
    }

    /// An assignment to the symbol that is the value of `target`.
    fn set(&mut self, role: Role, target: &Node, value: Option<&Node>) {
        let inner = head_of(target).map(|head| self.roles.get(head));
        let named = if inner == Some(Role::Global) { target.items().last() } else { Some(target) };
        if inner == Some(Role::Global) {
            self.expression(target);
        }
        if let Some(name) = named.and_then(quoted) {
            return self.assign(name, value);
        }
        match (inner, arguments(target)) {
            (Some(Role::Sym), [name, context, ..]) => {
                self.fills(Some(context));
                self.expression(name);
                self.expression(context);
            }
            _ => {
                self.effect(Effect::Indirect);
                self.expression(target);
            }
        }
        if role == Role::Constant {
            self.effect(Effect::Generates);
        }
        value.into_iter().for_each(|value| self.expression(value));
    }

    fn setq(&mut self, target: &Node, value: Option<&Node>) {
        if target.height() == 0 {
            return self.assign(target, value);
        }
        self.place(target);
        self.expression(target);
        value.into_iter().for_each(|value| self.expression(value));
    }

    fn fills(&mut self, context: Option<&Node>) {
        self.effect(Effect::Creates);
        self.effect(match context.map_or(Some(Sym::MAIN), |context| self.context_named(context)) {
            Some(Sym::MAIN) => Effect::Anything,
            context => Effect::Fills(context),
        });
    }

    fn scope(&mut self, role: Role, form: &Node) {
        let (header, body) = (arguments(form).first().map_or(&[][..], Node::items), shapes::body(form));
        let mut variables = Vec::new();
        for part in shapes::parts(role, form).iter().filter(|part| !part.in_body) {
            match part.used {
                Use::Variable => variables.extend(symbol_of(part.node)),
                _ => self.expression(part.node),
            }
        }
        if role == Role::Dotree {
            self.computes_name(header.get(1));
            self.effect(Effect::Enumerates);
        }
        if role != Role::Letex {
            return self.binding(&variables, body);
        }
        if !body.iter().all(|form| quoted(form).is_some() || keyword_of(form).is_some()) {
            self.runs(Code::Data);
        }
        let is_inner = std::mem::replace(&mut self.is_in_letex, true);
        self.binding(&variables, body);
        self.is_in_letex = is_inner;
        self.analysis.in_data.extend(&variables);
        // The second walk of the form around it covers this one, unless a quote comes between them.
        if is_inner && self.manner != Manner::Quoted {
            return;
        }
        let manner = std::mem::replace(&mut self.manner, Manner::Template);
        self.again(|this| this.binding(&variables, body));
        self.manner = manner;
    }

    /// Arguments from the index `functions` on may be called.
    fn search(&mut self, given: &[Node], functions: usize) {
        self.effect(Effect::Matches);
        let (plain, called) = given.split_at(given.len().min(functions));
        self.each(plain);
        called.iter().for_each(|function| self.invoke(function));
    }

    /// The copies hide global names from then on, whether or not their values are ever needed.
    fn copy_names(&mut self, given: &[Node], is_def_new: bool) {
        let target = given.get(1).map_or(Some(self.symbols.current), |target| self.context_named(target));
        let members = match given {
            [source] if is_def_new => Vec::from_iter(quoted_symbol(source)),
            [source, ..] if !is_def_new => {
                self.context_named(source).map(|source| self.symbols.members(source)).unwrap_or_default()
            }
            _ => return,
        };
        let Some(target) = target.filter(|&target| target != Sym::MAIN) else { return };
        for member in members {
            let source = self.symbols.owner(member);
            let name = self.symbols.name(member).clone();
            if name != *self.symbols.name(source) {
                self.symbols.intern(target, &name);
            }
        }
    }

    fn contexts(&mut self, role: Role, form: &Node) {
        let given = arguments(form);
        let at_top = matches!(self.code, Code::Entry(_));
        let target = given.get(usize::from(role == Role::New));
        if target.is_some_and(|target| self.context_named(target).is_none())
            && (role == Role::New || given.len() == 1)
        {
            self.effect(Effect::Declares);
        }
        let is_def_new = form.head().is_some_and(|head| head.ends_with(b"def-new"));
        if let Some(name) =
            target.and_then(quoted_symbol).filter(|_| !is_def_new && self.manner == Manner::Written)
        {
            let context = self.symbols.intern(Sym::MAIN, &self.symbols.name(name).clone());
            if at_top && !self.symbols.has(context, Flag::Protected) {
                self.symbols.make_context(context);
            } else {
                self.symbols.mark(context, Flag::Global, true);
                self.effect(Effect::Writes(context));
            }
        }
        if is_def_new
            && given
                .first()
                .and_then(quoted_symbol)
                .is_some_and(|source| self.symbols.has(source, Flag::Macro))
        {
            self.effect(Effect::Generates);
        }
        if role == Role::New && at_top && self.manner == Manner::Written {
            self.copy_names(given, is_def_new);
        }
        match (role, given) {
            (Role::Context, []) => self.analysis.holds_main = true,
            // A function's return restores the context.
            (Role::Context, [_]) if at_top || self.code == Code::Data => self.steers(form),
            (Role::Context, [_]) => {}
            (Role::Context, [_, _]) => {
                self.computes_name(target);
                self.effect(Effect::Enumerates);
            }
            (Role::Context, _) => self.fills(target),
            _ => {
                self.effect(Effect::Enumerates);
                self.effect(Effect::Creates);
                self.effect(Effect::Fills(target.and_then(|target| self.context_named(target))));
            }
        }
        let is_main = |one: &&Node| symbol_of(one) == Some(Sym::MAIN);
        given.iter().filter(|one| !is_main(one)).for_each(|one| self.expression(one));
    }
}
