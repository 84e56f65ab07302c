//! The lexical syntax of a text: that of its dialect, and in Scheme that of its implementation.

use super::{Dialect, Implementation};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Notation {
    pub dialect: Dialect,
    /// Without one, Scheme's reader takes what any implementation has.
    pub target: Option<Implementation>,
}

impl Notation {
    pub const fn new(dialect: Dialect, target: Option<Implementation>) -> Notation {
        Notation { dialect, target }
    }
}

impl From<Dialect> for Notation {
    #[inline]
    fn from(dialect: Dialect) -> Notation {
        Notation::new(dialect, None)
    }
}
