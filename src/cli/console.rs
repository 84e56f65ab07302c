//! Standard input, output and error, as every command uses them.

use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;
use std::sync::Arc;

use clap::ColorChoice;

use super::Common;
use crate::diagnostic::{self, Diagnostic, Format, Severity};
use crate::engine::{Limit, open_error};
use crate::loader::Input;
use crate::project::Planner;
use crate::source::{Disk, OpenError, Sources};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Done,
    /// Differences, stale output, findings, or an uncaught error in a program.
    Found,
    /// Errors in usage or input, which have been reported.
    Failed,
    /// A program's own status.
    Program(i32),
}

/// An `Err` ends a command early. Both sides give the exit status.
pub type Outcome<T = Status> = Result<T, Status>;

pub const STANDARD_INPUT: &str = "<stdin>";

/// People read the first few; the rest of a flood is counted.
const MOST_SHOWN: usize = 50;

pub struct Console {
    pub format: Format,
    color: ColorChoice,
    strict: bool,
}

impl Console {
    pub fn new(common: &Common) -> Console {
        Console { format: common.message_format, color: common.color, strict: common.strict }
    }

    pub fn colors(&self, stream: &impl IsTerminal) -> bool {
        let is_set = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty());
        match self.color {
            ColorChoice::Always => true,
            ColorChoice::Never => false,
            ColorChoice::Auto => {
                stream.is_terminal()
                    && is_set("NO_COLOR").is_none()
                    && is_set("TERM").is_none_or(|term| term != "dumb")
            }
        }
    }

    /// Writes a result. A closed pipe ends the command quietly.
    pub fn print(&self, bytes: &[u8]) -> Outcome<()> {
        let mut output = io::stdout().lock();
        output.write_all(bytes).and_then(|()| output.flush()).map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Status::Done,
            _ => self.fail(format!("cannot write to standard output: {error}")),
        })
    }

    /// Writes a line of status for people. It is left out of JSON messages, which programs read.
    pub fn status(&self, line: &str) {
        if self.format != Format::Json {
            // Nowhere is left to report a failure to.
            writeln!(io::stderr(), "{}", diagnostic::printable(line)).ok();
        }
    }

    pub fn show(&self, diagnostic: &Diagnostic, sources: &Sources) {
        let text = diagnostic::write(diagnostic, sources, self.format, self.colors(&io::stderr()));
        io::stderr().write_all(text.as_bytes()).ok();
    }

    pub fn show_all(&self, diagnostics: &[Diagnostic], sources: &Sources) {
        let mut shown = rustc_hash::FxHashMap::default();
        let mut hidden = 0;
        for diagnostic in diagnostics {
            let count =
                shown.entry((diagnostic.severity, diagnostic.span().map(|span| span.file))).or_insert(0);
            *count += 1;
            if *count <= MOST_SHOWN || self.format != Format::Human || diagnostic.span().is_none() {
                self.show(diagnostic, sources);
            } else {
                hidden += 1;
            }
        }
        if hidden > 0 {
            self.status(&format!(
                "{hidden} more messages are not shown; `--message-format short` lists them all"
            ));
        }
    }

    /// Shows diagnostics, and fails if one is an error or, under `--strict`, a warning.
    pub fn report(&self, diagnostics: &[Diagnostic], sources: &Sources) -> Outcome<()> {
        self.show_all(diagnostics, sources);
        let worst = diagnostics.iter().map(|diagnostic| diagnostic.severity).max();
        match worst {
            Some(Severity::Error) => Err(Status::Failed),
            Some(Severity::Warning) if self.strict => {
                Err(self.fail("there are warnings, and `--strict` is given"))
            }
            _ => Ok(()),
        }
    }

    /// Shows an error, for use with `map_err`.
    pub fn error(&self, diagnostic: &Diagnostic, sources: &Sources) -> Status {
        self.show(diagnostic, sources);
        Status::Failed
    }

    /// Shows an error that has no place in a file.
    pub fn fail(&self, message: impl Into<String>) -> Status {
        self.error(&Diagnostic::error(message), &Sources::new(Arc::new(Disk)))
    }

    /// The input for one file, or for a stream: see [`is_stream`].
    pub fn input(&self, path: &Path, sources: &Sources, planner: &mut Planner) -> Outcome<Input> {
        let name = if path == Path::new("-") { Path::new(STANDARD_INPUT) } else { path };
        let settings = planner.settings(name).map_err(|error| self.error(&error, sources))?;
        let read = || sources.add(name, read_stream(path, settings.limits.get(Limit::FileSize))?);
        let text = is_stream(path).then(read).transpose();
        let text = text.map_err(|error| self.error(&open_error(name, &error, &settings.limits), sources))?;
        Ok(Input { path: name.to_owned(), settings, text })
    }
}

/// Whether a path is `-`, or names a stream that the shell has opened, as `<(command)` does.
pub fn is_stream(path: &Path) -> bool {
    ["-", "/dev/stdin"].iter().any(|name| path.as_os_str() == *name)
        || path.parent().is_some_and(|folder| folder == "/dev/fd" || folder == "/proc/self/fd")
}

fn read_stream(path: &Path, most: u64) -> Result<Vec<u8>, OpenError> {
    let stream: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => Box::new(std::fs::File::open(path).map_err(OpenError::Io)?),
    };
    let mut bytes = Vec::new();
    stream.take(most + 1).read_to_end(&mut bytes).map_err(OpenError::Io)?;
    if bytes.len() as u64 > most { Err(OpenError::TooLarge) } else { Ok(bytes) }
}
