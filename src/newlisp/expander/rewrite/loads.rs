//! Follows `load` into other files.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Rewriter;
use super::macros::Key;
use crate::diagnostic::Diagnostic;
use crate::engine::{Fact, Load, LoadKind, Stop};
use crate::newlisp::analysis::Role;
use crate::newlisp::evaluator::{Flag, Sym, Value};
use crate::newlisp::expander::unknown::WhyUnknown;
use crate::newlisp::tree::{arguments, quoted_symbol, string_of, symbol_of};
use crate::source::{SourceFile, Span, normalize};
use crate::syntax::Node;
use crate::syntax::newlisp::decode_string;

#[derive(Default)]
pub struct Loads {
    depth: usize,
    folder: Folder,
    /// The `load` forms whose value the program uses.
    pub valued: FxHashSet<Span>,
    pub followed: FxHashSet<Span>,
    /// The first `load` of a file that is not at hand.
    pub unseen: Option<Span>,
}

/// The working folder of the program, in which `load` looks.
#[derive(Default)]
enum Folder {
    #[default]
    First,
    /// From the first.
    Known(PathBuf),
    /// Since the `change-dir` at this place.
    Unknown(Span),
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
    /// Notes a `change-dir` to this value, or to one that is not known.
    pub(super) fn change_folder(&mut self, form: &Node, value: Option<Value>) {
        let path = match &value {
            Some(Value::Str(name)) => std::str::from_utf8(name.text()).ok().map(Path::new),
            _ => None,
        };
        self.loads.folder = match (&self.loads.folder, path) {
            (Folder::Known(folder), Some(path)) => Folder::Known(normalize(&folder.join(path))),
            (Folder::First, Some(path)) => Folder::Known(path.to_owned()),
            (Folder::Unknown(_), Some(path)) if path.is_absolute() => Folder::Known(path.to_owned()),
            _ => Folder::Unknown(form.span),
        };
    }

    /// The file that newLISP will take. It looks only in its working folder, which is most likely
    /// ours or that of the input.
    fn find(&self, name: &Path, site: Span) -> Result<Option<Arc<SourceFile>>, Stop> {
        let (session, files) = (&self.session, self.session.sources().files());
        let included = |name: &Path| {
            let mut candidates = session.settings.include.iter().map(|folder| folder.join(name));
            candidates.find(|path| files.exists(path)).map(|path| session.open(&path)).transpose()
        };
        let path = match &self.loads.folder {
            Folder::Known(folder) => normalize(&folder.join(name)),
            Folder::Unknown(_) if name.is_relative() => {
                return Ok(included(name)?);
            }
            _ => name.to_owned(),
        };
        let nearest = session.find(std::slice::from_ref(&path), LoadKind::Load, site)?;
        let working = nearest.as_ref().and_then(|_| files.exists(&path).then(|| session.open(&path).ok())?);
        let is_itself = |file: &SourceFile| file.id == site.file;
        Ok(match (nearest, working) {
            (Some(nearest), Some(working)) if nearest.id != working.id => {
                let is_part_of_run = session.rewrites(nearest.id) && !session.rewrites(working.id);
                let is_clear = is_itself(&nearest) || nearest.text == working.text;
                let (taken, other) = if is_part_of_run && !is_itself(&nearest) {
                    (nearest, working)
                } else {
                    (working, nearest)
                };
                if !is_clear {
                    let warning = Diagnostic::warning(format!(
                        "this is taken to load {}, but it may load {}",
                        taken.name(),
                        other.name()
                    ));
                    let help = "newLISP looks in its working folder, so run unmacro in the folder that the program runs in";
                    session.report(warning.code("ambiguous-load").at(site, "").help(help));
                }
                Some(taken)
            }
            // A file that loads itself without a guard means a namesake somewhere else.
            (Some(nearest), None) if is_itself(&nearest) && self.form.source == Some(site) => {
                included(&path)?.filter(|file| !is_itself(file))
            }
            (nearest, _) => nearest,
        })
    }

    /// Takes the forms of the file that the form at `site`, within `form`, loads.
    pub(super) fn follow(&mut self, path: &Path, context: Sym, form: &Node, site: Span) -> Result<(), Stop> {
        let session = self.session.clone();
        let Some(file) = self.find(path, site)? else {
            if let Folder::Unknown(change) = self.loads.folder {
                self.load_unknown(
                    form,
                    site,
                    &WhyUnknown::new(change, "this makes the working folder one that is not known"),
                );
                return Ok(());
            }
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
                self.load_unknown(load, load.span, why);
                Ok(())
            }
        }
    }

    fn load_unknown(&mut self, form: &Node, site: Span, why: &WhyUnknown) {
        let note = Diagnostic::note("this `load` is not followed, so calls of its macros stay as written");
        self.session.report(why.explain(note.code("dynamic-load").at(site, "")));
        self.load_unseen(form, site, &WhyUnknown::new(site, "this loads a file that is not known"));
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
