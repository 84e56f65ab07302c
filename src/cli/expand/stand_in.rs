//! `--as`: the disk, with other text in the place of one file.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cli::{Common, Console, Outcome};
use crate::project::Planner;
use crate::source::{Disk, Files, Sources};

pub struct StandIn {
    identity: PathBuf,
    text: Vec<u8>,
}

impl StandIn {
    /// Reads `input`, a file or a stream, to stand for the file at `path`.
    pub fn read(input: &Path, path: &Path, common: &Common, console: &Console) -> Outcome<StandIn> {
        if input.is_dir() || path.is_dir() {
            return Err(console.fail("`--as` makes one file stand for another, and takes no folder"));
        }
        let sources = Sources::new(Arc::new(Disk));
        let input = console.input(input, &sources, &mut Planner::new(sources.clone(), common.flags()))?;
        let file = input.open(&sources).map_err(|error| console.error(&error, &sources))?;
        Ok(StandIn { identity: Disk.identity(path), text: [file.mark, &file.text].concat() })
    }
}

impl Files for StandIn {
    fn read(&self, path: &Path, most: u64) -> io::Result<Vec<u8>> {
        if Disk.identity(path) == self.identity { Ok(self.text.clone()) } else { Disk.read(path, most) }
    }

    fn exists(&self, path: &Path) -> bool {
        Disk.exists(path) || Disk.identity(path) == self.identity
    }

    fn identity(&self, path: &Path) -> PathBuf {
        Disk.identity(path)
    }
}
