//! Refuses the writes that would destroy an input or land outside the target.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::target::{Resolver, folder_of, is_device};
use super::{Artifact, Content, Plan, Target};
use crate::diagnostic::Diagnostic;
use crate::source::{Disk, Files};
use crate::syntax::Dialect;

pub fn check(plan: &Plan, target: &Target) -> Vec<Diagnostic> {
    let mut guard = Guard::new(plan, target);
    let mut errors: Vec<Diagnostic> = Vec::new();
    errors.extend(plan.folders.iter().filter_map(|mirror| guard.escape(&mirror.place)));
    errors.extend(plan.artifacts.iter().filter_map(|artifact| guard.check(artifact)));
    // Where the target is the input, every file would say the same.
    let mut seen = FxHashSet::default();
    errors.retain(|error| seen.insert(error.notes.first().unwrap_or(&error.message).clone()));
    errors
}

struct Guard<'a> {
    resolver: Resolver,
    /// The output folder, as named and as it really is.
    bounds: Option<(&'a Path, PathBuf)>,
    inputs: FxHashSet<PathBuf>,
    claimed: FxHashMap<PathBuf, &'a Artifact>,
    checked: FxHashSet<&'a Path>,
}

impl<'a> Guard<'a> {
    fn new(plan: &'a Plan, target: &'a Target) -> Guard<'a> {
        let (mut resolver, mut inputs) = (Resolver::default(), FxHashSet::default());
        if *target != Target::InPlace {
            inputs.extend(plan.listing.files.iter().map(|entry| resolver.entry(&entry.path)));
            let named = plan.listing.files.iter().filter(|entry| entry.is_named).map(|entry| &entry.path);
            inputs.extend(named.chain(&plan.listing.links).map(|path| Disk.identity(path)));
            inputs.extend(plan.consulted().into_iter().filter(|path| path.exists()).cloned());
        }
        let bounds = match target {
            Target::Folder(folder) => Some((folder.as_path(), Disk.identity(folder))),
            _ => None,
        };
        Guard { resolver, bounds, inputs, claimed: FxHashMap::default(), checked: FxHashSet::default() }
    }

    fn escape(&mut self, folder: &'a Path) -> Option<Diagnostic> {
        let (named, real) = self.bounds.as_ref().filter(|_| self.checked.insert(folder))?;
        let inside = folder.ancestors().take_while(|ancestor| ancestor.starts_with(named));
        let link = inside.filter(|ancestor| !Disk.identity(ancestor).starts_with(real)).last()?;
        let (link, named) = (link.display(), named.display());
        Some(Diagnostic::error(format!("{link} is a symbolic link that leads out of {named}")))
    }

    fn check(&mut self, artifact: &'a Artifact) -> Option<Diagnostic> {
        let (place, real) = (artifact.place.display(), self.resolver.entry(&artifact.place));
        // The depfile is never listed, so a source in its place shows only by its name.
        let is_source = || Dialect::of_extension(&real).is_some() && real.exists();
        if self.inputs.contains(&real) || (matches!(artifact.content, Content::Depfile(_)) && is_source()) {
            let error = Diagnostic::error(format!("writing {place} would overwrite an input"));
            return Some(match artifact.content {
                Content::Depfile(_) => error,
                _ => error.help("choose another `--output`, or give `--in-place` to rewrite the sources"),
            });
        }
        match std::fs::symlink_metadata(&real) {
            Ok(found) if found.is_dir() => {
                return Some(Diagnostic::error(format!("cannot write {place}: a folder is in the way")));
            }
            Ok(found) if !found.is_file() && is_device(&real) => {
                return Some(Diagnostic::error(format!("cannot replace {place}: it is a device or a pipe")));
            }
            _ => {}
        }
        if let Some(other) = self.claimed.insert(real, artifact) {
            let (one, other) = (describe(other), describe(artifact));
            return Some(Diagnostic::error(format!("{one} and {other} would both be written to {place}")));
        }
        // The user names the depfile's place, which may be anywhere.
        self.escape(artifact.source.as_ref().map(|_| folder_of(&artifact.place))?)
    }
}

fn describe(artifact: &Artifact) -> String {
    match (&artifact.content, &artifact.source) {
        (Content::Depfile(_), _) => "the depfile".to_owned(),
        (Content::Map(_), _) => "a source map".to_owned(),
        (_, Some(source)) => source.display().to_string(),
        (_, None) => "the expansion".to_owned(),
    }
}
