//! Makes the runs that write one folder take turns.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::Duration;

use super::Progress;
use crate::diagnostic::Diagnostic;

const PAUSE: Duration = Duration::from_millis(20);

/// The lock is on the folder itself, so it leaves no file there and ends with its process.
/// `None` if the run is cancelled, or the system cannot lock a folder.
///
/// `make` makes the folder. It is called again if the run before has removed it.
pub fn take(
    folder: &Path,
    mut make: impl FnMut() -> Result<(), Diagnostic>,
    progress: &dyn Progress,
) -> Result<Option<File>, Diagnostic> {
    let mut has_waited = false;
    while !progress.is_cancelled() {
        make()?;
        let Ok(file) = File::open(folder) else { break };
        match file.try_lock() {
            Ok(()) if folder.is_dir() => return Ok(Some(file)),
            Ok(()) => {}
            Err(TryLockError::Error(_)) => break,
            Err(TryLockError::WouldBlock) => {
                if !std::mem::replace(&mut has_waited, true) {
                    progress.wait(folder);
                }
                std::thread::sleep(PAUSE);
            }
        }
    }
    Ok(None)
}
