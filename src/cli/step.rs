//! `unmacro step`.

use std::io::{self, IsTerminal};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::options::Choice;
use super::{Common, Console, Outcome, Status};
use crate::diagnostic::{Diagnostic, counted};
use crate::loader::Loader;
use crate::project::Planner;
use crate::review::{Ink, Recorder};
use crate::source::{Disk, FileId, SourceFile};

/// Show an expansion one macro call at a time
///
/// Each step shows the call, where its macro is defined, the rule that matched, the bindings, and
/// the result in its place.
#[derive(clap::Args)]
pub struct Arguments {
    /// A source file, or - for standard input; with a line, only the form at that line
    #[arg(value_name = "FILE[:LINE]", default_value = "-")]
    place: PathBuf,
    #[command(flatten)]
    choice: Choice,
}

/// A file that really has such a name as `a:1` is taken whole.
fn path_and_line(place: &Path) -> (&Path, Option<usize>) {
    let split = place.to_str().filter(|_| !place.exists()).and_then(|place| place.rsplit_once(':'));
    split.and_then(|(path, line)| Some((Path::new(path), Some(line.parse().ok()?)))).unwrap_or((place, None))
}

/// The bytes of a line from its first token on, or those of the whole file.
fn bytes_of(file: &SourceFile, line: Option<usize>) -> Result<Range<u32>, Diagnostic> {
    let Some(line) = line else { return Ok(0..u32::MAX) };
    let last = file.line(file.text.len().saturating_sub(1) as u32);
    if !(1..=last).contains(&line) {
        return Err(Diagnostic::error(format!(
            "there is no line {line}: {} has {}",
            file.name(),
            counted(last, "line")
        )));
    }
    let whole = file.line_range(line);
    Ok((whole.end - file.text[whole.clone()].trim_ascii_start().len()) as u32..whole.end as u32)
}

pub fn main(arguments: Arguments, common: &Common, console: &Console) -> Outcome {
    let (path, line) = path_and_line(&arguments.place);
    // The file has its id only once the loader has read it.
    let wanted = Arc::new(OnceLock::<(FileId, Range<u32>)>::new());
    let known = wanted.clone();
    let observe =
        move || known.get().cloned().map(|(file, bytes)| Recorder::of(file, bytes)).unwrap_or_default();
    let mut loader = Loader::observed(Arc::new(Disk), observe);
    let sources = loader.sources().clone();
    let failed = |error: Diagnostic| console.error(&error, &sources);
    let input =
        console.input(path, &sources, &mut Planner::new(sources.clone(), arguments.choice.flags(common)))?;
    let file = input.open(&sources).map_err(failed)?;
    wanted.set((file.id, bytes_of(&file, line).map_err(failed)?)).ok();

    let run = loader.expand(std::slice::from_ref(&input));
    let mut recorder = loader.take_observers().pop().unwrap_or_default();
    if recorder.is_empty() && !run.has_errors() {
        let place =
            line.map_or_else(|| format!("in {}", file.name()), |line| format!("at {}:{line}", file.name()));
        console.status(&format!("no macro call is expanded {place}"));
    }
    let ink = Ink::new(io::stdout().is_terminal(), console.colors(&io::stdout()));
    console.print(recorder.write(&sources, &input.settings.style, ink).as_bytes())?;
    console.report(&run.diagnostics, &sources).map(|()| Status::Done)
}
