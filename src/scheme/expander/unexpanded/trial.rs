//! Learns the shape of a call that stays as written, by expanding it and dropping the result.
//!
//! The trial declares whatever the call defines. It shows which identifiers in the call are bound
//! by it, and which of its parts are macro calls that can be expanded where they stand.

use rustc_hash::{FxHashMap, FxHashSet};

use super::unknown::{loose, quotation};
use super::{Reason, Stay};
use crate::code::tree::{rewrite, symbols};
use crate::code::{Flags, Note};
use crate::engine::{Macro, MacroKind, Stop};
use crate::scheme::expander::context::{Context, Standing};
use crate::scheme::expander::hygiene::{Binding, Name};
use crate::scheme::expander::references::{self, Reference};
use crate::scheme::expander::{Expander, Rewritten};
use crate::source::Span;
use crate::syntax::{Node, Origin};

/// Tells a part of the call in the result.
type Place = (Span, Origin);

#[derive(Default)]
pub struct Trial {
    /// It used a transformer that can see the spelling of names.
    pub is_procedural: bool,
    bound: FxHashSet<Name>,
    used: FxHashSet<Name>,
    free: FxHashSet<Name>,
    quoted: FxHashSet<Name>,
    /// The macro calls that are expressions.
    calls: FxHashMap<Place, Macro>,
}

/// Tries a call by `work`, which expands it where it stands. `None` if that fails.
pub fn try_out(
    ex: &mut Expander,
    cx: Context,
    stay: &Stay,
    call: &Node,
    work: impl FnOnce(&mut Expander, Context) -> Result<Vec<Node>, Stop>,
) -> Option<Trial> {
    if stay.reason == Reason::Unexpandable || cx.is_trial() {
        return None;
    }
    let (calls, steps, unknown) =
        (ex.session.trail().calls().len(), ex.phase.state.steps, ex.macros.rebindings);
    let result =
        ex.session.budget.clone().attempt(1, || work(ex, Context { standing: Standing::Trial, ..cx }));
    let (definers, result) = (std::mem::take(&mut ex.unexpanded.definers), result.ok()?);
    let mut trial = Trial::default();
    for made in ex.session.trail().calls().iter().skip(calls) {
        trial.is_procedural |= made.of.kind != MacroKind::Rules;
        trial.calls.insert((made.span, made.parent), made.of.clone());
    }
    trial.calls.retain(|place, _| !definers.contains(place));
    // A transformer with a state must not run twice for one call, and a call may mean something else inside this one.
    if steps != ex.phase.state.steps || unknown != ex.macros.rebindings {
        trial.calls.clear();
    }
    let name = |symbol: &Node| {
        Some(((symbol.span, symbol.origin), ex.env.ids.of(symbol).map(|ident| ex.env.ids.name(ident))?))
    };
    let names: FxHashMap<Place, Name> = symbols(call).into_iter().filter_map(name).collect();
    result.iter().for_each(|form| {
        form.walk(&mut |part| {
            trial.note(part, &names);
            ex.session.budget.spend(1).is_ok()
        })
    });
    Some(trial)
}

impl Trial {
    fn note(&mut self, part: &Node, names: &FxHashMap<Place, Name>) {
        let place = (part.span, part.origin);
        let Some(name) = part.as_symbol().and_then(|_| names.get(&place)) else {
            // A call that is in the result as it was written is data there.
            self.calls.remove(&place);
            return;
        };
        let sets = match Note::of(part) {
            _ if Flags::of(part).has(Flags::PINNED) => vec![&mut self.quoted, &mut self.used],
            Note::Binder(_) => vec![&mut self.bound],
            Note::Local(_) => vec![&mut self.used],
            Note::Global(_) | Note::Definition(_) => vec![&mut self.used, &mut self.free],
            _ => vec![&mut self.quoted],
        };
        sets.into_iter().for_each(|set| _ = set.insert(*name));
    }
}

/// Resolves a call that was tried, with its own variables kept apart and its expressions expanded.
pub fn print_tried(ex: &mut Expander, outer: Context, trial: &Trial, call: &mut Node) -> Rewritten {
    let (cx, count) =
        (Context { scope: ex.env.scopes.within(outer.scope), ..outer }, ex.env.scopes.binding_count());
    let mut has_clear_scopes = true;
    for symbol in symbols(call) {
        let Some(ident) =
            ex.env.ids.of(symbol).filter(|ident| trial.bound.contains(&ex.env.ids.name(*ident)))
        else {
            continue;
        };
        if trial.free.contains(&ex.env.ids.name(ident)) {
            has_clear_scopes = false;
        } else if matches!(ex.env.resolve(ident, cx.scope), Binding::Global(_) | Binding::Fresh) {
            references::declare(&mut ex.env, cx.scope, ident, Binding::Variable);
        }
    }
    ex.unexpanded.count += 1;
    let mut failure = None;
    let printed = rewrite(call, &mut |part| match Reference::of(&mut ex.env, part, cx.scope) {
        Some(reference) => Some(tried_symbol(ex, cx, trial, part, reference)),
        None if std::ptr::eq(part, call) => None,
        None if has_clear_scopes && failure.is_none() && is_expression_call(ex, cx, trial, part) => {
            let mut part = part.clone();
            ex.expand(cx, &mut part).map_err(|stop| failure = Some(stop)).ok().map(|()| part)
        }
        None => quotation(ex, cx, part),
    });
    ex.env.scopes.unbind_to(count);
    printed.into_iter().for_each(|printed| *call = printed);
    failure.map_or(Ok(()), Err)
}

fn is_expression_call(ex: &mut Expander, cx: Context, trial: &Trial, part: &Node) -> bool {
    let Some((of, operator)) = trial.calls.get(&(part.span, part.origin)).zip(part.items().first()) else {
        return false;
    };
    let id = ex.env.binding_of(operator, cx.scope).and_then(|binding| ex.env.macro_in(binding));
    id.is_some_and(|id| ex.env.macro_of(id) == *of) && ex.session.selects(of, part)
}

fn tried_symbol(ex: &mut Expander, cx: Context, trial: &Trial, symbol: &Node, reference: Reference) -> Node {
    let name = ex.env.ids.name(reference.ident);
    let (is_quoted, is_bound) = (trial.quoted.contains(&name), trial.bound.contains(&name));
    if is_quoted && !is_bound && !trial.used.contains(&name) && ex.env.macro_in(reference.binding).is_none() {
        let mut datum = symbol.clone();
        references::datum(ex, cx, &mut datum);
        return datum;
    }
    let is_pinned = is_quoted || (trial.is_procedural && !reference.ident.is_alias());
    let mut symbol = loose(ex, cx, symbol, reference, is_pinned);
    if let Some(local) = Note::of(&symbol).local() {
        let flags = Flags::of(&symbol)
            | Flags::PINNED.when(is_pinned)
            | Flags::FRESH.when(is_bound && ex.env.ids.is_fresh(reference.ident));
        let is_own = is_bound
            && ex
                .env
                .scopes
                .find(name, cx.scope)
                .is_some_and(|(_, scope)| scope == cx.scope || scope > cx.home);
        symbol.set_id(if is_own { Note::Binder(local) } else { Note::Local(local) }.with(flags));
    }
    symbol
}
