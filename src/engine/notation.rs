//! What a Scheme file says about how it is to be read.

use memchr::memmem;

use super::{Session, variant_of};
use crate::source::SourceFile;
use crate::syntax::{Dialect, Implementation, Notation, Token, tokens_from};

fn has_extension(file: &SourceFile, extensions: &[&str]) -> bool {
    file.path.extension().is_some_and(|own| extensions.iter().any(|each| own == *each))
}

/// The offset of each directive that is spelled with `part`, and its spelling.
pub(super) fn directives<'a>(
    notation: Notation,
    text: &'a [u8],
    part: &'a str,
) -> impl Iterator<Item = (usize, &'a [u8])> {
    let last = memmem::find(text, part.as_bytes()).and_then(|_| memmem::rfind(text, part.as_bytes()));
    let near = tokens_from(notation, text, 0).take_while(move |(_, range)| Some(range.start) <= last);
    near.filter(|(token, _)| matches!(token, Token::Comment(_) | Token::FoldCase(_)))
        .map(|(_, range)| (range.start, &text[range]))
        .filter(|(_, spelling)| spelling.starts_with(b"#!") && spelling.ends_with(part.as_bytes()))
}

/// A file says how it is to be read within this many bytes.
const HEADER: usize = 8 << 10;

fn header(file: &SourceFile) -> &[u8] {
    &file.text[..file.text.len().min(HEADER)]
}

pub(super) fn has_directive(notation: Notation, file: &SourceFile, name: &str) -> bool {
    directives(notation, &file.text, name).next().is_some()
}

/// With the options of Guile's reader that a program needs, which hold for all of its files.
pub fn notation_of_program(mut notation: Notation, file: &SourceFile) -> Notation {
    if notation.target == Some(Implementation::Guile) {
        let says =
            |words: &[&str]| words.iter().any(|word| memmem::find(header(file), word.as_bytes()).is_some());
        // Guile looks for these extensions only under `--r7rs` and `--r6rs`.
        let is_r7rs = has_extension(file, &["sld"]) || says(&["guile --r7rs", "(install-r7rs!)"]);
        let is_r6rs = has_extension(file, &["sls", "sps"]) || says(&["guile --r6rs", "(install-r6rs!)"]);
        notation.barred_symbols |= is_r7rs || says(&["(read-enable 'r7rs-symbols)", "(import (scheme base)"]);
        notation.standard_escapes |= is_r7rs || is_r6rs || says(&["(read-enable 'r6rs-hex-escapes)"]);
    }
    notation
}

impl Session {
    pub fn notation_of(&self, file: &SourceFile) -> Notation {
        notation_of_file(self.notation, file)
    }
}

/// The notation of one of a program's files.
pub fn notation_of_file(program: Notation, file: &SourceFile) -> Notation {
    if program.dialect != Dialect::Scheme {
        return program;
    }
    let target =
        variant_of(&file.path).map_or(program.target, |name| Implementation::called(name.as_bytes()));
    let mut notation = notation_of_program(Notation { target, ..program }, file);
    notation.standard_escapes |= target == Some(Implementation::Guile)
        && directives(notation, header(file), "#!r6rs").next().is_some();
    notation
}
