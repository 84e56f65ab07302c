//! The state that built-ins work on, and checked conversions of their arguments and results.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::gensym::Gensyms;
use super::heap::Heap;
use super::library::Library;
use super::object::{Condition, Object};
use super::port::Port;
use super::signal::{Outcome, out_of_memory, wrong_type};
use super::symbols::Symbols;
use super::value::{CAPACITY, Cell, Immediate, Value};
use crate::engine::{Budget, Host, Mode, Session};
use crate::source::Sources;
use crate::syntax::{Dialect, Notation};

pub struct Runtime {
    pub heap: Heap,
    pub symbols: Symbols,
    pub gensyms: Gensyms,
    pub dynamic: Dynamic,
    /// The parameters that hold the current input, output and error ports.
    pub standard_ports: [Value; 3],
    /// The names of closures, by their first clause.
    pub procedure_names: FxHashMap<usize, Value>,
    /// The values without a spelling that forms refer to, as `#<0>`. Only a program being run, whose
    /// forms are never printed, may add to them.
    pub embedded: RefCell<Vec<Value>>,
    pub mode: Mode,
    pub library: &'static Library,
    pub dialect: Dialect,
    pub notation: Notation,
    pub sources: Arc<Sources>,
    pub host: Rc<dyn Host>,
    pub budget: Rc<Budget>,
}

/// The dynamic environment, as three lists with the innermost entry first.
#[derive(Clone, Copy)]
pub struct Dynamic {
    pub winds: Value,
    pub handlers: Value,
    /// Pairs of a parameter and its value.
    pub parameters: Value,
}

impl Dynamic {
    pub const EMPTY: Dynamic = Dynamic { winds: Value::NIL, handlers: Value::NIL, parameters: Value::NIL };
}

/// A walk down a list that notices a cycle, by Brent's method.
pub struct Walk {
    pub rest: Value,
    pub count: usize,
    milestone: Value,
}

impl Walk {
    pub fn new(list: Value) -> Walk {
        Walk { rest: list, count: 0, milestone: Value::NIL }
    }

    /// The next pair. After `None`, `rest` is what ends the list: a pair only if it is circular.
    #[inline]
    pub fn next(&mut self, heap: &Heap) -> Option<Value> {
        let pair = self.rest;
        if !pair.is_pair() || pair == self.milestone {
            return None;
        }
        self.count += 1;
        if self.count.is_power_of_two() {
            self.milestone = pair;
        }
        self.rest = heap.cdr(pair);
        Some(pair)
    }
}

impl Runtime {
    pub fn new(session: &Session, library: &'static Library) -> Runtime {
        let mut heap = Heap::default();
        let standard_ports = Port::standard().map(|port| {
            let port = heap.add(Object::Port(Box::new(port)));
            heap.cell(Cell::Parameter, port, Value::FALSE)
        });
        Runtime {
            heap,
            symbols: Symbols::default(),
            gensyms: Gensyms::of(session),
            dynamic: Dynamic::EMPTY,
            standard_ports,
            procedure_names: FxHashMap::default(),
            embedded: RefCell::default(),
            mode: session.mode(),
            library,
            dialect: session.dialect,
            notation: session.notation,
            sources: session.sources().clone(),
            host: session.host.clone(),
            budget: session.budget.clone(),
        }
    }

    pub(super) fn roots(&self) -> impl Iterator<Item = Value> + use<> {
        let Dynamic { winds, handlers, parameters } = self.dynamic;
        [winds, handlers, parameters]
            .into_iter()
            .chain(self.standard_ports)
            .chain(self.embedded.borrow().clone())
    }

    /// Counts a pass over this many items.
    #[inline]
    pub fn spend(&self, items: usize) -> Outcome<()> {
        Ok(self.budget.spend(items as u64 / 4)?)
    }

    /// Asks before making `count` items of type `T`.
    pub fn reserve<T>(&self, count: usize) -> Outcome<()> {
        if count > CAPACITY * 4 {
            return Err(out_of_memory());
        }
        let bytes = count * size_of::<T>();
        self.budget.reserve(bytes as u64)?;
        // The system may have less to give than the budget allows, and running out would abort.
        if bytes > 1 << 26 && std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes).is_err() {
            return Err(out_of_memory());
        }
        Ok(())
    }

    /// Asks before making a list of this length.
    pub fn reserve_list(&self, length: usize) -> Outcome<()> {
        if length > CAPACITY / 3 { Err(out_of_memory()) } else { self.reserve::<[Value; 2]>(length) }
    }

    /// Ends a walk over all of `list`, which must have been proper.
    pub fn finish_walk(&self, walk: &Walk, list: Value) -> Outcome<()> {
        self.spend(walk.count)?;
        if walk.rest == Value::NIL { Ok(()) } else { Err(wrong_type("a list", list)) }
    }

    pub fn items(&self, list: Value) -> Outcome<Vec<Value>> {
        let mut walk = Walk::new(list);
        let items = std::iter::from_fn(|| walk.next(&self.heap).map(|pair| self.heap.car(pair))).collect();
        self.finish_walk(&walk, list)?;
        Ok(items)
    }

    pub fn make_list(&mut self, items: &[Value]) -> Outcome {
        self.reserve_list(items.len())?;
        Ok(self.heap.list(items))
    }

    pub fn make_vector(&mut self, items: Vec<Value>) -> Outcome {
        self.reserve::<Value>(items.len())?;
        Ok(self.heap.add(Object::Vector(items)))
    }

    pub fn make_bytes(&mut self, bytes: Vec<u8>) -> Outcome {
        self.reserve::<u8>(bytes.len())?;
        Ok(self.heap.add(Object::Bytes(bytes)))
    }

    pub fn make_letters(&mut self, letters: Vec<char>) -> Outcome {
        self.reserve::<char>(letters.len())?;
        self.spend(letters.len())?;
        Ok(self.heap.add(Object::String(letters)))
    }

    pub fn make_string(&mut self, text: &str) -> Outcome {
        self.make_letters(text.chars().collect())
    }

    pub fn make_condition(&mut self, key: &str, message: Value, irritants: Value) -> Value {
        let key = self.symbols.intern(key);
        self.heap.add(Object::Condition(Box::new(Condition { key, message, irritants })))
    }

    /// In Ol a character is its code.
    pub fn make_character(&self, letter: char) -> Value {
        match self.dialect {
            Dialect::Ol => Value::small(letter as usize),
            _ => Value::immediate(Immediate::Character, letter as usize),
        }
    }

    pub fn as_character(&self, value: Value) -> Option<char> {
        match self.dialect {
            Dialect::Ol => char::from_u32(value.as_fixnum()?.try_into().ok()?),
            _ => value.as_character(),
        }
    }

    pub fn character(&self, value: Value) -> Outcome<char> {
        self.as_character(value).ok_or_else(|| wrong_type("a character", value))
    }

    pub fn text(&self, string: Value) -> Outcome<String> {
        let letters = self.heap.string(string)?;
        self.spend(letters.len())?;
        Ok(letters.iter().collect())
    }

    pub fn symbol_name(&self, value: Value) -> Outcome<Rc<str>> {
        if value.is_symbol() {
            Ok(self.symbols.name(value).clone())
        } else {
            Err(wrong_type("a symbol", value))
        }
    }

    pub fn is_procedure(&self, value: Value) -> bool {
        value.is_closure()
            || value.is_immediate(Immediate::Primitive)
            || value.is(Cell::Parameter)
            || value.is(Cell::Regex)
    }

    /// The cell whose second word, or else the parameter's own first word, is its current value.
    pub fn parameter_slot(&mut self, parameter: Value) -> Outcome<&mut Value> {
        let mut walk = Walk::new(self.dynamic.parameters);
        let heap = &self.heap;
        let binding = std::iter::from_fn(|| walk.next(heap).map(|pair| heap.car(pair)))
            .find(|&binding| binding.is_pair() && heap.car(binding) == parameter);
        self.spend(walk.count)?;
        Ok(match binding {
            Some(binding) => &mut self.heap.get_mut(binding)[1],
            None => &mut self.heap.get_mut(parameter)[0],
        })
    }
}

/// An index or a count.
#[inline]
pub fn natural(value: Value) -> Outcome<usize> {
    let natural = value.as_fixnum().and_then(|integer| usize::try_from(integer).ok());
    natural.ok_or_else(|| wrong_type("an exact integer of zero or more", value))
}
