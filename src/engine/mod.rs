//! What the loader and the languages share: settings, limits, the host, events and the session.

mod budget;
mod comments;
mod events;
mod facts;
mod host;
mod limits;
mod loading;
mod notation;
mod printed;
mod respell;
mod search;
mod session;
mod settings;
mod shared;
mod surroundings;
mod survey;
mod trail;
mod unit;
mod variant;

use std::sync::Arc;

pub use budget::{Budget, Exhausted};
pub use comments::settle as settle_comments;
pub use events::{Binding, Definition, Event, Macro, MacroKind, Mention, Observer, Rule, Step};
pub use facts::{Fact, Facts};
pub use host::{Access, Effect, FileInfo, Finished, Host, HostError, HostResult, Stream};
pub use limits::{Limit, Limits};
pub use notation::{notation_of_file, notation_of_program};
pub use search::open_error;
pub use session::{Mode, Record, Role, Session};
pub use settings::{Grant, Selection, Settings};
pub use shared::{Parsed, Shared};
pub use surroundings::{Interface, Obstacles, Surroundings};
pub use survey::Survey;
pub use trail::{Call, Trail};
pub use unit::{Load, LoadKind, Rewritten, RewrittenForm, Ticket, Unit};
pub use variant::variant_of;

use crate::diagnostic::Diagnostic;
use crate::source::SourceFile;
pub use crate::syntax::Implementation;
use crate::syntax::{Node, Text};

/// An expander and its evaluator, holding the state of one program.
pub trait Language {
    /// Takes a file's forms through [`Session::load`]. In [`Mode::Run`] it evaluates each of them.
    ///
    /// It is called for each `-l` file, then for the input, and in a REPL for each entry. After a
    /// [`Stop`] the language is fit for another call.
    fn load(&mut self, file: &Arc<SourceFile>) -> Result<(), Stop>;

    /// Comes after the input when only expanding, to print the forms that were postponed.
    fn finish(&mut self) -> Result<(), Stop> {
        Ok(())
    }

    /// Expands a form with the macros now in force, without evaluating it.
    fn preview(&mut self, form: &Node) -> Result<Vec<Node>, Stop>;

    /// Every name that is bound at the top level, for completion.
    fn names(&self) -> Vec<Text>;
}

/// Why work on a form ended early.
#[derive(Debug)]
pub enum Stop {
    /// The form cannot be read or expanded. When only expanding, the next form is still taken.
    Error(Diagnostic),
    /// A limit was reached, which ends the work on the input.
    Limit(Diagnostic),
    /// The program being run raised an error and did not catch it.
    Uncaught(Diagnostic),
    /// The program being run ended itself.
    Exit(i32),
    /// Ctrl-C, or standard output was closed.
    Interrupted,
}

impl From<Diagnostic> for Stop {
    fn from(diagnostic: Diagnostic) -> Stop {
        Stop::Error(diagnostic)
    }
}
