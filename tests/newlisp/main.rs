//! newLISP beyond single fixtures: real modules, the sandbox, deep input and generated programs.

#[path = "../common/mod.rs"]
mod common;
mod fexprs;
mod generated;
mod loading;

use std::path::Path;

use common::{Folder, check_all, entries, execute, installed, piped, skipped};

/// Writes each form of a file as newLISP reads it, and evaluates only its context switches.
const LIST_FORMS: &str = r#"
(reader-event (fn (form)
  (write-line 1 (string form))
  (if (and (list? form) form (= (first form) 'context)) form)))
(load (main-args 2))
(exit)
"#;

fn forms_of(folder: &Folder, file: &str) -> Vec<u8> {
    // The handler must be in place before the next form is read, and apply only to the file.
    folder.write("list.lsp", format!("(begin {LIST_FORMS})"));
    let mut command = std::process::Command::new("newlisp");
    execute(command.args(["list.lsp", file]).current_dir(folder.path()), b"").bytes
}

fn round_trip(module: &Path) -> Result<(), String> {
    let (folder, source) = (Folder::new(), std::fs::read(module).unwrap());
    folder.write("source.lsp", &source);
    let once = folder.unmacro(&["source.lsp", "--strict"]);
    if once.status != Some(0) {
        return Err(once.stderr);
    }
    folder.write("once.lsp", &once.bytes);
    let forms = forms_of(&folder, "source.lsp");
    if forms.len() < 500 || forms != forms_of(&folder, "once.lsp") {
        return Err("newLISP reads other forms".into());
    }
    let source = String::from_utf8_lossy(&source);
    let mut comments = source.lines().filter_map(|line| Some(line[line.rfind([';', '#'])?..].trim_end()));
    let is_plain = |comment: &&str| !comment.contains(['"', '(', ')', '{', '}']);
    if let Some(lost) = comments.find(|comment| is_plain(comment) && !once.stdout.contains(comment)) {
        return Err(format!("the output lacks `{lost}`"));
    }
    let count = |text: &str| text.matches([';', '#']).count();
    if count(&source) != count(&once.stdout) {
        return Err("a comment is lost or repeated".into());
    }
    if folder.unmacro(&["once.lsp"]).bytes != once.bytes {
        return Err("a second pass changes the output".into());
    }
    Ok(())
}

#[test]
fn the_modules_of_newlisp_read_the_same_after_expansion() {
    let modules = entries(Path::new("/usr/share/newlisp/modules"));
    if modules.is_empty() {
        return skipped("newLISP's modules are not installed");
    }
    if installed("newlisp") {
        check_all(&modules, round_trip);
    }
}

#[test]
fn expanding_leaves_no_trace() {
    let program = r#"
        (println "starting")
        (write-file "made.txt" "x")
        (constant 'SIZE (begin (println "sizing") 4))
        (begin (make-dir "folder") (macro (area X) (* X SIZE)) (! "touch shell.txt"))
        (define (main) (load "extra.lsp") (append-file "main.lsp" "x") (delete-file "extra.lsp"))
        (main)
        (while true (append-file "made.txt" "y"))
        (while true)
        (println (area 2))
    "#;
    let folder = Folder::with(&[("main.lsp", program), ("extra.lsp", "(write-file {extra.txt} {x})")]);
    let done = folder.unmacro(&["main.lsp"]);
    assert_eq!(done.stderr, "");
    let output = done.ok();
    assert!(
        output.starts_with("(println \"starting\")") && output.ends_with("(println (* 2 4))\n"),
        "{output}"
    );
    assert_eq!(entries(folder.path()).len(), 2);
    assert_eq!(folder.read("main.lsp"), program);
}

#[test]
fn calls_may_be_nested_two_thousand_deep() {
    let nested = format!("(println {}0{})", "(next ".repeat(2000), ")".repeat(2000));
    let program = format!("(macro (next N) (+ N 1)) {nested}");
    assert_eq!(piped(&["--strip"], &program).ok().matches("(+").count(), 2000);
    assert_eq!(piped(&["run"], &program).ok(), "2000\n");
}

#[test]
fn a_value_may_depend_on_thousands_of_forms() {
    let program = format!("(set 'Sum 0) {} (macro (sum) (list Sum)) (sum)", "(++ Sum 2)".repeat(5000));
    assert!(piped(&[], program).ok().ends_with("(list 10000)\n"));
}

#[test]
fn allow_grants_what_is_otherwise_unknown() {
    let program = "(constant 'TEXT (read-file {text}))\n(macro (text) (list TEXT))\n(text)\n";
    let folder = Folder::with(&[("main.lsp", program), ("text", "hello")]);
    let refused = folder.unmacro(&["main.lsp"]);
    assert!(
        refused.stdout.ends_with("\n(text)\n") && refused.stderr.contains("--allow read"),
        "{}",
        refused.stderr
    );
    assert!(folder.unmacro(&["main.lsp", "--allow", "read"]).ok().ends_with("\n(list \"hello\")\n"));
}

#[test]
fn old_versions_of_a_growing_list_are_freed_and_found_again() {
    let pushes =
        |numbers: std::ops::Range<u32>| numbers.map(|n| format!("(push {n} All -1)")).collect::<String>();
    let (early, late) = (pushes(0..1000), pushes(1000..5000));
    let program = format!(
        "{early} (set 'Early (length All)) {late} (set 'Late (last All))
         (macro (both) (list Late Early)) (both)"
    );
    assert!(piped(&["--limit", "memory=64M"], program).ok().ends_with("(list 4999 1000)\n"));
}

#[test]
fn a_file_that_an_uncalled_function_loads_is_a_dependency() {
    let folder = Folder::with(&[("main.lsp", "(define (plug) (load {extra.lsp}))"), ("extra.lsp", "1")]);
    folder.unmacro(&["main.lsp", "-o", "out.lsp", "--depfile", "out.d"]).ok();
    assert!(folder.read("out.d").starts_with("out.lsp: main.lsp extra.lsp\n"));
}
