//! The last check of `--strip`, which does not depend on how the files of a run reach each other.
//!
//! A definition stays if any program leaves its name free, or has it in data or a string and
//! evaluates or looks up names.

use rustc_hash::FxHashSet;

use super::{Output, Rewriter};
use crate::engine::Fact;
use crate::newlisp::analysis::Role;
use crate::newlisp::analysis::shapes::{self, Use};
use crate::newlisp::evaluator::Sym;
use crate::newlisp::expander::read::World;
use crate::newlisp::tree::{arguments, names_in_text, quoted, quoted_symbol, string_of, symbol_of, words_of};
use crate::source::Span;
use crate::syntax::newlisp::Name;
use crate::syntax::{Node, Text};

#[derive(Default)]
struct Names<'a> {
    used: FxHashSet<Sym>,
    assigned: FxHashSet<Sym>,
    in_data: Vec<&'a Node>,
    evaluates: bool,
    /// Whether it copies contexts, in which a name then means the copy's own member.
    copies: bool,
    /// The strings that it takes for names or code, and whether it may take any other so.
    looked_up: Vec<&'a Node>,
    reads_strings: bool,
}

impl Rewriter {
    fn names_in<'a>(&self, form: &'a Node, names: &mut Names<'a>) {
        let role =
            symbol_of(form).map_or_else(|| self.role_of(form), |symbol| self.history.roles.get(symbol));
        let looks_up = matches!(role, Role::Sym | Role::EvalString | Role::ReadExpr)
            || (role == Role::Context && form.items().len() > 2);
        match arguments(form).get(usize::from(role == Role::Context)).filter(|_| looks_up) {
            Some(text) if string_of(text).is_some() => names.looked_up.push(text),
            // A name that is put together is none of the program's strings.
            Some(text)
                if role == Role::Sym
                    && text.items().len() > 2
                    && matches!(text.head().map(|head| &**head), Some(b"string" | b"append" | b"format")) => {
            }
            _ => names.reads_strings |= looks_up,
        }
        names.evaluates |= looks_up || matches!(role, Role::Eval | Role::Apply | Role::New);
        names.copies |= role == Role::New;
        if form.height() == 0 {
            names.used.extend(symbol_of(form).filter(|_| role == Role::User));
            return names.in_data.extend(symbol_of(form).is_none().then_some(form));
        }
        let only_names = matches!(role, Role::Global | Role::Context | Role::Load | Role::Delete);
        names.in_data.extend(arguments(form).first().filter(|_| role == Role::Send));
        for part in shapes::parts(role, form)
            .into_iter()
            .filter(|part| !(only_names && quoted_symbol(part.node).is_some()))
        {
            match part.used {
                Use::Assigned | Use::Variable => names.assigned.extend(symbol_of(part.node)),
                Use::Data if role == Role::Macro && part.path[0] == 1 => {
                    names.assigned.extend(
                        part.node.items().iter().filter_map(|name| symbol_of(shapes::variable(name))),
                    );
                }
                Use::Data if role != Role::Macro && (part.node.height() > 0 || quoted(form).is_none()) => {
                    names.in_data.push(part.node)
                }
                _ => part.node.descend(|| self.names_in(part.node, names)),
            }
        }
    }

    /// Tells the run which names this program may get from elsewhere.
    pub(super) fn state_free_names(&self) {
        let (symbols, mut names) = (self.symbols(), Names::default());
        for output in self.outputs.iter().filter(|_| self.session.settings.strip) {
            if let Output::Form(form) = output {
                self.names_in(form, &mut names);
            }
        }
        let is_defined = |symbol: Sym| {
            let symbol = symbols.callee(symbol);
            names.assigned.contains(&symbol)
                || self.macros.known.contains_key(&symbol)
                || self.macros.fexprs.contains_key(&symbol)
        };
        let state = |term: &[u8]| self.session.state(Fact::Free(Text::new(term)));
        let is_copied = |symbol: Sym| names.copies && symbols.owner(symbol) != Sym::MAIN;
        names
            .used
            .iter()
            .filter(|&&symbol| !is_defined(symbol) || is_copied(symbol))
            .for_each(|&symbol| state(symbols.name(symbol)));
        let state_words = |words: Vec<Text>| words.iter().for_each(|word| state(Name::of(word).term));
        names.looked_up.iter().for_each(|text| state_words(words_of(text)));
        for datum in &names.in_data {
            datum.walk(&mut |node| {
                if let Some((_, member)) = self.held().field(node) {
                    state(symbols.name(member));
                } else if let Some(symbol) =
                    symbol_of(node).filter(|&symbol| names.evaluates && !is_defined(symbol))
                {
                    state(symbols.name(symbol));
                } else if names.reads_strings && string_of(node).is_some() {
                    state_words(names_in_text(node));
                }
                true
            });
        }
    }

    /// Explains the definitions that stay for no reason that their own program has given.
    pub(super) fn note_free_names(&mut self) {
        for (name, at) in std::mem::take(&mut self.macros.named_elsewhere) {
            self.note_kept(name, at, "its name is left in code, data or a string that may reach it");
        }
    }

    /// Whether some program of the run may get at a definition by its name.
    pub(super) fn is_named_elsewhere(&mut self, name: Sym, at: Span) -> bool {
        let is_named = self.session.knows(Fact::Free(self.symbols().name(name).clone()));
        if is_named {
            self.need_in_reader(name);
            self.macros.named_elsewhere.push((name, at));
        }
        is_named
    }
}
