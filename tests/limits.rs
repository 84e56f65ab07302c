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
fn a_form_too_large_to_read_is_refused() {
    for item in ["1 ", "(a) ", "'a ", "; c\n"] {
        let text = format!("(list {})", item.repeat(30_000));
        refusal(piped(&["--dialect", "scheme", "--limit", "memory=1M"], text), "reading this far").unwrap();
    }
}

#[test]
fn a_number_too_long_to_compare_is_refused() {
    let text = format!("(define-syntax m (syntax-rules () ((_ 1) 1) ((_ x) 2))) (m {})", "9".repeat(1 << 20));
    refusal(piped(&[], text), "--limit steps=").unwrap();
}

#[test]
fn many_forms_that_each_stay_under_the_limit_are_refused_together() {
    for definition in [
        "(macro (m X) X) (constant 'm (lambda-macro (x) (dotimes (i 200000) (+ i 1)) x))",
        "(define-macro (m x) (let loop ((i 0)) (if (< i 200000) (loop (+ i 1)) x)))",
    ] {
        let dialect = if definition.starts_with("(macro") { "newlisp" } else { "scheme" };
        let expand = |calls| {
            piped(
                &["--dialect", dialect, "--limit", "steps=1M"],
                format!("{definition}{}", "\n(m 1)".repeat(calls)),
            )
        };
        assert!(expand(2).ok().ends_with("\n1\n1\n"));
        refusal(expand(1000), "too many steps in all").unwrap();
    }
}

#[test]
fn many_endless_loops_that_a_macro_may_depend_on_cost_little_more_than_one() {
    let loops = "(let loop () (set-car! cell 1) (loop))\n(first)\n".repeat(100);
    let text = format!("(define cell (list 1)) (define-macro (first) (car cell))\n{loops}");
    let expanded = piped(&["--dialect", "scheme", "--limit", "steps=1M"], text);
    assert!(expanded.stderr.contains("the value of `cell` is not known"), "{}", expanded.stderr);
    assert_eq!(expanded.ok().matches("\n(first)").count(), 100);
}

#[test]
fn a_comment_in_an_argument_that_is_copied_many_times_is_printed_once() {
    let call = format!("{}(a ; kept\n){}", "(twice ".repeat(10), ")".repeat(10));
    let expanded =
        piped(&["--strip"], format!("(macro (twice X) (f X X))\n(g {call} (twice ; moved\n b))")).ok();
    assert_eq!(["(a", "; kept", "; moved"].map(|text| expanded.matches(text).count()), [1024, 1, 1]);
    assert!(expanded.ends_with("(f b b)) ; moved\n"), "{expanded}");
}

#[test]
fn indentation_counts_towards_the_size_of_the_output() {
    let text = format!("{}{}{}", "(f 0\n".repeat(18), "x\n".repeat(1000), ")".repeat(18));
    let folder = Folder::with(&[("deep.lsp", &text), ("main.lsp", "(load \"deep.lsp\")")]);
    refusal(folder.unmacro(&["deep.lsp", "--limit", "output=20k"]), "--limit output=").unwrap();
    refusal(folder.unmacro(&[".", "-o", "dist", "--limit", "output=20k"]), "--limit output=").unwrap();
}

#[test]
fn an_expansion_too_large_to_trace_is_refused() {
    let text = format!("(macro (twice X) (f X X)) {}1{}", "(twice ".repeat(23), ")".repeat(23));
    let folder = Folder::with(&[("a.lsp", &text)]);
    for command in [&["check"][..], &["diff"], &["step"], &["--source-map", "-o", "b.lsp"]] {
        let message = folder.unmacro(&[command, &["a.lsp"]].concat()).fails(2);
        assert!(message.contains("--limit memory="), "{command:?}: {message}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_cap_on_the_process_ends_in_a_refusal() {
    let mut capped = std::process::Command::new("sh");
    capped.args(["-c", "ulimit -v 600000 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_unmacro")]);
    capped.args(["--limit", "memory=2G,steps=1G"]).arg(fixtures("refused/hoarding.lsp"));
    refusal(execute(&mut capped, b""), "--limit memory=").unwrap();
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
fn many_unclosed_lists_are_reported_without_reading_the_rest_again() {
    let text = format!("{}{}", "(f ; open\n".repeat(15_000), "(g 1 2 3)\n".repeat(50_000));
    let message = piped(&["--dialect", "scheme", "--message-format", "short"], text).fails(2);
    assert!(
        message.starts_with("<stdin>:1:1: error: a closing parenthesis is missing\n<stdin>:2:1: "),
        "{message:.300}"
    );
    assert!(message.ends_with("<stdin>:1001:1: error: reading stops here, after 1000 mistakes\n"));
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
