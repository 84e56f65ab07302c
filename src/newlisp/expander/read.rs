//! What newLISP's reader does to a form: it resolves symbols, and expands calls from the inside out.

use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;

use super::convert::Builder;
use super::definition::Definition;
use super::doubt::{Doubt, Halt};
use super::tree::{Held, arguments, builtin_node, descend, full_name, head_of, is_nothing, is_quote};
use super::tree::{is_upper_case, symbol_of};
use crate::diagnostic::Diagnostic;
use crate::engine::{Binding, Event, Session, Step, Stop};
use crate::newlisp::evaluator::{Flag, Resolved, Sym, Symbols, Value};
use crate::syntax::newlisp::Keyword;
use crate::syntax::{Kind, Node, Origin};

/// The state that a form is read in: that of a running program, or one worked out on demand.
pub trait World {
    fn session(&self) -> &Rc<Session>;
    fn held(&self) -> &Held;
    fn symbols(&self) -> &Symbols;
    fn resolve(&mut self, spelling: &[u8]) -> Resolved;
    fn is_protected(&self, symbol: Sym) -> bool;

    /// The value of a global now, and the form that gave it, if that is known.
    fn global(&mut self, symbol: Sym) -> Result<(Value, Option<Node>), Halt>;

    /// Evaluates a form for the expander of a macro.
    fn evaluate(&mut self, form: &Node, by: &Rc<Definition>) -> Result<Value, Halt>;

    /// What replaces a call of a macro, whose arguments are read already.
    fn call(&mut self, symbol: Sym, call: Node) -> Result<Node, Halt>;
}

pub fn read(world: &mut impl World, node: &Node) -> Result<Node, Halt> {
    let list = match node.kind() {
        Kind::Literal { .. } => return Ok(node.clone()),
        Kind::Symbol { text, .. } if Keyword::of(text).is_some() => {
            let error = Diagnostic::error(format!("`{text}` can only stand first in a list"));
            return Err(Stop::Error(error.at(node.span, "newLISP cannot read this")).into());
        }
        Kind::Symbol { text, .. } => {
            return Ok(node.with_kind(match world.resolve(text) {
                Resolved::Symbol(symbol) => Kind::Symbol { text: text.clone(), id: symbol.id() },
                Resolved::Dynamic(field) => world.held().hold(Value::Dynamic(field), text.clone()),
            }));
        }
        Kind::List(list) => list,
    };
    let is_word = is_quote(node) || node.head().is_some_and(|head| Keyword::of(head).is_some());
    let items = descend(node, || map_items(&list.items, usize::from(is_word), |item| read(world, item)))?;
    let list = node.with_items(items);
    match head_of(&list) {
        Some(head) if world.symbols().has(head, Flag::Macro) => world.call(head, list),
        _ => Ok(list),
    }
}

/// The items, with `change` applied to those from `first` on.
#[inline]
fn map_items(
    items: &[Node],
    first: usize,
    mut change: impl FnMut(&Node) -> Result<Node, Halt>,
) -> Result<Arc<[Node]>, Halt> {
    // An iterator of known length is collected in place, which one of results is not.
    let mut halt = None;
    let each = items.iter().enumerate().map(|(index, item)| {
        if index < first || halt.is_some() {
            return item.clone();
        }
        change(item).unwrap_or_else(|reason| {
            halt = Some(reason);
            item.clone()
        })
    });
    let changed = each.collect();
    halt.map_or(Ok(changed), Err)
}

/// One call on its way to being replaced.
pub struct Expansion<'a> {
    definition: &'a Rc<Definition>,
    call: &'a Node,
    origin: Origin,
    /// The values of the parameters for which the call gives no argument.
    defaults: Vec<Node>,
    /// Each use of a global in the template, and its value.
    pasted: SmallVec<[(Node, Node); 0]>,
}

impl<'a> Expansion<'a> {
    pub fn new(definition: &'a Rc<Definition>, call: &'a Node, origin: Origin) -> Expansion<'a> {
        Expansion { definition, call, origin, defaults: Vec::new(), pasted: SmallVec::new() }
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
        match definition.body.kind() {
            // `expand` looks only inside lists.
            Kind::List(_) => self.substitute(world, &definition.body),
            _ => Ok(definition.body.clone().made_by(self.origin)),
        }
    }

    fn build(&self, world: &impl World, value: &Value) -> Result<Node, Halt> {
        let builder = Builder::new(world.symbols(), world.held(), &world.session().budget, self.origin);
        Ok(builder.with_arguments(arguments(self.call)).with_model(&self.definition.expander).build(value)?)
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
            self.defaults = values.iter().map(|value| self.build(world, value)).collect::<Result<_, _>>()?;
        }
        Ok(())
    }

    fn value_of_parameter(&self, index: usize) -> Option<&Node> {
        let given = arguments(self.call);
        given.get(index).or_else(|| self.defaults.get(index - given.len()))
    }

    fn substitute(&mut self, world: &mut impl World, template: &Node) -> Result<Node, Halt> {
        if let Kind::List(list) = template.kind() {
            let items = descend(template, || map_items(&list.items, 0, |item| self.substitute(world, item)))?;
            return Ok(template.with_items(items).made_by(self.origin));
        }
        let value = match symbol_of(template).filter(|&symbol| is_upper_case(world.symbols(), symbol)) {
            None => None,
            Some(symbol) => match self.definition.parameters.iter().rposition(|&one| one == Some(symbol)) {
                Some(index) => self.value_of_parameter(index).filter(|value| !is_nothing(value)).cloned(),
                None => self.paste(world, symbol, template)?,
            },
        };
        Ok(match value {
            Some(mut value) => {
                value.gap = template.gap;
                value
            }
            None => template.clone().made_by(self.origin),
        })
    }

    fn paste(&mut self, world: &mut impl World, symbol: Sym, at: &Node) -> Result<Option<Node>, Halt> {
        let about = |doubt: Rc<Doubt>, symbols: &Symbols| doubt.about(full_name(symbols, symbol));
        let (value, model) = world.global(symbol).map_err(|halt| match halt {
            Halt::Doubt(doubt) => Halt::Doubt(about(doubt, world.symbols())),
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
    pub fn finish(self, session: &Session, result: Node) -> Result<Node, Stop> {
        let Expansion { definition, call, origin, .. } = self;
        let mut bindings = Vec::new();
        if session.is_observed() {
            bindings.extend(arguments(&definition.header).iter().enumerate().map(|(index, parameter)| {
                Binding {
                    variable: parameter.items().first().unwrap_or(parameter).clone(),
                    value: self.value_of_parameter(index).cloned(),
                    ellipses: 0,
                }
            }));
        }
        let (of, rule) = (&definition.of, Some(definition.rule()));
        session.end_step(&Step { origin, of, call, rule, bindings: &bindings, result: &result })?;
        for (symbol, value) in &self.pasted {
            session.notify(&Event::Pasted { origin, of, symbol, value });
        }
        Ok(result.in_place_of(call))
    }
}
