//! A report as a comment for a pull request.

use super::excerpt::{self, Excerpt, Section};
use super::{Detail, wording};
use crate::diagnostic::{counted, printable};
use crate::review::diff::{FileDiff, Health, Line, Report, Status, Tag};
use crate::review::ink::shown;

/// GitHub refuses a comment of more than 65,536 characters.
const MOST_BYTES: usize = 60_000;
/// The share of that which each table may take.
const TABLE_BYTES: usize = 12_000;
/// The lines of an excerpt: the first of these with which everything fits.
const LENGTHS: [usize; 3] = [60, 30, SHORTEST];
const SHORTEST: usize = 12;
/// If more files are only renamed, the table leaves them to the totals.
const MOST_MOVED: usize = 5;
/// The characters of a line or a name.
const WIDEST: usize = 400;

/// More backticks than stand together in the text, and at least `fewest`.
fn fence(text: &str, fewest: usize) -> String {
    let longest = text.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    "`".repeat(fewest.max(longest + 1))
}

/// Users' text as code, in a form that holds in a heading and in a table.
fn code(text: &str) -> String {
    let text: String = printable(text).chars().take(WIDEST).collect();
    if !text.is_empty() && text.trim() == text && !text.contains('|') {
        let (ticks, space) = (fence(&text, 1), if text.contains('`') { " " } else { "" });
        return format!("{ticks}{space}{text}{space}{ticks}");
    }
    let escaped = text.chars().map(|character| match character.is_ascii_punctuation() {
        true => format!("&#{};", u32::from(character)),
        false => character.to_string(),
    });
    format!("<code>{}</code>", escaped.collect::<String>())
}

/// The first of `parts` that fit in `room` together, and how many are left out.
fn fitting(parts: impl ExactSizeIterator<Item = String>, room: usize) -> (String, usize) {
    let (mut text, mut left) = (String::new(), parts.len());
    for part in parts {
        if text.len() + part.len() > room {
            break;
        }
        text += &part;
        left -= 1;
    }
    (text, left)
}

fn table(heading: &str, rows: impl ExactSizeIterator<Item = String>) -> String {
    match fitting(rows, TABLE_BYTES) {
        (rows, 0) if rows.is_empty() => rows,
        (rows, 0) => format!("\n{heading}\n{rows}"),
        (rows, left) => format!("\n{heading}\n{rows}| and {left} more |\n"),
    }
}

pub fn write(report: &Report, detail: Detail) -> String {
    let mut out = format!("## Macro expansions: {} against {}\n\n", code(&report.old), code(&report.new));
    out += &format!("{}.\n", wording::totals(report));
    let macros = report.macros.iter().map(|each| {
        let (name, place) = (code(&each.name), code(&wording::definition(each)));
        format!("| {name} | {} | {place} | {} |\n", wording::change(each, &code), wording::reach(each))
    });
    out += &table("| Macro | Change | Defined at | Reaches |\n|---|---|---|---|", macros);
    let mut files = Vec::from_iter(&report.files);
    if files.iter().filter(|file| file.is_moved()).count() > MOST_MOVED {
        files.retain(|file| !file.is_moved());
    }
    let files = files.iter().map(|file| {
        let (title, remarks) = (wording::title(file, &code), wording::remarks(file).join(", "));
        let lines = match file.health {
            Health::Sound => format!("+{} -{}", file.count(Tag::Added), file.count(Tag::Removed)),
            _ => String::new(),
        };
        format!("| {title} | {lines} | {remarks} |\n")
    });
    out += &table("| File | Lines | Note |\n|---|---|---|", files);
    let standing = wording::standing(report, &code).map(|line| format!("\n{line}.\n")).unwrap_or_default();
    if detail == Detail::Hunks {
        let room = |out: &String| MOST_BYTES.saturating_sub(out.len() + standing.len());
        let all = excerpt::sections(report);
        let (plain, telling): (Vec<_>, Vec<_>) = all.iter().partition(|section| section.is_plain);
        out += &sections(&telling, room(&out));
        if !plain.is_empty() {
            out += &format!("\n<details>\n<summary>{}</summary>\n", wording::plain_files(plain.len()));
            out += &(sections(&plain, room(&out)) + "\n</details>\n");
        }
    }
    out + &standing
}

/// Excerpts are shortened until all fit. Only if that is not enough are some left out.
fn sections(all: &[&Section<'_>], room: usize) -> String {
    let (mut out, mut left_out) = (String::new(), 0);
    for length in LENGTHS {
        (out, left_out) = sections_within(all, room, length);
        if left_out == 0 {
            return out;
        }
    }
    let hunks = counted(left_out, "hunk");
    out + &format!("\n*Left out to fit in a comment: {hunks}. The other formats show everything.*\n")
}

fn sections_within(all: &[&Section<'_>], room: usize, length: usize) -> (String, usize) {
    let (mut out, mut left_out) = (String::new(), 0);
    for Section { file, excerpts, .. } in all {
        let remarks = wording::remarks(file).join(", ");
        let remarks = if remarks.is_empty() { remarks } else { format!(" ({remarks})") };
        let mut heading = format!("\n### {}{remarks}\n", wording::title(file, &code));
        let error = wording::error(file, &code).map(|error| format!("\n> {error}\n"));
        for part in error.into_iter().chain(excerpts.iter().map(|each| excerpt(each, file, length))) {
            if out.len() + heading.len() + part.len() > room {
                left_out += 1;
            } else {
                out += &(std::mem::take(&mut heading) + &part);
            }
        }
    }
    (out, left_out)
}

fn list(items: &[String]) -> String {
    items.iter().map(|item| format!("- {item}\n")).collect()
}

fn excerpt(excerpt: &Excerpt<'_>, file: &FileDiff, length: usize) -> String {
    let length = if file.status == Status::Deleted { SHORTEST } else { length };
    let lines = shortened(&excerpt.lines, length);
    let fence = fence(&lines, 3);
    let mut out = match &wording::calls(excerpt, file, &code)[..] {
        [] => String::new(),
        [only] => format!("\nIn {only}\n"),
        several => format!("\nIn:\n{}", list(several)),
    };
    let [old, new] = excerpt.ranges();
    out += &format!("\n{fence}diff\n{}\n{lines}{fence}\n", wording::ranges(&old, &new));
    for repeat in &excerpt.repeats {
        let (heading, places) = wording::repeats(repeat, length / 2, &code);
        out += &format!("\n{heading}:\n{}", list(&places));
    }
    out
}

/// About `length` lines. A long stretch is cut first, so that both what goes and what comes are seen.
fn shortened(lines: &[Line], length: usize) -> String {
    let skipped = |count: usize| format!("@@ {} not shown @@\n", counted(count, "more line"));
    let longest = if lines.len() > length { length / 3 } else { length };
    let (mut out, mut written, mut left) = (String::new(), 0, lines.len());
    for stretch in lines.chunk_by(|one, next| one.tag == next.tag) {
        if written >= length && left > 1 {
            return out + &skipped(left);
        }
        let kept = if stretch.len() > longest + 1 { longest } else { stretch.len() };
        for line in &stretch[..kept] {
            let text = shown(line.content());
            let (end, dots) = text.char_indices().nth(WIDEST).map_or((text.len(), ""), |(at, _)| (at, "..."));
            out += &format!("{}{}{dots}\n", wording::sign(line.tag), &text[..end]);
        }
        out.extend((kept < stretch.len()).then(|| skipped(stretch.len() - kept)));
        (written, left) = (written + kept, left - stretch.len());
    }
    out
}
