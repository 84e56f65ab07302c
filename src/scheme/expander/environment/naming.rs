//! Names for the top-level definitions that the source cannot spell.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Environment;
use crate::engine::{Fact, Implementation};
use crate::scheme::evaluator::gensym::Gensyms;
use crate::scheme::expander::hygiene::{Ident, Name};
use crate::syntax::scheme::{spell_symbol, symbol_name};
use crate::syntax::{Dialect, Notation, Text};

#[derive(Default)]
pub struct Generated {
    /// What the names made for the current top-level form are called after.
    owner: Option<Text>,
    names: FxHashMap<Name, Text>,
    counts: FxHashMap<String, u32>,
    taken: FxHashSet<Text>,
}

/// The text of a name that unmacro makes up.
pub fn spell(notation: Notation, name: &str) -> Text {
    let name = if notation.dialect == Dialect::Classic { &name.to_ascii_lowercase() } else { name };
    Text::from(&*spell_symbol(notation, name))
}

impl Environment {
    pub fn set_owner(&mut self, owner: Option<Text>) -> Option<Text> {
        std::mem::replace(&mut self.names.owner, owner)
    }

    /// `owner-name`, numbered only if something else in the run spells that.
    ///
    /// It comes from its owner rather than from a counter, so other forms do not change it.
    pub fn generated_name(&mut self, name: Name) -> Text {
        if let Some(known) = self.names.names.get(&name) {
            return known.clone();
        }
        self.retained += 1;
        let owner = self.names.owner.clone().unwrap_or_else(|| "g".into());
        let text = self.name_after(&owner, &self.ids.text(self.ids.symbol(name.0)).clone());
        self.names.names.entry(name).or_insert(text).clone()
    }

    /// What a generated symbol is called in data.
    pub fn gensym_name(&mut self, gensym: Ident) -> Text {
        match self.ids.serial(gensym).filter(|_| self.target.is(Implementation::Chez)) {
            Some(serial) => Gensyms::of(&self.session)
                .generated(&self.ids.text(self.ids.symbol(gensym)).lossy(), serial)
                .spelling(self.session.notation)
                .as_str()
                .into(),
            None => self.generated_name(self.ids.name(gensym)),
        }
    }

    pub fn name_after(&mut self, owner: &Text, name: &Text) -> Text {
        let stem = format!(
            "{}-{}",
            symbol_name(self.session.notation, owner),
            symbol_name(self.session.notation, name)
        );
        loop {
            let count = self.names.counts.entry(stem.clone()).or_default();
            let candidate = spell(
                self.session.notation,
                &if *count == 0 { stem.clone() } else { format!("{stem}-{count}") },
            );
            *count += 1;
            let is_free =
                self.ids.known(&candidate).is_none() && !self.session.knows(Fact::Spelled(candidate.clone()));
            if is_free && self.names.taken.insert(candidate.clone()) {
                return candidate;
            }
        }
    }
}
