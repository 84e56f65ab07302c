//! `load` takes the file that newLISP does, or says that it cannot know.

use crate::common::Folder;

const ONE: &str = "(macro (k) (+ 1 0))\n";
const TWO: &str = "(macro (k) (+ 2 0))\n";

#[test]
fn load_follows_change_dir() {
    for (change, expansion, remark) in [
        ("(change-dir {lib})", "(+ 2 0)", ""),
        ("(set 'home {lib}) (change-dir home) (change-dir {..})", "(+ 1 0)", ""),
        ("(if nil (change-dir {lib}))", "(+ 1 0)", ""),
        ("(change-dir (main-args 2))", "(k)", "dynamic-load"),
        ("(define (enter) (change-dir {lib})) (enter)", "(k)", "dynamic-load"),
    ] {
        let main = format!("{change}\n(load {{m.lsp}})\n(println (k))\n");
        let folder = Folder::with(&[("m.lsp", ONE), ("lib/m.lsp", TWO), ("main.lsp", &main)]);
        let done = folder.unmacro(&["main.lsp"]);
        assert!(
            done.stderr.contains(remark) && done.stderr.is_empty() == remark.is_empty(),
            "{change}: {}",
            done.stderr
        );
        assert!(done.ok().ends_with(&format!("(println {expansion})\n")), "{change}");
    }
}

#[test]
fn the_working_folder_comes_before_a_namesake_beside_the_input() {
    let folder =
        Folder::with(&[("m.lsp", ONE), ("tool/m.lsp", TWO), ("tool/main.lsp", "(load {m.lsp})\n(k)\n")]);
    let done = folder.unmacro(&["tool/main.lsp"]);
    assert!(done.stderr.contains("ambiguous-load") && done.stderr.contains("tool/m.lsp"), "{}", done.stderr);
    assert!(done.ok().ends_with("(+ 1 0)\n"));
}

#[test]
fn a_file_may_load_its_namesake() {
    let folder = Folder::with(&[("tool/m.lsp", "(load {m.lsp})\n(k)\n")]);
    let done = folder.unmacro(&["tool/m.lsp"]);
    assert!(done.stderr.contains("missing-file") && done.ok().ends_with("(k)\n"));
    folder.write("m.lsp", ONE);
    assert!(folder.unmacro(&["tool/m.lsp", "--strict"]).ok().ends_with("(+ 1 0)\n"));
}

#[test]
fn a_preloaded_file_may_be_loaded_again() {
    let folder = Folder::with(&[("m.lsp", ONE), ("main.lsp", "(load {m.lsp})\n(println (k))\n")]);
    assert!(folder.unmacro(&["-l", "m.lsp", "main.lsp"]).ok().ends_with("(println (+ 1 0))\n"));
    assert_eq!(folder.unmacro(&["run", "-l", "m.lsp", "main.lsp"]).ok(), "1\n");
}
