//! The options that `expand` and `watch` share, and the deployment that they describe.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::ValueHint;

use super::destination;
use crate::cli::console::is_stream;
use crate::cli::options::Choice;
use crate::cli::{Common, Console, Outcome, Status};
use crate::diagnostic::Diagnostic;
use crate::loader::{Input, Loader};
use crate::output::{Deployment, Request, Target};
use crate::project::{Flags, Planner};
use crate::source::{Disk, Files};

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
    /// Write only if this shell command prints and ends the same among the outputs as among the sources
    ///
    /// It runs twice, in a temporary copy of the folder that is expanded and of its output. If the
    /// two differ, the first difference is shown and the exit status is 1.
    #[arg(long, value_name = "COMMAND", value_hint = ValueHint::CommandString)]
    pub verify: Option<String>,
    /// Copy a file that does not expand, and write the rest; the exit status is still 2
    #[arg(long, conflicts_with = "bundle")]
    keep_going: bool,
}

/// A deployment whose request the command may still adjust.
pub struct Setup {
    pub request: Request,
    /// Whether the command line says where the output goes.
    has_target: bool,
    loader: Loader,
    planner: Planner,
}

/// Whether the paths stand for more than one file. None stand for a whole project.
pub fn is_tree(paths: &[PathBuf]) -> bool {
    !matches!(paths, [only] if !only.is_dir() || is_stream(only))
}

impl Options {
    /// The same choices for a run that writes nothing.
    pub fn without_files(self) -> Options {
        Options { output: None, source_map: false, depfile: None, ..self }
    }

    /// The choices for printing one form, unless some are for whole files.
    pub fn for_a_place(&self, common: &Common) -> Option<Flags> {
        let Options { output, strip, annotate, source_map, depfile, bundle, verify, .. } = self;
        let writes = output.is_some() || *source_map || depfile.is_some() || *bundle || verify.is_some();
        (!(writes || *strip || *annotate)).then(|| Flags { prints: false, ..self.choice.flags(common) })
    }

    /// The inputs are read through `files`. `runs` says that the output will be evaluated.
    pub fn setup(self, paths: Vec<PathBuf>, files: Arc<dyn Files>, common: &Common, runs: bool) -> Setup {
        let Options { output, strip, choice, keep_layout, annotate, source_map, depfile, bundle, .. } = self;
        let loader = Loader::new(files);
        let marks = runs || source_map || bundle;
        let flags = Flags { strip, keep_layout, annotate, marks, ..choice.flags(common) };
        let planner = Planner::new(loader.sources().clone(), flags);
        let has_target = output.is_some();
        let output = output.filter(|path| path.as_os_str() != "-");
        let request = Request {
            target: output.map_or(Target::Nowhere, |path| Target::named(path, is_tree(&paths))),
            paths,
            piped: None,
            base: None,
            source_maps: source_map,
            depfile,
            bundle,
            keeps_going: self.keep_going,
            skip: Vec::new(),
        };
        Setup { request, has_target, loader, planner }
    }
}

impl Setup {
    pub fn refuse(&self, error: &Diagnostic, console: &Console) -> Status {
        console.error(error, self.loader.sources())
    }

    pub fn in_place(&mut self) {
        (self.request.target, self.has_target) = (Target::InPlace, true);
    }

    /// Takes from the project file what the command line leaves open.
    pub fn complete(&mut self, console: &Console) -> Outcome<()> {
        if self.request.paths.is_empty() {
            let source = self.planner.source(Path::new("")).and_then(|source| {
                let error = || Diagnostic::error("no file or folder is named");
                source.ok_or_else(|| error().help("name one, or put `source = \"FOLDER\"` in unmacro.toml"))
            });
            self.request.paths.push(source.map_err(|error| self.refuse(&error, console))?);
        }
        if self.has_target || !is_tree(&self.request.paths) {
            return Ok(());
        }
        destination::by_project(&mut self.request, &mut self.planner)
            .map_err(|error| self.refuse(&error, console))
    }

    /// Makes the one input be the text that the setup's files give for `path`.
    pub fn stand_for(&mut self, path: PathBuf, console: &Console) -> Outcome<()> {
        let is_given = |output: &Path| Disk.identity(output) == Disk.identity(&self.request.paths[0]);
        if let Some(output) = self.request.target.path().filter(|output| !self.is_piped() && is_given(output))
        {
            return Err(console.fail(format!("writing {} would overwrite an input", output.display())));
        }
        let input = console.input(&path, self.loader.sources(), &mut self.planner)?;
        let text = input.open(self.loader.sources()).map_err(|error| self.refuse(&error, console))?;
        (self.request.paths, self.request.piped) = (vec![path], Some(Input { text: Some(text), ..input }));
        Ok(())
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
        // Text that is in no file cannot be copied, and has no rest to go on with.
        self.request.keeps_going &= self.request.piped.is_none();
        Ok(Deployment::new(self.request, self.loader, self.planner))
    }
}
