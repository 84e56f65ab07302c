//! `--verify`, and `--with` after `expand`.

use crate::common::{Folder, execute, installed, unmacro};
use crate::{EXPANDED, MACROS, MAIN, assert_has, project};

/// The command that runs the program of `project()` on the included evaluator.
fn runs_main() -> String {
    format!("{} run main.lsp", shlex::try_quote(env!("CARGO_BIN_EXE_unmacro")).unwrap())
}

fn verify(folder: &Folder, line: &str, command: &str) -> crate::common::Done {
    folder.run(&format!("{line} --verify {}", shlex::try_quote(command).unwrap()))
}

#[test]
fn the_output_is_written_if_the_command_does_the_same() {
    let folder = project();
    folder.write("src/data.txt", "data\n");
    let command = format!("{} && cat data.txt && pwd && touch made", runs_main());
    assert_eq!(verify(&folder, "src -o dist --strip --strict", &command).ok(), "");
    assert_eq!(folder.names("dist"), ["data.txt", "macros.lsp", "main.lsp"]);
    assert_eq!(folder.names("src"), folder.names("dist"));
    assert_has(&verify(&folder, "src", &command).fails(0), "verified 2 files: nothing was written");
}

#[test]
fn the_first_difference_is_shown_and_nothing_is_written() {
    let folder = project();
    for (command, shown) in [
        (
            "cat main.lsp",
            "standard output, line 2\n    source: (println (twice 21))\n    output: (println (* 2 21))",
        ),
        ("cat main.lsp >&2", "standard error, line 2"),
        ("grep -q twice main.lsp", "it ends with status 0 in the source, and status 1 in the output"),
        ("echo same; cat macros.lsp", "output: (nothing more)"),
    ] {
        let said = verify(&folder, "src -o dist --strip", command).fails(1);
        assert_has(&said.lines().map(str::trim).collect::<Vec<_>>().join("\n    "), shown);
        verify(&folder, "src --in-place --strip", command).fails(1);
        assert!(!folder.has("dist") && folder.read("src/main.lsp") == MAIN, "{command}");
    }
}

#[test]
fn a_command_that_fails_on_both_sides_is_no_silent_proof() {
    let folder = project();
    assert_has(&verify(&folder, "src -o dist", "./no-such-test").fails(2), "it does not start");
    assert_has(&verify(&folder, "src -o dist --strict", "exit 3").fails(2), "status 3 in the source too");
    assert!(!folder.has("dist"));
    verify(&folder, "src -o dist", "exit 3").ok();
}

#[test]
fn the_copies_hold_what_the_program_will_find() {
    let folder = Folder::with(&[
        ("lib/macros.lsp", MACROS),
        ("src/main.lsp", &MAIN.replace("macros", "../lib/macros")),
    ]);
    for line in ["src -o dist", "src/main.lsp", "src/main.lsp --bundle -I lib -o app.lsp", "src --in-place"] {
        verify(&folder, &format!("{line} --strict"), &runs_main()).ok();
    }
    let folder = project();
    folder.write("src/.ignore", "macros.lsp\n");
    assert_has(&verify(&folder, "src -o dist", &runs_main()).fails(1), "ends differently");
}

#[test]
fn it_leaves_no_process_and_no_copy_behind() {
    let (folder, temporary) = (project(), Folder::new());
    let mut command = unmacro(folder.path());
    command.args(["src", "-o", "dist", "--verify", "sleep 1000 &"]).env("TMPDIR", temporary.path());
    execute(&mut command, b"").ok();
    assert!(temporary.is_empty(""));
}

#[test]
fn the_project_file_cannot_give_the_command() {
    let folder = project();
    folder.write("unmacro.toml", "verify = \"touch made\"\n");
    assert_has(&folder.run("src -o dist").fails(2), "give `--verify` on the command line");
}

#[test]
fn with_runs_a_tree_among_its_expansions() {
    let folder = project();
    assert_eq!(folder.run("src/main.lsp --with cat").ok(), EXPANDED);
    assert_eq!(folder.names("src"), ["macros.lsp", "main.lsp"]);
    assert_eq!(folder.run("src -o dist --strip --with 'cat macros.lsp'").ok(), EXPANDED);
    if installed("newlisp") {
        folder.write("src/main.lsp", format!("{MAIN}(exit 3)\n"));
        let done = folder.run("src -o dist --strip --run --with newlisp");
        assert_eq!((done.status, &*done.stdout), (Some(3), "42\n"));
    }
}
