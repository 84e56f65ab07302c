//! The shared items of a list.
//!
//! `triomphe`'s `ThinArc` has no weak count, which halves the atomic operations on a short-lived list,
//! and keeps the length with the items, which saves a word in every node.

use triomphe::{Arc, ThinArc};

use super::Node;

/// While a list of more items than this leaves a stack, the stack gives its memory back.
const LONG: usize = 1 << 14;

#[derive(Clone, Debug)]
pub struct Items(ThinArc<(), Node>);

impl Items {
    #[inline(always)]
    fn new(nodes: impl ExactSizeIterator<Item = Node>) -> Items {
        Items(ThinArc::from_header_and_iter((), nodes))
    }

    /// Whether both are the same allocation.
    #[inline]
    pub fn is(&self, other: &Items) -> bool {
        self.0.as_ptr() == other.0.as_ptr()
    }

    #[inline]
    pub fn is_shared(&self) -> bool {
        !self.0.with_arc(Arc::is_unique)
    }

    /// Changes the items, after copying them if they are shared.
    #[inline(always)]
    pub fn edit<T>(&mut self, edit: impl FnOnce(&mut [Node]) -> T) -> T {
        if self.is_shared() {
            *self = Items::from(&self[..]);
        }
        self.0
            .with_arc_mut(|items| edit(Arc::get_mut(items).expect("a fresh copy is not shared").slice_mut()))
    }
}

impl std::ops::Deref for Items {
    type Target = [Node];

    #[inline]
    fn deref(&self) -> &[Node] {
        &self.0.slice
    }
}

impl<const N: usize> From<[Node; N]> for Items {
    #[inline(always)]
    fn from(nodes: [Node; N]) -> Items {
        Items::new(nodes.into_iter())
    }
}

impl From<Vec<Node>> for Items {
    fn from(mut nodes: Vec<Node>) -> Items {
        take_items(&mut nodes, 0)
    }
}

impl From<&[Node]> for Items {
    fn from(nodes: &[Node]) -> Items {
        // `cloned` would not be inlined.
        Items::new((0..nodes.len()).map(
            #[inline(always)]
            |index| nodes[index].clone(),
        ))
    }
}

/// Moves the nodes from `base` on out of a stack.
pub fn take_items(stack: &mut Vec<Node>, base: usize) -> Items {
    if stack.len() - base > LONG {
        return take_many(stack, base);
    }
    Items::new(stack.drain(base..))
}

#[cold]
fn take_many(stack: &mut Vec<Node>, base: usize) -> Items {
    stack[base..].reverse();
    Items::new((0..stack.len() - base).map(|taken| {
        if taken.is_multiple_of(LONG) {
            stack.shrink_to_fit();
        }
        stack.pop().expect("the stack holds a node for each index")
    }))
}
