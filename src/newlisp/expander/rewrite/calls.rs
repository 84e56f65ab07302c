//! Decides for each call whether it can be expanded faithfully, and expands it or lets it stay.

use std::rc::Rc;

use super::Rewriter;
use super::macros::Known;
use crate::engine::Fact;
use crate::newlisp::evaluator::{Flag, Source, Sym};
use crate::newlisp::expander::definition::Definition;
use crate::newlisp::expander::demand::{EntryKind, History};
use crate::newlisp::expander::read::{Expansion, World};
use crate::newlisp::expander::spell::{Speller, Unwritable};
use crate::newlisp::expander::unknown::{Halt, WhyUnknown};
use crate::newlisp::tree::{arguments, change_items, full_name, head_of};
use crate::source::Span;
use crate::syntax::{Node, Origin};

/// A call that stays as written.
pub struct UnexpandedCall {
    /// The call that the user wrote.
    site: Span,
    definition: Rc<Definition>,
    /// Whether a template may copy or drop it.
    is_inert: bool,
}

/// Why a call stays.
enum Reason {
    /// `--only`, `--skip` or `--depth`.
    Choice,
    /// Its expansion is known, but would not do in its place.
    Unfit(Rc<WhyUnknown>),
    Unknown(Rc<WhyUnknown>),
}

impl Rewriter {
    /// Replaces a call with its expansion, unless it must stay.
    pub(super) fn expand_call(&mut self, symbol: Sym, call: &mut Node) -> Result<(), Halt> {
        let Some(known) = self.macros.known.get(&symbol) else { return Ok(()) };
        // A file that is loaded again reads its own headers as calls, and its guard then skips them.
        if call.span == known.definition.header.span && call.origin == Origin::SOURCE {
            return Ok(());
        }
        let holds_calls = known.shown.is_some();
        let definition = known.shown.as_ref().map_or(&known.definition, |(shown, _)| shown).clone();
        let reason = self.reason_to_stay(known, &definition, call);
        if !self.form.is_rewritten && !self.session.is_preloading() {
            self.need_in_reader(symbol);
            self.check_state_against(symbol);
        }
        if let Some(reason) = reason {
            self.leave(&definition, call, reason);
            return Ok(());
        }
        let origin = self.session.begin_step(&definition.of, call)?;
        let mut expansion = Expansion::new(&definition, call, origin);
        let mut result = match expansion.result(self) {
            Ok(result) => result,
            Err(halt) => return self.halted(halt, &definition, call, origin),
        };
        match definition.template.symbols_if_plain(&self.history.vm.symbols) {
            Some(all) if !definition.needs_defaults(arguments(call).len()) => {
                let History { vm, roles, .. } = &self.history;
                all.iter().for_each(|&symbol| self.form.notable.notice(symbol, &vm.symbols, roles));
            }
            _ => {
                self.session.check_size(&result, call.span, origin)?;
                result = match self.spell(result, origin, call.span) {
                    Ok(result) => result,
                    Err(why) => return self.halted(why.into(), &definition, call, origin),
                };
            }
        }
        expansion.finish(&self.session, &result)?;
        if holds_calls {
            result = self.expand_held(&result, origin)?.unwrap_or(result);
        }
        *call = result.in_place_of(call);
        Ok(())
    }

    /// What becomes of a call whose step has no result.
    #[cold]
    fn halted(&mut self, halt: Halt, by: &Rc<Definition>, call: &Node, origin: Origin) -> Result<(), Halt> {
        match halt {
            Halt::Unknown(why) => {
                self.leave(by, call, Reason::Unknown(why));
                Ok(())
            }
            Halt::Failure(mut failure) => {
                let span = if failure.source.span.is_none() { call.span } else { failure.source.span };
                failure.source = Source { span, origin };
                Err(failure.into())
            }
        }
    }

    fn reason_to_stay(&self, known: &Known, definition: &Definition, call: &Node) -> Option<Reason> {
        if let Some(why) = known.why_unknown.as_ref().or(self.lost_context.as_ref()) {
            return Some(Reason::Unknown(why.clone()));
        }
        let is_deferred = self.form.defers_calls && definition.is_closed();
        if is_deferred || !self.session.selects(&definition.of, call) {
            return Some(Reason::Choice);
        }
        if known.has_state {
            let reason = "its expander changes something that the program may read";
            return Some(Reason::Unfit(WhyUnknown::new(definition.of.definition, reason)));
        }
        let is_current = |held: &Rc<Definition>| {
            let now = self
                .macros
                .known
                .get(&held.symbol)
                .filter(|now| now.why_unknown.is_none() && now.deleted_at.is_none());
            now.is_some_and(|now| Rc::ptr_eq(&now.definition, held)) && held.is_closed()
        };
        if let Some(held) = known.shown.iter().flat_map(|(_, held)| held).find(|held| !is_current(held)) {
            let reason = format!("its template holds a call of `{}` that was not expanded", held.of.name);
            return Some(Reason::Unfit(WhyUnknown::new(definition.of.definition, reason)));
        }
        let mut inner = self.form.unexpanded.iter().rev().take_while(|left| call.span.contains(left.site));
        let blocker = inner.find(|left| !left.is_inert || !definition.is_inert())?;
        let reason = format!("it must see the expansion of `{}`, which stays", blocker.definition.of.name);
        Some(Reason::Unfit(WhyUnknown::new(blocker.site, reason)))
    }

    /// Keeps the definition of a call that is in the output.
    pub(super) fn keep_for(&self, definition: &Definition, call: &Node) {
        self.session.leave_call(&definition.of, call);
        self.need_in_reader(definition.symbol);
    }

    fn leave(&mut self, definition: &Rc<Definition>, call: &Node, reason: Reason) {
        let symbol = definition.symbol;
        let site = self.session.trail().get(call.origin).map_or(call.span, |outer| outer.site);
        match (&reason, &mut self.form.owed) {
            (Reason::Choice, _) if self.form.defers_calls => {}
            (Reason::Unknown(_), Some(owed)) => owed.push((definition.clone(), call.clone())),
            _ => self.keep_for(definition, call),
        }
        self.check_state_against(symbol);
        if let Reason::Unfit(why) | Reason::Unknown(why) = &reason
            && self.session.selects(&definition.of, call)
        {
            self.session.report(why.warning(&definition.of, site));
        }
        if let Reason::Unknown(why) = reason {
            self.form.why_unknown.get_or_insert(why);
        }
        let is_inert = definition.is_inert()
            && self.macros.known.get(&symbol).is_some_and(|known| known.why_unknown.is_none());
        self.unexpanded.insert(call.span);
        self.form.unexpanded.push(UnexpandedCall { site, definition: definition.clone(), is_inert });
    }

    /// Makes the result of a step fit to be printed and read again.
    fn spell(&mut self, result: Node, origin: Origin, call: Span) -> Result<Node, Rc<WhyUnknown>> {
        let (history, notable) = (&self.history, &mut self.form.notable);
        let symbols = &history.vm.symbols;
        let mut speller = Speller {
            symbols,
            held: &history.held,
            origin,
            is_redefined: &|symbol| history.is_redefined(symbol),
            notice: |symbol| notable.notice(symbol, symbols, &history.roles),
            calls: Vec::new(),
        };
        let spelled = speller.spell(&result);
        let calls = speller.calls;
        if !self.form.is_rewritten {
            self.form.notable.0 += isize::from(spelled.is_err());
            return Ok(result);
        }
        let spelled = spelled.map_err(|Unwritable(what)| {
            WhyUnknown::new(call, format!("its expansion holds {what}, which cannot be written as source"))
        })?;
        for (symbol, _) in calls.into_iter().filter(|(_, span)| !self.unexpanded.contains(span)) {
            self.macros.have_leftovers = true;
            if !self.can_become_fexpr(symbol) {
                let name = full_name(self.symbols(), symbol);
                let reason =
                    format!("its expansion holds a call of `{name}`, which would be expanded in turn");
                return Err(WhyUnknown::new(call, reason));
            }

            self.session.state(self.key(symbol).fact(Fact::Leftover));
        }
        Ok(spelled.unwrap_or(result))
    }

    /// Whether newLISP will run an expander when it reads this part of the current form.
    pub(super) fn holds_effectful_call(&self, part: &Node) -> bool {
        self.form.unexpanded.iter().any(|left| !left.is_inert && part.span.contains(left.site))
    }

    fn unexpanded_call(&self, node: &Node) -> Option<Sym> {
        head_of(node)
            .filter(|&head| self.symbols().has(head, Flag::Macro) && self.unexpanded.contains(&node.span))
    }

    /// Takes up the calls that stayed in the template of the step `origin`.
    fn expand_held(&mut self, node: &Node, origin: Origin) -> Result<Option<Node>, Halt> {
        if node.origin != origin {
            return Ok(None);
        }
        let changed = change_items(node, |_, item| self.expand_held(item, origin))?;
        let Some(symbol) = self.unexpanded_call(node) else { return Ok(changed) };
        let mut call = changed.unwrap_or_else(|| node.clone());
        self.expand_call(symbol, &mut call).map(|()| Some(call))
    }

    /// The form as newLISP reads it, with the calls that stay expanded too where that is possible.
    pub(super) fn as_read(&mut self, form: Node) -> Result<Node, Halt> {
        if self.form.unexpanded.is_empty() {
            return Ok(form);
        }
        let why = match self
            .form
            .why_unknown
            .clone()
            .map_or_else(|| self.expand_remaining(&form), |why| Err(why.into()))
        {
            Ok(expanded) => {
                self.form.notable.0 += 1;
                return Ok(expanded.unwrap_or(form));
            }
            Err(Halt::Unknown(why)) => why,
            Err(failure) => return Err(failure),
        };
        // newLISP runs their expanders, with results that are not known.
        let start = self.history.now();
        for left in &self.form.unexpanded {
            self.history.push(Node::list([], left.site), EntryKind::Expands(left.definition.symbol));
        }
        self.history.mark_unknown_since(start, &why);
        self.form.why_unknown = Some(why);
        Ok(form)
    }

    fn expand_remaining(&mut self, node: &Node) -> Result<Option<Node>, Halt> {
        let changed = change_items(node, |_, item| self.expand_remaining(item))?;
        let Some(known) = self.unexpanded_call(node).and_then(|symbol| self.macros.known.get(&symbol)) else {
            return Ok(changed);
        };
        let (definition, call) = (known.definition.clone(), changed.unwrap_or_else(|| node.clone()));
        let result = Expansion::new(&definition, &call, call.origin).result(self)?;
        self.session.check_size(&result, call.span, call.origin)?;
        Ok(Some(result))
    }

    /// Why a part of the current form is not known, if it is not.
    pub(super) fn why_unknown(&self, part: &Node) -> Option<Rc<WhyUnknown>> {
        let holds_call = |_: &&Rc<WhyUnknown>| {
            let mut found = false;
            part.walk(&mut |node| {
                found |= self.unexpanded_call(node).is_some();
                !found
            });
            found
        };
        self.handler.as_ref().or(self.form.why_unknown.as_ref().filter(holds_call)).cloned()
    }
}
