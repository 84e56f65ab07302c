//! A running `unmacro watch`, for the benchmarks.
#![allow(dead_code, reason = "each benchmark uses its own part of this module")]

use std::fs;
use std::io::{BufRead, BufReader, Lines};
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::{Duration, Instant};

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub struct Watcher {
    child: Child,
    rounds: Lines<BufReader<ChildStderr>>,
}

impl Watcher {
    pub fn start(folder: &Path, arguments: &[&str]) -> Result<Watcher> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_unmacro"));
        command.arg("watch").args(arguments).current_dir(folder).stderr(Stdio::piped());
        let mut child = command.spawn()?;
        let rounds = BufReader::new(child.stderr.take().ok_or("no standard error")?).lines();
        Ok(Watcher { child, rounds })
    }

    /// Waits for the status line that follows a round's writes.
    pub fn round(&mut self) -> Result<()> {
        let is_remark = |line: &String| {
            ["warning", "note"].iter().any(|word| line.contains(word)) && !line.contains(", wrote ")
        };
        let line =
            self.rounds.find(|line| !line.as_ref().is_ok_and(is_remark)).ok_or("the watcher ended")??;
        if line.contains(", wrote ") { Ok(()) } else { Err(format!("the watcher said: {line}").into()) }
    }

    /// Saves as editors do, by a rename, and times it up to the end of the round.
    pub fn save(&mut self, path: &Path, text: &str) -> Result<Duration> {
        let (began, temporary) = (Instant::now(), path.with_extension("tmp~"));
        fs::write(&temporary, text)?;
        fs::rename(temporary, path)?;
        self.round().map(|()| began.elapsed())
    }

    pub fn megabytes(&self) -> Result<f64> {
        let answer = Command::new("ps").args(["-o", "rss=", "-p", &self.child.id().to_string()]).output()?;
        Ok(String::from_utf8(answer.stdout)?.trim().parse::<f64>()? / 1024.0)
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
