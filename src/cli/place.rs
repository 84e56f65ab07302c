//! `FILE:LINE:COLUMN` on the command line, and a run that observes that file.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::{Console, Outcome};
use crate::diagnostic::{Diagnostic, counted};
use crate::engine::Observer;
use crate::loader::{Input, Loader, Run};
use crate::project::{Flags, Planner};
use crate::source::{FileId, Files, SourceFile, Sources};

/// Lines and columns count from 1, and columns count characters, as in messages.
pub struct Place {
    pub path: PathBuf,
    pub line: Option<usize>,
    pub column: Option<usize>,
}

/// A file that really has such a name as `a:1` is taken whole.
fn without_number(path: &Path) -> Option<(&Path, usize)> {
    let (rest, number) = path.to_str().filter(|_| !path.exists())?.rsplit_once(':')?;
    Some((Path::new(rest), number.parse().ok()?))
}

/// The run of a file in its project.
pub struct Observed<O> {
    pub sources: Arc<Sources>,
    pub input: Input,
    pub file: Arc<SourceFile>,
    /// The bytes of the file that the place stands for.
    pub bytes: Range<u32>,
    pub run: Run,
    /// One for each program that was expanded.
    pub observers: Vec<O>,
}

impl Place {
    pub fn parse(text: &Path) -> Place {
        let (path, line, column) = match without_number(text) {
            None => (text, None, None),
            Some((rest, last)) => match without_number(rest) {
                Some((path, line)) => (path, Some(line), Some(last)),
                None => (rest, Some(last), None),
            },
        };
        Place { path: path.to_owned(), line, column }
    }

    /// As "at FILE:LINE" or "in FILE".
    pub fn phrase(&self, file: &SourceFile) -> String {
        let numbers: String =
            self.line.iter().chain(&self.column).map(|number| format!(":{number}")).collect();
        format!("{} {}{numbers}", if self.line.is_some() { "at" } else { "in" }, file.name())
    }

    /// One character, a line from its first token on, or the whole file.
    fn bytes(&self, file: &SourceFile) -> Result<Range<u32>, Diagnostic> {
        let Some(line) = self.line else { return Ok(0..u32::MAX) };
        let last = file.line(file.text.len().saturating_sub(1) as u32);
        if !(1..=last).contains(&line) {
            let lines = counted(last, "line");
            return Err(Diagnostic::error(format!("there is no line {line}: {} has {lines}", file.name())));
        }
        let whole = file.line_range(line);
        let text = &file.text[whole.clone()];
        let Some(column) = self.column else {
            return Ok((whole.end - text.trim_ascii_start().len()) as u32..whole.end as u32);
        };
        let lengths = text
            .utf8_chunks()
            .flat_map(|run| run.valid().chars().map(char::len_utf8).chain(run.invalid().iter().map(|_| 1)));
        let width = lengths.clone().count();
        if !(1..=width + 1).contains(&column) {
            let characters = counted(width, "character");
            return Err(Diagnostic::error(format!(
                "there is no column {column}: line {line} has {characters}"
            )));
        }
        // A cursor at the end of a line means what ends there.
        let start = (whole.start + lengths.take(column.min(width).saturating_sub(1)).sum::<usize>()) as u32;
        Ok(start..start + 1)
    }

    /// Expands the file, with the observers that `observe` makes for the file and the bytes of the place.
    pub fn observe<O: Observer + Default + Send + 'static>(
        &self,
        files: Arc<dyn Files>,
        flags: Flags,
        console: &Console,
        observe: impl Fn(FileId, Range<u32>) -> O + Send + Sync + 'static,
    ) -> Outcome<Observed<O>> {
        // The file has its id only once the loader has read it.
        let wanted = Arc::new(OnceLock::<(FileId, Range<u32>)>::new());
        let known = wanted.clone();
        let observe =
            move || known.get().cloned().map(|(file, bytes)| observe(file, bytes)).unwrap_or_default();
        let mut loader = Loader::observed(files, observe);
        let sources = loader.sources().clone();
        let failed = |error: Diagnostic| console.error(&error, &sources);
        let mut planner = Planner::new(sources.clone(), flags);
        let input = console.input(&self.path, &sources, &mut planner)?;
        let file = input.open(&sources).map_err(failed)?;
        let bytes = self.bytes(&file).map_err(failed)?;
        wanted.set((file.id, bytes.clone())).ok();
        loader.surround(planner.programs_of(std::slice::from_ref(&input)));
        let run = loader.expand(std::slice::from_ref(&input));
        Ok(Observed { observers: loader.take_observers(), sources, input, file, bytes, run })
    }
}
