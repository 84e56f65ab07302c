//! The transformers that take plain lists: explicit and implicit renaming, syntactic closures, and `define-macro`.
//!
//! To them a marked identifier is an uninterned symbol, so it comes back as it went in.

use super::objects::{Call, Objects, Protocol, map_idents};
use crate::code::Note;
use crate::code::tree::{respelled, rewrite};
use crate::scheme::evaluator::convert;
use crate::scheme::evaluator::runtime::{Runtime, Walk};
use crate::scheme::evaluator::signal::{Outcome, Service, error, wrong_type};
use crate::scheme::evaluator::value::Value;
use crate::scheme::expander::environment::Environment;
use crate::scheme::expander::hygiene::{Ident, Scope};
use crate::syntax::{Node, deeper};

/// An environment is a small integer: that of the call, or that of the macro.
const USE: Value = Value::small(0);

impl Call {
    pub const USE_ENVIRONMENT: Value = USE;
    pub const MACRO_ENVIRONMENT: Value = Value::small(1);

    /// The form as the transformer is to get it.
    pub fn given(self, env: &mut Environment, form: &Node) -> Node {
        match self.protocol {
            Protocol::Implicit => {
                map_idents(env, form, &mut |env, ident| env.ids.close(ident, self.scope).id())
            }
            _ => form.clone(),
        }
    }

    /// The form that the transformer's result stands for.
    pub fn taken(self, env: &mut Environment, result: &Node) -> Node {
        let _ = env.session.budget.spend(u64::from(result.weight() / 8));
        let changed = rewrite(result, &mut |part| {
            let ident = env.ids.of(part)?;
            match (env.ids.opened(ident), self.protocol) {
                (Some((base, scope)), _) if scope == self.scope => Some(part.with_id(base.id())),
                (None, Protocol::Closures | Protocol::Implicit) if !ident.is_alias() => {
                    Some(part.with_id(self.renamed(env, ident).id()).made_by(self.origin))
                }
                (Some((base, home)), _) => {
                    Some(part.with_id(env.ids.make(base, Some(self.mark), Some(home)).id()))
                }
                _ => None,
            }
        });
        changed.unwrap_or_else(|| result.clone())
    }

    fn renamed(self, env: &mut Environment, ident: Ident) -> Ident {
        env.ids.make(ident, Some(self.mark), Some(self.home))
    }

    /// Closes the symbols of a form, but for the free ones, in one of the two environments.
    fn closed(
        self,
        env: &mut Environment,
        rt: &mut Runtime,
        side: Value,
        free: &[Value],
        form: Value,
    ) -> Outcome {
        rt.reserve_list(4)?;
        if form.is_symbol() && !free.contains(&form) {
            let node = convert::symbol_node(rt, form);
            let Some(ident) = env.ids.of(&node) else { return Ok(form) };
            let closed = match side {
                USE if self.protocol == Protocol::Explicit => return Ok(form),
                USE => env.ids.close(ident, self.scope),
                _ => self.renamed(env, ident),
            };
            return convert::from_code(rt, &node.with_id(closed.id()), env.dialect);
        }
        if let Ok(items) = rt.heap.vector(form).map(<[Value]>::to_vec) {
            let items = items.into_iter().map(|item| deeper(|| self.closed(env, rt, side, free, item)));
            return items.collect::<Outcome<_>>().and_then(|items| rt.make_vector(items));
        }
        let (mut walk, mut items) = (Walk::new(form), Vec::new());
        while let Some(pair) = walk.next(&rt.heap) {
            items.push(deeper(|| self.closed(env, rt, side, free, rt.heap.car(pair)))?);
        }
        let is_atom = items.is_empty() || walk.rest.is_pair();
        let tail = if is_atom { walk.rest } else { self.closed(env, rt, side, free, walk.rest)? };
        Ok(rt.heap.list_onto(&items, tail))
    }
}

impl Objects {
    pub(super) fn serve_renaming(
        &mut self,
        env: &mut Environment,
        rt: &mut Runtime,
        service: Service,
        a: &[Value],
    ) -> Outcome {
        let Some(call) = self.current() else {
            return Err(error("misc-error", "this can only be used while a macro is being expanded"));
        };
        let scope_of = |side: Value| if side == USE { call.scope } else { call.home };
        match service {
            Service::Close => {
                let free = rt.items(a[1])?;
                call.closed(env, rt, a[0], &free, a[2])
            }
            Service::SameIn if a[1].is_symbol() && a[3].is_symbol() => {
                let (one, other) = (self.identifier(env, rt, a[1])?.0, self.identifier(env, rt, a[3])?.0);
                Ok(env.mean_the_same((one, scope_of(a[0])), (other, scope_of(a[2]))).into())
            }
            Service::SameIn => Ok((a[1] == a[3]).into()),
            _ => Err(wrong_type("a syntax object", a[0])),
        }
    }

    /// Guile's `define-macro` sees no marks. Gives the call without them, and the identifier whose
    /// marks all of the result gets.
    pub fn stripped(&mut self, env: &mut Environment, call: &Node, scope: Scope) -> (Node, Option<Ident>) {
        if !env.target.strips_arguments || !env.ids.has_marks() {
            return (call.clone(), None);
        }
        let context = self.context_of(env, call, scope).filter(|context| context.is_alias());
        let bare = rewrite(call, &mut |part| match (Note::of(part), env.ids.of(part)) {
            (Note::Alias(_), Some(ident)) => {
                Some(respelled(part, part.as_symbol()?.clone(), env.ids.datum_id(ident)))
            }
            _ => None,
        });
        let _ = env.session.budget.spend(u64::from(call.weight() / 16));
        (bare.unwrap_or_else(|| call.clone()), context)
    }

    pub fn beside(env: &mut Environment, context: Ident, form: &Node) -> Node {
        map_idents(env, form, &mut |env, ident| {
            if ident.is_alias() { ident.id() } else { env.ids.beside(context, ident).id() }
        })
    }
}
