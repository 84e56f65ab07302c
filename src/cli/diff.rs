//! `unmacro diff`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::expand::stand_in::StandIn;
use super::options::Choice;
use super::{Common, Console, Outcome, Status};
use crate::engine::{Limits, open_error};
use crate::loader::Input;
use crate::project::{Flags, Planner};
use crate::review::{self, Detail, Format, Indentation, Ink, Naming, Plan, Range, Side};
use crate::source::{Disk, Files, OpenError, Sources};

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
    /// Take each file for a version of this one, with its dialect, project and libraries
    #[arg(long = "as", value_name = "PATH", conflicts_with = "rev")]
    stands_for: Option<PathBuf>,
    /// How to write the differences
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    format: Format,
    /// Show only the summary and the number of changed lines in each file
    #[arg(long)]
    stat: bool,
    /// Show lines that are only indented differently as context, as Markdown and HTML always do
    #[arg(short = 'w', long)]
    ignore_indentation: bool,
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
    let Arguments { paths, rev, stands_for, format, stat, ignore_indentation, strip, keep_layout, choice } =
        arguments;
    let flags = Flags { strip, keep_layout, marks: true, ..choice.flags(common) };
    let (old, new) = match rev {
        Some(range) => {
            let (old, new) = open_range(&range, &paths, flags, console)?.expand();
            (Some(old), new)
        }
        None => on_disk(&paths, stands_for.as_deref(), &flags, common, console)?,
    };
    let is_for_reading = ignore_indentation || matches!(format, Format::Markdown | Format::Html);
    let indentation = if is_for_reading { Indentation::Ignored } else { Indentation::Counts };
    let report = match &old {
        Some(old) => review::compare(old, &new, indentation),
        None => review::against_source(&new, indentation),
    };
    // Of two single files, nothing is left to compare if either fails.
    let old_reported = old.filter(Side::is_one_file).map_or(Ok(()), |old| report_errors(&old, console));
    let reported = console.report(&report.concerns, &new.sources).and(old_reported);
    if let Some(standing) = report.standing_line().filter(|_| format == Format::Text && !report.differs()) {
        console.status(&standing);
    }
    let ink = Ink::new(io::stdout().is_terminal(), console.colors(&io::stdout()));
    let printed =
        console.print(&report.write(format, if stat { Detail::Counts } else { Detail::Hunks }, ink));
    reported.and(printed).map(|()| match (report.fails(), report.differs()) {
        (true, _) => Status::Failed,
        (false, true) => Status::Found,
        (false, false) => Status::Done,
    })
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

/// The sides for one path or two.
fn on_disk(
    paths: &[PathBuf],
    stands_for: Option<&Path>,
    flags: &Flags,
    common: &Common,
    console: &Console,
) -> Outcome<(Option<Side>, Side)> {
    let (old, new) = match paths {
        [new] => (None, new),
        [old, new] => (Some(old), new),
        _ => return Err(console.fail("`diff` takes one path or two, unless `--rev` is given")),
    };
    paths.iter().try_for_each(|path| require(path, console))?;
    if let Some(old) = old.filter(|old| old.is_dir() != new.is_dir()) {
        let (old, new) = (old.display(), new.display());
        return Err(console.fail(format!("cannot compare {old} with {new}: give two files or two folders")));
    }
    let side = |path: &PathBuf| {
        let is_absent = path == Path::new(NO_FILE);
        let (files, input): (Arc<dyn Files>, &Path) = match stands_for.filter(|_| !is_absent) {
            Some(name) => (Arc::new(StandIn::read(path, name, common, console)?), name),
            None => (Arc::new(Disk), path),
        };
        let naming =
            if old.is_some() && path.is_dir() { Naming::Inside(path.clone()) } else { Naming::AsGiven };
        Side::expand(path.to_string_lossy(), files, naming, |sources| {
            let mut planner = Planner::new(sources.clone(), flags.clone());
            let paths = Vec::from_iter((!is_absent).then(|| input.to_owned()));
            let inputs = listed_inputs(&paths, sources, &mut planner, console)?;
            Ok(Plan { programs: planner.programs_of(&inputs), inputs })
        })
    };
    Ok((old.map(side).transpose()?, side(new)?))
}

/// The inputs for the files, folders and standard input that a user names.
pub(super) fn listed_inputs(
    paths: &[PathBuf],
    sources: &Sources,
    planner: &mut Planner,
    console: &Console,
) -> Outcome<Vec<Input>> {
    for folder in paths.iter().filter(|path| path.is_dir()) {
        let refused = |error| console.fail(format!("cannot read {}: {error}", folder.display()));
        sources.files().permit(folder).map_err(refused)?;
    }
    let listing = planner.list(paths, &[]);
    console.report(&listing.diagnostics, sources)?;
    listing.sources().map(|path| console.input(path, sources, planner)).collect()
}

pub(super) fn open_range(range: &str, paths: &[PathBuf], flags: Flags, console: &Console) -> Outcome<Range> {
    Range::open(range, paths, flags)
        .map_err(|error| console.fail(format!("cannot compare revisions: {error}")))
}
