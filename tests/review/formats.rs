//! Each format is valid, whatever the source and the file names hold.

use std::fs;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::common::{Folder, execute, files_in, installed};
use crate::{assert_holds, differences, isolated, two_folders};

fn contents(folder: &Folder, name: &str) -> Vec<(String, Vec<u8>)> {
    let root = folder.path().join(name);
    let read = |path: std::path::PathBuf| {
        (path.strip_prefix(&root).unwrap().display().to_string(), fs::read(&path).unwrap())
    };
    files_in(&root).into_iter().map(read).collect()
}

/// Applies the diff of `old` and `new` to the expansion of `old`, which is then in `patched`.
fn patch_expansion(folder: &Folder, tool: &[&str]) {
    fs::remove_dir_all(folder.path().join("patched")).ok();
    folder.unmacro(&["expand", "old", "-o", "patched"]).ok();
    let patch = folder.unmacro(&["diff", "old", "new"]).bytes;
    if !patch.is_empty() {
        execute(isolated(tool[0], &folder.path().join("patched")).args(&tool[1..]), &patch).ok();
    }
}

#[test]
#[cfg(unix)]
fn git_and_patch_apply_the_text_to_the_old_expansion() {
    use std::os::unix::fs::PermissionsExt;
    let user = "(load \"macros.lsp\")\r\n(print (m \"\x1b[1m\"))\r\n";
    let names = ["plain.lsp", "with space.lsp", "quo\"te\\.lsp", "new\nline.lsp", "café.lsp"];
    let mut files = names.map(|name| (name, user)).to_vec();
    files.push(("macros.lsp", "(macro (m X) (list X))\n"));
    let folder =
        two_folders(&files, &[("macros.lsp", "(macro (m X) (string X))\n"), ("sub/added.lsp", "(+ 1 2)\n")]);
    folder.write("old/deleted.lsp", "(- 3 4)\n");
    folder.write("old/from here.lsp", "(a)\n(b)\n(c)\n");
    folder.write("new/to there.lsp", "(a)\n(b)\n(d)\n");
    folder.write("old/empty.lsp", "");
    folder.write("new/sub/empty.lsp", "");
    folder.write("new/script.lsp", "#!/usr/bin/env newlisp\n");
    fs::set_permissions(folder.path().join("new/script.lsp"), fs::Permissions::from_mode(0o755)).unwrap();
    folder.write("old/just.lsp", "(moved)\n");
    folder.write("new/moved.lsp", "(moved)\n");
    folder.write("old/latin.lsp", b"(print \"\xe9\")\n");
    folder.write("new/latin.lsp", b"(print \"\xe8\")\n");
    folder.unmacro(&["expand", "new", "-o", "wanted"]).ok();
    for tool in
        [&["git", "apply"][..], &["patch", "-p1", "--binary"]].into_iter().filter(|tool| installed(tool[0]))
    {
        patch_expansion(&folder, tool);
        assert_eq!(contents(&folder, "patched"), contents(&folder, "wanted"), "{tool:?}");
        assert_ne!(
            fs::metadata(folder.path().join("patched/script.lsp")).unwrap().permissions().mode() & 0o100,
            0
        );
    }
}

#[test]
fn with_keep_layout_the_patch_applies_to_the_source() {
    let sources =
        ["(macro (m X)   (- X))\n(print    1)\n(print (m 2))", "(macro (m X) (- X)) (m 2)\n(print 1)\n"];
    for (mark, source) in ["", "\u{feff}"].into_iter().flat_map(|mark| sources.map(|source| (mark, source))) {
        let folder = Folder::with(&[("a.lsp", &format!("{mark}{source}"))]);
        let patch = differences(folder.unmacro(&["diff", "--keep-layout", "a.lsp"]));
        let wanted = folder.unmacro(&["expand", "--keep-layout", "a.lsp"]).ok();
        if installed("git") {
            execute(isolated("git", folder.path()).arg("apply"), patch.as_bytes()).ok();
            assert_eq!(folder.read("a.lsp"), format!("{mark}{wanted}"));
        }
    }
}

fn program() -> impl Strategy<Value = String> {
    let forms = [
        "(a)",
        "(a\n1)",
        "(a 1)",
        "(b\n(c 1)\n(c 2))",
        "(b (c 1)\n(c 3))",
        "; note",
        "",
        "\"x\n\ny\"",
        "(a) (a 1)",
    ];
    prop::collection::vec(prop::sample::select(forms.to_vec()), 0..24).prop_map(|forms| forms.join("\n"))
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_patch_that_skips_layout_still_leaves_no_difference(old in program(), new in program()) {
        if installed("git") {
            let folder = two_folders(&[("a.lsp", &old)], &[("a.lsp", &new)]);
            patch_expansion(&folder, &["git", "apply"]);
            let words = |text: String| text.split_whitespace().collect::<Vec<_>>().join(" ");
            prop_assert_eq!(words(folder.read("patched/a.lsp")), words(new));
        }
    }
}

/// Markup and control characters in a macro's name, a definition's name, a string and a file name.
fn hostile(arguments: &[&str]) -> String {
    let source = "(macro (<b>|`x X) (list X))\n(define (<i>&)\n  (<b>|`x \"</code><script>\n````\n\x1b[2J\u{9b}\u{202e}\"))\n";
    let name = if cfg!(unix) { "<img>|\x1b`.lsp" } else { "a.lsp" };
    let folder = two_folders(&[(name, source)], &[(name, &source.replace("list", "string"))]);
    let text = differences(folder.unmacro(&[&["diff", "old", "new"], arguments].concat()));
    assert!(
        !text.contains("\x1b[2J") && !text.contains("\x1b`") && !text.contains(['\u{9b}', '\u{202e}']),
        "{text}"
    );
    text
}

#[test]
fn colour_marks_the_changed_words_and_passes_no_control_character() {
    let text = hostile(&["--color", "always"]);
    assert_holds(&text, "\x1b[7;31mlist\x1b[0m");
    assert_holds(&text, "\x1b[7;32mstring\x1b[0m");
    assert_holds(&text, "␛[2J");
}

#[test]
fn markdown_keeps_source_inside_its_fences() {
    let text = hostile(&["--format", "markdown"]);
    assert_holds(&text, "\n`````diff\n");
    assert_holds(&text, "| <code>&#60;b&#62;&#124;&#96;x</code> | changed |");
    assert_holds(&text, "`<i>&` (line 3, via <code>");
}

#[test]
fn markdown_fits_in_a_comment() {
    let many = |n: u8| {
        (0..2000)
            .map(|index| format!("(define (f{index}) x{index}-{n})\n\n\n;\n;\n;\n;\n;\n"))
            .collect::<String>()
    };
    let folder = two_folders(&[("a.lsp", &many(1))], &[("a.lsp", &many(2))]);
    let text = differences(folder.unmacro(&["diff", "old", "new", "--format", "markdown"]));
    assert!((50_000..65_536).contains(&text.len()), "{}", text.len());
    assert_holds(&text, "Left out to fit in a comment");
    assert_eq!(text.matches("```diff\n").count(), text.matches("\n```\n").count());
}

#[test]
fn html_holds_no_markup_from_source_and_needs_no_other_file() {
    let text = hostile(&["--format", "html"]);
    for foreign in ["<b>", "<i>", "<img", "<script", "<link", "src=", "url(", "http:", "https:"] {
        assert!(!text.contains(foreign), "{foreign} in {text}");
    }
    assert_holds(&text, "(<ins>string</ins> &quot;&lt;/code&gt;&lt;script&gt;");
}

#[test]
fn json_gives_back_the_exact_text() {
    let report: serde_json::Value = serde_json::from_str(&hostile(&["--format", "json"])).unwrap();
    let lines = crate::rows(&report["files"][0]["hunks"][0]["lines"], &["text"]);
    assert_holds(&lines.join("\n"), "````\n\x1b[2J\u{9b}\u{202e}");
}

#[test]
fn stat_leaves_out_the_hunks() {
    for format in ["text", "markdown", "html", "json"] {
        assert!(!hostile(&["--stat", "--format", format]).contains("script"), "{format}");
    }
    assert_holds(&hostile(&["--stat"]), ".lsp | 4 ++--\n");
}

#[test]
fn without_differences_only_text_is_empty() {
    let folder = two_folders(&[("a.lsp", "(f)")], &[]);
    let written = |format| folder.unmacro(&["diff", "old", "new", "--format", format]).ok();
    assert_eq!(written("text"), "");
    assert_holds(&written("markdown"), "No expansion differs.");
    assert_holds(&written("html"), "No expansion differs.");
    assert_holds(&written("json"), "\"files\":[]");
}
