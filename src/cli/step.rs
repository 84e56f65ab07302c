//! `unmacro step`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;

use super::options::Choice;
use super::place::{Observed, Place};
use super::{Common, Console, Outcome, Status};
use crate::review::Ink;
use crate::review::step::{Exports, Recorder};
use crate::source::Disk;

/// Show an expansion one macro call at a time
///
/// Each step shows the call, where its macro is defined, the rule that matched, the bindings, and
/// the result in its place. The private helper macros of a library count as part of the call that
/// needs them.
#[derive(clap::Args)]
pub struct Arguments {
    /// A source file, or - for standard input; with a line, only the form at that line
    #[arg(value_name = "FILE[:LINE]", default_value = "-")]
    place: PathBuf,
    /// Show the steps of a library's private helper macros too
    #[arg(long)]
    all: bool,
    /// How to write the steps
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    format: Format,
    #[command(flatten)]
    choice: Choice,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// For people
    Text,
    /// For programs
    Json,
}

pub fn main(arguments: Arguments, common: &Common, console: &Console) -> Outcome {
    let place = Place::parse(&arguments.place);
    let exports = (!arguments.all).then(Exports::default);
    let record = move |file, bytes| Recorder::of(file, bytes, exports.clone());
    let Observed { sources, input, file, run, observers, .. } =
        place.observe(Arc::new(Disk), arguments.choice.flags(common), console, record)?;
    let mut recorder = observers.into_iter().find(|recorder| !recorder.is_empty()).unwrap_or_default();
    if recorder.is_empty() && !run.has_errors() {
        console.status(&format!("no macro call is expanded {}", place.phrase(&file)));
    }
    let (style, ink) =
        (&input.settings.style, Ink::new(io::stdout().is_terminal(), console.colors(&io::stdout())));
    let text = match arguments.format {
        Format::Text => recorder.write(&sources, style, ink),
        Format::Json => recorder.json(&sources, style),
    };
    console.print(text.as_bytes())?;
    console.report(&run.diagnostics, &sources).map(|()| Status::Done)
}
