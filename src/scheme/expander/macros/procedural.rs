//! Runs the transformers that are code, whatever their kind.

use std::rc::Rc;

use super::{Stepped, definition, end_step, late, refused};
use crate::code::tree::{list_by, rewrite, symbols, tail_from};
use crate::code::{Form, Note, Timing};
use crate::diagnostic::Diagnostic;
use crate::engine::{self, Implementation, Rule, Step, Stop};
use crate::scheme::evaluator::value::Value;
use crate::scheme::evaluator::{Fault, Handle, Place};
use crate::scheme::expander::Expander;
use crate::scheme::expander::context::{Context, Purpose};
use crate::scheme::expander::environment::{Definition, Meaning, Transformer};
use crate::scheme::expander::hygiene::{Binding, MacroId};
use crate::scheme::expander::phase::{self, Failure, Slice, evaluate, failure, prepare};
use crate::scheme::expander::transformer::{Call, Objects, Protocol};
use crate::scheme::expander::unexpanded::cannot_expand;
use crate::syntax::{Dialect, Node, deeper};

type Macro<'a> = (MacroId, &'a Definition);

#[derive(Clone, Default)]
pub struct State {
    /// Its code as it is now, where that changes, and the epoch in which it was made.
    code: Option<(Node, u32)>,
    value: Option<Result<Handle, Diagnostic>>,
    slice: Option<Rc<Slice>>,
    /// A slice that could not be evaluated, and why.
    refusal: Option<(Rc<Slice>, Diagnostic)>,
    is_being_expanded: bool,
}

/// What the value of a hygienic transformer is.
enum Kind {
    Procedure(Protocol),
    /// It also takes `set!`.
    Variable,
    /// It is only there to be looked up.
    Value,
}

fn state(ex: &mut Expander, id: MacroId) -> &mut State {
    ex.env.retained += 1;
    ex.macros.procedures.entry(id).or_default()
}

/// The parameters and the last form of an unhygienic macro.
pub struct WrittenRule(Node, Node);

impl WrittenRule {
    pub fn shown(&self) -> Rule<'_> {
        Rule { index: 0, pattern: &self.0, template: &self.1 }
    }

    fn bindings(&self, call: &Node) -> Vec<engine::Binding> {
        let is_variadic = self.0.as_list().is_none_or(|list| list.dotted);
        let (parameters, count) = (symbols(&self.0), call.items().len());
        let binding = |(index, variable): (usize, &&Node)| {
            let is_rest = is_variadic && index + 1 == parameters.len();
            let value = if is_rest {
                Some(tail_from(call, (index + 1).min(count)))
            } else {
                call.items().get(index + 1).cloned()
            };
            engine::Binding { variable: (*variable).clone(), value, ellipses: usize::from(is_rest) }
        };
        parameters.iter().enumerate().map(binding).collect()
    }
}

pub fn written_rule(definition: &Definition) -> Option<WrittenRule> {
    let (formals, last) = match definition.form.items() {
        _ if !matches!(definition.transformer, Transformer::Unhygienic(..)) => return None,
        [_, _, formals, .., last] if definition.kind == Form::Defmacro => (formals.clone(), last),
        [_, header, .., last] if header.height() > 0 => (tail_from(header, 1), last),
        [.., lambda] if lambda.head().is_some_and(|head| head == "lambda" || head == "λ") => {
            (lambda.items().get(1)?.clone(), lambda.items().get(2..)?.last()?)
        }
        _ => return None,
    };
    Some(WrittenRule(formals, last.clone()))
}

/// The resolved code of a transformer, if it has any yet.
pub fn code_of(ex: &Expander, id: MacroId, definition: &Definition) -> Option<Node> {
    let current = ex.macros.procedures.get(&id).and_then(|state| state.code.clone()).map(|(code, _)| code);
    match &definition.transformer {
        Transformer::Unhygienic(_, Timing::Lazy) => current,
        Transformer::Code(code) | Transformer::Unhygienic(code, _) => current.or_else(|| Some(code.clone())),
        _ => None,
    }
}

/// Evaluates the transformers that must see the values which variables have at their definition.
pub fn evaluate_at_once(ex: &mut Expander, id: MacroId) -> Result<(), Stop> {
    let definition = ex.env.definition(id);
    let value = match &definition.transformer {
        _ if definition.captured.is_some() => return Ok(()),
        Transformer::Unhygienic(code, Timing::Instant) => instant_value(ex, id, code),
        Transformer::Code(code) if ex.runs_program() => {
            evaluate(ex, code, None).map_err(|fault| failure(ex, fault))
        }
        _ => return Ok(()),
    };
    state(ex, id).value = Some(match value {
        Ok(value) => Ok(value),
        Err(Failure::Unknown(error))
            if ex.runs_program() && definition.kind == Form::DefineMacro(Timing::Instant) =>
        {
            return Err(Stop::Uncaught(error));
        }
        Err(Failure::Unknown(cause)) => Err(cause),
        Err(Failure::Stop(stop)) => return Err(stop),
    });
    Ok(())
}

fn instant_value(ex: &mut Expander, id: MacroId, code: &Node) -> Result<Handle, Failure> {
    state(ex, id).slice = Some(prepare(ex, code, None)?);
    let mut seen = rustc_hash::FxHashSet::default();
    let is_variable = |symbol: &&Node| matches!(Note::of(symbol), Note::Global(global) if ex.env.meaning(global) == Meaning::Variable && seen.insert(global));
    let frozen: Vec<Node> = symbols(code).into_iter().filter(is_variable).cloned().collect();
    let closure = list_by(
        code,
        [ex.env.private_keyword("lambda", Form::Lambda, code), list_by(code, &frozen[..]), code.clone()],
    );
    evaluate(ex, &list_by(code, [vec![closure], frozen].concat()), None).map_err(|fault| failure(ex, fault))
}

/// The resolved transformer for a use at this point.
fn code_now(ex: &mut Expander, cx: Context, (id, definition): Macro<'_>) -> Result<Node, Failure> {
    let is_ol = ex.env.dialect == Dialect::Ol;
    let (source, is_lazy) = match &definition.transformer {
        Transformer::Unhygienic(source, timing)
            if *timing == Timing::Lazy || (*timing == Timing::Plain && is_ol) =>
        {
            (source, *timing == Timing::Lazy)
        }
        _ => return Ok(code_of(ex, id, definition).unwrap_or_else(|| definition.form.clone())),
    };
    let (epoch, module) = (ex.env.epoch, ex.env.module_of(cx.scope));
    if let Some((code, _)) = state(ex, id).code.clone().filter(|(_, made)| *made == epoch) {
        return Ok(code);
    }
    let code = if is_lazy {
        if std::mem::replace(&mut state(ex, id).is_being_expanded, true) {
            return Err(Failure::Unknown(Diagnostic::warning("its transformer uses the macro itself")));
        }
        let top = if is_ol { ex.env.namespace(module).scope } else { definition.home };
        let code = lazy_code(ex, Context::top(top, cx.file, Purpose::Evaluation), definition, source);
        state(ex, id).is_being_expanded = false;
        code?
    } else {
        // Ol looks the transformer's variables up at each use.
        let looked_up = rewrite(source, &mut |part| {
            let global = Note::of(part).global().filter(|global| ex.env.meaning(*global).form().is_none())?;
            let (name, home) = (ex.env.global(global).name, ex.env.global(global).namespace);
            let here = ex.env.lookup(module, name);
            Some(
                part.with_id(
                    Note::Global(if ex.env.meaning(here) == Meaning::Unbound {
                        ex.env.lookup(home, name)
                    } else {
                        here
                    })
                    .id(),
                ),
            )
        });
        looked_up.unwrap_or_else(|| source.clone())
    };
    *state(ex, id) = State { code: Some((code.clone(), ex.env.epoch)), ..State::default() };
    Ok(code)
}

fn lazy_code(ex: &mut Expander, cx: Context, definition: &Definition, source: &Node) -> Result<Node, Stop> {
    let mut form = source.clone();
    ex.expand_definition(cx, definition.kind, &mut form)?;
    Ok(match form.items() {
        [_, name, .., value] if name.height() == 0 => value.clone(),
        _ => definition::procedure(ex, definition.kind, &form),
    })
}

/// The value of a transformer and its slice, with all that it needs evaluated.
fn value_now(
    ex: &mut Expander,
    cx: Context,
    of @ (id, definition): Macro<'_>,
    call: Option<&Node>,
) -> Result<(Handle, Rc<Slice>), Failure> {
    if let Some(variable) = &definition.captured {
        let cause = format!("its transformer uses `{variable:?}`, which has no value until the program runs");
        return Err(Failure::Unknown(Diagnostic::warning(cause).at(variable.span, "")));
    }
    let code = code_now(ex, cx, of)?;
    let timing =
        if let Transformer::Unhygienic(_, timing) = definition.transformer { Some(timing) } else { None };
    let slice = match state(ex, id).slice.clone() {
        Some(slice) if timing == Some(Timing::Instant) => slice,
        known => match state(ex, id).refusal.clone().filter(|(slice, _)| phase::still_holds(ex, slice)) {
            Some((_, cause)) => return Err(Failure::Unknown(cause)),
            None => prepare(ex, &code, known).inspect_err(|failure| {
                if let Failure::Unknown(cause) = failure {
                    state(ex, id).refusal = ex.phase.refused.take().map(|slice| (slice, cause.clone()));
                }
            })?,
        },
    };
    state(ex, id).slice = Some(slice.clone());
    call.map_or(Ok(()), |call| late::check_timeless(ex, cx, &slice, call))?;
    let value = match state(ex, id).value.clone() {
        Some(value) => value.map_err(Failure::Unknown)?,
        None => evaluate(ex, &code, None).map_err(|fault| failure(ex, fault))?,
    };
    // An unhygienic one that is no `lambda` is evaluated again for each use, as Guile and Ol do.
    if (timing.is_none() && code.height() > 0) || ex.env.output_form(&code) == Some(Form::Lambda) {
        state(ex, id).value = Some(Ok(value.clone()));
    }
    Ok((value, slice))
}

fn kind_of(ex: &mut Expander, value: &Handle) -> (Kind, Handle) {
    let machine = ex.machine();
    let Some((tag, contents)) = machine.tagged(value, "%transformer") else {
        // Without an adapter, Chibi Scheme passes the form and both environments.
        let is_renaming = ex.env.target.is(Implementation::Chibi);
        return (
            Kind::Procedure(if is_renaming { Protocol::Explicit } else { Protocol::Syntax }),
            value.clone(),
        );
    };
    let kind = match &*tag {
        "variable" => Kind::Variable,
        "explicit" => Kind::Procedure(Protocol::Explicit),
        "implicit" => Kind::Procedure(Protocol::Implicit),
        "closures" => Kind::Procedure(Protocol::Closures),
        _ => Kind::Value,
    };
    (kind, contents)
}

/// Whether a macro's keyword alone, or as the target of `set!`, is a call of it. If that is not
/// known, the step will say why.
pub fn takes_identifiers(
    ex: &mut Expander,
    cx: Context,
    of @ (_, definition): Macro<'_>,
    is_assigned: bool,
) -> Result<bool, Stop> {
    match &definition.transformer {
        Transformer::Code(_) => match value_now(ex, cx, of, None) {
            Ok((value, _)) => Ok(match kind_of(ex, &value).0 {
                Kind::Variable => true,
                Kind::Procedure(protocol) => protocol == Protocol::Syntax && !is_assigned,
                Kind::Value => false,
            }),
            Err(Failure::Stop(stop @ (Stop::Limit(_) | Stop::Interrupted))) => Err(stop),
            Err(_) => Ok(true),
        },
        Transformer::Unknown(_) => Ok(true),
        _ => Ok(false),
    }
}

/// What a transformer finds when it looks up a binding, or a property of one.
pub fn look_up(
    ex: &mut Expander,
    cx: Context,
    binding: Binding,
    key: Option<Binding>,
) -> Result<Option<Handle>, Failure> {
    let id = match key.map(|key| ex.env.unimported_binding(key)) {
        None => ex.env.macro_in(binding),
        Some(key) => {
            ex.env.thaw_properties();
            let (holder, scopes) = (ex.env.unimported_binding(binding), &ex.env.scopes);
            let visible = ex
                .env
                .properties
                .iter()
                .filter(|own| scopes.depth(own.scope) == 0 || scopes.encloses(own.scope, cx.scope));
            visible
                .filter(|own| (own.holder, own.key) == (holder, key))
                .max_by_key(|own| scopes.depth(own.scope))
                .map(|own| own.value)
        }
    };
    if let (None, Binding::Global(global)) = (id, binding)
        && let own = ex.env.global(ex.env.origin(global))
        && matches!(own.meaning, Meaning::Unbound | Meaning::Unread(_))
        && ex.env.namespace(ex.env.outside_splices(own.namespace)).unseen.is_some()
        && !ex.env.is_built_in(global)
    {
        let cause =
            format!("it looks up `{}`, which code that is not expanded may define", ex.env.text(global));
        return Err(Failure::Unknown(Diagnostic::warning(cause)));
    }
    let Some((id, definition)) = id.map(|id| (id, ex.env.definition(id))) else { return Ok(None) };
    match &definition.transformer {
        Transformer::Code(_) => {
            let (value, _) = value_now(ex, cx, (id, &definition), None)?;
            Ok(if key.is_some() {
                Some(value)
            } else {
                Some(kind_of(ex, &value)).filter(|(kind, _)| matches!(kind, Kind::Value)).map(|own| own.1)
            })
        }
        Transformer::Unknown(cause) => Err(Failure::Unknown(cause.clone())),
        _ => Ok(None),
    }
}

#[inline(never)]
pub fn step(ex: &mut Expander, cx: Context, of @ (_, definition): Macro<'_>, call: &mut Node) -> Stepped {
    let in_call = |ex: &Expander, mut error: Diagnostic| {
        if error.labels.iter().any(|label| label.span == call.span) {
            return error;
        }
        error = error.at(call.span, format!("while expanding this call of `{}`", definition.of.name));
        error.labels.rotate_right(1);
        ex.session.trace(error, call.origin)
    };
    match deeper(|| transform(ex, cx, of, call)) {
        Ok(result) => *call = result.in_place_of(call),
        Err(Failure::Unknown(error)) if ex.is_running(cx) && !late::can_wait(ex, call) => {
            return Err(Stop::Uncaught(in_call(ex, error)));
        }
        Err(Failure::Unknown(cause)) => return cannot_expand(ex, cx, of, call, cause).map(Some),
        Err(Failure::Stop(Stop::Error(mut error))) if late::can_defer(ex, cx, call) => {
            error.message = format!("its transformer fails: {}", error.message);
            return cannot_expand(ex, cx, of, call, error).map(Some);
        }
        Err(Failure::Stop(Stop::Error(error))) => return refused(ex, cx, of, call, in_call(ex, error)),
        Err(Failure::Stop(Stop::Limit(error))) => return Err(Stop::Limit(in_call(ex, error))),
        Err(Failure::Stop(stop)) => return Err(stop),
    }
    Ok(None)
}

fn transform(
    ex: &mut Expander,
    cx: Context,
    of @ (_, definition): Macro<'_>,
    call: &Node,
) -> Result<Node, Failure> {
    late::check_unfolding(ex, cx, definition, call)?;
    let (value, slice) = value_now(ex, cx, of, Some(call))?;
    let watch = phase::watch(ex, &definition.of, &slice)?;
    let place = Place { span: call.span, origin: ex.session.begin_step(&definition.of, call)? };
    let outer = ex.place.asking.replace(cx);
    ex.session.listen();
    let result = match definition.transformer {
        Transformer::Unhygienic(..) => unhygienic(ex, cx, &value, call, place),
        _ => hygienic(ex, cx, definition, &value, call, place),
    };
    ex.place.asking = outer;
    let result = watch.end(ex, &definition.of, result);
    if !cx.is_trial() {
        ex.session.report_printed(call.span, call.origin);
    }
    let (result, rule) =
        (result?, ex.session.is_observed_in_detail().then(|| written_rule(definition)).flatten());
    let bindings = rule.as_ref().map(|rule| rule.bindings(call)).unwrap_or_default();
    let rule = rule.as_ref().map(WrittenRule::shown);
    let step =
        Step { origin: place.origin, of: &definition.of, call, rule, bindings: &bindings, result: &result };
    end_step(&mut ex.events, &ex.session, cx, &step)?;
    Ok(result)
}

fn unhygienic(
    ex: &mut Expander,
    cx: Context,
    value: &Handle,
    call: &Node,
    place: Place,
) -> Result<Node, Fault> {
    if call.as_list().is_some_and(|list| list.dotted) {
        return Err(Fault::Error(Diagnostic::error("a macro call cannot end in a dot").at(call.span, "")));
    }
    let (call, context) = ex.phase.objects.stripped(&mut ex.env, call, cx.scope);
    let result = ex.machine().transform(value, &call.items()[1..], &[], place, ex)?;
    ex.session.check_size(&result, place.span, place.origin)?;
    Ok(context.map_or_else(|| result.clone(), |context| Objects::beside(&mut ex.env, context, &result)))
}

fn hygienic(
    ex: &mut Expander,
    cx: Context,
    definition: &Definition,
    value: &Handle,
    form: &Node,
    place: Place,
) -> Result<Node, Fault> {
    let ((kind, procedure), machine) = (kind_of(ex, value), ex.machine());
    let protocol = match kind {
        Kind::Procedure(protocol) => protocol,
        Kind::Variable => Protocol::Syntax,
        Kind::Value => {
            return Err(Fault::Error(Diagnostic::error(format!(
                "`{}` is a compile-time value, not a macro",
                definition.of.name
            ))));
        }
    };
    let call =
        ex.phase.objects.begin(&mut ex.env, protocol, (cx.scope, definition.home), place.span, place.origin);
    let mut run = || match protocol {
        Protocol::Syntax => {
            let input = machine.with_runtime(place, |rt| Ok(ex.phase.objects.input(rt, call, form)))?;
            let result = machine.call_library("%transform", vec![procedure.value(), input], place, ex)?;
            machine.with_runtime(place, |rt| ex.phase.objects.output(&mut ex.env, rt, call, result))
        }
        _ => {
            let is_bare = procedure.value() == value.value();
            let more: &[Value] =
                if is_bare { &[Call::USE_ENVIRONMENT, Call::MACRO_ENVIRONMENT] } else { &[] };
            let given = call.given(&mut ex.env, form);
            let result = machine.transform(&procedure, &[given], more, place, ex)?;
            ex.session.check_size(&result, place.span, place.origin)?;
            Ok(call.taken(&mut ex.env, &result))
        }
    };
    let result = run();
    ex.phase.objects.end();
    result
}
