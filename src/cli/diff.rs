//! `unmacro diff`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::options::Choice;
use super::{Common, Console, Outcome, Status};
use crate::diagnostic::Diagnostic;
use crate::engine::{Limits, open_error};
use crate::loader::Input;
use crate::project::{FileKind, Flags, Planner};
use crate::review::{self, Detail, Format, Ink, Naming, Range, Side, Tree};
use crate::source::{Disk, OpenError, Repository, Sources};

/// Show how expansions differ
///
/// With one path, compare the source with its expansion. With two files or two folders, compare
/// their expansions. With --rev, compare the expansions of two git revisions, each with its own
/// macro libraries and project file. A change of layout alone is no difference.
#[derive(clap::Args)]
#[command(override_usage = "unmacro diff [OPTIONS] FILE\n       unmacro diff [OPTIONS] OLD NEW\n       \
    unmacro diff [OPTIONS] --rev A[..B] [PATH]...")]
pub struct Arguments {
    /// What to compare; with --rev, the files and folders to keep to
    #[arg(value_name = "PATH", required_unless_present = "rev")]
    paths: Vec<PathBuf>,
    /// Compare revision A with the working tree, A..B with each other, or A...B from their merge base
    #[arg(long, value_name = "A[..B]")]
    rev: Option<String>,
    /// How to write the differences
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    format: Format,
    /// Show only the summary and the number of changed lines in each file
    #[arg(long)]
    stat: bool,
    /// Leave out the macro definitions that nothing needs any more
    #[arg(long)]
    strip: bool,
    /// Copy forms that have no macro call byte for byte, so that the patch for FILE applies to it
    #[arg(long)]
    keep_layout: bool,
    #[command(flatten)]
    choice: Choice,
}

/// How git names the missing side of an added or deleted file.
const NO_FILE: &str = "/dev/null";

pub fn main(arguments: Arguments, common: &Common, console: &Console) -> Outcome {
    let Arguments { paths, rev, format, stat, strip, keep_layout, choice } = arguments;
    let flags = Flags { strip, keep_layout, marks: true, ..choice.flags(common) };
    let (old, new) = match (rev, &paths[..]) {
        (Some(range), _) => revisions(&range, &paths, flags, console).map(|(old, new)| (Some(old), new))?,
        (None, [path]) => {
            require(path, console)?;
            (None, on_disk(path, Naming::AsGiven, &flags, console)?)
        }
        (None, [old, new]) => two_paths(old, new, &flags, console).map(|(old, new)| (Some(old), new))?,
        (None, _) => return Err(console.fail("`diff` takes one path or two, unless `--rev` is given")),
    };
    let report = old.as_ref().map_or_else(|| review::against_source(&new), |old| review::compare(old, &new));
    let old_reported = old.map_or(Ok(()), |old| report_errors(&old, console));
    let reported = console.report(&report.concerns(&new), &new.sources).and(old_reported);
    let ink = Ink::new(io::stdout().is_terminal(), console.colors(&io::stdout()));
    let printed =
        console.print(&report.write(format, if stat { Detail::Counts } else { Detail::Hunks }, ink));
    reported.and(printed).map(|()| if report.differs() { Status::Found } else { Status::Done })
}

fn report_errors(old: &Side, console: &Console) -> Outcome<()> {
    let errors = old.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
    let noted =
        errors.map(|error| error.clone().with_note(format!("this is on the old side, {}", old.label)));
    console.report(&noted.collect::<Vec<_>>(), &old.sources)
}

/// A path that is missing is a mistake in the command, not a side that does not expand.
fn require(path: &Path, console: &Console) -> Outcome<()> {
    match path.metadata() {
        Err(error) if path != Path::new("-") && path != Path::new(NO_FILE) => {
            let error = open_error(path, &OpenError::Io(error), &Limits::default());
            Err(console.fail(error.message.clone()))
        }
        _ => Ok(()),
    }
}

fn two_paths(old: &Path, new: &Path, flags: &Flags, console: &Console) -> Outcome<(Side, Side)> {
    [old, new].into_iter().try_for_each(|path| require(path, console))?;
    if old.is_dir() != new.is_dir() {
        let (old, new) = (old.display(), new.display());
        return Err(console.fail(format!("cannot compare {old} with {new}: give two files or two folders")));
    }
    let side = |path: &Path| {
        on_disk(
            path,
            if path.is_dir() { Naming::Inside(path.to_owned()) } else { Naming::AsGiven },
            flags,
            console,
        )
    };
    Ok((side(old)?, side(new)?))
}

fn on_disk(path: &Path, naming: Naming, flags: &Flags, console: &Console) -> Outcome<Side> {
    Side::expand(path.to_string_lossy(), Arc::new(Disk), naming, |sources| {
        if path == Path::new(NO_FILE) {
            return Ok(Vec::new());
        }
        listed_inputs(&[path.to_owned()], sources, &mut Planner::new(sources.clone(), flags.clone()), console)
    })
}

/// The inputs for the files, folders and standard input that a user names.
pub(super) fn listed_inputs(
    paths: &[PathBuf],
    sources: &Sources,
    planner: &mut Planner,
    console: &Console,
) -> Outcome<Vec<Input>> {
    let listing = planner.list(paths, &[]);
    console.report(&listing.diagnostics, sources)?;
    listing.sources().map(|path| console.input(path, sources, planner)).collect()
}

fn revisions(range: &str, chosen: &[PathBuf], mut flags: Flags, console: &Console) -> Outcome<(Side, Side)> {
    let failed = |error: io::Error| console.fail(format!("cannot compare revisions: {error}"));
    let repository = Repository::discover().map_err(failed)?;
    let mut range = Range::open(&repository, range).map_err(failed)?;
    if let Err(unknown) = range.choose(chosen, &repository) {
        let (unknown, old, new) = (unknown.display(), &range.old.label, &range.new.label);
        return Err(console.fail(format!("{unknown} is on neither side ({old}, {new})")));
    }
    // So that a `load` relative to the root finds the same file from whichever folder this runs in.
    let root = repository.relative(Path::new(""));
    flags.include.extend(Some(root.clone()).filter(|root| !root.as_os_str().is_empty()));
    let side = |tree: Tree| {
        let plan = |sources: &Arc<Sources>| tree_inputs(&tree, sources, &flags, console);
        let mut side = Side::expand(&tree.label, tree.files.clone(), Naming::Inside(root.clone()), plan)?;
        if !chosen.is_empty() {
            side.keep_to(&tree.chosen);
        }
        Outcome::Ok(side)
    };
    Ok((side(range.old)?, side(range.new)?))
}

fn tree_inputs(tree: &Tree, sources: &Arc<Sources>, flags: &Flags, console: &Console) -> Outcome<Vec<Input>> {
    let mut planner = Planner::new(sources.clone(), flags.clone());
    let mut input = |path: &PathBuf| -> Result<Option<Input>, Diagnostic> {
        let is_source = tree.named.contains(path) || planner.kind(path)? == FileKind::Source;
        let settings = is_source.then(|| planner.settings(path)).transpose()?;
        Ok(settings.map(|settings| Input { path: path.clone(), settings, text: None }))
    };
    let planned = |path| input(path).transpose().filter(|input| input.is_ok() || tree.chosen.contains(path));
    let inputs: Result<Vec<Input>, Diagnostic> = tree.paths.iter().filter_map(planned).collect();
    inputs.map_err(|error| console.error(&error.with_note(format!("this is in {}", tree.label)), sources))
}
