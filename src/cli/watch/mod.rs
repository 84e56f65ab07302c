//! `unmacro watch`.

mod runner;

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashSet;

use self::runner::Runner;
use super::expand::external::{Script, With};
use super::expand::options::{Options, is_tree};
use super::expand::progress::Bar;
use super::expand::{interruption, remarks, terminal, verification};
use super::{Common, Console, Outcome};
use crate::diagnostic::{Diagnostic, counted};
use crate::output::{Plan, Target};
use crate::review::{Ink, unified};
use crate::watch::{Change, Links, Method, Round, Tally, Watch};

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
  unmacro watch src --run             run src/main.* after each save
  unmacro watch src --with newlisp    the same, on the real implementation")]
pub struct Arguments {
    /// Source files or folders; without any, `source` in unmacro.toml
    #[arg(value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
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
    /// Like --run, but with this command, such as 'guile -s'
    ///
    /// The program of a folder runs in the output folder.
    #[arg(long, value_name = "COMMAND", value_hint = clap::ValueHint::CommandString)]
    with: Option<String>,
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
    let Arguments { paths, options, diff, run, with, poll } = arguments;
    let with = with.map(|command| With::parse(&command, console)).transpose()?;
    if let Some(program) = runner::assignment() {
        return runner::run(program, options, with, common, console);
    }
    let (run, verify, links) = (run || with.is_some(), options.verify.clone(), Arc::new(Links::default()));
    let mut setup = options.setup(paths, links.clone(), common, false);
    setup.complete(console)?;
    let is_tree = is_tree(&setup.request.paths);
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
    let watch = Watch::new(deployment, links, if poll { Method::Polling } else { Method::Events });
    let watch = watch.map_err(|error| console.error(&error, &sources))?;
    let runner = run.then(Runner::default);
    let last_run = runner.clone();
    interruption::handle(0, move || last_run.iter().for_each(Runner::stop));
    let mut watcher = Watcher {
        watch,
        console,
        display,
        is_strict: common.strict,
        is_tree,
        verify,
        runner,
        is_external: with.is_some(),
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
    is_tree: bool,
    verify: Option<String>,
    runner: Option<Runner>,
    /// Whether `--with` runs the program.
    is_external: bool,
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
        let is_held = self.report(&round.plan) || !self.is_verified(&round.plan);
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
        let is_faulted = self.console.report(&remarks::folded(&due, sources, self.console), sources).is_err();
        self.console.report(&errors, sources).ok();
        is_faulted || !plan.refusals.is_empty()
    }

    /// What has errors cannot be verified, unless `--keep-going` fills its gaps.
    fn is_verified(&self, plan: &Plan) -> bool {
        let deployment = self.watch.deployment();
        self.verify.as_ref().is_none_or(|command| {
            (plan.failures() == 0 || deployment.keeps_going())
                && verification::passes(command, deployment, plan, self.console).is_ok()
        })
    }

    fn show(&self, Change { path, old, new }: &Change) -> Outcome<()> {
        let [old, new] = [old, new].map(|side| side.as_ref().map_or(&[][..], |output| &output.text));
        let output = std::io::stdout();
        match self.display {
            Display::Nothing => Ok(()),
            Display::Expansion => self.console.print(&terminal::fit_for(&output, new)),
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
        let script = || match self.is_external {
            true => Script::of(self.watch.deployment(), plan, self.is_tree),
            false => Ok(Script::at(".".into(), program.input.path.clone())),
        };
        if is_due { runner.restart(script) } else { Ok(()) }
    }
}

/// One path by its name, and more by their number.
fn several(paths: &[PathBuf], noun: &str) -> String {
    match paths {
        [only] => only.display().to_string(),
        _ => counted(paths.len(), noun),
    }
}
