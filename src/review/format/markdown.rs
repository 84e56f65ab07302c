//! A report as a comment for a pull request.

use super::{Detail, wording};
use crate::diagnostic::{counted, printable};
use crate::review::diff::{FileDiff, Hunk, Report, Tag};
use crate::review::ink::shown;

/// GitHub refuses a comment of more than 65,536 characters.
const MOST_BYTES: usize = 60_000;
/// The share of that which each table may take.
const TABLE_BYTES: usize = 12_000;

/// Users' text as code, in a form that holds in a heading and in a table.
fn code(text: &str) -> String {
    let text: String = printable(text).chars().take(400).collect();
    if !text.is_empty() && text.trim() == text && !text.contains(['`', '|', '\\']) {
        return format!("`{text}`");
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
    if !report.differs() {
        return out + wording::NO_DIFFERENCE + "\n";
    }
    out += &format!("{}.\n", wording::totals(report));
    let macros = report.macros.iter().map(|each| {
        let (name, place) = (code(&each.name), code(&wording::definition(each)));
        format!("| {name} | {} | {place} | {} |\n", wording::change(each, &code), wording::reach(each))
    });
    out += &table("| Macro | Change | Defined at | Reaches |\n|---|---|---|---|", macros);
    let files = report.files.iter().map(|file| {
        let (title, remarks) = (wording::title(file, &code), wording::remarks(file).join(", "));
        format!("| {title} | +{} -{} | {remarks} |\n", file.count(Tag::Added), file.count(Tag::Removed))
    });
    out += &table("| File | Lines | Note |\n|---|---|---|", files);
    if detail == Detail::Hunks {
        out += &sections(&report.files, MOST_BYTES.saturating_sub(out.len()));
    }
    out
}

/// A hunk that does not fit is passed over, so that one huge change does not hide the others.
fn sections(files: &[FileDiff], room: usize) -> String {
    let (mut out, mut left_out) = (String::new(), 0);
    for file in files {
        let remarks: String = wording::remarks(file).iter().map(|remark| format!(" ({remark})")).collect();
        let mut heading = format!("\n### {}{remarks}\n", wording::title(file, &code));
        let errors = wording::errors(file, &code).map(|error| format!("\n> {error}\n"));
        for part in errors.chain(file.hunks.iter().map(hunk)) {
            if out.len() + heading.len() + part.len() > room {
                left_out += 1;
            } else {
                out += &(std::mem::take(&mut heading) + &part);
            }
        }
    }
    if left_out > 0 {
        let hunks = counted(left_out, "hunk");
        out += &format!("\n*Left out to fit in a comment: {hunks}. The other formats show everything.*\n");
    }
    out
}

fn hunk(hunk: &Hunk) -> String {
    let lines =
        hunk.lines.iter().map(|line| format!("{}{}\n", wording::sign(line.tag), shown(line.content())));
    let lines: String = lines.collect();
    let longest_run = lines.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run.max(2) + 1);
    let places = if hunk.places.is_empty() {
        String::new()
    } else {
        format!("\nIn {}:\n", wording::places(hunk, &code))
    };
    format!("{places}\n{fence}diff\n{}\n{lines}{fence}\n", wording::ranges(hunk))
}
