//! The one expander of Scheme, Ol and classic Lisp.
//!
//! It expands the program's own macros, outside in, and leaves the built-in forms as they are
//! written. The result is resolved code, of which `passes` makes text and `phase` a running program.
//!
//! Each folder uses only those after it: `library`, `forms`, `macros`, `unexpanded`, `phase`,
//! `transformer`, `environment`, `hygiene`. They come back up only through the methods here.

mod context;
pub mod environment;
mod events;
mod forms;
mod hooks;
pub mod hygiene;
mod library;
mod macros;
mod phase;
mod references;
mod top_level;
mod transformer;
mod unexpanded;

use std::borrow::Cow;
use std::rc::Rc;

use super::evaluator::Machine;
use super::passes::Output;
use crate::code::Form;
use crate::code::tree::{as_pairs, flattened};
use crate::diagnostic::Diagnostic;
use crate::engine::{Mode, Session, Stop};
use crate::syntax::{Dialect, Kind, Node, deeper};
use context::{Context, Purpose, Standing};
use environment::Environment;
use forms::{Block, Position};
use references::Reference;
use unexpanded::Stay;

/// The outcome of work in place. After a stop the form is fit for nothing.
type Rewritten = Result<(), Stop>;

/// So many levels fit well within the room that [`deeper`] leaves.
const LEVELS_PER_STACK_CHECK: u32 = 8;

pub struct Expander {
    session: Rc<Session>,
    env: Environment,
    macros: macros::Macros,
    phase: phase::Phase,
    references: references::Notes,
    unexpanded: unexpanded::Unexpanded,
    events: events::Events,
    output: Output,
    place: top_level::Place,
    /// How many expressions are being expanded, one inside the other.
    depth: u32,
}

/// What a form is, once the macro calls at its head are expanded.
enum Head {
    /// An atom, a container, or a call whose operator is no symbol.
    Other,
    Call(Reference),
    Form(Form, Reference),
    Stays(Stay),
}

impl Expander {
    pub fn new(session: Rc<Session>) -> Expander {
        let env = Environment::new(session.clone());
        let (macros, phase, references, unexpanded, events, output, depth) = Default::default();
        Expander {
            place: top_level::Place::new(),
            session,
            env,
            macros,
            phase,
            references,
            unexpanded,
            events,
            output,
            depth,
        }
    }

    /// Replaces an expression with its expansion.
    #[inline(always)]
    fn expand(&mut self, cx: Context, form: &mut Node) -> Rewritten {
        match form.kind() {
            Kind::Symbol { .. } => macros::identifier(self, cx, form),
            Kind::Literal { .. } => Ok(()),
            Kind::List(_) => self.expand_head(cx, form).and_then(|head| self.expand_parts(cx, head, form)),
        }
    }

    /// Expands a form until it is no macro call, or is one that must stay.
    #[inline]
    fn expand_head(&mut self, cx: Context, form: &mut Node) -> Result<Head, Stop> {
        loop {
            if let Cow::Owned(flat) = flattened(self.env.dialect, form) {
                *form = flat;
            }
            if self.env.dialect == Dialect::Classic
                && let Some(stay) = macros::bind_late(self, cx, form)?
            {
                return Ok(Head::Stays(stay));
            }
            let Some([first, ..]) = as_pairs(self.env.dialect, form).map(|list| &*list.items) else {
                return Ok(Head::Other);
            };
            let Some(operator) = Reference::of(&mut self.env, first, cx.scope) else {
                if library::unqualify_head(self, cx, form)? {
                    continue;
                }
                return Ok(Head::Other);
            };
            match (self.env.macro_in(operator.binding), self.env.form_in(operator.binding)) {
                (Some(id), _) if let Some(stay) = macros::step(self, cx, id, form)? => {
                    return Ok(Head::Stays(stay));
                }
                (Some(_), _) => {}
                (None, Some(kind)) => return Ok(Head::Form(kind, operator)),
                (None, None) => return Ok(Head::Call(operator)),
            }
        }
    }

    /// Finishes an expression whose head is expanded.
    #[inline]
    fn expand_parts(&mut self, cx: Context, head: Head, form: &mut Node) -> Rewritten {
        self.spend(form)?;
        self.depth += 1;
        let is_due = self.depth.is_multiple_of(LEVELS_PER_STACK_CHECK);
        let done =
            if is_due { deeper(|| self.dispatch(cx, head, form)) } else { self.dispatch(cx, head, form) };
        self.depth -= 1;
        done
    }

    fn dispatch(&mut self, cx: Context, head: Head, form: &mut Node) -> Rewritten {
        match head {
            Head::Other if form.height() == 0 => self.expand(cx, form),
            Head::Other => forms::application(self, cx, None, form),
            Head::Call(operator) => forms::application(self, cx, Some(operator), form),
            Head::Form(Form::Qualified, keyword) => library::qualified(self, cx, keyword, form),
            Head::Form(kind, keyword) => forms::built_in(self, cx, kind, keyword, form),
            Head::Stays(stay) => {
                let trial =
                    unexpanded::try_out(self, cx, &stay, form, |ex, cx| forms::sequence(ex, cx, form));
                macros::leave(self, cx, &stay, trial.as_ref(), form)
            }
        }
    }

    /// Expands a definition as its shape says, whether or not its names are declared yet.
    fn expand_definition(&mut self, cx: Context, kind: Form, form: &mut Node) -> Rewritten {
        forms::by_shape(self, cx, kind, None, form)
    }

    /// Scans a form that brings in or arranges definitions.
    fn scan_directive(&mut self, at: Position, kind: Form, form: Node, block: &mut Block) -> Rewritten {
        library::scan(self, at, kind, form, block)
    }

    #[inline]
    fn spend(&self, form: &Node) -> Rewritten {
        let spent = self.session.budget.spend(form.items().len() as u64);
        spent.map_err(|exhausted| self.session.exhausted(exhausted, form.span, form.origin))
    }

    /// Whether the session evaluates every form, rather than printing it.
    #[inline]
    fn runs_program(&self) -> bool {
        self.session.mode() != Mode::Expand
    }

    #[inline]
    fn is_running(&self, cx: Context) -> bool {
        self.runs_program() && cx.purpose != Purpose::Preview
    }

    /// Reports a warning or a note, unless it is about code that nobody will see or run.
    fn report(&self, cx: Context, diagnostic: Diagnostic) {
        let is_seen = self.runs_program() || self.session.rewrites(cx.file);
        if is_seen && !matches!(cx.standing, Standing::Trial | Standing::Untaken) {
            self.session.report(diagnostic);
        }
    }

    fn machine(&mut self) -> Rc<Machine> {
        self.phase.machine(&self.session)
    }
}
