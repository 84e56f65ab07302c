//! The languages that unmacro speaks.

use std::path::Path;

use super::Implementation;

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

    /// The dialect of the interpreter that a `#!` line names.
    pub(crate) fn of_shebang(text: &[u8]) -> Option<Dialect> {
        programs_of_script(text).find_map(|program| match program {
            b"newlisp" => Some(Dialect::Newlisp),
            b"ol" => Some(Dialect::Ol),
            b"scheme" | b"gosh" => Some(Dialect::Scheme),
            _ => Implementation::called(program).map(|_| Dialect::Scheme),
        })
    }

    /// The dialect that a path's extension stands for, in either case.
    pub(crate) fn of_extension(path: &Path) -> Option<Dialect> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "lsp" => Some(Dialect::Newlisp),
            "scm" | "sld" | "ss" | "sls" | "sps" => Some(Dialect::Scheme),
            "ol" => Some(Dialect::Ol),
            "lisp" => Some(Dialect::Classic),
            _ => None,
        }
    }
}

/// The words of a `#!` line, and of an `exec` soon after it, each without its folder or version.
pub fn programs_of_script(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let header = text.strip_prefix(b"#!").unwrap_or_default();
    let mut lines = header[..header.len().min(2048)].split(|byte| matches!(byte, b'\n' | b'\r'));
    let first = lines.next();
    let exec = lines.take(8).find_map(|line| line.strip_prefix(b"exec "));
    first.into_iter().chain(exec).flat_map(|line| line.split(u8::is_ascii_whitespace)).filter_map(|word| {
        word.rsplit(|&byte| byte == b'/').next()?.split(|byte| !byte.is_ascii_alphabetic()).next()
    })
}

impl std::fmt::Display for Dialect {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(self.name())
    }
}
