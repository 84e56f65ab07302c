//! The host for running a program, with full powers.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

use crate::engine::{Access, FileInfo, Finished, Host, HostError, HostResult, Stream};

enum Output {
    /// Flushed at each line end on a terminal, and otherwise when full.
    Standard {
        buffer: BufWriter<io::Stdout>,
        by_line: bool,
    },
    Captured(Vec<u8>),
}

pub struct System {
    arguments: Vec<OsString>,
    output: RefCell<Option<Output>>,
    is_mid_line: Cell<bool>,
    /// Changes to the environment are kept here, since those of the process are not thread-safe.
    variables: RefCell<BTreeMap<OsString, Option<OsString>>>,
    /// Set by Ctrl-C. It cuts a sleep short, and the budget then stops the program.
    pub interrupt: Arc<AtomicBool>,
}

impl System {
    pub fn new(arguments: Vec<OsString>) -> System {
        System {
            arguments,
            output: RefCell::default(),
            is_mid_line: Cell::default(),
            variables: RefCell::default(),
            interrupt: Arc::default(),
        }
    }

    /// A host that passes on each line at once, for a program that may be killed.
    pub fn prompt(arguments: Vec<OsString>) -> System {
        let output = Output::Standard { buffer: BufWriter::new(io::stdout()), by_line: true };
        System { output: RefCell::new(Some(output)), ..System::new(arguments) }
    }

    /// A host that keeps what the program prints, for [`System::take_output`].
    pub fn capturing(arguments: Vec<OsString>) -> System {
        System { output: RefCell::new(Some(Output::Captured(Vec::new()))), ..System::new(arguments) }
    }

    pub fn take_output(&self) -> Vec<u8> {
        match &mut *self.output.borrow_mut() {
            Some(Output::Captured(bytes)) => std::mem::take(bytes),
            _ => Vec::new(),
        }
    }

    /// Ends the last line of output, if the program has not.
    pub fn end_line(&self) -> HostResult<()> {
        if self.is_mid_line.get() { self.print(b"\n").and_then(|()| self.flush()) } else { Ok(()) }
    }

    fn command(&self, program: &OsStr) -> HostResult<Command> {
        self.flush()?;
        let mut command = Command::new(program);
        for (name, value) in &*self.variables.borrow() {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        Ok(command)
    }
}

fn written(result: io::Result<()>) -> HostResult<()> {
    result.map_err(
        |error| if error.kind() == io::ErrorKind::BrokenPipe { HostError::Closed } else { error.into() },
    )
}

impl Host for System {
    fn print(&self, bytes: &[u8]) -> HostResult<()> {
        self.is_mid_line.update(|was| bytes.last().map_or(was, |&last| last != b'\n'));
        let standard =
            || Output::Standard { buffer: BufWriter::new(io::stdout()), by_line: io::stdout().is_terminal() };
        match self.output.borrow_mut().get_or_insert_with(standard) {
            Output::Captured(kept) => written(kept.write_all(bytes)),
            Output::Standard { buffer, by_line } => {
                written(buffer.write_all(bytes))?;
                if *by_line && bytes.contains(&b'\n') { written(buffer.flush()) } else { Ok(()) }
            }
        }
    }

    fn print_error(&self, bytes: &[u8]) -> HostResult<()> {
        self.flush()?;
        written(io::stderr().write_all(bytes))
    }

    fn flush(&self) -> HostResult<()> {
        match &mut *self.output.borrow_mut() {
            Some(Output::Standard { buffer, .. }) => written(buffer.flush()),
            _ => Ok(()),
        }
    }

    fn input(&self, buffer: &mut [u8]) -> HostResult<usize> {
        self.flush()?;
        let mut input = io::stdin().lock();
        let ready = input.fill_buf()?;
        let count = memchr::memchr(b'\n', ready).map_or(ready.len(), |end| end + 1).min(buffer.len());
        buffer[..count].copy_from_slice(&ready[..count]);
        input.consume(count);
        Ok(count)
    }

    fn open(&self, path: &Path, access: Access) -> HostResult<Box<dyn Stream>> {
        let mut options = fs::OpenOptions::new();
        match access {
            Access::Read => options.read(true),
            Access::Write => options.write(true).create(true).truncate(true),
            Access::Append => options.append(true).create(true),
            Access::Update => options.read(true).write(true),
        };
        Ok(Box::new(options.open(path)?))
    }

    fn file_info(&self, path: &Path, follow_links: bool) -> HostResult<FileInfo> {
        Ok(if follow_links { fs::metadata(path) } else { fs::symlink_metadata(path) }?)
    }

    fn list_folder(&self, path: &Path) -> HostResult<Vec<OsString>> {
        Ok(fs::read_dir(path)?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<_>>()?)
    }

    fn real_path(&self, path: &Path) -> HostResult<PathBuf> {
        Ok(path.canonicalize()?)
    }

    fn remove_file(&self, path: &Path) -> HostResult<()> {
        Ok(fs::remove_file(path)?)
    }

    fn rename(&self, from: &Path, to: &Path) -> HostResult<()> {
        Ok(fs::rename(from, to)?)
    }

    fn make_folder(&self, path: &Path, mode: Option<u32>) -> HostResult<()> {
        let mut builder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, mode.unwrap_or(0o777));
        Ok(builder.create(path)?)
    }

    fn remove_folder(&self, path: &Path) -> HostResult<()> {
        Ok(fs::remove_dir(path)?)
    }

    fn change_folder(&self, path: &Path) -> HostResult<()> {
        Ok(std::env::set_current_dir(path)?)
    }

    fn variables(&self) -> HostResult<Vec<(OsString, OsString)>> {
        let changed = self.variables.borrow();
        let inherited = std::env::vars_os().filter(|(name, _)| !changed.contains_key(name));
        Ok(inherited
            .chain(changed.iter().filter_map(|(name, value)| Some((name.clone(), value.clone()?))))
            .collect())
    }

    fn set_variable(&self, name: &OsStr, value: Option<&OsStr>) -> HostResult<()> {
        self.variables.borrow_mut().insert(name.to_owned(), value.map(OsStr::to_owned));
        Ok(())
    }

    fn arguments(&self) -> HostResult<Vec<OsString>> {
        Ok(self.arguments.clone())
    }

    fn now(&self) -> HostResult<SystemTime> {
        Ok(SystemTime::now())
    }

    fn sleep(&self, duration: Duration) -> HostResult<()> {
        self.flush()?;
        let start = Instant::now();
        while let Some(left) =
            duration.checked_sub(start.elapsed()).filter(|_| !self.interrupt.load(Ordering::Relaxed))
        {
            std::thread::sleep(left.min(Duration::from_millis(50)));
        }
        Ok(())
    }

    fn entropy(&self) -> HostResult<u64> {
        Ok(RandomState::new().hash_one(0))
    }

    fn shell(&self, text: &OsStr, input: Option<&[u8]>, capture: bool) -> HostResult<Finished> {
        let (shell, flag) = if cfg!(windows) { ("cmd", "/C") } else { ("sh", "-c") };
        let piped = |wanted: bool| if wanted { Stdio::piped() } else { Stdio::inherit() };
        let mut command = self.command(shell.as_ref())?;
        let mut child =
            command.arg(flag).arg(text).stdin(piped(input.is_some())).stdout(piped(capture)).spawn()?;
        let done = std::thread::scope(|scope| {
            if let Some((mut pipe, input)) = child.stdin.take().zip(input) {
                // A command may end without reading all of its input.
                scope.spawn(move || pipe.write_all(input).ok());
            }
            child.wait_with_output()
        })?;
        Ok(Finished { status: done.status.code(), output: done.stdout })
    }

    fn start(&self, program: &OsStr, arguments: &[OsString]) -> HostResult<u32> {
        Ok(self.command(program)?.args(arguments).spawn()?.id())
    }

    fn process_id(&self) -> HostResult<u32> {
        Ok(std::process::id())
    }
}
