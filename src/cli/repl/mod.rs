//! `unmacro repl`.

mod entries;

use std::cell::RefCell;
use std::io::{BufRead, IsTerminal};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use entries::Entries;

use super::{Common, Console, Outcome, Status};
use crate::diagnostic::{Diagnostic, nearest};
use crate::engine::{Host, Settings, Stop, open_error};
use crate::loader::{Launch, Program, System, detect, notation};
use crate::project::Planner;
use crate::review::{Ink, Recorder};
use crate::source::{Disk, FileId, SourceFile, Sources};
use crate::syntax::{Node, Notation, Reader};

/// Evaluate forms as you type them
///
/// An entry may take several lines. Tab completes names, Ctrl-C interrupts an evaluation and Ctrl-D
/// ends the session. Type :help for the commands that expand and step a form.
#[derive(clap::Args)]
pub struct Arguments {
    /// Files to run first; the first one decides the dialect
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

const COMMANDS: [&str; 5] = ["expand", "step", "load", "help", "quit"];

const HELP: &str = "\
:expand FORM   print the form with its macros expanded
:step FORM     show its expansion one macro call at a time
:load FILE     run a file
:help          show this list
:quit          end the session, as Ctrl-D does
";

const ENTRY: &str = "<repl>";

/// The name of the command that an entry starts with, and the text after it.
///
/// A comma may stand for the colon, as in Guile and Ol, whose own `,load` is left to the language.
fn command(entry: &[u8]) -> Option<(&str, &[u8])> {
    let (&mark, rest) = entry.trim_ascii_start().split_first()?;
    let (name, rest) = rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_alphabetic()).count());
    let name = std::str::from_utf8(name).ok().filter(|name| !name.is_empty())?;
    (mark == b':' || (mark == b',' && name != "load" && COMMANDS.contains(&name)))
        .then_some((name, rest.trim_ascii()))
}

struct Repl<'a> {
    program: Program,
    host: Rc<System>,
    recorder: Rc<RefCell<Recorder>>,
    console: &'a Console,
}

pub fn main(arguments: Arguments, common: &Common, console: &Console) -> Outcome {
    let sources = Sources::new(Arc::new(Disk));
    let failed = |error: Diagnostic| console.error(&error, &sources);
    let first = arguments.files.first().map(PathBuf::as_path);
    let settings = Planner::new(sources.clone(), common.flags())
        .settings(first.unwrap_or(Path::new(ENTRY)))
        .map_err(failed)?;
    let shown = first_text(first, &settings, &sources).map_err(failed)?;
    let dialect = detect(&shown, &settings).map_err(failed)?;
    let Notation { dialect, target, .. } = notation(dialect, Some(&shown), &settings, &sources);
    let settings = Arc::new(Settings { target, ..Settings::clone(&settings) });
    let host = Rc::new(System::new(Vec::new()));
    let interrupt = host.interrupt.clone();
    ctrlc::set_handler(move || interrupt.store(true, Ordering::Relaxed)).ok();
    let recorder = Rc::new(RefCell::new(Recorder::default()));
    let launch = Launch {
        echo: true,
        observer: Some(recorder.clone()),
        ..Launch::new(sources.clone(), dialect, settings, host.clone())
    };
    let mut repl = Repl { program: Program::new(launch), host, recorder, console };

    let preloaded = repl.program.preload();
    repl.settle(preloaded)?;
    for path in &arguments.files {
        let file = repl.program.session.open(path).map_err(failed)?;
        let loaded = repl.program.quietly(|program| program.run(&file));
        repl.settle(loaded)?;
    }
    let mut entries = Entries::new(dialect);
    if entries.is_interactive() {
        console
            .status(&format!("unmacro {}, {dialect}. Type :help for commands.", env!("CARGO_PKG_VERSION")));
    }
    while let Some(entry) = entries.next(|| repl.program.names()) {
        repl.host.interrupt.store(false, Ordering::Relaxed);
        let done = repl.enter(&entry);
        if entries.is_interactive() {
            // The prompt would overwrite it.
            repl.host.end_line().map_err(|_| Status::Done)?;
        }
        repl.settle(done)?;
    }
    Ok(Status::Done)
}

/// Without a file, the text that is already waiting in a pipe shows the dialect and target.
fn first_text(
    first: Option<&Path>,
    settings: &Settings,
    sources: &Sources,
) -> Result<Arc<SourceFile>, Diagnostic> {
    if let Some(path) = first {
        let file = sources.open(path, settings.limits.get(crate::engine::Limit::FileSize));
        return file.map_err(|error| open_error(path, &error, &settings.limits));
    }
    let mut input = std::io::stdin().lock();
    let peeks = settings.dialect.is_none() && !input.is_terminal();
    let waiting = if peeks { input.fill_buf().unwrap_or_default().to_vec() } else { Vec::new() };
    Ok(Arc::new(SourceFile::new(FileId::NONE, ENTRY.into(), waiting)))
}

impl Repl<'_> {
    fn enter(&mut self, entry: &[u8]) -> Result<(), Stop> {
        let Some((name, rest)) = command(entry) else {
            let file = self.source(entry)?;
            return self.program.run(&file);
        };
        let commands = COMMANDS.iter().filter(|command| command.starts_with(name));
        match commands.copied().next() {
            Some("expand") => self.forms(name, rest)?.iter().try_for_each(|form| self.expand(form)),
            Some("step") => self.forms(name, rest)?.iter().try_for_each(|form| self.step(form)),
            Some("load") => {
                let file =
                    self.program.session.open(Path::new(String::from_utf8_lossy(rest).trim_matches('"')))?;
                self.program.quietly(|program| program.run(&file))
            }
            Some("help") => self.print(HELP.as_bytes()),
            Some(_) => Err(Stop::Exit(0)),
            None => {
                let help = nearest(name, COMMANDS)
                    .map_or("`:help` lists them".to_owned(), |near| format!("did you mean `:{near}`?"));
                Err(Diagnostic::error(format!("there is no command `:{name}`")).help(help).into())
            }
        }
    }

    fn source(&self, text: &[u8]) -> Result<Arc<SourceFile>, Diagnostic> {
        let session = &self.program.session;
        let added = session.sources().add(ENTRY, text.to_vec());
        added.map_err(|error| open_error(Path::new(ENTRY), &error, &session.settings.limits))
    }

    fn forms(&self, command: &str, text: &[u8]) -> Result<Vec<Node>, Diagnostic> {
        if text.is_empty() {
            return Err(Diagnostic::error(format!("`:{command}` needs a form after it")));
        }
        let file = self.source(text)?;
        Reader::new(&file.text, file.id, self.program.session.dialect)
            .map(|form| form.map_err(|error| error.diagnostic))
            .collect()
    }

    fn expand(&mut self, form: &Node) -> Result<(), Stop> {
        let session = self.program.session.clone();
        self.program.preview(form)?.iter().try_for_each(|form| {
            self.print(
                &[crate::print::form(form, session.dialect, &session.settings.style), b"\n".to_vec()]
                    .concat(),
            )
        })
    }

    fn step(&mut self, form: &Node) -> Result<(), Stop> {
        let session = self.program.session.clone();
        self.recorder.borrow_mut().begin(session.dialect, form);
        let output = self.program.preview(form);
        let mut recorder = self.recorder.borrow_mut();
        recorder.end(output.as_deref().unwrap_or(std::slice::from_ref(form)));
        if recorder.is_empty() && output.is_ok() {
            self.console.status("no macro call is expanded in this form");
        }
        let ink = Ink::new(std::io::stdout().is_terminal(), self.console.colors(&std::io::stdout()));
        self.print(recorder.write(session.sources(), &session.settings.style, ink).as_bytes())?;
        output.map(drop)
    }

    fn print(&self, text: &[u8]) -> Result<(), Stop> {
        self.host.print(text).and_then(|()| self.host.flush()).map_err(|_| Stop::Interrupted)
    }

    /// Reports how an entry ended. Only `exit` and a closed pipe end the session.
    fn settle(&self, done: Result<(), Stop>) -> Outcome<()> {
        let session = &self.program.session;
        session.take_diagnostics().iter().for_each(|remark| self.console.show(remark, session.sources()));
        match done {
            Ok(()) => {}
            Err(Stop::Exit(code)) => return Err(Status::Program(code)),
            Err(Stop::Interrupted) if self.host.interrupt.load(Ordering::Relaxed) => {
                self.console.status("interrupted")
            }
            Err(Stop::Interrupted) => return Err(Status::Done),
            Err(Stop::Error(error) | Stop::Limit(error) | Stop::Uncaught(error)) => {
                self.console.show(&error, session.sources())
            }
        }
        Ok(())
    }
}
