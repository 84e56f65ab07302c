//! How each Scheme spells names, strings and characters.
//!
//! A reader takes more than its implementation does wherever that changes the meaning of nothing,
//! since a project also holds files and clauses for other implementations.

use super::Class;
use crate::syntax::{Implementation, Notation};

/// What `|` does in a name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bars {
    Letters,
    /// They quote a whole name.
    Around,
    /// They quote any part of a name.
    Within,
    /// They quote the start of a name if they close on its line, and are letters otherwise.
    Either,
}

/// What `\` does in a name, besides starting `\x41;`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Backslash {
    Letter,
    /// Outside bars it quotes the next character, and between them it starts an escape.
    Quotes,
    /// Outside bars it quotes the next character, and between them it is a letter.
    QuotesOutsideBars,
}

/// How `\x` ends in a string.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hex {
    TwoDigits,
    /// At a semicolon if there is one, and else after two digits.
    Semicolon,
}

/// How a name is written that cannot stand bare.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quoting {
    Bars,
    /// `#{a b}#`.
    Braces,
    /// `a\x20;b`.
    HexEscapes,
}

#[derive(Clone, Copy)]
pub struct Escapes {
    /// The characters that have their usual meaning after a backslash.
    pub letters: &'static str,
    /// Whether any other letter stands for itself, rather than being a mistake.
    pub takes_any: bool,
    pub hex: Hex,
    pub has_octal: bool,
    /// The digits after `\U`.
    pub long_digits: usize,
    /// Whether a backslash at the end of a line takes the next line's indentation too.
    pub skips_indentation: bool,
    /// Whether any line end in a string reads as a line feed.
    pub unifies_line_ends: bool,
}

pub struct Lexicon {
    /// The bytes of a name that need no care.
    pub(super) letters: Class,
    pub bars: Bars,
    pub backslash: Backslash,
    pub quoting: Quoting,
    pub folds_case: bool,
    /// `{a b}` is a list.
    pub has_brace_lists: bool,
    /// `name:` is a keyword.
    pub has_suffix_keywords: bool,
    /// A program can name characters, or give them modifiers.
    pub has_open_character_names: bool,
    /// The names of the characters 0 and 27, on which the standards differ.
    pub null_and_escape: [&'static str; 2],
    pub escapes: Escapes,
}

const ESCAPES: Escapes = Escapes {
    letters: "abtnvfr",
    takes_any: false,
    hex: Hex::Semicolon,
    has_octal: true,
    long_digits: 8,
    skips_indentation: true,
    unifies_line_ends: false,
};

const R7RS: Lexicon = Lexicon {
    letters: Class::without(b"()[]\";\\',"),
    bars: Bars::Around,
    backslash: Backslash::Letter,
    quoting: Quoting::Bars,
    folds_case: false,
    has_brace_lists: false,
    has_suffix_keywords: false,
    has_open_character_names: false,
    null_and_escape: ["null", "escape"],
    escapes: ESCAPES,
};

const PORTABLE: Lexicon = Lexicon {
    letters: Class::without(b"()[]\";\\"),
    bars: Bars::Either,
    null_and_escape: ["nul", "esc"],
    escapes: Escapes { letters: "abtnvfre0uU", has_octal: false, long_digits: 6, ..ESCAPES },
    ..R7RS
};

const fn guile(barred_symbols: bool, standard_escapes: bool) -> Lexicon {
    Lexicon {
        bars: if barred_symbols { Bars::Around } else { Bars::Letters },
        quoting: Quoting::Braces,
        escapes: Escapes {
            hex: if standard_escapes { Hex::Semicolon } else { Hex::TwoDigits },
            skips_indentation: standard_escapes,
            ..PORTABLE.escapes
        },
        ..PORTABLE
    }
}

static GUILE: [[Lexicon; 2]; 2] =
    [[guile(false, false), guile(false, true)], [guile(true, false), guile(true, true)]];

static CHEZ: Lexicon = Lexicon {
    letters: Class::without(b"()[]\";\\',`|"),
    bars: Bars::Within,
    backslash: Backslash::QuotesOutsideBars,
    quoting: Quoting::HexEscapes,
    null_and_escape: ["nul", "esc"],
    escapes: Escapes { unifies_line_ends: true, ..ESCAPES },
    ..R7RS
};

static CHIBI: Lexicon =
    Lexicon { escapes: Escapes { letters: "abtnr", takes_any: true, has_octal: false, ..ESCAPES }, ..R7RS };

static CHICKEN: Lexicon = Lexicon {
    letters: Class::without(b"()[]{}\";\\',|"),
    bars: Bars::Within,
    backslash: Backslash::Quotes,
    has_brace_lists: true,
    has_suffix_keywords: true,
    has_open_character_names: true,
    escapes: Escapes { letters: "abtnvfruU", takes_any: true, hex: Hex::TwoDigits, ..ESCAPES },
    ..R7RS
};

static GAMBIT: Lexicon = Lexicon {
    letters: Class::without(b"()[]{}\";\\',`|"),
    has_brace_lists: true,
    has_suffix_keywords: true,
    escapes: Escapes { letters: "abtnvfruU", ..ESCAPES },
    ..R7RS
};

static MIT: Lexicon = Lexicon {
    letters: Class::without(b"()[]\";\\',`"),
    folds_case: true,
    has_open_character_names: true,
    escapes: Escapes { takes_any: true, ..ESCAPES },
    ..R7RS
};

impl Lexicon {
    #[inline]
    pub fn of(notation: Notation) -> &'static Lexicon {
        match notation.target {
            None => &PORTABLE,
            Some(Implementation::Guile) => {
                &GUILE[usize::from(notation.barred_symbols)][usize::from(notation.standard_escapes)]
            }
            Some(Implementation::Chez) => &CHEZ,
            Some(Implementation::Chibi) => &CHIBI,
            Some(Implementation::Chicken) => &CHICKEN,
            Some(Implementation::Gambit) => &GAMBIT,
            Some(Implementation::Mit) => &MIT,
        }
    }
}
