//! What keeps an expansion from being printed, so that its call must stay.

use crate::diagnostic::Diagnostic;
use crate::engine::Session;
use crate::syntax::{Node, Origin, Text};

#[derive(Clone, Copy)]
pub enum Obstacle<'a> {
    PinnedName,
    UnknownBinder,
    /// It needs a definition that has no name in any text.
    Nameless(&'a Node),
    /// It needs what a library outside the run does not export.
    Private(&'a Node),
    /// It needs a variable that is assigned, which R6RS does not let a library export.
    Assigned(&'a Node),
    /// It needs a name that cannot be brought into sight where the call stands.
    OutOfSight(&'a Node),
}

impl Obstacle<'_> {
    pub fn cause(self) -> Diagnostic {
        let needs = |name: &Node, why: &str| {
            Diagnostic::warning(format!("it needs `{name:?}`, which {why}")).at(name.span, "")
        };
        match self {
            Obstacle::PinnedName => Diagnostic::warning(
                "its expansion needs a name that a variable hides, which cannot be renamed",
            ),
            Obstacle::UnknownBinder => {
                Diagnostic::warning("syntax that is not understood may bind a name that its expansion uses")
            }
            Obstacle::Nameless(name) => {
                needs(name, "a macro defines in code that is not expanded in this run")
            }
            Obstacle::Private(name) => needs(name, "its library does not export")
                .help("expand the library in the same run, and the name will be exported"),
            Obstacle::Assigned(name) => needs(name, "is assigned, so that its library cannot export it"),
            Obstacle::OutOfSight(name) => needs(name, "cannot be named here"),
        }
    }

    /// Its expansion has a call of `name` that must stay for this cause.
    pub fn inside(name: &Text, cause: &Diagnostic) -> Diagnostic {
        let mut cause = cause.clone();
        cause.message = format!("it expands to a call of `{name}`, and {}", cause.message);
        cause
    }
}

/// Has the input expanded again, with the user's call behind `origin` left as it is written.
pub fn obstruct(session: &Session, origin: Origin, cause: Diagnostic) {
    let site = session.trail().get(origin).map(|call| call.site);
    site.into_iter().for_each(|site| session.obstruct(site, cause.clone()));
}
