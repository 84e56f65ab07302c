//! The macros that are in force, and what the run as a whole needs of each.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Rewriter;
use crate::diagnostic::Diagnostic;
use crate::engine::{Fact, Macro, MacroKind, Stop};
use crate::newlisp::evaluator::{Flag, Sym, Value};
use crate::newlisp::expander::convert::Builder;
use crate::newlisp::expander::definition::Definition;
use crate::newlisp::expander::demand::{EntryKind, Time};
use crate::newlisp::expander::read::World;
use crate::newlisp::expander::repeated::{defined_by, repeated, rewritten_header};
use crate::newlisp::expander::unknown::WhyUnknown;
use crate::newlisp::tree::{arguments, full_name, head_of};
use crate::source::Span;
use crate::syntax::{Node, Origin, Text};

pub struct Known {
    pub definition: Rc<Definition>,
    /// The definition with the calls that stay in its template, and the macros of those calls.
    pub shown: Option<(Rc<Definition>, Vec<Rc<Definition>>)>,
    /// Why it may not be defined, or not so.
    pub why_unknown: Option<Rc<WhyUnknown>>,
    /// Whether its calls must stay, because the program reads what they change.
    pub has_state: bool,
    /// How many forms of the program were read before it first applied.
    pub first_at: usize,
    /// How many were read before it was deleted.
    pub deleted_at: Option<usize>,
    /// When it got this definition.
    since: Time,
}

/// Identifies a macro in the facts of a run, whichever definition it has and whatever context
/// its file is loaded into.
#[derive(Clone)]
pub struct Key(Macro);

impl Key {
    fn new(name: &Text, definition: Span) -> Key {
        Key(Macro { name: name.clone(), kind: MacroKind::Template, definition })
    }

    /// Stands for every macro of the run.
    pub fn all() -> Key {
        Key::new(&"all macros".into(), Span::NONE)
    }

    /// Stands for those whose names are computed.
    pub fn generated() -> Key {
        Key::new(&"generated macros".into(), Span::NONE)
    }

    pub fn fact(&self, kind: fn(Span, Text) -> Fact) -> Fact {
        kind(self.0.definition, self.0.name.clone())
    }
}

#[derive(Default)]
pub struct Macros {
    pub known: FxHashMap<Sym, Known>,
    /// The definitions of each fexpr that are outside any function.
    pub fexprs: FxHashMap<Sym, Vec<Macro>>,
    /// The latest value of each.
    pub fexpr_values: FxHashMap<Sym, Node>,
    /// The `macro` forms that name each symbol, whether or not they are evaluated.
    sites: FxHashMap<Sym, Vec<Node>>,
    /// The `macro` forms that only `-l` has evaluated so far.
    preloaded: FxHashSet<Span>,
    /// The macros whose definition is the value of each function.
    pub returned_by: FxHashMap<Sym, Vec<Sym>>,

    /// The definitions that stay because their names are free somewhere.
    pub named_elsewhere: Vec<(Sym, Span)>,
    /// Those that the user has been told stay in the output.
    pub noted: FxHashSet<Sym>,
    /// Whether an expansion holds a call that must not be expanded again.
    pub have_leftovers: bool,
}

impl Macros {
    pub fn add_site(&mut self, symbol: Sym, form: &Node) {
        self.sites.entry(symbol).or_default().push(form.clone());
    }

    pub fn sites(&self, symbol: Sym) -> &[Node] {
        self.sites.get(&symbol).map_or(&[], Vec::as_slice)
    }

    /// The latest definition of a macro or a fexpr.
    pub fn definition(&self, symbol: Sym) -> Option<&Macro> {
        self.known.get(&symbol).map(|known| &known.definition.of).or_else(|| self.fexprs.get(&symbol)?.last())
    }

    /// The macros and the fexprs, in a fixed order.
    pub fn all(&self) -> Vec<Sym> {
        let mut all: Vec<Sym> = self.known.keys().chain(self.fexprs.keys()).copied().collect();
        all.sort_unstable();
        all
    }

    pub fn names(&self) -> Vec<Text> {
        self.known.values().map(|known| known.definition.of.name.clone()).collect()
    }

    pub fn mark_unknown_since(&mut self, time: Time, why: &Rc<WhyUnknown>) {
        self.known
            .values_mut()
            .filter(|known| known.since >= time)
            .for_each(|known| known.why_unknown = Some(why.clone()));
    }
}

impl Rewriter {
    pub(super) fn key(&self, symbol: Sym) -> Key {
        let fexpr = || Some(self.macros.fexprs.get(&symbol)?.first()?.definition);
        match self.macros.sites(symbol).first().map(|site| site.span).or_else(fexpr) {
            Some(site) => Key::new(self.symbols().name(symbol), site),
            None => Key::generated(),
        }
    }

    /// Keeps the definitions of a macro in the output.
    pub(super) fn need(&self, symbol: Sym) {
        self.session.state(self.key(symbol).fact(Fact::Needed));
    }

    /// Keeps them, and as `macro`, because the output has calls that are yet to be expanded.
    pub(super) fn need_in_reader(&self, symbol: Sym) {
        self.need(symbol);
        self.session.state(self.key(symbol).fact(Fact::ReadLater));
    }

    pub(super) fn strips(&self, key: &Key) -> bool {
        let is_needed = |key: &Key| self.session.knows(key.fact(Fact::Needed));
        self.session.settings.strip && self.form.is_rewritten && !is_needed(key) && !is_needed(&Key::all())
    }

    /// Whether the output can define the macro with `define-macro`.
    pub(super) fn can_become_fexpr(&self, symbol: Sym) -> bool {
        let sites = self.macros.sites(symbol);
        let place = |site: &Node| self.session.trail().site(site.origin, site.span);
        !sites.is_empty()
            && sites.iter().all(|site| self.session.rewrites(place(site).file))
            && !self.session.knows(self.key(symbol).fact(Fact::ReadLater))
    }

    /// Carries out `(macro (name parameter...) body...)`.
    pub(super) fn define(&mut self, form: &Node) -> Result<(), Stop> {
        // The program may load a file that `-l` has put in force already.
        if self.session.is_preloading() {
            self.macros.preloaded.insert(form.span);
        } else if self.macros.preloaded.remove(&form.span) {
            return Ok(());
        }
        let name = defined_by(form).filter(|&name| !self.is_protected(name) || self.is_unknown(name));
        let repetition = rewritten_header(&self.session, form);
        let (Some(symbol), Some(header)) = (name, arguments(form).first()) else {
            return if self.conditions > 0 { Ok(()) } else { Err(self.refusal(form, repetition).into()) };
        };
        if let Some((first, second)) = repetition {
            let note = format!(
                "the header is read as a call, so this defines `{}`",
                full_name(self.symbols(), symbol)
            );
            self.session.report(repeated(Diagnostic::warning, &first, second).with_note(note));
        }
        let definition = Rc::new(Definition::of_form(self.symbols(), symbol, form, header));
        let since = self.history.push(definition.expander.clone(), EntryKind::Defines(definition.clone()));
        let site = self.macros.sites(symbol).last().filter(|site| site.span == form.span).cloned();
        self.adopt(definition, since, form, site.as_ref());
        Ok(())
    }

    fn is_unknown(&self, symbol: Sym) -> bool {
        self.macros.known.get(&symbol).is_some_and(|known| known.why_unknown.is_some())
    }

    /// Why newLISP refuses a `macro` form.
    fn refusal(&self, form: &Node, repetition: Option<(Macro, Span)>) -> Diagnostic {
        let header = arguments(form).first().unwrap_or(form);
        let first = head_of(header).and_then(|name| self.macros.known.get(&name));
        let error = match (repetition, first, head_of(header)) {
            (Some((first, second)), ..) => return repeated(Diagnostic::error, &first, second),
            (_, Some(first), _) if first.definition.of.definition == form.span => {
                repeated(Diagnostic::error, &first.definition.of, header.span)
                    .with_note("this form is evaluated twice")
            }
            (_, Some(first), _) => repeated(Diagnostic::error, &first.definition.of, header.span),
            (_, _, Some(name)) => Diagnostic::error(format!(
                "`{}` is protected, so it cannot become a macro",
                self.symbols().name(name)
            ))
            .at(header.span, ""),
            _ => Diagnostic::error("`macro` needs a list of a name and its parameters")
                .at(header.span, "")
                .help("write (macro (name Parameter...) template)"),
        };
        self.session.trace(error, form.origin)
    }

    /// `site` is the defining form as the output has it.
    fn adopt(&mut self, definition: Rc<Definition>, since: Time, form: &Node, site: Option<&Node>) {
        let symbol = definition.symbol;
        definition.announce(&self.session, form);
        let fact = self.calls_stay(&definition);
        let has_state = !definition.is_inert() && self.session.knows(fact.clone());
        if has_state {
            // Calls that stay change nothing, so the reason would not be found again.
            self.session.state(fact);
        }
        let shown = site.and_then(|site| self.with_calls_left(symbol, site));
        let first_at = self.macros.known.get(&symbol).map_or(self.outputs.len(), |earlier| earlier.first_at);
        let known =
            Known { definition, shown, why_unknown: None, has_state, first_at, deleted_at: None, since };
        self.macros.known.insert(symbol, known);
    }

    fn with_calls_left(&self, symbol: Sym, site: &Node) -> Option<(Rc<Definition>, Vec<Rc<Definition>>)> {
        let mut held = Vec::new();
        site.walk(&mut |node| {
            let known = head_of(node)
                .filter(|_| self.unexpanded.contains(&node.span))
                .and_then(|head| self.macros.known.get(&head));
            held.extend(known.map(|known| known.definition.clone()));
            !self.unexpanded.is_empty()
        });
        let header = arguments(site).first().filter(|_| !held.is_empty())?;
        Some((Rc::new(Definition::of_form(self.symbols(), symbol, site, header)), held))
    }

    /// Takes in the macros that an evaluated entry defined, changed or deleted.
    pub(super) fn adopt_writes(&mut self, time: Time) -> Result<(), Stop> {
        for (symbol, value) in self.history.writes(time) {
            if self.symbols().has(symbol, Flag::Macro) {
                self.adopt_value(symbol, &value, time)?;
            }
        }
        for symbol in self.history.forget_deleted_macros() {
            if let Some(known) = self.macros.known.get_mut(&symbol) {
                known.deleted_at = Some(self.outputs.len());
            }
        }
        Ok(())
    }

    fn adopt_value(&mut self, symbol: Sym, value: &Value, time: Time) -> Result<(), Stop> {
        let form = self.history.form(time).clone();
        let is_new = self.macros.known.get(&symbol).is_none_or(|known| known.deleted_at.is_some());
        let sites = if is_new { self.macros.sites(symbol) } else { &[] };
        let builder = Builder::new(self.symbols(), self.held(), &self.session.budget, Origin::SOURCE);
        let built = sites.iter().chain([&form]).fold(builder, Builder::with_model).build(value);
        let expander =
            built.map_err(|exhausted| self.session.exhausted(exhausted, form.span, form.origin))?;
        self.session.check_size(&expander, form.span, form.origin)?;
        let body = Definition::of_expander(self.symbols(), symbol, expander.clone(), form.span).body.span;
        let site =
            sites.iter().find(|site| site.span.contains(body)).or(sites.last()).unwrap_or(&form).clone();
        let definition = Rc::new(Definition::of_expander(self.symbols(), symbol, expander, site.span));
        if is_new {
            self.history.push(definition.expander.clone(), EntryKind::Defines(definition.clone()));
        }
        self.adopt(definition, time, &site, None);
        Ok(())
    }
}
