//! `unmacro step`.

use super::{Common, Console, Outcome};

/// Show an expansion one macro call at a time
#[derive(clap::Args)]
pub struct Arguments {}

pub fn main(_: Arguments, _: &Common, console: &Console) -> Outcome {
    Err(console.fail("`step` is not supported yet"))
}
