//! The table of symbols, interned and generated.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::value::{Immediate, Value};

/// The bit of a node's id that marks an uninterned symbol.
const GENSYM: u32 = 0x8000_0000;

#[derive(Default)]
pub struct Symbols {
    /// Each name, and for an uninterned symbol its id.
    entries: Vec<(Rc<str>, Option<u32>)>,
    by_name: FxHashMap<Rc<str>, Value>,
    /// By the id, and unless that is a generated symbol's, the interned symbol of the name.
    by_id: FxHashMap<(u32, Value), Value>,
    generated: u32,
}

impl Symbols {
    fn add(&mut self, name: Rc<str>, id: Option<u32>) -> Value {
        self.entries.push((name, id));
        Value::immediate(Immediate::Symbol, self.entries.len() - 1)
    }

    pub fn intern(&mut self, name: &str) -> Value {
        self.by_name.get(name).copied().unwrap_or_else(|| {
            let name: Rc<str> = name.into();
            let symbol = self.add(name.clone(), None);
            self.by_name.insert(name, symbol);
            symbol
        })
    }

    pub fn keyword(&mut self, name: &str) -> Value {
        Value::immediate(Immediate::Keyword, self.intern(name).index())
    }

    pub fn marker(&mut self, spelling: &str) -> Value {
        Value::immediate(Immediate::Marker, self.intern(spelling).index())
    }

    pub fn generate(&mut self, prefix: &str) -> Value {
        self.generated += 1;
        self.identified(prefix, GENSYM | self.generated)
    }

    /// The symbol that a node with this name and id stands for.
    pub fn identified(&mut self, name: &str, id: u32) -> Value {
        let plain = if id & GENSYM == 0 { self.intern(name) } else { Value::NIL };
        if id == 0 {
            return plain;
        }
        self.by_id.get(&(id, plain)).copied().unwrap_or_else(|| {
            let symbol = self.add(name.into(), Some(id));
            self.by_id.insert((id, plain), symbol);
            symbol
        })
    }

    /// The name of a symbol or a keyword.
    pub fn name(&self, symbol: Value) -> &Rc<str> {
        &self.entries[symbol.index()].0
    }

    /// What tells an uninterned symbol from others of its name.
    pub fn serial(&self, symbol: Value) -> Option<u32> {
        self.id(symbol).filter(|id| id & GENSYM != 0).map(|id| id & !GENSYM)
    }

    pub fn id(&self, symbol: Value) -> Option<u32> {
        self.entries[symbol.index()].1
    }
}
