//! `unmacro watch`.

mod runner;

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Duration;

use rustc_hash::FxHashSet;

use self::runner::Runner;
use super::expand::interruption;
use super::expand::options::{Options, is_tree};
use super::expand::progress::Bar;
use super::{Common, Console, Outcome};
use crate::diagnostic::{Diagnostic, counted};
use crate::output::{Plan, Target};
use crate::review::{Ink, unified};
use crate::watch::{Change, Method, Round, Tally, Watch};

/// Expand, and expand again whenever a file changes
///
/// Only what a change affects is expanded again, including the files that use a changed macro
/// library, wherever that lies. A file with errors keeps its last good output. When a source is
/// deleted, so is its output, if this watcher wrote it. Ctrl-C ends it.
///
/// Without --output, the expansion of a single file is printed each time it changes.
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  unmacro watch src -o dist           keep dist up to date
  unmacro watch app.lsp --diff        see what each save does to the expansion
  unmacro watch src --run             run src/main.* after each save")]
pub struct Arguments {
    /// Source files or folders
    #[arg(value_name = "PATH", required = true, value_hint = clap::ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    options: Options,
    /// Print how the expansions changed, as a unified diff
    #[arg(long)]
    diff: bool,
    /// Run the program after each change to its code, and stop the run before
    ///
    /// In a folder, the program is the file called main, or the only one that no other loads; to
    /// choose another, name it before the folder. Its standard input is empty.
    #[arg(long)]
    run: bool,
    /// Look for changes four times a second, for network drives and other folders that report none
    #[arg(long)]
    poll: bool,
}

/// How often to look whether the program has ended.
const WHILE_RUNNING: Duration = Duration::from_millis(50);
const WHILE_IDLE: Duration = Duration::from_secs(3600);

/// What goes to standard output.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Display {
    Nothing,
    Expansion,
    Diff,
}

pub fn main(arguments: Arguments, common: &Common, console: &Console) -> Outcome {
    let Arguments { paths, options, diff, run, poll } = arguments;
    if let Some(program) = runner::assignment() {
        return runner::run(program, options, common, console);
    }
    let is_tree = is_tree(&paths);
    let mut setup = options.setup(paths, common, false, console)?;
    if setup.is_piped() {
        return Err(console.fail("`watch` needs files or folders, not standard input"));
    }
    if let Some(missing) = setup.request.paths.iter().find(|path| !path.exists()) {
        return Err(
            console.fail(format!("cannot watch {}: there is no such file or folder", missing.display()))
        );
    }
    // A log of this very process would be a change in every round.
    setup.request.skip = vec!["/dev/stdout".into(), "/dev/stderr".into()];
    let display = match setup.request.target {
        _ if diff => Display::Diff,
        Target::Nowhere if !is_tree && !run => Display::Expansion,
        _ => Display::Nothing,
    };
    let deployment = setup.finish(console)?;
    let sources = deployment.sources().clone();
    let watch = Watch::new(deployment, if poll { Method::Polling } else { Method::Events });
    let watch = watch.map_err(|error| console.error(&error, &sources))?;
    let runner = run.then(Runner::default);
    let last_run = runner.clone();
    interruption::handle(0, move || last_run.iter().for_each(Runner::stop));
    let mut watcher = Watcher {
        watch,
        console,
        display,
        is_strict: common.strict,
        runner,
        is_run_due: false,
        remarks: FxHashSet::default(),
    };
    let ended = watcher.serve();
    watcher.runner.iter().for_each(Runner::stop);
    ended
}

struct Watcher<'a> {
    watch: Watch,
    console: &'a Console,
    display: Display,
    is_strict: bool,
    runner: Option<Runner>,
    is_run_due: bool,
    /// The warnings and notes of the last round, which are not shown again.
    remarks: FxHashSet<Diagnostic>,
}

impl Watcher<'_> {
    /// Ends only if the first round is refused, or standard output is closed.
    fn serve(&mut self) -> Outcome {
        let first = self.watch.first(&Bar::new(self.console));
        self.console.report(&first.plan.refusals, self.watch.deployment().sources())?;
        self.finish(first)?;
        loop {
            let is_running = self.runner.as_ref().is_some_and(Runner::is_running);
            let changed = self.watch.wait(if is_running { WHILE_RUNNING } else { WHILE_IDLE });
            if let Some(ending) = self.runner.as_ref().and_then(Runner::ending) {
                self.status(&ending);
            }
            if !changed.is_empty() {
                let round = self.watch.next(&changed, &Bar::new(self.console));
                round.map_or(Ok(()), |round| self.finish(round))?;
            }
        }
    }

    fn status(&self, line: &str) {
        self.console.status(&format!("{} {line}", chrono::Local::now().format("%H:%M:%S")));
    }

    fn finish(&mut self, mut round: Round) -> Outcome<()> {
        let is_held = self.report(&round.plan);
        let mut changes = Vec::new();
        if !is_held {
            interruption::deferred(|| self.watch.write(&mut round, &Bar::new(self.console)));
            changes = self.watch.changes(&round.plan);
        }
        let Round { plan, causes, began, tally } = round;
        let sources = self.watch.deployment().sources();
        tally.diagnostics.iter().for_each(|diagnostic| self.console.show(diagnostic, sources));
        if self.display != Display::Diff || !causes.is_empty() {
            changes.iter().try_for_each(|change| self.show(change))?;
        }
        let all = plan.diagnostics.iter().chain(&plan.refusals).chain(&tally.diagnostics);
        let errors = all.filter(|each| each.is_error()).count().max(usize::from(is_held));
        let (subject, effects) = (self.subject(&causes), self.effects(&plan, &tally, errors));
        self.status(&format!("{subject}: {effects} ({} ms)", began.elapsed().as_millis()));
        self.is_run_due |= errors > 0 || !changes.is_empty();
        match (errors == 0).then(|| self.rerun(&plan)) {
            Some(Err(error)) => {
                let status = self.console.error(&error, self.watch.deployment().sources());
                if causes.is_empty() { Err(status) } else { Ok(()) }
            }
            _ => Ok(()),
        }
    }

    /// Shows the errors and what else is new. True if nothing may be written.
    fn report(&mut self, plan: &Plan) -> bool {
        let (errors, remarks): (Vec<_>, Vec<_>) =
            plan.diagnostics.iter().chain(&plan.refusals).cloned().partition(Diagnostic::is_error);
        let is_due = |remark: &&Diagnostic| self.is_strict || !self.remarks.contains(*remark);
        let due: Vec<Diagnostic> = remarks.iter().filter(is_due).cloned().collect();
        self.remarks = remarks.into_iter().collect();
        let sources = self.watch.deployment().sources();
        let is_faulted = self.console.report(&due, sources).is_err();
        self.console.report(&errors, sources).ok();
        is_faulted || !plan.refusals.is_empty()
    }

    fn show(&self, Change { path, old, new }: &Change) -> Outcome<()> {
        let [old, new] = [old, new].map(|side| side.as_ref().map_or(&[][..], |output| &output.text));
        let output = std::io::stdout();
        match self.display {
            Display::Nothing => Ok(()),
            Display::Expansion => self.console.print(new),
            Display::Diff => self.console.print(&unified(
                path,
                old,
                new,
                Ink::new(output.is_terminal(), self.console.colors(&output)),
            )),
        }
    }

    fn subject(&self, causes: &[PathBuf]) -> String {
        let deployment = self.watch.deployment();
        match causes {
            [] => format!("watching {}", several(deployment.paths(), "path")),
            [only] => deployment.shortened(only).display().to_string(),
            _ => counted(causes.len(), "change"),
        }
    }

    fn effects(&self, plan: &Plan, tally: &Tally, errors: usize) -> String {
        let expanded =
            plan.products.iter().filter(|each| each.expansion.fresh && each.output.is_some()).count();
        let is_idle = tally.written.is_empty() && tally.removed.is_empty() && errors == 0;
        let effects = [
            (expanded > 0).then(|| format!("expanded {}", counted(expanded, "file"))),
            (!tally.written.is_empty()).then(|| format!("wrote {}", several(&tally.written, "file"))),
            (!tally.removed.is_empty()).then(|| format!("removed {}", several(&tally.removed, "file"))),
            (errors > 0).then(|| counted(errors, "error")),
            is_idle.then(|| match self.watch.deployment().target() {
                Target::Nowhere => "no errors".to_owned(),
                _ => "nothing to write".to_owned(),
            }),
        ];
        effects.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    /// Only a change to code counts, or a program that writes data among its sources would never rest.
    fn rerun(&mut self, plan: &Plan) -> Result<(), Diagnostic> {
        let Some(runner) = &self.runner else { return Ok(()) };
        let program = plan.program()?;
        let is_due = std::mem::take(&mut self.is_run_due) || program.expansion.fresh;
        if is_due { runner.restart(&program.input.path) } else { Ok(()) }
    }
}

/// One path by its name, and more by their number.
fn several(paths: &[PathBuf], noun: &str) -> String {
    match paths {
        [only] => only.display().to_string(),
        _ => counted(paths.len(), noun),
    }
}
