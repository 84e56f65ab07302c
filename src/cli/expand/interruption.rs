//! Ctrl-C and requests to terminate: they end the process at once, but never in the middle of a write.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

static REQUESTED: AtomicBool = AtomicBool::new(false);
static OUTLIVED: AtomicBool = AtomicBool::new(false);
static BUSY: Mutex<()> = Mutex::new(());

/// From now on, an interruption calls `last` and exits with `status`.
pub fn handle(status: i32, mut last: impl FnMut() + Send + 'static) {
    let handler = move || {
        if OUTLIVED.load(Ordering::Relaxed) {
            return;
        }
        REQUESTED.store(true, Ordering::Relaxed);
        let _busy = BUSY.lock();
        last();
        std::process::exit(status);
    };
    // Without a handler the process still ends, and the next run removes what it leaves.
    keeping_nohup(|| drop(ctrlc::set_handler(handler)));
}

/// From now on, an interruption does nothing.
pub fn outlive() {
    OUTLIVED.store(true, Ordering::Relaxed);
    handle(0, || {});
}

/// `ctrlc` takes over SIGHUP even where `nohup` has it ignored.
#[cfg(unix)]
fn keeping_nohup(install: impl FnOnce()) {
    use nix::sys::signal::{SigHandler, Signal, signal};
    static INSTALLED: std::sync::Once = std::sync::Once::new();
    // SAFETY: ignoring a signal runs no code, and the handler that this returns is never called.
    let ignore = || unsafe { signal(Signal::SIGHUP, SigHandler::SigIgn) };
    INSTALLED.call_once(|| {
        let was_ignored = matches!(ignore(), Ok(SigHandler::SigIgn));
        install();
        if was_ignored {
            ignore().ok();
        }
    });
}

#[cfg(not(unix))]
fn keeping_nohup(install: impl FnOnce()) {
    install();
}

pub fn is_requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

/// An interruption waits for `work`, which should look at [`is_requested`]. It then does not return.
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    let busy = BUSY.lock().unwrap_or_else(PoisonError::into_inner);
    let done = work();
    drop(busy);
    while is_requested() {
        std::thread::park();
    }
    done
}
