//! Guesses from layout where a missing bracket or quote belongs.

use std::ops::Range;

use super::{LiteralKind, Notation, Token, tokens_from};
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};

struct Placed {
    token: Token,
    start: usize,
    end: usize,
    column: usize,
    starts_line: bool,
}

/// The tokens from `at` on, without comments.
fn tokens(notation: Notation, text: &[u8], mut at: usize) -> impl Iterator<Item = Placed> {
    let mut counted = text[..at].iter().rposition(is_line_end).map_or(0, |end| end + 1);
    let mut column = 0;
    tokens_from(notation, text, at).filter_map(move |(token, Range { start, end })| {
        let starts_line = text[at..start].iter().any(is_line_end);
        if let Some(end) = text[counted..start].iter().rposition(is_line_end) {
            (counted, column) = (counted + end + 1, 0);
        }
        for &byte in &text[counted..start] {
            column = if byte == b'\t' { column / 8 * 8 + 8 } else { column + 1 };
        }
        (counted, at) = (start, end);
        (!matches!(token, Token::Comment(_))).then_some(Placed { token, start, end, column, starts_line })
    })
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// Explains the form at `start`, which the text does not close, and says where reading can go on.
///
/// A line that starts no further right than an open bracket was probably meant to be outside it.
pub(super) fn list(notation: Notation, text: &[u8], file: FileId, start: usize) -> (Diagnostic, usize) {
    let mut open: Vec<Placed> = Vec::new();
    let mut suspect = None;
    let mut previous_end = start;
    let mut resume = text.len();
    for next in tokens(notation, text, start) {
        if next.starts_line && next.token != Token::Close {
            // Only a list that starts its own line sets a margin; the others hang from their parent's.
            let margin = open.iter().rev().take(64).find(|list| list.starts_line).or(open.first());
            if let Some(list) = margin.filter(|list| next.column <= list.column) {
                suspect.get_or_insert((list.start, previous_end));
            }
            if next.column == 0 && matches!(next.token, Token::Open(_)) {
                resume = next.start;
                break;
            }
        }
        previous_end = next.end;
        match next.token {
            Token::Open(_) => open.push(next),
            Token::Close => drop(open.pop()),
            _ => {}
        }
    }
    let one_byte = |at: usize| Span::new(file, at, at + 1);
    let Some(outermost) = open.first() else {
        return (Diagnostic::error("nothing follows this prefix").at(one_byte(start), ""), text.len());
    };
    let (opening, end) = suspect.unwrap_or((outermost.start, previous_end));
    let message = match open.len() {
        1 => "a closing parenthesis is missing".to_owned(),
        count => format!("{count} closing parentheses are missing"),
    };
    let diagnostic = Diagnostic::error(message)
        .at(one_byte(opening), "this list is not closed")
        .at(one_byte(end.saturating_sub(1)), "the layout suggests that it ends here");
    (diagnostic, resume)
}

/// Explains the token at `start`, which runs to the end of the text.
///
/// One missing quote turns every later string inside out, so the first string that holds a line
/// end and is followed at once by other text is a likelier place than the last.
pub(super) fn token(notation: Notation, text: &[u8], file: FileId, start: usize, what: &str) -> Diagnostic {
    let inside_out = |string: &Placed| {
        let spelling = &text[string.start..string.end];
        string.token == Token::Literal(LiteralKind::String)
            && spelling.starts_with(b"\"")
            && spelling.iter().any(is_line_end)
            && (text.get(string.end).is_some_and(|next| *next > b' ' && *next != b')')
                || spelling.ends_with(b" \""))
    };
    let earlier = (text[start] == b'"').then(|| tokens(notation, text, 0).find(inside_out)).flatten();
    let at = earlier.map_or(start, |string| string.start);
    let diagnostic = Diagnostic::error(format!("this {what} is not closed"));
    let diagnostic = diagnostic.at(Span::new(file, at, at + 1), "it starts here");
    if at == start {
        return diagnostic;
    }
    diagnostic.at(Span::new(file, start, start + 1), "so this quote is left without a partner")
}
