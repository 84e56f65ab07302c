//! The phrases that the formats share. Each format gives its own way to quote users' text.

use std::ops::Range;
use std::path::PathBuf;

use super::excerpt::{Excerpt, Repeat};
use crate::diagnostic::counted;
use crate::review::diff::{Age, FileDiff, Health, Hunk, MacroChange, Place, Report, Status, Tag};

pub type Quote<'a> = &'a dyn Fn(&str) -> String;

/// A hunk's heading names this many places, and each place this many macros.
const MOST_NAMED: usize = 4;

fn few(items: impl ExactSizeIterator<Item = String>, separator: &str) -> String {
    let more = items.len().saturating_sub(MOST_NAMED);
    let named = items.take(MOST_NAMED).collect::<Vec<_>>().join(separator);
    if more == 0 { named } else { format!("{named}{separator}and {more} more") }
}

pub fn reach(change: &MacroChange) -> String {
    let reach = format!("{} in {}", counted(change.calls, "call"), counted(change.files, "file"));
    match (change.calls, change.unexpanded) {
        (0, _) => "no calls".into(),
        (_, 0) => reach,
        (calls, left) if calls == left => format!("{reach}, not expanded"),
        (_, left) => format!("{reach}, {left} not expanded"),
    }
}

pub fn change(change: &MacroChange, quote: Quote<'_>) -> String {
    match &change.through[..] {
        [] => change.change.name().into(),
        causes => format!("affected by {}", few(causes.iter().map(|cause| quote(cause)), ", ")),
    }
}

pub fn definition(change: &MacroChange) -> String {
    format!("{}:{}", change.path, change.line)
}

/// A count with its noun and the verb that agrees with it.
fn subject(count: usize, noun: &str, [one, many]: [&str; 2]) -> String {
    format!("{} {}", counted(count, noun), if count == 1 { one } else { many })
}

pub fn totals(report: &Report) -> String {
    let count = |test: fn(&FileDiff) -> bool| {
        report.files.iter().filter(|file| test(file)).map(|file| 1 + file.dependents).sum::<usize>()
    };
    let part = |count: usize, noun, verbs| (count > 0).then(|| subject(count, noun, verbs));
    let lines = |tag| report.files.iter().map(|file| file.count(tag)).sum::<usize>();
    let with_lines = |text: String| {
        let text = format!("{text} (+{} -{})", lines(Tag::Added), lines(Tag::Removed));
        match count(FileDiff::is_indirect) {
            0 => text,
            indirect => format!("{text}, {indirect} with no change to the source"),
        }
    };
    let differing = count(|file| file.health == Health::Sound && !file.is_moved());
    let parts = [
        part(count(|file| file.health == Health::Broken), "file", ["does not expand", "do not expand"]),
        part(differing, "expansion", ["differs", "differ"]).map(with_lines),
        part(count(FileDiff::is_moved), "file", ["is only renamed", "are only renamed"]),
        part(count(|file| file.health == Health::Blocked), "file", ["cannot be compared"; 2]),
        part(count(|file| file.health == Health::Repaired), "file", ["no longer fails", "no longer fail"]),
    ];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    if parts.is_empty() { "No expansion differs".into() } else { parts.join("; ") }
}

pub fn standing(report: &Report, quote: Quote<'_>) -> Option<String> {
    let (count, at_fault) = (report.standing.files.len(), &report.standing.at_fault);
    let files = subject(count, "untouched file", ["expands", "expand"]);
    let at_fault = few(at_fault.iter().map(|path| quote(&path.to_string_lossy())), ", ");
    (count > 0).then(|| format!("Not compared: {files} on neither side, for errors in {at_fault}"))
}

/// A file's name, or both if they differ.
pub fn title(file: &FileDiff, quote: Quote<'_>) -> String {
    let mut paths: Vec<&PathBuf> = file.old_path.iter().chain(&file.new_path).collect();
    paths.dedup();
    paths.iter().map(|path| quote(&path.to_string_lossy())).collect::<Vec<_>>().join(" => ")
}

/// What sets a file apart from one that was simply edited.
pub fn remarks(file: &FileDiff) -> Vec<&'static str> {
    let status = match file.status {
        Status::Modified | Status::Expanded => None,
        Status::Added => Some("added"),
        Status::Deleted => Some("deleted"),
        Status::Renamed => Some("renamed"),
    };
    let indirect = file.is_indirect().then_some("source unchanged");
    let health = match file.health {
        Health::Broken if file.errors.len() > 1 => Some("still does not expand"),
        Health::Broken => Some("does not expand"),
        Health::Blocked => Some("not compared"),
        Health::Repaired if file.status != Status::Deleted => Some("expands now"),
        _ => None,
    };
    [status, indirect, health].into_iter().flatten().collect()
}

/// Why a file is not compared, or not in full.
pub fn error(file: &FileDiff, quote: Quote<'_>) -> Option<String> {
    if let Some(error) = &file.despite {
        return Some(format!("both sides may lack the macros of a file with an error: {}", quote(error)));
    }
    let (age, error) = file.errors.last()?;
    let what = match (file.status, age) {
        (Status::Expanded, _) => "it does not expand",
        _ if file.health == Health::Blocked => "neither side expands, for an error in another file",
        (_, Age::New) if file.errors.len() > 1 => "it does not expand, and did not before",
        (_, Age::New) => "the new side does not expand",
        (_, Age::Old) => "the old side does not expand",
    };
    let others = match file.dependents {
        0 => String::new(),
        count => {
            format!(" (the same holds for {} on it)", subject(count, "file", ["that depends", "that depend"]))
        }
    };
    Some(format!("{what}: {}{others}", quote(error)))
}

/// The first line of a range as a unified diff counts it: for an empty range, the line before.
pub fn start(lines: &Range<usize>) -> usize {
    lines.start + usize::from(!lines.is_empty())
}

pub fn ranges(old: &Range<usize>, new: &Range<usize>) -> String {
    format!("@@ -{},{} +{},{} @@", start(old), old.len(), start(new), new.len())
}

fn named_lines(place: &Place, lines: &[usize], via: &str, quote: Quote<'_>) -> String {
    let name = place.definition.as_deref().map_or("top level".to_owned(), quote);
    let (old, plural) =
        (if place.side == Age::Old { "old " } else { "" }, if lines.len() > 1 { "s" } else { "" });
    let lines: Vec<String> = lines.iter().map(usize::to_string).collect();
    format!("{name} ({old}line{plural} {}{via})", lines.join(", "))
}

pub fn place(place: &Place, quote: Quote<'_>) -> String {
    let macros = few(place.macros.iter().map(|name| quote(name)), ", ");
    named_lines(
        place,
        &[place.line],
        &if macros.is_empty() { macros } else { format!(", via {macros}") },
        quote,
    )
}

pub fn places(hunk: &Hunk, quote: Quote<'_>) -> String {
    few(hunk.places.iter().map(|each| place(each, quote)), "; ")
}

/// The first places of an excerpt: a line for each that has a call, and one for all the others.
pub fn calls(excerpt: &Excerpt<'_>, file: &FileDiff, quote: Quote<'_>) -> Vec<String> {
    let with_call = |each: &&Place| Some(format!("{}: {}", place(each, quote), quote(each.call.as_ref()?)));
    let mut lines: Vec<String> = excerpt.places.iter().filter_map(with_call).collect();
    if lines.len() > MOST_NAMED + 1 {
        let more = lines.split_off(MOST_NAMED).len();
        lines.push(format!("and {} with calls", counted(more, "more place")));
    }
    // The definitions of a whole file are plain to see.
    let is_whole = matches!(file.status, Status::Added | Status::Deleted);
    let mut others: Vec<&&Place> =
        excerpt.places.iter().filter(|each| each.call.is_none() && !is_whole).collect();
    others.dedup_by_key(|each| &each.definition);
    lines.extend((!others.is_empty()).then(|| few(others.iter().map(|each| place(each, quote)), ", ")));
    lines
}

/// Says that an edit is repeated, and then where: a line for each of the `most` first files, with its
/// `most` first places.
pub fn repeats(repeat: &Repeat<'_>, most: usize, quote: Quote<'_>) -> (String, Vec<String>) {
    let in_definition = |places: &[(&FileDiff, &Place)]| {
        let mut lines: Vec<usize> = places.iter().map(|(_, place)| place.line).collect();
        lines.dedup();
        named_lines(places[0].1, &lines, "", quote)
    };
    let in_file = |places: &[(&FileDiff, &Place)]| {
        let (named, others) = places.split_at(most.min(places.len()));
        let definitions = named.chunk_by(|(_, a), (_, b)| (&a.definition, a.side) == (&b.definition, b.side));
        let mut names: Vec<String> = definitions.map(in_definition).collect();
        names.extend((!others.is_empty()).then(|| format!("and {} more", others.len())));
        format!("{}: {}", quote(&places[0].0.path().to_string_lossy()), names.join(", "))
    };
    let mut files = repeat.others.chunk_by(|one, next| std::ptr::eq(one.0, next.0));
    let mut lines: Vec<String> = files.by_ref().take(most).map(in_file).collect();
    lines.extend(
        Some(files.count())
            .filter(|&more| more > 0)
            .map(|more| format!("and {}", counted(more, "more file"))),
    );
    let first = named_lines(repeat.first, &[repeat.first.line], "", quote);
    (format!("The same edit as in {first} is made in {}", counted(repeat.others.len(), "more place")), lines)
}

pub fn sign(tag: Tag) -> &'static str {
    match tag {
        Tag::Context => " ",
        Tag::Removed => "-",
        Tag::Added => "+",
    }
}

pub fn plain_files(count: usize) -> String {
    format!("{} in which the change involves no macro", counted(count, "file"))
}
