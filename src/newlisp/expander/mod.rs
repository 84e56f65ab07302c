//! Expands `macro` calls as newLISP's reader does.
//!
//! [`read`] is the expander. It works in one of two worlds: [`live`], while a program runs, and
//! [`rewrite`], which gets the values that it needs from [`demand`].

mod convert;
mod definition;
mod demand;
mod fexpr;
mod live;
mod read;
mod repeated;
mod rewrite;
mod run;
mod spell;
mod template;
mod unknown;

pub use rewrite::Rewriter;
pub use run::Runner;
