//! Generated symbols as Chez Scheme spells them: `#{name unique}`.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use super::runtime::Runtime;
use super::value::Value;
use crate::engine::Session;
use crate::syntax::Notation;
use crate::syntax::scheme::spell_symbol;

pub struct Gensyms {
    /// What sets the symbols of this input apart from those of others, and is the same in every run.
    seed: u64,
    /// Chez's `print-gensym`.
    pub is_unique_written: bool,
}

pub struct Gensym {
    pub name: String,
    pub unique: String,
}

impl Gensyms {
    pub fn of(session: &Session) -> Gensyms {
        let mut state = FxHasher::default();
        session.input().map(|file| (file.path.file_name(), file.text.len())).hash(&mut state);
        Gensyms { seed: state.finish(), is_unique_written: true }
    }

    /// The symbol that was generated from a prefix. Without one of its own, its name is numbered.
    pub fn generated(&self, prefix: &str, serial: u32) -> Gensym {
        let name = if prefix == "g" { format!("g{serial}") } else { prefix.to_owned() };
        Gensym { name, unique: format!("u{:x}-{serial}", self.seed) }
    }
}

impl Runtime {
    /// One that was read is interned under its whole spelling.
    pub fn gensym(&self, symbol: Value) -> Option<Gensym> {
        let name = self.symbols.name(symbol);
        if let Some(serial) = self.symbols.serial(symbol) {
            return Some(self.gensyms.generated(name, serial));
        }
        let (name, unique) = name.strip_prefix("#{")?.strip_suffix('}')?.rsplit_once(' ')?;
        Some(Gensym { name: name.into(), unique: unique.into() })
    }
}

impl Gensym {
    pub fn spelling(&self, notation: Notation) -> String {
        format!("#{{{} {}}}", spell_symbol(notation, &self.name), self.unique)
    }
}
