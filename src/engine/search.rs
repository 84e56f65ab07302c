//! Finds the files that `load`, `include` and `import` name.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Limit, Limits, LoadKind, Mode, Session};
use crate::diagnostic::Diagnostic;
use crate::source::{OpenError, SourceFile, Span, normalize};
use crate::syntax::Dialect;

impl Session {
    /// Reads as source the first of `names` that exists in the first folder that has one.
    /// `site` is the form that names it. `Ok(None)` if there is no such file.
    pub fn find(
        &self,
        names: &[PathBuf],
        kind: LoadKind,
        site: Span,
    ) -> Result<Option<Arc<SourceFile>>, Diagnostic> {
        let found = self
            .folders(kind, site)
            .iter()
            .find_map(|folder| names.iter().map(|name| folder.join(name)).find(|path| self.exists(path)));
        found.map(|path| self.open(&path).map_err(|error| error.at(site, "it is named here"))).transpose()
    }

    /// Reads the file at exactly this path as source.
    pub fn open(&self, path: &Path) -> Result<Arc<SourceFile>, Diagnostic> {
        self.record.borrow_mut().consulted.insert(self.sources().files().identity(path));
        let limits = &self.settings.limits;
        self.sources()
            .open(path, limits.get(Limit::FileSize))
            .map_err(|error| open_error(path, &error, limits))
    }

    fn folders(&self, kind: LoadKind, site: Span) -> Vec<PathBuf> {
        let folder_of = |file: &SourceFile| file.path.parent().map(Path::to_owned);
        let own = self.sources().get(site.file).and_then(|file| folder_of(&file));
        let input = self.role.input.as_deref().and_then(folder_of);
        let working = Some(PathBuf::new());
        // newLISP and Ol look in the working folder. While expanding, that of the later run is not
        // known, and the input's folder is the best guess.
        let first = match (self.dialect, self.mode()) {
            (Dialect::Scheme, _) => [own.clone(), input, None],
            (_, Mode::Expand) => [input, own.clone(), None],
            (_, Mode::Run { .. }) => [working.clone(), input, own.clone()],
        };
        // A library that is expanded alone finds its siblings from the root of their tree.
        let above =
            own.iter().filter(|_| kind == LoadKind::Import).flat_map(|own| own.ancestors().skip(1).take(3));
        let mut folders: Vec<PathBuf> = Vec::new();
        let all = first.into_iter().flatten().chain(self.settings.include.iter().cloned()).chain(working);
        for folder in all.chain(above.map(Path::to_owned)) {
            if !folders.iter().any(|known| normalize(known) == normalize(&folder)) {
                folders.push(folder);
            }
        }
        folders
    }
}

pub fn open_error(path: &Path, error: &OpenError, limits: &Limits) -> Diagnostic {
    let mut diagnostic = match error {
        OpenError::TooLarge => limits.exceeded(Limit::FileSize),
        OpenError::Binary => Diagnostic::error("it is a binary file, not source text"),
        OpenError::Io(error) if error.kind() == std::io::ErrorKind::NotFound => {
            Diagnostic::error("there is no such file")
        }
        OpenError::Io(error) => Diagnostic::error(error.to_string()),
    };
    diagnostic.message = format!("cannot read {}: {}", path.display(), diagnostic.message);
    diagnostic
}
