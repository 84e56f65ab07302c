//! Hover, definitions and references.

use serde_json::{Value, json};

use crate::client::Editor;
use crate::common::Folder;
use crate::{MY_OR, SQUARE, editing, hover, range};

fn places(editor: &Editor, locations: &Value) -> Vec<String> {
    let place = |each: &Value| {
        format!(
            "{} {}",
            each["uri"].as_str().unwrap().replace(editor.uri("x").trim_end_matches('x'), ""),
            range(each)
        )
    };
    locations.as_array().map_or_else(|| vec![place(locations)], |all| all.iter().map(place).collect())
}

#[test]
fn hover_shows_the_innermost_call_in_every_dialect() {
    let definitions = [
        ("a.lsp", SQUARE),
        ("a.scm", "(define-syntax sq (syntax-rules () ((_ x) (* x x))))\n"),
        ("a.ol", "(define-macro sq (lambda (x) `(* ,x ,x)))\n"),
        ("a.lisp", "(defmacro (sq x) `(* ,x ,x))\n"),
    ];
    for (name, definition) in definitions {
        let (_folder, mut editor) = editing(name, &format!("{definition}(list (sq (sq 2)))\n"));
        assert_eq!(hover(&mut editor, name, "sq (sq").unwrap(), "(* (* 2 2) (* 2 2))", "{name}");
        assert_eq!(hover(&mut editor, name, "2)").unwrap(), "(* 2 2)", "{name}");
        assert_eq!(hover(&mut editor, name, "list"), None, "{name}");
        assert!(range(&editor.ask_at("definition", name, "sq 2")).starts_with("0:"), "{name}");
    }
}

#[test]
fn hover_passes_over_a_copy_that_another_macro_quotes() {
    let show = "(define-syntax show (syntax-rules () ((_ e) (list 'e e))))";
    let (_folder, mut editor) = editing("a.scm", &format!("{MY_OR}{show}\n(show (my-or 7))"));
    assert_eq!(hover(&mut editor, "a.scm", "my-or 7").unwrap(), "7");
}

#[test]
fn code_cannot_close_the_fence_of_a_hover() {
    let (_folder, mut editor) = editing("a.lsp", &format!("{SQUARE}(sq \"```\")"));
    assert_eq!(
        editor.ask_at("hover", "a.lsp", "sq \"")["contents"]["value"],
        "````lisp\n(* \"```\" \"```\")\n````"
    );
}

#[test]
fn definitions_and_references_cross_files() {
    let library =
        format!("(define-library (logic) (import (scheme base)) (export my-or) (begin\n{MY_OR}))\n");
    let folder = Folder::with(&[
        ("logic.sld", &library),
        ("b.scm", "(import (scheme base) (rename (logic) (my-or either)))\n(either 1 2)\n"),
        ("unrelated.scm", &format!("{MY_OR}(my-or 1)\n")),
    ]);
    let mut editor = Editor::start(folder.path(), &[]);
    editor.put("a.scm", "(import (scheme base) (logic))\n(my-or 1 2)\n(let ((my-or list)) (my-or 3))\n");
    let definition = editor.ask_at("definition", "a.scm", "y-or 1");
    assert_eq!(places(&editor, &definition), ["logic.sld 1:15-1:20"]);
    assert_eq!(editor.ask_at("definition", "a.scm", "my-or 3"), Value::Null);

    let all = [
        "a.scm 1:1-1:6",
        "b.scm 1:1-1:7",
        "logic.sld 0:55-0:60",
        "logic.sld 1:15-1:20",
        "logic.sld 4:42-4:47",
    ];
    let found = editor.ask_at("references", "a.scm", "my-or 1");
    assert_eq!(places(&editor, &found), all);
    editor.put("logic.sld", &library);
    let mut params = editor.cursor("logic.sld", "my-or\n");
    params["context"]["includeDeclaration"] = json!(false);
    let found = editor.ask("textDocument/references", params).unwrap();
    assert_eq!(places(&editor, &found), [all[0], all[1], all[2], all[4]]);
}

#[test]
fn references_in_newlisp_take_in_contexts_and_values() {
    let folder = Folder::with(&[("m.lsp", &format!("(context 'M)\n{SQUARE}(context MAIN)\n"))]);
    let mut editor = Editor::start(folder.path(), &[]);
    editor.put("a.lsp", "(load \"m.lsp\")\n(M:sq 1)\n(map M:sq '(1))\n");
    let found = editor.ask_at("references", "a.lsp", "sq 1");
    assert_eq!(places(&editor, &found), ["a.lsp 1:1-1:5", "a.lsp 2:5-2:9", "m.lsp 1:8-1:10"]);
}
