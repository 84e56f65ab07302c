//! The library's three operations. They read no project file.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use crate::diagnostic::{self, Diagnostic, Format};
use crate::engine::{Limits, Settings, Stop, open_error};
use crate::loader::{Input, Launch, Loader, Program, System, detect, with_stack};
use crate::review::{self, Detail, Indentation, Ink, Naming, Plan, Side};
use crate::source::{Disk, Sources};
use crate::syntax::Dialect;

/// The text of a source file, which need not be UTF-8.
#[derive(Clone, Debug)]
pub struct Source {
    path: PathBuf,
    text: Vec<u8>,
}

impl Source {
    /// The path is not read. It names the text in messages, its extension suggests the dialect,
    /// and the files that the text loads are looked for beside it.
    pub fn new(path: impl Into<PathBuf>, text: impl Into<Vec<u8>>) -> Source {
        Source { path: path.into(), text: text.into() }
    }
}

/// Choices that the command line makes with the flags of the same names.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The language of the source, if it is not to be detected.
    pub dialect: Option<Dialect>,
    /// Remove the macro definitions that nothing needs any more.
    pub strip: bool,
    /// The width to fit lines in, if not 80.
    pub width: Option<u16>,
    /// Changed limits, each as `NAME=N`.
    pub limits: Vec<String>,
}

/// The result of an operation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// What the command would write to standard output.
    pub text: Vec<u8>,
    /// Warnings and notes, with their source excerpts.
    pub messages: String,
    /// The status that a program gave to `exit`, 1 for expansions that differ, and otherwise 0.
    pub status: i32,
}

/// A failure. It displays as the command's diagnostics, with their source excerpts.
#[derive(Clone, Debug)]
pub struct Error(String);

impl std::fmt::Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(self.0.trim_end())
    }
}

impl std::error::Error for Error {}

fn written(diagnostics: &[Diagnostic], sources: &Sources) -> String {
    diagnostics.iter().map(|each| diagnostic::write(each, sources, Format::Human, false)).collect()
}

fn input(source: &Source, options: &Options, sources: &Sources) -> Result<Input, Diagnostic> {
    let mut settings = Settings { dialect: options.dialect, strip: options.strip, ..Settings::default() };
    settings.style.width = options.width.map_or(settings.style.width, usize::from);
    for setting in &options.limits {
        let (limit, value) = Limits::parse(setting).map_err(Diagnostic::error)?;
        settings.limits.set(limit, value);
    }
    let text = sources.add(&source.path, source.text.clone());
    let text = text.map_err(|error| open_error(&source.path, &error, &settings.limits))?;
    Ok(Input { path: source.path.clone(), settings: Arc::new(settings), text: Some(text) })
}

/// Prints the source with its macros expanded. This performs none of the program's effects.
pub fn expand(source: &Source, options: &Options) -> Result<Output, Error> {
    let mut loader = Loader::new(Arc::new(Disk));
    let sources = loader.sources().clone();
    let input = input(source, options, &sources).map_err(|error| Error(written(&[error], &sources)))?;
    let run = loader.expand(&[input]);
    let messages = written(&run.diagnostics, &sources);
    match run.files.iter().find_map(|file| file.output.as_ref()) {
        Some(output) if !run.has_errors() => Ok(Output { text: output.text.clone(), messages, status: 0 }),
        _ => Err(Error(messages)),
    }
}

/// Runs the source in the included evaluator, with full powers, and collects what it prints.
pub fn run(source: &Source, options: &Options) -> Result<Output, Error> {
    let sources = Sources::new(Arc::new(Disk));
    let failed = |error: Diagnostic| Error(written(&[error], &sources));
    let input = input(source, options, &sources).map_err(failed)?;
    let file = input.open(&sources).map_err(failed)?;
    let dialect = detect(&file, &input.settings).map_err(failed)?;
    let host = Rc::new(System::capturing(vec![input.path.into()]));
    let mut program = Program::new(Launch {
        input: Some(file.clone()),
        ..Launch::new(sources.clone(), dialect, input.settings, host.clone())
    });
    let status = match program.run(&file) {
        Ok(()) | Err(Stop::Interrupted) => 0,
        Err(Stop::Exit(status)) => status,
        Err(Stop::Error(error) | Stop::Limit(error) | Stop::Uncaught(error)) => return Err(failed(error)),
    };
    Ok(Output {
        text: host.take_output(),
        messages: written(&program.session.take_diagnostics(), &sources),
        status,
    })
}

/// Compares the expansions of two sources, as a unified diff below a summary. A change of layout
/// alone is no difference.
pub fn diff(old: &Source, new: &Source, options: &Options) -> Result<Output, Error> {
    let side = |source: &Source| {
        let plan = |sources: &Arc<Sources>| {
            let mut input =
                input(source, options, sources).map_err(|error| Error(written(&[error], sources)))?;
            Arc::make_mut(&mut input.settings).style.marks = true;
            Ok(Plan { inputs: vec![input], programs: Vec::new() })
        };
        let side = Side::expand(source.path.to_string_lossy(), Arc::new(Disk), Naming::AsGiven, plan)?;
        let failed = side.diagnostics.iter().any(Diagnostic::is_error);
        if failed { Err(Error(written(&side.diagnostics, &side.sources))) } else { Ok(side) }
    };
    let (old, new) = (side(old)?, side(new)?);
    let report = with_stack(|| review::compare(&old, &new, Indentation::Counts));
    Ok(Output {
        text: report.write(review::Format::Text, Detail::Hunks, Ink::Raw),
        messages: written(&report.concerns, &new.sources),
        status: i32::from(report.differs()),
    })
}
