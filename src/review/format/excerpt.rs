//! Cuts hunks down to what a person should read: an edit that is repeated is shown once.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::words::{self, Gist};
use crate::review::diff::{CONTEXT, FileDiff, Hunk, Line, Place, Report, Status, Tag};

/// An edit that is made in fewer places is shown in each.
const FEWEST_FOLDED: usize = 3;

/// What is shown of one file.
pub struct Section<'a> {
    pub file: &'a FileDiff,
    pub excerpts: Vec<Excerpt<'a>>,
    /// The index of this section or, if all its edits are repeats, of one that shows them.
    pub shown_in: usize,
    /// Whether no macro is involved, so that the diff of the source says the same.
    pub is_plain: bool,
}

/// A hunk, or a part of one.
#[derive(Default)]
pub struct Excerpt<'a> {
    pub lines: Vec<Line>,
    /// For each line, how many come before it on the old and on the new side.
    pub numbers: Vec<[usize; 2]>,
    pub places: Vec<&'a Place>,
    pub repeats: Vec<Repeat<'a>>,
}

pub struct Repeat<'a> {
    /// The place that is shown.
    pub first: &'a Place,
    pub others: Vec<(&'a FileDiff, &'a Place)>,
}

impl Excerpt<'_> {
    /// The old and the new lines, counted from 0.
    pub fn ranges(&self) -> [Range<usize>; 2] {
        [(0, Tag::Added), (1, Tag::Removed)].map(|(side, other)| {
            let mut own = self.lines.iter().zip(&self.numbers).filter(|(line, _)| line.tag != other);
            let first = own.next().map(|(_, numbers)| numbers);
            let start = first.or(self.numbers.first()).map_or(0, |numbers| numbers[side]);
            start..start + usize::from(first.is_some()) + own.count()
        })
    }
}

/// A part of a hunk, by the indexes of its file, its hunk and itself.
type Spot = [usize; 3];

#[derive(Default)]
struct Folding<'a> {
    /// By the spot that is shown.
    repeats: FxHashMap<Spot, Repeat<'a>>,
    /// Each spot that is not, with the file that shows its edit.
    hidden: FxHashMap<Spot, usize>,
}

/// One for each file of the report.
pub fn sections(report: &Report) -> Vec<Section<'_>> {
    let mut folding = Folding::of(&report.files);
    let defining: FxHashSet<&str> = report.macros.iter().map(|each| &*each.path).collect();
    let mut sections = Vec::new();
    for (index, file) in report.files.iter().enumerate() {
        let hunks = file.hunks.iter().enumerate();
        let excerpts: Vec<_> = hunks.flat_map(|(number, hunk)| folding.cut([index, number], hunk)).collect();
        let elsewhere = folding.hidden.get(&[index, 0, 0]).filter(|_| excerpts.is_empty());
        let is_plain = file.source_changed
            && !file.hunks.is_empty()
            && !defining.contains(&*file.path().to_string_lossy())
            && file.hunks.iter().flat_map(|hunk| &hunk.places).all(|place| place.macros.is_empty());
        sections.push(Section { file, excerpts, shown_in: elsewhere.copied().unwrap_or(index), is_plain });
    }
    sections
}

/// What makes two edits the same. What a macro adds may take a parenthesis from the code on either
/// side of it, so there they count only if nothing else differs.
fn gist<'a>(place: &Place, lines: &[&'a Line]) -> Option<(bool, Gist<'a>)> {
    let is_from_macro = !place.macros.is_empty();
    let by_words = is_from_macro.then(|| Gist::of(lines, |word| !matches!(word, b"(" | b")"))).flatten();
    Some((is_from_macro, by_words.or_else(|| Gist::of(lines, |_| true))?))
}

impl<'a> Folding<'a> {
    fn of(files: &'a [FileDiff]) -> Folding<'a> {
        let mut alike: FxHashMap<_, Vec<(Spot, &FileDiff, &Place)>> = FxHashMap::default();
        let is_edited = |file: &FileDiff| !matches!(file.status, Status::Added | Status::Deleted);
        for (index, file) in files.iter().enumerate().filter(|(_, file)| is_edited(file)) {
            for (number, hunk) in file.hunks.iter().enumerate() {
                let mut by_place = vec![Vec::new(); hunk.parts.len().max(1)];
                let changed = hunk.lines.iter().filter(|line| line.tag != Tag::Context);
                changed.for_each(|line| by_place[line.part].push(line));
                for (at, (place, lines)) in hunk.parts.iter().zip(by_place).enumerate() {
                    if let Some(gist) = gist(place, &lines) {
                        alike.entry(gist).or_default().push(([index, number, at], file, place));
                    }
                }
            }
        }
        let mut folding = Folding::default();
        for spots in alike.into_values().filter(|spots| spots.len() >= FEWEST_FOLDED) {
            let ((shown, _, first), others) = (spots[0], &spots[1..]);
            folding.hidden.extend(others.iter().map(|(spot, ..)| (*spot, shown[0])));
            let others = others.iter().map(|&(_, file, place)| (file, place)).collect();
            folding.repeats.insert(shown, Repeat { first, others });
        }
        folding
    }

    /// The parts of a hunk that are left without the repeats. Context stays only where it adjoins them.
    fn cut(&mut self, [file, number]: [usize; 2], hunk: &'a Hunk) -> Vec<Excerpt<'a>> {
        let is_shown = |line: &Line| !self.hidden.contains_key(&[file, number, line.part]);
        let (mut excerpts, mut named) = (vec![Excerpt::default()], FxHashSet::default());
        let (mut numbers, mut at) = ([hunk.old.start, hunk.new.start], 0usize);
        for run in words::runs(&hunk.lines) {
            let follows = at.checked_sub(1).is_some_and(|before| is_shown(&hunk.lines[before]));
            at += run.len();
            let leads = hunk.lines.get(at).is_some_and(is_shown);
            for (index, line) in run.iter().enumerate() {
                let is_kept = match line.tag {
                    Tag::Context => follows && index < CONTEXT || leads && run.len() - index <= CONTEXT,
                    _ => is_shown(line),
                };
                if let Some(excerpt) = excerpts.last_mut().filter(|_| is_kept) {
                    excerpt.lines.push(line.clone());
                    excerpt.numbers.push(numbers);
                    if line.tag != Tag::Context && named.insert(line.part) {
                        excerpt.places.extend(hunk.parts.get(line.part));
                        excerpt.repeats.extend(self.repeats.remove(&[file, number, line.part]));
                    }
                } else if line.tag == Tag::Context || index + 1 == run.len() {
                    excerpts.push(Excerpt::default());
                }
                numbers[0] += usize::from(line.tag != Tag::Added);
                numbers[1] += usize::from(line.tag != Tag::Removed);
            }
        }
        excerpts.retain(|excerpt| !excerpt.lines.is_empty());
        excerpts
    }
}
