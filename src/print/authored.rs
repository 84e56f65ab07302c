//! Reads from the source whether an author indented a call as a form with a body.

use crate::source::SourceFile;
use crate::syntax::{Dialect, Node, Token, column_at, token_at};

/// People indent a body by so many columns, or by a tab.
const BODY_INDENTS: std::ops::RangeInclusive<usize> = 2..=4;
/// A wider first line is no header. Nested headers are each read once, so this also bounds the time.
const WIDEST_HEADER: u32 = 1000;

/// Whether the first argument on a line of its own is indented, but less than the one beside the operator.
pub fn has_body(call: &Node, file: &SourceFile, dialect: Dialect) -> bool {
    let (text, items, start) = (&file.text[..], call.items(), call.span.start as usize);
    // A list that a procedure made has the span of a macro call, whose layout says nothing about it.
    let Some(name) = items.first().filter(|name| name.span.start == call.span.start + 1) else {
        return false;
    };
    let header = items.iter().take_while(|item| item.gap == 0);
    let (count, width) =
        header.fold((0, 0u32), |(count, width), item| (count + 1, width.saturating_add(item.weight())));
    if call.span.file != file.id || name.span == call.span || width > WIDEST_HEADER {
        return false;
    }
    // A macro's result may stand where the author's argument stood.
    let written = items.get(count).filter(|item| {
        let follows = items[count.max(1) - 1].span.end as usize..item.span.start as usize;
        call.span.contains(item.span) && text.get(follows).is_some_and(is_line_break)
    });
    let body = written.map(|item| item.span.start as usize);
    body.or_else(|| first_on_a_line(text.get(..call.span.end as usize)?, start + 1, dialect)).is_some_and(
        |body| {
            let indent = column_at(text, body).saturating_sub(column_at(text, start));
            (BODY_INDENTS.contains(&indent) || (indent > 1 && text[body - 1] == b'\t'))
                && indent < name.span.range().len() + 2
        },
    )
}

fn is_line_break(between: &[u8]) -> bool {
    between.iter().all(u8::is_ascii_whitespace) && between.iter().any(|byte| matches!(byte, b'\n' | b'\r'))
}

/// Where the first item starts that begins a line, in the list whose items start at `at`.
fn first_on_a_line(text: &[u8], mut at: usize, dialect: Dialect) -> Option<usize> {
    let mut depth = 0usize;
    loop {
        let start = at + text.get(at..)?.iter().position(|&byte| byte > b' ')?;
        let (token, end) = token_at(dialect, text, start).ok()?;
        match token {
            Token::Comment(_) => {}
            Token::Close => depth = depth.checked_sub(1)?,
            _ if depth == 0 && is_line_break(&text[at..start]) => return Some(start),
            Token::Open(_) => depth += 1,
            _ => {}
        }
        at = end;
    }
}
