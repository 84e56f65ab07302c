//! Follows what a top-level form does to the reader: the macros, contexts and globals that it makes.

use std::rc::Rc;

use super::Rewriter;
use crate::engine::{Exhausted, Stop};
use crate::newlisp::analysis::Role;
use crate::newlisp::evaluator::{Cause, Failure, Flag, Sym, Value};
use crate::newlisp::expander::demand::{Effect, End, EntryKind, Time};
use crate::newlisp::expander::read::World;
use crate::newlisp::expander::repeated::defined_by;
use crate::newlisp::expander::unknown::{Halt, WhyUnknown};
use crate::newlisp::tree::{arguments, is_nothing, quoted_symbol, symbol_of};
use crate::source::Span;
use crate::syntax::Node;

/// A form that only might steer the reader, such as a program's main loop, gets this part of the steps
/// that an expansion may take.
const SHARE: i64 = 8;
/// The form of the input around it is charged so many, whatever it took.
const STEPS_PER_FORM: u64 = 1000;
/// A form that loads more files than this is not followed further.
const MOST_LOADS: usize = 1000;

impl Rewriter {
    pub(super) fn perform(&mut self, form: &Node) -> Result<(), Stop> {
        let given = arguments(form);
        match self.role_of(form) {
            Role::Begin => form.descend(|| self.perform_all(given)),
            Role::Macro => match self.why_unknown(form).or(self.lost_context.clone()) {
                Some(why) => self.perhaps(&why, |this| this.define(form)),
                None => self.define(form),
            },
            role @ (Role::If | Role::When | Role::Unless) if self.holds_steering(form) => {
                form.descend(|| self.choose(role, given))
            }
            role @ (Role::Set | Role::Setq | Role::Constant) if given.len().is_multiple_of(2) => {
                given.chunks(2).try_for_each(|pair| self.assign(role, form, pair))
            }
            Role::ChangeDir if let [folder] = given => {
                let time = self.enter(folder);
                let value = self.speculate(time)?;
                self.change_folder(form, value.ok().filter(|_| self.conditions == 0));
                Ok(())
            }
            _ => self.record(form),
        }
    }

    fn perform_all(&mut self, forms: &[Node]) -> Result<(), Stop> {
        forms.iter().try_for_each(|form| self.perform(form))
    }

    fn holds_steering(&self, form: &Node) -> bool {
        let mut found = false;
        form.walk(&mut |node| {
            found |= matches!(self.role_of(node), Role::Macro | Role::Load | Role::ChangeDir);
            self.form.notable.any() && !found
        });
        found
    }

    /// Evaluates only the tests of a conditional, so that the rest of a branch need not run.
    fn choose(&mut self, role: Role, mut rest: &[Node]) -> Result<(), Stop> {
        while let Some((test, after)) = rest.split_first() {
            if after.is_empty() {
                return self.perform(test);
            }
            let (branch, others) = after.split_at(if role == Role::If { 1 } else { after.len() });
            let time = self.enter(test);
            match self.speculate(time)? {
                Ok(value) if value.is_true() != (role == Role::Unless) => return self.perform_all(branch),
                Ok(_) => rest = others,
                Err(why) => {
                    return after.iter().try_for_each(|form| self.perhaps(&why, |this| this.perform(form)));
                }
            }
        }
        Ok(())
    }

    /// Does work that the program may or may not do. Whatever it defines is unknown afterwards.
    pub(super) fn perhaps(
        &mut self,
        why: &Rc<WhyUnknown>,
        work: impl FnOnce(&mut Rewriter) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let (start, context) = (self.history.now(), self.symbols().current);
        self.conditions += 1;
        let done = work(self);
        self.conditions -= 1;
        self.history.mark_unknown_since(start, why);
        self.macros.mark_unknown_since(start, why);
        if self.symbols().current != context {
            self.lost_context = Some(why.clone());
        }
        done
    }

    /// Each pair is an entry of its own, so that one unknown value leaves the others known.
    fn assign(&mut self, role: Role, form: &Node, pair: &[Node]) -> Result<(), Stop> {
        let mut target = &pair[0];
        if let (Role::Global, Some(last)) = (self.role_of(target), target.items().last())
            && role != Role::Setq
            && quoted_symbol(last).is_some()
        {
            self.record(target)?;
            target = last;
        }
        let symbol = if role == Role::Setq { symbol_of(target) } else { quoted_symbol(target) };
        let is_certain = self.conditions == 0;
        if let Some(symbol) = symbol.filter(|_| role == Role::Constant && is_certain) {
            self.history.protect(symbol);
        }
        if arguments(form).len() == 2 && std::ptr::eq(target, &pair[0]) {
            self.record(form)?;
        } else {
            self.record(&form.with_items([form.items()[0].clone(), target.clone(), pair[1].clone()]))?;
        }
        if let Some(symbol) = symbol.filter(|_| is_certain && !self.expander_state.is_empty()) {
            self.expander_state.remove(&Effect::Uses(symbol));
        }
        Ok(())
    }

    /// Puts a form into the history.
    fn enter(&mut self, form: &Node) -> Time {
        if let Some(why) = self.lost_context.clone() {
            self.run_unseen_code(form, &why);
        }
        let time = self.history.push(form.clone(), EntryKind::Program);
        if let Some(why) = self.why_unknown(form) {
            self.history.mark_unknown_since(time, &why);
        }
        self.analyses_each_form |= self.form.notable.any();
        if !self.expander_state.is_empty() {
            let effects = self.history.effects(time).to_vec();
            self.check_state(&effects);
        }
        time
    }

    pub(super) fn run_unseen_code(&mut self, form: &Node, why: &Rc<WhyUnknown>) {
        let time = self.history.push(form.clone(), EntryKind::Opaque);
        self.history.mark_unknown_since(time, why);
    }

    /// Evaluates the form now if it may steer the reader, and otherwise only if it comes to be needed.
    fn record(&mut self, form: &Node) -> Result<(), Stop> {
        let time = self.enter(form);
        let is_followed = self.analyses_each_form && self.may_steer(time) && self.speculate(time)?.is_ok();
        if is_followed && self.role_of(form) == Role::Context && self.conditions == 0 {
            self.lost_context = None;
        }
        Ok(())
    }

    fn may_steer(&mut self, time: Time) -> bool {
        self.history.effects(time).to_vec().iter().any(|effect| match effect {
            Effect::Steers(_) | Effect::Generates => true,
            Effect::Writes(symbol) => self.symbols().has(*symbol, Flag::Macro),
            _ => false,
        })
    }

    /// Evaluates an entry, and follows the files that it loads.
    fn speculate(&mut self, first: Time) -> Result<Result<Value, Rc<WhyUnknown>>, Stop> {
        let (mut time, mut followed) = (first, Vec::new());
        let form = self.history.form(first).clone();
        self.note_handler(first);
        let why = loop {
            let end = self.run_briefly(time, &form)?;
            self.adopt_writes(time)?;
            match end {
                End::Value(value, context) => {
                    self.history.vm.symbols.current = context;

                    return Ok(Ok(value));
                }
                End::Load { path, context, site, bound } => {
                    let site = if site.is_none() { form.span } else { site };
                    self.history.bind(&bound);
                    let done = self.follow(&path, context, &form, site);
                    self.history.unbind(&bound);
                    done?;
                    followed.push(site);
                    time = self.history.resume(time);
                    if self.loads.is_valued(site) || followed.len() == MOST_LOADS {
                        break WhyUnknown::new(site, "this uses the value of a loaded file");
                    }
                }
                End::Failed(failure) => break WhyUnknown::of_failure(&failure, form.span),
                End::Unknown(why) => break why,
            }
        };
        self.history.mark_unknown_since(time, &why);
        self.give_up(time, &why, &followed)?;
        Ok(Err(why))
    }

    fn run_briefly(&mut self, time: Time, form: &Node) -> Result<End, Stop> {
        let budget = self.session.budget.clone();
        let end = match budget.attempt(SHARE, || self.history.run(time)) {
            Err(Halt::Failure(failure @ Failure { cause: Cause::Exhausted(Exhausted::Limit(_)), .. })) => {
                Ok(End::Failed(failure))
            }
            other => other,
        };
        let charged = budget.spend(STEPS_PER_FORM).map_err(Halt::from);
        charged.and(end).map_err(|halt| self.stop(halt, form))
    }

    fn steering_forms(&mut self, time: Time) -> Vec<Node> {
        let mut indices: Vec<u32> = self.history.effects(time).iter().filter_map(Effect::steering).collect();
        indices.sort_unstable();
        indices.into_iter().map(|index| self.history.steering()[index as usize].clone()).collect()
    }

    fn note_handler(&mut self, time: Time) {
        for form in self.steering_forms(time) {
            if let (Role::ReaderEvent, [handler]) = (self.role_of(&form), arguments(&form)) {
                let ends = is_nothing(handler) && form.span == self.history.form(time).span;
                let reason = "this sets a handler that may change each form";
                self.handler = (!ends).then(|| WhyUnknown::new(form.span, reason));
            }
        }
    }

    /// Allows for all that an entry may have done to the reader, since it cannot be evaluated.
    fn give_up(&mut self, time: Time, why: &Rc<WhyUnknown>, followed: &[Span]) -> Result<(), Stop> {
        for effect in self.history.effects(time).to_vec() {
            if let Effect::Writes(symbol) = effect
                && let Some(known) = self.macros.known.get_mut(&symbol)
            {
                known.why_unknown = Some(why.clone());
            }
        }
        let forms = self.steering_forms(time);
        if let Some(form) = forms.iter().find(|form| self.role_of(form) == Role::ChangeDir) {
            self.change_folder(form, None);
        }
        for form in forms {
            match self.role_of(&form) {
                Role::Macro if defined_by(&form).is_some_and(|name| !self.is_protected(name)) => {
                    self.perhaps(why, |this| this.define(&form))?;
                }
                Role::Load => self.perhaps_follow(&form, why, followed)?,
                Role::Context => self.lost_context = Some(why.clone()),
                Role::Global => {
                    let names = arguments(&form).iter().filter_map(quoted_symbol);
                    let symbols = &mut self.history.vm.symbols;
                    for name in names.collect::<Vec<_>>() {
                        symbols.mark(name, Flag::Global, symbols.owner(name) == Sym::MAIN);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}
