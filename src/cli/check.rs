//! `unmacro check`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::diff::listed_inputs;
use super::{Common, Console, Outcome, Status};
use crate::diagnostic::{Diagnostic, Format, counted};
use crate::lint::{self, Digest, Subject};
use crate::loader::Loader;
use crate::project::{PROJECT_FILE, Planner};
use crate::source::{Boundary, Disk, Files};

/// Look for the traps of macros
///
/// The lints are double-evaluation, captured-variable, fexpr-capture, lower-case-parameter,
/// missing-argument, extra-argument, frozen-global, used-before-definition, expanded-in-binding,
/// stale-macro, macro-as-value and unused-macro. To silence a finding, put a comment such as
/// "; unmacro: allow unused-macro" above it, or set the lint's level in unmacro.toml.
#[derive(clap::Args)]
pub struct Arguments {
    /// Source files and folders; without any, `source` in unmacro.toml, or else standard input
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
}

/// What is checked may be a change that nobody has read yet, and the messages quote what it loads.
fn files(paths: &[PathBuf], common: &Common) -> Arc<dyn Files> {
    match Boundary::around(paths, PROJECT_FILE) {
        Some(boundary) => boundary.with(common.include.iter().chain(&common.preload)).confine(Arc::new(Disk)),
        None => Arc::new(Disk),
    }
}

pub fn main(arguments: Arguments, common: &Common, console: &Console) -> Outcome {
    let mut loader = Loader::observed(files(&arguments.paths, common), Digest::maker());
    let sources = loader.sources().clone();
    let mut planner = Planner::new(sources.clone(), common.flags());
    let mut paths = arguments.paths;
    if paths.is_empty() {
        let source = planner.source(Path::new("")).map_err(|error| console.error(&error, &sources))?;
        paths.push(source.unwrap_or_else(|| "-".into()));
    }
    let inputs = listed_inputs(&paths, &sources, &mut planner, console)?;
    loader.surround(planner.programs_of(&inputs));
    let run = loader.expand(&inputs);
    let mut subjects = Vec::new();
    for (path, source) in run.files.iter().filter_map(|file| Some((&file.path, file.source.as_ref()?))) {
        let levels = planner.lints(path).map_err(|error| console.error(&error, &sources))?;
        subjects.push(Subject { file: source.id, levels });
    }
    let findings = lint::check(&loader.take_observers(), &subjects, &sources);

    let is_news = |remark: &Diagnostic| {
        remark.is_error() || !remark.span().is_some_and(|at| findings.places.contains(&at))
    };
    let reported = console.report(&run.diagnostics.into_iter().filter(is_news).collect::<Vec<_>>(), &sources);
    // Whatever their level, findings are results and not errors in the input.
    console.show_all(&findings.shown, &sources);
    if console.format == Format::Human {
        let count = if findings.shown.is_empty() {
            "no findings".into()
        } else {
            counted(findings.shown.len(), "finding")
        };
        console.status(&format!("checked {}: {count}", counted(subjects.len(), "file")));
    }
    reported.map(|()| if findings.shown.is_empty() { Status::Done } else { Status::Found })
}
