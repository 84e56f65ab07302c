//! `unmacro completions`.

use super::{Console, Outcome, Status};

/// Print a script that completes unmacro's commands and options in a shell
#[derive(clap::Args)]
pub struct Arguments {
    shell: clap_complete::Shell,
}

pub fn main(arguments: Arguments, console: &Console) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut super::command(), "unmacro", &mut script);
    console.print(&script).map(|()| Status::Done)
}
