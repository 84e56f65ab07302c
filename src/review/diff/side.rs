//! One side of a comparison: a set of files, expanded together.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::census::Census;
use crate::diagnostic::Diagnostic;
use crate::engine::{Rewritten, Settings};
use crate::loader::{self, Expansion, Input, Loader};
use crate::source::{Files, LineEnding, SourceFile, Sources, normalize};

/// How a side's files are named, and so paired with those of the other side.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Naming {
    /// As they were given. Two such sides of one file each are compared whatever the names.
    AsGiven,
    /// By their path inside this folder.
    Inside(PathBuf),
}

impl Naming {
    pub(super) fn name(&self, path: &Path) -> PathBuf {
        let whole =
            |path: &Path| normalize(&std::path::absolute(Path::new(".").join(path)).unwrap_or_default());
        let inside = match self {
            Naming::AsGiven => None,
            Naming::Inside(folder) => whole(path).strip_prefix(whole(folder)).map(Path::to_owned).ok(),
        };
        inside.unwrap_or_else(|| normalize(path))
    }
}

pub struct Side {
    pub label: String,
    pub sources: Arc<Sources>,
    pub diagnostics: Vec<Diagnostic>,
    pub(super) naming: Naming,
    pub(super) versions: Vec<Version>,
    pub(super) census: Census,
}

pub(super) enum Printed {
    Expanded(Arc<Rewritten>),
    Unexpanded(Vec<u8>),
}

/// One file of one side.
pub(super) struct Version {
    pub name: PathBuf,
    pub source: Option<Arc<SourceFile>>,
    /// Or why it does not expand.
    pub printed: Result<Printed, String>,
    settings: Arc<Settings>,
}

impl Side {
    /// Expands the inputs that `plan` makes. Hunks name their source only if the inputs' style has marks.
    pub fn expand<E>(
        label: impl Into<String>,
        files: Arc<dyn Files>,
        naming: Naming,
        plan: impl FnOnce(&Arc<Sources>) -> Result<Vec<Input>, E>,
    ) -> Result<Side, E> {
        let mut loader = Loader::observed(files, Census::default);
        let sources = loader.sources().clone();
        let inputs = plan(&sources)?;
        let run = loader.expand(&inputs);
        let census = loader.take_observers().into_iter().reduce(Census::join).unwrap_or_default();
        let errors: Vec<&Diagnostic> = run.diagnostics.iter().filter(|each| each.is_error()).collect();
        let version = |(file, input): (&Expansion, Input)| Version {
            name: naming.name(&file.path),
            source: file.source.clone(),
            printed: match &file.output {
                Some(output) => Ok(Printed::Expanded(output.clone())),
                None => Err(cause(file, &errors, &sources, &naming)),
            },
            settings: input.settings,
        };
        let versions = run.files.iter().zip(inputs).map(version).collect();
        Ok(Side { label: label.into(), sources, diagnostics: run.diagnostics, naming, versions, census })
    }
}

/// The first error in a file or in one that it loads, on one line.
fn cause(file: &Expansion, errors: &[&Diagnostic], sources: &Sources, naming: &Naming) -> String {
    let is_in = |error: &Diagnostic, source: &SourceFile| error.span().is_some_and(|at| at.file == source.id);
    let path = file.path.display().to_string();
    let own = |error: &&&Diagnostic| {
        file.source.as_ref().is_some_and(|source| is_in(error, source)) || error.message.contains(&path)
    };
    let loaded = |error: &&&Diagnostic| file.loads().any(|load| is_in(error, &load.file));
    let Some(error) = errors.iter().find(own).or_else(|| errors.iter().find(loaded)).or(errors.first())
    else {
        return "it has errors".into();
    };
    let place = error.span().and_then(|span| {
        let source = sources.get(span.file)?;
        Some(format!("{}:{}: ", naming.name(&source.path).display(), source.line(span.start)))
    });
    let message = error.message.lines().next().unwrap_or_default();
    place.unwrap_or_default().chars().chain(message.chars().take(300)).collect()
}

impl Version {
    pub fn written(&self) -> &[u8] {
        self.source.as_ref().map_or(&[], |source| &source.text)
    }

    pub fn rewritten(&self) -> Option<&Rewritten> {
        match &self.printed {
            Ok(Printed::Expanded(rewritten)) => Some(rewritten),
            _ => None,
        }
    }

    /// The printed text, with lines that a diff can tell apart.
    pub fn text(&self) -> Cow<'_, [u8]> {
        let text: &[u8] = match &self.printed {
            Ok(Printed::Expanded(rewritten)) => &rewritten.text,
            Ok(Printed::Unexpanded(text)) => text,
            Err(_) => &[],
        };
        if self.source.as_ref().is_some_and(|source| source.line_ending == LineEnding::Cr) {
            return text.iter().map(|&byte| if byte == b'\r' { b'\n' } else { byte }).collect();
        }
        Cow::Borrowed(text)
    }

    /// The same file through the same printer, with nothing expanded.
    pub fn unexpanded(&self) -> Version {
        let style = crate::print::Style { marks: false, ..self.settings.style.clone() };
        let text = match (&self.source, self.rewritten()) {
            (Some(source), Some(rewritten)) if !style.keep_layout => {
                loader::format(source, rewritten.dialect, &style).map_err(|error| error.message.clone())
            }
            _ => Ok(self.written().to_vec()),
        };
        Version {
            name: self.name.clone(),
            source: self.source.clone(),
            printed: text.map(Printed::Unexpanded),
            settings: self.settings.clone(),
        }
    }
}
