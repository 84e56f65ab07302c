//! The comments that ride on a node.

use std::sync::Arc;

use super::Node;
use crate::source::Span;
use crate::syntax::Text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CommentKind {
    /// Runs to the end of its line. After code, it takes in the lines that continue it in the margin.
    Line,
    /// Has its own end: `#| |#`, `#;datum`, a directive. Code may follow it on the line.
    Block,
    /// The text after a program's end, which need not be code and is printed byte for byte.
    Remainder,
}

#[derive(Clone, Debug)]
pub struct Comment {
    pub text: Text,
    pub kind: CommentKind,
    pub span: Span,
    /// Line ends between the token before it and the comment.
    pub gap: u8,
}

impl Comment {
    /// Most comments are alone in their group, where `push` would make room for four.
    pub fn add_to(self, group: &mut Vec<Comment>) {
        if group.is_empty() {
            group.reserve_exact(1);
        }
        group.push(self);
    }
}

#[derive(Clone, Debug, Default)]
pub struct Comments {
    pub before: Vec<Comment>,
    /// Those that start on the line where the node ends.
    pub after: Vec<Comment>,
    /// Those on lines of their own before a list's closing bracket, or alone in an empty list.
    pub inside: Vec<Comment>,
}

impl Comments {
    pub fn iter(&self) -> impl Iterator<Item = &Comment> {
        self.before.iter().chain(&self.after).chain(&self.inside)
    }
}

impl Node {
    #[inline]
    pub fn comments(&self) -> Option<&Comments> {
        self.comments.as_deref()
    }

    pub fn comments_mut(&mut self) -> &mut Comments {
        Arc::make_mut(self.comments.get_or_insert_default())
    }

    /// The offset after the form and the comments on its last line.
    pub fn end_with_remarks(&self) -> usize {
        self.comments().and_then(|own| own.after.last()).map_or(self.span.end, |last| last.span.end) as usize
    }

    pub fn drop_comments(&mut self) {
        self.comments = None;
    }

    /// Like [`Node::comments_mut`], for a change that may leave none.
    pub fn edit_comments<T>(&mut self, edit: impl FnOnce(&mut Comments) -> T) -> T {
        let own = self.comments_mut();
        let done = edit(own);
        if own.before.is_empty() && own.after.is_empty() && own.inside.is_empty() {
            self.comments = None;
        }
        done
    }

    /// Whether the node or anything in it may have a comment.
    #[inline]
    pub fn has_comments(&self) -> bool {
        self.commented || self.comments.is_some()
    }

    /// Whether an item, at any depth, may have a comment.
    #[inline]
    pub fn holds_comments(&self) -> bool {
        self.commented
    }

    /// Whether `holds` is true of each comment in and around the form. Those of a list come before
    /// those of its items.
    pub fn each_comment<'a>(&'a self, holds: &mut impl FnMut(&'a Comment) -> bool) -> bool {
        self.comments().is_none_or(|own| own.iter().all(&mut *holds))
            && (!self.commented || self.descend(|| self.items().iter().all(|item| item.each_comment(holds))))
    }

    pub fn all_comments(&self) -> Vec<&Comment> {
        let mut found = Vec::new();
        self.each_comment(&mut |comment| {
            found.push(comment);
            true
        });
        found
    }

    /// Puts an expansion where its call stood: on the call's line, between the call's comments.
    #[inline]
    pub fn in_place_of(mut self, call: &Node) -> Node {
        self.gap = call.gap;
        if let Some(outer) = call.comments() {
            self.surround(outer);
        }
        self
    }

    #[cold]
    fn surround(&mut self, outer: &Comments) {
        let own = self.comments_mut();
        own.before.splice(0..0, outer.before.iter().cloned());
        own.after.extend(outer.after.iter().cloned());
    }
}
