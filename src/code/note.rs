//! What the `id` of a symbol says about it.

use crate::syntax::{Kind, Node};

/// A variable or macro that is bound inside one top-level form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LocalId(pub u32);

/// A name at the top level of a program or library.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct GlobalId(pub u32);

/// Forms that are yet to be expanded hold only the first three.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Note {
    /// As the reader made it. In resolved code, a datum.
    Plain,
    /// An identifier that a macro has marked.
    Alias(u32),
    /// The evaluator's serial number for an uninterned symbol.
    Gensym(u32),
    Binder(LocalId),
    Local(LocalId),
    Definition(GlobalId),
    Global(GlobalId),
}

/// What else is known of a symbol in resolved code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags(u32);

const KIND_SHIFT: u32 = 28;
const GENSYM: u32 = 1 << 31;
const INDEX: u32 = (1 << 24) - 1;

impl Flags {
    pub const NONE: Flags = Flags(0);
    /// Its spelling, where it stands, need not mean its binding.
    pub const MARKED: Flags = Flags(1 << 24);
    /// It stands in a template or in syntax of an unknown shape, so it may be no reference.
    pub const LOOSE: Flags = Flags(1 << 25);
    /// Its spelling may matter.
    pub const PINNED: Flags = Flags(1 << 26);
    /// It has no spelling of its own.
    pub const FRESH: Flags = Flags(1 << 27);

    #[inline]
    pub fn of(node: &Node) -> Flags {
        let id = id_of(node);
        Flags(if matches!(id >> KIND_SHIFT, 1..=4) { id & !INDEX & ((1 << KIND_SHIFT) - 1) } else { 0 })
    }

    #[inline]
    pub fn has(self, flag: Flags) -> bool {
        self.0 & flag.0 != 0
    }

    #[inline]
    pub fn when(self, holds: bool) -> Flags {
        if holds { self } else { Flags::NONE }
    }
}

impl std::ops::BitOr for Flags {
    type Output = Flags;

    #[inline]
    fn bitor(self, other: Flags) -> Flags {
        Flags(self.0 | other.0)
    }
}

#[inline]
fn id_of(node: &Node) -> u32 {
    if let Kind::Symbol { id, .. } = node.kind() { *id } else { 0 }
}

impl Note {
    /// How many locals, and how many globals, ids can tell apart.
    pub const CAPACITY: u32 = INDEX;

    #[inline]
    pub fn of(node: &Node) -> Note {
        let id = id_of(node);
        match id >> KIND_SHIFT {
            0 if id == 0 => Note::Plain,
            0 => Note::Alias(id - 1),
            1 => Note::Binder(LocalId(id & INDEX)),
            2 => Note::Local(LocalId(id & INDEX)),
            3 => Note::Definition(GlobalId(id & INDEX)),
            4 => Note::Global(GlobalId(id & INDEX)),
            _ => Note::Gensym(id & !GENSYM),
        }
    }

    #[inline]
    pub fn id(self) -> u32 {
        match self {
            Note::Plain => 0,
            Note::Alias(index) => index + 1,
            Note::Binder(local) => 1 << KIND_SHIFT | local.0,
            Note::Local(local) => 2 << KIND_SHIFT | local.0,
            Note::Definition(global) => 3 << KIND_SHIFT | global.0,
            Note::Global(global) => 4 << KIND_SHIFT | global.0,
            Note::Gensym(serial) => GENSYM | serial,
        }
    }

    #[inline]
    pub fn with(self, flags: Flags) -> u32 {
        self.id() | flags.0
    }

    #[inline]
    pub fn local(self) -> Option<LocalId> {
        if let Note::Binder(local) | Note::Local(local) = self { Some(local) } else { None }
    }

    #[inline]
    pub fn global(self) -> Option<GlobalId> {
        if let Note::Definition(global) | Note::Global(global) = self { Some(global) } else { None }
    }
}
