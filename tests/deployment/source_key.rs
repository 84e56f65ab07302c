//! A project that names its `source`: its parts, its files alone, and text that stands for one.

use crate::common::{Folder, execute, unmacro};
use crate::watcher::Watcher;
use crate::{EXPANDED, MACROS, MAIN, assert_has};

const PART: &str = "(define (f n) (twice n))\n";
const EXPANDED_PART: &str = "(define (f n) (* 2 n))\n";

fn project(keys: &str) -> Folder {
    Folder::with(&[
        ("unmacro.toml", keys),
        ("src/macros.lsp", MACROS),
        ("src/main.lsp", &format!("{MAIN}(load \"lib/all.lsp\")\n")),
        ("src/lib/all.lsp", "(load \"lib/main.lsp\")\n"),
        ("src/lib/main.lsp", PART),
        ("src/unrelated.lsp", "(println \"main.lsp\"\n"),
    ])
}

const KEYS: &str = "source = \"src\"\noutput = \"dist\"\n";

#[test]
fn a_file_alone_gets_the_macros_of_its_program() {
    assert_eq!(project("").run("src/lib/main.lsp").ok(), PART);
    let folder = project(KEYS);
    assert_eq!(folder.run("src/lib/main.lsp --strict").ok(), EXPANDED_PART);
    folder.run("src/lib/main.lsp -o out.lsp --depfile out.d").ok();
    assert_has(&folder.read("out.d"), "src/macros.lsp src/main.lsp unmacro.toml\n");
    assert_has(&folder.run("src/lib/main.lsp -o src/main.lsp").fails(2), "would overwrite an input");
}

#[test]
fn a_file_alone_keeps_the_macros_that_its_program_calls() {
    assert_eq!(project(KEYS).run("src/macros.lsp --strip").ok(), MACROS);
}

#[test]
fn a_part_of_the_sources_goes_to_its_own_place() {
    let folder = project(KEYS);
    folder.remove("src/unrelated.lsp");
    execute(unmacro(&folder.path().join("src/lib")).arg("."), b"").ok();
    assert_eq!(folder.names("dist"), ["lib/all.lsp", "lib/main.lsp"]);
    folder.run(".").ok();
    folder.run("src --check").ok();
    folder.run("src/lib --check").ok();
    folder.write("tests/main.lsp", "1\n");
    assert_has(&folder.run("tests").fails(2), "tests has no place in dist, which mirrors src");

    folder.write("unmacro.toml", "output = \"dist\"\n");
    assert_has(&folder.run("src/lib").fails(2), "put `source = \"src\"` in unmacro.toml");
    assert_has(&folder.read("dist/main.lsp"), EXPANDED);
}

#[test]
fn check_and_watch_need_no_path_but_expand_reads_standard_input() {
    let folder = project(KEYS);
    folder.write("src/unrelated.lsp", "(macro (double X) (+ X X))\n(set 'a 1)\n(double (inc a))\n");
    assert_has(&folder.run("check").fails(1), "double-evaluation");
    assert_eq!(execute(unmacro(folder.path()).arg("expand"), b"(+ 1 2)").ok(), "(+ 1 2)\n");
    Watcher::start(&folder, "").writes("dist/lib/main.lsp", EXPANDED_PART);
    assert_has(&project("").run("watch").fails(2), "no file or folder is named");
}

#[test]
fn a_watched_file_follows_its_program() {
    let folder = project(KEYS);
    let watcher = Watcher::start(&folder, "src/lib/main.lsp -o out.lsp");
    watcher.save("src/macros.lsp", &MACROS.replace('2', "3"));
    watcher.writes("out.lsp", "(* 3 n)");
    watcher.save("src/main.lsp", MAIN);
    watcher.writes("out.lsp", PART);
}

#[test]
fn strip_and_keep_layout_can_be_keys() {
    let folder = project(&format!("{KEYS}strip = true\nkeep-layout = true\n"));
    folder.write("src/unrelated.lsp", "(+   1 2)\n");
    folder.run("src").ok();
    assert_eq!([folder.read("dist/macros.lsp"), folder.read("dist/unrelated.lsp")], ["", "(+   1 2)\n"]);
}

#[test]
fn text_can_stand_for_a_file() {
    let folder = project(KEYS);
    let stands_for =
        |path: &str, text: &str| execute(unmacro(folder.path()).args(["--as", path]), text.as_bytes());
    assert_eq!(stands_for("src/lib/main.lsp", "(twice 7)").ok(), "(* 2 7)\n");
    assert_eq!(stands_for("src/new.lsp", MAIN).ok(), EXPANDED);
    assert_has(&stands_for("src/new.scm", "(a").fails(2), "src/new.scm:1:1");
    folder.write("buffer", MAIN);
    assert_eq!(folder.run("buffer --as src/new.lsp").ok(), EXPANDED);
    assert_has(&folder.run("buffer --as src/new.lsp -o buffer").fails(2), "would overwrite an input");
    assert_eq!(folder.read("src/lib/main.lsp"), PART);
}
