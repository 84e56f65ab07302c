//! `check` over projects: levels, libraries and exit status.

use crate::assert_holds;
use crate::common::{Folder, piped};

const MACROS: &str = "(macro (double X) (+ X X))\n(macro (spare X) X)\n";
const USER: &str = "(load \"macros.lsp\")\n(double (inc a))\n";

fn findings(folder: &Folder, path: &str) -> Vec<String> {
    let text = folder.unmacro(&["check", "--message-format", "short", path]).stderr;
    text.lines().map(|line| line.split_inclusive(']').next().unwrap().to_owned()).collect()
}

#[test]
fn a_library_is_judged_once_with_all_its_users() {
    let folder = Folder::with(&[
        ("macros.lsp", MACROS),
        ("a.lsp", USER),
        ("b.lsp", "(load \"macros.lsp\")\n(double 1)"),
    ]);
    let evaluation = "a.lsp:2:9: warning[double-evaluation]";
    assert_eq!(findings(&folder, "."), [evaluation, "macros.lsp:2:1: warning[unused-macro]"]);
    assert_eq!(findings(&folder, "a.lsp"), [evaluation]);
    folder.write("b.lsp", "(load \"macros.lsp\")\n(spare 1)");
    assert_eq!(findings(&folder, "."), [evaluation]);
}

#[test]
fn the_project_file_sets_levels() {
    let project = "[lints]\nunused-macro = \"allow\"\ndouble-evaluation = \"deny\"\n";
    let folder = Folder::with(&[("macros.lsp", MACROS), ("a.lsp", USER), ("unmacro.toml", project)]);
    assert_eq!(findings(&folder, "."), ["a.lsp:2:9: error[double-evaluation]"]);
    assert_holds(&folder.unmacro(&["check", "."]).fails(1), "checked 2 files: 1 finding\n");
    folder.write("unmacro.toml", project.replace("deny", "allow"));
    assert_eq!(folder.unmacro(&["check", "."]).fails(0), "checked 2 files: no findings\n");
}

#[test]
fn a_comment_in_a_library_covers_the_calls_in_other_files() {
    let macros = format!("; unmacro: allow double-evaluation\n{MACROS}");
    Folder::with(&[("macros.lsp", &macros), ("a.lsp", USER)]).unmacro(&["check", "a.lsp"]).ok();
}

#[test]
fn an_error_hides_no_finding() {
    let text = piped(&["check"], "(macro (double X) (+ X X))\n(double (inc a))\n(unclosed").fails(2);
    assert_holds(&text, "warning[double-evaluation]");
    assert_holds(&text, "<stdin>:3:1");
}

#[test]
#[cfg(target_os = "linux")]
fn memory_grows_with_the_tree_and_not_with_programs_times_library() {
    use wait4::Wait4;
    let peak = |programs: usize| {
        let functions: String = (0..500).map(|n| format!("(define (g{n} a) (double (+ a {n})))\n")).collect();
        let folder = Folder::with(&[("macros.lsp", &format!("{MACROS}{functions}"))]);
        (0..programs).for_each(|n| folder.write(format!("{n}.lsp"), USER));
        let mut command = crate::common::unmacro(folder.path());
        command.env("RAYON_NUM_THREADS", "1").args(["check", "."]).stderr(std::process::Stdio::null());
        let used = command.spawn().unwrap().wait4().unwrap();
        assert_eq!(used.status.code(), Some(1));
        used.rusage.maxrss
    };
    let (few, many) = (peak(10), peak(100));
    assert!(many < few + few / 4, "{few} and {many}");
}
