//! How `step` picks its forms, and how much it shows.

use crate::assert_holds;
use crate::common::{Folder, piped};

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
