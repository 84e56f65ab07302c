//! Lays out one form.
//!
//! A form that fits is written as one text. For one that does not, the plan gives the column of its
//! items, and `pretty` fills each line with the short items that may share it.

use super::comments::ends_line;
use super::document::Document;
use super::margins::{self, Density};
use super::plan::{Join, Plan, Slot};
use super::rules::{Role, Rules};
use super::{authored, flat};
use crate::source::SourceFile;
use crate::syntax::{Kind, List, Node, deeper};

/// More closing brackets than this are let past the margin, rather than break every form before them.
const MOST_CLOSERS: usize = 12;

/// Appends a form whose comments are arranged. Those before and after it are left to the caller.
pub fn print(node: &Node, rules: Rules<'_>, source: Option<&SourceFile>, column: usize, out: &mut Vec<u8>) {
    let start = out.len();
    if column + node.weight() as usize <= rules.style.width && flat::try_write(node, rules, out) {
        return;
    }
    out.truncate(start);
    let document = Document::new(out, source, rules.style);
    let density = Density::of(node, rules);
    let mut layout = Layout { document, source, rules, density, scratch: Vec::with_capacity(128) };
    layout.broken(node, Place { column, closers: 0, role: Role::Code });
    layout.document.settle();
}

#[derive(Clone, Copy)]
struct Place {
    column: usize,
    /// Closing brackets that follow on the same line.
    closers: usize,
    role: Role,
}

struct Layout<'a> {
    document: Document<'a>,
    source: Option<&'a SourceFile>,
    rules: Rules<'a>,
    density: Density,
    scratch: Vec<u8>,
}

/// How the last item of a list so far has left its line.
#[derive(Clone, Copy)]
struct Line {
    /// The column after it, while that is known and the line is open.
    end: Option<usize>,
    /// It is on one line and has no comment after it.
    open: bool,
}

/// What comes between an item and the one before it, or the opening bracket.
#[derive(Clone, Copy)]
struct Lead {
    is_first: bool,
    space: &'static str,
    dot: &'static str,
}

impl Layout<'_> {
    /// Writes a form into the scratch text, if it can stay on one line.
    fn flatten(&mut self, node: &Node, column: usize, closers: usize) -> bool {
        let room = margins::room(self.rules.style.width, column);
        let fits = node.weight() as usize + closers.min(MOST_CLOSERS) <= room;
        self.scratch.clear();
        (fits || node.height() == 0) && flat::try_write(node, self.rules, &mut self.scratch)
    }

    fn broken(&mut self, node: &Node, place: Place) {
        let list = match node.kind() {
            Kind::Symbol { text, .. } | Kind::Literal { text, .. } => return self.document.verbatim(text),
            Kind::List(list) => list,
        };
        let Some((prefix, datum)) = list.prefix() else {
            return node.descend(|| self.list(node, list, place));
        };
        let space = if flat::needs_space(prefix, datum) { " " } else { "" };
        self.document.text(prefix);
        self.document.text(space.as_bytes());
        let role = if prefix == b"'" { Role::Data } else { Role::Code };
        let place = Place { column: place.column + prefix.len() + space.len(), role, ..place };
        deeper(|| self.broken(datum, place));
    }

    fn list(&mut self, node: &Node, list: &List, place: Place) {
        let (tag, open, items, close) = flat::brackets(list);
        let inner = place.column + tag.len() + open.len();
        let form = self.rules.form(list.shape, items, place.role);
        let has_body = || self.source.is_some_and(|file| authored::has_body(node, file, self.rules.dialect));
        let plan = Plan::new(self.rules, self.density, form, items, inner).with_body_if(has_body);
        self.document.text(tag);
        self.document.text(open.as_bytes());
        let mut line = Line { end: Some(inner), open: true };
        let mut column = margins::indent(self.rules.style.width, inner, node);
        for (index, item) in items.iter().enumerate() {
            let slot = plan.slot(index, line.end);
            column = margins::indent(self.rules.style.width, slot.column, node);
            let is_last = index + 1 == items.len();
            let joined = index == 0 || (index == 1 && flat::joins(self.rules.dialect, &items[0], item));
            let lead = Lead {
                is_first: index == 0,
                space: if joined { "" } else { " " },
                dot: if list.dotted && is_last { ". " } else { "" },
            };
            let closers = if is_last { place.closers + 1 } else { 0 };
            line = self.item(line, lead, item, Slot { column, ..slot }, closers);
        }
        let inside = node.comments().map_or(&[][..], |own| &own.inside);
        for comment in inside {
            self.document.lines(comment.gap, column);
            self.document.comment(comment);
        }
        if !inside.is_empty() || items.last().is_some_and(ends_line) {
            self.document.lines(1, column);
        }
        self.document.text(close.as_bytes());
    }

    fn item(&mut self, line: Line, lead: Lead, item: &Node, slot: Slot, closers: usize) -> Line {
        let (before, after) = item.comments().map_or((&[][..], &[][..]), |own| (&own.before, &own.after));
        let same_line = before.is_empty() && (lead.is_first || (line.open && item.gap == 0));
        let beside = line.end.filter(|_| same_line && slot.join == Join::Beside);
        let column = beside.map_or(slot.column, |end| end + lead.space.len()) + lead.dot.len();
        let is_flat = self.flatten(item, column, closers);
        let fills = same_line && is_flat && slot.join == Join::Fill;

        for (index, comment) in before.iter().enumerate() {
            if index > 0 || !lead.is_first {
                self.document.lines(comment.gap, slot.column);
            }
            self.document.comment(comment);
        }
        match beside {
            Some(_) => self.document.text(lead.space.as_bytes()),
            None if fills => self.document.space_or_line(slot.column),
            None => self.document.lines(item.gap, slot.column),
        }
        self.document.text(lead.dot.as_bytes());
        if is_flat {
            self.document.text(&self.scratch);
        } else {
            self.broken(item, Place { column, closers, role: slot.role });
        }
        after.iter().for_each(|comment| self.document.remark(comment));
        let open = is_flat && after.is_empty();
        Line { end: (open && !fills).then(|| column + item.weight() as usize), open }
    }
}
