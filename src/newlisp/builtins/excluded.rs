//! The built-ins that the included evaluator leaves to the real newLISP.

use super::prelude::*;
use crate::newlisp::evaluator::{Cause, Raised};

pub const TABLE: &[Builtin] = &[
    // Sockets and URLs.
    Excluded.of("net-accept", excluded),
    Excluded.of("net-close", excluded),
    Excluded.of("net-connect", excluded),
    Excluded.of("net-error", excluded),
    Excluded.of("net-eval", excluded),
    Excluded.of("net-interface", excluded),
    Excluded.of("net-ipv", excluded),
    Excluded.of("net-listen", excluded),
    Excluded.of("net-local", excluded),
    Excluded.of("net-lookup", excluded),
    Excluded.of("net-packet", excluded),
    Excluded.of("net-peek", excluded),
    Excluded.of("net-peer", excluded),
    Excluded.of("net-ping", excluded),
    Excluded.of("net-receive", excluded),
    Excluded.of("net-receive-from", excluded),
    Excluded.of("net-receive-udp", excluded),
    Excluded.of("net-select", excluded),
    Excluded.of("net-send", excluded),
    Excluded.of("net-send-to", excluded),
    Excluded.of("net-send-udp", excluded),
    Excluded.of("net-service", excluded),
    Excluded.of("net-sessions", excluded),
    Excluded.of("get-url", excluded),
    Excluded.of("put-url", excluded),
    Excluded.of("post-url", excluded),
    Excluded.of("delete-url", excluded),
    // Foreign calls and raw memory.
    Excluded.of("import", excluded),
    Excluded.of("callback", excluded),
    Excluded.of("struct", excluded),
    Excluded.of("address", excluded),
    Excluded.of("cpymem", excluded),
    Excluded.of("dump", excluded),
    // Forked processes, signals and the debugger.
    Excluded.of("fork", excluded),
    Excluded.of("spawn", excluded),
    Excluded.of("sync", excluded),
    Excluded.of("abort", excluded),
    Excluded.of("send", excluded),
    Excluded.of("receive", excluded),
    Excluded.of("share", excluded),
    Excluded.of("semaphore", excluded),
    Excluded.of("pipe", excluded),
    Excluded.of("wait-pid", excluded),
    Excluded.of("destroy", excluded),
    Excluded.of("signal", excluded),
    Excluded.of("timer", excluded),
    Excluded.of("debug", excluded),
];

fn excluded(vm: &mut Vm, _: Args) -> Eval {
    Err(refuse(vm))
}

/// Fails under the name of the running built-in.
pub fn refuse(vm: &Vm) -> Raised {
    vm.raise(Cause::Unsupported(vm.running_name().unwrap_or("a memory address")))
}
