//! Identifiers, marks and scopes: the one hygiene mechanism, which every kind of transformer uses.

mod identifiers;
mod scopes;

pub use identifiers::{Ident, Identifiers, Mark, Name, Symbol};
pub use scopes::{Binding, MacroId, NamespaceId, Scope, Scopes};
