//! The options that `expand` and `watch` share, and the deployment that they describe.

use std::path::PathBuf;
use std::sync::Arc;

use clap::ValueHint;

use crate::cli::console::is_stream;
use crate::cli::options::Choice;
use crate::cli::{Common, Console, Outcome, Status};
use crate::diagnostic::Diagnostic;
use crate::loader::Loader;
use crate::output::{Deployment, Request, Target};
use crate::project::{Flags, Planner};
use crate::source::Disk;

#[derive(clap::Args, Clone)]
#[command(about = None, long_about = None)]
pub struct Options {
    /// Write to this file, or to a folder that mirrors the input
    ///
    /// It is a folder if the input is a folder or several files, if it ends in /, or if it is one
    /// already. For a folder or several files, the default is `output` in unmacro.toml.
    #[arg(short, long, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    output: Option<PathBuf>,
    /// Remove the macro definitions that no file of the run still needs
    #[arg(long)]
    strip: bool,
    #[command(flatten)]
    choice: Choice,
    /// Copy forms that have no macro call byte for byte
    #[arg(long)]
    keep_layout: bool,
    /// Put a comment with the macros and source line above each changed form
    #[arg(long)]
    annotate: bool,
    /// Write a source map (version 3) beside each expanded file, as FILE.map
    #[arg(long)]
    source_map: bool,
    /// Write rules for make or ninja that say which files each output was made from
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    depfile: Option<PathBuf>,
    /// Inline the files that a program loads, includes or imports, so that it runs alone
    ///
    /// A load whose file name is computed stays as it is, with a warning. In a folder, the files
    /// that are inlined get no output of their own.
    #[arg(long)]
    bundle: bool,
}

/// A deployment whose request the command may still adjust.
pub struct Setup {
    pub request: Request,
    loader: Loader,
    planner: Planner,
}

/// Whether the paths stand for more than one file.
pub fn is_tree(paths: &[PathBuf]) -> bool {
    !matches!(paths, [only] if !only.is_dir() || is_stream(only))
}

impl Options {
    /// The same choices for a run that writes nothing.
    pub fn without_files(self) -> Options {
        Options { output: None, source_map: false, depfile: None, ..self }
    }

    /// `runs` says that the output will be evaluated.
    pub fn setup(
        self,
        paths: Vec<PathBuf>,
        common: &Common,
        runs: bool,
        console: &Console,
    ) -> Outcome<Setup> {
        let Options { output, strip, choice, keep_layout, annotate, source_map, depfile, bundle } = self;
        let loader = Loader::new(Arc::new(Disk));
        let marks = runs || source_map || bundle;
        let flags = Flags { strip, keep_layout, annotate, marks, ..choice.flags(common) };
        let mut planner = Planner::new(loader.sources().clone(), flags);
        let target = match output {
            Some(path) if path.as_os_str() == "-" => Target::Nowhere,
            Some(path) => Target::named(path, is_tree(&paths)),
            None if is_tree(&paths) => {
                let folder =
                    if paths[0].is_dir() { &paths[0] } else { paths[0].parent().unwrap_or(&paths[0]) };
                let output =
                    planner.output(folder).map_err(|error| console.error(&error, loader.sources()))?;
                output.map_or(Target::Nowhere, Target::Folder)
            }
            None => Target::Nowhere,
        };
        let request = Request {
            paths,
            piped: None,
            target,
            source_maps: source_map,
            depfile,
            bundle,
            skip: Vec::new(),
        };
        Ok(Setup { request, loader, planner })
    }
}

impl Setup {
    pub fn refuse(&self, error: &Diagnostic, console: &Console) -> Status {
        console.error(error, self.loader.sources())
    }

    pub fn is_piped(&self) -> bool {
        self.request.paths.iter().any(|path| is_stream(path))
    }

    fn objection(&self) -> Option<&'static str> {
        let Request { paths, target, source_maps, depfile, .. } = &self.request;
        Some(match target {
            Target::Nowhere if *source_maps => "`--source-map` needs `--output`, to write the map beside",
            Target::Nowhere if depfile.is_some() => "`--depfile` needs `--output`, to name in its rules",
            _ if !self.is_piped() => return None,
            _ if paths.len() > 1 => "standard input cannot be expanded together with files",
            Target::InPlace => "`--in-place` needs files, not standard input",
            Target::Folder(_) => "standard input has no name in a folder, so `--output` must be a file",
            _ if *source_maps => "`--source-map` needs a file to point to, not standard input",
            Target::Nowhere | Target::File(_) => return None,
        })
    }

    pub fn finish(mut self, console: &Console) -> Outcome<Deployment> {
        if let Some(objection) = self.objection() {
            return Err(console.fail(objection));
        }
        if self.is_piped() {
            self.request.piped =
                Some(console.input(&self.request.paths[0], self.loader.sources(), &mut self.planner)?);
        }
        Ok(Deployment::new(self.request, self.loader, self.planner))
    }
}
