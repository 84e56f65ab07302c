//! Turns paths and flags into the loader's inputs.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::diagnostic::Diagnostic;
use crate::engine::{Grant, Limits, Selection, Settings};
use crate::print::Style;
use crate::source::Sources;
use crate::syntax::Dialect;

/// The choices made on the command line.
#[derive(Clone, Debug, Default)]
pub struct Flags {
    pub dialect: Option<Dialect>,
    pub preload: Vec<PathBuf>,
    pub include: Vec<PathBuf>,
    pub grants: Vec<Grant>,
    pub limits: Limits,
    pub selection: Selection,
    pub strip: bool,
    pub annotate: bool,
    pub width: Option<usize>,
    pub keep_layout: bool,
    pub reflow: bool,
    pub marks: bool,
}

/// Gives each path its settings. It reads only through `sources`, so it serves a revision too.
pub struct Planner {
    settings: Arc<Settings>,
}

impl Planner {
    pub fn new(_sources: Arc<Sources>, flags: Flags) -> Planner {
        let Flags {
            dialect,
            preload,
            include,
            grants,
            limits,
            selection,
            strip,
            annotate,
            width,
            keep_layout,
            reflow,
            marks,
        } = flags;
        let usual = Style::default();
        let style = Style { width: width.unwrap_or(usual.width), keep_layout, reflow, marks, ..usual };
        let settings = Settings {
            dialect,
            project_dialect: None,
            preload,
            include,
            grants,
            limits,
            selection,
            strip,
            annotate,
            style,
        };
        Planner { settings: Arc::new(settings) }
    }

    /// For standard input, pass a name in the working folder.
    pub fn settings(&mut self, _path: &Path) -> Result<Arc<Settings>, Diagnostic> {
        Ok(self.settings.clone())
    }
}
