//! Hands each message of the protocol to the code that deals with it.

use std::io::{self, BufRead, Write};
use std::path::PathBuf;
use std::sync::Arc;

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams, MarkupKind,
    TextDocumentContentChangeEvent,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::inbox::{Inbox, Work};
use super::workspace::{Interrupted, Workspace};
use super::{actions, hover, navigation};
use crate::project::Flags;

pub enum Ending {
    /// The editor asked the server to shut down first.
    Orderly,
    Abrupt,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Starting,
    Running,
    ShutDown,
}

struct Server<W> {
    output: W,
    inbox: Arc<Inbox>,
    stage: Stage,
    workspace: Workspace,
    /// The folders that the editor has open.
    folders: Vec<PathBuf>,
    hover_kind: MarkupKind,
}

type Answer = Result<Value, (ErrorCode, String)>;

/// Serves one editor until it says `exit` or goes away.
pub fn serve(input: impl BufRead + Send + 'static, output: impl Write, flags: Flags) -> io::Result<Ending> {
    let inbox = Arc::new(Inbox::default());
    let filled = inbox.clone();
    std::thread::Builder::new().spawn(move || filled.fill(input))?;
    let workspace = Workspace::new(flags, inbox.interrupt.clone());
    let (stage, folders, hover_kind) = (Stage::Starting, Vec::new(), MarkupKind::Markdown);
    let mut server = Server { output, inbox, stage, workspace, folders, hover_kind };
    while let Some(work) =
        server.inbox.next(server.workspace.due().filter(|_| server.stage == Stage::Running))?
    {
        match work {
            Work::Message(Message::Notification(note)) if note.method == "exit" => break,
            Work::Message(Message::Notification(note)) if server.stage == Stage::Running => {
                server.notice(note)
            }
            Work::Message(Message::Request(request)) => server.answer(request)?,
            Work::Message(_) => {}
            Work::Withdrawn(id) => server.refuse(id, ErrorCode::RequestCanceled, "cancelled".into())?,
            Work::Diagnose(uri) => drop(server.workspace.analysis(&uri)),
        }
        server.publish()?;
    }
    Ok(if server.stage == Stage::ShutDown { Ending::Orderly } else { Ending::Abrupt })
}

fn parsed<P: DeserializeOwned>(params: Value) -> Result<P, (ErrorCode, String)> {
    serde_json::from_value(params).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))
}

fn reply(result: Result<impl Serialize, Interrupted>) -> Answer {
    let interrupted = |Interrupted| (ErrorCode::ContentModified, "the text has changed".to_owned());
    result.map(|result| json!(result)).map_err(interrupted)
}

impl<W: Write> Server<W> {
    fn send(&mut self, message: impl Into<Message>) -> io::Result<()> {
        message.into().write(&mut self.output)
    }

    fn refuse(&mut self, id: lsp_server::RequestId, code: ErrorCode, message: String) -> io::Result<()> {
        self.send(Response::new_err(id, code as i32, message))
    }

    fn publish(&mut self) -> io::Result<()> {
        let method = "textDocument/publishDiagnostics";
        let mut news = self.workspace.take_news().into_iter();
        news.try_for_each(|params| self.send(Notification::new(method.into(), params)))
    }

    fn answer(&mut self, Request { id, method, params }: Request) -> io::Result<()> {
        match self.result(&method, params) {
            Ok(result) => self.send(Response::new_ok(id, result)),
            Err(_) if self.inbox.is_withdrawn(&id) => {
                self.refuse(id, ErrorCode::RequestCanceled, "cancelled".into())
            }
            Err((code, message)) => self.refuse(id, code, message),
        }
    }

    fn result(&mut self, method: &str, params: Value) -> Answer {
        match (self.stage, method) {
            (Stage::Starting, "initialize") => return Ok(self.initialize(&params)),
            (Stage::Starting, _) => {
                return Err((ErrorCode::ServerNotInitialized, "`initialize` comes first".into()));
            }
            (Stage::ShutDown, _) => {
                return Err((ErrorCode::InvalidRequest, "the server has shut down".into()));
            }
            (Stage::Running, _) => self.workspace.notice_the_disk(),
        }
        let workspace = &mut self.workspace;
        match method {
            "textDocument/hover" => reply(hover::hover(workspace, &parsed(params)?, &self.hover_kind)),
            "textDocument/definition" => reply(navigation::definition(workspace, &parsed(params)?)),
            "textDocument/references" => {
                reply(navigation::references(workspace, &parsed(params)?, &self.folders))
            }
            "textDocument/codeAction" => reply(actions::actions(workspace, &parsed(params)?)),
            "shutdown" => {
                self.stage = Stage::ShutDown;
                Ok(Value::Null)
            }
            _ => Err((ErrorCode::MethodNotFound, format!("unmacro does not serve `{method}`"))),
        }
    }

    /// It takes only the fields that it needs, as editors are loose about the others.
    fn initialize(&mut self, params: &Value) -> Value {
        let folders =
            params["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
        let path = |uri: &Value| lsp_types::Uri::parse(uri.as_str()?).ok()?.to_file_path().ok();
        self.folders = folders.chain([&params["rootUri"]]).filter_map(path).collect();
        let formats = params["capabilities"]["textDocument"]["hover"]["contentFormat"].as_array();
        if formats.is_some_and(|formats| !formats.contains(&json!(MarkupKind::Markdown))) {
            self.hover_kind = MarkupKind::PlainText;
        }
        self.stage = Stage::Running;
        json!({
            "serverInfo": {"name": "unmacro", "version": env!("CARGO_PKG_VERSION")},
            "capabilities": {
                "textDocumentSync": {"openClose": true, "change": lsp_types::TextDocumentSyncKind::Full, "save": true},
                "hoverProvider": true,
                "definitionProvider": true,
                "referencesProvider": true,
                "codeActionProvider": {"codeActionKinds": actions::KINDS},
            },
        })
    }

    /// A notification has no answer, so one that cannot be understood is dropped.
    fn notice(&mut self, Notification { method, params }: Notification) {
        match &*method {
            "textDocument/didOpen" => {
                if let Ok(DidOpenTextDocumentParams { text_document: opened }) = parsed(params) {
                    self.workspace.edit(opened.uri, opened.version, opened.text);
                }
            }
            "textDocument/didChange" => {
                if let Ok(DidChangeTextDocumentParams { text_document: edited, mut content_changes }) =
                    parsed(params)
                    && let Some(TextDocumentContentChangeEvent::TextDocumentContentChangeWholeDocument(whole)) =
                        content_changes.pop()
                {
                    self.workspace.edit(edited.text_document_identifier.uri, edited.version, whole.text);
                }
            }
            "textDocument/didClose" => {
                if let Ok(DidCloseTextDocumentParams { text_document: closed }) = parsed(params) {
                    self.workspace.close(closed.uri);
                }
            }
            "textDocument/didSave" => self.workspace.forget_programs(),
            _ => {}
        }
        self.workspace.notice_the_disk();
    }
}
