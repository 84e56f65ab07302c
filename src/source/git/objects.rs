//! The contents of files, from the object store of one repository.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Stdio};
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashSet;

use super::command::{Git, checked};
use crate::source::files::within;

pub struct Objects {
    git: Git,
    /// Started at the first read.
    batch: Mutex<Option<Batch>>,
}

/// A running `git cat-file --batch`.
struct Batch {
    child: Child,
    output: BufReader<ChildStdout>,
}

impl Objects {
    pub fn new(git: Git) -> Objects {
        Objects { git, batch: Mutex::default() }
    }

    /// A blob as it is stored.
    pub fn read(&self, id: &str, most: u64) -> io::Result<Vec<u8>> {
        let mut batch = self.batch.lock().unwrap_or_else(PoisonError::into_inner);
        let started = batch.take().map_or_else(|| Batch::start(&self.git), Ok)?;
        batch.insert(started).read(id, most)
    }

    /// A blob as a checkout would write it under this name. The batch cannot give that, since it
    /// announces the size before conversion.
    pub fn read_converted(&self, id: &str, name: &Path, most: u64) -> io::Result<Vec<u8>> {
        let mut path = OsString::from("--path=");
        path.push(name);
        within(self.git.output(&["cat-file".into(), "--filters".into(), path, id.into()])?, most)
    }

    /// In a partial clone, fetches at once those of the `wanted` blobs of `trees` that it lacks.
    /// Git would otherwise fetch each as it is read.
    pub fn fetch(&self, trees: &[&str], wanted: &FxHashSet<&str>) -> io::Result<()> {
        let keys = r"^(remote\..*\.promisor|extensions\.partialclone)$";
        let settings = self.git.line(&["config", "--get-regexp", keys]).unwrap_or_default();
        let remote = settings.lines().find_map(|line| match line.split_once(' ')? {
            ("extensions.partialclone", remote) => Some(remote),
            (key, "true") => key.strip_prefix("remote.")?.strip_suffix(".promisor"),
            _ => None,
        });
        let Some(remote) = remote else { return Ok(()) };
        let objects = self.git.line(&[&["rev-list", "--objects", "--missing=print"], trees].concat())?;
        let missing = objects.lines().filter_map(|line| line.strip_prefix('?'));
        let missing: String = missing.filter(|id| wanted.contains(id)).flat_map(|id| [id, "\n"]).collect();
        if missing.is_empty() {
            return Ok(());
        }
        let options = "-c fetch.negotiationAlgorithm=noop fetch --quiet --no-tags --no-write-fetch-head \
            --no-auto-gc --recurse-submodules=no --filter=blob:none --stdin --";
        let mut command = self.git.command(&options.split(' ').chain([remote]).collect::<Vec<_>>());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn()?;
        // If git ends early, its own complaint says more than the broken pipe.
        child.stdin.take().and_then(|mut input| input.write_all(missing.as_bytes()).ok());
        let fetched = checked(child.wait_with_output());
        fetched.map(drop).map_err(|error| io::Error::other(format!("cannot fetch from {remote}: {error}")))
    }
}

impl Batch {
    fn start(git: &Git) -> io::Result<Batch> {
        let mut command = git.command(&["cat-file", "--batch"]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let output = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        Ok(Batch { child, output: BufReader::new(output) })
    }

    fn read(&mut self, id: &str, most: u64) -> io::Result<Vec<u8>> {
        self.child
            .stdin
            .as_mut()
            .ok_or(io::ErrorKind::BrokenPipe)?
            .write_all(format!("{id}\n").as_bytes())?;
        let mut header = String::new();
        self.output.read_line(&mut header)?;
        let size = header.split_whitespace().nth(2).and_then(|size| size.parse::<u64>().ok());
        let size = size.ok_or_else(|| io::Error::other(format!("git does not have the object {id}")))?;
        // A line end follows the contents.
        let mut contents = (&mut self.output).take(size + 1);
        if size > most {
            io::copy(&mut contents, &mut io::sink())?;
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let mut bytes = Vec::new();
        contents.read_to_end(&mut bytes)?;
        bytes.pop();
        if bytes.len() as u64 == size { Ok(bytes) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }
}

impl Drop for Objects {
    /// Waiting closes git's input first, which ends it.
    fn drop(&mut self) {
        if let Some(Batch { mut child, output }) = self.batch.get_mut().ok().and_then(Option::take) {
            drop(output);
            child.wait().ok();
        }
    }
}
