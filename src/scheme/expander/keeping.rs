//! Decides which macro definitions the output still needs.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::forms::{self, Form};
use super::macros::{Definition, Transformer};
use super::modules::{GlobalId, Meaning};
use super::scopes::Symbol;
use super::tree::symbols;
use super::{Expander, is_generated, word};
use crate::diagnostic::Diagnostic;
use crate::engine::{Fact, Macro};
use crate::source::Span;
use crate::syntax::{Comment, Dialect, Node};

/// What a program may hand to the expander of its implementation while it runs.
#[derive(Default)]
pub struct RunTime {
    /// The symbols in quoted data, each with its first place.
    quoted: FxHashMap<Symbol, Span>,
    /// Where quoted data may become code: at an `eval`, and in a procedural macro that stays.
    evaluates: Option<Span>,
    transforms: Option<Span>,
    /// Where code that was not read may be brought in.
    loads: Option<Span>,
}

impl Expander {
    /// Keeps a definition in the output for code that may call it.
    pub(super) fn keep(&mut self, definition: &Rc<Definition>) {
        if !self.position.is_in_stripped {
            self.keep_reached(definition).iter().for_each(|kept| self.notice_leftover(kept));
        }
    }

    /// Whether `--strip` removes a definition, or else [`Expander::keep`] will find what it needs.
    pub(super) fn is_stripped(&self, of: &Macro, form: &Node, is_local: bool) -> bool {
        self.session.settings.strip
            && self.trial.is_none()
            && self.is_rewriting()
            && !self.session.knows(Fact::AsWritten(self.position.form))
            && if is_local { !is_generated(form) } else { self.session.strips(of) }
    }

    /// A definition as the output has it, with the calls in its transformer expanded.
    fn form_in_output<'a>(&self, definition: &'a Definition) -> &'a Node {
        let is_printed = !definition.is_unseen && self.session.rewrites(definition.of.definition.file);
        match &definition.transformer {
            Transformer::Procedure(procedure) if is_printed => {
                procedure.printed().unwrap_or(&definition.form)
            }
            _ => &definition.form,
        }
    }

    /// Keeps a definition with those that its expansions may call, and gives those that it had to.
    fn keep_reached(&mut self, definition: &Rc<Definition>) -> Vec<Rc<Definition>> {
        let (mut pending, mut kept) = (vec![definition.clone()], Vec::new());
        while let Some(definition) = pending.pop() {
            if definition.kept.replace(Some(self.epoch)) == Some(self.epoch) {
                continue;
            }
            self.session.need(&definition.of);
            let mut scopes = vec![definition.scope];
            if !matches!(definition.transformer, Transformer::Rules(_)) {
                self.run_time.transforms.get_or_insert(definition.of.definition);
            }
            // Without hygiene, its names mean what they mean at the call.
            if !matches!(definition.transformer, Transformer::Rules(_)) || self.dialect == Dialect::Ol {
                scopes.push(self.scope);
            }
            let form = self.form_in_output(&definition);
            for scope in scopes {
                pending.extend(self.macros_in(&definition, form, scope).into_iter().map(|(other, _)| other));
            }
            if self.dialect == Dialect::Classic {
                let mentioned: Vec<_> = symbols(&definition.form)
                    .into_iter()
                    .filter_map(|symbol| self.symbol_of(symbol))
                    .collect();
                self.late.kept_names.extend(mentioned);
            }
            kept.push(definition);
        }
        kept
    }

    /// The built-in forms of Ol and classic Lisp are unhygienic macros, which use a redefined form too.
    pub(super) fn keep_forms_behind(&mut self, kind: Form, form: &Node) {
        let items = form.items();
        let has_arrow =
            || items.iter().any(|clause| clause.items().get(1).is_some_and(|arrow| arrow.is_symbol("=>")));
        let names: &[&str] = match (self.dialect, kind) {
            (Dialect::Classic, Form::When) if self.is_keyword(&items[0], "unless") => &["when", "begin"],
            (Dialect::Classic, Form::When | Form::Cond) => &["begin"],
            (Dialect::Ol, Form::Cond) if has_arrow() => &["if", "begin", "let"],
            (Dialect::Ol, Form::Case) if items.get(1).is_some_and(|key| key.height() > 0) => {
                &["if", "begin", "let"]
            }
            (Dialect::Ol, Form::When | Form::Cond | Form::Case) => &["if", "begin"],
            (Dialect::Ol, Form::Parameterize) => &["let"],
            _ => &[],
        };
        for name in names {
            if let Some(Meaning::Macro(definition)) = self.operator_meaning(&word(*name, form))
                && definition.kept.get().is_none()
            {
                self.keep(&definition);
                let message = format!(
                    "the definition of `{}` stays, as the built-in `{:?}` uses it",
                    definition.of.name, items[0]
                );
                self.session.report(Diagnostic::note(message).at(form.span, ""));
            }
        }
    }

    /// Under `--strip`, a form without the macro definitions that `#;` comments out before it.
    pub(super) fn drop_disabled_definitions(&self, form: &mut Node) {
        let is_definition = |comment: &Comment| {
            let keyword = comment
                .text
                .strip_prefix(b"#;")
                .and_then(|datum| datum.trim_ascii_start().strip_prefix(b"("));
            let keyword = keyword.and_then(|rest| rest.split(u8::is_ascii_whitespace).next());
            keyword.and_then(|keyword| forms::core(self.dialect, keyword)).is_some_and(Form::defines_macro)
        };
        if !self.session.settings.strip
            || form.comments().is_none_or(|own| !own.before.iter().any(is_definition))
        {
            return;
        }
        let mut disabled = Node::list([], form.span);
        disabled
            .comments_mut()
            .before
            .extend(form.comments_mut().before.extract_if(.., |comment| is_definition(comment)));
        self.session.discard(&disabled);
    }

    pub(super) fn symbol_of(&mut self, node: &Node) -> Option<Symbol> {
        self.scopes.ident(node).map(|ident| self.scopes.symbol(ident))
    }

    /// A top-level macro that stays needs the macros of a `let-syntax` around its definition.
    pub(super) fn keep_spliced_macros(&mut self, definition: &Definition) {
        if self.scope != self.modules[self.module()].scope && !self.drops(definition) {
            let local = self
                .macros_in(definition, &definition.form, definition.scope)
                .into_iter()
                .filter(|(other, _)| other.is_local);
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
            self.keep_reached(definition);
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
            // A transformer's `eval` is over once its calls are expanded.
            false if self.position.is_for_evaluation => {}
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

        let unread = self.run_time.loads.or(self.run_time.evaluates.filter(|_| builds_names));
        let macros: Vec<_> =
            self.modules.macros().map(|(symbol, definition)| (symbol, definition.clone())).collect();
        for (symbol, definition) in macros {
            let quoted = self
                .run_time
                .evaluates
                .or(self.run_time.transforms)
                .zip(self.run_time.quoted.get(&symbol).copied());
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
            self.keep_reached(&definition);
            if self.session.rewrites(definition.of.definition.file) {
                self.session.report(note);
            }
        }
    }
}
