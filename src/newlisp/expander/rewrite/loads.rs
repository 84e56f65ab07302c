//! Follows `load` into other files.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::Rewriter;
use super::macros::Key;
use crate::diagnostic::Diagnostic;
use crate::engine::{Fact, Load, LoadKind, Stop};
use crate::newlisp::analysis::Role;
use crate::newlisp::evaluator::{Flag, Sym};
use crate::newlisp::expander::unknown::WhyUnknown;
use crate::newlisp::tree::{arguments, quoted_symbol, string_of, symbol_of};
use crate::source::Span;
use crate::syntax::Node;
use crate::syntax::newlisp::decode_string;

#[derive(Default)]
pub struct Loads {
    depth: usize,
    /// The `load` forms whose value the program uses.
    pub valued: FxHashSet<Span>,
    pub followed: FxHashSet<Span>,
    /// The first `load` of a file that is not at hand.
    pub unseen: Option<Span>,
}

impl Loads {
    pub fn is_nested(&self) -> bool {
        self.depth > 0
    }

    pub fn is_valued(&self, site: Span) -> bool {
        self.valued.contains(&site)
    }
}

fn path_of(name: &Node) -> Option<PathBuf> {
    String::from_utf8(decode_string(string_of(name)?).into_owned()).ok().map(PathBuf::from)
}

impl Rewriter {
    /// Takes the forms of the file that the form at `site`, within `form`, loads.
    pub(super) fn follow(&mut self, path: &Path, context: Sym, form: &Node, site: Span) -> Result<(), Stop> {
        let session = self.session.clone();
        let Some(file) = session.find(&[path.to_owned()], LoadKind::Load, site)? else {
            let make = if self.conditions == 0 && site == form.span {
                Diagnostic::warning
            } else {
                Diagnostic::note
            };
            let message = format!("cannot find {}, so calls of its macros stay as written", path.display());
            session
                .report(make(message).code("missing-file").at(site, "").help("add its folder with `-I DIR`"));
            self.load_unseen(form, site, &WhyUnknown::new(site, "this loads a file that was not found"));
            return Ok(());
        };
        self.loads.followed.insert(site);
        let outer = std::mem::replace(&mut self.history.vm.symbols.current, context);
        let lost_context = self.lost_context.take();
        self.loads.depth += 1;
        let done = session.load_for(Load { kind: LoadKind::Load, site, file }, &mut |form| self.take(form));
        self.loads.depth -= 1;
        (self.history.vm.symbols.current, self.lost_context) = (outer, lost_context);
        done
    }

    /// Allows for a `load` that may or may not be reached.
    pub(super) fn perhaps_follow(
        &mut self,
        load: &Node,
        why: &Rc<WhyUnknown>,
        followed: &[Span],
    ) -> Result<(), Stop> {
        match self.named_by(load) {
            Some(_) if followed.contains(&load.span) => Ok(()),
            Some((path, context)) => self.perhaps(why, |this| this.follow(&path, context, load, load.span)),
            None => {
                let note =
                    Diagnostic::note("this `load` is not followed, so calls of its macros stay as written");
                self.session.report(why.explain(note.code("dynamic-load").at(load.span, "")));
                self.load_unseen(
                    load,
                    load.span,
                    &WhyUnknown::new(load.span, "this loads a file that is not known"),
                );
                Ok(())
            }
        }
    }

    /// The program depends also on the files that it names in a function that nothing was seen to call.
    pub(super) fn consult_unreached_files(&self) {
        let is_unreached =
            |form: &&Node| self.role_of(form) == Role::Load && !self.loads.followed.contains(&form.span);
        for load in self.history.steering().iter().filter(is_unreached) {
            for path in arguments(load).iter().filter_map(path_of) {
                // What is wrong with the file matters only once it is loaded.
                self.session.find(&[path], LoadKind::Load, load.span).ok();
            }
        }
    }

    /// The file and the context of a `load` that spells them out.
    fn named_by(&mut self, load: &Node) -> Option<(PathBuf, Sym)> {
        let (name, rest) = arguments(load).split_first()?;
        let path = path_of(name)?;
        let symbols = &mut self.history.vm.symbols;
        let context = match rest {
            [] => Sym::MAIN,
            [context] => {
                quoted_symbol(context).or(symbol_of(context).filter(|&one| symbols.is_context(one)))?
            }
            _ => return None,
        };
        let context = symbols.intern(Sym::MAIN, &symbols.name(context).clone());
        if !symbols.has(context, Flag::Protected) {
            symbols.make_context(context);
        }
        symbols.is_context(context).then_some((path, context))
    }

    /// The file may set any variable and call any macro, even one of a file that is expanded apart.
    fn load_unseen(&mut self, form: &Node, site: Span, why: &Rc<WhyUnknown>) {
        self.run_unseen_code(form, why);
        self.check_state(&self.expander_state.keys().cloned().collect::<Vec<_>>());
        self.loads.unseen.get_or_insert(site);
        self.session.state(Key::all().fact(Fact::Needed));
    }
}
