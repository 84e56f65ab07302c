//! Picks the sources among the files of a revision.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::engine::Limit;
use crate::loader::Input;
use crate::project::{FileKind, Flags, PROJECT_FILE, Planner};
use crate::source::{Repository, Sources};
use crate::syntax::Dialect;

/// `.gitignore` plays no part, since it does not hold for files that are tracked.
const IGNORE_FILE: &str = ".ignore";

/// The files that the paths on the command line stand for.
#[derive(Default)]
pub struct Choice {
    /// Those to report on, unless that is all. The others may still load them, and so give them macros.
    pub chosen: Option<FxHashSet<PathBuf>>,
    /// Those that the user named, which are sources whatever they look like.
    named: FxHashSet<PathBuf>,
}

impl Choice {
    /// Fails with one of `given` that stands for none of `paths`.
    pub fn of<'a, 'p>(
        given: &'a [PathBuf],
        repository: &Repository,
        paths: impl Iterator<Item = &'p PathBuf>,
    ) -> Result<Choice, &'a Path> {
        let wanted: FxHashSet<PathBuf> = given.iter().map(|path| repository.absolute(path)).collect();
        let (mut choice, mut found) = (Choice::default(), FxHashSet::default());
        for path in paths.filter(|_| !given.is_empty()) {
            let whole = repository.absolute(path);
            let holders: Vec<&PathBuf> = whole.ancestors().filter_map(|holder| wanted.get(holder)).collect();
            choice.chosen.get_or_insert_default().extend((!holders.is_empty()).then(|| path.clone()));
            choice.named.extend(wanted.contains(&whole).then(|| path.clone()));
            found.extend(holders);
        }
        let unknown = given.iter().find(|path| !found.contains(&repository.absolute(path)));
        unknown.map_or(Ok(choice), |path| Err(path))
    }

    pub fn covers(&self, path: &Path) -> bool {
        self.chosen.as_ref().is_none_or(|chosen| chosen.contains(path))
    }
}

#[derive(Default)]
pub struct Selection {
    pub inputs: Vec<Input>,
    /// The sources that cannot be inputs, because their project file has this error.
    pub refused: Vec<(PathBuf, Diagnostic)>,
}

/// Serves both ends of a range, one after the other.
pub struct Selector<'a> {
    repository: &'a Repository,
    choice: &'a Choice,
    changed: &'a FxHashSet<PathBuf>,
    flags: Flags,
    /// What is the same at both ends, so that no file is read twice to see whether it is a script.
    kinds: Option<FxHashMap<PathBuf, FileKind>>,
}

impl<'a> Selector<'a> {
    /// `changed` holds absolute paths.
    pub fn new(
        repository: &'a Repository,
        choice: &'a Choice,
        changed: &'a FxHashSet<PathBuf>,
        flags: Flags,
    ) -> Self {
        let keeps_project =
            !changed.iter().any(|path| path.ends_with(PROJECT_FILE) || path == repository.root());
        Selector { repository, choice, changed, flags, kinds: keeps_project.then(FxHashMap::default) }
    }

    /// Where no file differs there is nothing to look at.
    pub fn select(&mut self, paths: &[PathBuf], sources: &Arc<Sources>) -> Selection {
        if self.changed.is_empty() {
            return Selection::default();
        }
        let mut planner = Planner::new(sources.clone(), self.flags.clone());
        let rules = self.ignore_files(paths, sources);
        let (mut inputs, mut refused) = (Vec::new(), Vec::new());
        for path in paths {
            let whole = self.repository.absolute(path);
            if self.choice.named.contains(path)
                || !is_ignored(&whole, &rules) && self.is_source(path, whole, &mut planner)
            {
                match planner.settings(path) {
                    Ok(settings) => inputs.push(Input { path: path.clone(), settings, text: None }),
                    Err(error) => refused.push((path.clone(), error)),
                }
            }
        }
        Selection { inputs, refused }
    }

    fn is_source(&mut self, path: &Path, whole: PathBuf, planner: &mut Planner) -> bool {
        let by_name = || Dialect::of_extension(path).map_or(FileKind::Other, |_| FileKind::Source);
        let mut kind = || planner.kind(path).unwrap_or_else(|_| by_name());
        let kind = match self.kinds.as_mut().filter(|_| !self.changed.contains(&whole)) {
            Some(kinds) => *kinds.entry(whole).or_insert_with(kind),
            None => kind(),
        };
        kind == FileKind::Source
    }

    /// By the absolute path of their folder.
    fn ignore_files(&self, paths: &[PathBuf], sources: &Sources) -> FxHashMap<PathBuf, Gitignore> {
        let read = |path: &PathBuf| {
            let file = sources.open(path, self.flags.limits.get(Limit::FileSize)).ok()?;
            let folder = self.repository.absolute(path).parent()?.to_owned();
            let mut builder = GitignoreBuilder::new(&folder);
            for line in String::from_utf8_lossy(&file.text).lines() {
                builder.add_line(None, line).ok();
            }
            Some((folder, builder.build().ok()?))
        };
        paths.iter().filter(|path| path.ends_with(IGNORE_FILE)).filter_map(read).collect()
    }
}

/// As in a walk: the nearest rule decides about a name, and nothing comes back from an ignored folder.
fn is_ignored(file: &Path, rules: &FxHashMap<PathBuf, Gitignore>) -> bool {
    let ignores = |path: &Path| {
        let above = path.ancestors().skip(1).filter_map(|folder| rules.get(folder));
        let mut verdicts = above.map(|rules| rules.matched(path, path != file));
        verdicts.find(|verdict| !verdict.is_none()).is_some_and(|verdict| verdict.is_ignore())
    };
    !rules.is_empty() && file.ancestors().any(ignores)
}
