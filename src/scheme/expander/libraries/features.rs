//! `cond-expand`. It stays in the output, and macros come from the clause that the real implementation takes.

use super::import_sets::library_key;
use super::standard;
use crate::diagnostic::Diagnostic;
use crate::engine::{LoadKind, Stop};
use crate::scheme::expander::body::{Block, Context, Group, Slot};
use crate::scheme::expander::tree::symbols;
use crate::scheme::expander::{Expanded, Expander};
use crate::syntax::{Dialect, Node, deeper};

const COMMON: &str = "r7rs exact-closed ratios ieee-float full-unicode srfi-0 srfi-16 srfi-87";
const GUILE: &str = "r5rs r6rs srfi-4 srfi-6 srfi-13 srfi-14 srfi-23 srfi-30 srfi-39 srfi-46 srfi-55 srfi-61 srfi-62 srfi-105";
const GUILE_ITSELF: &str = "guile guile-2 guile-2.2 guile-3 guile-3.0";
const OL: &str = "ol-2.7 otus-lisp srfi-71 exact-complex immutable little-endian posix string-port Linux";

impl Expander {
    /// The place in `form` of the first clause whose requirement holds.
    pub(in crate::scheme::expander) fn chosen_clause(&self, form: &Node) -> Option<usize> {
        (1..form.items().len()).find(|index| {
            form.items()[*index].items().first().is_some_and(|requirement| self.holds(requirement))
        })
    }

    fn holds(&self, requirement: &Node) -> bool {
        let operands = requirement.items().get(1..).unwrap_or_default();
        deeper(|| match (requirement.head().map(|head| head.bytes()), operands) {
            (Some(b"and"), _) => operands.iter().all(|operand| self.holds(operand)),
            (Some(b"or"), _) => operands.iter().any(|operand| self.holds(operand)),
            (Some(b"not"), [operand]) => !self.holds(operand),
            (Some(b"library"), [name]) => self.has_library(name),
            (Some(_), _) => self.dialect == Dialect::Ol && self.has_library(requirement),
            (None, _) => {
                requirement.is_symbol("else")
                    || self
                        .features()
                        .flat_map(str::split_whitespace)
                        .any(|feature| requirement.is_symbol(feature))
            }
        })
    }

    /// The included evaluator is not Guile, so a program that it runs gets its portable code.
    fn features(&self) -> impl Iterator<Item = &'static str> {
        let own = match (self.dialect, self.is_running()) {
            (Dialect::Ol, _) => [OL, ""],
            (_, true) => [GUILE, "unmacro"],
            (_, false) => [GUILE, GUILE_ITSELF],
        };
        own.into_iter().chain([COMMON])
    }

    fn has_library(&self, name: &Node) -> bool {
        let key = library_key(name);
        self.modules.libraries.get(&key).is_some_and(Option::is_some)
            || standard::is_supplied(self.dialect, &key)
            || self
                .find_file(&super::imports::library_paths(name), LoadKind::Import, name.span)
                .is_ok_and(|found| found.is_some())
    }

    pub(super) fn scan_cond_expand(&mut self, form: &Node, block: &mut Block) -> Result<(), Stop> {
        let (chosen, macros) = (self.chosen_clause(form), self.modules.macros_defined);
        self.add(block, Slot::Open(Group::Wrapper(1), form.clone()));
        for (index, clause) in form.items().iter().enumerate().skip(1) {
            let slot = match chosen {
                Some(chosen) if chosen == index => {
                    self.scan_group(Group::Clause, clause.clone(), 1, block)?;
                    continue;
                }
                _ if self.is_running() || self.trial.is_some() => {
                    Slot::Done(clause.with_items(&clause.items()[..1]))
                }
                _ => Slot::Untaken(clause.clone(), block.context),
            };
            self.add(block, slot);
        }
        self.add(block, Slot::Close);
        if let Some(chosen) = chosen.filter(|_| self.modules.macros_defined != macros && !self.is_running()) {
            self.note_choice(&form.items()[1..=chosen]);
        }
        Ok(())
    }

    /// Says so when other implementations would take their macros from another clause than the last of these.
    fn note_choice(&self, clauses: &[Node]) {
        let is_portable = |name: &Node| {
            "else and or not library scheme base r7rs".split(' ').any(|word| name.is_symbol(word))
        };
        let requirements = clauses.iter().flat_map(|clause| symbols(&clause.items()[0]));
        if let Some(clause) = clauses.last().filter(|_| !{ requirements }.all(is_portable)) {
            let implementation = if self.dialect == Dialect::Ol { "Ol on Linux" } else { "Guile" };
            let note =
                Diagnostic::note(format!("macros are taken from the clause that {implementation} chooses"));
            self.session.report(note.at(clause.items()[0].span, ""));
        }
    }

    /// Expands a clause for another implementation. What it defines is in force only inside it.
    pub(in crate::scheme::expander) fn untaken_clause(
        &mut self,
        clause: &Node,
        context: Context,
    ) -> Expanded {
        let (checkpoint, items) = (self.checkpoint(), clause.items());
        self.items.push(items[0].clone());
        let expanded = self.in_scope(|this| {
            if context != Context::Declarations {
                return this.push_block(&items[1..], Block::new(Context::Untaken, this.scope));
            }
            items[1..].iter().try_for_each(|declaration| this.push_untaken_declaration(declaration))
        });
        match expanded {
            Ok(()) => Ok(self.finish_list(clause, checkpoint.items)),
            Err(Stop::Error(_)) => {
                self.restore(checkpoint);
                Ok(self.verbatim(clause))
            }
            Err(stop) => Err(stop),
        }
    }

    fn push_untaken_declaration(&mut self, declaration: &Node) -> Result<(), Stop> {
        let printed = match declaration.head().map(|head| head.bytes()) {
            Some(b"begin") => self.untaken_clause(declaration, Context::Top)?,
            Some(b"include" | b"include-ci" | b"include-library-declarations") => {
                self.notice_unread_code(declaration.span);
                declaration.clone()
            }
            _ => self.verbatim(declaration),
        };
        self.items.push(printed);
        Ok(())
    }
}
