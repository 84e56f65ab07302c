//! Tells the session's observer what happens.
//!
//! The forms of an included file are scanned before any of them is finished, and only then go
//! through the session's loop. What happens to each is kept until it does.

use std::ops::Range;

use crate::engine::{self, Event, Macro, Mention, Rule, Session, Step, Stop};
use crate::source::Span;
use crate::syntax::Node;

type Notice = Box<dyn FnOnce(&Session)>;

#[derive(Default)]
struct Recording {
    notices: Vec<Notice>,
    calls: Vec<Range<u32>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct RecordingId(usize);

#[derive(Default)]
pub struct Events {
    recordings: Vec<Recording>,
    current: Option<RecordingId>,
    /// How many calls had been made when the current recording was taken up.
    since: u32,
}

type OwnRule = (usize, Node, Node);

fn own(rule: &Rule<'_>) -> OwnRule {
    (rule.index, rule.pattern.clone(), rule.template.clone())
}

fn lent((index, pattern, template): &OwnRule) -> Rule<'_> {
    Rule { index: *index, pattern, template }
}

impl Events {
    pub fn new_recording(&mut self) -> RecordingId {
        self.recordings.push(Recording::default());
        RecordingId(self.recordings.len() - 1)
    }

    pub fn current(&self) -> Option<RecordingId> {
        self.current
    }

    /// Says where what happens from now on goes, and gives where it went.
    #[inline]
    pub fn switch(&mut self, session: &Session, to: Option<RecordingId>) -> Option<RecordingId> {
        if to != self.current {
            let now = session.trail().calls().len() as u32;
            let since = std::mem::replace(&mut self.since, now);
            self.current.into_iter().for_each(|current| self.recordings[current.0].calls.push(since..now));
        }
        std::mem::replace(&mut self.current, to)
    }

    /// Tells a recording, as what has happened to the form that the session is now taking.
    pub fn replay(&mut self, session: &Session, recording: RecordingId) {
        let Recording { notices, calls } = std::mem::take(&mut self.recordings[recording.0]);
        notices.into_iter().for_each(|notice| notice(session));
        session.claim_calls(calls);
    }

    fn postponed(&mut self, session: &Session) -> Option<&mut Vec<Notice>> {
        self.current.filter(|_| session.is_observed()).map(|current| &mut self.recordings[current.0].notices)
    }

    #[inline]
    pub fn step(&mut self, session: &Session, step: &Step<'_>) -> Result<(), Stop> {
        let Some(notices) = self.postponed(session) else { return session.end_step(step) };
        session.check_size(step.result, step.call.span, step.origin)?;
        let (origin, of, call, result) =
            (step.origin, step.of.clone(), step.call.clone(), step.result.clone());
        let (rule, bindings) = (step.rule.as_ref().map(own), step.bindings.to_vec());
        notices.push(Box::new(move |session| {
            let rule = rule.as_ref().map(lent);
            session.notify(&Event::Step(&Step {
                origin,
                of: &of,
                call: &call,
                rule,
                bindings: &bindings,
                result: &result,
            }));
        }));
        Ok(())
    }

    pub fn defined(&mut self, session: &Session, of: &Macro, form: &Node, rules: &[Rule<'_>]) {
        let (of, form, rules) = (of.clone(), form.clone(), rules.iter().map(own).collect::<Vec<_>>());
        self.tell(session, move |session| {
            let rules: Vec<_> = rules.iter().map(lent).collect();
            session.notify(&Event::Defined(engine::Definition { of: &of, form: &form, rules: &rules }));
        });
    }

    pub fn mention(&mut self, session: &Session, of: Macro, at: Span, how: Mention) {
        self.tell(session, move |session| session.notify(&Event::Mentioned { of: &of, at, how }));
    }

    pub fn tell(&mut self, session: &Session, notice: impl FnOnce(&Session) + 'static) {
        match self.postponed(session) {
            Some(notices) => notices.push(Box::new(notice)),
            None => notice(session),
        }
    }
}
