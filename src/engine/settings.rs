//! The choices that apply to one input, after flags and the project file are merged.

use std::path::PathBuf;
use std::sync::Arc;

use super::{Implementation, Limits};
use crate::print::Style;
use crate::syntax::Dialect;

/// What the sandbox may look at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Grant {
    Read,
    Env,
    Time,
    Random,
}

impl Grant {
    pub fn name(self) -> &'static str {
        match self {
            Grant::Read => "read",
            Grant::Env => "env",
            Grant::Time => "time",
            Grant::Random => "random",
        }
    }
}

/// Which calls are expanded: `--only`, `--skip` and `--depth`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    pub only: Vec<String>,
    pub skip: Vec<String>,
    pub depth: Option<u32>,
}

impl Selection {
    pub fn is_everything(&self) -> bool {
        self.only.is_empty() && self.skip.is_empty() && self.depth.is_none()
    }

    /// Whether a word after `--only` or `--skip` means the macro `name`.
    pub fn names(chosen: &str, dialect: Dialect, name: &[u8]) -> bool {
        match dialect {
            Dialect::Classic => name.eq_ignore_ascii_case(chosen.as_bytes()),
            // A macro in a context answers to its own name too.
            Dialect::Newlisp => {
                name.strip_suffix(chosen.as_bytes()).is_some_and(|rest| matches!(rest, [] | [.., b':']))
            }
            _ => name == chosen.as_bytes(),
        }
    }

    /// `level` is 1 for a call that the user wrote.
    pub(super) fn selects(&self, dialect: Dialect, name: &[u8], level: u32) -> bool {
        let names = |chosen: &String| Selection::names(chosen, dialect, name);
        self.depth.is_none_or(|most| level <= most)
            && (self.only.is_empty() || self.only.iter().any(names))
            && !self.skip.iter().any(names)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// From `--dialect`, which overrides everything.
    pub dialect: Option<Dialect>,
    /// From the project file, which a mode line overrides.
    pub project_dialect: Option<Dialect>,
    /// From `--target`, which overrides everything.
    pub target: Option<Implementation>,
    /// From the project file.
    pub project_target: Option<Implementation>,
    /// Files whose macros are in force from the start.
    pub preload: Vec<PathBuf>,
    /// Folders to search for loaded files and libraries.
    pub include: Vec<PathBuf>,
    pub grants: Vec<Grant>,
    pub limits: Limits,
    pub selection: Selection,
    /// Expand newLISP's `define-macro` calls too, where that is shown to be safe.
    pub fexprs: bool,
    /// Tidy the code that macros wrote.
    pub simplify: bool,
    pub strip: bool,
    /// The text, in lower case, of the sources that `--keep-going` copies because they do not expand.
    pub copied_text: Option<Arc<[u8]>>,
    pub annotate: bool,
    pub style: Style,
}

impl Settings {
    /// Whether such a source may call the macro. It may not even be readable, so any likeness counts.
    pub fn is_named_in_copies(&self, name: &[u8]) -> bool {
        let without_context =
            || name.rsplit(|byte| *byte == b':').next().unwrap_or(name).to_ascii_lowercase();
        self.copied_text.as_ref().is_some_and(|text| memchr::memmem::find(text, &without_context()).is_some())
    }
}
