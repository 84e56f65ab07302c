//! One side of a comparison: a set of files, expanded together.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::blame;
use super::census::Census;
use crate::diagnostic::Diagnostic;
use crate::engine::{Limit, Rewritten, Settings};
use crate::loader::{self, Expansion, Input, Loader};
use crate::source::{FileId, Files, LineEnding, SourceFile, Sources, normalize};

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

pub struct Plan {
    pub inputs: Vec<Input>,
    /// Those that are not compared, but give their macros to the inputs that they load.
    pub programs: Vec<Input>,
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
    pub is_executable: bool,
    settings: Arc<Settings>,
}

impl Side {
    /// Expands the inputs that `plan` makes. Hunks name their source only if the inputs' style has marks.
    pub fn expand<E>(
        label: impl Into<String>,
        files: Arc<dyn Files>,
        naming: Naming,
        plan: impl FnOnce(&Arc<Sources>) -> Result<Plan, E>,
    ) -> Result<Side, E> {
        let mut loader = Loader::observed(files, Census::default);
        let Plan { inputs, programs } = plan(loader.sources())?;
        loader.surround(programs);
        Ok(Side::of(label.into(), &mut loader, inputs, naming))
    }

    /// The census covers only what the loader has to expand, not what it remembers.
    pub(super) fn of(label: String, loader: &mut Loader<Census>, inputs: Vec<Input>, naming: Naming) -> Side {
        let run = loader.expand(&inputs);
        let census = loader.take_observers().into_iter().reduce(Census::join).unwrap_or_default();
        let (sources, diagnostics) = (loader.sources().copy(), run.diagnostics);
        let mut side = Side { label, sources, diagnostics, naming, versions: Vec::new(), census };
        let version = |(file, input): (&Expansion, Input)| Version {
            name: side.naming.name(&file.path),
            source: file.source.clone(),
            printed: blame::outcome(file).map(Printed::Expanded).map_err(|error| {
                let error = error.or_else(|| input.open(&side.sources).err());
                let error = error.unwrap_or_else(|| Diagnostic::error("it has errors"));
                Failure { partial: blame::partial(file), ..side.failure(error) }
            }),
            is_executable: side.sources.files().is_executable(&file.path),
            settings: input.settings,
        };
        side.versions = run.files.iter().zip(inputs).map(version).collect();
        side
    }

    /// Whether it is a file that was named, and not a tree.
    pub fn is_one_file(&self) -> bool {
        self.naming == Naming::AsGiven && self.versions.len() == 1
    }

    /// Adds a source that cannot be expanded at all, for an error that lies elsewhere.
    pub(super) fn add_refused(&mut self, path: &Path, error: Diagnostic) {
        let settings = Arc::new(Settings::default());
        self.versions.push(Version {
            name: self.naming.name(path),
            source: self.sources.open(path, settings.limits.get(Limit::FileSize)).ok(),
            printed: Err(self.failure(error.clone())),
            is_executable: false,
            settings,
        });
        if !self.diagnostics.contains(&error) {
            self.diagnostics.push(error);
        }
    }

    /// Takes in the macros of the files that `other`, from the same loader, shares with this side
    /// and that were not expanded for it.
    pub(super) fn learn_unchanged(&mut self, other: &Side) {
        let is_shared =
            |id| self.sources.get(id).zip(other.sources.get(id)).is_some_and(|(a, b)| Arc::ptr_eq(&a, &b));
        self.census.learn_definitions(&other.census, is_shared);
    }

    /// The name of the file that a diagnostic is about.
    pub(super) fn file_of(&self, diagnostic: &Diagnostic) -> Option<PathBuf> {
        Some(self.naming.name(&self.sources.get(diagnostic.span()?.file)?.path))
    }

    fn failure(&self, error: Diagnostic) -> Failure {
        let place = error.span().and_then(|span| {
            let line = self.sources.get(span.file)?.line(span.start);
            Some(format!("{}:{line}: ", self.file_of(&error)?.display()))
        });
        let message = error.message.lines().next().unwrap_or_default();
        Failure {
            summary: place.unwrap_or_default().chars().chain(message.chars().take(300)).collect(),
            error,
            partial: None,
        }
    }

    /// Drops all but the files at `paths`, once the others have served to expand them.
    pub(super) fn keep_to(&mut self, paths: &FxHashSet<PathBuf>) {
        let names: FxHashSet<PathBuf> = paths.iter().map(|path| self.naming.name(path)).collect();
        self.versions.retain(|version| names.contains(&version.name));
        let kept: FxHashSet<_> = self.versions.iter().filter_map(Version::id).collect();
        let causes: FxHashSet<_> = self.versions.iter().filter_map(Version::error).collect();
        self.diagnostics
            .retain(|each| causes.contains(each) || each.span().is_some_and(|at| kept.contains(&at.file)));
    }
}

/// The first error in a file, or else in one that it depends on.
pub(super) struct Failure {
    pub error: Diagnostic,
    /// Its place and message on one line.
    pub summary: String,
    partial: Option<Arc<Rewritten>>,
}

impl Version {
    pub fn id(&self) -> Option<FileId> {
        Some(self.source.as_ref()?.id)
    }

    pub fn error(&self) -> Option<&Diagnostic> {
        Some(&self.printed.as_ref().err()?.error)
    }

    /// Whether it fails for an error of its own.
    pub fn is_at_fault(&self) -> bool {
        self.error().is_some_and(|error| error.span().is_none_or(|span| Some(span.file) == self.id()))
    }

    /// The byte-order mark that the text would have to start with to be the file itself.
    pub fn mark(&self) -> &[u8] {
        let is_verbatim =
            matches!(self.printed, Ok(Printed::Unexpanded(_))) && self.settings.style.keep_layout;
        self.source.as_ref().filter(|_| is_verbatim).map_or(&[], |source| source.mark)
    }

    pub fn written(&self) -> &[u8] {
        self.source.as_ref().map_or(&[], |source| &source.text)
    }

    pub fn rewritten(&self) -> Option<&Rewritten> {
        match &self.printed {
            Ok(Printed::Expanded(rewritten)) => Some(rewritten),
            Ok(Printed::Unexpanded(_)) => None,
            Err(failure) => failure.partial.as_deref(),
        }
    }

    /// The printed text, with lines that a diff can tell apart.
    pub fn text(&self) -> Cow<'_, [u8]> {
        let text: &[u8] = match &self.printed {
            Ok(Printed::Unexpanded(text)) => text,
            _ => self.rewritten().map_or(&[], |rewritten| &rewritten.text),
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
            is_executable: self.is_executable,
            settings: self.settings.clone(),
        }
    }
}
