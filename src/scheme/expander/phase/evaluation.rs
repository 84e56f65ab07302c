//! Evaluates resolved code, after the earlier forms that it depends on.

use std::rc::Rc;

use super::entry::{Entry, Work};
use super::history::Key;
use super::lowering::{built_in, evaluator_name};
use super::{Slice, lower};
use crate::code::GlobalId;
use crate::code::tree::word;
use crate::diagnostic::Diagnostic;
use crate::engine::{Fact, Stop};
use crate::scheme::evaluator::{Fault, Handle};
use crate::scheme::expander::Expander;
use crate::scheme::expander::environment::{PROGRAM, Stage};
use crate::syntax::{Node, Text};

/// Why a transformer gives no expansion.
pub enum Failure {
    /// The real implementation could expand the call, so it can stay.
    Unknown(Diagnostic),
    Stop(Stop),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Failure {
        Failure::Stop(stop)
    }
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Fault {
        match failure {
            Failure::Unknown(cause) => Fault::Unbound("".into(), cause),
            Failure::Stop(stop) => Fault::Stop(stop),
        }
    }
}

/// Evaluates a form. `holder` takes its value.
pub fn evaluate(ex: &mut Expander, form: &Node, holder: Option<GlobalId>) -> Result<Handle, Fault> {
    let mut lowered = lower(&mut ex.env, &mut ex.phase.objects.compiled, form)?;
    if let Some((text, id)) = holder.map(|holder| evaluator_name(&ex.env, holder)) {
        lowered = built_in("define", form, [word(text, form).with_id(id), lowered]);
    }
    ex.machine().eval(&lowered, ex)
}

pub fn failure(ex: &Expander, fault: Fault) -> Failure {
    match fault {
        Fault::Error(error) => Failure::Stop(Stop::Error(error)),
        Fault::Unbound(_, error) if ex.runs_program() => Failure::Unknown(error),
        Fault::Unbound(name, error) => Failure::Unknown(why_unknown(ex, &name).unwrap_or(error)),
        Fault::Unwritable(cause) => Failure::Unknown(cause),
        Fault::Denied(effect, at) => {
            let cause = Diagnostic::warning(format!("it {}", effect.describe())).at(at, "here");
            Failure::Unknown(effect.help().into_iter().fold(cause, Diagnostic::help))
        }
        Fault::Stop(Stop::Exit(_)) if !ex.runs_program() => {
            Failure::Unknown(Diagnostic::warning("it ends the program"))
        }
        Fault::Stop(stop) => Failure::Stop(stop),
    }
}

/// Evaluates what `code` depends on. `known` is its slice from an earlier time.
pub fn prepare(ex: &mut Expander, code: &Node, known: Option<Rc<Slice>>) -> Result<Rc<Slice>, Failure> {
    ex.session.state(Fact::Evaluated(ex.env.namespace(PROGRAM).span));
    ex.phase.history.read(&ex.env);
    if let Some(slice) = known.filter(|slice| ex.phase.history.still_holds(slice)) {
        return Ok(slice);
    }
    let slice = ex.phase.history.slice_of(&mut ex.env, code);
    let spent = ex.session.budget.spend(slice.entries.len() as u64);
    spent.map_err(|exhausted| ex.session.exhausted(exhausted, code.span, code.origin))?;
    let slice = Rc::new(slice);
    if !ex.runs_program() {
        let replayed = ex.session.clone().unheard(|| replay(ex, &slice));
        ex.phase.refused = (replayed.is_err() && ex.phase.history.running.is_none()).then(|| slice.clone());
        replayed?;
    }
    Ok(slice)
}

pub fn still_holds(ex: &mut Expander, slice: &Slice) -> bool {
    ex.phase.history.read(&ex.env);
    ex.phase.history.still_holds(slice)
}

fn replay(ex: &mut Expander, slice: &Slice) -> Result<(), Failure> {
    if ex.phase.history.has_run_ahead(slice) {
        if let Some(global) = ex.phase.state.changed().find(|global| slice.globals.contains(global)) {
            let cause =
                format!("it needs an earlier value of `{}`, which a macro has changed", ex.env.text(global));
            return Err(Failure::Unknown(Diagnostic::warning(cause)));
        }
        slice.entries.iter().for_each(|key| ex.phase.history[*key].outcome = None);
    }
    let now = ex.phase.history.running.inspect(|_| slice.checked.set(0));
    for &key in slice.entries.iter().take_while(|key| now.is_none_or(|now| **key < now)) {
        if ex.phase.history[key].outcome.is_none() {
            run_entry(ex, key)?;
        }
    }
    // A variable that never got a value matters only if it is read, which the evaluator tells.
    let history = &ex.phase.history;
    let is_sound = |key: &Key| matches!(history[*key].outcome, Some(Ok(())));
    let is_bound = |global: &&GlobalId| {
        crate::scheme::evaluator::is_builtin(ex.session.notation, &ex.env.text(**global).lossy())
            || history.uses.get(global).is_some_and(|uses| uses.definitions.iter().any(is_sound))
    };
    let last_run = slice.entries.iter().rfind(|key| history[**key].work != Work::Procedures && is_sound(key));
    let mut bound = slice.globals.iter().filter(is_bound);
    let failed = bound.find_map(|global| Some((*global, history.failure_of(slice, *global, last_run)?)));
    failed.map_or(Ok(()), |(global, entry)| Err(Failure::Unknown(unknown_value(ex, global, entry))))
}

fn run_entry(ex: &mut Expander, key: Key) -> Result<(), Stop> {
    let entry = &mut ex.phase.history[key];
    let (source, is_definition) = (entry.source.clone(), !entry.defines.is_empty());
    if source.stage == Stage::Uncertain {
        let cause = Diagnostic::warning("whether it is evaluated depends on the implementation");
        entry.outcome = Some(Err(Box::new(cause)));
        return Ok(());
    }
    // It counts as run from here on, in case it asks for itself through `eval`.
    entry.outcome = Some(Ok(()));
    let (budget, outer) = (ex.session.budget.clone(), ex.phase.history.running.replace(key));
    let mut run = || evaluate(ex, &source.form, source.holder);
    let value = if is_definition { run() } else { budget.attempt(1, run) };
    ex.phase.history.running = outer;
    let cause = match value.map_err(|fault| failure(ex, fault)) {
        Ok(_) => return Ok(()),
        Err(Failure::Unknown(cause) | Failure::Stop(Stop::Error(cause))) => cause,
        // Such a form only may have changed a value, and the program is free to run for ever.
        Err(Failure::Stop(Stop::Limit(limit))) if !is_definition => limit,
        Err(Failure::Stop(stop)) => {
            ex.phase.history[key].outcome = None;
            return Err(stop);
        }
    };
    ex.phase.history[key].outcome = Some(Err(Box::new(cause)));
    Ok(())
}

fn unknown_value(ex: &Expander, global: GlobalId, entry: &Entry) -> Diagnostic {
    let mut unknown = Diagnostic::warning(format!("the value of `{}` is not known", ex.env.text(global)));
    match &entry.outcome {
        Some(Err(cause)) if entry.source.holder == Some(global) => return (**cause).clone(),
        Some(Err(cause)) => {
            let verb = if entry.defines.contains(&global) { "defines" } else { "may change" };
            let place = ex.session.trail().site(entry.source.form.origin, entry.source.form.span);
            unknown = unknown.at(place, format!("this {verb} it, but {}", cause.message));
            unknown
                .labels
                .extend(cause.labels.iter().filter(|label| !place.contains(label.span)).take(2).cloned());
            unknown.notes.extend(cause.notes.iter().filter(|note| note.starts_with("help")).cloned());
        }
        _ => {}
    }
    unknown
}

/// Explains why the evaluator found a variable unbound, if its definition failed.
fn why_unknown(ex: &Expander, name: &Text) -> Option<Diagnostic> {
    let mut failed =
        ex.phase.history.entries.iter().rev().filter(|entry| matches!(entry.outcome, Some(Err(_))));
    failed.find_map(|entry| {
        let global = entry.defines.iter().find(|global| ex.env.text(**global).eq_ignore_ascii_case(name))?;
        Some(unknown_value(ex, *global, entry))
    })
}
