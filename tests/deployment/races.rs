//! Runs that meet an edit, a kill or another run.

use std::fs::File;
use std::process::{Command, Stdio};

use crate::common::{Folder, execute, unmacro};
use crate::{EXPANDED, MACROS, MAIN, assert_has, can_trace, eventually, project};

/// Starts a run that has made its plan and waits for the folder, does `meanwhile`, and lets it go on.
fn held_up(folder: &Folder, locked: &str, line: &str, meanwhile: impl FnOnce()) -> (Option<i32>, String) {
    let (lock, logs) = (File::open(folder.path().join(locked)).unwrap(), Folder::new());
    lock.lock().unwrap();
    let log = File::create(logs.path().join("err")).unwrap();
    let mut run =
        unmacro(folder.path()).args(line.split(' ')).stdin(Stdio::null()).stderr(log).spawn().unwrap();
    assert!(eventually(|| logs.read("err").contains("waiting for another run")), "{}", logs.read("err"));
    meanwhile();
    lock.unlock().unwrap();
    (run.wait().unwrap().code(), logs.read("err"))
}

#[test]
fn a_run_compares_with_the_target_only_in_its_turn() {
    let folder = project();
    folder.run("src -o dist").ok();
    let (status, _) =
        held_up(&folder, "dist", "src -o dist", || folder.write("dist/main.lsp", "(other run)\n"));
    assert_eq!((status, &*folder.read("dist/main.lsp")), (Some(0), EXPANDED));
}

#[test]
fn in_place_keeps_an_edit_to_any_source() {
    for name in ["src/main.lsp", "src/plain.lsp"] {
        let folder = project();
        folder.write("src/plain.lsp", "1\n");
        let (status, said) =
            held_up(&folder, "src", "src --in-place --strip", || folder.write(name, "(twice 5)\n"));
        assert_has(&said, &format!("{name} was changed while it was being expanded"));
        assert_eq!(
            (status, &*folder.read(name), &*folder.read("src/macros.lsp")),
            (Some(2), "(twice 5)\n", MACROS)
        );
        assert_eq!(folder.names("src").len(), 3);
    }
}

/// Kills an in-place run at each of its renames in turn. The program must work after each.
fn survives_every_kill(files: &[(&str, &str)], main: &str) {
    if !can_trace() {
        return;
    }
    for nth in 1.. {
        let (folder, calls) = (Folder::with(files), "rename,renameat,renameat2");
        let mut traced = Command::new("strace");
        traced.args(["-f", "-o", "/dev/null", "-e", &format!("trace={calls}")]);
        traced.args(["-e", &format!("inject={calls}:signal=KILL:when={nth}"), env!("CARGO_BIN_EXE_unmacro")]);
        let status =
            execute(traced.args([".", "--in-place", "--strip"]).current_dir(folder.path()), b"").status;
        assert_eq!(folder.unmacro(&["run", main]).ok(), "42\n", "killed at rename {nth}");
        folder.run(". --in-place --strip").ok();
        assert_eq!(folder.unmacro(&["run", main]).ok(), "42\n", "run again after rename {nth}");
        assert_eq!(folder.names("").len(), files.len());
        assert!(files.iter().all(|(name, _)| !folder.read(name).contains("twice")));
        if status == Some(0) {
            return assert!(nth > 2);
        }
    }
}

#[test]
fn a_kill_loses_no_macro_even_if_files_use_each_others() {
    let main = format!("{MACROS}(load \"lib.lsp\")\n(println (plus (half) 2))\n");
    survives_every_kill(
        &[("main.lsp", &main), ("lib.lsp", "(macro (plus A B) (+ A B))\n(define (half) (twice 20))\n")],
        "main.lsp",
    );
}

#[test]
fn a_kill_leaves_no_use_of_a_name_that_is_not_exported_yet() {
    let library = "(define-library (z) (import (scheme base)) (export twice other)\n\
        (begin (define other 1) (define (double n) (* 2 n)) (define-syntax twice (syntax-rules () ((_ x) (double x))))))\n";
    let main = "(import (scheme base) (scheme write) (z))\n(display (twice 21))\n(newline)\n";
    survives_every_kill(&[("main.scm", main), ("z.sld", library)], "main.scm");
}

#[test]
fn a_run_with_nothing_to_write_still_tidies_up() {
    let folder = project();
    std::fs::create_dir(folder.path().join("src/empty")).unwrap();
    folder.run("src -o dist").ok();
    let mut ended = Command::new("true").spawn().unwrap();
    ended.wait().unwrap();
    ["dist", "dist/empty"]
        .iter()
        .for_each(|at| folder.write(format!("{at}/.unmacro-{}-abc", ended.id()), MAIN));
    assert_has(&folder.run("src -o dist").fails(0), "0 written");
    assert_eq!(folder.names("dist"), ["macros.lsp", "main.lsp"]);
}
