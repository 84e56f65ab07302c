//! Defines macros, and takes one step with a call.

use std::cell::Cell;
use std::rc::Rc;

use super::body::{Block, Context, Slot};
use super::forms::{Binders, Form};
use super::leftover::{Left, Why};
use super::modules::{GlobalId, Meaning, ModuleKind};
use super::procedural::Procedure;

use super::rules::Rules;
use super::scopes::{Extent, Ident, LocalId, Note, Scope};
use super::tree::{header_name, string_of, symbols};
use super::{Expander, Head, word};
use crate::diagnostic::Diagnostic;
use crate::engine::{self, Event, Macro, MacroKind, Mention, Step, Stop};
use crate::source::Span;
use crate::syntax::{Dialect, Node, Origin, Text};

pub struct Definition {
    pub of: Macro,
    /// The defining form, or the binding of a `let-syntax`.
    pub form: Node,
    pub kind: Form,
    /// Where the names in its templates are looked up.
    pub scope: Scope,
    pub transformer: Transformer,
    pub is_local: bool,
    /// Its binding, if it is local and has one yet.
    pub local: Cell<Option<LocalId>>,
    /// A call that stays as written defines it, so its own calls must stay too.
    pub is_unseen: bool,
    /// The epoch in which it was last found to be needed in the output.
    pub kept: Cell<Option<u32>>,
}

pub enum Transformer {
    Rules(Rules),
    Procedure(Box<Procedure>),
    /// With the reason why its calls cannot be expanded.
    Opaque(String),
}

/// What an observer is told later.
#[derive(Default)]
pub struct Notices {
    /// Each macro that is expanded for good in the body of another, with that one and the place.
    pub fixed: Vec<(Macro, Macro, Span)>,
}

/// Why the call stays, unless the step has replaced it.
pub type Stepped = Result<Option<Left>, Stop>;

impl Expander {
    /// Replaces a macro call with its result.
    #[inline(never)]
    pub(super) fn step(&mut self, definition: &Rc<Definition>, call: &mut Node) -> Stepped {
        if let Some(why) = self.reason_to_leave(definition, call) {
            return Ok(Some(Left { definition: Some(definition.clone()), why }));
        }
        match &definition.transformer {
            Transformer::Rules(rules) => self.apply_rules(definition, rules, call),
            Transformer::Procedure(procedure) => self.transform(definition, procedure, call),
            Transformer::Opaque(reason) => {
                let cause =
                    Diagnostic::warning(reason).at(definition.of.definition, "the macro is defined here");
                self.cannot_expand(definition, call, cause)
            }
        }
    }

    #[inline]
    pub(super) fn end_step(&self, step: &Step<'_>) -> Result<(), Stop> {
        match self.trial {
            Some(_) => self.session.check_size(step.result, step.call.span, step.origin),
            None => self.session.end_step(step),
        }
    }

    pub(super) fn syntax_error(&self, form: &Node) -> Diagnostic {
        let words =
            form.items()[1..].iter().map(|item| string_of(item).unwrap_or_else(|| self.excerpt(item)));
        let diagnostic = Diagnostic::error(words.collect::<Vec<_>>().join(" "))
            .at(form.span, "raised by this `syntax-error`");
        self.session.trace(diagnostic, form.origin)
    }

    pub(super) fn define_macro(&mut self, kind: Form, form: &Node, block: &mut Block) -> Result<Slot, Stop> {
        let name = form.items().get(1).and_then(header_name).filter(|_| form.items().len() > 2);
        let (Some(name), Some(ident)) = (name, name.and_then(|name| self.scopes.ident(name))) else {
            let message = format!("`{:?}` needs a name and a transformer", form.items()[0]);
            return Err(self.session.trace(Diagnostic::error(message).at(form.span, ""), form.origin).into());
        };
        let is_local = !block.is_top();
        let definition = match kind {
            Form::DefineSyntax | Form::DefineSyntaxRule => {
                self.syntax_definition(kind, name, form, is_local)?
            }
            _ => {
                if !is_local {
                    self.flush(block)?;
                }
                self.procedural_definition(kind, name, form, is_local)?
            }
        };
        let definition = Rc::new(definition);
        self.install(ident, &definition, block);
        self.announce(&definition);
        if !is_local {
            self.notice_early_export(name, &definition);
        }
        if form.items()[0].is_symbol("defmacro-public") && !is_local {
            self.export_name(name);
        }
        if self.dialect == Dialect::Classic && !is_local {
            self.after_classic_definition(name, &definition)?;
        }
        Ok(Slot::Macro(definition))
    }

    /// A definition where an expression is expected, as in a branch of `if`. Its calls must stay.
    pub(super) fn conditional_macro(&mut self, kind: Form, form: &Node, header: &Node) -> Node {
        if self.is_running() {
            let datum = Node::list([word("#%quote", form), form.clone()], form.span);
            return Node::list([word("#%eval", form), datum], form.span);
        }
        let printed = self.verbatim(form);
        if let Some(name) =
            header_name(header).filter(|name| Note::of(name) == Note::Plain && self.global_of(name).is_some())
            && let Some(ident) = self.scopes.ident(name)
        {
            let transformer = Transformer::Opaque("the macro is defined under a condition".into());
            let of = self.macro_named(name, MacroKind::Opaque, form);
            let mut definition = self.new_definition(kind, of, form.clone(), transformer, false);
            definition.scope = self.modules[self.module()].scope;
            self.retained += 1;
            self.define_global(ident, Meaning::Macro(Rc::new(definition)));
        }
        printed
    }

    pub(super) fn install(&mut self, ident: Ident, definition: &Rc<Definition>, block: &Block) {
        if block.is_top() {
            self.retained += 1;
            self.modules.macros_defined += 1;
            self.define_global(ident, Meaning::Macro(definition.clone()));
            self.keep_spliced_macros(definition);
            return;
        }
        let scope = std::mem::replace(&mut self.scope, block.home);
        let local = self.bind(ident, definition.form.origin);
        self.scopes[local].definition = Some(definition.clone());
        definition.local.set(definition.is_local.then_some(local));
        // Another implementation's code calls it by this name.
        self.scopes[local].pinned |= block.context == Context::Untaken;
        self.scope = scope;
    }

    pub(super) fn new_definition(
        &self,
        kind: Form,
        of: Macro,
        form: Node,
        transformer: Transformer,
        is_local: bool,
    ) -> Definition {
        let is_unseen = self.trial.is_some();
        Definition {
            of,
            form,
            kind,
            scope: self.scope,
            transformer,
            is_local,
            local: Cell::new(None),
            is_unseen,
            kept: Cell::new(None),
        }
    }

    pub(super) fn macro_named(&self, name: &Node, kind: MacroKind, form: &Node) -> Macro {
        Macro { name: name.as_symbol().cloned().unwrap_or_else(|| "".into()), kind, definition: form.span }
    }

    /// The transformer is the last item of `form`.
    fn syntax_definition(
        &mut self,
        kind: Form,
        name: &Node,
        form: &Node,
        is_local: bool,
    ) -> Result<Definition, Stop> {
        let mut items = form.items().to_vec();
        let last = items.len() - 1;
        let compiled = if kind == Form::DefineSyntaxRule {
            self.compile_one_rule(name, &items[1], &items[last]).map(Transformer::Rules)
        } else if self.dialect == Dialect::Ol && items[last].head().is_some_and(|head| head == "syntax-rules")
        {
            self.compile_rules(name, &items[last]).map(Transformer::Rules)
        } else {
            match self.expand_head(&mut items[last])? {
                Head::Form(Form::SyntaxRules, _) if items[last - 1].height() == 0 => {
                    self.compile_rules(name, &items[last]).map(Transformer::Rules)
                }
                _ => Ok(Transformer::Opaque(format!(
                    "`{}` transformers are not supported",
                    maker_of(&items[last])
                ))),
            }
        };
        let transformer = compiled.map_err(|error| self.session.trace(error, form.origin))?;
        let macro_kind =
            if matches!(transformer, Transformer::Rules(_)) { MacroKind::Rules } else { MacroKind::Opaque };
        Ok(self.new_definition(
            kind,
            self.macro_named(name, macro_kind, form),
            form.with_items(items),
            transformer,
            is_local,
        ))
    }

    /// Opens the scope of a `let-syntax` and defines its macros there.
    pub(super) fn bind_syntax(
        &mut self,
        binders: Binders,
        form: &Node,
    ) -> Result<Option<Vec<Rc<Definition>>>, Stop> {
        let is_binding = |binding: &Node| matches!(binding.items(), [name, _] if name.as_symbol().is_some());
        let bindings = form.items().get(1).and_then(|bindings| self.lists(bindings, 2));
        let Some(bindings) = bindings.filter(|bindings| bindings.iter().all(is_binding)) else {
            return Ok(None);
        };
        let inner = self.scopes.within(self.scope, Extent::Spliced);
        if binders == Binders::Recursive {
            self.scope = inner;
        }
        let definitions = bindings.iter().map(|binding| {
            self.syntax_definition(Form::LetSyntax(binders), &binding.items()[0], binding, true).map(Rc::new)
        });
        let definitions = definitions.collect::<Result<Vec<_>, _>>()?;
        self.scope = inner;
        for definition in &definitions {
            if let Some(ident) = self.scopes.ident(&definition.form.items()[0]) {
                self.install(ident, definition, &Block::new(Context::Body, inner));
            }
        }
        definitions.iter().for_each(|definition| self.announce(definition));
        Ok(Some(definitions))
    }

    /// The other macros that the symbols of a definition's `form` name.
    pub(super) fn macros_in<'a>(
        &mut self,
        definition: &Definition,
        form: &'a Node,
        scope: Scope,
    ) -> Vec<(Rc<Definition>, &'a Node)> {
        let named = symbols(form).into_iter().filter_map(|symbol| {
            let ident = self.scopes.ident(symbol)?;
            let binding = self.resolve_in(ident, scope);
            match self.meaning(binding) {
                Meaning::Macro(other) if other.of != definition.of => Some((other, symbol)),
                _ => None,
            }
        });
        named.collect()
    }

    fn announce(&mut self, definition: &Definition) {
        // Looking up a library's names now makes them all candidates for export.
        let is_exportable = !definition.is_local && self.modules[self.module()].kind == ModuleKind::Library;
        if self.trial.is_some() || self.late.is_hoisting || !(self.session.is_observed() || is_exportable) {
            return;
        }
        let rules = match &definition.transformer {
            Transformer::Rules(rules) => rules.shown(),
            Transformer::Procedure(procedure) => procedure.rule().into_iter().collect(),
            Transformer::Opaque(_) => Vec::new(),
        };
        self.session.notify(&Event::Defined(engine::Definition {
            of: &definition.of,
            form: &definition.form,
            rules: &rules,
        }));
        for (other, symbol) in self.macros_in(definition, &definition.form, definition.scope) {
            self.mention(&other, symbol.span, Mention::InMacro);
        }
    }

    pub(super) fn mention(&self, definition: &Definition, at: Span, how: Mention) {
        if self.trial.is_none() {
            self.session.notify(&Event::Mentioned { of: &definition.of, at, how });
        }
    }

    /// Deals with what was expanded before `definition` took the place of `previous`.
    pub(super) fn notice_redefinition(&mut self, previous: GlobalId, definition: &Rc<Definition>) {
        match self.modules[previous].meaning.clone() {
            Meaning::Macro(old) if old.of != definition.of => {
                for (_, holder, at) in self.notices.fixed.iter().filter(|(used, ..)| *used == old.of) {
                    self.session.notify(&Event::Stale { by: &definition.of, holder, at: *at });
                }
            }
            Meaning::Free if !self.is_built_in(self.modules[previous].symbol) => {
                for at in self.modules[previous].early_calls.clone() {
                    self.notice_early_call(definition, at);
                }
            }
            _ => {}
        }
    }

    /// A library is one scope and classic Lisp binds late, so there such a call is sound, though it
    /// was taken for a procedure's.
    pub(super) fn notice_early_call(&mut self, definition: &Rc<Definition>, at: Span) {
        let is_sound = match self.dialect {
            Dialect::Scheme => self.modules[self.module()].kind == ModuleKind::Library,
            Dialect::Classic => super::is_generated(&definition.form),
            _ => false,
        };
        if is_sound || self.dialect == Dialect::Classic {
            self.keep(definition);
        }
        if !is_sound {
            return self.mention(definition, at, Mention::EarlyCall);
        }
        self.mention(definition, at, Mention::LeftCall);
        let cause = Diagnostic::warning("it comes before the definition");
        self.warn_of_leftover(
            &definition.of.name,
            at,
            cause.at(definition.of.definition, "the macro is defined here"),
        );
    }

    /// Remembers the macros that the steps after `since` expanded in the body of `holder`.
    pub(super) fn notice_fixed(&mut self, holder: &Macro, since: usize) {
        let trail = self.session.trail();
        let written = trail.calls()[since..].iter().filter(|call| call.parent == Origin::SOURCE);
        self.notices.fixed.extend(written.map(|call| (call.of.clone(), holder.clone(), call.span)));
    }

    #[inline]
    pub(super) fn reason_to_leave(&mut self, definition: &Definition, call: &Node) -> Option<Why> {
        let is_selected = self.session.selects(&definition.of, call) && !definition.is_unseen;
        if let Some(trial) = &mut self.trial {
            trial.note_call(definition, call, is_selected);
            return None;
        }
        if self.is_obstructed(call) {
            return Some(Why::Obstructed);
        }
        (!is_selected && !self.position.is_for_evaluation && !self.is_running()).then_some(Why::Unselected)
    }
}

/// The name by which users know a kind of transformer.
fn maker_of(specification: &Node) -> Text {
    match specification.head() {
        Some(head) if head != "lambda" && head != "let" => head.clone(),
        _ => "syntax-case".into(),
    }
}
