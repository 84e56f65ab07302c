//! The command line's own behaviour: options, exit statuses, `run` and the REPL.

mod common;

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use common::{Folder, installed, piped, unmacro};

const TWICE: &str = "(macro (twice X) (+ X X))\n(println (twice 21))\n";

#[test]
fn expand_is_the_default_command() {
    let folder = Folder::with(&[("a.lsp", TWICE), ("run", TWICE)]);
    let expanded = "(macro (twice X) (+ X X))\n(println (+ 21 21))\n";
    for words in [&["a.lsp"][..], &["expand", "a.lsp"], &["--dialect", "newlisp", "a.lsp"], &["./run"]] {
        assert_eq!(folder.unmacro(words).ok(), expanded);
    }
    assert_eq!(piped(&[], TWICE).ok(), expanded);
    assert_eq!(piped(&["-"], TWICE).ok(), expanded);
    assert_eq!(folder.unmacro(&["--color", "never", "run", "a.lsp"]).ok(), "42\n");
}

#[test]
fn mistakes_in_usage_end_with_status_two() {
    let folder = Folder::new();
    assert!(folder.unmacro(&["absent.lsp"]).fails(2).contains("absent.lsp"));
    assert!(folder.unmacro(&["chek", "a.lsp"]).fails(2).contains("'check'"));
    assert!(folder.unmacro(&["--stirp"]).fails(2).contains("--strip"));
    assert!(folder.unmacro(&["--dialect", "elisp"]).fails(2).contains("classic"));
}

#[test]
fn run_passes_arguments_input_and_status() {
    let newlisp = "(println (-2 (main-args)) (read-line)) (exit 7)";
    let scheme = "(write (list (cdr (command-line)) (read-line))) (exit 7)";
    let folder = Folder::with(&[("a.lsp", newlisp), ("a.scm", scheme)]);
    for (file, printed) in [("a.lsp", "(\"-x\" \"b c\")typed\n"), ("a.scm", "((\"-x\" \"b c\") \"typed\")")] {
        let done = common::execute(unmacro(folder.path()).args(["run", file, "--", "-x", "b c"]), b"typed\n");
        assert_eq!((done.status, &*done.stdout), (Some(7), printed), "{}", done.stderr);
    }
}

#[test]
fn run_takes_text_and_echoes_values() {
    assert_eq!(piped(&["run", "-e", "(println (+ 1 2))"], "").ok(), "3\n");
    assert_eq!(piped(&["run", "--echo", "-e", "(list 1 \"a\") 'b"], "").ok(), "(1 \"a\")\nb\n");
}

#[test]
fn an_uncaught_error_ends_with_status_one_and_points_at_the_call() {
    let newlisp = "(macro (head L) (first L))\n(println 1)\n(head 5)\n(println 2)\n";
    let scheme =
        "(define-syntax head (syntax-rules () ((_ l) (car l))))\n(display \"1\n\") (head 5) (display 2)";
    for text in [newlisp, scheme] {
        for words in [&["run"][..], &["--run"], &["--run", "--strip"]] {
            let done = piped(words, text);
            assert_eq!(done.stdout, "1\n");
            let message = done.fails(1);
            assert!(message.contains("<stdin>:3:") && message.contains("expansion of `head`"), "{message}");
        }
    }
}

#[test]
fn run_with_hands_the_expansion_to_a_command_and_leaves_no_file() {
    let folder = Folder::with(&[("a $b.lsp", TWICE)]);
    if installed("cat") {
        assert!(folder.unmacro(&["run", "--with", "cat -u", "a $b.lsp"]).ok().ends_with("(+ 21 21))\n"));
    }
    if installed("newlisp") {
        folder.write("a $b.lsp", format!("{TWICE}(exit (int (main-args -1)))"));
        let done = folder.unmacro(&["run", "--with", "newlisp", "a $b.lsp", "5"]);
        assert_eq!((done.status, &*done.stdout), (Some(5), "42\n"));
    }
    assert!(folder.unmacro(&["run", "--with", "no-such-lisp", "a $b.lsp"]).fails(2).contains("no-such-lisp"));
    assert_eq!(common::files_in(folder.path()).len(), 1);
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let long = "(println \"a line that is printed many times\")\n".repeat(20_000);
    let folder = Folder::with(&[
        ("long.lsp", &long),
        ("endless.lsp", "(while true (catch (println 1) 'problem))"),
        ("endless.scm", "(let loop () (guard (problem (#t #f)) (display \"1\n\")) (loop))"),
    ]);
    for words in [["expand", "long.lsp"], ["run", "endless.lsp"], ["run", "endless.scm"]] {
        let mut command = unmacro(folder.path());
        let mut child = command.args(words).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]), "{words:?}");
    }
}

#[test]
fn messages_come_in_three_formats() {
    let text = "(f 1)\n  (g))\n";
    assert!(piped(&[], text).fails(2).contains("2 │   (g))"));
    assert!(piped(&["--color", "always"], text).fails(2).contains("\x1b["));
    assert_eq!(piped(&["--message-format", "short"], text).fails(2), "<stdin>:2:6: error: unexpected `)`\n");
    let json = piped(&["--message-format", "json"], text).fails(2);
    let place = serde_json::json!({
        "file": "<stdin>", "line": 2, "column": 6, "end_line": 2, "end_column": 7,
        "message": "no list is open here",
    });
    let expected = serde_json::json!({
        "severity": "error", "code": null, "message": "unexpected `)`",
        "file": "<stdin>", "line": 2, "column": 6, "labels": [place], "notes": [],
    });
    assert_eq!(serde_json::from_str::<serde_json::Value>(&json).unwrap(), expected);
}

#[test]
fn strict_fails_on_a_warning() {
    let text = "(define-macro (now) (current-second))\n(display (now))\n";
    let done = piped(&[], text);
    assert!(done.stderr.starts_with("warning") && done.stderr.contains("--allow time"), "{}", done.stderr);
    assert_eq!(done.ok(), text);
    let strict = piped(&["--strict"], text);
    assert_eq!((strict.status, &*strict.stdout), (Some(2), ""));
    assert!(!piped(&["--strict", "--strip", "--allow", "time"], text).ok().contains("now"));
}

/// For each dialect: a macro `twice`, and a form that never ends.
const SESSIONS: [(&str, &str, &str); 4] = [
    ("newlisp", "(macro (twice X)\n  (+ X X))", "(while true)"),
    ("scheme", "(define-syntax twice\n  (syntax-rules () ((_ x) (+ x x))))", "(let loop () (loop))"),
    ("ol", "(define-macro twice\n  (lambda (x) `(+ ,x ,x)))", "(let loop () (loop))"),
    ("classic", "(defmacro (twice x)\n  (list '+ x x))", "((lambda (f) (f f)) (lambda (f) (f f)))"),
];

#[test]
fn the_repl_expands_steps_and_survives_errors() {
    for (dialect, definition, _) in SESSIONS {
        let typed = format!(
            "{definition}\n(no-such-name 1)\n)\n:expnad\n:step (twice 3)\n:expand (twice\n 4)\n(twice 21)\n:quit\n1\n"
        );
        let done = piped(&["repl", "--dialect", dialect], typed);
        for words in ["no-such-name", "unexpected `)`", "did you mean `:expand`?"] {
            assert!(done.stderr.to_lowercase().contains(words), "{dialect}: {}", done.stderr);
        }
        let printed = done.ok();
        assert!(printed.contains("(twice 3)") && printed.contains("(+ 3 3)"), "{dialect}: {printed}");
        assert!(printed.ends_with("(+ 4 4)\n42\n"), "{dialect}: {printed}");
    }
}

#[test]
fn the_repl_runs_its_files_first_and_takes_their_dialect() {
    let folder = Folder::with(&[("a.scm", "(define third (/ 1 3))\n'unseen"), ("b.scm", "(define n 2)")]);
    let done = common::execute(unmacro(folder.path()).args(["repl", "a.scm"]), b":load b.scm\n(* n third)\n");
    assert_eq!(done.ok(), "2/3\n");
}

#[cfg(unix)]
#[test]
fn ctrl_c_interrupts_an_evaluation_and_keeps_the_session() {
    use nix::sys::signal::{Signal, kill};
    use std::sync::mpsc::{RecvTimeoutError, channel};
    for (dialect, definition, endless) in SESSIONS {
        let folder = Folder::new();
        let mut command = unmacro(folder.path());
        command.args(["repl", "--dialect", dialect]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        let typed = format!("{definition}\n123\n{endless}\n(twice 21)\n");
        child.stdin.take().unwrap().write_all(typed.as_bytes()).unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        assert!(lines.any(|line| line == "123"));
        // A signal that comes before the loop starts is forgotten, so they go on until it has ended.
        let (pid, (stop, stopped)) = (nix::unistd::Pid::from_raw(child.id() as i32), channel::<()>());
        let signals = std::thread::spawn(move || {
            while stopped.recv_timeout(std::time::Duration::from_millis(300))
                == Err(RecvTimeoutError::Timeout)
            {
                kill(pid, Signal::SIGINT).unwrap();
            }
        });
        assert_eq!(lines.next().as_deref(), Some("42"), "{dialect}");
        drop(stop);
        signals.join().unwrap();
        assert!(child.wait().unwrap().success());
    }
}
