//! The program of `watch --run`, in a process of its own so that it can always be stopped.
//!
//! That process is unmacro again, with the watcher's own command line, so it has the same options.
//! Two variables in its environment tell it to run a file instead of watching.

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::cli::expand::interruption;
use crate::cli::expand::options::Options;
use crate::cli::expand::progress::Bar;
use crate::cli::run::printed;
use crate::cli::{Common, Console, Outcome, Status};
use crate::diagnostic::Diagnostic;
use crate::loader::System;
use crate::output::Product;

const PROGRAM: &str = "UNMACRO_WATCHED_PROGRAM";
const WATCHER: &str = "UNMACRO_WATCHER";

/// The file to run, if this process is a watcher's child. It then ends with the watcher, even if
/// that is killed.
pub fn assignment() -> Option<PathBuf> {
    #[cfg(unix)]
    {
        let watcher: u32 = std::env::var(WATCHER).ok()?.parse().ok()?;
        std::thread::spawn(move || {
            while std::os::unix::process::parent_id() == watcher {
                std::thread::sleep(std::time::Duration::from_millis(200));
            }
            kill_group(std::process::id());
        });
    }
    std::env::var_os(PROGRAM).map(PathBuf::from)
}

/// Evaluates the expansion of a file. The watcher has shown its warnings and written its output.
pub fn run(program: PathBuf, options: Options, common: &Common, console: &Console) -> Outcome {
    let mut deployment =
        options.without_files().setup(vec![program], common, true, console)?.finish(console)?;
    let plan = deployment.plan(&Bar::new(console));
    let errors = plan.diagnostics.iter().chain(&plan.refusals).filter(|each| each.is_error());
    console.report(&errors.cloned().collect::<Vec<_>>(), deployment.sources())?;
    let Some(Product { input, output: Some(output), .. }) = plan.products.first() else {
        return Err(Status::Failed);
    };
    printed(input, output, System::prompt, deployment.sources(), console)
}

#[derive(Clone, Default)]
pub struct Runner {
    child: Arc<Mutex<Option<Child>>>,
}

impl Runner {
    fn child(&self) -> MutexGuard<'_, Option<Child>> {
        self.child.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_running(&self) -> bool {
        self.child().is_some()
    }

    pub fn restart(&self, program: &Path) -> Result<(), Diagnostic> {
        self.stop();
        let started = interruption::deferred(|| {
            let mut command = Command::new(std::env::current_exe()?);
            command.args(std::env::args_os().skip(1)).stdin(Stdio::null());
            command.env(PROGRAM, program).env(WATCHER, std::process::id().to_string());
            #[cfg(unix)]
            std::os::unix::process::CommandExt::process_group(&mut command, 0);
            command.spawn().map(|child| *self.child() = Some(child))
        });
        started.map_err(|error| Diagnostic::error(format!("cannot run {}: {error}", program.display())))
    }

    /// Stops the program and the processes that it started.
    pub fn stop(&self) {
        if let Some(mut child) = self.child().take() {
            #[cfg(unix)]
            kill_group(child.id());
            child.kill().ok();
            child.wait().ok();
        }
    }

    /// How the program ended, once, if it has.
    pub fn ending(&self) -> Option<String> {
        let mut child = self.child();
        let status = child.as_mut()?.try_wait().ok()??;
        *child = None;
        Some(match status.code() {
            Some(code) => format!("the program ended with status {code}"),
            None => format!("the program ended by {status}"),
        })
    }
}

#[cfg(unix)]
fn kill_group(leader: u32) {
    use nix::sys::signal::{Signal, killpg};
    killpg(nix::unistd::Pid::from_raw(leader as i32), Signal::SIGKILL).ok();
}
