//! Which failures a change answers for, and which file is blamed.

use serde_json::Value;

use crate::common::Done;
use crate::{Repository, assert_holds, differences, rows};

const OPEN: &str = "(define (f x)\n";
const LIBRARY: &str = "(macro (m X) (- X))\n";
const USER: &str = "(load \"lib.lsp\")\n(m 1)\n";

fn last_commit(repository: &Repository, format: &str) -> Done {
    repository.diff(&["HEAD~1..HEAD", "--format", format])
}

#[track_caller]
fn report(repository: &Repository, status: i32) -> Value {
    let done = last_commit(repository, "json");
    let report = serde_json::from_str(&done.stdout).unwrap();
    done.fails(status);
    report
}

#[test]
fn old_failures_that_are_not_touched_take_one_line() {
    let files = [("lib.lsp", OPEN), ("a.lsp", USER), ("b.lsp", USER), ("z.lsp", "(z 1)\n")];
    let Some(repository) = Repository::with(&files) else { return };
    repository.commit(&[("README", "text")]);
    let line = "Not compared: 3 untouched files expand on neither side, for errors in lib.lsp\n";
    let done = last_commit(&repository, "text");
    assert_eq!((&*done.stdout, &*done.stderr, done.status), ("", line, Some(0)));
    assert_eq!(rows(&report(&repository, 0)["standing"], &["path"]), ["a.lsp", "b.lsp", "lib.lsp"]);

    repository.commit(&[("z.lsp", "(z 2)\n")]);
    for format in ["text", "markdown", "html"] {
        let done = last_commit(&repository, format);
        assert_eq!(done.stderr, "");
        let text = differences(done);
        assert_eq!(text.matches("lib.lsp").count(), 1, "{text}");
        assert!(text.rfind("z.lsp").unwrap() < text.find("Not compared").unwrap(), "{text}");
    }
}

#[test]
fn an_old_failure_counts_if_the_change_touches_the_file_at_fault() {
    let Some(repository) = Repository::with(&[("lib.lsp", OPEN), ("a.lsp", USER)]) else { return };
    repository.commit(&[("a.lsp", &USER.replace('1', "2"))]);
    let text = differences(last_commit(&repository, "text"));
    assert_holds(&text, "# a.lsp: both sides may lack the macros of a file with an error: lib.lsp:1: ");
    assert_holds(&text, "-(m 1)\n+(m 2)\n");

    repository.commit(&[("lib.lsp", &OPEN.replace('x', "y"))]);
    let done = last_commit(&repository, "text");
    assert_holds(&done.stdout, "# lib.lsp: it does not expand, and did not before: lib.lsp:1: ");
    assert_holds(&done.fails(2), "lib.lsp:1:1");
}

#[test]
fn an_old_failure_in_one_library_hides_no_change_to_another() {
    let user = format!("(load \"attic.lsp\")\n{USER}");
    let Some(repository) = Repository::with(&[("attic.lsp", OPEN), ("lib.lsp", LIBRARY), ("a.lsp", &user)])
    else {
        return;
    };
    repository.commit(&[("lib.lsp", &LIBRARY.replace('-', "+"))]);
    let report = report(&repository, 1);
    assert_eq!(rows(&report["files"], &["new_path", "added"]), ["a.lsp 1", "lib.lsp 1"]);
    assert_eq!(rows(&report["macros"], &["name", "calls"]), ["m 1"]);
    assert_eq!(rows(&report["standing"], &["path"]), ["attic.lsp"]);
}

#[test]
fn check_reports_only_what_a_change_brings() {
    let library = "(macro (m X) (- X))\n(macro (twice X) (+ X X))\n";
    let old = "(load \"lib.lsp\")\n(twice (inc a))\n(m (inc b))\n";
    let Some(repository) = Repository::with(&[("lib.lsp", library), ("a.lsp", old), ("attic.lsp", OPEN)])
    else {
        return;
    };
    let check = |paths: &[&str]| {
        repository.unmacro(&[&["check", "--rev", "HEAD", "--message-format", "short"], paths].concat())
    };
    repository.git(&["mv", "a.lsp", "b.lsp"]);
    repository.write("b.lsp", format!("; Moved down.\n{old}"));
    assert_eq!(check(&[]).fails(0), "");

    repository.write("lib.lsp", library.replace("(- X)", "(* X X)"));
    assert_eq!(check(&[]).fails(1), "b.lsp:4:4: warning[double-evaluation]: `(inc b)` is evaluated twice\n");
    assert_eq!(check(&["attic.lsp"]).fails(0), "");
    repository.write("c.lsp", OPEN);
    assert_holds(&check(&["c.lsp"]).fails(2), "c.lsp:1:1: error");
}

#[test]
fn only_the_file_at_fault_is_listed_and_it_comes_first() {
    let files = [("lib.lsp", LIBRARY), ("a.lsp", USER), ("b.lsp", USER), ("c.lsp", "(c 1)\n")];
    let Some(repository) = Repository::with(&files) else { return };
    repository.commit(&[("lib.lsp", OPEN), ("c.lsp", "(c 2)\n")]);
    let listed = |status| rows(&report(&repository, status)["files"], &["new_path", "dependents"]);
    assert_eq!(listed(2), ["lib.lsp 2", "c.lsp 0"]);

    repository.commit(&[("lib.lsp", LIBRARY), ("z.lsp", "(z)\n")]);
    assert_eq!(listed(1), ["z.lsp 0", "lib.lsp 2"]);
    assert_eq!(last_commit(&repository, "markdown").stderr, "");
    assert_holds(&last_commit(&repository, "markdown").stdout, "3 files no longer fail");
}

#[test]
fn deleting_a_file_that_fails_passes() {
    let Some(repository) = Repository::with(&[("a.lsp", OPEN)]) else { return };
    repository.git(&["rm", "--quiet", "a.lsp"]);
    repository.commit(&[]);
    assert_eq!(rows(&report(&repository, 1)["files"], &["status"]), ["deleted"]);
}

#[test]
fn a_library_is_compared_although_its_importer_fails() {
    let library = "(define-library (x good) (import (scheme base)) (export g) (begin (define g 1)))\n";
    let main = "(import (scheme base) (x good) (x bad))\n(display g)\n";
    let files = [("x/good.sld", library), ("x/bad.sld", "(define-library (x bad)"), ("main.scm", main)];
    let Some(repository) = Repository::with(&files) else { return };
    repository.commit(&[("x/good.sld", &library.replace('1', "2"))]);
    let report = report(&repository, 1);
    assert_eq!(rows(&report["files"], &["new_path", "added", "errors"]), ["x/good.sld 1 []"]);
    assert_eq!(rows(&report["standing"], &["path"]), ["main.scm", "x/bad.sld"]);
}

#[test]
fn a_loaded_file_is_not_compared_without_the_macros_that_its_loader_lost() {
    let main = "(load \"lib.lsp\")\n(load \"part.lsp\")\n";
    let files = [("lib.lsp", LIBRARY), ("main.lsp", main), ("part.lsp", "(m 1)\n")];
    let Some(repository) = Repository::with(&files) else { return };
    repository.commit(&[("lib.lsp", OPEN)]);
    assert_eq!(rows(&report(&repository, 2)["files"], &["new_path", "dependents"]), ["lib.lsp 2"]);
}

#[test]
fn a_project_file_fails_like_a_library() {
    let files =
        [("old/unmacro.toml", "width = ["), ("old/a.lsp", "(a)"), ("old/b.lsp", "(b)"), ("c.lsp", "(c)")];
    let Some(repository) = Repository::with(&files) else { return };
    repository.commit(&[("c.lsp", "(c 1)")]);
    assert_eq!(rows(&report(&repository, 1)["standing"], &["path"]), ["old/a.lsp", "old/b.lsp"]);
    repository.commit(&[("old/unmacro.toml", "")]);
    assert_eq!(rows(&report(&repository, 1)["files"], &["dependents"]), ["1"]);
    repository.commit(&[("old/unmacro.toml", "width = [")]);
    assert_holds(&last_commit(&repository, "text").fails(2), "old/unmacro.toml:1");
}
