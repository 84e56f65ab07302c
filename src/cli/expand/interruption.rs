//! Ctrl-C and requests to terminate: they end the process at once, but never in the middle of a write.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

static REQUESTED: AtomicBool = AtomicBool::new(false);
static BUSY: Mutex<()> = Mutex::new(());

/// From now on, an interruption calls `last` and exits with `status`.
pub fn handle(status: i32, mut last: impl FnMut() + Send + 'static) {
    let handler = move || {
        REQUESTED.store(true, Ordering::Relaxed);
        let _busy = BUSY.lock();
        last();
        std::process::exit(status);
    };
    // Without a handler the process still ends, and the next run removes what it leaves.
    ctrlc::set_handler(handler).ok();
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
