//! Keeps a change under review from reading anything outside its repository.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Disk, Files, normalize};

/// The files and folders that may be read, each by its real path.
#[derive(Clone)]
pub struct Boundary {
    places: Vec<PathBuf>,
    /// A file of this name outside is not refused but passed over, since it is sought, not named.
    sought: &'static str,
}

/// The top folder of the git repository that holds a real path.
pub fn repository_of(path: &Path) -> Option<&Path> {
    path.ancestors().find(|folder| folder.join(".git").exists())
}

impl Boundary {
    pub fn new(repository: &Path, sought: &'static str) -> Boundary {
        Boundary { places: vec![repository.to_owned()], sought }
    }

    /// Takes in the repositories of the working folder and of `paths`; `None` if there is none.
    pub fn around(paths: &[PathBuf], sought: &'static str) -> Option<Boundary> {
        let places = repository_of(&Disk.identity(Path::new("."))).into_iter().map(Path::to_owned).collect();
        let mut boundary = Boundary { places, sought };
        let mut loose = Vec::new();
        for path in paths {
            if let Some(real) = boundary.beyond(path) {
                match repository_of(&real) {
                    Some(repository) => boundary.places.push(repository.to_owned()),
                    None if real.is_dir() => loose.push(real),
                    None => loose.extend(real.parent().map(Path::to_owned)),
                }
            }
        }
        (!boundary.places.is_empty()).then(|| boundary.with(&loose))
    }

    /// Adds the files and folders that the command line names.
    pub fn with<'a>(mut self, named: impl IntoIterator<Item = &'a PathBuf>) -> Boundary {
        let added: Vec<PathBuf> = named.into_iter().filter_map(|path| self.beyond(path)).collect();
        self.places.extend(added);
        self
    }

    /// The real path of one that is spelled outside. One that is spelled inside opens nothing,
    /// because the change can make it a link.
    fn beyond(&self, path: &Path) -> Option<PathBuf> {
        let spelled = normalize(&Disk.identity(Path::new(".")).join(path));
        (!self.places.iter().any(|place| spelled.starts_with(place))).then(|| Disk.identity(path))
    }

    fn admit(&self, identity: &Path) -> io::Result<()> {
        let mut inside = self.places.iter().filter_map(|place| identity.strip_prefix(place).ok()).peekable();
        let refusal = if inside.peek().is_none() {
            "it is outside the repository; to let it be read, name its real folder with `-I`"
        } else if inside.all(|rest| rest.iter().any(|name| name.eq_ignore_ascii_case(".git"))) {
            "it belongs to git's own store, which may hold credentials"
        } else {
            return Ok(());
        };
        Err(io::Error::new(io::ErrorKind::PermissionDenied, refusal))
    }

    pub fn confine(self, files: Arc<dyn Files>) -> Arc<dyn Files> {
        Arc::new(Confined { files, boundary: self })
    }
}

/// A file outside still exists, so that a search ends at it with a refusal instead of taking another.
struct Confined {
    files: Arc<dyn Files>,
    boundary: Boundary,
}

impl Files for Confined {
    fn read(&self, path: &Path, most: u64) -> io::Result<Vec<u8>> {
        self.boundary.admit(&self.files.identity(path))?;
        self.files.read(path, most)
    }

    fn exists(&self, path: &Path) -> bool {
        let is_passed_over = path.ends_with(self.boundary.sought)
            && self.boundary.admit(&self.files.identity(&path.with_file_name("."))).is_err();
        !is_passed_over && self.files.exists(path)
    }

    fn identity(&self, path: &Path) -> PathBuf {
        self.files.identity(path)
    }

    fn is_executable(&self, path: &Path) -> bool {
        self.files.is_executable(path)
    }

    fn permit(&self, path: &Path) -> io::Result<()> {
        self.boundary.admit(&Disk.identity(path))
    }
}
