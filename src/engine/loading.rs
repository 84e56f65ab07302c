//! The one loop that takes a file's top-level forms in order.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::unit::{Draft, Taken};
use super::{Event, Fact, Limit, Load, Mode, Parsed, Session, Stop, Ticket, comments};
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, SourceFile, Span};
use crate::syntax::{Comment, CommentKind, Node, Origin, ReadError, ReadErrorKind, Reader, Room, deeper};

/// A file that is being loaded.
pub(super) struct Frame {
    pub file: FileId,
    /// The calls made by the current form, without those of any file that it loads.
    calls: Vec<std::ops::Range<u32>>,
    /// The comments that the current form may lose.
    pub discarded: Vec<Span>,
    /// Whether the program ends at one of the forms so far.
    has_ended: bool,
    is_printed: bool,
    /// Of the current form, if it is postponed.
    ticket: Option<Ticket>,
    /// The calls that the current form made before the session took it.
    earlier_calls: Vec<std::ops::Range<u32>>,
}

/// Expands one top-level form into the forms that replace it: none if it is stripped.
/// It owns the form, so that it can rewrite it in place.
pub type Expand<'a> = &'a mut dyn FnMut(Node) -> Result<Vec<Node>, Stop>;

/// A guarded `load` of a file by itself is sound, but only a few levels of it.
const MOST_REENTRIES: usize = 8;

const STEPS_PER_FORM: u64 = 2;
const COLUMNS_PER_STEP: u32 = 16;

impl Session {
    /// A whole file as read, for a language that must look ahead.
    pub fn parse(&self, file: &SourceFile) -> Arc<Parsed> {
        self.shared.parse(file, self.notation_of(file), self.room())
    }

    pub fn room(&self) -> Room {
        Room { nesting: self.settings.limits.get(Limit::Nesting) as usize, ..self.budget.room() }
    }

    /// Whether the forms being taken come from `-l`, and so are no part of the program.
    pub fn is_preloading(&self) -> bool {
        self.role.input.is_some()
            && self.frames.borrow().first().is_some_and(|frame| !self.is_input(frame.file))
    }

    /// Says that the program ends at the current form, so that text after it need not be code.
    pub fn end_program(&self) {
        self.frames.borrow_mut().last_mut().into_iter().for_each(|frame| frame.has_ended = true);
    }

    /// Says that the output of the current form comes later, unless its file is not printed.
    pub fn postpone(&self) -> Option<Ticket> {
        let mut frames = self.frames.borrow_mut();
        let frame = frames.last_mut().filter(|frame| frame.is_printed)?;
        frame.ticket = Some(Ticket(self.tickets.replace(self.tickets.get() + 1)));
        frame.ticket
    }

    /// Prints the postponed forms, and those behind them. They may lose the comments in `discarded`.
    pub fn print_postponed(
        &self,
        mut outputs: FxHashMap<Ticket, Vec<Node>>,
        discarded: &FxHashSet<Span>,
    ) -> Result<(), Stop> {
        let mut drafts = self.drafts.take();
        let done = drafts.iter_mut().try_for_each(|draft| {
            std::mem::take(&mut draft.postponed).into_iter().try_for_each(|(mut taken, ticket, mut lost)| {
                if let Some(ticket) = ticket {
                    taken.output = outputs.remove(&ticket).unwrap_or_else(|| vec![taken.source.clone()]);
                    taken
                        .output
                        .iter()
                        .try_for_each(|form| self.check_size(form, taken.source.span, Origin::SOURCE))?;
                    lost.extend(
                        taken
                            .source
                            .all_comments()
                            .iter()
                            .map(|own| own.span)
                            .filter(|own| discarded.contains(own)),
                    );
                }
                self.print(draft, taken, &lost)
            })
        });
        self.drafts.replace(drafts);
        done
    }

    /// Makes macro calls that were made earlier those of the current form.
    pub fn claim_calls(&self, calls: Vec<std::ops::Range<u32>>) {
        let mut claimed = self.claimed.borrow_mut();
        claimed.resize(self.calls_made() as usize, false);
        calls.iter().cloned().flatten().for_each(|index| claimed[index as usize] = true);
        self.frames
            .borrow_mut()
            .last_mut()
            .into_iter()
            .zip([calls])
            .for_each(|(frame, calls)| frame.earlier_calls = calls);
    }

    fn calls_made(&self) -> u32 {
        self.trail().calls().len() as u32
    }

    /// Like [`Session::load`], for a file that the program names.
    pub fn load_for(&self, load: Load, expand: Expand<'_>) -> Result<(), Stop> {
        let file = load.file.clone();
        if self.frames.borrow().iter().filter(|frame| frame.file == file.id).count() >= MOST_REENTRIES {
            let diagnostic = Diagnostic::error(format!("{} loads itself without end", file.name()));
            return Err(Stop::Limit(diagnostic.at(load.site, "it is loaded again here")));
        }
        self.note_load(load);
        self.record.borrow_mut().taken.push(file.id);
        self.load(&file, expand)
    }

    /// Hands each top-level form of a file to `expand`, and prints what comes back.
    ///
    /// When only expanding, a [`Stop::Error`] is reported and the next form is taken. Every other
    /// stop is returned. Comments need no care from `expand` beyond [`Node::in_place_of`]: those
    /// that it drops are put back, and copies and those from templates are removed.
    pub fn load(&self, file: &Arc<SourceFile>, expand: Expand<'_>) -> Result<(), Stop> {
        self.mark_calls(|calls, now| calls.last_mut().into_iter().for_each(|last| last.end = now));
        let outermost = self.frames.borrow().is_empty();
        let is_input = outermost && self.is_input(file.id);
        let prints = self.mode() == Mode::Expand && self.rewrites(file.id) && (is_input || !outermost);
        self.frames.borrow_mut().push(Frame {
            file: file.id,
            calls: Vec::new(),
            discarded: Vec::new(),
            has_ended: false,
            is_printed: prints,
            ticket: None,
            earlier_calls: Vec::new(),
        });
        let mut draft = prints.then(|| Draft::new(self, file, is_input));
        let (mut end, mut rest) = (0, None);
        let mut take = |form: Result<Node, ReadError>| {
            if self.frames.borrow().last().is_some_and(|frame| frame.has_ended)
                && rest.get_or_insert_with(|| self.unreadable_rest(file, end)).is_some()
            {
                return Ok(());
            }
            end = form.as_ref().map_or(end, Node::end_with_remarks);
            if outermost && self.mode() == Mode::Expand {
                self.budget.renew();
            }
            match form.map_err(unreadable).and_then(|form| self.take(form, draft.as_mut(), expand)) {
                Err(Stop::Error(diagnostic)) if self.mode() == Mode::Expand => {
                    self.report(diagnostic);
                    Ok(())
                }
                Err(Stop::Limit(diagnostic))
                    if self.shared.editing.get().is_some() && self.budget.can_go_on() =>
                {
                    self.report(diagnostic);
                    self.budget.renew();
                    Ok(())
                }
                other => other,
            }
        };
        // An input is streamed, so that its trees are freed as it goes. A library is read once for all.
        let done = deeper(|| {
            if outermost && (is_input || self.role.input.is_none()) {
                let mut reader = Reader::new(&file.text, file.id, self.notation_of(file)).within(self.room());
                reader.by_ref().try_for_each(&mut take).map(|()| reader.final_comments())
            } else {
                let parsed = self.parse(file);
                parsed.forms.iter().cloned().try_for_each(&mut take).map(|()| parsed.final_comments.clone())
            }
        });
        self.frames.borrow_mut().pop();
        self.mark_calls(|calls, now| calls.push(now..now));
        let final_comments = done.map(|comments| rest.flatten().map_or(comments, |rest| vec![rest]))?;
        self.drafts.borrow_mut().extend(draft.map(|draft| draft.ending_with(final_comments)));
        Ok(())
    }

    /// The text from `offset` on, if it is no code, as a comment that is printed as it is.
    fn unreadable_rest(&self, file: &SourceFile, offset: usize) -> Option<Comment> {
        let reader = Reader::new(&file.text, file.id, self.notation_of(file)).within(self.room());
        reader.starting_at(offset).find_map(Result::err)?;
        let start = file.text.len() - file.text[offset..].trim_ascii_start().len();
        let text = file.text[start..].trim_ascii_end();
        let gap = (file.line(start as u32) - file.line(offset as u32)).min(3) as u8;
        let span = Span::new(file.id, start, start + text.len());
        Some(Comment { text: text.into(), kind: CommentKind::Remainder, span, gap })
    }

    fn mark_calls(&self, mark: impl FnOnce(&mut Vec<std::ops::Range<u32>>, u32)) {
        if let Some(frame) = self.frames.borrow_mut().last_mut() {
            mark(&mut frame.calls, self.calls_made());
        }
    }

    fn take(&self, form: Node, draft: Option<&mut Draft>, expand: Expand<'_>) -> Result<(), Stop> {
        let is_looked_at =
            self.is_observed_in_detail() || draft.as_ref().is_none_or(|draft| draft.compares(self));
        let source = if is_looked_at { form.clone() } else { comments::skeleton(&form) };
        // Forms that take no other steps still take memory, which is looked at every so many.
        let spent = self.budget.spend(STEPS_PER_FORM + u64::from(form.weight() / COLUMNS_PER_STEP));
        spent.map_err(|exhausted| self.exhausted(exhausted, source.span, Origin::SOURCE))?;
        self.notify(&Event::Form { dialect: self.dialect, source: &source });
        self.mark_calls(|calls, now| {
            calls.clear();
            calls.push(now..now);
        });
        self.frames.borrow_mut().last_mut().into_iter().for_each(|frame| frame.ticket = None);
        let expanded = expand(form).and_then(|output| {
            output
                .iter()
                .try_for_each(|form| self.check_size(form, source.span, Origin::SOURCE))
                .map(|()| output)
        });
        let shown = expanded.as_deref().unwrap_or(std::slice::from_ref(&source));
        self.notify(&Event::Expanded { source: &source, output: shown });
        let mut output = expanded?;
        if self.mode() != Mode::Expand {
            return Ok(());
        }
        let (mut calls, mut discarded, mut ticket) = (Vec::new(), Vec::new(), None);
        if let Some(frame) = self.frames.borrow_mut().last_mut() {
            frame.calls.last_mut().into_iter().for_each(|last| last.end = self.calls_made());
            let claimed = self.claimed.borrow();
            let own =
                frame.calls.drain(..).flatten().filter(|index| claimed.get(*index as usize) != Some(&true));
            calls.extend(frame.earlier_calls.drain(..).flatten().chain(own).map(|index| Origin(index + 1)));
            (discarded, ticket) = (std::mem::take(&mut frame.discarded), frame.ticket);
        }
        let stays =
            draft.as_ref().is_none_or(|draft| !draft.is_input() && self.knows(Fact::AsWritten(source.span)));
        if stays && !self.is_preloading() {
            // The program will read this text as it is, so it needs every macro that the text calls.
            for origin in calls.drain(..) {
                if let Some(call) = self.trail().get(origin) {
                    self.need(&call.of);
                    self.count_staying(call.site);
                }
            }
            (output, ticket) = (vec![source.clone()], None);
        }
        let Some(draft) = draft else { return Ok(()) };
        let taken = Taken { source, output, calls };
        if ticket.is_some() || !draft.postponed.is_empty() {
            draft.postponed.push((taken, ticket, discarded));
            return Ok(());
        }
        self.print(draft, taken, &discarded)
    }

    fn print(&self, draft: &mut Draft, mut taken: Taken, discarded: &[Span]) -> Result<(), Stop> {
        self.notify(&Event::Printed { source: taken.source.span, output: &taken.output });
        if draft.is_input() && self.shared.editing.get().is_some() {
            return Ok(());
        }
        taken.output = {
            let trail = self.trail();
            let site = |node: &Node| trail.site(node.origin, node.span);
            comments::settle(&taken.source, taken.output, discarded, &site, self.sources())
        };
        draft.add(self, taken)
    }
}

fn unreadable(error: ReadError) -> Stop {
    if error.kind == ReadErrorKind::TooLarge {
        Stop::Limit(error.diagnostic)
    } else {
        Stop::Error(error.diagnostic)
    }
}
