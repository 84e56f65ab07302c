//! `unmacro check`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::diff::{listed_inputs, open_range};
use super::{Common, Console, Outcome, Status};
use crate::diagnostic::{Diagnostic, Format, counted};
use crate::lint::{self, Digest, Subject};
use crate::loader::{Input, Loader};
use crate::project::{PROJECT_FILE, Planner};
use crate::review::{Age, Range};
use crate::source::{Boundary, Disk, Files, Sources};

/// Look for the traps of macros
///
/// The lints are double-evaluation, captured-variable, fexpr-capture, lower-case-parameter,
/// missing-argument, extra-argument, frozen-global, used-before-definition, expanded-in-binding,
/// stale-macro, macro-as-value, unused-macro, unreachable-rule, missing-literal and unbound-name.
/// To silence a finding, put a comment such as "; unmacro: allow unused-macro" above it, or set the lint's level in unmacro.toml.
#[derive(clap::Args)]
pub struct Arguments {
    /// Source files and folders; without any, `source` in unmacro.toml, or else standard input
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Report only what is new since revision A: in the working tree, in B, or with A...B since their merge base
    ///
    /// Without PATH, this covers the whole repository.
    #[arg(long, value_name = "A[..B]")]
    rev: Option<String>,
}

struct Checked {
    sources: Arc<Sources>,
    files: usize,
    /// What the expanders say.
    remarks: Vec<Diagnostic>,
    findings: Vec<Diagnostic>,
}

/// What is checked may be a change that nobody has read yet, and the messages quote what it loads.
fn files(paths: &[PathBuf], common: &Common) -> Arc<dyn Files> {
    match Boundary::around(paths, PROJECT_FILE) {
        Some(boundary) => boundary.with(common.include.iter().chain(&common.preload)).confine(Arc::new(Disk)),
        None => Arc::new(Disk),
    }
}

pub fn main(arguments: Arguments, common: &Common, console: &Console) -> Outcome {
    let Arguments { paths, rev } = arguments;
    let Checked { sources, files, remarks, findings } = match &rev {
        Some(range) => news(&open_range(range, &paths, common.flags(), console)?, console)?,
        None => on_disk(paths, common, console)?,
    };
    let reported = console.report(&remarks, &sources);
    // Whatever their level, findings are results and not errors in the input.
    console.show_all(&findings, &sources);
    if console.format == Format::Human {
        let noun = if rev.is_some() { "new finding" } else { "finding" };
        let count = if findings.is_empty() { format!("no {noun}s") } else { counted(findings.len(), noun) };
        console.status(&format!("checked {}: {count}", counted(files, "file")));
    }
    reported.map(|()| if findings.is_empty() { Status::Done } else { Status::Found })
}

fn on_disk(mut paths: Vec<PathBuf>, common: &Common, console: &Console) -> Outcome<Checked> {
    let mut loader = Loader::observed(files(&paths, common), Digest::maker());
    let sources = loader.sources().clone();
    let mut planner = Planner::new(sources.clone(), common.flags());
    if paths.is_empty() {
        let source = planner.source(Path::new("")).map_err(|error| console.error(&error, &sources))?;
        paths.push(source.unwrap_or_else(|| "-".into()));
    }
    let inputs = listed_inputs(&paths, &sources, &mut planner, console)?;
    loader.surround(planner.programs_of(&inputs));
    check(loader, &inputs, planner, console)
}

/// What the new end of a range has and the old one has not.
fn news(range: &Range, console: &Console) -> Outcome<Checked> {
    let end = |age| {
        let mut loader = Loader::observed(range.files(age), Digest::maker());
        let (selection, planner) = (range.inputs(age, loader.sources()), range.planner(loader.sources()));
        let (inputs, others) =
            selection.inputs.into_iter().partition::<Vec<_>, _>(|input| range.covers(&input.path));
        loader.surround(others);
        let mut checked = check(loader, &inputs, planner, console)?;
        for (path, error) in selection.refused {
            checked
                .remarks
                .extend((range.covers(&path) && !checked.remarks.contains(&error)).then_some(error));
        }
        Outcome::Ok(checked)
    };
    let mut new = end(Age::New)?;
    if !new.remarks.is_empty() || !new.findings.is_empty() {
        let old = end(Age::Old)?;
        lint::keep_news(&mut new.remarks, &new.sources, &old.remarks, &old.sources);
        lint::keep_news(&mut new.findings, &new.sources, &old.findings, &old.sources);
    }
    Ok(new)
}

fn check(
    mut loader: Loader<Digest>,
    inputs: &[Input],
    mut planner: Planner,
    console: &Console,
) -> Outcome<Checked> {
    let (run, sources) = (loader.expand(inputs), loader.sources().clone());
    let mut subjects = Vec::new();
    for (path, source) in run.files.iter().filter_map(|file| Some((&file.path, file.source.as_ref()?))) {
        let levels = planner.lints(path).map_err(|error| console.error(&error, &sources))?;
        subjects.push(Subject { file: source.id, levels });
    }
    let findings = lint::check(&loader.take_observers(), &subjects, &sources);
    let mut remarks = run.diagnostics;
    remarks.retain(|each| findings.is_news(each));
    Ok(Checked { sources, files: subjects.len(), remarks, findings: findings.shown })
}
