//! Tells that a file has changed, without reading it.

use std::fs;
use std::path::Path;
use std::time::SystemTime;

/// Enough of a file's metadata to tell that it has not been touched.
#[derive(PartialEq, Eq)]
pub struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    mode: fs::Permissions,
    /// The inode and the time of its last change, which no program can set back.
    #[cfg(unix)]
    inode: (u64, i64, i64),
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Stamp> {
        fs::metadata(path).ok().map(Stamp::from)
    }
}

impl From<fs::Metadata> for Stamp {
    fn from(found: fs::Metadata) -> Stamp {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        Stamp {
            length: found.len(),
            modified: found.modified().ok(),
            mode: found.permissions(),
            #[cfg(unix)]
            inode: (found.ino(), found.ctime(), found.ctime_nsec()),
        }
    }
}
