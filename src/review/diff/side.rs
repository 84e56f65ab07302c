//! One side of a comparison: a set of files, expanded together.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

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
    pub printed: Result<Printed, Failure>,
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
        let version = |(file, input): (&Expansion, Input)| Version {
            name: naming.name(&file.path),
            source: file.source.clone(),
            printed: file.output.clone().map(Printed::Expanded).ok_or_else(|| {
                let error = input.open(&sources).err().or_else(|| file.errors().next().cloned());
                Failure::new(error.unwrap_or_else(|| Diagnostic::error("it has errors")), &sources, &naming)
            }),
            settings: input.settings,
        };
        let versions = run.files.iter().zip(inputs).map(version).collect();
        Ok(Side { label: label.into(), sources, diagnostics: run.diagnostics, naming, versions, census })
    }

    /// Drops all but the files at `paths`, once the others have served to expand them.
    pub fn keep_to(&mut self, paths: &FxHashSet<PathBuf>) {
        let names: FxHashSet<PathBuf> = paths.iter().map(|path| self.naming.name(path)).collect();
        self.versions.retain(|version| names.contains(&version.name));
        let kept: FxHashSet<_> =
            self.versions.iter().filter_map(|each| Some(each.source.as_ref()?.id)).collect();
        let causes: FxHashSet<_> =
            self.versions.iter().filter_map(|each| Some(&each.printed.as_ref().err()?.error)).collect();
        self.diagnostics
            .retain(|each| causes.contains(each) || each.span().is_some_and(|at| kept.contains(&at.file)));
    }
}

/// The first error of the program that a file belongs to.
pub(super) struct Failure {
    error: Diagnostic,
    /// Its place and message on one line.
    pub summary: String,
}

impl Failure {
    fn new(error: Diagnostic, sources: &Sources, naming: &Naming) -> Failure {
        let place = error.span().and_then(|span| {
            let source = sources.get(span.file)?;
            Some(format!("{}:{}: ", naming.name(&source.path).display(), source.line(span.start)))
        });
        let message = error.message.lines().next().unwrap_or_default();
        Failure {
            summary: place.unwrap_or_default().chars().chain(message.chars().take(300)).collect(),
            error,
        }
    }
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
        let readable = self.source.as_ref().zip(self.rewritten()).filter(|_| !style.keep_layout);
        let text = readable.and_then(|(source, output)| loader::format(source, output.dialect, &style).ok());
        Version {
            name: self.name.clone(),
            source: self.source.clone(),
            printed: Ok(Printed::Unexpanded(text.unwrap_or_else(|| self.written().to_vec()))),
            settings: self.settings.clone(),
        }
    }
}
