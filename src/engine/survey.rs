//! What a session can learn from the inputs of its run without expanding them.

use std::hash::Hasher;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashSet, FxHasher};

use super::{Fact, Facts};
use crate::source::{SourceFile, normalize};

#[derive(Default)]
pub struct Survey {
    inputs: Vec<Arc<SourceFile>>,
    /// The deepest folder that holds every input.
    pub root: Option<PathBuf>,
    words: OnceLock<FxHashSet<u64>>,
}

fn word_hash(word: &[u8]) -> u64 {
    let mut hasher = FxHasher::default();
    word.iter().for_each(|byte| hasher.write_u8(byte.to_ascii_lowercase()));
    hasher.finish()
}

impl Survey {
    pub fn of(inputs: Vec<Arc<SourceFile>>) -> Survey {
        let folders = inputs.iter().filter_map(|file| file.path.parent()).map(normalize);
        let common = |one: PathBuf, other: PathBuf| {
            one.components().zip(other.components()).map_while(|(a, b)| (a == b).then_some(a)).collect()
        };
        Survey { root: folders.reduce(common), inputs, words: OnceLock::new() }
    }

    /// Whether a fact is true, given those that sessions have stated.
    pub fn holds(&self, fact: &Fact, stated: &Facts) -> bool {
        match fact {
            Fact::Spelled(word) => self.words().contains(&word_hash(word)),
            Fact::Namesake(id) => {
                let stem = |file: &SourceFile| file.path.file_prefix().map(ToOwned::to_owned);
                let own = self.inputs.iter().find(|file| file.id == *id);
                own.is_some_and(|own| {
                    self.inputs
                        .iter()
                        .any(|file| file.path.parent() != own.path.parent() && stem(file) == stem(own))
                })
            }
            Fact::ExportCount(library, count) => exported(stated, *library).count() == *count,
            _ => stated.contains(fact),
        }
    }

    pub fn inputs_ending(&self, tail: &Path) -> Vec<PathBuf> {
        let is_it = |path: &&PathBuf| path.file_name() == tail.file_name() && path.ends_with(tail);
        self.inputs.iter().map(|file| &file.path).filter(is_it).cloned().collect()
    }

    fn words(&self) -> &FxHashSet<u64> {
        let ends_word = |byte: &u8| byte.is_ascii_whitespace() || b"()[]{}'`,\";|@".contains(byte);
        self.words.get_or_init(|| {
            self.inputs.iter().flat_map(|file| file.text.split(ends_word)).map(word_hash).collect()
        })
    }
}

pub(super) fn exported(
    stated: &Facts,
    library: crate::source::Span,
) -> impl Iterator<Item = &crate::syntax::Text> {
    stated.iter().filter_map(move |fact| match fact {
        Fact::Exported(own, name) if *own == library => Some(name),
        _ => None,
    })
}
