//! The files of a git revision, read with plumbing that changes neither the working tree nor the index.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Component, Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::{Mutex, PoisonError};

use super::{Disk, Files, normalize};

/// Links in one path, as on Linux.
const MOST_LINKS: usize = 40;
const LONGEST_LINK: u64 = 4096;

/// Runs git in the working folder's repository, or in the submodule at a path.
#[derive(Clone)]
struct Git(Option<PathBuf>);

impl Git {
    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new("git");
        if let Some(submodule) = &self.0 {
            command.env("GIT_DIR", submodule.join(".git"));
        }
        command.env("GIT_OPTIONAL_LOCKS", "0").args(["-c", "core.fsmonitor=false"]).args(arguments);
        command
    }

    fn output(&self, arguments: &[&str]) -> io::Result<Vec<u8>> {
        let output = self.command(arguments).stdin(Stdio::null()).output();
        let output = output.map_err(|error| io::Error::other(format!("cannot run git: {error}")))?;
        if output.status.success() {
            return Ok(output.stdout);
        }
        let complaint = String::from_utf8_lossy(&output.stderr);
        Err(io::Error::other(complaint.lines().next().unwrap_or("git failed").trim_start_matches("fatal: ")))
    }

    fn line(&self, arguments: &[&str]) -> io::Result<String> {
        Ok(String::from_utf8_lossy(self.output(arguments)?.trim_ascii_end()).into_owned())
    }
}

fn path_of(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
}

/// The repository that holds the working folder.
#[derive(Clone)]
pub struct Repository {
    /// Both are absolute and free of links.
    root: PathBuf,
    working: PathBuf,
}

/// The files on disk that git tracks or does not ignore, relative to the working folder.
pub struct WorkingTree {
    pub paths: Vec<PathBuf>,
    /// Left out by a sparse checkout, and so not deleted.
    pub not_checked_out: BTreeSet<PathBuf>,
}

impl Repository {
    pub fn discover() -> io::Result<Repository> {
        let root = Git(None).output(&["rev-parse", "--show-toplevel"])?;
        let root = path_of(root.strip_suffix(b"\n").unwrap_or(&root));
        Ok(Repository { root: root.canonicalize()?, working: Path::new(".").canonicalize()? })
    }

    /// A path in the repository, as it is written from the working folder.
    pub fn relative(&self, inside: &Path) -> PathBuf {
        let whole = self.root.join(inside);
        let ways = self.working.ancestors().enumerate().find_map(|(up, ancestor)| {
            let rest = whole.strip_prefix(ancestor).ok()?;
            Some(std::iter::repeat_n(Component::ParentDir, up).chain(rest.components()).collect())
        });
        ways.unwrap_or(whole)
    }

    /// The other way: a path as it is written from the working folder, made whole.
    pub fn absolute(&self, path: &Path) -> PathBuf {
        match normalize(&self.working.join(path)) {
            whole if whole.starts_with(&self.root) => whole,
            elsewhere => Disk.identity(&elsewhere),
        }
    }

    /// The id of an object of the type `kind`. Only ids go on to other commands, so no name is
    /// ever taken for an option.
    fn resolve(&self, name: &str, kind: &str) -> io::Result<String> {
        let verify = |name: &str| Git(None).line(&["rev-parse", "--verify", "--quiet", name]).ok();
        let id = (!name.starts_with(['-', '^'])).then(|| verify(name)).flatten();
        id.and_then(|id| verify(&format!("{id}^{{{kind}}}")))
            .ok_or_else(|| io::Error::other(format!("`{name}` is not a revision of this repository")))
    }

    pub fn merge_base(&self, one: &str, other: &str) -> io::Result<String> {
        let ids = [self.resolve(one, "commit")?, self.resolve(other, "commit")?];
        Git(None).line(&["merge-base", &ids[0], &ids[1]]).map_err(|_| {
            io::Error::other(format!("`{one}` and `{other}` have no common ancestor; is the clone shallow?"))
        })
    }

    pub fn revision(&self, name: &str) -> io::Result<Revision> {
        let mut revision =
            Revision { repository: self.clone(), entries: BTreeMap::new(), stores: Vec::new() };
        revision.add_tree(Git(None), &self.resolve(name, "tree")?, &self.root)?;
        Ok(revision)
    }

    pub fn working_tree(&self) -> io::Result<WorkingTree> {
        let list = ["ls-files", "-z", "-t", "--full-name", "--cached", "--others", "--exclude-standard"];
        let listing = Git(None).output(&[&["--no-literal-pathspecs"], &list[..], &[":/"]].concat())?;
        let (mut paths, mut not_checked_out) = (BTreeSet::new(), BTreeSet::new());
        for record in listing.split(|&byte| byte == 0) {
            let [tag, b' ', name @ ..] = record else { continue };
            let path = self.relative(&path_of(name));
            match path.symlink_metadata() {
                Ok(metadata) => paths.extend(metadata.is_file().then_some(path)),
                Err(_) => not_checked_out.extend((*tag == b'S').then_some(path)),
            }
        }
        Ok(WorkingTree { paths: paths.into_iter().collect(), not_checked_out })
    }
}

struct Entry {
    id: String,
    is_link: bool,
    /// Its index in `Revision::stores`, where 0 is the repository itself.
    store: usize,
}

/// Paths inside the repository lead to the revision, and all others to the disk.
pub struct Revision {
    repository: Repository,
    /// By absolute path.
    entries: BTreeMap<PathBuf, Entry>,
    stores: Vec<Mutex<Store>>,
}

impl Revision {
    fn add_tree(&mut self, git: Git, tree: &str, folder: &Path) -> io::Result<()> {
        let listing = git.output(&["ls-tree", "-r", "-z", "--full-tree", tree])?;
        let store = self.stores.len();
        self.stores.push(Mutex::new(Store { git, reader: None }));
        for record in listing.split(|&byte| byte == 0) {
            let Some(tab) = memchr::memchr(b'\t', record) else { continue };
            let (fields, name) = (String::from_utf8_lossy(&record[..tab]), path_of(&record[tab + 1..]));
            if !name.components().all(|part| matches!(part, Component::Normal(_))) {
                continue;
            }
            let path = folder.join(name);
            match fields.split(' ').collect::<Vec<_>>()[..] {
                [mode, "blob", id] => {
                    self.entries.insert(path, Entry { id: id.to_owned(), is_link: mode == "120000", store });
                }
                // A submodule that is not checked out has no files, here as on disk.
                [_, "commit", id] if path.join(".git").exists() => {
                    self.add_tree(Git(Some(path.clone())), id, &path).map_err(|error| {
                        let name = self.repository.relative(&path);
                        io::Error::other(format!(
                            "cannot read {id} in the submodule {}: {error}",
                            name.display()
                        ))
                    })?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Its own regular files, relative to the working folder. Links and submodules can only be loaded.
    pub fn paths(&self) -> Vec<PathBuf> {
        let own = self.entries.iter().filter(|(_, entry)| entry.store == 0 && !entry.is_link);
        own.map(|(path, _)| self.repository.relative(path)).collect()
    }

    fn contents(&self, entry: &Entry, most: u64) -> io::Result<Vec<u8>> {
        self.stores[entry.store].lock().unwrap_or_else(PoisonError::into_inner).read(&entry.id, most)
    }

    /// Follows links a name at a time, as the system would in a checkout of the revision.
    fn resolve(&self, from: PathBuf, path: &Path, links: &mut usize) -> PathBuf {
        path.components().fold(from, |folder, part| {
            let next = normalize(&folder.join(part));
            let target = match self.entries.get(&next) {
                _ if *links >= MOST_LINKS => None,
                Some(entry) if entry.is_link => {
                    self.contents(entry, LONGEST_LINK).ok().map(|to| path_of(&to))
                }
                _ if self.holds(&next) => None,
                _ => next.read_link().ok(),
            };
            let Some(target) = target else { return next };
            *links += 1;
            self.resolve(folder, &target, links)
        })
    }

    fn holds(&self, identity: &Path) -> bool {
        identity.starts_with(&self.repository.root)
    }
}

impl Files for Revision {
    fn read(&self, path: &Path, most: u64) -> io::Result<Vec<u8>> {
        let identity = self.identity(path);
        match self.entries.get(&identity) {
            Some(entry) if entry.is_link => Err(io::Error::other("it is a loop of symbolic links")),
            Some(entry) => self.contents(entry, most),
            None if self.holds(&identity) => Err(io::ErrorKind::NotFound.into()),
            None => Disk.read(&identity, most),
        }
    }

    fn exists(&self, path: &Path) -> bool {
        let identity = self.identity(path);
        if self.holds(&identity) { self.entries.contains_key(&identity) } else { Disk.exists(&identity) }
    }

    fn identity(&self, path: &Path) -> PathBuf {
        let mut identity = self.resolve(self.repository.working.clone(), path, &mut 0);
        // Above the root of the file system is the root again.
        while identity.ends_with("..") {
            identity.pop();
        }
        identity
    }
}

/// One `git cat-file --batch`, started at the first read.
struct Store {
    git: Git,
    reader: Option<(Child, BufReader<ChildStdout>)>,
}

impl Store {
    fn start(&self) -> io::Result<(Child, BufReader<ChildStdout>)> {
        let mut command = self.git.command(&["cat-file", "--batch"]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let output = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        Ok((child, BufReader::new(output)))
    }

    fn read(&mut self, id: &str, most: u64) -> io::Result<Vec<u8>> {
        let started = self.reader.take().map_or_else(|| self.start(), Ok)?;
        let (child, output) = self.reader.insert(started);
        child.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.write_all(format!("{id}\n").as_bytes())?;
        let mut header = String::new();
        output.read_line(&mut header)?;
        let size = header.split_whitespace().nth(2).and_then(|size| size.parse::<u64>().ok());
        let size = size.ok_or_else(|| io::Error::other(format!("git does not have the object {id}")))?;
        // A line end follows the contents.
        let mut contents = output.take(size + 1);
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

impl Drop for Store {
    /// Waiting closes git's input first, which ends it.
    fn drop(&mut self) {
        if let Some((mut child, output)) = self.reader.take() {
            drop(output);
            child.wait().ok();
        }
    }
}
