//! `unmacro lsp`, driven over the protocol.

mod actions;
mod client;
#[path = "../common/mod.rs"]
mod common;
mod diagnostics;
mod navigation;
mod protocol;

use serde_json::Value;

use client::Editor;
use common::Folder;

const SQUARE: &str = "(macro (sq X) (* X X))\n";
const MY_OR: &str = "(define-syntax my-or
  (syntax-rules ()
    ((_ e) e)
    ((_ e rest ...) (let ((t e)) (if t t (my-or rest ...))))))\n";

/// An editor with one unsaved file in an empty folder.
fn editing(name: &str, text: &str) -> (Folder, Editor) {
    let folder = Folder::new();
    let mut editor = Editor::start(folder.path(), &[]);
    editor.put(name, text);
    (folder, editor)
}

/// As `LINE:CHARACTER-LINE:CHARACTER`.
fn range(of: &Value) -> String {
    let [start, end] = ["start", "end"].map(|side| &of["range"][side]);
    format!("{}:{}-{}:{}", start["line"], start["character"], end["line"], end["character"])
}

/// The code that a hover shows.
fn hover(editor: &mut Editor, name: &str, words: &str) -> Option<String> {
    let hover = editor.ask_at("hover", name, words);
    let lines: Vec<&str> = hover["contents"]["value"].as_str()?.lines().collect();
    Some(lines[1..lines.len() - 1].join("\n"))
}
