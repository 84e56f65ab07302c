//! `unmacro expand`.

pub(super) mod interruption;
pub(super) mod options;
pub(super) mod progress;

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use self::options::{Options, is_tree};
use self::progress::Bar;
use super::{Common, Console, Outcome, Status};
use crate::diagnostic::{Diagnostic, counted, printable};
use crate::loader::{Input, System};
use crate::output::{Artifact, Content, Deployment, Plan, State, Target, Unwritten, commit, orphans};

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
  unmacro expand --run app.lsp               run the expansion
  unmacro expand src -o dist --strip         deploy a project without its macros
  unmacro expand src -o dist --strip --check fail if dist is out of date
  unmacro expand --bundle main.scm -o app.scm")]
pub struct Arguments {
    /// Source files or folders; without any, or as -, standard input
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
    #[arg(long, conflicts_with = "run")]
    check: bool,
    /// Evaluate the expanded text instead of printing it
    ///
    /// With --output, the files are written first. In a folder, the program is the file called
    /// main, or the only one that no other loads; to choose another, name it before the folder.
    #[arg(long)]
    run: bool,
}

pub fn main(arguments: Arguments, common: &Common, console: &Console) -> Outcome {
    let started = Instant::now();
    let Arguments { mut paths, options, in_place, check, run } = arguments;
    if paths.is_empty() {
        paths.push("-".into());
        if std::io::stdin().is_terminal() {
            console.status("reading standard input until Ctrl-D; `unmacro --help` lists the commands");
        }
    }
    let is_tree = is_tree(&paths);
    let mut setup = options.setup(paths, common, run, console)?;
    if in_place {
        setup.request.target = Target::InPlace;
    }
    let device = setup.request.target.device().map(Path::to_owned);
    if device.is_some() {
        setup.request.target = Target::Nowhere;
    }
    if setup.request.target == Target::Nowhere && (is_tree || check) {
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
    job.report(if check { "compared" } else { "written" })?;
    if check {
        return job.check();
    }
    let program = run.then(|| plan.program()).transpose();
    let program = program.map_err(|error| console.error(&error, deployment.sources()))?;
    match (deployment.target(), device) {
        (Target::Nowhere, Some(device)) => job.pour(&device)?,
        (Target::Nowhere, None) if !run => console.print(job.only_text())?,
        (Target::Nowhere, None) => {}
        _ => job.write()?,
    }
    let Some((program, output)) = program.and_then(|program| Some((program, program.output.as_ref()?)))
    else {
        // Freeing every tree only delays the exit.
        std::mem::forget((plan, deployment));
        return Ok(Status::Done);
    };
    // The expansion of a tree may rely on those of its other files, so it runs among them.
    let path = program.place.as_ref().filter(|_| is_tree).unwrap_or(&program.input.path).clone();
    super::run::printed(
        &Input { path, ..program.input.clone() },
        output,
        System::new,
        deployment.sources(),
        console,
    )
}

struct Job<'a> {
    deployment: &'a Deployment,
    plan: &'a Plan,
    console: &'a Console,
    /// When the run began, if it ends with a summary.
    summary: Option<Instant>,
}

impl Job<'_> {
    fn summarize(&self, line: &str) {
        if let Some(started) = self.summary {
            self.console.status(&format!("{line} ({:.2} s)", started.elapsed().as_secs_f64()));
        }
    }

    fn report(&self, undone: &str) -> Outcome<()> {
        let all = [&self.plan.diagnostics[..], &self.plan.refusals].concat();
        self.console.report(&all, self.deployment.sources()).inspect_err(|_| {
            let errors = all.iter().filter(|each| each.is_error()).count();
            self.summarize(&format!("{}; nothing was {undone}", counted(errors.max(1), "error")));
        })
    }

    fn only_text(&self) -> &[u8] {
        self.plan
            .products
            .iter()
            .find_map(|product| product.output.as_ref())
            .map_or(&[], |output| &output.text)
    }

    fn pour(&self, device: &Path) -> Outcome<()> {
        let opened = std::fs::File::options().append(true).open(device);
        opened.and_then(|mut file| file.write_all(self.only_text())).map_err(|error| match error.kind() {
            std::io::ErrorKind::BrokenPipe => Status::Done,
            kind => self.console.fail(format!("cannot write {}: {kind}", device.display())),
        })
    }

    fn stale(&self) -> Vec<(&Artifact, State)> {
        self.deployment.stale(&Vec::from_iter(&self.plan.artifacts))
    }

    fn check(&self) -> Outcome {
        let (stale, orphans) = (self.stale(), orphans(self.deployment, self.plan));
        let reasons = stale.iter().map(|(artifact, state)| match state {
            State::Missing => (&artifact.place, "is missing"),
            State::OtherMode => (&artifact.place, "has another mode than its source"),
            State::Different | State::Current => (&artifact.place, "is out of date"),
        });
        let reasons = reasons.chain(orphans.iter().map(|path| (path, "has no source")));
        let lines =
            reasons.map(|(path, reason)| format!("{} {reason}\n", printable(&path.to_string_lossy())));
        let (count, all) = (stale.len() + orphans.len(), self.plan.artifacts.len() + orphans.len());
        // The verdict stands even if nobody reads the list.
        if self.console.print(lines.collect::<String>().as_bytes()) == Err(Status::Failed) {
            return Err(Status::Failed);
        }
        if count == 0 {
            self.summarize(&format!("checked {}: all up to date", counted(all, "file")));
            return Ok(Status::Done);
        }
        self.summarize(&format!("checked {}: {count} out of date", counted(all, "file")));
        Ok(Status::Found)
    }

    fn write(&self) -> Outcome<()> {
        let (plan, sources) = (self.plan, self.deployment.sources());
        let due: Vec<&Artifact> = self.stale().into_iter().map(|(artifact, _)| artifact).collect();
        interruption::handle(130, || {});
        let done = interruption::deferred(|| commit(&due, &plan.folders, sources, &Bar::new(self.console)));
        if let Err(Unwritten { errors, written }) = done {
            errors.iter().for_each(|error| self.console.show(error, sources));
            let fate = match written {
                0 => "nothing was written".to_owned(),
                _ => format!("only {written} of {} were written", counted(due.len(), "file")),
            };
            self.summarize(&format!("{}; {fate}", counted(errors.len(), "error")));
            return Err(Status::Failed);
        }
        if let [first, others @ ..] = &orphans(self.deployment, plan)[..] {
            let subject = match others.len() {
                0 => format!("{} has", first.display()),
                more => format!("{} and {more} more have", first.display()),
            };
            let note = Diagnostic::note(format!("{subject} no source"));
            self.console
                .show(&note.with_note("`expand` deletes nothing; `--check` lists such files"), sources);
        }
        let copies = plan.artifacts.iter().filter(|each| matches!(each.content, Content::Copy(_))).count();
        let copied = if copies > 0 { format!(" and copied {copies}") } else { String::new() };
        let place = self
            .deployment
            .target()
            .path()
            .map_or("in place".to_owned(), |path| format!("to {}", path.display()));
        let (expanded, unchanged) = (counted(plan.products.len(), "file"), plan.artifacts.len() - due.len());
        self.summarize(&format!(
            "expanded {expanded}{copied} {place}: {} written, {unchanged} unchanged",
            due.len()
        ));
        Ok(())
    }
}
