//! The program of `watch --run`, in a process of its own so that it can always be stopped.
//!
//! That process is unmacro again, with the watcher's own command line, so it has the same options.
//! Variables in its environment tell it to run a file instead of watching.

use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::cli::expand::external::{Script, With};
use crate::cli::expand::interruption;
use crate::cli::expand::options::Options;
use crate::cli::expand::progress::Bar;
use crate::cli::run::printed;
use crate::cli::{Common, Console, Outcome, Status};
use crate::diagnostic::Diagnostic;
use crate::loader::System;
use crate::output::Product;
use crate::output::process::{in_own_group, kill_group};
use crate::source::Disk;

const PROGRAM: &str = "UNMACRO_WATCHED_PROGRAM";
const FOLDER: &str = "UNMACRO_WATCHED_FOLDER";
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
pub fn run(
    program: PathBuf,
    options: Options,
    with: Option<With>,
    common: &Common,
    console: &Console,
) -> Outcome {
    if let Some(command) = with {
        return Script::at(std::env::var_os(FOLDER).unwrap_or_default().into(), program).run(
            &command,
            &[],
            console,
        );
    }
    let mut deployment =
        options.without_files().setup(vec![program], Arc::new(Disk), common, true).finish(console)?;
    let plan = deployment.plan(&Bar::new(console));
    let errors = plan.diagnostics.iter().chain(&plan.refusals).filter(|each| each.is_error());
    console.report(&errors.cloned().collect::<Vec<_>>(), deployment.sources())?;
    let Some(Product { input, output: Some(output), .. }) = plan.products.first() else {
        return Err(Status::Failed);
    };
    printed(input, output, System::prompt, deployment.sources(), console)
}

/// A program that is running, and the script that it needs until it ends.
struct Running {
    child: Child,
    _script: Script,
}

#[derive(Clone, Default)]
pub struct Runner {
    running: Arc<Mutex<Option<Running>>>,
}

impl Runner {
    fn running(&self) -> MutexGuard<'_, Option<Running>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_running(&self) -> bool {
        self.running().is_some()
    }

    /// Under `--with`, `script` gives an expansion. Otherwise it gives a source.
    pub fn restart(&self, script: impl FnOnce() -> Result<Script, Diagnostic>) -> Result<(), Diagnostic> {
        self.stop();
        interruption::deferred(|| {
            let script = script()?;
            let child = std::env::current_exe().and_then(|unmacro| {
                let mut command = Command::new(unmacro);
                command.args(std::env::args_os().skip(1)).stdin(Stdio::null());
                command.env(PROGRAM, &script.path).env(FOLDER, &script.folder);
                in_own_group(command.env(WATCHER, std::process::id().to_string())).spawn()
            });
            let child = child.map_err(|error| {
                Diagnostic::error(format!("cannot run {}: {error}", script.path.display()))
            })?;
            *self.running() = Some(Running { child, _script: script });
            Ok(())
        })
    }

    /// Stops the program and the processes that it started.
    pub fn stop(&self) {
        if let Some(Running { child, .. }) = &mut self.running().take() {
            kill_group(child.id());
            child.kill().ok();
            child.wait().ok();
        }
    }

    /// How the program ended, once, if it has.
    pub fn ending(&self) -> Option<String> {
        let mut running = self.running();
        let status = running.as_mut()?.child.try_wait().ok()??;
        *running = None;
        Some(match status.code() {
            Some(code) => format!("the program ended with status {code}"),
            None => format!("the program ended by {status}"),
        })
    }
}
