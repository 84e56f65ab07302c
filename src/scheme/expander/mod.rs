//! The one expander of Scheme, Ol and classic Lisp.
//!
//! It expands the program's own macros, outside in, and leaves the built-in forms as they are
//! written. Each symbol of the result is marked with the binding that it refers to, which is how
//! `naming` makes the text hygienic and how `lowering` prepares it for the evaluator.
//!
//! The common forms are rewritten in place, so a list that a template made is not built again, and
//! a call is freed once it is expanded. The rest are rebuilt on the stack `items`.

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
mod sequence;
mod top_level;
mod tree;
mod trial;

use std::borrow::Cow;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::evaluator::Machine;
use crate::engine::{Mode, Session, Stop};
use crate::syntax::{Dialect, Kind, Node, Origin, Shape, Text, deeper, take_items};
use forms::Form;
use leftover::Left;
use modules::{Meaning, Modules};
use references::Reference;
use scopes::{Extent, Scope, Scopes};

type Expanded = Result<Node, Stop>;
/// The outcome of work in place. After a stop the form is fit for nothing.
type Rewritten = Result<(), Stop>;

/// So many levels fit well within the room that [`deeper`] leaves.
const LEVELS_PER_STACK_CHECK: u32 = 16;

pub struct Expander {
    session: Rc<Session>,
    dialect: Dialect,
    scopes: Scopes,
    modules: Modules,
    /// The scope of the form being expanded.
    scope: Scope,
    /// How many expressions are being expanded, one inside the other.
    depth: u32,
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
    /// An atom, a container, or a call whose operator is no symbol.
    Other,
    Call(Reference),
    Form(Form, Reference),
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
            depth: 0,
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

    /// Replaces an expression with its expansion.
    #[inline(always)]
    fn expand(&mut self, form: &mut Node) -> Rewritten {
        match form.kind() {
            Kind::Symbol { .. } => self.value(form),
            Kind::Literal { .. } => {}
            Kind::List(_) => return self.compound(form),
        }
        Ok(())
    }

    #[inline]
    fn expand_all(&mut self, forms: &mut [Node]) -> Rewritten {
        forms.iter_mut().try_for_each(|form| self.expand(form))
    }

    fn expression(&mut self, form: &Node) -> Expanded {
        let mut form = form.clone();
        self.expand(&mut form).map(|()| form)
    }

    fn compound(&mut self, form: &mut Node) -> Rewritten {
        let head = self.expand_head(form)?;
        self.expand_parts(head, form)
    }

    /// Expands a form until it is no macro call, or is one that must stay.
    #[inline(always)]
    fn expand_head(&mut self, form: &mut Node) -> Result<Head, Stop> {
        loop {
            if let Cow::Owned(flat) = tree::flattened(self.dialect, form) {
                *form = flat;
            }
            if self.dialect == Dialect::Classic
                && let Some(left) = self.bind_late(form)?
            {
                return Ok(Head::Left(left));
            }
            let Some([first, ..]) = tree::as_pairs(self.dialect, form).map(|list| &*list.items) else {
                return Ok(Head::Other);
            };
            let Some(operator) = self.reference(first) else { return Ok(Head::Other) };
            let definition = match self.meaning(operator.binding) {
                Meaning::Macro(definition) => definition,
                Meaning::Form(kind) => return Ok(Head::Form(kind, operator)),
                _ => return Ok(Head::Call(operator)),
            };
            if let Some(left) = self.step(&definition, form)? {
                return Ok(Head::Left(left));
            }
        }
    }

    /// Finishes an expression whose head is expanded.
    #[inline(always)]
    fn expand_parts(&mut self, head: Head, form: &mut Node) -> Rewritten {
        self.spend(form)?;
        self.depth += 1;
        let done = if self.depth.is_multiple_of(LEVELS_PER_STACK_CHECK) {
            deeper(|| self.dispatch(head, form))
        } else {
            self.dispatch(head, form)
        };
        self.depth -= 1;
        done
    }

    fn dispatch(&mut self, head: Head, form: &mut Node) -> Rewritten {
        match head {
            Head::Other if form.height() == 0 => self.expression(form).map(|atom| *form = atom),
            Head::Other => self.application(None, form),
            Head::Call(operator) => self.application(Some(operator), form),
            Head::Form(kind, keyword) if self.dialect == Dialect::Classic => {
                self.guarded(kind, |this| this.built_in(kind, keyword, form))
            }
            Head::Form(kind, keyword) => self.built_in(kind, keyword, form),
            Head::Left(left) => self.leave(&left, form),
        }
    }

    #[cold]
    fn leave(&mut self, left: &Left, call: &mut Node) -> Rewritten {
        let trial = self.try_out(left, call, None);
        self.left_call(left, call, trial.as_ref()).map(|printed| *call = printed)
    }

    /// A form whose parts do not have the shape that it needs is left for its implementation to refuse.
    #[inline(never)]
    fn built_in(&mut self, kind: Form, keyword: Reference, form: &mut Node) -> Rewritten {
        let Some([_, operands @ ..]) = tree::proper(self.dialect, form) else {
            *form = self.foreign(form);
            return Ok(());
        };
        if self.dialect != Dialect::Scheme && self.session.settings.strip {
            self.keep_forms_behind(kind, form);
        }
        match (kind, operands) {
            (Form::Operands | Form::Assignment | Form::Load, _) => self.operands(Some(keyword), form),
            (Form::Lambda, [_, ..]) | (Form::LetEscape, [_, _, ..]) => self.lambda(keyword, form),
            (Form::Let(binders), [_, ..]) => self.let_form(binders, keyword, form),
            (Form::MatchLet(binders), [_, _, ..]) => self.match_let(binders, keyword, form),
            (Form::LetStarEscape, [_, _, ..]) => self.let_star_escape(keyword, form),
            (Form::Begin, [_, ..]) => self.begin(form).map(|expanded| *form = expanded),
            (Form::Branches, _) => self.branches(keyword, form),
            (Form::While, _) => self.while_loop(form),
            (Form::When, [_, ..]) => self.when(keyword, form),
            (Form::Cond, clauses) if self.are_lists(clauses, 1) => self.cond(keyword, form),
            (Form::Define | Form::DefineValues | Form::DefineRecordType, _) => self.definition(kind, form),
            // Older programs have a procedure of this name.
            (Form::SyntaxError, [_, ..]) if is_generated(form) => Err(self.syntax_error(form).into()),
            (Form::SyntaxError, _) => self.operands(Some(keyword), form),
            _ => self.rebuilt(kind, form).map(|expanded| *form = expanded),
        }
    }

    /// The built-in forms that are not rewritten in place.
    #[inline(never)]
    fn rebuilt(&mut self, kind: Form, form: &Node) -> Expanded {
        let start = self.items.len();
        let expanded = match (kind, &form.items()[1..]) {
            (Form::Qualified, [module, name]) => Some(self.qualified_reference(form, module, name)),
            (Form::Quote, _) => Some(self.quotation(form)),
            (Form::Quasiquote, [_]) => Some(self.quasiquotation(form)?),
            (Form::CaseLambda, _) => self.case_lambda(form)?,
            (Form::LetEval, [_, _, _]) => self.let_eval(form)?,
            (Form::AndLet, [_, ..]) => self.and_let(form)?,
            (Form::Receive, [_, _, ..]) => Some(self.receive(form)?),
            (Form::Do, [_, _, ..]) => self.do_loop(form)?,
            (Form::Parameterize, [_, ..]) => self.parameterize(form)?,
            (Form::Case, [_, ..]) => self.case(form)?,
            (Form::Guard, [_, ..]) => self.guard(form)?,
            (Form::Match, [_, ..]) => self.match_clauses(form, 2)?,
            (Form::MatchLambda, _) => self.match_clauses(form, 1)?,
            (Form::LetSyntax(_) | Form::CondExpand | Form::EvalWhen | Form::Include, _) => {
                Some(self.among_definitions(form)?)
            }
            (_, [header, _, ..]) if kind.defines_macro() => Some(self.conditional_macro(kind, form, header)),
            _ => None,
        };
        Ok(expanded.unwrap_or_else(|| {
            self.items.truncate(start);
            self.foreign(form)
        }))
    }

    /// A procedure call, or a list that is a container.
    #[inline(always)]
    fn application(&mut self, operator: Option<Reference>, form: &mut Node) -> Rewritten {
        let Some(list) = form.as_list().filter(|list| !list.items.is_empty()) else { return Ok(()) };
        if list.shape != Shape::Round && self.container(list.shape, form)? {
            return Ok(());
        }
        if self.may_be_syntax(&form.items()[0]) {
            return self.doubtful_call(operator, form);
        }
        self.operands(operator, form)
    }

    /// Expands a list that its shape makes a container. False if it is a call after all.
    #[inline(never)]
    fn container(&mut self, shape: Shape, form: &mut Node) -> Result<bool, Stop> {
        let is_ol = self.dialect == Dialect::Ol;
        *form = match shape {
            Shape::Prefix if is_ol && form.items()[0].is_symbol("quasiquote") => self.quasiquotation(form)?,
            Shape::Prefix if is_ol => self.datum(form),
            Shape::Vector | Shape::Tagged | Shape::Label => self.datum(form),
            Shape::Square | Shape::Curly if is_ol => self.expressions(form)?,
            _ => return Ok(false),
        };
        Ok(true)
    }

    #[cold]
    fn doubtful_call(&mut self, operator: Option<Reference>, form: &mut Node) -> Rewritten {
        self.doubtfully(&form.clone(), |this| this.operands(operator, form))
    }

    /// An operator and its expressions. `operator` is what the first item refers to, if that is known.
    fn operands(&mut self, operator: Option<Reference>, form: &mut Node) -> Rewritten {
        form.edit_items(|items| {
            match operator.or_else(|| self.reference(&items[0])) {
                Some(operator) => self.mark_operator(&mut items[0], operator),
                None => self.expand(&mut items[0])?,
            }
            self.expand_all(&mut items[1..])
        })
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
        list.with_items(take_items(&mut self.items, start))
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
