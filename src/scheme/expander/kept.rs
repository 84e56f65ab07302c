//! Prints the macro definitions that stay in the output, so that they still mean the same.

use std::rc::Rc;

use super::Expander;
use super::body::Context;
use super::forms::{Binders, Form};
use super::macros::{Definition, Transformer};
use super::modules::Meaning;
use super::references::Binding;
use super::scopes::{Note, Scope};
use super::tree::{header_name, rewrite, symbols};
use crate::syntax::{Dialect, Node, deeper};

impl Expander {
    pub(super) fn push_macro_definition(&mut self, definition: &Rc<Definition>, context: Context) {
        let is_dropped = match context {
            Context::Untaken => self.drops_rival(definition),
            _ => self.drops(definition),
        };
        let printed = match (self.is_running(), is_dropped) {
            (true, _) => self.transformer_as_variable(definition),
            (false, true) => None,
            (false, false) => Some(self.print_definition(definition)),
        };
        match printed {
            Some(form) if definition.is_local => self.items.push(form),
            Some(form) => {
                let named = self.name_variables(form);
                self.items.push(named);
            }
            None => self.session.discard(&definition.form),
        }
    }

    /// Another implementation's definition goes when the one whose calls were expanded does.
    fn drops_rival(&mut self, definition: &Definition) -> bool {
        let name = definition.form.items().get(1).and_then(header_name).and_then(|name| self.symbol_of(name));
        let rival = name.map(|symbol| self.global(self.module(), symbol));
        match rival.map(|global| self.modules[global].meaning.clone()) {
            Some(Meaning::Macro(rival)) => definition.kept.get().is_none() && self.drops(&rival),
            _ => {
                let needed = self.macros_in(definition, &definition.form, definition.scope);
                needed.iter().for_each(|(other, _)| self.keep(other));
                false
            }
        }
    }

    /// The bindings of a `let-syntax` that stay, if any does.
    pub(super) fn syntax_bindings(
        &mut self,
        bindings: &Node,
        definitions: &[Rc<Definition>],
    ) -> Option<Node> {
        let (dropped, kept): (Vec<_>, Vec<_>) =
            definitions.iter().partition(|definition| self.drops(definition));
        dropped.iter().for_each(|definition| self.session.discard(&definition.form));
        // The names of a `let-syntax` hide nothing from its own transformers.
        let is_apart = |definition: &&Rc<Definition>| definition.kind != Form::LetSyntax(Binders::Recursive);
        let names = definitions.iter().filter(is_apart).filter_map(|definition| definition.local.get());
        let hidden: Vec<_> = names.filter_map(|local| Some((local, self.scopes.hide_name(local)?))).collect();
        let printed: Vec<Node> = kept.iter().map(|definition| self.print_definition(definition)).collect();
        hidden.into_iter().rev().for_each(|(local, place)| self.scopes.show_name(local, place));
        (!printed.is_empty()).then(|| bindings.with_items(printed))
    }

    fn print_definition(&mut self, definition: &Definition) -> Node {
        let form = match &definition.transformer {
            Transformer::Procedure(procedure) => match procedure.printed() {
                Some(printed) => return self.with_own_name(definition, printed),
                None => &definition.form,
            },
            _ => &definition.form,
        };
        if !definition.is_local
            && self.modules[self.module()].interface.respelled.is_empty()
            && symbols(form).into_iter().all(|symbol| Note::of(symbol) == Note::Plain)
        {
            return form.clone();
        }
        let is_in_template = std::mem::replace(&mut self.position.is_in_template, true);
        let outer = std::mem::replace(&mut self.scope, definition.scope);
        let printed = match (&definition.transformer, definition.kind) {
            (Transformer::Rules(rules), Form::DefineSyntaxRule) => {
                self.print_rule(form, &rules.variables().flatten().collect::<Vec<_>>())
            }
            (Transformer::Rules(rules), _) => self.print_rules(form, rules.variables().collect()),
            (_, Form::LetSyntax(_)) => self.print_without_name(form),
            _ => self.print_rule(form, &[]),
        };
        (self.scope, self.position.is_in_template) = (outer, is_in_template);
        self.with_own_name(definition, &printed)
    }

    /// Prints a binding's transformer alone, since its name would be taken for a reference.
    fn print_without_name(&mut self, binding: &Node) -> Node {
        let renamed = |form: &Node, name: Node| {
            form.with_items(
                std::iter::once(name).chain(form.items().iter().skip(1).cloned()).collect::<Vec<_>>(),
            )
        };
        let printed = self.print_rule(&renamed(binding, Node::list([], binding.span)), &[]);
        renamed(&printed, binding.items()[0].clone())
    }

    /// The name of a `let-syntax` binding is not in the scope of its transformer.
    fn with_own_name(&mut self, definition: &Definition, printed: &Node) -> Node {
        let at = usize::from(!matches!(definition.kind, Form::LetSyntax(_)));
        let mut items = printed.items().to_vec();
        let is_own = |local: &super::scopes::LocalId| {
            self.scopes.open_locals().binary_search(local).is_ok()
                && self.scopes[*local]
                    .definition
                    .as_deref()
                    .is_some_and(|other| std::ptr::eq(other, definition))
        };
        let local = definition.local.get().filter(is_own);
        let Some(name) = header_name(&definition.form.items()[at]) else { return printed.clone() };
        let mut name = Some(match local {
            Some(local) => name.with_id(Note::Local(local).id()),
            None => self.operator(name),
        });
        items[at] = rewrite(&items[at], &mut |part| part.as_symbol().and_then(|_| name.take()))
            .unwrap_or_else(|| items[at].clone());
        if at == 1 {
            items[0] = self.operator(&definition.form.items()[0]);
        }
        printed.with_items(items)
    }

    fn print_rules(&mut self, form: &Node, variables: Vec<Vec<&Node>>) -> Node {
        let mut items = form.items().to_vec();
        let Some(specification) = items.pop() else { return form.clone() };
        let (header, rules) = specification.items().split_at(specification.items().len() - variables.len());
        let printed = self.in_scope(|this| {
            // A custom ellipsis is bound much as a variable is.
            header.iter().skip(1).for_each(|ellipsis| _ = this.binder(ellipsis));
            let mut printed: Vec<Node> = header.iter().map(|part| this.template_part(part, None)).collect();
            printed.extend(
                rules.iter().zip(&variables).map(|(rule, variables)| this.print_rule(rule, variables)),
            );
            printed
        });
        items.push(specification.with_items(printed));
        form.with_items(items)
    }

    fn print_rule(&mut self, rule: &Node, variables: &[&Node]) -> Node {
        self.in_scope(|this| {
            variables.iter().for_each(|variable| _ = this.binder(variable));
            let pattern_scope = this.scope;
            this.open_scope();
            for name in this.apparent_binders(rule) {
                if let Some(Binding::Global(..)) = this.scopes.ident(name).map(|ident| this.resolve(ident)) {
                    this.binder(name);
                }
            }
            this.template_part(rule, Some(pattern_scope))
        })
    }

    /// The names that a template binds with built-in forms, as far as that shows before it is filled in.
    fn apparent_binders<'a>(&mut self, template: &'a Node) -> Vec<&'a Node> {
        let mut names = Vec::new();
        template.walk(&mut |part| {
            let operands = part.items().get(1..).unwrap_or_default();
            match (self.form_of(part), operands) {
                (Some(Form::Quote), _) => return false,
                (Some(Form::Lambda | Form::Receive), [formals, ..]) => names.extend(symbols(formals)),
                (Some(Form::Define), [header, ..]) => {
                    names.extend(header.items().iter().skip(1).flat_map(symbols))
                }
                (Some(Form::Let(_) | Form::Do), [first, rest @ ..]) => {
                    let bindings = if first.as_symbol().is_some() { rest.first() } else { Some(first) };
                    let targets = bindings
                        .into_iter()
                        .flat_map(Node::items)
                        .filter_map(|binding| binding.items().first());
                    names.extend(
                        first.as_symbol().map(|_| first).into_iter().chain(targets.flat_map(symbols)),
                    );
                }
                _ => {}
            }
            true
        });
        names.retain(|name| !name.is_symbol("...") && !name.is_symbol("_"));
        names
    }

    /// Under a quote, only the variables of `pattern_scope` are anything but their spelling.
    fn template_part(&mut self, part: &Node, pattern_scope: Option<Scope>) -> Node {
        let printed = rewrite(part, &mut |part| match (self.scopes.ident(part), part.items()) {
            (Some(ident), _) => Some(match self.resolve(ident) {
                Binding::Fresh if self.dialect == Dialect::Ol => part.clone(),
                binding => self.refer_loosely(part, ident, binding),
            }),
            (None, [keyword, datum]) if self.form_of(part) == Some(Form::Quote) => {
                Some(part.with_items([
                    self.operator(keyword),
                    deeper(|| self.quoted_template(datum, pattern_scope)),
                ]))
            }
            _ => None,
        });
        printed.unwrap_or_else(|| part.clone())
    }

    fn quoted_template(&mut self, datum: &Node, pattern_scope: Option<Scope>) -> Node {
        let printed = rewrite(datum, &mut |part| {
            let ident = self.scopes.ident(part)?;
            match self.resolve(ident) {
                binding @ Binding::Local(local) if Some(self.scopes[local].scope) == pattern_scope => {
                    Some(self.refer(part, ident, binding))
                }
                _ => {
                    self.expose_among_patterns(ident, part, pattern_scope);
                    None
                }
            }
        });
        printed.unwrap_or_else(|| datum.clone())
    }

    fn expose_among_patterns(
        &mut self,
        ident: super::scopes::Ident,
        part: &Node,
        pattern_scope: Option<Scope>,
    ) {
        let symbol = self.scopes.symbol(ident);
        let nearest = self.scopes.namesakes(symbol).last().copied();
        if nearest.is_some_and(|local| Some(self.scopes[local].scope) == pattern_scope) {
            self.expose(symbol, None, part.origin);
        }
    }
}
