//! Expanded Scheme must print on Guile and Chez Scheme what its source prints: random programs, and other people's macros.

mod common;

use std::path::Path;

use common::{Folder, fixtures, reference, run_with, skipped};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// Every value is a procedure that records how it is called, so any name may be bound to any value.
const PRELUDE: &str = "
(define (term . parts) (lambda more (if (equal? more '(open)) parts (apply term parts more))))
(define (opened x) (cond ((procedure? x) (opened (x 'open))) ((list? x) (map opened x)) (else x)))
(define (attempt thunk) (call/cc (lambda (k) (with-exception-handler (lambda (e) (k 'error)) thunk))))
(define (show thunk) (write (attempt (lambda () (opened (thunk))))) (newline))
(define a (term 'a)) (define b (term 'b)) (define t (term 't)) (define t-1 (term 't-1))
";

const VARIABLES: &[&str] = &["a", "b", "t", "t-1"];
/// A variable may also hide a keyword or a macro.
const HIDDEN: &[&str] = &["if", "begin", "or", "let", "else", "m0", "m1"];

/// Ways to define the macro `NAME`, around a `TEMPLATE` over the pattern variables `x`, `p` and `q`.
const SYNTAX_RULES: &[&str] = &["(define-syntax NAME (syntax-rules () ((_ x p q) TEMPLATE)))"];
const SYNTAX_CASE: &[&str] = &[
    "(define-syntax NAME (lambda (form) (syntax-case form () ((_ x p q) (identifier? #'x) #'TEMPLATE))))",
    "(define-syntax NAME (lambda (form) (syntax-case form () ((_ x value q)
       (with-syntax (((p) (generate-temporaries #'(value)))) #'(let ((p value)) TEMPLATE))))))",
    "(define-syntax NAME (lambda (form) (syntax-case form () ((keyword x p q)
       (with-syntax ((t (datum->syntax #'keyword 't))) #'TEMPLATE)))))",
    "(define-syntax NAME (lambda (form) (syntax-case form () ((_ x p q)
       (with-syntax ((a (datum->syntax #'x 'b))) #'(let ((a q)) TEMPLATE))))))",
    "(define-syntax NAME (lambda (form) (syntax-case form () ((_ x p q)
       #`((lambda (b) TEMPLATE) (term #,(bound-identifier=? #'x #'t) #,(free-identifier=? #'x #'t)))))))",
];
const DEFINE_MACRO: &[&str] = &["(define-macro (NAME x p q) `((lambda (,x) (term ,q t)) ,p))"];

/// An identifier macro with a free name, and one with a binding of its own.
const IDENTIFIER_MACROS: &str = "
(define-syntax it (identifier-syntax (term 'it a)))
(define-syntax that (lambda (form) (syntax-case form ()
  ((_ . more) #'((let ((t b)) (term t)) . more))
  (_ #'(let ((t b)) (term t))))))
";

/// The names that an expression may use: its pattern variables, and the macros defined before it.
#[derive(Clone, Copy)]
struct Vocabulary {
    /// Each macro is called as `(m name expression expression)`.
    macros: usize,
    in_template: bool,
    has_identifier_macros: bool,
}

fn variable(vocabulary: Vocabulary) -> BoxedStrategy<String> {
    let patterns: &[&str] = if vocabulary.in_template { &["x", "x"] } else { &[] };
    select([VARIABLES, patterns].concat()).prop_map(String::from).boxed()
}

fn expression(vocabulary: Vocabulary) -> BoxedStrategy<String> {
    let mut leaves = if vocabulary.in_template { vec!["p", "q", "p", "q"] } else { vec!["(term 0)"; 4] };
    leaves.extend(["it", "that"].into_iter().filter(|_| vocabulary.has_identifier_macros));
    let leaf = prop_oneof![variable(vocabulary), select(leaves).prop_map(String::from)];
    leaf.prop_recursive(4, 16, 3, move |inner| {
        let binder = prop_oneof![4 => variable(vocabulary), 1 => select(HIDDEN).prop_map(String::from)];
        let parts = (binder, variable(vocabulary), inner.clone(), inner.clone(), inner);
        (0..17 + 8 * vocabulary.macros.min(1), any::<usize>(), parts).prop_map(
            move |(shape, choice, (x, v, p, q, r))| match shape {
                0 => format!("(let (({x} {p})) ({q} {r}))"),
                1 => format!("(let* (({x} {p}) ({v} {q})) {r})"),
                2 => format!("((lambda ({x} . rest) ({p} {q})) {r})"),
                3 => format!("(letrec (({x} (lambda more (apply term (quote {x}) more)))) ({p} {q}))"),
                4 => format!("(let loop (({v} {p})) ({q} {r}))"),
                5 => format!("(do (({x} {p})) (#t ({q} {r})))"),
                6 => format!("((lambda () (define ({v} . more) (apply term '{v} more)) ({p} {q})))"),
                7 => format!("(begin (set! {v} {p}) {q})"),
                8 => format!("(if {p} {q} {r})"),
                9 => format!("(or {p} {q})"),
                10 => format!("(cond (#f {p}) (else {q}))"),
                11 => format!("(term '{x} `({v} ,{p}))"),
                12 => format!("(let* () {p} {q})"),
                13 => format!("(case '{v} ((a t) {p}) (({v}) {q}))"),
                14 => {
                    format!("(let-syntax ((m0 (syntax-rules () ((_ y r s) (let (({v} r)) ({p} s y)))))) {q})")
                }
                15 if vocabulary.has_identifier_macros => format!(
                    "(let-syntax (({v} (identifier-syntax (self {w}) ((set! self new) (set! {w} new))))) ({p} {q}))",
                    w = VARIABLES[choice % VARIABLES.len()]
                ),
                15 | 16 => format!("({p} {q} {r})"),
                _ => format!("(m{} {v} {p} {q})", choice % vocabulary.macros),
            },
        )
    })
    .boxed()
}

fn program(kinds: Vec<&'static str>, has_identifier_macros: bool) -> impl Strategy<Value = String> {
    let forms = |macros, in_template| expression(Vocabulary { macros, in_template, has_identifier_macros });
    let macros: Vec<_> = (0..3).map(|macros| (select(kinds.clone()), forms(macros, true))).collect();
    (macros, proptest::collection::vec(forms(3, false), 12)).prop_map(move |(macros, uses)| {
        let definitions = macros.iter().enumerate().map(|(index, (kind, template))| {
            kind.replace("NAME", &format!("m{index}")).replace("TEMPLATE", template) + "\n"
        });
        let uses = uses.iter().map(|form| format!("(show (lambda () {form}))\n"));
        let prelude = [PRELUDE, if has_identifier_macros { IDENTIFIER_MACROS } else { "" }].concat();
        std::iter::once(prelude).chain(definitions).chain(uses).collect()
    })
}

/// Compares each program with its expansion under `flags`, on the implementation `real`.
fn print_the_same(real: &str, flags: &[&str], programs: impl Strategy<Value = String>) {
    let Some(real) = reference(real) else { return };
    let cases = std::env::var("PROPTEST_CASES").map_or(24, |count| count.parse().unwrap());
    let config = Config { cases, failure_persistence: None, max_shrink_iters: 400, ..Config::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]));
    let options =
        select(vec![&["--strip"][..], &["--strip"], &[], &["--depth", "1"], &["--strip", "--skip", "m1"]]);
    let outcome = runner.run(&(programs, options), |(source, options)| {
        let folder = Folder::with(&[("source.scm", &source)]);
        let done = run_with(real, folder.path(), "source.scm");
        // Now and then the names clash so that the source has a syntax error.
        prop_assume!(done.status == Some(0));
        let expected = done.ok();
        let expanded = folder.unmacro(&[flags, options, &["source.scm"]].concat()).ok();
        // A call that stays keeps its definition.
        let has_definition =
            ["(define-syntax", "(let-syntax", "(define-macro"].iter().any(|form| expanded.contains(form));
        prop_assert!(options != ["--strip"] || !has_definition, "calls are left:\n{}", expanded);
        folder.write("expanded.scm", &expanded);
        prop_assert_eq!(run_with(real, folder.path(), "expanded.scm").ok(), expected, "{}", expanded);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}

#[test]
fn portable_rules_print_the_same() {
    print_the_same("guile", &[], program(SYNTAX_RULES.to_vec(), false));
}

#[test]
fn mixed_kinds_print_the_same_on_guile() {
    let kinds = [SYNTAX_RULES, SYNTAX_RULES, SYNTAX_CASE, DEFINE_MACRO].concat();
    print_the_same("guile", &["--target", "guile"], program(kinds, true));
}

#[test]
fn mixed_kinds_print_the_same_on_chez() {
    let kinds = [SYNTAX_RULES, SYNTAX_RULES, SYNTAX_CASE].concat();
    print_the_same("chez", &["--target", "chez"], program(kinds, true));
}

/// Strips `fixtures/libraries/PROGRAM` together with a macro library that Guile installs.
fn expands_away(program: &str, library: &str) {
    let Some(guile) = reference("scheme") else { return };
    let source =
        Folder::with(&[("find.scm", &format!("(display (or (%search-load-path {library:?}) \"\"))"))]);
    let Ok(text) = std::fs::read(run_with(guile, source.path(), "find.scm").ok()) else {
        return skipped(&format!("Guile has no source for {library}"));
    };
    let name = Path::new(library).file_name().unwrap();
    source.write(name, text);
    source.write("main.scm", std::fs::read(fixtures("libraries").join(program)).unwrap());
    let target = Folder::new();
    source.unmacro(&["expand", "--strict", "--strip", ".", "-o", target.path().to_str().unwrap()]).ok();
    let is_definition =
        |line: &str| line.trim_start().starts_with("(define-syntax") || line.contains("(let-syntax");
    for text in [target.read("main.scm"), target.read(name)] {
        assert!(!text.lines().filter(|line| !line.starts_with(';')).any(is_definition), "{text}");
    }
    assert_eq!(
        run_with(guile, target.path(), "main.scm").ok(),
        run_with(guile, source.path(), "main.scm").ok()
    );
}

#[test]
fn the_pattern_matcher_expands_away() {
    expands_away("match.scm", "ice-9/match.upstream.scm");
}

#[test]
fn eager_comprehensions_expand_away() {
    expands_away("ec.scm", "srfi/srfi-42/ec.scm");
}
