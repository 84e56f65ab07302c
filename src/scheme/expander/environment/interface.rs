//! What a file's session leaves to the sessions that import its libraries.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::{Environment, Kind, Meaning, Source, Tables};
use crate::code::GlobalId;
use crate::syntax::Node;

/// When a top-level form is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Program,
    /// Only for the sake of transformers.
    Expansion,
    /// That depends on the implementation, or on whether the file is compiled.
    Uncertain,
}

/// A resolved top-level form.
#[derive(Clone)]
pub struct Recorded {
    pub form: Node,
    pub stage: Stage,
    /// The form is a transformer, and this global takes its value.
    pub holder: Option<GlobalId>,
}

/// It never changes. An importer copies what it uses into its own tables, and so gets its own state.
pub struct Interface {
    pub(super) tables: Tables,
    /// The resolved top-level forms, which transformers may need evaluated.
    pub(super) code: Vec<Recorded>,
    /// More than that of any library that it imports.
    pub(super) height: u32,
    /// Its expansion changed what transformers keep, which a copy would not show.
    pub is_stateful: bool,
}

impl Interface {
    pub fn defines(&self, key: &str) -> bool {
        self.tables.libraries.contains_key(key)
    }

    /// A hash of all that an importer can learn without thawing a macro or any code.
    pub fn fingerprint(&self) -> u64 {
        let (tables, mut hasher) = (&self.tables, DefaultHasher::new());
        self.is_stateful.hash(&mut hasher);
        for (index, library) in tables
            .namespaces
            .iter()
            .enumerate()
            .filter(|(_, own)| own.origin.is_none() && own.kind != Kind::Splice)
        {
            (
                index,
                &library.key,
                library.kind,
                library.span,
                library.exports_unseen,
                library.unseen.is_some(),
            )
                .hash(&mut hasher);
            for import in library.imports.iter().chain(&library.passes_on) {
                (&import.set, if let Source::File(file) = import.source { Some(file) } else { None })
                    .hash(&mut hasher);
            }
            let is_public =
                |text: &crate::syntax::Text| library.exports_all || library.exports.contains_key(text);
            let mut exports: Vec<_> = library.exports.iter().collect();
            exports.sort();
            let renamed: Vec<_> =
                exports.iter().filter(|(public, own)| public != own).map(|(_, own)| *own).collect();
            let own =
                library.table.values().map(|global| (tables.text(*global), tables.global(*global).meaning));
            let mut kinds: Vec<_> = own
                .filter(|(text, meaning)| meaning.is_own() && (is_public(text) || renamed.contains(text)))
                .map(|(text, meaning)| (text, meaning == Meaning::Variable))
                .collect();
            kinds.sort();
            (exports, kinds).hash(&mut hasher);
        }
        hasher.finish()
    }
}

impl Environment {
    /// Ends the session's work, and keeps what importers need.
    pub fn freeze(&mut self, code: Vec<Recorded>, is_stateful: bool) -> Interface {
        let tables = std::mem::replace(&mut self.tables, Tables::new(self.session.notation));
        Interface { tables, code, height: self.thawed.height() + 1, is_stateful }
    }
}
