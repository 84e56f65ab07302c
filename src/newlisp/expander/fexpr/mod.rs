//! `--fexprs`: replaces calls of fexprs with their bodies, where that is shown to behave the same.
//!
//! The proof needs the whole program, so another session reads it ahead. Expanding some calls can
//! clear the way for others, as when a definer makes a function. So the program goes through
//! stages until nothing changes, and each form that is printed then goes through the same ones.

mod attempts;
mod definitions;
mod output;
mod position;
mod prove;
mod reason;
mod rewrite;
mod simplify;
mod specialise;
mod write;

use rustc_hash::{FxHashMap, FxHashSet};

use self::definitions::Definitions;
pub use self::definitions::{Reading, sites};
use self::output::{Output, translated};
use self::reason::Reason;
use self::rewrite::Rewriting;
use self::write::{Writer, in_place_of};
use super::definition::sequence;
use super::demand::History;
use crate::engine::{Fact, Session, Stop};
use crate::newlisp::analysis::{Program, Subject, TopLevel};
use crate::newlisp::evaluator::{Flag, Sym, Symbols};
use crate::newlisp::tree::{full_name, head_of, holds, symbol_node};
use crate::source::Span;
use crate::syntax::{Node, Origin, Text};

const MOST_STAGES: usize = 8;

/// The origins of the steps that are only tried, which count down so that no real one has them.
#[derive(Default)]
struct Origins(u32);

impl Origins {
    fn next(&mut self) -> Origin {
        self.0 += 1;
        Origin(u32::MAX - self.0)
    }
}

struct Stage {
    program: Program,
    definitions: Definitions,
}

/// A program as another session has read it.
pub struct ReadAhead<'a> {
    pub session: &'a Session,
    pub history: &'a mut History,
    pub forms: &'a [TopLevel],
    pub readings: &'a [Reading],
    /// The `load` forms that it followed.
    pub followed: &'a FxHashSet<Span>,
    pub loads_unseen_files: bool,
}

#[derive(Default)]
pub struct Stages {
    all: Vec<Stage>,
    origins: Origins,
}

/// A fexpr as an observer is shown it.
pub fn header_and_body(
    symbols: &Symbols,
    name: Sym,
    parameters: &[Node],
    body: &[Node],
    span: Span,
) -> (Node, Node) {
    (
        Node::list([&[symbol_node(symbols, name, span)], parameters].concat(), span),
        sequence(symbols, body, span),
    )
}

impl Stages {
    pub fn of(session: &Session, ahead: &mut ReadAhead<'_>) -> Stages {
        let mut rebound = FxHashMap::default();
        loop {
            let stages = Stages::distrusting(session, ahead, &mut rebound);
            // An expansion may show that a fexpr binds or changes another.
            let (mut trusted, mut late) = (FxHashSet::default(), Vec::new());
            for (name, reason) in stages.all.iter().flat_map(|stage| stage.definitions.names()) {
                match reason {
                    None => drop(trusted.insert(name)),
                    Some(reason) => late.extend(trusted.contains(&name).then_some((name, reason))),
                }
            }
            if late.is_empty() {
                return stages;
            }
            rebound.extend(late);
        }
    }

    fn distrusting(
        session: &Session,
        ahead: &mut ReadAhead<'_>,
        rebound: &mut FxHashMap<Sym, Reason>,
    ) -> Stages {
        let (mut stages, mut forms) = (Stages::default(), ahead.forms.to_vec());
        loop {
            let History { vm, roles, held, .. } = &*ahead.history;
            let program = Program::new(forms.clone(), ahead.followed.clone(), (&vm.symbols, roles, held));
            let mut definitions = Definitions::of(&program, ahead.readings, &vm.symbols, roles);
            if stages.all.is_empty() && session.settings.fexprs {
                rebound.extend(exchange_facts(session, ahead, &program, &definitions));
            }
            rebound.iter().for_each(|(&name, &reason)| definitions.distrust(name, reason));
            let is_idle = definitions.is_empty() || !session.settings.fexprs;
            stages.all.push(Stage { program, definitions });
            let mut is_changed = false;
            for (index, top) in
                forms.iter_mut().enumerate().filter(|(_, top)| !is_idle && session.rewrites(top.source.file))
            {
                ahead.session.budget.renew();
                if let Ok(Some(form)) =
                    stages.rewrite(session, ahead, (stages.all.len() - 1, index), &top.form, None)
                {
                    (top.form, is_changed) = (form, true);
                }
            }
            if !is_changed || stages.all.len() == MOST_STAGES {
                return stages;
            }
        }
    }

    fn rewrite<'a>(
        &'a mut self,
        session: &'a Session,
        ahead: &'a mut ReadAhead<'_>,
        (stage, index): (usize, usize),
        form: &Node,
        output: Option<Output<'a>>,
    ) -> Result<Option<Node>, Stop> {
        let (History { vm, held, .. }, reading) = (&mut *ahead.history, &ahead.readings[index]);
        let (stage, origins, extent) = (&self.all[stage], &mut self.origins, (index, reading.end));
        let context = ahead.forms[index].context;
        let outer = std::mem::replace(&mut vm.symbols.current, context.unwrap_or(Sym::MAIN));
        let mut rewriting =
            Rewriting { session, ahead: ahead.session, vm, held, stage, origins, extent, output, trials: 0 };
        let rewritten =
            rewriting.top_level(form, context, reading.is_intercepted.then_some(Reason::Intercepted));
        rewriting.vm.symbols.current = outer;
        rewritten
    }

    /// The forms to print for the one at this index of the program. `None` if it stays as it is.
    pub fn expand(
        &mut self,
        session: &Session,
        own: &mut History,
        ahead: &mut ReadAhead<'_>,
        index: usize,
        form: &Node,
    ) -> Result<Option<Vec<Node>>, Stop> {
        if !session.settings.simplify && self.all.iter().all(|stage| stage.definitions.is_empty()) {
            return Ok(None);
        }
        let held = ahead.history.held.clone();
        let mut form =
            translated(form, (&own.vm.symbols, &own.held), &mut (&mut ahead.history.vm.symbols, &held));
        let symbols = &ahead.history.vm.symbols;
        let is_expansion = self.all.iter().any(|stage| stage.program.callee(symbols, &form).may_take_forms());
        let mut is_changed = false;
        ahead.session.budget.renew();
        for stage in 0..self.all.len() {
            let output = Output {
                session,
                symbols: &mut own.vm.symbols,
                held: &held,
                warns: stage + 1 == self.all.len(),
            };
            if let Some(changed) = self.rewrite(session, ahead, (stage, index), &form, Some(output))? {
                (form, is_changed) = (changed, true);
            }
        }
        let Some(last) = self.all.last().filter(|_| is_changed || session.settings.simplify) else {
            return Ok(None);
        };
        let symbols = &ahead.history.vm.symbols;
        let writer = Writer { program: &last.program, symbols, held: &held, origin: form.origin };
        // The value of the last form is that of `load`.
        let next = ahead.forms.get(ahead.readings[index].end);
        let is_last = next.is_none_or(|next| next.source.file != ahead.forms[index].source.file);
        let steers_reader = || {
            let excerpt = last.program.excerpt(symbols, std::slice::from_ref(&form));
            holds(&form, |node| head_of(node).is_some_and(|head| symbols.has(head, Flag::Macro)))
                || [Subject::Reader, Subject::Outside]
                    .into_iter()
                    .any(|subject| excerpt.sees(subject).is_some())
        };
        let forms = match writer.for_effect(form.clone()) {
            _ if form.origin == Origin::SOURCE || steers_reader() => vec![form.clone()],
            forms
                if is_expansion
                    && !is_last
                    && !forms.is_empty()
                    && form.head().is_none_or(|head| head != "list") =>
            {
                forms
            }
            _ => writer.with_value(form.clone()),
        };
        let forms = if matches!(&forms[..], [only] if only.same_form(&form)) {
            vec![form]
        } else {
            in_place_of(forms, &form)
        };
        let mut table = (&mut own.vm.symbols, &*own.held);
        Ok(Some(forms.iter().map(|form| translated(form, (symbols, &held), &mut table)).collect()))
    }

    /// Whether running the program, once its calls are expanded, may read code that is not known.
    pub fn may_read_text(&self) -> bool {
        self.all
            .last()
            .is_none_or(|last| last.program.start(last.program.forms.len()).sees(Subject::Text).is_some())
    }
}

/// Some program of the run may load any file of it.
fn reads_unseen_code() -> Fact {
    Fact::Exposed(Span::NONE, Text::default())
}

/// Tells the other programs of the run what this one does with its names, since one may load
/// another by a name that is not known. Gives the fexprs that such a file may change.
fn exchange_facts(
    session: &Session,
    ahead: &ReadAhead<'_>,
    program: &Program,
    definitions: &Definitions,
) -> Vec<(Sym, Reason)> {
    let symbols = &ahead.history.vm.symbols;
    let name = |symbol| full_name(symbols, symbol);
    if ahead.loads_unseen_files || program.start(program.forms.len()).sees(Subject::Text).is_some() {
        session.state(reads_unseen_code());
    }
    program.globals().for_each(|variable| session.state(Fact::UsedGlobally(name(variable))));
    for (&symbol, usage) in &program.usages.by_symbol {
        let is_own = |form: Span| session.knows(Fact::Exposed(form, name(symbol)));
        if (usage.assigned.is_some() || !usage.definitions.is_empty())
            && session.knows(Fact::Exposed(Span::NONE, name(symbol)))
            && (usage.assigned.is_some() || !usage.definitions.iter().all(|one| is_own(one.form)))
        {
            session.state(Fact::Rebound(name(symbol)));
        }
    }
    let exposed = definitions.names().map(|(symbol, _)| symbol).filter(|_| ahead.loads_unseen_files);
    let is_rebound = |&symbol: &Sym| {
        let forms = program.definitions(symbol).iter().map(|one| one.form);
        forms.chain([Span::NONE]).for_each(|form| session.state(Fact::Exposed(form, name(symbol))));
        session.knows(Fact::Rebound(name(symbol)))
    };
    exposed.filter(is_rebound).map(|symbol| (symbol, Reason::ReboundElsewhere)).collect()
}
