//! Reads whole entries, from a line editor on a terminal and otherwise line by line.

use std::io::{BufRead, IsTerminal};
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult};
use rustyline::{CompletionType, Config, Context, Editor};

use super::{COMMANDS, command};
use crate::source::FileId;
use crate::syntax::{Dialect, Reader, Text};

pub struct Entries {
    dialect: Dialect,
    editor: Option<Editor<Assistant, FileHistory>>,
    history: Option<PathBuf>,
}

impl Entries {
    pub fn new(dialect: Dialect) -> Entries {
        let config = Config::builder().auto_add_history(true).completion_type(CompletionType::List).build();
        let mut editor = std::io::stdin().is_terminal().then(|| Editor::with_config(config).ok()).flatten();
        let history = editor.as_mut().and_then(|editor| {
            editor.set_helper(Some(Assistant { dialect, names: Vec::new() }));
            let path = history_file(dialect)?;
            // A first session has no history yet.
            editor.load_history(&path).ok();
            Some(path)
        });
        Entries { dialect, editor, history }
    }

    pub fn is_interactive(&self) -> bool {
        self.editor.is_some()
    }

    /// The next entry, or `None` at the end of input. `names` gives what Tab can complete.
    pub fn next(&mut self, names: impl FnOnce() -> Vec<Text>) -> Option<Vec<u8>> {
        let Some(editor) = &mut self.editor else { return piped_entry(self.dialect) };
        editor.helper_mut()?.names = names();
        let entry = loop {
            match editor.readline(&format!("{}> ", self.dialect)) {
                Ok(entry) => break entry,
                Err(ReadlineError::Interrupted) => {}
                Err(_) => return None,
            }
        };
        if let Some(path) = &self.history {
            // A home folder that cannot be written costs the history, not the session.
            editor.append_history(path).ok();
        }
        Some(entry.into_bytes())
    }
}

fn history_file(dialect: Dialect) -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let folder = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("unmacro");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join(format!("{dialect}-history")))
}

fn piped_entry(dialect: Dialect) -> Option<Vec<u8>> {
    let mut entry = Vec::new();
    while std::io::stdin().lock().read_until(b'\n', &mut entry).ok()? > 0 && !is_complete(&entry, dialect) {}
    (!entry.is_empty()).then_some(entry)
}

fn is_complete(entry: &[u8], dialect: Dialect) -> bool {
    let code = match command(entry) {
        Some(("load", _)) => return true,
        Some((_, rest)) => rest,
        None => entry,
    };
    !Reader::new(code, FileId::NONE, dialect).any(|form| form.is_err_and(|error| error.is_incomplete()))
}

struct Assistant {
    dialect: Dialect,
    names: Vec<Text>,
}

impl rustyline::completion::Completer for Assistant {
    type Candidate = String;

    fn complete(&self, line: &str, at: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<String>)> {
        let word =
            line[..at].rsplit(|c: char| c.is_whitespace() || "()[]{}'`,\"".contains(c)).next().unwrap_or("");
        let commands = COMMANDS.iter().filter(|_| word.len() == at).map(|name| format!(":{name}"));
        let names = self.names.iter().map(Text::to_string);
        let mut found: Vec<String> = commands.chain(names).filter(|name| name.starts_with(word)).collect();
        found.sort();
        found.dedup();
        Ok((at - word.len(), found))
    }
}

impl rustyline::validate::Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        let complete = is_complete(context.input().as_bytes(), self.dialect);
        Ok(if complete { ValidationResult::Valid(None) } else { ValidationResult::Incomplete })
    }
}

impl rustyline::hint::Hinter for Assistant {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Assistant {}

impl rustyline::Helper for Assistant {}
