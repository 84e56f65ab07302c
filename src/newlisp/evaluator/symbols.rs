//! The symbol table: contexts, names, flags and the current value of each symbol.

use std::cell::Cell;

use rustc_hash::FxHashMap;

use super::Value;
use crate::syntax::newlisp::Name;
use crate::syntax::{Text, TextMap};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Sym(usize);

impl Sym {
    /// No symbol. As a context it holds the names that follow the colon in [`Dynamic`] symbols.
    pub(super) const NONE: Sym = Sym(0);
    pub const MAIN: Sym = Sym(1);
    pub const NIL: Sym = Sym(2);
    pub const TRUE: Sym = Sym(3);
    pub const IT: Sym = Sym(4);
    pub const IDX: Sym = Sym(5);
    pub const COUNT: Sym = Sym(6);
    pub const ARGS: Sym = Sym(7);
    pub const MAIN_ARGS: Sym = Sym(8);
    /// The parameter of a function that `curry` makes.
    pub const X: Sym = Sym(9);
    /// `?`, in patterns.
    pub const ANY: Sym = Sym(10);
    pub const STAR: Sym = Sym(11);
    pub const PLUS: Sym = Sym(12);
    /// How many of `$0`, `$1` and so on there are.
    pub const CAPTURES: usize = 16;

    pub fn capture(number: usize) -> Sym {
        Sym(Sym::PLUS.0 + 1 + number)
    }

    pub fn id(self) -> u32 {
        self.0 as u32
    }

    pub fn from_id(id: u32) -> Sym {
        Sym(id as usize)
    }
}

/// The names of the constants of [`Sym`], in order, and then those of the captures.
const WELL_KNOWN: &str = "MAIN nil true $it $idx $count $args $main-args $x ? * + $0 $1 $2 $3 $4 $5 $6 $7 $8 $9 $10 $11 $12 $13 $14 $15";

/// `variable:member`, whose context is the value that the variable has at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dynamic(u64);

impl Dynamic {
    /// Only the name of `member` counts.
    pub fn new(variable: Sym, member: Sym) -> Dynamic {
        Dynamic(u64::from(variable.id()) << 32 | u64::from(member.id()))
    }

    pub fn variable(self) -> Sym {
        Sym::from_id((self.0 >> 32) as u32)
    }

    pub fn member(self) -> Sym {
        Sym::from_id(self.0 as u32)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resolved {
    Symbol(Sym),
    Dynamic(Dynamic),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flag {
    Global = 1,
    Protected = 2,
    Macro = 4,
    Builtin = 8,
    Context = 16,
    Deleted = 32,
}

struct Slot {
    value: Value,
    owner: Sym,
    /// The index of its members, if it is or was a context.
    table: u32,
    flags: u8,
}

#[derive(Default)]
struct Table {
    members: FxHashMap<Text, Sym>,
    /// A deleted symbol's slot is used again for the same name, so that a busy hash does not grow.
    deleted: FxHashMap<Text, Sym>,
    functor: Option<Sym>,
}

pub struct Symbols {
    pub current: Sym,
    slots: Vec<Slot>,
    names: Vec<Text>,
    tables: Vec<Table>,
    /// The members of `MAIN` that have been read there by their bare names.
    read_in_main: TextMap<Sym>,
    /// The value of a new symbol.
    pub(super) initial: Value,
    /// Whether the program has named `$it`. Until it does, nothing need set it.
    anaphoric: Cell<bool>,
    /// Changes when something that plans rely on does.
    epoch: Cell<u32>,
}

impl Symbols {
    pub(super) fn new() -> Symbols {
        const EXPECTED: usize = 700;
        let mut symbols = Symbols {
            current: Sym::MAIN,
            slots: Vec::with_capacity(EXPECTED),
            names: Vec::with_capacity(EXPECTED),
            tables: vec![Table::default(), Table::default()],
            read_in_main: TextMap::default(),
            initial: Value::Nil,
            anaphoric: Cell::new(false),
            epoch: Cell::new(0),
        };
        symbols.tables[1].members.reserve(EXPECTED);
        symbols.add(Sym::NONE, "".into());
        for name in WELL_KNOWN.split(' ') {
            let symbol = symbols.add(Sym::MAIN, name.into());
            symbols.tables[1].members.insert(name.into(), symbol);
            symbols.mark(symbol, Flag::Global, true);
            symbols.mark(symbol, Flag::Builtin, true);
            symbols.mark(symbol, Flag::Protected, symbol != Sym::X && symbol < Sym::capture(0));
        }
        symbols.slots[Sym::MAIN.0].table = 1;
        symbols.make_context(Sym::MAIN);
        symbols.set(Sym::TRUE, Value::True);
        symbols.set(Sym::ANY, Value::Symbol(Sym::ANY));
        symbols
    }

    fn add(&mut self, owner: Sym, name: Text) -> Sym {
        self.slots.push(Slot { value: self.initial.clone(), owner, table: 0, flags: 0 });
        self.names.push(name);
        Sym(self.slots.len() - 1)
    }

    /// Every id is below this.
    pub fn count(&self) -> usize {
        self.slots.len()
    }

    #[inline(always)]
    pub fn get(&self, symbol: Sym) -> &Value {
        &self.slots[symbol.0].value
    }

    #[inline(always)]
    pub(in crate::newlisp) fn get_mut(&mut self, symbol: Sym) -> &mut Value {
        &mut self.slots[symbol.0].value
    }

    /// Ignores protection.
    #[inline(always)]
    pub fn set(&mut self, symbol: Sym, value: Value) {
        self.get_mut(symbol).set(value);
    }

    pub fn name(&self, symbol: Sym) -> &Text {
        &self.names[symbol.0]
    }

    #[inline]
    pub fn owner(&self, symbol: Sym) -> Sym {
        self.slots[symbol.0].owner
    }

    #[inline(always)]
    pub fn has(&self, symbol: Sym, flag: Flag) -> bool {
        self.slots[symbol.0].flags & flag as u8 != 0
    }

    pub fn mark(&mut self, symbol: Sym, flag: Flag, on: bool) {
        let flags = &mut self.slots[symbol.0].flags;
        *flags = if on { *flags | flag as u8 } else { *flags & !(flag as u8) };
    }

    #[inline]
    pub(in crate::newlisp) fn is_anaphoric(&self) -> bool {
        self.anaphoric.get()
    }

    #[inline(always)]
    pub(super) fn epoch(&self) -> u32 {
        self.epoch.get()
    }

    /// Must be called when a protected symbol that holds a built-in is changed.
    pub(in crate::newlisp) fn outdate_plans(&self) {
        self.epoch.update(|epoch| epoch.wrapping_add(1));
    }

    pub fn is_context(&self, symbol: Sym) -> bool {
        self.has(symbol, Flag::Context)
    }

    /// `symbol` must belong to `MAIN`.
    pub fn make_context(&mut self, symbol: Sym) {
        if self.slots[symbol.0].table == 0 {
            self.slots[symbol.0].table = self.tables.len() as u32;
            self.tables.push(Table::default());
        }
        self.set(symbol, Value::Context(symbol));
        self.slots[symbol.0].flags |= Flag::Context as u8 | Flag::Global as u8 | Flag::Protected as u8;
    }

    fn table(&self, context: Sym) -> &Table {
        &self.tables[self.slots[context.0].table as usize]
    }

    fn table_mut(&mut self, context: Sym) -> &mut Table {
        &mut self.tables[self.slots[context.0].table as usize]
    }

    #[inline]
    pub fn lookup(&self, context: Sym, term: &[u8]) -> Option<Sym> {
        let symbol = *self.table(context).members.get(term)?;
        if symbol == Sym::IT && !self.anaphoric.replace(true) {
            self.outdate_plans();
        }
        Some(symbol)
    }

    pub fn intern(&mut self, context: Sym, term: &[u8]) -> Sym {
        if let Some(symbol) = self.lookup(context, term) {
            return symbol;
        }
        let name = Text::new(term);
        let symbol = match self.table_mut(context).deleted.remove(term) {
            Some(symbol) => {
                self.slots[symbol.0].flags = 0;
                self.set(symbol, self.initial.clone());
                symbol
            }
            None => self.add(context, name.clone()),
        };
        self.table_mut(context).members.insert(name, symbol);
        symbol
    }

    /// The variable that holds the state of the random numbers in the sandbox. No program can name it.
    pub fn generator(&mut self) -> Sym {
        self.intern(Sym::NONE, b"$ generator")
    }

    /// The member that has its context's name.
    #[inline]
    pub(in crate::newlisp) fn default_functor(&mut self, context: Sym) -> Sym {
        self.table(context).functor.unwrap_or_else(|| {
            let functor = self.intern(context, &self.name(context).clone());
            *self.table_mut(context).functor.insert(functor)
        })
    }

    /// The symbol whose value a call of this one runs: for a context, its default functor.
    pub fn callee(&self, symbol: Sym) -> Sym {
        self.is_context(symbol).then(|| self.lookup(symbol, self.name(symbol))).flatten().unwrap_or(symbol)
    }

    /// What a name without a context reads as in the current one, if that exists.
    #[inline]
    pub fn visible(&self, term: &[u8]) -> Option<Sym> {
        let main = self.lookup(Sym::MAIN, term);
        if self.current == Sym::MAIN || main.is_some_and(|symbol| self.is_context(symbol)) {
            return main;
        }
        self.lookup(self.current, term).or(main.filter(|&symbol| self.has(symbol, Flag::Global)))
    }

    /// Like [`Symbols::resolve`], and quick for a name that `MAIN` has read before.
    #[inline]
    pub fn resolve_text(&mut self, spelling: &Text) -> Resolved {
        if self.current != Sym::MAIN {
            return self.resolve(spelling);
        }
        match self.read_in_main.get(spelling) {
            Some(&symbol) => Resolved::Symbol(symbol),
            None => self.resolve_and_remember(spelling),
        }
    }

    #[inline(never)]
    fn resolve_and_remember(&mut self, spelling: &Text) -> Resolved {
        let resolved = self.resolve(spelling);
        if let (Resolved::Symbol(symbol), None) = (resolved, Name::of(spelling).context) {
            self.read_in_main.insert(spelling, symbol);
        }
        resolved
    }

    /// Reads a symbol in the current context. An unknown name before a colon becomes a context.
    pub fn resolve(&mut self, spelling: &[u8]) -> Resolved {
        let Name { context, term } = Name::of(spelling);
        let Some(prefix) = context else {
            return Resolved::Symbol(self.visible(term).unwrap_or_else(|| self.intern(self.current, term)));
        };
        let context = self.visible(prefix).or_else(|| self.lookup(Sym::MAIN, prefix)).unwrap_or_else(|| {
            let context = self.intern(Sym::MAIN, prefix);
            self.make_context(context);
            context
        });
        if self.is_context(context) {
            Resolved::Symbol(self.intern(context, term))
        } else {
            Resolved::Dynamic(Dynamic::new(context, self.intern(Sym::NONE, term)))
        }
    }

    /// Sorted by name.
    pub fn members(&self, context: Sym) -> Vec<Sym> {
        let mut members: Vec<Sym> = self.table(context).members.values().copied().collect();
        members.sort_unstable_by_key(|&symbol| self.name(symbol));
        members
    }

    /// Takes a symbol out of its context. Whatever still refers to it sees `nil`.
    pub(in crate::newlisp) fn delete(&mut self, symbol: Sym) {
        let name = self.name(symbol).clone();
        self.set(symbol, Value::Nil);
        if self.has(symbol, Flag::Deleted) {
            return;
        }
        self.slots[symbol.0].flags = Flag::Deleted as u8;
        self.read_in_main.remove(&name);
        let table = self.table_mut(self.owner(symbol));
        table.functor.take_if(|functor| *functor == symbol);
        table.members.remove(&name);
        table.deleted.insert(name, symbol);
    }
}
