//! What git lists in a tree, and in a checkout.

use std::io;
use std::path::{Component, Path, PathBuf};

use rustc_hash::FxHashMap;

use super::command::{Git, path_of};
use crate::source::files::is_executable;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    Executable,
    Link,
    Submodule,
}

pub struct Item {
    /// From the root of its own repository.
    pub name: PathBuf,
    pub kind: Kind,
    /// `None` for a file on disk that is untracked, or that differs from the index.
    pub id: Option<String>,
    pub is_on_disk: bool,
}

/// The fields and the name of a record that has a tab between them.
fn parse(record: &[u8]) -> Option<(Vec<&str>, PathBuf)> {
    let tab = memchr::memchr(b'\t', record)?;
    let (fields, name) = (std::str::from_utf8(&record[..tab]).ok()?, path_of(&record[tab + 1..]));
    let is_plain = name.components().all(|part| matches!(part, Component::Normal(_)));
    is_plain.then(|| (fields.split(' ').collect(), name))
}

fn stored(name: PathBuf, mode: &str, id: &str) -> Item {
    let kind = match mode {
        "100755" => Kind::Executable,
        "120000" => Kind::Link,
        "160000" => Kind::Submodule,
        _ => Kind::File,
    };
    Item { name, kind, id: Some(id.to_owned()), is_on_disk: false }
}

pub fn tree(git: &Git, tree: &str) -> io::Result<Vec<Item>> {
    let listing = git.output(&["ls-tree", "-r", "-z", "--full-tree", tree])?;
    let item = |record| {
        let (fields, name) = parse(record)?;
        let [mode, _, id] = fields[..] else { return None };
        Some(stored(name, mode, id))
    };
    Ok(listing.split(|&byte| byte == 0).filter_map(item).collect())
}

/// The files that git tracks or does not ignore. Git decides which are unchanged, so line ends
/// and filters count as they do for `git status`.
pub fn checkout(git: &Git, root: &Path) -> io::Result<Vec<Item>> {
    let options = "--no-literal-pathspecs ls-files -z -t --stage --full-name --cached --modified --others \
        --exclude-standard :/";
    let listing = git.output(&options.split(' ').collect::<Vec<_>>())?;
    let (mut items, mut unknown) = (FxHashMap::default(), Vec::new());
    for record in listing.split(|&byte| byte == 0) {
        let [tag, b' ', rest @ ..] = record else { continue };
        if *tag == b'?' {
            unknown.push(path_of(rest));
        } else if let Some((fields, name)) = parse(rest)
            && let [mode, id, stage] = fields[..]
        {
            let mut item = stored(name.clone(), mode, id);
            // A sparse checkout leaves out the files that are tagged `S`.
            item.is_on_disk = *tag != b'S' || root.join(&name).symlink_metadata().is_ok();
            unknown.extend(
                (item.kind != Kind::Submodule && (*tag == b'C' || stage != "0")).then(|| name.clone()),
            );
            items.entry(name).or_insert(item);
        }
    }
    for name in unknown {
        match kind_on_disk(&root.join(&name)) {
            Some(kind) => items.insert(name.clone(), Item { name, kind, id: None, is_on_disk: true }),
            None => items.remove(&name),
        };
    }
    Ok(items.into_values().collect())
}

fn kind_on_disk(path: &Path) -> Option<Kind> {
    let metadata = path.symlink_metadata().ok()?;
    if metadata.is_symlink() {
        return Some(Kind::Link);
    }
    metadata.is_file().then(|| if is_executable(&metadata) { Kind::Executable } else { Kind::File })
}
