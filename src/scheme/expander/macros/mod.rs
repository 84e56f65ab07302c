//! Defines macros, and takes one step with a call.

mod definition;
mod late;
mod printing;
mod procedural;
mod unbound;

use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use definition::{Defining, announce, define_property, new_macro, notice_redefinition};
pub use late::{Late, bind_late, transformer_as_variable};
pub use printing::{open_templates, printed};
pub use procedural::{evaluate_at_once, look_up};

use super::context::{Context, Purpose, Standing};
use super::environment::{Definition, Transformer, Unseen};
use super::hygiene::{Binding, MacroId};
use super::references::{self, Reference};
use super::transformer::rules::{self, Rules};
use super::unexpanded::{self, Reason, Stay, Trial, cannot_expand};
use super::{Expander, Rewritten, phase};
use crate::code::tree::{header_name, is_generated, symbols};
use crate::code::{Flags, Form};
use crate::diagnostic::Diagnostic;
use crate::engine::{Exhausted, Limit, Macro, MacroKind, Mention, Step, Stop};
use crate::source::Span;
use crate::syntax::{Dialect, Node};

/// Why the call stays, unless the step has replaced it.
pub type Stepped = Result<Option<Stay>, Stop>;

/// What this session has worked out for each macro.
#[derive(Default)]
pub struct Macros {
    /// Those of the current top-level form that are local, and have names that the user can write.
    pub local: Vec<(super::hygiene::Ident, Binding)>,
    rules: Vec<Option<Rc<Rules>>>,
    procedures: FxHashMap<MacroId, procedural::State>,
    /// Room to build a template's lists on.
    stack: Vec<Node>,
    /// Each macro that is expanded for good in the body of another, with that one and the place.
    fixed: Vec<(Macro, Macro, Span)>,
    /// Counts the places that give a keyword another meaning for the code inside them.
    pub rebindings: usize,
    pub late: Late,
    pub free_names: unbound::FreeNames,
}

impl Macros {
    /// Forgets the macros from this one on.
    pub fn release(&mut self, first: MacroId) {
        self.rules.truncate(first.0 as usize);
    }

    fn keep_rules(&mut self, id: MacroId, rules: Rc<Rules>) {
        self.rules.resize(self.rules.len().max(id.0 as usize + 1), None);
        self.rules[id.0 as usize] = Some(rules);
    }
}

fn compile(ex: &mut Expander, definition: &Definition, form: &Node) -> Result<Rc<Rules>, Diagnostic> {
    let name = Node::symbol(definition.of.name.clone(), definition.of.definition);
    let name = definition.form.items().iter().skip(1).find_map(header_name).unwrap_or(&name);
    let compiled = match (definition.kind, form.items()) {
        (Form::DefineSyntaxRule, [_, pattern, .., template]) => {
            rules::one_rule(&mut ex.env, definition.home, name, pattern, template)
        }
        _ => rules::rules(&mut ex.env, definition.home, name, form),
    };
    compiled.map(Rc::new)
}

#[inline]
fn rules_of(
    ex: &mut Expander,
    id: MacroId,
    definition: &Definition,
    form: &Node,
) -> Result<Rc<Rules>, Diagnostic> {
    match ex.macros.rules.get(id.0 as usize) {
        Some(Some(known)) => Ok(known.clone()),
        _ => compile(ex, definition, form).inspect(|rules| ex.macros.keep_rules(id, rules.clone())),
    }
}

/// Replaces a macro call with its result.
#[inline(never)]
pub fn step(ex: &mut Expander, cx: Context, id: MacroId, call: &mut Node) -> Stepped {
    let definition = ex.env.definition(id);
    if let Some(reason) = reason_to_stay(ex, cx, &definition, call) {
        return Ok(Some(Stay { of: Some(id), reason }));
    }
    if ex.env.is_full() {
        return Err(ex.session.exhausted(Exhausted::Limit(Limit::Memory), call.span, call.origin));
    }
    let rules = match &definition.transformer {
        Transformer::Rules(form) => rules_of(ex, id, &definition, form),
        Transformer::Unknown(cause) => Err(cause.clone()),
        Transformer::Code(_) | Transformer::Unhygienic(..) => {
            return procedural::step(ex, cx, (id, &definition), call);
        }
    };
    let rules = match rules {
        Ok(rules) => rules,
        Err(cause) => return cannot_expand(ex, cx, (id, &definition), call, cause).map(Some),
    };
    let Expander { env, macros, events, session, .. } = ex;
    let finish = |step: &Step<'_>| end_step(events, session, cx, step);
    match rules.apply(env, (&definition, cx.scope), call, &mut macros.stack, finish)? {
        Some(result) => *call = result.in_place_of(call),
        None => {
            let mismatch = rules::no_rule_matches(&mut ex.env, cx.scope, &rules, &definition, call);
            // A search that ran out of steps has failed too.
            ex.spend(call)?;
            return refused(ex, cx, (id, &definition), call, mismatch);
        }
    }
    Ok(None)
}

/// A call that its macro refuses is an error, unless it may be no call at all.
fn refused(
    ex: &mut Expander,
    cx: Context,
    of: (MacroId, &Definition),
    call: &Node,
    error: Diagnostic,
) -> Stepped {
    let is_unsure = cx.standing == Standing::Guessed || !(ex.runs_program() || ex.session.rewrites(cx.file));
    if is_unsure { cannot_expand(ex, cx, of, call, error).map(Some) } else { Err(error.into()) }
}

#[inline]
fn end_step(
    events: &mut super::events::Events,
    session: &crate::engine::Session,
    cx: Context,
    step: &Step<'_>,
) -> Rewritten {
    if cx.is_trial() {
        session.check_size(step.result, step.call.span, step.origin)
    } else {
        events.step(session, step)
    }
}

#[inline]
fn reason_to_stay(ex: &mut Expander, cx: Context, definition: &Definition, call: &Node) -> Option<Reason> {
    if cx.is_trial() {
        return None;
    }
    if let Some(cause) = (!is_generated(call)).then(|| ex.session.obstacle(call.span)).flatten() {
        unexpanded::warn(ex, cx, &definition.of.name, call.span, cause);
        return Some(Reason::Obstructed);
    }
    let selection = &ex.session.settings.selection;
    let is_selected =
        ex.session.selects(&definition.of, call) && (selection.is_everything() || !definition.is_unseen);
    (!is_selected && !cx.is_for_evaluation() && !ex.is_running(cx)).then_some(Reason::Unselected)
}

/// Expands a symbol that stands as an expression.
#[inline(always)]
pub fn identifier(ex: &mut Expander, cx: Context, symbol: &mut Node) -> Rewritten {
    let Some(reference) = Reference::of(&mut ex.env, symbol, cx.scope) else { return Ok(()) };
    match ex.env.macro_in(reference.binding) {
        Some(id) => macro_alone(ex, cx, id, symbol),
        None => {
            references::mark(ex, cx, symbol, reference, Flags::NONE);
            Ok(())
        }
    }
}

#[cold]
fn macro_alone(ex: &mut Expander, cx: Context, id: MacroId, symbol: &mut Node) -> Rewritten {
    let definition = ex.env.definition(id);
    if procedural::takes_identifiers(ex, cx, (id, &definition), false)? {
        return match step(ex, cx, id, symbol)? {
            Some(stay) => leave(ex, cx, &stay, None, symbol),
            None => crate::syntax::deeper(|| ex.expand(cx, symbol)),
        };
    }
    // Keywords under unknown syntax are used so by design.
    let is_expected = cx.standing == Standing::Guessed;
    if !cx.is_trial() {
        ex.events.mention(
            &ex.session,
            definition.of.clone(),
            symbol.span,
            if is_expected { Mention::InMacro } else { Mention::Value },
        );
    }
    if !is_expected && !ex.is_running(cx) {
        let message =
            format!("the macro `{}` is used as a value, so its definition stays", definition.of.name);
        ex.report(cx, ex.session.trace(Diagnostic::warning(message).at(symbol.span, ""), symbol.origin));
    }
    unexpanded::verbatim(ex, cx, symbol);
    Ok(())
}

/// Hands a `set!` to the macro that it assigns, if that takes it. Says whether it did.
pub fn assignment(ex: &mut Expander, cx: Context, form: &mut Node) -> Result<bool, Stop> {
    let Some(binding) = form.items().get(1).and_then(|target| ex.env.binding_of(target, cx.scope)) else {
        return Ok(false);
    };
    let Some(id) = ex.env.macro_in(binding) else {
        if let Binding::Global(global) = ex.env.unimported_binding(binding) {
            ex.env.global_mut(global).is_assigned = true;
        }
        return Ok(false);
    };
    let definition = ex.env.definition(id);
    match procedural::takes_identifiers(ex, cx, (id, &definition), true)? {
        true if let Some(stay) = step(ex, cx, id, form)? => leave(ex, cx, &stay, None, form)?,
        true => ex.expand(cx, form)?,
        false => unexpanded::verbatim(ex, cx, form),
    }
    Ok(true)
}

/// Resolves a call that stays as written.
pub fn leave(
    ex: &mut Expander,
    cx: Context,
    stay: &Stay,
    trial: Option<&Trial>,
    call: &mut Node,
) -> Rewritten {
    if ex.is_running(cx) {
        *call = late::deferred_call(ex, cx, stay, call);
        return Ok(());
    }
    if let Some(id) = stay.of.filter(|_| !cx.is_trial()) {
        let definition = ex.env.definition(id);
        ex.events.mention(&ex.session, definition.of.clone(), call.span, Mention::LeftCall);
        let is_procedural = trial.is_none_or(|trial| trial.is_procedural);
        notice_transformers(ex, cx, id, call);
        if trial.is_none() && definition.of.kind != MacroKind::Rules {
            notice_unknown_expansion(ex, cx, call);
        }
        if matches!(definition.transformer, Transformer::Unhygienic(..)) && is_procedural
            || ex.env.dialect == Dialect::Ol
        {
            // What an unhygienic macro may put into its result must mean the user's variables, by their names.
            let names: Vec<Node> = symbols(&definition.form)
                .into_iter()
                .map(|name| name.with_id(0).made_by(call.origin))
                .collect();
            let mut names = Node::list(names, call.span);
            names.edit_each(|name| unexpanded::verbatim(ex, cx, name));
            ex.output.unwritten.insert((call.span, call.origin), names);
        }
    }
    match trial {
        Some(trial) => unexpanded::print_tried(ex, cx, trial, call)?,
        None => unexpanded::verbatim(ex, cx, call),
    }
    Ok(())
}

/// A transformer whose result is not known may use any macro that the caller sees, and read any file that the call names.
fn notice_unknown_expansion(ex: &mut Expander, cx: Context, call: &Node) {
    let names = call.items().iter().filter_map(crate::code::tree::string_of);
    for name in names.filter_map(|path| {
        path.rsplit('/').next().filter(|name| name.contains('.')).map(crate::syntax::Text::from)
    }) {
        ex.session.state(crate::engine::Fact::NamedInCall(name));
    }
    for binding in ex.macros.local.clone() {
        let definition = ex.env.macro_in(binding.1).map(|id| ex.env.definition(id));
        if definition.is_some() && ex.env.resolve(binding.0, cx.scope) == binding.1 {
            references::need(ex, binding.1);
            // So `--strip` sees it in the call.
            definition.iter().for_each(|definition| ex.session.need(&definition.of));
        }
    }
}

/// The real implementation will run the transformers of a call that stays, and of those that it names.
fn notice_transformers(ex: &mut Expander, cx: Context, id: MacroId, call: &Node) {
    let named = |ex: &mut Expander, form: &Node, scope| -> Vec<MacroId> {
        symbols(form)
            .into_iter()
            .filter_map(|name| ex.env.binding_of(name, scope).and_then(|binding| ex.env.macro_in(binding)))
            .collect()
    };
    let (mut pending, mut seen) =
        ([vec![id], named(ex, call, cx.scope)].concat(), rustc_hash::FxHashSet::default());
    while let Some(id) = pending.pop().filter(|_| cx.purpose == Purpose::Program && ex.phase.history.is_kept)
    {
        if seen.insert(id) {
            let definition = ex.env.definition(id);
            if let Some(code) = procedural::code_of(ex, id, &definition) {
                phase::notice_staying(ex, &definition.of, &code);
            }
            let _ = ex.session.budget.spend(u64::from(definition.form.weight() / 16));
            pending.extend(named(ex, &definition.form, definition.home));
        }
    }
}

/// Says that a call which stays among definitions may define anything.
pub fn may_define_anything(ex: &mut Expander, cx: Context) {
    let module = ex.env.module_of(cx.scope);
    if ex.env.dialect == Dialect::Scheme && cx.standing != Standing::Untaken {
        ex.env.namespace_mut(module).unseen.get_or_insert(Unseen::Code);
    }
}
