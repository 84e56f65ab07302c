//! Rewrites a file with its macros expanded, without running it.

mod ahead;
mod calls;
mod computed_names;
mod exits;
mod fexprs;
mod free_names;
mod loads;
mod macros;
mod mentions;
mod perform;
mod state;
mod strip;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::ahead::{Ahead, Transcript};
use self::calls::UnexpandedCall;
use self::macros::Macros;
use super::definition::Definition;
use super::demand::{Effect, History, Time};
use super::read::{World, read};
use super::unknown::{Halt, WhyUnknown};
use crate::engine::{Event, Fact, Facts, Language, Session, Stop};
use crate::newlisp::analysis::{Role, Roles};
use crate::newlisp::evaluator::{Flag, Resolved, Sym, Symbols, Value};
use crate::newlisp::tree::{Held, blank, full_name, is_upper_case};
use crate::source::{SourceFile, Span};
use crate::syntax::{Kind, Node, Text};

pub struct Rewriter {
    session: Rc<Session>,
    history: History,
    macros: Macros,
    form: Form,
    /// The program as it will be read, in order.
    outputs: Vec<Output>,
    /// The places of the calls that stay as written.
    unexpanded: FxHashSet<Span>,
    loads: loads::Loads,
    exits: exits::Exits,
    /// For each effect, the facts that keep the calls of the expanders that changed what it reads.
    expander_state: FxHashMap<Effect, Facts>,
    /// Set once some code may steer the reader. From then on each form is analysed as it comes.
    analyses_each_form: bool,
    /// How many enclosing conditions are not known.
    conditions: usize,
    /// Why the current context is not known.
    lost_context: Option<Rc<WhyUnknown>>,
    /// Says where a `reader-event` handler is set, which may change any form.
    handler: Option<Rc<WhyUnknown>>,
    /// The whole program, under `--fexprs` or `--simplify`.
    ahead: Option<Box<Ahead>>,
    /// Kept only by the session that reads ahead.
    transcript: Option<Transcript>,
}

enum Output {
    Form(Box<Node>),
    /// That of this entry of the history.
    Dropped(Time),
}

/// What is known of the top-level form that is being read.
#[derive(Default)]
struct Form {
    source: Option<Span>,
    /// The macros that it defines somewhere.
    defines: Vec<Sym>,
    /// Whether the program will read its expansion rather than its source.
    is_rewritten: bool,
    /// Whether it is a definition whose calls `--depth` counts one level further down.
    defers_calls: bool,
    notable: Notable,
    unexpanded: Vec<UnexpandedCall>,
    /// In a definition that may be stripped: the calls with no known expansion, which then go with it.
    owed: Option<Vec<(Rc<Definition>, Node)>>,
    /// Why some call that stays in it has no known expansion.
    why_unknown: Option<Rc<WhyUnknown>>,
}

/// Counts the symbols in a form, other than the heads of calls, by which it may steer the reader.
#[derive(Default)]
struct Notable(isize);

impl Notable {
    #[inline]
    fn notice(&mut self, symbol: Sym, symbols: &Symbols, roles: &Roles) {
        let role = roles.get(symbol);
        let is_notable = role.steers_reader()
            || matches!(
                role,
                Role::Constant | Role::Delete | Role::New | Role::EvalString | Role::Configures
            )
            || symbols.has(symbol, Flag::Macro);
        self.0 += isize::from(is_notable);
    }

    fn any(&self) -> bool {
        self.0 > 0
    }
}

impl Rewriter {
    pub fn new(session: &Rc<Session>) -> Rewriter {
        let reads_ahead = session.settings.fexprs || session.settings.simplify;
        Rewriter { ahead: reads_ahead.then(|| Box::new(Ahead::new(session))), ..Rewriter::alone(session) }
    }

    fn alone(session: &Rc<Session>) -> Rewriter {
        Rewriter {
            session: session.clone(),
            history: History::new(session),
            macros: Macros::default(),
            form: Form::default(),
            outputs: Vec::new(),
            unexpanded: FxHashSet::default(),
            loads: loads::Loads::default(),
            exits: exits::Exits::default(),
            expander_state: FxHashMap::default(),
            analyses_each_form: false,
            conditions: 0,
            lost_context: None,
            handler: None,
            ahead: None,
            transcript: None,
        }
    }

    /// Expands a top-level form, and follows what it does to the reader.
    fn take(&mut self, source: Node) -> Result<Vec<Node>, Stop> {
        let session = &self.session;
        let is_rewritten = session.rewrites(source.span.file)
            && !(self.loads.is_nested() && session.knows(Fact::AsWritten(source.span)));
        let is_definition = source.head().is_some_and(|head| head == "macro");
        let defers_calls = is_definition && session.settings.selection.depth.is_some();
        let owed = (is_definition && is_rewritten && session.settings.strip).then(Vec::new);
        let outer = std::mem::replace(
            &mut self.form,
            Form { source: Some(source.span), is_rewritten, defers_calls, owed, ..Form::default() },
        );
        let output = self.expand(source);
        if !output.as_ref().is_ok_and(Vec::is_empty) {
            self.form.owed.iter().flatten().for_each(|(definition, call)| self.keep_for(definition, call));
        }
        self.form = outer;
        self.report_assignments();
        output
    }

    fn expand(&mut self, form: Node) -> Result<Vec<Node>, Stop> {
        let source = &blank(form.span);
        let form = read(self, form).map_err(|halt| self.stop(halt, source))?;
        self.session.check_size(&form, source.span, source.origin)?;
        if self.exits.take(&self.history.roles, &form) {
            self.session.end_program();
        }
        let alias = self.as_alias(&form);
        self.note_fexprs(alias.as_ref().map_or(&form, |(_, definition)| definition));
        if self.can_drop(&form) {
            let time = self.history.push_dropped(source.span);
            self.outputs.push(Output::Dropped(time));
            return Ok(vec![form]);
        }
        let mut output = self.expand_fexprs(form.clone())?;
        if self.ahead.is_some() && !output.first().is_some_and(|first| first.same_form(&form)) {
            output.iter().for_each(|form| self.note_fexprs(form));
        }
        if self.form.notable.any() || (self.ahead.is_some() && self.session.settings.strip) {
            output = output.iter().filter_map(|form| self.rewrite_definitions(form)).collect();
        }
        if !self.session.is_preloading() {
            self.outputs.extend(output.iter().cloned().map(Box::new).map(Output::Form));
        }
        let meant = self.as_read(form).map_err(|halt| self.stop(halt, source))?;
        self.transcribe(&meant, alias, |this| this.perform(&meant))?;
        Ok(output)
    }

    /// Whether the form is a plain entry of the history, and unlikely to be looked at again.
    fn can_drop(&self, form: &Node) -> bool {
        let is_one_entry = match self.role_of(form) {
            Role::Begin => false,
            Role::Set | Role::Setq => form.items().len() == 3,
            _ => true,
        };
        let session = &self.session;
        self.history.can_drop()
            && is_one_entry
            && !self.form.notable.any()
            && self.unexpanded.is_empty()
            && self.ahead.is_none()
            && self.transcript.is_none()
            && !(session.settings.strip || session.is_observed() || session.is_preloading())
    }

    /// How the work on a form ends when `at` has no result.
    fn stop(&self, halt: Halt, at: &Node) -> Stop {
        match halt {
            Halt::Unknown(why) => Stop::Error(
                why.explain(crate::diagnostic::Diagnostic::error("this cannot be expanded").at(at.span, "")),
            ),
            Halt::Failure(failure) => match self.history.vm.stop(failure, &self.session, at) {
                Stop::Uncaught(diagnostic) => Stop::Error(diagnostic),
                other => other,
            },
        }
    }

    fn report_assignments(&mut self) {
        if !self.session.is_observed() {
            return;
        }
        self.history.analyse();
        for (symbol, place) in std::mem::take(&mut self.history.assigned) {
            if is_upper_case(self.symbols(), symbol) {
                let name = Kind::Symbol { text: full_name(self.symbols(), symbol), id: symbol.id() };
                self.session.notify(&Event::Assigned { symbol: &place.with_kind(name) });
            }
        }
    }

    fn role_of(&self, form: &Node) -> Role {
        self.history.roles.of_call(form)
    }
}

impl World for Rewriter {
    fn session(&self) -> &Rc<Session> {
        &self.session
    }

    fn held(&self) -> &Held {
        &self.history.held
    }

    fn symbols(&self) -> &Symbols {
        &self.history.vm.symbols
    }

    #[inline]
    fn resolve(&mut self, spelling: &Text) -> Resolved {
        let resolved = self.history.vm.symbols.resolve_text(spelling);
        if let Resolved::Symbol(symbol) = resolved {
            self.form.notable.notice(symbol, &self.history.vm.symbols, &self.history.roles);
        }
        resolved
    }

    fn is_protected(&self, symbol: Sym) -> bool {
        self.symbols().has(symbol, Flag::Protected) || self.history.is_constant(symbol)
    }

    fn global(&mut self, symbol: Sym) -> Result<(Value, Option<Node>), Halt> {
        self.history.value(symbol)
    }

    fn evaluate(&mut self, form: &Node, by: &Rc<Definition>) -> Result<Value, Halt> {
        self.evaluate_expander(form, by)
    }

    fn call(&mut self, symbol: Sym, call: &mut Node) -> Result<(), Halt> {
        self.form.notable.0 -= 1;
        self.expand_call(symbol, call)
    }
}

impl Language for Rewriter {
    fn load(&mut self, file: &Arc<SourceFile>) -> Result<(), Stop> {
        let session = self.session.clone();
        self.history.vm.symbols.current = Sym::MAIN;
        self.ahead.iter_mut().for_each(|ahead| ahead.read(&session, file));
        session.load(file, &mut |form| self.take(form))?;
        if self.transcript.is_some() {
            return Ok(());
        }
        self.consult_unreached_files();
        self.weigh_mentions();
        self.state_free_names();
        self.note_free_names();
        self.suggest_fexprs();
        Ok(())
    }

    fn preview(&mut self, form: &Node) -> Result<Vec<Node>, Stop> {
        read(self, form.clone()).map(|form| vec![form]).map_err(|halt| self.stop(halt, form))
    }

    fn names(&self) -> Vec<Text> {
        self.macros.names()
    }
}
