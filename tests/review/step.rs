//! How `step` picks its forms, and how much it shows; and how `expand` picks one form.

use serde_json::{Value, json};

use crate::assert_holds;
use crate::common::{Folder, execute, piped, unmacro};

fn calls(text: &str) -> Vec<&str> {
    text.lines().filter_map(|line| line.strip_prefix("  call    ")).collect()
}

#[test]
fn a_line_picks_the_form_around_it() {
    let source = "(load \"macros.lsp\")\n(m 1)\n(define (f)\n  (m 2)\n  (m 3))\n\n(m 4) (m 5)\n";
    let folder = Folder::with(&[("a.lsp", source), ("macros.lsp", "(macro (m X) (- X))\n(m 0)\n")]);
    assert_eq!(calls(&folder.unmacro(&["step", "a.lsp"]).ok()).len(), 5);
    assert_eq!(calls(&folder.unmacro(&["step", "a.lsp:5"]).ok()), ["(m 2)", "(m 3)"]);
    assert_eq!(calls(&folder.unmacro(&["step", "a.lsp:7"]).ok()), ["(m 4)", "(m 5)"]);
    assert_eq!(folder.unmacro(&["step", "a.lsp:6"]).fails(0), "no macro call is expanded at a.lsp:6\n");
    assert_holds(&folder.unmacro(&["step", "a.lsp:8"]).fails(2), "there is no line 8: a.lsp has 7 lines");
    assert_holds(&folder.unmacro(&["step", "b.lsp:1"]).fails(2), "cannot read b.lsp");
}

#[test]
fn a_line_in_a_library_picks_one_definition() {
    let source = "(define-library (a) (import (scheme base))
  (begin
    (define-syntax m (syntax-rules () ((_ x) (- x))))
    (define (f) (m 1))
    (define (g) (m 2))))";
    let text = Folder::with(&[("a.sld", source)]).unmacro(&["step", "a.sld:5"]).ok();
    assert!(text.starts_with("a.sld:5, in g (1 step)\n"), "{text}");
    assert_eq!(calls(&text), ["(m 2)"]);
}

#[test]
fn a_runaway_macro_shows_its_first_steps() {
    let source = "(define-syntax grow (syntax-rules () ((_ x) (grow (x)))))\n(grow 1)";
    let done = piped(&["step", "--limit", "depth=1200"], source);
    assert_eq!(calls(&done.stdout)[..2], ["(grow 1)", "(grow (1))"]);
    assert_holds(&done.stdout, "200 more steps not shown");
    assert_holds(&done.fails(2), "depth");
}

#[test]
fn control_characters_are_shown_as_pictures() {
    let text = piped(&["step"], "(macro (m X) (list X))\n(f (m \"\x1b[2J\"))").ok();
    assert!(text.contains("(f (list \"␛[2J\"))") && !text.contains('\x1b'), "{text}");
}

const LIBRARY: &str = "(define-library (lib) (import (scheme base)) (export sum twice) (begin
  (define-syntax add (syntax-rules () ((_) 0) ((_ a b ...) (+ a (add b ...)))))
  (define-syntax twice (syntax-rules () ((_ x) (* 2 x))))
  (define-syntax sum (syntax-rules () ((_ x ...) (twice (add x ...)))))
  (define three (sum 3))))";

fn with_library() -> Folder {
    Folder::with(&[("lib.sld", LIBRARY), ("a.scm", "(import (scheme base) (lib))\n(sum 1 (sum))\n")])
}

#[test]
fn private_helpers_are_part_of_the_step_that_needs_them() {
    let folder = with_library();
    let text = folder.unmacro(&["step", "a.scm"]).ok();
    assert_eq!(calls(&text), ["(sum 1 (sum))", "(twice (add 1 (sum)))", "(sum)", "(twice (add))"]);
    assert_holds(&text, "  then    3 steps of the library's private macros, which `--all` shows\n");
    assert_holds(&text, "  result  (* 2 (+ 1 (+ (sum) 0)))\n");
    assert_eq!(calls(&folder.unmacro(&["step", "--all", "a.scm"]).ok()).len(), 8);
    assert_eq!(calls(&folder.unmacro(&["step", "lib.sld:5"]).ok()).len(), 4, "its author sees them");
}

#[test]
fn a_result_is_shown_with_little_around_it() {
    let source = format!("(macro (m X) (- X))\n(define (f) (g (m 1)) {})", "(a-long-statement) ".repeat(5));
    assert_holds(&piped(&["step"], source).ok(), "  result  (g (- 1))\n");
}

#[test]
fn json_has_each_step() {
    let text = with_library().unmacro(&["step", "--format", "json", "a.scm:2"]).ok();
    let form = &serde_json::from_str::<Value>(&text).unwrap()["forms"][0];
    assert_eq!(form["output"], "(* 2 (+ 1 (+ (* 2 0) 0)))");
    let step = &form["steps"][2];
    assert_eq!((&step["macro"], &step["result"]), (&json!("sum"), &json!("(twice (add))")));
    assert_eq!(
        step["site"],
        json!({"file": "a.scm", "line": 2, "column": 8, "end_line": 2, "end_column": 13})
    );
    assert_eq!(step["bindings"], json!([{"name": "x", "ellipses": 1, "value": "()", "global": false}]));
    assert_eq!(piped(&["step", "--format", "json"], "(f)").ok(), "{\"forms\":[],\"version\":1}\n");
}

#[test]
fn expand_takes_a_line_or_a_call() {
    let source = "(macro (sq X) (* X X))\n(define (f) ; doubles\n  (list \"é\" (sq (sq 2)) (sq 3)))\n\n(oops";
    let folder = Folder::with(&[("a.lsp", source.strip_suffix("(oops").unwrap()), ("b.lsp", source)]);
    let at = |place: &str| folder.unmacro(&[place]);
    assert_eq!(at("a.lsp:3:13").ok(), "(* (* 2 2) (* 2 2))\n");
    assert_eq!(at("a.lsp:3:17").ok(), "(* 2 2)\n");
    let whole = "(define (f) ; doubles\n  (list \"é\" (* (* 2 2) (* 2 2)) (* 3 3)))\n";
    assert_eq!([at("a.lsp:3").ok(), at("a.lsp:3:12").ok()], [whole, whole]);
    assert_holds(&at("a.lsp:4").fails(2), "there is no form at a.lsp:4");
    assert_holds(&at("a.lsp:1:40").fails(2), "there is no column 40: line 1 has 22 characters");
    assert_holds(&folder.unmacro(&["a.lsp:3", "-o", "out"]).fails(2), "is only printed");
    let half_typed = at("b.lsp:3:25");
    assert_eq!(half_typed.stdout, "(* 3 3)\n");
    assert_holds(&half_typed.fails(2), "parenthesis is missing");
}

#[test]
fn expand_takes_a_place_in_a_library_or_in_unsaved_text() {
    let folder = with_library();
    assert_eq!(folder.unmacro(&["lib.sld:5"]).ok(), "(define three (* 2 (+ 3 0)))\n");
    let unsaved = b"(import (lib))\n(list (twice 4))";
    assert_eq!(execute(unmacro(folder.path()).args(["--as", "a.scm:2:8"]), unsaved).ok(), "(* 2 4)\n");
}
