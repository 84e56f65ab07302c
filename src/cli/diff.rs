//! `unmacro diff`.

use super::{Common, Console, Outcome};

/// Show how expansions differ
#[derive(clap::Args)]
pub struct Arguments {}

pub fn main(_: Arguments, _: &Common, console: &Console) -> Outcome {
    Err(console.fail("`diff` is not supported yet"))
}
