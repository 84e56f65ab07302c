//! The tree. Lists are shared until they are changed, so that cloning a form costs the same whatever its size.

mod comments;

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use self::comments::Comments;
pub use self::comments::{Comment, CommentKind};
use super::{Items, Text, deeper, prefix_spelling};
use crate::source::Span;

/// The macro call that made a node: an index into the session's trail of calls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Origin(pub u32);

impl Origin {
    /// The user wrote the node where it stands, or passed it to a macro.
    pub const SOURCE: Origin = Origin(0);
}

/// What a literal is. Its value is decoded from its spelling by the dialect's module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LiteralKind {
    Number,
    String,
    Character,
    Boolean,
    /// Guile's `#:name`.
    Keyword,
    /// Any other self-contained token: `#null`, `#!eof`, `#0#`, a regular expression.
    Other,
}

/// How a list is spelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Round,
    /// `[...]`: a plain list in Scheme, a vector constructor in Ol.
    Square,
    /// `{...}`: a map constructor in Ol.
    Curly,
    /// `#(...)`.
    Vector,
    /// `#u8(...)` and the like. The first item is a literal that spells the tag, as `#u8`.
    Tagged,
    /// `'x`, `` `x ``, `,x` and the like. The items are the symbol that the prefix stands for
    /// (`quote`) and the datum. With any other items it is printed as a round list.
    Prefix,
    /// `#0=x`. The items are a literal that spells the label, and the datum.
    Label,
}

#[derive(Clone, Debug)]
pub struct List {
    pub items: Items,
    pub shape: Shape,
    /// The last item follows a dot.
    pub dotted: bool,
}

impl List {
    /// The weight and height of the list, and whether an item has comments.
    #[inline(always)]
    fn summary(&self) -> (u32, u16, bool) {
        let (mut weight, mut height, mut commented) = (self.items.len().max(1) as u64 + 1, 0, false);
        for item in self.items.iter() {
            weight += u64::from(item.weight);
            height = item.height.max(height);
            commented |= item.commented | item.comments.is_some();
        }
        if self.shape != Shape::Round || self.dotted {
            weight = self.marked_weight(weight);
        }
        (u32::try_from(weight).unwrap_or(u32::MAX), height.saturating_add(1), commented)
    }

    /// The weight of a list with a prefix or a dot, given what it would be without.
    #[inline(never)]
    fn marked_weight(&self, plain: u64) -> u64 {
        match self.prefix() {
            Some((prefix, datum)) => prefix.len() as u64 + u64::from(datum.weight),
            None => plain + 2 * u64::from(self.dotted) + u64::from(self.shape == Shape::Vector),
        }
    }

    /// The spelling of the prefix or label, and the datum, if the list is written that way.
    #[inline]
    pub fn prefix(&self) -> Option<(&[u8], &Node)> {
        match (self.shape, &*self.items) {
            (Shape::Prefix, [name, datum]) if !self.dotted => {
                Some((prefix_spelling(name.as_symbol()?)?.as_bytes(), datum))
            }
            (Shape::Label, [label, datum]) => Some((label.spelling()?, datum)),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub enum Kind {
    /// `id` is the expander's own note of which symbol or identifier this is. The reader sets it
    /// to 0, and nothing outside the expander looks at it.
    Symbol {
        text: Text,
        id: u32,
    },
    Literal {
        kind: LiteralKind,
        text: Text,
    },
    List(List),
}

/// As derived, but always inlined, which lets a clone be made where it is to stand.
impl Clone for Kind {
    #[inline(always)]
    fn clone(&self) -> Kind {
        match self {
            Kind::Symbol { text, id } => Kind::Symbol { text: text.clone(), id: *id },
            Kind::Literal { kind, text } => Kind::Literal { kind: *kind, text: text.clone() },
            Kind::List(list) => Kind::List(list.clone()),
        }
    }
}

/// The kind is private because `weight`, `height` and `commented` summarise it.
pub struct Node {
    kind: Kind,
    pub span: Span,
    pub origin: Origin,
    comments: Option<Arc<Comments>>,
    weight: u32,
    height: u16,
    commented: bool,
    /// Line ends between the token or comment before it and the node: 0 on the same line, 2 after
    /// a blank line. The printer keeps the breaks that an author chose where they are good style.
    pub gap: u8,
}

impl Clone for Node {
    #[inline(always)]
    fn clone(&self) -> Node {
        Node { kind: self.kind.clone(), comments: self.comments.clone(), ..*self }
    }
}

impl Node {
    #[inline(always)]
    pub fn new(kind: Kind, span: Span) -> Node {
        let (weight, height, commented) = match &kind {
            Kind::Symbol { text, .. } | Kind::Literal { text, .. } => (text.width() as u32, 0, false),
            Kind::List(list) => list.summary(),
        };
        Node { kind, span, origin: Origin::SOURCE, comments: None, weight, height, commented, gap: 0 }
    }

    #[inline]
    pub fn symbol(text: impl Into<Text>, span: Span) -> Node {
        Node::new(Kind::Symbol { text: text.into(), id: 0 }, span)
    }

    #[inline]
    pub fn literal(kind: LiteralKind, text: impl Into<Text>, span: Span) -> Node {
        Node::new(Kind::Literal { kind, text: text.into() }, span)
    }

    /// A round, proper list.
    pub fn list(items: impl Into<Items>, span: Span) -> Node {
        Node::shaped(Shape::Round, items, false, span)
    }

    #[inline]
    pub fn shaped(shape: Shape, items: impl Into<Items>, dotted: bool, span: Span) -> Node {
        Node::new(Kind::List(List { items: items.into(), shape, dotted }), span)
    }

    /// `datum` behind the prefix that stands for `name`, as `'x` for `quote`.
    pub fn prefixed(name: &str, datum: Node, span: Span) -> Node {
        Node::shaped(Shape::Prefix, [Node::symbol(name, span), datum], false, span)
    }

    /// Other contents with this node's span, origin, gap and comments.
    #[inline(always)]
    pub fn with_kind(&self, kind: Kind) -> Node {
        let mut node = Node::new(kind, self.span);
        (node.origin, node.gap) = (self.origin, self.gap);
        if self.comments.is_some() {
            node.comments.clone_from(&self.comments);
        }
        node
    }

    /// This list with other items. An atom becomes a round list.
    #[inline]
    pub fn with_items(&self, items: impl Into<Items>) -> Node {
        let (shape, dotted) = self.as_list().map_or((Shape::Round, false), |list| (list.shape, list.dotted));
        self.with_kind(Kind::List(List { items: items.into(), shape, dotted }))
    }

    /// This symbol with another note of the expander's.
    #[inline]
    pub fn with_id(&self, new: u32) -> Node {
        let mut node = self.clone();
        node.set_id(new);
        node
    }

    #[inline]
    pub fn set_id(&mut self, new: u32) {
        if let Kind::Symbol { id, .. } = &mut self.kind {
            *id = new;
        }
    }

    /// Changes the items in place, after copying them if they are shared. An atom has none.
    #[inline(always)]
    pub fn edit_items<T>(&mut self, edit: impl FnOnce(&mut [Node]) -> T) -> T {
        let Kind::List(list) = &mut self.kind else { return edit(&mut []) };
        let done = list.items.edit(edit);
        (self.weight, self.height, self.commented) = list.summary();
        done
    }

    /// One level of a recursion that changes each item in place.
    #[inline(always)]
    pub fn edit_each(&mut self, mut edit: impl FnMut(&mut Node)) {
        self.edit_deeply(|items| items.iter_mut().for_each(&mut edit));
    }

    /// [`Node::edit_items`] as one level of a recursion.
    #[inline(always)]
    pub fn edit_deeply<T>(&mut self, edit: impl FnOnce(&mut [Node]) -> T) -> T {
        if self.is_high() { self.edit_high_items(edit) } else { self.edit_items(edit) }
    }

    #[cold]
    fn edit_high_items<T>(&mut self, edit: impl FnOnce(&mut [Node]) -> T) -> T {
        deeper(|| self.edit_items(edit))
    }

    /// Moves a form out of its list, and leaves an empty symbol that marks its place.
    #[inline]
    pub fn take(&mut self) -> Node {
        let place = self.blank();
        std::mem::replace(self, place)
    }

    /// An empty symbol with this node's span, origin, gap and comments.
    #[inline]
    pub fn blank(&self) -> Node {
        self.with_kind(Kind::Symbol { text: Text::default(), id: 0 })
    }

    #[inline]
    pub fn made_by(mut self, origin: Origin) -> Node {
        self.origin = origin;
        self
    }

    #[inline]
    pub fn kind(&self) -> &Kind {
        &self.kind
    }

    #[inline]
    pub fn as_symbol(&self) -> Option<&Text> {
        match &self.kind {
            Kind::Symbol { text, .. } => Some(text),
            _ => None,
        }
    }

    /// The text of a symbol or a literal.
    #[inline]
    pub fn spelling(&self) -> Option<&Text> {
        match &self.kind {
            Kind::Symbol { text, .. } | Kind::Literal { text, .. } => Some(text),
            Kind::List(_) => None,
        }
    }

    #[inline]
    pub fn is_symbol(&self, name: &str) -> bool {
        self.as_symbol().is_some_and(|text| text == name)
    }

    #[inline]
    pub fn as_list(&self) -> Option<&List> {
        match &self.kind {
            Kind::List(list) => Some(list),
            _ => None,
        }
    }

    /// The items of a list of any shape; none for an atom.
    #[inline]
    pub fn items(&self) -> &[Node] {
        self.as_list().map_or(&[], |list| &list.items)
    }

    /// Whether this is a list whose items another node has too.
    #[inline]
    pub fn is_shared(&self) -> bool {
        self.as_list().is_some_and(|list| list.items.is_shared())
    }

    /// The symbol that a list starts with.
    #[inline]
    pub fn head(&self) -> Option<&Text> {
        self.items().first()?.as_symbol()
    }

    /// About the columns that the form takes on one line, counting shared parts each time.
    #[inline]
    pub fn weight(&self) -> u32 {
        self.weight
    }

    /// Levels of nesting: 0 for an atom.
    #[inline]
    pub fn height(&self) -> u16 {
        self.height
    }

    /// Calls `visit` on the node and, where it answers true, on each item in turn.
    #[inline(always)]
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Node) -> bool) {
        if visit(self) && self.height > 0 {
            self.walk_items(visit);
        }
    }

    fn walk_items<'a>(&'a self, visit: &mut impl FnMut(&'a Node) -> bool) {
        self.descend(|| self.items().iter().for_each(|item| item.walk(visit)));
    }

    /// The nodes of a form as it was read that hold `span`, outermost first.
    pub fn enclosing(&self, span: Span) -> impl Iterator<Item = &Node> {
        let inner = move |form: &Node| form.items().partition_point(|item| item.span.end < span.end);
        std::iter::successors(Some(self), move |form| form.items().get(inner(form)))
            .take_while(move |node| node.span.contains(span))
    }

    /// Runs one level of a recursion into the items. Only a high node needs [`deeper`]'s check.
    #[inline(always)]
    pub fn descend<T>(&self, level: impl FnOnce() -> T) -> T {
        if self.is_high() { deeper(level) } else { level() }
    }

    /// Whether a recursion into the node must go through [`deeper`].
    #[inline(always)]
    pub fn is_high(&self) -> bool {
        self.height > 32
    }

    /// Whether two forms are spelled alike, whatever their places, comments and layout.
    pub fn same_form(&self, other: &Node) -> bool {
        match (&self.kind, &other.kind) {
            (Kind::Symbol { text: a, .. }, Kind::Symbol { text: b, .. }) => a == b,
            (Kind::Literal { text: a, .. }, Kind::Literal { text: b, .. }) => a == b,
            (Kind::List(a), Kind::List(b)) => {
                self.weight == other.weight
                    && (a.shape, a.dotted, a.items.len()) == (b.shape, b.dotted, b.items.len())
                    && (a.items.is(&b.items)
                        || deeper(|| a.items.iter().zip(b.items.iter()).all(|(a, b)| a.same_form(b))))
            }
            _ => false,
        }
    }

    /// A hash that agrees with [`Node::same_form`].
    pub fn hash_form(&self, state: &mut impl Hasher) {
        self.walk(&mut |node| {
            match &node.kind {
                Kind::Symbol { text, .. } | Kind::Literal { text, .. } => text.hash(state),
                Kind::List(list) => (list.shape, list.dotted, list.items.len()).hash(state),
            }
            true
        });
    }
}

impl std::fmt::Debug for Node {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.kind {
            Kind::Symbol { text, .. } | Kind::Literal { text, .. } => write!(out, "{text}"),
            Kind::List(list) => out.debug_list().entries(list.items.iter()).finish(),
        }
    }
}
