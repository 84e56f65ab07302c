//! Reads a curly-infix list (SRFI 105) as the ordinary list that it stands for.

use super::Reader;
use crate::source::Span;
use crate::syntax::scheme::infix_token;
use crate::syntax::{Comment, Dialect, Lexed, Node, Notation, Shape};

/// Each level is read again when it is printed, and a chain of calls nests without brackets.
const MOST_LEVELS: u16 = 100;

fn token(text: &[u8], at: usize) -> Lexed {
    infix_token(Notation::new(Dialect::Scheme, None), text, at)
}

impl Reader<'_> {
    /// The token at `span` is the whole list. Its comments go before the result.
    #[cold]
    pub(super) fn infix_list(&mut self, span: Span) -> Node {
        let text = &self.text[..span.end as usize];
        let inner = Reader::new(text, self.file, self.notation).within(self.room).with_lexer(token);
        let mut inner = Reader { parts: self.parts, is_all_kept: true, case: self.case, ..inner };
        inner.at = span.start as usize;
        let written = inner.next();
        self.parts = inner.parts;
        match written {
            Some(Ok(written)) => {
                let comments: Vec<Comment> = written.all_comments().into_iter().cloned().collect();
                self.comments.extend(comments);
                let mut list = plain(&written);
                list.span = span;
                if list.height().max(written.height()) > MOST_LEVELS {
                    self.invalid(format!("curly-infix lists are nested more than {MOST_LEVELS} deep"), span);
                }
                list
            }
            other => {
                self.mistake = self.mistake.take().or(other.and_then(Result::err));
                Node::list([], span)
            }
        }
    }
}

fn plain(node: &Node) -> Node {
    let mut made = match node.as_list() {
        None => node.clone(),
        Some(list) => {
            let items = node.descend(|| applied(&list.items, list.shape));
            match list.shape {
                Shape::Curly => prefixed(items, list.dotted, node.span),
                _ => node.with_items(items),
            }
        }
    };
    made.drop_comments();
    made.gap = 0;
    made
}

/// The items, with each bracket that touches the item before it taken as that item's arguments.
fn applied(written: &[Node], within: Shape) -> Vec<Node> {
    let has_mark = matches!(within, Shape::Prefix | Shape::Label | Shape::Tagged);
    let mut items: Vec<Node> = Vec::new();
    let mut end = None;
    for (index, node) in written.iter().enumerate() {
        let touches = end.replace(node.span.end) == Some(node.span.start) && !(has_mark && index == 1);
        let brackets =
            node.as_list().filter(|list| matches!(list.shape, Shape::Round | Shape::Square | Shape::Curly));
        match (brackets, items.last_mut()) {
            (Some(list), Some(last)) if touches && last.height() <= MOST_LEVELS => {
                apply(last, list.shape, plain(node), node)
            }
            _ => items.push(plain(node)),
        }
    }
    items
}

/// `f(x)` is `(f x)`, `f{x + y}` is `(f {x + y})`, and `f[x]` is `($bracket-apply$ f x)`.
fn apply(operator: &mut Node, shape: Shape, arguments: Node, written: &Node) {
    // A quote takes in the whole call.
    if operator.as_list().is_some_and(|list| list.shape == Shape::Prefix) {
        return operator.edit_deeply(|items| apply(&mut items[1], shape, arguments, written));
    }
    let span = Span { end: written.span.end, ..operator.span };
    let mut items = Vec::from_iter((shape == Shape::Square).then(|| Node::symbol("$bracket-apply$", span)));
    items.push(operator.clone());
    let is_one = shape == Shape::Curly && !written.items().is_empty();
    items.extend_from_slice(if is_one { std::slice::from_ref(&arguments) } else { arguments.items() });
    let dotted = !is_one && arguments.as_list().is_some_and(|list| list.dotted);
    *operator = Node::shaped(Shape::Round, items, dotted, span);
}

/// What the items between braces stand for.
fn prefixed(mut items: Vec<Node>, dotted: bool, span: Span) -> Node {
    let operators = || items.iter().skip(1).step_by(2);
    match items.len() {
        1 => return items.remove(0),
        0 | 2 if !dotted => {}
        count if count % 2 == 1 && !dotted && operators().all(|each| each.same_form(&items[1])) => {
            items = std::iter::once(&items[1]).chain(items.iter().step_by(2)).cloned().collect();
        }
        _ => items.insert(0, Node::symbol("$nfx$", span)),
    }
    Node::shaped(Shape::Round, items, dotted, span)
}
