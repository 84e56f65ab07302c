//! `unmacro watch`.

use super::{Common, Console, Outcome};

/// Expand again whenever a file changes
#[derive(clap::Args)]
pub struct Arguments {}

pub fn main(_: Arguments, _: &Common, console: &Console) -> Outcome {
    Err(console.fail("`watch` is not supported yet"))
}
