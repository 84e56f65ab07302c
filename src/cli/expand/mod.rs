//! `unmacro expand`.

mod destination;
pub(super) mod external;
pub(super) mod interruption;
mod job;
pub(super) mod options;
pub(super) mod progress;
pub(super) mod remarks;
pub(super) mod stand_in;
pub(super) mod terminal;
pub(super) mod verification;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use self::external::{Script, With};
use self::job::Job;
use self::options::{Options, Setup, is_tree};
use self::progress::Bar;
use self::stand_in::StandIn;
use super::place::Place;
use super::{Common, Console, Outcome, Status};
use crate::diagnostic::Diagnostic;
use crate::loader::{Input, System};
use crate::output::{Deployment, Plan, Target};
use crate::source::{Disk, Files};

/// Print or write files with their macros expanded (the default command)
///
/// One file, or standard input, is printed. With --output, a folder is mirrored: sources are
/// expanded, other files are copied, and what .gitignore or .ignore files name is left out.
///
/// If any file has an error, nothing is written. Each file is replaced in one step, and one that
/// would not change is not touched. Expanding never performs the program's effects.
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  unmacro app.lsp                            print the expansion
  unmacro app.lsp:12:5                       print the expansion of one call
  unmacro expand --run app.lsp               run the expansion
  unmacro expand src -o dist --strip         deploy a project without its macros
  unmacro expand src -o dist --strip --check fail if dist is out of date
  unmacro expand src -o dist --verify ./test deploy it if its tests do the same
  unmacro expand --bundle main.scm -o app.scm")]
pub struct Arguments {
    /// Source files or folders; without any, or as -, standard input
    ///
    /// FILE:LINE prints only the form at that line, and FILE:LINE:COLUMN only the call there.
    #[arg(value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    options: Options,
    /// Replace each source with its expansion
    #[arg(long, conflicts_with_all = ["output", "source_map", "depfile", "bundle"])]
    in_place: bool,
    /// Write nothing; list the outputs that are out of date, and exit with 1 if there are any
    ///
    /// Give the same options as when writing. A Lisp file in the output folder whose source is
    /// gone counts as out of date too.
    #[arg(long, conflicts_with_all = ["run", "with"])]
    check: bool,
    /// Evaluate the expanded text instead of printing it
    ///
    /// With --output, the files are written first. In a folder, the program is the file called
    /// main, or the only one that no other loads; to choose another, name it before the folder.
    #[arg(long)]
    run: bool,
    /// Like --run, but with this command, such as 'guile -s'
    ///
    /// The program of a folder runs in the output folder.
    #[arg(long, value_name = "COMMAND", value_hint = clap::ValueHint::CommandString)]
    with: Option<String>,
    /// The input stands for this file, and gets its dialect, project and libraries
    #[arg(long = "as", value_name = "PATH", value_hint = clap::ValueHint::FilePath)]
    #[arg(conflicts_with_all = ["in_place", "source_map"])]
    stands_for: Option<PathBuf>,
}

pub fn main(arguments: Arguments, common: &Common, console: &Console) -> Outcome {
    let started = Instant::now();
    let Arguments { paths, options, in_place, check, run, with, stands_for } = arguments;
    if let Some(place) = place_of(&paths, stands_for.as_deref()) {
        let refusal =
            "the expansion of a place is only printed, so it takes no option that writes, runs or strips";
        let flags = options.for_a_place(common).filter(|_| !(in_place || check || run || with.is_some()));
        let files: Arc<dyn Files> = match (stands_for, paths.first()) {
            (Some(_), input) => Arc::new(StandIn::read(
                input.map_or("-".as_ref(), |input| input),
                &place.path,
                common,
                console,
            )?),
            (None, _) => Arc::new(Disk),
        };
        return super::expand_at::main(&place, files, flags.ok_or_else(|| console.fail(refusal))?, console);
    }
    let with = with.map(|command| With::parse(&command, console)).transpose()?;
    let (run, verify) = (run || with.is_some(), options.verify.clone());
    let mut setup = setup(paths, stands_for, options, run && with.is_none(), common, console)?;
    if in_place {
        setup.in_place();
    }
    setup.complete(console)?;
    let is_tree = is_tree(&setup.request.paths);
    let device = setup.request.target.device().map(Path::to_owned);
    if device.is_some() {
        setup.request.target = Target::Nowhere;
    }
    if setup.request.target == Target::Nowhere && (check || (is_tree && verify.is_none())) {
        let what = if check {
            "`--check` needs something to compare with"
        } else {
            "several files need a place to go"
        };
        let error = Diagnostic::error(what)
            .help("give `--output PATH` or `--in-place`; for a folder, `output` in unmacro.toml serves too");
        return Err(setup.refuse(&error, console));
    }
    let mut deployment = setup.finish(console)?;
    let plan = deployment.plan(&Bar::new(console));
    let job = Job { deployment: &deployment, plan: &plan, console, summary: is_tree.then_some(started) };
    let undone = if check { "compared" } else { "written" };
    job.report(common.strict, undone)?;
    verify.map_or(Ok(()), |command| job.verify(&command, undone))?;
    if run {
        plan.program().map_err(|error| console.error(&error, deployment.sources()))?;
    }
    let mut status = Status::Done;
    match (deployment.target(), device) {
        _ if check => status = job.check()?,
        (Target::Nowhere, Some(device)) => job.pour(&device)?,
        (Target::Nowhere, None) if is_tree => job.conclude("verified", "", "nothing was written"),
        (Target::Nowhere, None) if !run => job.print()?,
        (Target::Nowhere, None) => {}
        _ => job.write()?,
    }
    if plan.diagnostics.iter().any(Diagnostic::is_error) {
        status = Status::Failed;
    } else if run {
        status = run_program(&deployment, &plan, is_tree, with, console)?;
    }
    // Freeing every tree only delays the exit.
    std::mem::forget((plan, deployment));
    Ok(status)
}

/// The one input, or the file that it stands for, if that is named with a line.
fn place_of(paths: &[PathBuf], stands_for: Option<&Path>) -> Option<Place> {
    let named = stands_for.or(paths.first().map(PathBuf::as_path)).filter(|_| paths.len() <= 1)?;
    Some(Place::parse(named)).filter(|place| place.line.is_some())
}

fn setup(
    mut paths: Vec<PathBuf>,
    stands_for: Option<PathBuf>,
    options: Options,
    runs: bool,
    common: &Common,
    console: &Console,
) -> Outcome<Setup> {
    if paths.is_empty() {
        paths.push("-".into());
        if std::io::stdin().is_terminal() {
            console.status("reading standard input until Ctrl-D; `unmacro --help` lists the commands");
        }
    }
    let Some(path) = stands_for else { return Ok(options.setup(paths, Arc::new(Disk), common, runs)) };
    let [input] = &paths[..] else { return Err(console.fail("`--as` takes one input")) };
    let files = Arc::new(StandIn::read(input, &path, common, console)?);
    let mut setup = options.setup(paths, files, common, runs);
    setup.stand_for(path, console).map(|()| setup)
}

fn run_program(
    deployment: &Deployment,
    plan: &Plan,
    is_tree: bool,
    with: Option<With>,
    console: &Console,
) -> Outcome {
    let failed = |error: Diagnostic| console.error(&error, deployment.sources());
    if let Some(command) = with {
        return Script::of(deployment, plan, is_tree).map_err(failed)?.run(&command, &[], console);
    }
    let program = plan.program().map_err(failed)?;
    let output = program.output.as_ref().ok_or(Status::Failed)?;
    // The expansion of a tree may rely on those of its other files, so it runs among them.
    let path = program.place.as_ref().filter(|_| is_tree).unwrap_or(&program.input.path).clone();
    let input = Input { path, ..program.input.clone() };
    super::run::printed(&input, output, System::new, deployment.sources(), console)
}
