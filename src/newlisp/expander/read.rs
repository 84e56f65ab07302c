//! What newLISP's reader does to a form: it resolves symbols, and expands calls from the inside out.

use std::rc::Rc;

use super::convert::Builder;
use super::definition::Definition;
use super::unknown::{Halt, WhyUnknown};
use crate::diagnostic::Diagnostic;
use crate::engine::{Binding, Event, Session, Step, Stop};
use crate::newlisp::evaluator::{Flag, Resolved, Sym, Symbols, Value};
use crate::newlisp::tree::{Held, arguments, builtin_node, full_name, head_of, is_nothing, is_quote};
use crate::syntax::newlisp::Keyword;
use crate::syntax::{Kind, Node, Origin, Text};

/// The state that a form is read in: that of a running program, or one worked out on demand.
pub trait World {
    fn session(&self) -> &Rc<Session>;
    fn held(&self) -> &Held;
    fn symbols(&self) -> &Symbols;
    fn resolve(&mut self, spelling: &Text) -> Resolved;
    fn is_protected(&self, symbol: Sym) -> bool;

    /// The value of a global now, and the form that gave it, if that is known.
    fn global(&mut self, symbol: Sym) -> Result<(Value, Option<Node>), Halt>;

    /// Evaluates a form for the expander of a macro.
    fn evaluate(&mut self, form: &Node, by: &Rc<Definition>) -> Result<Value, Halt>;

    /// Replaces a call of a macro, whose arguments are read already.
    fn call(&mut self, symbol: Sym, call: &mut Node) -> Result<(), Halt>;
}

pub fn read(world: &mut impl World, mut form: Node) -> Result<Node, Halt> {
    read_in_place(world, &mut form).map(|()| form)
}

#[inline(always)]
fn read_in_place(world: &mut impl World, form: &mut Node) -> Result<(), Halt> {
    match form.kind() {
        Kind::Literal { .. } => {}
        Kind::Symbol { text, .. } if Keyword::of(text).is_some() => return Err(misplaced(form, text)),
        Kind::Symbol { text, .. } => match world.resolve(text) {
            Resolved::Symbol(symbol) => form.set_id(symbol.id()),
            Resolved::Dynamic(field) => {
                *form = form.with_kind(world.held().hold(Value::Dynamic(field), text.clone()))
            }
        },
        Kind::List(_) => read_list(world, form)?,
    }
    Ok(())
}

fn read_list(world: &mut impl World, list: &mut Node) -> Result<(), Halt> {
    let words = usize::from(is_quote(list) || list.head().is_some_and(|head| Keyword::of(head).is_some()));
    list.edit_deeply(|items| items[words..].iter_mut().try_for_each(|item| read_in_place(world, item)))?;
    match head_of(list) {
        Some(head) if world.symbols().has(head, Flag::Macro) => world.call(head, list),
        _ => Ok(()),
    }
}

#[cold]
fn misplaced(node: &Node, word: &Text) -> Halt {
    let error = Diagnostic::error(format!("`{word}` can only stand first in a list"));
    Stop::Error(error.at(node.span, "newLISP cannot read this")).into()
}

/// One call on its way to being replaced.
pub struct Expansion<'a> {
    definition: &'a Rc<Definition>,
    call: &'a Node,
    origin: Origin,
    /// The values of the parameters, if the call leaves some to their defaults.
    completed: Option<Vec<Node>>,
    /// For an observer: each use of a global in the template, and its value.
    pasted: Vec<(Node, Node)>,
}

impl<'a> Expansion<'a> {
    pub fn new(definition: &'a Rc<Definition>, call: &'a Node, origin: Origin) -> Expansion<'a> {
        Expansion { definition, call, origin, completed: None, pasted: Vec::new() }
    }

    pub fn result(&mut self, world: &mut impl World) -> Result<Node, Halt> {
        let definition = self.definition;
        if !definition.is_template() {
            let value = world.evaluate(self.call, definition)?;
            return self.build(world, &value);
        }
        self.check_parameters(world)?;
        if definition.needs_defaults(arguments(self.call).len()) {
            self.evaluate_defaults(world)?;
        }
        // `expand` looks only inside lists.
        if definition.body.height() == 0 {
            return Ok(definition.body.clone().made_by(self.origin));
        }
        let mut pasted = Vec::new();
        for (symbol, at) in &definition.template.globals {
            pasted.extend(self.paste(world, *symbol, at)?.map(|value| (*symbol, value)));
        }
        Ok(definition.template.fill(&definition.body, self.values(), &pasted, self.origin))
    }

    fn build(&self, world: &impl World, value: &Value) -> Result<Node, Halt> {
        let builder = Builder::new(world.symbols(), world.held(), &world.session().budget, self.origin);
        Ok(builder
            .with_arguments(arguments(self.call), value)
            .with_model(&self.definition.expander)
            .build(value)?)
    }

    fn check_parameters(&self, world: &impl World) -> Result<(), Halt> {
        let Definition { parameters, header, of, .. } = &**self.definition;
        let is_protected =
            |parameter: &Option<Sym>| parameter.is_some_and(|symbol| world.is_protected(symbol));
        let Some(index) = parameters.iter().position(is_protected) else { return Ok(()) };
        let error =
            Diagnostic::error(format!("`{}` cannot be called: a parameter is a protected symbol", of.name))
                .at(self.call.span, "")
                .at(arguments(header)[index].span, "this is a constant, a context or a built-in")
                .help("give the parameter another name");
        Err(Stop::Error(error).into())
    }

    /// Lets the evaluator bind the parameters, as `((lambda-macro parameters (list missing...)) argument...)`.
    fn evaluate_defaults(&mut self, world: &mut impl World) -> Result<(), Halt> {
        let (span, given) = (self.call.span, arguments(self.call));
        let parameters = arguments(&self.definition.header);
        let missing = parameters[given.len()..].iter().map(|one| one.items().first().unwrap_or(one).clone());
        let list: Vec<Node> =
            std::iter::once(builtin_node(world.symbols(), "list", span)).chain(missing).collect();
        let binder =
            [Node::symbol("lambda-macro", span), Node::list(parameters, span), Node::list(list, span)];
        let form: Vec<Node> =
            std::iter::once(Node::list(binder, span)).chain(given.iter().cloned()).collect();
        if let Value::List(values) = &world.evaluate(&Node::list(form, span), self.definition)? {
            let defaults: Vec<Node> =
                values.iter().map(|value| self.build(world, value)).collect::<Result<_, _>>()?;
            self.completed = Some([given, &defaults].concat());
        }
        Ok(())
    }

    fn values(&self) -> &[Node] {
        self.completed.as_deref().unwrap_or(arguments(self.call))
    }

    fn paste(&mut self, world: &mut impl World, symbol: Sym, at: &Node) -> Result<Option<Node>, Halt> {
        let about = |why: Rc<WhyUnknown>, symbols: &Symbols| why.about(full_name(symbols, symbol));
        let (value, model) = world.global(symbol).map_err(|halt| match halt {
            Halt::Unknown(why) => Halt::Unknown(about(why, world.symbols())),
            other => other,
        })?;
        let mut builder = Builder::new(world.symbols(), world.held(), &world.session().budget, self.origin);
        if let Some(model) = &model {
            builder = builder.with_model(model);
        }
        let mut node = builder.build(&value)?;
        if is_nothing(&node) {
            return Ok(None);
        }
        node.span = at.span;
        if world.session().is_observed() && !matches!(value, Value::Context(context) if context == symbol) {
            let name = Kind::Symbol { text: full_name(world.symbols(), symbol), id: symbol.id() };
            self.pasted.push((at.with_kind(name), node.clone()));
        }
        Ok(Some(node))
    }

    /// Checks the size of the result, and tells the observer.
    #[inline]
    pub fn finish(&self, session: &Session, result: &Node) -> Result<(), Stop> {
        if session.is_observed() {
            self.report(session, result)
        } else {
            session.check_size(result, self.call.span, self.origin)
        }
    }

    fn report(&self, session: &Session, result: &Node) -> Result<(), Stop> {
        let Expansion { definition, call, origin, .. } = *self;
        let binding = |(index, parameter): (usize, &Node)| Binding {
            variable: parameter.items().first().unwrap_or(parameter).clone(),
            value: self.values().get(index).cloned(),
            ellipses: 0,
        };
        let bindings: Vec<_> = arguments(&definition.header).iter().enumerate().map(binding).collect();
        let (of, rule) = (&definition.of, Some(definition.rule()));
        session.end_step(&Step { origin, of, call, rule, bindings: &bindings, result })?;
        for (symbol, value) in &self.pasted {
            session.notify(&Event::Pasted { origin, of, symbol, value });
        }
        Ok(())
    }
}
