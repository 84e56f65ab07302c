//! The tree of scopes, and the local bindings in those that are open.
//!
//! Each name lists its own bindings, innermost first, so finding one does not depend on how deep
//! the scopes are nested.

use super::{Ident, Name};
use crate::code::{GlobalId, LocalId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Scope(u32);

/// The top level of a program, a library or a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NamespaceId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct MacroId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binding {
    Variable(LocalId),
    /// A variable that a form binds without spelling it.
    Implicit(LocalId),
    Pattern(LocalId),
    Macro(LocalId, MacroId),
    /// A local module, by its place among those of the environment.
    Module(LocalId, u32),
    Global(GlobalId),
    /// In Ol, a template's symbol that was made fresh and that nothing binds.
    Fresh,
}

impl Binding {
    #[inline]
    pub fn local(self) -> Option<LocalId> {
        match self {
            Binding::Variable(local) | Binding::Implicit(local) | Binding::Pattern(local) => Some(local),
            Binding::Macro(local, _) | Binding::Module(local, _) => Some(local),
            Binding::Global(_) | Binding::Fresh => None,
        }
    }
}

#[derive(Clone, Copy)]
struct Place {
    parent: Scope,
    /// An ancestor, chosen so that any other is a logarithmic number of jumps away.
    jump: Scope,
    /// 0 at a top level, whose bindings are in its namespace.
    depth: u32,
    namespace: NamespaceId,
}

struct Entry {
    name: Name,
    scope: Scope,
    binding: Binding,
    next: Link,
}

/// An entry's place plus one, or 0.
type Link = u32;

#[derive(Default)]
pub struct Scopes {
    places: Vec<Place>,
    /// In the order in which they were made.
    entries: Vec<Entry>,
    /// The first entry of each symbol, and of each alias.
    heads: [Vec<Link>; 2],
}

#[inline]
fn index(name: Name) -> (usize, usize) {
    match name.0 {
        Ident::Plain(symbol) => (0, symbol.0 as usize),
        Ident::Alias(alias) => (1, alias as usize),
    }
}

impl Scopes {
    pub fn top(&mut self, namespace: NamespaceId) -> Scope {
        let scope = Scope(self.places.len() as u32);
        self.places.push(Place { parent: scope, jump: scope, depth: 0, namespace });
        scope
    }

    #[inline]
    pub fn within(&mut self, parent: Scope) -> Scope {
        let outer = self.place(parent);
        let far = self.place(outer.jump);
        let is_even = outer.depth - far.depth == far.depth - self.place(far.jump).depth;
        let jump = if is_even { far.jump } else { parent };
        self.places.push(Place { parent, jump, depth: outer.depth + 1, namespace: outer.namespace });
        Scope(self.places.len() as u32 - 1)
    }

    #[inline]
    fn place(&self, scope: Scope) -> Place {
        self.places[scope.0 as usize]
    }

    #[inline]
    pub fn namespace(&self, scope: Scope) -> NamespaceId {
        self.place(scope).namespace
    }

    #[inline]
    pub fn depth(&self, scope: Scope) -> u32 {
        self.place(scope).depth
    }

    #[inline]
    pub fn encloses(&self, outer: Scope, mut inner: Scope) -> bool {
        let depth = self.depth(outer);
        while inner > outer {
            let place = self.place(inner);
            if place.depth <= depth {
                return false;
            }
            inner = if self.depth(place.jump) >= depth { place.jump } else { place.parent };
        }
        inner == outer
    }

    #[inline]
    fn chain(&self, name: Name) -> impl Iterator<Item = &Entry> {
        let (kind, at) = index(name);
        let entry = |link: Link| self.entries.get((link as usize).wrapping_sub(1));
        std::iter::successors(self.heads[kind].get(at).and_then(|link| entry(*link)), move |last| {
            entry(last.next)
        })
    }

    /// The binding that captures a name in a scope, and the scope that has it.
    #[inline]
    pub fn find(&self, name: Name, scope: Scope) -> Option<(Binding, Scope)> {
        if self.depth(scope) == 0 {
            return None;
        }
        self.chain(name)
            .find(|entry| self.encloses(entry.scope, scope))
            .map(|entry| (entry.binding, entry.scope))
    }

    /// The binding that a name already has in exactly this scope.
    #[inline]
    pub fn bound_in(&self, name: Name, scope: Scope) -> Option<Binding> {
        let mut near = self.chain(name).take_while(|entry| self.depth(entry.scope) >= self.depth(scope));
        near.find(|entry| entry.scope == scope).map(|entry| entry.binding)
    }

    /// The link, in a name's list, before the first entry for which `is_found` holds.
    #[inline]
    fn link(&mut self, name: Name, is_found: impl Fn(&Scopes, Link) -> bool) -> &mut Link {
        let (kind, at) = index(name);
        if self.heads[kind].len() <= at {
            self.heads[kind].resize(at + 64, 0);
        }
        let (mut before, mut link) = (None, self.heads[kind][at]);
        while link != 0 && !is_found(self, link) {
            (before, link) = (Some(link as usize - 1), self.entries[link as usize - 1].next);
        }
        match before {
            Some(before) => &mut self.entries[before].next,
            None => &mut self.heads[kind][at],
        }
    }

    #[inline]
    pub fn bind(&mut self, name: Name, scope: Scope, binding: Binding) {
        let (own, depth) = (self.entries.len() as Link + 1, self.depth(scope));
        let link = self.link(name, |this, link| this.depth(this.entries[link as usize - 1].scope) <= depth);
        let next = std::mem::replace(link, own);
        self.entries.push(Entry { name, scope, binding, next });
    }

    #[inline]
    pub fn binding_count(&self) -> usize {
        self.entries.len()
    }

    /// Ends the bindings made since there were `count` of them.
    #[inline]
    pub fn unbind_to(&mut self, count: usize) {
        while let Some(&Entry { name, next, .. }) = self.entries.get(count..).and_then(<[Entry]>::last) {
            let own = self.entries.len() as Link;
            *self.link(name, |_, link| link == own) = next;
            self.entries.pop();
        }
    }

    pub fn count(&self) -> usize {
        self.places.len()
    }

    pub fn truncate(&mut self, count: usize) {
        self.places.truncate(count);
    }
}
