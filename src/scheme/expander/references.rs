//! Notes on each symbol the binding that it refers to.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Expander;
use super::context::{Context, Purpose};
use super::environment::{Environment, Meaning, Printed, Unseen};
use super::hygiene::{Binding, Ident, Scope, Symbol};
use crate::code::tree::{is_generated, respelled, rewrite};
use crate::code::{Flags, GlobalId, LocalId, Note};
use crate::diagnostic::Diagnostic;
use crate::scheme::passes::Obstacle;
use crate::syntax::{Dialect, Node, Origin};

/// An identifier, and what it resolves to where it stands.
#[derive(Clone, Copy)]
pub struct Reference {
    pub ident: Ident,
    pub binding: Binding,
}

impl Reference {
    /// `None` for anything but a symbol.
    #[inline(always)]
    pub fn of(env: &mut Environment, node: &Node, scope: Scope) -> Option<Reference> {
        let ident = env.ids.of(node)?;
        Some(Reference { ident, binding: env.resolve(ident, scope) })
    }
}

/// A binding that the printed text has without spelling it, as a local `import` has.
struct Unspelled {
    binding: Binding,
    scope: Scope,
    origin: Origin,
}

/// What is known of the references in the current top-level form.
#[derive(Default)]
pub struct Notes {
    unspelled: FxHashMap<Symbol, Vec<Unspelled>>,
    /// The macros and compile-time variables that code in the output names.
    needed: FxHashSet<Note>,
}

impl Notes {
    pub fn add_unspelled(&mut self, symbol: Symbol, binding: Binding, scope: Scope, origin: Origin) {
        self.unspelled.entry(symbol).or_default().push(Unspelled { binding, scope, origin });
    }

    pub fn clear(&mut self) {
        self.unspelled.clear();
        self.needed.clear();
    }
}

/// Makes a symbol a reference.
#[inline(always)]
pub fn mark(ex: &mut Expander, cx: Context, node: &mut Node, reference: Reference, flags: Flags) {
    let mut flags = flags | Flags::MARKED.when(reference.ident.is_alias());
    if !ex.references.unspelled.is_empty()
        && let Some(origin) = hidden_by_unspelled(ex, cx, node, reference)
    {
        match matches!(reference.binding, Binding::Variable(_)) && !flags.has(Flags::LOOSE) {
            true => flags = flags | Flags::FRESH,
            false => obstruct(ex, cx, origin, Obstacle::PinnedName.cause()),
        }
    }
    match reference.binding {
        Binding::Variable(local) | Binding::Pattern(local) => node.set_id(Note::Local(local).with(flags)),
        Binding::Global(global) => mark_global(ex, cx, node, global, flags),
        Binding::Implicit(local) => node.set_id(Note::Local(local).with(flags | Flags::LOOSE | Flags::FRESH)),
        Binding::Macro(local, _) | Binding::Module(local, _) => {
            node.set_id(Note::Local(local).with(flags | Flags::LOOSE))
        }
        Binding::Fresh => fresh_symbol(ex, cx, node, reference.ident, flags),
    }
}

#[inline(always)]
fn mark_global(ex: &mut Expander, cx: Context, node: &mut Node, global: GlobalId, flags: Flags) {
    let own = ex.env.global(global);
    ex.output.needs_link |= flags.has(Flags::MARKED) && own.namespace != ex.env.scopes.namespace(cx.scope);
    if own.loads || own.printed != Printed::AsSpelled {
        notice_unusual(ex, cx, node, global);
    }
    node.set_id(Note::Global(global).with(flags));
}

#[cold]
fn notice_unusual(ex: &mut Expander, cx: Context, node: &mut Node, global: GlobalId) {
    match ex.env.global(global).printed.clone() {
        Printed::As(text) => *node = respelled(node, text, 0),
        Printed::Never => obstruct(ex, cx, node.origin, Obstacle::Nameless(node).cause()),
        Printed::AsSpelled if !ex.env.meaning(global).is_own() && cx.purpose == Purpose::Program => {
            note_unread_code(ex, cx, node);
        }
        Printed::AsSpelled => {}
    }
}

/// Says that code which was not read may be brought in here.
pub fn note_unread_code(ex: &mut Expander, cx: Context, at: &Node) {
    let module = ex.env.module_of(cx.scope);
    ex.env.namespace_mut(module).unseen.get_or_insert(Unseen::Code);
    ex.output.unread_code.get_or_insert(at.span);
}

/// Has the input expanded again, with the user's call behind `origin` left as it is written.
pub fn obstruct(ex: &Expander, cx: Context, origin: Origin, cause: Diagnostic) {
    if !cx.is_trial() && cx.purpose != Purpose::Evaluation && ex.session.rewrites(cx.file) {
        crate::scheme::passes::obstruct(&ex.session, origin, cause);
    }
}

/// The step to blame, if a binding that the text does not spell would capture a reference.
#[cold]
fn hidden_by_unspelled(
    ex: &mut Expander,
    cx: Context,
    node: &Node,
    Reference { ident, binding }: Reference,
) -> Option<Origin> {
    let (scopes, name) = (&ex.env.scopes, ex.env.ids.name(ident));
    let mut namesakes = ex.references.unspelled.get(&ex.env.ids.symbol(ident)).into_iter().flatten().rev();
    let &Unspelled { binding: other, scope, origin } =
        namesakes.find(|other| scopes.encloses(other.scope, cx.scope))?;
    let is_nearer =
        scopes.find(name, cx.scope).is_some_and(|(_, own)| scopes.depth(own) >= scopes.depth(scope));
    (!is_nearer && ex.env.identity(other) != ex.env.identity(binding)).then_some(if is_generated(node) {
        node.origin
    } else {
        origin
    })
}

/// Resolves a symbol that is not evaluated, such as a keyword. Anything else is left as it is.
#[inline]
pub fn name(ex: &mut Expander, cx: Context, node: &mut Node) {
    if let Some(reference) = Reference::of(&mut ex.env, node, cx.scope) {
        if ex.env.macro_in(reference.binding).is_some() {
            need(ex, reference.binding);
        }
        mark(ex, cx, node, reference, Flags::NONE);
    }
}

pub fn need(ex: &mut Expander, binding: Binding) {
    ex.references.needed.extend(note_of(&ex.env, binding));
}

pub fn is_needed(ex: &Expander, binding: Binding) -> bool {
    note_of(&ex.env, binding).is_some_and(|note| ex.references.needed.contains(&note))
}

fn note_of(env: &Environment, binding: Binding) -> Option<Note> {
    if let Binding::Global(global) = binding {
        Some(Note::Global(env.origin(global)))
    } else {
        binding.local().map(Note::Local)
    }
}

/// Marks the operator of a call, which may yet turn out to be a macro.
#[inline(always)]
pub fn operator(ex: &mut Expander, cx: Context, node: &mut Node, reference: Reference) {
    if let Binding::Global(global) = reference.binding
        && let own = ex.env.global_mut(global)
        && own.meaning == Meaning::Unbound
        && (own.early_calls.is_empty() || ex.session.is_observed())
        && !cx.is_trial()
    {
        own.early_calls.push(node.span);
    }
    mark(ex, cx, node, reference, Flags::NONE);
}

#[inline]
fn binder_flags(env: &Environment, ident: Ident) -> Flags {
    Flags::MARKED.when(ident.is_alias()) | Flags::FRESH.when(env.ids.is_fresh(ident))
}

/// Binds a symbol in a scope, unless it already has a variable there, and makes it a binder.
#[inline]
pub fn bind(
    env: &mut Environment,
    scope: Scope,
    node: &mut Node,
    kind: fn(LocalId) -> Binding,
    flags: Flags,
) {
    if let Some(ident) = env.ids.of(node) {
        let local = declare(env, scope, ident, kind);
        node.set_id(Note::Binder(local).with(flags | binder_flags(env, ident)));
    }
}

#[inline]
pub fn declare(env: &mut Environment, scope: Scope, ident: Ident, kind: fn(LocalId) -> Binding) -> LocalId {
    let name = env.ids.name(ident);
    let known =
        env.scopes.bound_in(name, scope).and_then(|own| own.local().filter(|local| kind(*local) == own));
    known.unwrap_or_else(|| {
        let local = env.new_local();
        env.scopes.bind(name, scope, kind(local));
        local
    })
}

/// Makes a symbol the name in the definition of what it now means.
pub fn defined(ex: &mut Expander, cx: Context, node: &mut Node) {
    if let Some(reference) = Reference::of(&mut ex.env, node, cx.scope) {
        defined_as(ex, node, reference);
    }
}

pub fn defined_as(ex: &mut Expander, node: &mut Node, Reference { ident, binding }: Reference) {
    match (binding, binding.local()) {
        (_, Some(local)) => node.set_id(Note::Binder(local).with(binder_flags(&ex.env, ident))),
        (Binding::Global(global), _) => {
            let text = match &ex.env.global(global).printed {
                Printed::As(text) => Some(text),
                _ => node.as_symbol(),
            };
            *node = respelled(node, text.cloned().unwrap_or_default(), Note::Definition(global).id());
        }
        _ => {}
    }
}

/// Data loses its marks. A generated symbol in it gets a name.
pub fn datum(ex: &mut Expander, cx: Context, datum: &mut Node) {
    // A spent budget is noticed by the next form.
    if ex.env.ids.alias_count() == 0 && ex.phase.started().is_none()
        || ex.session.budget.spend(u64::from(datum.weight() / 8)).is_err()
    {
        return;
    }
    let bare = rewrite(datum, &mut |part| {
        let ident =
            matches!(Note::of(part), Note::Alias(_) | Note::Gensym(_)).then(|| ex.env.ids.of(part))??;
        let unmarked = ex.env.ids.unmarked(ident);
        let mut part = part.with_id(ex.env.ids.datum_id(ident));
        if unmarked.is_alias() && !ex.is_running(cx) {
            part = respelled(&part, ex.env.gensym_name(unmarked), ex.env.ids.datum_id(ident));
        } else if ex.env.dialect == Dialect::Ol && !unmarked.is_alias() {
            fresh_symbol(ex, cx, &mut part, ident, Flags::NONE);
            part.set_id(0);
        }
        Some(part)
    });
    bare.into_iter().for_each(|bare| *datum = bare);
}

/// Gives a name to a symbol that Ol made fresh, and that turns out to be free or quoted.
#[cold]
fn fresh_symbol(ex: &mut Expander, cx: Context, node: &mut Node, ident: Ident, flags: Flags) {
    let global = match ex.env.resolve(ident, cx.home) {
        Binding::Global(global) if ex.env.global(global).name.0.is_alias() => global,
        _ if flags.has(Flags::LOOSE) && cx.purpose == Purpose::Transformer => return node.set_id(0),
        _ => {
            let warning =
                Diagnostic::warning(format!("Ol replaces `{node:?}` with a new symbol in each expansion"))
                    .at(node.span, "this is not bound where the macro is defined")
                    .help("list it among the literals of `syntax-rules` to keep its name");
            ex.report(cx, ex.session.trace(warning, node.origin));
            let maker = ex.session.trail().get(node.origin).map(|call| call.of.name.clone());
            let owner = ex.env.set_owner(maker);
            let global = ex.env.define_hidden(ident, ex.env.module_of(cx.scope));
            ex.env.set_owner(owner);
            global
        }
    };
    mark_global(ex, cx, node, global, flags);
}

/// The keyword of a built-in form that the expander adds, unless the name may mean something else here.
pub fn keyword(ex: &mut Expander, cx: Context, name: &str, place: &Node) -> Option<Node> {
    let namespace = ex.env.scopes.namespace(cx.scope);
    ex.env.keyword(namespace, name, place)
}
