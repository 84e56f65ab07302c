//! Reads the whole program before any of it is printed, for `--fexprs` and `--simplify`.

use std::sync::Arc;

use super::Rewriter;
use crate::engine::{Language, Session, Stop};
use crate::newlisp::analysis::TopLevel;
use crate::newlisp::evaluator::{ListKind, Sym, Value};
use crate::newlisp::expander::fexpr::{ReadAhead, Reading, Stages, sites};
use crate::newlisp::expander::read::World;
use crate::source::SourceFile;
use crate::syntax::Node;

/// Finding out whether a condition holds gets this part of the steps that a form may take.
const SHARE: i64 = 8;

/// The forms that a session has read, in order.
#[derive(Default)]
pub struct Transcript {
    forms: Vec<TopLevel>,
    readings: Vec<Reading>,
}

pub struct Ahead {
    reader: Rewriter,
    stages: Stages,
    /// The index of the form that is printed next.
    next: usize,
}

fn program_of(reader: &mut Rewriter) -> Option<ReadAhead<'_>> {
    let Rewriter { session, history, transcript, loads, .. } = reader;
    let Transcript { forms, readings } = transcript.as_ref()?;
    let (followed, loads_unseen_files) = (&loads.followed, loads.unseen.is_some());
    Some(ReadAhead { session, history, forms, readings, followed, loads_unseen_files })
}

impl Ahead {
    pub fn new(session: &Session) -> Ahead {
        let reader = Rewriter {
            transcript: Some(Transcript::default()),
            ..Rewriter::alone(&session.for_reading_ahead())
        };
        Ahead { reader, stages: Stages::default(), next: 0 }
    }

    pub fn read(&mut self, session: &Session, file: &Arc<SourceFile>) {
        // What stops this session stops the real one too, which reports it.
        let is_whole = self.reader.load(file).is_ok();
        let program = program_of(&mut self.reader).filter(|_| is_whole);
        self.stages = program.map(|mut program| Stages::of(session, &mut program)).unwrap_or_default();
    }

    pub fn may_read_text(&self) -> bool {
        self.stages.may_read_text()
    }
}

impl Rewriter {
    /// Adds a form to the transcript, if there is one, while `perform` follows what it does.
    pub(super) fn transcribe(
        &mut self,
        form: &Node,
        alias: Option<((Sym, Sym), Node)>,
        perform: impl FnOnce(&mut Rewriter) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let context = self.lost_context.is_none().then_some(self.symbols().current);
        let (is_uncertain, is_intercepted, is_loaded) =
            (self.conditions > 0, self.handler.is_some(), self.loads.is_nested());
        let Some(transcript) = &mut self.transcript else { return perform(self) };
        let (alias, definition) = alias.unzip();
        let form = definition.as_ref().unwrap_or(form);
        let index = transcript.forms.len();
        transcript.forms.push(TopLevel {
            form: form.clone(),
            source: self.form.source.unwrap_or(form.span),
            context,
            is_loaded,
        });
        transcript.readings.push(Reading::default());
        let done = perform(self);
        let sites = sites(self.symbols(), &self.history.roles, form);
        let mut defines: Vec<_> =
            sites.iter().filter(|site| site.branch.is_some()).map(|site| site.symbol).collect();
        defines.retain(|&symbol| {
            let value = self.session.budget.clone().attempt(SHARE, || self.history.value(symbol));
            matches!(value, Ok((Value::List(list), _)) if list.kind() == ListKind::Macro)
        });
        if let Some(Transcript { forms, readings }) = &mut self.transcript {
            readings[index] = Reading { end: forms.len(), is_uncertain, is_intercepted, alias, defines };
        }
        done
    }

    /// The forms to print for one whose macros are expanded.
    pub(super) fn expand_fexprs(&mut self, form: Node) -> Result<Vec<Node>, Stop> {
        let Some(Ahead { reader, stages, next }) = self.ahead.as_deref_mut() else { return Ok(vec![form]) };
        let Some(mut program) = program_of(reader) else { return Ok(vec![form]) };
        let mut later = program.forms.iter().enumerate().skip(*next);
        let Some((index, _)) = later.find(|(_, top)| Some(top.source) == self.form.source) else {
            return Ok(vec![form]);
        };
        *next = index + 1;
        if !self.form.is_rewritten {
            return Ok(vec![form]);
        }
        Ok(stages
            .expand(&self.session, &mut self.history, &mut program, index, &form)?
            .unwrap_or_else(|| vec![form]))
    }
}
