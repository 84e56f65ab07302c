//! The shared items of a list.
//!
//! `triomphe`'s `Arc` has no weak count, which halves the atomic operations on a short-lived list.

use triomphe::Arc;
use unsize::{CoerceUnsize, Coercion};

use super::Node;

#[derive(Clone, Debug)]
pub struct Items(Arc<[Node]>);

impl Items {
    /// Whether both are the same allocation.
    #[inline]
    pub fn is(&self, other: &Items) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    #[inline]
    pub fn is_shared(&self) -> bool {
        !self.0.is_unique()
    }

    /// The items to change, copied first if they are shared.
    #[inline]
    pub fn make_mut(&mut self) -> &mut [Node] {
        if self.is_shared() {
            *self = Items::from(&self[..]);
        }
        Arc::get_mut(&mut self.0).expect("a fresh copy is not shared")
    }
}

impl std::ops::Deref for Items {
    type Target = [Node];

    #[inline]
    fn deref(&self) -> &[Node] {
        &self.0
    }
}

impl FromIterator<Node> for Items {
    #[inline]
    fn from_iter<I: IntoIterator<Item = Node>>(nodes: I) -> Items {
        Items(nodes.into_iter().collect())
    }
}

impl<const N: usize> From<[Node; N]> for Items {
    #[inline(always)]
    fn from(nodes: [Node; N]) -> Items {
        Items(Arc::new(nodes).unsize(Coercion::to_slice()))
    }
}

impl From<Vec<Node>> for Items {
    fn from(nodes: Vec<Node>) -> Items {
        Items(nodes.into())
    }
}

impl From<&[Node]> for Items {
    #[inline]
    fn from(nodes: &[Node]) -> Items {
        nodes.iter().cloned().collect()
    }
}

/// Moves the nodes from `base` on out of a stack. Short lists are the most, and a fixed length is cheapest.
#[inline]
pub fn take_items(stack: &mut Vec<Node>, base: usize) -> Items {
    let length = stack.len() - base;
    let mut pop = || stack.pop().expect("the stack holds `length` nodes");
    match length {
        1 => Items::from([pop()]),
        2 => {
            let (second, first) = (pop(), pop());
            Items::from([first, second])
        }
        3 => {
            let (third, second, first) = (pop(), pop(), pop());
            Items::from([first, second, third])
        }
        4 => {
            let (fourth, third, second, first) = (pop(), pop(), pop(), pop());
            Items::from([first, second, third, fourth])
        }
        _ => stack.drain(base..).collect(),
    }
}
