//! One file as one session expanded it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use super::respell::Respeller;
use super::{Exhausted, Limit, Session, Stop, Trail};
use crate::diagnostic::Diagnostic;
use crate::print::{FilePrinter, Mark};
use crate::source::{SourceFile, Span};
use crate::syntax::{Comment, Dialect, Node, Origin, Text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LoadKind {
    /// `load`, and Ol's `,load`.
    Load,
    Include,
    Import,
}

/// A place where the program brings in another file.
#[derive(Clone, Debug)]
pub struct Load {
    pub kind: LoadKind,
    /// The form that does it. For `import`, the library's name in that form.
    pub site: Span,
    pub file: Arc<SourceFile>,
}

/// What became of one top-level form.
#[derive(Clone, Debug)]
pub struct RewrittenForm {
    pub source: Span,
    /// Its text without the comments around it; empty if it was stripped.
    pub output: Range<usize>,
    /// Of the forms that replace it, whatever their layout. Zero in a session's own input.
    pub hash: u64,
    /// The macro calls that it made, in order.
    pub calls: Vec<Origin>,
}

/// An expanded file.
#[derive(Debug)]
pub struct Rewritten {
    pub dialect: Dialect,
    pub text: Vec<u8>,
    pub forms: Vec<RewrittenForm>,
    /// Empty unless the style asks for them.
    pub marks: Vec<Mark>,
    /// Gives meaning to the origins in `forms` and `marks`.
    pub trail: Arc<Trail>,
    pub errors: Vec<Diagnostic>,
}

impl Rewritten {
    /// Lets go of the calls in other files if they are most of the trail. Otherwise each program
    /// would keep those of every library that it loads.
    fn with_own_trail(mut self) -> Rewritten {
        if self.forms.iter().map(|form| form.calls.len()).sum::<usize>() * 2 < self.trail.calls().len() {
            let calls = self.forms.iter_mut().flat_map(|form| &mut form.calls);
            self.trail =
                Arc::new(self.trail.extract(calls.chain(self.marks.iter_mut().map(|mark| &mut mark.origin))));
        }
        self
    }
}

pub struct Unit {
    pub file: Arc<SourceFile>,
    pub rewritten: Arc<Rewritten>,
    /// False if the session's input loaded it.
    pub is_input: bool,
}

/// Stands for the output of a form that is not known yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ticket(pub u32);

pub(super) struct Taken {
    /// Only its skeleton, unless the draft [compares](Draft::compares).
    pub source: Node,
    pub output: Vec<Node>,
    pub calls: Vec<Origin>,
}

/// The input is printed as it goes. A loaded file waits, as another session may have printed the same.
pub(super) struct Draft {
    file: Arc<SourceFile>,
    printer: FilePrinter,
    respeller: Option<Respeller>,
    forms: Vec<RewrittenForm>,
    waiting: Option<Vec<(Taken, u64)>>,
    /// The first form whose output comes later and those after it, with the comments that each may lose.
    pub postponed: Vec<(Taken, Option<Ticket>, Vec<Span>)>,
    size: u64,
    final_comments: Vec<Comment>,
}

impl Draft {
    pub fn new(session: &Session, file: &Arc<SourceFile>, is_input: bool) -> Draft {
        let respeller = (session.dialect == Dialect::Scheme).then(|| Respeller::new(session.notation, file));
        let notation = respeller.as_ref().map_or(session.notation, Respeller::notation);
        Draft {
            file: file.clone(),
            respeller,
            printer: FilePrinter::new(file.clone(), notation, session.settings.style.clone()),
            forms: Vec::new(),
            waiting: (!is_input).then(Default::default),
            postponed: Vec::new(),
            size: 0,
            final_comments: Vec::new(),
        }
    }

    pub fn is_input(&self) -> bool {
        self.waiting.is_none()
    }

    /// Whether it needs more of a form's source than the place and the comments.
    pub fn compares(&self, session: &Session) -> bool {
        !self.is_input() || session.settings.annotate || session.settings.style.keep_layout
    }

    pub fn ending_with(self, final_comments: Vec<Comment>) -> Draft {
        Draft { final_comments, ..self }
    }

    pub fn add(&mut self, session: &Session, mut taken: Taken) -> Result<(), Stop> {
        self.size += taken.output.iter().map(|form| u64::from(form.weight())).sum::<u64>();
        let (span, (widest, limit)) = (taken.source.span, session.widest);
        if self.size > widest {
            return Err(session.exhausted(Exhausted::Limit(limit), span, Origin::SOURCE));
        }
        self.respeller.iter_mut().for_each(|respeller| respeller.mend(session, &mut taken));
        let Some(waiting) = &mut self.waiting else {
            self.print(taken, 0, session.settings.annotate, &session.trail())?;
            return self.excess(session, span).map_or(Ok(()), |error| Err(Stop::Limit(error)));
        };
        let mut hasher = DefaultHasher::new();
        taken.output.iter().for_each(|form| form.hash_form(&mut hasher));
        waiting.push((taken, hasher.finish()));
        Ok(())
    }

    /// Indentation can make a text far longer than its forms are wide.
    fn excess(&self, session: &Session, at: Span) -> Option<Diagnostic> {
        self.printer.is_overfull().then(|| session.settings.limits.exceeded(Limit::Output).at(at, ""))
    }

    fn print(&mut self, taken: Taken, hash: u64, annotate: bool, trail: &Trail) -> Result<(), Diagnostic> {
        let Taken { source, output, calls } = taken;
        let changed = !matches!(&output[..], [only] if only.same_form(&source));
        let note =
            (annotate && changed && !calls.is_empty()).then(|| self.annotation(&source, &calls, trail));
        let range = self.printer.form(&source, output, changed, note.as_deref())?;
        self.forms.push(RewrittenForm { source: source.span, output: range, hash, calls });
        Ok(())
    }

    fn annotation(&self, source: &Node, calls: &[Origin], trail: &Trail) -> String {
        let mut seen = rustc_hash::FxHashSet::default();
        let names = calls.iter().filter_map(|&origin| trail.get(origin)).map(|call| &call.of.name);
        let names: Vec<_> = names.filter(|name| seen.insert(*name)).map(Text::lossy).collect();
        let file = self.file.path.file_name().unwrap_or_default().to_string_lossy();
        format!("expanded {} from {file}:{}", names.join(", "), self.file.line(source.span.start))
    }

    pub fn finish(mut self, session: &Session, trail: &Arc<Trail>) -> Unit {
        let (file, waiting) = (self.file.clone(), self.waiting.take());
        let print = |waiting: Vec<(Taken, u64)>| {
            let mut errors = Vec::new();
            for (taken, hash) in waiting {
                let span = taken.source.span;
                errors.extend(self.print(taken, hash, session.settings.annotate, trail).err());
                if let Some(excess) = self.excess(session, span) {
                    errors.push(excess);
                    break;
                }
            }
            let (text, marks) = self.printer.finish(&self.final_comments);
            let rewritten = Rewritten {
                dialect: session.dialect,
                text,
                forms: self.forms,
                marks,
                trail: trail.clone(),
                errors,
            };
            // A bundle joins the marks of several files, which takes one trail for all.
            if session.is_observed() || rewritten.marks.is_empty() {
                rewritten.with_own_trail()
            } else {
                rewritten
            }
        };
        match waiting {
            None => Unit { file, rewritten: Arc::new(print(Vec::new())), is_input: true },
            Some(waiting) => {
                let mut hasher = DefaultHasher::new();
                waiting.iter().for_each(|(_, hash)| hash.hash(&mut hasher));
                (session.notation, &session.settings.style, session.settings.annotate).hash(&mut hasher);
                let rewritten = session.shared.rewritten(file.id, hasher.finish(), || print(waiting));
                Unit { file, rewritten, is_input: false }
            }
        }
    }
}
