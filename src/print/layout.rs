//! Builds the `pretty` document of one form.
//!
//! A form that fits goes to `pretty` as one text. For one that does not, the rules give the column
//! of its items, and `pretty` fills each line with the short items that may share it.

use pretty::{Arena, DocAllocator, DocBuilder};

use super::comments::ends_line;
use super::flat;
use super::plan::{Join, Plan, Slot, last_indent, room};
use super::render::{Renderer, Verbatim};
use super::rules::{Role, Rules};
use crate::source::SourceFile;
use crate::syntax::{Comment, Kind, List, Node, deeper};

type Doc<'a> = DocBuilder<'a, Arena<'a, Verbatim<'a>>, Verbatim<'a>>;

/// More closing brackets than this are let past the margin, rather than break every form before them.
const MOST_CLOSERS: usize = 12;

/// Appends a form whose comments are arranged. Those before and after it are left to the caller.
pub fn print(node: &Node, rules: Rules<'_>, source: Option<&SourceFile>, out: &mut Vec<u8>) {
    let start = out.len();
    if node.weight() as usize <= rules.style.width && flat::try_write(node, rules, out) {
        return;
    }
    out.truncate(start);
    let arena = Arena::new();
    let mut layout = Layout { arena: &arena, rules, scratch: Vec::new() };
    let doc = layout.broken(node, Place { column: 0, indent: 0, closers: 0, role: Role::Code });
    let Ok(()) = doc.render_raw(rules.style.width, &mut Renderer::new(out, source));
}

#[derive(Clone, Copy)]
struct Place {
    column: usize,
    /// The indentation that `pretty` has in force.
    indent: usize,
    /// Closing brackets that follow on the same line.
    closers: usize,
    role: Role,
}

struct Layout<'a> {
    arena: &'a Arena<'a, Verbatim<'a>>,
    rules: Rules<'a>,
    scratch: Vec<u8>,
}

/// The state of a list as its items are added.
struct Row<'a> {
    doc: Doc<'a>,
    /// The column after the last item, while that is known and the line is open.
    end: Option<usize>,
    /// The last item is on one line and has no comment after it.
    open: bool,
}

impl<'a> Layout<'a> {
    fn width(&self) -> usize {
        self.rules.style.width
    }

    fn verbatim(&self, text: Verbatim<'a>, width: usize) -> Doc<'a> {
        self.arena.text(" ".repeat(width.min(self.width()))).annotate(text)
    }

    fn flat(&mut self, node: &Node, column: usize, closers: usize) -> Option<Doc<'a>> {
        let fits = node.weight() as usize + closers.min(MOST_CLOSERS) <= room(self.width(), column);
        self.scratch.clear();
        if !((fits || node.height() == 0) && flat::try_write(node, self.rules, &mut self.scratch)) {
            return None;
        }
        Some(match std::str::from_utf8(&self.scratch) {
            Ok(text) if !text.contains('\n') => self.arena.text(text.to_owned()),
            _ => self.verbatim(Verbatim::Owned(self.scratch.clone()), node.weight() as usize),
        })
    }

    fn broken(&mut self, node: &'a Node, place: Place) -> Doc<'a> {
        let list = match node.kind() {
            Kind::Symbol { text, .. } | Kind::Literal { text, .. } => {
                return self.verbatim(Verbatim::Bytes(text), 0);
            }
            Kind::List(list) => list,
        };
        let Some((prefix, datum)) = list.prefix() else { return deeper(|| self.list(node, list, place)) };
        let space = if flat::needs_space(prefix, datum) { " " } else { "" };
        let role = if prefix == b"'" { Role::Data } else { Role::Code };
        let place = Place { column: place.column + prefix.len() + space.len(), role, ..place };
        let datum = deeper(|| self.broken(datum, place));
        self.verbatim(Verbatim::Bytes(prefix), prefix.len()).append(space).append(datum)
    }

    fn list(&mut self, node: &'a Node, list: &'a List, place: Place) -> Doc<'a> {
        let (tag, open, items, close) = flat::brackets(list);
        let inner = place.column + tag.len() + open.len();
        let plan = Plan::new(self.rules, self.rules.form(list.shape, items, place.role), items, inner);
        let opening =
            if tag.is_empty() { self.arena.nil() } else { self.verbatim(Verbatim::Bytes(tag), tag.len()) };
        let mut row = Row { doc: opening.append(open), end: Some(inner), open: true };
        let mut column = inner;
        for (index, item) in items.iter().enumerate() {
            let slot = plan.slot(index, row.end);
            column = slot.column.min(last_indent(self.width()));
            let is_last = index + 1 == items.len();
            let closers = if is_last { place.closers + 1 } else { 0 };
            let dot = if list.dotted && is_last { ". " } else { "" };
            let space = match index {
                0 => "",
                1 if flat::joins(self.rules.dialect, &items[0], item) => "",
                _ => " ",
            };
            let slot = Slot { column, ..slot };
            row = self.item(row, item, slot, Place { closers, ..place }, (index == 0, space, dot));
        }
        let inside = node.comments().map_or(&[][..], |own| &own.inside);
        if inside.is_empty() && !items.last().is_some_and(ends_line) {
            return row.doc.append(close);
        }
        let mut tail = self.arena.nil();
        for comment in inside {
            tail = tail.append(self.lines(comment.gap)).append(self.comment(comment));
        }
        let tail = tail.append(self.arena.hardline()).append(close);
        row.doc.append(tail.nest(column.min(last_indent(self.width())) as isize - place.indent as isize))
    }

    fn item(
        &mut self,
        row: Row<'a>,
        item: &'a Node,
        slot: Slot,
        outer: Place,
        lead: (bool, &'static str, &'static str),
    ) -> Row<'a> {
        let (is_first, space, dot) = lead;
        let (before, after) = item.comments().map_or((&[][..], &[][..]), |own| (&own.before, &own.after));
        let same_line = before.is_empty() && (is_first || (row.open && item.gap == 0));
        let beside = row.end.filter(|_| same_line && slot.join == Join::Beside);
        let column = beside.map_or(slot.column, |end| end + space.len()) + dot.len();
        let flat = self.flat(item, column, outer.closers);
        let is_flat = flat.is_some();
        let fills = same_line && is_flat && slot.join == Join::Fill;

        let mut doc = self.arena.nil();
        for (index, comment) in before.iter().enumerate() {
            if index > 0 || !is_first {
                doc = doc.append(self.lines(comment.gap));
            }
            doc = doc.append(self.comment(comment));
        }
        doc = doc.append(match beside {
            Some(_) => self.arena.text(space),
            None if fills => self.arena.softline(),
            None => self.lines(item.gap),
        });
        let place = Place { column, indent: slot.column, closers: outer.closers, role: slot.role };
        doc = doc.append(dot).append(flat.unwrap_or_else(|| self.broken(item, place)));
        for comment in after {
            doc = doc.append(self.verbatim(Verbatim::Remark(comment), 0));
        }
        let open = is_flat && after.is_empty();
        let end = (open && !fills).then(|| column + item.weight() as usize);
        Row { doc: row.doc.append(doc.nest(slot.column as isize - outer.indent as isize)), end, open }
    }

    /// A line end, and a blank line if the author left any.
    fn lines(&self, gap: u8) -> Doc<'a> {
        let line = self.arena.hardline();
        if gap > 1 { line.append(self.arena.hardline()) } else { line }
    }

    fn comment(&self, comment: &'a Comment) -> Doc<'a> {
        self.verbatim(Verbatim::Bytes(&comment.text), 0)
    }
}
