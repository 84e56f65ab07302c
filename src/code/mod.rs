//! Expanded code of the Scheme family: what its symbols refer to, how its forms bind, and one walk.
//!
//! Resolved code is the ordinary tree. Each symbol carries a [`Note`] of its binding, and built-in
//! forms stand as they were written. How a form binds is said once, in `shape`, for the expander and
//! for everything that reads its output.

mod form;
mod keywords;
mod note;
mod shape;
pub mod tree;
mod walk;

pub use form::{Binders, Form, Search, Timing};
pub use keywords::{Spellings, common_form, library_form};
pub use note::{Flags, GlobalId, LocalId, Note};
pub use shape::{Arm, Body, Role, Step, Vocabulary, fits, is_r6rs_record, steps};
pub use walk::{Part, Visitor, definitions, members, parts};
