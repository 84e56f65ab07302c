//! The parts of a newLISP symbol's spelling.

use super::lexer::{name_end, token};
use crate::syntax::Token;

/// A symbol as it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Name<'a> {
    /// What stands before the colon: a context, or a variable that holds one.
    pub context: Option<&'a [u8]>,
    pub term: &'a [u8],
}

impl<'a> Name<'a> {
    #[inline]
    pub fn of(spelling: &'a [u8]) -> Name<'a> {
        match spelling.split_at(name_end(spelling, 0)) {
            (context @ [first, ..], [b':', term @ ..]) if *first != b'[' => {
                let blanks = term.iter().take_while(|&&byte| byte <= b' ').count();
                Name { context: Some(context), term: &term[blanks..] }
            }
            _ => Name { context: None, term: spelling },
        }
    }
}

/// A word that is no symbol: it gives a list its type, and may only stand first in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Lambda,
    LambdaMacro,
}

impl Keyword {
    #[inline]
    pub fn of(spelling: &[u8]) -> Option<Keyword> {
        match spelling {
            b"lambda" | b"fn" => Some(Keyword::Lambda),
            b"lambda-macro" | b"fn-macro" => Some(Keyword::LambdaMacro),
            _ => None,
        }
    }
}

/// Whether a symbol's own name reads back as that one name. `sym` can make any other.
/// A [`Keyword`] does so only after a context.
pub fn is_readable(term: &[u8]) -> bool {
    term.first().is_some_and(|&first| first > b' ')
        && !term.contains(&0)
        && matches!(token(term, 0), Ok((Token::Symbol, end)) if end == term.len())
        && Name::of(term).context.is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_context_is_split_off() {
        let split = |spelling: &'static str| {
            let name = Name::of(spelling.as_bytes());
            (name.context.map(|context| str::from_utf8(context).unwrap()), str::from_utf8(name.term).unwrap())
        };
        assert_eq!(split("A:b"), (Some("A"), "b"));
        assert_eq!(split("A: b"), (Some("A"), "b"));
        assert_eq!(split("A::"), (Some("A"), ":"));
        assert_eq!(split(":"), (None, ":"));
        assert_eq!(split("[a:b]"), (None, "[a:b]"));
    }

    #[test]
    fn computed_names_may_be_unreadable() {
        assert!(["a", "+", ",", "[a b]", "a;b"].iter().all(|term| is_readable(term.as_bytes())));
        assert!(
            !["", "a b", "1", "1a", "a:b", ";a", "(", "{a"].iter().any(|term| is_readable(term.as_bytes()))
        );
    }
}
