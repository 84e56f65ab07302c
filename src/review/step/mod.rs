//! Records an expansion, to show it one macro call at a time.

mod calls;
mod helpers;
mod json;
mod names;
mod replay;
mod view;
mod write;

use std::ops::Range;

use rustc_hash::FxHashMap;

pub use self::calls::{Call, Calls, Extent, Form};
pub use self::helpers::Exports;
use self::helpers::Helpers;
pub use self::names::is_numbered;
use super::outline::member;
use crate::engine::{Binding, Event, Macro, Mention, Observer, Step};
use crate::source::{FileId, Span};
use crate::syntax::{Dialect, Node, Origin};

/// The steps that are kept of one form. Nobody reads more, and a runaway macro makes far more.
const MOST_STEPS: usize = 1000;

/// An observer that keeps the steps of some forms. The default one waits for [`Recorder::begin`].
#[derive(Default)]
pub struct Recorder {
    /// The file, and the bytes in it, whose forms are recorded.
    wanted: Option<(FileId, Range<u32>)>,
    /// The forms being expanded, outermost first; `None` for those that are not wanted.
    open: Vec<Option<Story>>,
    done: Vec<Story>,
    /// Without them no macro counts as a library's, and so every step is shown.
    exports: Option<Exports>,
}

/// How one form was expanded.
struct Story {
    dialect: Dialect,
    source: Node,
    /// The part of the form whose calls are recorded: all of it, or one member of a library.
    focus: Span,
    steps: Vec<Taken>,
    /// Steps past [`MOST_STEPS`].
    unrecorded: usize,
    /// The call in the source that each step comes from.
    sites: FxHashMap<Origin, Span>,
    helpers: Helpers,
    output: Vec<Node>,
}

struct Taken {
    of: Macro,
    origin: Origin,
    site: Span,
    call: Node,
    /// The number of the rule from 1, its pattern and its template.
    rule: Option<(usize, Node, Node)>,
    bindings: Vec<Binding>,
    /// The globals that the step pasted, with their values.
    pasted: Vec<(Node, Node)>,
    /// After the steps of its helpers.
    result: Node,
    helper_steps: usize,
}

impl Recorder {
    /// Records the forms of a file that have a part in `bytes`.
    pub fn of(file: FileId, bytes: Range<u32>, exports: Option<Exports>) -> Recorder {
        Recorder { wanted: Some((file, bytes)), exports, ..Recorder::default() }
    }

    /// Starts to record the steps of a form.
    pub fn begin(&mut self, dialect: Dialect, source: &Node) {
        self.open.push(Some(Story::new(dialect, source, source.span)));
    }

    /// Ends what [`Recorder::begin`] started. `output` is the source itself if the expansion failed.
    pub fn end(&mut self, output: &[Node]) {
        let story = self.open.pop().flatten().filter(|story| !story.steps.is_empty());
        self.done.extend(story.map(|story| Story { output: output.to_vec(), ..story }));
    }

    pub fn is_empty(&self) -> bool {
        self.done.is_empty()
    }

    fn story_for(&self, dialect: Dialect, source: &Node) -> Option<Story> {
        let (span, (file, bytes)) = (source.span, self.wanted.as_ref()?);
        let overlaps = span.file == *file && span.start < bytes.end && bytes.start < span.end;
        let focus = if bytes.start > span.start { member(source, bytes.start).span } else { span };
        overlaps.then(|| Story::new(dialect, source, focus))
    }
}

impl Story {
    fn new(dialect: Dialect, source: &Node, focus: Span) -> Story {
        let (steps, sites, helpers, output) = Default::default();
        Story { dialect, source: source.clone(), focus, steps, unrecorded: 0, sites, helpers, output }
    }

    fn shown_source(&self) -> &Node {
        if self.focus == self.source.span { &self.source } else { member(&self.source, self.focus.start) }
    }

    /// `None` if the expansion failed, or a macro replaced the shown member of a library whole.
    fn shown_output(&self) -> Option<&[Node]> {
        match &self.output[..] {
            [only] if only.same_form(&self.source) => None,
            whole if self.focus == self.source.span => Some(whole),
            whole => {
                whole.iter().find_map(|form| counterpart(form, self.shown_source())).map(std::slice::from_ref)
            }
        }
    }

    fn add(&mut self, step: &Step<'_>, exports: Option<&Exports>) {
        let site = self.sites.get(&step.call.origin).copied().unwrap_or(step.call.span);
        self.sites.insert(step.origin, site);
        if self.focus != self.source.span && !self.focus.contains(site) {
            return;
        }
        if exports.is_some_and(|exports| self.helpers.hides(step, site, exports)) {
            return self.helpers.fold(step, site, &mut self.steps);
        }
        if self.steps.len() == MOST_STEPS {
            self.unrecorded += 1;
            return;
        }
        self.steps.push(Taken {
            of: step.of.clone(),
            origin: step.origin,
            site,
            call: step.call.clone(),
            rule: step.rule.map(|rule| (rule.index + 1, rule.pattern.clone(), rule.template.clone())),
            bindings: step.bindings.to_vec(),
            pasted: Vec::new(),
            result: step.result.clone(),
            helper_steps: 0,
        });
    }
}

/// What a member of a library became, if no macro replaced it whole.
fn counterpart<'a>(output: &'a Node, source: &Node) -> Option<&'a Node> {
    let mut found = None;
    output.walk(&mut |node| {
        found = found.or(((node.span, node.origin) == (source.span, source.origin)).then_some(node));
        found.is_none() && node.span.contains(source.span)
    });
    found
}

impl Observer for Recorder {
    fn notice(&mut self, event: &Event<'_>) {
        match (event, self.open.last_mut()) {
            (Event::Form { dialect, source }, _) => self.open.push(self.story_for(*dialect, source)),
            (Event::Expanded { output, .. }, _) => self.end(output),
            (Event::Step(step), Some(Some(story))) => story.add(step, self.exports.as_ref()),
            (Event::Mentioned { of, how: Mention::Export, .. }, _) => {
                self.exports.iter().for_each(|exports| _ = exports.macros().insert((*of).clone()));
            }
            (Event::Pasted { origin, symbol, value, .. }, Some(Some(story))) => {
                if let Some(step) = story.steps.last_mut().filter(|step| step.origin == *origin) {
                    step.pasted.push(((*symbol).clone(), (*value).clone()));
                }
            }
            _ => {}
        }
    }
}
