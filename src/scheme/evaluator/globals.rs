//! Global variables, each of which starts out as the built-in of its name.

use rustc_hash::FxHashMap;

use super::code::{Code, Global};
use super::library::{Entry, Layer};
use super::runtime::Runtime;
use super::value::Value;
use crate::syntax::Dialect;

/// What an unbound variable gets when it is first used.
#[derive(Clone, Copy)]
pub enum Fallback {
    None,
    /// The value of a variable of the library.
    Copy(Global),
    Source(Layer, &'static str),
}

pub struct Variable {
    pub symbol: Value,
    pub fallback: Fallback,
    /// Whether code that defines or assigns it has been compiled.
    pub changed: bool,
    /// The instructions that take it to be its primitive.
    pub inlined_at: Vec<usize>,
}

#[derive(Default)]
pub struct Globals {
    pub values: Vec<Value>,
    /// Whether the program has named a built-in that changes its argument, as `set-car!` does.
    pub names_mutator: bool,
    variables: Vec<Variable>,
    by_name: FxHashMap<(Layer, Value), Global>,
}

impl Globals {
    pub fn find(&mut self, layer: Layer, symbol: Value, rt: &mut Runtime) -> Global {
        if let Some(&known) = self.by_name.get(&(layer, symbol)) {
            return known;
        }
        let mut name = rt.symbols.name(symbol).to_string();
        if rt.dialect == Dialect::Classic {
            name.make_ascii_lowercase();
        }
        let entry = rt.library.find(layer, &name).filter(|_| rt.symbols.id(symbol).is_none());
        let (value, fallback) = match entry {
            None | Some((_, _, Entry::Withheld)) => (Value::UNBOUND, Fallback::None),
            Some((_, _, Entry::Primitive(value))) => (value, Fallback::None),
            Some((home, name, Entry::Source(text))) => {
                let own = rt.symbols.intern(name);
                if (home, own) == (layer, symbol) {
                    (Value::UNBOUND, Fallback::Source(home, text))
                } else if layer == Layer::Program {
                    (Value::UNBOUND, Fallback::Copy(self.find(home, own, rt)))
                } else {
                    return self.find(home, own, rt);
                }
            }
        };
        let global = Global(self.values.len() as u32);
        self.values.push(value);
        self.variables.push(Variable { symbol, fallback, changed: false, inlined_at: Vec::new() });
        self.by_name.insert((layer, symbol), global);
        global
    }

    pub fn value(&self, global: Global) -> Value {
        self.values[global.0 as usize]
    }

    pub fn variable(&mut self, global: Global) -> &mut Variable {
        &mut self.variables[global.0 as usize]
    }

    /// Whether the program has a definition of the name, which then is no keyword.
    pub fn is_changed(&self, layer: Layer, symbol: Value) -> bool {
        self.by_name.get(&(layer, symbol)).is_some_and(|global| self.variables[global.0 as usize].changed)
    }

    pub fn is_defined(&self, layer: Layer, symbol: Value) -> bool {
        self.is_changed(layer, symbol) && self.value(self.by_name[&(layer, symbol)]) != Value::UNBOUND
    }

    /// Has the built-ins that the real library derives from a global use the program's version of it.
    pub fn rederive(&mut self, symbol: Value, rt: &mut Runtime, code: &mut Code) {
        for (name, text) in rt.library.derived_from(&rt.symbols.name(symbol).clone()) {
            let derived = rt.symbols.intern(&name.to_ascii_uppercase());
            if !self.is_changed(Layer::Program, derived) {
                let global = self.find(Layer::Program, derived, rt);
                self.change(global, code);
                self.values[global.0 as usize] = Value::UNBOUND;
                self.variable(global).fallback = Fallback::Source(Layer::Program, text);
                self.rederive(derived, rt, code);
            }
        }
    }

    /// Notes that the variable may change, so that no code takes it for a primitive any longer.
    pub fn change(&mut self, global: Global, code: &mut Code) {
        let variable = self.variable(global);
        variable.changed = true;
        std::mem::take(&mut variable.inlined_at).into_iter().for_each(|pc| code.outline(pc));
    }

    /// The symbols that the program has defined.
    pub fn defined(&self) -> impl Iterator<Item = Value> {
        let own = self.by_name.iter().filter(|&(&(layer, _), &global)| {
            layer == Layer::Program
                && self.variables[global.0 as usize].changed
                && self.value(global) != Value::UNBOUND
        });
        own.map(|(&(_, symbol), _)| symbol)
    }
}
