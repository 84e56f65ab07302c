//! `unmacro.toml`: each key, the flags that override it, and what it may not do.

use crate::common::{Folder, execute, fixtures, unmacro};
use crate::{EXPANDED, MACROS, MAIN, assert_has, project};

#[test]
fn the_recorded_file_with_every_key_still_means_the_same() {
    let folder = Folder::copy_of(&fixtures("projects/formats"));
    folder.run("keys --strip").ok();
    let expected = folder.names("keys.expected");
    assert_eq!(folder.names("keys/dist"), expected);
    for name in expected {
        assert_eq!(
            folder.read(format!("keys/dist/{name}")),
            folder.read(format!("keys.expected/{name}")),
            "{name}"
        );
    }
}

#[test]
fn it_is_found_upward_from_the_input() {
    let folder = Folder::with(&[
        ("app/unmacro.toml", "load = [\"lib/macros.lsp\"]\n"),
        ("app/lib/macros.lsp", MACROS),
        ("app/src/deep/a.lsp", "(twice 1)\n"),
        ("app/src/own/unmacro.toml", ""),
        ("app/src/own/b.lsp", "(twice 1)\n"),
    ]);
    assert_eq!(folder.run("app/src/deep/a.lsp").ok(), "(* 2 1)\n");
    assert_eq!(folder.run("app/src/own/b.lsp").ok(), "(twice 1)\n");
    let inside = || unmacro(&folder.path().join("app/src/deep"));
    assert_eq!(execute(inside().arg("a.lsp"), b"").ok(), "(* 2 1)\n");
    assert_eq!(execute(&mut inside(), b"(twice 2)").ok(), "(* 2 2)\n");
}

#[test]
fn flags_override_it() {
    let folder = Folder::with(&[
        ("unmacro.toml", "output = \"dist\"\nwidth = 10\ndialect = \"scheme\"\ninclude = [\"one\"]\n"),
        ("one/macros.lsp", "(macro (twice X) (+ X X))\n"),
        ("two/macros.lsp", MACROS),
        ("src/main.lsp", MAIN),
    ]);
    folder.run("src -o other --width 80 --dialect newlisp -I two").ok();
    assert_eq!(folder.read("other/main.lsp"), EXPANDED);
    assert!(!folder.has("dist"));
}

#[test]
fn its_output_folder_serves_folders_and_not_single_files() {
    let folder = project();
    folder.write("unmacro.toml", "output = \"dist\"\n");
    assert_eq!(folder.run("src/main.lsp").ok(), EXPANDED);
    assert!(!folder.has("dist"));
    folder.run("src").ok();
    folder.run("src --check").ok();
    assert_eq!(folder.names("dist"), ["macros.lsp", "main.lsp"]);
}

#[test]
fn it_sets_lint_levels() {
    let folder = Folder::with(&[("a.lsp", "(macro (double X) (+ X X))\n(set 'a 1)\n(double (inc a))\n")]);
    assert_has(&folder.run("check a.lsp").fails(1), "warning[double-evaluation]");
    folder.write("unmacro.toml", "[lints]\ndouble-evaluation = \"allow\"\n");
    folder.run("check a.lsp").ok();
}

#[test]
fn mistakes_are_placed_and_explained() {
    let folder = project();
    for (text, message) in [
        ("widht = 60", "did you mean `width`?"),
        ("preload = []", "did you mean `load`?"),
        ("colour = 1", "the keys are"),
        ("dialect = \"shceme\"", "did you mean `scheme`?"),
        ("lints.unused-macros = \"allow\"", "did you mean `unused-macro`?"),
        ("lints.unused-macro = \"off\"", "allow, warn, deny"),
        ("width = 0", "a whole number from 1 to 1000"),
        ("load = 1", "a list of strings"),
        ("exclude = [\"[a\"]", "not a valid pattern"),
        ("override = [{ width = 1 }]", "which files it is for"),
        ("strip = 1", "`true` or `false`"),
        ("target = \"giule\"", "did you mean `guile`?"),
        ("source = \"..\"", "a folder inside the project"),
        ("width = ", "not valid TOML"),
    ] {
        folder.write("unmacro.toml", text);
        let said = folder.run("src -o dist").fails(2);
        assert_has(&said, message);
        assert_eq!(said.matches("unmacro.toml:1:").count(), 1, "{said}");
    }
    assert!(!folder.has("dist"));
}

#[test]
fn it_can_grant_nothing_and_reach_nowhere() {
    let folder =
        Folder::with(&[("app/src/main.lsp", "1\n"), ("app/.env", "(secret"), ("private/key", "(secret")]);
    folder.link("app/away", "../private");
    folder.link("app/key.lsp", "../private/key");
    let absolute = format!("output = {:?}", folder.path().join("private"));
    for (text, message) in [
        ("allow = [\"read\"]", "cannot set `allow`"),
        ("override = [{ files = \"*\", allow = \"env\" }]", "cannot set `allow`"),
        ("limits = { steps = 1 }", "cannot set `limits`"),
        ("output = \"../private\"", "inside the project"),
        (&absolute, "inside the project"),
        ("output = \".\"", "inside the project"),
        ("output = \".git/hooks\"", "not a hidden one"),
        ("output = \"away\"", "behind a symbolic link"),
        ("output = \"src\"", "would overwrite an input"),
        ("load = [\"../private/key\"]", "neither Lisp nor part of the project"),
        ("load = [\"key.lsp\"]", "neither Lisp nor part of the project"),
        ("load = [\".env\"]", "neither Lisp nor part of the project"),
    ] {
        folder.write("app/unmacro.toml", text);
        let said = folder.run("app/src").fails(2);
        assert_has(&said, message);
        assert!(!said.contains("secret"));
    }
    assert_eq!(folder.names("private"), ["key"]);
}
