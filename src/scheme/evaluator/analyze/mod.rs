//! Resolves the variables of macro-free forms, and lowers each built-in form to the tree.

mod bindings;
mod bodies;
mod conditionals;
mod dynamic;
mod forms;
mod parameters;
mod patterns;
mod procedures;
mod quotation;
mod r6rs;
mod records;

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use self::forms::Keyword;
use super::code::{Global, Place};
use super::library::Layer;
use super::tree::{Expr, Formals, Lambda, Local, Program, Step, Usage};
use super::value::Value;
use super::vm::Vm;
use super::{Fault, convert};
use crate::diagnostic::Diagnostic;
use crate::syntax::scheme::symbol_name;
use crate::syntax::{Dialect, Kind, Node, Notation, Shape, deeper};

/// Marks a name as the built-in, whatever the program has bound.
const PRISTINE: &str = "#%";
/// A call with more arguments is made through `apply`, so that it needs few registers.
const MOST_ARGUMENTS: usize = 1000;

type Lowered<T = Expr> = Result<T, Fault>;

struct Analyzer<'a> {
    vm: &'a mut Vm,
    layer: Layer,
    dialect: Dialect,
    locals: Vec<Usage>,
    scope: FxHashMap<Value, Local>,
    /// What each binding in `scope` replaced.
    shadowed: Vec<(Value, Option<Local>)>,
    /// How many scopes are open.
    depth: usize,
}

/// The forms as a procedure of no arguments.
pub fn program(vm: &mut Vm, forms: &[Node], layer: Layer, dialect: Dialect) -> Lowered<Program> {
    let (locals, scope, shadowed) = Default::default();
    let mut analyzer = Analyzer { vm, layer, dialect, locals, scope, shadowed, depth: 0 };
    let clauses = vec![(Formals::default(), analyzer.top_level(forms)?)];
    let place = forms.first().map_or(Place::NONE, Place::of);
    Ok(Program { procedure: Lambda { name: None, clauses, place }, locals: analyzer.locals })
}

/// `(a . (b c))` as `(a b c)`.
fn undotted(node: &Node) -> Cow<'_, Node> {
    fn tail(node: &Node) -> Option<&Node> {
        let last = node.as_list().filter(|list| list.dotted)?.items.last()?;
        matches!(last.as_list()?.shape, Shape::Round | Shape::Prefix).then_some(last)
    }
    if tail(node).is_none() {
        return Cow::Borrowed(node);
    }
    let (mut items, mut rest) = (Vec::new(), node);
    while let Some(next) = tail(rest) {
        items.extend_from_slice(&rest.items()[..rest.items().len() - 1]);
        rest = next;
    }
    items.extend_from_slice(rest.items());
    let dotted = rest.as_list().is_some_and(|list| list.dotted);
    Cow::Owned(Node::shaped(Shape::Round, items, dotted, node.span).made_by(node.origin))
}

/// The form `(#%keyword operand...)`, standing where `at` does.
fn rewritten(keyword: &str, operands: impl IntoIterator<Item = Node>, at: &Node) -> Node {
    let head = Node::symbol(format!("{PRISTINE}{keyword}").as_str(), at.span);
    Node::list(std::iter::once(head).chain(operands).collect::<Vec<_>>(), at.span).made_by(at.origin)
}

impl Analyzer<'_> {
    fn error(&self, message: impl Into<String>, at: &Node) -> Fault {
        Fault::Error(self.vm.placed(Diagnostic::error(message), Place::of(at)))
    }

    /// The error for a built-in form, or its part `at`, that has the wrong shape.
    fn malformed(&self, form: &Node, at: &Node) -> Fault {
        let name = form.head().map(|head| head.lossy()).unwrap_or_default();
        let name = name.trim_start_matches(PRISTINE);
        let mut diagnostic = Diagnostic::error(format!("this `{name}` is malformed"));
        if let Some(keyword) =
            Keyword::find(&format!("{PRISTINE}{}", name.to_ascii_lowercase()), self.dialect, None)
        {
            diagnostic = diagnostic.help(format_args!("write it as ({name} {})", keyword.usage));
        }
        Fault::Error(self.vm.placed(diagnostic, Place::of(at)))
    }

    /// The items of a proper list in parentheses, or in Scheme also in square brackets.
    fn list<'n>(&self, node: &'n Node) -> Option<&'n [Node]> {
        node.as_list().filter(|list| !list.dotted && self.is_round(list.shape)).map(|list| &*list.items)
    }

    fn is_round(&self, shape: Shape) -> bool {
        matches!(shape, Shape::Round | Shape::Prefix)
            || (shape == Shape::Square && self.dialect != Dialect::Ol)
    }

    /// The items of `part`, which the form needs to be a list.
    fn sublist<'n>(&self, form: &Node, part: &'n Node) -> Lowered<&'n [Node]> {
        match self.list(part) {
            None if self.is_nil(part) => Ok(&[]),
            items => items.ok_or_else(|| self.malformed(form, part)),
        }
    }

    /// Whether the node is another spelling of `()`.
    fn is_nil(&self, node: &Node) -> bool {
        node.spelling().is_some_and(|text| match self.dialect {
            Dialect::Classic => text.eq_ignore_ascii_case(b"nil"),
            _ => text == "#null",
        })
    }

    fn symbol(&mut self, node: &Node) -> Option<Value> {
        let Kind::Symbol { text, id } = node.kind() else { return None };
        let notation = Notation { dialect: self.dialect, ..self.vm.rt.notation };
        Some(self.vm.rt.symbols.identified(&symbol_name(notation, text), *id))
    }

    /// The symbol that is written as a variable's name is.
    fn interned(&mut self, variable: Value) -> Value {
        let name = self.vm.rt.symbols.name(variable).clone();
        self.vm.rt.symbols.intern(&name)
    }

    fn name(&mut self, node: &Node) -> Lowered<Value> {
        self.symbol(node)
            .filter(|_| !self.is_nil(node))
            .ok_or_else(|| self.error("this must be a name", node))
    }

    /// Whether the node is that word of a form's syntax, such as `else`, and not a local variable.
    fn is_word(&mut self, node: &Node, word: &str) -> bool {
        let spelled = node.as_symbol().is_some_and(|text| {
            let text = text.strip_prefix(PRISTINE.as_bytes()).unwrap_or(text);
            text == word.as_bytes()
                || (self.dialect == Dialect::Classic && text.eq_ignore_ascii_case(word.as_bytes()))
        });
        spelled && self.symbol(node).is_some_and(|symbol| !self.scope.contains_key(&symbol))
    }

    /// The built-in form that a name stands for here.
    fn keyword(&mut self, node: &Node) -> Option<&'static Keyword> {
        let symbol = self.symbol(node).filter(|&symbol| self.vm.rt.symbols.id(symbol).is_none())?;
        let name = self.vm.rt.symbols.name(symbol);
        let keyword = match self.dialect {
            Dialect::Classic => Keyword::find(&name.to_ascii_lowercase(), self.dialect, None),
            _ => Keyword::find(name, self.dialect, self.vm.rt.notation.target),
        };
        keyword
            .filter(|_| !self.scope.contains_key(&symbol) && !self.vm.globals.is_changed(self.layer, symbol))
    }

    /// The main name of the built-in form that the node is a use of.
    fn form_name(&mut self, node: &Node) -> Option<&'static str> {
        let head = node.as_list().filter(|list| self.is_round(list.shape))?.items.first()?;
        Some(self.keyword(head)?.names[0])
    }

    /// Forgets the names that `work` binds.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> Lowered<T>) -> Lowered<T> {
        let mark = self.shadowed.len();
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        for (symbol, outer) in self.shadowed.drain(mark..).rev() {
            match outer {
                Some(local) => self.scope.insert(symbol, local),
                None => self.scope.remove(&symbol),
            };
        }
        result
    }

    /// A variable that no name refers to.
    fn temporary(&mut self) -> Local {
        self.locals.push(Usage { ready: true, ..Usage::default() });
        Local(self.locals.len() - 1)
    }

    fn declare_symbol(&mut self, symbol: Value) -> Local {
        let local = self.temporary();
        self.shadowed.push((symbol, self.scope.insert(symbol, local)));
        local
    }

    fn declare(&mut self, name: &Node) -> Lowered<Local> {
        self.name(name).map(|symbol| self.declare_symbol(symbol))
    }

    fn mention(&mut self, local: Local) -> &mut Usage {
        let usage = &mut self.locals[local.0];
        usage.references += 1;
        usage.early |= !usage.ready;
        usage
    }

    fn read(&mut self, local: Local) -> Expr {
        self.mention(local);
        Expr::Local(local, Place::NONE)
    }

    fn global(&mut self, symbol: Value) -> Global {
        let Vm { rt, globals, .. } = &mut *self.vm;
        let name = rt.symbols.name(symbol).clone();
        if self.layer == Layer::Program && name.ends_with('!') {
            globals.names_mutator |= rt.library.provides(name.trim_start_matches(PRISTINE));
        }
        match name.strip_prefix(PRISTINE) {
            Some(name) => globals.find(Layer::Profile, rt.symbols.intern(name), rt),
            None => globals.find(self.layer, symbol, rt),
        }
    }

    /// The global that a definition or an assignment is about to change.
    fn changed_global(&mut self, symbol: Value) -> Global {
        let global = self.vm.globals.find(self.layer, symbol, &mut self.vm.rt);
        if self.layer == Layer::Program && !self.vm.globals.is_changed(self.layer, symbol) {
            self.vm.globals.rederive(symbol, &mut self.vm.rt, &mut self.vm.code);
        }
        self.vm.globals.change(global, &mut self.vm.code);
        global
    }

    /// A procedure of Scheme's library, or a private one of any.
    fn builtin(&mut self, name: &str, at: &Node) -> Expr {
        let Vm { rt, globals, .. } = &mut *self.vm;
        let layer = if name.starts_with('%') { Layer::Profile } else { Layer::Base };
        Expr::Global(globals.find(layer, rt.symbols.intern(name), rt), Place::of(at))
    }

    fn invoke(&mut self, name: &str, arguments: impl IntoIterator<Item = Expr>, at: &Node) -> Expr {
        let procedure = self.builtin(name, at);
        self.call(procedure, arguments.into_iter().collect(), at)
    }

    fn call(&mut self, procedure: Expr, mut arguments: Vec<Expr>, at: &Node) -> Expr {
        match procedure {
            Expr::Lambda(Lambda { mut clauses, .. }) if matches!(&clauses[..], [(formals, _)] if !formals.rest && formals.locals.len() == arguments.len()) =>
            {
                let (formals, body) = clauses.remove(0);
                let steps =
                    formals.locals.into_iter().zip(arguments).map(|(local, value)| Step::Bind(local, value));
                Expr::block(steps.collect(), body)
            }
            _ if arguments.len() > MOST_ARGUMENTS => {
                let (mut left, mut lists) = (arguments.into_iter(), Vec::new());
                while left.len() > 0 {
                    lists.push(self.invoke("list", left.by_ref().take(MOST_ARGUMENTS), at));
                }
                let all = self.invoke("append", lists, at);
                self.invoke("apply", [procedure, all], at)
            }
            _ => {
                arguments.insert(0, procedure);
                Expr::Call(arguments, Place::of(at))
            }
        }
    }

    /// What a conditional gives when no branch is taken.
    fn nothing(&self) -> Expr {
        Expr::Constant(match self.dialect {
            Dialect::Ol => Value::FALSE,
            Dialect::Classic => Value::NIL,
            _ => Value::UNSPECIFIED,
        })
    }

    fn datum(&mut self, node: &Node) -> Lowered<Value> {
        convert::from_code(&mut self.vm.rt, node, self.dialect)
            .map_err(|signal| self.vm.fault(*signal, Place::of(node)))
    }

    fn expressions(&mut self, nodes: &[Node]) -> Lowered<Vec<Expr>> {
        nodes.iter().map(|node| self.expression(node)).collect()
    }

    fn expression(&mut self, node: &Node) -> Lowered {
        let place = Place::of(node);
        self.vm
            .rt
            .budget
            .spend(2)
            .map_err(|cause| self.vm.session.exhausted(cause, place.span, place.origin))?;
        match node.kind() {
            _ if self.is_nil(node) => Ok(Expr::Constant(Value::NIL)),
            Kind::Symbol { .. } => self.variable(node),
            Kind::List(list) if self.is_round(list.shape) => deeper(|| self.combination(&undotted(node))),
            Kind::List(_) if self.dialect == Dialect::Ol => deeper(|| self.brackets(node)),
            _ => self.datum(node).map(Expr::Constant),
        }
    }

    fn variable(&mut self, node: &Node) -> Lowered {
        let symbol = self.name(node)?;
        if let Some(local) = self.scope.get(&symbol).copied().or_else(|| self.loop_exit(symbol)) {
            self.mention(local);
            return Ok(Expr::Local(local, Place::of(node)));
        }
        Ok(Expr::Global(self.global(symbol), Place::of(node)))
    }

    fn assignment(&mut self, name: &Node, value: Expr) -> Lowered {
        let symbol = self.name(name)?;
        Ok(match self.scope.get(&symbol) {
            Some(&local) => self.assign(local, value),
            None => Expr::SetGlobal(self.changed_global(symbol), Box::new(value), Place::of(name)),
        })
    }

    fn assign(&mut self, local: Local, value: Expr) -> Expr {
        self.mention(local).assigned = true;
        Expr::SetLocal(local, Box::new(value))
    }

    fn combination(&mut self, form: &Node) -> Lowered {
        let Some((head, operands)) = form.items().split_first() else {
            return match self.dialect {
                Dialect::Scheme => Err(self.error("`()` is not an expression; write `'()`", form)),
                _ => Ok(Expr::Constant(Value::NIL)),
            };
        };
        match (self.keyword(head), self.list(form)) {
            (Some(keyword), Some(_)) => (keyword.lower)(self, form, operands),
            (Some(_), None) => Err(self.malformed(form, form)),
            (None, None) => Err(self.error("a call cannot have a dot", form)),
            (None, Some(_)) => {
                let (procedure, arguments) = (self.expression(head)?, self.expressions(operands)?);
                Ok(self.call(procedure, arguments, form))
            }
        }
    }
}
