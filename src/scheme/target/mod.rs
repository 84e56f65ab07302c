//! What differs between the implementations of the Scheme family, as data.

mod supplied;
mod tables;

pub use supplied::{Export, Library};

use crate::code::{Form, common_form, library_form};
use crate::engine::Implementation;
use crate::syntax::Dialect;

/// How an expansion names what a library keeps to itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Privates {
    /// As `(@@ (library) name)`.
    Qualified,
    /// The library exports it with `rename`.
    ExportedAs,
    /// The library defines and exports it under a new name.
    Renamed,
    /// Names mean what they mean at the call.
    Unreachable,
}

/// When the expressions among top-level definitions are expanded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// After all the definitions of their library or `begin` are known.
    DefinitionsFirst,
    InTurn,
}

pub struct Target {
    /// `None` for portable Scheme, Ol and classic Lisp.
    pub implementation: Option<Implementation>,
    pub dialect: Dialect,
    /// The libraries that it comes with, in the format of `supplied`.
    libraries: &'static str,
    /// Those that are the language itself, by their first words. No file is read for them.
    core: &'static [&'static str],
    /// Where its package on Debian keeps the sources of the others.
    pub folders: &'static [&'static str],
    /// What follows a library's name in the name of its file, in the order of the search.
    pub suffixes: &'static [&'static str],
    /// The forms that it alone has, or that differ from their namesakes.
    own_form: fn(&[u8]) -> Option<Form>,
    pub order: Order,
    pub privates: Privates,
    /// Whether `load` starts from the folder of the file that holds it.
    pub loads_from_own_folder: bool,
    /// Whether a program that imports sees nothing else.
    pub closes_programs: bool,
    /// Whether an import replaces a definition of the same name.
    pub imports_replace: bool,
    /// Whether a template's own top-level definition stays apart from the program's.
    pub hides_definitions: bool,
    /// Whether the arguments of `define-macro` lose their marks.
    pub strips_arguments: bool,
    /// Whether a transformer can use the variables of the library that defines it.
    pub shares_phases: bool,
    /// Whether it refuses a malformed rule at once, rather than when the rule is used.
    pub checks_rules: bool,
}

impl Target {
    pub fn of(dialect: Dialect, implementation: Option<Implementation>) -> &'static Target {
        match (dialect, implementation) {
            (Dialect::Ol, _) => &tables::OL,
            (Dialect::Classic, _) => &tables::CLASSIC,
            (_, None) => &tables::PORTABLE,
            (_, Some(Implementation::Guile)) => &tables::GUILE,
            (_, Some(Implementation::Chez)) => &tables::CHEZ,
            (_, Some(Implementation::Chibi)) => &tables::CHIBI,
            (_, Some(Implementation::Chicken)) => &tables::CHICKEN,
            (_, Some(Implementation::Gambit)) => &tables::GAMBIT,
            (_, Some(Implementation::Mit)) => &tables::MIT,
        }
    }

    pub fn is(&self, implementation: Implementation) -> bool {
        self.implementation == Some(implementation)
    }

    /// Whether the output must suit any implementation.
    pub fn is_portable(&self) -> bool {
        self.dialect == Dialect::Scheme && self.implementation.is_none()
    }

    /// Whether `(srfi 1)` is another name for `(srfi srfi-1)`.
    pub fn has_guile_names(&self) -> bool {
        self.is_portable() || self.is(Implementation::Guile)
    }

    /// What a program sees without importing anything.
    pub fn default_library(&self) -> Option<&'static Library> {
        supplied::first(self.libraries)
    }

    /// A library that the implementation comes with.
    pub fn library(&self, key: &str) -> Option<&'static Library> {
        supplied::find(self.libraries, key)
    }

    pub fn is_core(&self, key: &str) -> bool {
        // A name that ends in a space stands for that library alone.
        let starts = |start: &&str| match key.strip_prefix(start.trim_end()) {
            Some(rest) => rest.is_empty() || (rest.starts_with(' ') && !start.ends_with(' ')),
            None => false,
        };
        self.core.iter().any(starts) && self.library(key).is_some()
    }

    pub fn features(&self) -> impl Iterator<Item = &'static str> {
        supplied::features(self.libraries)
    }

    /// The form that a name is taken for where nothing that was read binds it.
    pub fn usual_form(&self, name: &[u8]) -> Option<Form> {
        (self.own_form)(name).or_else(|| common_form(self.dialect, name))
    }

    /// What a supplied name is, unless it is a variable.
    pub fn form(&self, export: &Export) -> Option<Form> {
        // Some implementations have as syntax what serves here as a procedure.
        const OF_OL: [&str; 13] = [
            "call-with-values",
            "cons*",
            "error-object-message",
            "features",
            "force",
            "getf",
            "lcons",
            "list",
            "rlist",
            "string",
            "values",
            "values-apply",
            "vector",
        ];
        let is_procedure = export.name.ends_with("-macro-transformer")
            || (self.dialect == Dialect::Ol && OF_OL.contains(&export.name));
        if !export.is_syntax || is_procedure {
            return None;
        }
        let (name, last_word) =
            (export.name.as_bytes(), export.origin.rsplit(' ').next().unwrap_or_default());
        let is_language =
            self.is_core(export.origin) || self.default_library().is_some_and(|own| own.key == export.origin);
        let usual = || self.usual_form(name).filter(|form| is_language || *form < Form::DefineSyntax);
        if ["endianness", "buffer-mode", "eol-style", "error-handling-mode", "file-options"]
            .contains(&export.name)
        {
            return Some(Form::Enumeration);
        }
        Some(library_form(last_word, name).or_else(usual).unwrap_or(Form::Foreign))
    }
}
