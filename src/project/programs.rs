//! Finds the programs that load a file, so that it gets their macros when it is named alone.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Planner;
use crate::engine::LoadKind;
use crate::loader::{Expansion, Input, Loader};
use crate::source::{Disk, Files, SourceFile};

impl Planner {
    /// The other files under the project's `source` that load or include one of the inputs, for
    /// [`Loader::surround`].
    pub fn programs_of(&mut self, inputs: &[Input]) -> Vec<Input> {
        self.programs_among_sources(inputs).0
    }

    /// The same, and every file that was searched.
    pub fn programs_among_sources(&mut self, inputs: &[Input]) -> (Vec<Input>, Vec<PathBuf>) {
        let source = |input: &Input| self.source(input.path.parent()?).ok()?.filter(|_| input.path.is_file());
        let mut folders: Vec<PathBuf> = inputs.iter().filter_map(source).collect();
        folders.sort();
        folders.dedup();
        if folders.is_empty() {
            return Default::default();
        }
        let own: FxHashSet<PathBuf> = inputs.iter().map(|input| Disk.identity(&input.path)).collect();
        let listing = self.list(&folders, &[]);
        let others: Vec<PathBuf> = listing
            .sources()
            .filter(|path| !own.contains(&Disk.identity(path)))
            .map(Path::to_owned)
            .collect();
        let input = |path: &PathBuf| {
            let input = Input { path: path.clone(), settings: self.settings(path).ok()?, text: None };
            Some((input.open(&self.sources).ok()?, input))
        };
        let mut candidates = that_may_load(others.iter().filter_map(input).collect(), inputs);
        // A plain expansion shows what each one really loads.
        let run = Loader::new(self.sources.shared_files()).expand(&candidates);
        let loads_input = |program: &Expansion| {
            let mut loads = program.loads().filter(|load| load.kind != LoadKind::Import);
            !program.is_loaded() && loads.any(|load| own.contains(&Disk.identity(&load.file.path)))
        };
        let mut expansions = run.files.iter();
        candidates.retain(|_| expansions.next().is_some_and(loads_input));
        (candidates, others)
    }
}

/// The files that name one of the inputs, those that name them, and so on. Expanding all of a large
/// project to find out would take a hundred times as long.
fn that_may_load(mut rest: Vec<(Arc<SourceFile>, Input)>, inputs: &[Input]) -> Vec<Input> {
    let (mut found, mut latest) = (Vec::new(), inputs.to_vec());
    while !latest.is_empty() {
        let naming = rest.extract_if(.., |(file, _)| latest.iter().any(|input| names(file, &input.path)));
        latest = naming.map(|(_, input)| input).collect();
        found.extend(latest.iter().cloned());
    }
    found.sort_by(|one, other| one.path.cmp(&other.path));
    found
}

/// Whether a string in the file may end in the name of `path`, with or without its extension.
fn names(file: &SourceFile, path: &Path) -> bool {
    let [name, stem] =
        [path.file_name(), path.file_stem()].map(|part| part.unwrap_or_default().as_encoded_bytes());
    // A library is found by its own name, and its stem is often a word such as `base`.
    let is_library = path.extension().is_some_and(|extension| extension == "sld" || extension == "sls");
    memchr::memmem::find_iter(&file.text, stem).any(|at| {
        let rest = &file.text[at..];
        matches!(file.text[..at], [.., b'"' | b'/' | b'\\' | b'{' | b']'])
            && (rest.starts_with(name)
                || (!is_library && matches!(rest[stem.len()..], [b'"' | b'}' | b'[', ..])))
    })
}
