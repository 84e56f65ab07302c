//! Reads the lists of the libraries that an implementation comes with.
//!
//! After a line `features ...`, each `library NAME` is followed by lines `values ORIGIN = name ...`
//! and `syntax ORIGIN = name ...`, or by `unknown`. Names of one origin are one binding, whichever
//! library exports them. The first library is what a program starts with.

use std::sync::{Mutex, PoisonError};

use memchr::memmem;
use rustc_hash::FxHashMap;

const HEADING: &str = "\nlibrary ";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Export {
    pub name: &'static str,
    pub origin: &'static str,
    pub is_syntax: bool,
}

pub struct Library {
    pub key: &'static str,
    /// False if its names could not be listed.
    pub is_listed: bool,
    exports: FxHashMap<&'static [u8], Export>,
}

impl Library {
    pub fn export(&self, name: &[u8]) -> Option<&Export> {
        self.exports.get(name)
    }

    pub fn exports(&self) -> impl Iterator<Item = &Export> {
        self.exports.values()
    }

    /// `text` starts with the library's name.
    fn parse(text: &'static str) -> Library {
        let end = memmem::find(text.as_bytes(), HEADING.as_bytes()).unwrap_or(text.len());
        let mut lines = text[..end].lines();
        let exports = FxHashMap::with_capacity_and_hasher(end / 12, Default::default());
        let mut library = Library { key: lines.next().unwrap_or_default(), is_listed: true, exports };
        for line in lines {
            library.is_listed &= line != "unknown";
            let Some((prefix, names)) = line.split_once(" = ") else { continue };
            let (kind, origin) = prefix.split_once(' ').unwrap_or_default();
            let export =
                |name: &'static str| (name.as_bytes(), Export { name, origin, is_syntax: kind == "syntax" });
            library.exports.extend(names.split(' ').map(export));
        }
        library
    }
}

pub fn first(list: &'static str) -> Option<&'static Library> {
    find(list, list.split_once(HEADING)?.1.lines().next()?)
}

/// Each library is parsed once, when it is first wanted.
pub fn find(list: &'static str, key: &str) -> Option<&'static Library> {
    type Known = FxHashMap<(usize, String), Option<&'static Library>>;
    static KNOWN: Mutex<Option<Known>> = Mutex::new(None);
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    *known.get_or_insert_default().entry((list.as_ptr() as usize, key.to_owned())).or_insert_with(|| {
        let heading = format!("{HEADING}{key}\n");
        let start = memmem::find(list.as_bytes(), heading.as_bytes())?;
        Some(Box::leak(Box::new(Library::parse(&list[start + HEADING.len()..]))))
    })
}

pub fn features(list: &'static str) -> impl Iterator<Item = &'static str> {
    list.lines().take(2).filter_map(|line| line.strip_prefix("features ")).flat_map(|line| line.split(' '))
}
