//! The effects of passing forms to a fexpr.

use super::effects::{Manner, Walker};
use super::graph::{Code, Effect};
use crate::newlisp::analysis::Role;
use crate::newlisp::evaluator::{Flag, Sym};
use crate::newlisp::tree::{arguments, parameter_of, symbol_of};
use crate::syntax::Node;

impl Walker<'_> {
    /// A fexpr that assigns a symbol that it is given may assign any in its arguments.
    pub fn pass_forms(&mut self, symbol: Sym, call: &Node) {
        let is_macro = self.has_unexpanded_calls && self.symbols.has(symbol, Flag::Macro);
        if is_macro {
            self.runs(Code::Data);
        } else if !self.analysis.fexprs.contains(&symbol) {
            if self.is_bound(symbol) {
                // It may hold a fexpr or a built-in that assigns.
                self.analysis.in_data.extend(arguments(call).iter().filter_map(symbol_of));
            } else if !self.analysis.functions.contains(&symbol) {
                self.analysis.early_calls.entry(symbol).or_default().push(call.clone());
            }
            return;
        }
        if is_macro || self.is_indirect(&Code::Call(symbol)) {
            self.give_away(call);
        } else {
            self.analysis.fexpr_calls.entry(symbol).or_default().push(call.clone());
        }
    }

    fn is_indirect(&self, code: &Code) -> bool {
        self.analysis.graph.effects_of(code).contains(&Effect::Indirect)
    }

    /// Walks a top-level form of the program.
    pub fn entry(&mut self, form: &Node) {
        self.expression(form);
        if self.is_indirect(&self.code) {
            // Functions defined since may have made a fexpr indirect.
            let fexprs = self.analysis.fexpr_calls.keys().copied();
            for fexpr in fexprs.filter(|&fexpr| self.is_indirect(&Code::Call(fexpr))).collect::<Vec<_>>() {
                self.analysis
                    .fexpr_calls
                    .remove(&fexpr)
                    .iter()
                    .flatten()
                    .for_each(|call| self.give_away(call));
            }
        }
        self.analysis.note_computed_names();
    }

    fn give_away(&mut self, call: &Node) {
        let forms = Code::Arguments(self.analysis.graph.now);
        if self.is_repeating {
            return;
        }
        self.again(|this| this.apart(forms.clone(), Manner::Written, |this| this.each(arguments(call))));
        for argument in arguments(call) {
            // The fexpr may define it as a function made of the other arguments.
            let is_free =
                |name: &Sym| self.roles.get(*name) == Role::User && !self.analysis.functions.contains(name);
            if let Some(name) = parameter_of(argument).filter(is_free) {
                self.analysis.graph.add_call(&Code::Call(name), forms.clone());
            }
            argument.walk(&mut |node| {
                self.analysis.in_data.extend(symbol_of(node));
                true
            });
        }
    }
}
