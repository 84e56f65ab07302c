//! `--with`: hands an expansion to a real implementation.

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempPath;

use super::interruption;
use crate::cli::{Console, Outcome, Status};
use crate::diagnostic::Diagnostic;
use crate::output::{Deployment, Plan, Replica, Side, folder_of, temporary};

/// An expanded program on the disk. What was written only for it goes when it is dropped.
pub struct Script {
    /// The working folder to run it in.
    pub folder: PathBuf,
    pub path: PathBuf,
    _file: Option<TempPath>,
    _tree: Option<Replica>,
}

impl Script {
    pub fn at(folder: PathBuf, path: PathBuf) -> Script {
        Script { folder, path, _file: None, _tree: None }
    }

    /// Beside the source, the files that it loads are where it expects them.
    pub fn beside(source: &Path, text: &[u8]) -> Result<Script, Diagnostic> {
        let suffix =
            source.extension().map(|extension| format!(".{}", extension.display())).unwrap_or_default();
        let (mut builder, prefix) = (tempfile::Builder::new(), temporary::prefix());
        builder.prefix(&prefix).suffix(&suffix);
        temporary::sweep(folder_of(source));
        let file = builder.tempfile_in(folder_of(source)).or_else(|_| builder.tempfile());
        let file = file.and_then(|mut file| file.write_all(text).map(|()| file.into_temp_path()));
        let file =
            file.map_err(|error| Diagnostic::error(format!("cannot write a temporary file: {error}")))?;
        Ok(Script { folder: ".".into(), path: file.to_path_buf(), _file: Some(file), _tree: None })
    }

    /// The program of a plan that has been written. That of a tree runs in the output folder, so
    /// that it loads expansions.
    pub fn of(deployment: &Deployment, plan: &Plan, is_tree: bool) -> Result<Script, Diagnostic> {
        let program = plan.program()?;
        if let Some(output) = program.output.as_ref().filter(|_| !is_tree) {
            return Script::beside(&program.input.path, &output.text);
        }
        let path = Path::new(".").join(deployment.relative(&program.input.path));
        if let Some(folder) = deployment.output_folder() {
            return Ok(Script::at(folder.to_owned(), path));
        }
        let tree = Replica::of(Side::Output, deployment, plan)?;
        Ok(Script { folder: tree.folder.clone(), path, _file: None, _tree: Some(tree) })
    }

    pub fn run(&self, command: &With, arguments: &[OsString], console: &Console) -> Outcome {
        let With { program, options } = command;
        // A path to the program starts at the folder where the user typed it.
        let is_path = program.contains(std::path::is_separator);
        let found = std::path::absolute(program).ok().filter(|_| is_path).unwrap_or_else(|| program.into());
        // Ctrl-C reaches the command too; unmacro outlives it to remove its files.
        interruption::outlive();
        let status = Command::new(found)
            .args(options)
            .arg(&self.path)
            .args(arguments)
            .current_dir(&self.folder)
            .status();
        let status = status.map_err(|error| console.fail(format!("cannot run `{program}`: {error}")))?;
        Ok(status.code().map_or(Status::Found, Status::Program))
    }
}

/// A command, split into words as a shell would split it. No shell sees the paths.
pub struct With {
    program: String,
    options: Vec<String>,
}

impl With {
    pub fn parse(command: &str, console: &Console) -> Outcome<With> {
        let mut words = shlex::split(command).unwrap_or_default().into_iter();
        let program =
            words.next().ok_or_else(|| console.fail("`--with` needs a command, with its quotes closed"))?;
        Ok(With { program, options: words.collect() })
    }
}
