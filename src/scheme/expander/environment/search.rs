//! Where each implementation looks for libraries and for the files that a program names.
//!
//! The folder that the program will be started in, and its load path, are not known while it is
//! expanded. The folders of its files and of the run stand in for them.

use std::path::{Path, PathBuf};

use super::{Environment, library_words};
use crate::code::Search;
use crate::engine::Mode;
use crate::source::{FileId, normalize};
use crate::syntax::Node;

/// How far above a file the root of its tree is looked for.
const MOST_ANCESTORS: usize = 3;

/// Where the procedure of this name looks for the file that it loads.
pub fn load_procedure(name: &[u8]) -> Option<Search> {
    match name {
        b"load" | b"load-relative" => Some(Search::Usual),
        b"load-from-path" | b"primitive-load-path" => Some(Search::LoadPath),
        b"primitive-load" => Some(Search::WorkingFolder),
        _ => None,
    }
}

impl Environment {
    fn folder_of(&self, file: FileId) -> Option<PathBuf> {
        self.session.sources().get(file).and_then(|file| file.path.parent().map(Path::to_owned))
    }

    /// The folder under which the latest library of a file has the path that its name gives.
    fn root_of(&self, file: FileId) -> Option<PathBuf> {
        let mut own =
            self.namespaces.iter().rev().filter(|own| own.span.file == file && own.origin.is_none());
        let words = library_words(own.find_map(|own| own.name.as_ref().filter(|name| name.height() > 0))?);
        let folder = self.folder_of(file)?;
        let root = folder.ancestors().nth(words.len().checked_sub(1)?).map(Path::to_owned);
        root.or_else(|| Some((1..words.len()).fold(folder, |folder, _| folder.join(".."))))
    }

    fn folders(&self, search: Search, from: FileId) -> Vec<PathBuf> {
        let (own, session) = (self.folder_of(from), &self.session);
        let (input, working) =
            (session.input().and_then(|input| self.folder_of(input.id)), Some(PathBuf::new()));
        let run = session.survey().root.clone();
        let given = session.settings.include.iter().chain(&self.load_path).cloned();
        let root = self.root_of(from).or_else(|| session.input().and_then(|input| self.root_of(input.id)));
        let (first, last) = match (search, session.mode()) {
            (Search::LoadPath, _) if root.is_some() => ([root, None, None], [run, input, working]),
            (Search::LoadPath, _) => ([input, None, None], [run, working, own.clone()]),
            (Search::Usual, _) => ([own.clone(), input, None], [run, working, None]),
            (Search::WorkingFolder, Mode::Expand) => ([input, own.clone(), None], [run, working, None]),
            (Search::WorkingFolder, Mode::Run { .. }) => ([working, input, own.clone()], [None, None, None]),
        };
        let above = own
            .iter()
            .filter(|_| search == Search::LoadPath)
            .flat_map(|own| own.ancestors().skip(1).take(MOST_ANCESTORS));
        let mut folders: Vec<PathBuf> = Vec::new();
        for folder in first
            .into_iter()
            .flatten()
            .chain(given)
            .chain(last.into_iter().flatten())
            .chain(above.map(Path::to_owned))
        {
            if !folders.iter().any(|known| normalize(known) == normalize(&folder)) {
                folders.push(folder);
            }
        }
        folders
    }

    /// The files of these names that exist, in the order of the search.
    fn existing(
        &self,
        names: Vec<PathBuf>,
        search: Search,
        from: FileId,
    ) -> impl Iterator<Item = PathBuf> + use<> {
        let (session, folders, again) = (self.session.clone(), self.folders(search, from), names.clone());
        let paths = folders
            .into_iter()
            .flat_map(move |folder| names.clone().into_iter().map(move |name| folder.join(name)));
        let run = self.session.clone();
        // The program may well be started with a folder of the run on its load path.
        let elsewhere = again
            .into_iter()
            .filter(move |_| search == Search::LoadPath)
            .flat_map(move |name| run.inputs_ending(&name));
        paths.filter(move |path| session.exists(path)).chain(elsewhere)
    }

    pub fn find_file(&self, name: &str, search: Search, from: FileId) -> Option<PathBuf> {
        let has_suffix = Path::new(name).extension().is_some();
        let names = [name.into()].into_iter().chain((!has_suffix).then(|| format!("{name}.scm").into()));
        self.existing(names.collect(), search, from).next()
    }

    /// The files that may hold a library.
    pub fn library_files(&self, name: &Node, from: FileId) -> impl Iterator<Item = PathBuf> + use<> {
        let written = library_words(name).join("/");
        let encoded = written.replace(':', "%3a").replace('*', "%2a");
        let mut stems = vec![super::library_key(name, self.target).replace(' ', "/"), written, encoded];
        stems.dedup();
        let names = stems
            .iter()
            .flat_map(|stem| self.target.suffixes.iter().map(move |suffix| format!("{stem}{suffix}").into()));
        self.existing(names.collect(), Search::LoadPath, from)
    }
}
