//! The macro calls of one session, so that any node can be traced back to the user's source.

use rustc_hash::FxHashMap;

use super::Macro;
use crate::diagnostic::{Diagnostic, Label};
use crate::source::{Sources, Span};
use crate::syntax::Origin;

#[derive(Clone, Debug)]
pub struct Call {
    pub of: Macro,
    pub span: Span,
    /// The call whose expansion held this one.
    pub parent: Origin,
    /// The outermost call of the chain: the one that the user wrote.
    pub site: Span,
    /// 1 for a call that the user wrote.
    pub level: u32,
}

#[derive(Debug, Default)]
pub struct Trail(Vec<Call>);

/// How many lines of a long chain are shown.
const SHOWN: usize = 8;

/// Code that is dense with macros makes a call for about so many bytes.
const BYTES_PER_CALL: usize = 8;
const MOST_RESERVED: usize = 1 << 20;

impl Trail {
    /// Room that is never touched costs nothing, whereas growing touches every page twice.
    pub(super) fn for_input(bytes: usize) -> Trail {
        Trail(Vec::with_capacity((bytes / BYTES_PER_CALL).min(MOST_RESERVED)))
    }

    /// Gives the room back if little of it was used.
    pub(super) fn trimmed(mut self) -> Trail {
        if self.0.len() < self.0.capacity() / 4 {
            self.0.shrink_to_fit();
        }
        self
    }

    /// A trail of only these calls and those that led to them. The origins are changed to refer to it.
    pub(super) fn extract<'a>(&self, origins: impl Iterator<Item = &'a mut Origin>) -> Trail {
        let (mut part, mut moved) =
            (Trail::default(), FxHashMap::from_iter([(Origin::SOURCE, Origin::SOURCE)]));
        let mut waiting = Vec::new();
        for origin in origins {
            let mut at = *origin;
            while let Some(call) = self.get(at).filter(|_| !moved.contains_key(&at)) {
                waiting.push((at, call));
                at = call.parent;
            }
            *origin = moved.get(&at).copied().unwrap_or(Origin::SOURCE);
            for (old, call) in waiting.drain(..).rev() {
                *origin = part.push(Call { parent: *origin, ..call.clone() });
                moved.insert(old, *origin);
            }
        }
        part
    }

    #[inline(always)]
    pub(super) fn push(&mut self, call: Call) -> Origin {
        self.0.push(call);
        Origin(self.0.len() as u32)
    }

    /// Where code is blamed: at the call that made it, or at `span` if the user wrote it.
    #[inline]
    pub(crate) fn site(&self, origin: Origin, span: Span) -> Span {
        self.get(origin).map_or(span, |call| call.site)
    }

    /// All calls in order. That of `Origin(n)` is at `n - 1`.
    pub fn calls(&self) -> &[Call] {
        &self.0
    }

    #[inline]
    pub fn get(&self, origin: Origin) -> Option<&Call> {
        self.0.get((origin.0 as usize).checked_sub(1)?)
    }

    /// The calls that led to a node, innermost first.
    pub fn chain(&self, origin: Origin) -> impl Iterator<Item = &Call> {
        std::iter::successors(self.get(origin), |call| self.get(call.parent))
    }

    /// Points a diagnostic about expanded code at the call that the user wrote, and lists the
    /// calls between. Its own first label stays, as a second one.
    pub fn trace(&self, mut diagnostic: Diagnostic, origin: Origin, sources: &Sources) -> Diagnostic {
        let mut runs: Vec<(&Call, usize)> = Vec::new();
        for call in self.chain(origin) {
            match runs.last_mut() {
                Some((last, count)) if last.span == call.span && last.of == call.of => *count += 1,
                _ => runs.push((call, 1)),
            }
        }
        let Some(&(outermost, _)) = runs.last() else { return diagnostic };
        if !outermost.span.is_none() && diagnostic.span() != Some(outermost.span) {
            let message = format!("in this call of `{}`", outermost.of.name);
            diagnostic.labels.insert(0, Label { span: outermost.span, message });
        }
        let mut lines: Vec<String> = runs
            .iter()
            .enumerate()
            .filter(|(index, _)| *index < SHOWN - 1 || index + 1 == runs.len())
            .map(|(_, (call, count))| {
                let place = sources.place(call.span).map(|place| format!(" at {place}")).unwrap_or_default();
                let times = if *count > 1 { format!(" ({count} times)") } else { String::new() };
                format!("in the expansion of `{}`{place}{times}", call.of.name)
            })
            .collect();
        if runs.len() > SHOWN {
            lines.insert(SHOWN - 1, format!("... and {} more", runs.len() - SHOWN));
        }
        diagnostic.notes.splice(0..0, lines);
        diagnostic
    }
}
