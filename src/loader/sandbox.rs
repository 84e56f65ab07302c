//! The host for expansion: it changes nothing, and looks only at what `--allow` grants.

use std::cell::RefCell;
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::System;
use crate::engine::{Access, Effect, FileInfo, Finished, Grant, Host, HostError, HostResult, Stream};
use crate::source::Sources;

/// A note shows this many bytes of what one call prints.
const MOST_PRINTED: usize = 2048;

pub struct Sandbox {
    grants: Vec<Grant>,
    system: System,
    read: RefCell<Vec<PathBuf>>,
    /// Their files say which paths are out of bounds.
    sources: Option<Arc<Sources>>,
    printed: RefCell<Option<Vec<u8>>>,
}

fn deny<T>(effect: Effect) -> HostResult<T> {
    Err(HostError::Denied(effect))
}

impl Sandbox {
    pub fn new(grants: Vec<Grant>) -> Sandbox {
        Sandbox {
            grants,
            system: System::new(Vec::new()),
            read: RefCell::default(),
            sources: None,
            printed: RefCell::default(),
        }
    }

    /// Keeps `--allow read` to the paths that the run may read as source.
    pub fn within(self, sources: &Arc<Sources>) -> Sandbox {
        Sandbox { sources: Some(sources.clone()), ..self }
    }

    /// The paths that the program looked at, on which the expansion therefore depends.
    pub fn take_read(&self) -> Vec<PathBuf> {
        self.read.take()
    }

    fn granted(&self, grant: Grant) -> HostResult<&System> {
        if self.grants.contains(&grant) { Ok(&self.system) } else { deny(Effect::Observe(grant)) }
    }

    fn reading(&self, path: &Path) -> HostResult<&System> {
        let system = self.granted(Grant::Read)?;
        if self.sources.as_ref().is_some_and(|sources| sources.files().permit(path).is_err()) {
            return deny(Effect::Outside);
        }
        self.read.borrow_mut().push(path.to_owned());
        Ok(system)
    }
}

impl Host for Sandbox {
    fn print(&self, bytes: &[u8]) -> HostResult<()> {
        if let Some(kept) = &mut *self.printed.borrow_mut() {
            kept.extend(bytes.iter().take(MOST_PRINTED.saturating_sub(kept.len())));
        }
        Ok(())
    }

    fn print_error(&self, bytes: &[u8]) -> HostResult<()> {
        self.print(bytes)
    }

    fn replace_printed(&self, buffer: Option<Vec<u8>>) -> Option<Vec<u8>> {
        self.printed.replace(buffer)
    }

    fn flush(&self) -> HostResult<()> {
        Ok(())
    }

    fn input(&self, _: &mut [u8]) -> HostResult<usize> {
        deny(Effect::Input)
    }

    fn open(&self, path: &Path, access: Access) -> HostResult<Box<dyn Stream>> {
        if access != Access::Read {
            return deny(Effect::Write);
        }
        let system = self.reading(path)?;
        // A device or a pipe could block or never end.
        if !system.file_info(path, true)?.is_file() {
            return Err(io::Error::other("not a regular file").into());
        }
        system.open(path, access)
    }

    fn file_info(&self, path: &Path, follow_links: bool) -> HostResult<FileInfo> {
        self.reading(path)?.file_info(path, follow_links)
    }

    fn list_folder(&self, path: &Path) -> HostResult<Vec<OsString>> {
        self.reading(path)?.list_folder(path)
    }

    fn real_path(&self, path: &Path) -> HostResult<PathBuf> {
        self.reading(path)?.real_path(path)
    }

    fn remove_file(&self, _: &Path) -> HostResult<()> {
        deny(Effect::Write)
    }

    fn rename(&self, _: &Path, _: &Path) -> HostResult<()> {
        deny(Effect::Write)
    }

    fn make_folder(&self, _: &Path, _: Option<u32>) -> HostResult<()> {
        deny(Effect::Write)
    }

    fn remove_folder(&self, _: &Path) -> HostResult<()> {
        deny(Effect::Write)
    }

    fn change_folder(&self, _: &Path) -> HostResult<()> {
        deny(Effect::Write)
    }

    fn variables(&self) -> HostResult<Vec<(OsString, OsString)>> {
        self.granted(Grant::Env)?.variables()
    }

    fn set_variable(&self, _: &OsStr, _: Option<&OsStr>) -> HostResult<()> {
        deny(Effect::Write)
    }

    fn arguments(&self) -> HostResult<Vec<OsString>> {
        deny(Effect::Arguments)
    }

    fn now(&self) -> HostResult<SystemTime> {
        self.granted(Grant::Time)?.now()
    }

    fn sleep(&self, _: Duration) -> HostResult<()> {
        Ok(())
    }

    fn entropy(&self) -> HostResult<u64> {
        self.granted(Grant::Random)?.entropy()
    }

    fn shell(&self, _: &OsStr, _: Option<&[u8]>, _: bool) -> HostResult<Finished> {
        deny(Effect::Process)
    }

    fn start(&self, _: &OsStr, _: &[OsString]) -> HostResult<u32> {
        deny(Effect::Process)
    }

    fn process_id(&self) -> HostResult<u32> {
        self.granted(Grant::Env)?.process_id()
    }
}
