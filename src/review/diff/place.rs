//! Traces changed lines back to their definition, their source line and the macros that made them.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::align::Indentation;
use super::hunk::{Hunk, Line, Tag};
use super::side::Version;
use crate::engine::{Rewritten, RewrittenForm};
use crate::print::Mark;
use crate::review::outline::{defined_name, member};
use crate::source::{FileId, SourceFile, Span};
use crate::syntax::{Dialect, Node, Origin, Reader};

/// The columns of a call that are quoted.
const CALL_WIDTH: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Age {
    Old,
    New,
}

/// The changes of one hunk in one definition or in one form that defines nothing, or in one call there.
#[derive(Clone, serde::Serialize)]
pub struct Place {
    /// Where the definition or form starts in the printed text.
    #[serde(skip)]
    owner: Option<u32>,
    pub definition: Option<String>,
    /// The line of the source.
    pub line: usize,
    /// Which source that is: the old one only where lines are just removed.
    pub side: Age,
    pub macros: Vec<String>,
    /// The first call behind the lines, as the source has it, on one line.
    pub call: Option<String>,
}

/// The hunks between two versions, of which one may be absent.
pub(super) fn hunks(old: Option<&Version>, new: Option<&Version>, indentation: Indentation) -> Vec<Hunk> {
    let [old_text, new_text] = [old, new].map(|version| version.map(Version::text).unwrap_or_default());
    let rewritten = [new, old].into_iter().flatten().find_map(Version::rewritten);
    let dialect = rewritten.map_or(Dialect::Newlisp, |rewritten| rewritten.dialect);
    let mut hunks = super::align::hunks(&old_text, &new_text, dialect, indentation);
    let mut tracers = [(Tracer::of(new, Age::New), Tag::Added), (Tracer::of(old, Age::Old), Tag::Removed)];
    for hunk in &mut hunks {
        let [added, removed] = tracers.each_mut().map(|(tracer, tag)| {
            let lines = hunk.lines.iter_mut().filter(|line| line.tag == *tag);
            tracer.as_mut().map(|tracer| tracer.parts(lines)).unwrap_or_default()
        });
        hunk.places = by_definition(&added);
        join(&mut hunk.places, by_definition(&removed));
        hunk.parts = added;
        let moved = join(&mut hunk.parts, removed);
        for line in hunk.lines.iter_mut().filter(|line| line.tag == Tag::Removed) {
            line.part = moved.get(line.part).copied().unwrap_or(0);
        }
    }
    if let Some(first) = hunks.first_mut() {
        restore_mark(first, old.map_or(&[], Version::mark));
    }
    hunks
}

/// A patch for a file that starts with a byte-order mark must spell it, and keep it in front.
fn restore_mark(hunk: &mut Hunk, mark: &[u8]) {
    if hunk.old.start > 0 {
        return;
    }
    let firsts = [Tag::Added, Tag::Removed].map(|other| hunk.lines.iter().position(|line| line.tag != other));
    for (_, line) in hunk.lines.iter_mut().enumerate().filter(|(index, _)| firsts.contains(&Some(*index))) {
        line.text.splice(0..0, mark.iter().copied());
    }
}

fn by_definition(parts: &[Place]) -> Vec<Place> {
    let whole = |parts: &[Place]| {
        let first = parts.iter().find(|part| !part.macros.is_empty()).unwrap_or(&parts[0]);
        Place { macros: parts.iter().flat_map(|part| part.macros.clone()).collect(), ..first.clone() }
    };
    parts.chunk_by(|one, next| one.owner == next.owner).map(whole).collect()
}

/// Adds the places of the removed lines to those of the added ones, and gives the index of each.
/// Those of one definition, or of none, are paired in order.
fn join(places: &mut Vec<Place>, removed: Vec<Place>) -> Vec<usize> {
    let mut partners: FxHashMap<Option<String>, Vec<usize>> = FxHashMap::default();
    for (index, place) in places.iter().enumerate().rev() {
        partners.entry(place.definition.clone()).or_default().push(index);
    }
    let mut moved = Vec::new();
    for place in removed {
        let partner = partners.get_mut(&place.definition);
        let index = partner.and_then(|left| if left.len() > 1 { left.pop() } else { left.first().copied() });
        moved.push(index.unwrap_or(places.len()));
        match index {
            Some(index) if place.definition.is_some() => {
                places[index].macros.extend(place.macros);
                places[index].call = places[index].call.take().or(place.call);
            }
            Some(_) => {}
            None => places.push(place),
        }
    }
    for place in places {
        let mut seen = FxHashSet::default();
        place.macros.retain(|name| seen.insert(name.clone()));
    }
    moved
}

struct Tracer<'a> {
    age: Age,
    source: &'a SourceFile,
    rewritten: &'a Rewritten,
    /// The form that the last line was in. Lines come in order, so each form is read once.
    current: Option<Reread>,
}

struct Reread {
    index: usize,
    /// What the form became, with spans in the printed text.
    output: Vec<Node>,
    /// Its calls by source line, which account for a macro that adds no node of its own.
    calls: FxHashMap<usize, Vec<Origin>>,
}

impl<'a> Tracer<'a> {
    fn of(version: Option<&'a Version>, age: Age) -> Option<Tracer<'a>> {
        Some(Tracer {
            age,
            source: version?.source.as_ref()?,
            rewritten: version?.rewritten()?,
            current: None,
        })
    }

    /// A part starts with each definition and each call. This tells each line which one it is in.
    fn parts<'l>(&mut self, lines: impl Iterator<Item = &'l mut Line>) -> Vec<Place> {
        let mut parts: Vec<Place> = Vec::new();
        let (mut traced, mut last_site) = (FxHashSet::default(), None);
        for line in lines {
            line.part = parts.len().saturating_sub(1);
            if line.text.trim_ascii().is_empty() {
                continue;
            }
            let marks = self.marks_in(line);
            let telling = marks.iter().find(|mark| mark.origin != Origin::SOURCE).or(marks.first());
            let (owner, definition) = telling.and_then(|mark| self.owner(mark.offset)).unzip();
            // A comment counts with the code beside it.
            if owner.is_none() && !parts.is_empty() {
                continue;
            }
            let source_line = self.source_line(line.offset, marks);
            let origins = self.origins(marks, source_line);
            let site = origins.iter().find_map(|origin| Some(self.rewritten.trail.get(*origin)?.site));
            parts.pop_if(|last| last.owner.is_none());
            let is_other_call = site.zip(last_site).is_some_and(|(site, last)| site != last);
            if is_other_call || parts.last().is_none_or(|last| last.owner != owner) {
                traced.clear();
                last_site = None;
                let (definition, side) = (definition.flatten(), self.age);
                parts.push(Place {
                    owner,
                    definition,
                    line: source_line,
                    side,
                    macros: Vec::new(),
                    call: None,
                });
            }
            line.part = parts.len() - 1;
            let part = &mut parts[line.part];
            if let Some(site) = site.filter(|_| last_site.is_none()) {
                (part.line, part.call, last_site) = (source_line, self.quote(site), Some(site));
            }
            part.macros.extend(self.macros(&origins, &mut traced));
        }
        parts
    }

    fn form_at(&self, offset: usize) -> (usize, Option<&'a RewrittenForm>) {
        let index = self.rewritten.forms.partition_point(|form| form.output.end <= offset);
        (index, self.rewritten.forms.get(index))
    }

    /// The nodes that start in a line. A line inside a form that has none goes with the node before
    /// it, or with the one after if it is a comment.
    fn marks_in(&self, line: &Line) -> &'a [Mark] {
        let marks = &self.rewritten.marks;
        let [from, to] = [line.offset, line.offset + line.text.len()]
            .map(|at| marks.partition_point(|mark| (mark.offset as usize) < at));
        let form = self.form_at(line.offset).1.filter(|form| from == to && form.output.start < line.offset);
        let Some(form) = form else { return &marks[from..to] };
        let is_next = line.text.trim_ascii_start().starts_with(b";")
            && marks.get(to).is_some_and(|next| (next.offset as usize) < form.output.end);
        &marks[if is_next { to..to + 1 } else { from.saturating_sub(1)..to }]
    }

    /// Where the enclosing definition or top-level form starts, and its name.
    fn owner(&mut self, offset: u32) -> Option<(u32, Option<String>)> {
        let (index, form) = self.form_at(offset as usize);
        if self.current.as_ref().is_none_or(|current| current.index != index) {
            self.current = Some(self.reread(index, form?));
        }
        let output = &self.current.as_ref()?.output;
        let whole = output.get(output.partition_point(|node| node.span.end <= offset))?;
        let owner = member(whole, offset);
        let name = |form| defined_name(form, self.rewritten.dialect);
        Some((owner.span.start, name(owner).or_else(|| name(whole))))
    }

    fn reread(&self, index: usize, form: &RewrittenForm) -> Reread {
        let Rewritten { text, dialect, trail, .. } = self.rewritten;
        let reader =
            Reader::new(&text[..form.output.end], FileId::NONE, *dialect).starting_at(form.output.start);
        let mut calls: FxHashMap<usize, Vec<Origin>> = FxHashMap::default();
        for &origin in &form.calls {
            let written = trail.get(origin).filter(|call| call.level == 1 && form.source.contains(call.span));
            written
                .into_iter()
                .for_each(|call| calls.entry(self.source.line(call.span.start)).or_default().push(origin));
        }
        Reread { index, output: reader.flatten().collect(), calls }
    }

    fn source_line(&self, offset: usize, marks: &[Mark]) -> usize {
        let Rewritten { text, forms, trail, .. } = self.rewritten;
        let site = |mark: &Mark| trail.site(mark.origin, mark.span);
        let sites = marks.iter().filter(|mark| mark.origin != Origin::SOURCE).chain(marks).map(site);
        if let Some(site) = sites.into_iter().find(|site| site.file == self.source.id) {
            return self.source.line(site.start);
        }
        // Comments keep their distance from the form after them, or at the end from the last one.
        let lines =
            |part: Range<usize>| memchr::memchr_iter(b'\n', text.get(part).unwrap_or_default()).count();
        match (self.form_at(offset).1, forms.last()) {
            (Some(next), _) => {
                self.source.line(next.source.start).saturating_sub(lines(offset..next.output.start)).max(1)
            }
            (None, Some(last)) => self.source.line(last.source.end) + lines(last.output.end..offset),
            (None, None) => lines(0..offset) + 1,
        }
    }

    fn quote(&self, call: Span) -> Option<String> {
        let (text, dialect) = (&self.source.text, self.rewritten.dialect);
        let text = text.get(..call.end as usize).filter(|_| call.file == self.source.id)?;
        let form = Reader::new(text, FileId::NONE, dialect).starting_at(call.start as usize).next()?.ok()?;
        Some(crate::print::excerpt(&form, dialect, CALL_WIDTH))
    }

    /// The steps that made the nodes of a line, which comes from `line` of the source.
    fn origins(&self, marks: &[Mark], line: usize) -> Vec<Origin> {
        let mut origins: Vec<Origin> = marks.iter().map(|mark| mark.origin).collect();
        if !marks.is_empty() && origins.iter().all(|origin| *origin == Origin::SOURCE) {
            origins.extend(self.current.iter().filter_map(|current| current.calls.get(&line)).flatten());
        }
        origins
    }

    /// The macros behind some steps, outermost first, less the calls already `traced`.
    fn macros(&self, origins: &[Origin], traced: &mut FxHashSet<Origin>) -> Vec<String> {
        let mut names = Vec::new();
        for mut origin in origins.iter().copied() {
            let innermost = names.len();
            while let Some(call) = self.rewritten.trail.get(origin).filter(|_| traced.insert(origin)) {
                names.push(call.of.name.to_string());
                origin = call.parent;
            }
            names[innermost..].reverse();
        }
        names
    }
}
