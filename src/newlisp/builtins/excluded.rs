//! The built-ins that the included evaluator leaves to the real newLISP.

use super::prelude::*;
use crate::newlisp::evaluator::Cause;

pub const TABLE: &[Builtin] = &[
    // Sockets and URLs.
    Excluded.of("net-accept", refuse),
    Excluded.of("net-close", refuse),
    Excluded.of("net-connect", refuse),
    Excluded.of("net-error", refuse),
    Excluded.of("net-eval", refuse),
    Excluded.of("net-interface", refuse),
    Excluded.of("net-ipv", refuse),
    Excluded.of("net-listen", refuse),
    Excluded.of("net-local", refuse),
    Excluded.of("net-lookup", refuse),
    Excluded.of("net-packet", refuse),
    Excluded.of("net-peek", refuse),
    Excluded.of("net-peer", refuse),
    Excluded.of("net-ping", refuse),
    Excluded.of("net-receive", refuse),
    Excluded.of("net-receive-from", refuse),
    Excluded.of("net-receive-udp", refuse),
    Excluded.of("net-select", refuse),
    Excluded.of("net-send", refuse),
    Excluded.of("net-send-to", refuse),
    Excluded.of("net-send-udp", refuse),
    Excluded.of("net-service", refuse),
    Excluded.of("net-sessions", refuse),
    Excluded.of("get-url", refuse),
    Excluded.of("put-url", refuse),
    Excluded.of("post-url", refuse),
    Excluded.of("delete-url", refuse),
    // Foreign calls and raw memory.
    Excluded.of("import", refuse),
    Excluded.of("callback", refuse),
    Excluded.of("struct", refuse),
    Excluded.of("address", refuse),
    Excluded.of("cpymem", refuse),
    Excluded.of("dump", refuse),
    // Forked processes, signals and the debugger.
    Excluded.of("fork", refuse),
    Excluded.of("spawn", refuse),
    Excluded.of("sync", refuse),
    Excluded.of("abort", refuse),
    Excluded.of("send", refuse),
    Excluded.of("receive", refuse),
    Excluded.of("share", refuse),
    Excluded.of("semaphore", refuse),
    Excluded.of("pipe", refuse),
    Excluded.of("wait-pid", refuse),
    Excluded.of("destroy", refuse),
    Excluded.of("signal", refuse),
    Excluded.of("timer", refuse),
    Excluded.of("debug", refuse),
];

pub fn refuse(vm: &mut Vm, _: Args) -> Eval {
    Err(vm.raise(Cause::Unsupported(vm.running_name().unwrap_or_default())))
}
