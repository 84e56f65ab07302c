//! `unmacro check`.

use super::{Common, Console, Outcome};

/// Look for the traps of macros
#[derive(clap::Args)]
pub struct Arguments {}

pub fn main(_: Arguments, _: &Common, console: &Console) -> Outcome {
    Err(console.fail("`check` is not supported yet"))
}
