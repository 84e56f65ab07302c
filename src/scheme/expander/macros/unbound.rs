//! Tells the observer of the names in `syntax-rules` definitions that nothing turns out to bind.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::GlobalId;
use crate::engine::{Event, Implementation};
use crate::scheme::expander::environment::{Environment, Meaning};
use crate::scheme::expander::hygiene::NamespaceId;
use crate::scheme::target::Target;
use crate::source::Span;

/// The names that were unbound where a macro was defined. A later definition may still bind them.
#[derive(Default)]
pub struct FreeNames(Vec<(Span, GlobalId)>);

/// What a library exports is bound, even if its definition was not seen. Without a target,
/// the file may be meant for any implementation.
fn is_unbound(env: &Environment, global: GlobalId) -> bool {
    let supplies = |implementation: &Implementation| {
        let library = Target::of(env.dialect, Some(*implementation)).default_library();
        library.is_some_and(|library| library.export(env.text(global)).is_some())
    };
    env.global(global).meaning == Meaning::Unbound
        && !env.is_built_in(global)
        && !(env.target.is_portable() && Implementation::ALL.iter().any(supplies))
}

/// Whether all that a namespace binds was seen. It was not if its code, outside of templates,
/// calls what nothing defines: it may be a part of a larger program, or have an extension in C.
fn is_known(env: &Environment, namespace: NamespaceId, templates: &FxHashSet<Span>) -> bool {
    let is_missed = |global: &GlobalId| {
        env.global(*global).early_calls.iter().any(|call| !templates.contains(call))
            && is_unbound(env, *global)
    };
    let around = std::iter::successors(Some(namespace), |inner| env.namespace(*inner).parent);
    around
        .map(|each| env.namespace(each))
        .all(|each| each.unseen.is_none() && !each.table.values().any(is_missed))
}

impl FreeNames {
    pub fn note(&mut self, env: &Environment, at: Span, global: GlobalId) {
        self.0.extend((env.meaning(global) == Meaning::Unbound).then_some((at, global)));
    }

    pub fn report(&mut self, env: &Environment) {
        let names = std::mem::take(&mut self.0);
        let templates: FxHashSet<Span> = names.iter().map(|(at, _)| *at).collect();
        let mut known = FxHashMap::default();
        for &(at, global) in names.iter().filter(|(_, global)| is_unbound(env, *global)) {
            let namespace = env.global(global).namespace;
            if *known.entry(namespace).or_insert_with(|| is_known(env, namespace, &templates)) {
                env.session.notify(&Event::Unbound(at));
            }
        }
    }
}
