//! Classic Lisp expands a call each time it is evaluated. This finds where that makes a difference.
//!
//! A call in a procedure is expanded ahead of time if it would expand alike whenever it is reached.
//! Any other stays as written; in a run, it is handed to `eval` with the local variables.

use std::borrow::Cow;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::procedural::code_of;
use crate::code::tree::{header_name, is_generated, list_at, symbols, tail_from, word};
use crate::code::{Form, GlobalId, Spellings, Vocabulary};
use crate::diagnostic::Diagnostic;
use crate::engine::{Macro, Mention, Stop};
use crate::scheme::expander::Expander;
use crate::scheme::expander::context::{Context, Purpose};
use crate::scheme::expander::environment::{Definition, Environment, Meaning, PROGRAM};
use crate::scheme::expander::hygiene::{Binding, Ident, MacroId, Name, Symbol};
use crate::scheme::expander::phase::{Failure, Slice};
use crate::scheme::expander::references::obstruct;
use crate::scheme::expander::unexpanded::{self, Reason, Stay};
use crate::source::{FileId, Span};
use crate::syntax::{Dialect, Node};

/// A macro that calls itself under a condition this often, on no smaller arguments, recurs at run time.
const MOST_UNFOLDINGS: u32 = 256;
/// Starts `(MARK (variable ...) call)`, which `eval` makes a procedure of.
const MARK: &str = "DEFERRED@";
const WORDS: Spellings = Spellings(Dialect::Classic);

#[derive(Default)]
pub struct Late {
    pub is_hoisting: bool,
    hoisted: FxHashSet<Symbol>,
    /// For each macro: the size of its last call, the conditions around that, and how often both grew.
    unfoldings: FxHashMap<Macro, (u32, u32, u32)>,
    /// The deferred call whose time has come.
    due: Option<Node>,
    outlines: FxHashMap<FileId, Rc<Outline>>,
}

/// What a file defines and assigns, as far as that shows before it is expanded.
#[derive(Default)]
struct Outline {
    /// The forms that define each name, and whether each defines a macro.
    definitions: FxHashMap<Symbol, Vec<(Node, bool)>>,
    /// The names after a `set!`, and whether there is one at all.
    assigned: FxHashSet<Symbol>,
    has_assignments: bool,
    /// If there is: the top-level forms.
    forms: FxHashMap<Span, Node>,
    /// The macros whose definitions mention `defmacro` again.
    definers: FxHashSet<Symbol>,
}

fn is_word(node: &Node, word: &str) -> bool {
    { WORDS }.is_word(node, word)
}

fn has_header(form: &Node) -> bool {
    form.items().get(1).is_some_and(|header| header.height() > 0)
}

impl Outline {
    fn add(&mut self, env: &mut Environment, form: &Node) {
        form.walk(&mut |part| {
            self.has_assignments |= is_word(part, "set!");
            if let [keyword, name, ..] = part.items()
                && is_word(keyword, "set!")
            {
                self.assigned.extend(env.ids.symbol_of(name));
            }
            true
        });
        let [operator, header, body @ ..] = form.items() else { return };
        let Some(name) = header_name(header).and_then(|name| env.ids.symbol_of(name)) else { return };
        match { WORDS }.form(operator) {
            Some(kind @ (Form::Define | Form::DefineMacro(_))) => {
                self.definitions.entry(name).or_default().push((form.clone(), kind.defines_macro()));
                let is_definer = kind.defines_macro()
                    && body.iter().flat_map(symbols).any(|symbol| is_word(symbol, "defmacro"));
                self.definers.extend(is_definer.then_some(name));
            }
            // A call of a macro that writes a `defmacro` is taken to define the name that it is given first.
            _ if env.ids.symbol_of(operator).is_some_and(|operator| self.definers.contains(&operator)) => {
                self.definitions.entry(name).or_insert_with(|| vec![(form.clone(), true)]);
            }
            _ => {}
        }
    }

    fn is_procedure(&self, name: Symbol) -> bool {
        self.definitions
            .get(&name)
            .into_iter()
            .flatten()
            .any(|(form, is_macro)| !is_macro && has_header(form))
    }
}

fn outline(ex: &mut Expander, file: FileId) -> Rc<Outline> {
    if let Some(outline) = ex.macros.late.outlines.get(&file) {
        return outline.clone();
    }
    let (mut outline, parsed) =
        (Outline::default(), ex.session.sources().get(file).map(|file| ex.session.parse(&file)));
    let forms = || parsed.iter().flat_map(|parsed| parsed.forms.iter().flatten());
    forms().for_each(|form| outline.add(&mut ex.env, form));
    if outline.has_assignments {
        outline.forms.extend(forms().map(|form| (form.span, form.clone())));
    }
    ex.macros.late.outlines.entry(file).or_insert(Rc::new(outline)).clone()
}

/// Whether a call might never be evaluated, so that failing to expand it now is no error.
pub(super) fn can_defer(ex: &Expander, cx: Context, call: &Node) -> bool {
    can_wait(ex, call) && cx.procedures + cx.conditions > 0
}

/// Whether a run can put off expanding a call until it reaches it.
pub(super) fn can_wait(ex: &Expander, call: &Node) -> bool {
    ex.env.dialect == Dialect::Classic
        && !ex.macros.late.due.as_ref().is_some_and(|due| std::ptr::eq(due.items(), call.items()))
}

/// The top-level definitions of a name that come after the current form, and whether each is a macro's.
fn later_definitions(ex: &mut Expander, cx: Context, symbol: Symbol) -> Vec<(Node, bool)> {
    let (outline, now) = (outline(ex, cx.file), ex.place.form);
    outline
        .definitions
        .get(&symbol)
        .into_iter()
        .flatten()
        .filter(|(form, _)| form.span.start > now.start)
        .cloned()
        .collect()
}

/// Makes ready for a call in a procedure, whose operator may be defined or redefined later.
pub fn bind_late(ex: &mut Expander, cx: Context, call: &Node) -> Result<Option<Stay>, Stop> {
    let Some(Binding::Global(global)) =
        call.items().first().and_then(|operator| ex.env.binding_of(operator, cx.scope))
    else {
        return Ok(None);
    };
    let (symbol, meaning) = (ex.env.global(global).symbol, ex.env.meaning(global));
    if !can_wait(ex, call) || cx.procedures == 0 {
        return Ok(too_early(ex, cx, global, call));
    }
    let later = later_definitions(ex, cx, symbol);
    let is_unbound = meaning == Meaning::Unbound && !ex.env.is_built_in(global);
    let of = match (meaning, &later[..]) {
        (Meaning::Macro(_), [_]) if ex.macros.late.hoisted.contains(&symbol) => {
            return hoist(ex, cx, symbol).map(|()| None);
        }
        (Meaning::Macro(_), []) | (_, [(_, true)]) if later.is_empty() || is_unbound => {
            return hoist(ex, cx, symbol).map(|()| None);
        }
        (Meaning::Macro(id), _) => Some(id),
        // A later entry of the REPL may define it as anything.
        (_, []) if is_unbound && ex.is_running(cx) => None,
        _ if later.iter().any(|(_, is_macro)| *is_macro) => None,
        _ => return Ok(None),
    };
    let cause = Diagnostic::warning("what it means depends on when it is evaluated");
    let cause = later
        .iter()
        .take(1)
        .fold(cause, |cause, (form, _)| cause.at(form.span, "the name gets another meaning here"));
    match call.head().filter(|_| !is_generated(call)) {
        Some(name) => unexpanded::warn(ex, cx, name, call.span, cause),
        None => obstruct(ex, cx, call.origin, cause),
    }
    Ok(Some(Stay { of, reason: Reason::Unexpandable }))
}

/// A call that is evaluated at once does not see a macro that was only defined ahead of its time.
fn too_early(ex: &mut Expander, cx: Context, global: GlobalId, call: &Node) -> Option<Stay> {
    let Meaning::Macro(id) = ex.env.meaning(global) else { return None };
    let (of, now) = (ex.env.macro_of(id), ex.place.form);
    if of.definition.file != now.file
        || of.definition.start <= now.end
        || cx.is_for_evaluation()
        || ex.macros.late.is_hoisting
        || ex.is_running(cx)
    {
        return None;
    }
    ex.events.mention(&ex.session, of, call.span, Mention::EarlyCall);
    Some(Stay { of: None, reason: Reason::Unexpandable })
}

/// Defines now the macro of this name and the procedures that it needs, if they come later.
fn hoist(ex: &mut Expander, cx: Context, symbol: Symbol) -> Result<(), Stop> {
    let (outline, mut pending, mut forms) = (outline(ex, cx.file), vec![symbol], Vec::new());
    while let Some(symbol) = pending.pop() {
        let Some([(form, is_macro)]) = outline.definitions.get(&symbol).map(|forms| &forms[..]) else {
            continue;
        };
        if (has_header(form) || *is_macro) && ex.macros.late.hoisted.insert(symbol) {
            pending.extend(symbols(form).into_iter().filter_map(|mentioned| ex.env.ids.symbol_of(mentioned)));
            let global = ex.env.lookup(PROGRAM, Name(Ident::Plain(symbol)));
            forms.extend(
                (ex.env.meaning(global) == Meaning::Unbound && !ex.env.is_built_in(global))
                    .then_some((form, *is_macro)),
            );
        }
    }
    // Macros come first, as the procedures may use them.
    forms.sort_by_key(|(form, is_macro)| (!is_macro, !is_word(&form.items()[0], "defmacro")));
    let was_hoisting = std::mem::replace(&mut ex.macros.late.is_hoisting, true);
    let top = Context::top(ex.env.namespace(PROGRAM).scope, cx.file, Purpose::Program);
    let hoisted =
        forms.iter().try_for_each(|(form, _)| ex.expand_top_level(top, Node::clone(form)).map(drop));
    ex.macros.late.is_hoisting = was_hoisting;
    hoisted
}

/// Whether the top-level form around a call may skip it, or change what its transformer reads first.
fn is_unsettled(ex: &mut Expander, cx: Context, slice: &Slice, call: &Node) -> bool {
    let outline = outline(ex, cx.file);
    if call.span == ex.place.form
        || !outline.has_assignments
        || (slice.carriers.is_empty() && slice.written.is_empty())
    {
        return false;
    }
    let mut around = outline.forms.get(&ex.place.form).into_iter().flat_map(symbols);
    (can_defer(ex, cx, call) && !slice.written.is_empty())
        || around.any(|symbol| {
            matches!(ex.env.binding_of(symbol, cx.scope), Some(Binding::Global(global)) if slice.carriers.contains(&global))
                || (ex.is_running(cx) && ex.env.ids.symbol_of(symbol).is_some_and(|name| outline.is_procedure(name)))
        })
}

/// Refuses a call that is evaluated later if its transformer reads a variable that the program changes.
pub(super) fn check_timeless(
    ex: &mut Expander,
    cx: Context,
    slice: &Slice,
    call: &Node,
) -> Result<(), Failure> {
    let is_delayed = cx.procedures > 0;
    if !can_wait(ex, call) || !(is_delayed || is_unsettled(ex, cx, slice, call)) {
        return Ok(());
    }
    for &global in &slice.globals {
        let symbol = ex.env.global(global).symbol;
        let is_redefined = is_delayed
            && later_definitions(ex, cx, symbol).len()
                > usize::from(ex.macros.late.hoisted.contains(&symbol));
        if is_redefined
            || ex.phase.history.is_assigned(global)
            || outline(ex, cx.file).assigned.contains(&symbol)
        {
            let name = ex.env.text(global).lossy().to_lowercase();
            let cause =
                format!("its transformer uses `{name}`, which may change before the call is evaluated");
            return Err(Failure::Unknown(Diagnostic::warning(cause)));
        }
    }
    Ok(())
}

/// Refuses a macro that only a condition at run time keeps from calling itself for ever.
pub(super) fn check_unfolding(
    ex: &mut Expander,
    cx: Context,
    definition: &Definition,
    call: &Node,
) -> Result<(), Failure> {
    if !can_defer(ex, cx, call) {
        return Ok(());
    }
    let depth = cx.procedures + cx.conditions;
    let (weight, last_depth, count) = ex.macros.late.unfoldings.entry(definition.of.clone()).or_default();
    if *count >= MOST_UNFOLDINGS && is_generated(call) {
        return Err(Failure::Unknown(Diagnostic::warning(
            "it calls itself until a condition ends that at run time",
        )));
    }
    let grew = is_generated(call) && call.weight() >= *weight && depth > *last_depth;
    (*weight, *last_depth, *count) =
        (call.weight(), depth, if grew || *count >= MOST_UNFOLDINGS { *count + 1 } else { 0 });
    Ok(())
}

/// In a run, a local macro that uses the variables around it is a procedure that its calls apply.
pub fn transformer_as_variable(ex: &mut Expander, id: MacroId) -> Option<Node> {
    let definition = ex.env.definition(id);
    let code = code_of(ex, id, &definition)
        .filter(|_| definition.captured.is_some() && ex.env.dialect == Dialect::Classic)?;
    Some(list_at(&definition.form, [word("#%DEFINE", &code), word(definition.of.name.clone(), &code), code]))
}

/// Code that expands and evaluates a call when it is reached. Assignments are copied back after it.
pub(super) fn deferred_call(ex: &mut Expander, cx: Context, stay: &Stay, call: &Node) -> Node {
    let list = |items: Vec<Node>| Node::list(items, call.span);
    let quoted = |datum: Node| list(vec![word("#%QUOTE", call), datum]);
    let (outline, definition) = (outline(ex, cx.file), stay.of.map(|id| ex.env.definition(id)));
    let in_macros = outline
        .definitions
        .values()
        .flatten()
        .filter(|(_, is_macro)| *is_macro)
        .flat_map(|(form, _)| symbols(form));
    let own = definition.iter().flat_map(|definition| symbols(&definition.form));
    let mut seen = FxHashSet::default();
    let is_local = |symbol: &&Node| matches!(ex.env.binding_of(symbol, cx.scope), Some(Binding::Variable(local)) if seen.insert(local));
    let variables: Vec<Node> = symbols(call)
        .into_iter()
        .chain(own)
        .chain(in_macros)
        .filter(is_local)
        .map(|name| name.with_id(0))
        .collect();
    let form = match &definition {
        Some(definition) if ex.env.scopes.depth(definition.home) > 0 => {
            list(vec![word("#%APPLY", call), call.items()[0].clone(), quoted(tail_from(call, 1))])
        }
        _ => quoted(call.clone()),
    };
    let request =
        list(vec![word("#%LIST", call), quoted(word(MARK, call)), quoted(list(variables.clone())), form]);
    let fresh: Vec<Node> =
        (0..=variables.len()).map(|index| word(format!("new@{index}").as_str(), call)).collect();
    let assignments = variables
        .iter()
        .zip(&fresh[1..])
        .map(|(variable, new)| list(vec![word("#%SET!", call), variable.clone(), new.clone()]));
    let copy_back = [word("#%LAMBDA", call), list(fresh.clone())]
        .into_iter()
        .chain(assignments)
        .chain([fresh[0].clone()])
        .collect();
    list([vec![list(vec![word("#%EVAL", call), request]), list(copy_back)], variables].concat())
}

impl Late {
    /// The procedure that a request from [`deferred_call`] stands for. Any other form is itself.
    pub fn resumed_call<'a>(ex: &mut Expander, file: FileId, form: &'a Node) -> Cow<'a, Node> {
        let [mark, variables, call] = form.items() else { return Cow::Borrowed(form) };
        if ex.env.dialect != Dialect::Classic || !is_word(mark, MARK) {
            return Cow::Borrowed(form);
        }
        ex.macros.late.due = Some(call.clone());
        let list = |items: Vec<Node>| Node::list(items, call.span);
        let (back, variables) = (word("back@", call), variables.items());
        // Without assignments the call can stay a tail call.
        let body = match outline(ex, file).has_assignments && !variables.is_empty() {
            true => list([&[back.clone(), call.clone()], variables].concat()),
            false => call.clone(),
        };
        Cow::Owned(list(vec![word("lambda", call), list([&[back], variables].concat()), body]))
    }
}
