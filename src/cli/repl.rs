//! `unmacro repl`.

use super::{Common, Console, Outcome};

/// Evaluate forms interactively
#[derive(clap::Args)]
pub struct Arguments {}

pub fn main(_: Arguments, _: &Common, console: &Console) -> Outcome {
    Err(console.fail("`repl` is not supported yet"))
}
