//! Reports on a plan, and prints, checks or writes it.

use std::io::Write;
use std::path::Path;
use std::time::Instant;

use super::progress::Bar;
use super::{interruption, remarks, terminal, verification};
use crate::cli::console::is_stream;
use crate::cli::{Console, Outcome, Status};
use crate::diagnostic::{Diagnostic, Severity, counted, printable};
use crate::output::{Calls, Content, Deployment, Plan, State, Unwritten, commit, orphans};

pub struct Job<'a> {
    pub deployment: &'a Deployment,
    pub plan: &'a Plan,
    pub console: &'a Console,
    /// When the run began, if it ends with a summary.
    pub summary: Option<Instant>,
}

impl Job<'_> {
    fn summarize(&self, line: &str) {
        self.summarize_with(line, String::new);
    }

    fn summarize_with(&self, line: &str, detail: impl FnOnce() -> String) {
        if let Some(started) = self.summary {
            self.console.status(&format!("{line} ({}{:.2} s)", detail(), started.elapsed().as_secs_f64()));
        }
    }

    /// The summary of a run that has come to its end.
    pub fn conclude(&self, verb: &str, object: &str, outcome: &str) {
        let failures = self.plan.failures();
        let files = counted(self.plan.products.len() - failures, "file");
        let failed = if failures > 0 { format!(", {failures} not expanded") } else { String::new() };
        self.summarize_with(&format!("{verb} {files}{object}: {outcome}{failed}"), || {
            let Calls { expanded, staying } = Calls::of(self.plan);
            format!(
                "{} expanded, {staying} {}; ",
                counted(expanded, "call"),
                if staying == 1 { "stays" } else { "stay" }
            )
        });
    }

    /// Fails unless the plan may be carried out.
    pub fn report(&self, is_strict: bool, undone: &str) -> Outcome<()> {
        let (all, sources) =
            ([&self.plan.diagnostics[..], &self.plan.refusals].concat(), self.deployment.sources());
        let reported = self.console.report(&remarks::folded(&all, sources, self.console), sources);
        let is_barred = !self.plan.refusals.is_empty()
            || (is_strict && all.iter().any(|each| each.severity == Severity::Warning));
        if self.deployment.keeps_going() && self.plan.failures() > 0 && !is_barred {
            return Ok(());
        }
        reported.inspect_err(|_| {
            let errors = all.iter().filter(|each| each.is_error()).count();
            self.summarize(&format!("{}; nothing was {undone}", counted(errors.max(1), "error")));
        })
    }

    pub fn verify(&self, command: &str, undone: &str) -> Outcome<()> {
        if self.deployment.paths().iter().any(|path| is_stream(path)) {
            return Err(self
                .console
                .fail("`--verify` needs a name for standard input: give it one with `--as`"));
        }
        interruption::handle(130, || {});
        verification::passes(command, self.deployment, self.plan, self.console)
            .inspect_err(|_| self.summarize(&format!("the output is not verified; nothing was {undone}")))?;
        self.console.status(&format!("`{command}` does the same in the source and in the output"));
        Ok(())
    }

    /// Under `--keep-going`, a file that does not expand is its own output.
    fn only_text(&self) -> &[u8] {
        let Some(product) = self.plan.products.first() else { return &[] };
        let source = product.expansion.source.as_ref().map_or(&[][..], |source| &source.text);
        product.output.as_ref().map_or(source, |output| &output.text)
    }

    pub fn print(&self) -> Outcome<()> {
        self.console.print(&terminal::fit_for(&std::io::stdout(), self.only_text()))
    }

    pub fn pour(&self, device: &Path) -> Outcome<()> {
        let opened = std::fs::File::options().append(true).open(device);
        opened.and_then(|file| (&file).write_all(&terminal::fit_for(&file, self.only_text()))).map_err(
            |error| match error.kind() {
                std::io::ErrorKind::BrokenPipe => Status::Done,
                kind => self.console.fail(format!("cannot write {}: {kind}", device.display())),
            },
        )
    }

    pub fn check(&self) -> Outcome {
        let stale = self.deployment.stale(&Vec::from_iter(&self.plan.artifacts));
        let orphans = orphans(self.deployment, self.plan);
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

    pub fn write(&self) -> Outcome<()> {
        let (plan, sources) = (self.plan, self.deployment.sources());
        interruption::handle(130, || {});
        let all = || Vec::from_iter(&plan.artifacts);
        let done = interruption::deferred(|| commit(self.deployment, plan, all, &Bar::new(self.console)));
        let written = done.map(|done| done.files.len()).map_err(|Unwritten { errors, written }| {
            errors.iter().for_each(|error| self.console.show(error, sources));
            let fate = match written {
                0 => "nothing was written".to_owned(),
                _ => format!("the writing stopped after {}", counted(written, "file")),
            };
            self.summarize(&format!("{}; {fate}", counted(errors.len(), "error")));
            Status::Failed
        })?;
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
        let outcome = format!("{written} written, {} unchanged", plan.artifacts.len() - written);
        self.conclude("expanded", &format!("{copied} {place}"), &outcome);
        Ok(())
    }
}
