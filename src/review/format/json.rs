//! A report for programs. man/review.md documents each field, and none changes within a version.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::{Detail, wording};
use crate::diagnostic::printable;
use crate::review::diff::{FileDiff, Hunk, Line, Report, Tag};

const VERSION: u32 = 1;

pub fn write(report: &Report, detail: Detail) -> String {
    let files: Vec<Value> = report.files.iter().map(|each| file(each, detail)).collect();
    let mut whole =
        json!({"version": VERSION, "old": report.old, "new": report.new, "macros": report.macros});
    whole["files"] = files.into();
    let standing = report.standing.files.iter();
    whole["standing"] =
        standing.map(|(path, error)| json!({"path": path.to_string_lossy(), "message": error})).collect();
    inert(&format!("{whole}")) + "\n"
}

/// JSON allows the control characters past U+001F in a string, but a terminal acts on them.
pub fn inert(json: &str) -> String {
    let mut out = String::with_capacity(json.len());
    for character in json.chars() {
        if character < '\x7f' || printable(character.encode_utf8(&mut [0; 4])).starts_with(character) {
            out.push(character);
        } else {
            out += &format!("\\u{:04x}", u32::from(character));
        }
    }
    out
}

fn file(file: &FileDiff, detail: Detail) -> Value {
    let path = |path: &Option<PathBuf>| path.as_ref().map(|path| path.to_string_lossy().into_owned());
    let errors = file.errors.iter().map(|(side, message)| json!({"side": side, "message": message}));
    let mut object = json!({
        "status": file.status,
        "old_path": path(&file.old_path),
        "new_path": path(&file.new_path),
        "source_changed": file.source_changed,
        "added": file.count(Tag::Added),
        "removed": file.count(Tag::Removed),
        "despite": file.despite,
        "dependents": file.dependents,
        "errors": errors.collect::<Value>(),
    });
    object["hunks"] = file.hunks.iter().filter(|_| detail == Detail::Hunks).map(hunk).collect();
    object
}

fn hunk(hunk: &Hunk) -> Value {
    let line = |line: &Line| json!({"kind": line.tag, "text": String::from_utf8_lossy(line.content())});
    let mut object = json!({
        "old_start": wording::start(&hunk.old),
        "old_lines": hunk.old.len(),
        "new_start": wording::start(&hunk.new),
        "new_lines": hunk.new.len(),
        "places": hunk.places,
    });
    object["lines"] = hunk.lines.iter().map(line).collect();
    object
}
