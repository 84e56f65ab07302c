//! Reads printed text back and compares it with the tree that it was printed from.

use super::flat;
use crate::source::Span;
use crate::syntax::{Dialect, Kind, Node, Origin, Token, deeper, token_at};

/// Where a node starts in the output, and where it came from.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub offset: u32,
    pub span: Span,
    pub origin: Origin,
}

pub struct Verifier<'a> {
    pub dialect: Dialect,
    pub text: &'a [u8],
    pub at: usize,
    pub marks: Option<&'a mut Vec<Mark>>,
}

impl<'a> Verifier<'a> {
    /// Fails with the first node that the text does not spell.
    pub fn whole(mut self, node: &Node) -> Result<(), &Node> {
        self.form(node)?;
        if self.token().is_none() && self.at == self.text.len() { Ok(()) } else { Err(node) }
    }

    /// The next token that is not in a comment.
    #[inline(always)]
    fn token(&mut self) -> Option<(Token, &'a [u8])> {
        let start = self.at + self.text[self.at..].iter().take_while(|&&byte| byte <= b' ').count();
        self.at = start;
        let (token, end) =
            match token_at(self.dialect, self.text, Some(start).filter(|&at| at < self.text.len())?).ok()? {
                (Token::Comment(_) | Token::FoldCase(_) | Token::DatumComment, _) => {
                    return self.token_past_comments();
                }
                lexed => lexed,
            };
        self.at = end;
        Some((token, &self.text[start..end]))
    }

    #[cold]
    fn token_past_comments(&mut self) -> Option<(Token, &'a [u8])> {
        // For each datum comment that is not over, the depth at which it began.
        let (mut hidden, mut depth) = (Vec::new(), 0usize);
        loop {
            while *self.text.get(self.at)? <= b' ' {
                self.at += 1;
            }
            let start = self.at;
            let (token, end) = token_at(self.dialect, self.text, start).ok()?;
            self.at = end;
            match token {
                Token::Comment(_) | Token::FoldCase(_) => {}
                Token::DatumComment => hidden.push(depth),
                _ if hidden.is_empty() => return Some((token, &self.text[start..end])),
                Token::Open(_) => depth += 1,
                Token::Prefix(_) | Token::Label | Token::Dot => {}
                Token::Close | Token::Symbol | Token::Literal(_) => {
                    depth = depth.checked_sub(usize::from(token == Token::Close))?;
                    hidden.pop_if(|began| *began == depth);
                }
            }
        }
    }

    fn form<'n>(&mut self, node: &'n Node) -> Result<(), &'n Node> {
        let (token, spelling) = self.token().ok_or(node)?;
        if let Some(marks) = &mut self.marks {
            marks.push(Mark {
                offset: (self.at - spelling.len()) as u32,
                span: node.span,
                origin: node.origin,
            });
        }
        let check = |agrees: bool| if agrees { Ok(()) } else { Err(node) };
        let list = match node.kind() {
            Kind::Symbol { text, .. } => {
                let folds_to = || String::from_utf8_lossy(spelling).to_lowercase().as_bytes() == text.bytes();
                // Copied source keeps its capitals under `#!fold-case`.
                return check(token == Token::Symbol && (spelling == text.bytes() || folds_to()));
            }
            Kind::Literal { kind, text } => {
                return check(token == Token::Literal(*kind) && spelling == text.bytes());
            }
            Kind::List(list) => list,
        };
        if let Some((prefix, datum)) = list.prefix() {
            check(matches!(token, Token::Prefix(_) | Token::Label) && spelling == prefix)?;
            return deeper(|| self.form(datum));
        }
        let (tag, open, items, _) = flat::brackets(list);
        check(matches!(token, Token::Open(_)) && spelling.strip_prefix(tag) == Some(open.as_bytes()))?;
        let mut each_item = || {
            items.iter().enumerate().try_for_each(|(index, item)| {
                if list.dotted && index + 1 == items.len() {
                    check(index > 0 && matches!(self.token(), Some((Token::Dot, _))))?;
                }
                self.form(item)
            })
        };
        if node.height() > 64 { deeper(each_item) } else { each_item() }?;
        check(matches!(self.token(), Some((Token::Close, _))))
    }
}
