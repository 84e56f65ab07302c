//! Turns a failure that no program caught into a diagnostic.

use super::{Cause, Code, Error, Failure, Source, Sym, Value, Vm};
use crate::diagnostic::{Diagnostic, nearest};
use crate::engine::{Session, Stop};
use crate::syntax::Node;

const LONGEST_LINE: usize = 200;
const SHOWN_CALLERS: usize = 5;

/// The text on one line of modest length.
pub(super) fn abridge(text: &[u8]) -> String {
    let text = String::from_utf8_lossy(&text[..text.len().min(8 * LONGEST_LINE)]);
    let line = text.lines().map(str::trim).collect::<Vec<_>>().join(" ");
    match line.char_indices().nth(LONGEST_LINE) {
        Some((end, _)) => format!("{}...", &line[..end]),
        None => line,
    }
}

impl Vm {
    /// How a running program ends. `fallback` is the place of a failure that knows none.
    pub fn stop(&self, failure: Failure, session: &Session, fallback: &Node) -> Stop {
        let Source { span, origin } = match failure.source {
            source if source.is_none() => Source { span: fallback.span, origin: fallback.origin },
            source => source,
        };
        let diagnostic = match failure.cause {
            Cause::Error(error) => self.explain(&error, session),
            Cause::Throw(_) => Diagnostic::error(Code::Throw.text()),
            Cause::Denied(effect) => {
                Diagnostic::error(format!("this {}, which is not allowed", effect.describe()))
            }
            Cause::Unknown(symbol) => {
                Diagnostic::error(format!("the value of `{}` is not known", self.symbols.name(symbol)))
            }
            Cause::Unsupported(name) => {
                Diagnostic::error(format!("the included evaluator does not support `{name}`"))
                    .code("unsupported")
                    .help("run the program on newLISP itself with `unmacro run --with newlisp`")
            }
            Cause::Exhausted(exhausted) => return session.exhausted(exhausted, span, origin),
            Cause::Exit(status) => return Stop::Exit(status),
            Cause::Closed => return Stop::Interrupted,
            Cause::Stop(stop) => return *stop,
        };
        Stop::Uncaught(session.trace(diagnostic.at(span, ""), origin))
    }

    fn explain(&self, error: &Error, session: &Session) -> Diagnostic {
        let mut diagnostic = Diagnostic::error(error.summary());
        let runs = error.callers.chunk_by(|a, b| a.identity() == b.identity());
        for (index, run) in runs.enumerate() {
            if index == SHOWN_CALLERS {
                diagnostic = diagnostic.with_note("... and more calls");
                break;
            }
            let call = self.written(&Value::List(run[0].clone())).map_err(|raised| self.caught(raised));
            let place = session.sources().place(run[0].source().span).map(|place| format!(" at {place}"));
            diagnostic = diagnostic.with_note(format!(
                "called from {}{}{}",
                abridge(&call.unwrap_or_default()),
                place.unwrap_or_default(),
                if run.len() > 1 { ", repeatedly" } else { "" }
            ));
        }
        let Some(unbound) = error.unbound else { return diagnostic };
        let name = self.symbols.name(unbound).lossy();
        match nearest(&name, self.callable_names(self.symbols.owner(unbound))) {
            Some(near) => diagnostic.help(format_args!("`{name}` is not defined; did you mean `{near}`?")),
            None => diagnostic.with_note(format!("`{name}` is not defined")),
        }
    }

    fn callable_names(&self, context: Sym) -> impl Iterator<Item = String> {
        let members = [context, Sym::MAIN].into_iter().flat_map(|context| self.symbols.members(context));
        members
            .filter(|&symbol| {
                matches!(self.symbols.get(symbol), Value::Builtin(_) | Value::List(_) | Value::Context(_))
            })
            .map(|symbol| self.symbols.name(symbol).to_string())
    }
}
