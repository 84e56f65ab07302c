//! One file or standard input, with `-o` and `--run`, and the completion scripts.

use std::process::Command;

use crate::common::{Folder, execute, installed, piped, unmacro};
use crate::{EXPANDED, MACROS, assert_has, project};

const PROGRAM: &str = "(macro (twice X) (* 2 X))\n(println (twice 21))\n";
const STRIPPED: &str = "(println (* 2 21))\n";

#[test]
fn one_file_is_printed_or_written_without_a_summary() {
    let folder = project();
    assert_eq!(folder.run("src/main.lsp").ok(), EXPANDED);
    assert_eq!(folder.run("src/main.lsp -o -").ok(), EXPANDED);
    let done = folder.run("src/main.lsp -o new/out.lsp");
    assert_eq!((done.stderr.clone(), done.ok()), (String::new(), String::new()));
    assert_eq!(folder.read("new/out.lsp"), EXPANDED);
}

#[test]
fn one_file_goes_into_a_folder_that_exists_or_ends_in_a_slash() {
    let folder = project();
    folder.run("src/main.lsp -o dist/").ok();
    folder.run("src/macros.lsp -o dist").ok();
    assert_eq!(folder.names("dist"), ["macros.lsp", "main.lsp"]);
}

#[test]
fn a_file_named_alone_is_expanded_whatever_its_name() {
    assert_eq!(Folder::with(&[("notes.txt", PROGRAM)]).run("notes.txt --strip").ok(), STRIPPED);
}

#[test]
fn standard_input_goes_to_a_file() {
    let folder = Folder::new();
    execute(unmacro(folder.path()).args(["--strip", "-o", "out.lsp"]), PROGRAM.as_bytes()).ok();
    assert_eq!(folder.read("out.lsp"), STRIPPED);
}

#[test]
fn a_stream_that_the_shell_opened_is_read() {
    assert_eq!(piped(&["--strip", "/dev/stdin"], PROGRAM).ok(), STRIPPED);
}

#[test]
fn a_device_is_written_to_and_not_replaced() {
    let folder = Folder::with(&[("app.lsp", PROGRAM)]);
    assert!(Command::new("mkfifo").arg(folder.path().join("pipe")).status().unwrap().success());
    let pipe = folder.path().join("pipe");
    let reader = std::thread::spawn(move || std::fs::read_to_string(pipe).unwrap());
    folder.run("app.lsp --strip -o pipe").ok();
    assert!(!folder.path().join("pipe").is_file());
    assert_eq!(reader.join().unwrap(), STRIPPED);
    for line in ["app.lsp -o out.lsp --depfile pipe", "watch app.lsp -o pipe"] {
        assert_has(&folder.run(line).fails(2), "cannot replace pipe");
    }
}

#[test]
fn run_evaluates_the_expansion() {
    assert_eq!(piped(&["--run", "--strip"], PROGRAM).ok(), "42\n");
    assert_eq!(piped(&["--run"], "(exit 7)").status, Some(7));
    let folder = project();
    assert_eq!(folder.run("src/main.lsp --run -o out.lsp").ok(), "42\n");
    assert_eq!(folder.read("out.lsp"), EXPANDED);
}

#[test]
fn an_error_under_run_points_at_the_source() {
    let folder = Folder::with(&[("app.lsp", &format!("{MACROS}\n\n(println (twice (no-such 1)))\n"))]);
    assert_has(&folder.run("app.lsp --run --strip").fails(1), "app.lsp:4:");
}

#[test]
fn run_finds_the_program_of_a_tree() {
    let folder = project();
    assert_eq!(folder.run("src -o dist --strip --run").ok(), "42\n");
    folder.write("src/tool.lsp", "(println 1)\n");
    assert_eq!(folder.run("src -o dist --run").ok(), "42\n");
    assert_eq!(folder.run("src/tool.lsp src -o dist --run").ok(), "1\n");
    folder.rename("src/main.lsp", "src/app.lsp");
    assert_has(&folder.run("src -o other --run").fails(2), "cannot tell which file is the program");
    assert!(!folder.has("other"));
}

#[test]
fn requests_that_make_no_sense_are_explained() {
    let folder = project();
    for (line, message) in [
        ("src", "need a place to go"),
        ("src/main.lsp src/macros.lsp", "need a place to go"),
        ("src/main.lsp --check", "needs something to compare with"),
        ("src/main.lsp --source-map", "needs `--output`"),
        ("src/main.lsp --depfile d", "needs `--output`"),
        ("- src -o dist", "together with files"),
        ("- --in-place", "needs files"),
        ("- -o dist/", "must be a file"),
        ("- -o out.lsp --source-map", "not standard input"),
        ("src --in-place -o dist", "cannot be used with"),
        ("missing.lsp -o out.lsp", "cannot read missing.lsp"),
        ("src missing -o dist", "cannot read missing"),
        ("watch -", "not standard input"),
        ("watch missing", "cannot watch missing"),
        ("watch src -o src", "would overwrite an input"),
    ] {
        assert_has(&folder.run(line).fails(2), message);
    }
    assert_eq!(folder.names("."), ["src/macros.lsp", "src/main.lsp"]);
}

#[test]
fn every_shell_gets_completions() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = piped(&["completions", shell], "").ok();
        ["watch", "in-place", "poll"].iter().for_each(|word| assert_has(&script, word));
    }
}

#[test]
fn bash_completes_commands_options_and_values() {
    if !installed("bash") {
        return;
    }
    let script = piped(&["completions", "bash"], "").ok();
    for (words, expected) in [("wat", "watch"), ("watch --po", "--poll"), ("expand --dialect cl", "classic")]
    {
        let ask = format!(
            "{script}\nCOMP_WORDS=(unmacro {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))\n\
             _unmacro unmacro \"${{COMP_WORDS[COMP_CWORD]}}\" \"${{COMP_WORDS[COMP_CWORD - 1]}}\"\n\
             echo \"${{COMPREPLY[@]}}\""
        );
        assert_eq!(execute(&mut Command::new("bash"), ask.as_bytes()).ok().trim(), expected);
    }
}

#[test]
fn a_terminal_gets_no_escape_sequence_of_a_source() {
    if !cfg!(target_os = "linux") || !crate::common::installed("script") {
        return;
    }
    let folder = Folder::with(&[("a.lsp", "; \x1b[2J\n(println 1)\n")]);
    assert_has(&folder.run("a.lsp").ok(), "\x1b[2J");
    let mut script = std::process::Command::new("script");
    script.args(["-qec", "\"$UNMACRO\" a.lsp", "/dev/null"]).env("UNMACRO", env!("CARGO_BIN_EXE_unmacro"));
    assert_eq!(execute(script.current_dir(folder.path()), b"").ok(), "; ␛[2J\r\n(println 1)\r\n");
}
