//! `unmacro run`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use super::expand::external::{Script, With};
use super::{Common, Console, Outcome, Status};
use crate::diagnostic::Diagnostic;
use crate::engine::{Rewritten, Settings, Stop, open_error};
use crate::loader::{Input, Launch, Loader, Program, System, detect, retrace};
use crate::project::Planner;
use crate::source::{Disk, Sources};

/// Run a program in the included evaluator
///
/// The program has the same powers as on its real implementation, and its exit status is passed on.
#[derive(clap::Args)]
pub struct Arguments {
    /// The program; without it, or as -, standard input
    #[arg(value_name = "FILE")]
    file: Option<PathBuf>,
    /// Arguments for the program; put -- before any that start with -
    #[arg(value_name = "ARG")]
    arguments: Vec<OsString>,
    /// Run this text instead of a file
    #[arg(short = 'e', long = "eval", value_name = "TEXT", allow_hyphen_values = true)]
    text: Option<OsString>,
    /// Print the value of each top-level form
    #[arg(long, conflicts_with = "with")]
    echo: bool,
    /// Expand the program, then run it with this command, such as 'guile -s'
    #[arg(long, value_name = "COMMAND")]
    with: Option<String>,
}

pub fn main(mut arguments: Arguments, common: &Common, console: &Console) -> Outcome {
    let mut loader = Loader::new(Arc::new(Disk));
    let sources = loader.sources().clone();
    let mut planner = Planner::new(sources.clone(), common.flags());
    let failed = |error: Diagnostic| console.error(&error, &sources);
    let input = match arguments.text {
        None => console.input(arguments.file.as_deref().unwrap_or(Path::new("-")), &sources, &mut planner)?,
        Some(text) => {
            arguments.arguments.splice(0..0, arguments.file.map(OsString::from));
            let path = PathBuf::from("<text>");
            let settings = planner.settings(&path).map_err(failed)?;
            let text = sources.add(&path, text.into_encoded_bytes());
            let text = text.map_err(|error| failed(open_error(&path, &error, &settings.limits)))?;
            Input { path, settings, text: Some(text) }
        }
    };
    if let Some(command) = &arguments.with {
        let command = With::parse(command, console)?;
        let run = loader.expand(std::slice::from_ref(&input));
        console.report(&run.diagnostics, &sources)?;
        let output = run.files.iter().find_map(|file| file.output.clone()).ok_or(Status::Failed)?;
        return Script::beside(&input.path, &output.text).map_err(failed)?.run(
            &command,
            &arguments.arguments,
            console,
        );
    }
    let file = input.open(&sources).map_err(failed)?;
    let dialect = detect(&file, &input.settings).map_err(failed)?;
    let words = std::iter::once(input.path.into_os_string()).chain(arguments.arguments).collect();
    let usual = Launch::new(sources, dialect, input.settings, Rc::new(System::new(words)));
    evaluate(
        Launch { echo: arguments.echo || usual.echo, input: Some(file), ..usual },
        console,
        |diagnostic| diagnostic,
    )
}

/// Evaluates the text that `input` expanded to. Errors point at the source, if the text has marks.
pub fn printed(
    input: &Input,
    output: &Rewritten,
    host: fn(Vec<OsString>) -> System,
    sources: &Arc<Sources>,
    console: &Console,
) -> Outcome {
    let file = sources.add(&input.path, output.text.clone());
    let file = file
        .map_err(|error| console.error(&open_error(&input.path, &error, &input.settings.limits), sources))?;
    let Settings { include, limits, .. } = &*input.settings;
    let settings = Arc::new(Settings { include: include.clone(), limits: *limits, ..Settings::default() });
    let host = Rc::new(host(vec![input.path.clone().into()]));
    let launch =
        Launch { input: Some(file.clone()), ..Launch::new(sources.clone(), output.dialect, settings, host) };
    evaluate(launch, console, |diagnostic| retrace(diagnostic, file.id, output, sources))
}

fn evaluate(launch: Launch, console: &Console, place: impl Fn(Diagnostic) -> Diagnostic) -> Outcome {
    let (sources, input) = (launch.sources.clone(), launch.input.clone());
    let mut program = Program::new(launch);
    let done = program.preload().and_then(|()| input.iter().try_for_each(|file| program.run(file)));
    let remarks: Vec<_> = program.session.take_diagnostics().into_iter().map(&place).collect();
    let reported = console.report(&remarks, &sources);
    // Freeing a program's heap only delays the exit.
    std::mem::forget(program);
    match done {
        Ok(()) | Err(Stop::Interrupted) => reported.map(|()| Status::Done),
        Err(Stop::Exit(code)) => reported.map(|()| Status::Program(code)),
        Err(Stop::Error(error) | Stop::Limit(error)) => Err(console.error(&place(error), &sources)),
        Err(Stop::Uncaught(error)) => {
            console.show(&place(error), &sources);
            Ok(Status::Found)
        }
    }
}
