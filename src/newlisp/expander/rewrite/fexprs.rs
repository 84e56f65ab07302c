//! The fexprs that the program defines: tells of them, and leaves out those that nothing needs.

use super::Rewriter;
use crate::diagnostic::Diagnostic;
use crate::engine::{self, Event, Macro, Rule};
use crate::newlisp::analysis::shapes;
use crate::newlisp::evaluator::Sym;
use crate::newlisp::expander::fexpr::{header_and_body, sites};
use crate::newlisp::expander::read::World;
use crate::newlisp::tree::{head_of, symbol_of};
use crate::syntax::Node;

impl Rewriter {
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
            self.macros.fexprs.entry(site.symbol).or_default().push(of);
        }
    }

    /// The fexpr whose definition is all that the form is.
    pub(super) fn fexpr_defined_by(&self, form: &Node) -> Option<Sym> {
        let [(name, _)] = shapes::functions(self.role_of(form), form)[..] else { return None };
        let is_alone = head_of(form).is_some()
            && (form.items().len() == 3 || shapes::definition(self.role_of(form), form).is_some());
        let is_here = |all: &Vec<Macro>| all.iter().any(|of| of.definition == form.span);
        symbol_of(name).filter(|name| {
            is_alone && self.session.settings.fexprs && self.macros.fexprs.get(name).is_some_and(is_here)
        })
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
