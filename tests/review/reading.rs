//! What Markdown and HTML do to keep a comparison short enough to read.

use crate::{assert_holds, differences, two_folders};

const TAX: &str = "(macro (tax X) (mul X 1.2))\n";

fn written(old: &[(&str, &str)], changes: &[(&str, &str)], options: &[&str]) -> String {
    differences(two_folders(old, changes).unmacro(&[&["diff", "old", "new"], options].concat()))
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn a_repeated_edit_is_shown_once_with_its_places() {
    let load = "(load \"lib.lsp\")\n".to_owned();
    let close = load.clone() + &lines(9, |n| format!("(define (f{n} a) (tax (+ a {n})))\n"));
    let apart = load + &lines(5, |n| format!("(define (g{n})\n  (tax {n}))\n{}", ";\n".repeat(8)));
    let old = [("a.lsp", &*close), ("b.lsp", &apart), ("lib.lsp", TAX)];
    let changes =
        [("lib.lsp", &*TAX.replace("1.2", "1.3")), ("b.lsp", &apart.replace("(tax 4)", "(tax 44)"))];

    let text = written(&old, &changes, &["--format", "markdown"]);
    assert_holds(&text, "In `f0` (line 2, via `tax`): `(tax (+ a 0))`\n");
    assert_holds(&text, "-(define (f0 a) (mul (+ a 0) 1.2))\n+(define (f0 a) (mul (+ a 0) 1.3))\n```\n");
    assert_holds(&text, "is made in 12 more places:\n- `a.lsp`: `f1` (line 3), ");
    assert_holds(&text, "- `b.lsp`: `g0` (line 3), ");
    assert_holds(&text, "+  (mul 44 1.3))");
    assert_eq!(text.matches("1.3").count(), 3, "{text}");

    let page = written(&old, &changes, &["--format", "html"]);
    assert_holds(&page, "<code>(tax (+ a 0))</code>");
    assert_holds(&page, "<code>g3</code> (line 33)");
    assert_eq!(page.matches("1.3</ins>").count(), 3, "{page}");
    assert_eq!(written(&old, &changes, &[]).matches("1.3").count(), 15);
}

#[test]
fn lines_that_are_only_indented_are_context() {
    let body = lines(8, |n| format!("\n     (display {n})"));
    let old = format!(
        "(define-syntax m (syntax-rules () ((_ e ...) (when a e ...))))\n(define (f)\n  (m{body}))\n"
    );
    let new = old.replace("(when a e ...)", "(when a (when b e ...))");
    let added = |options: &[&str]| {
        let text = written(&[("a.scm", &old)], &[("a.scm", &new)], options);
        text.lines().filter(|line| line.starts_with('+') && line.contains("display")).count()
    };
    assert_eq!([&[][..], &["-w"], &["--format", "markdown"]].map(added), [8, 1, 1]);
}

#[test]
fn indentation_inside_a_string_is_never_context() {
    let text = written(&[("a.lsp", "(f \"a\n b \n\")\n")], &[("a.lsp", "(f \"a\n  b\n\")\n")], &["-w"]);
    assert_holds(&text, "- b \n+  b\n");
}

#[test]
fn a_long_hunk_is_shortened_and_shows_both_sides() {
    let table = |word: &str| format!("(list{})\n", lines(9000, |n| format!("\n ({word}{n})")));
    let text = written(&[("a.lsp", &table("old"))], &[("a.lsp", &table("new"))], &["--format", "markdown"]);
    for part in ["(old0)", "(new0)", "more lines not shown"] {
        assert_holds(&text, part);
    }
    assert!(text.len() < 5000 && !text.contains("Left out"), "{text}");
}

#[test]
fn files_without_macros_come_last_and_closed() {
    let old = [("a.lsp", "(a 1)\n"), ("z.lsp", &format!("{TAX}(tax 1)\n"))];
    let text = written(
        &old,
        &[("a.lsp", "(a 2)\n"), ("z.lsp", &format!("{TAX}(tax 3)\n"))],
        &["--format", "markdown"],
    );
    let (open, closed) = text.split_once("<details>").unwrap();
    assert_holds(open, "+(mul 3 1.2)");
    assert_holds(closed, "+(a 2)");
}

#[test]
fn many_files_that_only_move_are_counted() {
    let folder = two_folders(&[("a.lsp", "(a 1)\n")], &[("a.lsp", "(a 2)\n")]);
    for (n, place) in (0..6).flat_map(|n| [(n, "old/from"), (n, "new/to")]) {
        folder.write(format!("{place}/{n}.lsp"), format!("(f {n})\n"));
    }
    let text = differences(folder.unmacro(&["diff", "old", "new", "--format", "markdown"]));
    assert_holds(&text, "1 expansion differs (+1 -1); 6 files are only renamed.");
    assert!(!text.contains("from/"), "{text}");
}

#[test]
fn the_quoted_call_is_one_of_the_changed_lines() {
    let source = |added: &str| format!("{TAX}(begin\n  (tax 1)\n{added}  (end))\n");
    let text = written(
        &[("a.lsp", &source(""))],
        &[("a.lsp", &source("  ; More.\n  (tax 2)\n"))],
        &["--format", "markdown"],
    );
    assert_holds(&text, "(line 5, via `tax`): `(tax 2)`");
}

#[test]
fn the_calls_within_one_definition_are_folded_too() {
    let source = format!("{TAX}(define (f){})\n", lines(6, |n| format!("\n  (print (tax {n}))")));
    let text = written(
        &[("a.lsp", &source)],
        &[("a.lsp", &source.replace("1.2", "1.3"))],
        &["--format", "markdown"],
    );
    assert_holds(&text, "5 more places:\n- `a.lsp`: `f` (lines 4, 5, 6, 7, 8)\n");
    assert_eq!(text.matches("1.3").count(), 2, "{text}");
}
