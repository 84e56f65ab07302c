//! Goes through one named folder, following its links.

use std::ffi::OsString;
use std::fs::{self, FileType};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::ignores::{IGNORE_FILES, Ignores, Verdict};
use super::{Listing, Planner, tracked};
use crate::diagnostic::Diagnostic;
use crate::source::{Disk, Files, repository_of};

/// Links that meet again double the paths at each level. So the entries that are met a second time
/// may be only this many...
const MOST_REPEATS: usize = 10_000;
/// ...and this many more for each that is met first, which lets a hundred folders link one library.
const REPEATS_PER_ENTRY: usize = 100;

/// One entry under three names.
struct Place {
    /// As the user would write it.
    shown: PathBuf,
    /// Under the real path of the root, which is how ignore files and git see it.
    absolute: PathBuf,
    /// With every link resolved.
    real: PathBuf,
}

pub struct Walk<'a> {
    planner: &'a mut Planner,
    listing: &'a mut Listing,
    /// The identities of what is left out.
    skip: &'a [PathBuf],
    ignores: Ignores,
    /// Git is asked only once a pattern matches.
    tracked: Option<tracked::Paths>,
    /// The real paths of the folders that the walk is in, from the root down.
    open: Vec<PathBuf>,
    seen: FxHashSet<PathBuf>,
    repeats_left: usize,
    has_ignored: bool,
}

struct TooManyPaths;

impl<'a> Walk<'a> {
    pub fn run(planner: &'a mut Planner, root: &Path, skip: &'a [PathBuf], listing: &'a mut Listing) {
        let (real, working) = (Disk.identity(root), Disk.identity(Path::new(".")));
        let project = planner.project_folder(root).map(|folder| Disk.identity(&folder));
        let around_both = || real.ancestors().find(|folder| working.starts_with(folder));
        let top = repository_of(&real).or(project.as_deref()).or_else(around_both).unwrap_or(&real);
        let above = real.ancestors().skip(1).take_while(|folder| folder.starts_with(top));
        listing.ignore_files.extend(above.flat_map(|folder| IGNORE_FILES.map(|name| folder.join(name))));
        let (ignores, before) = (Ignores::above(&real, top), listing.files.len());
        let (tracked, open, seen, has_ignored) = Default::default();
        let repeats_left = MOST_REPEATS;
        let mut walk =
            Walk { planner, listing, skip, ignores, tracked, open, seen, repeats_left, has_ignored };
        let place = Place { shown: shown(root).to_owned(), absolute: real.clone(), real };
        let (ended, root) = (walk.folder(&place, Verdict::Kept), root.display());
        if ended.is_err() {
            walk.listing.files.truncate(before);
            let error =
                Diagnostic::error(format!("the links in {root} reach the same folders in too many ways"));
            walk.listing.diagnostics.push(error.help("name some of the links in `.ignore`"));
        } else if walk.has_ignored && walk.listing.files.len() == before {
            let warning = Diagnostic::warning(format!("every file in {root} is left out by an ignore file"));
            walk.listing.diagnostics.push(warning);
        }
    }

    /// `verdict` is the folder's own. If git ignores it, only what git tracks in it is listed.
    fn folder(&mut self, place: &Place, verdict: Verdict) -> Result<(), TooManyPaths> {
        self.listing.folders.push(place.shown.clone());
        let entries = match entries(&place.real) {
            Ok(entries) => entries,
            Err(error) => {
                self.unreadable(place, &error);
                return Ok(());
            }
        };
        self.repeats_left = match self.seen.insert(place.real.clone()) {
            true => self.repeats_left + entries.len() * REPEATS_PER_ENTRY,
            false => self.repeats_left.checked_sub(entries.len()).ok_or(TooManyPaths)?,
        };
        self.ignores.enter(&place.absolute, |wanted| entries.iter().any(|(name, _)| name == wanted));
        self.open.push(place.real.clone());
        for (name, kind) in entries {
            let shown =
                if place.shown == Path::new(".") { name.clone().into() } else { place.shown.join(&name) };
            let inner = Place { shown, absolute: place.absolute.join(&name), real: place.real.join(&name) };
            self.entry(inner, kind, verdict)?;
        }
        self.open.pop();
        self.ignores.leave();
        Ok(())
    }

    fn entry(&mut self, mut place: Place, kind: FileType, inherited: Verdict) -> Result<(), TooManyPaths> {
        let is_link = kind.is_symlink();
        let kind = if is_link { fs::metadata(&place.real).map(|found| found.file_type()) } else { Ok(kind) };
        let is_folder = kind.as_ref().is_ok_and(FileType::is_dir);
        let Some(verdict) = self.admit(&place, is_folder, inherited) else { return Ok(()) };
        if is_link {
            place.real = Disk.identity(&place.real);
        }
        let is_skipped =
            |skipped: &PathBuf| place.real.starts_with(skipped) && !self.open[0].starts_with(skipped);
        if is_link && self.open.iter().any(|open| open.starts_with(&place.real)) {
            self.leave_out(&place, "it is a link to a folder that holds it");
            return Ok(());
        }
        if self.skip.iter().any(is_skipped) {
            return Ok(());
        }
        if let Some(Err(refusal)) = is_link.then(|| self.planner.sources.files().permit(&place.real)) {
            self.leave_out(&place, &refusal.to_string());
            return Ok(());
        }
        if is_link && kind.is_ok() {
            self.listing.links.push(place.shown.clone());
        }
        match kind {
            // Git tracks a link, and not what is behind it.
            Ok(_) if is_folder => return self.folder(&place, if is_link { Verdict::Kept } else { verdict }),
            Ok(kind) if kind.is_file() => self.planner.add(&place.shown, false, self.listing),
            Ok(_) => self.leave_out(&place, "it is not a regular file"),
            Err(_) => self.leave_out(&place, "it is a link to nothing"),
        }
        Ok(())
    }

    /// `None` if the project or an ignore file leaves the entry out.
    fn admit(&mut self, place: &Place, is_folder: bool, inherited: Verdict) -> Option<Verdict> {
        let is_excluded = self.planner.leaves_out(&place.shown, is_folder);
        if is_excluded.map_err(|error| self.listing.diagnostics.push(error)).ok()? {
            return None;
        }
        let verdict = match self.ignores.verdict(&place.absolute, is_folder) {
            Verdict::Kept => inherited,
            ignored => ignored,
        };
        let is_kept = match verdict {
            Verdict::Kept => true,
            Verdict::Ignored => false,
            Verdict::IgnoredUnlessTracked => self.is_tracked(place),
        };
        self.has_ignored |= !is_kept;
        is_kept.then_some(verdict)
    }

    fn is_tracked(&mut self, place: &Place) -> bool {
        let ask = || {
            self.planner.tracked.under(&self.open[0]).unwrap_or_else(|error| {
                let note = Diagnostic::note("what `.gitignore` names is left out, even if git tracks it");
                self.listing.diagnostics.push(note.with_note(format!("git cannot be asked: {error}")));
                Default::default()
            })
        };
        self.tracked.get_or_insert_with(ask).contains(&place.absolute)
    }

    fn leave_out(&mut self, place: &Place, reason: &str) {
        let message = format!("{} is left out: {reason}", place.shown.display());
        self.listing.diagnostics.push(Diagnostic::warning(message));
    }

    fn unreadable(&mut self, place: &Place, error: &io::Error) {
        // One that is not found was deleted during the walk.
        if error.kind() != ErrorKind::NotFound {
            let message = format!("cannot read {}: {}", place.shown.display(), error.kind());
            self.listing.diagnostics.push(Diagnostic::error(message));
            self.listing.unreadable.push(place.real.clone());
        }
    }
}

/// Sorted by name.
fn entries(folder: &Path) -> io::Result<Vec<(OsString, FileType)>> {
    let mut entries = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        entries.extend(entry.file_type().map(|kind| (entry.file_name(), kind)));
    }
    entries.sort_by(|one, other| one.0.cmp(&other.0));
    Ok(entries)
}

fn shown(path: &Path) -> &Path {
    path.strip_prefix(".").ok().filter(|rest| !rest.as_os_str().is_empty()).unwrap_or(path)
}
