//! One input's expansion or run: everything that a language may ask for or report.

use std::cell::{Cell, Ref, RefCell};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::loading::Frame;
use super::unit::Draft;
use super::{Budget, Call, Event, Exhausted, Fact, Facts, Host, Limit, Load, Macro, Mention, Observer};
use super::{Interface, Obstacles, Settings, Shared, Step, Stop, Surroundings, Trail, Unit};
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, SourceFile, Sources, Span};
use crate::syntax::{Dialect, Implementation, Node, Notation, Origin, Text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Evaluate only what an expansion needs, in the sandbox.
    Expand,
    /// Evaluate every form. With `echo`, print the value of each form of the input, not of the
    /// files that it loads.
    Run { echo: bool },
}

/// The part that a session plays in its run.
pub struct Role {
    pub mode: Mode,
    pub input: Option<Arc<SourceFile>>,
    /// The files whose expansion replaces them.
    pub rewritten: Arc<FxHashSet<FileId>>,
    pub facts: Arc<Facts>,
    pub observer: Option<Rc<RefCell<dyn Observer>>>,
    pub surroundings: Surroundings,
}

/// All that a session found out.
#[derive(Default)]
pub struct Record {
    pub units: Vec<Unit>,
    pub loads: Vec<Load>,
    /// Those of their files whose forms this session took itself, in order.
    pub taken: Vec<FileId>,
    /// The libraries of which it knows more than the names.
    pub relied_on: FxHashSet<FileId>,
    pub published: Option<(u64, Interface)>,
    pub obstacles: Obstacles,
    /// The inputs that were found for each end of a path.
    pub sought: FxHashMap<PathBuf, Vec<PathBuf>>,
    pub diagnostics: Vec<Diagnostic>,
    pub stated: Facts,
    pub asked: FxHashMap<Fact, bool>,
    /// The identity of every path that was read or looked for.
    pub consulted: FxHashSet<PathBuf>,
    /// The calls that stay as written in files that the run rewrites. One may be listed twice.
    pub staying: Vec<Span>,
    /// The macros that were defined or called, if `--only`, `--skip` or `--depth` is given.
    pub macros: FxHashSet<(Dialect, Text)>,
    pub lacked_memory: bool,
}

pub struct Session {
    pub dialect: Dialect,
    /// The Scheme implementation that will run the program. Without one, the output is portable.
    pub target: Option<Implementation>,
    pub notation: Notation,
    pub settings: Arc<Settings>,
    pub host: Rc<dyn Host>,
    pub budget: Rc<Budget>,
    /// Set while a file is loaded whose values are not to be echoed.
    pub muted: Cell<bool>,
    /// The most columns that the output may have, and the limit that says so.
    pub(super) widest: (u64, Limit),
    pub(super) shared: Arc<Shared>,
    pub(super) role: Role,
    pub(super) trail: RefCell<Trail>,
    pub(super) record: RefCell<Record>,
    /// The files being loaded, outermost first.
    pub(super) frames: RefCell<Vec<Frame>>,
    pub(super) drafts: RefCell<Vec<Draft>>,
    pub(super) tickets: Cell<u32>,
    /// For each macro call, whether a form of an included file has taken it from the one that includes it.
    pub(super) claimed: RefCell<Vec<bool>>,
}

impl Session {
    pub fn new(
        notation: impl Into<Notation>,
        settings: Arc<Settings>,
        shared: Arc<Shared>,
        host: Rc<dyn Host>,
        budget: Budget,
        role: Role,
    ) -> Rc<Session> {
        let notation = notation.into();
        let (muted, record, frames, drafts, tickets, claimed) = Default::default();
        let bytes = role.input.as_ref().map_or(0, |input| input.text.len());
        let trail = Trail::for_input(bytes).into();
        let is_traced = role.mode == Mode::Expand && (settings.style.marks || role.observer.is_some());
        let widest = settings.limits.widest(bytes, is_traced);
        let budget = Rc::new(match shared.editing.get() {
            Some(interrupt) => budget.interrupted_by(interrupt.clone()),
            None => budget,
        });
        Rc::new(Session {
            dialect: notation.dialect,
            target: notation.target,
            notation,
            settings,
            host,
            budget,
            muted,
            widest,
            shared,
            role,
            trail,
            record,
            frames,
            drafts,
            tickets,
            claimed,
        })
    }

    /// A session that reads the same program ahead of this one, and prints and reports nothing.
    pub fn for_reading_ahead(&self) -> Rc<Session> {
        let (input, rewritten, facts) = (self.role.input.clone(), Arc::default(), Arc::default());
        let budget = Budget::limited(&self.settings.limits, input.as_ref().map_or(0, |file| file.text.len()));
        let role = Role {
            mode: Mode::Expand,
            input,
            rewritten,
            facts,
            observer: None,
            surroundings: Surroundings::default(),
        };
        Session::new(
            self.notation,
            self.settings.clone(),
            self.shared.clone(),
            self.host.clone(),
            budget,
            role,
        )
    }

    pub fn mode(&self) -> Mode {
        self.role.mode
    }

    /// Whether the value of the form now being taken is to be printed.
    pub fn echoes(&self) -> bool {
        self.role.mode == Mode::Run { echo: true } && !self.muted.get() && self.frames.borrow().len() == 1
    }

    pub fn sources(&self) -> &Arc<Sources> {
        &self.shared.sources
    }

    pub fn input(&self) -> Option<&SourceFile> {
        self.role.input.as_deref()
    }

    pub(super) fn is_input(&self, file: FileId) -> bool {
        self.role.input.as_ref().is_some_and(|input| input.id == file)
    }

    /// Whether this run replaces the file with its expansion. Any other file runs as it is written.
    pub fn rewrites(&self, file: FileId) -> bool {
        self.role.rewritten.contains(&file)
    }

    pub fn trail(&self) -> Ref<'_, Trail> {
        self.trail.borrow()
    }

    /// Records a diagnostic and goes on. Warnings and notes are dropped while the file being
    /// loaded is one that the run does not rewrite.
    pub fn report(&self, diagnostic: Diagnostic) {
        if diagnostic.is_error() || !self.is_in_foreign_file() {
            self.record.borrow_mut().diagnostics.push(diagnostic);
        }
    }

    fn is_in_foreign_file(&self) -> bool {
        self.role.mode == Mode::Expand
            && self.frames.borrow().last().is_some_and(|frame| !self.rewrites(frame.file))
    }

    pub(super) fn count_staying(&self, call: Span) {
        if self.role.mode == Mode::Expand && !self.is_in_foreign_file() {
            self.record.borrow_mut().staying.push(call);
        }
    }

    #[inline]
    fn meet(&self, of: &Macro) {
        if !self.settings.selection.is_everything() {
            self.record.borrow_mut().macros.insert((self.dialect, of.name.clone()));
        }
    }

    pub fn take_diagnostics(&self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.record.borrow_mut().diagnostics)
    }

    /// Adds the macro calls behind a node to a diagnostic about it.
    pub fn trace(&self, diagnostic: Diagnostic, origin: Origin) -> Diagnostic {
        self.trail().trace(diagnostic, origin, self.sources())
    }

    /// The stop for a spent budget, placed at `span` in the expansion `origin`.
    #[cold]
    pub fn exhausted(&self, exhausted: Exhausted, span: Span, origin: Origin) -> Stop {
        match exhausted {
            Exhausted::Interrupted => Stop::Interrupted,
            Exhausted::Limit(Limit::Memory)
                if self.mode() != Mode::Expand && self.settings.limits.chosen(Limit::Memory).is_none() =>
            {
                Stop::Limit(
                    self.trace(Diagnostic::error("there is not enough memory for this").at(span, ""), origin),
                )
            }
            Exhausted::Limit(limit) => {
                let mut error = self.settings.limits.exceeded(limit);
                if limit == Limit::Steps && self.budget.is_overdrawn() {
                    error.message = "the forms up to here take too many steps in all".into();
                }
                Stop::Limit(self.trace(error.at(span, ""), origin))
            }
        }
    }

    pub fn state(&self, fact: Fact) {
        self.record.borrow_mut().stated.insert(fact);
    }

    /// Whether anything in the run states the fact, before or after this point.
    pub fn knows(&self, fact: Fact) -> bool {
        if matches!(&fact, Fact::Needed(at, name) if !at.is_none() && self.settings.is_named_in_copies(name))
        {
            self.state(fact.clone());
        }
        if let Fact::AsWritten(form) = fact
            && !self.knows(Fact::Disputed(form.file))
        {
            return false;
        }
        let known = self.survey().holds(&fact, &self.role.facts);
        self.record.borrow_mut().asked.insert(fact, known);
        known
    }

    /// Keeps a definition in the output, even under `--strip`.
    pub fn need(&self, of: &Macro) {
        self.state(Fact::Needed(of.definition, of.name.clone()));
    }

    /// Whether to leave a definition out of the output.
    pub fn strips(&self, of: &Macro) -> bool {
        self.meet(of);
        self.settings.strip && !self.knows(Fact::Needed(of.definition, of.name.clone()))
    }

    /// Lets the comments of an inner form go, because it is left out of the output.
    pub fn discard(&self, form: &Node) {
        if let Some(frame) = self.frames.borrow_mut().last_mut() {
            frame.discarded.extend(form.all_comments().iter().map(|comment| comment.span));
        }
    }

    #[inline]
    pub fn is_observed(&self) -> bool {
        self.role.observer.is_some()
    }

    #[inline]
    pub fn is_observed_in_detail(&self) -> bool {
        self.role.observer.as_ref().is_some_and(|observer| observer.borrow().wants_details())
    }

    #[inline]
    pub fn notify(&self, event: &Event<'_>) {
        match event {
            Event::Mentioned { at, how: Mention::LeftCall | Mention::EarlyCall, .. } => {
                self.count_staying(*at)
            }
            Event::Defined(definition) => self.meet(definition.of),
            _ => {}
        }
        if let Some(observer) = &self.role.observer {
            observer.borrow_mut().notice(event);
        }
    }

    fn level_under(&self, parent: Origin) -> u32 {
        self.trail().get(parent).map_or(1, |call| call.level + 1)
    }

    /// Whether `--only`, `--skip` and `--depth` let this call be expanded.
    #[inline]
    pub fn selects(&self, of: &Macro, call: &Node) -> bool {
        self.meet(of);
        let selection = &self.settings.selection;
        selection.is_everything() || selection.selects(self.dialect, &of.name, self.level_under(call.origin))
    }

    /// Records that a call stays as written, which keeps its definition.
    pub fn leave_call(&self, of: &Macro, call: &Node) {
        self.need(of);
        self.notify(&Event::Mentioned { of, at: call.span, how: Mention::LeftCall });
    }

    /// Begins a macro step. Every node that the step makes gets the origin that this returns.
    #[inline]
    pub fn begin_step(&self, of: &Macro, call: &Node) -> Result<Origin, Stop> {
        let (parent, span) = (call.origin, call.span);
        let mut trail = self.trail.borrow_mut();
        let (site, level) = trail.get(parent).map_or((span, 1), |outer| (outer.site, outer.level + 1));
        let origin = trail.push(Call { of: of.clone(), span, parent, site, level });
        drop(trail);
        let too_deep = u64::from(level) > self.settings.limits.get(Limit::Depth);
        let allowed =
            if too_deep { Err(Exhausted::Limit(Limit::Depth)) } else { self.budget.spend(STEPS_PER_CALL) };
        allowed.map(|()| origin).map_err(|exhausted| self.exhausted(exhausted, span, origin))
    }

    /// Ends a macro step: checks the size of its result, and tells the observer.
    #[inline]
    pub fn end_step(&self, step: &Step<'_>) -> Result<(), Stop> {
        self.check_size(step.result, step.call.span, step.origin)?;
        self.notify(&Event::Step(step));
        Ok(())
    }

    /// Shared parts let a small tree stand for a huge text, so this comes before any walk.
    #[inline]
    pub fn check_size(&self, form: &Node, span: Span, origin: Origin) -> Result<(), Stop> {
        let exceeded = if u64::from(form.weight()) > self.widest.0 {
            self.widest.1
        } else if u64::from(form.height()) > self.settings.limits.get(Limit::Nesting) {
            Limit::Nesting
        } else {
            return Ok(());
        };
        Err(self.exhausted(Exhausted::Limit(exceeded), span, origin))
    }

    /// Ends the session.
    pub fn finish(&self) -> Record {
        let mut record = self.record.take();
        record.lacked_memory = self.budget.lacked_memory();
        let trail = Arc::new(self.trail.take().trimmed());
        for draft in self.drafts.take() {
            let unit = draft.finish(self, &trail);
            record.diagnostics.extend(unit.rewritten.errors.iter().cloned());
            record.units.push(unit);
        }
        record
    }
}

/// A macro call costs about as much as this many evaluated calls, besides the nodes that it makes.
const STEPS_PER_CALL: u64 = 20;
