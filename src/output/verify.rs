//! `--verify`: runs the user's command among the sources and among the outputs, and compares the two.

use std::io::{self, Read};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use super::process::{in_own_group, kill_group};
use super::{Deployment, Plan, Progress, Replica, Side};
use crate::diagnostic::Diagnostic;

const PAUSE: Duration = Duration::from_millis(5);
const MOST_PRINTED: u64 = 256 << 20;
/// How much of a line is shown before and after the place where it differs.
const CONTEXT: usize = 50;

pub enum Verdict {
    /// With a warning, if the command fails on both sides.
    Same(Option<Diagnostic>),
    Different(Diagnostic),
}

/// What a command did.
struct Conduct {
    status: ExitStatus,
    stdout: Vec<u8>,
    stderr: Vec<u8>,
}

pub fn verify(
    command: &str,
    deployment: &Deployment,
    plan: &Plan,
    progress: &dyn Progress,
) -> Result<Verdict, Diagnostic> {
    let observe = |side| {
        let conduct = run(command, &Replica::of(side, deployment, plan)?, progress);
        conduct.map_err(|error| Diagnostic::error(format!("cannot verify with `{command}`: {error}")))
    };
    let source = observe(Side::Source)?;
    // The shell's own statuses for a command that it cannot start.
    if matches!(source.status.code(), Some(126 | 127)) {
        let error = Diagnostic::error(format!("cannot verify with `{command}`: it does not start"));
        return Err(with_last_words(error, &source).help("it runs in a copy of the folder that is expanded"));
    }
    let output = observe(Side::Output)?;
    let differs = |how: &str| Diagnostic::error(format!("`{command}` {how} after expansion")).code("verify");
    let printed = first_difference("standard output", &source.stdout, &output.stdout);
    let complained = first_difference("standard error", &source.stderr, &output.stderr);
    let (before, after) = (ending(source.status), ending(output.status));
    let ended =
        (before != after).then(|| format!("it ends with {before} in the source, and {after} in the output"));
    Ok(match (printed.or(complained), ended) {
        (None, None) if source.status.success() => Verdict::Same(None),
        (None, None) => {
            let warning = Diagnostic::warning(format!(
                "`{command}` ends with {before} in the source too, so it may show little"
            ));
            Verdict::Same(Some(with_last_words(warning.code("verify"), &source)))
        }
        (Some(line), None) => Verdict::Different(differs("prints something else").with_note(line)),
        (line, Some(ended)) => {
            let error = line.into_iter().fold(differs("ends differently"), Diagnostic::with_note);
            Verdict::Different(with_last_words(error.with_note(ended), &output))
        }
    })
}

fn run(command: &str, replica: &Replica, progress: &dyn Progress) -> io::Result<Conduct> {
    let [shell, flag] = if cfg!(windows) { ["cmd", "/C"] } else { ["sh", "-c"] };
    let mut shell = Command::new(shell);
    shell.args([flag, command]).current_dir(&replica.folder).env("PWD", &replica.folder);
    let mut child = in_own_group(&mut shell)
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
    std::thread::scope(|scope| {
        let readers = [scope.spawn(|| collect(stdout)), scope.spawn(|| collect(stderr))];
        while matches!(child.try_wait(), Ok(None)) && !progress.is_cancelled() {
            std::thread::sleep(PAUSE);
        }
        // A process that it leaves behind would hold the pipes open.
        kill_group(child.id());
        child.kill().ok();
        let status = child.wait()?;
        if progress.is_cancelled() {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let root = replica.root().as_os_str().as_encoded_bytes();
        let [stdout, stderr] = readers.map(|reader| reader.join().expect("reading does not panic"));
        Ok(Conduct { status, stdout: without(&stdout?, root), stderr: without(&stderr?, root) })
    })
}

fn collect(pipe: Option<impl Read>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    pipe.map(|pipe| pipe.take(MOST_PRINTED).read_to_end(&mut bytes)).transpose()?;
    if bytes.len() as u64 == MOST_PRINTED {
        return Err(io::Error::other(format!("it prints more than {} MiB", MOST_PRINTED >> 20)));
    }
    Ok(bytes)
}

/// The two copies lie in different places, which is no difference.
fn without(text: &[u8], part: &[u8]) -> Vec<u8> {
    let (mut kept, mut from) = (Vec::with_capacity(text.len()), 0);
    for at in memchr::memmem::find_iter(text, part) {
        kept.extend_from_slice(&text[from..at]);
        from = at + part.len();
    }
    kept.extend_from_slice(&text[from..]);
    kept
}

fn ending(status: ExitStatus) -> String {
    status.code().map_or_else(|| status.to_string(), |code| format!("status {code}"))
}

fn first_difference(stream: &str, source: &[u8], output: &[u8]) -> Option<String> {
    if source == output {
        return None;
    }
    let at = source.iter().zip(output).take_while(|(one, other)| one == other).count();
    let line_start = memchr::memrchr(b'\n', &source[..at]).map_or(0, |end| end + 1);
    let start = line_start.max(at.saturating_sub(CONTEXT));
    let shown = |text: &[u8]| {
        let line_end = memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |length| at + length);
        let end = line_end.min(at + CONTEXT);
        let before = if start > line_start { "..." } else { "" };
        let after = match () {
            _ if end < line_end => "...",
            _ if line_start == text.len() => "(nothing more)",
            _ if at == text.len() => " (and nothing more)",
            _ => "",
        };
        format!("{before}{}{after}", String::from_utf8_lossy(&text[start..end]))
    };
    let line = memchr::memchr_iter(b'\n', &source[..at]).count() + 1;
    Some(format!("{stream}, line {line}\nsource: {}\noutput: {}", shown(source), shown(output)))
}

fn with_last_words(diagnostic: Diagnostic, conduct: &Conduct) -> Diagnostic {
    let said = String::from_utf8_lossy(&conduct.stderr);
    let last = said.lines().rfind(|line| !line.trim().is_empty());
    last.into_iter()
        .fold(diagnostic, |diagnostic, line| diagnostic.with_note(format!("its last message: {line}")))
}
