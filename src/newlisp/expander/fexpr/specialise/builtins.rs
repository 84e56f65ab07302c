//! Built-ins whose arguments are known, which the evaluator runs.

use super::{Outcome, Partial, Specialiser, Stop};
use crate::newlisp::analysis::shapes::{self, Use};
use crate::newlisp::analysis::{Role, is_listed};
use crate::newlisp::evaluator::{Cause, Class, Flag, Printer, Sym, Value};
use crate::newlisp::expander::convert::{Builder, to_value};
use crate::newlisp::expander::fexpr::Reason;
use crate::newlisp::expander::fexpr::write::{placed, with_gap};
use crate::newlisp::tree::{arguments, holds, quoted, symbol_of};
use crate::syntax::{Node, Text};

/// The evaluator counts these as pure, but they read or set something besides their arguments.
const STATEFUL: &str = "$ args history last-error throw throw-error self current-line json-error json-parse xml-error \
    global? protected? macro? context? default get-char get-float get-int get-long get-string unpack regex \
    regex-comp find-all date-parse parse-date ref ref-all unify";
/// These do not look into the items of a list.
const STRUCTURAL: &str = "first last rest nth slice cons list append length explode empty? list?";
/// The longest text that takes the place of a form that is printed. A longer one might be broken.
const LONGEST_TEXT: usize = 64;

impl Specialiser<'_> {
    /// The name of the built-in that a list calls.
    pub(super) fn name_of(&self, form: &Node) -> Text {
        let operator = form.items().first().and_then(|head| self.task.held.symbol(self.symbols(), head));
        operator
            .filter(|&one| self.symbols().has(one, Flag::Builtin))
            .map(|one| self.symbols().name(one).clone())
            .unwrap_or_default()
    }

    /// Whether the result of a built-in depends only on its arguments, and it does nothing else.
    pub(super) fn is_pure(&self, form: &Node) -> bool {
        let name = self.name_of(form);
        let builtin = self.symbols().lookup(Sym::MAIN, &name).map(|symbol| self.symbols().get(symbol));
        let Some(Value::Builtin(builtin)) = builtin else { return false };
        let count = arguments(form).len();
        match Role::of(&name) {
            // A third argument asks for a regular expression, which sets `$0`.
            Role::Searches if count > 2 => false,
            Role::Sym => count < 3,
            Role::Changes(_) | Role::Sort | Role::Replace => {
                builtin.class == Class::Assigns && count < 2 + usize::from(name != *"sort")
            }
            _ => builtin.class == Class::Pure && !is_listed(STATEFUL, &name),
        }
    }

    /// The value of a form, with these variables set. `None` if it fails or needs any other.
    pub(super) fn evaluate(&mut self, form: &Node, variables: Vec<(Sym, Node)>) -> Outcome<Option<Node>> {
        let only_moves_items = self.task.program.role_of(self.symbols(), form) == Role::User
            || is_listed(STRUCTURAL, &self.name_of(form));
        let is_open = self.holds_template_variable(form)
            || variables.iter().any(|(_, value)| self.holds_template_variable(value));
        if is_open && (!only_moves_items || !variables.is_empty()) {
            return Ok(None);
        }
        let (held, budget) = (self.task.held, &*self.task.session.budget);
        let values: Vec<_> =
            variables.iter().map(|(_, value)| to_value(value, held, budget)).collect::<Result<_, _>>()?;
        let code = to_value(form, held, budget)?;
        let result = self.vm.in_context(self.context, |vm| {
            vm.scoped(|vm| {
                variables.iter().zip(values).for_each(|((variable, _), value)| vm.shadow(*variable, value));
                vm.evaluate(&code)
            })
        });
        let value = match result {
            Ok(value) => value,
            Err(failure) if matches!(failure.cause, Cause::Exhausted(_)) => {
                return Err(Stop::Stay(Reason::TooLong));
            }
            Err(_) => return Ok(None),
        };
        let models: Vec<Node> =
            variables.into_iter().map(|(_, value)| value).chain(form.items().iter().cloned()).collect();
        // The caller's symbols come first, so that one which is also the fexpr's counts as captured.
        let mut given = Vec::new();
        models.iter().for_each(|model| {
            model.walk(&mut |node| {
                given.extend((!self.is_own(node)).then(|| node.clone()));
                self.is_own(node)
            })
        });
        let builder = Builder::new(self.symbols(), held, budget, self.task.origin).exact();
        let node = builder.with_arguments(&given, &value).with_arguments(&models, &value).build(&value)?;
        let is_unwritable = |node: &Node| {
            held.get(node).is_some_and(|value| {
                !matches!(
                    value,
                    Value::Nil | Value::True | Value::Builtin(_) | Value::Context(_) | Value::Dynamic(_)
                )
            })
        };
        Ok((!holds(&node, is_unwritable)).then_some(node))
    }

    /// The result of a call whose items from `first` on have these values, if they are all fixed.
    pub(super) fn fold(
        &mut self,
        form: &Node,
        first: usize,
        operands: &[Partial],
    ) -> Outcome<Option<Partial>> {
        // A context stands for its default functor, whose value may change.
        let is_context = |value: &Node| matches!(self.task.held.get(value), Some(Value::Context(_)));
        let name = self.name_of(form);
        let takes_contexts =
            matches!(&*name, b"sym" | b"list" | b"cons" | b"term" | b"string" | b"=" | b"!=");
        let constant = |one: &Partial| {
            one.value()
                .filter(|value| takes_contexts || !is_context(value))
                .map(|value| self.writer().constant(value))
        };
        let Some(constants) = operands.iter().map(constant).collect::<Option<Vec<Node>>>() else {
            return Ok(None);
        };
        if name == *"sym" && !operands.iter().skip(1).filter_map(Partial::value).all(is_context) {
            return Ok(None);
        }
        let call = form.with_items([&form.items()[..first], &constants[..]].concat());
        let variables = if name == *"expand" { self.known_values() } else { Vec::new() };
        let Some(value) = self.evaluate(&call, variables)? else { return Ok(None) };
        // From then on, the context reads that name as its own symbol.
        let hides_global = symbol_of(&value).filter(|_| name == *"sym").is_some_and(|made| {
            let global = self.symbols().lookup(Sym::MAIN, self.symbols().name(made));
            global.is_some_and(|global| {
                global != made
                    && self.symbols().has(global, Flag::Global)
                    && !self.symbols().is_context(global)
            })
        });
        let has_symbols = |value: &Node| holds(value, |node| symbol_of(node).is_some());
        // These depend on the variables or the context of the fexpr.
        let is_tied = matches!(&*name, b"expand" | b"sym")
            || (name == *"string" && operands.iter().filter_map(Partial::value).any(has_symbols));
        let is_code = !is_tied
            && !operands.iter().any(Partial::is_known)
            && self.task.program.role_of(self.symbols(), form).is_function();
        let codes = operands
            .iter()
            .zip(&form.items()[first..])
            .map(|(one, written)| placed(self.code(one.clone()), written));
        let code = form.with_items(form.items()[..first].iter().cloned().chain(codes).collect::<Vec<_>>());
        Ok((!hides_global)
            .then(|| if is_code { Partial::Constant { value, code } } else { Partial::Known(value) }))
    }

    /// `(args ...)`.
    fn arguments(&mut self, form: &Node, all: Node) -> Outcome {
        let indices = self.operands(arguments(form))?;
        let fixed = indices.iter().take_while(|index| index.value().is_some()).count();
        let indexed = |this: &Self, list: &Node, indices: &[Node]| {
            form.with_items([&[with_gap(this.writer().constant(list), 0)], indices].concat())
        };
        let (call, mut part) = (indexed(self, &all, &arguments(form)[..fixed]), all);
        if fixed > 0 {
            let found = self.fold(&call, 0, &[&[Partial::Known(part)], &indices[..fixed]].concat())?;
            part = found
                .as_ref()
                .and_then(Partial::value)
                .cloned()
                .ok_or(Stop::Stay(Reason::MissingArgument(form.span)))?;
        }
        if fixed == indices.len() {
            return Ok(Partial::Known(part));
        }
        if part.as_list().is_none() || quoted(&part).is_some() || shapes::lambda(&part).is_some() {
            return Err(Stop::Stay(Reason::MissingArgument(form.span)));
        }
        self.evaluations += 1;
        let call = indexed(self, &part, &arguments(form)[fixed..]);
        self.residual(Role::User, &call, [&[Partial::Known(part)], &indices[fixed..]].concat())
    }

    /// The text of a form that the fexpr prints, where the code will run in another context.
    fn as_printed(&mut self, operand: Partial) -> Outcome {
        let has_symbols = |value: &&Node| {
            holds(value, |node| symbol_of(node).is_some()) && !self.holds_template_variable(value)
        };
        let Some(value) =
            operand.value().filter(has_symbols).filter(|_| self.task.context != Some(self.context))
        else {
            return Ok(operand);
        };
        let (held, budget) = (self.task.held, &*self.task.session.budget);
        let value = to_value(value, held, budget)?;
        let mut printer = Printer::wrapping(self.vm);
        printer.context = self.context;
        if printer.display(&value).is_err()
            || printer.out.len() > LONGEST_TEXT
            || printer.out.contains(&b'\n')
        {
            return Ok(operand);
        }
        Ok(Partial::Known(
            Builder::new(self.symbols(), held, budget, self.task.origin)
                .build(&Value::string(&printer.out))?,
        ))
    }

    pub(super) fn builtin(&mut self, role: Role, form: &Node) -> Outcome {
        let name = self.name_of(form);
        if let Some(all) = self.value_of(Sym::ARGS).filter(|_| name == *"args") {
            return self.arguments(form, all);
        }
        let shows = role == Role::Prints || name == *"string";
        if !self.is_pure(form) && !shows {
            return self.residual(role, form, Vec::new());
        }
        let parts = shapes::parts(role, form);
        let mut operands = Vec::new();
        for part in &parts {
            operands.push(self.expression(part.node)?);
        }
        if role != Role::Prints
            && let Some(result) = self.fold(form, 1, &operands)?
        {
            return Ok(result);
        }
        for (operand, part) in operands.iter_mut().zip(&parts) {
            if shows {
                *operand = self.as_printed(operand.clone())?;
            } else if part.used == Use::Place {
                *operand = self.as_temporary(operand.clone(), part.node);
            }
        }
        self.residual(role, form, operands)
    }
}
