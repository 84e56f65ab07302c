//! Each Scheme's lexical syntax: what reads, what a transformer sees, and how moved text is printed.

mod common;

use common::{Folder, piped};

const TWICE: &str = "(define-syntax twice (syntax-rules () ((_ e) (list e e))))\n";

fn stripped(target: &str, text: &str) -> String {
    let arguments = ["--dialect", "scheme", "--target", target, "--strip"];
    let output = piped(&arguments, text).ok();
    assert_eq!(piped(&arguments, &output).ok(), output, "a second pass changes it");
    output
}

#[test]
fn each_of_a_targets_tokens_is_one_argument() {
    for (target, tokens) in [
        ("guile", &["#~(a #$b #$@c)", "#{a b}#", "#:key", "|a", "#*101", "#2((1) (2))"][..]),
        ("chez", &[r"a\x20;b", "a|b c|d", "#3%car", "#{g0 a1}", "#&a", "1.5|53", "#vfx(1)"]),
        ("chibi", &["|a b|", "#u8(1)"]),
        ("chicken", &["key:", "|a b|:", "##sys#slot", "#${ab cd}", "#$a", "#+(or a b) c", "#!key", "{a b}"]),
        ("gambit", &["key:", "##fx+", "#!optional", "#f64(1.5)", "#"]),
        ("mit", &[r"#\c-\(", r"#\U+41", "#!default", "Abc"]),
    ] {
        for token in tokens {
            let output = stripped(target, &format!("{TWICE}(twice '{token})"));
            assert_eq!(output, format!("(list '{token} '{token})\n"), "{target}");
        }
    }
}

#[test]
fn a_here_string_keeps_its_last_line_to_itself() {
    let output = stripped("chicken", &format!("{TWICE}(twice #<<END\n) \"\nEND\n)"));
    assert_eq!(output.matches("#<<END\n) \"\nEND\n").count(), 2, "{output}");
}

#[test]
fn curly_infix_is_a_list_that_keeps_its_spelling_until_it_changes() {
    let head = "(define-syntax head (syntax-rules () ((_ (a . b)) 'a)))";
    let calls = "(twice {f(1 2) + {a * b}})\n(head {1 + 2 + 3})\n(head {1 + 2 * 3})\n{1 + twice(2)}\n";
    assert_eq!(
        stripped("guile", &format!("#!curly-infix\n{TWICE}{head}\n{calls}")),
        "#!curly-infix\n(list {f(1 2) + {a * b}} {f(1 2) + {a * b}})\n'+\n'$nfx$\n(+ 1 (list 2 2))\n"
    );
    let program = "#!curly-infix\n(write '{-(a) - g{b + 1}(c) - {d} - 'e(#\\x) - {not #\\a} - v[0]})";
    assert_eq!(
        piped(&["run", "--dialect", "scheme"], program).ok(),
        r"(- (- a) ((g (+ b 1)) c) d (quote (e #\x)) (not #\a) ($bracket-apply$ v 0))"
    );
}

#[test]
fn a_moved_label_is_defined_once_and_before_its_use() {
    let flip = "(define-syntax flip (syntax-rules () ((_ a b) (list b a))))\n";
    assert_eq!(
        stripped("chez", &format!("{TWICE}{flip}(twice '#0=(a . #0#))\n(flip '#5=(a) '#5#)")),
        "(list '#0=(a . #0#) '#1=(a . #1#))\n(list '#5=(a) '#0=(a))\n"
    );
}

#[test]
fn a_template_keeps_its_case() {
    let tag = "(define-syntax tag (syntax-rules () ((_) 'Tag)))\n";
    for (target, directive, expected) in [
        ("guile", "#!fold-case", "'#{Tag}#"),
        ("chez", "#!fold-case", "'|Tag|"),
        ("mit", "#!no-fold-case", "'tag"),
    ] {
        assert_eq!(
            stripped(target, &format!("{tag}{directive}\n(tag)")),
            format!("{directive}\n{expected}\n")
        );
    }
}

#[test]
fn text_after_the_end_is_kept_as_it_is() {
    let rest = "#!eof\nNotes: 1) it's \"unfinished\n";
    assert_eq!(stripped("chez", &format!("{TWICE}(twice 1)\n{rest}")), format!("(list 1 1)\n{rest}"));
    assert_eq!(piped(&["--strip"], format!("#lang sicp\n{TWICE}(twice 1)")).ok(), "#lang sicp\n(list 1 1)\n");
}

#[test]
fn a_template_is_respelled_for_the_file_that_it_lands_in() {
    let folder = Folder::new();
    let expanded = |target: &str, library: &[u8], main: &str| {
        folder.write("macros.scm", library);
        folder.write("main.scm", main);
        folder.unmacro(&["--target", target, "-l", "macros.scm", "main.scm"]).ok()
    };
    assert_eq!(
        expanded("guile", b"#!r6rs (define-syntax m (syntax-rules () ((_) \"\\x41;\")))", "(m)"),
        "\"A\"\n"
    );
    let legacy = b"; coding: latin-1\n(define-syntax m (syntax-rules () ((_) \"\xe9\")))";
    assert_eq!(expanded("guile", legacy, "(m)"), "\"é\"\n");
    assert_eq!(
        expanded("chez", b"#!chezscheme (define-syntax m (syntax-rules () ((_) '(1+ 2))))", "#!r6rs\n(m)"),
        "#!r6rs\n#!chezscheme\n'(1+ 2)\n"
    );
}

#[test]
fn a_computed_string_has_the_encoding_of_its_file() {
    let program = b";; coding: iso-8859-1\n(define-macro (u s) (string-append s \"\\u03bb\"))\n(u \"\xe9\")";
    assert_eq!(
        piped(&["--target", "guile", "--strip"], program).bytes,
        b";; coding: iso-8859-1\n\"\xe9\\u03bb\"\n"
    );
}

#[test]
fn a_transformer_is_heard_and_the_program_is_not() {
    let program = "(define size (begin (display \"starting\") 2))
                   (define-macro (m) (display \"duplicate key\") size)
                   (m)";
    let done = piped(&["--target", "guile"], program);
    assert!(done.stderr.contains("note: the macro prints: duplicate key"), "{}", done.stderr);
    assert!(!done.stderr.contains("starting"), "{}", done.stderr);
}

#[test]
fn a_program_that_imports_an_ol_library_is_ol() {
    let folder = Folder::with(&[
        ("x/u.scm", "(define-library (x u) (import (scheme core)) (export e) (begin (define e #null)))"),
        ("main.scm", "(import (x u)) (print e #true)"),
    ]);
    assert_eq!(folder.unmacro(&["run", "main.scm"]).ok(), "()#true\n");
}

#[test]
fn an_empty_parameter_list_is_not_printed_as_nil() {
    let program = "(defmacro (later e) `(lambda () ,e))\n(later 1)";
    assert_eq!(piped(&["--strip"], program).ok(), "(lambda () 1)\n");
}

#[test]
fn a_transformer_passes_on_literals_that_it_cannot_take_apart() {
    let program = "(define-macro (m x) `(list ,x #nil #*01))\n(m #*1)";
    assert_eq!(stripped("guile", program), "(list #*1 #nil #*01)\n");
}

#[test]
fn a_repl_takes_its_target_from_its_file() {
    let folder = Folder::with(&[("a.chicken.scm", "(write 'key:)")]);
    assert_eq!(folder.unmacro(&["repl", "a.chicken.scm"]).ok().trim_end(), "#:key");
}

#[test]
fn broken_syntax_gets_an_error_with_its_place() {
    for (target, text, message) in [
        ("guile", "#!curly-infix\n{1 + (2}", "curly-infix list is not closed"),
        ("guile", "#!curly-infix\n{1 + 2)", "expected `}`"),
        ("guile", &format!("#!curly-infix\n{{f{}}}", "(a)".repeat(1000)), "nested more than 100 deep"),
        ("chez", "(a|b)", "symbol is not closed"),
        ("chicken", "#<<END\nEN", "string is not closed"),
        ("chicken", "#+(a", "is not closed"),
        ("gambit", r"(\x+1;)", "infix syntax is not supported"),
        ("chibi", "#null", "`--dialect ol`"),
    ] {
        let error = piped(&["--dialect", "scheme", "--target", target], text).fails(2);
        assert!(error.contains(message) && error.contains("<stdin>:"), "{text}: {error}");
    }
}
