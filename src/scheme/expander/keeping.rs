//! Decides which macro definitions the output still needs.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::macros::{Definition, Transformer};
use super::modules::GlobalId;
use super::scopes::Symbol;
use super::tree::symbols;
use super::{Expander, is_generated};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::{Dialect, Node};

/// What a program may hand to the expander of its implementation while it runs.
#[derive(Default)]
pub struct RunTime {
    /// The symbols in quoted data, each with its first place.
    quoted: FxHashMap<Symbol, Span>,
    /// Where quoted data may become code: at an `eval`, or in a procedural macro that stays.
    evaluates: Option<Span>,
    /// Where code that was not read may be brought in.
    loads: Option<Span>,
}

impl Expander {
    /// Keeps a definition in the output, with those that its expansions may call.
    pub(super) fn keep(&mut self, definition: &Rc<Definition>) {
        let mut pending = vec![definition.clone()];
        while let Some(definition) = pending.pop() {
            if definition.kept.replace(Some(self.epoch)) == Some(self.epoch) {
                continue;
            }
            self.session.need(&definition.of);
            let mut scopes = vec![definition.scope];
            if !matches!(definition.transformer, Transformer::Rules(_)) {
                self.run_time.evaluates.get_or_insert(definition.of.definition);
            }
            // Without hygiene, its names mean what they mean at the call.
            if !matches!(definition.transformer, Transformer::Rules(_)) || self.dialect == Dialect::Ol {
                scopes.push(self.scope);
            }
            for scope in scopes {
                pending.extend(self.macros_in(&definition, scope).into_iter().map(|(other, _)| other));
            }
            if self.dialect == Dialect::Classic {
                let mentioned: Vec<_> = symbols(&definition.form)
                    .into_iter()
                    .filter_map(|symbol| self.symbol_of(symbol))
                    .collect();
                self.late.kept_names.extend(mentioned);
            }
        }
    }

    pub(super) fn symbol_of(&mut self, node: &Node) -> Option<Symbol> {
        self.scopes.ident(node).map(|ident| self.scopes.symbol(ident))
    }

    /// A top-level macro that stays needs the macros of a `let-syntax` around its definition.
    pub(super) fn keep_spliced_macros(&mut self, definition: &Definition) {
        if self.scope != self.modules[self.module()].scope && !self.drops(definition) {
            let local =
                self.macros_in(definition, definition.scope).into_iter().filter(|(other, _)| other.is_local);
            local.for_each(|(other, _)| self.keep(&other));
        }
    }

    /// Whether a definition is left out. A local one that a macro made is of use to nobody.
    pub(super) fn drops(&self, definition: &Definition) -> bool {
        if definition.is_local {
            let is_idle = self.session.settings.strip || is_generated(&definition.form);
            return self.is_running() || (is_idle && definition.kept.get().is_none());
        }
        self.session.strips(&definition.of)
    }

    /// Whether an entry for a macro can leave an import or export list. If not, the macro stays.
    pub(super) fn drops_entry(&mut self, definition: &Rc<Definition>) -> bool {
        if !self.is_rewriting() && !self.session.is_preloading() {
            self.keep(definition);
        }
        self.session.strips(&definition.of)
    }

    pub(super) fn notice_quoted(&mut self, part: &Node) {
        if let Some(symbol) =
            self.symbol_of(part).filter(|_| !self.position.is_for_evaluation && !self.position.is_in_template)
        {
            self.run_time.quoted.entry(symbol).or_insert(part.span);
        }
    }

    pub(super) fn notice_evaluation(&mut self, global: GlobalId, at: &Node) {
        let name = self.scopes.name(self.modules[global].symbol).lossy();
        match name.contains("load") || name.contains("string") {
            true => self.notice_unread_code(at.span),
            false => _ = self.run_time.evaluates.get_or_insert(at.span),
        }
    }

    pub(super) fn notice_unread_code(&mut self, at: Span) {
        self.run_time.loads.get_or_insert(at);
    }

    /// Keeps the macros that the program may call while it runs. It comes after the last form.
    pub(super) fn keep_for_run_time(&mut self) {
        if !self.session.settings.strip {
            return;
        }
        let is_called = |this: &Expander, name: &str| {
            let global = this
                .scopes
                .known(&name.into())
                .and_then(|symbol| this.modules[this.module()].table.get(&symbol));
            global.is_some_and(|global| !this.modules[*global].early_calls.is_empty())
        };
        let builds_names = self.dialect != Dialect::Classic
            && ["read", "string->symbol"].iter().any(|name| is_called(self, name));
        let is_eval =
            |at: &Span| !self.modules.macros().any(|(_, definition)| definition.of.definition == *at);
        let unread = self.run_time.loads.or(self.run_time.evaluates.filter(|at| builds_names && is_eval(at)));
        let macros: Vec<_> =
            self.modules.macros().map(|(symbol, definition)| (symbol, definition.clone())).collect();
        for (symbol, definition) in macros {
            let quoted = self.run_time.evaluates.zip(self.run_time.quoted.get(&symbol).copied());
            let note = Diagnostic::note(format!(
                "the definition of `{}` stays, as it may be needed at run time",
                definition.of.name
            ));
            let note = match (quoted, unread) {
                _ if definition.kept.get().is_some() => continue,
                (Some((evaluated, quoted)), _) => {
                    note.at(quoted, "it is named in this data").at(evaluated, "which this may evaluate")
                }
                (None, Some(unread)) => note.at(unread, "this evaluates code that is not known here"),
                (None, None) => continue,
            };
            self.keep(&definition);
            if self.session.rewrites(definition.of.definition.file) {
                self.session.report(note);
            }
        }
    }
}
