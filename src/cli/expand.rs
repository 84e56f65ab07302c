//! `unmacro expand`.

use std::path::PathBuf;
use std::sync::Arc;

use super::options::Choice;
use super::{Common, Console, Outcome, Status};
use crate::loader::Loader;
use crate::output::{Layout, Target};
use crate::project::{Flags, Planner};
use crate::source::Disk;

/// Print files with their macros expanded (the default command)
#[derive(clap::Args)]
pub struct Arguments {
    /// A source file; without it, or as -, standard input
    #[arg(value_name = "PATH", default_value = "-")]
    paths: Vec<PathBuf>,
    /// Write to this file, or to a folder that mirrors the input
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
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
    let Arguments { paths, output, strip, run: runs, keep_layout, annotate, choice } = arguments;
    let mut loader = Loader::new(Arc::new(Disk));
    let sources = loader.sources().clone();
    let flags = Flags { strip, keep_layout, annotate, marks: runs, ..choice.flags(common) };
    let mut planner = Planner::new(sources.clone(), flags);
    if let Some(output) = output {
        let listing = planner.list(&paths, std::slice::from_ref(&output));
        console.report(&listing.diagnostics, &sources)?;
        let layout = Layout::new(&paths, Target::named(output, paths.len() > 1 || paths[0].is_dir()));
        let inputs = listing.sources().map(|path| console.input(path, &sources, &mut planner));
        let run = loader.expand(&inputs.collect::<Outcome<Vec<_>>>()?);
        console.report(&run.diagnostics, &sources)?;
        for entry in &listing.files {
            let place = layout.place(&entry.path).ok_or(Status::Failed)?;
            let expanded = run.files.iter().find(|file| file.path == entry.path);
            std::fs::create_dir_all(place.parent().unwrap_or(&place))
                .and_then(|()| match expanded.and_then(|file| file.output.as_ref()) {
                    Some(output) => std::fs::write(&place, &output.text),
                    None => std::fs::copy(&entry.path, &place).map(drop),
                })
                .map_err(|error| console.fail(format!("cannot write {}: {error}", place.display())))?;
        }
        return Ok(Status::Done);
    }
    let input = console.input(&paths[0], &sources, &mut planner)?;
    let run = loader.expand(std::slice::from_ref(&input));
    console.report(&run.diagnostics, &sources)?;
    let output = run.files.iter().find_map(|file| file.output.clone()).ok_or(Status::Failed)?;
    if runs {
        super::run::printed(&input, &output, &sources, console)
    } else {
        console.print(&output.text).map(|()| Status::Done)
    }
}
