//! The progress bar of a long run.

use std::io::IsTerminal;
use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use super::interruption;
use crate::cli::Console;
use crate::diagnostic::Format;
use crate::output::Progress;

/// A shorter run would only flicker.
const PATIENCE: Duration = Duration::from_millis(250);

/// It appears on a terminal once the run has lasted a while, and is erased when dropped.
pub struct Bar<'a> {
    console: &'a Console,
    bar: Option<ProgressBar>,
    due: Instant,
}

impl Bar<'_> {
    pub fn new(console: &Console) -> Bar<'_> {
        let is_seen = console.format != Format::Json && std::io::stderr().is_terminal();
        let style = || ProgressStyle::with_template("{msg} [{bar:30}] {pos}/{len} files").ok();
        let bar = is_seen.then(style).flatten().map(|style| {
            ProgressBar::hidden()
                .with_style(style.progress_chars("=> "))
                .with_finish(ProgressFinish::AndClear)
        });
        Bar { console, bar, due: Instant::now() + PATIENCE }
    }
}

impl Progress for Bar<'_> {
    fn begin(&self, stage: &'static str, files: usize) {
        if let Some(bar) = &self.bar {
            bar.set_position(0);
            bar.set_length(files as u64);
            bar.set_message(stage);
        }
    }

    fn advance(&self) {
        if let Some(bar) = &self.bar {
            if bar.is_hidden() && Instant::now() >= self.due {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            bar.inc(1);
        }
    }

    fn wait(&self, folder: &Path) {
        self.console.status(&format!("waiting for another run to finish writing {}", folder.display()));
    }

    fn is_cancelled(&self) -> bool {
        interruption::is_requested()
    }
}
