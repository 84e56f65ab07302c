//! An editor as the tests and the benchmark need it, which talks to the built program.
#![allow(dead_code, reason = "the benchmark uses only a part of this module")]

use std::collections::HashMap;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use lsp_server::{Message, Notification, Request, RequestId, ResponseError};
use lsp_types::Uri;
use serde_json::{Value, json};

pub struct Editor {
    child: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
    folder: PathBuf,
    requests: i32,
    /// The version and the text of each open file.
    buffers: HashMap<String, (i64, String)>,
    /// The diagnostics that came and have not been looked at.
    published: Vec<Value>,
}

impl Editor {
    /// Starts a server, but does not greet it.
    pub fn launch(folder: &Path, arguments: &[&str]) -> Editor {
        let mut command = Command::new(env!("CARGO_BIN_EXE_unmacro"));
        command.arg("lsp").args(arguments).current_dir(folder).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (input, output) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
        let (buffers, published) = Default::default();
        Editor {
            child,
            input,
            output,
            folder: folder.canonicalize().unwrap(),
            requests: 0,
            buffers,
            published,
        }
    }

    pub fn start(folder: &Path, arguments: &[&str]) -> Editor {
        let mut editor = Editor::launch(folder, arguments);
        editor.ask("initialize", json!({"rootUri": editor.uri(""), "capabilities": {}})).unwrap();
        editor.tell("initialized", json!({}));
        editor
    }

    pub fn uri(&self, name: &str) -> String {
        Uri::from_file_path(self.folder.join(name)).unwrap().into()
    }

    pub fn tell(&mut self, method: &str, params: Value) {
        Message::from(Notification::new(method.into(), params)).write(&mut self.input).unwrap();
    }

    /// Sends a request, and gives its number.
    pub fn send(&mut self, method: &str, params: Value) -> i32 {
        self.requests += 1;
        Message::from(Request::new(self.requests.into(), method.into(), params))
            .write(&mut self.input)
            .unwrap();
        self.requests
    }

    fn receive(&mut self) -> Option<lsp_server::Response> {
        match Message::read(&mut self.output).unwrap().expect("the server has ended") {
            Message::Response(response) => return Some(response),
            Message::Notification(note) => self.published.push(note.params),
            Message::Request(request) => panic!("the server asks {request:?}"),
        }
        None
    }

    pub fn answer(&mut self, number: i32) -> Result<Value, ResponseError> {
        let response = std::iter::repeat_with(|| self.receive()).flatten().next().unwrap();
        assert_eq!(response.id, RequestId::from(number));
        response.response_result
    }

    pub fn ask(&mut self, method: &str, params: Value) -> Result<Value, ResponseError> {
        let number = self.send(method, params);
        self.answer(number)
    }

    /// Opens a file with this text, or changes the text of an open one.
    pub fn put(&mut self, name: &str, text: &str) {
        let (uri, version) = (self.uri(name), self.buffers.get(name).map_or(1, |(version, _)| version + 1));
        self.buffers.insert(name.into(), (version, text.into()));
        if version == 1 {
            let document = json!({"uri": uri, "languageId": "lisp", "version": 1, "text": text});
            self.tell("textDocument/didOpen", json!({"textDocument": document}));
        } else {
            let params =
                json!({"textDocument": {"uri": uri, "version": version}, "contentChanges": [{"text": text}]});
            self.tell("textDocument/didChange", params);
        }
    }

    pub fn close(&mut self, name: &str) {
        self.buffers.remove(name);
        self.tell("textDocument/didClose", json!({"textDocument": {"uri": self.uri(name)}}));
    }

    /// Waits for the next diagnostics of a file's current text.
    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        let (uri, version) = (self.uri(name), self.buffers.get(name).map(|(version, _)| *version));
        loop {
            let is_current = |news: &Value| news["uri"] == uri && news["version"].as_i64() == version;
            if let Some(index) = self.published.iter().position(is_current) {
                return self.published.remove(index)["diagnostics"].as_array().unwrap().clone();
            }
            assert!(self.receive().is_none());
        }
    }

    /// The parameters for a cursor at the start of the first `words` in a file.
    pub fn cursor(&self, name: &str, words: &str) -> Value {
        let text = &self.buffers[name].1;
        let before = &text[..text.find(words).unwrap()];
        let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
        let position = json!({"line": before.matches('\n').count(), "character": column});
        json!({
            "textDocument": {"uri": self.uri(name)},
            "position": position,
            "range": {"start": position, "end": position},
            "context": {"includeDeclaration": true, "diagnostics": []},
        })
    }

    pub fn ask_at(&mut self, method: &str, name: &str, words: &str) -> Value {
        self.ask(&format!("textDocument/{method}"), self.cursor(name, words)).unwrap()
    }

    /// The title of each action at a place, with the text that it leads to.
    pub fn actions(&mut self, name: &str, words: &str) -> Vec<(String, String)> {
        let actions = self.ask_at("codeAction", name, words);
        let outcome = |action: &Value| {
            let mut text: Vec<u16> = self.buffers[name].1.encode_utf16().collect();
            for edit in action["edit"]["changes"][self.uri(name)].as_array().unwrap().iter().rev() {
                let [start, end] = ["start", "end"].map(|side| index(&text, &edit["range"][side]));
                text.splice(start..end, edit["newText"].as_str().unwrap().encode_utf16());
            }
            (action["title"].as_str().unwrap().to_owned(), String::from_utf16(&text).unwrap())
        };
        actions.as_array().unwrap().iter().map(outcome).collect()
    }

    /// Says `exit`, and gives the exit status.
    pub fn exit(mut self) -> Option<i32> {
        self.tell("exit", Value::Null);
        self.child.wait().unwrap().code()
    }
}

fn index(text: &[u16], position: &Value) -> usize {
    let [line, character] = ["line", "character"].map(|field| position[field].as_u64().unwrap() as usize);
    text.split_inclusive(|&unit| unit == u16::from(b'\n')).take(line).map(<[u16]>::len).sum::<usize>()
        + character
}

impl Drop for Editor {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
