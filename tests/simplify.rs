//! `--simplify` must not change what a program prints: random programs with effects in the arguments of macros.

mod common;

use std::fmt::Write;

use common::{Folder, reference, run_with};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// Each macro writes what some rule looks for, around the user's name `x` and expressions `p`, `q` and `r`.
const TEMPLATES: &[&str] = &[
    "(let ((t p)) (let ((x t)) q))",
    "(let ((t p)) (let ((x t)) q (cons t x)))",
    "(let ((t p)) q t)",
    "(let ((t p)) t)",
    "(let ((t p)) (if t t q))",
    "(let ((t p)) (if t q r))",
    "(let ((t p)) (set! x t) q)",
    "(let ((t p)) (cons t x))",
    "(let* ((t p) (u t) (x q)) (note u) r)",
    "((lambda (t) q (note t)) p)",
    "(let ((k (lambda () r))) (let ((x p)) (if x q (k))))",
    "(let ((k (lambda (x) r))) (if p (k x) q))",
    "(let ((k (lambda () (note x)))) (let ((x p)) (k) q (k)))",
    "(let ((t x)) (let ((k (lambda () t))) p (k)))",
    "(let ((v p)) (if (pair? v) (let ((w (car v))) (let ((x w)) q)) r))",
    "(let ((v p)) (if (pair? v) (let ((w (car v))) q (note w)) r))",
    "(let ((v p)) (let ((w (car v))) (if (null? x) w q)))",
    "(let ((v p)) (if (pair? v) (let ((x (cdr v))) (if q x #f)) #f))",
    "(let ((v p) (k (lambda () r)))
       (if (pair? v)
         (let ((w (car v)) (y (cdr v)))
           (let ((x w)) (if (pair? y) (let ((z (car y))) (if q (cons x z) (k))) (k))))
         (k)))",
    "(if p (if q r #f) #f)",
    "(if p 1 (if q 1 r))",
    "(if p (begin q r) (if x q (begin r x)))",
    "(begin (if (not p) (begin q r) (if #f #f)) x)",
    "(let () (define t p) (let ((u t)) (set! t q) u))",
    "(letrec ((loop (lambda (n) (if (= n 0) p (begin q (loop (- n 1))))))) (loop 2))",
];

/// `again` is re-entered once after each call, so that a continuation sees later changes.
const PRELUDE: &str = "
(define (note x) (write x) (display \" \") x)
(define (change! x) (if (pair? x) (begin (set-car! x 'new) (set-cdr! x (list 7)))) x)
(define again #f)
(define (mark x) (call/cc (lambda (k) (set! again k) x)))
(define (show f)
  (let ((n 0) (shared (list 1 2 3)))
    (set! again #f)
    (write (call/cc (lambda (k)
      (with-exception-handler (lambda (e) (k 'error)) (lambda () (f shared (list shared 5) shared))))))
    (set! n (+ n 1))
    (if (and again (= n 1)) (again (change! shared)))
    (newline)))
";

fn expression() -> impl Strategy<Value = String> {
    let variable = || select(&["a", "b", "t"][..]);
    let leaf = select(&["a", "a", "b", "t", "t", "#f", "1", "'()", "(change! a)", "(note t)"][..]);
    leaf.prop_map(String::from).prop_recursive(4, 20, 3, move |inner| {
        let parts = (0..TEMPLATES.len() + 8, variable(), inner.clone(), inner.clone(), inner);
        parts.prop_map(|(shape, x, p, q, r)| match shape.checked_sub(TEMPLATES.len()) {
            None => format!("(m{shape} {x} {p} {q} {r})"),
            Some(0) => format!("(begin (set! {x} {p}) {q})"),
            Some(1 | 2) => format!("(change! {p})"),
            Some(3) => format!("(mark {p})"),
            Some(4) => format!("(let (({x} {p})) {q})"),
            Some(5) => format!("(let ((else {p}) (when {x})) {q})"),
            Some(6) => format!("(let ((car note) (cadr note)) {q})"),
            _ => format!("(note {p})"),
        })
    })
}

fn prints_the_same(target: &str) {
    let Some(real) = reference(target) else { return };
    let cases = std::env::var("PROPTEST_CASES").map_or(400, |count| count.parse().unwrap());
    let mut runner =
        TestRunner::new_with_rng(Config::default(), TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]));
    let uses: Vec<String> =
        (0..cases).map(|_| expression().new_tree(&mut runner).unwrap().current()).collect();
    let mut source = String::from(PRELUDE);
    for (index, template) in TEMPLATES.iter().enumerate() {
        writeln!(source, "(define-syntax m{index} (syntax-rules () ((_ x p q r) {template})))").unwrap();
    }
    uses.iter().for_each(|each| writeln!(source, "(show (lambda (a b t) {each}))").unwrap());

    let folder = Folder::with(&[("source.scm", &source)]);
    let expand =
        |more: &[&str]| folder.unmacro(&[&["source.scm", "--strip", "--target", target], more].concat()).ok();
    let simplified = expand(&["--simplify"]);
    assert!(simplified.len() < expand(&[]).len());
    folder.write("simplified.scm", &simplified);
    let [expected, actual] =
        ["source.scm", "simplified.scm"].map(|file| run_with(real, folder.path(), file).ok());
    assert_eq!([expected.lines().count(), actual.lines().count()], [cases; 2]);
    for ((expected, actual), each) in expected.lines().zip(actual.lines()).zip(&uses) {
        assert_eq!(actual, expected, "{each}");
    }
}

#[test]
fn guile_prints_the_same() {
    prints_the_same("guile");
}

#[test]
fn chez_prints_the_same() {
    prints_the_same("chez");
}

#[test]
fn the_manual_shows_a_real_expansion() {
    let page = include_str!("../man/simplify.md");
    let blocks: Vec<&str> =
        page.split("```scheme\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    let [source, plain, simplified] = blocks[..] else { panic!("{blocks:?}") };
    let expand =
        |more: &[&str]| common::piped(&[&["--strip", "--dialect", "scheme"], more].concat(), source).ok();
    assert_eq!(expand(&[]).trim(), plain.trim());
    assert_eq!(expand(&["--simplify"]).trim(), simplified.trim());
}
