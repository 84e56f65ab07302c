//! Syntax objects: forms that pass through the evaluator with their identifiers intact.
//!
//! An object is a node and a *context*. That of a step's input says where the call stood. That of a
//! template is [`CLOSED`], and each identifier in it has its own home. When a transformer returns,
//! all that is not its own input gets the step's mark.

use rustc_hash::FxHashMap;

use super::Compiled;
use crate::code::tree::{is_generated, rewrite, symbols};
use crate::engine::MacroKind;
use crate::scheme::evaluator::convert::{self, Hints};
use crate::scheme::evaluator::object::{Object, Syntax};
use crate::scheme::evaluator::runtime::{Runtime, Walk};
use crate::scheme::evaluator::signal::{Outcome, Service, wrong_type};
use crate::scheme::evaluator::value::Value;
use crate::scheme::expander::environment::{Environment, PROGRAM};
use crate::scheme::expander::hygiene::{Ident, Mark, Scope};
use crate::source::Span;
use crate::syntax::{Node, Origin, deeper};

pub const CLOSED: u32 = 0;

/// How a transformer sees its form, and what a bare symbol in its result means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Protocol {
    /// It takes and gives syntax objects.
    Syntax,
    /// A bare symbol is the caller's: explicit renaming and reversed syntactic closures.
    Explicit,
    /// A bare symbol is the macro's, and so are those of the form unless it closes them.
    Closures,
    /// A bare symbol is the macro's, and the form comes closed.
    Implicit,
}

/// A step whose transformer is running.
#[derive(Clone, Copy)]
pub struct Call {
    pub protocol: Protocol,
    pub(super) context: u32,
    pub(super) mark: Mark,
    /// Where the call stands, and where the macro was defined.
    pub scope: Scope,
    pub(super) home: Scope,
    pub(super) span: Span,
    pub(super) origin: Origin,
}

#[derive(Default)]
pub struct Objects {
    /// The scope of each context but the first.
    scopes: Vec<Scope>,
    /// Innermost last.
    calls: Vec<Call>,
    pub compiled: Compiled,
    /// The template of each list that the current step has filled in, by its first pair and item.
    pub(super) layouts: FxHashMap<Value, (Value, Node)>,
    /// In Guile, the mark of a list that a template has built.
    bare: Option<Mark>,
}

pub(super) fn wrap(rt: &mut Runtime, node: Node, context: u32) -> Value {
    rt.heap.add(Object::Syntax(Box::new(Syntax { node, context })))
}

/// Gives each identifier of a form the id that `change` answers.
pub(super) fn map_idents(
    env: &mut Environment,
    form: &Node,
    change: &mut impl FnMut(&mut Environment, Ident) -> u32,
) -> Node {
    let _ = env.session.budget.spend(u64::from(form.weight() / 8));
    let mapped = rewrite(form, &mut |part| {
        let ident = env.ids.of(part)?;
        let id = change(env, ident);
        (id != ident.id() || ident.is_alias()).then(|| part.with_id(id))
    });
    mapped.unwrap_or_else(|| form.clone())
}

impl Objects {
    pub fn begin(
        &mut self,
        env: &mut Environment,
        protocol: Protocol,
        (scope, home): (Scope, Scope),
        span: Span,
        origin: Origin,
    ) -> Call {
        env.retained += 1;
        self.scopes.push(scope);
        let call = Call {
            protocol,
            context: self.scopes.len() as u32,
            mark: env.ids.new_mark(),
            scope,
            home,
            span,
            origin,
        };
        *self.calls.push_mut(call)
    }

    pub fn end(&mut self) {
        self.calls.pop();
        if self.calls.is_empty() {
            self.layouts.clear();
        }
    }

    pub fn current(&self) -> Option<Call> {
        self.calls.last().copied()
    }

    pub fn input(&self, rt: &mut Runtime, call: Call, form: &Node) -> Value {
        wrap(rt, form.clone(), call.context)
    }

    /// The form that a transformer's result stands for.
    pub fn output(&mut self, env: &mut Environment, rt: &Runtime, call: Call, value: Value) -> Outcome<Node> {
        let limits = env.session.settings.limits;
        convert::to_syntax(
            rt,
            value,
            (call.span, call.origin),
            &limits,
            &mut Output { objects: self, env, call },
        )
    }

    /// The scope in which an object's identifiers are resolved. A closed one has its own.
    fn scope(&self, env: &Environment, context: u32) -> Scope {
        context
            .checked_sub(1)
            .map_or_else(|| env.namespace(PROGRAM).scope, |index| self.scopes[index as usize])
    }

    pub(super) fn placed(&self, env: &mut Environment, node: &Node, context: u32) -> Option<(Ident, Scope)> {
        Some((env.ids.of(node)?, self.scope(env, context)))
    }

    /// An identifier of any protocol, and the scope in which it is resolved.
    pub fn identifier(&self, env: &mut Environment, rt: &Runtime, value: Value) -> Outcome<(Ident, Scope)> {
        let found = match (rt.heap.syntax(value), self.current()) {
            (Ok(Syntax { node, context }), _) => self.placed(env, node, *context),
            (_, Some(call)) if value.is_symbol() && call.protocol != Protocol::Syntax => {
                let scope = if call.protocol == Protocol::Implicit { call.home } else { call.scope };
                env.ids.of(&convert::symbol_node(rt, value)).map(|ident| (ident, scope))
            }
            _ => None,
        };
        found.ok_or_else(|| wrong_type("an identifier", value))
    }

    /// The identifier whose marks `datum->syntax` copies from a form.
    pub fn context_of(&mut self, env: &mut Environment, form: &Node, scope: Scope) -> Option<Ident> {
        let first = form
            .items()
            .first()
            .filter(|first| first.height() == 0)
            .or_else(|| symbols(form).first().copied());
        let maker = env.session.trail().get(form.origin).map(|call| call.of.kind);
        let is_built =
            form.height() > 0 && is_generated(form) && first.is_some_and(|first| first.span != form.span);
        if env.target.strips_arguments && is_built && maker != Some(MacroKind::Procedural) {
            return Some(self.bare_context(env, scope));
        }
        // The operator of a call that the user wrote has marks only if it is Guile's `(@@ module name)`.
        let first = env.ids.of(first?)?;
        Some(if form.height() > 0 && !is_generated(form) && env.target.strips_arguments {
            env.ids.unmarked(first)
        } else {
            first
        })
    }

    /// In Guile such a list has no marks at all, not even those of the source, so its names are the module's.
    fn bare_context(&mut self, env: &mut Environment, scope: Scope) -> Ident {
        let (mark, top) =
            (*self.bare.get_or_insert_with(|| env.ids.new_mark()), env.namespace(env.module_of(scope)).scope);
        let nothing = Ident::Plain(env.ids.intern(&"".into()));
        env.ids.make(nothing, Some(mark), Some(top))
    }

    /// Does what a built-in of the evaluator asks, unless that needs more evaluation.
    pub fn serve(
        &mut self,
        env: &mut Environment,
        rt: &mut Runtime,
        service: Service,
        a: &[Value],
    ) -> Outcome {
        Ok(match service {
            Service::Match => return self.match_pattern(env, rt, a[0], a[1].as_small()),
            Service::Fill => return self.fill(rt, a[0].as_small(), &a[1..]),
            Service::Items => return self.items(rt, a[0]),
            Service::ToDatum => return to_datum(env, rt, a[0], 0),
            Service::FromDatum => return self.with_context(env, rt, a[0], a[1]),
            Service::IsIdentifier => self.identifier(env, rt, a[0]).is_ok().into(),
            Service::SameBinding => {
                let (one, other) = (self.identifier(env, rt, a[0])?, self.identifier(env, rt, a[1])?);
                env.mean_the_same(one, other).into()
            }
            Service::SameName => {
                let (one, other) = (self.identifier(env, rt, a[0])?.0, self.identifier(env, rt, a[1])?.0);
                let input = self.current().map(|call| call.context);
                let is_input = |value| rt.heap.syntax(value).is_ok_and(|own| Some(own.context) == input);
                (env.ids.name(one) == env.ids.name(other) && is_input(a[0]) == is_input(a[1])).into()
            }
            Service::Temporary => {
                let given = rt.heap.syntax(a[0]).ok().and_then(|own| own.node.as_symbol().cloned());
                let stem = given.or_else(|| {
                    a[0].is_symbol().then(|| convert::symbol_node(rt, a[0]).as_symbol().cloned())?
                });
                let (stem, call) = (
                    stem.filter(|stem| !matches!(&**stem, b"_" | b"...")).unwrap_or_else(|| "t".into()),
                    self.current(),
                );
                let node = Node::symbol(stem.clone(), call.map_or(Span::NONE, |call| call.span))
                    .with_id(env.ids.fresh(&stem).id());
                wrap(
                    rt,
                    node.made_by(call.map_or(Origin::SOURCE, |call| call.origin)),
                    call.map_or(CLOSED, |call| call.context),
                )
            }
            Service::Source => return source(env, rt, a[0]),
            _ => return self.serve_renaming(env, rt, service, a),
        })
    }

    fn with_context(
        &mut self,
        env: &mut Environment,
        rt: &mut Runtime,
        like: Value,
        datum: Value,
    ) -> Outcome {
        let call = self.current();
        let (ident, context) = match rt.heap.syntax(like) {
            Ok(Syntax { node, context }) => (self.context_of(env, node, self.scope(env, *context)), *context),
            Err(error) if !env.target.strips_arguments => return Err(error),
            Err(_) => {
                let context = call.map_or(CLOSED, |call| call.context);
                (Some(self.bare_context(env, self.scope(env, context))), context)
            }
        };
        // A temporary has no marks of the caller's, so what stands beside it is the macro's own.
        let (ident, context) = match call.filter(|_| ident.is_some_and(|ident| env.ids.is_fresh(ident))) {
            Some(call) => {
                let nothing = Ident::Plain(env.ids.intern(&"".into()));
                (Some(env.ids.close(nothing, call.home)), CLOSED)
            }
            None => (ident, context),
        };
        let place = call.map_or((Span::NONE, Origin::SOURCE), |call| (call.span, call.origin));
        let limits = env.session.settings.limits;
        let mut inner = Inner { objects: self, env, ident, context };
        let node = convert::to_syntax(rt, datum, place, &limits, &mut inner)?;
        Ok(wrap(rt, node, context))
    }
}

/// Turns the objects in a transformer's result into forms.
struct Output<'a> {
    objects: &'a Objects,
    env: &'a mut Environment,
    call: Call,
}

impl Output<'_> {
    fn mark(&mut self, node: &mut Node, context: u32) {
        let (env, Call { mark, scope, origin, .. }) = (&mut *self.env, self.call);
        node.origin = origin;
        let Some((ident, own)) = self.objects.placed(env, node, context) else {
            return node.edit_each(|item| self.mark(item, context));
        };
        let marked = match env.ids.opened(ident) {
            Some((base, home)) => env.ids.make(base, Some(mark), Some(home)),
            // The input of an earlier step keeps the meaning that it had there.
            None if env.ids.is_fresh(ident) || env.resolve(ident, own) == env.resolve(ident, scope) => ident,
            None => env.ids.make(ident, Some(mark), Some(own)),
        };
        node.set_id(marked.id());
    }
}

impl Hints for Output<'_> {
    fn syntax(&mut self, Syntax { node, context }: &Syntax) -> Node {
        let mut node = node.clone();
        if *context != self.call.context
            && self.env.session.budget.spend(u64::from(node.weight() / 8)).is_ok()
        {
            self.mark(&mut node, *context);
        }
        node
    }

    fn layout(&self, pair: Value, item: Value) -> Option<&Node> {
        self.objects.layouts.get(&pair).filter(|(first, _)| *first == item).map(|(_, template)| template)
    }
}

/// Turns the argument of `datum->syntax` into a form.
struct Inner<'a> {
    objects: &'a Objects,
    env: &'a mut Environment,
    ident: Option<Ident>,
    context: u32,
}

impl Hints for Inner<'_> {
    fn syntax(&mut self, Syntax { node, context }: &Syntax) -> Node {
        let scope = self.objects.scope(self.env, *context);
        match *context == self.context {
            true => node.clone(),
            false => map_idents(self.env, node, &mut |env, ident| env.ids.close(ident, scope).id()),
        }
    }

    fn symbol(&mut self, mut node: Node) -> Node {
        if let Some((context, own)) = self.ident.zip(self.env.ids.of(&node)) {
            node.set_id(self.env.ids.beside(context, own).id());
        }
        node
    }
}

/// How deep the data given to `syntax->datum` may nest. Only a ring goes deeper.
const DEEPEST: u32 = 100_000;

fn to_datum(env: &mut Environment, rt: &mut Runtime, value: Value, depth: u32) -> Outcome {
    if depth > DEEPEST {
        return Err(wrong_type("syntax that does not contain itself", Value::NIL));
    }
    let node = match rt.heap.object(value) {
        Some(Object::Syntax(own)) => own.node.clone(),
        Some(Object::Vector(items)) => {
            let items = items.clone().into_iter().map(|item| deeper(|| to_datum(env, rt, item, depth + 1)));
            return items.collect::<Outcome<_>>().and_then(|items| rt.make_vector(items));
        }
        _ if value.is_symbol() && rt.symbols.id(value).is_some() => convert::symbol_node(rt, value),
        _ if value.is_pair() => {
            let (mut walk, mut items) = (Walk::new(value), Vec::new());
            while let Some(pair) = walk.next(&rt.heap) {
                items.push(deeper(|| to_datum(env, rt, rt.heap.car(pair), depth + 1))?);
            }
            rt.reserve_list(items.len() * 4)?;
            let tail = if walk.rest.is_pair() { walk.rest } else { to_datum(env, rt, walk.rest, depth + 1)? };
            return Ok(rt.heap.list_onto(&items, tail));
        }
        _ => return Ok(value),
    };
    let bare = map_idents(env, &node, &mut |env, ident| env.ids.datum_id(ident));
    convert::from_code(rt, &bare, env.dialect)
}

/// Guile's `syntax-source`.
fn source(env: &Environment, rt: &mut Runtime, value: Value) -> Outcome {
    let span = rt.heap.syntax(value).map_or(Span::NONE, |own| own.node.span);
    let Some(file) = env.session.sources().get(span.file) else { return Ok(Value::FALSE) };
    let (position, name) =
        (file.position(span.start), file.path.file_name().unwrap_or_default().to_string_lossy());
    let values = [rt.make_string(&name)?, Value::small(position.line - 1), Value::small(position.column - 1)];
    let entry = |(key, value): (&str, Value)| {
        let key = rt.symbols.intern(key);
        rt.heap.cons(key, value)
    };
    let entries: Vec<Value> = ["filename", "line", "column"].into_iter().zip(values).map(entry).collect();
    rt.make_list(&entries)
}
