//! The one expander of Scheme, Ol and classic Lisp.
//!
//! It expands the program's own macros, outside in, and leaves the built-in forms as they are
//! written. Each symbol of the result is marked with the binding that it refers to, which is how
//! `naming` makes the text hygienic and how `lowering` prepares it for the evaluator.

mod binding;
mod body;
mod clauses;
mod definitions;
mod doubt;
mod forms;
mod history;
mod keeping;
mod kept;
mod late;
mod leftover;
mod libraries;
mod lowering;
mod macros;
mod modules;
mod naming;
mod patterns;
mod procedural;
mod quotation;
mod references;
mod rules;
mod scopes;
mod top_level;
mod tree;
mod trial;

use std::borrow::Cow;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::evaluator::Machine;
use crate::engine::{Mode, Session, Stop};
use crate::syntax::{Dialect, Kind, Node, Origin, Shape, Text, deeper};
use forms::Form;
use leftover::Left;
use modules::{Meaning, Modules};
use scopes::{Extent, Scope, Scopes};

type Expanded = Result<Node, Stop>;

pub struct Expander {
    session: Rc<Session>,
    dialect: Dialect,
    scopes: Scopes,
    modules: Modules,
    /// The scope of the form being expanded.
    scope: Scope,
    /// The items of the lists being built, innermost last.
    items: Vec<Node>,
    position: top_level::Position,
    /// Whether the current top-level form has a variable that needs another name.
    has_renames: bool,
    generated_counts: FxHashMap<String, u32>,
    /// Counts the top-level definitions, so that what depends on them knows when it is out of date.
    epoch: u32,
    /// Counts the things that outlive their top-level form and refer to its aliases or scopes.
    retained: u32,
    trial: Option<trial::Trial>,
    /// The references made under syntax of an unknown shape.
    suspects: Option<doubt::Suspects>,
    run_time: keeping::RunTime,
    notices: macros::Notices,
    late: late::Late,
    history: history::History,
    machine: Option<Rc<Machine>>,
}

/// What a form is, once the macro calls at its head are expanded.
enum Head {
    /// An atom, or a procedure call.
    Other,
    Form(Form),
    Left(Left),
}

/// The state to go back to when an error is recovered from.
#[derive(Clone, Copy)]
struct Checkpoint {
    scope: Scope,
    locals: usize,
    items: usize,
}

impl Expander {
    pub fn new(session: Rc<Session>) -> Expander {
        let dialect = session.dialect;
        let mut scopes = Scopes::new(dialect);
        let scope = scopes.root(Modules::PROGRAM);
        Expander {
            session,
            dialect,
            scopes,
            modules: Modules::new(scope),
            scope,
            items: Vec::new(),
            position: top_level::Position::default(),
            has_renames: false,
            generated_counts: FxHashMap::default(),
            epoch: 0,
            retained: 0,
            trial: None,
            suspects: None,
            run_time: keeping::RunTime::default(),
            notices: macros::Notices::default(),
            late: late::Late::default(),
            history: history::History::default(),
            machine: None,
        }
    }

    #[inline]
    fn expression(&mut self, form: &Node) -> Expanded {
        match form.kind() {
            Kind::Symbol { .. } => Ok(self.value(form)),
            Kind::Literal { .. } => Ok(form.clone()),
            Kind::List(_) => deeper(|| self.compound(form)),
        }
    }

    fn compound(&mut self, form: &Node) -> Expanded {
        let (form, head) = self.expand_head(form)?;
        self.spend(&form)?;
        match head {
            Head::Other if form.height() == 0 => self.expression(&form),
            Head::Other => self.application(&form),
            Head::Form(kind) if self.dialect == Dialect::Classic => {
                self.guarded(kind, |this| this.built_in(kind, &form))
            }
            Head::Form(kind) => self.built_in(kind, &form),
            Head::Left(left) => {
                let trial = self.try_out(&left, &form, None);
                self.left_call(&left, &form, trial.as_ref())
            }
        }
    }

    /// Expands a form until it is no macro call, or is one that must stay.
    fn expand_head<'a>(&mut self, form: &'a Node) -> Result<(Cow<'a, Node>, Head), Stop> {
        let mut form = Cow::Borrowed(form);
        loop {
            if let Cow::Owned(flat) = tree::flattened(self.dialect, &form) {
                form = Cow::Owned(flat);
            }
            if self.dialect == Dialect::Classic
                && let Some(left) = self.bind_late(&form)?
            {
                return Ok((form, Head::Left(left)));
            }
            let operator = tree::as_pairs(self.dialect, &form).and_then(|list| list.items.first());
            let definition = match operator.and_then(|operator| self.operator_meaning(operator)) {
                Some(Meaning::Macro(definition)) => definition,
                Some(Meaning::Form(kind)) => return Ok((form, Head::Form(kind))),
                _ => return Ok((form, Head::Other)),
            };
            match self.step(definition, &form)? {
                Ok(result) => form = Cow::Owned(result.in_place_of(&form)),
                Err(left) => return Ok((form, Head::Left(left))),
            }
        }
    }

    /// A form whose parts do not have the shape that it needs is left for its implementation to refuse.
    fn built_in(&mut self, kind: Form, form: &Node) -> Expanded {
        let Some([_, operands @ ..]) = tree::proper(self.dialect, form) else {
            return Ok(self.foreign(form));
        };
        if self.dialect != Dialect::Scheme && self.session.settings.strip {
            self.keep_forms_behind(kind, form);
        }
        let start = self.items.len();
        let expanded = match (kind, operands) {
            (Form::Operands | Form::Assignment | Form::Load, _) => Some(self.operands(form)?),
            (Form::Qualified, [module, name]) => Some(self.qualified_reference(form, module, name)),
            (Form::Quote, _) => Some(self.quotation(form)),
            (Form::Quasiquote, [_]) => Some(self.quasiquotation(form)?),
            (Form::Lambda, [_, ..]) => Some(self.lambda(form)?),
            (Form::CaseLambda, _) => self.case_lambda(form)?,
            (Form::Let(binders), [_, ..]) => self.let_form(binders, form)?,
            (Form::LetEval, [_, _, _]) => self.let_eval(form)?,
            (Form::LetEscape, [_, _, ..]) => Some(self.lambda(form)?),
            (Form::LetStarEscape, [_, _, ..]) => self.let_star_escape(form)?,
            (Form::While, _) => Some(self.while_loop(form)?),
            (Form::AndLet, [_, ..]) => self.and_let(form)?,
            (Form::Receive, [_, _, ..]) => Some(self.receive(form)?),
            (Form::Do, [_, _, ..]) => self.do_loop(form)?,
            (Form::Parameterize, [_, ..]) => self.parameterize(form)?,
            (Form::Branches, _) => Some(self.branches(form)?),
            (Form::Begin, [_, ..]) => Some(self.begin(form)?),
            (Form::When, [_, ..]) => Some(self.when(form)?),
            (Form::Cond, _) => self.cond(form)?,
            (Form::Case, [_, ..]) => self.case(form)?,
            (Form::Guard, [_, ..]) => self.guard(form)?,
            (Form::Match, [_, ..]) => self.match_clauses(form, 2)?,
            (Form::MatchLambda, _) => self.match_clauses(form, 1)?,
            (Form::MatchLet(binders), [_, _, ..]) => self.match_let(binders, form)?,
            (Form::Define | Form::DefineValues | Form::DefineRecordType, _) => {
                Some(self.definition(kind, form)?)
            }
            (Form::LetSyntax(_) | Form::CondExpand | Form::EvalWhen | Form::Include, _) => {
                Some(self.among_definitions(form)?)
            }
            // Older programs have a procedure of this name.
            (Form::SyntaxError, [_, ..]) if is_generated(form) => return Err(self.syntax_error(form).into()),
            (Form::SyntaxError, _) => Some(self.operands(form)?),
            (_, [header, _, ..]) if kind.defines_macro() => Some(self.conditional_macro(kind, form, header)),
            _ => None,
        };
        Ok(expanded.unwrap_or_else(|| {
            self.items.truncate(start);
            self.foreign(form)
        }))
    }

    /// A procedure call, or a list that is a container.
    fn application(&mut self, form: &Node) -> Expanded {
        let Some(list) = form.as_list().filter(|list| !list.items.is_empty()) else {
            return Ok(form.clone());
        };
        match list.shape {
            Shape::Prefix if self.dialect == Dialect::Ol && form.items()[0].is_symbol("quasiquote") => {
                self.quasiquotation(form)
            }
            Shape::Prefix if self.dialect == Dialect::Ol => Ok(self.datum(form)),
            Shape::Vector | Shape::Tagged | Shape::Label => Ok(self.datum(form)),
            Shape::Square | Shape::Curly if self.dialect == Dialect::Ol => self.expressions(form),
            _ if self.may_be_syntax(&list.items[0]) => self.doubtfully(form, |this| this.operands(form)),
            _ => self.operands(form),
        }
    }

    /// An operator and its expressions.
    #[inline]
    fn operands(&mut self, form: &Node) -> Expanded {
        let (start, items) = (self.items.len(), form.items());
        let operator = if items[0].as_symbol().is_some() {
            self.operator(&items[0])
        } else {
            self.expression(&items[0])?
        };
        self.items.push(operator);
        self.push_expressions(&items[1..])?;
        Ok(self.finish_list(form, start))
    }

    /// A list of expressions that is no call.
    fn expressions(&mut self, list: &Node) -> Expanded {
        let start = self.items.len();
        self.push_expressions(list.items())?;
        Ok(self.finish_list(list, start))
    }

    #[inline]
    fn push_expressions(&mut self, forms: &[Node]) -> Result<(), Stop> {
        for form in forms {
            let expanded = self.expression(form)?;
            self.items.push(expanded);
        }
        Ok(())
    }

    /// Starts the output for a built-in form with its keyword.
    #[inline]
    fn start_form(&mut self, form: &Node) -> usize {
        let keyword = self.operator(&form.items()[0]);
        self.items.push(keyword);
        self.items.len() - 1
    }

    /// `list`, with the items from `start` on in place of its own.
    #[inline]
    fn finish_list(&mut self, list: &Node, start: usize) -> Node {
        list.with_items(self.items.drain(start..).collect::<std::sync::Arc<[Node]>>())
    }

    /// Does `work` in a new scope, which ends with it.
    #[inline]
    fn in_scope<T>(&mut self, work: impl FnOnce(&mut Expander) -> T) -> T {
        let (scope, locals) = (self.scope, self.scopes.open_locals().len());
        self.open_scope();
        let done = work(self);
        self.scope = scope;
        self.scopes.unbind_to(locals);
        done
    }

    /// Opens a scope that ends with the enclosing [`Expander::in_scope`].
    #[inline]
    fn open_scope(&mut self) {
        self.scope = self.scopes.within(self.scope, Extent::Nested);
    }

    fn checkpoint(&self) -> Checkpoint {
        Checkpoint { scope: self.scope, locals: self.scopes.open_locals().len(), items: self.items.len() }
    }

    fn restore(&mut self, checkpoint: Checkpoint) {
        self.scope = checkpoint.scope;
        self.scopes.unbind_to(checkpoint.locals);
        self.items.truncate(checkpoint.items);
    }

    #[inline]
    fn spend(&self, form: &Node) -> Result<(), Stop> {
        let spent = self.session.budget.spend(form.items().len() as u64);
        spent.map_err(|exhausted| self.session.exhausted(exhausted, form.span, form.origin))
    }

    #[inline]
    fn is_running(&self) -> bool {
        self.session.mode() != Mode::Expand && !self.position.is_previewing
    }

    fn excerpt(&self, node: &Node) -> String {
        crate::print::excerpt(node, self.dialect, 60)
    }
}

/// Whether a template or a transformer made the node.
#[inline]
fn is_generated(node: &Node) -> bool {
    node.origin != Origin::SOURCE
}

fn word(name: impl Into<Text>, place: &Node) -> Node {
    Node::symbol(name, place.span).made_by(place.origin)
}
