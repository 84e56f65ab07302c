//! Inlining a call, and the repairs of lints.

use crate::client::Editor;
use crate::common::Folder;
use crate::{MY_OR, SQUARE, editing};

/// What each action at `words` makes of the code after some definitions.
fn outcomes(name: &str, definitions: &str, code: &str, words: &str) -> Vec<String> {
    let (_folder, mut editor) = editing(name, &format!("{definitions}{code}"));
    editor
        .actions(name, words)
        .iter()
        .map(|(_, text)| text.strip_prefix(definitions).unwrap().to_owned())
        .collect()
}

#[test]
fn a_call_is_inlined_fully_or_by_one_step_with_hygiene() {
    assert_eq!(
        outcomes("a.scm", MY_OR, "(define (f t)\n  (my-or #f t))", "my-or #f"),
        [
            "(define (f t)\n  (let ((t-1 #f)) (if t-1 t-1 t)))",
            "(define (f t)\n  (let ((t-1 #f)) (if t-1 t-1 (my-or t))))"
        ]
    );
}

#[test]
fn a_variable_that_hides_a_name_of_the_template_is_renamed() {
    assert_eq!(
        outcomes("a.scm", MY_OR, "(define (f if) (list if (my-or 1 if)))", "my-or 1")[0],
        "(define (f if-1) (list if-1 (let ((t 1)) (if t t if-1))))"
    );
}

#[test]
fn comments_indentation_and_line_ends_are_kept() {
    let table = "(define-syntax table (syntax-rules () ((_ (k v) ...) (list (cons 'k v) ...))))\r\n";
    let code = "(define t\r\n  ;; Sizes.\r\n  (table (rows 24) ; lines\r\n         (tabs 8))) ; end\r\n";
    let inlined =
        "(define t\r\n  ;; Sizes.\r\n  (list (cons 'rows 24) ; lines\r\n        (cons 'tabs 8))) ; end\r\n";
    assert_eq!(outcomes("a.scm", table, code, "table (r"), [inlined]);
}

#[test]
fn a_remark_does_not_swallow_the_brackets_after_a_call() {
    let code = "(f (sq 2 ; two\n     ))";
    assert_eq!(outcomes("a.lsp", "(macro (sq X) (pow X))\n", code, "sq 2"), ["(f ; two\n   (pow 2))"]);
}

#[test]
fn one_step_leaves_the_calls_in_arguments() {
    assert_eq!(
        outcomes("a.lsp", SQUARE, "(sq (sq 2))", "sq (sq"),
        ["(* (* 2 2) (* 2 2))", "(* (sq 2) (sq 2))"]
    );
}

#[test]
fn several_definitions_replace_one_call() {
    let both = "(define-syntax both (syntax-rules () ((_ a b) (begin (define a 1) (define b 2)))))\n";
    let inlined = outcomes("a.scm", both, "(define (f)\n  (both x y)\n  (+ x y))", "both x");
    assert_eq!(inlined[0], "(define (f)\n  (define x 1)\n  (define y 2)\n  (+ x y))");
}

#[test]
fn an_edit_that_would_change_the_program_is_not_offered() {
    let show = "(define-syntax show (syntax-rules () ((_ e) (list 'e e))))\n";
    assert_eq!(outcomes("a.scm", &format!("{MY_OR}{show}"), "(show (my-or 1))", "my-or 1"), [""; 0]);

    let library = "(define-library (lib) (import (scheme base)) (export twice) (begin
      (define-syntax private (syntax-rules () ((_ x) (* 2 x))))
      (define-syntax twice (syntax-rules () ((_ x) (private x))))))";
    let folder = Folder::with(&[("lib.sld", library)]);
    let mut editor = Editor::start(folder.path(), &[]);
    editor.put("a.scm", "(import (scheme base) (lib)) (twice 4)");
    let only = ("Inline `twice`".to_owned(), "(import (scheme base) (lib)) (* 2 4)".to_owned());
    assert_eq!(editor.actions("a.scm", "twice"), [only]);
}

#[test]
fn a_call_that_needs_a_private_procedure_is_not_inlined_as_if_it_were_visible() {
    let library = "(define-library (lib) (import (scheme base)) (export twice) (begin
      (define (private x) (* 2 x))
      (define-syntax twice (syntax-rules () ((_ x) (private x))))))";
    let folder = Folder::with(&[("lib.sld", library)]);
    let mut editor = Editor::start(folder.path(), &[]);
    editor.put("a.scm", "(import (scheme base) (lib)) (twice 4)");
    assert_eq!(editor.actions("a.scm", "twice"), []);

    folder.write("g.scm", "(define-module (g) #:export (twice)) (define (private x) x) (define-syntax-rule (twice x) (private x))");
    editor.put("b.scm", "(use-modules (g)) (twice 4)");
    let only = ("Inline `twice`".to_owned(), "(use-modules (g)) ((@@ (g) private) 4)".to_owned());
    assert_eq!(editor.actions("b.scm", "twice"), [only]);
}

#[test]
fn a_repair_removes_its_finding() {
    let cases = [
        ("a.lsp", "(macro (sq x) (* x x))\n(sq 1)", "x)", "(macro (sq X) (* X X))\n(sq 1)"),
        ("a.lsp", "(macro (m X) (- X))\n(m (m 1) 2 3)", "2", "(macro (m X) (- X))\n(m (m 1))"),
        (
            "a.scm",
            "(define-syntax m (syntax-rules (to) ((_ a in b) (a b))))\n(m - in 1)",
            "in b",
            "(define-syntax m (syntax-rules (to in) ((_ a in b) (a b))))\n(m - in 1)",
        ),
    ];
    for (name, text, words, repaired) in cases {
        let (_folder, mut editor) = editing(name, text);
        assert_eq!(editor.diagnostics(name).len(), 1, "{text}");
        assert_eq!(editor.actions(name, words)[0].1, repaired);
        editor.put(name, repaired);
        assert!(editor.diagnostics(name).is_empty(), "{repaired}");
    }
}
