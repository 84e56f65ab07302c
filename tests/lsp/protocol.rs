//! The server's life, mistakes of the editor, and cancellation.

use lsp_server::ErrorCode;
use serde_json::{Value, json};

use crate::client::Editor;
use crate::common::{Folder, files_in, piped};
use crate::{SQUARE, editing, hover};

/// With the limit on steps out of the way, only an interruption ends this.
const ENDLESS: &str = "(define-macro (spin) (let loop () (loop)))\n(spin)\n";
const NO_LIMIT: [&str; 2] = ["--limit", "steps=1000000000000000"];

fn code(answer: Result<Value, lsp_server::ResponseError>) -> i32 {
    answer.unwrap_err().code
}

#[test]
fn each_stage_refuses_what_does_not_belong_to_it() {
    let folder = Folder::new();
    let mut editor = Editor::launch(folder.path(), &[]);
    assert_eq!(code(editor.ask("shutdown", Value::Null)), ErrorCode::ServerNotInitialized as i32);
    let greeting = editor.ask("initialize", json!({"capabilities": {}})).unwrap();
    assert_eq!(greeting["capabilities"]["textDocumentSync"]["change"], 1);
    assert_eq!(code(editor.ask("textDocument/rename", json!({}))), ErrorCode::MethodNotFound as i32);
    assert_eq!(code(editor.ask("textDocument/hover", json!({}))), ErrorCode::InvalidParams as i32);
    editor.tell("textDocument/didOpen", json!({"textDocument": 7}));
    assert_eq!(editor.ask("shutdown", Value::Null).unwrap(), Value::Null);
    assert_eq!(code(editor.ask("textDocument/hover", json!({}))), ErrorCode::InvalidRequest as i32);
    assert_eq!(editor.exit(), Some(0));
    assert_eq!(Editor::start(folder.path(), &[]).exit(), Some(1));
}

#[test]
fn text_that_is_not_the_protocol_is_an_error() {
    assert!(piped(&["lsp"], "(macro (m) 1)\n").fails(2).contains("cannot talk to the editor"));
}

#[test]
fn places_outside_the_text_have_no_answer() {
    let (_folder, mut editor) = editing("a.lsp", SQUARE);
    for (name, line, character) in [("a.lsp", 900, 0), ("a.lsp", 0, u32::MAX), ("other.lsp", 0, 0)] {
        let position = json!({"line": line, "character": character});
        let params = json!({"textDocument": {"uri": editor.uri(name)}, "position": position});
        assert_eq!(editor.ask("textDocument/hover", params).unwrap(), Value::Null);
    }
}

#[test]
fn a_newer_text_cancels_the_work_on_an_older_one() {
    let folder = Folder::new();
    let mut editor = Editor::start(folder.path(), &NO_LIMIT);
    editor.put("a.scm", ENDLESS);
    editor.put("b.lsp", &format!("{SQUARE}(sq 2)"));
    assert_eq!(hover(&mut editor, "b.lsp", "(sq 2").unwrap(), "(* 2 2)");
    editor.put("a.scm", "(display 1)");
    assert!(editor.diagnostics("a.scm").is_empty());
}

#[test]
fn a_request_can_be_taken_back() {
    let folder = Folder::new();
    let mut editor = Editor::start(folder.path(), &NO_LIMIT);
    editor.put("a.scm", ENDLESS);
    // The server is at work on the file's diagnostics by the later rounds, if not by the first.
    for pause in [0, 20, 20] {
        std::thread::sleep(std::time::Duration::from_millis(pause));
        let number = editor.send("textDocument/hover", editor.cursor("a.scm", "(spin)\n"));
        editor.tell("$/cancelRequest", json!({"id": number}));
        assert_eq!(code(editor.answer(number)), ErrorCode::RequestCanceled as i32);
    }
    editor.ask("shutdown", Value::Null).unwrap();
    assert_eq!(editor.exit(), Some(0));
}

#[test]
fn nothing_is_written() {
    let text = "(define-macro (m) (call-with-output-file \"made\" (lambda (port) (write 1 port))) 1)\n(m)\n";
    let (folder, mut editor) = editing("a.scm", text);
    assert_eq!(editor.diagnostics("a.scm").len(), 1);
    assert_eq!(editor.actions("a.scm", "(m)\n"), []);
    assert!(files_in(folder.path()).is_empty());
}
