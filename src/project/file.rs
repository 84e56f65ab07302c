//! What an `unmacro.toml` says.
//!
//! The file may come from a change under review, so nothing in it reaches grants or limits.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use ignore::gitignore::Gitignore;

use crate::engine::Implementation;
use crate::source::Span;
use crate::syntax::Dialect;

pub const PROJECT_FILE: &str = "unmacro.toml";

/// The names that `[lints]` takes.
pub const LINTS: [&str; 15] = [
    "double-evaluation",
    "captured-variable",
    "fexpr-capture",
    "lower-case-parameter",
    "missing-argument",
    "extra-argument",
    "frozen-global",
    "used-before-definition",
    "expanded-in-binding",
    "stale-macro",
    "macro-as-value",
    "unused-macro",
    "unreachable-rule",
    "missing-literal",
    "unbound-name",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Allow,
    Warn,
    Deny,
}

/// The lints that a project sets, by their names in [`LINTS`].
pub type Levels = BTreeMap<&'static str, Level>;

/// Patterns in the syntax of `.gitignore`, for paths relative to the project file.
#[derive(Default)]
pub struct Patterns(pub Option<Gitignore>);

impl Patterns {
    /// Whether they pick the file, or a folder that holds it.
    pub fn cover(&self, relative: &Path) -> bool {
        self.0.as_ref().is_some_and(|all| all.matched_path_or_any_parents(relative, false).is_ignore())
    }

    /// Whether they pick this very file or folder.
    pub fn name(&self, relative: &Path, is_folder: bool) -> bool {
        self.0.as_ref().is_some_and(|all| all.matched(relative, is_folder).is_ignore())
    }

    /// Whether they pick the file by its name or its extension.
    fn single_out(&self, relative: &Path) -> bool {
        let pattern = self.0.as_ref().and_then(|all| all.matched(relative, false).inner().copied());
        pattern.is_some_and(|pattern| !pattern.is_whitelist() && !pattern.original().ends_with('*'))
    }
}

/// The keys that can differ between the files of a project. Paths are ready to open.
#[derive(Clone, Default)]
pub struct Choices {
    pub dialect: Option<Dialect>,
    pub target: Option<Implementation>,
    pub load: Option<Vec<PathBuf>>,
    pub include: Option<Vec<PathBuf>>,
    pub fexprs: Option<bool>,
    pub simplify: Option<bool>,
    pub strip: Option<bool>,
    pub keep_layout: Option<bool>,
    pub width: Option<usize>,
    pub indent: BTreeMap<String, usize>,
    pub lints: Levels,
}

impl Choices {
    /// A value replaces the earlier one; a table is merged with it.
    fn overridden_by(mut self, later: &Choices) -> Choices {
        let Choices {
            dialect,
            target,
            load,
            include,
            fexprs,
            simplify,
            strip,
            keep_layout,
            width,
            indent,
            lints,
        } = later.clone();
        self.indent.extend(indent);
        self.lints.extend(lints);
        Choices {
            dialect: dialect.or(self.dialect),
            target: target.or(self.target),
            load: load.or(self.load),
            include: include.or(self.include),
            fexprs: fexprs.or(self.fexprs),
            simplify: simplify.or(self.simplify),
            strip: strip.or(self.strip),
            keep_layout: keep_layout.or(self.keep_layout),
            width: width.or(self.width),
            ..self
        }
    }
}

#[derive(Default)]
pub struct Project {
    /// The folder of the project file; empty for the working folder.
    pub folder: PathBuf,
    /// This and `output` are relative to `folder`, with no `..` in them.
    pub source: Option<(PathBuf, Span)>,
    pub output: Option<(PathBuf, Span)>,
    pub exclude: Patterns,
    pub copy: Patterns,
    /// In the order of the file.
    pub dialects: Vec<(Patterns, Dialect)>,
    pub choices: Choices,
    pub overrides: Vec<(Patterns, Choices)>,
}

/// The parts of a project that apply to a file. Files that agree in this share their settings.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Matches {
    dialect: Option<Dialect>,
    overrides: Vec<usize>,
}

impl Project {
    /// Whether `[dialects]` makes a file a source. A pattern such as `legacy/**` does not: it gives
    /// a dialect to the sources in a folder, and leaves the pictures there alone.
    pub fn claims(&self, relative: &Path) -> bool {
        self.dialects.iter().any(|(files, _)| files.single_out(relative))
    }

    pub fn matches(&self, relative: &Path) -> Matches {
        let overrides = (0..self.overrides.len()).filter(|&index| self.overrides[index].0.cover(relative));
        let dialect = self.dialects.iter().rev().find(|(files, _)| files.cover(relative));
        Matches { dialect: dialect.map(|(_, dialect)| *dialect), overrides: overrides.collect() }
    }

    pub fn choices(&self, matches: &Matches) -> Choices {
        let general = Choices { dialect: matches.dialect.or(self.choices.dialect), ..self.choices.clone() };
        matches.overrides.iter().fold(general, |all, &index| all.overridden_by(&self.overrides[index].1))
    }
}
