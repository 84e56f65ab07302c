//! Runs a program: each form is read, expanded and evaluated in turn.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::convert::to_value;
use super::live::Live;
use super::repeated::{repeated, rewritten_header};
use crate::diagnostic::Diagnostic;
use crate::engine::{HostError, Language, Load, LoadKind, Session, Stop};
use crate::newlisp::evaluator::{Cause, Code, Failure, Flag, Hooks, Source, Sym, Value, Vm};
use crate::newlisp::tree::{Held, full_name};
use crate::source::{SourceFile, Span};
use crate::syntax::{Node, Text};

pub struct Runner {
    vm: Vm,
    program: Rc<Program>,
    /// Set when the program has handled an error. newLISP then takes no more forms from the file.
    has_recovered: bool,
}

struct Program {
    live: Live,
    /// The top-level `macro` forms that only `-l` has evaluated so far.
    preloaded: RefCell<FxHashSet<Span>>,
}

impl Runner {
    pub fn new(session: &Rc<Session>) -> Runner {
        let program = Rc::new(Program {
            live: Live::new(session, &Rc::new(Held::default())),
            preloaded: RefCell::default(),
        });
        Runner { vm: Vm::new(session, program.clone()), program, has_recovered: false }
    }

    fn take(&mut self, source: &Node) -> Result<Vec<Node>, Stop> {
        let session = &self.program.live.session;
        let evaluated = self.program.take(&mut self.vm, source).and_then(|(form, value)| {
            if session.echoes() {
                let line = [self.vm.echo(&value)?, b"\n".into()].concat();
                if let Err(HostError::Closed) = session.host.print(&line) {
                    return Err(Cause::Closed.into());
                }
            }
            Ok(vec![form])
        });
        evaluated.map_err(|failure| match self.vm.recover(failure) {
            Ok(()) => {
                self.has_recovered = true;
                Stop::Exit(0)
            }
            Err(failure) => self.stop(failure, source),
        })
    }

    /// Templates are expanded as they are read, so the calls in them are missing from a node's trail.
    fn stop(&mut self, failure: Failure, form: &Node) -> Stop {
        let (live, Source { span, mut origin }) = (&self.program.live, failure.source);
        let mut stop = self.vm.stop(failure, &live.session, form);
        let Stop::Uncaught(diagnostic) = &mut stop else { return stop };
        let trail = live.session.trail();
        let inner = |origin| {
            live.origin_in_template(trail.get(origin)?.of.definition, span).filter(|one| *one < origin)
        };
        while let Some((earlier, call)) =
            inner(origin).and_then(|earlier| Some((earlier, trail.get(earlier)?)))
        {
            let place = live.session.sources().place(call.span).map(|place| format!(" at {place}"));
            diagnostic
                .notes
                .insert(0, format!("in the expansion of `{}`{}", call.of.name, place.unwrap_or_default()));
            origin = earlier;
        }
        stop
    }
}

impl Program {
    /// A top-level form as it was read, and its value.
    fn take(&self, vm: &mut Vm, source: &Node) -> Result<(Node, Value), Failure> {
        let Live { session, held, .. } = &self.live;
        if source.head().is_some_and(|head| head == "macro") {
            if session.muted.get() {
                self.preloaded.borrow_mut().insert(source.span);
            } else if self.preloaded.borrow_mut().remove(&source.span) {
                return Ok((source.clone(), Value::Nil));
            }
        }
        let form = self.live.read(vm, source)?;
        self.live.note_sites(&vm.symbols, &form);
        match vm.top_level(to_value(&form, held, &session.budget)?) {
            Ok(value) => Ok((form, value)),
            Err(failure) => match (&failure.cause, rewritten_header(session, &form)) {
                (Cause::Error(_), Some((first, second)))
                    if form.head().is_some_and(|head| head == "macro") =>
                {
                    Err(Stop::Uncaught(repeated(Diagnostic::error, &first, second)).into())
                }
                _ => Err(failure),
            },
        }
    }
}

impl Hooks for Program {
    fn expand(&self, vm: &mut Vm, form: &Node) -> Result<Value, Failure> {
        self.live.expand(vm, form)
    }

    fn load(&self, vm: &mut Vm, path: &Path, site: Source) -> Result<Value, Failure> {
        let session = &self.live.session;
        let Ok(Some(file)) = session.find(&[path.to_owned()], LoadKind::Load, site.span) else {
            return Err(Failure::error(Code::File, format!("\"{}\"", path.display())));
        };
        let parsed = session.parse(&file);
        let mut last = Ok(Value::Nil);
        let loaded = session.load_for(Load { kind: LoadKind::Load, site: site.span, file }, &mut |source| {
            let taken = self.take(vm, &source);
            let output = taken.as_ref().map(|(form, _)| vec![form.clone()]).map_err(|_| Stop::Interrupted);
            last = taken.map(|(_, value)| value);
            output
        });
        match (loaded, parsed.forms.iter().find_map(|form| form.as_ref().err())) {
            (Err(Stop::Error(_)), Some(error)) if last.is_ok() => Err(Failure::unreadable(error)),
            (Err(stop), _) if last.is_ok() => Err(stop.into()),
            _ => last,
        }
    }
}

impl Language for Runner {
    fn load(&mut self, file: &Arc<SourceFile>) -> Result<(), Stop> {
        let done = self.program.live.session.clone().load(file, &mut |form| self.take(&form));
        if std::mem::take(&mut self.has_recovered) { Ok(()) } else { done }
    }

    fn preview(&mut self, form: &Node) -> Result<Vec<Node>, Stop> {
        let live = &self.program.live;
        match live.read(&mut self.vm, form) {
            Ok(expanded) => Ok(vec![super::spell::for_display(&self.vm.symbols, &expanded)]),
            Err(failure) => Err(self.stop(failure, form)),
        }
    }

    fn names(&self) -> Vec<Text> {
        let symbols = &self.vm.symbols;
        let contexts = symbols.members(Sym::MAIN).into_iter().filter(|&symbol| symbols.is_context(symbol));
        let bound = contexts.flat_map(|context| symbols.members(context)).filter(|&symbol| {
            symbols.has(symbol, Flag::Builtin) || !matches!(symbols.get(symbol), Value::Nil)
        });
        let name = |symbol| match symbols.visible(symbols.name(symbol)) {
            Some(visible) if visible == symbol => symbols.name(symbol).clone(),
            _ => full_name(symbols, symbol),
        };
        bound.map(name).collect()
    }
}
