//! Expands `macro` calls as newLISP's reader does.
//!
//! [`read`] is the expander. It works in one of two worlds: [`live`], while a program runs, and
//! [`rewrite`], which gets the values that it needs from [`demand`].

mod convert;
mod converted;
mod definition;
mod demand;
mod doubt;
mod live;
mod read;
mod repeated;
mod rewrite;
mod roles;
mod run;
mod spell;
mod template;
mod tree;

pub use rewrite::Rewriter;
pub use run::Runner;
