//! Times whole processes and reads their peak memory.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A command line.
#[derive(Debug)]
pub struct Job(Vec<OsString>);

#[derive(Clone, Copy)]
pub struct Usage {
    pub seconds: f64,
    /// Resident bytes.
    pub peak: u64,
}

impl Job {
    pub fn new(words: &[&str]) -> Job {
        Job(words.iter().map(OsString::from).collect())
    }

    pub fn unmacro(words: &[&str]) -> Job {
        Job::new(&[&[env!("CARGO_BIN_EXE_unmacro")], words].concat())
    }

    pub fn on(mut self, path: &Path) -> Job {
        self.0.push(path.into());
        self
    }

    /// This job as the arguments of another command.
    pub fn behind(&self, words: &[&str]) -> Job {
        Job([Job::new(words).0, self.0.clone()].concat())
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.0[0]);
        command.args(&self.0[1..]).stdin(Stdio::null());
        command
    }

    pub fn output(&self) -> Result<Vec<u8>> {
        let output = self.command().output().map_err(|error| format!("{self:?}: {error}"))?;
        if !output.status.success() {
            return Err(format!("{self:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
        }
        Ok(output.stdout)
    }

    /// Runs the job, which must end with `status`.
    pub fn usage(&self, status: i32) -> Result<Usage> {
        let start = Instant::now();
        let used = self.command().stdout(Stdio::null()).stderr(Stdio::null()).spawn()?.wait4()?;
        if used.status.code() != Some(status) {
            return Err(format!("{self:?}: {}", used.status).into());
        }
        Ok(Usage { seconds: start.elapsed().as_secs_f64(), peak: used.rusage.maxrss })
    }
}

/// Takes the jobs in turn, and gives the least time and the most memory of each.
pub fn side_by_side(jobs: [&Job; 2], runs: usize) -> Result<[Usage; 2]> {
    let mut kept = [Usage { seconds: f64::INFINITY, peak: 0 }; 2];
    for _ in 0..runs {
        for (job, kept) in jobs.iter().zip(&mut kept) {
            let usage = job.usage(0)?;
            *kept = Usage { seconds: kept.seconds.min(usage.seconds), peak: kept.peak.max(usage.peak) };
        }
    }
    Ok(kept)
}

/// The processes that `work` starts inherit the one core of its thread.
pub fn on_one_core(work: impl FnOnce() -> Result<()> + Send) -> Result<()> {
    let pinned = || {
        let last = core_affinity::get_core_ids().and_then(|mut cores| cores.pop());
        if !last.is_some_and(core_affinity::set_for_current) {
            println!("This system cannot pin a process to one core.\n");
        }
        work()
    };
    std::thread::scope(|scope| scope.spawn(pinned).join()).map_err(|_| "the measurement panicked")?
}
