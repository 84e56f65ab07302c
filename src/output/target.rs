//! Where the expansion of each input goes.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::source::{Disk, Files, normalize};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    /// No file is written.
    Nowhere,
    File(PathBuf),
    /// A folder that mirrors the input.
    Folder(PathBuf),
    InPlace,
}

impl Target {
    /// What `-o` means. `is_tree` says that the input is more than one file.
    pub fn named(path: PathBuf, is_tree: bool) -> Target {
        let ends_as_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        if is_tree || ends_as_folder || path.is_dir() { Target::Folder(path) } else { Target::File(path) }
    }

    /// The device or pipe that it names, which can be written to but not replaced.
    pub fn device(&self) -> Option<&Path> {
        self.path().filter(|path| matches!(self, Target::File(_)) && is_device(path))
    }

    pub fn path(&self) -> Option<&Path> {
        match self {
            Target::File(path) | Target::Folder(path) => Some(path),
            Target::Nowhere | Target::InPlace => None,
        }
    }
}

/// Only the system's own links, such as `/dev/stdout`, count: any other is replaced.
pub fn is_device(path: &Path) -> bool {
    let Ok(metadata) = std::fs::symlink_metadata(path) else { return false };
    if metadata.is_symlink() {
        Disk.identity(folder_of(path)).iter().nth(1).is_some_and(|top| top == "dev" || top == "proc")
    } else {
        !metadata.is_file() && !metadata.is_dir()
    }
}

pub struct Layout {
    pub target: Target,
    /// The deepest folder that holds every input. Mirroring from there keeps relative loads true.
    base: PathBuf,
    working: PathBuf,
}

impl Layout {
    pub fn new(inputs: &[PathBuf], target: Target) -> Layout {
        let working = Disk.identity(Path::new("."));
        let folders = inputs.iter().map(|input| {
            let mut path = normalize(&working.join(input));
            if !input.is_dir() {
                path.pop();
            }
            path
        });
        let base = folders.reduce(|base, next| shared_start(&base, &next)).unwrap_or_default();
        Layout { target, base, working }
    }

    pub fn base(&self) -> &Path {
        &self.base
    }

    /// Unlike an identity, it keeps the links on the way.
    pub fn absolute(&self, path: &Path) -> PathBuf {
        normalize(&self.working.join(path))
    }

    /// A path as short as the working folder makes it, given its identity.
    pub fn shortened(&self, identity: &Path) -> PathBuf {
        let is_near = shared_start(&self.working, identity).parent().is_some();
        if is_near { relative(&self.working, identity) } else { identity.to_owned() }
    }

    /// Where an input file or folder goes.
    pub fn place(&self, input: &Path) -> Option<PathBuf> {
        match &self.target {
            Target::Nowhere => None,
            Target::File(path) => Some(path.clone()),
            Target::InPlace => Some(input.to_owned()),
            Target::Folder(folder) => {
                Some(folder.join(self.absolute(input).strip_prefix(&self.base).ok()?).components().collect())
            }
        }
    }
}

/// The folder that holds a path, as a path that can be opened.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Resolves the links in paths, and asks the disk only once about each folder.
#[derive(Default)]
pub struct Resolver(FxHashMap<PathBuf, PathBuf>);

impl Resolver {
    /// The entry that a rename onto `path` replaces. If that is a link, it is not followed.
    pub fn entry(&mut self, path: &Path) -> PathBuf {
        let folder = folder_of(path);
        let real = self.0.entry(folder.to_owned()).or_insert_with(|| Disk.identity(folder));
        real.join(path.file_name().unwrap_or_default())
    }
}

fn shared_start(one: &Path, other: &Path) -> PathBuf {
    one.components().zip(other.components()).take_while(|(a, b)| a == b).map(|(part, _)| part).collect()
}

/// The way from a folder to a path, both absolute.
pub fn relative(from: &Path, to: &Path) -> PathBuf {
    let shared = shared_start(from, to).components().count();
    let up = from.components().skip(shared).map(|_| std::path::Component::ParentDir);
    up.chain(to.components().skip(shared)).collect()
}
