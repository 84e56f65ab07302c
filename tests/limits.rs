//! Runaway input is refused in a short message, and large but ordinary input is not.
//!
//! Each file in fixtures/refused/ starts with the words that its refusal must hold. Here the limits
//! are lowered to suit an unoptimised build; the speed benchmark refuses them at the defaults.

mod common;

use common::{Done, Folder, check_all, execute, files_in, fixtures, piped, unmacro};

fn refusal(done: Done, words: &str) -> Result<(), String> {
    let is_short = done.stderr.len() < 3000 && done.stderr.lines().count() < 40;
    if done.status == Some(2) && done.stdout.is_empty() && done.stderr.contains(words) && is_short {
        Ok(())
    } else {
        Err(format!("status {:?}, and no short message with `{words}`:\n{:.3000}", done.status, done.stderr))
    }
}

#[test]
fn runaway_macros_are_refused() {
    let folder = fixtures("refused");
    check_all(&files_in(&folder), |case| {
        let text = std::fs::read_to_string(case).unwrap();
        let words = text.lines().next().unwrap().strip_prefix("; refused: ").unwrap();
        let limits = ["--limit", "steps=1M,output=1M,depth=2k,memory=128M"];
        refusal(execute(unmacro(&folder).args(limits).arg(case.file_name().unwrap()), b""), words)
    });
}

#[test]
fn a_million_open_parentheses_are_refused() {
    for dialect in ["newlisp", "scheme", "ol", "classic"] {
        for opener in ["(", "'", "(a "] {
            for command in ["expand", "run"] {
                let done = piped(&[command, "--dialect", dialect], opener.repeat(1_000_000));
                refusal(done, "--limit nesting=").unwrap();
            }
        }
    }
}

#[test]
fn binary_and_oversized_files_are_refused() {
    let folder = Folder::with(&[("long.lsp", &"(+ 1 2)\n".repeat(200))]);
    folder.write("image.scm", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\0\x1b[2J");
    refusal(folder.unmacro(&["image.scm"]), "binary file").unwrap();
    refusal(folder.unmacro(&["long.lsp", "--limit", "file-size=1k"]), "--limit file-size=").unwrap();
    refusal(piped(&["--limit", "file-size=1k"], folder.read("long.lsp")), "--limit file-size=").unwrap();
}

#[cfg(unix)]
#[test]
fn loading_a_pipe_does_not_wait_for_it() {
    let folder = Folder::with(&[("a.lsp", "(load \"pipe\")"), ("a.scm", "(include \"pipe\")")]);
    execute(std::process::Command::new("mkfifo").arg(folder.path().join("pipe")), b"").ok();
    for file in ["a.lsp", "a.scm"] {
        refusal(folder.unmacro(&[file]), "not a regular file").unwrap();
    }
}

#[test]
fn a_limit_shows_the_macros_that_reached_it() {
    let text = "(define-syntax ping (syntax-rules () ((_) (pong))))\n\
                (define-syntax pong (syntax-rules () ((_) (ping))))\n\
                (ping)\n";
    let message = piped(&["--limit", "depth=50"], text).fails(2);
    for words in ["more than 50 levels", "<stdin>:3:1", "expansion of `ping`", "expansion of `pong`"] {
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn nesting_of_two_thousand_is_ordinary() {
    let nested = format!("{}0{}", "(next ".repeat(2000), ")".repeat(2000));
    for (dialect, text) in [
        ("newlisp", format!("(macro (next X) (+ 1 X)) (println {nested})")),
        ("scheme", format!("(define-syntax next (syntax-rules () ((_ x) (+ 1 x)))) (display {nested})")),
        ("ol", format!("(define-macro next (lambda (x) `(+ 1 ,x))) (print {nested})")),
        ("classic", format!("(defmacro (next x) (list '+ 1 x)) {nested}")),
    ] {
        let expanded = piped(&["--dialect", dialect, "--strip"], text).ok();
        assert!(!expanded.contains("next") && expanded.lines().all(|line| line.len() < 2100), "{dialect}");
        assert_eq!(piped(&["run", "--dialect", dialect], expanded).ok().trim(), "2000", "{dialect}");
    }
}

/// The limit on steps is far below what it would take to convert each argument at each level.
#[test]
fn nested_calls_of_a_computed_macro_take_linear_work() {
    let nested = format!("{}#x0{}", "(next (+ (* 0 Wide) (- 5 5) ".repeat(1500), "))".repeat(1500));
    for (dialect, definitions) in [
        ("newlisp", "(setq Wide 1) (macro (next X) X) (constant 'next (lambda-macro (x) (list '+ 1 x)))"),
        ("scheme", "(define Wide 1) (define-macro (next x) `(+ 1 (+ ,@(cdr x))))"),
        ("ol", "(define Wide 1) (define-macro next (lambda (x) `(+ 1 ,x)))"),
        ("classic", "(define Wide 1) (defmacro (next x) (list '+ 1 (cons '+ (cdr x))))"),
    ] {
        let zero = if dialect == "scheme" || dialect == "ol" { "#x0" } else { "00" };
        let text = format!("{definitions} {}", nested.replace("#x0", zero));
        let expanded = piped(&["--dialect", dialect, "--strip", "--limit", "steps=3M"], text).ok();
        assert!(expanded.contains(zero) && expanded.matches("Wide").count() == 1501, "{dialect}");
        assert!(
            piped(&["run", "--echo", "--dialect", dialect], expanded).ok().ends_with("1500\n"),
            "{dialect}"
        );
    }
}

#[test]
fn a_macro_may_change_its_arguments_however_deep_it_stands() {
    let nested = format!("{}0{}", "(flip (- 1 ".repeat(301), "))".repeat(301));
    let text = format!("(define-macro (flip x) (set-car! x '+) x) (display {nested})");
    assert_eq!(piped(&["--strip", "--run"], text).ok(), "301");
}

#[test]
fn each_of_many_unclosed_lists_is_reported_without_reading_the_rest_again() {
    let text = format!("{}{}", "(f ; open\n".repeat(15_000), "(g 1 2 3)\n".repeat(50_000));
    let message = piped(&["--dialect", "scheme", "--message-format", "short"], text).fails(2);
    assert!(
        message.starts_with("<stdin>:1:1: error: a closing parenthesis is missing\n<stdin>:2:1: "),
        "{message:.300}"
    );
}

#[test]
fn a_recursive_macro_over_two_thousand_arguments_is_ordinary() {
    let text = format!(
        "(define-syntax first-true
           (syntax-rules () ((_ e) e) ((_ e rest ...) (let ((t e)) (if t t (first-true rest ...))))))
         (display (first-true {} 7))",
        "#f ".repeat(2000)
    );
    assert_eq!(piped(&["--strip", "--run"], text).ok(), "7");
}

#[test]
fn a_program_can_catch_its_own_runaway_recursion() {
    let newlisp = "(define (f n) (+ 1 (f n))) (println (catch (f 1) 'problem)) (println \"after\")";
    assert_eq!(piped(&["run"], newlisp).ok(), "nil\nafter\n");
    let scheme = "(define (f n) (+ 1 (f n))) (display (guard (problem (#t 'caught)) (f 1)))";
    assert_eq!(piped(&["run"], scheme).ok(), "caught");
}

#[test]
fn a_limit_given_to_run_stops_a_program() {
    for text in ["(while true)", "(let loop () (loop))"] {
        refusal(piped(&["run", "--limit", "steps=100k"], text), "--limit steps=").unwrap();
    }
}

#[test]
fn a_mistyped_limit_gets_a_suggestion() {
    assert!(piped(&["--limit", "step=5"], "").fails(2).contains("did you mean `steps`?"));
}
