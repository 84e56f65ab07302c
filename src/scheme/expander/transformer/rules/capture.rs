//! What pattern variables match. A capture borrows from the call, so matching copies nothing.

use std::borrow::Cow;
use std::cell::OnceCell;

use typed_arena::Arena;

use crate::syntax::Node;

/// What a variable matched, or the part of that which the ellipses have stepped to.
#[derive(Clone, Copy)]
pub enum Capture<'a> {
    One(&'a Node),
    /// Some items of a list, under one ellipsis.
    Run(&'a [Node]),
    Many(&'a [Capture<'a>]),
}

impl<'a> Capture<'a> {
    pub const NOTHING: Capture<'a> = Capture::Many(&[]);

    pub fn len(self) -> usize {
        match self {
            Capture::One(_) => 0,
            Capture::Run(nodes) => nodes.len(),
            Capture::Many(captures) => captures.len(),
        }
    }

    pub fn item(self, index: usize) -> Capture<'a> {
        match self {
            Capture::One(_) => self,
            Capture::Run(nodes) => Capture::One(&nodes[index]),
            Capture::Many(captures) => captures[index],
        }
    }

    pub fn to_node(self, place: &Node) -> Node {
        match self {
            Capture::One(node) => node.clone(),
            Capture::Run(nodes) => Node::list(nodes, place.span),
            Capture::Many(all) => {
                Node::list(all.iter().map(|one| one.to_node(place)).collect::<Vec<_>>(), place.span)
            }
        }
    }
}

/// Holds, for one step, what captures refer to that is no part of the call. Most steps need none.
#[derive(Default)]
pub struct Store<'a> {
    nodes: OnceCell<Arena<Node>>,
    captures: OnceCell<Arena<Capture<'a>>>,
}

impl<'a> Store<'a> {
    pub fn node(&'a self, node: Node) -> &'a Node {
        self.nodes.get_or_init(Arena::new).alloc(node)
    }

    #[inline]
    pub fn hold(&'a self, node: Cow<'a, Node>) -> &'a Node {
        match node {
            Cow::Borrowed(node) => node,
            Cow::Owned(node) => self.node(node),
        }
    }

    pub fn captures(&'a self, captures: impl IntoIterator<Item = Capture<'a>>) -> &'a mut [Capture<'a>] {
        self.captures.get_or_init(Arena::new).alloc_extend(captures)
    }
}
