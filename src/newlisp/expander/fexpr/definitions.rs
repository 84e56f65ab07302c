//! The fexprs of a program, and which definition a call reaches.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Reason;
use crate::engine::{Macro, MacroKind};
use crate::newlisp::analysis::shapes::{self, Function};
use crate::newlisp::analysis::{Program, Role, Roles, Subject};
use crate::newlisp::evaluator::{Flag, Sym, Symbols};
use crate::newlisp::tree::{arguments, full_name, symbol_of, template_in};
use crate::source::Span;
use crate::syntax::Node;
use crate::syntax::newlisp::Keyword;

/// A definition of a fexpr that a top-level form makes outside any function.
pub struct Site<'a> {
    pub symbol: Sym,
    pub form: &'a Node,
    pub function: Function<'a>,
    /// The part of a conditional that it is in.
    pub branch: Option<Span>,
}

impl Site<'_> {
    pub fn of(&self, symbols: &Symbols) -> Macro {
        Macro { name: full_name(symbols, self.symbol), kind: MacroKind::Fexpr, definition: self.form.span }
    }
}

pub fn sites<'a>(symbols: &Symbols, roles: &Roles, form: &'a Node) -> Vec<Site<'a>> {
    let (mut found, mut pending, mut next) = (Vec::new(), Vec::new(), Some((form, None)));
    while let Some((form, branch)) = next.take().or_else(|| pending.pop()) {
        let inner = arguments(form).iter().rev();
        match roles.of_call(form) {
            Role::Begin => pending.extend(inner.map(|part| (part, branch))),
            Role::When | Role::Unless => pending.extend(inner.map(|part| (part, Some(form.span)))),
            Role::If => pending.extend(inner.map(|part| (part, Some(part.span)))),
            role if role == Role::DefineMacro
                || role.assigns() && arguments(form).iter().skip(1).any(is_fexpr) =>
            {
                for (name, function) in shapes::functions(role, form) {
                    let symbol = symbol_of(name).filter(|&name| !symbols.has(name, Flag::Macro));
                    let symbol = symbol.filter(|_| function.kind == Keyword::LambdaMacro);
                    found.extend(symbol.map(|symbol| Site { symbol, form, function, branch }));
                }
            }
            _ => {}
        }
    }
    found
}

fn is_fexpr(value: &Node) -> bool {
    value.head().is_some_and(|head| Keyword::of(head) == Some(Keyword::LambdaMacro))
}

/// What reading a top-level form has shown about when it runs.
#[derive(Clone, Default)]
pub struct Reading {
    /// The index after those of the forms that it loads.
    pub end: usize,
    /// Whether its file is loaded under a condition that is not known.
    pub is_uncertain: bool,
    /// Whether a `reader-event` handler gets it first.
    pub is_intercepted: bool,
    /// A name that it defines, and the fexpr whose value it gives that.
    pub alias: Option<(Sym, Sym)>,
    /// The fexprs that it defines under conditions which turn out to hold.
    pub defines: Vec<Sym>,
}

pub struct Fexpr {
    pub of: Macro,
    pub symbol: Sym,
    pub parameters: Vec<Node>,
    pub body: Vec<Node>,
    /// The index of its top-level form.
    position: usize,
    /// The only code that can count on it, if it is defined under a condition.
    extent: Option<Span>,
}

/// When a call runs.
#[derive(Clone, Copy)]
pub struct Moment {
    /// The indices of its top-level form, and after those of the forms that this loads.
    pub position: usize,
    pub end: usize,
    pub call: Span,
    /// Whether it may run at any later time.
    pub is_in_function: bool,
}

struct Named {
    all: Vec<Fexpr>,
    /// Why no call of it is expanded.
    obstacle: Option<Reason>,
    /// Whether a form before its first definition may use it.
    is_used_early: bool,
}

#[derive(Default)]
pub struct Definitions(FxHashMap<Sym, Named>);

impl Definitions {
    pub fn of(program: &Program, readings: &[Reading], symbols: &Symbols, roles: &Roles) -> Definitions {
        let mut named: FxHashMap<Sym, Vec<Fexpr>> = FxHashMap::default();
        for (position, (top, reading)) in program.forms.iter().zip(readings).enumerate() {
            for site in sites(symbols, roles, &top.form) {
                let file = Span { start: 0, end: u32::MAX, ..top.source };
                let extent = site.branch.filter(|_| !reading.defines.contains(&site.symbol));
                named.entry(site.symbol).or_default().push(Fexpr {
                    of: site.of(symbols),
                    symbol: site.symbol,
                    parameters: site.function.parameters.to_vec(),
                    body: site.function.body.to_vec(),
                    position,
                    extent: extent.or(reading.is_uncertain.then_some(file)),
                });
            }
        }
        let judge = |(symbol, all): (Sym, Vec<Fexpr>)| {
            let (first, own): (_, FxHashSet<Span>) =
                (&all[0], all.iter().map(|one| one.of.definition).collect());
            // Of several definitions, each holds up to the next only if they simply follow each other.
            let is_apart =
                |one: &&Fexpr| one.extent.is_some() || one.of.definition.file != first.of.definition.file;
            let other =
                program.definitions(symbol).iter().map(|one| one.form).find(|form| !own.contains(form));
            let rebound = (program.rebinding(symbols, symbol).or(other))
                .or(all.iter().find(is_apart).filter(|_| own.len() > 1).map(|one| one.of.definition))
                .or(symbols.has(symbol, Flag::Builtin).then_some(first.of.definition));
            let is_used_early = program.start(first.position).sees(Subject::Variable(symbol)).is_some();
            // A macro is printed so to keep its leftover calls, which a second pass must keep too.
            let is_template =
                template_in(symbols, &first.body).map(|_| Reason::Template(first.of.definition));
            (symbol, Named { all, obstacle: rebound.map(Reason::Rebound).or(is_template), is_used_early })
        };
        let mut definitions = Definitions(named.into_iter().map(judge).collect());
        for (alias, original) in readings.iter().filter_map(|reading| reading.alias) {
            let Some(Named { all, obstacle, .. }) = definitions.0.get(&original) else { continue };
            let uncertain = all
                .iter()
                .find(|one| one.extent.is_some())
                .map(|one| Reason::NotYetDefined(one.of.definition));
            if let Some(reason) = obstacle.or(uncertain) {
                definitions.distrust(alias, reason);
            }
        }
        definitions
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each name, with why it cannot be counted on.
    pub fn names(&self) -> impl Iterator<Item = (Sym, Option<Reason>)> {
        self.0.iter().map(|(&symbol, named)| (symbol, named.obstacle))
    }

    pub fn distrust(&mut self, symbol: Sym, reason: Reason) {
        self.0
            .get_mut(&symbol)
            .into_iter()
            .for_each(|named| named.obstacle = named.obstacle.or(Some(reason)));
    }

    /// The definition that a call most likely reaches, and why it may reach another.
    pub fn reached(&self, symbol: Sym, moment: Moment) -> Option<(&Fexpr, Option<Reason>)> {
        let named = self.0.get(&symbol)?;
        let is_before = |one: &&Fexpr| {
            let at = one.of.definition;
            one.position < moment.position
                || (one.position == moment.position
                    && at.file == moment.call.file
                    && at.end <= moment.call.start)
        };
        let before = named.all.iter().rfind(is_before);
        let fexpr = before.or(named.all.first())?;
        let may_come_first = |one: &&Fexpr| {
            let is_loaded_here = (moment.position + 1..moment.end).contains(&one.position);
            one.of != fexpr.of
                && !is_before(one)
                && (moment.is_in_function || is_loaded_here || one.position == moment.position)
        };
        let is_defined = (before.is_some() || (moment.is_in_function && !named.is_used_early))
            && fexpr.extent.is_none_or(|extent| extent.contains(moment.call));
        let reason = (named.obstacle)
            .or(named.all.iter().find(may_come_first).map(|one| Reason::Rebound(one.of.definition)))
            .or((!is_defined).then_some(Reason::NotYetDefined(fexpr.of.definition)));
        Some((fexpr, reason))
    }

    /// Whether the text of a fexpr leads back to it through those of others.
    pub fn is_recursive(&self, symbols: &Symbols, symbol: Sym) -> bool {
        let (mut pending, mut reached) = (vec![symbol], FxHashSet::default());
        while let Some(named) = pending.pop().and_then(|next| self.0.get(&next)) {
            for form in named.all.iter().flat_map(|one| &one.body) {
                form.walk(&mut |node| {
                    let callee = symbol_of(node).map(|name| symbols.callee(name));
                    pending.extend(callee.filter(|name| self.0.contains_key(name) && reached.insert(*name)));
                    true
                });
            }
        }
        reached.contains(&symbol)
    }
}
