//! Resolves identifiers, and prints each so that it reads as the binding that it resolves to.

use super::forms::Form;
use super::modules::{Global, GlobalId, Meaning, ModuleId};
use super::scopes::{Found, Ident, LocalId, Note, Scope, Symbol};
use super::tree::respelled;
use super::{Expander, word};
use crate::diagnostic::Diagnostic;
use crate::syntax::{Dialect, Node};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binding {
    Local(LocalId),
    /// With the module in which the name was looked up.
    Global(GlobalId, ModuleId),
    /// In Ol, a template's symbol that was made fresh and that nothing binds.
    Fresh,
}

/// An identifier, and what it resolves to where it stands.
#[derive(Clone, Copy)]
pub struct Reference {
    pub ident: Ident,
    pub binding: Binding,
}

impl Expander {
    /// `None` for anything but a symbol.
    #[inline(always)]
    pub(super) fn reference(&mut self, node: &Node) -> Option<Reference> {
        let ident = self.scopes.ident(node)?;
        Some(Reference { ident, binding: self.resolve(ident) })
    }

    #[inline(always)]
    pub(super) fn resolve(&mut self, ident: Ident) -> Binding {
        let binding = self.resolve_in(ident, self.scope);
        if let Some(trial) = &mut self.trial {
            trial.note_use(ident, binding);
        }
        binding
    }

    #[inline(always)]
    pub(super) fn resolve_in(&mut self, ident: Ident, scope: Scope) -> Binding {
        match self.scopes.find(ident, scope) {
            Found::Local(local) => Binding::Local(local),
            Found::Hidden(global) => Binding::Global(global, self.modules[global].module),
            Found::Free(symbol, module)
                if self.dialect == Dialect::Ol && matches!(ident, Ident::Alias(_)) =>
            {
                self.resolve_ol_alias(symbol, module)
            }
            Found::Free(symbol, module) => Binding::Global(self.global(module, symbol), module),
        }
    }

    /// Ol makes such a symbol fresh, but an import that was not read may have bound it after all.
    #[inline(never)]
    fn resolve_ol_alias(&mut self, symbol: Symbol, module: ModuleId) -> Binding {
        let global = self.global(module, symbol);
        let may_be_imported = matches!(self.modules[global].meaning, Meaning::Free)
            || super::forms::optional(self.dialect, self.scopes.name(symbol)).is_some();
        match may_be_imported && self.modules[module].is_uncertain {
            true => Binding::Global(self.global(self.module(), symbol), self.module()),
            false => Binding::Fresh,
        }
    }

    #[inline(always)]
    pub(super) fn meaning(&self, binding: Binding) -> Meaning {
        match binding {
            Binding::Local(local) => {
                self.scopes[local].definition.clone().map_or(Meaning::Variable, Meaning::Macro)
            }
            Binding::Global(global, _) => self.modules[global].meaning.clone(),
            Binding::Fresh => Meaning::Free,
        }
    }

    /// What the first item of a list means, if it is a symbol.
    pub(super) fn operator_meaning(&mut self, operator: &Node) -> Option<Meaning> {
        self.reference(operator).map(|operator| self.meaning(operator.binding))
    }

    pub(super) fn form_of(&mut self, list: &Node) -> Option<Form> {
        if let Meaning::Form(form) = self.operator_meaning(list.items().first()?)? {
            Some(form)
        } else {
            None
        }
    }

    /// The built-in form that a list of the output is.
    #[inline]
    pub(super) fn output_form(&self, list: &Node) -> Option<Form> {
        let Note::Global(global) = Note::of(list.items().first()?) else { return None };
        if let Meaning::Form(form) = self.modules[global].meaning { Some(form) } else { None }
    }

    pub(super) fn global_of(&mut self, node: &Node) -> Option<GlobalId> {
        if let Binding::Global(global, _) = self.reference(node)?.binding { Some(global) } else { None }
    }

    /// Whether a node is the built-in keyword `name`. Only Scheme lets a variable hide one.
    #[inline]
    pub(super) fn is_keyword(&mut self, node: &Node, name: &str) -> bool {
        match self.dialect {
            Dialect::Classic => {
                node.as_symbol().is_some_and(|text| text.eq_ignore_ascii_case(name.as_bytes()))
            }
            Dialect::Ol => node.is_symbol(name) && Note::of(node) == Note::Plain,
            _ => self.global_of(node).is_some_and(|global| {
                self.modules[global].is_external() && self.scopes.name(self.modules[global].symbol) == name
            }),
        }
    }

    /// Whether a form is an identifier that means what `literal` means in `scope`.
    pub(super) fn means_the_same(&mut self, form: &Node, literal: Ident, scope: Scope) -> bool {
        let Some(ident) = self.scopes.ident(form) else { return false };
        match (self.resolve_in(ident, self.scope), self.resolve_in(literal, scope)) {
            (Binding::Global(one, _), Binding::Global(other, _)) if one != other => {
                // Like Guile, this takes a name that one side leaves unbound to be the other's.
                let (one, other) = (&self.modules[one], &self.modules[other]);
                one.symbol == other.symbol && one.is_external() && other.is_external()
            }
            (Binding::Global(..), Binding::Global(..)) => true,
            (one, other) => one == other,
        }
    }

    /// Marks a symbol that stands as an expression.
    pub(super) fn value(&mut self, symbol: &mut Node) {
        let Some(reference) = self.reference(symbol) else { return };
        if let Meaning::Macro(definition) = self.meaning(reference.binding) {
            *symbol = self.macro_as_value(&definition, symbol);
            return;
        }
        if let (Some(suspects), Binding::Global(..)) = (&mut self.suspects, reference.binding) {
            suspects.note_operand(reference.ident);
        }
        self.mark(symbol, reference);
    }

    /// A symbol that starts a list, or that a definition defines.
    pub(super) fn operator(&mut self, symbol: &Node) -> Node {
        let mut symbol = symbol.clone();
        if let Some(reference) = self.reference(&symbol) {
            self.mark_operator(&mut symbol, reference);
        }
        symbol
    }

    #[inline(always)]
    pub(super) fn mark_operator(&mut self, symbol: &mut Node, reference: Reference) {
        if let Binding::Global(global, _) = reference.binding
            && let Global { meaning: Meaning::Free, early_calls, .. } = &mut self.modules[global]
            && (early_calls.is_empty() || self.session.is_observed())
            && !self.position.is_in_template
        {
            early_calls.push(symbol.span);
        }
        self.mark(symbol, reference);
    }

    /// Makes a symbol read as its binding, and notes the binding on it.
    #[inline(always)]
    fn mark(&mut self, node: &mut Node, Reference { ident, binding }: Reference) {
        let symbol = self.scopes.symbol(ident);
        let (target, note) = match binding {
            Binding::Local(local) => (Some(local), Note::Local(local)),
            Binding::Global(global, module) => {
                self.notice_use(node, ident, global);
                if let Some(other) = self.under_another_name(node, symbol, global, module) {
                    *node = other;
                    return;
                }
                (None, Note::Global(global))
            }
            Binding::Fresh => {
                *node = self.fresh_symbol(node, ident);
                return;
            }
        };
        self.expose(symbol, target, node.origin);
        node.set_id(note.id());
    }

    pub(super) fn refer(&mut self, node: &Node, ident: Ident, binding: Binding) -> Node {
        let mut node = node.clone();
        self.mark(&mut node, Reference { ident, binding });
        node
    }

    #[inline(always)]
    fn notice_use(&mut self, node: &Node, ident: Ident, global: GlobalId) {
        if let Some(suspects) = &mut self.suspects {
            suspects.note_reference(self.scopes.symbol(ident), ident, node.origin);
        }
        if self.modules[global].is_nameless && self.is_rewriting() {
            self.give_up_on_nameless(node);
        }
        if self.modules[global].evaluates {
            self.notice_evaluation(global, node);
        }
    }

    #[cold]
    fn give_up_on_nameless(&mut self, node: &Node) {
        let cause =
            format!("it needs `{node:?}`, which a macro defines in a file that is not expanded in this run");
        self.give_up(node.origin, Diagnostic::warning(cause).at(node.span, ""));
    }

    /// A reference to a global that its own symbol may not name here.
    #[inline(always)]
    fn under_another_name(
        &mut self,
        node: &Node,
        symbol: Symbol,
        global: GlobalId,
        module: ModuleId,
    ) -> Option<Node> {
        if module != self.module() && self.dialect == Dialect::Scheme {
            return Some(self.reach(node, symbol, global, module));
        }
        let is_generated = self.modules[global].generated.is_some() || self.scopes.is_gensym(symbol);
        is_generated.then(|| self.under_generated_name(node, global))
    }

    #[cold]
    fn under_generated_name(&mut self, node: &Node, global: GlobalId) -> Node {
        respelled(node, self.generated_name(global), Note::Global(global).id())
    }

    /// Gives a name to a symbol that Ol made fresh, and that turns out to be free or quoted.
    pub(super) fn fresh_symbol(&mut self, node: &Node, ident: Ident) -> Node {
        let is_named = matches!(ident, Ident::Alias(alias) if self.scopes.hidden_global(alias).is_some());
        if !is_named && self.trial.is_none() && !self.position.is_in_template {
            let warning =
                Diagnostic::warning(format!("Ol replaces `{node:?}` with a new symbol in each expansion"))
                    .at(node.span, "this is not bound where the macro is defined")
                    .help("list it among the literals of `syntax-rules` to keep its name");
            self.session.report(self.session.trace(warning, node.origin));
        }
        let global = match ident {
            Ident::Alias(alias) if is_named => *self.scopes.hidden_global(alias),
            _ => None,
        };
        let maker = self.session.trail().get(node.origin).map(|call| call.of.name.clone());
        let owner = maker.map(|maker| std::mem::replace(&mut self.position.owner, maker));
        let global = global.unwrap_or_else(|| self.define_global(ident, Meaning::Variable));
        owner.into_iter().for_each(|owner| self.position.owner = owner);
        self.under_generated_name(node, global)
    }

    /// The keyword of a built-in form that the expander adds, unless the name means something else here.
    pub(super) fn built_in_keyword(&mut self, name: &str, place: &Node) -> Option<Node> {
        let keyword = word(name, place);
        let symbol = self.scopes.intern(keyword.as_symbol()?);
        let global = self.global(self.module(), symbol);
        let is_built_in =
            matches!(self.modules[global].meaning, Meaning::Form(_)) && self.modules[global].symbol == symbol;
        if !is_built_in || !self.modules[self.module()].interface.may_have(name) {
            return None;
        }
        self.expose(symbol, None, place.origin);
        Some(keyword.with_id(Note::Global(global).id()))
    }
}
