//! Works out which dialect a file is written in.

mod evidence;
mod imports;
mod lexer;
mod mode_line;
mod target;

use evidence::{Clue, Evidence, Weight};

use crate::diagnostic::Diagnostic;
use crate::engine::{Settings, notation_of_program};
use crate::source::{SourceFile, Sources};
use crate::syntax::{Dialect, Notation};

/// A long file whose start agrees with its extension is not searched further.
const SAMPLE: usize = 32 << 10;

const HELP: &str = "choose one with `--dialect newlisp|scheme|ol|classic`, a mode line or unmacro.toml";

pub fn detect(file: &SourceFile, settings: &Settings) -> Result<Dialect, Diagnostic> {
    if let Some(dialect) = declared(file, settings) {
        return Ok(dialect);
    }
    // Text without an extension is most likely in the language of the macros given for it.
    let preloaded = settings.preload.iter().find_map(|path| Dialect::of_extension(path));
    let extension = Dialect::of_extension(&file.path).or(preloaded);
    let judge = |length: usize| decide(&Evidence::of(file, length), extension, settings);
    match judge(SAMPLE.min(file.text.len())) {
        Ok(dialect) if Some(dialect) == extension => Ok(dialect),
        verdict if file.text.len() <= SAMPLE => verdict,
        _ => judge(file.text.len()),
    }
}

fn declared(file: &SourceFile, settings: &Settings) -> Option<Dialect> {
    let declared = settings.dialect.or_else(|| mode_line::dialect(&file.text)).or(settings.project_dialect);
    declared.or_else(|| Dialect::of_shebang(&file.text))
}

/// How a program is read, given the dialect of its own text. Scheme gets its target, or turns out by
/// its libraries to be Ol. A REPL may have no file.
pub fn notation(
    dialect: Dialect,
    file: Option<&SourceFile>,
    settings: &Settings,
    sources: &Sources,
) -> Notation {
    let chosen = settings.target.or(settings.project_target).filter(|_| dialect == Dialect::Scheme);
    let Some(file) = file.filter(|_| dialect == Dialect::Scheme) else {
        return Notation::new(dialect, chosen);
    };
    let target = match chosen.map(Some).or_else(|| target::declared(file)) {
        Some(target) => target,
        None => {
            let search = target::Search::through(&file.text);
            let target = search.target();
            let is_only_scheme = file.path.extension().is_some_and(|extension| extension != "scm")
                && Dialect::of_extension(&file.path) == Some(Dialect::Scheme);
            let may_be_ol = target.is_none() && !is_only_scheme && declared(file, settings).is_none();
            if may_be_ol && imports::reach_ol(file, search.imports, settings, sources) {
                return Dialect::Ol.into();
            }
            target
        }
    };
    notation_of_program(Notation::new(dialect, target), file)
}

fn decide(
    evidence: &Evidence,
    extension: Option<Dialect>,
    settings: &Settings,
) -> Result<Dialect, Diagnostic> {
    let preloads = !settings.preload.is_empty();
    let borrows_names = preloads || (evidence.loads && extension != Some(Dialect::Classic));
    if let Some((language, clue)) = evidence
        .foreign
        .as_ref()
        .filter(|(language, _)| *language == "Racket" || !(borrows_names || evidence.defines))
    {
        let message = format!("this looks like {language}, which unmacro does not speak");
        let help = "if it is newLISP, Scheme, Ol or classic Lisp after all, say so with `--dialect`";
        return Err(Diagnostic::error(message)
            .at(clue.span, format!("`{}` is {language}", clue.text))
            .help(help));
    }
    let of_weight = |weight| evidence.clues.iter().filter(move |clue| clue.weight == weight);
    let mut possible = Dialect::ALL.to_vec();
    let mut decisive: Option<&Clue> = None;
    for clue in of_weight(Weight::Proof) {
        possible.retain(|dialect| clue.dialects.contains(dialect));
        if possible.is_empty() {
            return Err(mixed(decisive.unwrap_or(clue), clue));
        }
        decisive = Some(decisive.filter(|known| known.dialects.len() <= clue.dialects.len()).unwrap_or(clue));
    }
    let speaks_for =
        |dialect: Dialect| of_weight(Weight::Sign).filter(move |clue| clue.dialects.contains(&dialect));
    // A name such as `car` may be defined elsewhere, so even a hint that Ol shares outweighs it.
    let has_only_names = of_weight(Weight::Sign).all(|clue| !matches!(clue.text.first(), Some(b'`' | b'#')));
    let is_backed = |dialect: Dialect| {
        let backs =
            |clue: &Clue| clue.dialects == [dialect] || (has_only_names && clue.dialects[0] == dialect);
        speaks_for(dialect).next().is_some() || of_weight(Weight::Hint).any(backs)
    };
    let has_target = settings.target.or(settings.project_target).is_some();
    match (extension, decisive) {
        (Some(Dialect::Scheme), _)
            if possible.contains(&Dialect::Ol) && !has_target && evidence.names_ol(borrows_names) =>
        {
            return Ok(Dialect::Ol);
        }
        (Some(dialect), Some(_)) if possible.contains(&dialect) => return Ok(dialect),
        (Some(dialect), Some(proof)) => {
            if let Some(clue) =
                speaks_for(dialect).find(|clue| !possible.iter().any(|other| clue.dialects.contains(other)))
            {
                return Err(mixed(proof, clue));
            }
        }
        (Some(dialect), None) if preloads || is_backed(dialect) => return Ok(dialect),
        _ => {}
    }
    let hinted = |dialect: Dialect| {
        extension.is_none() && of_weight(Weight::Hint).any(|clue| clue.dialects.contains(&dialect))
    };
    // Of equals, the extension's wins, and then the first.
    let score =
        |dialect: &Dialect| (speaks_for(*dialect).count(), hinted(*dialect), Some(*dialect) == extension);
    Ok(possible.into_iter().rev().max_by_key(score).unwrap_or(Dialect::Newlisp))
}

fn mixed(one: &Clue, other: &Clue) -> Diagnostic {
    let says = |clue: &Clue| {
        let names: Vec<_> = clue.dialects.iter().map(|dialect| dialect.name()).collect();
        format!("`{}` is {}", clue.text, names.join(" or "))
    };
    Diagnostic::error(format!("this file mixes dialects: {}, but {}", says(one), says(other)))
        .at(other.span, says(other))
        .at(one.span, says(one))
        .help(HELP)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::FileId;
    use Dialect::{Classic, Newlisp, Ol, Scheme};

    fn verdict(name: &str, text: &str) -> Result<Dialect, String> {
        let file = SourceFile::new(FileId::NONE, name.into(), text.into());
        detect(&file, &Settings::default()).map_err(|error| error.message.clone())
    }

    #[test]
    fn telling_forms_win_in_any_file() {
        for (text, dialect) in [
            ("(macro (twice X) (+ X X))", Newlisp),
            ("(define (f (a 1)) a)", Newlisp),
            ("(define-macro (put a b) (set a (eval b)))", Newlisp),
            ("((fn (x) x) 1)", Newlisp),
            ("(defmacro (id x) (cons 'quote (cons x nil)))", Classic),
            ("(import (owl math)) (define-syntax a (syntax-rules ()))", Ol),
            (",load \"a.scm\"", Ol),
            ("(use-modules (ice-9 match))", Scheme),
        ] {
            for name in ["-", "a.lsp", "a.scm", "a.ol", "a.LISP"] {
                assert_eq!(verdict(name, text), Ok(dialect), "{name}: {text}");
            }
        }
    }

    #[test]
    fn sources_of_the_dialect_come_in_order() {
        for (name, text, dialect) in [
            ("a.lsp", "#!/usr/bin/guile\n;; -*- mode: ol; coding: utf-8 -*-\n(macro (a) 1)", Ol),
            ("a", "(a)\n; vim: set ft=scheme:", Scheme),
            ("a", "; unmacro: dialect=classic", Classic),
            ("a.scm", "#!/usr/bin/env newlisp\n(display 1)", Newlisp),
            ("a.lsp", "#!/usr/bin/guile-3.0 -s\n!#", Scheme),
            ("a.lisp", "(define-macro m (lambda (x) `(* ,x ,x)))", Scheme),
            ("a.ol", "(define-syntax m (syntax-rules ()))", Ol),
            ("a", "(define-syntax m (syntax-rules ())) (print 1)", Ol),
            ("a", "(display (car x))", Scheme),
            ("a.scm", "(define-library (a) (import (only (scheme core) car)))", Ol),
            ("a.scm", "(import (scheme base)) (ff-fold f 0 table)", Ol),
            ("a.scm", "(print (mod 10 3))", Ol),
            ("a.scm", "(print (modulo 10 3))", Scheme),
            ("a.scm", "(import (rnrs) (tools)) (print (mod 10 3))", Scheme),
            ("a", "#lang sicp\n(+ 1 2)", Scheme),
            ("a.SS", "(+ 1 2)", Scheme),
            ("a.txt", "(+ 1 2)", Newlisp),
        ] {
            assert_eq!(verdict(name, text), Ok(dialect), "{name}: {text}");
        }
    }

    #[test]
    fn data_comments_and_own_names_are_no_evidence() {
        for (name, text, dialect) in [
            ("a.scm", "(define (println x) x) (println 1)", Scheme),
            ("a.scm", "(define (macro x) x) (macro (+ 1 2))", Scheme),
            ("a.scm", "(define (twice fn) (fn (fn 1)))", Scheme),
            ("a.scm", "(println (car x))", Scheme),
            ("a.scm", "'(set a b) #;(macro (a) 1) #| \n(macro (a) 1) |#", Scheme),
            (
                "a.lsp",
                "# (define-syntax a b)\n(f {\n(define-syntax a b)} [text]\n(display #t)[/text])",
                Newlisp,
            ),
            ("a.lsp", "(define (car x) (x 0)) (car '(1))", Newlisp),
            ("a.lsp", "(define-macro (defun n) n) (defun f (x) x)", Newlisp),
            ("a.lsp", "(dolist (values xs) (print (display values)))", Newlisp),
            ("a.lsp", "(define (pick test then other) (if test then other))", Newlisp),
            ("a.lsp", "(setq n 1 values '(1 2)) (print (values n))", Newlisp),
            ("a", "(setq n 1 vector '(1 2) then 2) (if n then (vector n))", Newlisp),
            ("a.lsp", "(catch (f) 'guard) (cond (guard 1))", Newlisp),
            ("a.lsp", "(print (cadr xs))", Newlisp),
            ("a.lsp", "(print `(a ,(cadr xs)))", Scheme),
            ("a.lsp", "(case word (include 1) (display 2))", Newlisp),
            ("a.lisp", "(define a 1) (set! a (quotient 4 2))", Classic),
            ("a.lisp", "(define #t t) (list #t)", Classic),
            ("a.scm", "(define-syntax m (syntax-rules ())) (m (if a then b))", Scheme),
            ("a.lsp", "(load \"cl.lsp\") (defun f (x) x)", Newlisp),
        ] {
            assert_eq!(verdict(name, text), Ok(dialect), "{name}: {text}");
        }
    }

    #[test]
    fn mixtures_and_other_lisps_are_named() {
        for (name, text, words) in [
            (
                "a.lsp",
                "(macro (a) 1) (define-syntax b c)",
                "`macro` is newlisp, but `define-syntax` is scheme or ol",
            ),
            ("a.scm", "(display 1) (macro (a) 1)", "mixes dialects"),
            ("a.lisp", "(defun f (x) (car x))", "Common Lisp"),
            ("a.lisp", "(defmacro m (&body b) b)", "Common Lisp"),
            ("a", "(defn f [x] x)", "Clojure"),
            ("a.scm", "#lang racket\n(define x 1)", "Racket"),
        ] {
            assert!(verdict(name, text).is_err_and(|message| message.contains(words)), "{text}");
        }
    }
}
