//! Works out which implementation a Scheme file is written for.

use std::path::PathBuf;

use super::SAMPLE;
use crate::engine::variant_of;
use crate::source::SourceFile;
use crate::syntax::Implementation::{self, Chez, Chibi, Chicken, Gambit, Guile, Mit};
use crate::syntax::{Dialect, LiteralKind, Token, programs_of_script, tokens_from};

/// The implementation that a file's shebang or suffix names: `Some(None)` if it is no target.
pub fn declared(file: &SourceFile) -> Option<Option<Implementation>> {
    let by_suffix = || variant_of(&file.path).map(|variant| Implementation::called(variant.as_bytes()));
    programs_of_script(&file.text).find_map(Implementation::called).map(Some).or_else(by_suffix)
}

/// What a piece of a program says.
#[derive(Clone, Copy)]
struct Clue {
    /// The implementation that it points to, if it is enough by itself.
    names: Option<Implementation>,
    /// The others that take it too.
    allows: &'static [Implementation],
}

const fn only(implementation: Implementation) -> Option<Clue> {
    Some(Clue { names: Some(implementation), allows: &[] })
}

fn operator(name: &[u8]) -> Option<Clue> {
    match name {
        b"define-module" | b"use-modules" | b"load-from-path" | b"include-from-path"
        | b"add-to-load-path" | b"read-hash-extend" | b"@@" => only(Guile),
        b"define-ftype" | b"foreign-procedure" | b"library-directories" => only(Chez),
        b"import-for-syntax" | b"foreign-lambda" | b"foreign-lambda*" | b"foreign-declare" => only(Chicken),
        b"c-lambda" | b"c-declare" | b"c-define-type" => only(Gambit),
        b"load-option" => only(Mit),
        _ => None,
    }
}

/// `root` is the first word of an imported library's name.
fn library(root: &[u8]) -> Option<Clue> {
    match root {
        b"guile" | b"ice-9" | b"oop" => only(Guile),
        b"chezscheme" => only(Chez),
        b"chibi" => only(Chibi),
        b"chicken" => only(Chicken),
        b"gambit" => only(Gambit),
        b"mit" => only(Mit),
        _ => None,
    }
}

fn word(token: Token, spelling: &[u8]) -> Option<Clue> {
    match spelling {
        [b'#', b':', ..] if token == Token::Literal(LiteralKind::Keyword) => {
            Some(Clue { names: Some(Guile), allows: &[Chicken, Chez] })
        }
        b"#!chezscheme" | [b'#', b'%', ..] | [b'#', b'2' | b'3', b'%', ..] => only(Chez),
        b"#!curly-infix" | b"#!curly-infix-and-bracket-lists" | b"#nil" => only(Guile),
        b"#!default" | b"#!unspecific" => only(Mit),
        b"#!optional" | b"#!rest" => Some(Clue { names: None, allows: &[Chicken, Gambit, Mit] }),
        b"#!key" => Some(Clue { names: None, allows: &[Chicken, Gambit] }),
        // CHICKEN's own names have a module in them, as `##sys#slot` has.
        [b'#', b'#', name @ ..] if name.contains(&b'#') => only(Chicken),
        [b'#', b'#', _, ..] => only(Gambit),
        _ => None,
    }
}

/// What the next token of a list is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Operator,
    Argument,
    /// The name that a definition binds, or a header that starts with it.
    Defined,
    /// The first word of an import set.
    Root,
    /// A later word of a library's name.
    Part,
    /// The import set that `only` and the like narrow.
    Narrowed,
    ImportSet,
}

/// Goes by tokens, since a library is one form and may not end within the sample.
#[derive(Default)]
pub struct Search<'a> {
    open: Vec<Next>,
    /// Tokens say nothing until the datum ends that starts with this many lists open.
    silent_from: Option<usize>,
    clues: Vec<(&'a [u8], Clue)>,
    defined: Vec<&'a [u8]>,
    /// The names of the imported libraries, as paths.
    pub imports: Vec<PathBuf>,
}

impl<'a> Search<'a> {
    /// Headers and imports stand at the start, so only that is searched.
    pub fn through(text: &'a [u8]) -> Search<'a> {
        let mut search = Search::default();
        let tokens =
            tokens_from(Dialect::Scheme.into(), text, 0).take_while(|(_, range)| range.start < SAMPLE);
        tokens.for_each(|(token, range)| search.take(token, &text[range]));
        search
    }

    fn take(&mut self, token: Token, spelling: &'a [u8]) {
        let (depth, is_heard) = (self.open.len(), self.silent_from.is_none());
        if is_heard && spelling.starts_with(b"#") {
            self.clues.extend(word(token, spelling).map(|clue| (spelling, clue)));
        }
        match token {
            Token::Prefix("quote" | "quasiquote") | Token::DatumComment => {
                self.silent_from.get_or_insert(depth);
                return;
            }
            Token::Open(_) => {
                let inner = match self.advance(Next::Argument) {
                    Next::ImportSet | Next::Narrowed => Next::Root,
                    Next::Defined => Next::Defined,
                    _ => Next::Operator,
                };
                return self.open.push(inner);
            }
            Token::Close => _ = self.open.pop(),
            Token::Symbol | Token::Literal(LiteralKind::Number) if is_heard => return self.symbol(spelling),
            Token::Symbol | Token::Literal(_) => _ = self.advance(Next::Argument),
            _ => return,
        }
        self.silent_from.take_if(|from| *from >= self.open.len());
    }

    /// Gives the part that the current item plays in its list.
    fn advance(&mut self, then: Next) -> Next {
        match self.open.last_mut() {
            Some(Next::ImportSet) => Next::ImportSet,
            Some(next) => std::mem::replace(next, then),
            None => Next::Argument,
        }
    }

    fn symbol(&mut self, name: &'a [u8]) {
        let (mut clue, mut then) = (None, Next::Argument);
        match (self.open.last(), name) {
            (Some(Next::Operator), b"quote" | b"quasiquote" | b"cond-expand") => {
                self.silent_from = Some(self.open.len() - 1);
            }
            (Some(Next::Operator), b"import") => then = Next::ImportSet,
            (Some(Next::Operator), _) if name.starts_with(b"def") && operator(name).is_none() => {
                then = Next::Defined;
            }
            (Some(Next::Operator), _) => clue = operator(name),
            (Some(Next::Root), b"only" | b"except" | b"prefix" | b"rename" | b"for" | b"library") => {
                then = Next::Narrowed;
            }
            (Some(part @ (Next::Root | Next::Part)), _) => {
                if *part == Next::Root {
                    clue = library(name);
                    self.imports.push(PathBuf::new());
                }
                self.imports
                    .last_mut()
                    .into_iter()
                    .for_each(|path| path.push(&*String::from_utf8_lossy(name)));
                then = Next::Part;
            }
            (Some(Next::ImportSet | Next::Narrowed), _) if name.starts_with(b"chicken") => {
                clue = only(Chicken)
            }
            (Some(Next::Defined), _) => self.defined.extend(operator(name).map(|_| name)),
            _ => {}
        }
        self.clues.extend(clue.map(|clue| (name, clue)));
        self.advance(then);
    }

    /// The one implementation that something points to and that takes everything.
    pub fn target(&self) -> Option<Implementation> {
        let clues =
            || self.clues.iter().filter(|(text, _)| !self.defined.contains(text)).map(|(_, clue)| clue);
        Implementation::ALL.into_iter().find(|&candidate| {
            clues().any(|clue| clue.names == Some(candidate))
                && clues().all(|clue| clue.names == Some(candidate) || clue.allows.contains(&candidate))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Settings;
    use crate::loader::detect::notation;
    use crate::source::{Disk, FileId, Sources};
    use std::sync::Arc;

    fn verdict(name: &str, text: &str, settings: &Settings) -> Option<Implementation> {
        let file = SourceFile::new(FileId::NONE, name.into(), text.into());
        notation(Dialect::Scheme, Some(&file), settings, &Sources::new(Arc::new(Disk))).target
    }

    #[test]
    fn sources_of_the_target_come_in_order() {
        let (name, text) = ("a.chezscheme.sls", "#!/usr/bin/csi -s\n(use-modules (a))");
        let project = Settings { project_target: Some(Mit), ..Settings::default() };
        assert_eq!(verdict(name, text, &Settings { target: Some(Gambit), ..project.clone() }), Some(Gambit));
        assert_eq!(verdict(name, text, &project), Some(Mit));
        assert_eq!(verdict(name, text, &Settings::default()), Some(Chicken));
        assert_eq!(verdict(name, "(use-modules (a))", &Settings::default()), Some(Chez));
        assert_eq!(verdict("a.ikarus.sls", "(use-modules (a))", &Settings::default()), None);
        assert_eq!(verdict("a.upstream.scm", "(use-modules (a))", &Settings::default()), Some(Guile));
    }

    #[test]
    fn only_what_one_implementation_has_is_evidence() {
        for (text, expected) in [
            ("#!/bin/sh\nexec guile-3.0 -s \"$0\"\n!#", Some(Guile)),
            ("#!/usr/bin/env chibi-scheme", Some(Chibi)),
            ("(f #:key 1)", Some(Guile)),
            ("(import (chicken base)) (f #:key 1)", Some(Chicken)),
            ("(module a () (import scheme chicken.base))", Some(Chicken)),
            ("(library (a) (export) (import (rnrs) (prefix (only (chezscheme) a) b:))", Some(Chez)),
            ("#!chezscheme", Some(Chez)),
            ("(import (scheme base) (chibi match))", Some(Chibi)),
            ("(##fx+ 1 2)", Some(Gambit)),
            ("(##sys#slot a 1)", Some(Chicken)),
            ("'a '(b) (cond-expand (else)) (load-option 'format)", Some(Mit)),
            ("(define (f #!optional a) (g #:a a))", None),
            ("(use-modules (a)) (import (chibi))", None),
            ("(cond-expand (guile (use-modules (a))) (chibi (import (chibi))))", None),
            ("'(use-modules #:a) (quote (import (chibi))) #;(define-module (a)) ; ##a", None),
            ("(define-library (chibi a) (import (only (a) chibi) (rename (b) (guile c))))", None),
            ("(define (load-option a) a) (load-option 1)", None),
        ] {
            assert_eq!(verdict("a.scm", text, &Settings::default()), expected, "{text}");
        }
    }
}
