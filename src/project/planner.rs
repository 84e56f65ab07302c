//! Gives each path its settings, from the flags and the nearest project file above it.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::file::{Choices, Levels, Matches, PROJECT_FILE, Project};
use super::kind::{FileKind, is_lisp, is_litter};
use super::parse::parse;
use super::tracked::Tracked;
use crate::diagnostic::Diagnostic;
use crate::engine::{Grant, Implementation, Limit, Limits, Selection, Settings, open_error};
use crate::print::Style;
use crate::source::{Sources, Span};
use crate::syntax::Dialect;

/// The choices made on the command line.
#[derive(Clone, Debug, Default)]
pub struct Flags {
    pub dialect: Option<Dialect>,
    pub target: Option<Implementation>,
    pub preload: Vec<PathBuf>,
    pub include: Vec<PathBuf>,
    pub grants: Vec<Grant>,
    pub limits: Limits,
    pub selection: Selection,
    pub fexprs: bool,
    pub simplify: bool,
    pub strip: bool,
    pub annotate: bool,
    pub width: Option<usize>,
    pub keep_layout: bool,
    pub marks: bool,
    /// Whether the command shows or writes expansions. If not, the project's `strip` and `keep-layout` do not apply.
    pub prints: bool,
}

/// A project, and a path relative to its folder.
type Place = (Arc<Project>, PathBuf);

/// It reads only through `sources`, so it serves a revision too. It remembers what it has read:
/// when a project file changes, call [`Planner::reset`].
#[derive(Clone)]
pub struct Planner {
    pub(super) sources: Arc<Sources>,
    pub(super) tracked: Tracked,
    flags: Flags,
    folders: FxHashMap<PathBuf, Result<Option<Place>, Diagnostic>>,
    /// By the project's folder.
    settings: FxHashMap<Option<(PathBuf, Matches)>, Arc<Settings>>,
}

impl Planner {
    pub fn new(sources: Arc<Sources>, flags: Flags) -> Planner {
        let (tracked, folders, settings) = Default::default();
        Planner { sources, tracked, flags, folders, settings }
    }

    /// Forgets the project files, so that they are read again.
    pub fn reset(&mut self) {
        self.folders.clear();
        self.settings.clear();
    }

    /// For standard input, pass a name in the working folder.
    pub fn settings(&mut self, path: &Path) -> Result<Arc<Settings>, Diagnostic> {
        let matched = self.place(path)?.map(|(project, relative)| (project.matches(&relative), project));
        let key = matched.as_ref().map(|(matches, project)| (project.folder.clone(), matches.clone()));
        let settings = self.settings.entry(key).or_insert_with(|| {
            let choices = matched.map(|(matches, project)| project.choices(&matches));
            Arc::new(merge(self.flags.clone(), choices.unwrap_or_default()))
        });
        // A file of macros does not take them from itself, nor from the files that build on it.
        let files = self.sources.files();
        let is_itself = |macros: &PathBuf| {
            macros.file_name() == path.file_name() && files.identity(macros) == files.identity(path)
        };
        Ok(match settings.preload.iter().position(is_itself) {
            Some(own) => {
                Arc::new(Settings { preload: settings.preload[..own].to_vec(), ..(**settings).clone() })
            }
            None => settings.clone(),
        })
    }

    /// The lints whose level the project sets for a file.
    pub fn lints(&mut self, path: &Path) -> Result<Levels, Diagnostic> {
        let levels = |(project, relative): Place| project.choices(&project.matches(&relative)).lints;
        Ok(self.place(path)?.map(levels).unwrap_or_default())
    }

    /// What a file is to its project. Ignore files play no part, so this suits a revision.
    pub fn kind(&mut self, path: &Path) -> Result<FileKind, Diagnostic> {
        let is_left_out = |(project, relative): Place| {
            project.exclude.cover(&relative)
                || project.output.as_ref().is_some_and(|(output, _)| relative.starts_with(output))
        };
        if path.iter().any(is_litter) || self.place(path)?.is_some_and(is_left_out) {
            return Ok(FileKind::Excluded);
        }
        let (sources, most) = (self.sources.clone(), self.flags.limits.get(Limit::FileSize));
        self.source_or_other(path, || sources.files().read(path, most).unwrap_or_default())
    }

    /// `head` reads the start of the file, if that is needed.
    pub(super) fn source_or_other(
        &mut self,
        path: &Path,
        head: impl FnOnce() -> Vec<u8>,
    ) -> Result<FileKind, Diagnostic> {
        let is_source = match self.place(path)? {
            Some((project, relative)) if project.copy.cover(&relative) => false,
            Some((project, relative)) if project.claims(&relative) => true,
            _ => is_lisp(path, head),
        };
        Ok(if is_source { FileKind::Source } else { FileKind::Other })
    }

    /// Whether a walk leaves out this entry of a folder that it is in.
    pub(super) fn leaves_out(&mut self, path: &Path, is_folder: bool) -> Result<bool, Diagnostic> {
        Ok(path.file_name().is_some_and(is_litter)
            || self.place(path)?.is_some_and(|(project, relative)| {
                project.exclude.name(&relative, is_folder)
                    || project.output.as_ref().is_some_and(|(output, _)| relative == *output)
            }))
    }

    /// The source folder of the project that a folder belongs to.
    pub fn source(&mut self, folder: &Path) -> Result<Option<PathBuf>, Diagnostic> {
        self.named_folder(folder, "source", |project| &project.source, "name it")
    }

    /// The output folder of the project that a folder belongs to.
    pub fn output(&mut self, folder: &Path) -> Result<Option<PathBuf>, Diagnostic> {
        self.named_folder(folder, "output", |project| &project.output, "give it as `-o`")
    }

    fn named_folder(
        &mut self,
        folder: &Path,
        key: &str,
        value: fn(&Project) -> &Option<(PathBuf, Span)>,
        instead: &str,
    ) -> Result<Option<PathBuf>, Diagnostic> {
        let Some((project, _)) = self.place_of_folder(folder)? else { return Ok(None) };
        let Some((relative, span)) = value(&project) else { return Ok(None) };
        let (files, named) = (self.sources.files(), openable(project.folder.join(relative)));
        if files.identity(&named) != files.identity(&project.folder.join(".")).join(relative) {
            return Err(Diagnostic::error(format!("the project's {key} folder is behind a symbolic link"))
                .at(*span, "")
                .help(format_args!("if that is intended, {instead} on the command line")));
        }
        Ok(Some(named))
    }

    /// The folder of the project file that a folder takes its settings from.
    pub fn project_folder(&mut self, folder: &Path) -> Option<PathBuf> {
        self.place_of_folder(folder).ok()?.map(|(project, _)| openable(project.folder.clone()))
    }

    pub fn flags(&self) -> &Flags {
        &self.flags
    }

    /// The project file that a file takes its settings from.
    pub fn project_file(&mut self, path: &Path) -> Option<PathBuf> {
        self.place(path).ok()?.map(|(project, _)| project.folder.join(PROJECT_FILE))
    }

    /// Every place where a project file was read or looked for.
    pub fn consulted(&self) -> impl Iterator<Item = PathBuf> {
        self.folders.keys().map(|folder| folder.join(PROJECT_FILE))
    }

    fn place(&mut self, path: &Path) -> Result<Option<Place>, Diagnostic> {
        let place = self.place_of_folder(path.parent().unwrap_or(Path::new("")))?;
        Ok(inside(place, path.file_name().unwrap_or_default()))
    }

    fn place_of_folder(&mut self, folder: &Path) -> Result<Option<Place>, Diagnostic> {
        let folder = folder.strip_prefix(".").unwrap_or(folder);
        if let Some(known) = self.folders.get(folder) {
            return known.clone();
        }
        let found = self.search(folder);
        self.folders.insert(folder.to_owned(), found.clone());
        found
    }

    /// Goes up by the names that the user gave as far as they reach, so that a linked folder
    /// belongs to the project that links it, and messages keep short paths.
    fn search(&mut self, folder: &Path) -> Result<Option<Place>, Diagnostic> {
        let (path, limits) = (folder.join(PROJECT_FILE), &self.flags.limits);
        if self.sources.files().exists(&path) {
            let file = self.sources.open(&path, limits.get(Limit::FileSize));
            let file = file.map_err(|error| open_error(&path, &error, limits))?;
            return Ok(Some((Arc::new(parse(&file, folder, self.sources.files())?), PathBuf::new())));
        }
        if let (Some(parent), Some(name)) = (folder.parent(), folder.file_name()) {
            return Ok(inside(self.place_of_folder(parent)?, name));
        }
        let (files, parent) = (self.sources.files(), folder.join(".."));
        let real = files.identity(&folder.join("."));
        match real.file_name().filter(|_| files.identity(&parent) != real) {
            Some(name) => Ok(inside(self.place_of_folder(&parent)?, name)),
            None => Ok(None),
        }
    }
}

/// The working folder is `.`, and no path ends in a separator.
fn openable(folder: PathBuf) -> PathBuf {
    if folder.as_os_str().is_empty() { ".".into() } else { folder.components().collect() }
}

fn inside(folder: Option<Place>, name: &OsStr) -> Option<Place> {
    folder.map(|(project, relative)| (project, relative.join(name)))
}

/// `-l` files come after the project's and `-I` folders before, so that in both the flag wins.
fn merge(flags: Flags, project: Choices) -> Settings {
    let Flags { dialect, target, grants, limits, selection, annotate, marks, .. } = flags;
    let strip = flags.strip || (flags.prints && project.strip == Some(true));
    let keep_layout = flags.keep_layout || (flags.prints && project.keep_layout == Some(true));
    let width = flags.width.or(project.width).unwrap_or(Style::default().width);
    let mut preload = project.load.unwrap_or_default();
    preload.retain(|path| !flags.preload.contains(path));
    preload.extend(flags.preload);
    Settings {
        dialect,
        project_dialect: project.dialect,
        target,
        project_target: project.target,
        preload,
        include: [flags.include, project.include.unwrap_or_default()].concat(),
        grants,
        limits,
        selection,
        fexprs: flags.fexprs || project.fexprs == Some(true),
        simplify: flags.simplify || project.simplify == Some(true),
        strip,
        copied_text: None,
        annotate,
        style: Style {
            width,
            keep_layout,
            marks,
            most_bytes: limits.get(Limit::Output) as usize,
            indents: Arc::new(project.indent),
        },
    }
}
