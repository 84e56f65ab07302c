//! The one way from an evaluator to the outside world.

use std::ffi::{OsStr, OsString};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::Grant;

/// Something that the sandbox can refuse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// One that `--allow` can grant.
    Observe(Grant),
    /// Reading a file outside the repository that is under review.
    Outside,
    Input,
    Arguments,
    Write,
    Process,
}

impl Effect {
    /// Completes "it ...", as in "it reads the clock".
    pub fn describe(self) -> &'static str {
        match self {
            Effect::Observe(Grant::Read) => "reads a file",
            Effect::Observe(Grant::Env) => "reads the environment",
            Effect::Observe(Grant::Time) => "reads the clock",
            Effect::Observe(Grant::Random) => "draws a random number",
            Effect::Outside => "reads a file outside the repository",
            Effect::Input => "reads standard input",
            Effect::Arguments => "reads the command line",
            Effect::Write => "changes a file or the process",
            Effect::Process => "starts a process",
        }
    }

    /// What the user can do about a refusal.
    pub fn help(self) -> Option<String> {
        match self {
            Effect::Observe(grant) => {
                Some(format!("pass `--allow {}` to use the value that it has while expanding", grant.name()))
            }
            Effect::Outside => Some("to let it be read, name its real folder with `-I`".into()),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub enum HostError {
    /// An ordinary failure, which the program sees.
    Io(io::Error),
    /// The sandbox refused. The program must not see or catch this: its result is unknown.
    Denied(Effect),
    /// Standard output was closed, so the program ends quietly.
    Closed,
}

impl From<io::Error> for HostError {
    fn from(error: io::Error) -> HostError {
        HostError::Io(error)
    }
}

pub type HostResult<T> = Result<T, HostError>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    /// Creates the file or empties it.
    Write,
    Append,
    /// Reads and writes a file that exists.
    Update,
}

/// An open file. It is not buffered.
pub trait Stream: Read + Write + Seek {}

impl<T: Read + Write + Seek> Stream for T {}

pub type FileInfo = std::fs::Metadata;

/// A shell command that has ended.
pub struct Finished {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    /// Its standard output, if that was captured.
    pub output: Vec<u8>,
}

pub trait Host {
    /// Writes to standard output, which is buffered. The sandbox prints nothing.
    fn print(&self, bytes: &[u8]) -> HostResult<()>;
    fn print_error(&self, bytes: &[u8]) -> HostResult<()>;
    fn flush(&self) -> HostResult<()>;
    /// Reads some bytes of standard input, at most to the end of a line; 0 at its end.
    fn input(&self, buffer: &mut [u8]) -> HostResult<usize>;

    fn open(&self, path: &Path, access: Access) -> HostResult<Box<dyn Stream>>;
    fn file_info(&self, path: &Path, follow_links: bool) -> HostResult<FileInfo>;
    fn list_folder(&self, path: &Path) -> HostResult<Vec<OsString>>;
    fn real_path(&self, path: &Path) -> HostResult<PathBuf>;
    fn remove_file(&self, path: &Path) -> HostResult<()>;
    fn rename(&self, from: &Path, to: &Path) -> HostResult<()>;
    fn make_folder(&self, path: &Path, mode: Option<u32>) -> HostResult<()>;
    fn remove_folder(&self, path: &Path) -> HostResult<()>;
    fn change_folder(&self, path: &Path) -> HostResult<()>;

    fn variables(&self) -> HostResult<Vec<(OsString, OsString)>>;
    /// Sets or removes a variable, for this program and the commands that it starts.
    fn set_variable(&self, name: &OsStr, value: Option<&OsStr>) -> HostResult<()>;
    /// The program's file, then its arguments.
    fn arguments(&self) -> HostResult<Vec<OsString>>;

    fn now(&self) -> HostResult<SystemTime>;
    /// The sandbox returns at once.
    fn sleep(&self, duration: Duration) -> HostResult<()>;
    /// Asked before each random draw, even from a seeded generator. Gives fresh bits.
    fn entropy(&self) -> HostResult<u64>;

    /// Runs a shell command to its end, with `input` as its standard input if there is any.
    fn shell(&self, command: &OsStr, input: Option<&[u8]>, capture: bool) -> HostResult<Finished>;
    /// Starts a program without waiting for it, and gives its process id.
    fn start(&self, program: &OsStr, arguments: &[OsString]) -> HostResult<u32>;
    fn process_id(&self) -> HostResult<u32>;

    /// The sandbox keeps what is printed for as long as it has a buffer. Gives the one before.
    fn replace_printed(&self, _buffer: Option<Vec<u8>>) -> Option<Vec<u8>> {
        None
    }

    fn variable(&self, name: &OsStr) -> HostResult<Option<OsString>> {
        Ok(self.variables()?.into_iter().find(|(other, _)| other == name).map(|(_, value)| value))
    }
}
