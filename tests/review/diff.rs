//! What `diff` reports about files and folders.

use serde_json::Value;

use crate::common::{Folder, piped};
use crate::{assert_holds, differences, json, rows, two_folders};

const SUMMARY: [&str; 5] = ["name", "change", "calls", "files", "through"];

fn compared(files: &[(&str, &str)], changes: &[(&str, &str)]) -> Value {
    json(two_folders(files, changes).unmacro(&["diff", "old", "new", "--format", "json"]))
}

fn places(file: &Value) -> Vec<String> {
    let hunks = file["hunks"].as_array().unwrap().iter();
    hunks.flat_map(|hunk| rows(&hunk["places"], &["definition", "side", "line", "macros"])).collect()
}

#[test]
fn a_source_is_set_against_its_expansion() {
    let source = "(macro (double X)   (* 2 X))\n(define (f n)\n        (double n))\n";
    let expected = "\
# macro double  expanded  <stdin>:1  1 call in 1 file
# 1 expansion differs (+1 -1)

diff --git a/<stdin> b/<stdin>
--- a/<stdin>
+++ b/<stdin>
@@ -1,3 +1,3 @@ f (line 3, via double)
 (macro (double X) (* 2 X))
 (define (f n)
-  (double n))
+  (* 2 n))
";
    assert_eq!(differences(piped(&["diff", "-"], source)), expected);
    assert_eq!(piped(&["diff", "-"], "(define (f n)\n        (+ n 1))").ok(), "");
}

#[test]
fn layout_alone_is_no_difference() {
    let tidy = "(macro (double X) (* 2 X))\n\n; Twice.\n(define (f n) (double n))\n(f 1) (f 2)\n";
    let untidy = "(macro (double X)\r\n\t(* 2\r\n X))\r\n   ; Twice.  \r\n(define (f n)\r\n(double\r\nn))\r\n\r\n(f 1)\r\n(f 2)";
    let folder =
        Folder::with(&[("a.lsp", tidy), ("b.lsp", untidy), ("c.lsp", &tidy.replace("(f 2)", "(f  \"2\")"))]);
    assert_eq!(folder.unmacro(&["diff", "a.lsp", "b.lsp"]).ok(), "");
    assert_holds(&differences(folder.unmacro(&["diff", "a.lsp", "c.lsp"])), "--- a/a.lsp\n+++ b/c.lsp\n");
}

#[test]
fn blanks_in_a_string_are_a_difference() {
    let report = compared(&[("a.lsp", "(print \"a\n\nb\")\n")], &[("a.lsp", "(print \"a\nb\")\n")]);
    assert_eq!(rows(&report["files"], &["added", "removed"]), ["0 1"]);
}

#[test]
fn a_changed_macro_reaches_its_users_in_every_dialect() {
    let definitions = [
        ("lsp", "(macro (scale X) (* 2 X))"),
        ("scm", "(define-syntax scale (syntax-rules () ((_ x) (* 2 x))))"),
        ("ol", "(define-macro scale (lambda (x) `(* 2 ,x)))"),
        ("lisp", "(defmacro (scale x) (list '* 2 x))"),
    ];
    for (extension, definition) in definitions {
        let [macros, user, bystander] =
            ["macros", "user", "bystander"].map(|name| format!("{name}.{extension}"));
        let project = format!("load = [\"{macros}\"]\n");
        let uses = "(define (f n)\n  (+ (scale n)\n     (scale 1)))\n";
        let files =
            [("unmacro.toml", &*project), (&macros, definition), (&user, uses), (&bystander, "(+ 1 2)")];
        let report = compared(&files, &[(&macros, &definition.replace('2', "3"))]);
        assert_eq!(rows(&report["macros"], &SUMMARY), ["scale changed 2 1 []"], "{extension}");
        assert_eq!(
            rows(&report["files"], &["new_path", "source_changed"]),
            [format!("{macros} true"), format!("{user} false")]
        );
        assert_eq!(places(&report["files"][1]), [r#"f new 2 ["scale"]"#], "{extension}");
    }
}

#[test]
fn reach_goes_through_other_macros() {
    let newlisp =
        "(macro (inner X) (* 2 X))\n(macro (outer X) (- (inner X)))\n(outer 1)\n(outer 2)\n(inner 3)\n";
    let report = compared(&[("a.lsp", newlisp)], &[("a.lsp", &newlisp.replace("* 2", "* 4"))]);
    assert_eq!(
        rows(&report["macros"], &SUMMARY),
        ["inner changed 3 1 []", r#"outer affected 2 1 ["inner"]"#]
    );

    let scheme = "(define-syntax inner (syntax-rules () ((_ x) (* 2 x))))
(define-syntax outer (syntax-rules () ((_ x) (- (inner x) (inner x)))))\n(define a (outer 1))\n";
    let report = compared(&[("a.scm", scheme)], &[("a.scm", &scheme.replace("* 2", "* 4"))]);
    assert_eq!(rows(&report["macros"], &SUMMARY), ["inner changed 1 1 []"]);
    assert_eq!(places(&report["files"][0]), ["inner new 1 []", r#"a new 3 ["inner","outer"]"#]);
}

#[test]
fn a_macro_is_affected_by_a_constant_or_a_helper() {
    let newlisp = "(constant 'Rate 2)\n(macro (taxed X) (* X Rate))\n(macro (same X) (- X))\n(list (taxed 1) (same 1))\n";
    let report = compared(&[("a.lsp", newlisp)], &[("a.lsp", &newlisp.replace('2', "3"))]);
    assert_eq!(rows(&report["macros"], &SUMMARY), [r#"taxed affected 1 1 ["Rate"]"#]);

    let scheme =
        "(define (helper x) (list '* 2 x))\n(define-macro (scale x) (helper x))\n(display (scale 1))\n";
    let report = compared(&[("a.scm", scheme)], &[("a.scm", &scheme.replace('2', "3"))]);
    assert_eq!(rows(&report["macros"], &SUMMARY), ["scale affected 1 1 []"]);
}

#[test]
fn a_macro_that_only_moves_is_not_changed() {
    let old =
        [("a.lsp", "(macro (moved X) (- X))\n(macro (gone X) (+ X))\n(moved (gone 1))\n"), ("b.lsp", "")];
    let new = [
        ("a.lsp", "(load \"b.lsp\")\n(macro (fresh X) X)\n(moved 1)\n"),
        ("b.lsp", "(macro (moved X)\n  (- X))\n"),
    ];
    assert_eq!(
        rows(&compared(&old, &new)["macros"], &SUMMARY),
        ["fresh added 0 0 []", "gone removed 1 1 []"]
    );
}

#[test]
fn a_library_that_is_not_compared_counts_as_far_as_it_is_used() {
    let macros = "(macro (used X) (* 2 X))\n(macro (idle X) (* 2 X))\n";
    let files = [("macros.lsp", macros), ("a.lsp", "(load \"macros.lsp\")\n(define (f) 1) (used 1)\n")];
    let folder = two_folders(&files, &[("macros.lsp", &macros.replace('2', "3"))]);
    let report = json(folder.unmacro(&["diff", "old/a.lsp", "new/a.lsp", "--format", "json"]));
    assert_eq!(rows(&report["macros"], &SUMMARY), ["used changed 1 1 []"]);
    assert_eq!(places(&report["files"][0]), [r#"null new 2 ["used"]"#]);
}

#[test]
fn hunks_name_the_definition_inside_a_library() {
    let library = "(define-library (shapes)
  (export area)
  (import (scheme base))
  (begin
    (define-syntax square (syntax-rules () ((_ x) (* x x))))
    (define (gone) 1)
    (define (area r)
      ;; Roughly.
      (* 3 (square r)))))\n";
    let changed = library.replace("(* x x)", "(expt x 2)").replace("    (define (gone) 1)\n", "");
    let report = compared(&[("shapes.sld", library)], &[("shapes.sld", &changed)]);
    assert_eq!(places(&report["files"][0]), ["square new 5 []", r#"area new 8 ["square"]"#, "gone old 6 []"]);
}

#[test]
fn a_side_that_does_not_expand_hides_no_other_file() {
    let files = [("a.lsp", "(macro (m X) X)\n(f 1)\n"), ("b.lsp", "(g 1)\n")];
    let folder = two_folders(&files, &[("a.lsp", "(macro (m X) X\n"), ("b.lsp", "(g 2)\n")]);
    for (sides, broken, status) in [(["old", "new"], "new", 2), (["new", "old"], "old", 1)] {
        let done = folder.unmacro(&["diff", sides[0], sides[1]]);
        assert_holds(&done.stdout, &format!("# a.lsp: the {broken} side does not expand: a.lsp:1: "));
        assert_holds(&done.stdout, "+++ b/b.lsp");
        assert!(!done.stdout.contains("# macro"), "{}", done.stdout);
        assert_eq!(done.fails(status).contains("new/a.lsp:1:1"), status == 2);
    }
    assert_holds(&folder.unmacro(&["diff", "new/a.lsp", "old/a.lsp"]).fails(2), "this is on the old side");
}

#[test]
fn calls_that_stay_count_towards_the_reach() {
    let macros = "(define-macro (tax x) (if (pair? x) (getenv \"HOME\") (list '* x 1.2)))\n";
    let files = [
        ("m.scm", macros),
        ("a.scm", "(load \"m.scm\")\n(tax (f))\n"),
        ("b.scm", "(load \"m.scm\")\n(tax 1)\n"),
    ];
    let folder = two_folders(&files, &[("m.scm", &macros.replace("1.2", "1.3"))]);
    assert_holds(&differences(folder.unmacro(&["diff", "old", "new"])), "2 calls in 2 files, 1 not expanded");
    assert_holds(
        &differences(folder.unmacro(&["diff", "old/a.scm", "new/a.scm"])),
        "1 call in 1 file, not expanded",
    );
}

#[test]
fn a_macro_that_a_macro_makes_is_listed_at_the_call_and_a_helper_is_not() {
    let source =
        "(define-syntax def (syntax-rules () ((_ name e) (define-syntax name (syntax-rules () ((_) e))))))
(define-syntax with-helper (syntax-rules () ((_ e) (let-syntax ((h (syntax-rules () ((_) e)))) (h)))))
(def two 2)\n(display (two))\n(with-helper 1)\n(with-helper 3)\n";
    let changed = source.replace("two 2", "two (+ 1 1)").replace("helper 1", "helper 4")
        + "(display (with-helper (two)))\n";
    let report = compared(&[("a.scm", source)], &[("a.scm", &changed)]);
    assert_eq!(rows(&report["macros"], &["name", "change", "line", "calls"]), ["two changed 3 2"]);
}

#[test]
fn two_files_can_stand_for_a_third() {
    let user = "(load \"m.lsp\")\n(m 1)\n";
    let folder = Folder::with(&[
        ("src/m.lsp", "(macro (m X) (- X))"),
        ("one", user),
        ("two", &user.replace('1', "2")),
    ]);
    let text = differences(folder.unmacro(&["diff", "--as", "src/a.lsp", "one", "two"]));
    assert_holds(&text, "--- a/src/a.lsp\n+++ b/src/a.lsp\n");
    assert_holds(&text, "-(- 1)\n+(- 2)\n");
    assert_holds(&folder.unmacro(&["diff", "--as", "a.lsp", "src", "src"]).fails(2), "takes no folder");
}

#[test]
fn wrong_paths_are_errors() {
    let folder = Folder::with(&[("a.lsp", ""), ("src/b.lsp", "")]);
    assert_holds(&folder.unmacro(&["diff", "a.lsp", "nowhere.lsp"]).fails(2), "cannot read nowhere.lsp");
    let done = folder.unmacro(&["diff", "nowhere.lsp"]);
    assert_eq!(done.stdout, "");
    assert_holds(&done.fails(2), "cannot read nowhere.lsp");
    assert_holds(&folder.unmacro(&["diff", "a.lsp", "src"]).fails(2), "two files or two folders");
    assert_holds(&folder.unmacro(&["diff", "a.lsp", "a.lsp", "a.lsp"]).fails(2), "one path or two");
}

#[test]
fn a_changed_fexpr_is_listed_with_the_calls_that_it_reaches() {
    let fexpr = "(define-macro (my-setq p1 p2) (set p1 (eval p2)))\n";
    let files =
        [("m.lsp", fexpr), ("a.lsp", "(load \"m.lsp\")\n(my-setq x 1)\n(define (f) (my-setq y 2))\n")];
    let folder = two_folders(&files, &[("m.lsp", &fexpr.replace("(eval p2)", "(- (eval p2))"))]);
    for (options, row) in [(&[][..], "my-setq changed 2 2"), (&["--fexprs"], "my-setq changed 2 0")] {
        let report = json(folder.unmacro(&[&["diff", "old", "new", "--format", "json"], options].concat()));
        assert_eq!(rows(&report["macros"], &["name", "change", "calls", "unexpanded"]), [row]);
    }
}
