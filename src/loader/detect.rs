//! Works out which dialect a file is written in.

use crate::diagnostic::Diagnostic;
use crate::engine::Settings;
use crate::source::SourceFile;
use crate::syntax::Dialect;

pub fn detect(file: &SourceFile, settings: &Settings) -> Result<Dialect, Diagnostic> {
    Ok(settings
        .dialect
        .or(settings.project_dialect)
        .or(Dialect::of_extension(&file.path))
        .unwrap_or(Dialect::Newlisp))
}
