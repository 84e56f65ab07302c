//! `unmacro expand`.

use std::path::PathBuf;
use std::sync::Arc;

use super::options::Choice;
use super::{Common, Console, Outcome, Status};
use crate::loader::Loader;
use crate::project::{Flags, Planner};
use crate::source::Disk;

/// Print files with their macros expanded (the default command)
#[derive(clap::Args)]
pub struct Arguments {
    /// A source file; without it, or as -, standard input
    #[arg(value_name = "PATH", default_value = "-")]
    path: PathBuf,
    /// Remove the macro definitions that nothing needs any more
    #[arg(long)]
    strip: bool,
    /// Evaluate the expanded text
    #[arg(long)]
    run: bool,
    /// Copy forms that have no macro call byte for byte
    #[arg(long)]
    keep_layout: bool,
    /// Put a comment with the macros and source line above each changed form
    #[arg(long)]
    annotate: bool,
    #[command(flatten)]
    choice: Choice,
}

pub fn main(arguments: Arguments, common: &Common, console: &Console) -> Outcome {
    let Arguments { path, strip, run: runs, keep_layout, annotate, choice } = arguments;
    let mut loader = Loader::new(Arc::new(Disk));
    let sources = loader.sources().clone();
    let flags = Flags { strip, keep_layout, annotate, marks: runs, ..choice.flags(common) };
    let input = console.input(&path, &sources, &mut Planner::new(sources.clone(), flags))?;
    let run = loader.expand(std::slice::from_ref(&input));
    console.report(&run.diagnostics, &sources)?;
    let output = run.files.iter().find_map(|file| file.output.clone()).ok_or(Status::Failed)?;
    if runs {
        super::run::printed(&input, &output, &sources, console)
    } else {
        console.print(&output.text).map(|()| Status::Done)
    }
}
