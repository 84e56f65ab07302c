//! A short loop for atoms and round lists. It repeats part of the general one, for speed.

use super::{Case, Open, Reader};
use crate::source::Span;
use crate::syntax::lexing::atom_at;
use crate::syntax::{Kind, List, Node, Shape, Token, take_items};

impl Reader<'_> {
    /// Reads on inside a list for as long as there are only atoms and round lists, which is most of any file.
    pub(super) fn read_plain_items(&mut self) {
        if self.open.last().is_none_or(|open| open.token != Token::Open(Shape::Round))
            || !self.comments.is_empty()
            || self.lexer.is_some()
            || self.case != Case::AsWritten
        {
            return;
        }
        let (text, file, mut at) = (self.text, self.file, self.at);
        while self.parts > 0 {
            let (mut start, mut gap) = (at, 0u8);
            let byte = loop {
                // Most items follow one space or none, and this keeps them out of a jump table.
                start += usize::from(text.get(start) == Some(&b' '));
                match text.get(start) {
                    Some(&byte) if byte > b' ' => break byte,
                    Some(b' ' | b'\t') => {}
                    Some(b'\n') => gap = gap.saturating_add(1),
                    Some(b'\r') if text.get(start + 1) == Some(&b'\n') => {}
                    _ => return self.at = at,
                }
                start += 1;
            };
            match (byte, &self.open[..]) {
                (b'(', open) if open.len() < self.room.nesting => {
                    let (token, base) = (Token::Open(Shape::Round), self.items.len());
                    self.open.push(Open { token, start, base, dot: None, gap, is_commented: false });
                    at = start + 1;
                }
                (
                    b')',
                    &[
                        ..,
                        Open { token: Token::Open(Shape::Round), .. },
                        Open { dot: None, is_commented: false, base, start: opened, gap, .. },
                    ],
                ) => {
                    self.open.pop();
                    at = start + 1;
                    let items = take_items(&mut self.items, base);
                    let list = List { items, shape: Shape::Round, dotted: false };
                    self.push(Kind::List(list), Span::new(file, opened, at), gap);
                }
                (b'{', _) => return self.at = at,
                _ => {
                    let Some((kind, text, end)) = atom_at(self.notation, text, start) else {
                        return self.at = at;
                    };
                    let span = Span::new(file, start, end);
                    match kind {
                        None => self.push(Kind::Symbol { text, id: 0 }, span, gap),
                        Some(kind) => self.push(Kind::Literal { kind, text }, span, gap),
                    }
                    at = end;
                }
            }
        }
        self.at = at;
    }

    #[inline(always)]
    fn push(&mut self, kind: Kind, span: Span, gap: u8) {
        self.parts -= 1;
        self.items.push_mut(Node::new(kind, span)).gap = gap;
    }
}
