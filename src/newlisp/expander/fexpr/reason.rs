//! Why a call of a fexpr stays as written.

use crate::diagnostic::Diagnostic;
use crate::engine::Exhausted;
use crate::newlisp::analysis::Sighting;
use crate::newlisp::evaluator::{Sym, Symbols};
use crate::newlisp::tree::full_name;
use crate::source::Span;

#[derive(Clone, Copy)]
pub enum Reason {
    /// Code that runs during the call can see a variable that would be gone.
    Seen {
        variable: Sym,
        binder: Span,
        by: Sighting,
    },
    /// So can code that the program does not follow, and another file of the run uses the name.
    SeenElsewhere {
        variable: Sym,
        by: Sighting,
    },
    Context(Sym, Sighting),
    Switch(Sighting),
    History(Sighting),
    Rebound(Span),
    ReboundElsewhere,
    /// Its definition is not at the top level, so it may run with other values or not at all.
    Nested(Span),
    /// All that it does is what a `macro` does.
    Template(Span),
    /// The operator is no name of a fexpr, but may give one.
    Computed,
    /// The call may run before this definition has.
    NotYetDefined(Span),
    ChangesLiteral(Span),
    MissingArgument(Span),
    Recursive,
    TooLong,
    /// It is an argument of this operator, which may take it as it is written.
    Operand(Span),
    /// A `letex` around it replaces this variable.
    InTemplate(Sym, Span),
    /// The function around it is taken apart here.
    Inspected(Span),
    /// A `reader-event` handler may change the call first.
    Intercepted,
    /// The expansion names a macro, which the reader would take up.
    HoldsMacro(Sym),
    Unwritable,
    /// The expansion holds a symbol that is not made until later.
    TooEarly(Sym),
}

impl From<Exhausted> for Reason {
    fn from(_: Exhausted) -> Reason {
        Reason::TooLong
    }
}

/// What the user is told of a reason.
struct Explanation {
    because: String,
    places: Vec<(Span, &'static str)>,
    help: Option<&'static str>,
}

impl Reason {
    fn explained(self, symbols: &Symbols) -> Explanation {
        let name = |symbol| if symbol == Sym::ARGS { "args".into() } else { full_name(symbols, symbol) };
        let who = |by: Sighting| match by.within {
            Some(function) => format!("`{}`", name(function)),
            None if by.is_data => "code that it evaluates".into(),
            None => "code that it runs".into(),
        };
        let seen = |by: Sighting, label| {
            let way = (by.through != by.at).then_some((by.through, "it is reached from here"));
            [(by.at, label)].into_iter().chain(way).collect::<Vec<_>>()
        };
        let mut help = None;
        let (because, places) = match self {
            Reason::Seen { variable, binder, by } => {
                let mut places = seen(by, "this would mean something else");
                places.push((binder, "the fexpr binds it here"));
                help = (!matches!(variable, Sym::ARGS | Sym::IDX))
                    .then_some("give the fexpr's variable a name that nothing else uses");
                (format!("{} can see its `{}`", who(by), name(variable)), places)
            }
            Reason::SeenElsewhere { variable, by } => (
                format!("code in another file may see its `{}`", name(variable)),
                seen(by, "this is not followed"),
            ),
            Reason::Context(context, by) => (
                format!("it runs in the context `{}`, and {} depends on that", name(context), who(by)),
                seen(by, "this makes or prints symbols in the current context"),
            ),
            Reason::Switch(by) => ("it switches the context until it returns".into(), seen(by, "")),
            Reason::History(by) => (format!("{} asks for `history`", who(by)), seen(by, "")),
            Reason::Rebound(at) => {
                ("the name may get another value".into(), vec![(at, "this may bind or change it")])
            }
            Reason::ReboundElsewhere => ("another file of the run binds or changes the name".into(), vec![]),
            Reason::Nested(at) => ("it is not defined at the top level".into(), vec![(at, "the definition")]),
            Reason::Template(at) => {
                ("it gives code and does not run it, as a `macro` does".into(), vec![(at, "")])
            }
            Reason::Computed => ("which fexpr it calls is known only at run time".into(), vec![]),
            Reason::NotYetDefined(at) => {
                ("it may run before the fexpr is defined".into(), vec![(at, "the definition")])
            }
            Reason::ChangesLiteral(at) => (
                "it changes a literal in place".into(),
                vec![(at, "this would last from call to call in another way")],
            ),
            Reason::MissingArgument(at) => {
                ("`args` has no such argument".into(), vec![(at, "this fails if it is reached")])
            }
            Reason::Recursive => ("it calls itself in a way that its arguments do not settle".into(), vec![]),
            Reason::TooLong => ("working it out takes too long".into(), vec![]),
            Reason::Operand(at) => {
                ("it may be taken as data".into(), vec![(at, "this is not known to be a function")])
            }
            Reason::InTemplate(variable, at) => {
                (format!("`letex` replaces `{}` first", name(variable)), vec![(at, "")])
            }
            Reason::Inspected(at) => ("the function around it is used as a list".into(), vec![(at, "")]),
            Reason::Intercepted => ("a `reader-event` handler may change it".into(), vec![]),
            Reason::HoldsMacro(symbol) => (
                format!("its expansion holds `{}`, which newLISP's reader would take up", name(symbol)),
                vec![],
            ),
            Reason::Unwritable => {
                ("its expansion holds a value that cannot be written as source".into(), vec![])
            }
            Reason::TooEarly(symbol) => {
                (format!("its expansion holds `{}`, which does not exist yet", name(symbol)), vec![])
            }
        };
        Explanation { because, places, help }
    }

    pub fn warning(self, symbols: &Symbols, name: &str, call: Span) -> Diagnostic {
        let Explanation { because, places, help } = self.explained(symbols);
        let warning = Diagnostic::warning(format!("this call of `{name}` stays as written: {because}"));
        let places = places.into_iter().filter(|(at, _)| !at.is_none());
        let warning = places
            .fold(warning.code("unexpanded").at(call, ""), |warning, (at, label)| warning.at(at, label));
        help.into_iter().fold(warning, Diagnostic::help)
    }
}
