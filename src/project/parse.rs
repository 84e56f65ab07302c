//! Reads `unmacro.toml`, with a place for every error.

use std::ffi::OsStr;
use std::ops::{Range, RangeInclusive};
use std::path::{Component, Path, PathBuf};

use ignore::gitignore::GitignoreBuilder;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::file::{Choices, LINTS, Level, Patterns, Project};
use crate::diagnostic::{Diagnostic, nearest};
use crate::engine::Implementation;
use crate::source::{Files, SourceFile, Span, normalize};
use crate::syntax::Dialect;

const CHOICE_KEYS: [&str; 11] = [
    "dialect",
    "target",
    "load",
    "include",
    "fexprs",
    "simplify",
    "strip",
    "keep-layout",
    "width",
    "indent",
    "lints",
];
const PROJECT_KEYS: [&str; 6] = ["source", "output", "exclude", "copy", "dialects", "override"];
const LEVELS: [(&str, Level); 3] = [("allow", Level::Allow), ("warn", Level::Warn), ("deny", Level::Deny)];

/// Names that people know a key by from flags or other tools, too far from it to be a slip.
const SYNONYMS: [(&str, &str); 12] = [
    ("src", "source"),
    ("input", "source"),
    ("preload", "load"),
    ("macros", "load"),
    ("include-paths", "include"),
    ("out", "output"),
    ("out-dir", "output"),
    ("output-dir", "output"),
    ("line-width", "width"),
    ("max-width", "width"),
    ("indentation", "indent"),
    ("ignore", "exclude"),
];

type Value<'a> = Spanned<DeValue<'a>>;
type Word<'a> = Spanned<&'a str>;
type Parsed<T> = Result<T, Diagnostic>;

struct Parser<'a> {
    file: &'a SourceFile,
    folder: &'a Path,
    files: &'a dyn Files,
}

pub fn parse(file: &SourceFile, folder: &Path, files: &dyn Files) -> Parsed<Project> {
    let parser = Parser { file, folder, files };
    let text = std::str::from_utf8(&file.text).map_err(|error| {
        parser.error(error.valid_up_to()..error.valid_up_to() + 1, "the project file is not UTF-8")
    })?;
    let table = DeTable::parse(text).map_err(|error| {
        let message = format!("the project file is not valid TOML: {}", error.message());
        parser.error(error.span().unwrap_or_default(), message)
    })?;
    parser.project(table.get_ref())
}

fn in_written_order<'t, 'a>(table: &'t DeTable<'a>) -> Vec<(Word<'t>, &'t Value<'a>)> {
    let mut entries: Vec<_> =
        table.iter().map(|(key, value)| (Spanned::new(key.span(), &**key.get_ref()), value)).collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    entries
}

fn is_hidden(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".")
}

/// Whether a path only leads down, and through no hidden folder.
fn is_plain(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(name) if !is_hidden(name)))
}

impl Parser<'_> {
    fn project(&self, table: &DeTable<'_>) -> Parsed<Project> {
        let mut project = Project { folder: self.folder.to_owned(), ..Project::default() };
        for (key, value) in in_written_order(table) {
            match *key.get_ref() {
                "source" => project.source = Some((self.source(value)?, self.span(value.span()))),
                "output" => project.output = Some((self.output(value)?, self.span(value.span()))),
                "exclude" => project.exclude = self.patterns(&self.strings(value)?)?,
                "copy" => project.copy = self.patterns(&self.strings(value)?)?,
                "dialects" => {
                    for (pattern, dialect) in self.entries(value)? {
                        project.dialects.push((self.patterns(&[pattern])?, self.dialect(dialect)?));
                    }
                }
                "override" => {
                    let tables = value.get_ref().as_array();
                    for table in tables.ok_or_else(|| self.expected("`[[override]]` tables", value))? {
                        project.overrides.push(self.override_table(table)?);
                    }
                }
                _ => self.choice(&mut project.choices, &key, value, &PROJECT_KEYS)?,
            }
        }
        Ok(project)
    }

    fn override_table(&self, table: &Value<'_>) -> Parsed<(Patterns, Choices)> {
        let (mut files, mut choices) = (None, Choices::default());
        for (key, value) in self.entries(table)? {
            match *key.get_ref() {
                "files" => files = Some(self.patterns(&self.strings(value)?)?),
                _ => self.choice(&mut choices, &key, value, &["files"])?,
            }
        }
        let lacking = || {
            self.error(table.span(), "this override does not say which files it is for")
                .help("add a line such as `files = [\"tests/\"]`")
        };
        Ok((files.ok_or_else(lacking)?, choices))
    }

    /// `others` are the other keys that the same table takes.
    fn choice(
        &self,
        choices: &mut Choices,
        key: &Word<'_>,
        value: &Value<'_>,
        others: &[&str],
    ) -> Parsed<()> {
        match *key.get_ref() {
            "dialect" => choices.dialect = Some(self.dialect(value)?),
            "target" => {
                let targets = Implementation::ALL.map(|target| (target.name(), target));
                choices.target = Some(self.one_of("target", &self.string(value)?, &targets)?);
            }
            "fexprs" => choices.fexprs = Some(self.boolean(value)?),
            "simplify" => choices.simplify = Some(self.boolean(value)?),
            "strip" => choices.strip = Some(self.boolean(value)?),
            "keep-layout" => choices.keep_layout = Some(self.boolean(value)?),
            "load" => choices.load = Some(self.macro_files(value)?),
            "include" => choices.include = Some(self.paths(value)?),
            "width" => choices.width = Some(self.number(value, 1..=1000)?),
            "indent" => {
                for (name, count) in self.entries(value)? {
                    choices.indent.insert(name.into_inner().to_owned(), self.number(count, 0..=100)?);
                }
            }
            "lints" => {
                for (name, level) in self.entries(value)? {
                    let name = self.one_of("lint", &name, &LINTS.map(|name| (name, name)))?;
                    choices.lints.insert(name, self.one_of("lint level", &self.string(level)?, &LEVELS)?);
                }
            }
            "allow" | "limit" | "limits" | "verify" | "with" => {
                let flag = key.get_ref().trim_end_matches('s');
                return Err(self
                    .error(key.span(), format!("the project file cannot set `{}`", key.get_ref()))
                    .with_note("it may come from a change that is under review")
                    .help(format_args!("give `--{flag}` on the command line")));
            }
            _ => return Err(self.unknown("key", key, &[&CHOICE_KEYS[..], others].concat())),
        }
        Ok(())
    }

    fn source(&self, value: &Value<'_>) -> Parsed<PathBuf> {
        let path = normalize(Path::new(self.string(value)?.into_inner()));
        if is_plain(&path) {
            return Ok(path);
        }
        Err(self
            .error(value.span(), "`source` must be `.` or a folder inside the project, and not a hidden one"))
    }

    fn output(&self, value: &Value<'_>) -> Parsed<PathBuf> {
        let path = normalize(Path::new(self.string(value)?.into_inner()));
        if path.file_name().is_some() && is_plain(&path) {
            return Ok(path);
        }
        Err(self
            .error(value.span(), "`output` must be a folder inside the project, and not a hidden one")
            .help("to write elsewhere, give `-o` on the command line"))
    }

    fn dialect(&self, value: &Value<'_>) -> Parsed<Dialect> {
        self.one_of("dialect", &self.string(value)?, &Dialect::ALL.map(|dialect| (dialect.name(), dialect)))
    }

    fn paths(&self, value: &Value<'_>) -> Parsed<Vec<PathBuf>> {
        Ok(self.strings(value)?.iter().map(|path| self.folder.join(path.get_ref())).collect())
    }

    /// Diagnostics quote what is read, so a project may not have a stranger's secrets read as macros.
    fn macro_files(&self, value: &Value<'_>) -> Parsed<Vec<PathBuf>> {
        let home = self.files.identity(&self.folder.join("."));
        let checked = |word: &Word<'_>| {
            let path = self.folder.join(word.get_ref());
            let real = self.files.identity(&path);
            let is_own = real.strip_prefix(&home).is_ok_and(|rest| !rest.iter().any(is_hidden));
            if is_own || Dialect::of_extension(&real).is_some() {
                return Ok(path);
            }
            Err(self
                .error(word.span(), "`load` names a file that is neither Lisp nor part of the project")
                .help("if that is intended, give it as `-l` on the command line"))
        };
        self.strings(value)?.iter().map(checked).collect()
    }

    fn patterns(&self, lines: &[Word<'_>]) -> Parsed<Patterns> {
        let bad = |at, error: ignore::Error| self.error(at, format!("this is not a valid pattern: {error}"));
        let mut builder = GitignoreBuilder::new(".");
        builder.allow_unclosed_class(false);
        for line in lines {
            let anchored = line.get_ref().strip_prefix('.').filter(|rest| rest.starts_with('/'));
            builder
                .add_line(None, anchored.unwrap_or(line.get_ref()))
                .map_err(|error| bad(line.span(), error))?;
        }
        let first = lines.first().map(Spanned::span).unwrap_or_default();
        Ok(Patterns(Some(builder.build().map_err(|error| bad(first, error))?)))
    }

    fn entries<'t, 'a>(&self, value: &'t Value<'a>) -> Parsed<Vec<(Word<'t>, &'t Value<'a>)>> {
        value.get_ref().as_table().map(in_written_order).ok_or_else(|| self.expected("a table", value))
    }

    fn string<'t>(&self, value: &'t Value<'_>) -> Parsed<Word<'t>> {
        let text = value.get_ref().as_str().ok_or_else(|| self.expected("a string", value))?;
        Ok(Spanned::new(value.span(), text))
    }

    /// A string alone stands for a list of one.
    fn strings<'t>(&self, value: &'t Value<'_>) -> Parsed<Vec<Word<'t>>> {
        match value.get_ref() {
            DeValue::Array(items) => items.iter().map(|item| self.string(item)).collect(),
            DeValue::String(_) => Ok(vec![self.string(value)?]),
            _ => Err(self.expected("a list of strings", value)),
        }
    }

    fn boolean(&self, value: &Value<'_>) -> Parsed<bool> {
        value.get_ref().as_bool().ok_or_else(|| self.expected("`true` or `false`", value))
    }

    fn number(&self, value: &Value<'_>, range: RangeInclusive<usize>) -> Parsed<usize> {
        let digits = value.get_ref().as_integer();
        let number = digits.and_then(|digits| usize::from_str_radix(digits.as_str(), digits.radix()).ok());
        number.filter(|number| range.contains(number)).ok_or_else(|| {
            self.expected(&format!("a whole number from {} to {}", range.start(), range.end()), value)
        })
    }

    fn one_of<T: Copy>(&self, what: &str, word: &Word<'_>, known: &[(&str, T)]) -> Parsed<T> {
        let found = known.iter().find(|(name, _)| name == word.get_ref()).map(|(_, meaning)| *meaning);
        found
            .ok_or_else(|| self.unknown(what, word, &known.iter().map(|(name, _)| *name).collect::<Vec<_>>()))
    }

    fn unknown(&self, what: &str, word: &Word<'_>, known: &[&str]) -> Diagnostic {
        let error = self.error(word.span(), format!("there is no {what} `{}` here", word.get_ref()));
        let tidy = word.get_ref().to_lowercase().replace('_', "-");
        let meant = SYNONYMS.iter().find(|(synonym, _)| *synonym == tidy).map_or(&*tidy, |(_, key)| key);
        match known.iter().find(|name| **name == meant).or_else(|| nearest(meant, known)) {
            Some(near) => error.help(format_args!("did you mean `{near}`?")),
            None if CHOICE_KEYS.contains(&meant) || PROJECT_KEYS.contains(&meant) => {
                error.help("move it to the top of the file, above the first `[table]`")
            }
            None => error.help(format_args!("the {what}s are {}", known.join(", "))),
        }
    }

    fn expected(&self, what: &str, found: &Value<'_>) -> Diagnostic {
        self.error(found.span(), format!("expected {what} here"))
    }

    fn error(&self, at: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.span(at), "")
    }

    fn span(&self, range: Range<usize>) -> Span {
        Span::new(self.file.id, range.start, range.end)
    }
}
