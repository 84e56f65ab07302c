//! One file to write, and how the disk compares with it.

use std::borrow::Cow;
use std::fs::{self, File, Permissions};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::sync::Arc;

use super::source_map;
use crate::engine::Rewritten;
use crate::source::Sources;

#[derive(Clone)]
pub enum Content {
    Expansion(Arc<Rewritten>),
    /// The source map of an expansion.
    Map(Arc<Rewritten>),
    /// The bytes of the artifact's source.
    Copy(PathBuf),
    Depfile(Vec<u8>),
}

#[derive(Clone)]
pub struct Artifact {
    pub place: PathBuf,
    /// The input that it is made from, if that is one file.
    pub source: Option<PathBuf>,
    pub content: Content,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Current,
    Missing,
    Different,
    OtherMode,
}

enum Bytes<'a> {
    Made(Cow<'a, [u8]>),
    Opened(File),
}

impl Artifact {
    /// The mode of its source, less the bits that give a program its owner's rights.
    pub(super) fn mode(&self) -> Option<Permissions> {
        let source = self.source.as_ref().filter(|_| !matches!(self.content, Content::Map(_)))?;
        fs::metadata(source).ok().map(|metadata| plain(metadata.permissions()))
    }

    /// Its text, if it is an expansion.
    pub(super) fn text(&self) -> Option<&[u8]> {
        if let Content::Expansion(output) = &self.content { Some(&output.text) } else { None }
    }

    fn bytes(&self, sources: &Sources) -> io::Result<Bytes<'_>> {
        Ok(match &self.content {
            Content::Expansion(output) => Bytes::Made(Cow::Borrowed(&output.text)),
            Content::Depfile(text) => Bytes::Made(Cow::Borrowed(text)),
            Content::Map(output) => Bytes::Made(source_map::write(output, &self.place, sources)?.into()),
            Content::Copy(source) => Bytes::Opened(File::open(source).map_err(|error| {
                io::Error::other(format!("cannot read {}: {}", source.display(), error.kind()))
            })?),
        })
    }

    pub(super) fn write_to(&self, file: &mut File, sources: &Sources) -> io::Result<()> {
        match self.bytes(sources)? {
            Bytes::Made(bytes) => file.write_all(&bytes),
            Bytes::Opened(mut source) => io::copy(&mut source, file).map(drop),
        }
    }

    /// What cannot be read counts as different, so that writing it gives the error.
    pub fn state(&self, sources: &Sources) -> State {
        let Ok(found) = fs::symlink_metadata(&self.place) else { return State::Missing };
        let has_bytes = || match self.bytes(sources)? {
            Bytes::Made(bytes) => Ok(found.len() == bytes.len() as u64 && fs::read(&self.place)? == *bytes),
            Bytes::Opened(source) if source.metadata()?.len() != found.len() => Ok(false),
            Bytes::Opened(source) => same_bytes(source, File::open(&self.place)?),
        };
        if !found.is_file() || !has_bytes().unwrap_or(false) {
            State::Different
        } else if self.mode().is_some_and(|mode| mode != plain(found.permissions())) {
            State::OtherMode
        } else {
            State::Current
        }
    }
}

/// Whether `other` starts with all of `one`.
fn same_bytes(one: File, mut other: File) -> io::Result<bool> {
    let (mut one, mut theirs) = (BufReader::with_capacity(64 << 10, one), Vec::new());
    loop {
        let ours = one.fill_buf()?;
        theirs.resize(ours.len(), 0);
        other.read_exact(&mut theirs)?;
        if ours.is_empty() || ours != theirs {
            return Ok(ours.is_empty());
        }
        one.consume(theirs.len());
    }
}

fn plain(permissions: Permissions) -> Permissions {
    #[cfg(unix)]
    let permissions = {
        use std::os::unix::fs::PermissionsExt;
        Permissions::from_mode(permissions.mode() & 0o777)
    };
    permissions
}
