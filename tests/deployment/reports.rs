//! What a run says about itself, and `--keep-going`.

use crate::common::Folder;
use crate::{EXPANDED, MACROS, MAIN, assert_has, project};

const UNKNOWABLE: &str = "(define-macro (home) (getenv \"HOME\"))\n";

#[test]
fn the_summary_counts_each_call_once() {
    let folder = project();
    folder.write("src/shared.lsp", "(twice (twice 1))\n");
    for name in ["src/one.lsp", "src/two.lsp"] {
        folder.write(name, "(load \"macros.lsp\")\n(load \"shared.lsp\")\n");
    }
    assert_has(&folder.run("src -o dist").fails(0), "(3 calls expanded, 0 stay; ");
    assert_has(&folder.run("src -o dist --skip twice").fails(0), "(0 calls expanded, 3 stay; ");
    folder.write("src/other.scm", format!("{UNKNOWABLE}(display (home))\n"));
    assert_has(&folder.run("src -o dist").fails(0), "(3 calls expanded, 1 stays; ");
}

#[test]
fn one_cause_gives_one_warning_with_a_count() {
    let folder = Folder::with(&[("src/a.scm", &format!("{UNKNOWABLE}{}", "(display (home))\n".repeat(60)))]);
    let said = folder.run("src -o dist").fails(0);
    assert_eq!(said.matches("as written").count(), 1, "{said}");
    assert_has(&said, "the same goes for 59 more places: src/a.scm:3, src/a.scm:4, src/a.scm:5, ...");
    assert_eq!(folder.run("src -o dist --message-format short").fails(0).matches("as written").count(), 60);
}

#[test]
fn many_macros_with_one_cause_give_one_warning_too() {
    let text: String =
        (0..12).map(|n| format!("{UNKNOWABLE}(home)\n").replace("(home)", &format!("(m{n})"))).collect();
    let said = Folder::with(&[("a.scm", &text)]).run("a.scm").fails(0);
    assert_eq!(said.matches("as written").count(), 1, "{said}");
    assert_has(&said, "11 more places, with this or another name: a.scm:4");
}

#[test]
fn a_conflict_names_both_programs_once() {
    let folder = Folder::with(&[
        ("src/one.lsp", &format!("{MACROS}(load \"all.lsp\")\n")),
        ("src/two.lsp", "(load \"all.lsp\")\n"),
        ("src/all.lsp", "(load \"part.lsp\")\n"),
        ("src/part.lsp", "(twice 1)\n(twice 2)\n"),
    ]);
    let said = folder.run("src -o dist").fails(0);
    assert_eq!(said.matches("warning").count(), 1, "{said}");
    assert_has(&said, "because src/one.lsp and src/two.lsp expand it differently");
    assert_has(&said, "2 stay");
}

#[test]
fn a_chosen_name_that_is_no_macro_is_reported() {
    let folder = project();
    assert_has(&folder.run("src/main.lsp --only twcie --strict").fails(2), "did you mean `twice`?");
    assert_has(&folder.run("src/main.lsp --skip other --strict").fails(0), "`--skip other` names no macro");
    assert_eq!(folder.run("src/macros.lsp --only twice").fails(0), "");
}

#[test]
fn keep_going_copies_what_fails_and_keeps_its_macros() {
    let folder = project();
    let broken = MAIN.replace("21)", "21");
    folder.write("src/macros.lsp", format!("{MACROS}(macro (spare) 1)\n"));
    folder.write("src/broken.lsp", &broken);
    folder.write("src/binary.scm", "\0");
    let said = folder.run("src -o dist --strip --keep-going").fails(2);
    assert_has(&said, "src/broken.lsp:2:1");
    assert_has(&said, "expanded 2 files and copied 2 to dist: 4 written, 0 unchanged, 2 not expanded");
    let written = ["broken.lsp", "macros.lsp", "main.lsp"].map(|name| folder.read(format!("dist/{name}")));
    assert_eq!(written, [&broken, MACROS, EXPANDED]);
    folder.run("src --in-place --strip --keep-going").fails(2);
    assert_eq!(
        ["broken.lsp", "macros.lsp", "main.lsp"].map(|name| folder.read(format!("src/{name}"))),
        written
    );
}

#[test]
fn keep_going_keeps_the_export_of_such_a_macro() {
    let rules = "(syntax-rules () ((_ x) x))";
    let library = format!(
        "(define-library (m) (import (scheme base)) (export used spare)\n\
         (begin (define-syntax used {rules}) (define-syntax spare {rules})))\n"
    );
    let folder =
        Folder::with(&[("src/m.sld", &library), ("src/good.scm", "(import (m))\n(used (spare 1))\n")]);
    folder.write("src/bad.scm", "(import (m))\n(used 1\n");
    folder.run("src -o dist --strip --keep-going").fails(2);
    assert_has(&folder.read("dist/m.sld"), "(export used)");
    assert_has(&folder.read("dist/m.sld"), "(define-syntax used");
}

#[test]
fn keep_going_blames_only_the_file_at_fault() {
    let folder = project();
    folder.write("src/main.lsp", format!("{MAIN}(load \"bad.lsp\")\n(load \"good.lsp\")\n"));
    folder.write("src/bad.lsp", "(twice 1))\n");
    folder.write("src/good.lsp", "(twice 2)\n");
    folder.run("src -o dist --keep-going").fails(2);
    assert_has(&folder.read("dist/main.lsp"), EXPANDED);
    assert_eq!([folder.read("dist/bad.lsp"), folder.read("dist/good.lsp")], ["(twice 1))\n", "(* 2 2)\n"]);

    folder.write("src/main.lsp", format!("{MAIN}(load \"good.lsp\")\n)"));
    folder.remove("src/bad.lsp");
    folder.run("src -o other --keep-going").fails(2);
    assert_eq!(
        [folder.read("other/main.lsp"), folder.read("other/good.lsp")],
        [&folder.read("src/main.lsp"), "(* 2 2)\n"]
    );
}

#[test]
fn keep_going_changes_nothing_in_a_sound_run() {
    let folder = project();
    folder.run("src -o dist --strip --keep-going").ok();
    folder.run("src -o dist --strip --check").ok();
}

#[test]
fn the_limit_on_memory_is_for_each_input() {
    let hoard = "(define (spin n) (if (> n 0) (spin (- n 1))))\n\
        (define-macro (m) (spin 100000) (let ((v (make-vector 5000000 1))) (spin 2000000) (vector-length v)))\n(m)\n";
    let folder = Folder::with(&[("src/a.scm", hoard), ("src/b.scm", hoard), ("src/c.scm", hoard)]);
    folder.run("src -o dist --strict --limit memory=70M,steps=1G").ok();
    assert_has(&folder.run("src -o dist --limit memory=20M,steps=1G").fails(2), "more than 20 MiB");
}
