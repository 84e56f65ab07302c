//! The fexprs that the program defines: tells of them, and leaves out those that nothing needs.

use super::Rewriter;
use crate::diagnostic::Diagnostic;
use crate::engine::{self, Event, Macro, Rule};
use crate::newlisp::analysis::shapes;
use crate::newlisp::evaluator::Sym;
use crate::newlisp::expander::fexpr::{header_and_body, sites};
use crate::newlisp::expander::read::World;
use crate::newlisp::tree::symbol_of;
use crate::syntax::Node;

impl Rewriter {
    /// If the form gives a fexpr a second name: the two names, and a form that defines the second.
    pub(super) fn as_alias(&self, form: &Node) -> Option<((Sym, Sym), Node)> {
        let [operator, target, value] = form.items() else { return None };
        let original = symbol_of(value).filter(|_| !self.macros.fexprs.is_empty())?;
        let lambda = self.macros.fexpr_values.get(&original)?;
        let [(name, _)] = shapes::assignments(self.role_of(form), form)[..] else { return None };
        Some((
            (symbol_of(name)?, original),
            form.with_items([operator.clone(), target.clone(), lambda.clone()]),
        ))
    }

    /// Takes note of the fexprs that a top-level form defines.
    pub(super) fn note_fexprs(&mut self, form: &Node) {
        for site in sites(self.symbols(), &self.history.roles, form) {
            let (of, function) = (site.of(self.symbols()), site.function);
            if self.session.is_observed() {
                let (pattern, template) = header_and_body(
                    self.symbols(),
                    site.symbol,
                    function.parameters,
                    function.body,
                    of.definition,
                );
                let rules = &[Rule { index: 0, pattern: &pattern, template: &template }];
                self.session.notify(&Event::Defined(engine::Definition { of: &of, form: site.form, rules }));
            }
            let start =
                [Node::symbol("lambda-macro", of.definition), Node::list(function.parameters, of.definition)];
            self.macros
                .fexpr_values
                .insert(site.symbol, Node::list([&start, function.body].concat(), of.definition));
            self.macros.fexprs.entry(site.symbol).or_default().push(of);
        }
    }

    /// The fexpr whose definition is all that the form is.
    pub(super) fn fexpr_defined_by(&self, form: &Node) -> Option<Sym> {
        let role = self.role_of(form);
        let name = match shapes::definition(role, form) {
            Some((name, _)) => name,
            None => shapes::assignments(role, form).first().filter(|_| form.items().len() == 3)?.0,
        };
        let is_here = |all: &Vec<Macro>| all.iter().any(|of| of.definition == form.span);
        symbol_of(name)
            .filter(|name| self.session.settings.fexprs && self.macros.fexprs.get(name).is_some_and(is_here))
    }

    /// It has no place, so that it is shown once however many files define fexprs.
    pub(super) fn suggest_fexprs(&self) {
        if !self.macros.fexprs.is_empty()
            && !self.session.settings.fexprs
            && !self.session.is_preloading()
            && !self.session.is_observed()
        {
            let note = "`define-macro` makes fexprs, whose calls stay as written unless you pass `--fexprs`";
            self.session.report(Diagnostic::note(note).code("fexprs"));
        }
    }
}
