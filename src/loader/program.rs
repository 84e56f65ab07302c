//! A program being run, from a file or an entry at a time.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::detect::notation;
use super::{System, language, preload, with_stack};
use crate::diagnostic::Diagnostic;
use crate::engine::{Budget, Language, Mode, Observer, Rewritten, Role, Session, Settings, Shared, Stop};
use crate::source::{FileId, SourceFile, Sources};
use crate::syntax::{Dialect, Node, Text};

pub struct Program {
    pub session: Rc<Session>,
    language: Box<dyn Language>,
}

/// What a program is run with.
pub struct Launch {
    pub sources: Arc<Sources>,
    pub dialect: Dialect,
    pub settings: Arc<Settings>,
    pub host: Rc<System>,
    pub echo: bool,
    /// `None` for a REPL, where every entry is the input.
    pub input: Option<Arc<SourceFile>>,
    pub observer: Option<Rc<RefCell<dyn Observer>>>,
}

impl Launch {
    /// Classic has no output functions, so its values are echoed.
    pub fn new(sources: Arc<Sources>, dialect: Dialect, settings: Arc<Settings>, host: Rc<System>) -> Launch {
        Launch {
            sources,
            dialect,
            settings,
            host,
            echo: dialect == Dialect::Classic,
            input: None,
            observer: None,
        }
    }
}

impl Program {
    pub fn new(launch: Launch) -> Program {
        let Launch { sources, dialect, settings, host, echo, input, observer } = launch;
        let budget = Budget::open(&settings.limits, host.interrupt.clone());
        let notation = notation(dialect, input.as_deref(), &settings, &sources);
        let role = Role {
            surroundings: Default::default(),
            mode: Mode::Run { echo },
            input,
            rewritten: Arc::default(),
            facts: Arc::default(),
            observer,
        };
        let session = Session::new(notation, settings, Shared::new(sources), host, budget, role);
        Program { language: with_stack(|| language(&session)), session }
    }

    /// Evaluates the files of `-l`.
    pub fn preload(&mut self) -> Result<(), Stop> {
        self.quietly(|program| program.working(|program| preload(&program.session, &mut *program.language)))
    }

    /// Does `work` without echoing values.
    pub fn quietly<T>(&mut self, work: impl FnOnce(&mut Program) -> T) -> T {
        self.session.muted.set(true);
        let done = work(self);
        self.session.muted.set(false);
        done
    }

    pub fn run(&mut self, file: &Arc<SourceFile>) -> Result<(), Stop> {
        self.working(|program| program.language.load(file))
    }

    pub fn preview(&mut self, form: &Node) -> Result<Vec<Node>, Stop> {
        self.working(|program| program.language.preview(form))
    }

    pub fn names(&self) -> Vec<Text> {
        self.language.names()
    }

    fn working<T>(&mut self, work: impl FnOnce(&mut Program) -> Result<T, Stop>) -> Result<T, Stop> {
        self.session.budget.renew();
        let done = with_stack(|| work(self));
        match self.session.host.flush() {
            Err(crate::engine::HostError::Io(error)) => {
                Err(Diagnostic::error(format!("cannot write the output: {error}")).into())
            }
            _ => done,
        }
    }
}

/// Points a diagnostic about the printed text `printed` at the source that it came from.
/// The text must have been printed with marks.
pub fn retrace(
    mut diagnostic: Diagnostic,
    printed: FileId,
    rewritten: &Rewritten,
    sources: &Sources,
) -> Diagnostic {
    let mut first_origin = None;
    for label in diagnostic.labels.iter_mut().filter(|label| label.span.file == printed) {
        let up_to = rewritten.marks.partition_point(|mark| mark.offset <= label.span.start);
        let Some(mark) = rewritten.marks[..up_to].last() else { continue };
        let call = rewritten.trail.get(mark.origin).map(|call| call.span);
        label.span = if mark.span.is_none() { call.unwrap_or(label.span) } else { mark.span };
        first_origin.get_or_insert(mark.origin);
    }
    rewritten.trail.trace(diagnostic, first_origin.unwrap_or_default(), sources)
}
