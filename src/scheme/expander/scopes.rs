//! Identifiers, and the local bindings that they resolve to.
//!
//! Each macro step gives the symbols of its template new *aliases*. An alias that nothing in the
//! expansion binds means what its base meant where the macro was defined. Each identifier lists its
//! own bindings, so resolving one does not depend on how deep the scopes are nested.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::macros::Definition;
use super::modules::{GlobalId, ModuleId};
use crate::syntax::scheme::symbol_name;
use crate::syntax::{Dialect, Kind, Node, Origin, Text, TextMap};

/// What the `id` of a symbol node says. Forms that are yet to be expanded hold only the first three.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Note {
    Plain,
    Alias(u32),
    /// The evaluator's serial number.
    Gensym(u32),
    Local(LocalId),
    Global(GlobalId),
    /// A local macro, in code that stays as written.
    LocalMacro(LocalId),
}

const KIND_SHIFT: u32 = 29;
const GENSYM: u32 = 1 << 31;

impl Note {
    #[inline]
    pub fn of(node: &Node) -> Note {
        let id = super::tree::id_of(node);
        let index = id & ((1 << KIND_SHIFT) - 1);
        match id >> KIND_SHIFT {
            0 if index == 0 => Note::Plain,
            0 => Note::Alias(index - 1),
            1 => Note::Local(LocalId(index)),
            2 => Note::Global(GlobalId(index)),
            3 => Note::LocalMacro(LocalId(index)),
            _ => Note::Gensym(id & !GENSYM),
        }
    }

    #[inline]
    pub fn id(self) -> u32 {
        match self {
            Note::Plain => 0,
            Note::Alias(index) => index + 1,
            Note::Local(local) => 1 << KIND_SHIFT | local.0,
            Note::Global(global) => 2 << KIND_SHIFT | global.0,
            Note::LocalMacro(local) => 3 << KIND_SHIFT | local.0,
            Note::Gensym(serial) => GENSYM | serial,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Ident {
    Symbol(Symbol),
    Alias(u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LocalId(u32);

/// Scopes are numbered as they open, so an open scope encloses every one with a higher number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scope(u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Nested,
    /// A `let-syntax` among definitions. Its bindings outlast it, as its forms are expanded later.
    Spliced,
    /// Sees no local of the scopes that are open around it.
    Detached,
}

struct ScopeInfo {
    parent: Scope,
    /// The outermost scope whose locals it sees.
    floor: Scope,
    module: ModuleId,
    extent: Extent,
}

struct SymbolInfo {
    name: Text,
    is_gensym: bool,
    latest: Option<LocalId>,
    /// The locals in scope that are printed with this name, innermost last.
    namesakes: Vec<LocalId>,
}

struct Alias {
    base: Ident,
    symbol: Symbol,
    /// Where the macro was defined.
    scope: Scope,
    latest: Option<LocalId>,
    /// A top-level definition that only this macro step can name.
    global: Option<GlobalId>,
}

pub struct Local {
    ident: Ident,
    /// The binding of the same identifier that this one hides.
    previous: Option<LocalId>,
    pub symbol: Symbol,
    pub scope: Scope,
    /// The step that made its binder.
    pub origin: Origin,
    /// `None` for a variable.
    pub definition: Option<Rc<Definition>>,
    /// The step to blame for its needing another name.
    pub renamed_for: Option<Origin>,
    pub new_name: Option<Text>,
    /// Its spelling matters to code that stays as written.
    pub pinned: bool,
}

impl Local {
    pub fn is_introduced(&self) -> bool {
        matches!(self.ident, Ident::Alias(_))
    }
}

/// Where the search for an identifier's binding ends.
pub enum Found {
    Local(LocalId),
    Hidden(GlobalId),
    /// Whatever the symbol means at the top level of this module.
    Free(Symbol, ModuleId),
}

/// The sizes of the tables, to go back to.
#[derive(Clone, Copy)]
pub struct Watermark {
    aliases: usize,
    scopes: usize,
    locals: usize,
    open: usize,
}

pub struct Scopes {
    dialect: Dialect,
    by_spelling: TextMap<Symbol>,
    gensyms: FxHashMap<u32, Symbol>,
    symbols: Vec<SymbolInfo>,
    aliases: Vec<Alias>,
    scopes: Vec<ScopeInfo>,
    locals: Vec<Local>,
    /// The locals of the open scopes, in the order in which they were bound.
    open: Vec<LocalId>,
    /// Names that were considered for generated top-level variables.
    pub generated: FxHashSet<Text>,
    /// Those of them that the program has since turned out to use.
    pub collisions: Vec<Text>,
}

impl Scopes {
    pub fn new(dialect: Dialect) -> Scopes {
        let (by_spelling, gensyms, symbols, aliases, scopes, locals, open, generated, collisions) =
            Default::default();
        Scopes {
            dialect,
            by_spelling,
            gensyms,
            symbols,
            aliases,
            scopes,
            locals,
            open,
            generated,
            collisions,
        }
    }

    /// The symbol that a spelling reads as.
    pub fn intern(&mut self, spelling: &Text) -> Symbol {
        self.known(spelling).unwrap_or_else(|| self.intern_new(spelling))
    }

    #[cold]
    fn intern_new(&mut self, spelling: &Text) -> Symbol {
        let name = symbol_name(self.dialect, spelling);
        let usual = Text::from(&*crate::syntax::scheme::spell_symbol(self.dialect, &name));
        let symbol = self.known(&usual).unwrap_or_else(|| {
            self.collisions.extend(self.generated.get(&usual).cloned());
            self.add_symbol(usual.clone(), false)
        });
        if usual != *spelling {
            self.by_spelling.insert(&usual, symbol);
        }
        self.by_spelling.insert(spelling, symbol);
        symbol
    }

    fn add_symbol(&mut self, name: Text, is_gensym: bool) -> Symbol {
        self.symbols.push(SymbolInfo { name, is_gensym, latest: None, namesakes: Vec::new() });
        Symbol(self.symbols.len() as u32 - 1)
    }

    /// The symbol of this spelling, if the program has used it so far.
    #[inline]
    pub fn known(&self, spelling: &Text) -> Option<Symbol> {
        self.by_spelling.get(spelling).copied()
    }

    /// The usual spelling: bars only where they are needed, and upper case in classic Lisp.
    #[inline]
    pub fn name(&self, symbol: Symbol) -> &Text {
        &self.symbols[symbol.0 as usize].name
    }

    pub fn is_gensym(&self, symbol: Symbol) -> bool {
        self.symbols[symbol.0 as usize].is_gensym
    }

    pub fn has_aliases(&self) -> bool {
        !self.aliases.is_empty()
    }

    pub fn has_gensyms(&self) -> bool {
        !self.gensyms.is_empty()
    }

    #[inline(always)]
    pub fn ident(&mut self, node: &Node) -> Option<Ident> {
        let Kind::Symbol { text, .. } = node.kind() else { return None };
        Some(match Note::of(node) {
            Note::Alias(index) if (index as usize) < self.aliases.len() => Ident::Alias(index),
            Note::Gensym(serial) => Ident::Symbol(self.gensym(serial, text)),
            _ => Ident::Symbol(self.intern(text)),
        })
    }

    #[cold]
    fn gensym(&mut self, serial: u32, name: &Text) -> Symbol {
        let symbol =
            self.gensyms.get(&serial).copied().unwrap_or_else(|| self.add_symbol(name.clone(), true));
        *self.gensyms.entry(serial).or_insert(symbol)
    }

    #[inline]
    pub fn symbol(&self, ident: Ident) -> Symbol {
        match ident {
            Ident::Symbol(symbol) => symbol,
            Ident::Alias(index) => self.aliases[index as usize].symbol,
        }
    }

    /// Makes an alias of each identifier, with consecutive numbers, and gives the first number.
    #[inline]
    pub fn alias_all(&mut self, bases: &[Ident], scope: Scope) -> u32 {
        let first = self.aliases.len() as u32;
        for &base in bases {
            self.aliases.push(Alias { base, symbol: self.symbol(base), scope, latest: None, global: None });
        }
        first
    }

    pub fn hidden_global(&mut self, alias: u32) -> &mut Option<GlobalId> {
        &mut self.aliases[alias as usize].global
    }

    /// The top level of a module.
    pub fn root(&mut self, module: ModuleId) -> Scope {
        let scope = Scope(self.scopes.len() as u32);
        self.scopes.push(ScopeInfo { parent: scope, floor: scope, module, extent: Extent::Detached });
        scope
    }

    #[inline]
    pub fn within(&mut self, parent: Scope, extent: Extent) -> Scope {
        let (scope, outer) = (Scope(self.scopes.len() as u32), self.info(parent));
        let floor = if extent == Extent::Detached { scope } else { outer.floor };
        self.scopes.push(ScopeInfo { parent, floor, module: outer.module, extent });
        scope
    }

    #[inline]
    fn info(&self, scope: Scope) -> &ScopeInfo {
        &self.scopes[scope.0 as usize]
    }

    #[inline]
    pub fn module(&self, scope: Scope) -> ModuleId {
        self.info(scope).module
    }

    #[inline]
    pub fn floor(&self, scope: Scope) -> Scope {
        self.info(scope).floor
    }

    #[inline]
    fn encloses(&self, outer: Scope, mut inner: Scope) -> bool {
        if self.info(outer).extent != Extent::Spliced {
            return self.floor(inner) <= outer && outer <= inner;
        }
        while inner > outer && self.info(inner).parent != inner {
            inner = self.info(inner).parent;
        }
        inner == outer
    }

    #[inline]
    fn latest(&mut self, ident: Ident) -> &mut Option<LocalId> {
        match ident {
            Ident::Symbol(symbol) => &mut self.symbols[symbol.0 as usize].latest,
            Ident::Alias(index) => &mut self.aliases[index as usize].latest,
        }
    }

    #[inline(always)]
    pub fn find(&mut self, mut ident: Ident, mut scope: Scope) -> Found {
        loop {
            let latest = *self.latest(ident);
            let mut candidate = latest.filter(|_| self.info(scope).parent != scope);
            while let Some(local) = candidate {
                if self.encloses(self[local].scope, scope) {
                    return Found::Local(local);
                }
                candidate = self[local].previous;
            }
            match ident {
                Ident::Symbol(symbol) => return Found::Free(symbol, self.module(scope)),
                Ident::Alias(index) => match &self.aliases[index as usize] {
                    Alias { global: Some(global), .. } => return Found::Hidden(*global),
                    alias => (ident, scope) = (alias.base, alias.scope),
                },
            }
        }
    }

    /// The binding that an identifier already has in exactly this scope.
    pub fn bound_in(&mut self, ident: Ident, scope: Scope) -> Option<LocalId> {
        let latest = *self.latest(ident);
        std::iter::successors(latest, |local| self[*local].previous)
            .take_while(|local| self[*local].scope >= scope)
            .find(|local| self[*local].scope == scope)
    }

    #[inline]
    pub fn bind(&mut self, ident: Ident, scope: Scope, origin: Origin) -> LocalId {
        let (local, symbol) = (LocalId(self.locals.len() as u32), self.symbol(ident));
        let previous = self.latest(ident).replace(local);
        let (definition, renamed_for, new_name, pinned) = Default::default();
        self.locals.push(Local {
            ident,
            previous,
            symbol,
            scope,
            origin,
            definition,
            renamed_for,
            new_name,
            pinned,
        });
        self.open.push(local);
        local
    }

    #[inline]
    pub fn namesakes(&mut self, symbol: Symbol) -> &mut Vec<LocalId> {
        &mut self.symbols[symbol.0 as usize].namesakes
    }

    /// Takes a local out of its namesakes, and gives its place among them.
    pub fn hide_name(&mut self, local: LocalId) -> Option<usize> {
        let namesakes = self.namesakes(self[local].symbol);
        namesakes.iter().rposition(|other| *other == local).inspect(|place| _ = namesakes.remove(*place))
    }

    pub fn show_name(&mut self, local: LocalId, place: usize) {
        let namesakes = self.namesakes(self[local].symbol);
        namesakes.insert(place.min(namesakes.len()), local);
    }

    /// The locals of the open scopes, outermost first.
    #[inline]
    pub fn open_locals(&self) -> &[LocalId] {
        &self.open
    }

    /// Ends the bindings made since there were `count` of them.
    #[inline]
    pub fn unbind_to(&mut self, count: usize) {
        while let Some(local) = (self.open.len() > count).then(|| self.open.pop()).flatten() {
            let (ident, previous, symbol) = (self[local].ident, self[local].previous, self[local].symbol);
            *self.latest(ident) = previous;
            self.namesakes(symbol).pop_if(|innermost| *innermost == local);
        }
    }

    pub fn watermark(&self) -> Watermark {
        Watermark {
            aliases: self.aliases.len(),
            scopes: self.scopes.len(),
            locals: self.locals.len(),
            open: self.open.len(),
        }
    }

    /// Frees what a top-level form made, when no macro that it defined still refers to any of it.
    pub fn release(&mut self, mark: Watermark) {
        self.unbind_to(mark.open);
        self.aliases.truncate(mark.aliases);
        self.scopes.truncate(mark.scopes);
        self.locals.truncate(mark.locals);
    }
}

impl std::ops::Index<LocalId> for Scopes {
    type Output = Local;

    #[inline]
    fn index(&self, local: LocalId) -> &Local {
        &self.locals[local.0 as usize]
    }
}

impl std::ops::IndexMut<LocalId> for Scopes {
    #[inline]
    fn index_mut(&mut self, local: LocalId) -> &mut Local {
        &mut self.locals[local.0 as usize]
    }
}
