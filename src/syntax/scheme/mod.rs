//! The tokens and literals of Scheme, Ol and classic Lisp.

mod classic;
mod hash;
mod lexicon;
mod literal;
mod number;
mod ol;
mod r7rs;
mod symbol;

pub use literal::{
    boolean_value, character_value, hex_character, show_character, spell_character, spell_string,
    spell_string_within, string_value, string_value_in,
};
pub(super) use r7rs::infix_token;
pub use symbol::{
    is_r6rs_symbol, keyword_name, quote_symbol, spell_computed_symbol, spell_keyword, spell_symbol,
    symbol_name,
};

use super::{CommentKind, Dialect, LexError, Lexed, LiteralKind, Notation, Token};

/// The token that starts at `at`, where the text is not blank.
#[inline]
pub fn token(notation: Notation, text: &[u8], at: usize) -> Lexed {
    match notation.dialect {
        Dialect::Ol => ol::token(text, at),
        Dialect::Classic => classic::token(text, at),
        _ => r7rs::token(notation, text, at),
    }
}

/// Whether symbols that differ only in case are the same, without a `#!fold-case`.
pub fn folds_case(notation: Notation) -> bool {
    lexicon::Lexicon::of(notation).folds_case
}

/// A set of bytes.
struct Class([bool; 256]);

impl Class {
    /// Every byte but the blanks and `excluded`.
    const fn without(excluded: &[u8]) -> Class {
        let mut members = [true; 256];
        let mut index = 0;
        while index <= b' ' as usize {
            members[index] = false;
            index += 1;
        }
        index = 0;
        while index < excluded.len() {
            members[excluded[index] as usize] = false;
            index += 1;
        }
        Class(members)
    }

    /// The offset of the first byte from `at` on that is not in the set.
    #[inline]
    fn end(&self, text: &[u8], mut at: usize) -> usize {
        while text.get(at).is_some_and(|&byte| self.0[usize::from(byte)]) {
            at += 1;
        }
        at
    }
}

fn line_end(text: &[u8], at: usize) -> usize {
    memchr::memchr2(b'\n', b'\r', &text[at..]).map_or(text.len(), |length| at + length)
}

fn line_comment(text: &[u8], at: usize) -> Lexed {
    Ok((Token::Comment(CommentKind::Line), line_end(text, at)))
}

fn unquote(text: &[u8], at: usize) -> Lexed {
    Ok(match text.get(at + 1) {
        Some(b'@') => (Token::Prefix("unquote-splicing"), at + 2),
        _ => (Token::Prefix("unquote"), at + 1),
    })
}

/// The offset after the first `closer` from `at` on that no backslash escapes.
fn after_unescaped(closer: u8, text: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr::memchr2(closer, b'\\', text.get(at..)?)?;
        if text[at] == closer {
            return Some(at + 1);
        }
        at += 2;
    }
}

fn string(text: &[u8], at: usize) -> Lexed {
    let end = after_unescaped(b'"', text, at + 1).ok_or(LexError::Unclosed { what: "string" })?;
    Ok((Token::Literal(LiteralKind::String), end))
}

/// The offset after the first `closer` from `at` on.
fn after(closer: &[u8], text: &[u8], at: usize) -> Option<usize> {
    memchr::memmem::find(text.get(at..)?, closer).map(|length| at + length + closer.len())
}

/// The offset after the character at `at`, which in UTF-8 may take several bytes.
fn after_character(text: &[u8], at: usize) -> Option<usize> {
    let more = if *text.get(at)? >= 0xc0 { 3 } else { 0 };
    Some(at + 1 + text[at + 1..].iter().take(more).take_while(|&&byte| byte & 0xc0 == 0x80).count())
}

fn invalid(message: impl Into<String>, range: std::ops::Range<usize>) -> Lexed {
    Err(LexError::Invalid { message: message.into(), range })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each token as its spelling, with a letter for the kinds that could be confused.
    fn tokens(dialect: Dialect, source: &str) -> String {
        let (text, mut at, mut found) = (source.as_bytes(), 0, Vec::new());
        while at < text.len() {
            if text[at] <= b' ' {
                at += 1;
                continue;
            }
            let (token, end) = token(dialect.into(), text, at).expect("a valid token");
            let mark = match token {
                Token::Literal(LiteralKind::Number) => "n:",
                Token::Literal(LiteralKind::Character) => "c:",
                Token::Literal(LiteralKind::Boolean) => "b:",
                Token::Literal(LiteralKind::Keyword) => "k:",
                Token::Literal(LiteralKind::Other) => "o:",
                Token::Comment(_) => "comment:",
                _ => "",
            };
            found.push(format!("{mark}{}", &source[at..end]));
            at = end;
        }
        found.join(" ")
    }

    #[test]
    fn scheme_numbers_are_told_from_symbols() {
        let numbers = "1 -1/2 .5 1. +inf.0 1e-3 #xFF #e#b10 +i 1-2.5i 1@2 -nan.0+inf.0i";
        let expected: Vec<String> = numbers.split(' ').map(|number| format!("n:{number}")).collect();
        assert_eq!(tokens(Dialect::Scheme, numbers), expected.join(" "));
        let symbols = "1+ -1+ + - ... -> 1/ 1e .a +inf 2nd 1.2.3 +ii";
        assert_eq!(tokens(Dialect::Scheme, symbols), symbols);
    }

    #[test]
    fn scheme_hash_forms() {
        assert_eq!(
            tokens(Dialect::Scheme, r"#t(#\(#\x41)#:key #nil #vu8(#0=#0# #'a #,@b #{a b}# #|a#|b|#|# |a b|"),
            r"b:#t ( c:#\( c:#\x41 ) k:#:key o:#nil #vu8( #0= o:#0# #' a #,@ b #{a b}# comment:#|a#|b|#|# |a b|"
        );
    }

    #[test]
    fn script_headers() {
        assert_eq!(
            tokens(Dialect::Scheme, "#!/bin/sh\nexec guile\n!#\na"),
            "comment:#!/bin/sh\nexec guile\n!# a"
        );
        assert_eq!(
            tokens(Dialect::Scheme, "#!/bin/chez\n\"!#\" #!eof"),
            "comment:#!/bin/chez \"!#\" o:#!eof"
        );
    }

    #[test]
    fn ol_tokens_need_no_delimiter() {
        assert_eq!(
            tokens(Dialect::Ol, r"a.b x' 1+ 1.5e2 #true1 #\ab #null m/a b;/ s/[/]/x/g mm/a c/d"),
            r"a . b x' n:1 + n:1.5e2 b:#true n:1 c:#\a b o:#null o:m/a b;/ o:s/[/]/x/g mm/a c/d"
        );
    }

    #[test]
    fn classic_has_only_integers_and_symbols() {
        assert_eq!(tokens(Dialect::Classic, "(-1 1.5 \"a b\" . ,@#t)"), "( n:-1 1.5 \"a b\" . ,@ #t )");
    }
}
