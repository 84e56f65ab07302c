//! An identifier is a symbol with the marks of the macro steps that introduced it.
//!
//! Marking an identifier makes an *alias* of it, which remembers its *home*: the scope of the
//! template that it stood in. A binder captures the identifiers of the same [`Name`], that is, with
//! the same symbol and marks. An alias that nothing captures means what its base means at home.

use rustc_hash::FxHashMap;

use super::Scope;
use crate::code::Note;
use crate::syntax::scheme::{spell_symbol, symbol_name};
use crate::syntax::{Kind, Node, Notation, Text, TextMap};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Ident {
    Plain(Symbol),
    Alias(u32),
}

/// A symbol and marks, as the first identifier that had them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Name(pub Ident);

/// One macro step, as the place of its first alias.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Mark(pub u32);

#[derive(Clone, Copy)]
pub struct Alias {
    pub base: Ident,
    pub name: Name,
    pub symbol: Symbol,
    /// `None` while it waits in a template for a step to mark it.
    pub mark: Option<Mark>,
    /// `None` for a generated symbol, which means nothing but what binds it.
    pub home: Option<Scope>,
    /// It comes from a generated symbol, so its spelling is only a hint.
    pub is_fresh: bool,
    /// Its name has a top-level definition.
    pub is_defined: bool,
}

pub struct Identifiers {
    notation: Notation,
    by_spelling: TextMap<Symbol>,
    /// The usual spelling of each symbol.
    symbols: Vec<Text>,
    has_other_spellings: bool,
    aliases: Vec<Alias>,
    /// The aliases that were made one at a time, and their names.
    made: FxHashMap<(Ident, Option<Mark>, Option<Scope>), Ident>,
    names: FxHashMap<(Name, Mark), Name>,
    gensyms: FxHashMap<u32, Ident>,
    serials: FxHashMap<Ident, u32>,
}

impl Ident {
    /// The id of a symbol node that is this identifier.
    #[inline]
    pub fn id(self) -> u32 {
        match self {
            Ident::Plain(_) => Note::Plain.id(),
            Ident::Alias(index) => Note::Alias(index).id(),
        }
    }

    #[inline]
    pub fn is_alias(self) -> bool {
        matches!(self, Ident::Alias(_))
    }
}

impl Identifiers {
    pub fn new(notation: Notation) -> Identifiers {
        let (by_spelling, symbols, has_other_spellings, aliases, made, names, gensyms, serials) =
            Default::default();
        Identifiers {
            notation,
            by_spelling,
            symbols,
            has_other_spellings,
            aliases,
            made,
            names,
            gensyms,
            serials,
        }
    }

    /// The symbol that a spelling reads as.
    #[inline]
    pub fn intern(&mut self, spelling: &Text) -> Symbol {
        self.known(spelling).unwrap_or_else(|| self.intern_new(spelling))
    }

    #[cold]
    fn intern_new(&mut self, spelling: &Text) -> Symbol {
        let usual = Text::from(&*spell_symbol(self.notation, &symbol_name(self.notation, spelling)));
        let symbol = self.known(&usual).unwrap_or_else(|| {
            self.symbols.push(usual.clone());
            Symbol(self.symbols.len() as u32 - 1)
        });
        if usual != *spelling {
            self.has_other_spellings = true;
            self.by_spelling.insert(&usual, symbol);
        }
        self.by_spelling.insert(spelling, symbol);
        symbol
    }

    /// The symbol of this spelling, if the program has used it so far.
    #[inline]
    pub fn known(&self, spelling: &Text) -> Option<Symbol> {
        self.by_spelling.get(spelling).copied()
    }

    /// Whether any symbol has been spelled in another way than the usual one.
    #[inline]
    pub fn has_other_spellings(&self) -> bool {
        self.has_other_spellings
    }

    /// The usual spelling: bars only where they are needed, and upper case in classic Lisp.
    #[inline]
    pub fn text(&self, symbol: Symbol) -> &Text {
        &self.symbols[symbol.0 as usize]
    }

    /// `None` for anything but a symbol.
    #[inline(always)]
    pub fn of(&mut self, node: &Node) -> Option<Ident> {
        let Kind::Symbol { text, .. } = node.kind() else { return None };
        Some(match Note::of(node) {
            Note::Alias(index) if (index as usize) < self.aliases.len() => Ident::Alias(index),
            Note::Gensym(serial) => self.gensym(serial, text),
            _ => Ident::Plain(self.intern(text)),
        })
    }

    pub fn symbol_of(&mut self, node: &Node) -> Option<Symbol> {
        self.of(node).map(|ident| self.symbol(ident))
    }

    /// The identifier that stands for one of the evaluator's uninterned symbols.
    #[cold]
    fn gensym(&mut self, serial: u32, stem: &Text) -> Ident {
        let ident = self.gensyms.get(&serial).copied().unwrap_or_else(|| self.fresh(stem));
        self.serials.insert(ident, serial);
        *self.gensyms.entry(serial).or_insert(ident)
    }

    pub fn serial(&self, gensym: Ident) -> Option<u32> {
        self.serials.get(&gensym).copied()
    }

    /// The id of an identifier as a datum: none, unless it is a generated symbol.
    pub fn datum_id(&self, ident: Ident) -> u32 {
        let unmarked = self.unmarked(ident);
        self.serials.get(&unmarked).map_or(unmarked.id(), |serial| Note::Gensym(*serial).id())
    }

    #[inline]
    pub fn alias(&self, index: u32) -> &Alias {
        &self.aliases[index as usize]
    }

    #[inline]
    pub fn as_alias(&self, ident: Ident) -> Option<&Alias> {
        if let Ident::Alias(index) = ident { Some(self.alias(index)) } else { None }
    }

    #[inline]
    pub fn symbol(&self, ident: Ident) -> Symbol {
        match ident {
            Ident::Plain(symbol) => symbol,
            Ident::Alias(index) => self.alias(index).symbol,
        }
    }

    #[inline]
    pub fn name(&self, ident: Ident) -> Name {
        self.as_alias(ident).map_or(Name(ident), |alias| alias.name)
    }

    #[inline]
    pub fn is_fresh(&self, ident: Ident) -> bool {
        self.as_alias(ident).is_some_and(|alias| alias.is_fresh)
    }

    pub fn set_defined(&mut self, name: Name) {
        if let Ident::Alias(index) = name.0 {
            self.aliases[index as usize].is_defined = true;
        }
    }

    #[inline]
    fn push(&mut self, base: Ident, name: Option<Name>, mark: Option<Mark>, home: Option<Scope>) -> Ident {
        let ident = Ident::Alias(self.aliases.len() as u32);
        let (symbol, is_fresh) = (self.symbol(base), home.is_none() || self.is_fresh(base));
        let name = name.unwrap_or(Name(ident));
        self.aliases.push(Alias { base, name, symbol, mark, home, is_fresh, is_defined: false });
        ident
    }

    /// Marks a template's identifiers, and gives the first of their consecutive aliases. Each comes
    /// with the place of the first that has its name.
    #[inline]
    pub fn mark_all(&mut self, bases: &[(Ident, u32)], home: Scope) -> u32 {
        let first = self.aliases.len() as u32;
        for &(base, namesake) in bases {
            self.push(base, Some(Name(Ident::Alias(first + namesake))), Some(Mark(first)), Some(home));
        }
        first
    }

    pub fn new_mark(&mut self) -> Mark {
        let nothing = Ident::Plain(self.intern(&Text::default()));
        let mark = Mark(self.aliases.len() as u32);
        self.push(nothing, None, Some(mark), None);
        mark
    }

    /// An identifier that differs from every other.
    pub fn fresh(&mut self, stem: &Text) -> Ident {
        let (base, mark) = (Ident::Plain(self.intern(stem)), self.new_mark());
        self.make(base, Some(mark), None)
    }

    /// The alias of these parts, which is the same each time.
    pub fn make(&mut self, base: Ident, mark: Option<Mark>, home: Option<Scope>) -> Ident {
        if let Some(known) = self.made.get(&(base, mark, home)) {
            return *known;
        }
        let inner = self.name(base);
        let name = mark.map_or(Some(inner), |mark| self.marked_name(inner, mark));
        let ident = self.push(base, name, mark, home);
        self.names.extend(mark.filter(|_| name.is_none()).map(|mark| ((inner, mark), Name(ident))));
        *self.made.entry((base, mark, home)).or_insert(ident)
    }

    fn marked_name(&self, inner: Name, mark: Mark) -> Option<Name> {
        self.names.get(&(inner, mark)).copied().or_else(|| {
            let mut together =
                self.aliases[mark.0 as usize..].iter().take_while(|alias| alias.mark == Some(mark));
            together.find(|alias| self.name(alias.base) == inner).map(|alias| alias.name)
        })
    }

    /// An identifier as a template at `home` holds it.
    pub fn close(&mut self, ident: Ident, home: Scope) -> Ident {
        if self.opened(ident).is_some() { ident } else { self.make(ident, None, Some(home)) }
    }

    /// The identifier and the home that [`Identifiers::close`] was given.
    #[inline]
    pub fn opened(&self, ident: Ident) -> Option<(Ident, Scope)> {
        self.as_alias(ident)
            .filter(|alias| alias.mark.is_none())
            .and_then(|alias| Some((alias.base, alias.home?)))
    }

    /// The symbol or generated symbol under all the marks.
    pub fn unmarked(&self, mut ident: Ident) -> Ident {
        while let Some(alias) = self.as_alias(ident).filter(|alias| alias.home.is_some()) {
            ident = alias.base;
        }
        ident
    }

    /// `plain` with the marks and homes of `context`, as if they had been written side by side.
    pub fn beside(&mut self, context: Ident, plain: Ident) -> Ident {
        let layers = std::iter::successors(self.as_alias(context), |alias| self.as_alias(alias.base));
        let layers: Vec<_> =
            layers.filter(|alias| alias.home.is_some()).map(|alias| (alias.mark, alias.home)).collect();
        layers.into_iter().rfold(plain, |base, (mark, home)| self.make(base, mark, home))
    }

    /// Whether any identifier that is in use may have a mark. A generated symbol takes two aliases.
    pub fn has_marks(&self) -> bool {
        self.aliases.len() > 2 * self.gensyms.len()
    }

    pub fn alias_count(&self) -> usize {
        self.aliases.len()
    }

    /// How many aliases were made one at a time. They are never forgotten.
    pub fn lasting_count(&self) -> usize {
        self.made.len()
    }

    pub fn truncate(&mut self, aliases: usize) {
        self.aliases.truncate(aliases);
    }
}
