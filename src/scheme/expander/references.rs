//! Resolves identifiers, and prints each so that it reads as the binding that it resolves to.

use super::forms::Form;
use super::modules::{Global, GlobalId, Meaning, ModuleId};
use super::scopes::{Found, Ident, LocalId, Note, Scope};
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

impl Expander {
    #[inline]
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
                // An import that was not read may have bound it after all.
                let global = self.global(module, symbol);
                let may_be_imported = matches!(self.modules[global].meaning, Meaning::Free)
                    || super::forms::optional(self.dialect, self.scopes.name(symbol)).is_some();
                match may_be_imported && self.modules[module].is_uncertain {
                    true => Binding::Global(self.global(self.module(), symbol), self.module()),
                    false => Binding::Fresh,
                }
            }
            Found::Free(symbol, module) => Binding::Global(self.global(module, symbol), module),
        }
    }

    #[inline]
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
    #[inline]
    pub(super) fn operator_meaning(&mut self, operator: &Node) -> Option<Meaning> {
        let ident = self.scopes.ident(operator)?;
        let binding = self.resolve(ident);
        Some(self.meaning(binding))
    }

    pub(super) fn form_of(&mut self, list: &Node) -> Option<Form> {
        let ident = self.scopes.ident(list.items().first()?)?;
        let binding = self.resolve(ident);
        if let Meaning::Form(form) = self.meaning(binding) { Some(form) } else { None }
    }

    /// The built-in form that a list of the output is.
    #[inline]
    pub(super) fn output_form(&self, list: &Node) -> Option<Form> {
        let Note::Global(global) = Note::of(list.items().first()?) else { return None };
        if let Meaning::Form(form) = self.modules[global].meaning { Some(form) } else { None }
    }

    pub(super) fn global_of(&mut self, node: &Node) -> Option<GlobalId> {
        let ident = self.scopes.ident(node)?;
        if let Binding::Global(global, _) = self.resolve(ident) { Some(global) } else { None }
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

    /// A symbol that stands as an expression.
    #[inline]
    pub(super) fn value(&mut self, symbol: &Node) -> Node {
        let Some(ident) = self.scopes.ident(symbol) else { return symbol.clone() };
        let binding = self.resolve(ident);
        if let Meaning::Macro(definition) = self.meaning(binding) {
            return self.macro_as_value(&definition, symbol);
        }
        if let (Some(suspects), Binding::Global(..)) = (&mut self.suspects, binding) {
            suspects.operands.insert(ident);
        }
        self.refer(symbol, ident, binding)
    }

    /// A symbol that starts a list, or that a definition defines.
    #[inline]
    pub(super) fn operator(&mut self, symbol: &Node) -> Node {
        let Some(ident) = self.scopes.ident(symbol) else { return symbol.clone() };
        let binding = self.resolve(ident);
        if let Binding::Global(global, _) = binding
            && let Global { meaning: Meaning::Free, early_calls, .. } = &mut self.modules[global]
            && (early_calls.is_empty() || self.session.is_observed())
            && !self.position.is_in_template
        {
            early_calls.push(symbol.span);
        }
        self.refer(symbol, ident, binding)
    }

    #[inline]
    pub(super) fn refer(&mut self, node: &Node, ident: Ident, binding: Binding) -> Node {
        let symbol = self.scopes.symbol(ident);
        let (global, module) = match binding {
            Binding::Local(local) => {
                self.expose(symbol, Some(local), node.origin);
                return node.with_id(Note::Local(local).id());
            }
            Binding::Global(global, module) => (global, module),
            Binding::Fresh => return self.fresh_symbol(node, ident),
        };
        if let Some(suspects) = &mut self.suspects {
            suspects.references.entry(symbol).or_default().entry(ident).or_insert(node.origin);
        }
        if self.modules[global].is_nameless && self.is_rewriting() {
            let cause = format!(
                "it needs `{node:?}`, which a macro defines in a file that is not expanded in this run"
            );
            self.give_up(node.origin, Diagnostic::warning(cause).at(node.span, ""));
        }
        if self.modules[global].evaluates {
            self.notice_evaluation(global, node);
        }
        if module != self.module() && self.dialect == Dialect::Scheme {
            return self.reach(node, symbol, global, module);
        }
        if self.modules[global].generated.is_some() || self.scopes.is_gensym(symbol) {
            return respelled(node, self.generated_name(global), Note::Global(global).id());
        }
        self.expose(symbol, None, node.origin);
        node.with_id(Note::Global(global).id())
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
        respelled(node, self.generated_name(global), Note::Global(global).id())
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
