//! The languages that unmacro speaks.

use std::path::Path;

/// A language that unmacro speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Dialect {
    /// newLISP 10.7.5
    Newlisp,
    /// R7RS-small Scheme
    Scheme,
    /// Otus Lisp 2.7
    Ol,
    /// The Lisp of "Building LISP"
    Classic,
}

impl Dialect {
    pub(crate) const ALL: [Dialect; 4] = [Dialect::Newlisp, Dialect::Scheme, Dialect::Ol, Dialect::Classic];

    /// The name that `--dialect` takes.
    pub fn name(self) -> &'static str {
        match self {
            Dialect::Newlisp => "newlisp",
            Dialect::Scheme => "scheme",
            Dialect::Ol => "ol",
            Dialect::Classic => "classic",
        }
    }

    /// The dialect that a path's extension stands for, in either case.
    pub(crate) fn of_extension(path: &Path) -> Option<Dialect> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "lsp" => Some(Dialect::Newlisp),
            "scm" | "sld" | "ss" | "sls" => Some(Dialect::Scheme),
            "ol" => Some(Dialect::Ol),
            "lisp" => Some(Dialect::Classic),
            _ => None,
        }
    }
}

impl std::fmt::Display for Dialect {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(self.name())
    }
}
