//! Whether code can see a binding that is made around it. Scope is dynamic, so its callees count
//! too, except where it or they bind the name again.

mod reader;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::reader::Reader;
use super::shapes::Use;
use super::{Program, Term};
use crate::newlisp::evaluator::{Sym, Symbols};
use crate::source::Span;
use crate::syntax::Node;

/// Something that code may depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    /// Also `$args` and `$idx`. Code that assigns a variable sees it too.
    Variable(Sym),
    Assignment(Sym),
    /// Which context is current.
    Context,
    /// It makes another context current until its function returns.
    Switch,
    /// Which functions are running.
    History,
    /// It runs a function or a file that is no part of the program.
    Outside,
    /// It may change how later forms are read.
    Reader,
    /// It reads code from text that is not known.
    Text,
}

/// Where code depends on a subject.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub at: Span,
    /// The place in the code that leads there.
    pub through: Span,
    /// The function that holds it.
    pub within: Option<Sym>,
    /// Whether it is in data or text that may be evaluated.
    pub is_data: bool,
}

/// Code that may be run from elsewhere.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Target {
    Function(Sym),
    /// The functions of this name in any context.
    Method(Term),
    /// Lambdas, and the functions that are used as values.
    Functions,
    /// The symbols that the program may hold as values.
    Names,
    /// Quoted lists, and the arguments of fexprs.
    Data,
    /// The arguments of one call of a fexpr, by its number.
    Arguments(usize),
    /// What an error, a signal or a timer may run in the midst of any code.
    Handlers,
    /// The top-level forms of loaded files.
    Loaded,
    TopLevel(usize),
}

/// What is bound at a place, innermost first.
#[derive(Clone, Default)]
struct Scope(Option<Rc<(Sym, Scope)>>);

impl Scope {
    fn bind(&mut self, variable: Sym) {
        self.0 = Some(Rc::new((variable, self.clone())));
    }

    fn binds(&self, variable: Sym) -> bool {
        std::iter::successors(self.0.as_deref(), |(_, outer)| outer.0.as_deref())
            .any(|(bound, _)| *bound == variable)
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        // A loop, because a form can bind any number of variables.
        while let Some((_, mut outer)) = self.0.take().and_then(Rc::into_inner) {
            self.0 = outer.0.take();
        }
    }
}

struct Call {
    target: Target,
    at: Span,
    scope: Scope,
    /// A function that is called by name runs in the context of that name.
    is_by_name: bool,
}

#[derive(Default)]
struct Body {
    /// The first place of each.
    sees: FxHashMap<Subject, Span>,
    calls: Vec<Call>,
}

#[derive(Default)]
pub struct Bodies {
    by_target: FxHashMap<Target, Body>,
    seen_anywhere: FxHashSet<Subject>,
    calls_of_fexprs: usize,
}

impl Bodies {
    pub(super) fn of(program: &Program, symbols: &Symbols) -> Bodies {
        let mut reader = Reader::new(program, symbols);
        for (index, top) in program.forms.iter().enumerate() {
            reader.apart(Target::TopLevel(index), |reader| reader.expression(&top.form, Use::Statement));
            if top.is_loaded {
                reader.link(Target::Loaded, Target::TopLevel(index), true);
            }
        }
        let mut functions: Vec<_> =
            program.usages.by_symbol.iter().filter(|(_, usage)| !usage.definitions.is_empty()).collect();
        functions.sort_unstable_by_key(|(symbol, _)| **symbol);
        for (&symbol, usage) in functions {
            if usage.is_held {
                reader.link(Target::Functions, Target::Function(symbol), false);
            }
            if symbols.owner(symbol) != Sym::MAIN {
                reader.link(Target::Method(Term::of(symbols.name(symbol))), Target::Function(symbol), true);
            }
        }
        reader.link(Target::Data, Target::Names, false);
        reader.link(Target::Data, Target::Functions, false);
        if program.usages.builds_functions {
            reader.link(Target::Functions, Target::Data, false);
        }
        reader.bodies
    }
}

/// Code that is to be asked about, apart from the program.
pub struct Excerpt<'a> {
    program: &'a Program,
    own: Bodies,
    roots: Vec<Target>,
    may_be_interrupted: bool,
}

impl Program {
    pub fn excerpt(&self, symbols: &Symbols, forms: &[Node]) -> Excerpt<'_> {
        let (mut reader, root) = (Reader::new(self, symbols), Target::TopLevel(usize::MAX));
        reader.apart(root, |reader| forms.iter().for_each(|form| reader.expression(form, Use::Value)));
        Excerpt { program: self, own: reader.bodies, roots: vec![root], may_be_interrupted: true }
    }

    /// The top-level forms before this index.
    pub fn start(&self, end: usize) -> Excerpt<'_> {
        Excerpt {
            program: self,
            own: Bodies::default(),
            roots: (0..end).map(Target::TopLevel).collect(),
            may_be_interrupted: false,
        }
    }

    /// The variables that some code uses without having bound them.
    pub fn globals(&self) -> impl Iterator<Item = Sym> {
        let variable =
            |subject: &Subject| if let Subject::Variable(symbol) = *subject { Some(symbol) } else { None };
        self.bodies.seen_anywhere.iter().filter_map(variable)
    }
}

impl Excerpt<'_> {
    /// The nearest place where running the code may depend on the subject.
    pub fn sees(&self, subject: Subject) -> Option<Sighting> {
        let all = [&self.own, &self.program.bodies];
        if !all.iter().any(|bodies| bodies.seen_anywhere.contains(&subject)) {
            return None;
        }
        let is_hidden = |call: &Call| match subject {
            Subject::Variable(symbol) | Subject::Assignment(symbol) => call.scope.binds(symbol),
            Subject::Context => call.is_by_name,
            Subject::Switch => {
                call.is_by_name || matches!(call.target, Target::Function(_) | Target::Functions)
            }
            _ => false,
        };
        let mut queue: Vec<(Target, Option<Span>)> = self.roots.iter().map(|&root| (root, None)).collect();
        if let Subject::Variable(_) | Subject::Assignment(_) = subject {
            queue.extend(self.may_be_interrupted.then_some((Target::Handlers, None)));
        }
        let (mut reached, mut next) = (FxHashSet::default(), 0);
        while let Some(&(target, through)) = queue.get(next) {
            next += 1;
            for body in all.iter().filter_map(|bodies| bodies.by_target.get(&target)) {
                if let Some(&at) = body.sees.get(&subject) {
                    let within = if let Target::Function(symbol) = target { Some(symbol) } else { None };
                    let is_data = matches!(target, Target::Data | Target::Names);
                    return Some(Sighting { at, through: through.unwrap_or(at), within, is_data });
                }
                let calls = body.calls.iter().filter(|call| !is_hidden(call) && reached.insert(call.target));
                queue.extend(calls.map(|call| (call.target, through.or(Some(call.at)))));
            }
        }
        None
    }
}
