//! Classic Lisp expands a call each time it is evaluated. This finds where that makes a difference.
//!
//! A call in a procedure is expanded ahead of time if it would expand alike whenever it is reached.
//! Any other stays as written; in a run, it is handed to `eval` with the local variables.

use std::borrow::Cow;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::body::{Block, Context, Slot};
use super::forms::Form;
use super::history::Slice;
use super::leftover::{Left, Why};
use super::macros::{Definition, Transformer};
use super::modules::{GlobalId, Meaning, Modules};
use super::procedural::Failure;
use super::scopes::{Note, Symbol};
use super::tree::{list_at, symbols, tail_from};
use super::{Expanded, Expander, is_generated, word};
use crate::diagnostic::Diagnostic;
use crate::engine::{Macro, Mention, Stop};
use crate::syntax::{Dialect, Node};

/// A macro that calls itself under a condition this often, on no smaller arguments, recurs at run time.
const MOST_UNFOLDINGS: u32 = 256;
/// Starts `(MARK (variable ...) call)`, which `eval` makes a procedure of.
const MARK: &str = "DEFERRED@";

/// What stands between a form and its evaluation.
#[derive(Clone, Copy, Default)]
pub struct Surroundings {
    procedures: u32,
    conditions: u32,
}

#[derive(Default)]
pub struct Late {
    around: Surroundings,
    pub is_hoisting: bool,
    /// The lazy macros whose transformers are being expanded.
    pub being_expanded: Vec<Macro>,
    /// The names that code which stays may call, whenever they are defined.
    pub kept_names: FxHashSet<Symbol>,
    hoisted: FxHashSet<Symbol>,
    /// For each macro: the size of its last call, the conditions around that, and how often both grew.
    unfoldings: FxHashMap<Macro, (u32, u32, u32)>,
    /// The deferred call whose time has come.
    due: Option<Node>,
}

impl Late {
    pub fn suspend(&mut self) -> Surroundings {
        std::mem::take(&mut self.around)
    }

    pub fn resume(&mut self, around: Surroundings) {
        self.around = around;
    }

    fn is_due(&self, call: &Node) -> bool {
        self.due.as_ref().is_some_and(|due| std::ptr::eq(due.items(), call.items()))
    }
}

impl Expander {
    #[inline]
    pub(super) fn delayed<T>(&mut self, work: impl FnOnce(&mut Expander) -> T) -> T {
        self.late.around.procedures += 1;
        let done = work(self);
        self.late.around.procedures -= 1;
        done
    }

    pub(super) fn guarded<T>(&mut self, kind: Form, work: impl FnOnce(&mut Expander) -> T) -> T {
        let count = u32::from(matches!(kind, Form::Operands | Form::When | Form::Cond));
        self.late.around.conditions += count;
        let done = work(self);
        self.late.around.conditions -= count;
        done
    }

    /// Whether a call might never be evaluated, so that failing to expand it now is no error.
    pub(super) fn can_defer(&self, call: &Node) -> bool {
        self.can_wait(call) && self.late.around.procedures + self.late.around.conditions > 0
    }

    /// Whether a run can put off expanding a call until it reaches it.
    pub(super) fn can_wait(&self, call: &Node) -> bool {
        self.dialect == Dialect::Classic && !self.late.is_due(call)
    }

    fn is_delayed(&self, call: &Node) -> bool {
        self.can_wait(call) && self.late.around.procedures > 0
    }

    /// The top-level definitions of a name that come after the current form, and whether each is a macro's.
    fn later_definitions(&mut self, symbol: Symbol) -> Vec<(Node, bool)> {
        let (outline, now) = (self.outline(), self.position.form);
        outline
            .definitions
            .get(&symbol)
            .into_iter()
            .flatten()
            .filter(|(form, _)| form.span.start > now.start)
            .cloned()
            .collect()
    }

    /// Makes ready for a call in a procedure, whose operator may be defined or redefined later.
    pub(super) fn bind_late(&mut self, call: &Node) -> Result<Option<Left>, Stop> {
        let Some(global) = call.items().first().and_then(|operator| self.global_of(operator)) else {
            return Ok(None);
        };
        let symbol = self.modules[global].symbol;
        if !self.is_delayed(call) {
            return Ok(self.too_early(global, call));
        }
        let later = self.later_definitions(symbol);
        let is_unbound = matches!(self.modules[global].meaning, Meaning::Free) && !self.is_built_in(symbol);
        let definition = match (self.modules[global].meaning.clone(), &later[..]) {
            (Meaning::Macro(_), [_]) if self.late.hoisted.contains(&symbol) => {
                return self.hoist(symbol).map(|()| None);
            }
            (Meaning::Macro(_), []) | (_, [(_, true)]) if later.is_empty() || is_unbound => {
                return self.hoist(symbol).map(|()| None);
            }
            (Meaning::Macro(definition), _) => Some(definition),
            // A later entry of the REPL may define it as anything.
            (_, []) if is_unbound && self.is_running() => None,
            _ if later.iter().any(|(_, is_macro)| *is_macro) => None,
            _ => return Ok(None),
        };
        self.late.kept_names.insert(symbol);
        let cause = Diagnostic::warning("what it means depends on when it is evaluated");
        let cause = later
            .iter()
            .take(1)
            .fold(cause, |cause, (form, _)| cause.at(form.span, "the name gets another meaning here"));
        match call.head().filter(|_| !is_generated(call)) {
            Some(name) => self.warn_of_leftover(name, call.span, cause),
            None => self.give_up(call.origin, cause),
        }
        Ok(Some(Left { definition, why: Why::Unexpandable }))
    }

    /// A call that is evaluated at once does not see a macro that was only defined ahead of its time.
    fn too_early(&mut self, global: GlobalId, call: &Node) -> Option<Left> {
        let Meaning::Macro(definition) = self.modules[global].meaning.clone() else { return None };
        let is_ahead = definition.of.definition.file == self.position.form.file
            && definition.of.definition.start > self.position.form.end;
        if !is_ahead || self.position.is_for_evaluation || self.is_running() {
            return None;
        }
        self.mention(&definition, call.span, Mention::EarlyCall);
        self.late.kept_names.insert(self.modules[global].symbol);
        Some(Left { definition: None, why: Why::Unexpandable })
    }

    /// Defines now the macro of this name and the procedures that it needs, if they come later.
    fn hoist(&mut self, symbol: Symbol) -> Result<(), Stop> {
        let (outline, mut pending) = (self.outline(), vec![symbol]);
        let mut forms = Vec::new();
        while let Some(symbol) = pending.pop() {
            let Some([(form, is_macro)]) = outline.definitions.get(&symbol).map(|forms| &forms[..]) else {
                continue;
            };
            let has_header = form.items().get(1).is_some_and(|header| header.height() > 0);
            if (has_header || *is_macro) && self.late.hoisted.insert(symbol) {
                pending.extend(symbols(form).into_iter().filter_map(|mentioned| self.symbol_of(mentioned)));
                let global = self.global(Modules::PROGRAM, symbol);
                forms.extend(
                    (matches!(self.modules[global].meaning, Meaning::Free) && !self.is_built_in(symbol))
                        .then_some((form, *is_macro)),
                );
            }
        }
        // Macros come first, as the procedures may use them.
        forms.sort_by_key(|(form, is_macro)| {
            (!is_macro, !form.head().is_some_and(|keyword| keyword.eq_ignore_ascii_case(b"defmacro")))
        });
        let was_hoisting = std::mem::replace(&mut self.late.is_hoisting, true);
        let collected = self.position.collected.take();
        let hoisted = forms.iter().try_for_each(|(form, _)| {
            self.aside(self.modules[Modules::PROGRAM].scope, |this| {
                this.top_level(Node::clone(form), Context::Top).map(drop)
            })
        });
        (self.late.is_hoisting, self.position.collected) = (was_hoisting, collected);
        hoisted
    }

    pub(super) fn after_classic_definition(
        &mut self,
        name: &Node,
        definition: &Rc<Definition>,
    ) -> Result<(), Stop> {
        if self.symbol_of(name).is_some_and(|symbol| self.late.kept_names.contains(&symbol)) {
            self.keep(definition);
        }
        if self.is_running() {
            self.conclude(Node::prefixed("quote", name.clone(), name.span))?;
        }
        Ok(())
    }

    /// `(define other macro)` gives a macro another name, since macros are values here.
    pub(super) fn copies_macro(&mut self, form: &Node, block: &mut Block) -> bool {
        let [_, name, value] = form.items() else { return false };
        let (Some(ident), Some(Meaning::Macro(definition))) =
            (self.scopes.ident(name), self.operator_meaning(value))
        else {
            return false;
        };
        self.install(ident, &definition, block);
        self.mention(&definition, value.span, Mention::Value);
        if self.is_running() {
            self.add(block, Slot::Expression(Node::prefixed("quote", name.clone(), name.span)));
        } else if !self.drops(&definition) {
            self.add(block, Slot::Done(form.clone()));
        }
        true
    }

    /// Whether the top-level form around a call may skip it, or change what its transformer reads first.
    fn is_unsettled(&mut self, slice: &Slice, call: &Node) -> bool {
        if !self.can_wait(call) || call.span == self.position.form || !self.outline().has_assignments {
            return false;
        }
        if slice.carriers.is_empty() && slice.written.is_empty() {
            return false;
        }
        let outline = self.outline();
        let mut around = outline.forms.get(&self.position.form).into_iter().flat_map(symbols);
        (self.can_defer(call) && !slice.written.is_empty())
            || around.any(|symbol| {
                self.global_of(symbol).is_some_and(|global| slice.carriers.contains(&global))
                    || (self.is_running()
                        && self.symbol_of(symbol).is_some_and(|name| outline.is_procedure(name)))
            })
    }

    /// Refuses a call that is evaluated later if its transformer reads a variable that the program changes.
    pub(super) fn check_timeless(&mut self, slice: &Slice, call: &Node) -> Result<(), Failure> {
        let is_delayed = self.is_delayed(call);
        if !is_delayed && !self.is_unsettled(slice, call) {
            return Ok(());
        }
        for &global in &slice.globals {
            let symbol = self.modules[global].symbol;
            let is_redefined = is_delayed
                && self.later_definitions(symbol).len() > usize::from(self.late.hoisted.contains(&symbol));
            if is_redefined || self.is_assigned(global) || self.outline().assigned.contains(&symbol) {
                let name = self.scopes.name(symbol).lossy().to_lowercase();
                return Err(Failure::Unknown(Diagnostic::warning(format!(
                    "its transformer uses `{name}`, which may change before the call is evaluated"
                ))));
            }
        }
        Ok(())
    }

    /// Refuses a macro that only a condition at run time keeps from calling itself for ever.
    pub(super) fn check_unfolding(&mut self, definition: &Definition, call: &Node) -> Result<(), Failure> {
        if !self.can_defer(call) {
            return Ok(());
        }
        let depth = self.late.around.procedures + self.late.around.conditions;
        let (weight, last_depth, count) = self.late.unfoldings.entry(definition.of.clone()).or_default();
        if *count >= MOST_UNFOLDINGS && is_generated(call) {
            return Err(Failure::Unknown(Diagnostic::warning(
                "it calls itself until a condition ends that at run time",
            )));
        }
        let grew = is_generated(call) && call.weight() >= *weight && depth > *last_depth;
        (*weight, *last_depth, *count) =
            (call.weight(), depth, if grew || *count >= MOST_UNFOLDINGS { *count + 1 } else { 0 });
        Ok(())
    }

    /// In a run, a local macro that uses the variables around it is a procedure that its calls apply.
    pub(super) fn transformer_as_variable(&self, definition: &Definition) -> Option<Node> {
        let Transformer::Procedure(procedure) = &definition.transformer else { return None };
        let code =
            procedure.code().filter(|_| procedure.captured.is_some() && self.dialect == Dialect::Classic)?;
        Some(list_at(
            &definition.form,
            [word("#%DEFINE", &code), word(definition.of.name.clone(), &code), code],
        ))
    }

    /// Code that expands and evaluates a call when it is reached. Assignments are copied back after it.
    pub(super) fn deferred_call(&mut self, left: &Left, call: &Node) -> Expanded {
        let list = |items: Vec<Node>| Node::list(items, call.span);
        let quoted = |datum: Node| list(vec![word("#%QUOTE", call), datum]);
        let outline = self.outline();
        let in_macros = outline
            .definitions
            .values()
            .flatten()
            .filter(|(_, is_macro)| *is_macro)
            .flat_map(|(form, _)| symbols(form));
        let own = left.definition.iter().flat_map(|definition| symbols(&definition.form));
        let mut seen = FxHashSet::default();
        let mut variables = Vec::new();
        for symbol in symbols(call).into_iter().chain(own).chain(in_macros) {
            if let Some(Meaning::Variable) = self.operator_meaning(symbol)
                && let Note::Local(local) = Note::of(&self.operator(symbol))
                && seen.insert(local)
            {
                variables.push(symbol.with_id(0));
            }
        }
        let form = match &left.definition {
            Some(definition) if definition.is_local => {
                list(vec![word("#%APPLY", call), call.items()[0].clone(), quoted(tail_from(call, 1))])
            }
            _ => quoted(call.clone()),
        };
        let request =
            list(vec![word("#%LIST", call), quoted(word(MARK, call)), quoted(list(variables.clone())), form]);
        let fresh: Vec<Node> =
            (0..=variables.len()).map(|index| word(format!("new@{index}").as_str(), call)).collect();
        let assignments = variables
            .iter()
            .zip(&fresh[1..])
            .map(|(variable, new)| list(vec![word("#%SET!", call), variable.clone(), new.clone()]));
        let copy_back = [word("#%LAMBDA", call), list(fresh.clone())]
            .into_iter()
            .chain(assignments)
            .chain([fresh[0].clone()])
            .collect();
        Ok(list([vec![list(vec![word("#%EVAL", call), request]), list(copy_back)], variables].concat()))
    }

    /// The procedure that a request from [`Expander::deferred_call`] stands for. Any other form is itself.
    pub(super) fn resumed_call<'a>(&mut self, form: &'a Node) -> Cow<'a, Node> {
        let [mark, variables, call] = form.items() else { return Cow::Borrowed(form) };
        if self.dialect != Dialect::Classic || !self.is_keyword(mark, MARK) {
            return Cow::Borrowed(form);
        }
        self.late.due = Some(call.clone());
        let list = |items: Vec<Node>| Node::list(items, call.span);
        let (back, variables) = (word("back@", call), variables.items());
        // Without assignments the call can stay a tail call.
        let body = match self.outline().has_assignments && !variables.is_empty() {
            true => list([&[back.clone(), call.clone()], variables].concat()),
            false => call.clone(),
        };
        Cow::Owned(list(vec![word("lambda", call), list([&[back], variables].concat()), body]))
    }
}
