//! Errors and lints on unsaved text.

use serde_json::{Value, json};

use crate::client::Editor;
use crate::common::Folder;
use crate::{MY_OR, SQUARE, editing, hover, range};

fn messages(diagnostics: &[Value]) -> Vec<&str> {
    diagnostics.iter().map(|each| each["message"].as_str().unwrap().lines().next().unwrap()).collect()
}

#[test]
fn a_finding_comes_and_goes_with_the_text() {
    let (_folder, mut editor) = editing("a.lsp", &format!("{SQUARE}(sq (inc a))\n"));
    let [found] = &editor.diagnostics("a.lsp")[..] else { panic!() };
    assert_eq!((&found["code"], &found["severity"]), (&json!("double-evaluation"), &json!(2)));
    assert_eq!(range(found), "1:4-1:11");
    assert_eq!(found["relatedInformation"][0]["location"]["uri"], editor.uri("a.lsp"));
    editor.put("a.lsp", &format!("{SQUARE}(sq a)\n"));
    assert!(editor.diagnostics("a.lsp").is_empty());
    editor.put("a.lsp", "(");
    assert_eq!(editor.diagnostics("a.lsp").len(), 1);
    editor.close("a.lsp");
    assert!(editor.diagnostics("a.lsp").is_empty());
}

#[test]
fn positions_count_utf16_units_and_crlf() {
    let text = "(macro (sq X) (* X X))\r\n(println \"é😀\" (sq (inc a)))\r\n";
    let (_folder, mut editor) = editing("ä b.lsp", text);
    assert_eq!(range(&editor.diagnostics("ä b.lsp")[0]), "1:19-1:26");
    assert_eq!(range(&editor.ask_at("hover", "ä b.lsp", "(sq (")), "1:15-1:27");
    assert_eq!(hover(&mut editor, "ä b.lsp", " (sq ("), None);
}

#[test]
fn editing_a_macro_updates_its_open_users() {
    let folder = Folder::with(&[("m.lsp", "(macro (sq X) (pow X 2))\n")]);
    let mut editor = Editor::start(folder.path(), &[]);
    editor.put("a.lsp", "(load \"m.lsp\")\n(sq (inc a))\n");
    assert!(editor.diagnostics("a.lsp").is_empty());
    editor.put("m.lsp", SQUARE);
    assert_eq!(messages(&editor.diagnostics("a.lsp")), ["`(inc a)` is evaluated twice"]);
    editor.close("m.lsp");
    assert!(editor.diagnostics("a.lsp").is_empty());
    folder.write("m.lsp", "(macro (sq X) (square X))");
    assert_eq!(hover(&mut editor, "a.lsp", "sq").unwrap(), "(square (inc a))");
}

#[test]
fn an_error_in_a_loaded_file_is_shown_at_the_load() {
    let folder = Folder::with(&[("m.lsp", "(load \"n.lsp\")"), ("n.lsp", "\n(oops")]);
    let mut editor = Editor::start(folder.path(), &[]);
    editor.put("a.lsp", "\n(load \"m.lsp\")\n");
    let found = editor.diagnostics("a.lsp");
    assert!(messages(&found)[0].ends_with("n.lsp:2: a closing parenthesis is missing"), "{found:?}");
    assert_eq!(range(&found[0]), "1:0-1:14");
}

#[test]
fn the_project_gives_settings_and_programs() {
    let main = format!("{SQUARE}(load \"part.lsp\")\n");
    let folder = Folder::with(&[
        ("unmacro.toml", "source = \"src\"\n"),
        ("src/main.lsp", &main),
        ("src/part.lsp", ""),
    ]);
    let mut editor = Editor::start(folder.path(), &[]);
    editor.put("src/part.lsp", "(sq (inc a))\n");
    assert_eq!(editor.diagnostics("src/part.lsp")[0]["severity"], 2);
    editor.put("src/main.lsp", &main.replace('*', "mul"));
    assert_eq!(hover(&mut editor, "src/part.lsp", "sq").unwrap(), "(mul (inc a) (inc a))");
    editor.diagnostics("src/part.lsp");
    let mut save_project = |text: &str| {
        folder.write("unmacro.toml", text);
        editor.tell("textDocument/didSave", json!({"textDocument": {"uri": editor.uri("unmacro.toml")}}));
        editor.diagnostics("src/part.lsp")
    };
    assert_eq!(save_project("source = \"src\"\n[lints]\ndouble-evaluation = \"deny\"\n")[0]["severity"], 1);
    assert!(messages(&save_project("source = ["))[0].contains("unmacro.toml:1"));
    assert!(save_project("").is_empty());
}

#[test]
fn a_half_typed_form_or_a_runaway_macro_costs_only_its_own_answer() {
    let runaway = "(define-syntax grow (syntax-rules () ((_ x) (grow (x)))))\n(grow 1)\n";
    let spinning = "(define-macro (spin) (let loop () (loop)))\n(spin)\n";
    let folder = Folder::new();
    let mut editor = Editor::start(folder.path(), &["--limit", "steps=100k,depth=100"]);
    editor.put("a.scm", &format!("{MY_OR}(define (f x\n{runaway}{spinning}(my-or)\n(my-or 7)\n"));
    let lines: Vec<_> =
        editor.diagnostics("a.scm").iter().map(|each| each["range"]["start"]["line"].clone()).collect();
    assert_eq!(lines, [4, 6, 8, 9]);
    assert_eq!(hover(&mut editor, "a.scm", "(my-or 7").unwrap(), "7");
    assert_eq!(hover(&mut editor, "a.scm", "(grow 1").unwrap(), "(grow (1))\n;; the first step only");
}

#[test]
fn text_that_was_never_saved_is_served() {
    let (_folder, mut editor) = editing("a.lsp", "");
    let document =
        json!({"uri": "untitled:one", "languageId": "lisp", "version": 1, "text": format!("{SQUARE}(sq 3)")});
    editor.tell("textDocument/didOpen", json!({"textDocument": document}));
    let params = json!({"textDocument": {"uri": "untitled:one"}, "position": {"line": 1, "character": 1}});
    assert_eq!(
        editor.ask("textDocument/hover", params.clone()).unwrap()["contents"]["value"],
        "```lisp\n(* 3 3)\n```"
    );
    assert_eq!(editor.ask("textDocument/definition", params).unwrap()["uri"], "untitled:one");
}
