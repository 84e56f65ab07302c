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

    /// The dialect of the interpreter that a `#!` line names.
    pub(crate) fn of_shebang(text: &[u8]) -> Option<Dialect> {
        let line = text.strip_prefix(b"#!")?.split(|byte| matches!(byte, b'\n' | b'\r')).next()?;
        line.split(u8::is_ascii_whitespace).find_map(|word| {
            let program = word.rsplit(|&byte| byte == b'/').next()?;
            let end = program.iter().position(|byte| !byte.is_ascii_alphabetic()).unwrap_or(program.len());
            match &program[..end] {
                b"newlisp" => Some(Dialect::Newlisp),
                b"guile" | b"scheme" | b"chez" | b"chezscheme" | b"petite" | b"chibi" | b"gosh" => {
                    Some(Dialect::Scheme)
                }
                b"ol" => Some(Dialect::Ol),
                _ => None,
            }
        })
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
