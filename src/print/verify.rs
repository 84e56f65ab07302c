//! Reads printed text back and compares it with the tree that it was printed from.

use super::flat;
use crate::source::Span;
use crate::syntax::{Kind, List, Node, Notation, Origin, Shape, Text, Token, deeper, plain_atom, token_at};

/// Where a node starts in the output, and where it came from.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub offset: u32,
    pub span: Span,
    pub origin: Origin,
}

pub struct Verifier<'a> {
    pub notation: Notation,
    pub text: &'a [u8],
    pub at: usize,
    pub marks: Option<&'a mut Vec<Mark>>,
}

impl Verifier<'_> {
    /// Fails with the first node that the text does not spell.
    pub fn whole(mut self, node: &Node) -> Result<(), &Node> {
        self.form(node)?;
        if self.token().is_none() && self.at == self.text.len() { Ok(()) } else { Err(node) }
    }

    #[inline(always)]
    fn skip_blanks(&mut self) {
        let mut at = self.at + usize::from(self.text.get(self.at) == Some(&b' '));
        while self.text.get(at).is_some_and(|&byte| byte <= b' ') {
            at += 1;
        }
        self.at = at;
    }

    /// The next token that is not in a comment, and its length.
    #[inline(never)]
    fn token(&mut self) -> Option<(Token, usize)> {
        // For each datum comment that is not over, the depth at which it began.
        let (mut hidden, mut depth) = (Vec::new(), 0usize);
        loop {
            while *self.text.get(self.at)? <= b' ' {
                self.at += 1;
            }
            let start = self.at;
            let (token, end) = token_at(self.notation, self.text, start).ok()?;
            self.at = end;
            match token {
                Token::Comment(_) | Token::FoldCase(_) => {}
                Token::DatumComment => hidden.push(depth),
                _ if hidden.is_empty() => return Some((token, end - start)),
                Token::Open(_) => depth += 1,
                Token::Prefix(_) | Token::Label | Token::Dot => {}
                Token::Close | Token::Symbol | Token::Literal(_) => {
                    depth = depth.checked_sub(usize::from(token == Token::Close))?;
                    hidden.pop_if(|began| *began == depth);
                }
            }
        }
    }

    /// Takes the next byte if it is a given parenthesis.
    #[inline(always)]
    fn takes(&mut self, parenthesis: u8) -> bool {
        let is_next = self.text.get(self.at) == Some(&parenthesis);
        self.at += usize::from(is_next);
        is_next
    }

    #[inline(always)]
    fn mark(&mut self, node: &Node, length: usize) {
        if let Some(marks) = &mut self.marks {
            marks.push(Mark { offset: (self.at - length) as u32, span: node.span, origin: node.origin });
        }
    }

    #[inline(always)]
    fn form<'n>(&mut self, node: &'n Node) -> Result<(), &'n Node> {
        let (text, literal) = match node.kind() {
            Kind::Symbol { text, .. } => (text, None),
            Kind::Literal { kind, text } => (text, Some(*kind)),
            Kind::List(list) => return self.list(node, list),
        };
        self.skip_blanks();
        match plain_atom(self.text, self.at) {
            Some((kind, spelling, end)) if kind == literal && spelling == *text => {
                let length = end - std::mem::replace(&mut self.at, end);
                self.mark(node, length);
                Ok(())
            }
            _ => self.any_atom(node, text, literal.map_or(Token::Symbol, Token::Literal)),
        }
    }

    #[inline(never)]
    fn any_atom<'n>(&mut self, node: &'n Node, text: &Text, expected: Token) -> Result<(), &'n Node> {
        let (token, length) = self.token().ok_or(node)?;
        self.mark(node, length);
        let spelling = &self.text[self.at - length..self.at];
        // Copied source keeps its capitals under `#!fold-case`.
        let folds = || token == Token::Symbol && Text::folded(spelling) == *text;
        if token == expected && (spelling == text.bytes() || folds()) { Ok(()) } else { Err(node) }
    }

    fn list<'n>(&mut self, node: &'n Node, list: &'n List) -> Result<(), &'n Node> {
        self.skip_blanks();
        if node.is_high() || list.shape != Shape::Round || list.dotted || !self.takes(b'(') {
            return deeper(|| self.any_list(node, list));
        }
        self.mark(node, 1);
        for item in list.items.iter() {
            self.form(item)?;
        }
        if self.takes(b')') { Ok(()) } else { self.close(node) }
    }

    #[inline(never)]
    fn any_list<'n>(&mut self, node: &'n Node, list: &'n List) -> Result<(), &'n Node> {
        let check = |agrees: bool| if agrees { Ok(()) } else { Err(node) };
        let (token, length) = self.token().ok_or(node)?;
        let spelling = &self.text[self.at - length..self.at];
        self.mark(node, length);
        if let Some((prefix, datum)) = list.prefix() {
            check(matches!(token, Token::Prefix(_) | Token::Label) && spelling == prefix)?;
            return self.form(datum);
        }
        let (tag, open, items, _) = flat::brackets(list);
        check(matches!(token, Token::Open(_)) && spelling.strip_prefix(tag) == Some(open.as_bytes()))?;
        for (index, item) in items.iter().enumerate() {
            if list.dotted && index + 1 == items.len() {
                check(index > 0 && matches!(self.token(), Some((Token::Dot, _))))?;
            }
            self.form(item)?;
        }
        self.close(node)
    }

    #[inline(never)]
    fn close<'n>(&mut self, node: &'n Node) -> Result<(), &'n Node> {
        if matches!(self.token(), Some((Token::Close, _))) { Ok(()) } else { Err(node) }
    }
}
