//! Builds trees from any dialect's tokens, one top-level form at a time, and attaches comments.

mod errors;
mod infix;
mod margin;
mod modes;
mod plain;

pub use self::errors::{ReadError, ReadErrorKind};
use self::modes::Case;
use super::{Comment, CommentKind, Dialect, LexError, Lexed, LiteralKind, Node, Room, Shape, Text, Token};
use super::{Notation, take_items, token_at};
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};

type Lexer = fn(&[u8], usize) -> Lexed;

/// A construct that has begun and waits for data.
#[derive(Clone, Copy)]
struct Open {
    token: Token,
    start: usize,
    /// Where its items start in `Reader::items`.
    base: usize,
    /// How many items came before a dot.
    dot: Option<usize>,
    gap: u8,
    /// Whether comments came before it, which then wait in `Reader::before`.
    is_commented: bool,
}

impl Open {
    /// Where its items start, after any tag.
    fn first_item(&self) -> usize {
        self.base + usize::from(self.token == Token::Open(Shape::Tagged))
    }
}

/// Yields each top-level form, or an error, after which it goes on with the next form.
pub struct Reader<'a> {
    text: &'a [u8],
    file: FileId,
    notation: Notation,
    lexer: Option<Lexer>,
    at: usize,
    form_end: usize,
    room: Room,
    /// How many more nodes and comments there is room for.
    parts: isize,
    /// Whether the caller keeps every form, so that the room is for all of them together.
    is_all_kept: bool,
    mistakes: usize,
    case: Case,
    follows_ol_library: bool,
    open: Vec<Open>,
    items: Vec<Node>,
    /// Comments that wait for the node after them.
    comments: Vec<Comment>,
    /// Those that wait for an open construct, innermost last.
    before: Vec<Vec<Comment>>,
    /// Where the lists start, in order, that an earlier form has shown to stay open to the end.
    never_closed: Vec<usize>,
    /// The first mistake in the form being read.
    mistake: Option<ReadError>,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a [u8], file: FileId, notation: impl Into<Notation>) -> Reader<'a> {
        Reader {
            text,
            file,
            notation: notation.into(),
            lexer: None,
            at: 0,
            form_end: 0,
            room: Room::DEFAULT,
            parts: Room::DEFAULT.parts(),
            is_all_kept: false,
            mistakes: 0,
            case: Case::AsWritten,
            follows_ol_library: false,
            open: Vec::new(),
            items: Vec::new(),
            comments: Vec::new(),
            before: Vec::new(),
            never_closed: Vec::new(),
            mistake: None,
        }
    }

    pub fn within(self, room: Room) -> Reader<'a> {
        Reader { room, parts: room.parts(), ..self }
    }

    pub fn for_all_forms(self) -> Reader<'a> {
        Reader { is_all_kept: true, ..self }
    }

    /// Takes tokens from another lexer than the dialect's.
    pub fn with_lexer(mut self, lexer: Lexer) -> Reader<'a> {
        self.lexer = Some(lexer);
        self
    }

    pub fn starting_at(mut self, offset: usize) -> Reader<'a> {
        self.at = offset.min(self.text.len());
        self
    }

    /// The offset just after the last form, before any comment on its line.
    pub fn form_end(&self) -> usize {
        self.form_end
    }

    /// The comments after the last form, once the reader has yielded `None`.
    pub fn final_comments(&mut self) -> Vec<Comment> {
        std::mem::take(&mut self.comments)
    }

    #[inline]
    fn token(&self) -> Lexed {
        match self.lexer {
            None => token_at(self.notation, self.text, self.at),
            Some(lexer) => lexer(self.text, self.at),
        }
    }

    fn span(&self, start: usize) -> Span {
        Span::new(self.file, start, self.at)
    }

    /// Skips blanks and counts the line ends among them.
    #[inline]
    fn skip_blanks(&mut self) -> u8 {
        let mut gap = 0u8;
        while let Some(&byte) = self.text.get(self.at).filter(|&&byte| byte <= b' ') {
            self.at += 1;
            match byte {
                b'\n' => gap = gap.saturating_add(1),
                b'\r' if self.text.get(self.at) != Some(&b'\n') => gap = gap.saturating_add(1),
                // A page break divides a file as a comment does.
                b'\x0c' if self.open.is_empty() && (gap > 0 || self.at == 1) => {
                    let comment = self.comment(CommentKind::Line, self.at - 1, std::mem::take(&mut gap));
                    self.comments.push(comment);
                }
                _ => {}
            }
        }
        gap
    }

    fn comment(&self, kind: CommentKind, start: usize, gap: u8) -> Comment {
        Comment { text: Text::new(&self.text[start..self.at]), kind, span: self.span(start), gap }
    }

    /// The comment from `start` to here, which follows code on its line.
    fn remark(&mut self, kind: CommentKind, start: usize) -> Comment {
        if kind == CommentKind::Line {
            self.take_margin_lines(start);
        }
        self.comment(kind, start, 0)
    }

    /// A comment goes to the item that ends on its line, or else to the node after it.
    fn place(&mut self, kind: CommentKind, start: usize, gap: u8) {
        let follows_item = self
            .open
            .last()
            .is_some_and(|open| matches!(open.token, Token::Open(_)) && self.items.len() > open.first_item());
        let is_remark = follows_item && gap == 0 && self.comments.is_empty();
        let comment = if is_remark { self.remark(kind, start) } else { self.comment(kind, start, gap) };
        match self.items.last_mut() {
            Some(item) if is_remark => comment.add_to(&mut item.comments_mut().after),
            _ => comment.add_to(&mut self.comments),
        }
    }

    fn begin(&mut self, token: Token, start: usize, gap: u8) {
        let base = self.items.len();
        let span = self.span(start);
        match token {
            Token::Prefix(name) => self.items.push(Node::symbol(name, span)),
            Token::Label => {
                self.items.push(Node::literal(LiteralKind::Other, &self.text[start..self.at], span))
            }
            Token::Open(Shape::Tagged) => {
                self.items.push(Node::literal(LiteralKind::Other, &self.text[start..self.at - 1], span));
            }
            _ => {}
        }
        let is_commented = !self.comments.is_empty();
        if is_commented {
            self.before.push(std::mem::take(&mut self.comments));
        }
        self.open.push(Open { token, start, base, dot: None, gap, is_commented });
    }

    fn comments_before(&mut self, open: Open) -> Vec<Comment> {
        self.before.pop_if(|_| open.is_commented).unwrap_or_default()
    }

    fn finish(&mut self, open: Open, shape: Shape) -> Node {
        let span = self.span(open.start);
        let dotted = open.dot.is_some();
        if open.dot.is_some_and(|dot| self.items.len() - open.base != dot + 1) {
            self.invalid("a dot must be followed by exactly one item", span);
        }
        // Guile and Ol read `(. rest)` as `rest`.
        let is_bare_tail = open.dot == Some(0) && self.items.len() == open.base + 1;
        let mut node = match self.items.pop_if(|_| is_bare_tail) {
            Some(tail) => tail,
            None => Node::shaped(shape, take_items(&mut self.items, open.base), dotted, span),
        };
        node.gap = open.gap;
        if open.is_commented {
            node.comments_mut().before.splice(0..0, self.comments_before(open));
        }
        if !self.comments.is_empty() && !is_bare_tail {
            node.comments_mut().inside = std::mem::take(&mut self.comments);
        }
        node
    }

    fn close(&mut self, start: usize) -> Option<Node> {
        let here = self.span(start);
        while let Some(open) = self.open.pop() {
            let Token::Open(shape) = open.token else {
                self.invalid("nothing follows this prefix", Span::new(self.file, open.start, open.start + 1));
                self.items.truncate(open.base);
                self.comments_before(open);
                continue;
            };
            let wanted = match shape {
                Shape::Square => b']',
                Shape::Curly => b'}',
                _ => b')',
            };
            if self.text[start] != wanted {
                let message = format!("expected `{}`, found `{}`", wanted as char, self.text[start] as char);
                let opening = Span::new(self.file, open.start, open.start + 1);
                let diagnostic = Diagnostic::error(message).at(here, "").at(opening, "the list starts here");
                self.fail(ReadErrorKind::Invalid, diagnostic);
            }
            return Some(self.finish(open, shape));
        }
        let diagnostic = Diagnostic::error(format!("unexpected `{}`", self.text[start] as char));
        self.fail(ReadErrorKind::Unopened, diagnostic.at(here, "no list is open here"));
        None
    }

    fn dot(&mut self, start: usize) {
        let may_lead = self.notation.dialect != Dialect::Classic && self.comments.is_empty();
        match self.open.last_mut() {
            Some(open @ Open { token: Token::Open(_), dot: None, .. })
                if self.items.len() > open.first_item()
                    || (open.token == Token::Open(Shape::Round) && may_lead) =>
            {
                open.dot = Some(self.items.len() - open.base);
            }
            _ => self.invalid("a dot can only stand before the last item of a list", self.span(start)),
        }
    }

    /// Gives a finished datum to what waits for it. Returns it if it is a top-level form.
    #[inline]
    fn deliver(&mut self, mut node: Node) -> Option<Node> {
        loop {
            let Some(open) = self.open.pop_if(|open| !matches!(open.token, Token::Open(_))) else {
                if self.open.is_empty() {
                    return Some(node);
                }
                self.items.push(node);
                return None;
            };
            if open.token == Token::DatumComment {
                self.comments = self.comments_before(open);
                self.place(CommentKind::Block, open.start, open.gap);
                return None;
            }
            self.items.push(node);
            let shape = if open.token == Token::Label { Shape::Label } else { Shape::Prefix };
            node = self.finish(open, shape);
        }
    }

    #[inline]
    fn atom(&mut self, mut node: Node, gap: u8) -> Node {
        node.gap = gap;
        if !self.comments.is_empty() {
            node.comments_mut().before = std::mem::take(&mut self.comments);
        }
        node
    }

    /// Takes the comments that start on a top-level form's last line.
    fn take_comments_after(&mut self, form: &mut Node) {
        loop {
            let end = self.at;
            self.at += self.text[end..].iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
            let start = self.at;
            match self.text.get(start).filter(|byte| matches!(byte, b';' | b'#')).map(|_| self.token()) {
                Some(Ok((Token::Comment(kind), after))) => {
                    self.at = after;
                    self.remark(kind, start).add_to(&mut form.comments_mut().after);
                }
                _ => return self.at = end,
            }
        }
    }

    fn form(&mut self) -> Option<Result<Node, ReadError>> {
        let mut gap_before_dot = 0;
        loop {
            if self.open.is_empty() && self.mistake.is_some() {
                return self.mistake.take().map(Err);
            }
            if gap_before_dot == 0 {
                self.read_plain_items();
            }
            let gap = self.skip_blanks().max(std::mem::take(&mut gap_before_dot));
            let start = self.at;
            if start == self.text.len() {
                let lists = self.open.iter().filter(|open| matches!(open.token, Token::Open(_)));
                self.never_closed = lists.map(|open| open.start).collect();
                return (!self.open.is_empty()).then(|| Err(self.unclosed_list()));
            }
            let (token, end) = match self.token() {
                Ok(lexed) => lexed,
                Err(LexError::Unclosed { what }) => return Some(Err(self.unclosed_token(what))),
                Err(LexError::Invalid { message, range }) => {
                    self.invalid(message, Span::new(self.file, range.start, range.end));
                    (Token::Literal(LiteralKind::Other), range.end.clamp(start + 1, self.text.len()))
                }
            };
            self.at = end;
            let (spelling, span) = (&self.text[start..end], self.span(start));
            // A prefix makes two nodes, and a comment takes about as much.
            self.parts -= if matches!(token, Token::Prefix(_) | Token::Comment(_)) { 2 } else { 1 };
            if self.parts < 0 {
                return Some(Err(self.give_up(self.room.too_long(span))));
            }
            let node = match token {
                _ if self.open.is_empty() && self.ends_code(token, spelling) => {
                    self.take_remainder(start, gap);
                    continue;
                }
                Token::Symbol if self.case != Case::AsWritten => {
                    self.atom(Node::symbol(self.cased(spelling), span), gap)
                }
                Token::Literal(_) if self.notation.curly_infix && spelling.starts_with(b"{") => {
                    let list = self.infix_list(span);
                    self.atom(list, gap)
                }
                Token::Symbol => self.atom(Node::symbol(spelling, span), gap),
                Token::Literal(kind) => self.atom(Node::literal(kind, spelling, span), gap),
                Token::Close => match self.close(start) {
                    Some(list) => list,
                    None => continue,
                },
                Token::Open(_) | Token::Prefix(_) | Token::Label | Token::DatumComment => {
                    if self.open.len() >= self.room.nesting {
                        return Some(Err(self.give_up(self.room.too_deep(self.span(start)))));
                    }
                    self.begin(token, start, gap);
                    if self.never_closed.binary_search(&start).is_ok() {
                        return Some(Err(self.unclosed_list()));
                    }
                    continue;
                }
                Token::Dot => {
                    self.dot(start);
                    gap_before_dot = gap;
                    continue;
                }
                Token::Comment(kind) => {
                    self.notation.curly_infix |= spelling == b"#!curly-infix";
                    self.place(kind, start, gap);
                    continue;
                }
                Token::FoldCase(fold) => {
                    self.set_folding(fold);
                    self.place(CommentKind::Block, start, gap);
                    continue;
                }
            };
            if let Some(mut form) = self.deliver(node) {
                self.form_end = self.at;
                self.note_form(&form);
                // The room that a very long list took is of use to its expansion.
                self.items.shrink_to(1024);
                self.take_comments_after(&mut form);
                return Some(self.mistake.take().map_or(Ok(form), Err));
            }
        }
    }
}

impl Iterator for Reader<'_> {
    type Item = Result<Node, ReadError>;

    fn next(&mut self) -> Option<Result<Node, ReadError>> {
        if !self.is_all_kept {
            self.parts = self.room.parts();
        }
        let form = self.form()?;
        self.mistakes += usize::from(form.is_err());
        Some(match form {
            Err(ReadError { diagnostic, .. }) if self.mistakes > Room::MISTAKES => {
                Err(self.give_up(Room::too_faulty(diagnostic.span().unwrap_or(Span::NONE))))
            }
            form => form,
        })
    }
}
