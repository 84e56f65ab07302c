//! The phrases that the formats share. Each format gives its own way to quote users' text.

use std::ops::Range;
use std::path::PathBuf;

use crate::diagnostic::counted;
use crate::review::diff::{Age, FileDiff, Hunk, MacroChange, Place, Report, Status, Tag};

pub type Quote<'a> = &'a dyn Fn(&str) -> String;

pub const NO_DIFFERENCE: &str = "No expansion differs.";

/// A hunk's heading names this many places, and each place this many macros.
const MOST_NAMED: usize = 4;

fn few(items: impl ExactSizeIterator<Item = String>, separator: &str) -> String {
    let more = items.len().saturating_sub(MOST_NAMED);
    let named = items.take(MOST_NAMED).collect::<Vec<_>>().join(separator);
    if more == 0 { named } else { format!("{named}{separator}and {more} more") }
}

pub fn reach(change: &MacroChange) -> String {
    match change.calls {
        0 => "no calls".into(),
        calls => format!("{} in {}", counted(calls, "call"), counted(change.files, "file")),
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

pub fn totals(report: &Report) -> String {
    let count = |test: fn(&FileDiff) -> bool| report.files.iter().filter(|file| test(file)).count();
    let lines = |tag| report.files.iter().map(|file| file.count(tag)).sum::<usize>();
    let verb = |count: usize, one: &'static str, many: &'static str| if count == 1 { one } else { many };
    let (differing, indirect) = (count(|file| file.errors.is_empty()), count(FileDiff::is_indirect));
    let mut totals = format!("{} {}", counted(differing, "expansion"), verb(differing, "differs", "differ"));
    totals += &format!(" (+{} -{})", lines(Tag::Added), lines(Tag::Removed));
    if indirect > 0 {
        totals += &format!(", {indirect} with no change to the source");
    }
    match report.files.len() - differing {
        0 => totals,
        broken => format!("{totals}; {} {} not expand", counted(broken, "file"), verb(broken, "does", "do")),
    }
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
    [status, indirect, (!file.errors.is_empty()).then_some("does not expand")].into_iter().flatten().collect()
}

pub fn errors<'a>(file: &'a FileDiff, quote: Quote<'a>) -> impl Iterator<Item = String> {
    file.errors.iter().map(move |(age, error)| match file.status {
        Status::Expanded => format!("it does not expand: {}", quote(error)),
        _ => format!("the {} side does not expand: {}", age.name(), quote(error)),
    })
}

/// The first line of a range as a unified diff counts it: for an empty range, the line before.
pub fn start(lines: &Range<usize>) -> usize {
    lines.start + usize::from(!lines.is_empty())
}

pub fn ranges(hunk: &Hunk) -> String {
    format!("@@ -{},{} +{},{} @@", start(&hunk.old), hunk.old.len(), start(&hunk.new), hunk.new.len())
}

pub fn places(hunk: &Hunk, quote: Quote<'_>) -> String {
    let place = |place: &Place| {
        let name = place.definition.as_deref().map_or("top level".to_owned(), quote);
        let old = if place.side == Age::Old { "old " } else { "" };
        let via = if place.macros.is_empty() { "" } else { ", via " };
        let macros = few(place.macros.iter().map(|name| quote(name)), ", ");
        format!("{name} ({old}line {}{via}{macros})", place.line)
    };
    few(hunk.places.iter().map(place), "; ")
}

pub fn sign(tag: Tag) -> &'static str {
    match tag {
        Tag::Context => " ",
        Tag::Removed => "-",
        Tag::Added => "+",
    }
}
