//! One expander of a macro, taken apart.

use super::template::Template;
use crate::engine::{self, Event, Macro, MacroKind, Rule, Session};
use crate::newlisp::evaluator::{Sym, Symbols};
use crate::newlisp::tree::{arguments, builtin_node, elements, full_name, keyword_of};
use crate::newlisp::tree::{parameter_of, quote, symbol_node, template_in};
use crate::source::Span;
use crate::syntax::Node;
use crate::syntax::newlisp::Keyword;

pub struct Definition {
    pub of: Macro,
    pub symbol: Sym,
    /// The value of the symbol.
    pub expander: Node,
    /// `(name parameter...)`.
    pub header: Node,
    /// The template, or the code that computes the expansion.
    pub body: Node,
    /// The symbol that each parameter binds.
    pub parameters: Vec<Option<Sym>>,
    /// Empty for a procedural expander.
    pub template: Template,
    /// How many arguments a call must give so that no default is evaluated.
    defaults_end: usize,
}

impl Definition {
    /// What `(macro (name parameter...) body...)` defines.
    pub fn of_form(symbols: &Symbols, symbol: Sym, form: &Node, header: &Node) -> Definition {
        let span = form.span;
        let template = sequence(symbols, form.items().get(2..).unwrap_or_default(), span);
        let call = Node::list([builtin_node(symbols, "expand", span), quote(template)], span);
        let parameters = header.with_items(arguments(header));
        let expander = Node::list([Node::symbol("lambda-macro", span), parameters, call], span);
        Definition { header: header.clone(), ..Definition::of_expander(symbols, symbol, expander, span) }
    }

    pub fn of_expander(symbols: &Symbols, symbol: Sym, expander: Node, span: Span) -> Definition {
        let (list, code) = match keyword_of(&expander).and(elements(&expander).split_first()) {
            Some((list, code)) => (Some(list), code),
            None => (None, std::slice::from_ref(&expander)),
        };
        let template = template_in(symbols, code)
            .filter(|_| keyword_of(&expander) == Some(Keyword::LambdaMacro))
            .filter(|_| list.is_some_and(|list| list.as_list().is_some()));
        let kind = if template.is_some() { MacroKind::Template } else { MacroKind::Procedural };
        let parameters = list.map_or(&[][..], Node::items);
        let name = symbol_node(symbols, symbol, span);
        let header: Vec<Node> = std::iter::once(name).chain(parameters.iter().cloned()).collect();
        let bound: Vec<_> = parameters.iter().map(parameter_of).collect();
        Definition {
            of: Macro { name: full_name(symbols, symbol), kind, definition: span },
            symbol,
            header: Node::list(header, list.map_or(span, |list| list.span)),
            body: template.cloned().unwrap_or_else(|| sequence(symbols, code, span)),
            template: template.map(|body| Template::new(symbols, body, &bound)).unwrap_or_default(),
            defaults_end: parameters.iter().rposition(|one| one.items().len() > 1).map_or(0, |last| last + 1),
            parameters: bound,
            expander,
        }
    }

    pub fn is_template(&self) -> bool {
        self.of.kind == MacroKind::Template
    }

    /// Whether a call with so many arguments evaluates a default.
    pub fn needs_defaults(&self, given: usize) -> bool {
        given < self.defaults_end
    }

    /// Whether a call may be copied, dropped or moved within its form without changing anything.
    pub fn is_inert(&self) -> bool {
        self.is_template() && !self.needs_defaults(0) && !self.body.items().is_empty()
    }

    /// Whether a call expands alike wherever and whenever it is read.
    pub fn is_closed(&self) -> bool {
        self.is_inert() && self.template.globals.is_empty()
    }

    /// The context in which the reader evaluates a call, or the defaults of a template.
    pub fn context(&self, symbols: &Symbols) -> Sym {
        if self.is_template() { symbols.owner(self.symbol) } else { symbols.current }
    }

    pub fn rule(&self) -> Rule<'_> {
        Rule { index: 0, pattern: &self.header, template: &self.body }
    }

    pub fn announce(&self, session: &Session, form: &Node) {
        session.notify(&Event::Defined(engine::Definition { of: &self.of, form, rules: &[self.rule()] }));
    }
}

/// Body forms as one form.
pub fn sequence(symbols: &Symbols, forms: &[Node], span: Span) -> Node {
    match forms {
        [] => symbol_node(symbols, Sym::NIL, span),
        [only] => only.clone(),
        _ => {
            let begin = builtin_node(symbols, "begin", span);
            Node::list(std::iter::once(begin).chain(forms.iter().cloned()).collect::<Vec<_>>(), span)
        }
    }
}
