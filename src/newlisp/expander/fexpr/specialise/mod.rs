//! Runs a fexpr's body on the forms of one call as far as they decide it, and leaves code for the rest.
//!
//! A variable whose value is known is not bound in that code. Whether anything could have seen it
//! is for [`prove`](super::prove) to say.

mod binding;
mod builtins;
mod control;
mod functions;
mod mapping;

use rustc_hash::FxHashSet;

use super::Reason;
use super::definitions::{Definitions, Fexpr, Moment};
use super::write::{Writer, on_own_lines, placed};
use crate::engine::{Exhausted, Macro, Session};
use crate::newlisp::analysis::shapes::{self, Timing, Use};
use crate::newlisp::analysis::{Callee, Program, Role};
use crate::newlisp::evaluator::{Sym, Symbols, Value, Vm};
use crate::newlisp::tree::{Held, arguments, holds, is_nothing, quoted, symbol_of};
use crate::source::Span;
use crate::syntax::{Node, Origin, deeper};

/// What is known of an expression's value.
#[derive(Clone)]
enum Partial {
    /// It comes from the forms of the call. The node is the value.
    Known(Node),
    /// It is fixed and has no effect, but reads best as its code.
    Constant {
        value: Node,
        code: Node,
    },
    Code(Node),
}

impl Partial {
    fn value(&self) -> Option<&Node> {
        match self {
            Partial::Known(value) | Partial::Constant { value, .. } => Some(value),
            Partial::Code(_) => None,
        }
    }

    fn is_known(&self) -> bool {
        matches!(self, Partial::Known(_))
    }
}

/// A binding in the text of a fexpr.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Binder {
    pub variable: Sym,
    pub at: Span,
}

/// Why an attempt ends without a result.
pub enum Stop {
    /// The code must make this binding after all.
    Keep(Binder),
    Stay(Reason),
    /// Work that is of use only if its result is known cannot be done.
    NotKnown,
}

impl From<Exhausted> for Stop {
    fn from(exhausted: Exhausted) -> Stop {
        Stop::Stay(exhausted.into())
    }
}

type Outcome<T = Partial> = Result<T, Stop>;

/// Which loops are written out turn by turn.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unroll {
    None,
    OverArguments,
    All,
}

#[derive(Clone)]
struct Variable {
    binder: Binder,
    /// Of one that is kept, only until any code has run.
    value: Option<Node>,
    is_kept: bool,
    /// Whether it is the fexpr's to keep, rather than a parameter or a part of a template.
    is_local: bool,
    /// Those of the specialiser when it was bound.
    branches: u32,
    calls_left: u32,
    is_read: bool,
}

/// What must hold for the result to be right.
pub enum Obligation {
    /// The code does not see this binding, which is gone.
    Unseen { binder: Binder, code: Node, is_local: bool },
    /// The code does as it would within a call that runs in this context.
    Unframed { context: Sym, code: Node },
}

/// The result of an attempt.
pub struct Specialised {
    pub code: Node,
    pub obligations: Vec<Obligation>,
    /// How many calls of `eval`, `letex` or `expand` are left of the fexpr's own.
    pub evaluations: u32,
    /// The calls of other fexprs that were worked out with it.
    pub inlined: Vec<(Macro, Span)>,
}

/// What stays the same for all attempts at one call.
pub struct Task<'a> {
    pub session: &'a Session,
    pub program: &'a Program,
    pub definitions: &'a Definitions,
    pub held: &'a Held,
    pub moment: Moment,
    /// The context that the code will run in, if that is known.
    pub context: Option<Sym>,
    pub origin: Origin,
    /// The variables of the `letex` forms around the call, whose place any value may take.
    pub template: &'a [Node],
}

struct Specialiser<'a> {
    task: &'a Task<'a>,
    vm: &'a mut Vm,
    kept: &'a FxHashSet<Binder>,
    unroll: Unroll,
    variables: Vec<Variable>,
    /// The context that the fexpr or function runs in.
    context: Sym,
    /// How many forms around the expression decide at run time whether or how often it runs.
    branches: u32,
    /// Goes up whenever code is left that could change a variable.
    calls_left: u32,
    depth: u32,
    fuel: u32,
    /// Set while a function is tried that is of use only if it leaves no code.
    must_be_known: bool,
    obligations: Vec<Obligation>,
    evaluations: u32,
    inlined: Vec<(Macro, Span)>,
}

const SHORT_LINE: u32 = 40;
/// An attempt may look at so many expressions, and at some more for each column of the call.
const FUEL: u32 = 20_000;
const FUEL_PER_COLUMN: u32 = 20;

pub fn specialise(
    task: &Task<'_>,
    vm: &mut Vm,
    (fexpr, call): (&Fexpr, &Node),
    (kept, unroll): (&FxHashSet<Binder>, Unroll),
) -> Outcome<Specialised> {
    let mut specialiser = Specialiser {
        task,
        vm,
        kept,
        unroll,
        variables: Vec::new(),
        context: Sym::MAIN,
        branches: 0,
        calls_left: 0,
        depth: 0,
        fuel: call.weight().saturating_mul(FUEL_PER_COLUMN).saturating_add(FUEL),
        must_be_known: false,
        obligations: Vec::new(),
        evaluations: 0,
        inlined: Vec::new(),
    };
    let result = specialiser.call_fexpr(fexpr, arguments(call))?;
    let code = specialiser.code(result);
    let Specialiser { obligations, evaluations, inlined, .. } = specialiser;
    Ok(Specialised { code, obligations, evaluations, inlined })
}

impl Specialiser<'_> {
    fn symbols(&self) -> &Symbols {
        &self.vm.symbols
    }

    fn writer(&self) -> Writer<'_> {
        let Task { program, held, origin, .. } = *self.task;
        Writer { program, symbols: self.symbols(), held, origin }
    }

    fn code(&self, partial: Partial) -> Node {
        match partial {
            Partial::Known(value) => self.writer().constant(&value),
            Partial::Constant { code, .. } | Partial::Code(code) => code,
        }
    }

    /// Whether the fexpr wrote the node, rather than its caller.
    fn is_own(&self, node: &Node) -> bool {
        node.origin == self.task.origin
    }

    fn holds_template_variable(&self, form: &Node) -> bool {
        let is_variable =
            |node: &Node| self.task.template.iter().any(|name| symbol_of(name) == symbol_of(node));
        !self.task.template.is_empty() && holds(form, |node| symbol_of(node).is_some() && is_variable(node))
    }

    fn is_true(&self, value: &Node) -> bool {
        shapes::lambda(value).is_some()
            || !(is_nothing(value) || matches!(self.task.held.get(value), Some(Value::Nil)))
    }

    fn nil(&self) -> Partial {
        Partial::Known(self.writer().nil())
    }

    /// Code that runs as it is.
    fn leave(&mut self, code: Node) -> Partial {
        self.calls_left += 1;
        Partial::Code(code)
    }

    fn expression(&mut self, form: &Node) -> Outcome {
        self.fuel = self.fuel.checked_sub(1).ok_or(Stop::Stay(Reason::TooLong))?;
        self.task.session.budget.spend(4)?;
        let constant = |value: &Node| Partial::Constant { value: value.clone(), code: form.clone() };
        let result = match quoted(form) {
            Some(_) if self.holds_template_variable(form) => Partial::Code(form.clone()),
            Some(datum) => constant(datum),
            None if form.height() == 0 => self.atom(form),
            None if shapes::lambda(form).is_some() && !self.holds_template_variable(form) => constant(form),
            None if shapes::lambda(form).is_some() => Partial::Code(form.clone()),
            None if !self.is_own(form) => self.leave(form.clone()),
            None => deeper(|| self.list(form))?,
        };
        match &result {
            Partial::Code(_) if self.must_be_known => Err(Stop::NotKnown),
            Partial::Code(code) | Partial::Known(code) | Partial::Constant { value: code, .. } => {
                let fits = self.task.session.check_size(code, Span::NONE, Origin::SOURCE).is_ok();
                if fits { Ok(result) } else { Err(Stop::Stay(Reason::TooLong)) }
            }
        }
    }

    fn atom(&mut self, node: &Node) -> Partial {
        let constant = |value| Partial::Constant { value, code: node.clone() };
        let Some(symbol) = symbol_of(node) else {
            return if self.task.held.field(node).is_some() {
                Partial::Code(node.clone())
            } else {
                constant(node.clone())
            };
        };
        if let Some(value) = self.read(node) {
            return Partial::Known(value);
        }
        match self.symbols().get(symbol) {
            _ if symbol == Sym::NIL || symbol == Sym::TRUE => {
                constant(self.writer().truth(symbol == Sym::TRUE))
            }
            value @ (Value::Builtin(_) | Value::Context(_))
                if self.task.program.role(symbol) != Role::User || self.symbols().is_context(symbol) =>
            {
                constant(
                    node.with_kind(self.task.held.hold(value.clone(), self.symbols().name(symbol).clone()))
                        .made_by(self.task.origin),
                )
            }
            _ => Partial::Code(node.clone()),
        }
    }

    /// The dispatch on what a list calls.
    fn list(&mut self, form: &Node) -> Outcome {
        let Some(head) = form.items().first() else { return Ok(self.leave(form.clone())) };
        let is_name =
            self.task.held.symbol(self.symbols(), head).is_some() || self.task.held.field(head).is_some();
        if self.read(head).is_some() || (!is_name && shapes::lambda(head).is_none()) {
            return self.call_value(form);
        }
        match self.task.program.callee(self.symbols(), form) {
            Callee::Fexpr(symbol) => self.inline(symbol, form),
            Callee::AnyFexpr | Callee::Special | Callee::Undefined => Ok(self.leave(form.clone())),
            Callee::Function(symbol) => self.call_function(symbol, form),
            Callee::Value => self.residual(Role::User, form, Vec::new()),
            Callee::Builtin(role) => match role {
                Role::Begin => self.sequence(arguments(form)),
                Role::If | Role::Clauses(0) => self.conditional(role, form),
                Role::When | Role::Unless | Role::Clauses(_) => self.selection(role, form),
                Role::Passes => self.connective(form),
                Role::Loop(over) => self.for_each(over, form),
                Role::While => self.repetition(form),
                Role::Let | Role::Letn | Role::Local => self.local(role, form),
                Role::Letex => self.letex(form),
                Role::Set | Role::Setq => self.assignment(role, form),
                Role::Changes(_) | Role::Sort | Role::Replace => self.change(role, form),
                Role::Eval => self.eval(form),
                Role::Maps | Role::Apply => self.mapping(role, form),
                Role::Quote => {
                    Ok(arguments(form).first().cloned().map_or_else(|| self.nil(), Partial::Known))
                }
                _ if shapes::definition(role, form).is_some() => Ok(self.leave(form.clone())),
                _ => self.builtin(role, form),
            },
        }
    }

    fn operands(&mut self, forms: &[Node]) -> Outcome<Vec<Partial>> {
        forms.iter().map(|form| self.expression(form)).collect()
    }

    /// The results of forms that ran in order, as one.
    fn joined(&mut self, mut results: Vec<Partial>) -> Partial {
        let Some(last) = results.pop() else { return self.nil() };
        let statements = results.into_iter().filter(|result| result.value().is_none());
        let mut forms: Vec<Node> =
            statements.flat_map(|result| self.writer().for_effect(self.code(result))).collect();
        if forms.is_empty() {
            return last;
        }
        forms.push(self.code(last));
        Partial::Code(self.writer().sequence(forms))
    }

    fn sequence(&mut self, forms: &[Node]) -> Outcome {
        let results = self.operands(forms)?;
        Ok(self.joined(results))
    }

    /// The forms that take the place of a body's.
    fn body_code(&self, result: Partial, written: &[Node]) -> Vec<Node> {
        let mut forms = self.writer().with_value(self.code(result));
        if let ([only], Some(first)) = (&mut forms[..], written.first()) {
            only.gap = first.gap;
        }
        on_own_lines(forms)
    }

    /// Leaves the form for run time, with its parts worked out. `done` are the results of the first.
    fn residual(&mut self, role: Role, form: &Node, done: Vec<Partial>) -> Outcome {
        let (variables, branches) = (self.variables.len(), self.branches);
        let (mut done, mut changes) = (done.into_iter(), Vec::new());
        if shapes::lambda(form).is_some() {
            [Sym::ARGS, Sym::IDX].into_iter().for_each(|implicit| self.bind_at_run_time(implicit));
        }
        for part in shapes::parts(role, form) {
            let node = part.node;
            if part.timing != Timing::Once {
                self.branches = branches + 1;
            }
            if part.timing == Timing::Repeatedly {
                self.calls_left += 1;
                if role.counts_turns() {
                    self.bind_at_run_time(Sym::IDX);
                }
            }
            let result = match part.used {
                Use::Variable => {
                    symbol_of(node).into_iter().for_each(|variable| self.bind_at_run_time(variable));
                    continue;
                }
                Use::Assigned => {
                    self.require_binding(node)?;
                    continue;
                }
                Use::Data => continue,
                Use::Callee if role == Role::User && node.height() == 0 => continue,
                _ if let Some(result) = done.next() => result,
                Use::Callee if self.is_own(node) && shapes::lambda(node).is_some() => self.callback(node)?,
                Use::Place => self.place(node)?,
                _ => self.expression(node)?,
            };
            let (code, writer) = (self.code(result), self.writer());
            let mut forms = match part.used {
                Use::Statement => writer.for_effect(code),
                _ if part.in_body => writer.with_value(code),
                _ => vec![code],
            };
            if let [only] = &mut forms[..] {
                only.gap = node.gap;
            }
            changes.push((part.path, on_own_lines(forms)));
        }
        self.variables.truncate(variables);
        self.branches = branches;
        self.evaluations += u32::from(role == Role::Expand);
        let mut code = shapes::replaced(form, changes);
        // The lines that the author broke were longer.
        let is_call = role.is_function() || role.assigns() || role == Role::User;
        if is_call && code.weight() < SHORT_LINE && shapes::lambda(form).is_none() && !code.holds_comments() {
            code.edit_items(|items| items.iter_mut().for_each(|item| item.gap = 0));
        }
        Ok(self.leave(code))
    }

    /// The code for a part that is changed in place.
    fn place(&mut self, form: &Node) -> Outcome {
        let program = self.task.program;
        let written = program.places(self.symbols(), form);
        written.iter().try_for_each(|place| self.require_binding(place))?;
        let result = self.expression(form)?;
        Ok(if written.is_empty() { self.as_temporary(result, form) } else { result })
    }

    /// The result of a form that gave a value of its own, which can be changed to no effect.
    fn as_temporary(&self, result: Partial, form: &Node) -> Partial {
        let code = self.code(result);
        let is_place = !self.task.program.places(self.symbols(), &code).is_empty();
        Partial::Code(if is_place { placed(self.writer().flat_call("copy", [code]), form) } else { code })
    }
}
