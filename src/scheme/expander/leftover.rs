//! Calls that stay as written, and syntax whose shape is not known.

use std::rc::Rc;

use super::forms::Form;
use super::macros::{Definition, Stepped, Transformer};
use super::modules::Meaning;
use super::references::Binding;
use super::scopes::{Ident, Note};
use super::tree::{rewrite, symbols};
use super::trial::Trial;
use super::{Expanded, Expander, is_generated};
use crate::diagnostic::{Diagnostic, Severity};
use crate::engine::{Fact, Mention};
use crate::source::{FileId, Span};
use crate::syntax::{Dialect, Node, Origin, Text};

pub struct Left {
    /// `None` if the operator is no macro yet, but may be one when the call is evaluated.
    pub definition: Option<Rc<Definition>>,
    pub why: Why,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Why {
    /// By `--only`, `--skip` or `--depth`.
    Unselected,
    /// An earlier pass found that its expansion cannot be printed faithfully.
    Obstructed,
    /// Its expansion is not known.
    Unexpandable,
}

/// What keeps an expansion from being printed, where trying the call alone does not show it.
#[derive(Clone, Copy)]
pub enum Obstacle {
    PinnedName,
    UnknownBinder,
}

impl Obstacle {
    const ALL: [Obstacle; 2] = [Obstacle::PinnedName, Obstacle::UnknownBinder];

    fn describe(self) -> &'static str {
        match self {
            Obstacle::PinnedName => {
                "its expansion needs a name that a variable hides, which cannot be renamed"
            }
            Obstacle::UnknownBinder => {
                "syntax that is not understood may bind a name that its expansion uses"
            }
        }
    }

    fn at(self, site: Span) -> Fact {
        Fact::Leftover(site, self.describe().into())
    }
}

/// The call at `site` must stay. With an empty span: the file has such a call.
fn obstruction(site: Span) -> Fact {
    Fact::Leftover(site, "".into())
}

impl Expander {
    pub(super) fn has_obstructions(&self, file: FileId) -> bool {
        self.session.knows(obstruction(Span::new(file, 0, 0)))
    }

    #[inline]
    pub(super) fn is_obstructed(&self, call: &Node) -> bool {
        self.position.has_obstructions && !is_generated(call) && self.session.knows(obstruction(call.span))
    }

    /// Has the input expanded again, with the user's call behind `origin` left as it is written.
    pub(super) fn give_up(&mut self, origin: Origin, cause: Diagnostic) {
        let Some(outermost) = self.session.trail().chain(origin).last().cloned() else { return };
        match &mut self.trial {
            Some(trial) if trial.why != Why::Obstructed => return,
            Some(trial) => trial.is_explained = true,
            None => {}
        }
        self.obstruct(&outermost.of.name, outermost.span, cause);
    }

    /// Like [`Expander::give_up`], for an obstacle that the next pass will not meet again.
    pub(super) fn give_up_for(&mut self, origin: Origin, obstacle: Obstacle) {
        let site = self.session.trail().get(origin).map(|call| call.site);
        site.into_iter()
            .filter(|_| self.trial.is_none())
            .for_each(|site| self.session.state(obstacle.at(site)));
        self.give_up(origin, Diagnostic::warning(obstacle.describe()));
    }

    /// Repeats why a call stays, when its trial met no obstacle.
    pub(super) fn recall_obstacle(&self, name: &Text, site: Span) {
        if let Some(obstacle) =
            Obstacle::ALL.into_iter().find(|obstacle| self.session.knows(obstacle.at(site)))
        {
            self.session.state(obstacle.at(site));
            self.obstruct(name, site, Diagnostic::warning(obstacle.describe()));
        }
    }

    fn obstruct(&self, name: &Text, site: Span, cause: Diagnostic) {
        self.session.state(obstruction(site));
        self.session.state(obstruction(Span::new(site.file, 0, 0)));
        self.warn_of_leftover(name, site, cause);
    }

    pub(super) fn warn_of_leftover(&self, name: &Text, site: Span, cause: Diagnostic) {
        if !self.is_running() && self.trial.as_ref().is_none_or(|trial| trial.why == Why::Obstructed) {
            self.session.report(stays(name, site, cause));
        }
    }

    /// Leaves a call whose expansion is unknown, with any call that made it.
    pub(super) fn cannot_expand(
        &mut self,
        definition: &Rc<Definition>,
        call: &Node,
        mut cause: Diagnostic,
    ) -> Stepped {
        let name = &definition.of.name;
        if self.is_running() && self.dialect != Dialect::Classic {
            let mut error = stays(name, call.span, cause.clone());
            error.severity = Severity::Error;
            error.message = format!("this call of `{name}` cannot be run: {}", cause.message);
            return Err(self
                .session
                .trace(error.help("run the program on its own implementation with `--with`"), call.origin)
                .into());
        }
        if is_generated(call) {
            if self
                .session
                .trail()
                .chain(call.origin)
                .last()
                .is_some_and(|outermost| outermost.of != definition.of)
            {
                cause.message = format!("it expands to a call of `{name}`, and {}", cause.message);
            }
            self.give_up(call.origin, cause);
        } else {
            self.warn_of_leftover(name, call.span, cause);
        }
        Ok(Some(Left { definition: Some(definition.clone()), why: Why::Unexpandable }))
    }

    pub(super) fn left_call(&mut self, left: &Left, call: &Node, trial: Option<&Trial>) -> Expanded {
        if self.is_running() {
            return self.deferred_call(left, call);
        }
        let printed = match trial {
            Some(trial) => self.print_tried(call, trial)?,
            None => self.verbatim(call),
        };
        if let Some(definition) = &left.definition {
            self.keep(definition);
            self.mention(definition, call.span, Mention::LeftCall);
            if trial.is_none_or(|trial| trial.is_unhygienic) {
                self.expose_names_in(definition, call);
            }
            if trial.is_none() {
                let module = self.module();
                self.modules[module].is_uncertain |= self.dialect == Dialect::Scheme;
            }
        }
        Ok(printed)
    }

    /// What an unhygienic macro may put into its result must mean the user's variables, by their names.
    fn expose_names_in(&mut self, definition: &Definition, call: &Node) {
        if matches!(definition.transformer, Transformer::Rules(_)) {
            return;
        }
        for symbol in symbols(&definition.form) {
            let Some(ident) = self.scopes.ident(&symbol.with_id(0)) else { continue };
            let target = match self.resolve_in(ident, self.scope) {
                Binding::Local(local) => Some(local),
                _ => None,
            };
            target.into_iter().for_each(|local| self.scopes[local].pinned = true);
            self.expose(self.scopes.symbol(ident), target, call.origin);
        }
    }

    /// A form of an unknown shape. Nothing in it is expanded.
    pub(super) fn foreign(&mut self, form: &Node) -> Node {
        if let Some((definition, call)) = self.first_macro_call(form) {
            let cause =
                Diagnostic::warning(format!("it is inside `{:?}`, which is not understood", form.items()[0]));
            self.warn_of_leftover(&definition.of.name, call, cause);
        }
        self.doubtfully(form, |this| this.verbatim(form))
    }

    fn first_macro_call(&mut self, form: &Node) -> Option<(Rc<Definition>, Span)> {
        let mut found = None;
        form.walk(&mut |part| {
            match part
                .items()
                .first()
                .filter(|_| found.is_none())
                .and_then(|operator| self.operator_meaning(operator))
            {
                Some(Meaning::Macro(definition)) => found = Some((definition, part.span)),
                Some(Meaning::Form(Form::Quote)) => return false,
                _ => {}
            }
            found.is_none()
        });
        found
    }

    /// A form as it is written, but for the spelling of identifiers. The macros that it names stay.
    pub(super) fn verbatim(&mut self, form: &Node) -> Node {
        let printed = rewrite(form, &mut |part| match part.items() {
            [] => part.as_symbol().map(|_| self.unread_symbol(part)),
            _ if self.session.budget.spend(1).is_err() => Some(part.clone()),
            _ => (self.form_of(part) == Some(Form::Quote)).then(|| self.quotation(part)),
        });
        printed.unwrap_or_else(|| form.clone())
    }

    /// A symbol whose role is not known. Its variable keeps its name if the user chose that.
    fn unread_symbol(&mut self, symbol: &Node) -> Node {
        let Some(ident) = self.scopes.ident(symbol) else { return symbol.clone() };
        if let Binding::Local(local) = self.resolve(ident) {
            self.scopes[local].pinned |= !self.scopes[local].is_introduced();
        }
        self.left_symbol(symbol, ident)
    }

    /// A symbol in code that stays as written. If it names a macro, that stays too.
    pub(super) fn left_symbol(&mut self, symbol: &Node, ident: Ident) -> Node {
        let binding = self.resolve(ident);
        let printed = self.refer_loosely(symbol, ident, binding);
        let Meaning::Macro(definition) = self.meaning(binding) else { return printed };
        self.keep(&definition);
        match binding {
            Binding::Local(local) => printed.with_id(Note::LocalMacro(local).id()),
            _ => printed,
        }
    }

    /// Like [`Expander::refer`], for a symbol that may be no reference, and so must cause no import.
    pub(super) fn refer_loosely(&mut self, symbol: &Node, ident: Ident, binding: Binding) -> Node {
        match binding {
            Binding::Global(global, module) if module != self.module() && self.is_unknown(global) => {
                self.expose(self.scopes.symbol(ident), None, symbol.origin);
                symbol.with_id(0)
            }
            _ => self.refer(symbol, ident, binding),
        }
    }

    pub(super) fn macro_as_value(&mut self, definition: &Rc<Definition>, symbol: &Node) -> Node {
        // Identifier syntax, and keywords under unknown syntax, are used so by design.
        let is_expected = matches!(definition.transformer, Transformer::Opaque(_)) || self.suspects.is_some();
        self.mention(definition, symbol.span, if is_expected { Mention::LeftCall } else { Mention::Value });
        if !is_expected && self.trial.is_none() && !self.is_running() {
            let warning = Diagnostic::warning(format!(
                "the macro `{}` is used as a value, so its definition stays",
                definition.of.name
            ));
            self.session.report(self.session.trace(warning.at(symbol.span, ""), symbol.origin));
        }
        self.unread_symbol(symbol)
    }
}

fn stays(name: &Text, site: Span, cause: Diagnostic) -> Diagnostic {
    let mut warning =
        Diagnostic::warning(format!("this call of `{name}` stays as written: {}", cause.message))
            .at(site, "");
    warning.labels.extend(cause.labels.iter().filter(|label| label.span != site).cloned());
    warning.notes.clone_from(&cause.notes);
    warning
}
