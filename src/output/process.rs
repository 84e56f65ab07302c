//! Starts a command so that it can be stopped together with the processes that it starts.

use std::process::Command;

pub fn in_own_group(command: &mut Command) -> &mut Command {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    command
}

#[cfg_attr(not(unix), expect(unused_variables))]
pub fn kill_group(leader: u32) {
    #[cfg(unix)]
    nix::sys::signal::killpg(nix::unistd::Pid::from_raw(leader as i32), nix::sys::signal::Signal::SIGKILL)
        .ok();
}
